# The Gregorian calendar, in days since 1970. Years are counted from March, so that a leap day comes last.

cdef enum:
    DAYS_TO_1970 = 719468  # from 1 March of the year 0
    JANUARY = 306  # its first day, in a year that starts in March


cdef inline int first_of_march(int year) noexcept nogil:
    return 365 * year + year // 4 - year // 100 + year // 400 - DAYS_TO_1970


cdef inline int first_of_month(int year, int month) noexcept nogil:
    """Month 13 is next January."""
    cdef int early = month < 3
    return first_of_march(year - early) + (153 * (month - 3 + 12 * early) + 2) // 5
