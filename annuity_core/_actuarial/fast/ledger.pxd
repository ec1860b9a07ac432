# Guarantees for many single lives under one contract and curve, a step a year instead of one a payment.
#
# Each is a death benefit. Up to a last date, a death just before date n leaves `owed` times unit[n], less paid[n]:
#   cash refund      owed is the premium, unit the discount factor, and paid the earlier payments times that factor;
#   other guarantees owed is the value of all guaranteed payments, unit is 1, and paid the value of the earlier ones.
# Under UDD deaths are even between birthdays, so a year of age needs only the running sums at its two ends.

from libc.math cimport INFINITY, NAN, isfinite

from annuity_core._actuarial.fast.anchors cimport BLOCK, Survivor, fill_unscaled_survival, survivor_of
from annuity_core._actuarial.fast.expansions cimport BINS, series_number
from annuity_core._actuarial.fast.yearly cimport ROW, Yearly, udd_value
from annuity_core._actuarial.guarantees cimport dates_to_return, has_guarantee
from annuity_core._actuarial.policy cimport CASH, INSTALMENT, Policy
from annuity_core._actuarial.survival cimport Grid, Life, grid_from
from annuity_core._common.columns cimport allocate, padded, take
from annuity_core._simd.lanes cimport LANES, SLACK, at_most, fill, load, multiply, splat, sum_lanes, vec

cdef struct Running:
    double* by_date  # [n]: the sum of entries 1 to n
    double* by_birthday  # rows 2p and 2p + 1, for grids of phase p: that sum, as a level and a slope in `early`

cdef struct Insured:  # one policy of a block
    Survivor survivor
    Grid grid
    double covered  # the chance of living until the guarantee begins
    double life, total  # values of the life-contingent payments, and of all. The total is NaN until it is found.
    double owed
    double worth  # the money's worth that a fair premium must give
    int last, years  # the last date of the guarantee, and the years of age that it reaches into
    int known  # how many of `birthdays`
    double birthdays[ROW + SLACK]

cdef struct Ledger:
    double period
    Running unit, paid
    double* worth_before  # by date: the value of the earlier payments
    double* typical_costs  # of a fair refund, by birthday and bin of hazards; NaN until needed
    Insured* insured  # a block, and one spare
    void* block  # NULL where the ledger does not apply

cdef struct Claims:  # expected, up to a last date. They are worth owed * unit - paid.
    double unit, paid


cdef inline void fill_running(Running* running, const double* entries, int dates, int frequency) noexcept nogil:
    cdef int date, phase, year
    cdef double* level
    running.by_date[0] = 0
    for date in range(1, dates):
        running.by_date[date] = running.by_date[date - 1] + entries[date]
    for phase in range(frequency):
        level = running.by_birthday + 2 * phase * ROW
        for year in range(ROW):
            date = min(year * frequency - phase, dates)
            level[year] = running.by_date[date - 1] if year else 0
            level[ROW + year] = entries[date] if year and date < dates else 0


cdef inline bint open_ledger(Ledger* ledger, const Yearly* yearly, Policy* policy) noexcept nogil:
    if not has_guarantee(policy) or policy.lives.count == 2 or policy.lives.life[0].table.constant_force:
        return True
    cdef int date, frequency = yearly.frequency, dates = min(yearly.years * frequency, policy.contract.term_dates)
    cdef Py_ssize_t size = padded(dates), rows = 2 * frequency * ROW
    cdef Py_ssize_t costs = padded(yearly.years * BINS), policies = (BLOCK + 1) * sizeof(Insured) // sizeof(double)
    cdef double* memory = allocate(&ledger.block, 3 * size + 2 * rows + costs + policies)
    if not memory:
        return False
    ledger.period, ledger.worth_before = yearly.period, take(&memory, size)
    ledger.unit = Running(take(&memory, size), NULL)
    ledger.paid = Running(take(&memory, size), NULL)
    ledger.unit.by_birthday, ledger.paid.by_birthday = take(&memory, rows), take(&memory, rows)
    ledger.typical_costs, ledger.insured = memory, <Insured*>(memory + costs)
    fill(ledger.typical_costs, yearly.years * BINS, NAN)
    ledger.worth_before[0] = 0
    for date in range(dates):
        ledger.worth_before[date + 1] = ledger.worth_before[date] + policy.amount[date] * policy.discount[date]
    if policy.contract.refund == CASH:
        multiply(policy.paid, policy.discount, dates, policy.work[0])
        fill_running(&ledger.unit, policy.discount, dates, frequency)
        fill_running(&ledger.paid, policy.work[0], dates, frequency)
    else:
        fill(policy.work[0], dates, 1)
        fill_running(&ledger.unit, policy.work[0], dates, frequency)
        fill_running(&ledger.paid, ledger.worth_before, dates, frequency)
    return True


cdef inline vec sums_within_years(const Running* running, Grid grid, int year, int last) noexcept nogil:
    """Running sums never fall, so capping them leaves out the dates after `last`."""
    cdef const double* level = running.by_birthday + 2 * grid.phase * ROW + year
    cdef vec cap = splat(running.by_date[last])
    cdef vec opening = load(level) + grid.early * load(level + ROW)
    return at_most(load(level + 1) + grid.early * load(level + ROW + 1), cap) - at_most(opening, cap)


cdef inline void insure(Insured* insured, Survivor survivor, Grid grid, double life) noexcept nogil:
    insured.survivor, insured.grid, insured.life, insured.total = survivor, grid, life, NAN
    insured.covered, insured.worth, insured.known = 1, 1, 0


cdef inline bint cover(const Ledger* ledger, const Policy* policy, Insured* insured, int dates) noexcept nogil:
    """Get ready for a guarantee of so many dates. False if it outlasts the table or the term."""
    if not (0 < dates <= min(insured.grid.dates, policy.contract.term_dates) and insured.life > 0):
        return False
    insured.last, insured.years = dates - 1, <int>((dates + insured.grid.phase - 0.5) * ledger.period) + 1
    cdef int known = insured.known, wanted = (<unsigned>insured.years // LANES + 1) * LANES
    if wanted > known:
        fill_unscaled_survival(insured.survivor, insured.grid.year + known, wanted - known, insured.birthdays + known)
        insured.known, insured.birthdays[wanted] = wanted, 0
    return True


cdef inline int dates_of_refund(const Policy* policy, double premium) noexcept nogil:
    return dates_to_return(policy, premium) if 0 < premium < INFINITY else 0


cdef inline Claims claims_of(const Ledger* ledger, const Policy* policy, const Insured* insured) noexcept nogil:
    """For a refund, what is owed may be any premium that is returned on the last date."""
    cdef Grid grid = insured.grid
    cdef int year = 0, last = insured.last
    cdef const double* birthdays = &insured.birthdays[0]
    cdef vec unit = splat(0), paid = splat(0), dying
    while year < insured.years:
        dying = load(birthdays + year) - load(birthdays + year + 1)
        unit += dying * sums_within_years(&ledger.unit, grid, year, last)
        paid += dying * sums_within_years(&ledger.paid, grid, year, last)
        year += LANES
    cdef double rest = ledger.period * (policy.contract.frequency - 1 - grid.phase + grid.early)
    cdef double scale = insured.survivor.scale
    cdef double before_first = insured.covered - scale * (birthdays[1] + rest * (birthdays[0] - birthdays[1]))
    if policy.contract.refund == CASH:
        before_first *= policy.discount[0]
    scale *= ledger.period
    cdef Claims claims = Claims(before_first + scale * sum_lanes(unit), scale * sum_lanes(paid))
    if policy.contract.refund == INSTALMENT:
        claims.paid -= claims.unit * (ledger.worth_before[last] - policy.paid[last] * policy.discount[last])
        claims.unit *= policy.discount[last]
    return claims


cdef inline void settle_refunds(const Ledger* ledger, const Policy* policy, Insured* block, int count) noexcept nogil:
    """Newton's method from `owed`. A refund's value is straight between whole payments, so it ends on the root."""
    cdef Insured* unsettled[BLOCK]
    cdef int dates[BLOCK]
    cdef Insured* insured
    cdef int i, left
    cdef Claims claims[BLOCK]
    for i in range(count):
        unsettled[i], dates[i] = block + i, dates_of_refund(policy, block[i].owed)
    for _ in range(8):
        left = 0
        for i in range(count):
            unsettled[left] = unsettled[i]
            left += cover(ledger, policy, unsettled[i], dates[i])
        for i in range(left):
            claims[i] = claims_of(ledger, policy, unsettled[i])
        count = 0
        for i in range(left):
            insured = unsettled[i]
            insured.owed = (insured.life - claims[i].paid) / max(insured.worth - claims[i].unit, 0.0)
            unsettled[count], dates[count] = insured, dates_of_refund(policy, insured.owed)
            insured.total = insured.owed * insured.worth
            count += dates[count] != insured.last + 1
        for i in range(count):
            unsettled[i].total = NAN


cdef inline void solve_typical(Ledger* ledger, Yearly* yearly, Policy* policy, Life life, double* cost) noexcept nogil:
    cdef Insured* spare = ledger.insured + BLOCK
    cdef Grid grid = grid_from(&life, policy.contract.first_date, yearly.frequency)
    cdef Survivor survivor = survivor_of(&yearly.anchors[0], &life, BLOCK)
    insure(spare, survivor, grid, udd_value(yearly, survivor, life.table.ages, grid) if grid.dates else 0)
    spare.owed = spare.life
    settle_refunds(ledger, policy, spare, 1)
    cost[0] = spare.total - spare.life if isfinite(spare.total) else 0


cdef inline double typical_cost(Ledger* ledger, Yearly* yearly, Policy* policy, const Life* life) noexcept nogil:
    """That of a like life of whole age, which usually starts Newton's method on the right date."""
    cdef Life like = Life(life.table, life.hazard, life.birthday, life.birthday, 1)
    cdef int number = series_number(&like, 0, &like.hazard)
    if number < 0:
        return 0
    if not isfinite(ledger.typical_costs[number]):
        solve_typical(ledger, yearly, policy, like, ledger.typical_costs + number)
    return ledger.typical_costs[number]


cdef inline void settle_known_claims(
    const Ledger* ledger, const Policy* policy, const double* weights, int count
) noexcept nogil:
    """A certain period, or a refund of `owed`. The weights are those of the estate."""
    cdef bint covered[BLOCK]
    cdef int i, certain = policy.contract.certain_dates
    cdef Insured* insured
    cdef Claims claims
    for i in range(count):
        insured = ledger.insured + i
        covered[i] = cover(ledger, policy, insured, certain if certain else dates_of_refund(policy, insured.owed))
    for i in range(count):
        if covered[i]:
            insured = ledger.insured + i
            claims = claims_of(ledger, policy, insured)
            if certain:
                insured.owed = ledger.worth_before[certain]
            insured.total = insured.life + weights[i] * (insured.owed * claims.unit - claims.paid)
