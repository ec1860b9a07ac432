# What a refund pays on the last death, and the premium that is fair with it. `premium` is in units of payout.
#
# A life "sees" k dates if it dies between dates k - 1 and k, and whole payments then come to received[k]. If one
# spouse sees i dates and the other n >= i, with the share s due to the survivor and s + drop while both live, the
# two receive s received[n] + drop received[i]. The first life counts as the survivor where both see the same.

from libc.math cimport INFINITY, NAN, ceil, fabs, isfinite

from annuity_core._actuarial.payments cimport Payments, anyone_alive, need_alive, need_discounts, need_paid
from annuity_core._actuarial.schedule cimport (
    APPORTIONED, CASH_REFUND, REFUND, Schedule, fill_yearly_amounts, has, is_level, least_share, most_dates,
    share_changes,
)
from annuity_core._actuarial.survival cimport MAX_YEARS
from annuity_core._common.report cimport FINE, NEVER_PAYS, NO_FAIR_PAYOUT, OVERFLOWS, Fault
from annuity_core._simd.lanes cimport (
    LANES, SLACK, at_least, at_most, dot, fill, first_lane, first_lanes, first_reaching, if_less, load, splat, store,
    sum_lanes, vec, vectors,
)

cdef struct FirstDeath:  # of the spouse who dies first
    const double* alive
    const double* received
    const double* expected_before  # [k]: the expected `received` over deaths that see fewer than k dates
    double drop, per_drop
    int cut  # moves little from one question to the next

cdef struct Owed:
    double amount  # expected
    double chance  # that it is positive, which is also its slope in the premium


cdef inline int dates_to_return(const Schedule* schedule, double total) noexcept nogil:
    """How many dates it takes for whole payments to reach `total`; more than `most_dates` if they never do."""
    cdef double yearly[MAX_YEARS + 4 + SLACK]
    cdef int year = 0
    if not is_level(schedule):
        fill_yearly_amounts(schedule, schedule.first_amount, MAX_YEARS + 3, yearly)
        while year < MAX_YEARS + 2 and total > yearly[year] * schedule.frequency:
            total, year = total - yearly[year] * schedule.frequency, year + 1
    total = ceil(total / (schedule.first_amount if is_level(schedule) else yearly[year])) + year * schedule.frequency
    cdef int most = most_dates(schedule.frequency)
    return schedule.lead + (<int>total if total <= most else most + 1)


cdef inline double commuted(const Payments* payments, int date, double owed) noexcept nogil:
    """The value at purchase of whole payments from this date of the schedule on, until `owed` or the term runs out."""
    cdef double value = 0
    while owed > 0 and date < min(payments.amounts_ready, payments.discounts_ready, payments.schedule.dates):
        value += min(owed, payments.amount[date]) * payments.discount[date]
        owed -= payments.amount[date]
        date += 1
    return value


cdef inline int refund_dates(Payments* payments, double premium) noexcept nogil:
    """The dates on which a refund may be paid, or -1 if they run past the longest horizon."""
    cdef const Schedule* schedule = &payments.schedule
    cdef double least = least_share(&schedule.due)
    cdef int count = min(dates_to_return(schedule, premium / least), payments.living_dates + 1, schedule.dates)
    if has(schedule, CASH_REFUND):
        return count
    need_paid(payments, count)
    premium += max(1 - least, 0.0) * payments.paid[count]
    count = min(max(dates_to_return(schedule, premium), count), schedule.dates)
    return -1 if count > MAX_YEARS * schedule.frequency + schedule.lead else count


cdef inline const double* need_received(Payments* payments, int count) noexcept nogil:
    """It also leaves each spouse's `expected_before` in `work`."""
    cdef bint apportioned = has(&payments.schedule, APPORTIONED)
    cdef const double* received = payments.work[2] if apportioned else payments.paid
    cdef const double* first = payments.alive[0]
    cdef const double* second = payments.alive[1]
    cdef int n
    need_paid(payments, count)
    need_alive(payments, count)
    if count <= payments.refunds_ready:
        return received
    payments.refunds_ready = max(payments.refunds_ready, 0)
    for n in range(count + 1 if apportioned else 0):
        payments.work[2][n] = payments.paid[n] + 0.5 * payments.amount[n]
    if payments.lives == 1:
        fill(payments.alive[1], count + 1, 0)
    cdef double his = payments.work[0][payments.refunds_ready] if payments.refunds_ready else 0
    cdef double hers = payments.work[1][payments.refunds_ready] if payments.refunds_ready else 0
    payments.work[0][0] = payments.work[1][0] = 0
    for n in range(payments.refunds_ready, count if share_changes(&payments.schedule.due) else 0):
        his, hers = his + (first[n - 1] - first[n]) * received[n], hers + (second[n - 1] - second[n]) * received[n]
        payments.work[0][n + 1], payments.work[1][n + 1] = his, hers
    payments.refunds_ready = count
    return received


cdef inline Owed owed_beyond(FirstDeath* death, int seen, double amount) noexcept nogil:
    """What is left of `amount` after drop received[i], over the first deaths that see i < `seen` dates."""
    cdef double bound = amount * death.per_drop, dead = 1 - death.alive[seen - 1]
    cdef int cut = min(death.cut, seen)
    if not death.drop:
        return Owed(amount * dead, dead) if amount > 0 else Owed(0, 0)
    while cut and death.received[cut - 1] >= bound:
        cut -= 1
    while cut < seen and death.received[cut] < bound:
        cut += 1
    death.cut = cut
    cdef double early = 1 - death.alive[cut - 1]
    cdef Owed owed = Owed(amount * early - death.drop * death.expected_before[cut], early)
    if death.drop > 0:
        return owed
    return Owed(amount * dead - death.drop * death.expected_before[seen] - owed.amount, dead - early)


cdef inline double add_cash(Payments* payments, int last, FirstDeath death, double premium, int count) noexcept nogil:
    """Where life `last` dies last. Like the next two, it adds to `extra` and returns the slope of the value."""
    cdef const double* survivor = payments.alive[last]
    cdef double share = payments.schedule.due.alone[last], slope = 0
    cdef vec dying, dead, left, slopes = splat(0)
    cdef Owed owed
    # Until even the most that two can have received passes the premium, every earlier death leaves something owed.
    cdef int n = 0, all_owed = count
    if death.drop:
        all_owed = first_reaching(death.received, 0, count, premium / (share + max(death.drop, 0.0)))
    while n < all_owed:
        dying = first_lanes(load(survivor + n - 1) - load(survivor + n), all_owed - n)
        dead, left = 1.0 - load(death.alive + n - last), premium - share * load(death.received + n)
        dying = if_less(splat(0), left, dying, splat(0))
        left = left * dead - death.drop * load(death.expected_before + n + 1 - last) if death.drop else left * dead
        store(payments.extra + n, load(payments.extra + n) + first_lanes(dying * left, all_owed - n))
        slopes += first_lanes(dying * dead * load(payments.discount + n), all_owed - n)
        n += LANES
    death.cut = all_owed
    for n in range(all_owed, count):
        owed = owed_beyond(&death, n + 1 - last, premium - share * death.received[n])
        payments.extra[n] += (survivor[n - 1] - survivor[n]) * owed.amount
        slope += (survivor[n - 1] - survivor[n]) * owed.chance * payments.discount[n]
    return slope + sum_lanes(slopes)


cdef inline double add_instalments(
    Payments* payments, int last, FirstDeath death, double premium, int count
) noexcept nogil:
    """The heirs take the schedule's money from received[n] on, until `goal` less drop received[i] is reached."""
    cdef const double* survivor = payments.alive[last]
    cdef const double* paid = payments.paid
    cdef double* stops = payments.work[3]
    cdef double share = payments.schedule.due.alone[last], running = 0, slope = 0, dying, goal, heirs
    cdef int n, date, sure = 0, seen
    cdef Owed owed, after
    fill(stops, count + 1, 0)
    for n in range(count):
        dying, seen = survivor[n - 1] - survivor[n], n + 1 - last
        goal, sure = premium + (1 - share) * death.received[n], max(sure, n)
        # Whole payments up to date `sure` are due however the first death fell.
        while sure > n and paid[sure] > goal - max(death.drop, 0.0) * death.received[n]:
            sure -= 1
        while sure < count and paid[sure + 1] <= goal - max(death.drop, 0.0) * death.received[n]:
            sure += 1
        heirs = dying * (1 - death.alive[seen - 1]) if sure > n else 0
        stops[sure] += heirs
        running += heirs - stops[n]
        payments.extra[n] += max(running, 0.0) * payments.amount[n] - heirs * (death.received[n] - paid[n])
        date, death.cut = sure, seen
        owed = owed_beyond(&death, seen, goal - max(paid[sure], death.received[n])) if dying > 0 else Owed(0, 0)
        while owed.chance > 0 and date < count:
            after = owed_beyond(&death, seen, goal - paid[date + 1])
            payments.extra[date] += dying * (owed.amount - after.amount)
            slope += dying * (owed.chance - after.chance) * payments.discount[date]
            owed, date = after, date + 1
    return slope


cdef inline double whole_refund(Payments* payments, double premium, int count, double* slope) noexcept nogil:
    """Where only the last death matters, as whole payments are all that anybody receives. Returns the value."""
    cdef bint cash = has(&payments.schedule, CASH_REFUND)
    cdef vec owed, chance, value = splat(0), slopes = splat(0)
    cdef int i, n
    for i in range(vectors(count)):
        n = i * LANES
        owed = at_least(premium - load(payments.paid + n), splat(0))
        chance = (anyone_alive(payments, n - 1) if cash else splat(1)) - anyone_alive(payments, n)
        store(payments.extra + n, chance * (owed if cash else at_most(owed, load(payments.amount + n))))
        value += first_lanes(load(payments.extra + n) * load(payments.discount + n), count - n)
        slopes += first_lanes(chance * load(payments.discount + n), count - n)
    slope[0] = sum_lanes(slopes)
    if not cash:
        n = first_reaching(payments.paid, 1, count + 1, premium) - 1
        slope[0] = (1 - first_lane(anyone_alive(payments, n))) * payments.discount[n] if n < count else 0
    return sum_lanes(value)


cdef inline int fill_refund(Payments* payments, double premium, double* slope) noexcept nogil:
    """Fill `extra`, and the `slope` of its value in the premium. Returns its length, or -1 for an endless refund."""
    cdef const Schedule* schedule = &payments.schedule
    cdef int last, count = refund_dates(payments, premium)
    cdef FirstDeath death
    slope[0] = 0
    if count <= 0:
        return count
    cdef const double* received = need_received(payments, count)
    need_discounts(payments, count)
    fill(payments.extra, count + LANES, 0)
    if schedule.due.both == 1 and not (share_changes(&schedule.due) or has(schedule, APPORTIONED)):
        whole_refund(payments, premium, count, slope)
        return count
    for last in range(payments.lives):
        death = FirstDeath(payments.alive[1 - last], received, payments.work[1 - last], 0, 0, 0)
        death.drop = schedule.due.both - schedule.due.alone[last]
        death.per_drop = 1 / death.drop if death.drop else 0
        if has(schedule, CASH_REFUND):
            slope[0] += add_cash(payments, last, death, premium, count)
        else:
            slope[0] += add_instalments(payments, last, death, premium, count)
    return count


cdef inline double refund_value(Payments* payments, double premium, double* slope) noexcept nogil:
    """NaN for an endless refund."""
    cdef int count = fill_refund(payments, premium, slope)
    return dot(payments.extra, payments.discount, count) if count >= 0 else NAN


ctypedef double (*RefundValue)(Payments* payments, double premium, double* slope) noexcept nogil


cdef inline double premium_with_refund(Payments* payments, RefundValue value, double life, double worth) noexcept nogil:
    """The least premium of which all payments are worth the share `worth`, or NaN if there is none.

    Newton's method climbs from the price without the refund. The value is straight between kinks, so it ends exactly.
    """
    cdef double low = life / worth, high = INFINITY, premium = low, slope = 0, excess, step
    for _ in range(200):
        excess = life + value(payments, premium, &slope) - worth * premium
        step = excess / (worth - slope) if slope < worth else INFINITY
        if not fabs(excess) > 1e-15 * premium:
            return premium if isfinite(excess) else NAN
        if fabs(step) <= 1e-12 * premium:
            return premium + step
        low, high = premium if excess > 0 else low, high if excess > 0 else premium
        premium += min(step, 0.5 * premium)
        if not low < premium < high:
            premium = 0.5 * (low + high)
            if high - low <= 1e-14 * low:
                return premium
    return NAN


cdef inline Fault fair_premium(
    Payments* payments, RefundValue refund, double value, double worth, double* premium
) noexcept nogil:
    """`value` is that of everything but the refund."""
    if not 0 < value < INFINITY:
        return NEVER_PAYS if value <= 0 else OVERFLOWS
    premium[0] = premium_with_refund(payments, refund, value, worth) if has(&payments.schedule, REFUND) else (
        value / worth
    )
    return FINE if isfinite(premium[0]) else NO_FAIR_PAYOUT
