# The welfare questions. All rest on one function: the unannuitized wealth that is as good as a given purchase.
# Here each is answered on given grids.

from libc.math cimport NAN, fabs, isfinite, pow, sqrt

from annuity_core._common.report cimport FINE, NOTHING_TO_LEAVE, NOTHING_TO_LIVE_ON, NO_EQUIVALENT, Fault
from annuity_core._common.roots cimport Point, peak_between, point_on, root_between
from annuity_core._common.workspace cimport release
from annuity_core._lifecycle.calendar cimport Calendar, destitution, lay_calendar
from annuity_core._lifecycle.exact_plan cimport (
    Exact, exact_equivalent, raises_pension, wealth_as_good_as_constant, wealth_as_good_as_raise,
)
from annuity_core._lifecycle.household cimport Household, Parameters
from annuity_core._lifecycle.programme cimport (
    Programme, certainty_equivalent, close_programme, set_up_programme, solve_programme,
)
from annuity_core._lifecycle.spending cimport first_spending
from annuity_core._lifecycle.watch cimport Watch

cdef enum Question:
    EQUIVALENT_WEALTH
    WEALTH_EQUIVALENT
    BEST_SHARE
    POLICY
    PATH  # of the exact plan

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
