# Age scaling: since some age, each year has worn a life out as much as `speed` years of its table do.
# The result is no power of that table, so each row gets a table of its own, which the kernels read like any other.

from libc.math cimport INFINITY, exp2, log2

from annuity_core._actuarial.inputs cimport People
from annuity_core._actuarial.survival cimport (
    MAX_YEARS, TABLE_HEADER, Life, Table, alive_now, place_life, read_table, survival_to, write_table,
)
from annuity_core._common.columns cimport Column, bind, cell, unpacked
from annuity_core._lifecycle.inputs cimport AgeingPeople
from annuity_core._simd.lanes cimport SLACK

cdef struct Ageing:
    bint applies
    Table base
    int years  # of the base table, with any that follow a q of 1: an optimist lives into them
    Column since, speed
    double packed[TABLE_HEADER + MAX_YEARS + 1 + SLACK]


cdef inline int bind_ageing(Ageing* ageing, People people, object window) except -1:
    ageing.applies = isinstance(people, AgeingPeople)
    if ageing.applies:
        ageing.base = read_table(unpacked(people.tables[0]))
        bind(&ageing.since, (<AgeingPeople>people).since, window)
        bind(&ageing.speed, (<AgeingPeople>people).speed, window)
        ageing.years = min((<AgeingPeople>people).years, MAX_YEARS)
    return 0


cdef inline bint write_aged_table(Ageing* ageing, Py_ssize_t row, Table* table) noexcept nogil:
    """It starts at the birthday before `since`, and ends where the base table does. False on bad terms."""
    cdef double q[MAX_YEARS]
    cdef double speed = cell(&ageing.speed, row), opening = 1, closing, p
    cdef int count = 0
    cdef Life life
    life.table = ageing.base
    if not (0 < speed < INFINITY and place_life(&life, cell(&ageing.since, row), 1)):
        return False
    life = alive_now(life)
    cdef double lived = life.position - life.birthday
    while count < ageing.years - life.birthday and opening > 0:
        closing = survival_to(&life, speed * (count + 1 - lived))
        p = min(closing / opening, 1.0)
        if count == 0:  # only the rest of this year of age is known: widen it to the whole, by the table's own rule
            p = exp2(log2(p) / (1 - lived)) if life.table.constant_force else p * (1 - lived) / (1 - p * lived)
        q[count], opening = 1 - p, closing
        count += 1
    write_table(q, count, life.table.start_age + life.birthday, life.table.constant_force, True, ageing.packed)
    table[0] = read_table(ageing.packed)
    return True
