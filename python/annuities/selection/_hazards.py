"""Proportional hazards, rescaled so that the population's mortality is that of a life table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from annuities._base import checks
from annuities._base.checks import Array
from annuities._base.value import Value
from annuities._frames.cells import SEX, YES_OR_NO, as_word
from annuities._frames.rows import Rows
from annuities.selection._cohort import Ages
from annuities.selection._people import plain

#: Beyond this ratio to the average person, a coefficient is far likelier to be in the wrong units than meant.
_LARGEST_RATIO = 1000
_CODE = re.compile(r"0*(\d+)(?:\.0)?")


def _checked_effect(column: str, effect: object) -> float | Mapping[str, float]:
    name = f"coefficients[{column!r}]"
    if not isinstance(effect, Mapping):
        return checks.number(name, effect)
    return MappingProxyType({plain(key): checks.number(f"{name}[{key!r}]", each) for key, each in effect.items()})


def _with_derived(people: pd.DataFrame) -> pd.DataFrame:
    family = people["earnings"] + people["spouse_earnings"]
    derived = {
        "log_family_earnings": np.log(family),
        "log_earnings_per_adult": np.log(family / (1 + people["married"])),
    }
    return people.assign(**{name: values for name, values in derived.items() if name not in people})


def category_of(column: str, cell: object) -> str:
    """What all spellings of one category share, as `Yes` and `True` do, or `07` and `7.0`."""
    word = plain(as_word(SEX if column == "sex" else YES_OR_NO, cell))
    return str(as_word(YES_OR_NO, code[1])) if (code := _CODE.fullmatch(word)) else word


def _categorical(people: Rows, column: str, effects: Mapping[str, float]) -> Array:
    codes, cells = pd.factorize(people.complete(column))
    present = [category_of(column, cell) for cell in cells]
    if unknown := [name for name in effects if category_of(column, name) not in present]:
        known = ", ".join(sorted(set(map(plain, cells)))[:20])
        raise ValueError(f"nobody has {column} {min(unknown)!r}: its categories are {known}")
    by_category = {category_of(column, name): effect for name, effect in effects.items()}
    own = [effects.get(plain(cell), by_category.get(category_of(column, cell), 0.0)) for cell in cells]
    values: Array = np.array(own)[codes]
    return values


class ProportionalHazards(Value):
    """How covariates multiply the force of mortality: the log hazard ratio is the sum of their effects.

    coefficients: for each column, a number that multiplies it, or a mapping from categories to effects, in which a
        category left out has none. `log_family_earnings` and `log_earnings_per_adult` are there without being given.
    converge: two ages between which log hazard ratios shrink linearly to 0. By default they last for life.

    A column `hazard` in the data multiplies the result. Only ratios matter, as a life table sets the level.

    >>> ProportionalHazards({"log_family_earnings": -0.4, "education": {"college": -0.2}})
    ProportionalHazards(coefficients={'log_family_earnings': -0.4, 'education': {'college': -0.2}})
    """

    _fields = ("coefficients", "converge")
    _effects: Mapping[str, float | Mapping[str, float]]
    converge: tuple[float, float] | None

    def __init__(
        self, coefficients: Mapping[str, Any] | None = None, converge: tuple[float, float] | None = None
    ) -> None:
        given = {} if coefficients is None else coefficients
        checks.instance("coefficients", given, Mapping)
        ages = None if converge is None else tuple(checks.vector("converge", converge, least=0).tolist())
        if ages is not None and (len(ages) != 2 or ages[0] >= ages[1]):
            raise ValueError(f"converge is {converge!r}, but must be two ages, the lower first")
        self._set(_effects={column: _checked_effect(column, effect) for column, effect in given.items()}, converge=ages)

    @property
    def coefficients(self) -> dict[str, Any]:
        """A copy of the effects, by column."""
        return {column: dict(each) if isinstance(each, Mapping) else each for column, each in self._effects.items()}

    def _key(self) -> tuple[object, ...]:
        effects = self._effects.items()
        return frozenset((c, frozenset(e.items()) if isinstance(e, Mapping) else e) for c, e in effects), self.converge

    def _log_ratios(self, people: pd.DataFrame) -> Array:
        """The log hazard ratio of each of the checked `people`, before any convergence."""
        rows = Rows.of("people", _with_derived(people))
        total: Array = np.log(people["hazard"].to_numpy())
        for column, effect in self._effects.items():
            rows.cells(column, ", which has a coefficient")
            if isinstance(effect, Mapping):
                total += _categorical(rows, column, effect)
            else:
                total += effect * rows.numbers(column, truths=True)
        total -= np.average(total, weights=people["weight"])
        extreme = int(np.argmax(np.abs(total)))
        if not abs(total[extreme]) <= np.log(_LARGEST_RATIO):
            raise ValueError(
                f"the log hazard ratio in {rows.place(extreme)} is {total[extreme]:.3g}, "
                f"over {_LARGEST_RATIO:,}-fold from the average: are the coefficients in the units of their columns?"
            )
        return total

    def _persistence(self, ages: Ages) -> Array:
        """The share of the log hazard ratio that is left at each age."""
        return np.ones(ages.size) if self.converge is None else np.interp(ages, self.converge, [1.0, 0.0])


def _baseline_force(ratios: Array, shares: Array, q: float) -> float:
    """The force at which a share `q` of people die in a year, when each has it times their own ratio."""
    if q == 0:
        return 0.0
    force, mean = float(-np.log1p(-q)), float(shares @ ratios)

    def excess_deaths(multiple: float) -> float:
        # The rarer of death and survival is counted, as rounding would swamp a change in the other.
        if q < 0.5:
            return float(shares @ -np.expm1(-multiple * force * ratios) / q - 1)
        return float(1 - shares @ np.exp(-multiple * force * ratios) / (1 - q))

    # Deaths are concave in the force, so the root lies between the forces that suit the mean ratio and the least.
    # The bracket is a little wider, as the two meet where everybody is alike.
    return force * float(brentq(excess_deaths, 0.99 / mean, 1.01 / ratios.min(), xtol=1e-300, rtol=1e-13))


def rescaled_survival(log_ratios: Array, persistence: Array, weights: Array, q: Array) -> Array:
    """People x ages survival probabilities, whose average over those still alive is 1 - q at every age."""
    survival = np.empty((q.size, weights.size))
    shares = weights / weights.sum()
    for age in range(q.size):
        ratios = np.exp(persistence[age] * log_ratios)
        survival[age] = np.exp(-_baseline_force(ratios, shares, q[age]) * ratios)
        shares = shares * survival[age] / (1 - q[age])
    return survival.T
