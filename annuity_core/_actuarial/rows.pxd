# Measures for every row of a batch, each by the quickest routine that serves it.
#
# One policy is a long chain of steps that each wait for the last. So each step runs over a few rows before the next
# does, and the processor overlaps them.

from libc.math cimport INFINITY, NAN, isfinite, isnan
from libc.string cimport memset

from annuity_core._actuarial.discount cimport FIRST_RESPONSE, LOG_DISCOUNT, TIME
from annuity_core._actuarial.fast.by_year cimport ByYear, Plan, make_plan, open_by_year, scale_members, value_by_year
from annuity_core._actuarial.fast.one_product cimport (
    Product, is_one_product, open_product, value_by_birthday, value_by_series,
)
from annuity_core._actuarial.fast.single_refunds cimport Claims, open_claims, value_with_refund
from annuity_core._actuarial.fast.year_sums cimport ROW
from annuity_core._actuarial.measures cimport (
    CONVEXITY, DURATION, LIFE_VALUE, MODIFIED_DURATION, PAYOUT, PRESENT_VALUE, WORTH, Measure, Valuer, Values, evaluate,
    payments_of, price_from, quoted_premium, settle_price,
)
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.policies cimport Book, Policy, note_unpaid_lives, read_life, read_policy
from annuity_core._actuarial.schedule cimport REFUND, Schedule, has
from annuity_core._actuarial.survival cimport MAX_YEARS, Grid, Life, alive_now, fill_survivors, grid_from
from annuity_core._common.columns cimport cell
from annuity_core._common.report cimport BAD_TERMS, FINE, OUT_OF_MEMORY, Fault, Findings, failed, no_findings
from annuity_core._common.workspace cimport take
from annuity_core._simd.lanes cimport SLACK, at_least, at_most, fill, first_lane, splat

cdef enum:
    BLOCK = 8
    SORTED = 1024
    KINDS = 256
    MOST_MEASURES = 16

cdef struct Request:
    int count
    unsigned wants  # a bit for each measure
    Measure measures[MOST_MEASURES]
    double* results[MOST_MEASURES]
    unsigned char* faults[MOST_MEASURES]  # NULL to stop at the first
    Findings findings


cdef inline void settle(Request* request, int number, Py_ssize_t row, Fault fault) noexcept nogil:
    if request.faults[number] and fault != OUT_OF_MEMORY and fault != BAD_TERMS:
        request.results[number][row], request.faults[number][row] = NAN, fault
    elif not request.findings.fault or row < request.findings.row:
        failed(&request.findings, fault, row)


cdef inline void note_results(
    Valuer* valuer, Request* request, const Policy* policy, Values known, const double* durations
) noexcept nogil:
    """The general routine does whatever a shortcut has left."""
    cdef Measure measure
    cdef Fault fault = FINE
    cdef double* out
    cdef int i
    for i in range(request.count):
        measure, out = request.measures[i], request.results[i] + policy.row
        if measure <= PRESENT_VALUE and not (isnan(known.life) or has(&policy.schedule, REFUND)):
            fault = settle_price(&valuer.book, policy, known, measure, out)
        elif durations and DURATION <= measure <= MODIFIED_DURATION and isfinite(durations[<int>measure - DURATION]):
            fault, out[0] = FINE, durations[<int>measure - DURATION]
        else:
            fault = evaluate(valuer, policy, &known, measure, out)
        if fault:
            settle(request, i, policy.row, fault)


cdef inline void value_policy(Valuer* valuer, Request* request, const Policy* policy) noexcept nogil:
    note_results(valuer, request, policy, Values(NAN, NAN), NULL)
    note_unpaid_lives(&request.findings, &policy.schedule, policy.life, policy.lives, policy.row)


cdef inline void value_planned(
    Valuer* valuer, Request* request, const Policy* policy, ByYear* shared, Plan* plan
) noexcept nogil:
    cdef Values known = Values(NAN, NAN)
    cdef double durations[2]
    cdef int i, timed = 0 if has(&policy.schedule, REFUND) else request.wants >> DURATION & 3
    if not timed:
        known = value_by_year(shared, &valuer.book, policy, plan, LOG_DISCOUNT, NULL)
    for i in range(2 if timed else 0):
        durations[i] = NAN
        if timed >> i & 1:
            known = value_by_year(shared, &valuer.book, policy, plan, FIRST_RESPONSE if i else TIME, durations + i)
    note_results(valuer, request, policy, known, &durations[0] if timed else NULL)
    if not plan.outliving < 5e-4:
        note_unpaid_lives(&request.findings, &policy.schedule, policy.life, policy.lives, policy.row)


cdef inline void sort_by_kind(const Book* book, Py_ssize_t row, int count, Py_ssize_t* order) noexcept nogil:
    """Like policies take the same branches, so the processor foresees them. No result depends on the order."""
    cdef int kinds[SORTED]
    cdef int starts[KINDS + 1]
    cdef int i, kind
    cdef bint couple = False
    cdef double age
    memset(starts, 0, sizeof(starts))
    for i in range(count):
        age = cell(&book.lives[0].age, row + i) + cell(&book.terms.deferral, row + i)
        if book.has_spouses:
            couple = cell(&book.lives[1].table, row + i) >= 0
        kind = 4 * couple + 2 * (cell(&book.terms.deferral, row + i) > 0) + (cell(&book.terms.certain, row + i) > 0)
        kinds[i] = kind * (KINDS // 8) + <int>first_lane(at_most(splat(127), at_least(splat(0), splat(age)))) // 4
        starts[kinds[i] + 1] += 1
    for i in range(KINDS):
        starts[i + 1] += starts[i]
    for i in range(count):
        order[starts[kinds[i]]] = row + i
        starts[kinds[i]] += 1


cdef inline void value_policies(Valuer* valuer, Request* request, Py_ssize_t rows, bint many) noexcept nogil:
    cdef Py_ssize_t order[SORTED]
    cdef Policy policies[BLOCK]
    cdef Plan plans[BLOCK]
    cdef bint planned[BLOCK]
    cdef ByYear shared
    cdef Py_ssize_t row = 0
    cdef int i, count
    cdef double* spare = take(&valuer.memory, (BLOCK if many else 1) * 4 * ROW)
    cdef double* room
    cdef bint any_line = request.wants >> MODIFIED_DURATION & 1
    cdef bint by_year = request.wants % (1 << CONVEXITY) and open_by_year(&shared, &valuer.book, &valuer.memory, many)
    while row < rows and (row % SORTED or not request.findings.fault):
        if row % SORTED == 0:
            sort_by_kind(&valuer.book, row, min(rows - row, SORTED), order)
        count = 0
        for i in range(min(rows - row, BLOCK)):
            if read_policy(&policies[count], &valuer.book, order[row % SORTED + i]):
                count += 1
            else:
                settle(request, 0, order[row % SORTED + i], BAD_TERMS)
        for i in range(count):
            room = spare + i * 4 * ROW
            planned[i] = by_year and (
                make_plan(&shared, &valuer.book, policies + i, plans + i, &valuer.memory, room, any_line, True)
                if policies[i].lives == 2 else
                make_plan(&shared, &valuer.book, policies + i, plans + i, &valuer.memory, room, any_line, False)
            )
        for i in range(count):
            if planned[i]:
                scale_members(policies + i, plans + i)
        for i in range(count):
            if planned[i]:
                value_planned(valuer, request, policies + i, &shared, plans + i)
            else:
                value_policy(valuer, request, policies + i)
        row += BLOCK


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
    while row < rows and not request.findings.fault:
        count = min(rows - row, BLOCK)
        fill_product_values(&product, &claims if refund else NULL, book, measure, row, count, values, spare, &request.findings)
        for i in range(count):
            out[row + i] = price_from(book, measure, row + i, policy.schedule.period, values[i])
            # Sums of terms with both signs cannot tell a tiny value from none.
            if not (values[i] > 1e-9 and 0 < out[row + i] < INFINITY):
                if read_policy(policy, book, row + i):
                    value_policy(valuer, request, policy)
                else:
                    settle(request, 0, row + i, BAD_TERMS)
        row += count


cdef inline void value_rows(Valuer* valuer, Request* request, Py_ssize_t rows, bint many) noexcept nogil:
    """`many` says that the arguments are a batch, however few its rows."""
    cdef Policy first
    cdef int i
    request.wants, request.findings = 0, no_findings()
    for i in range(request.count):
        request.wants |= 1 << request.measures[i]
    if many and rows and request.count == 1 and read_policy(&first, &valuer.book, 0):
        if is_one_product(&valuer.book, &first, request.measures[0]):
            value_product(valuer, request, rows, &first)
            return
    value_policies(valuer, request, rows, many)
