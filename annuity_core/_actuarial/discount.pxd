# The discount kernel. A curve is three piecewise-linear functions of time on the same segments, the last of which
# has no end: the log2 discount factor, and the two integrals that give its response to a spread s on annual forward
# rates f: -d ln D / ds = integral of 1 / (1 + f), and d2 ln D / ds2 = integral of 1 / (1 + f)^2.
#
# Packed: the number of segments; their start times; then each function's values at those times, and its slopes.

from libc.math cimport exp2, log1p

from annuity_core._simd.lanes cimport LANES, LN2, numbered_from, splat, store, two_to, vec

cdef enum Line:
    LOG_DISCOUNT
    FIRST_RESPONSE
    SECOND_RESPONSE

cdef enum:
    FLAT_CURVE_SIZE = 8


cdef inline Py_ssize_t packed_curve_size(Py_ssize_t segments) noexcept nogil:
    return 1 + 7 * segments


cdef inline const double* line_values(const double* curve, Line line) noexcept nogil:
    return curve + 1 + <Py_ssize_t>curve[0] * (1 + 2 * <int>line)


cdef inline void write_curve(
    const double* maturities, const double* log_discounts, Py_ssize_t count, double* out
) noexcept nogil:
    cdef double start = 0, span, slope, level = 0, first = 0, second = 0, one_year
    cdef double* column
    cdef Py_ssize_t i
    out[0] = count
    for i in range(count):
        span = maturities[i] - start
        slope = (log_discounts[i] / LN2 - level) / span
        one_year = exp2(slope)
        column = out + 1 + i
        column[0], column[count], column[2 * count] = start, level, slope
        column[3 * count], column[4 * count] = first, one_year
        column[5 * count], column[6 * count] = second, one_year * one_year
        start, level = maturities[i], log_discounts[i] / LN2
        first += span * one_year
        second += span * one_year * one_year


cdef inline void write_flat_curve(double rate, double* out) noexcept nogil:
    cdef double one_year = 1 / (1 + rate)
    out[0], out[1] = 1, 0
    out[2], out[3] = 0, -log1p(rate) / LN2
    out[4], out[5] = 0, one_year
    out[6], out[7] = 0, one_year * one_year


cdef inline double discount_at(const double* curve, double years) noexcept nogil:
    cdef Py_ssize_t segments = <Py_ssize_t>curve[0], low = 0, high = segments, middle
    cdef const double* starts = curve + 1
    cdef const double* values = line_values(curve, LOG_DISCOUNT)
    while high - low > 1:
        middle = (low + high) // 2
        if starts[middle] <= years:
            low = middle
        else:
            high = middle
    return exp2(values[low] + values[segments + low] * (years - starts[low]))


cdef inline void fill_geometric(double level, double step, int date, int end, double* out) noexcept nogil:
    """2^(level + step date). Products are far cheaper than powers, and a fresh power now and then bounds the error."""
    cdef vec value, stride = two_to(splat(step * LANES))
    cdef int stop
    while date < end:
        value, stop = two_to(level + step * numbered_from(date)), min(date + 16 * LANES, end)
        while date < stop:
            store(out + date, value)
            value *= stride
            date += LANES


cdef inline void fill_line(
    const double* curve, Line line, double first_date, int frequency, int count, double* out
) noexcept nogil:
    """The line at each date, but for LOG_DISCOUNT the discount factor itself."""
    cdef Py_ssize_t segments = <Py_ssize_t>curve[0], segment
    cdef const double* starts = curve + 1
    cdef const double* values = line_values(curve, line)
    cdef double level, step, ends
    cdef int date = 0, end
    for segment in range(segments):
        ends = (starts[segment + 1] - first_date) * frequency + 1 if segment + 1 < segments else count
        end = <int>min(ends, <double>count) if ends > 0 else 0
        level = values[segment] + values[segments + segment] * (first_date - starts[segment])
        step = values[segments + segment] / frequency
        if line == LOG_DISCOUNT:
            fill_geometric(level, step, date, end, out)
        else:
            while date < end:
                store(out + date, level + step * numbered_from(date))
                date += LANES
        date = end
        if date == count:
            break


cdef inline void fill_discounts(
    const double* curve, double first_date, int frequency, int count, double* out
) noexcept nogil:
    fill_line(curve, LOG_DISCOUNT, first_date, frequency, count, out)
