"""Many types' exact plans at common prices, and the claims that they buy.

Arrays have a row for each type. Consumption is a step's level times `shape` times `tilt`, where `shape` holds the
type's own power of survival and `tilt` the common power of prices, so that no power is taken while prices move.
"""

from annuity_core._common.columns cimport sized
from annuity_core._common.workspace cimport Workspace, padded, release, take
from annuity_core._lifecycle.pooling cimport Steps, pool, take_steps
from annuity_core._simd.lanes cimport LANES, exponentiate, fill, load, log_two, store, vectors

# Claims below this share of the consumption they pay for are the rounding error of somebody who is indifferent.
cdef double NEGLIGIBLE = 1e-9


cdef class _Planner:
    """Room for one type's plan. After `solve`, `spending` and `claims` hold each date's present values."""

    cdef int periods
    cdef Steps steps
    cdef double* funds
    cdef double* spending
    cdef double* claims
    cdef double* scratch
    cdef Workspace memory

    def __cinit__(self, int periods):
        cdef Py_ssize_t row = padded(periods)
        self.periods, self.steps = periods, take_steps(&self.memory, row)
        self.funds, self.spending = take(&self.memory, row), take(&self.memory, row)
        self.claims, self.scratch = take(&self.memory, row), take(&self.memory, row)
        if self.memory.failed:
            raise MemoryError

    def __dealloc__(self):
        release(&self.memory)


cdef void solve(
    _Planner plan, const double* income, const double* shape, const double* price, const double* tilt
) noexcept nogil:
    cdef double* funds = plan.funds
    cdef double* spending = plan.spending
    cdef double* claims = plan.claims
    cdef double level, held
    cdef int date, step, first
    for date in range(plan.periods):
        funds[date] = price[date] * income[date]
        spending[date] = price[date] * tilt[date] * shape[date]
    pool(&plan.steps, funds, spending, plan.periods)
    for step in range(plan.steps.count):
        first = plan.steps.ends[step - 1] if step else 0
        level, held = plan.steps.funds[step] / plan.steps.needs[step], 0
        # Backwards, so that late and cheap claims are not differences of large sums. Nothing is carried into a step.
        for date in range(plan.steps.ends[step] - 1, first - 1, -1):
            spending[date] *= level
            held += spending[date] - funds[date]
            claims[date] = held
        claims[first] = 0
    for date in range(plan.periods):
        claims[date] = claims[date] if claims[date] > NEGLIGIBLE * spending[date] else 0


cdef inline void survive(double weight, const double* survival, int periods, double* alive) noexcept nogil:
    cdef int date
    alive[0] = weight
    for date in range(1, periods):
        weight *= survival[date - 1]
        alive[date] = weight


cdef inline void relative_shape(
    const double* survival, const double* reference, double power, int periods, double* shape
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t date, i
    fill(shape, periods, 1)
    for date in range(1, periods):
        shape[date] = survival[date - 1] / reference[date - 1]
    for i in range(vectors(periods)):
        store(shape + i * LANES, power * log_two(load(shape + i * LANES)))
    for date in range(periods):
        total += shape[date]
        shape[date] = total
    exponentiate(shape, periods)


def survivors(survival, weights, total):
    """Add the weight that is alive at each date to `total`."""
    cdef Py_ssize_t row, date, types = len(weights), periods = len(total)
    cdef const double* chances = sized(survival, types * (periods - 1))
    cdef const double* weight = sized(weights, types)
    cdef double* alive = sized(total, periods, True)
    cdef _Planner plan = _Planner(periods)
    with nogil:
        for row in range(types):
            survive(weight[row], chances + row * (periods - 1), periods, plan.scratch)
            for date in range(periods):
                alive[date] += plan.scratch[date]


def shapes(survival, reference, double power, out):
    """The chance of being alive at each date, relative to that under the `reference` survival, to a `power`."""
    cdef Py_ssize_t row, date, types = len(survival), periods = len(reference) + 1
    cdef const double* chances = sized(survival, types * (periods - 1))
    cdef const double* average = sized(reference, periods - 1)
    cdef double* shape = sized(out, types * periods, True)
    cdef _Planner plan = _Planner(periods)
    with nogil:
        for row in range(types):
            relative_shape(chances + row * (periods - 1), average, power, periods, plan.scratch)
            for date in range(periods):
                shape[row * periods + date] = plan.scratch[date]


def demand(survival, income, shape, weights, price, tilt, totals):
    """Add to the rows of `totals`, for each date but the last: claims sold, those of them paid, and buyers."""
    cdef Py_ssize_t row, date, types = len(weights), periods = len(price), dates = periods - 1
    cdef const double* chances = sized(survival, types * dates)
    cdef const double* incomes = sized(income, types * periods)
    cdef const double* own = sized(shape, types * periods)
    cdef const double* weight = sized(weights, types)
    cdef const double* prices = sized(price, periods)
    cdef const double* common = sized(tilt, periods)
    cdef double* sold = sized(totals, 3 * dates, True)
    cdef double* paid = sold + dates
    cdef double* buyers = paid + dates
    cdef _Planner plan = _Planner(periods)
    cdef double* alive = plan.scratch
    cdef const double* claims = plan.claims + 1
    with nogil:
        for row in range(types):
            solve(plan, incomes + row * periods, own + row * periods, prices, common)
            survive(weight[row], chances + row * dates, periods, alive)
            for date in range(dates):
                sold[date] += alive[date] * claims[date]
                paid[date] += alive[date + 1] * claims[date]
            for date in range(dates):
                buyers[date] += alive[date] * (claims[date] > 0)


def plans(income, shape, price, tilt, consumption, holdings):
    """Each type's consumption, and the claims it buys at each date but the last. `price` may have one row for all."""
    cdef Py_ssize_t row, date, types = len(income), periods = len(tilt)
    cdef Py_ssize_t stride = periods if len(price) > 1 else 0
    cdef const double* incomes = sized(income, types * periods)
    cdef const double* own = sized(shape, types * periods)
    cdef const double* prices = sized(price, (types if stride else 1) * periods)
    cdef const double* common = sized(tilt, periods)
    cdef double* consumed = sized(consumption, types * periods, True)
    cdef double* held = sized(holdings, types * (periods - 1), True)
    cdef _Planner plan = _Planner(periods)
    with nogil:
        for row in range(types):
            solve(plan, incomes + row * periods, own + row * periods, prices + row * stride, common)
            for date in range(periods):
                consumed[row * periods + date] = plan.spending[date] / prices[row * stride + date]
            for date in range(1, periods):
                held[row * (periods - 1) + date - 1] = plan.claims[date] / prices[row * stride + date]
