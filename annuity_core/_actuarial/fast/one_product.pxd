# A shortcut for pricing one product: many lives, or couples, with one table each, one schedule and one curve.
#
# It serves prices, for schedules that pay at most monthly to whoever lives. Single lives may have a refund, couples must
# have whole ages, and so must lives under constant force. One policy is a long chain of steps that each wait for the
# last, so each step runs over a few policies before the next does, and the processor overlaps them.

from libc.math cimport INFINITY, NAN, isnan

from annuity_core._actuarial.fast.birthdays cimport (
    Birthdays, fill_birthdays, joint_value, open_birthdays, single_value, weights_for,
)
from annuity_core._actuarial.fast.series cimport BINS, Series, value_by_series
from annuity_core._actuarial.fast.single_refunds cimport Claims, open_claims, value_with_refund
from annuity_core._actuarial.fast.year_sums cimport ROW
from annuity_core._actuarial.measures cimport (
    LIFE_VALUE, PAYOUT, PRESENT_VALUE, WORTH, Measure, Valuer, payments_of, price_from, quoted_premium,
)
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.policies cimport Book, Policy, note_unpaid_lives
from annuity_core._actuarial.schedule cimport REFUND, Schedule, has
from annuity_core._actuarial.survival cimport MAX_YEARS, Grid, Life, grid_from, place_life
from annuity_core._common.columns cimport Column, cell
from annuity_core._common.report cimport Findings
from annuity_core._common.workspace cimport take, take_cleared
from annuity_core._simd.lanes cimport SLACK, total_of

cdef enum:
    ONE_PRODUCT_SERVES = REFUND
    AT_ONCE = 16

cdef struct Product:
    const Book* book
    Measure measure
    bint refund
    Birthdays ages[2]
    const Series** series[2]
    Claims claims
    double* lx  # a row for each life of the policies in hand


cdef inline bint is_one_product(const Book* book, const Policy* policy, Measure measure) noexcept nogil:
    """The form of the arguments decides, never the number of rows, so that chunking cannot change a result."""
    cdef bint by_birthday = not (policy.life[0].table.constant_force or policy.life[policy.lives - 1].table.constant_force)
    cdef int who, served = ONE_PRODUCT_SERVES if by_birthday and policy.lives == 1 else 0
    for who in range(1 + book.has_spouses):
        if book.lives[who].table.values:
            return False
    if book.terms.varies or book.rate.values or measure > PRESENT_VALUE or policy.schedule.frequency > 12:
        return False
    return not policy.schedule.features & ~served and (by_birthday if policy.lives == 2 else policy.schedule.due.both == 1)


cdef inline bint open_product(Product* product, Valuer* valuer, const Policy* policy, Measure measure) noexcept nogil:
    cdef Payments* payments = payments_of(valuer, policy, False)
    cdef int who
    if not payments:
        return False
    product.book, product.measure = &valuer.book, measure
    product.refund, product.lx = has(&policy.schedule, REFUND) and measure != LIFE_VALUE, take(&valuer.memory, 2 * AT_ONCE * ROW)
    for who in range(policy.lives):
        open_birthdays(&product.ages[who], payments, policy.life[who].table, &valuer.memory)
        product.series[who] = <const Series**>take_cleared(&valuer.memory, MAX_YEARS * BINS * sizeof(Series*))
    if product.refund:
        open_claims(&product.claims, &product.ages[0])
    return not valuer.memory.failed


cdef inline void fill_by_series(Product* product, int who, Py_ssize_t row, int count, double* values) noexcept nogil:
    cdef Column age = product.book.lives[who].age, hazard = product.book.lives[who].hazard
    cdef int i
    for i in range(count):
        values[i] = value_by_series(product.series[who], &product.ages[who], cell(&age, row + i), cell(&hazard, row + i))


cdef inline bint place_row(Product* product, int who, Py_ssize_t row, Life* life, Findings* findings) noexcept nogil:
    life.table = product.ages[who].table
    if not place_life(life, cell(&product.book.lives[who].age, row), cell(&product.book.lives[who].hazard, row)):
        return False
    if life.table.open_ended:
        note_unpaid_lives(findings, &product.ages[who].payments.schedule, life, 1, row)
    return True


cdef inline void value_singles(Product* product, Py_ssize_t row, int count, double* values, Findings* findings) noexcept nogil:
    """Of all payments per unit of payout, or NaN for the other routines to settle."""
    cdef Birthdays* ages = &product.ages[0]
    cdef const Schedule* schedule = &ages.payments.schedule
    cdef const Book* book = product.book
    cdef bint quoted = product.measure >= WORTH
    cdef Grid grids[AT_ONCE]
    cdef double positions[AT_ONCE]
    cdef int ends[AT_ONCE]
    cdef int i, birthday
    cdef double scale
    cdef double* lx
    cdef Life life
    fill_by_series(product, 0, row, count, values)
    if not (product.refund or ages.table.open_ended or isnan(total_of(values, count))):
        return
    for i in range(count):
        ends[i] = 0
        if not place_row(product, 0, row + i, &life, findings):
            values[i] = NAN
        elif (product.refund or isnan(values[i])) and not life.table.constant_force:
            grids[i], positions[i] = grid_from(&life, schedule.first_date, schedule.frequency), life.position
            scale = quoted_premium(book, row + i) if quoted else 1.4 * values[i]  # about the longest refund
            scale = grids[i].year + (schedule.lead + scale / schedule.first_amount) * schedule.period + 3
            ends[i] = <int>scale if scale < life.table.ages and not isnan(values[i]) else life.table.ages
            if not (grids[i].dates and fill_birthdays(ages, life.hazard, min(life.birthday, grids[i].year), ends[i] + 2, product.lx + i * ROW + 1)):
                values[i], ends[i] = NAN, 0
    for i in range(count):
        if not ends[i]:
            continue
        lx, birthday = product.lx + i * ROW + 1, <int>positions[i]
        scale = 1 / (lx[birthday] + (positions[i] - birthday) * (lx[birthday + 1] - lx[birthday]))
        lx, ends[i] = lx + grids[i].year, ends[i] - grids[i].year
        if isnan(values[i]) and weights_for(ages, grids[i].phase):
            values[i] = scale * single_value(ages.weights[grids[i].phase], lx, ends[i], grids[i].early)
        if product.refund:
            values[i] = value_with_refund(
                &product.claims, lx, scale, ends[i], grids[i], values[i], quoted_premium(book, row + i) if quoted else NAN,
                cell(&book.estate_weight, row + i) if quoted else 1 - cell(&book.load, row + i) * (product.measure == PAYOUT),
            ) if values[i] > 1e-9 else NAN


cdef inline void value_couples(Product* product, Py_ssize_t row, int count, double* values, Findings* findings) noexcept nogil:
    cdef const Schedule* schedule = &product.ages[0].payments.schedule
    cdef Life life = Life(product.ages[0].table, 1, 0, 0, 1)
    cdef Grid grid = grid_from(&life, schedule.first_date, schedule.frequency)  # at any whole age, moved on by it
    cdef double singly[2][AT_ONCE]
    cdef const double* lx[2][AT_ONCE]
    cdef int years[AT_ONCE]
    cdef int i, who
    cdef double* room
    for who in range(2):
        fill_by_series(product, who, row, count, singly[who])
    for i in range(count):
        values[i], years[i] = schedule.due.alone[0] * singly[0][i] + schedule.due.alone[1] * singly[1][i], MAX_YEARS
        for who in range(0 if isnan(values[i]) else 2):
            years[i] = min(years[i], product.ages[who].table.ages - grid.year - <int>(cell(&product.book.lives[who].age, row + i) - product.ages[who].table.start_age))
        for who in range(0 if isnan(values[i]) else 2):
            place_row(product, who, row + i, &life, findings)
            room = product.lx + (2 * i + who) * ROW + 1
            lx[who][i] = room + life.birthday
            if not fill_birthdays(&product.ages[who], life.hazard, life.birthday + min(grid.year, 0), life.birthday + grid.year + years[i] + 1, room):
                values[i] = NAN
    cdef const double* weights = weights_for(&product.ages[0], grid.phase)
    for i in range(count):
        if isnan(values[i]) or not weights:
            values[i] = NAN
            continue
        values[i] += (schedule.due.both - schedule.due.alone[0] - schedule.due.alone[1]) / (lx[0][i][0] * lx[1][i][0]) * joint_value(
            weights, lx[0][i] + grid.year, lx[1][i] + grid.year, years[i], grid.early, schedule.frequency
        )


cdef inline int price_product(
    Product* product, Py_ssize_t row, Py_ssize_t end, double* out, Py_ssize_t* left, Findings* findings
) noexcept nogil:
    """Returns how many rows it lists as `left` for the other routines."""
    cdef double values[AT_ONCE + SLACK]
    cdef double period = product.ages[0].payments.schedule.period
    cdef int i, count, listed = 0
    while row < end:
        count = min(end - row, AT_ONCE)
        if product.ages[0].payments.lives == 2:
            value_couples(product, row, count, values, findings)
        else:
            value_singles(product, row, count, values, findings)
        for i in range(count):
            out[row + i], left[listed] = price_from(product.book, product.measure, row + i, period, values[i]), row + i
            # Terms of both signs cannot tell a tiny value from none.
            listed += not (values[i] > 1e-3 and 0 < out[row + i] < INFINITY)
        row += count
    return listed
