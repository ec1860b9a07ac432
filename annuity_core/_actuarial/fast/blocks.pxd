# The value kernel for many lives, a block of policies at a time. One policy is a long chain of steps that each wait
# for the last. So each step runs over the whole block before the next, and the processor overlaps the policies.

from libc.math cimport INFINITY
from libc.stdlib cimport free

from annuity_core._actuarial.fast.anchors cimport BLOCK, Survivor, fill_unscaled_survival, survivor_of
from annuity_core._actuarial.fast.expansions cimport (
    READY, Expansions, open_expansions, series_number, single_value, sum_series,
)
from annuity_core._actuarial.fast.ledger cimport (
    Insured, Ledger, insure, open_ledger, settle_known_claims, settle_refunds, typical_cost,
)
from annuity_core._actuarial.fast.yearly cimport ROW, Spouse, Yearly, joint_value, open_yearly, spouse_of
from annuity_core._actuarial.measures cimport Measure, Quote, plain_price
from annuity_core._actuarial.policy cimport Policy
from annuity_core._actuarial.survival cimport (
    SAME_DATE, Grid, Grids, Life, Table, grid_of, grids_from, note_outliving, survival_to,
)
from annuity_core._common.columns cimport Column, Report
from annuity_core._simd.lanes cimport (
    LANES, SLACK, fill, if_less, load, reciprocal, splat, store, store_whole, sum_lanes, two_to, vec, vectors,
    whole_part,
)

cdef struct Placed:  # the fields of Life and Grid, for one life of each policy
    Table table
    double hazard[BLOCK]
    double position[BLOCK]
    double per_survivor[BLOCK]
    double early[BLOCK]
    int birthday[BLOCK]
    int year[BLOCK]
    int phase[BLOCK]

cdef struct Quotes:  # the fields of Quote
    double payout[BLOCK]
    double premium[BLOCK]
    double load[BLOCK]
    double estate_weight[BLOCK]

cdef struct Shared:  # what policies under one contract and curve have in common
    Yearly yearly
    Expansions expansions
    Ledger ledger


cdef inline bint open_shared(Shared* shared, Policy* policy) noexcept nogil:
    """The caller closes it whatever happens."""
    shared.yearly.block = shared.expansions.block = shared.ledger.block = NULL
    shared.yearly.anchors[0].block = shared.yearly.anchors[1].block = NULL
    if not (open_yearly(&shared.yearly, policy) and open_expansions(&shared.expansions)):
        return False
    return open_ledger(&shared.ledger, &shared.yearly, policy)


cdef inline void close_shared(Shared* shared) noexcept nogil:
    free(shared.yearly.anchors[0].block)
    free(shared.yearly.anchors[1].block)
    free(shared.yearly.block)
    free(shared.expansions.block)
    free(shared.ledger.block)


cdef inline void copy_rows(const Column* column, Py_ssize_t row, int count, double* out) noexcept nogil:
    """The spare lanes of the last vector repeat the first row."""
    if not column.values:
        fill(out, count, column.number)
        return
    cdef const double* values = column.values + row
    cdef int i, whole = count // LANES * LANES
    for i in range(whole // LANES):
        store(out + i * LANES, load(values + i * LANES))
    for i in range(whole, vectors(count) * LANES):
        out[i] = values[i if i < count else 0]


cdef inline void count_from_birthdays(Placed* placed, int count) noexcept nogil:
    """`per_survivor` under UDD."""
    cdef const double* log_alive = placed.table.log_alive
    cdef double* scale = &placed.per_survivor[0]
    cdef int i, at
    cdef vec elapsed, whole_year
    for i in range(vectors(count) * LANES):
        scale[i] = log_alive[placed.birthday[i] + 1] - log_alive[placed.birthday[i]]
    for i in range(vectors(count)):
        at = i * LANES
        elapsed = load(placed.position + at) - whole_part(load(placed.position + at))
        whole_year = two_to(load(placed.hazard + at) * load(scale + at))
        store(scale + at, reciprocal(1.0 - elapsed + elapsed * whole_year))


cdef inline bint place_block(Placed* placed, const Policy* policy, int who, Py_ssize_t row, int count) noexcept nogil:
    """`place_life` and `grid_from` for a block. False if any life is not on its table."""
    cdef Table table = policy.lives.life[who].table
    cdef double first_date = policy.contract.first_date, snap = SAME_DATE if table.constant_force else 0
    cdef int i, at, frequency = policy.contract.frequency
    cdef vec position, hazard, birthday, bad = splat(0), elapsed = splat(0), one = splat(1)
    cdef Grids grids
    placed.table = table
    copy_rows(&policy.lives.age[who], row, count, placed.position)
    copy_rows(&policy.lives.hazard[who], row, count, placed.hazard)
    for i in range(vectors(count)):
        position, hazard = load(placed.position + i * LANES), load(placed.hazard + i * LANES)
        position = if_less(position, splat(table.start_age), splat(INFINITY), position)
        bad += if_less(position, splat(table.age_limit), if_less(splat(0), hazard, 0.0 * hazard, one), one)
    if not sum_lanes(bad) == 0:
        return False
    for i in range(vectors(count)):
        at = i * LANES
        position = load(placed.position + at) - table.start_age
        birthday = whole_part(position)
        position = if_less(position - birthday, splat(snap), birthday, position)
        elapsed += position - birthday
        grids = grids_from(position + first_date, table.ages, frequency)
        store(placed.position + at, position)
        store(placed.per_survivor + at, one)
        store(placed.early + at, grids.early)
        store_whole(placed.birthday + at, birthday)
        store_whole(placed.year + at, grids.year)
        store_whole(placed.phase + at, grids.phase)
    if sum_lanes(elapsed) and not table.constant_force:
        count_from_birthdays(placed, count)
    return True


cdef inline Life life_in(const Placed* placed, int i) noexcept nogil:
    return Life(placed.table, placed.hazard[i], placed.position[i], placed.birthday[i], placed.per_survivor[i])


cdef inline Grid grid_in(const Placed* placed, int i, int frequency) noexcept nogil:
    return grid_of(placed.year[i], placed.phase[i], placed.early[i], placed.table.ages, frequency)


cdef inline void add_single_values(
    Shared* shared, Policy* policy, const Placed* placed, int who, double share, int count, double* out
) noexcept nogil:
    """Of payments while this life lives. Those that a finished series gives come first, in a loop of their own."""
    cdef Expansions* expansions = &shared.expansions
    cdef double values[BLOCK]
    cdef int others[BLOCK]
    cdef int i, number, other, left = 0
    cdef double centre = 0
    cdef Life life
    for i in range(count):
        life = life_in(placed, i)
        number = series_number(&life, who, &centre)
        if number >= 0 and expansions.readiness[number] == READY:
            values[i] = sum_series(&expansions.series[number], life.hazard - centre)
        else:
            others[left] = i
            left += 1
    for other in range(left):
        i = others[other]
        life = life_in(placed, i)
        values[i] = single_value(
            expansions, &shared.yearly, policy, who, &life, grid_in(placed, i, shared.yearly.frequency)
        )
    for i in range(count):
        out[i] += share * values[i]


cdef inline void fill_joint_values(
    Yearly* yearly, const Placed* placed, double share, int count, double* out
) noexcept nogil:
    """A couple's survival is worked out one turn ahead, so that it has reached memory when it is read."""
    cdef double birthdays[2][2][ROW + SLACK]
    cdef Survivor survivors[2][BLOCK]
    cdef Spouse spouses[2][2]
    cdef int i, who, years
    cdef double* room
    cdef Grid grid
    cdef Life life
    for who in range(2):
        for i in range(count):
            life = life_in(&placed[who], i)
            survivors[who][i] = survivor_of(&yearly.anchors[who], &life, i)
    for i in range(count + 1):
        if i < count:
            years = min(placed[0].table.ages - placed[0].year[i], placed[1].table.ages - placed[1].year[i])
            for who in range(2):
                room = &birthdays[i & 1][who][0]
                fill_unscaled_survival(survivors[who][i], placed[who].year[i], min(years, yearly.term_years) + 2, room)
                grid = grid_in(&placed[who], i, yearly.frequency)
                spouses[i & 1][who] = spouse_of(yearly, room, placed[who].table.ages, grid)
        if i:
            out[i - 1] = joint_value(yearly, spouses[~i & 1][0], spouses[~i & 1][1])
    for i in range(count):
        out[i] *= share * survivors[0][i].scale * survivors[1][i].scale


cdef inline void fill_life_values(
    Shared* shared, Policy* policy, const Placed* placed, int count, double* out
) noexcept nogil:
    """`life_value` to rounding error, or NaN where that must be asked."""
    cdef const double* widowed = &policy.contract.widowed[0]
    cdef int who
    fill(out, count, 0)
    if policy.lives.count == 1:
        add_single_values(shared, policy, placed, 0, 1, count, out)
        return
    if widowed[0] + widowed[1] != 1:
        fill_joint_values(&shared.yearly, placed, 1 - widowed[0] - widowed[1], count, out)
    for who in range(2):
        if widowed[who]:
            add_single_values(shared, policy, &placed[who], who, widowed[who], count, out)


cdef inline void fill_guaranteed_values(
    Shared* shared, Policy* policy, const Placed* placed, const Quotes* quotes, bint quoted, const double* lives,
    int count, double* out,
) noexcept nogil:
    """The value of all payments, or NaN for the rare cases and the faults. Unless `quoted`, premiums are fair."""
    cdef Ledger* ledger = &shared.ledger
    cdef bint solving = policy.contract.refund and not quoted
    cdef Insured* insured
    cdef Life life
    cdef int i
    for i in range(count):
        life, insured = life_in(placed, i), ledger.insured + i
        insure(
            insured, survivor_of(&shared.yearly.anchors[0], &life, i), grid_in(placed, i, shared.yearly.frequency),
            lives[i],
        )
        if solving:
            insured.worth = 1 - quotes.load[i]
            insured.owed = (lives[i] + typical_cost(ledger, &shared.yearly, policy, &life)) / insured.worth
        elif policy.contract.refund:
            insured.owed = quotes.premium[i] / quotes.payout[i]
        elif policy.contract.deferral:
            insured.covered = survival_to(&life, policy.contract.deferral)
    if solving:
        settle_refunds(ledger, policy, ledger.insured, count)
    else:
        settle_known_claims(ledger, policy, quotes.estate_weight, count)
    for i in range(count):
        out[i] = ledger.insured[i].total


cdef inline bint price_block(
    Measure measure, const Quotes* quotes, int frequency, const double* values, int count, double* out
) noexcept nogil:
    """Whether all the prices are positive and finite."""
    cdef Quote quote
    cdef int i, sound = 0
    for i in range(count):
        quote = Quote(quotes.payout[i], quotes.premium[i], quotes.load[i], 1)
        out[i] = plain_price(measure, &quote, frequency, values[i])
        sound += (out[i] > 0) & (out[i] < INFINITY)
    return sound == count


cdef inline void note_unpaid_block(
    Report* report, const Policy* policy, const Placed* placed, Py_ssize_t row, int count
) noexcept nogil:
    cdef Life life
    cdef int i, who, lives = policy.lives.count
    for i in range(count if placed[0].table.open_ended or placed[lives - 1].table.open_ended else 0):
        for who in range(lives):
            if grid_in(&placed[who], i, policy.contract.frequency).dates < policy.contract.term_dates:
                life = life_in(&placed[who], i)
                note_outliving(report, &life, row + i)
