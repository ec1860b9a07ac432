# What a household in dollars does with its cash. For each state the policy keeps three tables on the savings grid:
# consumption by the cash beyond what would all be spent, the income bought by the outlay, and stocks by savings.

from libc.math cimport INFINITY, isnan
from libc.string cimport memcpy

from annuity_core._common.workspace cimport Workspace, padded, take
from annuity_core._lifecycle.arrivals cimport solve_point, value_cash
from annuity_core._lifecycle.continuation cimport Savings
from annuity_core._lifecycle.egm cimport invert_marginal_utility
from annuity_core._lifecycle.lattice cimport MAX_AXES, MAX_NEIGHBOURS, Lattice, find_neighbours
from annuity_core._lifecycle.solver cimport Solver
from annuity_core._lifecycle.spline cimport interval_of
from annuity_core._lifecycle.states cimport Period, StateSpace, Status, state_of, states_on
from annuity_core._simd.lanes cimport partway

cdef struct Tables:  # of one date, by state
    double* all_spent
    double* consumption
    double* bought
    double* stocks

cdef struct Policy:
    const StateSpace* space
    const Lattice* lattice
    const Savings* grid
    Tables* tables

cdef struct Situation:
    int date, status, row
    double coordinates[MAX_AXES]
    double held, cash

cdef struct Decision:
    double consumption, bought, saved, stock_share

cdef struct Neighbours:  # the states between which a situation lies
    int count
    int points[MAX_NEIGHBOURS]
    double weights[MAX_NEIGHBOURS]


cdef inline double* kept_copy(const double* values, Py_ssize_t size, Workspace* memory) noexcept nogil:
    cdef double* kept = take(memory, size)
    if kept:
        memcpy(kept, values, size * sizeof(double))
    return kept


cdef inline void tabulate_point(
    Solver* solver, int date, int status, int level, int point, Tables* tables
) noexcept nogil:
    """Consumption comes from marginal utility, which is interpolated to a higher order than spending could be."""
    cdef const Period* period = solver.space.periods + date
    cdef const Status* own = period.status + status
    cdef Py_ssize_t row, node, state, nodes = solver.grid.nodes
    cdef double least
    solve_point(solver, date, status, level, point)
    for row in range(period.rows):
        state, least = state_of(solver.space, date, status, level, point, row), INFINITY
        for node in range(nodes):
            least = min(least, solver.solutions.cash[row * nodes + node])
        tables.all_spent[state] = least = min(least, 1e30)
        value_cash(solver, own, row, solver.grid.amounts, least, nodes, solver.expected)
        invert_marginal_utility(
            solver.grid.curvature, solver.expected.marginal, own, nodes, tables.consumption + state * nodes
        )
        tables.consumption[state * nodes] = least


cdef inline bint tabulate(Solver* solver, int date, Tables* tables, Workspace* memory) noexcept nogil:
    """Just after the step back to `date`. False if memory ran out."""
    cdef const StateSpace* space = solver.space
    cdef const Period* period = space.periods + date
    cdef Py_ssize_t states = states_on(space, date), size = states * solver.grid.nodes
    cdef int status, level, point
    tables.all_spent, tables.consumption = take(memory, states), take(memory, padded(size))
    if space.stocks.count:
        tables.stocks = kept_copy(solver.stocks, size, memory)
    if space.held.nodes > 1:
        tables.bought = kept_copy(solver.bought, size, memory)
    if memory.failed:
        return False
    for status in range(period.statuses):
        for level in range(space.held.nodes if period.status[status].later else 0):
            for point in range(period.points):
                tabulate_point(solver, date, status, level, point, tables)
    return True


cdef inline double looked_up(
    const Policy* policy, const double* table, const double* origins, Py_ssize_t state, double amount
) noexcept nogil:
    """With `origins`, the table is of consumption, which falls only where it jumps. There the nearer side is taken."""
    cdef double along = 0
    if origins and amount <= origins[state]:
        return amount
    cdef int node = interval_of(&policy.grid.octaves, amount - origins[state] if origins else amount, &along)
    table += state * policy.grid.nodes
    if origins and table[node + 1] < table[node]:
        along = along > 0.5
    return partway(table, node, along)


cdef inline double interpolated(
    const Policy* policy, const Situation* at, const Neighbours* around, double held, const double* table,
    const double* origins, double amount,
) noexcept nogil:
    cdef const StateSpace* space = policy.space
    cdef int i, level, below = 0
    cdef double weight, along = 0, total = 0
    cdef Py_ssize_t state
    if space.held.nodes > 1:
        below = interval_of(&space.held, held, &along)
        along = min(along, 1.0)
    for level in range(below, below + 1 + (along > 0)):
        weight = along if level > below else 1 - along
        for i in range(around.count):
            state = state_of(space, at.date, at.status, level, around.points[i], at.row)
            total += weight * around.weights[i] * looked_up(policy, table, origins, state, amount)
    return total


cdef inline Decision decide(const Policy* policy, const Situation* at) noexcept nogil:
    cdef const StateSpace* space = policy.space
    cdef const Status* status = space.periods[at.date].status + at.status
    cdef const Tables* tables = policy.tables + at.date
    cdef double amount, cash = max(at.cash, status.floor)
    cdef Decision decision = Decision(cash, 0, 0, 0)
    cdef Neighbours around
    if not status.later:
        return decision
    # Negative weights would magnify a jump.
    around.count = find_neighbours(
        policy.lattice, at.date, at.coordinates, 4 if space.concave else 2, around.points, around.weights
    )
    amount = interpolated(policy, at, &around, at.held, tables.consumption, tables.all_spent, cash)
    decision.consumption = min(max(amount, status.floor), cash)
    decision.saved = cash - decision.consumption
    if status.price:
        amount = interpolated(policy, at, &around, at.held, tables.bought, NULL, decision.saved)
        decision.bought = min(max(amount, 0.0), decision.saved / status.price)
        decision.saved = max(decision.saved - status.price * decision.bought, 0.0)
    if not isnan(space.stocks.share):
        decision.stock_share = space.stocks.share
    elif space.stocks.count:
        amount = max(decision.saved, policy.grid.amounts[1])
        amount = interpolated(policy, at, &around, at.held + decision.bought, tables.stocks, NULL, amount) / amount
        decision.stock_share = min(max(amount, 0.0), 1.0)
    return decision
