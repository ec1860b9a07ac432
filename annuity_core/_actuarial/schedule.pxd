# The one place where a contract's terms become a payment schedule: dates, amounts, the share that is due in each
# survival status, and what is paid on death. Everything else reads the schedule, and knows no contract term.
#
# Dates are evenly spaced from `first_date`. The first `lead` of them pay nothing, and are there because it matters who
# is alive on them: at the end of a deferral, or all through it where heirs are refunded at once.

from libc.math cimport INFINITY, exp2, log2

from annuity_core._actuarial.inputs cimport Terms
from annuity_core._actuarial.survival cimport MAX_YEARS, SAME_DATE
from annuity_core._common.columns cimport Column, bind, cell, sized
from annuity_core._simd.lanes cimport LANES, if_less, lane_numbers, splat, store, vec, vectors

cdef enum Feature:  # all that sets a schedule apart from payments on dates to whoever lives. A shortcut lists its own.
    CERTAIN = 1
    CASH_REFUND = 2
    INSTALMENT_REFUND = 4
    REFUND = 6
    APPORTIONED = 8  # the period of a death earns half its payment
    CONTINUOUS = 16  # amounts are yearly rates, paid from `start` until `end`
    ALIVE_AT_START = 32  # every life is taken to be alive at `start`
    FIRST_MUST_START = 64  # yet nothing is paid unless the first life really is

cdef enum:
    SAMPLES = 360  # dates a year, where they stand in for continuous payment

cdef struct Shares:  # of the payment
    double both
    double alone[2]

cdef struct Schedule:
    int features
    int frequency
    bint advance
    double period
    double start, certain_end, end  # of the deferral, the certain period and the term, in years from now
    double first_date, first_payment
    int lead, certain_dates, dates  # the last two include the first
    double first_amount, growth  # per unit of payout. `growth` is the factor from one year of payments to the next.
    const double* steps  # further factors by year, the last one held; or NULL
    int step_count
    Shares due

cdef struct Options:  # what the terms that seldom differ between rows come to
    int features
    bint advance, has_shares
    double revaluation
    const double* steps
    Shares shares

cdef struct TermColumns:
    int frequency
    double period
    Column deferral, term, certain, escalation, survivor, contingent
    Column advance, refund, revaluation, apportioned, deferral_mortality, both, first_alone, second_alone, steps
    const double* step_table
    int step_rows, step_count
    bint varies, options_vary
    Options options  # unless they vary


cdef inline Options options_in(const TermColumns* terms, Py_ssize_t row) noexcept nogil:
    cdef double refund = cell(&terms.refund, row), mortality = cell(&terms.deferral_mortality, row)
    cdef double pattern = cell(&terms.steps, row)
    cdef const double* steps = NULL
    if 0 <= pattern < terms.step_rows:
        steps = terms.step_table + <Py_ssize_t>pattern * terms.step_count
    return Options(
        features=CASH_REFUND * (refund == 1) | INSTALMENT_REFUND * (refund == 2) | CONTINUOUS * (terms.frequency == 0)
        | APPORTIONED * (cell(&terms.apportioned, row) > 0)
        | ALIVE_AT_START * (mortality > 0) | FIRST_MUST_START * (mortality == 1),
        advance=cell(&terms.advance, row) > 0 or not terms.frequency,
        has_shares=cell(&terms.both, row) >= 0,
        revaluation=cell(&terms.revaluation, row),
        steps=steps,
        shares=Shares(cell(&terms.both, row), [cell(&terms.first_alone, row), cell(&terms.second_alone, row)]),
    )


cdef inline int bind_terms(TermColumns* columns, Terms terms, object window) except -1:
    if not 0 <= terms.frequency <= 365:
        raise ValueError("frequency must be 0 to 365")
    columns.frequency, columns.period = terms.frequency, 1.0 / max(terms.frequency, 1)
    columns.step_rows = columns.step_count = 0
    if terms.step_table is not None:
        columns.step_rows, columns.step_count = terms.step_table.shape
        columns.step_table = sized(terms.step_table, columns.step_rows * columns.step_count)
    columns.options_vary = (
        bind(&columns.advance, terms.advance, window) | bind(&columns.refund, terms.refund, window)
        | bind(&columns.revaluation, terms.revaluation, window) | bind(&columns.apportioned, terms.apportioned, window)
        | bind(&columns.both, terms.both, window) | bind(&columns.first_alone, terms.first_alone, window)
        | bind(&columns.second_alone, terms.second_alone, window) | bind(&columns.steps, terms.steps, window)
        | bind(&columns.deferral_mortality, terms.deferral_mortality, window)
    )
    columns.varies = (
        bind(&columns.deferral, terms.deferral, window) | bind(&columns.term, terms.term, window)
        | bind(&columns.certain, terms.certain, window) | bind(&columns.escalation, terms.escalation, window)
        | bind(&columns.survivor, terms.survivor, window) | bind(&columns.contingent, terms.contingent, window)
        | columns.options_vary
    )
    if not columns.options_vary:
        columns.options = options_in(columns, 0)
    return 0


cdef inline bint has(const Schedule* schedule, int features) noexcept nogil:
    """Any of them."""
    return (schedule.features & features) != 0


cdef inline int most_dates(int frequency) noexcept nogil:
    return (MAX_YEARS + 1) * frequency + 2


cdef inline int dates_within(const Schedule* schedule, double years) noexcept nogil:
    """How many dates there are until so many `years` of payments have been made."""
    cdef double periods = years * schedule.frequency, slack = SAME_DATE * schedule.frequency
    periods += schedule.lead + (1 - slack if schedule.advance else slack)
    return <int>min(periods, <double>most_dates(schedule.frequency))


cdef inline void set_dates(Schedule* schedule, double deferral, double term, double certain) noexcept nogil:
    schedule.start, schedule.certain_end, schedule.end = deferral, deferral + certain, deferral + term
    schedule.first_payment = deferral if schedule.advance else deferral + schedule.period
    schedule.lead = (deferral > 0) & (not schedule.advance)
    if has(schedule, CASH_REFUND):
        schedule.lead = max(<int>((schedule.first_payment - SAME_DATE) * schedule.frequency), schedule.lead)
    schedule.first_date = schedule.first_payment - schedule.lead * schedule.period
    schedule.dates = dates_within(schedule, term)
    schedule.certain_dates = min(dates_within(schedule, certain), schedule.dates)


cdef inline void set_shares(
    Shares* due, const TermColumns* terms, const Options* options, Py_ssize_t row, bint couple
) noexcept nogil:
    """A single person is a first life alone."""
    if not couple:
        due.both = due.alone[0] = due.alone[1] = options.shares.alone[0] if options.has_shares else 1
    elif options.has_shares:
        due[0] = options.shares
    else:
        due.both, due.alone[1] = 1, cell(&terms.survivor, row)
        due.alone[0] = max(due.alone[1], cell(&terms.contingent, row))


cdef inline bint compile_schedule(
    Schedule* schedule, const TermColumns* terms, Py_ssize_t row, bint couple
) noexcept nogil:
    """False for terms that Python would have refused, and that would lead outside an array."""
    cdef double deferral = cell(&terms.deferral, row), certain = cell(&terms.certain, row)
    cdef double term = cell(&terms.term, row)
    cdef Options own
    cdef const Options* options = &terms.options
    if terms.options_vary:
        own, options = options_in(terms, row), &own
    schedule.growth = 1 + cell(&terms.escalation, row)
    set_shares(&schedule.due, terms, options, row, couple)
    if not (0 <= deferral <= MAX_YEARS and 0 <= term and 0 <= certain <= MAX_YEARS and 0 < schedule.growth <= 2):
        return False
    schedule.features, schedule.advance = options.features | CERTAIN * (certain > 0), options.advance
    schedule.frequency, schedule.period = max(terms.frequency, 1), terms.period
    set_dates(schedule, deferral, term, certain)
    schedule.first_amount = exp2(deferral * log2(1 + options.revaluation)) if deferral and options.revaluation else 1
    schedule.steps, schedule.step_count = options.steps, terms.step_count
    return least_share(&schedule.due) >= 0 and schedule.first_amount > 0


cdef inline Schedule sampled(Schedule schedule) noexcept nogil:
    """Continuous payment on daily dates, for the questions that go by the date of death."""
    schedule.features = schedule.features & ~CONTINUOUS | APPORTIONED
    schedule.frequency, schedule.period, schedule.advance = SAMPLES, 1.0 / SAMPLES, False
    schedule.first_amount *= schedule.period
    set_dates(&schedule, schedule.start, schedule.end - schedule.start, schedule.certain_end - schedule.start)
    return schedule


cdef inline Schedule level_for_life(Schedule schedule) noexcept nogil:
    """An immediate annuity of 1, with this schedule's timing and shares."""
    schedule.features, schedule.first_amount, schedule.growth, schedule.steps = 0, 1, 1, NULL
    set_dates(&schedule, 0, INFINITY, 0)
    return schedule


cdef inline bint is_level(const Schedule* schedule) noexcept nogil:
    return schedule.growth == 1 and not schedule.steps


cdef inline double least_share(const Shares* due) noexcept nogil:
    return min(due.both, due.alone[0], due.alone[1])


cdef inline bint share_changes(const Shares* due) noexcept nogil:
    return due.alone[0] != due.both or due.alone[1] != due.both


cdef inline Shares certain_top_up(Shares due) noexcept nogil:
    """A certain period raises every share to 1. So beyond what is due, it pays 1 plus these shares."""
    return Shares(-min(due.both, 1.0), [-min(due.alone[0], 1.0), -min(due.alone[1], 1.0)])


cdef inline void fill_yearly_amounts(const Schedule* schedule, double first, int years, double* out) noexcept nogil:
    """The amount of each payment, by year of payments."""
    cdef vec amounts = splat(first)
    cdef double stride = 1
    cdef int year
    for year in range(LANES):
        amounts *= if_less(splat(year), lane_numbers(), splat(schedule.growth), splat(1))
        stride *= schedule.growth
    for year in range(vectors(years)):
        store(out + year * LANES, amounts)
        amounts *= stride
    for year in range(vectors(years) * LANES if schedule.steps else 0):
        out[year] *= schedule.steps[min(year, schedule.step_count - 1)]
