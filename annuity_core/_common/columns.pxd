# The border with Python. Arrays are read through plain pointers, as a typed memoryview would cost more than a whole
# valuation. A kernel works on a "window" of a batch: an object whose `size` counts some rows, and whose `cut(array)`
# gives those rows of an argument as contiguous float64 and keeps them alive.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from libc.math cimport NAN

cdef struct Column:
    const double* values  # NULL where one number serves every row
    double number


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


cdef inline int bind_array(Column* column, object source, object window) except -1:
    column.values, column.number = sized(window.cut(source), window.size), NAN
    return True


cdef inline int bind(Column* column, object source, object window) except -1:
    """Returns whether the column varies by row."""
    if not PyFloat_Check(source):
        return bind_array(column, source, window)
    column.values, column.number = NULL, PyFloat_AS_DOUBLE(source)
    return False


cdef inline double cell(const Column* column, Py_ssize_t row) noexcept nogil:
    return column.values[row] if column.values else column.number


cdef inline const double* unpacked(bytes packed) noexcept:
    return <const double*>PyBytes_AS_STRING(packed)


cdef inline bytes room_for(Py_ssize_t count):
    return PyBytes_FromStringAndSize(NULL, count * sizeof(double))


cdef inline bytes copied(const double* values, Py_ssize_t count):
    return PyBytes_FromStringAndSize(<const char*>values, count * sizeof(double))
