# The welfare questions. All rest on one function: the unannuitized wealth that is as good as a given purchase.
# The dynamic programme answers on finer and finer grids until the answer stops moving.

from libc.math cimport NAN, ceil, copysign, fabs, isfinite, pow, sqrt

from annuity_core._common.report cimport (
    BAD_TERMS, FINE, INTERRUPTED, NOTHING_TO_LEAVE, NOTHING_TO_LIVE_ON, NO_EQUIVALENT, OVERFLOWS, TOLERANCE_NOT_MET,
    Fault,
)
from annuity_core._common.roots cimport Point, peak_between, point_on, root_between, top_of_parabola
from annuity_core._common.workspace cimport release
from annuity_core._lifecycle.calendar cimport Calendar, all_statuses, destitution, lay_calendar
from annuity_core._lifecycle.exact_plan cimport (
    Exact, exact_equivalent, prepare_exact, raises_pension, wealth_as_good_as_constant, wealth_as_good_as_raise,
)
from annuity_core._lifecycle.household cimport Household, Parameters, turn_to_household
from annuity_core._lifecycle.programme cimport (
    Programme, certainty_equivalent, close_programme, set_up_programme, solve_programme, tracks_index,
)
from annuity_core._lifecycle.spending cimport first_spending
from annuity_core._lifecycle.watch cimport Watch

cdef enum Question:
    EQUIVALENT_WEALTH
    WEALTH_EQUIVALENT
    BEST_SHARE
    POLICY
    PATH  # of the exact plan

cdef enum:
    ROUGH_POINTS = 5
    MOST_NODES = 1 << 14
    MOST_POINTS = 769
    MOST_WORK = 1_000_000_000  # nodes visited in one pass, some ten seconds
    MOST_RECORDED = 250_000_000

cdef struct Answer:
    double value
    double detail  # the best share, or the first consumption

cdef struct WelfareProblem:
    Household home
    Exact exact
    Calendar calendar
    Programme with_contract, without
    Watch watch
    Fault fault
    bint plan_is_exact, without_is_exact
    int nodes, points, nodes_without
    int coarse_nodes, coarse_points  # of the grids before the last
    double tol
    Answer guess  # that of the last grid
    double level  # that the household must reach without the contract


cdef inline void close_problem(WelfareProblem* problem) noexcept nogil:
    release(&problem.home.memory)
    release(&problem.calendar.memory)
    close_programme(&problem.with_contract)
    close_programme(&problem.without)


cdef inline double gave_up(WelfareProblem* problem, Fault fault) noexcept nogil:
    problem.fault = fault
    return NAN


cdef inline double level_with(WelfareProblem* problem, double savings, double premium) noexcept nogil:
    cdef Fault fault = FINE if savings else destitution(&problem.calendar, &problem.home, premium)
    if not fault:
        set_up_programme(&problem.with_contract, &problem.calendar, &problem.home, savings, premium, problem.points)
        fault = solve_programme(&problem.with_contract, problem.nodes, &problem.watch)
    return gave_up(problem, fault) if fault else certainty_equivalent(&problem.with_contract, savings)


cdef inline double excess_level(void* context, double savings) noexcept nogil:
    cdef WelfareProblem* problem = <WelfareProblem*>context
    return certainty_equivalent(&problem.without, savings) - problem.level


cdef inline double wealth_for_level(WelfareProblem* problem, double level) noexcept nogil:
    """One backward pass without the contract gives its value at every wealth."""
    cdef double low = 0, high = 1 - problem.home.parameters.pre_annuitized
    cdef Fault fault
    if problem.nodes_without != problem.nodes:
        set_up_programme(&problem.without, &problem.calendar, &problem.home, high, 0, 1)
        fault = solve_programme(&problem.without, problem.nodes, &problem.watch)
        if fault:
            return gave_up(problem, fault)
        problem.nodes_without = problem.nodes
    problem.level = level
    cdef double low_excess = excess_level(problem, low), high_excess = excess_level(problem, high)
    if low_excess >= 0:
        return 0
    while high_excess < 0 and high < 1e30:
        low, low_excess, high = high, high_excess, 2 * high
        high_excess = excess_level(problem, high)
    return root_between(excess_level, problem, low, low_excess, high, high_excess, 1e-13) if high_excess >= 0 else NAN


cdef inline double equivalent(WelfareProblem* problem, double multiple, double share) noexcept nogil:
    """The multiple of free wealth that is as good, without the contract, as this one is with it. NaN on a fault."""
    cdef double free_wealth = 1 - problem.home.parameters.pre_annuitized, wealth = NAN, level
    cdef double savings = multiple * free_wealth * (1 - share), premium = multiple * free_wealth * share
    if share == 0:
        return multiple
    if problem.plan_is_exact and not savings and raises_pension(&problem.home, premium):
        return wealth_as_good_as_raise(&problem.exact, &problem.home, premium) / free_wealth
    if problem.plan_is_exact:
        problem.fault = exact_equivalent(&problem.exact, &problem.home, savings, premium, &wealth)
        return wealth / free_wealth
    level = level_with(problem, savings, premium)
    if not isfinite(level):
        return NAN
    if problem.without_is_exact:
        return wealth_as_good_as_constant(&problem.exact, &problem.home, level) / free_wealth
    return wealth_for_level(problem, level) / free_wealth


cdef inline double excess_equivalent(void* context, double multiple) noexcept nogil:
    cdef WelfareProblem* problem = <WelfareProblem*>context
    return equivalent(problem, multiple, problem.home.parameters.share) - 1


cdef inline double wealth_equivalent(WelfareProblem* problem) noexcept nogil:
    cdef const Parameters* parameters = &problem.home.parameters
    cdef double near = problem.guess.value, far, far_excess, stride = 1.5
    cdef double near_excess = excess_equivalent(problem, near)
    if not (parameters.pre_annuitized or parameters.bequest * parameters.shift) or not fabs(near_excess) > 0:
        return near / (1 + near_excess)
    while 1e-9 < near < 1e9:
        far = near * min(max(pow(1 + near_excess, -stride), 0.01), 100.0)
        far_excess = excess_equivalent(problem, far)
        if not isfinite(far_excess):
            return NAN
        if far_excess * near_excess <= 0 or far == near:
            return root_between(
                excess_equivalent, problem, near, near_excess, far, far_excess,
                1e-13 if problem.plan_is_exact else problem.tol / 100,
            )
        near, near_excess, stride = far, far_excess, 2 * stride
    return gave_up(problem, NO_EQUIVALENT)


cdef inline double equivalent_at_share(void* context, double share) noexcept nogil:
    cdef WelfareProblem* problem = <WelfareProblem*>context
    cdef double value = equivalent(problem, 1, share)
    if problem.fault == NOTHING_TO_LIVE_ON or problem.fault == NOTHING_TO_LEAVE:
        problem.fault = FINE
        return 0
    return value


cdef inline Point share_tried(WelfareProblem* problem, double share) noexcept nogil:
    return Point(share, NAN) if problem.fault else point_on(equivalent_at_share, problem, share)


cdef inline Point best_inner_share(WelfareProblem* problem, double rtol) noexcept nogil:
    """The peak near a coarser grid's, or NaN if it is not there."""
    cdef double guess = problem.guess.detail
    cdef double step = sqrt(rtol) * min(guess, problem.home.parameters.share - guess) * 2
    if not step > 0:
        return Point(NAN, NAN)
    cdef Point low = share_tried(problem, guess - step), best = share_tried(problem, guess)
    cdef Point high = share_tried(problem, guess + step)
    if not (best.y >= low.y and best.y >= high.y):
        return Point(NAN, NAN)
    return peak_between(equivalent_at_share, problem, low, best, high, rtol)


cdef inline Point best_of_all_shares(WelfareProblem* problem, double rtol) noexcept nogil:
    cdef double most = problem.home.parameters.share, step = most * sqrt(rtol) / 5
    cdef Point none = Point(0, 1), top = share_tried(problem, most)
    if top.y >= max(share_tried(problem, most - step).y, 1.0):
        return top
    # Grid error outweighs the gain of a tiny share, so the slope at none is taken between two shares on one grid.
    # The line through them also bounds any narrow peak before the first.
    cdef Point near = share_tried(problem, step), beyond = share_tried(problem, 2 * step)
    if beyond.y <= near.y and 2 * near.y - beyond.y <= 1 + rtol:
        return none
    cdef Point best = share_tried(problem, most / 2)
    if best.y < near.y:
        best, top = near, best
    best = peak_between(equivalent_at_share, problem, none, best, top, rtol)
    return best if best.y > 1 else none


cdef inline Answer best_share(WelfareProblem* problem, double rtol) noexcept nogil:
    """Utility is concave in the share, so it has one peak."""
    cdef Point best = best_inner_share(problem, rtol)
    if not isfinite(best.y):
        best = best_of_all_shares(problem, rtol)
    return Answer(NAN if problem.fault else best.y, best.x)


cdef inline Answer opening_policy(WelfareProblem* problem) noexcept nogil:
    cdef const Parameters* parameters = &problem.home.parameters
    cdef Programme* programme = &problem.with_contract
    cdef double free_wealth = 1 - parameters.pre_annuitized
    cdef double level = level_with(problem, free_wealth * (1 - parameters.share), free_wealth * parameters.share)
    if not isfinite(level):
        return Answer(NAN, NAN)
    return Answer(level, programme.unit * first_spending(programme))


cdef inline Answer exact_opening(WelfareProblem* problem) noexcept nogil:
    cdef double free_wealth = 1 - problem.home.parameters.pre_annuitized
    cdef double share = problem.home.parameters.share, wealth = NAN
    problem.fault = lay_calendar(&problem.calendar, &problem.home)
    if not problem.fault:
        problem.fault = exact_equivalent(
            &problem.exact, &problem.home, free_wealth * (1 - share), free_wealth * share, &wealth
        )
    return Answer(wealth, 0)


cdef inline Answer answer_once(WelfareProblem* problem, Question question) noexcept nogil:
    if question == PATH:
        return exact_opening(problem)
    if question == EQUIVALENT_WEALTH:
        return Answer(equivalent(problem, 1, problem.home.parameters.share), 0)
    if question == WEALTH_EQUIVALENT:
        return Answer(wealth_equivalent(problem), 0)
    if question == BEST_SHARE:
        return best_share(problem, 1e-12 if problem.plan_is_exact else problem.tol / 10)
    return opening_policy(problem)


cdef inline double change_between(Answer coarse, Answer fine, Question question) noexcept nogil:
    cdef double change = fabs(coarse.value / fine.value - 1) if coarse.value != fine.value else 0
    if question == POLICY and coarse.detail != fine.detail:
        return max(change, fabs(coarse.detail / fine.detail - 1))
    return change


cdef inline double work_of(const WelfareProblem* problem) noexcept nogil:
    cdef const Calendar* calendar = &problem.calendar
    return <double>problem.nodes * problem.points * problem.home.chain.states * all_statuses(calendar) * calendar.last


cdef inline Answer refine(
    WelfareProblem* problem, Question question, Answer answer, int* size, int* coarser, int step, int most
) noexcept nogil:
    """Grow one grid in whole `step`s until the answer has settled: first by half, and then by doubling.

    The size before the last is left in `coarser`, and its answer in `guess`.
    """
    cdef double change = 0, before, allowed = problem.tol / 5
    cdef int more = (size[0] // 2 + step - 1) // step * step
    while isfinite(answer.value):
        if size[0] >= most or work_of(problem) > MOST_WORK:
            return Answer(gave_up(problem, TOLERANCE_NOT_MET), NAN)
        coarser[0], problem.guess = size[0], answer
        size[0] += more
        answer = answer_once(problem, question)
        before, change = change, change_between(problem.guess, answer, question)
        if change <= allowed and before <= 4 * problem.tol:  # straight after a large move, a small one may be luck
            break
        more, allowed = size[0] // step * step, problem.tol / 4
    return answer


cdef inline double fewest_nodes(const WelfareProblem* problem) noexcept nogil:
    """Future borrowing limits put kinks in the policy, sharpest where a deferral ends. Two grids can miss the same kink
    and so agree by accident, which refinement cannot see. That error falls with the square of the nodes, and a pension
    magnifies it.
    """
    cdef double magnified = max(0.2 / (1 - problem.home.parameters.pre_annuitized), 1.0)
    return max(8 * ceil(0.0199 * sqrt(magnified / problem.tol)), 32.0 if problem.home.deferred_dates else 16.0)


cdef inline int fewest_points(const Household* home) noexcept nogil:
    """The very risk averse care most about the index's far tail, which two coarse grids can both miss."""
    if not tracks_index(home):
        return 1
    return 13 if home.parameters.aversion <= 6 else 33


cdef inline Answer refined_answer(WelfareProblem* problem, Question question) noexcept nogil:
    """The index points are refined on the last grid of savings but one, and what that changes is carried over."""
    problem.nodes, problem.points = <int>fewest_nodes(problem), fewest_points(&problem.home)
    problem.coarse_points = problem.points
    cdef Answer answer = answer_once(problem, question)
    answer = refine(problem, question, answer, &problem.nodes, &problem.coarse_nodes, 8, MOST_NODES)
    cdef Answer finer, coarse = problem.guess
    cdef int nodes = problem.nodes
    if tracks_index(&problem.home) and isfinite(answer.value):
        problem.nodes = problem.coarse_nodes
        finer = refine(problem, question, coarse, &problem.points, &problem.coarse_points, 2, MOST_POINTS)
        answer.value *= finer.value / coarse.value if finer.value != coarse.value else 1
        answer.detail = finer.detail if question == BEST_SHARE else answer.detail + finer.detail - coarse.detail
        problem.nodes = nodes
    return answer


cdef inline Answer nudged_share(WelfareProblem* problem, Point near) noexcept nogil:
    """The factor that is gained by moving from `near` to the peak, and its share.

    The factor is 0 if that is too far to tell, and the share is then nearer. It is NaN if there is no sign of a peak.
    """
    cdef double curve = 0, most = problem.home.parameters.share
    if near.x == most:
        return Answer(1 if share_tried(problem, most * (1 - sqrt(problem.tol) / 5)).y <= near.y else NAN, most)
    # On a parabola from no purchase to the peak, this step would lose the tolerance.
    cdef double step = min(near.x * min(sqrt(problem.tol / fabs(near.y - 1)), 0.2), (most - near.x) / 2)
    cdef Point low = share_tried(problem, near.x - step), high = share_tried(problem, near.x + step)
    cdef double move = top_of_parabola(low, near, high, &curve) - near.x
    if not curve > 0:
        return Answer(NAN, near.x)
    if fabs(move) > step or curve * move * move > 0.7 * problem.tol:
        return Answer(0, min(near.x + copysign(min(fabs(move), 4 * step), move), most))
    return Answer(1 + curve * move * move / near.y, near.x + move)


cdef inline Answer refined_best_share(WelfareProblem* problem) noexcept nogil:
    """The peak is flat, so a rough grid nearly finds it. The value there is refined, and the last grid but one says
    what is left to gain. Failing that, every grid is searched.
    """
    cdef double most = problem.home.parameters.share, value
    problem.nodes = <int>fewest_nodes(problem) // 16 * 8
    problem.points = ROUGH_POINTS if tracks_index(&problem.home) else 1
    cdef Answer nudged, guess = best_share(problem, 3e-4)
    for _ in range(3 if guess.value > 1 else 0):
        problem.home.parameters.share = guess.detail
        value = refined_answer(problem, EQUIVALENT_WEALTH).value
        problem.home.parameters.share = most
        if not value > 1:
            break
        problem.nodes, problem.points = problem.coarse_nodes, problem.coarse_points
        nudged = nudged_share(problem, Point(guess.detail, problem.guess.value))
        if nudged.value >= 1:
            return Answer(value * nudged.value, nudged.detail)
        guess.detail = nudged.detail
        if not (isfinite(nudged.value) and guess.detail > 0):
            break
    if problem.fault == INTERRUPTED:
        return Answer(NAN, NAN)
    problem.fault, problem.guess = FINE, guess
    return refined_answer(problem, BEST_SHARE)


cdef inline Answer answer_within_tolerance(WelfareProblem* problem, Question question) noexcept nogil:
    problem.fault = TOLERANCE_NOT_MET
    if fewest_nodes(problem) < MOST_NODES:
        problem.fault = lay_calendar(&problem.calendar, &problem.home)
    if problem.fault:
        return Answer(NAN, NAN)
    problem.nodes_without = 0
    return refined_best_share(problem) if question == BEST_SHARE else refined_answer(problem, question)


cdef inline Fault answer_row(WelfareProblem* problem, Question question, Py_ssize_t row, Answer* answer) noexcept nogil:
    cdef Household* home = &problem.home
    problem.fault = turn_to_household(home, row)
    if problem.fault:
        return problem.fault
    problem.guess = Answer(1, 0)
    problem.without_is_exact = home.buyers.count == 1 and home.parameters.bequest == 0
    problem.plan_is_exact = problem.without_is_exact and home.chain.states == 1 and question != POLICY
    if question == PATH and not problem.plan_is_exact:
        return BAD_TERMS
    if problem.without_is_exact:
        prepare_exact(&problem.exact, home)
    answer[0] = answer_once(problem, question) if problem.plan_is_exact else answer_within_tolerance(problem, question)
    return problem.fault if problem.fault or isfinite(answer.value) else OVERFLOWS
