# A level between the nodes of the savings grid, as a cubic Hermite spline: four coefficients for each interval, in the
# share of it that has been crossed. On a grid of octaves the bits of an amount give its interval, with no search.

from libc.math cimport fabs

from annuity_core._lifecycle.continuation cimport Continuations, Savings
from annuity_core._lifecycle.states cimport Amounts
from annuity_core._simd.lanes cimport (
    at_most, first_lane, load_fours, octaves_in, splat, store_whole, vec, where_less, whole_part,
)

cdef struct Bend:  # a spline at some amounts
    vec level, slope, curve


cdef inline Amounts lay_octaves(int nodes, int per_octave, double offset, double* amounts) noexcept nogil:
    """They are evenly spaced up to `offset`."""
    cdef int node
    cdef double start = offset
    for node in range(nodes):
        if node and node % per_octave == 0:
            start *= 2
        amounts[node] = start * (1 + (node % per_octave) / <double>per_octave) - offset
    amounts[nodes] = 1e6 * amounts[nodes - 1]
    return Amounts(nodes, amounts, per_octave, 1 / offset, (1 - 1e-12) * amounts[nodes - 1])


cdef inline void fit_spline(const Savings* grid, Continuations levels, double* spline) noexcept nogil:
    """No slope passes three times the interval's mean, which keeps a rising level rising across a kink."""
    cdef int node, last = grid.nodes - 1
    cdef double width, rise, left, right
    for node in range(last):
        width, rise = grid.amounts[node + 1] - grid.amounts[node], levels.value[node + 1] - levels.value[node]
        left = min(levels.marginal[node] * width, 3 * fabs(rise))
        right = min(levels.marginal[node + 1] * width, 3 * fabs(rise))
        spline[4 * node], spline[4 * node + 1] = levels.value[node], left
        spline[4 * node + 2], spline[4 * node + 3] = 3 * rise - 2 * left - right, left + right - 2 * rise
    spline += 4 * last
    spline[0], spline[1] = levels.value[last], levels.marginal[last] * (grid.amounts[last + 1] - grid.amounts[last])
    spline[2] = spline[3] = 0


cdef inline Bend within_interval(const double* spline, const int* intervals, vec along, vec per_width) noexcept nogil:
    cdef vec c[4]
    load_fours(spline, intervals, c)
    cdef vec cubic = c[3] * along, square = c[2] + cubic, steeper = 2.0 * square + cubic
    return Bend(
        c[0] + along * (c[1] + along * square), (c[1] + along * steeper) * per_width,
        (steeper + 3.0 * cubic) * per_width * per_width,
    )


cdef inline vec place_on_octaves(const Amounts* grid, vec amount, vec* per_width) noexcept nogil:
    """For amounts within the grid."""
    cdef vec place = grid.per_octave * octaves_in(1.0 + amount * grid.scale, per_width)
    per_width[0] *= grid.per_octave * grid.scale
    return place


cdef inline vec within_grid(const Amounts* grid, vec amount) noexcept nogil:
    """A NaN too lands within, and so cannot lead outside an array."""
    return at_most(where_less(splat(0), amount, amount), splat(grid.top))


cdef inline Bend spline_at(const Amounts* grid, const double* spline, vec amount) noexcept nogil:
    """On a grid of octaves, and straight on beyond it."""
    cdef int intervals[8]
    cdef vec per_width, inside = within_grid(grid, amount)
    cdef vec place = place_on_octaves(grid, inside, &per_width)
    store_whole(intervals, place)
    cdef Bend bend = within_interval(spline, intervals, place - whole_part(place), per_width)
    bend.level += (amount - inside) * bend.slope
    return bend


cdef inline int interval_of(const Amounts* grid, double amount, double* along) noexcept nogil:
    """On a grid of octaves. `along` gets the share of it that has been crossed, which passes 1 beyond the grid."""
    cdef vec per_width
    cdef int node = <int>first_lane(place_on_octaves(grid, within_grid(grid, splat(amount)), &per_width))
    along[0] = (amount - grid.amounts[node]) / (grid.amounts[node + 1] - grid.amounts[node])
    return node
