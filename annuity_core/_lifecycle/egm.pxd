# The vector steps of the endogenous grid method. Every array runs over one grid of savings.
#
# A period solution belongs to one date and one state: for each amount saved, the spending that goes with it, then the
# value of that much cash as its certainty equivalent, or level, then that level's slope. The level is concave and
# nearly straight in cash. One more number follows: the utility that lies ahead of somebody who saves nothing. A
# continuation value is the utility ahead for each amount saved, then its marginal utility.

from libc.math cimport INFINITY

from annuity_core._lifecycle.states cimport Day
from annuity_core._lifecycle.utility cimport Curvature, log_amount_of, power_of, utility, utility_of
from annuity_core._simd.lanes cimport (
    LANES, at_least, at_most, fill, if_less, load, load_pairs, log_two, reciprocal, splat, store, store_whole, two_to,
    vec,
)

cdef struct Savings:
    int nodes  # a multiple of 8
    double* amounts
    Curvature curvature
    double least  # no amount is taken as less, so that zero income leaves marginal utility finite
    double* cash  # this and the rest are scratch
    double* work
    int* below

cdef struct Move:  # one period along a path. Money is measured against a scale that grows with income.
    double growth  # of the scale
    double power  # growth^e
    double offset  # the utility of growth c is power times that of c, plus this
    double risky  # what a unit of the contract's schedule, and of real money, is worth against the new scale
    double safe


cdef inline Py_ssize_t solution_size(const Savings* grid) noexcept nogil:
    return 3 * grid.nodes + 8


cdef inline void locate(Savings* grid, const double* solution, int count) noexcept nogil:
    """Bracket the cash in `work` between the solution's nodes. Both increase, so one merge does it."""
    cdef double* cash = grid.cash
    cdef const double* arriving = grid.work
    cdef int i, node = 0, last = grid.nodes - 2
    cdef vec passed
    for i in range(grid.nodes // LANES):
        store(cash + i * LANES, load(grid.amounts + i * LANES) + load(solution + i * LANES))
    for i in range(count // LANES):
        passed = splat(node)
        while node < last and arriving[i * LANES + LANES - 1] > cash[node + 1]:
            node += 1
            passed += if_less(splat(cash[node]), load(arriving + i * LANES), splat(1), splat(0))
        store_whole(grid.below + i * LANES, passed)


cdef inline vec level_between(
    const Savings* grid, const double* solution, const int* below, vec cash, vec* slope
) noexcept nogil:
    """Delbourgo's rational Hermite interpolant: of fourth order like a cubic, but concave whenever its data are."""
    cdef vec left, right, low, high, left_slope, right_slope
    load_pairs(grid.cash, below, &left, &right)
    load_pairs(solution + grid.nodes, below, &low, &high)
    load_pairs(solution + 2 * grid.nodes, below, &left_slope, &right_slope)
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


cdef inline void mend_first_interval(
    const Savings* grid, const double* solution, const Day* day, double growth, double gross, int count,
    double* continuation,
) noexcept nogil:
    """Where saving nothing is ruinous, spending starts near zero and the level is far from straight.

    Spending is straight there, so integrate its marginal utility back from the second node instead.
    """
    cdef Curvature u = grid.curvature
    cdef double propensity = (solution[1] - solution[0]) / (grid.cash[1] - grid.cash[0])
    cdef double weight = day.now / propensity
    cdef double rest = (day.now + day.later) * utility_of(u, growth * solution[grid.nodes + 1])
    cdef double* marginal = continuation + grid.nodes
    cdef vec cash, spent, utils, inside, lowest = splat(-INFINITY if u.near_log else 0)  # a power is never negative
    cdef int at = 0
    rest -= weight * utility_of(u, growth * solution[1])
    while at < count and grid.below[at] == 0:
        cash = load(grid.work + at)
        spent = at_least(solution[0] + propensity * (cash - solution[0]), splat(grid.least))
        utils = utility(u, log_two(growth * spent))
        inside = if_less(cash, splat(solution[0]), splat(INFINITY), cash) - grid.cash[1]
        store(
            continuation + at,
            if_less(inside, splat(0), at_least(weight * utils + rest, lowest), load(continuation + at)),
        )
        utils = (day.now * gross) * power_of(u, utils) * reciprocal(spent)
        store(marginal + at, if_less(inside, splat(0), utils, load(marginal + at)))
        at += LANES


cdef inline void fill_continuation(
    Savings* grid, const double* solution, const Day* day, const Move* move, const double* saved, int count,
    double interest, double income, double* continuation,
) noexcept nogil:
    """The continuation of reaching `solution` with these savings. Below its first node all cash is spent, exactly."""
    cdef Curvature u = grid.curvature
    cdef double gross = interest / move.growth
    cdef double* marginal = continuation + grid.nodes
    cdef double* work = grid.work
    cdef vec now = splat(day.now), whole = splat(day.now + day.later), first = splat(solution[0])
    cdef vec rest = splat(solution[3 * grid.nodes] * move.power + day.later * move.offset)
    cdef vec cash, level, slope, utils, weight
    cdef int i, at
    for i in range(count // LANES):
        store(work + i * LANES, at_least(load(saved + i * LANES) * gross + income, splat(grid.least)))
    locate(grid, solution, count)
    for i in range(count // LANES):
        at = i * LANES
        cash = load(work + at)
        level = level_between(grid, solution, grid.below + at, cash, &slope)
        level = if_less(cash, first, cash, at_least(level, splat(grid.least)))
        store(marginal + at, if_less(cash, first, splat(1), slope))
        store(continuation + at, level)
    for i in range(count // LANES):
        at = i * LANES
        level = load(continuation + at)
        store(marginal + at, gross * load(marginal + at) * reciprocal(level))
        store(continuation + at, log_two(level * move.growth))
    for i in range(count // LANES):
        at = i * LANES
        cash, utils = load(work + at), utility(u, load(continuation + at))
        weight = if_less(cash, first, now, whole)
        store(continuation + at, weight * utils + if_less(cash, first, rest, splat(0)))
        store(marginal + at, weight * power_of(u, utils) * load(marginal + at))
    if solution[0] < 0.2 * solution[1]:
        mend_first_interval(grid, solution, day, move.growth, gross, count, continuation)


cdef inline void bequeath(
    const Savings* grid, double weight, double interest, double added, double* continuation
) noexcept nogil:
    """Add the utility of leaving the savings with interest, and `added`."""
    cdef Curvature u = grid.curvature
    cdef double* marginal = continuation + grid.nodes
    cdef vec estate, utils
    cdef int i, at
    for i in range(grid.nodes // LANES):
        at = i * LANES
        estate = at_least(load(grid.amounts + at) * interest + added, splat(grid.least))
        utils = utility(u, log_two(estate))
        store(continuation + at, load(continuation + at) + weight * utils)
        store(marginal + at, load(marginal + at) + (weight * interest) * power_of(u, utils) * reciprocal(estate))


cdef inline void combine(
    const double** parts, const double* weights, int count, Py_ssize_t size, double* out
) noexcept nogil:
    """A weighted sum of arrays, whose size is a multiple of 8."""
    cdef Py_ssize_t at = 0
    cdef int part, i
    cdef vec totals[4]
    while at + 4 * LANES <= size:
        for i in range(4):
            totals[i] = splat(0)
        for part in range(count):
            for i in range(4):
                totals[i] += weights[part] * load(parts[part] + at + i * LANES)
        for i in range(4):
            store(out + at + i * LANES, totals[i])
        at += 4 * LANES
    while at < size:
        totals[0] = splat(0)
        for part in range(count):
            totals[0] += weights[part] * load(parts[part] + at)
        store(out + at, totals[0])
        at += LANES


cdef inline void invert_slopes(const Savings* grid, double* solution) noexcept nogil:
    """A slope is infinite at ruin, so it is the reciprocal that can be interpolated between solutions."""
    cdef double* slope = solution + 2 * grid.nodes
    cdef int i
    for i in range(grid.nodes // LANES):
        store(slope + i * LANES, reciprocal(at_least(load(slope + i * LANES), splat(1e-100))))


cdef inline void invert_marginal_utility(
    const Savings* grid, const double* continuation, const Day* day, double* solution
) noexcept nogil:
    cdef double per_now = 1 / day.now if day.now else 0, per_aversion = -1 / grid.curvature.aversion
    cdef const double* marginal = continuation + grid.nodes
    cdef int i
    for i in range(grid.nodes // LANES):
        store(solution + i * LANES, at_most(per_aversion * log_two(per_now * load(marginal + i * LANES)), splat(300)))


cdef inline void fill_consumption(
    const Savings* grid, const double* continuation, const Day* day, double* solution
) noexcept nogil:
    """Leaves the mean utility where the slope will be."""
    cdef Curvature u = grid.curvature
    cdef double now = day.now, per_whole = 1 / (day.now + day.later)
    cdef vec log_spent, spent, utils
    cdef int i, at
    for i in range(grid.nodes // LANES):
        at = i * LANES
        log_spent = load(solution + at)
        spent = two_to(log_spent) if now else splat(0)
        utils = now * utility(u, log_spent) if u.near_log else spent * load(continuation + grid.nodes + at)
        store(solution + at, spent)
        store(solution + 2 * grid.nodes + at, per_whole * (utils + load(continuation + at)))


cdef inline void fill_equivalents(
    const Savings* grid, const double* continuation, const Day* day, double* solution
) noexcept nogil:
    cdef Curvature u = grid.curvature
    cdef double per_whole = 1 / (day.now + day.later)
    cdef double* slope = solution + 2 * grid.nodes
    cdef vec level, utils
    cdef int i, at
    for i in range(grid.nodes // LANES):
        at = i * LANES
        utils, level = at_least(power_of(u, load(slope + at)), splat(1e-300)), two_to(load(solution + grid.nodes + at))
        store(solution + grid.nodes + at, level)
        # With nothing to spend, the level is 0 and this ratio may overflow.
        store(
            slope + at,
            level * at_most(per_whole * load(continuation + grid.nodes + at) * reciprocal(utils), splat(1e300)),
        )


cdef inline void egm_step(
    const Savings* grid, const double* continuations, const Day* day, double* solutions, int count, Py_ssize_t stride
) noexcept nogil:
    """For each of `count` continuations, the solution whose spending meets the Euler equation.

    Each step runs over all of them before the next, as one solution is too short to keep the processor busy.
    """
    cdef Curvature u = grid.curvature
    cdef int row, i, nodes = grid.nodes
    cdef double* level
    for row in range(count):
        fill(solutions + row * stride + 3 * nodes, 8, continuations[2 * row * nodes] if day.later else 0)
        if day.later:
            invert_marginal_utility(grid, continuations + 2 * row * nodes, day, solutions + row * stride)
        else:
            fill(solutions + row * stride, 3 * nodes, 1e100)  # with nothing to save for, all cash is spent
    if not day.later:
        return
    for row in range(count):
        fill_consumption(grid, continuations + 2 * row * nodes, day, solutions + row * stride)
    for row in range(count):
        level = solutions + row * stride + nodes
        for i in range(nodes // LANES):
            store(level + i * LANES, log_amount_of(u, load(level + nodes + i * LANES)))
    for row in range(count):
        fill_equivalents(grid, continuations + 2 * row * nodes, day, solutions + row * stride)


cdef inline double spending_at(
    const double* saved, const double** spends, const double* weights, int count, int nodes, double cash
) noexcept nogil:
    """The policy: spending out of `cash`, on a weighted sum of solutions, linear between their nodes."""
    cdef int low = 0, high = nodes - 1, middle
    if cash <= mixed_at(spends, weights, count, 0):
        return cash
    while high - low > 1:
        middle = (low + high) // 2
        if saved[middle] + mixed_at(spends, weights, count, middle) <= cash:
            low = middle
        else:
            high = middle
    cdef double spent = mixed_at(spends, weights, count, low)
    cdef double more = mixed_at(spends, weights, count, high) - spent
    return min(spent + more * (cash - saved[low] - spent) / (saved[high] - saved[low] + more), cash)


cdef inline double mixed_at(const double** parts, const double* weights, int count, int at) noexcept nogil:
    cdef double total = 0
    cdef int part
    for part in range(count):
        total += weights[part] * parts[part][at]
    return max(total, 0.0)
