# A shortcut for the refunds of one product, as one_product.pxd defines it: a step a year instead of one a payment.
#
# A death just before date n leaves `owed` times unit[n], less cost[n]:
#   cash         owed is the premium, unit the discount factor, and cost the earlier payments times that factor;
#   instalments  owed is the value of the payments that return the premium, unit is 1, and cost that of the earlier ones.
# Under UDD deaths are even between birthdays, so a year of age needs only the running sums at its two ends.

from libc.math cimport NAN, isnan

from annuity_core._actuarial.fast.one_product cimport Product
from annuity_core._actuarial.payments cimport Payments
from annuity_core._actuarial.schedule cimport CASH_REFUND, has
from annuity_core._actuarial.survival cimport Grid
from annuity_core._common.workspace cimport padded, take
from annuity_core._simd.lanes cimport LANES, first_lanes, if_less, load, splat, sum_lanes, vec, vectors

cdef struct Claims:
    const Payments* payments
    bint cash
    int dates
    const double* owed  # [n]: where the premium is paid[n]
    double* unit  # [n]: the sum over dates before n
    double* cost


cdef inline bint open_claims(Claims* claims, const Product* product) noexcept nogil:
    cdef const Payments* payments = product.payments
    cdef Py_ssize_t size = padded(product.dates + 14)
    cdef double* worth = take(product.memory, size)
    cdef int n
    claims[0] = Claims(
        payments, has(&payments.schedule, CASH_REFUND), min(product.dates, payments.schedule.dates), worth,
        take(product.memory, size), take(product.memory, size),
    )
    if product.memory.failed:
        return False
    worth[0] = claims.unit[0] = claims.cost[0] = 0
    for n in range(product.dates + 1):
        worth[n + 1] = worth[n] + payments.amount[n] * payments.discount[n]
        claims.unit[n + 1] = claims.unit[n] + (payments.discount[n] if claims.cash else 1)
        claims.cost[n + 1] = claims.cost[n] + (payments.paid[n] * payments.discount[n] if claims.cash else worth[n])
    claims.owed = payments.paid if claims.cash else worth
    return True


cdef inline double value_with_refund(
    const Claims* claims, const double* lx, int years, Grid grid, double life, double premium, double weight
) noexcept nogil:
    """The value of all payments, or NaN if the refund outlasts the `years` of `lx` or the term.

    With a quoted `premium`, `weight` is the estate's. With NaN for the fair one, it is the money's worth to be reached.
    """
    cdef const double* paid = claims.payments.paid
    cdef const double* units = claims.unit
    cdef const double* costs = claims.cost
    cdef int frequency = claims.payments.schedule.frequency, year = 0, n = 0, end = frequency - grid.phase, i
    cdef bint fair = isnan(premium)
    cdef double period = claims.payments.schedule.period, dying = (lx[0] - lx[1]) * period
    cdef double unit = (1 - lx[1] - dying * (end - 1 + grid.early)) * units[1], cost = 0
    cdef double unit_before = units[1], cost_before = 0, unit_after, cost_after, year_unit, year_cost
    # The premium is returned by the date on which this excess is no longer positive.
    cdef double start = life if fair else premium, refunded = fair, price = weight if fair else 1
    cdef vec passed = splat(0), excess
    while True:
        if year >= years or end > claims.dates:
            return NAN
        dying = (lx[year] - lx[year + 1]) * period
        unit_after = units[end] + grid.early * (units[end + 1] - units[end])
        cost_after = costs[end] + grid.early * (costs[end + 1] - costs[end])
        year_unit, year_cost = unit + dying * (unit_after - unit_before), cost + dying * (cost_after - cost_before)
        if not start + refunded * (claims.owed[end] * year_unit - year_cost) > price * paid[end]:
            break
        unit, cost, unit_before, cost_before = year_unit, year_cost, unit_after, cost_after
        year, n, end = year + 1, end, end + frequency
    unit, cost = unit - dying * unit_before, cost - dying * cost_before
    for i in range(vectors(end - n - 1)):
        i = n + 1 + i * LANES
        excess = load(claims.owed + i) * (unit + dying * load(units + i)) - (cost + dying * load(costs + i))
        passed += first_lanes(if_less(price * load(paid + i), start + refunded * excess, splat(1), splat(0)), end - i)
    n += <int>sum_lanes(passed)
    unit, cost = unit + dying * units[n + 1], cost + dying * costs[n + 1]
    cdef double slope = unit * (1 if claims.cash else claims.payments.discount[n])
    cdef double at_zero = claims.owed[n] * unit - cost - slope * paid[n]
    return weight * (life + at_zero) / (weight - slope) if fair else life + weight * (at_zero + slope * premium)
