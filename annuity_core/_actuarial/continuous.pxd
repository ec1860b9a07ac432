# Continuous payment for the general routine. Between birthdays, anniversaries and a curve's maturities everything is
# smooth, so payments on the Gauss-Legendre nodes of each such piece have the value of the integral, to rounding error.

from libc.math cimport floor, log2

from annuity_core._actuarial.discount cimport LOG_DISCOUNT, fill_line
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.schedule cimport Schedule, fill_yearly_amounts
from annuity_core._actuarial.survival cimport MAX_YEARS, Life, log_year, survival_to
from annuity_core._simd.lanes cimport LANES, SLACK, exponentiate, load, splat, store, two_to

cdef extern from *:
    """
    static const double GAUSS_NODES[] = {
        0.019855071751231884, 0.10166676129318664, 0.2372337950418355, 0.4082826787521751,
        0.591717321247825, 0.7627662049581645, 0.8983332387068134, 0.9801449282487681};
    static const double GAUSS_WEIGHTS[] = {
        0.05061426814518813, 0.11119051722668724, 0.15685332293894363, 0.181341891689181,
        0.181341891689181, 0.15685332293894363, 0.11119051722668724, 0.05061426814518813};
    """
    const double* GAUSS_NODES
    const double* GAUSS_WEIGHTS

cdef enum:
    NODES = 8


cdef inline double next_anniversary(double time, double origin) noexcept nogil:
    return origin + floor(time - origin + 1e-12) + 1


cdef inline double fill_piece(const Life* life, double time, double end, double opening, double* out) noexcept nogil:
    """Survival to the nodes of a piece, given that to its start. Returns that to its end."""
    cdef bint within = life.position + time < life.table.ages - 1e-12
    cdef double closing = survival_to(life, end) if within else 0
    cdef int i
    for i in range(NODES // LANES):
        if life.table.constant_force and closing:
            store(out + i * LANES, opening * two_to(log2(closing / opening) * load(GAUSS_NODES + i * LANES)))
        elif life.table.constant_force or not within:
            store(out + i * LANES, splat(0))
        else:
            store(out + i * LANES, opening + (closing - opening) * load(GAUSS_NODES + i * LANES))
    return closing


cdef inline void lay_nodes(Payments* payments, const double* breaks, Py_ssize_t break_count) noexcept nogil:
    """Call after `set_lives`. It makes the nodes the schedule's dates, with no piece across one of `breaks`."""
    cdef Schedule* schedule = &payments.schedule
    cdef double yearly[MAX_YEARS + 4 + SLACK]
    cdef double alive[2]
    cdef double time = schedule.start, last = schedule.certain_end, end, force
    cdef const Life* life
    cdef int who, i, count = 0
    for who in range(payments.lives):
        alive[who] = survival_to(&payments.life[who], time)
        last = max(last, min(payments.life[who].table.ages - payments.life[who].position, schedule.end))
    fill_yearly_amounts(schedule, schedule.first_amount, MAX_YEARS + 1, yearly)
    schedule.certain_dates = 0
    while time < last - 1e-12 and count + NODES <= payments.capacity:
        while break_count and breaks[0] <= time + 1e-12:
            breaks, break_count = breaks + 1, break_count - 1
        end = min(next_anniversary(time, schedule.start), last, breaks[0] if break_count else last)
        end = min(end, schedule.certain_end) if time < schedule.certain_end - 1e-12 else end
        for who in range(payments.lives):
            life = &payments.life[who]
            end = min(end, next_anniversary(time, -life.position))
            if life.table.constant_force and alive[who] and life.position + time < life.table.ages - 1e-12:
                force = -life.hazard * log_year(life, <int>(life.position + time + 1e-12))
                end = min(end, time + max(3 / force, 1e-11) if force > 3 else end)  # or the nodes would miss the fall
        for who in range(payments.lives):
            alive[who] = fill_piece(&payments.life[who], time, end, alive[who], payments.alive[who] + count)
        for i in range(NODES):
            payments.time[count + i] = time + (end - time) * GAUSS_NODES[i]
            payments.amount[count + i] = (end - time) * GAUSS_WEIGHTS[i] * yearly[<int>(time - schedule.start + 1e-12)]
        count += NODES
        schedule.certain_dates, time = count if time < schedule.certain_end - 1e-12 else schedule.certain_dates, end
    fill_line(payments.curve, LOG_DISCOUNT, payments.time, count, payments.discount, NULL)
    exponentiate(payments.discount, count)
    payments.living_dates = payments.times_ready = payments.discounts_ready = payments.alive_ready = count
    payments.amounts_ready = count + 1
