# Numbers and dates to and from text. The readers take only the spellings that leave no doubt, and return False for
# any other, which is then left to Python.

from cpython.conversion cimport PyOS_double_to_string, PyOS_string_to_double
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, fma
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset, strlen

from annuity_core._common.days cimport first_of_month

cdef extern from *:
    """
    static const double POWERS_OF_TEN[] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double* POWERS_OF_TEN  # all that a double holds exactly

cdef enum:
    LONGEST_NUMERAL = 32  # bytes

cdef struct Digits:
    const unsigned char* at
    const unsigned char* end
    uint64_t value


cdef inline int take_digits(Digits* digits) noexcept nogil:
    """Add a run of digits to the value, and return how many there are."""
    cdef const unsigned char* first = digits.at
    while digits.at < digits.end and <unsigned>(digits.at[0] - c"0") < 10u:
        digits.value = 10 * digits.value + (digits.at[0] - c"0")
        digits.at += 1
    return digits.at - first


cdef inline bint take_mark(Digits* digits, unsigned char mark) noexcept nogil:
    cdef bint found = digits.at < digits.end and digits.at[0] == mark
    digits.at += found
    return found


cdef inline double long_number(const unsigned char* text, int length, unsigned char decimal) except? -1:
    cdef char bare[LONGEST_NUMERAL + 1]
    cdef int i, count = 0
    for i in range(length):
        if text[i] == decimal or c"0" <= text[i] <= c"9":
            bare[count], count = c"." if text[i] == decimal else text[i], count + 1
    bare[count] = 0
    return PyOS_string_to_double(bare, NULL, NULL)


cdef inline bint read_number(const unsigned char* text, Py_ssize_t length, unsigned char decimal, double* out):
    """Such as -1234.5 or $1,234.50. A `decimal` mark of 0 is unknown, and allows whole numbers alone."""
    if length > LONGEST_NUMERAL:
        return False
    cdef Digits digits = Digits(text, text + length, 0)
    cdef bint negative = take_mark(&digits, c"-")
    take_mark(&digits, c"$")
    cdef int places = 0, count = take_digits(&digits)
    if decimal and digits.at < digits.end:
        if count <= 3 and digits.value and digits.at[-count] != c"0":
            while take_mark(&digits, c"," if decimal == c"." else c"."):
                if take_digits(&digits) != 3:
                    return False
                count += 3
        if take_mark(&digits, decimal):
            places = take_digits(&digits)
    if digits.at < digits.end or not count:
        return False
    # Both sides of the division are exact, so it rounds correctly.
    out[0] = <int64_t>digits.value / POWERS_OF_TEN[places] if count + places <= 15 else long_number(
        text, length, decimal
    )
    out[0] = -out[0] if negative else out[0]
    return True


cdef inline bint read_date(const unsigned char* text, Py_ssize_t length, int dayfirst, double* out) noexcept nogil:
    """Such as 2025-06-30, or 6/30/2025 unless `dayfirst` is -1 for unknown."""
    cdef Digits digits = Digits(text, text + length, 0)
    cdef int parts[3]
    cdef int counts[3]
    cdef int i, year, month, day
    cdef unsigned char mark = 0
    if not 8 <= length <= 10:
        return False
    for i in range(3):
        counts[i] = take_digits(&digits)
        parts[i], digits.value = <int>digits.value, 0
        if i == 0 and digits.at < digits.end and digits.at[0] in b"-/.":
            mark = digits.at[0]
        if i < 2 and not (mark != 0 and take_mark(&digits, mark)):
            return False
    if digits.at < digits.end:
        return False
    if counts[0] == 4 and counts[1] <= 2 and counts[2] <= 2:
        year, month, day = parts[0], parts[1], parts[2]
    elif counts[2] == 4 and counts[0] <= 2 and counts[1] <= 2 and dayfirst >= 0:
        year, month, day = parts[2], parts[dayfirst], parts[1 - dayfirst]
    else:
        return False
    if not (1600 <= year <= 2400 and 1 <= month <= 12 and day >= 1):
        return False
    out[0] = first_of_month(year, month) + day - 1
    return out[0] < first_of_month(year, month + 1)


cdef inline int64_t shortest_digits(double size, int places) noexcept nogil:
    """`size` times 10 to the `places`, which has 17 digits, rounded to the fewest that read back as `size`.

    The product is exactly high + low. A numeral reads back if it is within half the gap to the next double.
    """
    cdef double high = size * POWERS_OF_TEN[places], gap
    cdef double low = fma(size, POWERS_OF_TEN[places], -high)
    cdef uint64_t bits
    memcpy(&bits, &size, sizeof(double))
    bits = ((bits - 1 >> 52) - 53) << 52  # of half the gap below, which is the smaller one
    memcpy(&gap, &bits, sizeof(double))
    gap *= POWERS_OF_TEN[places] * (1 - 1e-12)
    cdef int64_t whole = <int64_t>high, nearest = whole + <int64_t>(low + 64.5) - 64
    cdef int64_t hundreds = (nearest + 50) // 100 * 100, tens = (whole + <int64_t>(low + 64) - 59) // 10 * 10
    nearest = tens if fabs((tens - whole) - low) < gap else nearest
    return hundreds if fabs((hundreds - whole) - low) < gap else nearest


cdef inline int write_any_number(double number, char decimal, char* out) except -1:
    cdef char* text = PyOS_double_to_string(number, c"r", 0, 0, NULL)
    cdef int i, length = strlen(text)
    for i in range(length):
        out[i] = decimal if text[i] == c"." else text[i]
    PyMem_Free(text)
    return length


cdef inline void write_eight(unsigned number, char* out) noexcept nogil:
    cdef unsigned high = number // 10000u, low = number % 10000u
    cdef int i
    for i in range(3, -1, -1):
        out[i], out[4 + i] = c"0" + high % 10u, c"0" + low % 10u
        high, low = high // 10u, low // 10u


cdef inline int write_number(double number, char decimal, char* out) except -1:
    """With the digits of Python's `repr`, in a tenth of its time. `out` needs room for two of the longest numerals."""
    cdef double size = fabs(number)
    if not 1e-4 <= size < 1e15:
        return write_any_number(number, decimal, out)
    cdef char digits[48]
    cdef int places = 20, length = number < 0, last = 16
    while size * POWERS_OF_TEN[places] >= 1e17:
        places -= 1
    cdef uint64_t rounded = shortest_digits(size, places)
    if not 10_000_000_000_000_000ULL <= rounded < 100_000_000_000_000_000ULL:
        return write_any_number(number, decimal, out)
    memset(digits, c"0", sizeof(digits))
    digits[0] = c"0" + rounded // 10_000_000_000_000_000ULL
    write_eight(rounded // 100_000_000u % 100_000_000u, digits + 1)
    write_eight(rounded % 100_000_000u, digits + 9)
    while digits[last] == c"0":
        last -= 1
    cdef int whole = 17 - places
    out[0] = c"-"
    out += length
    if whole <= 0:
        memset(out, c"0", 8)
        out[1] = decimal
        memcpy(out + 2 - whole, digits, 24)
        return length + 3 - whole + last
    memcpy(out, digits, 16)
    out[whole] = decimal
    memcpy(out + whole + 1, digits + whole, 16)
    return length + (whole if last < whole else last + 2)
