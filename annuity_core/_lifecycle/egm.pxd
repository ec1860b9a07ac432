# The step of the endogenous grid method (Carroll 2006), and its solution where value is concave.
#
# A period solution belongs to one date and one state: for each amount saved, the spending that meets the Euler
# equation, the cash that this takes, the value of that cash as a level, and the level's slope. The level is concave and
# nearly straight in cash.

from libc.math cimport INFINITY

from annuity_core._lifecycle.continuation cimport Continuations, Savings, to_levels
from annuity_core._lifecycle.states cimport Move, Status
from annuity_core._lifecycle.utility cimport (
    Curvature, power_of, raise_to, to_amounts, to_utilities, utility, utility_of, whole_power,
)
from annuity_core._simd.lanes cimport (
    LANES, at_least, at_most, fill, if_less, load, load_pairs, log_two, reciprocal, splat, store, store_whole, vec,
    where_less,
)

cdef struct Solutions:  # of states that share a status, one after another
    double* spent
    double* cash
    double* level
    double* slope
    double* rest  # one for each: the utility that lies ahead of somebody who saves nothing
    double* splines  # in place of levels and slopes, where the upper envelope is needed

cdef struct Lookups:  # scratch, for the solutions' values at other amounts of cash
    double* cash
    double* weight
    double* rest
    int* below


cdef inline void fill_cash(const Savings* grid, int count, Solutions* solutions) noexcept nogil:
    cdef Py_ssize_t which, i, at
    for which in range(count):
        for i in range(grid.nodes // LANES):
            at = which * grid.nodes + i * LANES
            store(solutions.cash + at, load(grid.amounts + i * LANES) + load(solutions.spent + at))


cdef inline void invert_marginal_utility(
    Curvature u, const double* marginal, const Status* status, Py_ssize_t size, double* spent
) noexcept nogil:
    if status.now:
        raise_to(marginal, 1 / status.now, -1 / u.aversion, size, spent)
    else:
        fill(spent, size, 0)


cdef inline void complete_solutions(
    const Savings* grid, Continuations ahead, const Status* status, int count, Solutions* solutions
) noexcept nogil:
    """From their spending."""
    cdef Curvature u = grid.curvature
    cdef Py_ssize_t i, at, size = <Py_ssize_t>count * grid.nodes
    cdef double now = status.now
    cdef vec spent, utils
    for i in range(size // LANES):
        at = i * LANES
        spent = load(solutions.spent + at)
        utils = now * utility(u, log_two(spent)) if u.near_log else spent * load(ahead.marginal + at)
        store(solutions.level + at, utils + load(ahead.value + at))
    to_levels(
        u, Continuations(solutions.level, ahead.marginal), now + status.later, size, solutions.cash,
        Continuations(solutions.level, solutions.slope),
    )
    fill_cash(grid, count, solutions)
    for i in range(count):
        solutions.rest[i] = ahead.value[i * grid.nodes]


cdef inline void egm_step(
    const Savings* grid, Continuations ahead, const Status* status, int count, Solutions* solutions
) noexcept nogil:
    cdef Py_ssize_t size = <Py_ssize_t>count * grid.nodes
    if status.later:
        invert_marginal_utility(grid.curvature, ahead.marginal, status, size, solutions.spent)
        complete_solutions(grid, ahead, status, count, solutions)
        return
    fill(solutions.spent, size, 1e100)  # with nothing to save for, all cash is spent
    fill(solutions.cash, size, 1e100)
    fill(solutions.level, size, 1e100)
    fill(solutions.slope, size, 1)
    fill(solutions.rest, count, 0)


cdef inline void to_levels_and_spending(
    Curvature u, const Status* status, Py_ssize_t size, Continuations ahead
) noexcept nogil:
    """Both are amounts of money, and so smooth enough to interpolate between states even where one faces ruin."""
    to_amounts(u, ahead.value, status.later, size, ahead.value)
    invert_marginal_utility(u, ahead.marginal, status, size, ahead.marginal)


cdef inline void egm_step_from_spending(
    const Savings* grid, Continuations given, const Status* status, int count, Continuations work, Solutions* solutions
) noexcept nogil:
    """Where the continuations are `given` as levels and spending. `work` may be the same."""
    cdef Curvature u = grid.curvature
    cdef Py_ssize_t i, at, size = <Py_ssize_t>count * grid.nodes
    cdef vec spent, least = splat(grid.least)
    for i in range(size // LANES):
        at = i * LANES
        spent = at_least(load(given.marginal + at), least)
        store(work.value + at, at_least(load(given.value + at), least))
        store(work.marginal + at, spent)
        store(solutions.spent + at, spent)
    to_utilities(u, work.value, size)
    to_utilities(u, work.marginal, size)
    for i in range(size // LANES):
        at = i * LANES
        spent = load(solutions.spent + at)
        store(work.value + at, status.later * load(work.value + at))
        store(work.marginal + at, status.now * power_of(u, load(work.marginal + at)) * reciprocal(spent))
    complete_solutions(grid, work, status, count, solutions)


cdef inline void locate(const double* cash, int last, const double* arriving, int count, int* below) noexcept nogil:
    """Bracket what is `arriving` between nodes of `cash`, up to interval `last`. Both rise, so one merge does it."""
    cdef int i, node = 0
    cdef vec passed
    for i in range(count // LANES):
        passed = splat(node)
        while node < last and arriving[i * LANES + LANES - 1] > cash[node + 1]:
            node += 1
            passed += where_less(splat(cash[node]), load(arriving + i * LANES), splat(1))
        store_whole(below + i * LANES, passed)


cdef inline vec level_between(
    const Solutions* solutions, Py_ssize_t start, const int* below, vec cash, vec* slope
) noexcept nogil:
    """Delbourgo's rational Hermite interpolant: of fourth order like a cubic, but concave whenever its data are."""
    cdef vec left, right, low, high, left_slope, right_slope
    load_pairs(solutions.cash + start, below, &left, &right)
    load_pairs(solutions.level + start, below, &low, &high)
    load_pairs(solutions.slope + start, below, &left_slope, &right_slope)
    cdef vec width = right - left, rise = high - low, tiny = splat(1e-100)
    cdef vec per_width = reciprocal(width), behind = at_most(cash, right) - left
    cdef vec steeper = at_least(left_slope * width - rise, tiny), flatter = at_least(rise - right_slope * width, tiny)
    cdef vec near = (width - behind) * flatter, far = behind * steeper
    cdef vec per_bend = reciprocal(near + far), bulge = near * per_width
    near, far = near * per_bend, far * per_bend
    # Solutions that were themselves interpolated have rises and slopes that disagree a little. On a fine grid that
    # noise would outgrow the spacing of the nodes, unless the slope stays between those of its two ends.
    slope[0] = at_most((rise + steeper * near * near - flatter * far * far) * per_width, left_slope)
    slope[0] = at_least(at_least(slope[0], right_slope), tiny)
    return low + behind * per_width * rise + bulge * far + at_least(cash - right, splat(0)) * slope[0]


cdef inline void look_up_levels(
    const Savings* grid, const Solutions* solutions, int which, const Status* status, const Move* move, int count,
    Lookups lookups, Continuations out,
) noexcept nogil:
    """The first half of finding the continuation of the cash in `lookups`. Below the first node all of it is spent."""
    cdef Py_ssize_t i, at, start = <Py_ssize_t>which * grid.nodes
    cdef vec now = splat(status.now), whole = splat(status.now + status.later), first = splat(solutions.cash[start])
    cdef vec rest = splat(solutions.rest[which] * move.power + status.later * move.offset), least = splat(grid.least)
    cdef vec cash, level, slope
    cdef double growth = move.growth
    locate(solutions.cash + start, grid.nodes - 2, lookups.cash, count, lookups.below)
    for i in range(count // LANES):
        at = i * LANES
        cash = load(lookups.cash + at)
        level = level_between(solutions, start, lookups.below + at, cash, &slope)
        store(out.value + at, growth * if_less(cash, first, cash, at_least(level, least)))
        store(out.marginal + at, if_less(cash, first, splat(1), slope))
        store(lookups.weight + at, if_less(cash, first, now, whole))
        store(lookups.rest + at, where_less(cash, first, rest))


cdef inline void finish_lookups(
    Curvature u, double interest, Py_ssize_t size, Lookups lookups, Continuations out
) noexcept nogil:
    """The second half, for many solutions at once, as one is too short to keep the processor busy."""
    cdef Py_ssize_t i, at
    cdef vec weight, utils, level, per_level
    for i in range(size // LANES):
        at = i * LANES
        level = load(out.value + at)
        per_level = reciprocal(level)
        store(out.marginal + at, interest * load(out.marginal + at) * per_level)
        if u.whole:
            store(out.value + at, whole_power(per_level, u.whole))
        else:
            store(out.value + at, log_two(level))
    for i in range(size // LANES):
        at = i * LANES
        weight, utils = load(lookups.weight + at), load(out.value + at)
        if not u.whole:
            utils = utility(u, utils)
        store(out.value + at, weight * utils + load(lookups.rest + at))
        store(out.marginal + at, weight * power_of(u, utils) * load(out.marginal + at))


cdef inline void mend_first_interval(
    const Savings* grid, const Solutions* solutions, int which, const Status* status, double growth, double interest,
    int count, Lookups lookups, Continuations out,
) noexcept nogil:
    """Where saving nothing is ruinous, spending starts near zero and the level is far from straight.

    Spending is straight there, so integrate its marginal utility back from the second node instead.
    """
    cdef Py_ssize_t start = <Py_ssize_t>which * grid.nodes, at = 0
    cdef double first = solutions.spent[start], second = solutions.spent[start + 1], end = solutions.cash[start + 1]
    if not first < 0.2 * second:
        return
    cdef Curvature u = grid.curvature
    cdef double propensity = (second - first) / (end - first)
    cdef double weight = status.now / propensity
    cdef double rest = (status.now + status.later) * utility_of(u, growth * solutions.level[start + 1])
    cdef vec cash, spent, utils, inside, lowest = splat(-INFINITY if u.near_log else 0)  # a power is never negative
    rest -= weight * utility_of(u, growth * second)
    while at < count and lookups.below[at] == 0:
        cash = load(lookups.cash + at)
        spent = at_least(first + propensity * (cash - first), splat(grid.least))
        utils = utility(u, log_two(growth * spent))
        inside = if_less(cash, splat(first), splat(INFINITY), cash) - end
        store(out.value + at, if_less(inside, splat(0), at_least(weight * utils + rest, lowest), load(out.value + at)))
        utils = (status.now * interest / growth) * power_of(u, utils) * reciprocal(spent)
        store(out.marginal + at, if_less(inside, splat(0), utils, load(out.marginal + at)))
        at += LANES
