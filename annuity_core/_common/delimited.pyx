"""Split delimited text into records and cells, as Python's csv module does, and write the records out with results.

Nothing is copied but the columns that are asked for, so that a record comes out as the bytes that went in.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from libc.math cimport isnan
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcmp, memcpy, memset

from annuity_core._common.columns cimport sized
from annuity_core._common.numerals cimport LONGEST_NUMERAL, write_number

cpdef enum:  # the columns of a table of records
    LINE  # on which it starts, from 0
    CELLS
    MARKS
    END
    STARTS  # of each cell, and of one more. A cell ends a byte before the next starts.

cpdef enum:  # the marks of a record
    UNUSUAL = 1  # it may be no row of data, or has text beyond the last column, or a line break in a cell
    MISQUOTED = 2  # other programs may split it otherwise
    FORMULA = 4  # a spreadsheet may calculate one of its cells

cdef enum:
    SLACK = 16  # bytes, which short cells are copied by

cdef struct Scanner:
    const unsigned char* text  # which ends in a NUL
    int size, at, line, marks
    unsigned char separator
    bint ends_cell[256]
    bint needs_a_look[256]  # as the first byte of a cell


cdef inline bint may_be_formula(const unsigned char* cell, const Scanner* scanner) noexcept nogil:
    if cell[0] == c"-":
        cell += 1
        while cell[0] in b"0123456789.":
            cell += 1
        return not (cell[0] and scanner.ends_cell[cell[0]])
    if cell[0] in (0xC2, 0xE1, 0xE2, 0xE3):  # the spaces of Unicode start so
        return cell[1] in (0x80, 0x81, 0x85, 0x9A, 0xA0)
    return cell[0] in b"=+@" or (cell[0] <= c" " and not scanner.ends_cell[cell[0]])


cdef inline void pass_quoted(Scanner* scanner) noexcept nogil:
    cdef const unsigned char* text = scanner.text
    cdef int at = scanner.at + 1
    if may_be_formula(text + at, scanner) or text[at] == c"-" or text[at] <= c" ":
        scanner.marks |= FORMULA
    while at < scanner.size and (text[at] != c'"' or text[at + 1] == c'"'):
        if text[at] == c"\n" or (text[at] == c"\r" and text[at + 1] != c"\n"):
            scanner.line, scanner.marks = scanner.line + 1, scanner.marks | UNUSUAL
        at += 1 + (text[at] == c'"')
    if at == scanner.size or not scanner.ends_cell[text[at + 1]]:
        scanner.marks |= MISQUOTED
    scanner.at = min(at + 1, scanner.size)


cdef inline void open_cell(Scanner* scanner) noexcept nogil:
    cdef int first = scanner.at
    while scanner.text[scanner.at] == c" ":
        scanner.at += 1
    if scanner.text[scanner.at] == c'"':
        scanner.marks |= MISQUOTED * (scanner.at > first)
        pass_quoted(scanner)
    elif may_be_formula(scanner.text + scanner.at, scanner):
        scanner.marks |= FORMULA


cdef inline int scan_record(Scanner* scanner, int32_t* starts, int width) noexcept nogil:
    """Returns the number of cells, and stops on the record's line end."""
    cdef const unsigned char* text = scanner.text
    cdef int cells = 0, at = scanner.at
    while True:
        starts[min(cells, width)] = at if cells <= width else starts[width]
        cells += 1
        if scanner.needs_a_look[text[at]]:
            scanner.at = at
            open_cell(scanner)
            at = scanner.at
        while True:
            while not scanner.ends_cell[text[at]]:
                at += 1
            if text[at] or at == scanner.size:
                break
            at += 1
        if text[at] != scanner.separator:
            scanner.at = at
            return cells
        at += 1


cdef inline bint is_blank(const Scanner* scanner, int start, int end) noexcept nogil:
    """Whether these cells may be. Any byte beyond ASCII may belong to a space."""
    cdef unsigned char byte
    while start < end:
        byte, start = scanner.text[start], start + 1
        if c" " < byte < 128 and byte != c'"' and byte != scanner.separator:
            return False
    return True


cdef inline bint starts_aside(const unsigned char* cell, int length, const char* label, int label_length) noexcept:
    """Whether a first cell may open a total, or the header again."""
    cdef char opening[5]
    cdef int i
    while length > 0 and cell[0] in b' "':
        cell, length = cell + 1, length - 1
    length -= length > 0 and cell[length - 1] == c'"'
    if length == label_length >= 0 and not memcmp(cell, label, length):
        return True
    for i in range(5):
        opening[i] = cell[i] | 32 if i < length else 0
    return not (memcmp(opening, b"total", 5) and memcmp(opening, b"grand", 5))


def split_records(bytes text, int at, bint is_last, unsigned char separator, bytes label, int32_t[:, ::1] records):
    """Fill `records` from byte `at` on, as far as both go. Returns how many there are, the next byte, and the lines.

    Unless the text `is_last`, a record that may go on beyond it is left. `label` is the header's first cell.
    """
    cdef int count = 0, lines = 0, cells, i, width = records.shape[1] - STARTS - 1
    cdef int32_t* record
    cdef int32_t* starts
    cdef Scanner scanner
    if width < 1 or len(text) >= 2**31 - 2 or not 0 <= at <= len(text) or separator in b'\0\r\n"':
        raise ValueError("the text cannot be split so")
    memset(&scanner, 0, sizeof(Scanner))
    scanner.text, scanner.size, scanner.at, scanner.separator = text, len(text), at, separator
    for i in range(256):
        scanner.ends_cell[i] = i == separator or i == 0 or i == c"\r" or i == c"\n"
        scanner.needs_a_look[i] = i == c" " or (i < c" " and not scanner.ends_cell[i])
    for i in b'"=+-@\xc2\xe1\xe2\xe3':
        scanner.needs_a_look[i & 255] = True
    while count < records.shape[0] and at < scanner.size:
        record, scanner.marks = &records[count, 0], 0
        starts = record + <int>STARTS
        cells = scan_record(&scanner, starts, width)
        if scanner.at + 1 >= scanner.size and not is_last:
            break
        for i in range(cells, width + 1):
            starts[i] = scanner.at + 1
        if (
            (width > 1 and is_blank(&scanner, starts[1], scanner.at))
            or (width == 1 and is_blank(&scanner, at, scanner.at))
            or (cells > width and scanner.at - starts[width] >= cells - width)
            or starts_aside(scanner.text + at, starts[1] - 1 - at, label, len(label))
        ):
            scanner.marks |= UNUSUAL
        i = 0
        while i < width - 1 and starts[i + 1] - starts[i] <= 1:
            i += 1
        if i and starts_aside(scanner.text + min(starts[i], scanner.at), starts[i + 1] - 1 - starts[i], label, -1):
            scanner.marks |= UNUSUAL
        record[<int>LINE], record[<int>CELLS] = lines, cells
        record[<int>MARKS], record[<int>END] = scanner.marks, scanner.at
        scanner.at += scanner.text[scanner.at] == c"\r" and scanner.text[scanner.at + 1] == c"\n"
        scanner.at, scanner.line = min(scanner.at + 1, scanner.size), scanner.line + 1
        count, at, lines = count + 1, scanner.at, scanner.line
    return count, at, lines


cdef inline int unquote(const char* cell, int length, char* out) noexcept nogil:
    """A cell's text, without leading spaces. Whatever follows a closing quotation mark belongs to it."""
    cdef int at = 0, count = 0
    while at < length and cell[at] == c" ":
        at += 1
    cdef bint quoted = at < length and cell[at] == c'"'
    at += quoted
    while at < length:
        if quoted and cell[at] == c'"':
            at += 1
            quoted = at < length and cell[at] == c'"'
            if not quoted:
                continue
        out[count], count, at = cell[at], count + 1, at + 1
    return count


def gather_column(bytes text, const int32_t[:, ::1] records, int column, int64_t[::1] offsets, unsigned char[::1] out):
    """Copy a column's cells end to end, as Arrow holds strings. `out` needs 16 bytes more than the text has."""
    cdef Py_ssize_t row, size = len(text), done = 0, room = out.shape[0] - SLACK
    cdef int start, length
    cdef const char* source = text
    cdef char* target = <char*>&out[0]
    if not 0 <= column < records.shape[1] - STARTS - 1 or offsets.shape[0] != records.shape[0] + 1:
        raise ValueError("there is no such column, or no room for its offsets")
    for row in range(records.shape[0]):
        start = min(records[row, STARTS + column], size)
        length = max(records[row, STARTS + column + 1] - 1 - start, 0)
        if start < 0 or start + length > size or done + length > room:
            raise ValueError("a cell lies outside the text")
        offsets[row] = done
        if source[start] in b' "':
            length = unquote(source + start, length, target + done)
        elif length <= SLACK and start + SLACK <= size:
            memcpy(target + done, source + start, SLACK)
        else:
            memcpy(target + done, source + start, length)
        done += length
    offsets[records.shape[0]] = done


def join_records(
    const unsigned char[::1] text, const int64_t[::1] starts, const int64_t[::1] ends, list numbers, list tails,
    char separator, char decimal,
):
    """A line for each span of `text`, followed by its `numbers`, with none for NaN, and then by its tail, if any."""
    cdef Py_ssize_t row, column, length, rows = starts.shape[0], count = len(numbers)
    cdef Py_ssize_t room = rows * (count * 25 + 1) + 2 * LONGEST_NUMERAL  # a double takes 24 characters at most
    if ends.shape[0] != rows or (tails is not None and len(tails) != rows):
        raise ValueError("each line needs a start, an end and a tail")
    for row in range(rows):
        if not 0 <= starts[row] <= ends[row] <= text.shape[0]:
            raise ValueError("a line lies outside the text")
        room += ends[row] - starts[row] + (len(<bytes?>tails[row]) if tails is not None else 0)
    lines, addresses = PyBytes_FromStringAndSize(NULL, room), bytearray(count * sizeof(double*))
    cdef char* out = PyBytes_AS_STRING(lines)
    cdef const double** values = <const double**><char*>addresses
    for column in range(count):
        values[column] = sized(numbers[column], rows)
    for row in range(rows):
        if ends[row] > starts[row]:
            memcpy(out, &text[starts[row]], ends[row] - starts[row])
        out += ends[row] - starts[row]
        for column in range(count):
            out[0] = separator
            out += 1 + (0 if isnan(values[column][row]) else write_number(values[column][row], decimal, out + 1))
        if tails is not None:
            length = PyBytes_GET_SIZE(tails[row])
            memcpy(out, PyBytes_AS_STRING(tails[row]), length)
            out += length
        out[0] = c"\n"
        out += 1
    return memoryview(lines)[: out - PyBytes_AS_STRING(lines)]
