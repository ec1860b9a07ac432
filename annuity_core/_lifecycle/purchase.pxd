# Buying income. What a household does not consume is its outlay, which it splits between savings and more income.
#
# The continuations of all levels of income, in one state, become those of an outlay. Each outlay compares the levels
# that it can afford, and then looks between the best one's neighbours. Value bends sharply as savings run out, but not
# with income, so between levels it is interpolated at fixed savings.

from libc.math cimport INFINITY

from annuity_core._lifecycle.continuation cimport Continuations, Savings
from annuity_core._lifecycle.spline cimport Bend, place_on_octaves, spline_at, within_grid, within_interval
from annuity_core._lifecycle.states cimport Amounts
from annuity_core._simd.lanes cimport (
    LANES, all_less, at_least, at_most, if_less, load, load_fours, reciprocal, splat, store, store_whole, vec,
    where_less, whole_part,
)

cdef enum:
    MOST_BISECTIONS = 30
    MOST_COMPARED = 12  # levels in each octave

cdef struct Purchases:
    const Amounts* held
    double price
    double* splines  # of savings, by level
    double* scales  # by the first of four levels, the factors in their Lagrange weights; then those four

cdef struct Split:
    vec held, value
    vec saving, buying  # the slopes of value in a further dollar


cdef inline void fill_lagrange_scales(Purchases* market) noexcept nogil:
    cdef const double* held = market.held.amounts
    cdef int start, i, j
    for start in range(market.held.nodes - 3):
        for i in range(4):
            market.scales[4 * start + i], market.scales[4 * (market.held.nodes + start) + i] = 1, held[start + i]
            for j in range(4):
                market.scales[4 * start + i] /= held[start + i] - held[start + j] if j != i else 1


cdef inline Split split_at(const Savings* grid, const Purchases* market, vec most, vec held) noexcept nogil:
    """Holding `held`, for an outlay that could reach `most`."""
    cdef int starts[8]
    cdef int intervals[8]
    cdef vec scales[4]
    cdef vec gaps[4]
    cdef vec per_width, weight, pair, saved = at_least((most - held) * market.price, splat(0))
    cdef vec inside = within_grid(&grid.octaves, saved)
    cdef vec start = whole_part(place_on_octaves(market.held, within_grid(market.held, held), &per_width)) - 1.0
    cdef vec place = place_on_octaves(&grid.octaves, inside, &per_width), interval = whole_part(place), level
    cdef Split split = Split(held, splat(0), splat(0), splat(0))
    cdef Bend bend
    cdef int i
    start = at_least(at_most(start, splat(market.held.nodes - 4)), splat(0))
    store_whole(starts, start)
    load_fours(market.scales, starts, scales)
    load_fours(market.scales + 4 * market.held.nodes, starts, gaps)
    for i in range(4):
        gaps[i] = held - gaps[i]
    for i in range(4):
        store_whole(intervals, (start + <double>i) * <double>grid.nodes + interval)
        bend = within_interval(market.splines, intervals, place - interval, per_width)
        level, pair = bend.level + (saved - inside) * bend.slope, gaps[(i + 1) % 4] * gaps[(i + 2) % 4]
        weight = scales[i] * pair * gaps[(i + 3) % 4]
        split.value += weight * level
        split.saving += weight * bend.slope
        split.buying += scales[i] * (pair + (gaps[(i + 1) % 4] + gaps[(i + 2) % 4]) * gaps[(i + 3) % 4]) * level
    split.buying *= 1 / market.price
    return split


cdef inline Split better_of(Split one, Split other) noexcept nogil:
    return Split(
        if_less(one.value, other.value, other.held, one.held), at_least(one.value, other.value),
        if_less(one.value, other.value, other.saving, one.saving),
        if_less(one.value, other.value, other.buying, one.buying),
    )


cdef inline vec best_level(
    const Savings* grid, const Purchases* market, int start, int at, vec* low, vec* high
) noexcept nogil:
    """The best income among the levels, for the outlays from node `at`, and its two neighbours."""
    cdef const double* held = market.held.amounts
    cdef vec saved, value, best = splat(-INFINITY), chosen = splat(held[start])
    cdef double cost
    cdef int level = start, stride = max(<int>market.held.per_octave // MOST_COMPARED, 1)
    low[0] = high[0] = chosen
    while level < market.held.nodes:
        cost = market.price * (held[level] - held[start])
        if cost > grid.amounts[at + LANES - 1]:
            break
        saved = load(grid.amounts + at) - cost
        value = spline_at(&grid.octaves, market.splines + 4 * <Py_ssize_t>level * grid.nodes, saved).level
        value = if_less(saved, splat(0), splat(-INFINITY), value)
        low[0] = if_less(best, value, splat(held[max(level - stride, start)]), low[0])
        high[0] = if_less(best, value, splat(held[min(level + stride, market.held.nodes)]), high[0])
        chosen, best = if_less(best, value, splat(held[level]), chosen), at_least(value, best)
        level += stride
    return chosen


cdef inline vec gain_at(const Savings* grid, const Purchases* market, vec most, vec held) noexcept nogil:
    """From moving a dollar out of savings and into income."""
    cdef Split split = split_at(grid, market, most, held)
    return split.buying - split.saving


cdef inline Split split_between(
    const Savings* grid, const Purchases* market, vec most, vec low, vec high
) noexcept nogil:
    """Where nothing is to be gained, by bisection to within a part of the grid's spacing, then a secant step."""
    cdef vec gain, middle, zero = splat(0)
    cdef vec low_gain = at_least(gain_at(grid, market, most, low), splat(1e-300))
    cdef vec high_gain = at_most(gain_at(grid, market, most, high), splat(-1e-300))
    cdef double offset = 1 / (grid.octaves.scale * market.price)
    for _ in range(MOST_BISECTIONS):
        if all_less((4 * grid.octaves.per_octave) * (high - low), most - high + offset):
            break
        middle = 0.5 * (low + high)
        gain = gain_at(grid, market, most, middle)
        low, low_gain = if_less(zero, gain, middle, low), if_less(zero, gain, gain, low_gain)
        high, high_gain = if_less(zero, gain, high, middle), if_less(zero, gain, high_gain, gain)
    return split_at(grid, market, most, low + (high - low) * (low_gain * reciprocal(low_gain - high_gain)))


cdef inline void split_outlays(
    const Savings* grid, const Purchases* market, int start, double* bought, Continuations out
) noexcept nogil:
    """The levels of each outlay for a household that holds level `start`, and the income that it buys."""
    cdef vec low, high, most, reach, own = splat(market.held.amounts[start])
    cdef vec top = splat(market.held.amounts[market.held.nodes - 1])
    cdef Split best
    cdef int i, at
    for i in range(grid.nodes // LANES):
        at = i * LANES
        most = own + load(grid.amounts + at) * (1 / market.price)
        reach = at_most(most, top)
        best = split_at(grid, market, most, best_level(grid, market, start, at, &low, &high))
        if not all_less(best.held, own + 1e-12) or not all_less(best.buying, best.saving):
            best = better_of(best, split_between(grid, market, most, low, at_most(high, reach)))
        best = better_of(best, split_at(grid, market, most, reach))
        store(out.value + at, best.value)
        store(out.marginal + at, at_least(at_least(best.saving, where_less(best.held, top, best.buying)), splat(0)))
        store(bought + at, best.held - own)
