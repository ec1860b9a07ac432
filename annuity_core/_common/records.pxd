
cdef class Record:
    pass


cdef class Report:
    cdef readonly str fault
    cdef readonly Py_ssize_t row, lost_row
    cdef readonly double lost
