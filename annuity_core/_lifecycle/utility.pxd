# CRRA utility in the form that sums best. The period utility of c is taken as c^e, where e = 1 - risk aversion,
# which leaves out the factor 1 / e. Near e = 0 that power would lose its digits, so there it is (c^e - 1) / e, by its
# series.

from libc.math cimport fabs

from annuity_core._simd.lanes cimport LN2, first_lane, log_two, splat, two_to, vec

cdef struct Curvature:
    double aversion
    double exponent
    double per_exponent
    bint near_log


cdef inline Curvature curvature_of(double aversion) noexcept nogil:
    cdef bint near_log = fabs(1 - aversion) < 5e-4
    return Curvature(aversion, 1 - aversion, 0 if near_log else 1 / (1 - aversion), near_log)


cdef inline vec utility(Curvature u, vec log_amount) noexcept nogil:
    if not u.near_log:
        return two_to(u.exponent * log_amount)
    cdef vec x = (u.exponent * LN2) * log_amount
    return LN2 * log_amount * (1.0 + x * (0.5 + x * (1.0 / 6 + x * (1.0 / 24 + x * (1.0 / 120)))))


cdef inline vec log_amount_of(Curvature u, vec utils) noexcept nogil:
    """The inverse of `utility`."""
    if not u.near_log:
        return log_two(utils) * u.per_exponent
    cdef vec y = u.exponent * utils
    return (1 / LN2) * utils * (1.0 - y * (0.5 - y * (1.0 / 3 - y * (0.25 - y * 0.2))))


cdef inline vec power_of(Curvature u, vec utils) noexcept nogil:
    """c^e, which is c times marginal utility."""
    return 1.0 + u.exponent * utils if u.near_log else utils


cdef inline double utility_of(Curvature u, double amount) noexcept nogil:
    return first_lane(utility(u, log_two(splat(amount))))


cdef inline double amount_of(Curvature u, double utils) noexcept nogil:
    return first_lane(two_to(log_amount_of(u, splat(utils))))


cdef inline bint is_better(Curvature u, double utils, double other) noexcept nogil:
    return utils > other if u.near_log or u.exponent > 0 else utils < other
