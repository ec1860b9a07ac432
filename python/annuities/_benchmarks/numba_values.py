"""Careful Numba loops for monthly annuities in arrears. Each takes one step and one exponential a year of life.

Nothing is validated. Tables start at age 0, and `monthly_discount` outlasts the youngest life by a year.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from annuities._base.checks import Array
from annuities._benchmarks.numpy_rivals import birthday_weights, log_survivors

# Fused multiply-adds, and no test for division by zero.
compiled = njit(error_model="numpy", fastmath={"contract"})


@compiled
def _weighted_survival(logs: Array, hazard: float, weights: Array) -> float:
    total, origin = 0.0, logs[0]
    for year in range(1, logs.size):
        total += weights[year] * np.exp(hazard * (logs[year] - origin))
    return float(total + weights[0])


@compiled
def _whole_ages(logs: Array, ages: Any, hazards: Array, weights: Array) -> Array:
    factors = np.empty(ages.size)
    for row, age in enumerate(ages):
        factors[row] = _weighted_survival(logs[age:], hazards[row], weights[logs.size - 1 - age])
    return factors


def _weights_by_years_left(monthly_discount: Array) -> Array:
    """The table's last birthday opens no year."""
    opening, closing = birthday_weights(monthly_discount)
    return np.asarray(np.tri(opening.size, k=-1) * opening + np.append(0, closing[:-1]))


def numba_portfolio(q: Array, ages: Any, hazards: Array, monthly_discount: Array) -> Array:
    """Whole ages, with deaths uniform within each year."""
    return _whole_ages(log_survivors(q), ages, hazards, _weights_by_years_left(monthly_discount))


@compiled
def _fractional_ages(log_p: Array, ages: Array, hazards: Array, level: Array, elapsed: Array) -> Array:
    factors = np.empty(ages.size)
    for row, age in enumerate(ages):
        birthday, month = int(age), int(age % 1 * 12)
        late, alive, total, now = age % 1 - month / 12, 1.0, 0.0, 1.0
        for year in range(log_p.size - birthday):
            dying = alive * (1 - np.exp(hazards[row] * log_p[birthday + year]))
            total += alive * level[month, year] - dying * (elapsed[month, year] + late * level[month, year])
            if year == 0:
                now -= dying * (age % 1)
            alive -= dying
        factors[row] = total / (12 * now)
    return factors


def numba_fractional_ages(q: Array, ages: Array, hazards: Array, monthly_discount: Array) -> Array:
    """Payments are summed by year of age beforehand, once for each number of months since the last birthday."""
    shifted = [np.append(np.zeros(month + 1), monthly_discount[: -month - 1]) for month in range(12)]
    by_age = np.reshape(shifted, (12, -1, 12))
    return _fractional_ages(np.log1p(-q), ages, hazards, by_age.sum(axis=2), by_age @ (np.arange(12) / 12))


@compiled
def _constant_force(log_p: Array, ages: Any, hazards: Array, by_year: Array) -> Array:
    factors = np.empty(ages.size)
    for row, age in enumerate(ages):
        alive, total = 1.0, 0.0
        for year in range(log_p.size - age):
            month, paid = np.exp(hazards[row] * log_p[age + year]), by_year[year]
            two = month * month
            four = two * two
            value = 0.0
            for start in (8, 4, 0):
                early, late = paid[start] + month * paid[start + 1], paid[start + 2] + month * paid[start + 3]
                value = value * four + (early + two * late)
            total += alive * month * value
            alive *= four * four * four
        factors[row] = total / 12
    return factors


def numba_constant_force(q: Array, ages: Any, hazards: Array, monthly_discount: Array) -> Array:
    """A year's payments are a polynomial in the chance of surviving a month."""
    return _constant_force(np.log1p(-q) / 12, ages, hazards, monthly_discount.reshape(-1, 12))


@compiled
def _couples(his: Any, hers: Any, survivor: float, moments: Array) -> Array:
    (his_log_p, his_ages, his_hazards), (her_log_p, her_ages, her_hazards) = his, hers
    factors = np.empty(his_ages.size)
    for row in range(factors.size):
        his_years, her_years = his_log_p[his_ages[row] :], her_log_p[her_ages[row] :]
        he, she, singly, jointly = 1.0, 1.0, 0.0, 0.0
        for year in range(max(his_years.size, her_years.size)):
            he_dies = she_dies = 0.0
            if year < his_years.size:
                he_dies = he * (1 - np.exp(his_hazards[row] * his_years[year]))
            if year < her_years.size:
                she_dies = she * (1 - np.exp(her_hazards[row] * her_years[year]))
            level, linear, square = moments[year, 0], moments[year, 1], moments[year, 2]
            singly += (he + she) * level - (he_dies + she_dies) * linear
            jointly += he * she * level - (he * she_dies + she * he_dies) * linear + he_dies * she_dies * square
            he = he - he_dies if year + 1 < his_years.size else 0.0
            she = she - she_dies if year + 1 < her_years.size else 0.0
        factors[row] = (survivor * singly + (1 - 2 * survivor) * jointly) / 12
    return factors


def numba_couples(
    first: tuple[Array, Any, Array], second: tuple[Array, Any, Array], survivor: float, monthly_discount: Array
) -> Array:
    """Each spouse is q, whole ages and hazards. Within a year the share paid is quadratic in time."""
    moments = monthly_discount.reshape(-1, 12) @ np.vander(np.arange(1, 13) / 12, 3, increasing=True)
    his, hers = ((np.log1p(-q), ages, hazards) for q, ages, hazards in (first, second))
    return _couples(his, hers, survivor, moments)


@compiled
def _premium_with_cash(life: float, alive: Array, by_year: Array, level: Array, linear: Array) -> float:
    """`excess` is value less premium, at a premium of so many payments. It falls by `fall` for each further one."""
    excess, fall = life, 1.0
    for year in range(level.size):
        dying = (alive[year] - alive[year + 1]) / 12
        after = excess - 12 * fall + dying * (13 * level[year] - 12 * linear[year])
        if after > 0:
            excess, fall = after, fall - dying * level[year]
            continue
        for month in range(12):
            fall -= dying * by_year[year, month]
            if excess <= fall or month == 11:
                return float(12 * year + month + excess / fall)
            excess -= fall
    return np.nan


@compiled
def _premium_with_instalments(life: float, alive: Array, by_year: Array, level: Array, linear: Array) -> float:
    excess = life
    for year in range(level.size):
        dead, dying = 1 - alive[year], alive[year] - alive[year + 1]
        after = excess - 12 + dead * level[year] + dying * linear[year]
        if after > 0:
            excess = after
            continue
        for month in range(12):
            fall = 1 - (dead + dying * (month + 1) / 12) * by_year[year, month]
            if excess <= fall or month == 11:
                return float(12 * year + month + excess / fall)
            excess -= fall
    return np.nan


@compiled
def _refunds(log_p: Array, ages: Any, hazards: Array, by_year: Array, level: Array, linear: Array, cash: bool) -> Array:
    factors, alive = np.empty(ages.size), np.ones(level.size + 1)
    for row, age in enumerate(ages):
        life, opening = 0.0, 1.0
        for year in range(log_p.size - age):
            alive[year + 1] = closing = opening * np.exp(hazards[row] * log_p[age + year])
            life += opening * level[year] - (opening - closing) * linear[year]
            opening = closing
        if cash:
            factors[row] = _premium_with_cash(life, alive, by_year, level, linear) / 12
        else:
            factors[row] = _premium_with_instalments(life, alive, by_year, level, linear) / 12
    return factors


def numba_refunds(q: Array, ages: Any, hazards: Array, monthly_discount: Array, refund: str) -> Array:
    """Value is piecewise linear in the premium, so one walk finds the fair one: by years, then through the last.

    The premium must be repaid before the table ends.
    """
    by_year = monthly_discount.reshape(-1, 12)
    level, linear = by_year.sum(axis=1), by_year @ (np.arange(1, 13) / 12)
    return _refunds(np.log1p(-q), ages, hazards, by_year, level, linear, refund == "cash")
