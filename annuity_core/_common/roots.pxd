from libc.math cimport NAN, copysign, fabs, isfinite, sqrt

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


cdef inline double top_of_parabola(Point low, Point best, Point high, double* curve) noexcept nogil:
    """`curve` gets how far it falls at a distance of 1 from its top."""
    cdef double rise = (best.y - low.y) / (best.x - low.x), fall = (best.y - high.y) / (high.x - best.x)
    curve[0] = (rise + fall) / (high.x - low.x)
    return 0.5 * (low.x + best.x + rise / curve[0])


cdef inline Point peak_between(
    Function f, void* context, Point low, Point best, Point high, double rtol
) noexcept nogil:
    """The peak of a concave f, until no more than `rtol` is left to gain. NaN if f fails.

    As in Brent's method, it follows parabolas while they close in, and takes golden sections otherwise.
    """
    cdef double left, right, step, wider, curve = 0, last = high.x - low.x, before = last, golden = (3 - sqrt(5.0)) / 2
    cdef Point tried
    while isfinite(best.y) and high.x - low.x > 1e-9:
        left, right = best.x - low.x, high.x - best.x
        wider, step = right if right > left else -left, NAN
        if best.y >= max(low.y, high.y):
            if max((best.y - low.y) * right / left, (best.y - high.y) * left / right) <= rtol * best.y:
                break
            step = top_of_parabola(low, best, high, &curve) - best.x
        if curve * step * step < 0.25 * rtol * best.y:  # at the top already, so bring the far end in
            step = copysign(min(0.7 * sqrt(rtol * best.y / curve), golden * fabs(wider)), wider)
        elif not fabs(step) < 0.5 * before:
            step = golden * wider
        before, last, tried = last, fabs(step), point_on(f, context, best.x + step)
        if not tried.y <= best.y:
            tried, best = best, tried
        if tried.x < best.x:
            low = tried
        else:
            high = tried
    # A last parabola places a smooth peak much better than the three points bracket it.
    if not best.y > max(low.y, high.y):
        return best
    tried = point_on(f, context, top_of_parabola(low, best, high, &curve))
    return best if tried.y <= best.y else tried
