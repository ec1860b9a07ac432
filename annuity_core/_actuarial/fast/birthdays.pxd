# For one_product.pxd: survivors at each birthday of one table, and the weight that one schedule gives each birthday.
#
# The table is raised to evenly spaced hazards, each when first needed. They are so close that the rest of a life's
# hazard takes a short polynomial and no power. Under UDD a date's survival is shared between the birthdays on either
# side, so the discounted payments become one weight a birthday.

from libc.string cimport memset

from annuity_core._actuarial.fast.survivors cimport fill_lx
from annuity_core._actuarial.fast.year_sums cimport ROW
from annuity_core._actuarial.payments cimport Payments, need_discounts, need_paid
from annuity_core._actuarial.survival cimport NEVER, Grid, Life, Table, grid_from
from annuity_core._common.workspace cimport Workspace, take, take_cleared
from annuity_core._simd.lanes cimport LANES, LN2, first_lane, first_lanes, load, splat, store, sum_lanes, vec

cdef enum:
    ANCHORS = 640  # survivors stay above e^-256, so that a couple's product cannot underflow

cdef enum Weight:  # rows by year of age, counted from the first date
    WHOLE = 0  # a birthday's weight, and in the next row its slope in `early`
    OPENING = 2  # the part from the year that it opens, which the table's last birthday lacks; and its slope
    OPENING_SQUARED = 4  # the year's payments times the square of the opening birthday's share, at a whole age

cdef struct Birthdays:
    const Payments* payments
    Workspace* memory
    Table table
    int dates
    double spacing, per_spacing
    double* logs  # natural logs of the survivors, level from the last that is not 0
    const double* anchors[ANCHORS + 1]
    const double* weights[12]  # by phase

cdef struct Survivor:  # lx[age] is anchor[age] * exp(offset * logs[age])
    const double* anchor
    const double* logs
    double offset


cdef inline void open_birthdays(Birthdays* ages, Payments* payments, Table table, Workspace* memory) noexcept nogil:
    cdef int age
    cdef double lowest = 0
    memset(ages, 0, sizeof(Birthdays))
    ages.payments, ages.memory, ages.table, ages.logs = payments, memory, table, take(memory, ROW + 1)
    ages.dates = (table.ages + 1) * payments.schedule.frequency
    need_paid(payments, ages.dates)
    need_discounts(payments, ages.dates + 1)
    for age in range(-1, ROW if ages.logs else -1):
        if age <= table.ages and table.log_alive[age] > NEVER:
            lowest = LN2 * table.log_alive[age]
        ages.logs[1 + age] = lowest
    ages.per_spacing = 2.5 * max(-lowest, 4.0)  # the polynomial, a Chebyshev fit within 1.2e-14, then sees at most 1/5
    ages.spacing = 1 / ages.per_spacing


cdef inline Survivor survivor_at(Birthdays* ages, double hazard) noexcept nogil:
    """Its `anchor` is NULL for a hazard beyond the last."""
    cdef int anchor = <int>min(hazard * ages.per_spacing, <double>ANCHORS)
    cdef double centre = (anchor + 0.5) * ages.spacing
    cdef double* room = take(ages.memory, ROW) if anchor < ANCHORS and not ages.anchors[anchor] else NULL
    cdef Life life
    if room:
        life = Life(ages.table, centre, 0, 0, 1)
        ages.anchors[anchor] = fill_lx(&life, -1, ages.table.ages + 2, room)
    return Survivor(ages.anchors[anchor], ages.logs + 1, hazard - centre)


cdef inline vec survivors_from(Survivor life, Py_ssize_t age) noexcept nogil:
    cdef vec x = life.offset * load(life.logs + age)
    cdef vec xx = x * x
    cdef vec odd = 0.008333327818260773 + xx * 0.00019863326722917697
    cdef vec even = 0.0013888883374417926 + xx * 2.4823642345125914e-05
    odd = 0.9999999999999448 + xx * (0.16666666671078995 + xx * odd)
    even = 0.4999999999999945 + xx * (0.04166666667107847 + xx * even)
    return load(life.anchor + age) * (1.0 + x * (odd + x * even))


cdef inline void fill_birthdays(Survivor life, Py_ssize_t age, Py_ssize_t end, double* lx) noexcept nogil:
    """From `age` up to `end`, at those indexes of `lx`."""
    while age < end:
        store(lx + age, survivors_from(life, age))
        age += LANES


cdef inline const double* make_weights(Birthdays* ages, int phase) noexcept nogil:
    cdef const Payments* payments = ages.payments
    cdef double* rows = <double*>take_cleared(ages.memory, 5 * ROW * sizeof(double))
    cdef double* opening = rows + OPENING * ROW if rows else NULL
    cdef int date, year = 0, frequency = payments.schedule.frequency, rest = frequency - 1 - phase
    cdef Life whole = Life(ages.table, 1, 0, 0, 1)
    cdef double worth, period = payments.schedule.period
    cdef double early = grid_from(&whole, payments.schedule.first_date, frequency).early
    for date in range(ages.dates if rows else 0):
        worth = payments.amount[date] * payments.discount[date] * period
        opening[year] += worth * rest
        opening[ROW + year] += worth
        rows[OPENING_SQUARED * ROW + year] += worth * period * (rest + early) * (rest + early)
        year, rest = year + (not rest), (rest or frequency) - 1
    for year in range(ROW - 1 if rows else 0):
        rows[year] += opening[year]
        rows[ROW + year] += opening[ROW + year]
        rows[year + 1], rows[ROW + year + 1] = opening[ROW + year] * frequency - opening[year], -opening[ROW + year]
    ages.weights[phase] = rows
    return rows


cdef inline const double* weights_for(Birthdays* ages, int phase) noexcept nogil:
    """NULL if memory ran out."""
    return ages.weights[phase] if ages.weights[phase] else make_weights(ages, phase)


cdef inline double single_value(const Birthdays* ages, Survivor life, Grid grid) noexcept nogil:
    """Unscaled. The table's last birthday closes a year but opens none."""
    cdef const double* weights = ages.weights[grid.phase]
    cdef Py_ssize_t year = 0, years = ages.table.ages - grid.year
    cdef const double* opening = weights + OPENING * ROW + years
    cdef vec weight, total = splat(0)
    while year <= years:
        weight = load(weights + year) + grid.early * load(weights + ROW + year)
        total += weight * survivors_from(life, grid.year + year)
        year += LANES
    if not life.anchor[ages.table.ages]:
        return sum_lanes(total)
    weight = splat(opening[0] + grid.early * opening[ROW])
    return sum_lanes(total) - first_lane(weight * survivors_from(life, ages.table.ages))


cdef inline double joint_value(
    const double* weights, const double* first, const double* second, int years, double early, int frequency
) noexcept nogil:
    """Unscaled, of payments while two lives of whole age both live."""
    cdef vec total = splat(0), his, hers, his_fall, her_fall, slope, linear, squared
    cdef Py_ssize_t year = 0
    while year < years:
        his, hers, slope = load(first + year + 1), load(second + year + 1), load(weights + (OPENING + 1) * ROW + year)
        his_fall, her_fall = load(first + year) - his, load(second + year) - hers
        linear = load(weights + OPENING * ROW + year) + early * slope
        squared = load(weights + OPENING_SQUARED * ROW + year)
        his = hers * (his * (slope * frequency) + his_fall * linear) + her_fall * (his * linear + his_fall * squared)
        total += first_lanes(his, years - year)
        year += LANES
    return sum_lanes(total)
