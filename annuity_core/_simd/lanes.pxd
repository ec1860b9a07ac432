# Vector mathematics. Loops step by LANES and may read and write up to a vector past their last element,
# so every buffer carries SLACK spare doubles. Logs and exponentials are to base 2, which needs no range reduction.

cdef extern from "annuity_core/_simd/lanes.h" nogil:
    ctypedef double vec
    # As a return type, it has a function written out at each call, where its constant arguments shape the loops.
    ctypedef void Specialised "SPECIALISED void"
    enum: LANES
    vec load(const double* source)
    void load_pairs(const double* values, const int* indexes, vec* low, vec* high)
    void load_fours(const double* values, const int* indexes, vec* out)
    void prefetch(const double* source)
    void store(double* target, vec x)
    void store_whole(int* target, vec x)
    vec splat(double x)
    vec lane_numbers()
    double first_lane(vec x)
    double sum_lanes(vec x)
    vec where_less(vec a, vec b, vec then)
    vec if_less(vec a, vec b, vec then, vec otherwise)
    int place_among_four(const double* values, double x)
    bint all_less(vec a, vec b)
    vec at_most(vec x, vec limit)
    vec at_least(vec x, vec limit)
    vec reciprocal(vec x)
    vec whole_part(vec x)
    vec square_root(vec x)
    vec octaves_in(vec x, vec* slope)
    vec two_to(vec x)
    vec log_two(vec x)

cdef extern from *:
    """
    #define LN2 0.6931471805599453
    """
    const double LN2

cdef enum:
    SLACK = 24


cdef inline Py_ssize_t vectors(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef inline vec numbered_from(double start) noexcept nogil:
    return lane_numbers() + start


cdef inline vec first_lanes(vec x, double count) noexcept nogil:
    """Zero all but the first `count` lanes, whatever they hold."""
    return where_less(lane_numbers(), splat(count), x)


cdef inline void fill(double* out, Py_ssize_t count, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(vectors(count)):
        store(out + i * LANES, splat(value))


cdef inline void exponentiate(double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(vectors(count)):
        store(values + i * LANES, two_to(load(values + i * LANES)))


cdef inline void take_logs(double* values, Py_ssize_t count) noexcept nogil:
    """Two vectors at a time, as one log is too long a chain to keep the processor busy."""
    cdef Py_ssize_t i = 0
    cdef vec first, second
    while i + LANES < count:
        first, second = log_two(load(values + i)), log_two(load(values + i + LANES))
        store(values + i, first)
        store(values + i + LANES, second)
        i += 2 * LANES
    if i < count:
        store(values + i, log_two(load(values + i)))


cdef inline void multiply(const double* a, const double* b, Py_ssize_t count, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(vectors(count)):
        store(out + i * LANES, load(a + i * LANES) * load(b + i * LANES))


cdef inline double total_of(const double* values, Py_ssize_t count) noexcept nogil:
    cdef vec total = splat(0)
    cdef Py_ssize_t i = 0
    while i + LANES <= count:
        total += load(values + i)
        i += LANES
    return sum_lanes(total + first_lanes(load(values + i), count - i))


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef vec total = splat(0), other = splat(0)
    cdef Py_ssize_t i = 0
    while i + 2 * LANES <= count:
        total += load(a + i) * load(b + i)
        other += load(a + i + LANES) * load(b + i + LANES)
        i += 2 * LANES
    while i < count:
        total += first_lanes(load(a + i) * load(b + i), count - i)
        i += LANES
    return sum_lanes(total + other)


cdef inline void fill_steps(double* out, Py_ssize_t count, double first, double step) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec numbers = lane_numbers()
    for i in range(vectors(count)):
        store(out + i * LANES, first + step * numbers)
        numbers = numbers + <double>LANES


cdef inline int first_reaching(const double* rising, int low, int high, double level) noexcept nogil:
    """The first index from `low` whose value is at least `level`, or else `high`."""
    cdef int middle
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < level:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double partway(const double* values, int index, double part) noexcept nogil:
    return values[index] + part * (values[index + 1] - values[index])
