# For one_product.pxd: a single life's refund, at a step a year instead of one a payment.
#
# A death just before date n leaves `owed` times unit[n], less cost[n]:
#   cash         owed is the premium, unit the discount factor, and cost the earlier payments times that factor;
#   instalments  owed is the value of the payments that return the premium, unit is 1, and cost that of the earlier ones.
# Under UDD deaths are even between birthdays, so a year of age needs only the running sums at its two ends.

from libc.math cimport INFINITY, NAN, isnan

from annuity_core._actuarial.fast.birthdays cimport Birthdays
from annuity_core._actuarial.fast.year_sums cimport ROW
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.schedule cimport CASH_REFUND, has
from annuity_core._actuarial.survival cimport Grid
from annuity_core._common.workspace cimport padded, take, take_cleared
from annuity_core._simd.lanes cimport LANES, fill, first_lanes, if_less, load, partway, splat, sum_lanes, vec, vectors

cdef struct Claims:
    const Payments* payments
    int dates
    const double* owed  # [n]: where the premium is paid[n]
    double* unit  # [n]: the sum over dates before n
    double* cost
    double* by_year  # for each phase: what is paid by a year's end, then what it adds to both sums, each with its slope in `early`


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


cdef inline double value_with_refund(
    const Claims* claims, const double* lx, double scale, int years, Grid grid, double life, double premium, double weight
) noexcept nogil:
    """The value of all payments, or NaN if the refund outlasts the `years` of `lx` or the term.

    With a quoted `premium`, `weight` is the estate's. With NaN for the fair one, it is the money's worth to be reached.
    """
    cdef const Payments* payments = claims.payments
    cdef const double* rows = claims.by_year + 5 * grid.phase * ROW
    cdef int i, frequency = payments.schedule.frequency
    cdef bint fair = isnan(premium)
    # The premium is returned by the first date on which `start` and the refund are no more than `price` times `paid`.
    cdef double start = life if fair else premium, refunded = fair, price = weight if fair else 1
    cdef vec units = splat(0), costs = splat(0), passed = splat(0), surely, deaths, excess
    cdef Py_ssize_t year = 0
    while year < years and price * rows[year] < start:
        surely = if_less(price * load(rows + year), splat(start), splat(1), splat(0))
        deaths = if_less(splat(0), surely, load(lx + year) - load(lx + year + 1), splat(0))
        units += deaths * (load(rows + ROW + year) + grid.early * load(rows + 2 * ROW + year))
        costs += deaths * (load(rows + 3 * ROW + year) + grid.early * load(rows + 4 * ROW + year))
        passed, year = passed + surely, year + LANES
    cdef double per_date = scale * payments.schedule.period, dying = (lx[0] - lx[1]) * per_date, year_unit, year_cost
    cdef double unit = (1 - scale * lx[1] - dying * (frequency - 1 - grid.phase + grid.early)) * claims.unit[1]
    cdef double cost = per_date * sum_lanes(costs)
    unit, year = unit + per_date * sum_lanes(units), <Py_ssize_t>sum_lanes(passed)
    cdef int end = (year + 1) * frequency - grid.phase
    while True:
        if year >= years or end > claims.dates:
            return NAN
        dying = (lx[year] - lx[year + 1]) * per_date
        year_unit = unit + dying * (rows[ROW + year] + grid.early * rows[2 * ROW + year])
        year_cost = cost + dying * (rows[3 * ROW + year] + grid.early * rows[4 * ROW + year])
        if not start + refunded * (claims.owed[end] * year_unit - year_cost) > price * rows[year]:
            break
        unit, cost, year, end = year_unit, year_cost, year + 1, end + frequency
    unit = year_unit - dying * partway(claims.unit, end, grid.early)
    cost = year_cost - dying * partway(claims.cost, end, grid.early)
    cdef int n = max(end - frequency, 0)
    passed = splat(0)
    for year in range(vectors(end - n - 1)):
        i = n + 1 + year * LANES
        excess = load(claims.owed + i) * (unit + dying * load(claims.unit + i)) - (cost + dying * load(claims.cost + i))
        passed += first_lanes(if_less(price * load(payments.paid + i), start + refunded * excess, splat(1), splat(0)), end - i)
    n += <int>sum_lanes(passed)
    unit, cost = unit + dying * claims.unit[n + 1], cost + dying * claims.cost[n + 1]
    cdef double slope = unit * (1 if has(&payments.schedule, CASH_REFUND) else payments.discount[n])
    cdef double at_zero = claims.owed[n] * unit - cost - slope * payments.paid[n]
    return weight * (life + at_zero) / (weight - slope) if fair else life + weight * (at_zero + slope * premium)
