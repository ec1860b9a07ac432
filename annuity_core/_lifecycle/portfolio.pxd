# Portfolio choice: from the continuation of savings that are all safe, that of savings with a share in stocks.
#
# Savings of a, with the share s in stocks, end up as safe savings of a (1 + s x) would, where x is the excess return.
# Newton's method finds the share, starting from that of the date after. Where value is not concave within reach, the
# start is the best of a grid of shares instead.

from libc.math cimport INFINITY, fabs, isnan, sqrt

from annuity_core._lifecycle.continuation cimport Continuations, Savings, from_node
from annuity_core._lifecycle.spline cimport Bend, fit_spline, spline_at
from annuity_core._lifecycle.states cimport Amounts
from annuity_core._lifecycle.utility cimport Curvature, direction, power_of, to_utilities, whole_power
from annuity_core._simd.lanes cimport LANES, all_less, at_least, at_most, if_less, load, reciprocal, splat, store, vec

cdef enum:
    MOST_STEPS = 16

cdef struct Returns:  # those that can follow one state
    int count
    double* excess
    double* chances  # within their groups
    double* weights  # on the utility of the level that each leads to
    const double** splines  # of that level
    const double** sketches  # of its weighted utility, turned so that more is better: rougher, but they need no powers
    double* work  # three vectors for each
    double bent_below  # value is concave above this amount
    double worst

cdef struct Expectation:  # over the returns, where m is the marginal utility of what they lead to, and m' its slope
    vec value, marginal  # of utility, and of m
    vec gain  # of m x, which is 0 at the best share
    vec cross, curve  # of m' x and m' x^2


cdef inline Expectation expected_at(const Savings* grid, const Returns* returns, vec saved, vec share) noexcept nogil:
    """In passes, as one would be too long a chain to keep the processor busy."""
    cdef Curvature u = grid.curvature
    cdef Expectation total = Expectation(splat(0), splat(0), splat(0), splat(0), splat(0))
    cdef int i, size = returns.count * LANES
    cdef double* utils = returns.work
    cdef Amounts octaves = grid.octaves  # a copy stays in registers, whatever is stored
    cdef vec least = splat(grid.least)
    cdef vec per_level, value, marginal, slope, risked = saved * share
    cdef double excess
    cdef Bend bend
    for i in range(returns.count):
        bend = spline_at(&octaves, returns.splines[i], saved + risked * returns.excess[i])
        store(utils + i * LANES, at_least(bend.level, least))
        store(utils + size + i * LANES, bend.slope)
        store(utils + 2 * size + i * LANES, bend.curve)
    for i in range(returns.count):
        per_level = reciprocal(load(utils + i * LANES))
        slope = load(utils + size + i * LANES) * per_level
        store(utils + size + i * LANES, slope)
        slope = load(utils + 2 * size + i * LANES) * per_level - u.aversion * slope * slope
        store(utils + 2 * size + i * LANES, at_least(slope, splat(-1e100)))
        if u.whole:
            store(utils + i * LANES, whole_power(per_level, u.whole))
    if not u.whole:
        to_utilities(u, utils, size)
    for i in range(returns.count):
        value, excess = load(utils + i * LANES), returns.excess[i]
        marginal = returns.weights[i] * power_of(u, value)
        marginal, slope = marginal * load(utils + size + i * LANES), marginal * load(utils + 2 * size + i * LANES)
        total.value += returns.weights[i] * value
        total.marginal += marginal
        total.gain += marginal * excess
        total.cross += slope * excess
        total.curve += slope * (excess * excess)
    return total


cdef inline void sketch(const Savings* grid, Continuations utils, Continuations work, double* spline) noexcept nogil:
    cdef Curvature u = grid.curvature
    cdef double sign = direction(u), per_marginal = 1 if u.near_log else fabs(u.exponent)
    cdef int i
    for i in range(grid.nodes // LANES):
        store(work.value + i * LANES, sign * load(utils.value + i * LANES))
        store(work.marginal + i * LANES, per_marginal * load(utils.marginal + i * LANES))
    fit_spline(grid, work, spline)


cdef inline vec best_of_shares(const Savings* grid, const Returns* returns, vec saved, int steps) noexcept nogil:
    cdef vec value, risked, grown, best = splat(-INFINITY), share = splat(0)
    cdef Amounts octaves = grid.octaves
    cdef int step, i
    for step in range(steps + 1):
        value, risked = splat(0), saved * (step / <double>steps)
        for i in range(returns.count):
            grown = saved + risked * returns.excess[i]
            value += returns.chances[i] * spline_at(&octaves, returns.sketches[i], grown).level
        share, best = if_less(best, value, splat(step / <double>steps), share), at_least(value, best)
    return share


cdef inline vec newton_step(const Expectation* at, vec saved) noexcept nogil:
    """Where value is convex in the share, a long step uphill."""
    return at.gain * reciprocal(at_least(-saved * at.curve, 0.25 * at_least(at.gain, -at.gain) + 1e-300))


cdef inline void write_continuation(
    Curvature u, const Expectation* at, vec saved, vec share, vec step, Continuations out
) noexcept nogil:
    """At a share that is a short `step` further on."""
    cdef vec risked = saved * step
    cdef double per_marginal = 1 if u.near_log else u.exponent
    cdef vec value = at.value + per_marginal * risked * (at.gain + 0.5 * risked * at.curve)
    cdef vec marginal = at.marginal + share * at.gain
    cdef vec moved = marginal + step * at.gain + risked * (at.cross + share * at.curve)
    if not u.near_log:
        value = at_least(value, 0.5 * at.value)
    store(out.value, value)
    store(out.marginal, at_least(at_least(moved, 0.5 * marginal), splat(0)))


cdef inline vec choose_share(
    const Savings* grid, const Returns* returns, vec saved, vec share, double reach, double precision,
    Continuations out,
) noexcept nogil:
    """Climb from `share`, by at most `reach`. Returns where Newton's method points, which may be beyond 0 or 1."""
    # The bracket is open, and starts just beyond 0 and 1, so that those are tried once.
    cdef vec low = at_least(share - reach, splat(-1e-12)), high = at_most(share + reach, splat(1 + 1e-12))
    cdef vec zero = splat(0), aim = share, step = zero, tried
    cdef Expectation at
    for _ in range(MOST_STEPS):
        share += step
        at = expected_at(grid, returns, saved, share)
        aim = share + newton_step(&at, saved)
        low, high = if_less(zero, at.gain, share, low), if_less(at.gain, zero, share, high)
        tried = at_least(at_most(aim, splat(1)), zero)
        step = if_less(zero, if_less(zero, at.gain, high - tried, tried - low), tried, 0.5 * (low + high)) - share
        if all_less(step * step, splat(precision)):
            break
    write_continuation(grid.curvature, &at, saved, share, step, out)
    share += step
    return if_less(share, splat(1e-8), at_most(aim, zero), if_less(splat(1 - 1e-8), share, at_least(aim, share), share))


cdef inline double bent_below(const Savings* grid, const double* marginal) noexcept nogil:
    cdef int node = grid.nodes - 1
    while node and marginal[node] <= marginal[node - 1]:
        node -= 1
    return grid.amounts[node]


cdef inline void choose_portfolio(
    const Savings* grid, const Returns* returns, double fixed, double precision, double* shares, double* stocks,
    Continuations out,
) noexcept nogil:
    """`shares` holds the starting guesses and gets the choices. `stocks` gets the amounts that they aim at."""
    cdef int i, at, steps = 2 + <int>sqrt(grid.octaves.per_octave)
    cdef vec saved, share, best
    cdef double reach
    cdef Expectation expectation
    for i in range(grid.nodes // LANES):
        at = i * LANES
        # Saving nothing needs no choice. Its lane follows the next node, so that it cannot hold the others up.
        saved = at_least(load(grid.amounts + at), splat(grid.amounts[1]))
        if isnan(fixed):
            share, reach = load(shares + at), 1
            if grid.amounts[at] * (1 + returns.worst) < returns.bent_below:
                best, reach = best_of_shares(grid, returns, saved, steps), 1.0 / steps
                share = if_less((share - best) * (share - best), splat(0.25 * reach * reach), share, best)
            share = choose_share(grid, returns, saved, share, reach, precision, from_node(out, at))
            store(shares + at, at_least(at_most(share, splat(1)), splat(0)))
        else:
            share = splat(fixed)
            expectation = expected_at(grid, returns, saved, share)
            write_continuation(grid.curvature, &expectation, saved, share, splat(0), from_node(out, at))
        store(stocks + at, load(grid.amounts + at) * share)
