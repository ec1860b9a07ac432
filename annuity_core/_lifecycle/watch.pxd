# Looking out for Ctrl-C from within a long solve.

from annuity_core._common.report cimport INTERRUPTED, Fault

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"() noexcept
    void* pending_error "PyErr_Occurred"() noexcept

cdef enum:
    WORK_BETWEEN_LOOKS = 1 << 18

cdef struct Watch:  # for Ctrl-C, or for another thread's fault
    const char* stop
    Py_ssize_t work


cdef inline bint interrupted(Watch* watch, Py_ssize_t work) noexcept nogil:
    """Leaves any KeyboardInterrupt set, for the entry point to raise."""
    watch.work += work
    if watch.work < WORK_BETWEEN_LOOKS:
        return False
    watch.work = 0
    with gil:
        return watch.stop[0] or check_signals() < 0


cdef inline int pass_on_interrupt(Fault fault) except -1:
    if fault == INTERRUPTED and pending_error():
        return -1
    return 0
