# The memory of a backward induction: the continuations of two dates, and scratch for the steps between them.

from libc.math cimport exp2

from annuity_core._common.workspace cimport Workspace, expect, padded, rewind, take
from annuity_core._lifecycle.continuation cimport Continuations, Savings, take_continuations
from annuity_core._lifecycle.egm cimport Lookups, Solutions
from annuity_core._lifecycle.portfolio cimport Returns
from annuity_core._lifecycle.purchase cimport Purchases, fill_lagrange_scales
from annuity_core._lifecycle.states cimport StateSpace, state_of, states_on
from annuity_core._lifecycle.utility cimport Curvature
from annuity_core._simd.lanes cimport LANES, fill

cdef struct Solver:
    const StateSpace* space
    Savings grid
    double precision  # the square of a step in the stock share that is short enough to be the last
    Continuations dates[2]  # of odd and even dates, by state
    double* stocks  # on the date in hand, by state: the amount held for each amount saved
    double* bought  # and the income bought with each outlay
    double* shares  # by status: the latest stock shares
    Solutions solutions  # this and the rest are scratch
    Lookups lookups
    Continuations blended, arriving, expected, grouped
    Returns returns
    double* splines
    Purchases market
    Py_ssize_t* starts
    double* weights
    Workspace memory


cdef inline void lay_choices(Solver* solver, Py_ssize_t states, Py_ssize_t statuses) noexcept nogil:
    cdef const StateSpace* space = solver.space
    cdef Workspace* memory = &solver.memory
    cdef Py_ssize_t nodes = solver.grid.nodes, count = space.stocks.count, levels = space.held.nodes
    if count:
        solver.stocks, solver.shares = take(memory, states * nodes), take(memory, statuses * nodes)
        solver.grouped = take_continuations(memory, nodes)
        solver.splines = take(memory, 8 * nodes * space.stocks.groups)
        solver.returns.excess, solver.returns.weights = take(memory, count), take(memory, count)
        solver.returns.chances, solver.returns.work = take(memory, count), take(memory, 3 * LANES * count)
        solver.returns.splines = <const double**>take(memory, count)
        solver.returns.sketches = <const double**>take(memory, count)
        if not memory.failed:
            fill(solver.shares, statuses * nodes, 0.5)
    if levels > 1:
        solver.bought, solver.market.splines = take(memory, states * nodes), take(memory, 4 * nodes * levels)
        solver.market.scales, solver.market.held = take(memory, 8 * levels), &space.held
        if not memory.failed:
            fill_lagrange_scales(&solver.market)


cdef inline bint lay_solver(Solver* solver, const StateSpace* space, Curvature u, int nodes) noexcept nogil:
    """False if memory ran out. The caller then fills the grid's amounts."""
    cdef Workspace* memory = &solver.memory
    cdef Py_ssize_t date, states = 1, statuses = 1, points = 1, batch = <Py_ssize_t>space.outcomes * nodes
    cdef Py_ssize_t size = padded(batch)
    for date in range(space.last):
        states, statuses = max(states, states_on(space, date)), max(statuses, space.periods[date].statuses)
        points = max(points, space.periods[date].points)
    solver.space, solver.grid.nodes, solver.grid.curvature = space, nodes, u
    solver.grid.least = exp2(-600 / max(u.aversion, 1.0))
    rewind(memory)
    expect(memory, 4 * padded(states * nodes) + (2 * statuses + 24) * size)
    solver.grid.amounts = take(memory, padded(nodes))
    solver.dates[0] = take_continuations(memory, states * nodes)
    solver.dates[1] = take_continuations(memory, states * nodes)
    solver.solutions = Solutions(
        take(memory, size), take(memory, size), take(memory, size), take(memory, size),
        take(memory, padded(space.outcomes)), take(memory, 4 * batch),
    )
    solver.lookups = Lookups(take(memory, size), take(memory, size), take(memory, size), <int*>take(memory, size))
    solver.blended, solver.expected = take_continuations(memory, batch), take_continuations(memory, batch)
    solver.arriving = take_continuations(memory, statuses * batch)
    size = max(statuses, points, <Py_ssize_t>space.outcomes)
    solver.starts, solver.weights = <Py_ssize_t*>take(memory, size), take(memory, size)
    lay_choices(solver, states, statuses)
    return not memory.failed


cdef inline Py_ssize_t first_node(
    const Solver* solver, int date, int status, int level, int point, int row
) noexcept nogil:
    return state_of(solver.space, date, status, level, point, row) * solver.grid.nodes
