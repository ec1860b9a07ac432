# Buying income. What a household does not consume is its outlay, which it splits between savings and more income.
#
# The continuations of all levels of income, in one state, become those of an outlay. Each outlay compares the levels
# that it can afford, and spending all of it. A parabola through the best and its neighbours then places the peak.

from libc.math cimport INFINITY

from annuity_core._lifecycle.continuation cimport Continuations, Savings
from annuity_core._lifecycle.spline cimport Bend, fit_spline, spline_at
from annuity_core._simd.lanes cimport LANES, at_least, if_less, load, partway, splat, store, vec

cdef struct Purchases:
    int levels
    const double* held
    double price
    double* splines  # of savings, by level
    Continuations tried  # for outlays from one level, by the level that they reach
    double* best  # for each outlay, the best of those
    double* broke  # by level, with no savings: the slope in savings, then the divided differences of the value

cdef struct Choice:
    double held, value, slope


cdef inline void fit_levels(const Savings* grid, Purchases* market, int level, Continuations levels) noexcept nogil:
    fit_spline(grid, levels, market.splines + 4 * <Py_ssize_t>level * grid.nodes)
    market.broke[level], market.broke[market.levels + level] = levels.marginal[0], levels.value[0]


cdef inline void divide_differences(Purchases* market) noexcept nogil:
    cdef int order, i, count = market.levels
    cdef double* row
    for order in range(1, 4):
        row = market.broke + (order + 1) * count
        for i in range(count - order):
            row[i] = (row[i + 1 - count] - row[i - count]) / (market.held[i + order] - market.held[i])


cdef inline Choice spending_all(const Purchases* market, int below, double held, double* per_outlay) noexcept nogil:
    """By a cubic through four levels. `per_outlay` gets the slope of buying more, and the choice that of saving."""
    cdef int order, start = max(min(below - 1, market.levels - 4), 0)
    cdef double value = 0, slope = 0
    for order in range(3, -1, -1):
        slope = slope * (held - market.held[start + order]) + value
        value = value * (held - market.held[start + order]) + market.broke[(order + 1) * market.levels + start]
    per_outlay[0] = max(slope, 0.0) / market.price
    cdef double along = (held - market.held[below]) / (market.held[below + 1] - market.held[below])
    return Choice(held, value, partway(market.broke, below, along))


cdef inline void try_levels(const Savings* grid, Purchases* market, int start) noexcept nogil:
    cdef Py_ssize_t i, at, place
    cdef vec saved, best, chosen, value
    cdef double cost
    cdef Bend bend
    cdef int level
    for i in range(grid.nodes // LANES):
        at = i * LANES
        best, chosen = splat(-INFINITY), splat(start)
        for level in range(start, market.levels):
            cost = market.price * (market.held[level] - market.held[start])
            if cost > grid.amounts[at + LANES - 1]:
                break
            place, saved = <Py_ssize_t>level * grid.nodes, load(grid.amounts + at) - cost
            bend = spline_at(grid, market.splines + 4 * place, saved)
            store(market.tried.value + place + at, bend.level)
            store(market.tried.marginal + place + at, bend.slope)
            value = if_less(saved, splat(0), splat(-INFINITY), bend.level)
            chosen, best = if_less(best, value, splat(level), chosen), at_least(value, best)
        store(market.best + at, chosen)


cdef inline Choice reaching(const Savings* grid, const Purchases* market, int level, int node) noexcept nogil:
    cdef Py_ssize_t place = <Py_ssize_t>level * grid.nodes + node
    return Choice(market.held[level], market.tried.value[place], market.tried.marginal[place])


cdef inline Choice top_of_parabola(Choice low, Choice middle, Choice high, Choice best) noexcept nogil:
    cdef double per_left = 1 / (middle.held - low.held), per_right = 1 / (high.held - middle.held)
    cdef double per_span = 1 / (high.held - low.held), rise = (middle.value - low.value) * per_left
    cdef double curve = ((high.value - middle.value) * per_right - rise) * per_span
    cdef double held = 0.5 * (low.held + middle.held - rise / curve)
    if not (curve < 0 and low.held < held < high.held):
        return best
    cdef double steeper = (middle.slope - low.slope) * per_left
    cdef double bend = ((high.slope - middle.slope) * per_right - steeper) * per_span
    return Choice(
        held, low.value + (held - low.held) * (rise + (held - middle.held) * curve),
        low.slope + (held - low.held) * (steeper + (held - middle.held) * bend),
    )


cdef inline Choice best_near_end(Choice before, Choice end, double per_outlay, double price) noexcept nogil:
    """Between a level and spending all, where the slope along the budget line is known."""
    cdef double width = end.held - before.held, slope = price * (per_outlay - end.slope) * width
    cdef double curve = before.value - end.value + slope
    cdef double back = 0.5 * slope / curve
    if slope < 0 and curve < 0 and back < 1:
        return Choice(
            end.held - back * width, end.value - 0.5 * slope * back, end.slope + back * (before.slope - end.slope)
        )
    return Choice(end.held, end.value, per_outlay) if end.value > before.value else before


cdef inline Choice best_split(
    const Savings* grid, const Purchases* market, int start, int below, int node
) noexcept nogil:
    """`below` is the highest level that the outlay can reach."""
    cdef int middle, best = <int>market.best[node], last = below
    cdef double per_outlay = 0, held = market.held[start] + grid.amounts[node] / market.price
    cdef Choice end = reaching(grid, market, below, node)
    if below < market.levels - 1:
        end = spending_all(market, below, held, &per_outlay)
        if below > start and held - market.held[below] < 0.25 * (market.held[below + 1] - market.held[below]):
            last = below - 1  # so near the end, it would only add noise
        if best > last or last == start or end.value >= reaching(grid, market, best, node).value:
            return best_near_end(reaching(grid, market, last, node), end, per_outlay, market.price)
    elif below < start + 2:
        return reaching(grid, market, best, node)
    else:
        last = below - 1
    middle = min(max(best, start + 1), last)
    if middle < last:
        end = reaching(grid, market, middle + 1, node)
    return top_of_parabola(
        reaching(grid, market, middle - 1, node), reaching(grid, market, middle, node), end,
        reaching(grid, market, best, node),
    )


cdef inline void split_outlays(
    const Savings* grid, Purchases* market, int start, double* bought, Continuations out
) noexcept nogil:
    """The levels of each outlay for a household that holds level `start`, and the income that it buys."""
    cdef int node, below = start
    cdef double per_outlay = 0
    cdef Choice choice
    try_levels(grid, market, start)
    for node in range(1, grid.nodes):
        while below < market.levels - 1:
            if market.price * (market.held[below + 1] - market.held[start]) > grid.amounts[node]:
                break
            below += 1
        choice = best_split(grid, market, start, below, node)
        out.value[node], out.marginal[node] = choice.value, max(choice.slope, 0.0)
        bought[node] = choice.held - market.held[start]
    if start < market.levels - 1:
        spending_all(market, start, market.held[start], &per_outlay)
    out.value[0], out.marginal[0] = market.broke[market.levels + start], max(market.broke[start], per_outlay)
    bought[0] = 0
