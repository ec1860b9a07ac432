# One household at a time: its survival, what its money buys, and when that is paid. Wealth is 1.

from libc.math cimport INFINITY, NAN, fabs, isfinite, log1p, log2
from libc.stdlib cimport free

from annuity_core._actuarial.guarantees cimport has_guarantee
from annuity_core._actuarial.policy cimport (
    NO_REFUND, Contract, ContractColumns, Lives, Policy, bind_contract, bind_lives, lay_grids, life_value, need_alive,
    need_amounts, need_discounts, note_unpaid_lives, open_policy, place_lives, read_terms, set_flat_rate, set_terms,
)
from annuity_core._actuarial.prices cimport fair_premium
from annuity_core._actuarial.survival cimport SAME_DATE, note_outliving
from annuity_core._common.columns cimport (
    BAD_TERMS, FINE, NEVER_PAYS, NOBODY_CONSUMES, OFF_GRID, Buffer, Column, Fault, Report, bind, cell, padded, reserve,
    unpacked,
)
from annuity_core._lifecycle.ageing cimport Ageing, bind_ageing, write_aged_table
from annuity_core._lifecycle.chain cimport Chain, read_chain
from annuity_core._lifecycle.utility cimport Curvature, curvature_of
from annuity_core._simd.lanes cimport LN2, dot, exponentiate, fill, multiply

cdef struct Given:  # in the order of the caller's tuple
    double real_rate
    double pricing_rate
    double growth  # a year's certain real growth of the payout, apart from escalation
    double aversion
    double time_preference
    double jointness
    double bequest
    double shift
    double pre_annuitized
    double share
    double load
    double payout  # 0 for the fair one
    double premium

cdef enum:
    GIVEN = 13

cdef struct Household:
    Given given
    Column columns[GIVEN]
    ContractColumns terms
    Lives buyers, others
    Ageing ageing[2]  # of the buyers
    Policy own  # a level immediate annuity on the buyers: their survival, and the price of each date's consumption
    Policy pension, bought  # on the pricing lives
    Chain chain
    Curvature curvature
    double log_patience  # per period
    double patience_for  # the time preference that `log_patience` stands for
    int dates  # of consumption
    int deferred_dates
    double price  # of the contract, in first payments
    double pension_payment
    double* schedule  # real payments by date, per unit of the first
    int schedule_ready
    bint schedule_is_level
    Buffer memory


cdef inline int open_household(
    Household* home, tuple contract, tuple buyers, tuple priced_on, bytes chain, tuple given, Py_ssize_t rows
) except -1:
    """`home` must be zeroed, and closed whatever happens. No lives in `priced_on` means the buyers."""
    cdef int i
    for i in range(GIVEN):
        bind(&home.columns[i], given[i], rows)
    bind_contract(&home.bought.contract, &home.terms, contract, rows)
    bind_lives(&home.buyers, buyers, rows)
    for i in range(home.buyers.count):
        bind_ageing(&home.ageing[i], buyers[i], rows)
    bind_lives(&home.others, priced_on, rows)
    home.chain = read_chain(unpacked(chain))
    home.own.contract = home.bought.contract
    home.own.contract.refund = NO_REFUND
    home.pension.contract = home.own.contract
    home.own.lives = &home.buyers
    home.pension.lives = home.bought.lives = &home.others if home.others.count else &home.buyers
    open_policy(&home.own)
    open_policy(&home.pension)
    open_policy(&home.bought)
    home.patience_for = NAN
    home.schedule = reserve(&home.memory, padded(home.own.most_dates))
    if not home.schedule:
        raise MemoryError
    return 0


cdef inline void close_household(Household* home) noexcept nogil:
    free(home.own.block)
    free(home.pension.block)
    free(home.bought.block)
    free(home.memory.block)


cdef inline Fault read_contract(Household* home, Py_ssize_t row) noexcept nogil:
    cdef double survivor = cell(&home.terms.survivor, row)
    if not read_terms(&home.bought, &home.terms, row):
        return BAD_TERMS
    set_terms(&home.own, 0, INFINITY, 0, 0, survivor)
    set_terms(&home.pension, 0, INFINITY, 0, 0, survivor)
    cdef double periods = home.bought.contract.deferral * home.bought.contract.frequency
    home.deferred_dates, home.schedule_ready = <int>(periods + 0.5), 0
    return OFF_GRID if fabs(periods - home.deferred_dates) > SAME_DATE * home.bought.contract.frequency else FINE


cdef inline void need_schedule(Household* home) noexcept nogil:
    cdef Contract* contract = &home.bought.contract
    cdef int date, paying = min(home.dates - home.deferred_dates, contract.term_dates)
    cdef double growth = log2(home.given.growth) + home.chain.mean_growth
    cdef double* payments = home.schedule + home.deferred_dates
    fill(home.schedule, home.dates, 0)
    need_amounts(&home.bought, paying)
    for date in range(paying):
        payments[date] = growth * (contract.first_date + date / <double>contract.frequency)
    if paying > 0:
        exponentiate(payments, paying)
        multiply(payments, home.bought.amount, paying, payments)
        fill(payments + paying, 1, 0)
    home.schedule_ready = home.dates
    home.schedule_is_level = not (growth or contract.escalation or home.deferred_dates)
    home.schedule_is_level &= contract.term_dates == home.bought.most_dates


cdef inline double value_to_pricing_lives(Household* home, Policy* policy, int deferred_dates) noexcept nogil:
    if home.others.count:
        lay_grids(policy)
        return life_value(policy)
    cdef int count = max(min(home.dates - deferred_dates, policy.contract.term_dates), 0)
    if has_guarantee(policy):
        lay_grids(policy)
    need_amounts(policy, count)
    need_discounts(policy, count)
    multiply(policy.amount, policy.discount, count, policy.work[0])
    return dot(policy.work[0], home.own.share + deferred_dates, count)


cdef inline Fault set_prices(Household* home) noexcept nogil:
    cdef Given* given = &home.given
    home.pension_payment = 0
    if given.pre_annuitized:
        set_flat_rate(&home.pension, given.real_rate)
        home.pension_payment = given.pre_annuitized / value_to_pricing_lives(home, &home.pension, 0)
        if not isfinite(home.pension_payment):
            return NEVER_PAYS
    set_flat_rate(&home.bought, given.pricing_rate)
    if given.payout:
        home.price = given.premium / given.payout
        return FINE if home.bought.contract.term_dates and home.deferred_dates < home.dates else NEVER_PAYS
    cdef double life = value_to_pricing_lives(home, &home.bought, home.deferred_dates)
    return fair_premium(&home.bought, life, 1 - given.load, &home.price)


cdef inline Fault turn_to_household(Household* home, Py_ssize_t row) noexcept nogil:
    cdef Policy* own = &home.own
    cdef Given* given = &home.given
    cdef Fault fault
    cdef int i
    for i in range(GIVEN):
        (<double*>given)[i] = cell(&home.columns[i], row)
    if row == 0 or home.terms.varies:
        fault = read_contract(home, row)
        if fault:
            return fault
    for i in range(home.buyers.count):
        if home.ageing[i].applies:
            if not write_aged_table(&home.ageing[i], row, &home.buyers.life[i].table):
                return BAD_TERMS
            if cell(&home.buyers.age[i], row) >= home.buyers.life[i].table.age_limit:
                return NOBODY_CONSUMES
    if not (place_lives(&home.buyers, row) and place_lives(&home.others, row)):
        return BAD_TERMS
    if given.time_preference != home.patience_for:
        home.patience_for = given.time_preference
        home.log_patience = -log1p(given.time_preference) / (LN2 * own.contract.frequency)
    home.curvature = curvature_of(given.aversion)
    set_flat_rate(own, given.real_rate)
    lay_grids(own)
    home.dates = own.living_dates
    need_alive(own, home.dates)
    while home.dates and not own.anyone[home.dates - 1] > 0:
        home.dates -= 1
    if not home.dates:
        return NOBODY_CONSUMES
    need_discounts(own, home.dates)
    if home.dates > home.schedule_ready or home.columns[2].values:
        need_schedule(home)
    return set_prices(home)


cdef inline void note_lives_lost(Report* report, const Household* home, Py_ssize_t row) noexcept nogil:
    cdef int who
    note_unpaid_lives(report, &home.own, row)
    if home.given.pre_annuitized or not home.given.payout:
        for who in range(home.others.count):
            note_outliving(report, &home.others.life[who], row)
