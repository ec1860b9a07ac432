from libc.math cimport NAN, fabs, isfinite, sqrt

ctypedef double (*Function)(void* context, double x) noexcept nogil


cdef inline double root_between(
    Function f, void* context, double a, double fa, double b, double fb, double rtol
) noexcept nogil:
    """A root of f, whose values fa and fb differ in sign, by Anderson and Bjorck's false position. NaN if f fails."""
    cdef double x, fx, shrink
    for _ in range(200):
        if fb == 0 or fabs(b - a) <= rtol * fabs(b):
            return b
        x = b - (b - a) * (fb / (fb - fa))  # a product of two tiny values would underflow
        fx = f(context, x)
        if not isfinite(fx):
            return NAN
        if fabs(fx) <= 0.5 * fabs(fb) and fabs((x - b) * (fx / (fx - fb))) <= rtol * fabs(x):
            return x - (x - b) * (fx / (fx - fb))
        if (fx < 0) != (fb < 0):
            a, fa = b, fb
        else:
            shrink = 1 - fx / fb
            fa *= shrink if shrink > 0 else 0.5
        b, fb = x, fx
    return b


cdef struct Point:
    double x
    double y


cdef inline Point point_on(Function f, void* context, double x) noexcept nogil:
    return Point(x, f(context, x))


cdef inline Point peak_between(
    Function f, void* context, Point low, Point best, Point high, double rtol
) noexcept nogil:
    """The peak of a concave f, by golden sections, until no more than `rtol` is left to gain. NaN if f fails."""
    cdef double left, right, golden = (3 - sqrt(5.0)) / 2
    cdef Point tried
    while isfinite(best.y) and high.x - low.x > 1e-9:
        left, right = best.x - low.x, high.x - best.x
        if best.y >= max(low.y, high.y):
            if max((best.y - low.y) * right / left, (best.y - high.y) * left / right) <= rtol * best.y:
                break
        tried = point_on(f, context, best.x + golden * (right if right > left else -left))
        if not tried.y <= best.y:
            tried, best = best, tried
        if tried.x < best.x:
            low = tried
        else:
            high = tried
    # A parabola through the last three points places a smooth peak much better than they bracket it.
    left, right = best.x - low.x, high.x - best.x
    cdef double rise = (best.y - low.y) * right, fall = (best.y - high.y) * left
    if not (rise > 0 and fall > 0):
        return best
    tried = point_on(f, context, best.x + (rise * right - fall * left) / (2 * (rise + fall)))
    return best if tried.y <= best.y else tried
