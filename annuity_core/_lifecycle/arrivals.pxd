# The first half of a step back: solve the states in which a household can arrive, and value the cash that it brings.

from annuity_core._lifecycle.continuation cimport Continuations, Savings, combine, from_node
from annuity_core._lifecycle.egm cimport (
    Lookups, egm_step, egm_step_from_spending, finish_lookups, look_up_levels, mend_first_interval,
)
from annuity_core._lifecycle.envelope cimport list_candidates, upper_envelope
from annuity_core._lifecycle.solver cimport Solver, first_node
from annuity_core._lifecycle.states cimport Arrival, Move, Period, StateSpace, Status, income_of
from annuity_core._lifecycle.utility cimport amount_of
from annuity_core._simd.lanes cimport LANES, at_least, fill, load, splat, store


cdef inline void solve_states(
    Solver* solver, int date, const Status* status, Continuations ahead, int count
) noexcept nogil:
    """Fill the solver's solutions, from continuations in the form in which `keep_for_arrivals` left them."""
    if not solver.space.concave:
        list_candidates(&solver.grid, ahead, status, count, &solver.solutions)
    elif solver.space.periods[date].between_points and status.later:
        egm_step_from_spending(&solver.grid, ahead, status, count, solver.blended, &solver.solutions)
    else:
        egm_step(&solver.grid, ahead, status, count, &solver.solutions)


cdef inline void solve_point(Solver* solver, int date, int status, int level, int point) noexcept nogil:
    """A solution for each row."""
    cdef const Period* period = solver.space.periods + date
    cdef Continuations ahead = from_node(solver.dates[date % 2], first_node(solver, date, status, level, point, 0))
    solve_states(solver, date, period.status + status, ahead, period.rows)


cdef inline void blend(
    Solver* solver, int date, int status, int level, const Arrival* arrival, Continuations out
) noexcept nogil:
    cdef Continuations kept = solver.dates[date % 2]
    cdef int i, nearest = 0
    cdef Py_ssize_t at
    for i in range(arrival.count):
        solver.starts[i] = first_node(solver, date, status, level, arrival.points[i], arrival.row)
        nearest = i if arrival.weights[i] > arrival.weights[nearest] else nearest
    combine(kept, solver.starts, arrival.weights, arrival.count, solver.grid.nodes, out)
    # Some weights are negative. Beside a kink they could take a level to nothing, whose utility would swamp all others.
    kept = from_node(kept, solver.starts[nearest])
    for i in range(solver.grid.nodes // LANES):
        at = i * LANES
        store(out.value + at, at_least(load(out.value + at), 0.125 * load(kept.value + at)))
        store(out.marginal + at, at_least(load(out.marginal + at), 0.125 * load(kept.marginal + at)))


cdef inline void solve_arrivals(Solver* solver, int date, int status, int level, int point) noexcept nogil:
    """The solutions in which `point` of the date before can arrive. `solution_of` says which is whose."""
    cdef const StateSpace* space = solver.space
    cdef const Arrival* arrivals = space.periods[date - 1].arrivals + <Py_ssize_t>point * space.outcomes
    cdef const Status* arriving = space.periods[date].status + status
    cdef int outcome
    if not space.periods[date].between_points:
        solve_point(solver, date, status, level, point)
        return
    for outcome in range(space.outcomes if arriving.later else 0):
        blend(solver, date, status, level, arrivals + outcome, from_node(solver.blended, outcome * solver.grid.nodes))
    solve_states(solver, date, arriving, solver.blended, space.outcomes)


cdef inline int solution_of(const Period* period, const Arrival* arrivals, int outcome) noexcept nogil:
    return outcome if period.between_points else arrivals[outcome].row


cdef inline Lookups lookups_from(const Solver* solver, Py_ssize_t at) noexcept nogil:
    cdef const Lookups* lookups = &solver.lookups
    return Lookups(lookups.cash + at, lookups.weight + at, lookups.rest + at, lookups.below + at)


cdef inline void fill_arriving_cash(
    const Savings* grid, const double* saved, double gross, double income, int count, double* cash
) noexcept nogil:
    cdef int i
    for i in range(count // LANES):
        store(cash + i * LANES, at_least(load(saved + i * LANES) * gross + income, splat(grid.least)))


cdef inline void value_cash(
    Solver* solver, const Status* status, int which, const double* cash, double added, int count, Continuations out
) noexcept nogil:
    """The value and marginal utility of rising amounts of `cash` plus `added`, under one of the solver's solutions."""
    cdef Move still = Move(1, 1, 0)
    fill_arriving_cash(&solver.grid, cash, 1, added, count, solver.lookups.cash)
    if not solver.space.concave:
        upper_envelope(&solver.grid, &solver.solutions, which, status, 1, count, solver.lookups, out)
        return
    look_up_levels(&solver.grid, &solver.solutions, which, status, &still, count, solver.lookups, out)
    finish_lookups(solver.grid.curvature, 1, count, solver.lookups, out)
    mend_first_interval(&solver.grid, &solver.solutions, which, status, 1, 1, count, solver.lookups, out)


cdef inline double level_of_cash(Solver* solver, const Status* status, double cash) noexcept nogil:
    """Under the first of the solver's solutions. It leaves the marginal utility in `expected`."""
    cdef double amounts[8]
    fill(amounts, 8, cash)
    value_cash(solver, status, 0, amounts, 0, LANES, solver.expected)
    return amount_of(solver.grid.curvature, solver.expected.value[0] / (status.now + status.later))


cdef inline void value_arrivals(Solver* solver, int date, int status, int level, int point) noexcept nogil:
    """For each outcome, the continuation of safe savings for a household that is sure to have `status` on `date`."""
    cdef const StateSpace* space = solver.space
    cdef const Savings* grid = &solver.grid
    cdef const Period* period = space.periods + date
    cdef const Arrival* arrivals = space.periods[date - 1].arrivals + <Py_ssize_t>point * space.outcomes
    cdef const Status* arriving = period.status + status
    cdef int outcome, which, nodes = grid.nodes
    cdef Py_ssize_t at, size = <Py_ssize_t>space.outcomes * nodes
    cdef Continuations out = from_node(solver.arriving, status * size)
    cdef double income, interest = space.periods[date - 1].interest, held = space.held.amounts[level]
    cdef const Move* move
    cdef Lookups lookups
    solve_arrivals(solver, date, status, level, point)
    for outcome in range(space.outcomes):
        at, move, which = outcome * nodes, &arrivals[outcome].move, solution_of(period, arrivals, outcome)
        income = held + income_of(space, date, status, arrivals[outcome].row, arrivals[outcome].worth)
        lookups = lookups_from(solver, at)
        fill_arriving_cash(grid, grid.amounts, interest / move.growth, income, nodes, lookups.cash)
        if space.concave:
            look_up_levels(grid, &solver.solutions, which, arriving, move, nodes, lookups, from_node(out, at))
        else:
            upper_envelope(grid, &solver.solutions, which, arriving, interest, nodes, lookups, from_node(out, at))
    if not space.concave:
        return
    finish_lookups(grid.curvature, interest, size, solver.lookups, out)
    for outcome in range(space.outcomes):
        at, which = outcome * nodes, solution_of(period, arrivals, outcome)
        mend_first_interval(
            grid, &solver.solutions, which, arriving, arrivals[outcome].move.growth, interest, nodes,
            lookups_from(solver, at), from_node(out, at),
        )
