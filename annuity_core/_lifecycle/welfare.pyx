"""Entry points of the plan and dynamic kernels. Batch calls fill `out` and return a report."""

from libc.math cimport NAN, exp2
from libc.string cimport memset

from annuity_core._common.columns cimport (
    BAD_TERMS, FINE, INTERRUPTED, Column, Fault, Report, bind, cell, copied, doubles, failed, no_news, room_for, sized,
    told, unpacked,
)
from annuity_core._lifecycle.chain cimport MAX_STATES, packed_chain_size, write_chain
from annuity_core._lifecycle.egm cimport spending_at
from annuity_core._lifecycle.equivalents cimport (
    BEST_SHARE, EQUIVALENT_WEALTH, MOST_RECORDED, PATH, POLICY, WEALTH_EQUIVALENT, Answer, Enquiry, Question,
    answer_row, close_enquiry,
)
from annuity_core._lifecycle.exact_plan cimport Exact, open_exact
from annuity_core._lifecycle.household cimport Household, note_lives_lost, open_household
from annuity_core._lifecycle.induction cimport (
    STENCIL, Programme, Stencil, induct, kept_stage, note_spending, stencil_at,
)
from annuity_core._lifecycle.pooling cimport write_consumption
from annuity_core._lifecycle.states cimport DAY_SIZE, Calendar, all_statuses

cdef extern from "Python.h":
    void* pending_error "PyErr_Occurred"() noexcept


QUESTIONS = {
    "annuity_equivalent_wealth": EQUIVALENT_WEALTH,
    "wealth_equivalent": WEALTH_EQUIVALENT,
    "optimal_share": BEST_SHARE,
}
MOST_STATES = MAX_STATES


def pack_chain(growth, first, matrix):
    """The chain as the kernels read it, from each state's real growth factor and the chances."""
    cdef Py_ssize_t states
    cdef const double* factors = doubles(growth, &states)
    if not 0 < states <= MAX_STATES:
        raise ValueError(f"a chain has 1 to {MAX_STATES} states")
    packed = room_for(packed_chain_size(states))
    write_chain(factors, sized(first, states), sized(matrix, states * states), states, <double*>unpacked(packed))
    return packed


cdef int open_enquiry(Enquiry* enquiry, tuple problem, bytearray stop, Py_ssize_t rows) except -1:
    contract, buyers, priced_on, chain, given, tol = problem
    enquiry.tol, enquiry.watch.stop = tol, stop
    open_household(&enquiry.home, contract, buyers, priced_on, chain, given, rows)
    return open_exact(&enquiry.exact, &enquiry.home)


cdef int pass_on_interrupt(Fault fault) except -1:
    if fault == INTERRUPTED and pending_error():
        return -1
    return 0


def welfare(Question question, tuple problem, bytearray stop, out):
    """`problem` is (contract, buyers, pricing lives, chain, the fields of Given, tol). A best share fills two."""
    cdef Py_ssize_t size, row, width = 2 if question == BEST_SHARE else 1
    cdef double* results = doubles(out, &size, True)
    cdef Report report = no_news()
    cdef Answer answer = Answer(NAN, NAN)
    cdef Enquiry enquiry
    memset(&enquiry, 0, sizeof(Enquiry))
    try:
        open_enquiry(&enquiry, problem, stop, size // width)
        with nogil:
            for row in range(size // width):
                if failed(&report, answer_row(&enquiry, question, row, &answer), row):
                    break
                results[row * width] = answer.detail
                results[row * width + width - 1] = answer.value
                note_lives_lost(&report, &enquiry.home, row)
        pass_on_interrupt(report.fault)
    finally:
        close_enquiry(&enquiry)
    return told(&report)


cdef dict exact_path(Enquiry* enquiry):
    cdef Household* home = &enquiry.home
    cdef Exact* exact = &enquiry.exact
    write_consumption(&exact.with_contract, exact.needs, home.own.discount, exact.felt)
    return {"consumption": copied(exact.felt, home.dates)}


cdef dict recorded_policy(Enquiry* enquiry, Answer answer, Report* report):
    """Solve once more on the settled grids, keeping the spending of every date."""
    cdef Programme* programme = &enquiry.with_contract
    cdef int statuses = all_statuses(&enquiry.calendar), states = programme.chain.states, nodes = enquiry.nodes
    cdef Py_ssize_t state, point, points = programme.points
    cdef Py_ssize_t size = <Py_ssize_t>enquiry.calendar.last * statuses * states * points * nodes
    if size > MOST_RECORDED:
        raise ValueError(f"the policy would pass the limit of {MOST_RECORDED:,} numbers: loosen tol, or pay less often")
    record = room_for(size)
    programme.record = <double*>unpacked(record)
    with nogil:
        memset(programme.record, 0, size * sizeof(double))
        if not failed(report, induct(programme, nodes, &enquiry.watch), 0):
            for point in range(points):
                programme.stages[0] = kept_stage(programme, programme.year_end, 0, 0, point)
                for state in range(states):
                    note_spending(programme, 0, state, point)
    return {
        "level": answer.value,
        "first_consumption": answer.detail,
        "record": record,
        "shape": (enquiry.calendar.last, statuses, states, points, nodes),
        "saved": copied(programme.grid.amounts, nodes),
        "unit": programme.unit,
        "risky_share": programme.risky_share,
    }


def solve(bint exactly, tuple problem, bytearray stop):
    """One household's report, and its calendar with either its exact path or its policy. Arrays are raw doubles."""
    cdef Report report = no_news()
    cdef Answer answer = Answer(NAN, NAN)
    cdef Enquiry enquiry
    cdef Calendar* calendar = &enquiry.calendar
    cdef dict solution = {}
    memset(&enquiry, 0, sizeof(Enquiry))
    try:
        open_enquiry(&enquiry, problem, stop, 1)
        with nogil:
            failed(&report, answer_row(&enquiry, PATH if exactly else POLICY, 0, &answer), 0)
        if not report.fault:
            solution = exact_path(&enquiry) if exactly else recorded_policy(&enquiry, answer, &report)
            solution["days"] = copied(<double*>calendar.days, (calendar.last + 1) * calendar.kinds * DAY_SIZE)
            solution["estates"] = copied(calendar.estates, (calendar.last + 1) * all_statuses(calendar))
            solution["mean_growth"] = exp2(enquiry.home.chain.mean_growth)
            note_lives_lost(&report, &enquiry.home, 0)
        pass_on_interrupt(report.fault)
    finally:
        close_enquiry(&enquiry)
    return told(&report), solution


def spending(bytes record, tuple shape, bytes saved, tuple places, out):
    """A recorded policy at `places`: columns of date, status, state, the index when the year began, and scaled cash."""
    cdef Py_ssize_t rows, row, i, start, nodes = shape[4], points = shape[3]
    cdef double* results = doubles(out, &rows, True)
    cdef const double* stages = unpacked(record)
    cdef const double* amounts = unpacked(saved)
    cdef const double* parts[STENCIL]
    cdef Py_ssize_t extents[3]
    cdef Column columns[5]
    cdef Report report = no_news()
    cdef Stencil stencil
    cdef bint inside
    extents = shape[:3]
    for i in range(5):
        bind(&columns[i], places[i], rows)
    with nogil:
        for row in range(rows):
            start, inside = 0, cell(&columns[3], row) >= 0
            for i in range(3):
                inside = inside and 0 <= cell(&columns[i], row) < extents[i]
                start = start * extents[i] + (<Py_ssize_t>cell(&columns[i], row) if inside else 0)
            if failed(&report, FINE if inside else BAD_TERMS, row):
                break
            stencil = stencil_at(cell(&columns[3], row), points)
            for i in range(stencil.count):
                parts[i] = stages + (start * points + stencil.start + i) * nodes
            results[row] = spending_at(amounts, parts, stencil.weights, stencil.count, nodes, cell(&columns[4], row))
    return told(&report)
