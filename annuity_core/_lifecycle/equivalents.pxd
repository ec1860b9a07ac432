# The welfare questions. All rest on one function: the unannuitized wealth that is as good as a given purchase.
# The dynamic programme answers on finer and finer grids until the answer stops moving.

from libc.math cimport NAN, ceil, fabs, isfinite, pow, sqrt
from libc.stdlib cimport free

from annuity_core._common.columns cimport (
    BAD_TERMS, FINE, NOTHING_TO_LEAVE, NOTHING_TO_LIVE_ON, NO_EQUIVALENT, OVERFLOWS, TOLERANCE_NOT_MET, Fault,
)
from annuity_core._common.roots cimport Point, peak_between, point_on, root_between
from annuity_core._lifecycle.egm cimport Move
from annuity_core._lifecycle.exact_plan cimport (
    Exact, exact_equivalent, prepare_exact, raises_pension, wealth_as_good_as_raise, wealth_as_good_as_steady,
)
from annuity_core._lifecycle.household cimport Given, Household, close_household, turn_to_household
from annuity_core._lifecycle.induction cimport (
    Programme, Watch, income_on, induct, opening_stage, pose, spending_on, steady_level, tracks_index,
)
from annuity_core._lifecycle.states cimport Calendar, all_statuses, destitution, lay_calendar

cdef enum Question:
    EQUIVALENT_WEALTH
    WEALTH_EQUIVALENT
    BEST_SHARE
    POLICY
    PATH  # of the exact plan

cdef enum:
    MOST_NODES = 1 << 14
    MOST_POINTS = 769
    MOST_WORK = 1_000_000_000  # nodes visited in one pass, some ten seconds
    MOST_RECORDED = 250_000_000

cdef struct Answer:
    double value
    double detail  # the best share, or the first consumption

cdef struct Enquiry:
    Household home
    Exact exact
    Calendar calendar
    Programme with_contract, without
    Watch watch
    Fault fault
    bint plan_is_exact, without_is_exact
    int nodes, points, nodes_without
    double tol
    Answer guess  # that of the last grid
    double level  # that the household must reach without the contract


cdef inline void close_enquiry(Enquiry* enquiry) noexcept nogil:
    close_household(&enquiry.home)
    free(enquiry.exact.memory.block)
    free(enquiry.calendar.memory.block)
    free(enquiry.with_contract.memory.block)
    free(enquiry.without.memory.block)


cdef inline double gave_up(Enquiry* enquiry, Fault fault) noexcept nogil:
    enquiry.fault = fault
    return NAN


cdef inline double level_with(Enquiry* enquiry, double savings, double premium) noexcept nogil:
    cdef Fault fault = FINE if savings else destitution(&enquiry.calendar, &enquiry.home, premium)
    if not fault:
        pose(&enquiry.with_contract, &enquiry.calendar, &enquiry.home, savings, premium, enquiry.points)
        fault = induct(&enquiry.with_contract, enquiry.nodes, &enquiry.watch)
    return gave_up(enquiry, fault) if fault else steady_level(&enquiry.with_contract, savings)


cdef inline double excess_level(void* context, double savings) noexcept nogil:
    cdef Enquiry* enquiry = <Enquiry*>context
    return steady_level(&enquiry.without, savings) - enquiry.level


cdef inline double wealth_for_level(Enquiry* enquiry, double level) noexcept nogil:
    """One backward pass without the contract gives its value at every wealth."""
    cdef double low = 0, high = 1 - enquiry.home.given.pre_annuitized
    cdef Fault fault
    if enquiry.nodes_without != enquiry.nodes:
        pose(&enquiry.without, &enquiry.calendar, &enquiry.home, high, 0, 1)
        fault = induct(&enquiry.without, enquiry.nodes, &enquiry.watch)
        if fault:
            return gave_up(enquiry, fault)
        enquiry.nodes_without = enquiry.nodes
    enquiry.level = level
    cdef double low_excess = excess_level(enquiry, low), high_excess = excess_level(enquiry, high)
    if low_excess >= 0:
        return 0
    while high_excess < 0 and high < 1e30:
        low, low_excess, high = high, high_excess, 2 * high
        high_excess = excess_level(enquiry, high)
    return root_between(excess_level, enquiry, low, low_excess, high, high_excess, 1e-13) if high_excess >= 0 else NAN


cdef inline double equivalent(Enquiry* enquiry, double multiple, double share) noexcept nogil:
    """The multiple of free wealth that is as good, without the contract, as this one is with it. NaN on a fault."""
    cdef double free_wealth = 1 - enquiry.home.given.pre_annuitized, wealth = NAN, level
    cdef double savings = multiple * free_wealth * (1 - share), premium = multiple * free_wealth * share
    if share == 0:
        return multiple
    if enquiry.plan_is_exact and not savings and raises_pension(&enquiry.home, premium):
        return wealth_as_good_as_raise(&enquiry.exact, &enquiry.home, premium) / free_wealth
    if enquiry.plan_is_exact:
        enquiry.fault = exact_equivalent(&enquiry.exact, &enquiry.home, savings, premium, &wealth)
        return wealth / free_wealth
    level = level_with(enquiry, savings, premium)
    if not isfinite(level):
        return NAN
    if enquiry.without_is_exact:
        return wealth_as_good_as_steady(&enquiry.exact, &enquiry.home, level) / free_wealth
    return wealth_for_level(enquiry, level) / free_wealth


cdef inline double excess_equivalent(void* context, double multiple) noexcept nogil:
    cdef Enquiry* enquiry = <Enquiry*>context
    return equivalent(enquiry, multiple, enquiry.home.given.share) - 1


cdef inline double wealth_equivalent(Enquiry* enquiry) noexcept nogil:
    cdef const Given* given = &enquiry.home.given
    cdef double near = enquiry.guess.value, far, far_excess, stride = 1.5
    cdef double near_excess = excess_equivalent(enquiry, near)
    if not (given.pre_annuitized or given.bequest * given.shift) or not fabs(near_excess) > 0:
        return near / (1 + near_excess)
    while 1e-9 < near < 1e9:
        far = near * min(max(pow(1 + near_excess, -stride), 0.01), 100.0)
        far_excess = excess_equivalent(enquiry, far)
        if not isfinite(far_excess):
            return NAN
        if far_excess * near_excess <= 0 or far == near:
            return root_between(
                excess_equivalent, enquiry, near, near_excess, far, far_excess,
                1e-13 if enquiry.plan_is_exact else enquiry.tol / 100,
            )
        near, near_excess, stride = far, far_excess, 2 * stride
    return gave_up(enquiry, NO_EQUIVALENT)


cdef inline double equivalent_at_share(void* context, double share) noexcept nogil:
    cdef Enquiry* enquiry = <Enquiry*>context
    cdef double value = equivalent(enquiry, 1, share)
    if enquiry.fault == NOTHING_TO_LIVE_ON or enquiry.fault == NOTHING_TO_LEAVE:
        enquiry.fault = FINE
        return 0
    return value


cdef inline Point share_tried(Enquiry* enquiry, double share) noexcept nogil:
    return Point(share, NAN) if enquiry.fault else point_on(equivalent_at_share, enquiry, share)


cdef inline Point best_inner_share(Enquiry* enquiry, double rtol) noexcept nogil:
    """The peak near a coarser grid's, or NaN if it is not there."""
    cdef double guess = enquiry.guess.detail
    cdef double step = sqrt(rtol) * min(guess, enquiry.home.given.share - guess) * 2
    if not step > 0:
        return Point(NAN, NAN)
    cdef Point low = share_tried(enquiry, guess - step), best = share_tried(enquiry, guess)
    cdef Point high = share_tried(enquiry, guess + step)
    if not (best.y >= low.y and best.y >= high.y):
        return Point(NAN, NAN)
    return peak_between(equivalent_at_share, enquiry, low, best, high, rtol)


cdef inline Point best_of_all_shares(Enquiry* enquiry, double rtol) noexcept nogil:
    cdef double most = enquiry.home.given.share, step = most * sqrt(rtol) / 5
    cdef Point none = Point(0, 1), top = share_tried(enquiry, most)
    if top.y >= max(share_tried(enquiry, most - step).y, 1.0):
        return top
    # Grid error outweighs the gain of a tiny share, so the slope at none is taken between two shares on one grid.
    # The line through them also bounds any narrow peak before the first.
    cdef Point near = share_tried(enquiry, step), beyond = share_tried(enquiry, 2 * step)
    if beyond.y <= near.y and 2 * near.y - beyond.y <= 1 + rtol:
        return none
    cdef Point best = share_tried(enquiry, most / 2)
    if best.y < near.y:
        best, top = near, best
    best = peak_between(equivalent_at_share, enquiry, none, best, top, rtol)
    return best if best.y > 1 else none


cdef inline Answer best_share(Enquiry* enquiry) noexcept nogil:
    """Utility is concave in the share, so it has one peak."""
    cdef double rtol = 1e-12 if enquiry.plan_is_exact else enquiry.tol / 10
    cdef Point best = best_inner_share(enquiry, rtol)
    if not isfinite(best.y):
        best = best_of_all_shares(enquiry, rtol)
    return Answer(NAN if enquiry.fault else best.y, best.x)


cdef inline Answer opening_policy(Enquiry* enquiry) noexcept nogil:
    cdef const Given* given = &enquiry.home.given
    cdef Programme* programme = &enquiry.with_contract
    cdef double free_wealth = 1 - given.pre_annuitized
    cdef double level = level_with(enquiry, free_wealth * (1 - given.share), free_wealth * given.share)
    if not isfinite(level):
        return Answer(NAN, NAN)
    cdef Move still = Move(1, 1, 0, 1, 1)
    if not enquiry.calendar.first_consumption:
        programme.first_spending = spending_on(
            programme, opening_stage(programme), programme.savings + income_on(programme, enquiry.calendar.days, &still)
        )
    return Answer(level, programme.unit * programme.first_spending)


cdef inline Answer exact_opening(Enquiry* enquiry) noexcept nogil:
    cdef double free_wealth = 1 - enquiry.home.given.pre_annuitized, share = enquiry.home.given.share, wealth = NAN
    enquiry.fault = lay_calendar(&enquiry.calendar, &enquiry.home)
    if not enquiry.fault:
        enquiry.fault = exact_equivalent(
            &enquiry.exact, &enquiry.home, free_wealth * (1 - share), free_wealth * share, &wealth
        )
    return Answer(wealth, 0)


cdef inline Answer answer_once(Enquiry* enquiry, Question question) noexcept nogil:
    if question == PATH:
        return exact_opening(enquiry)
    if question == EQUIVALENT_WEALTH:
        return Answer(equivalent(enquiry, 1, enquiry.home.given.share), 0)
    if question == WEALTH_EQUIVALENT:
        return Answer(wealth_equivalent(enquiry), 0)
    return best_share(enquiry) if question == BEST_SHARE else opening_policy(enquiry)


cdef inline double change_between(Answer coarse, Answer fine, Question question) noexcept nogil:
    cdef double change = fabs(coarse.value / fine.value - 1) if coarse.value != fine.value else 0
    if question == POLICY and coarse.detail != fine.detail:
        return max(change, fabs(coarse.detail / fine.detail - 1))
    return change


cdef inline double work_of(const Enquiry* enquiry) noexcept nogil:
    cdef const Calendar* calendar = &enquiry.calendar
    return <double>enquiry.nodes * enquiry.points * enquiry.home.chain.states * all_statuses(calendar) * calendar.last


cdef inline Answer refine(
    Enquiry* enquiry, Question question, Answer answer, int* size, int most, double tol
) noexcept nogil:
    """Double one grid until the answer moves by no more than `tol`. Straight after a large move that may be luck."""
    cdef double change = 0, before
    while isfinite(answer.value):
        if size[0] >= most or work_of(enquiry) > MOST_WORK:
            return Answer(gave_up(enquiry, TOLERANCE_NOT_MET), NAN)
        size[0] += size[0] // 2 * 2
        enquiry.guess = answer
        answer = answer_once(enquiry, question)
        before, change = change, change_between(enquiry.guess, answer, question)
        if change <= tol and before <= 4 * enquiry.tol:
            break
    return answer


cdef inline double fewest_nodes(const Enquiry* enquiry) noexcept nogil:
    """Future borrowing limits put kinks in the policy. Two grids can miss the same kink and so agree by accident,
    which refinement cannot see. That error falls with the square of the nodes, and a pension magnifies it.
    """
    cdef double magnified = max(0.2 / (1 - enquiry.home.given.pre_annuitized), 1.0)
    return max(8 * ceil(0.0199 * sqrt(magnified / enquiry.tol)), 16.0)


cdef inline int fewest_points(const Household* home) noexcept nogil:
    """The very risk averse care most about the index's far tail, which two coarse grids can both miss."""
    if not tracks_index(home):
        return 1
    return 13 if home.given.aversion <= 2.5 else 25 if home.given.aversion <= 6 else 49


cdef inline Answer answer_within_tolerance(Enquiry* enquiry, Question question) noexcept nogil:
    cdef Household* home = &enquiry.home
    enquiry.fault = lay_calendar(&enquiry.calendar, home) if fewest_nodes(enquiry) < MOST_NODES else TOLERANCE_NOT_MET
    if enquiry.fault:
        return Answer(NAN, NAN)
    enquiry.nodes, enquiry.nodes_without = <int>fewest_nodes(enquiry), 0
    enquiry.points = fewest_points(home)
    cdef Answer answer = answer_once(enquiry, question)
    answer = refine(enquiry, question, answer, &enquiry.nodes, MOST_NODES, enquiry.tol / 4)
    if tracks_index(home):
        answer = refine(enquiry, question, answer, &enquiry.points, MOST_POINTS, enquiry.tol / 2)
    return answer


cdef inline Fault answer_row(Enquiry* enquiry, Question question, Py_ssize_t row, Answer* answer) noexcept nogil:
    cdef Household* home = &enquiry.home
    enquiry.fault = turn_to_household(home, row)
    if enquiry.fault:
        return enquiry.fault
    enquiry.guess = Answer(1, 0)
    enquiry.without_is_exact = home.buyers.count == 1 and home.given.bequest == 0
    enquiry.plan_is_exact = enquiry.without_is_exact and home.chain.states == 1 and question != POLICY
    if question == PATH and not enquiry.plan_is_exact:
        return BAD_TERMS
    if enquiry.without_is_exact:
        prepare_exact(&enquiry.exact, home)
    answer[0] = answer_once(enquiry, question) if enquiry.plan_is_exact else answer_within_tolerance(enquiry, question)
    return enquiry.fault if enquiry.fault or isfinite(answer.value) else OVERFLOWS
