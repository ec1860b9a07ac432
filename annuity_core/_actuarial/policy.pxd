# One policy at a time: its terms, and the per-date vectors whose products make its value.
# Amounts are per unit of the first payment. A vector is refilled only when the terms it depends on change.

from libc.math cimport NAN, log2

from annuity_core._actuarial.discount cimport (
    FLAT_CURVE_SIZE, LOG_DISCOUNT, fill_discounts, line_values, write_flat_curve,
)
from annuity_core._actuarial.survival cimport (
    MAX_YEARS, SAME_DATE, Grid, Life, fill_survival, grid_from, note_outliving, place_life, read_table,
)
from annuity_core._common.columns cimport Column, Report, allocate, bind, cell, padded, take, unpacked
from annuity_core._simd.lanes cimport (
    LANES, at_most, dot, first_lane, first_lanes, if_less, load, multiply, numbered_from, splat, store, sum_lanes,
    total_of, two_to, vec, vectors,
)

cdef enum Refund:
    NO_REFUND
    CASH
    INSTALMENT

cdef struct Contract:
    int frequency
    bint advance
    bint contingent
    Refund refund
    double deferral
    double escalation
    double first_date
    int term_dates
    int certain_dates
    double widowed[2]  # the share paid while only this life lives

cdef struct ContractColumns:
    Column deferral, term, certain, escalation, survivor
    bint varies

cdef struct Lives:
    int count
    Life life[2]
    Column age[2]
    Column hazard[2]

cdef struct Policy:
    Contract contract
    Lives* lives
    const double* curve
    double flat_curve[FLAT_CURVE_SIZE]
    double flat_rate
    Grid grid[2]
    int living_dates  # payment dates that somebody may see
    int most_dates
    double* amount
    double* paid  # the sum of all earlier amounts
    double* discount
    double* alive[2]  # these and `anyone` hold 1 at index -1
    double* anyone
    double* share  # the expected share of the payment that depends on survival
    double* extra  # expected payments beyond that, from a certain period or a refund
    double* work[2]
    int amounts_ready, discounts_ready, alive_ready
    void* block


cdef inline int bind_contract(Contract* contract, ContractColumns* columns, tuple terms, Py_ssize_t rows) except -1:
    cdef int refund
    contract.frequency, contract.advance, contract.contingent, refund = terms[0], terms[1], terms[2], terms[3]
    contract.refund = <Refund>refund
    if not 1 <= contract.frequency <= 365:
        raise ValueError("frequency must be 1 to 365")
    contract.deferral = contract.escalation = NAN
    columns.varies = (
        bind(&columns.deferral, terms[4], rows)
        | bind(&columns.term, terms[5], rows)
        | bind(&columns.certain, terms[6], rows)
        | bind(&columns.escalation, terms[7], rows)
        | bind(&columns.survivor, terms[8], rows)
    )
    return 0


cdef inline int bind_lives(Lives* lives, tuple terms, Py_ssize_t rows) except -1:
    cdef int who
    cdef tuple life
    lives.count = min(len(terms), 2)
    for who in range(lives.count):
        life = terms[who]
        lives.life[who].table = read_table(unpacked(life[0]))
        bind(&lives.age[who], life[1], rows)
        bind(&lives.hazard[who], life[2], rows)
    return 0


cdef inline bint place_lives(Lives* lives, Py_ssize_t row) noexcept nogil:
    cdef int who
    for who in range(lives.count):
        if not place_life(&lives.life[who], cell(&lives.age[who], row), cell(&lives.hazard[who], row)):
            return False
    return True


cdef inline double* take_survival(double** memory, Py_ssize_t size) noexcept nogil:
    cdef double* room = take(memory, size)
    room[7] = 1
    return room + 8


cdef inline int open_policy(Policy* policy) except -1:
    """Allocate for the contract's frequency. The caller frees `policy.block`."""
    cdef int frequency = policy.contract.frequency
    policy.most_dates = (MAX_YEARS + 1) * frequency + 1
    cdef Py_ssize_t size = padded(policy.most_dates + 2 * frequency) + 8
    cdef double* memory = allocate(&policy.block, 10 * size)
    if not memory:
        raise MemoryError
    policy.amount, policy.paid, policy.discount = take(&memory, size), take(&memory, size), take(&memory, size)
    policy.extra, policy.work[0], policy.work[1] = take(&memory, size), take(&memory, size), take(&memory, size)
    policy.alive[0], policy.alive[1] = take_survival(&memory, size), take_survival(&memory, size)
    policy.anyone = policy.share = policy.alive[0]
    if policy.lives.count == 2:
        policy.anyone, policy.share = take_survival(&memory, size), take(&memory, size)
    policy.amounts_ready = policy.discounts_ready = policy.alive_ready = 0
    policy.flat_rate = NAN
    policy.curve = NULL
    return 0


cdef inline int dates_within(const Contract* contract, double years) noexcept nogil:
    """How many payments fall in the first `years` after the deferral."""
    if contract.advance:
        return <int>((years - SAME_DATE) * contract.frequency + 1)
    return <int>((years + SAME_DATE) * contract.frequency)


cdef inline bint set_terms(
    Policy* policy, double deferral, double term, double certain, double escalation, double survivor
) noexcept nogil:
    cdef Contract* contract = &policy.contract
    if not (0 <= deferral <= MAX_YEARS and 0 <= term and 0 <= certain <= MAX_YEARS):
        return False
    if not (-1 < escalation <= 1 and 0 <= survivor <= 1):
        return False
    if deferral != contract.deferral:
        policy.discounts_ready = 0
    if escalation != contract.escalation:
        policy.amounts_ready = 0
    contract.deferral, contract.escalation = deferral, escalation
    contract.first_date = deferral if contract.advance else deferral + 1.0 / contract.frequency
    contract.term_dates = dates_within(contract, term) if term <= MAX_YEARS else policy.most_dates
    contract.certain_dates = min(dates_within(contract, certain), contract.term_dates)
    contract.widowed[0] = 1 if contract.contingent else survivor
    contract.widowed[1] = survivor
    return True


cdef inline bint read_terms(Policy* policy, const ContractColumns* columns, Py_ssize_t row) noexcept nogil:
    return set_terms(
        policy,
        cell(&columns.deferral, row),
        cell(&columns.term, row),
        cell(&columns.certain, row),
        cell(&columns.escalation, row),
        cell(&columns.survivor, row),
    )


cdef inline void set_flat_rate(Policy* policy, double rate) noexcept nogil:
    if rate != policy.flat_rate:
        write_flat_curve(rate, policy.flat_curve)
        policy.curve, policy.flat_rate, policy.discounts_ready = policy.flat_curve, rate, 0


cdef inline void lay_grids(Policy* policy) noexcept nogil:
    """Call after the terms or the lives change."""
    cdef Contract* contract = &policy.contract
    policy.grid[0] = grid_from(&policy.lives.life[0], contract.first_date, contract.frequency)
    cdef int dates = policy.grid[0].dates
    if policy.lives.count == 2:
        policy.grid[1] = grid_from(&policy.lives.life[1], contract.first_date, contract.frequency)
        dates = max(dates, policy.grid[1].dates)
    policy.living_dates = min(dates, contract.term_dates)
    policy.alive_ready = 0


cdef inline void note_unpaid_lives(Report* report, const Policy* policy, Py_ssize_t row) noexcept nogil:
    cdef int who
    for who in range(policy.lives.count):
        if policy.grid[who].dates < policy.contract.term_dates:
            note_outliving(report, &policy.lives.life[who], row)


cdef inline void need_amounts(Policy* policy, int count) noexcept nogil:
    """`amount` and `paid` up to and including index `count`."""
    if count < policy.amounts_ready:
        return
    cdef int frequency = policy.contract.frequency, date = 0, i
    cdef double amount = 1, paid = 0, growth = 1 + policy.contract.escalation
    while date <= count:
        for i in range(vectors(frequency)):
            store(policy.amount + date + i * LANES, splat(amount))
            store(policy.paid + date + i * LANES, paid + amount * numbered_from(i * LANES))
        paid += amount * frequency
        amount *= growth
        date += frequency
    policy.amounts_ready = date


cdef inline void need_discounts(Policy* policy, int count) noexcept nogil:
    if count > policy.discounts_ready:
        fill_discounts(policy.curve, policy.contract.first_date, policy.contract.frequency, count, policy.discount)
        policy.discounts_ready = count


cdef inline void need_alive(Policy* policy, int count) noexcept nogil:
    if count <= policy.alive_ready:
        return
    cdef int who
    cdef Py_ssize_t i
    cdef vec first, second
    cdef double first_only = policy.contract.widowed[0], second_only = policy.contract.widowed[1]
    for who in range(policy.lives.count):
        fill_survival(&policy.lives.life[who], policy.grid[who], policy.contract.frequency, count, policy.alive[who])
    if policy.lives.count == 2:
        for i in range(vectors(count)):
            first, second = load(policy.alive[0] + i * LANES), load(policy.alive[1] + i * LANES)
            store(policy.anyone + i * LANES, first + second * (1.0 - first))
            store(
                policy.share + i * LANES,
                first * (second + first_only * (1.0 - second)) + second_only * second * (1.0 - first),
            )
    policy.alive_ready = count


cdef inline double flat_life_value(const Policy* policy) noexcept nogil:
    """One life for life, under UDD. At a flat rate each year's payments are the last year's times one ratio.

    So a year costs one power. Its payments are shared between the birthdays that open and close it.
    """
    cdef const Contract* contract = &policy.contract
    cdef const Life* life = &policy.lives.life[0]
    cdef Grid grid = policy.grid[0]
    cdef const double* log_alive = life.table.log_alive + grid.year
    cdef double* birthdays = policy.work[0]
    cdef double slope = line_values(policy.curve, LOG_DISCOUNT)[1], period = 1.0 / contract.frequency
    cdef double log_ratio = slope + log2(1 + contract.escalation) if contract.escalation else slope
    cdef double origin = life.table.log_alive[life.birthday], per_ratio = first_lane(two_to(splat(-log_ratio)))
    cdef int i, years = life.table.ages - grid.year
    cdef vec place, paid, shares, first = splat(0), later = splat(0)
    for i in range(vectors(years + 1)):
        place = at_most(life.hazard * (load(log_alive + i * LANES) - origin), splat(0))
        store(birthdays + i * LANES, two_to(place + log_ratio * numbered_from(i * LANES)))
    cdef double middle = total_of(birthdays + 2, years - 2) if years > 1 else 0
    cdef double opening = birthdays[1] + middle if years > 1 else 0
    cdef double closing = birthdays[years] + middle if years > 1 else 0
    for i in range(vectors(contract.frequency)):
        place = numbered_from(i * LANES - grid.phase)
        paid = first_lanes(two_to(slope * (contract.first_date + place * period)), contract.frequency - i * LANES)
        shares = ((contract.frequency - 1 - grid.phase + grid.early) - place) * period
        first += if_less(place, splat(0), splat(0), paid) * (
            shares * birthdays[0] + (1.0 - shares) * (birthdays[1] * per_ratio)
        )
        paid = if_less(place, splat(0), paid * (1 / (1 + contract.escalation)), paid)
        later += paid * (shares * opening + (1.0 - shares) * (closing * per_ratio))
    return sum_lanes(first + later) * life.per_survivor


cdef inline double life_value(Policy* policy) noexcept nogil:
    """The value kernel: the sum of amount, probability and discount over the payments that depend on survival."""
    cdef int count = policy.living_dates
    if policy.lives.count == 1 and policy.curve[0] == 1 and 0 < count == policy.grid[0].dates:
        if not policy.lives.life[0].table.constant_force:
            return flat_life_value(policy)
    need_amounts(policy, count)
    need_discounts(policy, count)
    need_alive(policy, count)
    multiply(policy.amount, policy.share, count, policy.work[0])
    return dot(policy.work[0], policy.discount, count)
