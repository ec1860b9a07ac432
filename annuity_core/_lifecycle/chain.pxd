# The Markov chain that moves the contract's real payout. Its mean log growth is kept apart, as part of the payment
# schedule, so that the index left to track stays near 1. States with the same probabilities for next year share a row.
#
# Packed: states, rows, mean log2 growth; then by state its log2 growth, first probability and row; then the rows.

from libc.math cimport log2
from libc.string cimport memcmp

cdef enum:
    MAX_STATES = 256

cdef struct Chain:
    int states
    int rows
    double mean_growth
    const double* growth
    const double* first
    const double* row_of
    const double* probabilities


cdef inline Py_ssize_t packed_chain_size(Py_ssize_t states) noexcept nogil:
    return 3 + (3 + states) * states


cdef inline void normalise(const double* chances, int count, double* out) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += chances[i]
    for i in range(count):
        out[i] = chances[i] / total


cdef inline void write_chain(
    const double* growth, const double* first, const double* matrix, int states, double* out
) noexcept nogil:
    cdef double* probabilities = out + 3 + 3 * states
    cdef double mean = 0
    cdef int state, row, rows = 0
    normalise(first, states, out + 3 + states)
    for state in range(states):
        mean += out[3 + states + state] * log2(growth[state])
    for state in range(states):
        out[3 + state] = log2(growth[state]) - mean
        normalise(matrix + state * states, states, probabilities + rows * states)
        row = 0
        while memcmp(probabilities + row * states, probabilities + rows * states, states * sizeof(double)):
            row += 1
        out[3 + 2 * states + state] = row
        rows = max(rows, row + 1)
    out[0], out[1], out[2] = states, rows, mean


cdef inline Chain read_chain(const double* packed) noexcept nogil:
    cdef int states = <int>packed[0]
    cdef const double* growth = packed + 3
    return Chain(states, <int>packed[1], packed[2], growth, growth + states, growth + 2 * states, growth + 3 * states)
