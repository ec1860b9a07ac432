# Expected payments of many single lives under one contract, added up a year at a time. Under UDD survival is straight
# within a year of age, and so is a sum of survivals whose birthdays fall in the same payment period.

from annuity_core._actuarial.fast.yearly cimport ROW, YEARLY_MOST_FREQUENT
from annuity_core._actuarial.guarantees cimport has_guarantee
from annuity_core._actuarial.policy cimport Policy, need_amounts
from annuity_core._actuarial.survival cimport Grid, Life, fill_birthdays
from annuity_core._simd.lanes cimport LANES, first_lanes, load, store, vec

cdef enum:
    TOTALS_SIZE = 2 * YEARLY_MOST_FREQUENT * ROW  # rows 2p and 2p + 1, for phase p: each year's last date and slope


cdef inline bint adds_by_year(const Policy* policy) noexcept nogil:
    cdef bint plain = policy.lives.count == 1 and not policy.lives.life[0].table.constant_force
    return plain and policy.contract.frequency <= YEARLY_MOST_FREQUENT and not has_guarantee(policy)


cdef inline bint add_by_year(const Policy* policy, double payout, double* totals) noexcept nogil:
    """False, with nothing added, for a life that may never be paid."""
    cdef const Life* life = &policy.lives.life[0]
    cdef Grid grid = policy.grid[0]
    cdef double* birthdays = policy.work[0]
    cdef double* level = totals + 2 * grid.phase * ROW
    cdef double per_date = payout / policy.contract.frequency
    cdef int year = 0, years = life.table.ages - grid.year
    cdef vec closing, slope
    if not policy.living_dates:
        return False
    fill_birthdays(life, grid.year, years + 1, birthdays)
    if not birthdays[1] > 0:
        return False
    while year < years:
        closing = first_lanes(load(birthdays + year + 1), years - year)
        slope = per_date * (first_lanes(load(birthdays + year), years - year) - closing)
        store(level + year, load(level + year) + payout * closing + grid.early * slope)
        store(level + ROW + year, load(level + ROW + year) + slope)
        year += LANES
    return True


cdef inline void spread_totals(Policy* policy, const double* totals, int count, double* out) noexcept nogil:
    """Add the payments on the first `count` dates to `out`."""
    cdef int frequency = policy.contract.frequency, phase, date, year, dates_left
    cdef const double* level
    need_amounts(policy, count)
    for phase in range(frequency):
        level = totals + 2 * phase * ROW
        for date in range(count):
            year = (phase + date) // frequency
            dates_left = (year + 1) * frequency - 1 - (phase + date)
            out[date] += policy.amount[date] * (level[year] + dates_left * level[ROW + year])
