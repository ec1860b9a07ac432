# The grid of indexes of a household in dollars. An index is what the economy has made of a unit of some payout, net of
# its trend. The logs of all indexes are sums of a few coordinates, one on each axis, and each outcome takes one step in
# them. Each date has its own evenly spaced points, which cover where the coordinates are then likely to be.

from libc.math cimport exp

from annuity_core._common.workspace cimport Workspace, take, take_cleared
from annuity_core._lifecycle.states cimport Arrival, Move
from annuity_core._lifecycle.stencil cimport STENCIL, Stencil, stencil_around

cdef enum:
    MAX_AXES = 4
    MAX_NEIGHBOURS = 256  # four on each axis

cdef struct Lattice:
    int axes, indexes
    int counts[MAX_AXES]
    const double* lows  # by date and axis
    const double* spacings
    const double* steps  # by outcome and axis
    const double* loadings  # by index and axis
    const double* row_of  # by outcome


cdef inline int points_on(const Lattice* lattice, int date) noexcept nogil:
    cdef int axis, points = 1
    for axis in range(lattice.axes if date else 0):
        points *= lattice.counts[axis]
    return points


cdef inline int most_neighbours(const Lattice* lattice) noexcept nogil:
    return STENCIL if lattice.axes == 1 else 1 << 2 * lattice.axes


cdef inline void place_point(const Lattice* lattice, int date, int point, double* coordinates) noexcept nogil:
    cdef int axis, at
    for axis in range(lattice.axes - 1, -1, -1):
        at = date * lattice.axes + axis
        coordinates[axis] = lattice.lows[at] + lattice.spacings[at] * (point % lattice.counts[axis]) if date else 0
        point //= lattice.counts[axis]


cdef inline void take_step(const Lattice* lattice, int outcome, double* coordinates) noexcept nogil:
    cdef int axis
    for axis in range(lattice.axes):
        coordinates[axis] += lattice.steps[outcome * lattice.axes + axis]


cdef inline void fill_worth(const Lattice* lattice, const double* coordinates, double* worth) noexcept nogil:
    """Of a unit of real money, and then of each index."""
    cdef int index, axis
    cdef double total
    worth[0] = 1
    for index in range(lattice.indexes):
        total = 0
        for axis in range(lattice.axes):
            total += lattice.loadings[index * lattice.axes + axis] * coordinates[axis]
        worth[1 + index] = exp(total)


cdef inline Stencil stencil_beyond(double place, int count, int most, int* stride) noexcept nogil:
    """A parabola through the end and two points well apart. Through near ones, an error would feed on itself."""
    cdef double beyond = place - (count - 1) if place > 0 else -place
    stride[0] = max((count - 1) // 4, 1)
    cdef Stencil stencil = stencil_around(-beyond / stride[0] if beyond < 2 * stride[0] else -2, min(most, 3), STENCIL)
    if place > 0:
        stencil.start, stride[0] = count - 1, -stride[0]
    return stencil


cdef inline int find_neighbours(
    const Lattice* lattice, int date, const double* coordinates, int most, int* points, double* weights
) noexcept nogil:
    """Up to `most` on each axis, and how many that makes."""
    cdef int axis, i, j, at, stride, count = 1
    cdef double place
    cdef Stencil stencil
    points[0], weights[0] = 0, 1
    for axis in range(lattice.axes if date else 0):
        at, stride = date * lattice.axes + axis, 1
        place = (coordinates[axis] - lattice.lows[at]) / lattice.spacings[at]
        if 0 <= place <= lattice.counts[axis] - 1:
            stencil = stencil_around(place, lattice.counts[axis], most)
        else:
            stencil = stencil_beyond(place, lattice.counts[axis], most, &stride)
        for i in range(count - 1, -1, -1):
            for j in range(stencil.count - 1, -1, -1):
                points[i * stencil.count + j] = points[i] * lattice.counts[axis] + stencil.start + j * stride
                weights[i * stencil.count + j] = weights[i] * stencil.weights[j]
        count *= stencil.count
    return count


cdef inline const Arrival* lay_arrivals(
    const Lattice* lattice, int date, int outcomes, Workspace* memory
) noexcept nogil:
    """From `date` to the next. NULL if memory ran out."""
    cdef Py_ssize_t at, count = <Py_ssize_t>points_on(lattice, date) * outcomes, most = most_neighbours(lattice)
    cdef Arrival* arrivals = <Arrival*>take_cleared(memory, count * sizeof(Arrival))
    cdef int* points = <int*>take(memory, count * most)
    cdef double* weights = take(memory, count * most)
    cdef double* worth = take(memory, count * (1 + lattice.indexes))
    cdef double coordinates[MAX_AXES]
    cdef int on_each_axis = STENCIL if lattice.axes == 1 else 4
    cdef Arrival* arrival
    if memory.failed:
        return NULL
    for at in range(count):
        place_point(lattice, date, at // outcomes, coordinates)
        take_step(lattice, at % outcomes, coordinates)
        fill_worth(lattice, coordinates, worth)
        arrival = arrivals + at
        arrival.move, arrival.row, arrival.worth = Move(1, 1, 0), <int>lattice.row_of[at % outcomes], worth
        arrival.points, arrival.weights = points, weights
        arrival.count = find_neighbours(lattice, date + 1, coordinates, on_each_axis, points, weights)
        points, weights, worth = points + most, weights + most, worth + 1 + lattice.indexes
    return arrivals
