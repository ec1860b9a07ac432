# The survival kernel: the chance of being alive at each date of a payment grid.
#
# A year of age runs from just after one birthday up to and including the next. So a payment on the table's last
# birthday belongs to its last year, and needs no special case.

from libc.math cimport INFINITY, exp2, expm1
from libc.string cimport memcpy

from annuity_core._common.columns cimport Report, note_lost
from annuity_core._simd.lanes cimport (
    LANES, LN2, SLACK, at_least, at_most, exponentiate, fill, first_lane, if_less, lane_numbers, load, log_two, splat,
    store, two_to, vec, vectors, whole_part,
)

cdef extern from *:
    """
    #define NEVER (-1e300) /* the log of a zero probability; unlike -inf it can be subtracted and scaled by 0 */
    #define SAME_DATE 1e-9 /* years: 65.25 + 429 / 12 must count as the 101st birthday despite rounding */
    """
    const double NEVER, SAME_DATE

cdef enum:
    MAX_YEARS = 200
    TABLE_HEADER = 6

cdef struct Table:
    const double* log_alive  # log2 survivors at each birthday; one 0 precedes it and NEVER follows it
    int ages
    double start_age
    double age_limit
    bint constant_force
    bint open_ended

cdef struct Life:
    Table table
    double hazard
    double position  # years since the table's first age
    int birthday  # the last one, as a row of the table
    double per_survivor  # under UDD, 1 over the chance of having lived from that birthday until now

cdef struct Grid:
    # Date n falls (phase + n + 1 - early) periods after birthday `year`.
    int year
    int phase
    double early
    int dates  # those within the table

cdef struct Grids:  # one a lane
    vec year, phase, early


cdef inline Py_ssize_t packed_table_size(Py_ssize_t ages) noexcept nogil:
    return TABLE_HEADER + ages + 1 + SLACK


cdef inline void write_table(
    const double* q, int count, double start_age, bint constant_force, bint closed, double* out
) noexcept nogil:
    cdef double* log_alive = out + TABLE_HEADER
    cdef int age, ages = 0
    cdef bint extinct = False
    cdef vec dying, living
    out[TABLE_HEADER - 1] = log_alive[0] = 0
    memcpy(log_alive + 1, q, count * sizeof(double))
    for age in range(vectors(count)):
        dying = load(log_alive + 1 + age * LANES)
        living = 1.0 - dying
        # The second term restores the digits of a small q that the subtraction rounded away.
        store(log_alive + 1 + age * LANES, log_two(living) + ((1.0 - living) - dying) * (1 / LN2))
    while ages < count and not extinct:
        extinct = q[ages] >= 1
        log_alive[ages + 1] = NEVER if extinct else log_alive[ages] + log_alive[ages + 1]
        ages += 1
    for age in range(ages + 1, count + 1 + SLACK):
        log_alive[age] = NEVER
    out[0], out[1], out[2], out[3] = ages, start_age, constant_force, not (closed or extinct)
    # An infinite force kills at once, so nobody is older than the birthday on which it starts.
    out[4] = start_age + ages - (1 - SAME_DATE if extinct and constant_force else 0)


cdef inline Table read_table(const double* packed) noexcept nogil:
    return Table(packed + TABLE_HEADER, <int>packed[0], packed[1], packed[4], packed[2] != 0, packed[3] != 0)


cdef inline double log_year(const Life* life, int year) noexcept nogil:
    return life.table.log_alive[year + 1] - life.table.log_alive[year]


cdef inline bint place_life(Life* life, double age, double hazard) noexcept nogil:
    """False if the life is not on its table. Every index into a table rests on this check."""
    if not (life.table.start_age <= age < life.table.age_limit and 0 < hazard < INFINITY):
        return False
    life.hazard = hazard
    life.position = age - life.table.start_age
    life.birthday = <int>life.position
    if life.table.constant_force and life.position - life.birthday < SAME_DATE:
        life.position = life.birthday
    cdef double elapsed = life.position - life.birthday
    life.per_survivor = 1
    if elapsed and not life.table.constant_force:
        life.per_survivor /= 1 - elapsed + elapsed * first_lane(two_to(splat(hazard * log_year(life, life.birthday))))
    return True


cdef inline bint is_whole_age(const Life* life) noexcept nogil:
    return life.position == life.birthday


cdef inline double log_origin(const Life* life) noexcept nogil:
    """The log survivors from which this life's survival is measured, before its hazard."""
    cdef double origin = life.table.log_alive[life.birthday]
    if life.table.constant_force:
        origin += (life.position - life.birthday) * log_year(life, life.birthday)
    return origin


cdef inline double survival_to(const Life* life, double years) noexcept nogil:
    cdef double position = life.position + years
    if years == 0:
        return 1
    if not position <= life.table.ages + SAME_DATE:
        return 0
    cdef int year = min(max(<int>(position + 1 - SAME_DATE) - 1, life.birthday), life.table.ages - 1)
    cdef double rest = year + 1 - position if year + 1 - position > SAME_DATE else 0
    cdef double origin = log_origin(life)
    cdef double opening = life.table.log_alive[year] - origin, closing = life.table.log_alive[year + 1] - origin
    if life.table.constant_force:
        return min(exp2(life.hazard * (rest * opening + (1 - rest) * closing)), 1.0)
    return (rest * exp2(life.hazard * opening) + (1 - rest) * exp2(life.hazard * closing)) * life.per_survivor


cdef inline void note_outliving(Report* report, const Life* life, Py_ssize_t row) noexcept nogil:
    """The chance of outliving an open table is worked out only where a cheap bound says it may be the largest yet."""
    cdef const double* log_alive = life.table.log_alive
    cdef int birthday = life.birthday + (not is_whole_age(life))
    if life.table.open_ended:
        if life.hazard * (log_alive[life.table.ages] - log_alive[birthday]) > report.log_lost + 1e-9:
            note_lost(report, survival_to(life, life.table.ages - life.position), row)


cdef inline Grids grids_from(vec first, double ages, double frequency) noexcept nogil:
    """`first` is the first date, in years since the table's first age."""
    cdef vec slack = splat(SAME_DATE * frequency)
    cdef vec year = at_most(whole_part(first + (1 - SAME_DATE)) - 1.0, splat(ages))
    cdef vec periods = (first - year) * frequency
    cdef vec phase = at_most(at_least(whole_part(periods - slack), splat(0)), splat(frequency - 1))
    cdef vec early = phase + 1.0 - periods
    return Grids(year, phase, if_less(early, slack, splat(0), early))


cdef inline Grid grid_of(int year, int phase, double early, int ages, int frequency) noexcept nogil:
    return Grid(year, phase, early, max((ages - year) * frequency - phase, 0))


cdef inline Grid grid_from(const Life* life, double first_date, int frequency) noexcept nogil:
    cdef Grids grids = grids_from(splat(life.position + first_date), life.table.ages, frequency)
    cdef int year = <int>first_lane(grids.year), phase = <int>first_lane(grids.phase)
    return grid_of(year, phase, first_lane(grids.early), life.table.ages, frequency)


cdef inline void fill_birthdays(const Life* life, int year, int count, double* out) noexcept nogil:
    """Under UDD, survival to `count` birthdays from `year` on."""
    cdef const double* log_alive = life.table.log_alive + year
    cdef double origin = life.table.log_alive[life.birthday], hazard = life.hazard, scale = life.per_survivor
    cdef int i = 0
    while i < count:
        # A grid that starts on a birthday starts in the year before it, whose survivors must not overflow.
        store(out + i, scale * two_to(at_most(hazard * (load(log_alive + i) - origin), splat(0))))
        i += LANES


cdef inline void spread_over_dates(
    const double* birthdays, Grid grid, int frequency, int count, double* out
) noexcept nogil:
    """Interpolate linearly between birthdays. Measured back from a year's end, so an exact 0 there stays exact."""
    cdef double period = 1.0 / frequency, closing, drop
    cdef int date = 0, phase = grid.phase, i
    cdef vec rest
    if frequency == 1:
        for i in range(vectors(count)):
            rest = load(birthdays + i * LANES + 1)
            store(out + i * LANES, rest + grid.early * (load(birthdays + i * LANES) - rest))
        return
    while date < count:
        closing = birthdays[1]
        drop = (birthdays[0] - closing) * period
        rest = (frequency - 1 - phase + grid.early) - lane_numbers()
        i = 0
        while i < frequency - phase:
            store(out + date + i, closing + drop * rest)
            rest = rest - <double>LANES
            i += LANES
        date += frequency - phase
        birthdays += 1
        phase = 0


cdef inline void fill_survival(const Life* life, Grid grid, int frequency, int count, double* out) noexcept nogil:
    """Survival to the first `count` dates of a grid. `out` needs room for a further year of dates."""
    cdef double birthdays[MAX_YEARS + 2 + SLACK]
    cdef int year, living = min(count, grid.dates)
    cdef int years = (grid.phase + living + frequency - 1) // frequency
    cdef double origin
    if living and life.table.constant_force:
        origin = log_origin(life)
        for year in range(years + 1):
            birthdays[year] = max(life.hazard * (life.table.log_alive[grid.year + year] - origin), NEVER)
        spread_over_dates(birthdays, grid, frequency, living, out)
        exponentiate(out, living)
    elif frequency == 1 and grid.early == 0:
        fill_birthdays(life, grid.year + 1, living, out)
    elif living:
        fill_birthdays(life, grid.year, years + 1, birthdays)
        spread_over_dates(birthdays, grid, frequency, living, out)
    fill(out + living, count - living + 1, 0)


cdef inline void fill_log_survival(
    const Life* life, Grid grid, int frequency, const double* alive, int count, double* out
) noexcept nogil:
    """The logs of `alive`, up to a constant. On birthdays the table already holds them."""
    cdef const double* log_alive = life.table.log_alive + grid.year + 1
    cdef Py_ssize_t i
    if frequency == 1 and grid.early == 0:
        for i in range(vectors(count)):
            store(out + i * LANES, life.hazard * (load(log_alive + i * LANES) - log_alive[0]))
    else:
        for i in range(vectors(count)):
            store(out + i * LANES, log_two(load(alive + i * LANES)))


cdef inline double expected_years(const Life* life) noexcept nogil:
    """The area under the survival curve."""
    cdef double total = 0, opening = 1, closing, span, log_ratio
    cdef double origin = log_origin(life)
    cdef int year
    for year in range(life.birthday, life.table.ages):
        span = min(year + 1 - life.position, 1.0)
        closing = life.per_survivor * exp2(life.hazard * (life.table.log_alive[year + 1] - origin))
        log_ratio = life.hazard * span * log_year(life, year) * LN2
        if life.table.constant_force and log_ratio:
            total += span * opening * expm1(log_ratio) / log_ratio
        else:
            total += span * (opening + closing) / 2
        opening = closing
    return total
