# The order in which the shortcuts take rows. Like policies take the same branches, so the processor foresees them.
# No result depends on it.

from libc.string cimport memset

cdef enum:
    SORTED = 512  # rows at a time
    KINDS = 256


cdef inline int whole_age(double age) noexcept nogil:
    """Below 128, whatever the age."""
    return <int>age if 0 <= age < 128 else 0


cdef inline void sort_rows(const int* kinds, Py_ssize_t row, int count, Py_ssize_t* order) noexcept nogil:
    cdef int starts[KINDS + 1]
    cdef int i, before = 0
    memset(starts, 0, sizeof(starts))
    for i in range(count):
        starts[kinds[i]] += 1
    for i in range(KINDS):
        starts[i], before = before, before + starts[i]
    for i in range(count):
        order[starts[kinds[i]]] = row + i
        starts[kinds[i]] += 1
