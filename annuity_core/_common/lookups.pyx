"""Give each row of a column the number that its key stands for, in one pass. Python is asked once for each key."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from annuity_core._common.columns cimport sized
from annuity_core._common.numerals cimport read_date, read_number

cdef enum:
    MOST_KEYS = 8
    BITS = 11
    SLOTS = 1 << BITS
    LONGEST_TEXT = 15  # bytes, so that a text and its length fill two keys

cdef struct Entry:
    uint64_t keys[MOST_KEYS]
    double value
    bint is_known

cdef struct Memo:
    Entry* entries
    int count


cdef inline Entry* entry_for(Memo* memo, const uint64_t* keys, int width) noexcept nogil:
    """Where these keys are, or are to go."""
    cdef uint64_t slot = 0, differences
    cdef int key
    for key in range(width):
        slot = ((slot >> 29) ^ slot ^ keys[key]) * 0x9E3779B97F4A7C15ULL
    slot >>= 64 - BITS
    while memo.entries[slot].is_known:
        differences = 0
        for key in range(width):
            differences |= keys[key] ^ memo.entries[slot].keys[key]
        if not differences:
            break
        slot = (slot + 1) % SLOTS
    return memo.entries + slot


cdef Entry* remember(Memo* memo, const uint64_t* keys, int width, double value) noexcept nogil:
    if memo.count >= SLOTS // 2:
        memset(memo.entries, 0, SLOTS * sizeof(Entry))
        memo.count = 0
    cdef Entry* entry = entry_for(memo, keys, width)
    memcpy(entry.keys, keys, width * sizeof(uint64_t))
    entry.value, entry.is_known, memo.count = value, True, memo.count + 1
    return entry


def by_numbers(list columns, value_in, double[::1] out):
    """`value_in(row)` is asked for rows whose entries in `columns` are new, and serves for all that are the same."""
    cdef const double* values[MOST_KEYS]
    cdef uint64_t keys[MOST_KEYS]
    cdef int key, width = len(columns)
    cdef Py_ssize_t row
    cdef Entry* entry
    if width > MOST_KEYS:
        raise ValueError(f"there may be {MOST_KEYS} columns")
    for key in range(width):
        values[key] = sized(columns[key], out.shape[0])
    room = bytearray(SLOTS * sizeof(Entry))
    cdef Memo memo = Memo(<Entry*><char*>room, 0)
    for row in range(out.shape[0]):
        for key in range(width):
            memcpy(keys + key, values[key] + row, sizeof(double))
        if width == 2:  # the usual widths get loops of their own
            entry = entry_for(&memo, keys, 2)
        elif width == 3:
            entry = entry_for(&memo, keys, 3)
        else:
            entry = entry_for(&memo, keys, width)
        if not entry.is_known:
            entry = remember(&memo, keys, width, value_in(row))
        out[row] = entry.value


cdef double asked(dict known, bytes cell, value_of) except? -1:
    value = known.get(cell)
    if value is None:
        value = known[cell] = value_of(cell)
    return value


def by_text(
    const int64_t[::1] offsets, const unsigned char[::1] text, const unsigned char[::1] valid, Py_ssize_t first,
    value_of, double[::1] out, str kind, unsigned char decimal, int dayfirst,
):
    """The same for strings in Arrow's layout, from row `first` on, with `value_of(bytes)`. A null is empty.

    Python is not asked about the empty or plain cells of the `kind` "number" or "date".
    """
    cdef uint64_t keys[2]
    cdef uint64_t masks[LONGEST_TEXT + 1][2]
    cdef Py_ssize_t row, at, start, length
    cdef bint has_gaps = valid is not None
    cdef bint numbers = kind == "number", dates = kind == "date"
    cdef const unsigned char* cells = &text[0] if text.shape[0] else <const unsigned char*>masks
    cdef Entry* entry
    cdef dict known = {}
    if offsets.shape[0] <= first + out.shape[0] or (has_gaps and 8 * valid.shape[0] < first + out.shape[0]):
        raise ValueError("the buffers are too short")
    if first < 0 or not -1 <= dayfirst <= 1:
        raise ValueError("there is no such first row, or no such order of dates")
    memset(masks, 0, sizeof(masks))
    for length in range(LONGEST_TEXT + 1):
        memset(masks[length], 0xFF, length)
    room = bytearray(SLOTS * sizeof(Entry))
    cdef Memo memo = Memo(<Entry*><char*>room, 0)
    for row in range(out.shape[0]):
        at = first + row
        start = offsets[at]
        length = (offsets[at + 1] - start) * (valid[at >> 3] >> (at & 7) & 1 if has_gaps else 1)
        if not (0 <= length and 0 <= start <= text.shape[0] - length):
            raise ValueError("a cell lies outside the text")
        if (numbers or dates) and not length:
            out[row] = NAN
        elif numbers and read_number(cells + start, length, decimal, &out[row]):
            pass
        elif dates and read_date(cells + start, length, dayfirst, &out[row]):
            pass
        elif length > LONGEST_TEXT:
            out[row] = asked(known, cells[start:start + length], value_of)
        else:
            if start + 16 <= text.shape[0]:
                memcpy(keys, cells + start, 16)
            else:
                memcpy(keys, cells + start, length)
            keys[0] &= masks[length][0]
            keys[1] = (keys[1] & masks[length][1]) ^ (length * 0x0101010101010101ULL)
            entry = entry_for(&memo, keys, 2)
            if not entry.is_known:
                entry = remember(&memo, keys, 2, asked(known, cells[start:start + length], value_of))
            out[row] = entry.value
