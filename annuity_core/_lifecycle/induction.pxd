# The dynamic kernel: backward induction over dates, statuses and Markov states.
#
# The contract pays its schedule times a random index. CRRA utility scales, so money is measured against a scale that
# moves with income: (1 - risky_share) + risky_share * index. With no real income beside the contract, that removes
# the index from the problem. Otherwise the index is a second continuous state, on points that are evenly spaced in
# 1 / (1 + index^(-1 / SPREAD)) and so run from 0 to infinity. A state lasts a year, so each point follows a known path
# to the year's end, and only there is a solution interpolated between points.

from libc.math cimport exp2, pow, sqrt
from libc.string cimport memcpy

from annuity_core._common.report cimport FINE, INTERRUPTED, OUT_OF_MEMORY, Fault
from annuity_core._common.workspace cimport Workspace, padded, rewind, take
from annuity_core._lifecycle.chain cimport MAX_STATES, Chain, read_chain
from annuity_core._lifecycle.egm cimport (
    Move, Savings, bequeath, combine, egm_step, fill_continuation, invert_slopes, solution_size, spending_at,
)
from annuity_core._lifecycle.household cimport Household, price_of_level_consumption
from annuity_core._lifecycle.states cimport Calendar, Day, all_statuses, day_of, statuses_on, widowed_on
from annuity_core._lifecycle.utility cimport Curvature, amount_of, power_of, utility_of
from annuity_core._simd.lanes cimport LANES, fill, first_lane, splat

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"() noexcept

cdef extern from *:
    """
    #define SPREAD 1.5
    static const double NO_RISK[] = {1, 1, 0, 0, 1, 0, 1}; /* a packed chain of one state */
    """
    const double SPREAD
    const double* NO_RISK

cdef enum:
    STENCIL = 6
    READ_AHEAD = 16  # of `load_pairs`
    WORK_BETWEEN_LOOKS = 1 << 20

cdef struct Stencil:
    int start
    int count
    double weights[STENCIL]

cdef struct Watch:  # for Ctrl-C, or for another thread's fault
    const char* stop
    Py_ssize_t work

cdef struct Programme:
    const Calendar* calendar
    Chain chain
    Savings grid
    int points
    double unit  # of money: about one date's consumption, so that high powers stay in range
    double savings, premium, shift, risky_share
    Move* moves  # by point, state and period of the year
    Stencil* stencils  # by point and state: where the year's path ends
    double* year_end  # solutions by status, row and point
    double* year_start
    double* paths  # solutions by status, within the year
    const double** solutions  # by status: those of the date in hand
    double* by_status  # continuations by status
    double* continuations  # by status and state
    double* expected  # continuations by row
    double* record  # NULL, or spending by date, status, state and the point at which the year began
    double first_spending
    Workspace memory


cdef inline bint interrupted(Watch* watch, Py_ssize_t work) noexcept nogil:
    """Leaves any KeyboardInterrupt set, for the entry point to raise."""
    watch.work += work
    if watch.work < WORK_BETWEEN_LOOKS:
        return False
    watch.work = 0
    with gil:
        return watch.stop[0] or check_signals() < 0


cdef inline double index_at(int point, int points) noexcept nogil:
    if point == points - 1:
        return 1e30 if point else 1
    return pow(point / <double>(points - 1 - point), SPREAD)


cdef inline Stencil stencil_at(double index, int points) noexcept nogil:
    """Lagrange weights on the nearest points."""
    cdef Stencil stencil
    cdef double place = (points - 1) / (1 + pow(index, -1 / SPREAD))
    cdef int i, j
    stencil.count = min(<int>STENCIL, points)
    stencil.start = max(min(<int>place - (STENCIL // 2 - 1), points - stencil.count), 0)
    for i in range(stencil.count):
        stencil.weights[i] = 1
        for j in range(stencil.count):
            if j != i:
                stencil.weights[i] *= (place - stencil.start - j) / (i - j)
    return stencil


cdef inline void fill_moves(Programme* programme) noexcept nogil:
    cdef Curvature u = programme.grid.curvature
    cdef int point, state, frequency = programme.calendar.frequency
    cdef double index, scale, before, step, utils, share = programme.risky_share
    cdef Move* move = programme.moves
    for point in range(programme.points):
        for state in range(programme.chain.states):
            index, step = index_at(point, programme.points), exp2(programme.chain.growth[state] / frequency)
            scale = 1 - share + share * index
            for _ in range(frequency):
                index *= step
                before, scale = scale, 1 - share + share * index
                utils = utility_of(u, scale / before)
                move.growth, move.risky, move.safe = scale / before, index / scale, 1 / scale
                move.power, move.offset = first_lane(power_of(u, splat(utils))), utils if u.near_log else 0
                move += 1
            if programme.points > 1:
                programme.stencils[point * programme.chain.states + state] = stencil_at(index, programme.points)


cdef inline bint lay_programme(Programme* programme, int nodes) noexcept nogil:
    cdef Savings* grid = &programme.grid
    grid.nodes = nodes
    cdef Py_ssize_t statuses = all_statuses(programme.calendar), paths = programme.points * programme.chain.states
    cdef Py_ssize_t kept = statuses * programme.chain.rows * programme.points * solution_size(grid)
    cdef Py_ssize_t moves = padded(paths * programme.calendar.frequency * sizeof(Move) // sizeof(double))
    cdef Py_ssize_t stencils = padded(paths * sizeof(Stencil) // sizeof(double))
    cdef Py_ssize_t continuations = statuses * programme.chain.states * 2 * nodes
    cdef Py_ssize_t expected = programme.chain.rows * 2 * nodes
    cdef Workspace* memory = &programme.memory
    rewind(memory)
    grid.amounts, grid.cash, grid.work = take(memory, nodes), take(memory, nodes + READ_AHEAD), take(memory, nodes)
    grid.below = <int*>take(memory, nodes)
    programme.moves, programme.stencils = <Move*>take(memory, moves), <Stencil*>take(memory, stencils)
    programme.year_end, programme.year_start = take(memory, kept + READ_AHEAD), take(memory, kept + READ_AHEAD)
    programme.paths = take(memory, statuses * solution_size(grid) + READ_AHEAD)
    programme.by_status, programme.expected = take(memory, statuses * 2 * nodes), take(memory, expected)
    programme.continuations, programme.solutions = take(memory, continuations), <const double**>take(memory, statuses)
    if memory.failed:
        return False
    fill_savings(grid, 2 * programme.calendar.frequency + programme.savings / 10)
    fill_moves(programme)
    return True


cdef inline void fill_savings(Savings* grid, double middle) noexcept nogil:
    """Dense near zero, where the borrowing limit bends the value. More nodes also reach higher."""
    cdef int node
    cdef double ratio
    for node in range(grid.nodes):
        ratio = node / (grid.nodes + 1.0 - node)
        grid.amounts[node] = middle * ratio * sqrt(ratio)
    grid.least = exp2(-600 / max(grid.curvature.aversion, 1.0))


cdef inline bint occurs(const Day* day) noexcept nogil:
    return day.now + day.later > 0


cdef inline double* kept_solution(
    const Programme* programme, double* year, int status, int row, int point
) noexcept nogil:
    cdef Py_ssize_t place = (<Py_ssize_t>status * programme.chain.rows + row) * programme.points + point
    return year + place * solution_size(&programme.grid)


cdef inline double* continuation_of(const Programme* programme, int status, int state) noexcept nogil:
    return programme.continuations + (<Py_ssize_t>status * programme.chain.states + state) * 2 * programme.grid.nodes


cdef inline double income_on(const Programme* programme, const Day* day, const Move* move) noexcept nogil:
    return day.payment * programme.premium * move.risky + day.pension * move.safe / programme.unit


cdef inline void end_path(Programme* programme, int date, int state, int point) noexcept nogil:
    """Take up the solutions at the end of a year that began at `point`."""
    cdef Py_ssize_t size = solution_size(&programme.grid)
    cdef const Stencil* stencil = programme.stencils + point * programme.chain.states + state
    cdef const double* parts[STENCIL]
    cdef int status, i, row = <int>programme.chain.row_of[state], rest = 3 * programme.grid.nodes
    cdef double* solution
    cdef Day* day
    for status in range(statuses_on(programme.calendar, date)):
        programme.solutions[status] = kept_solution(programme, programme.year_end, status, row, 0)
        day = day_of(programme.calendar, date, status)
        if programme.points == 1 or not occurs(day):
            continue
        for i in range(stencil.count):
            parts[i] = programme.solutions[status] + (stencil.start + i) * size
        programme.solutions[status] = solution = programme.paths + status * size
        combine(parts, stencil.weights, stencil.count, size, solution)
        invert_slopes(&programme.grid, solution)
        solution[0] = max(solution[0], 0.0)
        solution[rest] = day.later * utility_of(programme.grid.curvature, max(solution[rest], programme.grid.least))


cdef inline void take_expectations(Programme* programme, int date, int state, const Move* move) noexcept nogil:
    """From the solutions on `date`, the continuations of the date before."""
    cdef const Calendar* calendar = programme.calendar
    cdef Savings* grid = &programme.grid
    cdef const double* parts[3]
    cdef double weights[3]
    cdef int status, who, count, size = 2 * grid.nodes
    cdef double added
    cdef Day* day
    for status in range(statuses_on(calendar, date)):
        day = day_of(calendar, date, status)
        if occurs(day):
            fill_continuation(
                grid, programme.solutions[status], day, move, grid.amounts, grid.nodes, calendar.interest,
                income_on(programme, day, move), programme.by_status + status * size,
            )
    for status in range(statuses_on(calendar, date - 1)):
        if not day_of(calendar, date - 1, status).later:
            continue
        day, count = day_of(calendar, date, status), 0
        if day.same:
            parts[0], weights[0], count = programme.by_status + status * size, calendar.beta * day.same, 1
        for who in range(2):
            if day.widowed[who]:
                parts[count] = programme.by_status + widowed_on(calendar, date, who) * size
                weights[count] = calendar.beta * day.widowed[who]
                count += 1
        combine(parts, weights, count, size, continuation_of(programme, status, state))
        if calendar.bequest and day.ends:
            added = calendar.estates[date * all_statuses(calendar) + status] * programme.premium * move.risky
            bequeath(
                grid, calendar.beta * day.ends * calendar.bequest, calendar.interest,
                move.growth * (added + programme.shift * move.safe), continuation_of(programme, status, state),
            )


cdef inline void note_spending(Programme* programme, int date, int state, int point) noexcept nogil:
    cdef Py_ssize_t status, place, nodes = programme.grid.nodes
    for status in range(statuses_on(programme.calendar, date)):
        if occurs(day_of(programme.calendar, date, status)):
            place = ((date * all_statuses(programme.calendar) + status) * programme.chain.states + state)
            place = place * programme.points + point
            memcpy(programme.record + place * nodes, programme.solutions[status], nodes * sizeof(double))


cdef inline double spending_on(const Programme* programme, const double* solution, double cash) noexcept nogil:
    cdef double whole = 1
    return spending_at(programme.grid.amounts, &solution, &whole, 1, programme.grid.nodes, cash)


cdef inline void note_first_spending(Programme* programme, int state, const Move* move) noexcept nogil:
    """In arrears, where it depends on the first year's state."""
    cdef Day* day = day_of(programme.calendar, 1, 0)
    cdef double cash = programme.savings * programme.calendar.interest / move.growth + income_on(programme, day, move)
    cdef double spent = move.growth * spending_on(programme, programme.solutions[0], cash) if day.now else 0
    programme.first_spending += programme.chain.first[state] * spent


cdef inline void follow_path(Programme* programme, int start, int state, int point) noexcept nogil:
    """Step back through the year that begins on date `start`, and leave that date's continuations."""
    cdef const Calendar* calendar = programme.calendar
    cdef const Move* moves = programme.moves + (point * programme.chain.states + state) * calendar.frequency
    cdef int status, date = min(start + calendar.frequency, calendar.last)
    cdef double* solution
    cdef Day* day
    end_path(programme, date, state, point)
    while True:
        if programme.record:
            note_spending(programme, date, state, point)
        if date == calendar.first_consumption and point == programme.points // 2:
            note_first_spending(programme, state, moves)
        take_expectations(programme, date, state, moves + date - start - 1)
        date -= 1
        if date == start:
            return
        for status in range(statuses_on(calendar, date)):
            programme.solutions[status] = solution = programme.paths + status * solution_size(&programme.grid)
            day = day_of(calendar, date, status)
            if occurs(day):
                egm_step(&programme.grid, continuation_of(programme, status, state), day, solution, 1, 0)


cdef inline void begin_year(Programme* programme, int date, int point) noexcept nogil:
    """The solutions of a date on which the coming year's state is not yet known."""
    cdef const Chain* chain = &programme.chain
    cdef Savings* grid = &programme.grid
    cdef const double* parts[MAX_STATES]
    cdef const double* probabilities = chain.probabilities if date else chain.first
    cdef const double* continuations
    cdef double* solutions
    cdef int status, row, state, rows = chain.rows if date else 1, size = 2 * grid.nodes
    cdef Py_ssize_t stride = programme.points * solution_size(grid), rest
    cdef Day* day
    for status in range(statuses_on(programme.calendar, date)):
        day = day_of(programme.calendar, date, status)
        if not occurs(day):
            continue
        continuations = continuation_of(programme, status, 0)
        solutions = kept_solution(programme, programme.year_start, status, 0, point)
        if chain.states > 1 and day.later:
            for state in range(chain.states):
                parts[state] = continuations + state * size
            for row in range(rows):
                combine(parts, probabilities + row * chain.states, chain.states, size, programme.expected + row * size)
            continuations = programme.expected
        egm_step(grid, continuations, day, solutions, rows, stride)
        if programme.points > 1 and date and day.later:  # in the forms that are smooth enough to interpolate
            for row in range(rows):
                invert_slopes(grid, solutions + row * stride)
                rest = row * stride + 3 * grid.nodes
                solutions[rest] = amount_of(grid.curvature, solutions[rest] / day.later)


cdef inline Fault induct(Programme* programme, int nodes, Watch* watch) noexcept nogil:
    cdef const Calendar* calendar = programme.calendar
    cdef int point, state, start = (calendar.last - 1) // calendar.frequency * calendar.frequency
    if not lay_programme(programme, nodes):
        return OUT_OF_MEMORY
    programme.first_spending = 0
    while start >= 0:
        for point in range(programme.points):
            if start == 0 and point != programme.points // 2 and not programme.record:
                continue
            for state in range(programme.chain.states):
                if interrupted(watch, <Py_ssize_t>nodes * calendar.frequency * statuses_on(calendar, start + 1)):
                    return INTERRUPTED
                follow_path(programme, start, state, point)
            begin_year(programme, start, point)
        programme.year_end, programme.year_start = programme.year_start, programme.year_end
        start -= calendar.frequency
    return FINE


cdef inline const double* opening_solution(const Programme* programme) noexcept nogil:
    return kept_solution(programme, programme.year_end, 0, 0, programme.points // 2)


cdef inline double certainty_equivalent(Programme* programme, double savings) noexcept nogil:
    """The constant consumption that is as good as starting with `savings`."""
    cdef Move still = Move(1, 1, 0, 1, 1)
    cdef Day* day = programme.calendar.days
    cdef double saved[8]
    fill(saved, 8, savings / programme.unit)
    cdef double income = income_on(programme, day, &still)
    fill_continuation(
        &programme.grid, opening_solution(programme), day, &still, saved, LANES, 1, income, programme.by_status
    )
    return programme.unit * amount_of(programme.grid.curvature, programme.by_status[0] / (day.now + day.later))


cdef inline bint tracks_index(const Household* home) noexcept nogil:
    return home.chain.states > 1 and (home.pension_payment > 0 or home.parameters.bequest * home.parameters.shift > 0)


cdef inline void set_up_programme(
    Programme* programme, const Calendar* calendar, Household* home, double savings, double premium, int points
) noexcept nogil:
    cdef double lifetime = price_of_level_consumption(home) + home.own.discount[0]
    cdef double shift = home.parameters.shift if home.parameters.bequest else 0
    programme.calendar, programme.grid.curvature = calendar, home.curvature
    programme.unit = home.pension_payment + (savings + premium) / lifetime
    programme.savings, programme.premium = savings / programme.unit, premium / programme.unit
    programme.shift = shift / programme.unit
    programme.chain = home.chain if premium else read_chain(NO_RISK)
    programme.points, programme.risky_share = 1, 1 if programme.chain.states > 1 else 0
    if premium and tracks_index(home):
        programme.points = points
        # Without the floor, a tiny purchase would make the last index point too unlike the rest to interpolate.
        programme.risky_share = max(premium / (premium + home.parameters.pre_annuitized + min(shift, 1.0) / 4), 0.01)
