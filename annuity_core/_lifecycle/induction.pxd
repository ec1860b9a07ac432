# The backward induction. It reads a state space, and knows nothing of couples, health or inflation.
#
# What it carries from date to date is each state's continuation. One step back solves the states in which a household
# can arrive on the next date, takes the expectation over statuses and outcomes, and chooses stocks and purchases.

from libc.math cimport isnan

from annuity_core._common.report cimport FINE, INTERRUPTED, Fault
from annuity_core._lifecycle.arrivals cimport value_arrivals
from annuity_core._lifecycle.continuation cimport Continuations, Savings, bequeath, combine, from_node, to_levels
from annuity_core._lifecycle.egm cimport to_levels_and_spending
from annuity_core._lifecycle.portfolio cimport Returns, bent_below, choose_portfolio, sketch
from annuity_core._lifecycle.purchase cimport Purchases, split_outlays
from annuity_core._lifecycle.solver cimport Solver, first_node
from annuity_core._lifecycle.spline cimport fit_spline
from annuity_core._lifecycle.states cimport Arrival, Period, StateSpace, Status, Stocks, estate_of, occurs
from annuity_core._lifecycle.watch cimport Watch, interrupted

cdef struct Expected:
    Continuations by_outcome
    double times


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


cdef inline Expected over_statuses(Solver* solver, int date, int status, int point) noexcept nogil:
    """The same in scratch memory. With one next status and no estate, that is only a multiple of what is there."""
    cdef const Status* leaving = solver.space.periods[date].status + status
    cdef Py_ssize_t size = <Py_ssize_t>solver.space.outcomes * solver.grid.nodes
    if leaving.links == 1 and not (solver.space.bequest and leaving.ends):
        return Expected(from_node(solver.arriving, leaving.link.to * size), solver.space.beta * leaving.link.chance)
    expect_statuses(solver, date, status, point, solver.expected)
    return Expected(solver.expected, 1)


cdef inline double expect_outcomes(
    Solver* solver, Expected expected, const double* chances, Continuations out
) noexcept nogil:
    """Returns the sum of the chances."""
    cdef int outcome, count = 0
    cdef double total = 0
    for outcome in range(solver.space.outcomes):
        if chances[outcome]:
            solver.starts[count], solver.weights[count] = outcome * solver.grid.nodes, expected.times * chances[outcome]
            count, total = count + 1, total + chances[outcome]
    combine(expected.by_outcome, solver.starts, solver.weights, count, solver.grid.nodes, out)
    return total


cdef inline void invest(
    Solver* solver, Expected expected, int date, int status, int row, Py_ssize_t first
) noexcept nogil:
    """The expectation over outcomes and stock returns, for the state whose nodes begin at `first`."""
    cdef const StateSpace* space = solver.space
    cdef const Period* period = space.periods + date
    cdef const Stocks* stocks = &space.stocks
    cdef const Savings* grid = &solver.grid
    cdef Returns* returns = &solver.returns
    cdef Continuations grouped = solver.grouped, out = from_node(solver.dates[date % 2], first)
    cdef double weight, excess, value = 0, marginal = 0, gain = 0, later = period.status[status].later
    cdef int group, i, each = stocks.count // stocks.groups
    cdef const double* chances = period.chances + row * stocks.groups * space.outcomes
    cdef double* spline
    returns.count, returns.bent_below, returns.worst = 0, 0, 0
    for group in range(stocks.groups):
        weight = later * expect_outcomes(solver, expected, chances + group * space.outcomes, grouped)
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
    cdef Continuations kept = solver.dates[date % 2]
    cdef int row
    if not period.chances:
        expect_statuses(solver, date, status, point, from_node(kept, first))
        return
    cdef Expected expected = over_statuses(solver, date, status, point)
    for row in range(period.rows):
        if space.stocks.count:
            invest(solver, expected, date, status, row, first)
        else:
            expect_outcomes(solver, expected, period.chances + row * space.outcomes, from_node(kept, first))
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
