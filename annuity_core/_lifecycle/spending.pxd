# What a household with one contract spends: its policy, as a `ConsumptionPlan` keeps it.
#
# The record holds the spending that goes with each amount saved, by date, status, Markov state and the point at which
# the year began.

from libc.string cimport memcpy

from annuity_core._common.report cimport FINE, INTERRUPTED, OUT_OF_MEMORY, Fault
from annuity_core._lifecycle.arrivals cimport solution_of, solve_arrivals, solve_point
from annuity_core._lifecycle.calendar cimport all_statuses
from annuity_core._lifecycle.induction cimport step_back
from annuity_core._lifecycle.programme cimport Programme, lay_programme, opening_cash
from annuity_core._lifecycle.solver cimport Solver
from annuity_core._lifecycle.states cimport Arrival, StateSpace, income_of, occurs
from annuity_core._lifecycle.watch cimport Watch


cdef inline double mixed_at(const double** parts, const double* weights, int count, int at) noexcept nogil:
    cdef double total = 0
    cdef int part
    for part in range(count):
        total += weights[part] * parts[part][at]
    return max(total, 0.0)


cdef inline double spending_at(
    const double* saved, const double** spends, const double* weights, int count, int nodes, double cash
) noexcept nogil:
    """Spending out of `cash`, on a weighted sum of solutions, linear between their nodes."""
    cdef int low = 0, high = nodes - 1, middle
    if cash <= mixed_at(spends, weights, count, 0):
        return cash
    while high - low > 1:
        middle = (low + high) // 2
        if saved[middle] + mixed_at(spends, weights, count, middle) <= cash:
            low = middle
        else:
            high = middle
    cdef double spent = mixed_at(spends, weights, count, low)
    cdef double more = mixed_at(spends, weights, count, high) - spent
    return min(spent + more * (cash - saved[low] - spent) / (saved[high] - saved[low] + more), cash)


cdef inline double spending_on(const Solver* solver, int which, double cash) noexcept nogil:
    cdef const double* spent = solver.solutions.spent + <Py_ssize_t>which * solver.grid.nodes
    cdef double whole = 1
    return spending_at(solver.grid.amounts, &spent, &whole, 1, solver.grid.nodes, cash)


cdef inline double first_spending(Programme* programme) noexcept nogil:
    """With everybody alive, just after `solve_programme`. In arrears it is a mean over the first year's states."""
    cdef const StateSpace* space = &programme.space
    cdef int state, point = programme.points // 2
    cdef const Arrival* arrivals = space.periods.arrivals + point * space.outcomes
    cdef double cash, growth, total = 0
    if not programme.calendar.first_consumption:
        return spending_on(&programme.solver, 0, opening_cash(programme, programme.savings * programme.unit))
    if not space.periods[1].status.now:
        return 0
    solve_arrivals(&programme.solver, 1, 0, 0, point)
    for state in range(space.outcomes):
        growth = arrivals[state].move.growth
        cash = programme.savings * space.periods.interest / growth + income_of(space, 1, 0, 0, arrivals[state].worth)
        cash = spending_on(&programme.solver, solution_of(space.periods + 1, arrivals, state), cash)
        total += programme.chain.first[state] * growth * cash
    return total


cdef inline void note_spending(Programme* programme, int date, int status, int point, double* record) noexcept nogil:
    cdef const StateSpace* space = &programme.space
    cdef Py_ssize_t state, place, which = 0, nodes = programme.solver.grid.nodes
    if date:
        solve_arrivals(&programme.solver, date, status, 0, point)
    else:
        solve_point(&programme.solver, date, status, 0, point)
    for state in range(space.outcomes):
        if date:
            which = solution_of(space.periods + date, space.periods[date - 1].arrivals + point * space.outcomes, state)
        place = ((date * all_statuses(programme.calendar) + status) * space.outcomes + state) * programme.points + point
        memcpy(record + place * nodes, programme.solver.solutions.spent + which * nodes, nodes * sizeof(double))


cdef inline Fault record_spending(Programme* programme, int nodes, Watch* watch, double* record) noexcept nogil:
    cdef int date, status, point
    if not lay_programme(programme, nodes, True):
        return OUT_OF_MEMORY
    for date in range(programme.space.last - 1, -1, -1):
        if step_back(&programme.solver, date, watch):
            return INTERRUPTED
        for status in range(programme.space.periods[date].statuses):
            for point in range(programme.points if occurs(programme.space.periods[date].status + status) else 0):
                note_spending(programme, date, status, point, record)
    return FINE
