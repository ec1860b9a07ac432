# A shortcut for pricing one product: many single lives on one table, under one schedule and one curve.
#
# It serves prices, for schedules that pay at most monthly and have no feature but a refund. Under UDD a date's survival
# is shared between the birthdays on either side, so the discounted payments become one weight a birthday. At a whole
# age the value is then a sum of weights times survival^hazard, which is smooth in the hazard. So each quarter of an
# octave of hazards shares one Taylor series, good to rounding error, and a policy costs one polynomial.

from libc.math cimport NAN, fabs, pow
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from annuity_core._actuarial.fast.year_sums cimport ROW
from annuity_core._actuarial.measures cimport PRESENT_VALUE, Measure
from annuity_core._actuarial.payments cimport Payments, need_discounts, need_paid
from annuity_core._actuarial.policies cimport Book, LifeColumns, Policy
from annuity_core._actuarial.schedule cimport REFUND
from annuity_core._actuarial.survival cimport MAX_YEARS, Grid, Life, Table, grid_from, spread_over_dates
from annuity_core._common.workspace cimport Workspace, take, take_cleared
from annuity_core._simd.lanes cimport (
    LANES, LN2, SLACK, at_least, at_most, fill, load, multiply, splat, store, sum_lanes, two_to, vec, vectors,
)

cdef enum:
    ONE_PRODUCT_SERVES = REFUND
    TERMS = 15
    BINS = 32
    FIRST_BIN = (1023 - 4) * 4  # the top bits of a hazard of 1/16

cdef struct Series:
    double coefficients[TERMS]

cdef struct Product:
    Payments* payments
    Table table
    int dates
    double* weights[12]  # by phase, when first needed: see `weights_for`
    const Series** series  # by birthday and bin, when first needed
    Workspace* memory


cdef inline bint is_one_product(const Book* book, const Policy* policy, Measure measure) noexcept nogil:
    """The form of the arguments decides, never the number of rows, so that chunking cannot change a result."""
    cdef const LifeColumns* lives = &book.lives[0]
    if book.has_spouses or book.terms.varies or book.rate.values or lives.table.values or measure > PRESENT_VALUE:
        return False
    cdef int served = 0 if policy.life[0].table.constant_force else ONE_PRODUCT_SERVES
    cdef bint plain = not policy.schedule.features & ~served and policy.schedule.due.both == 1
    return (lives.age.values or lives.hazard.values) and plain and policy.schedule.frequency <= 12


cdef inline bint open_product(Product* product, Payments* payments, Workspace* memory) noexcept nogil:
    memset(product, 0, sizeof(Product))
    product.payments, product.table, product.memory = payments, payments.life[0].table, memory
    product.dates = (product.table.ages + 1) * payments.schedule.frequency
    product.series = <const Series**>take_cleared(memory, product.table.ages * BINS * sizeof(Series*))
    need_paid(payments, product.dates)
    need_discounts(payments, product.dates + 1)
    return not memory.failed


cdef inline const double* weights_for(Product* product, int phase) noexcept nogil:
    """Rows 0 and 1 give each birthday's weight, as a level and a slope in `early`. Rows 2 and 3 give the part that comes
    from the year that it opens, which the table's last birthday lacks."""
    if product.weights[phase]:
        return product.weights[phase]
    cdef const Payments* payments = product.payments
    cdef double* rows = <double*>take_cleared(product.memory, 4 * ROW * sizeof(double))
    cdef int date, year = 0, rest = payments.schedule.frequency - 1 - phase
    cdef double worth
    for date in range(product.dates if rows else 0):
        worth = payments.amount[date] * payments.discount[date]
        rows[2 * ROW + year] += worth * rest * payments.schedule.period
        rows[3 * ROW + year] += worth * payments.schedule.period
        year, rest = year + (not rest), (rest or payments.schedule.frequency) - 1
    for year in range(ROW - 1 if rows else 0):
        rows[year] += rows[2 * ROW + year]
        rows[ROW + year] += rows[3 * ROW + year]
        rows[year + 1] = rows[3 * ROW + year] * payments.schedule.frequency - rows[2 * ROW + year]
        rows[ROW + year + 1] = -rows[3 * ROW + year]
    product.weights[phase] = rows
    return rows


cdef inline double value_by_birthday(Product* product, const Life* life, Grid grid) noexcept nogil:
    cdef const double* weights = weights_for(product, grid.phase)
    cdef const double* log_alive = life.table.log_alive + grid.year
    cdef double origin = life.table.log_alive[life.birthday]
    cdef double last[LANES]
    cdef int year = 0, years = life.table.ages - grid.year
    cdef vec total = splat(0), lx = splat(0)
    if not weights or life.table.constant_force or not life.hazard > 1e-100:
        return NAN
    while year <= years:
        lx = two_to(at_most(life.hazard * (load(log_alive + year) - origin), splat(0)))
        total += lx * (load(weights + year) + grid.early * load(weights + ROW + year))
        year += LANES
    store(last, lx)
    cdef double unopened = last[years - year + LANES] * (weights[2 * ROW + years] + grid.early * weights[3 * ROW + years])
    return (sum_lanes(total) - unopened) * life.per_survivor if grid.dates else 0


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


cdef inline int fill_powers(Product* product, const Life* life, double* weights, double* logs) noexcept nogil:
    """The terms of the value, as weights times 2^(hazard * logs). Returns how many."""
    cdef const Payments* payments = product.payments
    cdef Grid grid = grid_from(life, payments.schedule.first_date, payments.schedule.frequency)
    cdef int year, count = life.table.ages - grid.year + 1
    cdef double log_lx[MAX_YEARS + 2 + SLACK]
    cdef const double* rows = weights_for(product, grid.phase)
    for year in range(count if rows else 0):
        log_lx[year] = min(life.table.log_alive[grid.year + year] - life.table.log_alive[life.birthday], 0.0)
        logs[year], weights[year] = log_lx[year], rows[year] + grid.early * rows[ROW + year]
    if not (rows and grid.dates):
        return 0
    weights[count - 1] -= rows[2 * ROW + count - 1] + grid.early * rows[3 * ROW + count - 1]
    if life.table.constant_force:
        spread_over_dates(log_lx, grid, payments.schedule.frequency, grid.dates, logs)
        multiply(payments.amount, payments.discount, grid.dates, weights)
    return grid.dates if life.table.constant_force else count


cdef inline const Series* make_series(Product* product, int birthday, double centre) noexcept nogil:
    """Its sum is NaN if it converges too slowly."""
    cdef Series* series = <Series*>take(product.memory, TERMS)
    cdef Life life = Life(product.table, centre, birthday, birthday, 1)
    cdef double* weights = product.payments.expected
    cdef double* logs = product.payments.extra
    cdef int i, power, count = fill_powers(product, &life, weights, logs)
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
        log_alive = at_least(log_alive, splat(-1e6))  # where nobody is left, and the term is 0
        for power in range(TERMS):
            sums[power] += term
            term *= log_alive
    for power in range(TERMS):
        series.coefficients[power] = scale * sum_lanes(sums[power])
        scale *= LN2 / (power + 1)
    if not fabs(series.coefficients[TERMS - 1] * pow(centre / 9, TERMS - 1)) < 1e-14 * series.coefficients[0]:
        series.coefficients[0] = NAN
    return series


cdef inline double value_by_series(Product* product, double age, double hazard) noexcept nogil:
    """NaN where there is no series."""
    cdef double centre = 0
    cdef int number = series_number(&product.table, age, hazard, &centre)
    if number >= 0 and not product.series[number]:
        product.series[number] = make_series(product, number // BINS, centre)
    return sum_series(product.series[number], hazard - centre) if number >= 0 and product.series[number] else NAN
