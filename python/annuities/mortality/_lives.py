"""The people on whose survival a contract depends."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import Broadcast, Numbers
from annuities._base.value import Value
from annuities.mortality._table import LifeTable, checked_hazard


class Life(Value):
    """A person of `age` on `table`, or a batch of people if `age` or `hazard` is an array.

    `hazard` raises each one-year survival probability to that power. Arrays of over 100,000 elements are viewed,
    not copied: leave them unchanged while the Life is in use.
    """

    _fields = ("table", "age", "hazard")
    table: LifeTable
    age: Numbers
    hazard: Numbers
    _terms: tuple[Any, ...]

    def __init__(self, table: LifeTable, age: Broadcast, hazard: Broadcast = 1.0) -> None:
        checks.instance("table", table, LifeTable)
        self._set_broadcast(age=(age, table._checked_age(age)), hazard=(hazard, checked_hazard(hazard)))
        self._set(table=table, _terms=((table._packed, self.age, self.hazard),))

    def survival(self, years: Broadcast) -> Broadcast:
        """The chance of being alive `years` from now."""
        given = self.__getstate__()
        return self.table.survival(given["age"], years, given["hazard"])

    def life_expectancy(self, *, curtate: bool = False) -> Broadcast:
        """Expected years of life left; with `curtate`, whole years only."""
        given = self.__getstate__()
        return self.table.life_expectancy(given["age"], given["hazard"], curtate=curtate)


class Couple(Value):
    """Two independent lives. A contingent contract pays `first` in full."""

    _fields = ("first", "second")
    first: Life
    second: Life
    _terms: tuple[Any, ...]

    def __init__(self, first: Life, second: Life) -> None:
        checks.instance("first", first, Life)
        checks.instance("second", second, Life)
        spouses = {"first": first, "second": second}.items()
        self._set(
            first=first,
            second=second,
            _terms=first._terms + second._terms,
            _arrays={f"{who}.{name}": array for who, life in spouses for name, array in life._arrays.items()},
            _indexes={f"{who}.{name}": index for who, life in spouses for name, index in life._indexes.items()},
        )

    def survival(self, years: Broadcast, *, both: bool = False) -> Broadcast:
        """The chance that at least one, or `both`, is alive `years` from now."""
        batch = Batch(lives=self)
        batch.add("years", years, checks.as_numbers("years", years))
        first, second = (np.asarray(life.survival(years)) for life in members(self))
        return batch.result(np.ravel(first * second if checks.flag("both", both) else first + second - first * second))


def members(lives: Life | Couple) -> tuple[Life, ...]:
    return (lives,) if isinstance(lives, Life) else (lives.first, lives.second)
