# For one_product.pxd: a single life's refund, at a step a year instead of one a payment.
#
# A death just before date n leaves `owed` times unit[n], less cost[n]:
#   cash         owed is the premium, unit the discount factor, and cost the earlier payments times that factor;
#   instalments  owed is the value of the payments that return the premium, unit is 1, and cost that of earlier ones.
# Under UDD deaths are even between birthdays, so a year of age needs only the running sums at its two ends.

from libc.math cimport INFINITY, NAN

from annuity_core._actuarial.fast.birthdays cimport Birthdays
from annuity_core._actuarial.fast.survivors cimport STEP_DOWN
from annuity_core._actuarial.fast.year_sums cimport ROW
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.schedule cimport CASH_REFUND, has
from annuity_core._actuarial.survival cimport Grid
from annuity_core._common.workspace cimport padded, take, take_cleared
from annuity_core._simd.lanes cimport LANES, fill, load, partway, splat, sum_lanes, vec, where_less

cdef struct Claims:
    const Payments* payments
    int dates
    const double* owed  # [n]: where the premium is paid[n]
    double* unit  # [n]: the sum over dates before n
    double* cost
    double* by_year  # by phase: what is paid by a year's end, then its part of each sum and that part's slope

cdef struct Search:  # for the first date on which `price` times all payments covers `start`, and the refund too if fair
    double* value  # at first, of the life payments
    const double* lx  # from the grid's year on
    int years  # of them
    Grid grid
    double scale  # from survivors to survival, and later to deaths in a period
    double start, price  # the quoted premium and 1; or for the fair one, the life value and the money's worth
    double estate_weight
    int year, date, end
    double unit, cost, dying


cdef inline void open_claims(Claims* claims, const Birthdays* ages) noexcept nogil:
    cdef const Payments* payments = ages.payments
    cdef int n, phase, year, end, frequency = payments.schedule.frequency
    cdef bint cash = has(&payments.schedule, CASH_REFUND)
    cdef Py_ssize_t size = padded(ages.dates + 14)
    cdef double* worth = take(ages.memory, size)
    cdef const double* sums
    cdef double* rows
    claims.payments, claims.dates, claims.owed = payments, min(ages.dates, payments.schedule.dates), worth
    claims.unit, claims.cost = take(ages.memory, size), take(ages.memory, size)
    claims.by_year = <double*>take_cleared(ages.memory, 5 * frequency * ROW * sizeof(double))
    if cash:
        claims.owed = payments.paid
    if ages.memory.failed:
        return
    worth[0] = claims.unit[0] = claims.cost[0] = 0
    for n in range(ages.dates + 1):
        worth[n + 1] = worth[n] + payments.amount[n] * payments.discount[n]
        claims.unit[n + 1] = claims.unit[n] + (payments.discount[n] if cash else 1)
        claims.cost[n + 1] = claims.cost[n] + (payments.paid[n] * payments.discount[n] if cash else worth[n])
    for phase in range(frequency):
        rows = claims.by_year + 5 * phase * ROW
        fill(rows, ROW, INFINITY)
        for year in range((claims.dates + phase) // frequency):
            end = (year + 1) * frequency - phase
            rows[year] = payments.paid[end]
            for n in range(1, 5, 2):
                sums = (claims.unit if n == 1 else claims.cost) + end
                rows[n * ROW + year] = sums[0] - sums[-frequency if year else 1 - end]
                rows[(n + 1) * ROW + year] = sums[1] - sums[0] - (sums[1 - frequency] - sums[-frequency] if year else 0)


cdef inline void pass_sure_years(const Claims* claims, Search* search) noexcept nogil:
    """Those whose payments fall short of the premium, whatever the refund adds to it."""
    cdef const double* rows = claims.by_year + 5 * search.grid.phase * ROW
    cdef const double* lx = search.lx
    cdef double early = search.grid.early, goal = search.start / search.price
    cdef vec units = splat(0), costs = splat(0), passed = splat(0), surely, deaths
    cdef Py_ssize_t year = 0
    while year < search.years and rows[year] < goal:
        surely = where_less(load(rows + year), splat(goal), splat(1))
        deaths = where_less(load(rows + year), splat(goal), load(lx + year) - load(lx + year + 1))
        units += deaths * (load(rows + ROW + year) + early * load(rows + 2 * ROW + year))
        costs += deaths * (load(rows + 3 * ROW + year) + early * load(rows + 4 * ROW + year))
        passed, year = passed + surely, year + LANES
    cdef double period = claims.payments.schedule.period, rest = 1 - (1 + search.grid.phase - early) * period
    cdef double dead_at_first = 1 - search.scale * (lx[1] + (lx[0] - lx[1]) * rest)
    search.scale *= period
    search.unit = dead_at_first * claims.unit[1] + search.scale * sum_lanes(units)
    search.cost, search.year = search.scale * sum_lanes(costs), <int>sum_lanes(passed)


cdef inline void find_year(const Claims* claims, Search* search, bint fair) noexcept nogil:
    """Leaves `date` at its start, or at -1 if the refund outlasts the survivors in hand or the term."""
    cdef const double* rows = claims.by_year + 5 * search.grid.phase * ROW
    cdef Py_ssize_t frequency = claims.payments.schedule.frequency, year = search.year
    cdef Py_ssize_t end = (year + 1) * frequency - search.grid.phase
    cdef double dying, unit = search.unit, cost = search.cost, early = search.grid.early
    search.date = -1
    while year < search.years and end <= claims.dates:
        dying = (search.lx[year] - search.lx[year + 1]) * search.scale
        unit += dying * (rows[ROW + year] + early * rows[2 * ROW + year])
        cost += dying * (rows[3 * ROW + year] + early * rows[4 * ROW + year])
        if not search.start + fair * (claims.owed[end] * unit - cost) > search.price * rows[year]:
            search.date, search.end, search.dying = max(end - frequency, 0), end, dying
            search.unit = unit - dying * partway(claims.unit, end, early)
            search.cost = cost - dying * partway(claims.cost, end, early)
            return
        year, end = year + 1, end + frequency


cdef inline void find_date(const Claims* claims, Search* search, bint fair) noexcept nogil:
    """The last by which the premium has not been returned."""
    cdef vec excess, passed = splat(0)
    cdef Py_ssize_t n = search.date + 1
    cdef const double* wanted = STEP_DOWN + 512 - (search.end - n)
    while n < search.end:
        excess = load(claims.owed + n) * (search.unit + search.dying * load(claims.unit + n))
        excess = search.start + <double>fair * (excess - (search.cost + search.dying * load(claims.cost + n)))
        passed += where_less(search.price * load(claims.payments.paid + n), excess, load(wanted))
        n, wanted = n + LANES, wanted + LANES
    search.date += <int>sum_lanes(passed)


cdef inline void add_refunds(const Claims* claims, Search* searches, int count, bint fair) noexcept nogil:
    """Turn each `value` into that of all payments, or into NaN."""
    cdef const Payments* payments = claims.payments
    cdef Search* search
    cdef double unit, slope, at_zero
    cdef int i, n
    for i in range(count):
        pass_sure_years(claims, searches + i)
    for i in range(count):
        find_year(claims, searches + i, fair)
    for i in range(count):
        if searches[i].date >= 0:
            find_date(claims, searches + i, fair)
    for i in range(count):
        search, n = searches + i, searches[i].date
        if n < 0:
            search.value[0] = NAN
            continue
        unit = search.unit + search.dying * claims.unit[n + 1]
        slope = unit * (1 if has(&payments.schedule, CASH_REFUND) else payments.discount[n])
        at_zero = claims.owed[n] * unit - (search.cost + search.dying * claims.cost[n + 1]) - slope * payments.paid[n]
        if fair:
            search.value[0] = search.price * (search.start + at_zero) / (search.price - slope)
        else:
            search.value[0] += search.estate_weight * (at_zero + slope * search.start)
