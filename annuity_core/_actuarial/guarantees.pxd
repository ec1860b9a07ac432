# What certain periods and refunds pay beyond the life-contingent amount. `premium` is in first payments.
#
# A life "sees" k dates if it dies between payment dates k - 1 and k. If one spouse sees i dates and the other n >= i,
# with the share s paid to the survivor, they receive paid[i] + s (paid[n] - paid[i]).

from libc.math cimport NAN, ceil

from annuity_core._actuarial.policy cimport (
    CASH, INSTALMENT, NO_REFUND, Contract, Policy, Refund, need_alive, need_amounts, need_discounts,
)
from annuity_core._actuarial.survival cimport MAX_YEARS, survival_to
from annuity_core._simd.lanes cimport LANES, at_least, at_most, dot, fill, load, splat, store, vec, vectors


cdef inline bint has_guarantee(const Policy* policy) noexcept nogil:
    return policy.contract.refund != NO_REFUND or policy.contract.certain_dates > 0


cdef inline bint payment_drops(const Policy* policy) noexcept nogil:
    return policy.lives.count == 2 and min(policy.contract.widowed[0], policy.contract.widowed[1]) < 1


cdef inline double reaches_deferral(const Policy* policy) noexcept nogil:
    cdef double anyone = 0
    cdef int who
    if policy.contract.deferral == 0:
        return 1
    for who in range(policy.lives.count):
        anyone += (1 - anyone) * survival_to(&policy.lives.life[who], policy.contract.deferral)
    return anyone


cdef inline int dates_to_return(const Policy* policy, double total) noexcept nogil:
    """How many whole payments it takes to pay `total`; one more than `most_dates` if it takes longer."""
    cdef int frequency = policy.contract.frequency, dates = 0
    cdef double amount = 1
    if policy.contract.escalation:
        while total > amount * frequency and dates <= policy.most_dates:
            total -= amount * frequency
            amount *= 1 + policy.contract.escalation
            dates += frequency
        total /= amount
    return <int>min(dates + ceil(total), policy.most_dates + 1.0)


cdef inline int refund_dates(Policy* policy, double premium) noexcept nogil:
    """The dates on which a refund may be paid, or -1 if they run past the longest horizon."""
    cdef Contract* contract = &policy.contract
    cdef double least_share = min(contract.widowed[0], contract.widowed[1]), widowhood
    cdef int count
    if not payment_drops(policy):
        count = dates_to_return(policy, premium)
    elif contract.refund == CASH:
        count = dates_to_return(policy, premium / least_share) if least_share else policy.most_dates
    else:
        need_amounts(policy, policy.living_dates)
        widowhood = policy.paid[policy.living_dates]
        if least_share * widowhood > premium:
            widowhood = premium / least_share
        count = dates_to_return(policy, premium + (1 - least_share) * widowhood)
    if contract.refund == CASH:
        count = min(count, policy.living_dates + 1)
    count = min(count, contract.term_dates)
    return -1 if contract.refund == INSTALMENT and count > MAX_YEARS * contract.frequency else count


cdef inline void fill_certain(Policy* policy, int count) noexcept nogil:
    cdef double reached = reaches_deferral(policy)
    cdef Py_ssize_t i
    cdef vec unpaid
    for i in range(vectors(count)):
        unpaid = at_least(reached - load(policy.share + i * LANES), splat(0))
        store(policy.extra + i * LANES, load(policy.amount + i * LANES) * unpaid)


cdef inline void fill_refund(Policy* policy, double premium, int count) noexcept nogil:
    """Where the payment never drops, only the last death matters."""
    cdef Py_ssize_t i, date
    cdef vec owed, anyone
    cdef bint cash = policy.contract.refund == CASH
    for i in range(vectors(count)):
        date = i * LANES
        owed, anyone = at_least(premium - load(policy.paid + date), splat(0)), load(policy.anyone + date)
        if cash:
            store(policy.extra + date, (load(policy.anyone + date - 1) - anyone) * owed)
        else:
            store(policy.extra + date, (1.0 - anyone) * at_most(owed, load(policy.amount + date)))


cdef inline void add_cash_after(Policy* policy, int last, double premium, int count) noexcept nogil:
    """The cash refund where life `last` dies last; life 0 takes the ties.

    The earlier deaths that leave something owed are those before a cut-off, so running sums over them suffice.
    """
    cdef const double* survivor = policy.alive[last]
    cdef const double* spouse = policy.alive[1 - last]
    cdef const double* paid = policy.paid
    cdef double* paid_before = policy.work[1]  # [k]: expected paid[i] over spouses who see i < k dates
    cdef double share = policy.contract.widowed[last], owed
    cdef int n, cut = 0
    paid_before[0] = 0
    for n in range(count):
        paid_before[n + 1] = paid_before[n] + (spouse[n - 1] - spouse[n]) * paid[n]
        owed = premium - share * paid[n]
        cut = min(cut + 1, n + 1 - last)
        while cut and (1 - share) * paid[cut - 1] >= owed:
            cut -= 1
        owed = owed * (1 - spouse[cut - 1]) - (1 - share) * paid_before[cut]
        policy.extra[n] += (survivor[n - 1] - survivor[n]) * owed


cdef inline void add_instalments_after(Policy* policy, int last, double premium, int count) noexcept nogil:
    """The instalment refund where life `last` dies last: each pair of deaths starts a run of whole payments."""
    cdef const double* survivor = policy.alive[last]
    cdef const double* spouse = policy.alive[1 - last]
    cdef const double* paid = policy.paid
    cdef double* stops = policy.work[1]
    cdef double withheld = 1 - policy.contract.widowed[last], running = 0, chance, goal
    cdef int n, i, end, longest = 0
    fill(stops, count + 1, 0)
    for n in range(count):
        while longest < count and paid[longest + 1] <= premium + withheld * paid[n]:
            longest += 1
        end = longest
        for i in range(n + 1 - last if survivor[n - 1] > survivor[n] else 0):
            goal = premium + withheld * (paid[n] - paid[i])
            if goal <= paid[n]:
                break
            while paid[end] > goal:
                end -= 1
            chance = (survivor[n - 1] - survivor[n]) * (spouse[i - 1] - spouse[i])
            running += chance
            stops[end] += chance
            policy.extra[end] += chance * (goal - paid[end])
        running -= stops[n]
        policy.extra[n] += max(running, 0.0) * policy.amount[n]


cdef inline int fill_extra(Policy* policy, double premium) noexcept nogil:
    """Fill `policy.extra` and return its length, or -1 for an endless refund."""
    cdef Refund refund = policy.contract.refund
    cdef int last, count = refund_dates(policy, premium) if refund else policy.contract.certain_dates
    if count <= 0:
        return count
    need_amounts(policy, count)
    need_alive(policy, count)
    if not refund:
        fill_certain(policy, count)
    elif not payment_drops(policy):
        fill_refund(policy, premium, count)
    else:
        fill(policy.extra, count + 1, 0)
        for last in range(2):
            if refund == CASH:
                add_cash_after(policy, last, premium, count)
            else:
                add_instalments_after(policy, last, premium, count)
    return count


cdef inline double extra_value(Policy* policy, double premium) noexcept nogil:
    """NaN for an endless refund."""
    cdef int count = fill_extra(policy, premium)
    if count <= 0:
        return NAN if count else 0
    need_discounts(policy, count)
    return dot(policy.extra, policy.discount, count)


cdef inline double total_received(const Policy* policy, double premium, int i, int n, double share) noexcept nogil:
    """All that is paid, to the estate too, when the spouses see i <= n dates. Never falls as i grows."""
    cdef const Contract* contract = &policy.contract
    cdef const double* paid = policy.paid
    cdef int full = max(i, contract.certain_dates)
    cdef double total = paid[full] + share * (paid[max(n, full)] - paid[full])
    if not contract.refund or n == contract.term_dates:
        return total
    if contract.refund == CASH or contract.term_dates == policy.most_dates:
        return premium
    return total + paid[contract.term_dates] - paid[n]


cdef inline double shortfall_chance(Policy* policy, double premium) noexcept nogil:
    cdef int count = policy.living_dates, last, n, low, high, middle
    cdef bint drops = payment_drops(policy)
    cdef double chance = 0, short_of = premium * (1 - 1e-12), dies
    cdef const double* survivor
    cdef const double* spouse
    need_amounts(policy, max(count, policy.contract.certain_dates))
    if policy.contract.refund == INSTALMENT and policy.contract.term_dates < policy.most_dates:
        need_amounts(policy, policy.contract.term_dates)
    need_alive(policy, count)
    if policy.paid[policy.contract.certain_dates] >= short_of:
        return 1 - reaches_deferral(policy)
    for last in range(2 if drops else 1):
        survivor, spouse = policy.alive[last] if drops else policy.anyone, policy.alive[1 - last]
        for n in range(count + 1):
            dies = survivor[n - 1] - (survivor[n] if n < count else 0)
            if not drops:
                chance += dies if total_received(policy, premium, n, n, 1) < short_of else 0
                continue
            low, high = 0, n + 1 - last
            while low < high:
                middle = (low + high) // 2
                if total_received(policy, premium, middle, n, policy.contract.widowed[last]) < short_of:
                    low = middle + 1
                else:
                    high = middle
            chance += dies * (1 - (spouse[low - 1] if low <= count else 0))
    return min(chance, 1.0)
