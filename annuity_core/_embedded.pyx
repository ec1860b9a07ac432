"""The functions of kernels.pxd. They check their input and work in scratch, as callers' arrays have no slack."""

from cpython.pycapsule cimport PyCapsule_New
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, log2
from libc.string cimport memcpy

from annuity_core._actuarial.discount cimport fill_discounts, packed_curve_size, write_curve
from annuity_core._actuarial.survival cimport (
    MAX_YEARS, TABLE_HEADER, Life, alive_now, fill_survival, grid_from, place_life, read_table, write_table,
)
from annuity_core._common.functions cimport Functions
from annuity_core._common.workspace cimport Workspace, no_memory_yet, padded, release, take
from annuity_core._lifecycle.pooling cimport Steps, floored, pool, take_steps, write_consumption
from annuity_core._simd.lanes cimport LANES, SLACK, load, log_two, splat, store, sum_lanes, two_to, vec, vectors

cdef enum:
    OK = 0
    BAD_INPUT = -1
    NO_MEMORY = -2
    MOST_DATES = 1 << 24


cdef inline bint all_within(const double* values, int count, double least, double most) noexcept nogil:
    cdef bint within = True
    cdef int i
    for i in range(count):
        within &= (values[i] >= least) & (values[i] <= most)
    return within


cdef inline bint is_grid(double first, int frequency, int count) noexcept nogil:
    return 0 <= first <= 1000 and 1 <= frequency <= 365 and 0 <= count <= MOST_DATES


cdef int hand_over(const double* results, int count, Workspace* memory, double* out) noexcept nogil:
    cdef bint finite = all_within(results, count, 0, DBL_MAX)
    if finite:
        memcpy(out, results, count * sizeof(double))
    release(memory)
    return OK if finite else BAD_INPUT


cdef int out_of_memory(Workspace* memory) noexcept nogil:
    release(memory)
    return NO_MEMORY


cdef int survival(
    const double* q, int ages, double age, double hazard, int constant_force, double first, int frequency, int count,
    double* out,
) noexcept nogil:
    cdef double packed[TABLE_HEADER + MAX_YEARS + 1 + SLACK]
    cdef Workspace memory = no_memory_yet()
    cdef Life life
    if not (is_grid(first, frequency, count) and 0 <= age < ages <= MAX_YEARS):
        return BAD_INPUT
    cdef int birthday = <int>age
    if not all_within(q + birthday, ages - birthday, 0, 1):
        return BAD_INPUT
    write_table(q + birthday, ages - birthday, birthday, constant_force != 0, True, packed)
    life.table = read_table(packed)
    if not place_life(&life, age, hazard):
        return BAD_INPUT
    cdef double* alive = take(&memory, padded(count + frequency))
    if memory.failed:
        return out_of_memory(&memory)
    life = alive_now(life)
    fill_survival(&life, grid_from(&life, first, frequency), frequency, count, alive)
    return hand_over(alive, count, &memory, out)


cdef int discount(
    const double* maturities, const double* log_discounts, int knots, double first, int frequency, int count,
    double* out,
) noexcept nogil:
    cdef Workspace memory = no_memory_yet()
    cdef int i
    if not (is_grid(first, frequency, count) and knots > 0 and all_within(log_discounts, knots, -700, 700)):
        return BAD_INPUT
    for i in range(knots):
        if not (maturities[i - 1] if i else 0) < maturities[i] < INFINITY:
            return BAD_INPUT
    cdef double* factors = take(&memory, padded(count))
    cdef double* curve = take(&memory, packed_curve_size(knots))
    if memory.failed:
        return out_of_memory(&memory)
    write_curve(maturities, log_discounts, knots, False, curve)
    fill_discounts(curve, first, frequency, count, factors)
    return hand_over(factors, count, &memory, out)


cdef double present_value(
    const double* amounts, const double* probabilities, const double* discounts, int count
) noexcept nogil:
    cdef vec total = splat(0)
    cdef Py_ssize_t i, whole = max(count, 0) // LANES
    for i in range(whole):
        total += load(amounts + i * LANES) * load(probabilities + i * LANES) * load(discounts + i * LANES)
    cdef double value = sum_lanes(total)
    for i in range(whole * LANES, count):
        value += amounts[i] * probabilities[i] * discounts[i]
    return value


cdef void fill_log_shape(const double* weights, const double* prices, int count, double* out) noexcept nogil:
    """log2 of weight over price, less its peak."""
    cdef double peak = 0
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = weights[i] / prices[i]
        peak = max(peak, out[i])
    for i in range(vectors(count)):
        store(out + i * LANES, log_two(load(out + i * LANES)) - log2(peak))


cdef int exact_plan(
    const double* weights, const double* prices, const double* income, int count, double risk_aversion, double* out
) noexcept nogil:
    cdef Workspace memory = no_memory_yet()
    cdef Py_ssize_t i, size = padded(count)
    if not (0 < count <= MOST_DATES and 0 < risk_aversion < INFINITY and all_within(income, count, 0, DBL_MAX)):
        return BAD_INPUT
    if not (all_within(weights, count, DBL_MIN, DBL_MAX) and all_within(prices, count, DBL_MIN, DBL_MAX)):
        return BAD_INPUT
    cdef double* funds = take(&memory, size)
    cdef double* needs = take(&memory, size)
    cdef Steps steps = take_steps(&memory, size)
    if memory.failed:
        return out_of_memory(&memory)
    fill_log_shape(weights, prices, count, needs)
    for i in range(vectors(count)):
        store(needs + i * LANES, two_to(floored(load(needs + i * LANES) * (1 / risk_aversion))))
    for i in range(count):
        funds[i], needs[i] = prices[i] * income[i], prices[i] * needs[i]
    pool(&steps, funds, needs, count)
    write_consumption(&steps, needs, prices, funds)
    return hand_over(funds, count, &memory, out)


cdef Functions functions = Functions(survival, discount, present_value, exact_plan)
FUNCTIONS = PyCapsule_New(&functions, NULL, NULL)
# ctypes takes a function by its address.
ADDRESSES = {
    "survival": <size_t>survival,
    "discount": <size_t>discount,
    "present_value": <size_t>present_value,
    "exact_plan": <size_t>exact_plan,
}
