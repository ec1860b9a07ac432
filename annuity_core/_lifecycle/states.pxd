# The state space that the backward induction reads. It does not say what its states stand for.
#
# Beside its cash, a household has a status, which moves along `Link`s, and a level of income that it has bought. The
# economy has a row of chances for the next outcome, and a point on a grid of indexes. Each outcome leads from a point
# to an `Arrival`, which may lie between the next date's points. Income comes from several sources, whose worth the
# arrival sets.

cdef struct Amounts:  # a grid
    int nodes
    double* amounts  # one more follows the last, far beyond it
    double per_octave  # on a grid of octaves, 1 + `scale` times the amount doubles every so many nodes
    double scale
    double top  # just short of the last amount

cdef struct Link:
    int to
    double chance

cdef struct Status:  # on one date
    double now  # the weight on this date's utility
    double later  # the weights on all later utilities, bequests included. Both are 0 if the status cannot occur.
    double floor  # under cash and consumption
    double price  # of more income from the next date on; 0 if none is for sale
    double ends  # the chance of leaving an estate on the next date
    int links
    Link* link

cdef struct Move:  # from one date to the next. Money may be measured against a scale that grows with income.
    double growth  # of the scale
    double power  # growth^e
    double offset  # the utility of growth c is power times that of c, plus this

cdef struct Arrival:
    Move move
    int row
    int count  # of the points between which it lies
    const int* points
    const double* weights
    const double* worth  # of a unit from each source

cdef struct Period:  # one date, and the way to the next
    int statuses
    Status* status
    const double* incomes  # by status, row (unless they are the same for all) and source
    const double* estates  # by status and source: what is left on the next date beside savings
    double interest  # the safe gross return
    int rows, points
    int first_point, end_point  # of those that are needed
    bint between_points  # whether arrivals on this date lie between its points, rather than at the one they left
    const double* chances  # by row, group and outcome; NULL if each row leads to the outcome of its own number
    const Arrival* arrivals  # by point and outcome

cdef struct Stocks:
    int count  # of gross returns; 0 if savings are all safe
    int groups  # of outcomes: 1 if returns are independent of them, else one for each return
    const double* returns
    const double* chances  # of each return within its group
    double share  # NaN if it is chosen

cdef struct StateSpace:
    int last  # the first date on which nobody lives
    Period* periods
    int outcomes, sources, income_rows
    Amounts held  # the levels of income that can have been bought: one, or a grid of at least four
    Stocks stocks
    double beta, bequest
    bint concave  # whether the first-order condition has one solution


cdef inline bint occurs(const Status* status) noexcept nogil:
    return status.now + status.later > 0


cdef inline double weight_ahead(const Status* status, const Status* after, double bequest) noexcept nogil:
    """`later`, before discounting."""
    cdef double total = status.ends * bequest
    cdef int i
    for i in range(status.links):
        total += status.link[i].chance * (after[status.link[i].to].now + after[status.link[i].to].later)
    return total


cdef inline Py_ssize_t states_on(const StateSpace* space, int date) noexcept nogil:
    cdef const Period* period = space.periods + date
    return <Py_ssize_t>period.statuses * space.held.nodes * period.points * period.rows


cdef inline Py_ssize_t state_of(
    const StateSpace* space, int date, int status, int level, int point, int row
) noexcept nogil:
    cdef const Period* period = space.periods + date
    return ((<Py_ssize_t>status * space.held.nodes + level) * period.points + point) * period.rows + row


cdef inline double total_worth(const StateSpace* space, const double* amounts, const double* worth) noexcept nogil:
    cdef double total = 0
    cdef int source
    for source in range(space.sources):
        total += amounts[source] * worth[source]
    return total


cdef inline double income_of(
    const StateSpace* space, int date, int status, int row, const double* worth
) noexcept nogil:
    cdef Py_ssize_t place = <Py_ssize_t>status * space.income_rows + (row if space.income_rows > 1 else 0)
    return total_worth(space, space.periods[date].incomes + place * space.sources, worth)


cdef inline double estate_of(const StateSpace* space, int date, int status, const double* worth) noexcept nogil:
    return total_worth(space, space.periods[date].estates + <Py_ssize_t>status * space.sources, worth)
