# What one payment schedule means to a household that decides once a year: for each date and status, its income and what
# it would leave to an estate on the next date. Amounts are real, per unit of payout and of the contract's index.
#
# A payment is a claim that depends on who is alive at some time, and counts on the date at or before that time. An
# apportioned payment is two half claims, at the two ends of its period. A guarantee takes a death to be equally likely
# at any time in its year.

from libc.math cimport exp, pow

from annuity_core._actuarial.discount cimport fill_discounts
from annuity_core._actuarial.payments cimport Payments, need_amounts, need_discounts, need_times
from annuity_core._actuarial.refunds cimport commuted
from annuity_core._actuarial.schedule cimport (
    APPORTIONED, CASH_REFUND, CERTAIN, REFUND, Schedule, Shares, certain_top_up, has,
)
from annuity_core._actuarial.survival cimport SAME_DATE, Life, survival_to
from annuity_core._common.workspace cimport Workspace
from annuity_core._simd.lanes cimport fill, first_reaching

cdef struct Flows:
    int dates, statuses, rows, outcomes
    int annuitants
    Life life[2]  # this and the next two are of the annuitants
    const double* survival[2]
    int healths[2]
    int column[2]  # of the annuitants' health in `status`
    const double* status  # three numbers for each
    const double* chances
    const double* surprises
    double trend, premium
    Payments real, priced  # discounted at the real rate, and at that of commutation
    double* real_discount  # this and the next three are by date
    double* priced_discount
    double* received  # whole payments, before a death in the year that ends on that date
    double* guaranteed  # the value of the certain period's payments from that date on
    double* worth  # of the claim in hand, by row
    double* incomes  # by date, status and row
    double* estates  # by date and status
    Workspace memory

cdef struct Mortality:  # of one annuitant, up to a time within a year
    double into_year
    double share  # of the year's deaths on the life's own table
    bint constant_force


cdef inline Mortality mortality_until(const Life* life, int date, double time) noexcept nogil:
    if time - date < SAME_DATE:
        return Mortality(0, 0, False)
    cdef double start = survival_to(life, date), end = survival_to(life, date + 1)
    cdef double share = (start - survival_to(life, time)) / (start - end) if start > end else time - date
    return Mortality(time - date, share, life.table.constant_force and end > 0 and life.position == life.birthday)


cdef inline int health_of(const Flows* flows, int status, int who) noexcept nogil:
    return <int>flows.status[3 * status + flows.column[who]] if who < flows.annuitants else -1


cdef inline int since_of(const Flows* flows, int status) noexcept nogil:
    """The date on which a spouse was first alone."""
    return <int>flows.status[3 * status + 2]


cdef inline double still_alive(
    const Flows* flows, const Mortality* until, int date, int status, int who
) noexcept nogil:
    cdef int health = health_of(flows, status, who)
    if health < 0:
        return 0
    cdef double year = flows.survival[who][date * flows.healths[who] + health]
    return pow(year, until[who].into_year) if until[who].constant_force else 1 - until[who].share * (1 - year)


cdef inline double share_due(Shares due, double first, double second) noexcept nogil:
    return first * (due.both * second + due.alone[0] * (1 - second)) + due.alone[1] * second * (1 - first)


cdef inline bint annuitant_lives(const Flows* flows, int status) noexcept nogil:
    return health_of(flows, status, 0) >= 0 or health_of(flows, status, 1) >= 0


cdef inline double outlived(double time, double found_dead) noexcept nogil:
    """The chance that a death in the year before `found_dead` came after `time`."""
    return min(max(found_dead - time, 0.0), 1.0)


cdef inline double chance_of_start(
    const Flows* flows, const Mortality* until_start, int date, int status
) noexcept nogil:
    """That an annuitant reached the end of the deferral."""
    if not annuitant_lives(flows, status):
        return outlived(flows.real.schedule.start, since_of(flows, status))
    cdef double first = still_alive(flows, until_start, date, status, 0)
    return first + (1 - first) * still_alive(flows, until_start, date, status, 1)


cdef inline void fill_claim_worth(Flows* flows, int date, double paid, double amount) noexcept nogil:
    """`amount` is discounted to today. Until it is `paid`, the index moves as each row expects."""
    cdef int row, outcome
    cdef double growth
    cdef const double* chances = flows.chances + (0 if date else flows.rows * flows.outcomes)
    amount *= exp(flows.trend * paid) / flows.real_discount[date]
    if flows.outcomes == 1 or paid - date < SAME_DATE:
        fill(flows.worth, flows.rows, amount)
        return
    fill(flows.worth, flows.rows, 0)
    for outcome in range(flows.outcomes):
        growth = amount * exp(flows.surprises[outcome] * (paid - date))
        for row in range(flows.rows):
            flows.worth[row] += growth * chances[(row * flows.outcomes if date else 0) + outcome]


cdef inline void add_claim(Flows* flows, int payment, double time, double part) noexcept nogil:
    cdef const Schedule* schedule = &flows.real.schedule
    cdef int who, status, row, date = <int>(time + SAME_DATE)
    cdef double first, second, share, amount = part * flows.real.amount[payment]
    cdef bint certain = payment < schedule.certain_dates
    cdef Mortality until[2]
    cdef Mortality until_start[2]
    if certain:
        flows.guaranteed[min(date, flows.dates)] += amount * flows.priced.discount[payment]
    if date >= flows.dates:
        return
    flows.received[date + 1] += amount * outlived(time, date + 1)
    flows.received[date + 2] += amount * (1 - outlived(time, date + 1))
    for who in range(flows.annuitants):
        until[who] = mortality_until(&flows.life[who], date, time)
        until_start[who] = mortality_until(&flows.life[who], date, schedule.start)
    fill_claim_worth(flows, date, flows.real.time[payment], amount * flows.real.discount[payment])
    for status in range(flows.statuses):
        first, second = still_alive(flows, until, date, status, 0), still_alive(flows, until, date, status, 1)
        share = share_due(schedule.due, first, second)
        if certain:
            share += chance_of_start(flows, until_start, date, status)
            share += share_due(certain_top_up(schedule.due), first, second)
        for row in range(flows.rows):
            flows.incomes[(<Py_ssize_t>date * flows.statuses + status) * flows.rows + row] += share * flows.worth[row]


cdef inline double refund_on(const Flows* flows, int date, double received) noexcept nogil:
    """For a last death in the year that ends on `date`. Nothing is refunded after the last payment."""
    cdef const Schedule* schedule = &flows.real.schedule
    cdef double owed = max(flows.premium - received, 0.0)
    cdef double in_term = 1 - outlived(schedule.first_date + (schedule.dates - 1) * schedule.period, date)
    if has(schedule, CASH_REFUND):
        return in_term * owed
    cdef int unpaid = first_reaching(flows.real.time, 0, flows.real.times_ready, date - SAME_DATE)
    return commuted(&flows.priced, unpaid, owed) / flows.priced_discount[date]


cdef inline double left_behind(const Flows* flows, int date, int status) noexcept nogil:
    """By a household of `status` whose last death is in the year that ends on `date`."""
    cdef const Schedule* schedule = &flows.real.schedule
    cdef int since = since_of(flows, status), who = health_of(flows, status, 0) < 0
    cdef double share = schedule.due.both
    if has(schedule, CERTAIN):
        share = outlived(schedule.start, date if annuitant_lives(flows, status) else since)
        return share * flows.guaranteed[date] / flows.priced_discount[date]
    if not annuitant_lives(flows, status):
        return 0
    if health_of(flows, status, 1 - who) < 0:
        share = schedule.due.alone[who]
    return refund_on(flows, date, share * flows.received[date] + (schedule.due.both - share) * flows.received[since])


cdef inline void add_guarantees(Flows* flows) noexcept nogil:
    """A refund goes to a spouse who outlives the annuitant, and otherwise to the estate."""
    cdef int date, status, row
    cdef Py_ssize_t at
    cdef double refund
    for date in range(flows.dates):
        flows.received[date + 1] += flows.received[date]
        flows.guaranteed[flows.dates - 1 - date] += flows.guaranteed[flows.dates - date]
    for date in range(flows.dates):
        for status in range(flows.statuses):
            at = <Py_ssize_t>date * flows.statuses + status
            flows.estates[at] = exp(flows.trend * (date + 1)) * left_behind(flows, date + 1, status)
            if has(&flows.real.schedule, CERTAIN) or annuitant_lives(flows, status) or since_of(flows, status) != date:
                continue
            refund = exp(flows.trend * date) * refund_on(flows, date, flows.received[date])
            for row in range(flows.rows):
                flows.incomes[at * flows.rows + row] += refund


cdef inline void fill_flows(Flows* flows) noexcept nogil:
    """The payments have their schedule and curves, and everything that is summed starts at 0."""
    cdef const Schedule* schedule = &flows.real.schedule
    cdef bint guaranteed = has(schedule, CERTAIN | REFUND)
    cdef int payment, count = min(schedule.dates, flows.real.capacity - 2)
    if not guaranteed:
        count = min(count, max(<int>((flows.dates - schedule.first_date) * schedule.frequency) + 2, 0))
    need_times(&flows.real, count)
    need_amounts(&flows.real, count)
    need_discounts(&flows.real, count)
    fill_discounts(flows.real.curve, 0, 1, flows.dates + 1, flows.real_discount)
    if guaranteed:
        need_amounts(&flows.priced, count)
        need_discounts(&flows.priced, count)
        fill_discounts(flows.priced.curve, 0, 1, flows.dates + 1, flows.priced_discount)
    for payment in range(schedule.lead, count):
        if has(schedule, APPORTIONED):
            add_claim(flows, payment, flows.real.time[payment] - schedule.period, 0.5)
        add_claim(flows, payment, flows.real.time[payment], 0.5 if has(schedule, APPORTIONED) else 1)
    if guaranteed:
        add_guarantees(flows)
