# What a kernel has to say besides its results.

from libc.math cimport log2

from annuity_core._common.records cimport Report

cdef enum Fault:  # in the order of FAULTS in records.pyx
    FINE
    BAD_TERMS
    NO_QUOTE
    NEVER_PAYS
    OVERFLOWS
    ENDLESS_REFUND
    NO_FAIR_PAYOUT
    NO_IRR
    OFF_GRID
    NOTHING_TO_LIVE_ON
    NOTHING_TO_LEAVE
    NOBODY_CONSUMES
    TOLERANCE_NOT_MET
    NO_EQUIVALENT
    OUT_OF_MEMORY
    INTERRUPTED

cdef struct Findings:
    Fault fault
    Py_ssize_t row
    double lost  # the largest share of lives that outlive an open table
    double log_lost  # of that share, or of the least worth reporting
    Py_ssize_t lost_row


cdef inline Findings no_findings() noexcept nogil:
    return Findings(FINE, 0, 0, -10, 0)


cdef inline bint failed(Findings* findings, Fault fault, Py_ssize_t row) noexcept nogil:
    findings.fault, findings.row = fault, row
    return fault != FINE


cdef inline void note_lost(Findings* findings, double share, Py_ssize_t row) noexcept nogil:
    if share > findings.lost:
        findings.lost, findings.log_lost, findings.lost_row = share, max(log2(share), -10.0), row


cdef inline Report report_of(const Findings* findings):
    if findings.fault == OUT_OF_MEMORY:
        raise MemoryError
    return Report(<int>findings.fault, findings.row, findings.lost, findings.lost_row)
