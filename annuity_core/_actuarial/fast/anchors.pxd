# Survival to each birthday for many lives on one table, under UDD. The table is raised to evenly spaced hazards, each
# when first needed. They are so close that the rest of a life's hazard takes a short polynomial and no power.

from libc.string cimport memset

from annuity_core._actuarial.survival cimport NEVER, Life, Table, fill_birthdays
from annuity_core._common.columns cimport allocate, padded
from annuity_core._simd.lanes cimport LANES, LN2, SLACK, fill, load, store, vec

cdef enum:
    BLOCK = 64  # policies in hand at once
    ANCHORS = 640  # survivors stay above e^-256, so that a couple's product cannot underflow

cdef struct Anchors:
    double spacing, per_spacing
    Py_ssize_t stride
    double* logs  # natural logs of the survivors, level from the last that is not 0
    double* rows  # survivors by anchor, then a spare row for each policy in hand. All start at index -1.
    char ready[ANCHORS]
    void* block

cdef struct Survivor:  # survival to birthday k is scale * row[k] * exp(offset * logs[k] - origin)
    const double* row
    const double* logs
    double offset, origin, scale


cdef inline bint open_anchors(Anchors* anchors, const Table* table) noexcept nogil:
    cdef int age
    cdef double lowest = 0
    anchors.stride = padded(table.ages + 2)
    anchors.logs = allocate(&anchors.block, (2 + ANCHORS + BLOCK) * anchors.stride)
    if not anchors.logs:
        return False
    anchors.logs += 1
    anchors.rows = anchors.logs + anchors.stride
    for age in range(-1, anchors.stride - 1):
        if age <= table.ages and table.log_alive[age] > NEVER:
            lowest = LN2 * table.log_alive[age]
        anchors.logs[age] = lowest
    # The polynomial, a Chebyshev fit to exp within 1.2e-14, then never sees more than 1/5.
    anchors.per_spacing = 2.5 * max(-lowest, 4.0)
    anchors.spacing = 1 / anchors.per_spacing
    memset(anchors.ready, 0, ANCHORS)
    return True


cdef inline void write_survivors(Table table, int birthday, double hazard, double* row) noexcept nogil:
    cdef Life life = Life(table, hazard, birthday, birthday, 1)
    fill_birthdays(&life, -1, table.ages + 2, row - 1)
    fill(row + table.ages + 1, SLACK - 8, 0)


cdef inline Survivor survivor_of(Anchors* anchors, const Life* life, int spare) noexcept nogil:
    """A hazard beyond the last anchor has its own survivors written to a spare row."""
    cdef int anchor = <int>min(life.hazard * anchors.per_spacing, <double>ANCHORS)
    cdef double* row = anchors.rows + anchor * anchors.stride
    cdef double centre = (anchor + 0.5) * anchors.spacing
    if anchor == ANCHORS:
        row += spare * anchors.stride
        write_survivors(life.table, life.birthday, life.hazard, row)
        return Survivor(row, anchors.logs, 0, 0, life.per_survivor)
    if not anchors.ready[anchor]:
        write_survivors(life.table, 0, centre, row)
        anchors.ready[anchor] = True
    cdef double offset = life.hazard - centre
    return Survivor(
        row, anchors.logs, offset, offset * anchors.logs[life.birthday], life.per_survivor / row[life.birthday]
    )


cdef inline vec unscaled_survival(const Survivor* survivor, int birthday) noexcept nogil:
    cdef vec x = survivor.offset * load(survivor.logs + birthday) - survivor.origin
    cdef vec xx = x * x
    cdef vec high = 0.008333327818260773 + xx * 0.00019863326722917697
    cdef vec odd = 0.9999999999999448 + xx * (0.16666666671078995 + xx * high)
    high = 0.0013888883374417926 + xx * 2.4823642345125914e-05
    cdef vec even = 0.4999999999999945 + xx * (0.04166666667107847 + xx * high)
    return load(survivor.row + birthday) * (1.0 + x * (odd + x * even))


cdef inline void fill_unscaled_survival(Survivor survivor, int birthday, int count, double* out) noexcept nogil:
    cdef int i = 0
    while i < count:
        store(out + i, unscaled_survival(&survivor, birthday + i))
        i += LANES
