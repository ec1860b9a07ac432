# Measures for every row of a batch, each by the quickest routine that serves it.
#
# One policy is a long chain of steps that each wait for the last. So each step runs over a few rows before the next
# does, and the processor overlaps them.

from libc.math cimport INFINITY, NAN, isfinite, isnan

from annuity_core._actuarial.discount cimport FIRST_RESPONSE, LOG_DISCOUNT, TIME, Line
from annuity_core._actuarial.fast.by_year cimport ROW, ByYear, Plan, make_plan, open_by_year, value_by_year
from annuity_core._actuarial.fast.one_product cimport (
    Product, is_one_product, open_product, value_by_birthday, value_by_series,
)
from annuity_core._actuarial.fast.single_refunds cimport Claims, open_claims, value_with_refund
from annuity_core._actuarial.measures cimport (
    DURATION, LIFE_VALUE, MODIFIED_DURATION, PAYOUT, PRESENT_VALUE, WORTH, Measure, Valuer, Values, evaluate,
    payments_of, price_from, quoted_premium,
)
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.policies cimport Book, Policy, note_unpaid_lives, read_life, read_policy
from annuity_core._actuarial.schedule cimport REFUND, Schedule, has
from annuity_core._actuarial.survival cimport MAX_YEARS, Grid, Life, alive_now, fill_survivors, grid_from
from annuity_core._common.columns cimport cell
from annuity_core._common.report cimport BAD_TERMS, FINE, OUT_OF_MEMORY, Fault, Findings, failed
from annuity_core._common.workspace cimport take
from annuity_core._simd.lanes cimport SLACK, fill

cdef enum:
    BLOCK = 16
    MOST_MEASURES = 16

cdef struct Request:
    int count
    Measure measures[MOST_MEASURES]
    double* results[MOST_MEASURES]
    unsigned char* faults[MOST_MEASURES]  # NULL to stop at the first
    Findings findings


cdef inline bint settle(Request* request, int number, Py_ssize_t row, Fault fault) noexcept nogil:
    """Whether to go on."""
    if not fault:
        return True
    if fault == OUT_OF_MEMORY or not request.faults[number]:
        return not failed(&request.findings, fault, row)
    request.results[number][row], request.faults[number][row] = NAN, fault
    return True


cdef inline bint value_policy(
    Valuer* valuer, Request* request, const Policy* policy, ByYear* tables, Plan* plan
) noexcept nogil:
    """`plan` is NULL for the general routine."""
    cdef Values known = Values(NAN, NAN)
    cdef double durations[3]
    cdef Measure measure
    cdef Line line
    cdef int i
    durations[1] = durations[2] = NAN
    for i in range(request.count if plan and not has(&policy.schedule, REFUND) else 0):
        if request.measures[i] == DURATION or request.measures[i] == MODIFIED_DURATION:
            line = TIME if request.measures[i] == DURATION else FIRST_RESPONSE
            known = value_by_year(tables, &valuer.book, policy, plan, line, durations + <int>line)
            durations[<int>line] += 0 * known.life
    for i in range(request.count):
        measure = request.measures[i]
        if plan and measure <= PRESENT_VALUE and isnan(known.life):
            known, plan = value_by_year(tables, &valuer.book, policy, plan, LOG_DISCOUNT, durations), NULL
        if DURATION <= measure <= MODIFIED_DURATION and isfinite(durations[1 + measure - DURATION]):
            request.results[i][policy.row] = durations[1 + measure - DURATION]
        elif not settle(request, i, policy.row, evaluate(valuer, policy, &known, measure, request.results[i] + policy.row)):
            return False
    note_unpaid_lives(&request.findings, &policy.schedule, policy.life, policy.lives, policy.row)
    return True


cdef inline void value_policies(Valuer* valuer, Request* request, Py_ssize_t rows, bint many) noexcept nogil:
    cdef Policy policies[BLOCK]
    cdef Plan plans[BLOCK]
    cdef bint planned[BLOCK]
    cdef ByYear tables
    cdef Py_ssize_t row = 0
    cdef int i, count
    cdef bint wanted = False
    for i in range(request.count):
        wanted |= request.measures[i] <= MODIFIED_DURATION
    cdef double* spare = take(&valuer.memory, (BLOCK if many else 1) * 4 * ROW)
    cdef bint by_year = wanted and open_by_year(&tables, &valuer.book, &valuer.memory, many)
    while row < rows:
        count = 0
        while count < min(rows - row, BLOCK) and read_policy(&policies[count], &valuer.book, row + count):
            count += 1
        if failed(&request.findings, FINE if count else BAD_TERMS, row):
            return
        for i in range(count):
            planned[i] = by_year and make_plan(&tables, &valuer.book, &policies[i], &plans[i], &valuer.memory, spare + i * 4 * ROW)
        for i in range(count):
            if not value_policy(valuer, request, &policies[i], &tables, &plans[i] if planned[i] else NULL):
                return
        row += count


cdef inline void fill_product_values(
    Product* product, const Claims* claims, const Book* book, Measure measure, Py_ssize_t row, int count, double* values,
    double* spare, Findings* findings,
) noexcept nogil:
    """Of all payments per unit of payout, or NaN for the general routine to settle."""
    cdef const Schedule* schedule = &product.payments.schedule
    cdef Life lives[BLOCK]
    cdef Grid grids[BLOCK]
    cdef int years[BLOCK]
    cdef int i
    cdef double total = 0
    for i in range(count):
        values[i] = value_by_series(product, cell(&book.lives[0].age, row + i), cell(&book.lives[0].hazard, row + i))
        total += values[i]
    if not (claims or isnan(total) or product.table.open_ended):
        return
    for i in range(count):
        if not read_life(&lives[i], &book.lives[0], row + i):
            fill(values, count, NAN)
            return
        note_unpaid_lives(findings, schedule, &lives[i], 1, row + i)
        if claims or isnan(values[i]):
            lives[i], grids[i] = alive_now(lives[i]), grid_from(&lives[i], schedule.first_date, schedule.frequency)
    for i in range(count):
        values[i] = value_by_birthday(product, &lives[i], grids[i]) if isnan(values[i]) else values[i]
    for i in range(count if claims else 0):
        total = quoted_premium(book, row + i) if measure >= WORTH else 1.4 * values[i]
        total = (schedule.lead + total / schedule.first_amount) * schedule.period + 3
        years[i] = min(<int>total if total < MAX_YEARS else 0, product.table.ages - grids[i].year)
        fill_survivors(&lives[i], grids[i].year, max(years[i], 1) + 1, spare + i * ROW)
    for i in range(count if claims else 0):
        values[i] = value_with_refund(
            claims, spare + i * ROW, years[i], grids[i], values[i], quoted_premium(book, row + i) if measure >= WORTH else NAN,
            cell(&book.estate_weight, row + i) if measure >= WORTH else 1 - cell(&book.load, row + i) * (measure == PAYOUT),
        )


cdef inline void value_product(Valuer* valuer, Request* request, Py_ssize_t rows, Policy* policy) noexcept nogil:
    cdef const Book* book = &valuer.book
    cdef Measure measure = request.measures[0]
    cdef Payments* payments = payments_of(valuer, policy, False)
    cdef double* spare = take(&valuer.memory, BLOCK * ROW)
    cdef double* out = request.results[0]
    cdef double values[BLOCK + SLACK]
    cdef bint refund = has(&policy.schedule, REFUND) and measure != LIFE_VALUE
    cdef Product product
    cdef Claims claims
    cdef Py_ssize_t row = 0
    cdef int i, count
    if not (payments and open_product(&product, payments, &valuer.memory) and (not refund or open_claims(&claims, &product))):
        failed(&request.findings, OUT_OF_MEMORY, 0)
        return
    while row < rows:
        count = min(rows - row, BLOCK)
        fill_product_values(&product, &claims if refund else NULL, book, measure, row, count, values, spare, &request.findings)
        for i in range(count):
            out[row + i] = price_from(book, measure, row + i, policy.schedule.period, values[i])
            # Sums of terms with both signs cannot tell a tiny value from none.
            if not (values[i] > 1e-9 and 0 < out[row + i] < INFINITY):
                if failed(&request.findings, FINE if read_policy(policy, book, row + i) else BAD_TERMS, row + i):
                    return
                if not value_policy(valuer, request, policy, NULL, NULL):
                    return
        row += count


cdef inline void value_rows(Valuer* valuer, Request* request, Py_ssize_t rows, bint many) noexcept nogil:
    """`many` says that the arguments are a batch, however few its rows."""
    cdef Policy first
    if many and rows and request.count == 1 and read_policy(&first, &valuer.book, 0):
        if is_one_product(&valuer.book, &first, request.measures[0]):
            value_product(valuer, request, rows, &first)
            return
    value_policies(valuer, request, rows, many)
