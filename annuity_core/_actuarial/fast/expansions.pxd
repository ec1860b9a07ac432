# The value kernel for many lives of whole age. At one age a policy's value is a sum of weights times
# survival^hazard, which is smooth in the hazard. So each quarter of an octave of hazards shares one Taylor series,
# made when first needed and good to rounding error, and a policy costs one polynomial instead of a power a year.

from libc.math cimport fabs, pow
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from annuity_core._actuarial.fast.yearly cimport ROW, Yearly, value_by_year, weights_for
from annuity_core._actuarial.policy cimport Policy
from annuity_core._actuarial.survival cimport MAX_YEARS, Grid, Life, is_whole_age, spread_over_dates
from annuity_core._common.columns cimport allocate
from annuity_core._simd.lanes cimport LANES, LN2, SLACK, fill, load, multiply, splat, sum_lanes, two_to, vec, vectors

cdef enum:
    TERMS = 15
    BINS = 32
    FIRST_BIN = (1023 - 4) * 4  # the top bits of a hazard of 1/16

cdef enum Readiness:
    UNMADE
    READY
    UNSOUND  # the series converges too slowly, or its sum is 0

cdef struct Series:
    double coefficients[TERMS]
    double unused  # fills the second cache line

cdef struct Expansions:
    Series* series  # by life, birthday and bin
    char readiness[2 * MAX_YEARS * BINS]
    void* block


cdef inline bint open_expansions(Expansions* expansions) noexcept nogil:
    memset(expansions.readiness, UNMADE, sizeof(expansions.readiness))
    expansions.series = <Series*>allocate(&expansions.block, 2 * MAX_YEARS * BINS * (TERMS + 1))
    return expansions.series != NULL


cdef inline int series_number(const Life* life, int who, double* centre) noexcept nogil:
    """-1 for a life that no series covers."""
    cdef uint64_t bits = 0
    memcpy(&bits, &life.hazard, sizeof(bits))
    cdef uint64_t hazard_bin = (bits >> 50) - FIRST_BIN
    bits = (bits >> 49 | 1) << 49
    memcpy(centre, &bits, sizeof(bits))
    if hazard_bin < BINS and is_whole_age(life):
        return (who * MAX_YEARS + life.birthday) * BINS + <int>hazard_bin
    return -1


cdef inline double sum_series(const Series* series, double x) noexcept nogil:
    cdef const double* c = &series.coefficients[0]
    cdef double x2 = x * x
    cdef double x4 = x2 * x2
    cdef double high = (c[8] + x * c[9]) + x2 * (c[10] + x * c[11]) + x4 * ((c[12] + x * c[13]) + x2 * c[14])
    cdef double middle = (c[4] + x * c[5]) + x2 * (c[6] + x * c[7])
    return (c[0] + x * c[1]) + x2 * (c[2] + x * c[3]) + x4 * (middle + x4 * high)


cdef inline int fill_powers(
    Yearly* yearly, Policy* policy, const Life* life, Grid grid, double* weights, double* logs
) noexcept nogil:
    """The terms of the value, as weights times 2^(hazard * logs). Returns how many."""
    cdef int year, count = min(life.table.ages - grid.year, yearly.term_years + 1) + 1
    cdef double birthdays[MAX_YEARS + 2 + SLACK]
    for year in range(count):
        birthdays[year] = min(life.table.log_alive[grid.year + year] - life.table.log_alive[life.birthday], 0.0)
    if life.table.constant_force:
        count = min(grid.dates, policy.contract.term_dates)
        spread_over_dates(birthdays, grid, yearly.frequency, count, logs)
        multiply(policy.amount, policy.discount, count, weights)
        return count
    cdef const double* rows = weights_for(yearly, grid.phase)
    for year in range(count):
        logs[year], weights[year] = birthdays[year], rows[year] + grid.early * rows[ROW + year]
        if year == count - 1:
            weights[year] -= rows[2 * ROW + year] + grid.early * rows[3 * ROW + year]
        weights[year] *= yearly.period
    return count


cdef inline Readiness make_series(
    Series* series, Yearly* yearly, Policy* policy, Life life, Grid grid, double centre
) noexcept nogil:
    cdef double* weights = policy.work[0]
    cdef double* logs = policy.work[1]
    cdef int i, power, count = fill_powers(yearly, policy, &life, grid, weights, logs)
    cdef vec sums[TERMS]
    cdef vec term, log_alive
    cdef double scale = 1
    fill(weights + count, 1, 0)
    fill(logs + count, 1, 0)
    for power in range(TERMS):
        sums[power] = splat(0)
    for i in range(vectors(count)):
        log_alive = load(logs + i * LANES)
        term = load(weights + i * LANES) * two_to(centre * log_alive)
        for power in range(TERMS):
            sums[power] += term
            term *= log_alive
    for power in range(TERMS):
        series.coefficients[power] = scale * sum_lanes(sums[power])
        scale *= LN2 / (power + 1)
    cdef double last_term = series.coefficients[TERMS - 1] * pow(centre / 9, TERMS - 1)
    return READY if fabs(last_term) < 1e-14 * series.coefficients[0] else UNSOUND


cdef inline double single_value(
    Expansions* expansions, Yearly* yearly, Policy* policy, int who, const Life* life, Grid grid
) noexcept nogil:
    """Of payments while this life lives."""
    cdef double centre = 0
    cdef int number = series_number(life, who, &centre)
    if not (grid.dates and yearly.term_years):
        return 0
    if number >= 0 and expansions.readiness[number] == UNMADE:
        expansions.readiness[number] = make_series(&expansions.series[number], yearly, policy, life[0], grid, centre)
    if number >= 0 and expansions.readiness[number] == READY:
        return sum_series(&expansions.series[number], life.hazard - centre)
    return value_by_year(yearly, who, life, grid)
