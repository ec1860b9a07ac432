# The plan kernel: the exact consumption plan when death is the only risk and nobody may borrow.
#
# With utility weights w and prices p, consumption is k (w / p)^(1 / risk aversion). The level k never falls, and on
# each of its steps spending equals income in present value. Per date, `funds` is price times income and `needs` is
# price times (w / p)^(1 / risk aversion), so a step's level is its funds over its needs.

from annuity_core._common.workspace cimport Workspace, take
from annuity_core._simd.lanes cimport (
    LANES, all_less, at_least, load, numbered_from, splat, store, store_whole, vec, vectors,
)

cdef struct Steps:
    int count
    int by_date  # how many of the last steps are known to be one date each
    double* funds
    double* needs
    int* ends  # one past each step's last date


cdef inline Steps take_steps(Workspace* memory, Py_ssize_t size) noexcept nogil:
    return Steps(0, 0, take(memory, size), take(memory, size), <int*>take(memory, size))


cdef inline vec floored(vec log_shape) noexcept nogil:
    """For a shape whose peak is 1. The floor keeps needs positive, at dates whose utility no longer counts."""
    return at_least(log_shape, splat(-900))


cdef inline int rising_from(const double* funds, const double* needs, int count) noexcept nogil:
    """A date from which each date's own level is above the one before. Mortality makes most plans end so."""
    cdef int date = count - LANES
    cdef vec before, after
    while date > 0:
        before, after = load(funds + date - 1) * load(needs + date), load(funds + date) * load(needs + date - 1)
        if not all_less(before, after):
            break
        date -= LANES
    return date + LANES - 1


cdef inline void add_steps_by_date(
    Steps* steps, const double* funds, const double* needs, int date, int count
) noexcept nogil:
    cdef int i, top = steps.count
    for i in range(vectors(count - date)):
        store(steps.funds + top + i * LANES, load(funds + date + i * LANES))
        store(steps.needs + top + i * LANES, load(needs + date + i * LANES))
        store_whole(steps.ends + top + i * LANES, numbered_from(date + 1 + i * LANES))
    steps.count, steps.by_date = top + count - date, count - date


cdef inline void pool(Steps* steps, const double* funds, const double* needs, int count) noexcept nogil:
    """Pool adjacent violators. Levels are compared by cross-multiplying, which needs no division."""
    cdef double* step_funds = steps.funds
    cdef double* step_needs = steps.needs
    cdef int* ends = steps.ends
    # The open step stays in registers, and joins the stack only when a higher level follows it.
    cdef double open_funds = funds[0], open_needs = needs[0]
    cdef int date, top = 0, rising = rising_from(funds, needs, count)
    for date in range(1, count):
        if open_funds * needs[date] < funds[date] * open_needs:
            step_funds[top], step_needs[top], ends[top] = open_funds, open_needs, date
            top += 1
            if date >= rising:
                steps.count = top
                add_steps_by_date(steps, funds, needs, date, count)
                return
            open_funds, open_needs = funds[date], needs[date]
            continue
        open_funds += funds[date]
        open_needs += needs[date]
        while top and step_funds[top - 1] * open_needs >= open_funds * step_needs[top - 1]:
            top -= 1
            open_funds += step_funds[top]
            open_needs += step_needs[top]
    step_funds[top], step_needs[top], ends[top] = open_funds, open_needs, count
    steps.count, steps.by_date = top + 1, 0


cdef inline void write_consumption(
    const Steps* steps, const double* needs, const double* prices, double* out
) noexcept nogil:
    cdef int step, date = 0
    for step in range(steps.count):
        while date < steps.ends[step]:
            out[date] = steps.funds[step] * (needs[date] / steps.needs[step]) / prices[date]
            date += 1
