"""Entry points of the survival, discount and value kernels. Batch calls fill `out` and return a report."""

from libc.math cimport INFINITY, NAN, isfinite
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annuity_core._actuarial.discount cimport discount_at, packed_curve_size, write_curve
from annuity_core._actuarial.fast.anchors cimport BLOCK
from annuity_core._actuarial.fast.blocks cimport (
    Placed, Quotes, Shared, close_shared, copy_rows, fill_guaranteed_values, fill_life_values, note_unpaid_block,
    open_shared, place_block, price_block,
)
from annuity_core._actuarial.fast.totals cimport TOTALS_SIZE, add_by_year, adds_by_year, spread_totals
from annuity_core._actuarial.fast.yearly cimport collapses
from annuity_core._actuarial.guarantees cimport has_guarantee
from annuity_core._actuarial.measures cimport (
    CONVEXITY, DURATION, FACTOR, LIFE_VALUE, MODIFIED_DURATION, PAYOUT, RETURN_RATE, SHORTFALL, WORTH, Measure, Quote,
    fill_flows, measure_flows, measure_price, quoted_premium,
)
from annuity_core._actuarial.policy cimport (
    ContractColumns, Lives, Policy, bind_contract, bind_lives, lay_grids, life_value, note_unpaid_lives, open_policy,
    place_lives, read_terms, set_flat_rate,
)
from annuity_core._actuarial.survival cimport (
    MAX_YEARS, Grid, Life, expected_years, fill_survival, grid_from, note_outliving, packed_table_size, read_table,
    survival_to, write_table,
)
from annuity_core._common.columns cimport (
    BAD_TERMS, FINE, OUT_OF_MEMORY, OVERFLOWS, Buffer, Column, Fault, Report, bind, cell, copied, doubles, failed,
    no_news, padded, reserve, room_for, sized, told, unpacked,
)
from annuity_core._simd.lanes cimport LANES, SLACK, fill, load, store, vectors

MEASURES = {
    "life_value": LIFE_VALUE,
    "factor": FACTOR,
    "payout": PAYOUT,
    "worth": WORTH,
    "irr": RETURN_RATE,
    "duration": DURATION,
    "modified_duration": MODIFIED_DURATION,
    "convexity": CONVEXITY,
    "shortfall": SHORTFALL,
}

cdef struct Book:
    Policy policy
    Lives lives
    ContractColumns terms
    Column rate, payout, premium, load, estate_weight
    bint on_curve


def pack_table(q, double start_age, bint constant_force, bint closed):
    """The table as the kernels read it, and the age that every life on it must be below."""
    cdef Py_ssize_t ages
    cdef const double* rates = doubles(q, &ages)
    if not 0 < ages <= MAX_YEARS:
        raise ValueError(f"a table has 1 to {MAX_YEARS} ages")
    packed = room_for(packed_table_size(ages))
    write_table(rates, ages, start_age, constant_force, closed, <double*>unpacked(packed))
    return packed, read_table(unpacked(packed)).age_limit


def pack_curve(maturities, log_discounts):
    cdef Py_ssize_t count
    cdef const double* times = doubles(maturities, &count)
    packed = room_for(packed_curve_size(count))
    write_curve(times, sized(log_discounts, count), count, <double*>unpacked(packed))
    return packed


def survival(tuple life, years, out):
    cdef Py_ssize_t rows, row
    cdef double* results = doubles(out, &rows, True)
    cdef Report report = no_news()
    cdef Lives lives
    cdef Column span
    bind_lives(&lives, (life,), rows)
    bind(&span, years, rows)
    with nogil:
        for row in range(rows):
            if failed(&report, FINE if place_lives(&lives, row) and cell(&span, row) >= 0 else BAD_TERMS, row):
                break
            results[row] = survival_to(&lives.life[0], cell(&span, row))
    return told(&report)


def life_expectancy(tuple life, bint curtate, out):
    cdef Py_ssize_t rows, row
    cdef double* results = doubles(out, &rows, True)
    cdef double alive[MAX_YEARS + 2 + SLACK]
    cdef Report report = no_news()
    cdef Lives lives
    cdef Life* person = &lives.life[0]
    cdef Grid grid
    cdef int year
    bind_lives(&lives, (life,), rows)
    with nogil:
        for row in range(rows):
            if failed(&report, FINE if place_lives(&lives, row) else BAD_TERMS, row):
                break
            note_outliving(&report, person, row)
            results[row] = 0 if curtate else expected_years(person)
            if curtate:
                grid = grid_from(person, 1, 1)
                fill_survival(person, grid, 1, grid.dates, alive)
                for year in range(grid.dates):
                    results[row] += alive[year]
    return told(&report)


def discount(bytes curve, years, out):
    cdef Py_ssize_t rows, row
    cdef double* results = doubles(out, &rows, True)
    cdef const double* packed = unpacked(curve)
    cdef Report report = no_news()
    cdef Column span
    bind(&span, years, rows)
    with nogil:
        for row in range(rows):
            results[row] = discount_at(packed, cell(&span, row))
            if failed(&report, FINE if isfinite(results[row]) else OVERFLOWS, row):
                break
    return told(&report)


cdef int open_book(Book* book, tuple contract, tuple lives, object rate, tuple quote, Py_ssize_t rows) except -1:
    bind_contract(&book.policy.contract, &book.terms, contract, rows)
    bind_lives(&book.lives, lives, rows)
    book.on_curve = type(rate) is bytes
    bind(&book.rate, 0.0 if book.on_curve else rate, rows)
    bind(&book.payout, quote[0], rows)
    bind(&book.premium, quote[1], rows)
    bind(&book.load, quote[2], rows)
    bind(&book.estate_weight, quote[3], rows)
    book.policy.lives = &book.lives
    open_policy(&book.policy)
    if book.on_curve:
        book.policy.curve = unpacked(rate)
    return 0


cdef inline bint turn_to(Book* book, Py_ssize_t row, Quote* quote) noexcept nogil:
    if (row == 0 or book.terms.varies) and not read_terms(&book.policy, &book.terms, row):
        return False
    if not place_lives(&book.lives, row):
        return False
    if not book.on_curve:
        set_flat_rate(&book.policy, cell(&book.rate, row))
    lay_grids(&book.policy)
    quote.payout, quote.premium = cell(&book.payout, row), cell(&book.premium, row)
    quote.load, quote.estate_weight = cell(&book.load, row), cell(&book.estate_weight, row)
    return quote.payout >= 0 and 0 < quote.premium < INFINITY


cdef inline bint value_row(
    Book* book, Measure measure, Py_ssize_t row, double life, double* out, Report* report
) noexcept nogil:
    """By the sum over dates. `life` is the value of the life-contingent payments, or NaN if that is not yet known."""
    cdef Policy* policy = &book.policy
    cdef Quote quote
    cdef Fault fault
    if not turn_to(book, row, &quote):
        fault = BAD_TERMS
    elif measure > WORTH:
        fault = measure_flows(policy, measure, &quote, out + row)
    else:
        fault = measure_price(policy, measure, &quote, life if isfinite(life) else life_value(policy), out + row)
    if failed(report, fault if fault or isfinite(out[row]) else OVERFLOWS, row):
        return False
    note_unpaid_lives(report, policy, row)
    return True


cdef bint value_rows(
    Book* book, Measure measure, Py_ssize_t row, Py_ssize_t end, double* out, Report* report
) noexcept nogil:
    while row < end and value_row(book, measure, row, NAN, out, report):
        row += 1
    return row == end


cdef bint value_block(
    Book* book, Shared* shared, Measure measure, Py_ssize_t row, int count, double* out, Report* report
) noexcept nogil:
    """Whatever comes out other than positive is left to the sum over dates, which names any fault."""
    cdef Policy* policy = &book.policy
    cdef Placed placed[2]
    cdef Quotes quotes
    cdef Column in_full = Column(NULL, 1)
    cdef double lives[BLOCK]
    cdef double totals[BLOCK]
    cdef int i, who, frequency = policy.contract.frequency
    cdef bint guaranteed = has_guarantee(policy) and measure != LIFE_VALUE
    for who in range(book.lives.count):
        if not place_block(&placed[who], policy, who, row, count):
            return value_rows(book, measure, row, row + count, out, report)
    note_unpaid_block(report, policy, placed, row, count)
    copy_rows(&book.payout, row, count, quotes.payout)
    copy_rows(&book.premium, row, count, quotes.premium)
    copy_rows(&book.load, row, count, quotes.load)
    fill_life_values(shared, policy, placed, count, lives)
    if guaranteed and shared.ledger.block:
        copy_rows(&book.estate_weight if measure == WORTH else &in_full, row, count, quotes.estate_weight)
        fill_guaranteed_values(shared, policy, placed, &quotes, measure == WORTH, lives, count, totals)
    elif guaranteed:
        fill(totals, count, NAN)
    if price_block(measure, &quotes, frequency, &totals[0] if guaranteed else &lives[0], count, out + row):
        return True
    for i in range(count):
        if not (0 < out[row + i] < INFINITY or value_row(book, measure, row + i, lives[i], out, report)):
            return False
    return True


cdef void value_blocks(Book* book, Measure measure, Py_ssize_t rows, double* out, Report* report) noexcept nogil:
    cdef Shared shared
    cdef Quote quote
    cdef Py_ssize_t row = 0
    if not rows or failed(report, FINE if turn_to(book, 0, &quote) else BAD_TERMS, 0):
        return
    if not failed(report, FINE if open_shared(&shared, &book.policy) else OUT_OF_MEMORY, 0):
        while row < rows and value_block(book, &shared, measure, row, min(rows - row, BLOCK), out, report):
            row += BLOCK
    close_shared(&shared)


def value(Measure measure, tuple contract, tuple lives, rate, tuple quote, out):
    """`rate` is a packed curve or flat rates; `quote` is (payout, premium, load, estate_weight)."""
    cdef Py_ssize_t rows
    cdef double* results = doubles(out, &rows, True)
    cdef Report report = no_news()
    cdef Book book
    open_book(&book, contract, lives, rate, quote, rows)
    # The form of the arguments picks the method, never the number of rows, so chunking cannot change a result.
    cdef bint many_lives = book.lives.age[0].values or book.lives.hazard[0].values
    if book.lives.count == 2:
        many_lives = many_lives or book.lives.age[1].values or book.lives.hazard[1].values
    with nogil:
        if many_lives and not (book.terms.varies or book.rate.values) and measure <= WORTH and collapses(&book.policy):
            value_blocks(&book, measure, rows, results, &report)
        else:
            value_rows(&book, measure, 0, rows, results, &report)
    free(book.policy.block)
    return told(&report)


def value_one(Measure measure, tuple contract, tuple lives, rate, tuple quote):
    """`value` for plain floats, with no array to build. None where there is anything to report."""
    cdef Report report = no_news()
    cdef Book book
    cdef double result = 0
    open_book(&book, contract, lives, rate, quote, 1)
    value_rows(&book, measure, 0, 1, &result, &report)
    free(book.policy.block)
    return None if report.fault or report.lost > 0.001 else result


cdef inline bint turn_to_flows(Book* book, Py_ssize_t row, int* count, Report* report) noexcept nogil:
    cdef Quote quote
    cdef double premium = 0
    cdef Fault fault = quoted_premium(&book.policy, &quote, &premium) if turn_to(book, row, &quote) else BAD_TERMS
    if failed(report, fault if fault else fill_flows(&book.policy, premium, quote.estate_weight, count), row):
        return False
    note_unpaid_lives(report, &book.policy, row)
    return True


def flows(tuple contract, tuple lives, rate, tuple quote, int width, out):
    """A row per policy: its number of dates, then `width` expected payments per unit of the first, padded with 0."""
    cdef Py_ssize_t size, row
    cdef double* results = doubles(out, &size, True)
    cdef Py_ssize_t rows = size // (max(width, 0) + 1)
    cdef Report report = no_news()
    cdef Book book
    cdef int count = 0
    open_book(&book, contract, lives, rate, quote, rows)
    with nogil:
        for row in range(rows):
            if width < 0 or not turn_to_flows(&book, row, &count, &report):
                break
            results[0], count = count, min(count, width)
            memcpy(results + 1, book.policy.extra, count * sizeof(double))
            memset(results + 1 + count, 0, (width - count) * sizeof(double))
            results += 1 + width
    free(book.policy.block)
    return told(&report)


cdef int add_up_flows(Book* book, Py_ssize_t rows, double* by_year, double* total, Report* report) noexcept nogil:
    """Returns the number of dates."""
    cdef Policy* policy = &book.policy
    cdef Py_ssize_t row, i
    cdef int count = 0, longest = 0, longest_by_year = 0
    cdef double payout
    cdef Quote quote
    cdef bint yearly = rows and not book.terms.varies and turn_to(book, 0, &quote) and adds_by_year(policy)
    for row in range(rows):
        payout = cell(&book.payout, row)
        if yearly and turn_to(book, row, &quote) and add_by_year(policy, payout, by_year):
            longest_by_year = max(longest_by_year, policy.living_dates)
            note_unpaid_lives(report, policy, row)
            continue
        if not turn_to_flows(book, row, &count, report):
            return 0
        longest = max(longest, count)
        for i in range(vectors(count)):
            store(total + i * LANES, load(total + i * LANES) + payout * load(policy.extra + i * LANES))
    if longest_by_year:
        spread_totals(policy, by_year, longest_by_year, total)
    return max(longest, longest_by_year)


def total_flows(tuple contract, tuple lives, rate, tuple quote, Py_ssize_t rows):
    """A report, and as raw doubles the expected payments of all the rows together, by number of the date."""
    cdef Report report = no_news()
    cdef Book book
    cdef Buffer memory = Buffer(NULL, NULL, 0)
    cdef int count
    open_book(&book, contract, lives, rate, quote, rows)
    cdef double* by_year = reserve(&memory, TOTALS_SIZE + padded(book.policy.most_dates))
    try:
        if not by_year:
            raise MemoryError
        with nogil:
            fill(by_year, memory.size, 0)
            count = add_up_flows(&book, rows, by_year, by_year + TOTALS_SIZE, &report)
        return told(&report), copied(by_year + TOTALS_SIZE, count)
    finally:
        free(memory.block)
        free(book.policy.block)
