"""Synthetic policies and households, seeded and all different, so that no side gains by remembering an answer."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

import annuities as an
from annuities._base.checks import Array

MEN, WOMEN = (an.tables.ssa_cohort(sex, born=1960).truncated(120) for sex in ("male", "female"))
MATURITIES, ZERO_RATES = np.array([1, 2, 5, 10, 20, 30]), np.array([0.042, 0.040, 0.041, 0.044, 0.048, 0.047])
CURVE = an.Curve.from_zero(MATURITIES, ZERO_RATES)
MONTHLY = an.Annuity(frequency=12)

#: The welfare problems have 50 annual dates, from 65 to 114, with interest and time preference both at `RATE`.
RETIREES, AGE, DATES, RATE = an.tables.standard_ultimate().truncated(114), 65, 50, 0.03
#: Not a whole number, for which a power would be a few products.
RISK_AVERSION = 2.5
INFLATION = an.presets.BMP_PERSISTENT_INFLATION

#: A retiree of 65 with this much cash, a pension of 1 included, who can hold stocks: lognormal returns on seven nodes.
STOCK_CASH, STOCK_RATE, STOCK_BETA = 20.0, 0.02, 0.96
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
STOCKS = an.Markov(1.06 * np.exp(0.157 * _NODES - 0.157**2 / 2) - 1, _WEIGHTS / _WEIGHTS.sum())


def gompertz_survival() -> Array:
    """That retiree's chance of living each year up to 100, with a modal age at death of 88.18."""
    return np.asarray(np.exp(-np.exp((np.arange(65, 100) - 88.18) / 10.5) * np.expm1(1 / 10.5)))


class People(NamedTuple):
    age: Any
    hazard: Array


class Households(NamedTuple):
    hazard: Array
    risk_aversion: Array
    pension: Array


def people(size: int, *, fractional: bool = False, seed: int = 1) -> People:
    """Aged 55 to 85, in no order. Hazards are lognormal, and 19 in 20 lie between 0.5 and 2."""
    random = np.random.default_rng(seed)
    age = random.uniform(55, 86, size) if fractional else random.integers(55, 86, size)
    return People(age, random.lognormal(0, 0.35, size))


def households(size: int) -> Households:
    random = np.random.default_rng(2)
    return Households(random.lognormal(0, 0.35, size), random.uniform(1.2, 6, size), random.uniform(0.2, 0.8, size))


def monthly_discount() -> Array:
    """To the end of each month, for as long as anybody in `people` can live, and a year more."""
    return np.asarray(CURVE.discount(np.arange(1, 12 * 66 + 1) / 12))


def retiree_survival() -> Array:
    return np.concatenate([[1.0], np.cumprod(1 - RETIREES.q[AGE - RETIREES.start_age :])])
