"""Ages from dates, in the Gregorian calendar. Dates are days since 1970, and NaN where they are missing.

Half of a column may be missing, in no order, so nothing here branches on that.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from annuity_core._common.columns cimport Column, bind, cell, sized
from annuity_core._common.days cimport DAYS_TO_1970, JANUARY, first_of_march
from annuity_core._simd.lanes cimport at_least, at_most, first_lane, splat

cdef struct Day:
    int year  # that started on the last 1 March, so a leap day comes last
    int into_year


cdef inline Day day_of(double date) noexcept nogil:
    """Any day at all for NaN. Counted in quarters of a day, centuries and years each have one length."""
    cdef double days = first_lane(at_least(splat(800), at_most(splat(1e8), splat(date + DAYS_TO_1970))))
    cdef unsigned quarters = 4 * <int>days + 3
    cdef unsigned in_century = quarters % 146097u | 3u
    return Day(100 * (quarters // 146097u) + in_century // 1461u, in_century % 1461u // 4u)


def days_of(const int64_t[::1] moments, double ticks_a_day, double first, double last, double[::1] out):
    """Fill in the dates of NumPy's datetimes. Returns whether all that are not missing lie from `first` to `last`."""
    cdef double[2] blank_if = [0, NAN]
    cdef double day
    cdef int64_t whole
    cdef Py_ssize_t row
    cdef bint outside = False
    if moments.shape[0] != out.shape[0]:
        raise ValueError("there must be room for each date")
    with nogil:
        for row in range(out.shape[0]):
            day = moments[row] / ticks_a_day
            whole = <int64_t>day
            out[row] = day = (whole - (whole > day)) + blank_if[moments[row] < -0x7FFFFFFFFFFFFFFFLL]
            outside |= (day < first) | (day > last)
    return not outside


def years_and_ages(births, dates, window, years, ages):
    """Fill in the calendar year of each birth, and the exact age on each date.

    That is whole years, and the share gone by of the year from one birthday to the next. In other years than leap
    years, the birthday of 29 February is 1 March.
    """
    cdef Py_ssize_t row, rows = window.size
    cdef double* born = sized(years, rows, True)
    cdef double* age = sized(ages, rows, True)
    cdef Column birth, date
    cdef Day first, today = Day(0, 0)
    cdef double blank
    cdef double since_march[2]  # days since 1 March of this year and of the last, and the lengths of those years
    cdef double length[2]
    cdef int earlier
    bind(&birth, births, window)
    bind(&date, dates, window)
    with nogil:
        for row in range(rows):
            if row == 0 or date.values:
                today = day_of(cell(&date, row))
                for earlier in range(2):
                    since_march[earlier] = cell(&date, row) - first_of_march(today.year - earlier)
                    length[earlier] = first_of_march(today.year - earlier + 1) - first_of_march(today.year - earlier)
            first, blank = day_of(cell(&birth, row)), 0 * cell(&birth, row)
            earlier = today.into_year < first.into_year
            born[row] = blank + (first.year + (first.into_year >= JANUARY))
            age[row] = blank + (today.year - earlier - first.year) + (
                (since_march[earlier] - first.into_year) / length[earlier]
            )
