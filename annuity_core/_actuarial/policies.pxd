# A batch of policies as columns, and one row of it.

from annuity_core._actuarial.inputs cimport People, Policies
from annuity_core._actuarial.schedule cimport Schedule, TermColumns, bind_terms, compile_schedule
from annuity_core._actuarial.survival cimport SAME_DATE, Life, Table, note_outliving, place_life, read_table
from annuity_core._common.columns cimport Column, bind, cell, unpacked
from annuity_core._common.report cimport Findings
from annuity_core._common.workspace cimport Workspace, take_cleared

cdef struct LifeColumns:
    Table* tables
    Table only  # where `tables` points if there is one
    int table_count
    Column table, age, hazard

cdef struct Book:
    TermColumns terms
    LifeColumns lives[2]
    bint has_spouses
    const double* curve  # NULL for flat rates
    Column rate, payout, premium, load, estate_weight, level

cdef struct Policy:
    Py_ssize_t row
    Schedule schedule
    int lives
    Life life[2]


cdef inline int bind_lives(LifeColumns* columns, People people, object window, Workspace* memory) except -1:
    cdef int i
    columns.table_count = len(people.tables)
    columns.tables = &columns.only
    if columns.table_count > 1:
        columns.tables = <Table*>take_cleared(memory, columns.table_count * sizeof(Table))
    if memory.failed:
        raise MemoryError
    for i in range(columns.table_count):
        columns.tables[i] = read_table(unpacked(people.tables[i]))
    return bind(&columns.table, people.table, window) | bind(&columns.age, people.age, window) | bind(
        &columns.hazard, people.hazard, window
    )


cdef inline bint read_life(Life* life, const LifeColumns* columns, Py_ssize_t row) noexcept nogil:
    cdef double table = cell(&columns.table, row)
    if not 0 <= table < columns.table_count:
        return False
    life.table = columns.tables[<int>table]
    return place_life(life, cell(&columns.age, row), cell(&columns.hazard, row))


cdef inline int bind_book(Book* book, Policies policies, object window, Workspace* memory) except -1:
    bind_terms(&book.terms, policies.terms, window)
    bind_lives(&book.lives[0], policies.first, window, memory)
    book.has_spouses = policies.second is not None
    if book.has_spouses:
        bind_lives(&book.lives[1], policies.second, window, memory)
    book.curve = unpacked(policies.rate) if type(policies.rate) is bytes else NULL
    bind(&book.rate, 0.0 if book.curve else policies.rate, window)
    bind(&book.payout, policies.payout, window)
    bind(&book.premium, policies.premium, window)
    bind(&book.load, policies.load, window)
    bind(&book.estate_weight, policies.estate_weight, window)
    bind(&book.level, policies.level, window)
    return 0


cdef inline bint read_policy(Policy* policy, const Book* book, Py_ssize_t row) noexcept nogil:
    policy.row, policy.lives = row, 2 if book.has_spouses and cell(&book.lives[1].table, row) >= 0 else 1
    return (
        compile_schedule(&policy.schedule, &book.terms, row, policy.lives == 2)
        and read_life(&policy.life[0], &book.lives[0], row)
        and (policy.lives == 1 or read_life(&policy.life[1], &book.lives[1], row))
    )


cdef inline void note_unpaid_lives(
    Findings* findings, const Schedule* schedule, const Life* lives, int count, Py_ssize_t row
) noexcept nogil:
    cdef int who
    for who in range(count):
        if lives[who].position + schedule.end - schedule.advance * schedule.period > lives[who].table.ages + SAME_DATE:
            note_outliving(findings, &lives[who], row)
