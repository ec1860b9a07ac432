# The backward induction. It reads a state space, and knows nothing of couples, health or inflation.
#
# What it carries from date to date is each state's continuation. One step back solves the states in which a household
# can arrive on the next date, takes the expectation over statuses and outcomes, and chooses stocks and purchases.

from libc.math cimport exp2, isnan

from annuity_core._common.report cimport FINE, INTERRUPTED, Fault
from annuity_core._common.workspace cimport Workspace, expect, padded, rewind, take
from annuity_core._lifecycle.continuation cimport (
    Continuations, Savings, bequeath, combine, from_node, take_continuations, to_levels,
)
from annuity_core._lifecycle.egm cimport (
    Lookups, Solutions, egm_step, egm_step_from_spending, finish_lookups, look_up_levels, mend_first_interval,
    to_levels_and_spending,
)
from annuity_core._lifecycle.envelope cimport list_candidates, upper_envelope
from annuity_core._lifecycle.portfolio cimport Returns, bent_below, choose_portfolio, sketch
from annuity_core._lifecycle.purchase cimport Purchases, fill_lagrange_scales, split_outlays
from annuity_core._lifecycle.spline cimport fit_spline
from annuity_core._lifecycle.states cimport (
    Arrival, Move, Period, StateSpace, Status, Stocks, estate_of, income_of, occurs, state_of, states_on,
)
from annuity_core._lifecycle.utility cimport Curvature, amount_of
from annuity_core._simd.lanes cimport LANES, at_least, fill, load, splat, store

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"() noexcept
    void* pending_error "PyErr_Occurred"() noexcept

cdef enum:
    WORK_BETWEEN_LOOKS = 1 << 18

cdef struct Watch:  # for Ctrl-C, or for another thread's fault
    const char* stop
    Py_ssize_t work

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


cdef inline bint interrupted(Watch* watch, Py_ssize_t work) noexcept nogil:
    """Leaves any KeyboardInterrupt set, for the entry point to raise."""
    watch.work += work
    if watch.work < WORK_BETWEEN_LOOKS:
        return False
    watch.work = 0
    with gil:
        return watch.stop[0] or check_signals() < 0


cdef inline int pass_on_interrupt(Fault fault) except -1:
    if fault == INTERRUPTED and pending_error():
        return -1
    return 0


cdef inline void lay_choices(Solver* solver, Py_ssize_t states, Py_ssize_t statuses) noexcept nogil:
    cdef const StateSpace* space = solver.space
    cdef Workspace* memory = &solver.memory
    cdef Py_ssize_t nodes = solver.grid.nodes, count = space.stocks.count, levels = space.held.nodes
    if count:
        solver.stocks, solver.shares = take(memory, states * nodes), take(memory, statuses * nodes)
        solver.grouped, solver.splines = take_continuations(memory, nodes), take(memory, 8 * nodes * space.stocks.groups)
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
    cdef double income, interest = space.periods[date - 1].interest
    cdef const Move* move
    cdef Lookups lookups
    solve_arrivals(solver, date, status, level, point)
    for outcome in range(space.outcomes):
        at, move, which = outcome * nodes, &arrivals[outcome].move, solution_of(period, arrivals, outcome)
        income = income_of(space, date, status, arrivals[outcome].row, arrivals[outcome].worth) + space.held.amounts[level]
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


cdef inline void expect_statuses(Solver* solver, int date, int status, int point, Continuations out) noexcept nogil:
    """For each outcome, the discounted expectation over the next date's statuses and an estate."""
    cdef const StateSpace* space = solver.space
    cdef const Period* period = space.periods + date
    cdef const Status* leaving = period.status + status
    cdef const Arrival* arrivals = period.arrivals + <Py_ssize_t>point * space.outcomes
    cdef Py_ssize_t i, size = <Py_ssize_t>space.outcomes * solver.grid.nodes
    for i in range(leaving.links):
        solver.starts[i], solver.weights[i] = leaving.link[i].to * size, space.beta * leaving.link[i].chance
    combine(solver.arriving, solver.starts, solver.weights, leaving.links, size, out)
    for i in range(space.outcomes if space.bequest and leaving.ends else 0):
        bequeath(
            &solver.grid, space.beta * leaving.ends * space.bequest, period.interest,
            arrivals[i].move.growth * estate_of(space, date, status, arrivals[i].worth),
            from_node(out, i * solver.grid.nodes),
        )


cdef inline double expect_outcomes(Solver* solver, const double* chances, Continuations out) noexcept nogil:
    """Returns the sum of the chances."""
    cdef int outcome, count = 0
    cdef double total = 0
    for outcome in range(solver.space.outcomes):
        if chances[outcome]:
            solver.starts[count], solver.weights[count] = outcome * solver.grid.nodes, chances[outcome]
            count, total = count + 1, total + chances[outcome]
    combine(solver.expected, solver.starts, solver.weights, count, solver.grid.nodes, out)
    return total


cdef inline void invest(Solver* solver, int date, int status, int row, Py_ssize_t first) noexcept nogil:
    """The expectation over outcomes and stock returns, for the state whose nodes begin at `first`."""
    cdef const StateSpace* space = solver.space
    cdef const Period* period = space.periods + date
    cdef const Stocks* stocks = &space.stocks
    cdef const Savings* grid = &solver.grid
    cdef Returns* returns = &solver.returns
    cdef Continuations grouped = solver.grouped, out = from_node(solver.dates[date % 2], first)
    cdef double weight, excess, value = 0, marginal = 0, gain = 0, later = period.status[status].later
    cdef int group, i, each = stocks.count // stocks.groups
    cdef double* spline
    returns.count, returns.bent_below, returns.worst = 0, 0, 0
    for group in range(stocks.groups):
        weight = later * expect_outcomes(solver, period.chances + (row * stocks.groups + group) * space.outcomes, grouped)
        if not weight:
            continue
        spline = solver.splines + 8 * <Py_ssize_t>group * grid.nodes
        value, marginal = value + grouped.value[0], marginal + grouped.marginal[0]
        for i in range(group * each, (group + 1) * each):
            excess = stocks.returns[i] / period.interest - 1
            returns.excess[returns.count], returns.weights[returns.count] = excess, weight * stocks.chances[i]
            returns.splines[returns.count], returns.worst = spline, min(returns.worst, excess)
            returns.sketches[returns.count], returns.chances[returns.count] = spline + 4 * grid.nodes, stocks.chances[i]
            returns.count += 1
            gain += stocks.chances[i] * excess * grouped.marginal[0]
        if not space.concave and isnan(stocks.share):
            returns.bent_below = max(returns.bent_below, bent_below(grid, grouped.marginal))
            sketch(grid, grouped, solver.blended, spline + 4 * grid.nodes)
        to_levels(grid.curvature, grouped, weight, grid.nodes, solver.lookups.cash, grouped)
        fit_spline(grid, grouped, spline)
    choose_portfolio(
        grid, returns, stocks.share, solver.precision, solver.shares + <Py_ssize_t>status * grid.nodes,
        solver.stocks + first, out,
    )
    # A first dollar carries no risk that matters, so only its mean return counts.
    out.value[0], out.marginal[0] = value, marginal + (max(gain, 0.0) if isnan(stocks.share) else stocks.share * gain)


cdef inline void take_expectations(Solver* solver, int date, int status, int level, int point) noexcept nogil:
    cdef const StateSpace* space = solver.space
    cdef const Period* period = space.periods + date
    cdef Py_ssize_t first = first_node(solver, date, status, level, point, 0)
    cdef int row
    if not period.chances:
        expect_statuses(solver, date, status, point, from_node(solver.dates[date % 2], first))
        return
    expect_statuses(solver, date, status, point, solver.expected)
    for row in range(period.rows):
        if space.stocks.count:
            invest(solver, date, status, row, first)
        else:
            expect_outcomes(solver, period.chances + row * space.outcomes, from_node(solver.dates[date % 2], first))
        first += solver.grid.nodes


cdef inline void keep_for_arrivals(Solver* solver, int date, int status, int level, int point) noexcept nogil:
    """Put a point's continuations in the form in which they will be interpolated."""
    cdef const Period* period = solver.space.periods + date
    cdef Continuations kept = from_node(solver.dates[date % 2], first_node(solver, date, status, level, point, 0))
    cdef Py_ssize_t size = <Py_ssize_t>period.rows * solver.grid.nodes
    if not solver.space.concave:
        to_levels(solver.grid.curvature, kept, period.status[status].later, size, solver.lookups.cash, kept)
    elif period.between_points:
        to_levels_and_spending(solver.grid.curvature, period.status + status, size, kept)


cdef inline void buy_income(Solver* solver, int date, int status, int point, int row) noexcept nogil:
    cdef Purchases* market = &solver.market
    cdef Py_ssize_t first
    cdef double* spline
    cdef int level
    market.price = solver.space.periods[date].status[status].price
    for level in range(market.held.nodes):
        first = first_node(solver, date, status, level, point, row)
        spline = market.splines + 4 * <Py_ssize_t>level * solver.grid.nodes
        fit_spline(&solver.grid, from_node(solver.dates[date % 2], first), spline)
    for level in range(market.held.nodes):
        first = first_node(solver, date, status, level, point, row)
        split_outlays(&solver.grid, market, level, solver.bought + first, from_node(solver.dates[date % 2], first))


cdef inline Fault step_back(Solver* solver, int date, Watch* watch) noexcept nogil:
    """The continuations of `date`, from those of the date after."""
    cdef const StateSpace* space = solver.space
    cdef const Period* period = space.periods + date
    cdef const Period* after = period + 1
    cdef int point, level, status, row
    for point in range(period.first_point, period.end_point):
        for level in range(space.held.nodes):
            if interrupted(watch, <Py_ssize_t>solver.grid.nodes * space.outcomes * period.statuses):
                return INTERRUPTED
            for status in range(after.statuses):
                if occurs(after.status + status):
                    value_arrivals(solver, date + 1, status, level, point)
            for status in range(period.statuses):
                if period.status[status].later:
                    take_expectations(solver, date, status, level, point)
                    keep_for_arrivals(solver, date, status, level, point)
        for status in range(period.statuses):
            for row in range(period.rows if period.status[status].price and period.status[status].later else 0):
                buy_income(solver, date, status, point, row)
    return FINE


cdef inline Fault induct(Solver* solver, Watch* watch) noexcept nogil:
    cdef int date
    for date in range(solver.space.last - 1, -1, -1):
        if step_back(solver, date, watch):
            return INTERRUPTED
    return FINE
