"""A careful Numba loop for a pension census: a month at a time, with no exponential or division in the loop.

Nothing is validated, and tables start at age 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from annuities._base.checks import Array, Positions

compiled = njit(error_model="numpy", fastmath=True)
inlined = njit(error_model="numpy", fastmath=True, inline="always")


class Members(NamedTuple):
    """Each `table` is a row of the survivors at whole ages. A `spouse_table` of -1 stands for nobody."""

    table: Positions
    age: Array
    spouse_table: Positions
    spouse_age: Array
    survivor: Array
    deferral: Array
    certain: Array
    escalation: Array
    payout: Array


class Forwards(NamedTuple):
    """A curve with one force of interest up to each of its `ends`, the last of which is past all payments."""

    ends: Array
    log_discounts: Array
    forces: Array


@inlined
def _alive(lx: Array, age: float) -> float:
    """Deaths are uniform in each year of age. Nobody outlives the table, after which `lx` has a 0 as padding."""
    if age > lx.size - 2 + 1e-9:
        return 0.0
    year = np.uint64(age)  # unsigned, to spare the test for a negative index
    return lx[year] + (age - year) * (lx[year + np.uint64(1)] - lx[year])  # type: ignore[no-any-return]


@compiled
def numba_census(survivors: Array, members: Members, curve: Forwards) -> Array:
    """Present values of monthly pensions in arrears, of which a share goes on to a spouse who outlives the member."""
    values, last_age = np.empty(members.age.size), survivors.shape[1] - 2
    for row in range(values.size):
        wait, has_spouse = members.deferral[row], members.spouse_table[row] >= 0
        lx, ly = survivors[members.table[row]], survivors[members.spouse_table[row]]
        x, y = members.age[row], members.spouse_age[row] if has_spouse else members.age[row]
        per_member, per_spouse = 1 / _alive(lx, x), 1 / _alive(ly, y) if has_spouse else 0.0
        in_force = 1 - (1 - _alive(lx, x + wait) * per_member) * (1 - _alive(ly, y + wait) * per_spouse)
        months, guaranteed = int(12 * (last_age - min(x, y) - wait) + 1e-9), round(12 * members.certain[row])
        to_spouse, rise = members.survivor[row] * per_spouse, 1 + members.escalation[row]
        total, payment, month, piece = 0.0, members.payout[row], 1, 0
        while month <= months:
            while wait + month / 12 > curve.ends[piece]:
                piece += 1
            force, end = curve.forces[piece], curve.ends[piece]
            discount = np.exp(curve.log_discounts[piece] + force * (end - wait - month / 12))
            monthly, last = np.exp(-force / 12), min(max(int(12 * (end - wait)), month), months)
            while month <= last:  # a run of months with one payment and one force of interest
                run, stop = 0.0, min(last, (month + 11) // 12 * 12)
                for each in range(month, stop + 1):
                    time = wait + each * (1 / 12)
                    paid = _alive(lx, x + time) * per_member
                    if has_spouse:
                        paid += (1 - paid) * to_spouse * _alive(ly, y + time)
                    run += discount * (paid if each > guaranteed else in_force)
                    discount *= monthly
                total, month = total + payment * run, stop + 1
                if stop % 12 == 0:
                    payment *= rise
        values[row] = total
    return values
