"""Mortality that improves with the calendar year."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.checks import MAX_YEARS, Array, Broadcast
from annuities._base.source import Sourced, with_step
from annuities._base.value import Value
from annuities.mortality._table import LifeTable

_Integers = np.ndarray[Any, np.dtype[np.int64]]


def calendar_year(name: str, year: object) -> int:
    return checks.whole(name, year, least=1000, most=3000, hint="it is a calendar year")


class ImprovementScale(Sourced):
    """Annual rates of fall in q, as decimals: one for each age from `start_age`, or a matrix of ages by years.

    A matrix needs `start_year`, the year of its first column. As in the Society of Actuaries' MP scales, the rate of
    a year is the fall from the year before. The last year's rates hold for all later years, and the youngest and
    oldest ages' rates hold for the ages beyond them.

    >>> ImprovementScale([[0.02, 0.01], [0.015, 0.01]], start_age=65, start_year=2020)
    <ImprovementScale: ages 65-66, years 2020-2021>
    """

    _fields = ("rates", "start_age", "start_year", "name")
    rates: Array
    start_age: int
    start_year: int | None
    name: str

    def __init__(self, rates: Broadcast, start_age: int = 0, start_year: int | None = None, *, name: str = "") -> None:
        checks.instance("name", name, str)
        falls = np.array(checks.numbers("rates", rates, above=-1, below=1, hint="use decimals, not percent"), float)
        if falls.ndim not in (1, 2) or falls.size == 0:
            raise ValueError(f"rates has shape {falls.shape}, but must be one rate per age, or ages by years")
        if (falls.ndim == 2) != (start_year is not None):
            raise ValueError("start_year goes with rates by age and year: give both a matrix and its year, or neither")
        falls.flags.writeable = False
        self._set(
            rates=falls,
            start_age=checks.whole("start_age", start_age, least=0, below=MAX_YEARS),
            start_year=None if start_year is None else calendar_year("start_year", start_year),
            name=name,
        )

    def _log_level(self, ages: _Integers, years: _Integers | int) -> Array:
        """The log of q, up to a constant for each age. Years run from the one before `start_year`."""
        steps = np.log1p(-self.rates[np.clip(ages - self.start_age, 0, len(self.rates) - 1)])
        if self.start_year is None:
            return steps * years
        elapsed = years - self.start_year + 1
        listed = np.minimum(elapsed, steps.shape[1])
        totals = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
        level: Array = totals[np.arange(ages.size), listed] + (elapsed - listed) * steps[:, -1]
        return level

    def __repr__(self) -> str:
        name = f"{self.name}, " if self.name else ""
        years = f", years {self.start_year}-{self.start_year + self.rates.shape[1] - 1}" if self.start_year else ""
        return f"<ImprovementScale: {name}ages {self.start_age}-{self.start_age + len(self.rates) - 1}{years}>"


class GenerationalTable(Value):
    """The `base` table of `base_year`, carried to other years by `scale`. `Life` gives each person their `cohort`.

    q(x, year) is q(x, base_year) times 1 - rate for each year in between. A closing q of 1 stays 1.

    >>> base = LifeTable([0.1, 0.2, 1.0], start_age=90)
    >>> GenerationalTable(base, ImprovementScale([0.01]), base_year=2020).cohort(born=1931).q
    array([0.099  , 0.19602, 1.     ])
    """

    _fields = ("base", "scale", "base_year")
    base: LifeTable
    scale: ImprovementScale
    base_year: int

    def __init__(self, base: LifeTable, scale: ImprovementScale, base_year: int) -> None:
        checks.instance("base", base, LifeTable)
        checks.instance("scale", scale, ImprovementScale)
        self._set(base=base, scale=scale)
        self._set(base_year=self._checked_year("base_year", base_year))

    def period(self, year: int) -> LifeTable:
        """The death probabilities of one calendar year."""
        year = self._checked_year("year", year)
        return self._projected(self.base.ages, year, f"year {year}")

    def cohort(self, born: int) -> LifeTable:
        """q(x, born + x), from the first age whose year the scale covers."""
        born = calendar_year("born", born)
        ages = self.base.ages[born + self.base.ages >= self._first_year]
        if not ages.size:
            raise ValueError(f"born is {born}, but that cohort leaves the table before the scale's first year")
        return self._projected(ages, born + ages, f"born {born}")

    @property
    def _first_year(self) -> int:
        return 0 if self.scale.start_year is None else self.scale.start_year - 1

    def _checked_year(self, name: str, year: object) -> int:
        hint = "the scale has no rates for earlier years"
        return checks.whole(name, calendar_year(name, year), least=self._first_year, hint=hint)

    def _projected(self, ages: _Integers, years: _Integers | int, label: str) -> LifeTable:
        q = self.base.q[ages - self.base.start_age]
        change = self.scale._log_level(ages, years) - self.scale._log_level(ages, self.base_year)
        projected = np.where(q == 1, 1, np.minimum(q * np.exp(np.minimum(change, 700)), 1))  # exp overflows at 710
        name = ", ".join(filter(None, [self.base.name, self.scale.name, label]))
        step = f"projected from {self.base_year} by {'{}' if self.scale.source else 'a scale'}, {label}"
        source = with_step(self.base.source, step, self.scale.source)
        return self.base._derived(source, q=projected, start_age=int(ages[0]), name=name)
