# One life of a household in dollars, under its policy. Each date takes three uniform draws: for the economy's outcome,
# the stock return and the next status.

from libc.string cimport memset

from annuity_core._lifecycle.lattice cimport fill_worth, take_step
from annuity_core._lifecycle.policy cimport Decision, Policy, Situation, decide
from annuity_core._lifecycle.states cimport Period, StateSpace, Status, Stocks, estate_of, income_of

cdef enum:
    DRAWS = 3
    PATH_FIELDS = 8

cdef struct Year:  # of a path. The worth of each source follows it.
    double status, outcome, income, aid, consumption, wealth, stock_share, bought


cdef inline int drawn(const double* chances, int count, double draw) noexcept nogil:
    """Rounding may leave the chances a little short of the draw, and then the last that is possible is taken."""
    cdef int i, last = 0
    for i in range(count):
        if chances[i] > 0:
            last, draw = i, draw - chances[i]
            if draw < 0:
                break
    return last


cdef inline int next_status(const Status* status, double draw) noexcept nogil:
    """-1 for the last death."""
    cdef int i
    draw -= status.ends
    if draw < 0 or not status.links:
        return -1
    for i in range(status.links - 1):
        draw -= status.link[i].chance
        if draw < 0:
            return status.link[i].to
    return status.link[status.links - 1].to


cdef inline double gross_return(
    const Stocks* stocks, int group, double interest, double share, double draw
) noexcept nogil:
    if not stocks.count:
        return interest
    cdef int each = stocks.count // stocks.groups
    cdef int pick = group * each + drawn(stocks.chances + group * each, each, draw)
    return interest + share * (stocks.returns[pick] - interest)


cdef inline double live(
    const Policy* policy, int status, double savings, const double* draws, double* out
) noexcept nogil:
    """Fill the years in which somebody is alive, and return the estate."""
    cdef const StateSpace* space = policy.space
    cdef int pick, outcome = -1, row = space.stocks.groups * space.outcomes
    cdef double income, aid
    cdef const Period* period
    cdef Decision decision
    cdef Situation at
    memset(&at, 0, sizeof(Situation))
    at.status = status
    fill_worth(policy.lattice, at.coordinates, out + PATH_FIELDS)
    while True:
        period = space.periods + at.date
        income = income_of(space, at.date, at.status, at.row, out + PATH_FIELDS) + at.held
        at.cash = savings + income
        decision, aid = decide(policy, &at), max(period.status[at.status].floor - at.cash, 0.0)
        (<Year*>out)[0] = Year(
            at.status, outcome, income, aid, decision.consumption, decision.saved, decision.stock_share, decision.bought
        )
        pick, out = drawn(period.chances + at.row * row, row, draws[0]), out + PATH_FIELDS + space.sources
        outcome, status = pick % space.outcomes, next_status(period.status + at.status, draws[2])
        savings = decision.saved * gross_return(
            &space.stocks, pick // space.outcomes, period.interest, decision.stock_share, draws[1]
        )
        take_step(policy.lattice, outcome, at.coordinates)
        fill_worth(policy.lattice, at.coordinates, out + PATH_FIELDS)
        if status < 0:
            return savings + estate_of(space, at.date, at.status, out + PATH_FIELDS)
        at.date, at.status, at.row = at.date + 1, status, <int>policy.lattice.row_of[outcome]
        at.held, draws = at.held + decision.bought, draws + DRAWS
