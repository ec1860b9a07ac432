"""A fault on purpose. `make check-builds` compiles it beside the kernels, and requires that it is caught."""

from annuity_core._common.workspace cimport Workspace, no_memory_yet, release, take


def write_to_first_slice(Py_ssize_t index):
    """Of two slices of 8 doubles. In a normal build, index 8 is the start of the second."""
    cdef Workspace memory = no_memory_yet()
    cdef double* first = take(&memory, 8)
    cdef double* second = take(&memory, 8)
    second[0], first[index] = 0, 1
    try:
        return first[index] + second[0]
    finally:
        release(&memory)
