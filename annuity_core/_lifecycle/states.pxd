# What the dynamic programme knows of each date before it starts. Date d falls d periods after the purchase, so in
# arrears date 0 has no consumption. The last date is the first on which nobody lives.
#
# A household is of kind 0 while all its members live, and of kind 1 + who once only `who` does. Its status is its
# kind, unless the estate is owed a refund that depends on when the payment dropped. Then there are several
# widowhoods, and status 1 + 2 k + who began after k whole payments.

from libc.math cimport exp2, log2, pow
from libc.string cimport memset

from annuity_core._actuarial.guarantees cimport dates_to_return, payment_drops
from annuity_core._actuarial.policy cimport CASH, INSTALMENT, Contract, Policy, need_amounts, need_discounts
from annuity_core._actuarial.survival cimport MAX_YEARS
from annuity_core._common.columns cimport (
    ENDLESS_REFUND, FINE, NOTHING_TO_LEAVE, NOTHING_TO_LIVE_ON, OUT_OF_MEMORY, Buffer, Fault, padded, reserve,
)
from annuity_core._lifecycle.household cimport Given, Household
from annuity_core._simd.lanes cimport fill

cdef struct Day:  # of one kind on one date
    double now  # the weight on this date's felicity; 0 if the kind cannot occur
    double later  # the weights on all later felicities, bequests included
    double same  # chances since the day before: no death, no survivor, or only this spouse left
    double ends
    double widowed[2]
    double payment  # per unit of premium
    double pension

cdef enum:
    DAY_SIZE = 8

cdef struct Calendar:
    int last
    int frequency
    int kinds
    int widowhoods
    int first_consumption
    int first_payment
    double patience
    double interest
    double bequest
    Day* days  # by date, then kind
    double* estates  # by date, then the status before it: guarantees owed on the last death, per unit of premium
    Buffer memory


cdef inline int kind_of(int status) noexcept nogil:
    return 1 + (status - 1) % 2 if status else 0


cdef inline Day* day_of(const Calendar* calendar, int date, int status) noexcept nogil:
    return calendar.days + date * calendar.kinds + kind_of(status)


cdef inline int all_statuses(const Calendar* calendar) noexcept nogil:
    return 1 + 2 * calendar.widowhoods


cdef inline int widowed_on(const Calendar* calendar, int date, int who) noexcept nogil:
    """The status of a spouse who is first alone on `date`."""
    return 1 + 2 * min(max(date - calendar.first_payment, 0), calendar.widowhoods - 1) + who


cdef inline int statuses_on(const Calendar* calendar, int date) noexcept nogil:
    return widowed_on(calendar, date, 1) + 1 if date and calendar.widowhoods else 1


cdef inline void fill_day(Calendar* calendar, Household* home, int date) noexcept nogil:
    cdef const Contract* contract = &home.bought.contract
    cdef Day* days = day_of(calendar, date, 0)
    cdef int index = date - calendar.first_consumption, who
    cdef double alive[2]
    cdef double stays[2]
    cdef double payment = home.schedule[index] / home.price if 0 <= index < home.dates else 0
    alive[1] = stays[1] = 1
    for who in range(home.buyers.count):
        alive[who] = home.own.alive[who][index] if index < home.dates else 0
        stays[who] = min(alive[who] / home.own.alive[who][index - 1], 1.0) if date and alive[who] else 0
    memset(days, 0, calendar.kinds * sizeof(Day))
    days.now = 1 if index >= 0 and alive[0] and alive[1] else 0
    days.same, days.ends = stays[0] * stays[1], 1 - stays[0]
    days.payment, days.pension = payment, home.pension_payment if index >= 0 else 0
    if calendar.kinds == 1:
        return
    days.ends *= 1 - stays[1]
    for who in range(2):
        days.widowed[who] = stays[who] * (1 - stays[1 - who])
        days[1 + who].now = 1 if date and alive[who] else 0
        days[1 + who].same, days[1 + who].ends = stays[who], 1 - stays[who]
        days[1 + who].pension = days.pension * contract.widowed[who]
        days[1 + who].payment = payment
        if date - calendar.first_payment >= contract.certain_dates:
            days[1 + who].payment *= contract.widowed[who]


cdef inline void fill_weights_ahead(Calendar* calendar, double together) noexcept nogil:
    cdef int date, kind, who
    cdef Day* today
    cdef Day* after
    cdef double later
    for date in range(calendar.last - 1, -1, -1):
        today, after = day_of(calendar, date, 0), day_of(calendar, date + 1, 0)
        today.now *= together
        for kind in range(calendar.kinds):
            later = after[kind].same * (after[kind].now + after[kind].later) + after[kind].ends * calendar.bequest
            for who in range(calendar.kinds - 1):
                later += after[kind].widowed[who] * (after[1 + who].now + after[1 + who].later)
            today[kind].later = calendar.patience * later if today[kind].now or date + kind == 0 else 0


cdef inline double commuted(Policy* policy, int start, double owed) noexcept nogil:
    """The value at purchase of whole payments from number `start` on, until `owed` or the term runs out."""
    cdef double value = 0
    cdef int date = start
    while owed > 0 and date < min(policy.amounts_ready, policy.discounts_ready, policy.contract.term_dates):
        value += min(owed, policy.amount[date]) * policy.discount[date]
        owed -= policy.amount[date]
        date += 1
    return value


cdef inline double guarantees_owed(const Calendar* calendar, Household* home, int date, int status) noexcept nogil:
    """In first payments, discounted to the purchase at the pricing rate."""
    cdef Policy* policy = &home.bought
    cdef const Contract* contract = &policy.contract
    cdef int made = max(date - calendar.first_payment, 0), whole = made
    if not contract.refund:
        if date <= home.deferred_dates or made >= contract.certain_dates:
            return 0
        return commuted(policy, made, policy.paid[contract.certain_dates] - policy.paid[made])
    if made >= contract.term_dates:
        return 0
    if status and calendar.widowhoods > 1:
        whole = min((status - 1) // 2, made)
    cdef double share = contract.widowed[(status - 1) % 2] if status else 1
    cdef double owed = home.price - policy.paid[whole] - share * (policy.paid[made] - policy.paid[whole])
    return max(owed, 0.0) * policy.discount[made] if contract.refund == CASH else commuted(policy, made, owed)


cdef inline Fault fill_estates(Calendar* calendar, Household* home) noexcept nogil:
    cdef Policy* policy = &home.bought
    cdef int date, status, statuses = all_statuses(calendar), count = policy.contract.certain_dates
    cdef double growth = log2(home.given.growth * (1 + home.given.pricing_rate)) + home.chain.mean_growth, rolled_up
    fill(calendar.estates, (calendar.last + 1) * statuses, 0)
    if not (calendar.bequest and (count or policy.contract.refund)):
        return FINE
    if policy.contract.refund == INSTALMENT:
        count = dates_to_return(policy, home.price)
        if min(count, policy.contract.term_dates) > MAX_YEARS * calendar.frequency:
            return ENDLESS_REFUND
        count += calendar.last
    count = min(max(count, calendar.last + 1), policy.most_dates)
    need_amounts(policy, count)
    need_discounts(policy, count)
    for date in range(1, calendar.last + 1):
        rolled_up = exp2(growth * date / calendar.frequency) / home.price
        for status in range(statuses_on(calendar, date - 1)):
            calendar.estates[date * statuses + status] = rolled_up * guarantees_owed(calendar, home, date, status)
    return FINE


cdef inline Fault lay_calendar(Calendar* calendar, Household* home) noexcept nogil:
    cdef const Contract* contract = &home.bought.contract
    cdef const Given* given = &home.given
    cdef bint couple = home.buyers.count == 2
    cdef int date
    calendar.frequency, calendar.first_consumption = contract.frequency, 0 if contract.advance else 1
    calendar.last = calendar.first_consumption + home.dates
    calendar.first_payment = calendar.first_consumption + home.deferred_dates
    calendar.kinds, calendar.widowhoods = 3 if couple else 1, 1 if couple else 0
    calendar.patience = exp2(home.log_patience)
    calendar.interest = pow(1 + given.real_rate, 1.0 / contract.frequency)
    # A year of consumption c gives u(c), whatever the number of dates it is spread over.
    calendar.bequest = given.bequest * pow(contract.frequency, given.aversion)
    if given.bequest and contract.refund and payment_drops(&home.bought):
        calendar.widowhoods = min(dates_to_return(&home.bought, home.price), home.dates) + 1
    cdef Py_ssize_t days = (calendar.last + 1) * calendar.kinds * DAY_SIZE
    cdef double* memory = reserve(&calendar.memory, days + padded((calendar.last + 1) * all_statuses(calendar)))
    if not memory:
        return OUT_OF_MEMORY
    calendar.days, calendar.estates = <Day*>memory, memory + days
    for date in range(calendar.last + 1):
        fill_day(calendar, home, date)
    fill_weights_ahead(calendar, 2 * pow((1 + given.jointness) / 2, 1 - given.aversion) if couple else 1)
    return fill_estates(calendar, home)


cdef inline Fault destitution(const Calendar* calendar, const Household* home, double premium) noexcept nogil:
    """Whether a household without savings may meet its first date, or its death, with nothing."""
    cdef Day* first = day_of(calendar, calendar.first_consumption, 0)
    cdef int kind
    for kind in range(calendar.kinds):
        if first[kind].now and (kind == 0 or first.widowed[kind - 1]):
            if not first[kind].pension + premium * first[kind].payment > 0:
                return NOTHING_TO_LIVE_ON
    # Below this risk aversion an empty estate has a utility that the floor on amounts does not disturb.
    if calendar.bequest and calendar.first_consumption and first.ends and home.given.aversion > 0.95:
        if not home.given.shift + premium * calendar.estates[all_statuses(calendar)] > 0:
            return NOTHING_TO_LEAVE
    return FINE
