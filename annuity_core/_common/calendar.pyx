"""Ages from dates, in the Gregorian calendar. Dates are days since 1970, and NaN where they are missing."""

from libc.math cimport NAN

from annuity_core._common.columns cimport Column, bind, cell, sized

cdef enum:
    DAYS_TO_1970 = 719468  # from 1 March of the year 0
    JANUARY = 306  # its first day, in a year that starts in March

cdef struct Day:
    unsigned year  # that started on the last 1 March, so a leap day comes last
    int into_year


cdef inline int first_of_march(unsigned year) noexcept nogil:
    return 365 * year + year // 4u - year // 100u + year // 400u


cdef inline Day day_of(double date) noexcept nogil:
    cdef int days = <int>date + DAYS_TO_1970
    cdef unsigned year = <unsigned>((days + 1.75) * (1 / 365.2425))
    year -= first_of_march(year) > days
    return Day(year, days - first_of_march(year))


cdef inline bint is_date(double date) noexcept nogil:
    return -DAYS_TO_1970 + 366 < date < 1e8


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
    cdef double known = NAN, day
    cdef unsigned year
    cdef int last, following
    cdef bint is_born
    bind(&birth, births, window)
    bind(&date, dates, window)
    with nogil:
        for row in range(rows):
            if cell(&date, row) != known:
                known = cell(&date, row)
                today = day_of(known if is_date(known) else 0)
            day, is_born = cell(&birth, row), is_date(cell(&birth, row))
            first = day_of(day if is_born else 0)
            year = today.year - (today.into_year < first.into_year)
            year += first.into_year == 365 and first_of_march(year + 1) + 365 <= known + DAYS_TO_1970
            last, following = first_of_march(year), first_of_march(year + 1)
            day = (known + DAYS_TO_1970 - last - first.into_year) / (following - last) + <int>(year - first.year)
            born[row] = first.year + (first.into_year >= JANUARY) if is_born else NAN
            age[row] = day if is_born and is_date(known) else NAN
