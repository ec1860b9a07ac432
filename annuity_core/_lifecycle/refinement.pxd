# The welfare questions within a tolerance: on finer and finer grids, until the answer stops moving.

from libc.math cimport NAN, ceil, copysign, fabs, isfinite, sqrt

from annuity_core._common.report cimport BAD_TERMS, FINE, INTERRUPTED, OVERFLOWS, TOLERANCE_NOT_MET, Fault
from annuity_core._common.roots cimport Point, top_of_parabola
from annuity_core._lifecycle.calendar cimport Calendar, all_statuses, lay_calendar
from annuity_core._lifecycle.equivalents cimport (
    BEST_SHARE, EQUIVALENT_WEALTH, PATH, POLICY, Answer, Question, WelfareProblem, answer_once, best_share, gave_up,
    share_tried,
)
from annuity_core._lifecycle.exact_plan cimport prepare_exact
from annuity_core._lifecycle.household cimport Household, turn_to_household
from annuity_core._lifecycle.programme cimport tracks_index

cdef enum:
    ROUGH_POINTS = 5
    MOST_NODES = 1 << 14
    MOST_POINTS = 769
    MOST_WORK = 1_000_000_000  # nodes visited in one pass, some ten seconds
    MOST_RECORDED = 250_000_000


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
