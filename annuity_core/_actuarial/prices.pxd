# The premium, in first payments, at which a policy is fair.

from libc.math cimport INFINITY, NAN, isfinite

from annuity_core._actuarial.guarantees cimport extra_value
from annuity_core._actuarial.policy cimport Policy
from annuity_core._common.columns cimport FINE, NEVER_PAYS, NO_FAIR_PAYOUT, OVERFLOWS, Fault
from annuity_core._common.roots cimport root_between

cdef struct RefundPricing:
    Policy* policy
    double life
    double worth  # the money's worth that the price must give


cdef inline double excess_value(void* context, double premium) noexcept nogil:
    cdef RefundPricing* pricing = <RefundPricing*>context
    return pricing.life + extra_value(pricing.policy, premium) - pricing.worth * premium


cdef inline double premium_with_refund(Policy* policy, double life, double worth) noexcept nogil:
    """The refund depends on the premium, so climb from the price without it to the first root. NaN if there is none."""
    cdef RefundPricing pricing = RefundPricing(policy, life, worth)
    cdef double low = life / worth
    cdef double low_excess = excess_value(&pricing, low)
    cdef double high = low + low_excess / worth, high_excess, step
    for _ in range(400):
        if not low_excess > 1e-14 * low:
            return low if isfinite(low_excess) else NAN
        high_excess = excess_value(&pricing, high)
        if high_excess < 0:
            return root_between(excess_value, &pricing, low, low_excess, high, high_excess, 1e-14)
        step = 0.5 * high
        if high_excess < low_excess:
            step = min(step, (high - low) * (high_excess / (low_excess - high_excess)))
        low, low_excess = high, high_excess
        high += step
    return NAN


cdef inline Fault fair_premium(Policy* policy, double life, double worth, double* premium) noexcept nogil:
    """`life` is the value of the life-contingent payments."""
    if policy.contract.certain_dates:
        life += extra_value(policy, 0)
    if not 0 < life < INFINITY:
        return NEVER_PAYS if life <= 0 else OVERFLOWS
    if not policy.contract.refund:
        premium[0] = life / worth
        return FINE
    premium[0] = premium_with_refund(policy, life, worth)
    return FINE if isfinite(premium[0]) else NO_FAIR_PAYOUT
