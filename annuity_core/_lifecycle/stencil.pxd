# Interpolation between evenly spaced points.

cdef enum:
    STENCIL = 6

cdef struct Stencil:
    int start
    int count
    double weights[STENCIL]


cdef inline Stencil stencil_around(double place, int points, int most) noexcept nogil:
    """Lagrange weights on the `most` points that are nearest to `place`. The first point is at 0."""
    cdef Stencil stencil
    cdef int i, j
    stencil.count = min(most, points)
    stencil.start = max(min(<int>place - (most // 2 - 1), points - stencil.count), 0)
    for i in range(STENCIL):
        stencil.weights[i] = i < stencil.count
    for i in range(stencil.count):
        for j in range(stencil.count):
            if j != i:
                stencil.weights[i] *= (place - stencil.start - j) / (i - j)
    return stencil
