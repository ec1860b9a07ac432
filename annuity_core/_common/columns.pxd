# The border with Python. Arguments are floats or contiguous float64 arrays, read through plain pointers: a typed
# memoryview would cost more than a whole valuation. The caller's references keep the memory alive.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport NAN, log2
from libc.stdlib cimport free, malloc

from annuity_core._simd.lanes cimport SLACK

cdef enum Fault:
    FINE
    BAD_TERMS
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

cdef struct Column:
    const double* values  # NULL where one number serves every row
    double number

cdef struct Buffer:
    void* block
    double* start
    Py_ssize_t size

cdef struct Report:
    Fault fault
    Py_ssize_t row
    double lost  # the largest share of lives that outlive an open table
    double log_lost  # of that share, or of the least worth reporting
    Py_ssize_t lost_row


cdef inline double* doubles(object array, Py_ssize_t* count, bint writable=False) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (PyBUF_WRITABLE if writable else 0))
    cdef double* data = <double*>view.buf
    cdef bint is_float64 = view.format[0] == b"d"
    count[0] = view.len // sizeof(double)
    PyBuffer_Release(&view)
    if not is_float64:
        raise TypeError("a kernel needs float64 arrays")
    return data


cdef inline double* sized(object array, Py_ssize_t wanted, bint writable=False) except? NULL:
    cdef Py_ssize_t count = 0
    cdef double* data = doubles(array, &count, writable)
    if count != wanted:
        raise ValueError(f"a kernel needs {wanted} numbers but got {count}")
    return data


cdef inline int bind(Column* column, object source, Py_ssize_t rows) except -1:
    """Returns whether the column varies by row."""
    if type(source) is float:
        column.values, column.number = NULL, source
        return False
    column.values, column.number = sized(source, rows), NAN
    return True


cdef inline double cell(const Column* column, Py_ssize_t row) noexcept nogil:
    return column.values[row] if column.values else column.number


cdef inline const double* unpacked(bytes packed) noexcept:
    return <const double*>PyBytes_AS_STRING(packed)


cdef inline bytes room_for(Py_ssize_t count):
    return PyBytes_FromStringAndSize(NULL, count * sizeof(double))


cdef inline bytes copied(const double* values, Py_ssize_t count):
    return PyBytes_FromStringAndSize(<const char*>values, count * sizeof(double))


cdef inline Report no_news() noexcept nogil:
    return Report(FINE, 0, 0, -10, 0)


cdef inline bint failed(Report* report, Fault fault, Py_ssize_t row) noexcept nogil:
    report.fault, report.row = fault, row
    return fault != FINE


cdef inline void note_lost(Report* report, double share, Py_ssize_t row) noexcept nogil:
    if share > report.lost:
        report.lost, report.log_lost, report.lost_row = share, max(log2(share), -10.0), row


cdef inline tuple told(const Report* report):
    if report.fault == OUT_OF_MEMORY:
        raise MemoryError
    names = (
        "", "bad_terms", "never_pays", "overflow", "endless_refund", "no_fair_payout", "no_irr", "off_grid",
        "nothing_to_live_on", "nothing_to_leave", "nobody_consumes", "tolerance_not_met", "no_equivalent",
        "out_of_memory", "interrupted",
    )
    return names[<int>report.fault], report.row, report.lost, report.lost_row


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    """Room for `count` doubles and their slack, in whole cache lines."""
    return (count + SLACK + 7) // 8 * 8


cdef inline double* allocate(void** block, Py_ssize_t count) noexcept nogil:
    """`count` doubles that start on a cache line, or NULL. The caller frees `block`."""
    block[0] = malloc((count + 8) * sizeof(double))
    return <double*>((<size_t>block[0] + 63) // 64 * 64)


cdef inline double* reserve(Buffer* buffer, Py_ssize_t count) noexcept nogil:
    """As `allocate`, but reusing the buffer's memory when it is large enough. The caller frees `buffer.block`."""
    if count > buffer.size:
        free(buffer.block)
        buffer.start = allocate(&buffer.block, count)
        buffer.size = count if buffer.start else 0
    return buffer.start


cdef inline double* take(double** memory, Py_ssize_t count) noexcept nogil:
    memory[0] += count
    return memory[0] - count
