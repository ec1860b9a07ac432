# CRRA utility in the form that sums best. The period utility of c is taken as c^e, where e = 1 - risk aversion,
# which leaves out the factor 1 / e. Near e = 0 that power would lose its digits, so there it is (c^e - 1) / e, by its
# series.

from libc.math cimport fabs

from annuity_core._simd.lanes cimport (
    LANES, LN2, at_least, at_most, first_lane, load, log_two, reciprocal, splat, square_root, store, take_logs, two_to,
    vec,
)

cdef struct Curvature:
    double aversion
    double exponent
    double per_exponent
    bint near_log
    int whole  # -e, where that is a small whole number and so the power is a few products; else 0


cdef inline Curvature curvature_of(double aversion) noexcept nogil:
    cdef bint near_log = fabs(1 - aversion) < 5e-4
    cdef int whole = <int>aversion - 1 if 2 <= aversion <= 16 and aversion == <int>aversion else 0
    return Curvature(aversion, 1 - aversion, 0 if near_log else 1 / (1 - aversion), near_log, whole)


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


cdef inline vec whole_power(vec x, int power) noexcept nogil:
    """For a power from 1 to 15."""
    cdef vec result = x if power & 1 else splat(1)
    x *= x
    if power & 2:
        result *= x
    x *= x
    if power & 4:
        result *= x
    return result * x * x if power & 8 else result


cdef inline vec utility_at(Curvature u, vec amount, vec per_amount) noexcept nogil:
    return whole_power(per_amount, u.whole) if u.whole else utility(u, log_two(amount))


cdef inline double direction(Curvature u) noexcept nogil:
    """1 if more utility is better, and -1 if leaving out 1 / e has turned it round."""
    return 1 if u.near_log or u.exponent > 0 else -1


cdef inline void to_utilities(Curvature u, double* amounts, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    if u.whole:
        for i in range(count // LANES):
            store(amounts + i * LANES, whole_power(reciprocal(load(amounts + i * LANES)), u.whole))
        return
    take_logs(amounts, count)
    for i in range(count // LANES):
        store(amounts + i * LANES, utility(u, load(amounts + i * LANES)))


cdef inline void raise_to(
    const double* values, double scale, double exponent, Py_ssize_t count, double* out
) noexcept nogil:
    """(`scale` times each value)^`exponent`, held to about 1e90."""
    cdef int roots = 0 if exponent == -1 else 1 if exponent == -0.5 else 2 if exponent == -0.25 else -1
    cdef Py_ssize_t i
    cdef vec x
    if roots < 0:
        for i in range(count // LANES):
            store(out + i * LANES, log_two(at_least(scale * load(values + i * LANES), splat(1e-300))))
        for i in range(count // LANES):
            store(out + i * LANES, two_to(at_most(exponent * load(out + i * LANES), splat(299))))
        return
    for i in range(count // LANES):
        x = at_least(scale * load(values + i * LANES), splat(1e-300))
        for _ in range(roots):
            x = square_root(x)
        store(out + i * LANES, at_most(reciprocal(x), splat(1e90)))


cdef inline void to_amounts(
    Curvature u, const double* utils, double weight, Py_ssize_t count, double* out
) noexcept nogil:
    """The certainty equivalents: the amounts whose utility, times `weight`, is each of `utils`."""
    cdef Py_ssize_t i
    if not u.near_log:
        raise_to(utils, 1 / weight, u.per_exponent, count, out)
        return
    for i in range(count // LANES):
        store(out + i * LANES, two_to(log_amount_of(u, load(utils + i * LANES) * (1 / weight))))


cdef inline double utility_of(Curvature u, double amount) noexcept nogil:
    return first_lane(utility(u, log_two(splat(amount))))


cdef inline double amount_of(Curvature u, double utils) noexcept nogil:
    return first_lane(two_to(log_amount_of(u, splat(utils))))


cdef inline bint is_better(Curvature u, double utils, double other) noexcept nogil:
    return utils > other if u.near_log or u.exponent > 0 else utils < other
