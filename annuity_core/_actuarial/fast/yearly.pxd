# The value kernel for many lives under one contract and curve. The discounted payments of a year are summarised
# once, so that each life costs one step a year instead of one a payment. Lanes run across years, so lives need no
# sorting and each result is independent of its neighbours.

from libc.math cimport NAN, pow

from annuity_core._actuarial.fast.anchors cimport Anchors, Survivor, open_anchors, survivor_of, unscaled_survival
from annuity_core._actuarial.policy cimport Lives, Policy, need_amounts, need_discounts
from annuity_core._actuarial.survival cimport MAX_YEARS, Grid, Life, log_origin, log_year
from annuity_core._common.columns cimport allocate, take
from annuity_core._simd.lanes cimport LANES, SLACK, fill, first_lanes, load, splat, store, sum_lanes, two_to, vec

cdef enum:
    YEARLY_MOST_FREQUENT = 12
    ROW = (MAX_YEARS + 2 + SLACK + 7) // 8 * 8
    YEARLY_SIZE = ROW * (8 * YEARLY_MOST_FREQUENT + 3)

cdef struct Yearly:
    int frequency
    double period
    int years
    int term_years
    double* by_period  # row j, column 1 + k: discounted payment j of policy year k; column 0 is zero
    double* moments  # rows 3j to 3j + 2: by year, sums of the payments before j times 1, their time and its square
    double* weights  # rows 4p to 4p + 3, for grids of phase p: see fill_weights
    bint weights_ready[YEARLY_MOST_FREQUENT]
    Anchors anchors[2]
    void* block


cdef inline bint open_yearly(Yearly* yearly, Policy* policy) noexcept nogil:
    cdef int frequency = policy.contract.frequency, who, period, year, date, power
    cdef double* memory = allocate(&yearly.block, YEARLY_SIZE)
    cdef double* moment
    cdef double weight
    if not memory:
        return False
    yearly.frequency, yearly.period, yearly.years = frequency, 1.0 / frequency, 0
    for who in range(policy.lives.count):
        yearly.years = max(yearly.years, policy.lives.life[who].table.ages + 1)
        if not open_anchors(&yearly.anchors[who], &policy.lives.life[who].table):
            return False
    cdef int count = min(yearly.years * frequency, policy.contract.term_dates)
    yearly.term_years = (count + frequency - 1) // frequency
    yearly.by_period = take(&memory, ROW * frequency)
    yearly.moments, yearly.weights = take(&memory, ROW * 3 * (frequency + 1)), memory
    need_amounts(policy, count)
    need_discounts(policy, count)
    fill(yearly.by_period, ROW * frequency, 0)
    for period in range(frequency):
        yearly.weights_ready[period] = False
        for year in range(yearly.term_years):
            date = year * frequency + period
            if date < count:
                yearly.by_period[period * ROW + 1 + year] = policy.amount[date] * policy.discount[date]
    if policy.lives.count == 2:
        fill(yearly.moments, 3 * ROW, 0)
        for period in range(frequency):
            for power in range(3):
                moment, weight = yearly.moments + (3 * period + power) * ROW, pow(period * yearly.period, power)
                for year in range(ROW - 1):
                    moment[3 * ROW + year] = moment[year] + weight * yearly.by_period[period * ROW + 1 + year]
    return True


cdef inline const double* by_year_of_age(const Yearly* yearly, int phase, int period) noexcept nogil:
    """The discounted payments that fall in one period of each year of age."""
    if period < phase:
        return yearly.by_period + (period - phase + yearly.frequency) * ROW
    return yearly.by_period + (period - phase) * ROW + 1


cdef inline void fill_weights(Yearly* yearly, int phase) noexcept nogil:
    """Under UDD a year's payments are shared between the birthdays that open and close it.

    Rows 0 and 1 give each birthday's whole weight, as a level and a slope in `early`; rows 2 and 3 give the part
    that comes from the year it opens.
    """
    cdef double* weights = yearly.weights + 4 * phase * ROW
    cdef double* opening = weights + 2 * ROW
    cdef double* slope = weights + 3 * ROW
    cdef const double* payments
    cdef int frequency = yearly.frequency, period, year
    fill(opening, 2 * ROW, 0)
    for period in range(frequency):
        payments = by_year_of_age(yearly, phase, period)
        for year in range(yearly.years + 1):
            opening[year] += payments[year] * (frequency - 1 - period)
            slope[year] += payments[year]
    weights[0], weights[ROW] = opening[0], slope[0]
    for year in range(1, ROW):
        weights[year] = opening[year] + (slope[year - 1] * frequency - opening[year - 1])
        weights[ROW + year] = slope[year] - slope[year - 1]
    yearly.weights_ready[phase] = True


cdef inline const double* weights_for(Yearly* yearly, int phase) noexcept nogil:
    if not yearly.weights_ready[phase]:
        fill_weights(yearly, phase)
    return yearly.weights + 4 * phase * ROW


cdef inline double udd_value(Yearly* yearly, Survivor survivor, int ages, Grid grid) noexcept nogil:
    cdef const double* weights = weights_for(yearly, grid.phase)
    cdef int last = min(ages - grid.year, yearly.term_years + 1), year = 0
    cdef double alive[LANES]
    cdef vec total = splat(0), birthdays = splat(0)
    while year <= last:
        birthdays = unscaled_survival(&survivor, grid.year + year)
        total += birthdays * (load(weights + year) + grid.early * load(weights + ROW + year))
        year += LANES
    store(alive, birthdays)
    # The table's last birthday opens no year.
    cdef double unopened = alive[last - year + LANES] * (weights[2 * ROW + last] + grid.early * weights[3 * ROW + last])
    return (sum_lanes(total) - unopened) * (survivor.scale * yearly.period)


cdef inline double constant_force_value(const Yearly* yearly, const Life* life, Grid grid) noexcept nogil:
    """Within a year survival is geometric, so the year's payments are a polynomial in the ratio of one period."""
    cdef const double* log_alive = life.table.log_alive + grid.year
    cdef const double* payments[YEARLY_MOST_FREQUENT]
    cdef int years = min(life.table.ages - grid.year, yearly.term_years + 1), year = 0, period
    cdef int frequency = yearly.frequency
    cdef double origin = log_origin(life), per_period = life.hazard * yearly.period
    cdef vec total = splat(0), opening, log_ratio, ratio, year_value
    for period in range(frequency):
        payments[period] = by_year_of_age(yearly, grid.phase, period)
    while year < years:
        opening = load(log_alive + year)
        log_ratio = per_period * (load(log_alive + year + 1) - opening)
        ratio = two_to(log_ratio)
        year_value = load(payments[frequency - 1] + year)
        for period in range(frequency - 2, -1, -1):
            year_value = year_value * ratio + load(payments[period] + year)
        total += year_value * two_to(life.hazard * (opening - origin) + (1 - grid.early) * log_ratio)
        year += LANES
    return sum_lanes(total)


cdef struct Spouse:
    const double* birthdays  # survival, from the birthday that opens the first year
    int years  # those within the table
    double rest  # the time from date 0 of a policy year to the closing birthday
    int next_birthday  # the first date of a policy year that follows it


cdef inline Spouse spouse_of(const Yearly* yearly, const double* birthdays, int ages, Grid grid) noexcept nogil:
    cdef int dates = yearly.frequency - grid.phase
    return Spouse(birthdays, ages - grid.year, (dates - 1 + grid.early) * yearly.period, dates)


cdef inline Spouse spouse_on(const Yearly* yearly, Spouse spouse, int date) noexcept nogil:
    if date < spouse.next_birthday:
        return spouse
    return Spouse(spouse.birthdays + 1, spouse.years - 1, spouse.rest + 1, yearly.frequency)


cdef inline void survival_line(const Spouse* spouse, int year, vec* level, vec* slope) noexcept nogil:
    """Survival to time t of these policy years is level - slope t, while the same birthdays enclose it."""
    cdef vec closing = load(spouse.birthdays + year + 1)
    slope[0] = load(spouse.birthdays + year) - closing
    level[0] = closing + slope[0] * spouse.rest


cdef inline vec stretch_value(const Yearly* yearly, const Spouse* spouses, int start, int end) noexcept nogil:
    """Dates `start` to `end` of every policy year: neither spouse has a birthday, so joint survival is quadratic."""
    cdef const double* before = yearly.moments + 3 * start * ROW
    cdef const double* upto = yearly.moments + 3 * end * ROW
    cdef vec total = splat(0), latest = splat(0), first, first_slope, second, second_slope, plain, timed, squared
    cdef int year = 0, years = min(spouses[0].years, spouses[1].years, yearly.term_years)
    while year < years:
        survival_line(&spouses[0], year, &first, &first_slope)
        survival_line(&spouses[1], year, &second, &second_slope)
        plain, timed, squared = load(upto + year), load(upto + ROW + year), load(upto + 2 * ROW + year)
        if start:
            plain, timed = plain - load(before + year), timed - load(before + ROW + year)
            squared -= load(before + 2 * ROW + year)
        total += latest
        latest = first * (second * plain - second_slope * timed)
        latest -= first_slope * (second * timed - second_slope * squared)
        year += LANES
    return total + first_lanes(latest, years - year + LANES)


cdef inline double joint_value(const Yearly* yearly, Spouse first, Spouse second) noexcept nogil:
    """Of payments while both live."""
    cdef Spouse spouses[2]
    cdef int start = 0, end
    cdef vec total = splat(0)
    while start < yearly.frequency:
        spouses[0], spouses[1] = spouse_on(yearly, first, start), spouse_on(yearly, second, start)
        end = min(spouses[0].next_birthday, spouses[1].next_birthday)
        total += stretch_value(yearly, spouses, start, end)
        start = end
    return sum_lanes(total)


cdef inline bint collapses(const Policy* policy) noexcept nogil:
    cdef const Lives* lives = policy.lives
    return policy.contract.frequency <= YEARLY_MOST_FREQUENT and (
        lives.count == 1 or not (lives.life[0].table.constant_force or lives.life[1].table.constant_force)
    )


cdef inline double value_by_year(Yearly* yearly, int who, const Life* life, Grid grid) noexcept nogil:
    """Of payments while this life lives."""
    if not life.table.constant_force:
        return udd_value(yearly, survivor_of(&yearly.anchors[who], life, 0), life.table.ages, grid)
    if life.hazard * log_year(life, grid.year) < -500:
        return NAN  # survival traced back to the year's start would overflow
    return constant_force_value(yearly, life, grid)
