# The internal rate of return of a policy's expected payments.

from libc.math cimport expm1, fabs, log2

from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.schedule cimport CONTINUOUS, has
from annuity_core._common.report cimport FINE, NEVER_PAYS, NO_IRR, Fault
from annuity_core._simd.lanes cimport (
    LANES, LN2, first_lanes, load, numbered_from, splat, sum_lanes, two_to, vec, vectors,
)

cdef struct Moments:  # the present value, and the same with each payment times its time and its time squared
    vec value, timed, squared


cdef inline Moments moments_on_nodes(const Payments* payments, int count, double force) noexcept nogil:
    cdef Moments total = Moments(splat(0), splat(0), splat(0))
    cdef vec time, worth
    cdef int i
    for i in range(vectors(count)):
        time = first_lanes(load(payments.time + i * LANES), count - i * LANES)
        worth = load(payments.expected + i * LANES) * two_to(-force * time)
        total = Moments(total.value + worth, total.timed + worth * time, total.squared + worth * time * time)
    return total


cdef inline Moments moments_on_dates(const Payments* payments, int count, double force) noexcept nogil:
    """Each lane's value is a polynomial in one discount factor, so Horner's rule gives it and two derivatives."""
    cdef double period = payments.schedule.period, span = 2 * LANES * period
    cdef vec factor = two_to(splat(-force * span)), time, discount, timed, squared
    cdef Moments total = Moments(splat(0), splat(0), splat(0))
    cdef Moments halves[2]
    cdef Py_ssize_t half, date = (count - 1) // (2 * LANES) * (2 * LANES)
    halves[0] = halves[1] = total
    while date >= 0:
        for half in range(2):
            halves[half].squared = halves[half].squared * factor + halves[half].timed
            halves[half].timed = halves[half].timed * factor + halves[half].value
            halves[half].value = halves[half].value * factor + load(payments.expected + date + half * LANES)
        date -= 2 * LANES
    for half in range(2):
        time = payments.schedule.first_date + period * numbered_from(half * LANES)
        discount, timed = two_to(-force * time), span * factor * halves[half].timed
        squared = span * (timed + 2 * span * factor * factor * halves[half].squared)
        total.value += discount * halves[half].value
        total.timed += discount * (time * halves[half].value + timed)
        total.squared += discount * (time * (time * halves[half].value + 2 * timed) + squared)
    return total


cdef inline Fault return_rate(Payments* payments, int count, double premium, double* rate) noexcept nogil:
    """Halley's method on the log of the value, which is convex in the force of interest."""
    cdef double* flows = payments.expected
    cdef bint on_dates = not has(&payments.schedule, CONTINUOUS)
    cdef double force = 0.06, value, mean, spread, step
    cdef int date = 0
    cdef Moments total
    while date < count and not flows[date]:
        date += 1
    if date == count:
        return NEVER_PAYS
    if on_dates and payments.schedule.first_date == 0:
        premium, flows[0] = premium - flows[0], 0
    for _ in range(100):
        total = moments_on_dates(payments, count, force) if on_dates else moments_on_nodes(payments, count, force)
        value = sum_lanes(total.value)
        if premium <= 0 or value == 0:
            return NO_IRR
        mean = sum_lanes(total.timed) / value
        step, spread = log2(value / premium) / mean, sum_lanes(total.squared) / (value * mean) - mean
        force += step / min(max(1 - 0.5 * LN2 * step * spread, 0.7), 1.5)
        if not fabs(step) > 1e-5:  # the error is then about its cube
            break
    rate[0] = expm1(force * LN2)
    return FINE
