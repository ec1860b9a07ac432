"""What a skilled user would write in NumPy. Nothing is validated, and tables start at age 0."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuities._base.checks import Array

_MONTH_ENDS = np.arange(1, 13) / 12


def monthly_survivors(q: Array) -> Array:
    birthdays = np.concatenate([[1.0], np.cumprod(1 - q)])
    return np.asarray(np.interp(np.arange(12 * q.size + 1) / 12, np.arange(q.size + 1), birthdays))


def numpy_one_factor(survivors: Array, age: int, rate: float) -> Any:
    """A monthly annuity in arrears at a flat rate, from `monthly_survivors`."""
    later = survivors[12 * age + 1 :]
    discount = (1 + rate) ** (np.arange(1.0, later.size + 1) * (-1 / 12))
    return later.dot(discount) / (12 * survivors[12 * age])


def log_survivors(q: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.log1p(-q))])


def birthday_weights(monthly_discount: Array) -> tuple[Array, Array]:
    """With deaths uniform, a year is worth so much per life at its start, and so much per life at its end."""
    years = monthly_discount.reshape(-1, 12) / 12
    return years @ (1 - _MONTH_ENDS), years @ _MONTH_ENDS


def numpy_portfolio(q: Array, ages: Any, hazards: Array, monthly_discount: Array) -> Array:
    """Monthly annuities in arrears: for each age, a matrix of survival to birthdays times one vector of weights."""
    logs, (opening, closing) = log_survivors(q), birthday_weights(monthly_discount)
    factors = np.empty(ages.size)
    for age in range(ages.min(), ages.max() + 1):
        rows, years = np.flatnonzero(ages == age), q.size - age
        weights = closing[:years] + np.append(opening[1:years], 0)
        alive = np.multiply.outer(hazards[rows], logs[age + 1 :] - logs[age])
        factors[rows] = np.exp(alive, out=alive) @ weights + opening[0]
    return factors


def numpy_equivalent_wealth(alive: Array, hazard: Array, aversion: Array, pension: Array, rate: float) -> Array:
    """Exact, for a fair real annuity in advance when interest equals time preference. Consumption with it is then 1.

    Without it, consumption is a level times survival^(1 / aversion) until that falls to the pension. Each date
    is tried as the last on which savings are spent.
    """
    discount, logs = (1 + rate) ** -np.arange(alive.size), np.multiply.outer(hazard, np.log(alive))
    shape, exponent = np.exp(logs / aversion[:, None]), 1 - aversion
    needs, weight = np.cumsum(shape * discount, axis=1), np.cumsum(np.exp(logs) * discount, axis=1)
    factor = weight[:, -1:]
    # (level / pension)^exponent, and the same for the level that reaches the pension on that very date
    felt = (factor * (pension**-exponent - 1)[:, None] + weight) / needs
    last = np.count_nonzero(felt < np.exp(logs * (-exponent / aversion)[:, None]), axis=1) - 1
    rows = np.arange(last.size)
    savings = pension * (felt[rows, last] ** (1 / exponent) * needs[rows, last] - np.cumsum(discount)[last])
    return np.asarray(savings / (factor[:, 0] * (1 - pension)))
