# For one_product.pxd: a life of whole age. Its value is a sum of weights times survival^hazard, which is smooth in the
# hazard. So each quarter of an octave of hazards shares one Taylor series, made when first needed and good to rounding
# error, and a policy costs one polynomial.

from libc.math cimport NAN, fabs, pow
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from annuity_core._actuarial.fast.birthdays cimport OPENING, Birthdays, weights_for
from annuity_core._actuarial.fast.year_sums cimport ROW
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.survival cimport MAX_YEARS, Grid, Life, Table, grid_from, spread_over_dates
from annuity_core._common.workspace cimport take
from annuity_core._simd.lanes cimport LANES, LN2, SLACK, fill, load, multiply, splat, sum_lanes, two_to, vec, vectors

cdef enum:
    TERMS = 15
    BINS = 32
    FIRST_BIN = (1023 - 4) * 4  # the top bits of a hazard of 1/16

cdef struct Series:
    double coefficients[TERMS]


cdef inline int series_number(const Table* table, double age, double hazard, double* centre) noexcept nogil:
    """-1 for a life that no series covers."""
    cdef uint64_t bits = 0
    memcpy(&bits, &hazard, sizeof(bits))
    cdef uint64_t hazard_bin = (bits >> 50) - FIRST_BIN
    bits = (bits >> 49 | 1) << 49
    memcpy(centre, &bits, sizeof(bits))
    if hazard_bin < BINS and table.start_age <= age < table.age_limit and age == <int>age:
        return <int>(age - table.start_age) * BINS + <int>hazard_bin
    return -1


cdef inline double sum_series(const Series* series, double x) noexcept nogil:
    cdef const double* c = &series.coefficients[0]
    cdef double x2 = x * x
    cdef double x4 = x2 * x2
    cdef double high = (c[8] + x * c[9]) + x2 * (c[10] + x * c[11]) + x4 * ((c[12] + x * c[13]) + x2 * c[14])
    cdef double middle = (c[4] + x * c[5]) + x2 * (c[6] + x * c[7])
    return (c[0] + x * c[1]) + x2 * (c[2] + x * c[3]) + x4 * (middle + x4 * high)


cdef inline int fill_powers(Birthdays* ages, const Life* life, double* weights, double* logs) noexcept nogil:
    """The terms of the value, as weights times 2^(hazard * logs). Returns how many."""
    cdef const Payments* payments = ages.payments
    cdef Grid grid = grid_from(life, payments.schedule.first_date, payments.schedule.frequency)
    cdef int year, count = life.table.ages - grid.year + 1
    cdef double log_lx[MAX_YEARS + 2 + SLACK]
    cdef const double* rows = weights_for(ages, grid.phase)
    for year in range(count if rows else 0):
        log_lx[year] = min(life.table.log_alive[grid.year + year] - life.table.log_alive[life.birthday], 0.0)
        logs[year], weights[year] = log_lx[year], rows[year] + grid.early * rows[ROW + year]
    if not (rows and grid.dates):
        return 0
    weights[count - 1] -= rows[OPENING * ROW + count - 1] + grid.early * rows[(OPENING + 1) * ROW + count - 1]
    if life.table.constant_force:
        spread_over_dates(log_lx, grid, payments.schedule.frequency, grid.dates, logs)
        multiply(payments.amount, payments.discount, grid.dates, weights)
    return grid.dates if life.table.constant_force else count


cdef inline const Series* make_series(Birthdays* ages, int birthday, double centre) noexcept nogil:
    """Its sum is NaN if it converges too slowly."""
    cdef Series* series = <Series*>take(ages.memory, TERMS)
    cdef Life life = Life(ages.table, centre, birthday, birthday, 1)
    cdef double* weights = ages.payments.expected
    cdef double* logs = ages.payments.extra
    cdef int i, power, count = fill_powers(ages, &life, weights, logs)
    cdef vec sums[TERMS]
    cdef vec term, log_alive
    cdef double scale = 1
    if not series:
        return NULL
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
    if not fabs(series.coefficients[TERMS - 1] * pow(centre / 9, TERMS - 1)) < 1e-14 * series.coefficients[0]:
        series.coefficients[0] = NAN
    return series


cdef inline double value_by_series(const Series** made, Birthdays* ages, double age, double hazard) noexcept nogil:
    """NaN where there is no series."""
    cdef double centre = 0
    cdef int number = series_number(&ages.table, age, hazard, &centre)
    if number >= 0 and not made[number]:
        made[number] = make_series(ages, number // BINS, centre)
    return sum_series(made[number], hazard - centre) if number >= 0 and made[number] else NAN
