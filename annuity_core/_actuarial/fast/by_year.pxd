# A shortcut for a census: the value of a policy with its own lives, dates and amounts, at one step a year.
#
# It serves lives under UDD, paid at most monthly or continuously. It leaves any refund to the general routine.
#
# Lanes run across the years from today. Birthdays and the contract's anniversary cut every one of those years at the
# same places, and between two cuts the amount is fixed and each life's survival is straight. So the share due is a
# quadratic in time, and a stretch's value needs only the sums of the discount factors times powers of time.
# Those sums are tabulated once for a curve. Dates a fraction of a period off the table's differ by one factor a year,
# provided that the curve bends only at whole years from then on.

from libc.math cimport INFINITY, NAN, floor

from annuity_core._actuarial.discount cimport (
    FIRST_RESPONSE, FLAT_CURVE_SIZE, LOG_DISCOUNT, Line, fill_discounts, fill_line, line_values, write_flat_curve,
)
from annuity_core._actuarial.measures cimport Values
from annuity_core._actuarial.policies cimport Book, Policy
from annuity_core._actuarial.schedule cimport (
    ALIVE_AT_START, APPORTIONED, CERTAIN, CONTINUOUS, FIRST_MUST_START, REFUND, Schedule, Shares, certain_top_up,
    fill_yearly_amounts, has,
)
from annuity_core._actuarial.survival cimport MAX_YEARS, SAME_DATE, Grid, Life, fill_survivors, grid_from
from annuity_core._common.columns cimport cell
from annuity_core._common.workspace cimport Workspace, take, take_cleared
from annuity_core._simd.lanes cimport (
    LANES, LN2, SLACK, all_less, at_least, fill, fill_steps, first_lanes, load, reciprocal, splat, store, sum_lanes,
    two_to, vec, vectors,
)

cdef extern from *:
    """
    static double STEP_DOWN[2048]; /* 512 ones and then zeros, written once as the module loads */
    """
    double* STEP_DOWN

cdef enum:
    BY_YEAR_SERVES = CERTAIN | REFUND | APPORTIONED | CONTINUOUS | ALIVE_AT_START | FIRST_MUST_START
    YEARS = MAX_YEARS + 4
    ROW = (YEARS + SLACK + 7) // 8 * 8
    POWERS = 4
    KEPT = 4  # hazards for which a table's survivors are kept

cdef struct Survivors:
    double hazard
    const double* lx  # by age from the table's first, and 0 past its end

cdef struct ByYear:
    const double* curve
    double flat_curve[FLAT_CURVE_SIZE]
    double flat_rate
    bint tabulated  # if not, sums are relative to the year's start
    double last_bend  # of the curve, at other than a whole year
    double* sums[2]  # by cut, power and year, for dates from the year's start or from a period after it
    double* levels[3]  # the curve's lines at the start of each year
    double* slopes[3]
    double* amounts
    double* weights[2]
    Survivors* kept[2]

cdef struct Plan:  # of one policy
    const double* lx[2]
    int years  # from today, past which nothing is paid
    int first_year
    double anniversary  # in periods from the year's start
    double offset  # from the year's start to its first date
    double scale[2]  # from survivors to survival
    const double* weights[2]  # by year: the amount before and after the anniversary, times what the sums leave out
    const double* sums

cdef struct Stretch:
    const double* before  # the sums up to its two ends
    const double* upto
    Py_ssize_t row, step  # from one power to the next, and from one year to the next
    const double* weights
    const double* lx[2]
    const double* within[2]  # 1 for a year of age that is in the table
    double rest[2]  # from the year's first date to the birthday that closes the stretch's year of age
    double sure, first, second, joint  # the share due is sure + first A + second B + joint A B
    int years

cdef struct Sums:
    double value
    double timed  # each payment's value times a line of the curve


cdef inline void write_step_down() noexcept nogil:
    fill(STEP_DOWN, 512, 1)


cdef inline void fill_lines(ByYear* tables, int years, int lines) noexcept nogil:
    cdef int line
    fill_steps(tables.weights[0], years, 0, 1)
    for line in range(lines):
        fill_line(tables.curve, <Line>line, tables.weights[0], years, tables.levels[line], tables.slopes[line])


cdef inline void fill_sums(ByYear* tables, int frequency, int origin) noexcept nogil:
    cdef int date, power, i, row = ROW if tables.tabulated else LANES
    cdef double* sums = tables.sums[origin]
    cdef double period = 1.0 / frequency
    cdef vec term, relative = splat(1), ratio = two_to(splat(line_values(tables.curve, LOG_DISCOUNT)[1] * period))
    fill(sums, POWERS * row, 0)
    for date in range(frequency):
        if tables.tabulated:
            fill_discounts(tables.curve, (date + origin) * period, 1, ROW - LANES, tables.weights[0])
        for i in range(row // LANES - tables.tabulated):
            term = load(tables.weights[0] + i * LANES) if tables.tabulated else relative
            for power in range(POWERS):
                store(sums + (POWERS + power) * row + i * LANES, load(sums + power * row + i * LANES) + term)
                term *= date * period
        sums, relative = sums + POWERS * row, relative * ratio


cdef inline bint open_by_year(ByYear* tables, const Book* book, Workspace* memory, bint many) noexcept nogil:
    """False where it serves no policy of this book. Only `many` policies repay the tabulating of a curve."""
    cdef int i, frequency = book.terms.frequency
    if frequency > 12 or (book.curve and not many):
        return False
    for i in range(3):
        tables.levels[i], tables.slopes[i] = take(memory, ROW), take(memory, ROW)
    for i in range(2):
        tables.sums[i], tables.weights[i] = take(memory, 13 * POWERS * ROW if many else 13 * POWERS * 8 + POWERS * ROW), take(memory, ROW)
        tables.kept[i] = NULL
        if many and i <= book.has_spouses:
            tables.kept[i] = <Survivors*>take_cleared(memory, book.lives[i].table_count * KEPT * sizeof(Survivors))
    tables.amounts = take(memory, ROW + 8)
    if memory.failed:
        return False
    tables.amounts[7], tables.amounts, tables.last_bend, tables.flat_rate = 0, tables.amounts + 8, 0, NAN
    tables.curve, tables.tabulated = book.curve if book.curve else tables.flat_curve, False
    if not many or book.rate.values:
        return True
    write_flat_curve(book.rate.number, tables.flat_curve)
    tables.flat_rate, tables.tabulated = book.rate.number, frequency > 0
    for i in range(<int>tables.curve[0]):
        tables.last_bend = tables.last_bend if tables.curve[1 + i] == floor(tables.curve[1 + i]) else tables.curve[1 + i]
    fill_lines(tables, ROW - LANES, 3)
    for i in range(2 if frequency else 0):
        fill_sums(tables, frequency, i)
    return True


cdef inline void fill_lx(const Life* life, int first, int end, double* lx) noexcept nogil:
    """Measured from the table's first age, so that a kept row and a fresh one agree to the last digit."""
    cdef int ages = min(life.table.ages + 1, end)
    cdef Life newborn = Life(life.table, life.hazard, 0, 0, 1)
    fill_survivors(&newborn, first, ages - first, lx + first)
    fill(lx + ages, end + LANES - ages, 0)


cdef inline const double* survivors_of(
    Survivors* kept, const Life* life, int years, Workspace* memory, double* spare
) noexcept nogil:
    cdef int i, found = -1
    cdef double* lx
    for i in range(KEPT if kept else 0):
        found = i if kept[i].hazard == life.hazard else found
    if found >= 0:
        return kept[found].lx
    for i in range(KEPT if kept and not kept[KEPT - 1].lx else 0):
        lx = NULL if kept[i].lx else take(memory, 2 * ROW)
        if lx:
            fill_lx(life, -1, MAX_YEARS + YEARS + 2, lx + 1)
            kept[i] = Survivors(life.hazard, lx + 1)
            return lx + 1
    fill_lx(life, life.birthday - 1, life.birthday + years + 3, spare + 1)
    return spare + 1


cdef inline bint make_plan(
    ByYear* tables, const Book* book, const Policy* policy, Plan* plan, Workspace* memory, double* spare
) noexcept nogil:
    """False for a policy that is not served. `spare` has room for 2 ROW survivors of each life."""
    cdef const Schedule* schedule = &policy.schedule
    cdef const Life* life
    cdef Survivors* kept
    cdef int who, years = 0
    for who in range(policy.lives):
        life = &policy.life[who]
        years = max(years, life.table.ages - life.birthday + 1 if not life.table.constant_force else 2 * YEARS)
    years += has(schedule, APPORTIONED)
    plan.years = max(<int>min(<double>years, schedule.end + 1), <int>schedule.certain_end + 1)
    if schedule.features & ~BY_YEAR_SERVES or max(years, plan.years) > YEARS or schedule.first_payment >= plan.years:
        return False
    for who in range(policy.lives):
        kept = tables.kept[who] + KEPT * <int>cell(&book.lives[who].table, policy.row) if tables.kept[who] else NULL
        plan.lx[who] = survivors_of(kept, &policy.life[who], plan.years, memory, spare + who * 2 * ROW)
    return True


cdef inline double survivors_at(const double* lx, const Life* life, double years) noexcept nogil:
    cdef double position = life.position + years
    cdef int age = min(<int>position, life.table.ages - 1)
    return lx[age] + (position - age) * (lx[age + 1] - lx[age]) if position <= life.table.ages + SAME_DATE else 0


cdef inline void fill_integrals(const double* slopes, double end, int years, double* out) noexcept nogil:
    """Of each power of time times the relative discount, up to `end`. The downward recurrence sums their series."""
    cdef vec x, grown
    cdef vec rests[POWERS]
    cdef int i, power
    for i in range(vectors(years)):
        x = (LN2 * end) * load(slopes + i * LANES)
        grown = splat(1.0 / 12)
        for power in range(11, 0, -1):
            grown = 1.0 / power - grown * (x * (1.0 / power))
            rests[min(power - 1, POWERS - 1)] = grown
        grown = end * reciprocal(1.0 - x * grown)
        for power in range(POWERS):
            store(out + power * ROW + i * LANES, grown * rests[power])
            grown *= end


cdef inline void add_stretch(
    const Stretch* s, bint couple, const double* levels, const double* slopes, double offset, vec* value, vec* timed
) noexcept nogil:
    """With `levels` and `slopes`, the timed sum too. Survival is `level` less `fall` times the time into the year."""
    cdef vec level, fall, other, other_fall, plain, linear, square = splat(0), latest = splat(0), moment = splat(0)
    cdef vec sums[POWERS]
    cdef int year = 0, power
    while year < s.years:
        for power in range(2 + couple + (levels != NULL)):
            sums[power] = load(s.upto + power * s.row + year * s.step) - load(s.before + power * s.row + year * s.step)
        fall = load(s.lx[0] + year) * load(s.within[0] + year) - load(s.lx[0] + year + 1)
        level = load(s.lx[0] + year + 1) + fall * s.rest[0]
        plain, linear = s.sure + s.first * level, s.first * fall
        if couple:
            other_fall = load(s.lx[1] + year) * load(s.within[1] + year) - load(s.lx[1] + year + 1)
            other = load(s.lx[1] + year + 1) + other_fall * s.rest[1]
            level, fall = s.second + s.joint * level, s.joint * fall
            plain, linear, square = plain + other * level, linear + other * fall + other_fall * level, fall * other_fall
        value[0], timed[0] = value[0] + latest, timed[0] + moment
        latest = plain * sums[0] - linear * sums[1]
        latest = load(s.weights + year) * (latest + square * sums[2] if couple else latest)
        if levels:
            moment = plain * sums[1] - linear * sums[2]
            moment = load(s.weights + year) * (moment + square * sums[3] if couple else moment) + offset * latest
            moment = load(levels + year) * latest + load(slopes + year) * moment
        year += LANES
    value[0] += first_lanes(latest, s.years - year + LANES)
    timed[0] += first_lanes(moment, s.years - year + LANES)


cdef inline Sums sum_until(
    ByYear* tables, const Policy* policy, const Plan* plan, Shares due, double sure, double end, double lag, Line line
) noexcept nogil:
    """Over the first `end` periods of payments, with the shares taken `lag` years before each date."""
    cdef const Schedule* schedule = &policy.schedule
    cdef bint continuous = has(schedule, CONTINUOUS), couple = policy.lives == 2
    cdef int who, turn = 0, years = plan.years - plan.first_year, frequency = schedule.frequency
    cdef double birthday[2]
    cdef double cut = 0, following
    cdef vec value = splat(0), timed = splat(0)
    cdef Stretch stretch
    cdef Grid grid
    end = min(end + plan.anniversary, years * frequency)
    years = <int>(end * schedule.period + 1e-9)
    end -= years * frequency
    birthday[1], stretch.sure, stretch.first = frequency, sure, due.alone[0] * plan.scale[0]
    stretch.second = due.alone[1] * plan.scale[1]
    stretch.joint = (due.both - due.alone[0] - due.alone[1]) * plan.scale[0] * plan.scale[1]
    for who in range(policy.lives):
        grid = grid_from(&policy.life[who], plan.first_year + plan.offset - lag, frequency)
        birthday[who] = grid.early if continuous else frequency - grid.phase
        stretch.rest[who] = (frequency - 1 - grid.phase + grid.early) * schedule.period
        stretch.lx[who], stretch.within[who] = plan.lx[who] + grid.year, STEP_DOWN + 512 - policy.life[who].table.ages + grid.year
    stretch.step = tables.tabulated or continuous
    stretch.row, stretch.upto = ROW if stretch.step else LANES, STEP_DOWN + 512 if continuous else <double*>plan.sums
    while cut < frequency:
        following = frequency
        for who in range(policy.lives):
            turn = birthday[who] == cut
            stretch.lx[who], stretch.within[who] = stretch.lx[who] + turn, stretch.within[who] + turn
            stretch.rest[who] += turn
            following = min(following, birthday[who] if birthday[who] > cut else following)
        following = min(following, plan.anniversary if plan.anniversary > cut else following, end if end > cut else following)
        stretch.before, stretch.years = stretch.upto, years + (end > cut)
        stretch.upto, stretch.weights = plan.sums + <int>following * POWERS * stretch.row, plan.weights[cut >= plan.anniversary]
        if continuous:
            stretch.upto = tables.sums[stretch.before == tables.sums[0]]
            fill_integrals(tables.slopes[0] + plan.first_year, following, years + 1, <double*>stretch.upto)
        if line and couple:
            add_stretch(&stretch, True, tables.levels[<int>line] + plan.first_year, tables.slopes[<int>line] + plan.first_year, plan.offset, &value, &timed)
        elif line:
            add_stretch(&stretch, False, tables.levels[<int>line] + plan.first_year, tables.slopes[<int>line] + plan.first_year, plan.offset, &value, &timed)
        elif couple:
            add_stretch(&stretch, True, NULL, NULL, 0, &value, &timed)
        else:
            add_stretch(&stretch, False, NULL, NULL, 0, &value, &timed)
        cut = following
    return Sums(sum_lanes(value), sum_lanes(timed))


cdef inline Sums sum_shares(
    ByYear* tables, const Policy* policy, const Plan* plan, Shares due, double sure, double end, Line line
) noexcept nogil:
    cdef int lag, lags = 2 if has(&policy.schedule, APPORTIONED) else 1
    cdef Sums part, total = Sums(0, 0)
    for lag in range(lags):
        part = sum_until(tables, policy, plan, due, sure, end, lag * policy.schedule.period, line)
        total = Sums(total.value + part.value * (1.5 - 0.5 * lags), total.timed + part.timed * (1.5 - 0.5 * lags))
    return total


cdef inline bint lay_dates(ByYear* tables, const Schedule* schedule, Plan* plan, Line line) noexcept nogil:
    """Place the dates in their years, and weight the years. False if the curve bends where that is not allowed for."""
    cdef bint continuous = has(schedule, CONTINUOUS)
    cdef double periods = schedule.first_payment * schedule.frequency
    cdef int i, date = <int>(periods + SAME_DATE * schedule.frequency), origin = 0
    cdef double fraction = periods - date if periods - date > SAME_DATE * schedule.frequency else 0
    cdef vec factor, steepest = splat(0)
    plan.first_year, date = date // schedule.frequency, date % schedule.frequency
    if date == 1 and not fraction and line != FIRST_RESPONSE:  # arrears, whose years would otherwise need one more cut
        date, origin = 0, 1
    plan.anniversary, plan.offset = fraction if continuous else date, 0 if continuous else (fraction + origin) * schedule.period
    plan.sums = tables.sums[origin] + plan.first_year if tables.tabulated else tables.sums[0]
    if (fraction or continuous or line == FIRST_RESPONSE) and tables.last_bend > plan.first_year:
        return False
    fill_yearly_amounts(schedule, plan.years - plan.first_year, tables.amounts)
    plan.weights[0], plan.weights[1] = tables.amounts - 1, tables.amounts
    if tables.tabulated and not fraction:
        return True
    for i in range(vectors(plan.years - plan.first_year)):
        factor = load(tables.slopes[0] + plan.first_year + i * LANES)
        steepest = at_least(steepest, factor * factor)
        factor *= plan.offset
        factor = two_to(factor if tables.tabulated else factor + load(tables.levels[0] + plan.first_year + i * LANES))
        store(tables.weights[0] + i * LANES, factor * load(tables.amounts - 1 + i * LANES))
        store(tables.weights[1] + i * LANES, factor * load(tables.amounts + i * LANES))
    plan.weights[0], plan.weights[1] = tables.weights[0], tables.weights[1]
    return not continuous or all_less(steepest, splat(0.1))  # beyond which `fill_integrals` has too few terms


cdef inline Values value_by_year(
    ByYear* tables, const Book* book, const Policy* policy, Plan* plan, Line line, double* duration
) noexcept nogil:
    """Their `life` is NaN if they must be left to the general routine. Unless `line` is LOG_DISCOUNT, its mean too."""
    cdef const Schedule* schedule = &policy.schedule
    cdef bint continuous = has(schedule, CONTINUOUS)
    cdef double anyone = 0, in_force = 1, now, starts, rate = cell(&book.rate, policy.row)
    cdef Sums life, certain = Sums(0, 0)
    cdef int who
    if rate != tables.flat_rate:
        write_flat_curve(rate, tables.flat_curve)
        fill_lines(tables, plan.years + LANES, <int>line + 1)
        fill_sums(tables, schedule.frequency, 0)
    if not lay_dates(tables, schedule, plan, line):
        return Values(NAN, NAN)
    plan.scale[1] = 0
    for who in range(policy.lives):
        now, starts = survivors_at(plan.lx[who], &policy.life[who], 0), 0
        if has(schedule, CERTAIN | ALIVE_AT_START):
            starts = survivors_at(plan.lx[who], &policy.life[who], schedule.start)
            in_force *= starts / now if has(schedule, FIRST_MUST_START) and not who else 1
            now = starts if has(schedule, ALIVE_AT_START) else now
        plan.scale[who] = 1 / now if now > 1e-100 else NAN
        anyone += (1 - anyone) * starts * plan.scale[who]
    life = sum_shares(
        tables, policy, plan, schedule.due, 0,
        schedule.end - schedule.start if continuous else schedule.dates - schedule.lead, line,
    )
    if has(schedule, CERTAIN):
        certain = sum_shares(
            tables, policy, plan, certain_top_up(schedule.due), anyone,
            schedule.certain_end - schedule.start if continuous else schedule.certain_dates - schedule.lead, line,
        )
    duration[0] = (life.timed + certain.timed) / (life.value + certain.value) if line else NAN
    # Sums of terms with both signs cannot tell a tiny value from none.
    if not 1e-3 * schedule.first_amount < life.value < INFINITY:
        return Values(NAN, NAN)
    return Values(in_force * life.value, in_force * max(certain.value, 0.0))
