# Continuation values: the utility that lies ahead for each amount saved, and its marginal utility. Every array runs
# over one grid of savings, and those of several states follow one another, so that one loop serves them all.
#
# They are added up as utilities, but interpolated as certainty equivalents, or levels, which are nearly straight.

from annuity_core._common.workspace cimport Workspace, padded, take
from annuity_core._lifecycle.states cimport Amounts
from annuity_core._lifecycle.utility cimport Curvature, power_of, to_amounts, utility_at
from annuity_core._simd.lanes cimport LANES, at_least, at_most, load, reciprocal, splat, store, vec

cdef struct Savings:
    int nodes  # a multiple of 8
    double* amounts
    Amounts octaves  # the same, if they are a grid of octaves
    Curvature curvature
    double least  # no amount is taken as less, so that zero income leaves marginal utility finite

cdef struct Continuations:
    double* value
    double* marginal

cdef enum:
    EIGHT_NODES = 8 // LANES


cdef inline Continuations take_continuations(Workspace* memory, Py_ssize_t size) noexcept nogil:
    return Continuations(take(memory, padded(size)), take(memory, padded(size)))


cdef inline Continuations from_node(Continuations continuations, Py_ssize_t node) noexcept nogil:
    return Continuations(continuations.value + node, continuations.marginal + node)


cdef inline void combine(
    Continuations parts, const Py_ssize_t* starts, const double* weights, int count, Py_ssize_t size, Continuations out
) noexcept nogil:
    """A weighted sum of those that begin at `starts`."""
    cdef vec values[8]
    cdef vec marginals[8]
    cdef Py_ssize_t block, at
    cdef int part, i
    for block in range(size // 8):
        for i in range(EIGHT_NODES):
            values[i] = marginals[i] = splat(0)
        for part in range(count):
            for i in range(EIGHT_NODES):
                at = starts[part] + 8 * block + i * LANES
                values[i] += weights[part] * load(parts.value + at)
                marginals[i] += weights[part] * load(parts.marginal + at)
        for i in range(EIGHT_NODES):
            store(out.value + 8 * block + i * LANES, values[i])
            store(out.marginal + 8 * block + i * LANES, marginals[i])


cdef inline void bequeath(
    const Savings* grid, double weight, double interest, double added, Continuations out
) noexcept nogil:
    """Add the utility of leaving the savings with interest, and `added`."""
    cdef Curvature u = grid.curvature
    cdef vec estate, per_estate, utils
    cdef int i, at
    for i in range(grid.nodes // LANES):
        at = i * LANES
        estate = at_least(load(grid.amounts + at) * interest + added, splat(grid.least))
        per_estate = reciprocal(estate)
        utils = utility_at(u, estate, per_estate)
        store(out.value + at, load(out.value + at) + weight * utils)
        store(out.marginal + at, load(out.marginal + at) + (weight * interest) * power_of(u, utils) * per_estate)


cdef inline void to_levels(
    Curvature u, Continuations given, double weight, Py_ssize_t size, double* work, Continuations out
) noexcept nogil:
    """Levels and their slopes, from utilities whose weights sum to `weight`. `out` may be `given`."""
    cdef vec power, level, relative
    cdef Py_ssize_t i, at
    to_amounts(u, given.value, weight, size, work)
    for i in range(size // LANES):
        at = i * LANES
        power, level = at_least(power_of(u, load(given.value + at) * (1 / weight)), splat(1e-300)), load(work + at)
        # With nothing to spend, the level is 0 and this ratio may overflow.
        relative = at_most(load(given.marginal + at) * (1 / weight) * reciprocal(power), splat(1e300))
        store(out.marginal + at, at_most(level * relative, splat(1e100)))
        store(out.value + at, level)
