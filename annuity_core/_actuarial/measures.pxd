# Everything that is asked of one policy's expected payments.

from libc.math cimport INFINITY, expm1, fabs, isfinite, log2

from annuity_core._actuarial.discount cimport FIRST_RESPONSE, SECOND_RESPONSE, fill_geometric, fill_line
from annuity_core._actuarial.guarantees cimport (
    extra_value, fill_extra, has_guarantee, reaches_deferral, refund_dates, shortfall_chance,
)
from annuity_core._actuarial.policy cimport INSTALMENT, Policy, life_value, need_alive, need_amounts, need_discounts
from annuity_core._actuarial.prices cimport fair_premium
from annuity_core._common.columns cimport ENDLESS_REFUND, FINE, NEVER_PAYS, NO_IRR, OVERFLOWS, Fault
from annuity_core._simd.lanes cimport (
    LANES, LN2, dot, fill, first_lanes, lane_numbers, load, multiply, numbered_from, splat, store, sum_lanes, vec,
    vectors,
)

cdef enum Measure:
    LIFE_VALUE  # may be 0; the pieces of Woolhouse's formula
    FACTOR
    PAYOUT
    WORTH
    RETURN_RATE
    DURATION
    MODIFIED_DURATION
    CONVEXITY
    SHORTFALL

cdef struct Quote:
    double payout  # 0 for the fair payout
    double premium
    double load
    double estate_weight


cdef inline Fault fill_flows(Policy* policy, double premium, double estate_weight, int* count) noexcept nogil:
    """Expected payments by date, in `policy.extra`."""
    cdef int living = policy.living_dates
    need_alive(policy, living)
    cdef int extra_dates = fill_extra(policy, premium)
    cdef Py_ssize_t i, date
    cdef vec life, extra, paying = splat(0)
    if extra_dates < 0:
        return ENDLESS_REFUND
    count[0] = max(living, extra_dates)
    need_amounts(policy, count[0])
    for i in range(vectors(count[0])):
        date = i * LANES
        life = first_lanes(load(policy.amount + date) * load(policy.share + date), living - date)
        extra = first_lanes(load(policy.extra + date), extra_dates - date)
        store(policy.extra + date, life + estate_weight * extra)
        paying += life
    if not isfinite(sum_lanes(paying)):
        return OVERFLOWS
    if sum_lanes(paying) > 0 or (policy.contract.certain_dates and reaches_deferral(policy) > 0):
        return FINE
    return NEVER_PAYS


cdef inline Fault return_rate(Policy* policy, int count, double premium, double* rate) noexcept nogil:
    """Newton's method on the log of the value, which is convex in the force of interest and so cannot diverge."""
    cdef double* flows = policy.extra
    cdef double* discounts = policy.work[0]
    cdef double first_date = policy.contract.first_date, period = 1.0 / policy.contract.frequency
    cdef double force = 0.06, value, step
    cdef vec total, timed, years, worth
    cdef Py_ssize_t i
    if first_date == 0:
        premium -= flows[0]
        flows[0] = 0
    fill(flows + count, 1, 0)
    for _ in range(100):
        total = timed = splat(0)
        fill_geometric(-force * first_date, -force * period, 0, count, discounts)
        years = first_date + period * lane_numbers()
        for i in range(vectors(count)):
            worth = load(flows + i * LANES) * load(discounts + i * LANES)
            total += worth
            timed += worth * years
            years = years + period * LANES
        value = sum_lanes(total)
        if premium <= 0 or value == 0:
            return NO_IRR
        step = log2(value / premium) * value / sum_lanes(timed)
        force += step
        if not fabs(step) > 1e-9:
            break
    rate[0] = expm1(force * LN2)
    return FINE


cdef inline double rate_response(Policy* policy, Measure measure, int count) noexcept nogil:
    cdef double* weights = policy.work[0]
    cdef double* second = policy.work[1]
    cdef double first_date = policy.contract.first_date
    cdef int frequency = policy.contract.frequency
    cdef Py_ssize_t i
    cdef vec first
    if measure == DURATION:
        for i in range(vectors(count)):
            store(weights + i * LANES, first_date + numbered_from(i * LANES) * (1.0 / frequency))
    else:
        fill_line(policy.curve, FIRST_RESPONSE, first_date, frequency, count, weights)
    if measure == CONVEXITY:
        fill_line(policy.curve, SECOND_RESPONSE, first_date, frequency, count, second)
        for i in range(vectors(count)):
            first = load(weights + i * LANES)
            store(weights + i * LANES, first * first + load(second + i * LANES))
    need_discounts(policy, count)
    multiply(weights, policy.extra, count, weights)
    return dot(weights, policy.discount, count) / dot(policy.extra, policy.discount, count)


cdef inline Fault quoted_premium(Policy* policy, const Quote* quote, double* premium) noexcept nogil:
    """The premium in first payments. Without a payout it is the fair one, which only a refund needs."""
    if quote.payout or not policy.contract.refund:
        premium[0] = quote.premium / quote.payout if quote.payout else 0
        return FINE
    return fair_premium(policy, life_value(policy), 1, premium)


cdef inline Fault measure_flows(Policy* policy, Measure measure, const Quote* quote, double* out) noexcept nogil:
    cdef double premium
    cdef int count
    cdef Fault fault = quoted_premium(policy, quote, &premium)
    if not fault:
        fault = fill_flows(policy, premium, quote.estate_weight, &count)
    if fault:
        return fault
    if measure == RETURN_RATE:
        return return_rate(policy, count, premium, out)
    out[0] = shortfall_chance(policy, premium) if measure == SHORTFALL else rate_response(policy, measure, count)
    return FINE


cdef inline double plain_price(Measure measure, const Quote* quote, int frequency, double value) noexcept nogil:
    """A measure of price, from the value of all payments per unit of the first."""
    if measure == FACTOR:
        return value * (1.0 / frequency)
    if measure == PAYOUT:
        return quote.premium * (1 - quote.load) / value
    return value * quote.payout / quote.premium if measure == WORTH else value


cdef inline Fault measure_price(
    Policy* policy, Measure measure, const Quote* quote, double life, double* out
) noexcept nogil:
    cdef double premium = 0, extra = 0, value = life
    cdef Fault fault = FINE if life > 0 or measure == LIFE_VALUE else NEVER_PAYS if life <= 0 else OVERFLOWS
    if has_guarantee(policy) and measure == WORTH:
        premium = quote.premium / quote.payout
        extra = extra_value(policy, premium)
        value += quote.estate_weight * extra
        if policy.contract.certain_dates and extra > 0:
            fault = FINE
        if policy.contract.refund == INSTALMENT and not isfinite(extra) and refund_dates(policy, premium) < 0:
            fault = ENDLESS_REFUND
    elif has_guarantee(policy) and measure != LIFE_VALUE:
        fault = fair_premium(policy, life, 1 - quote.load, &premium)
        value = premium * (1 - quote.load)
    out[0] = plain_price(measure, quote, policy.contract.frequency, value)
    return fault if fault or value < INFINITY else OVERFLOWS
