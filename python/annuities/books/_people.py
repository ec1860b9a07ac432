"""Each row's ages and life tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.batch import Window
from annuities._base.checks import Array
from annuities._frames.errors import listed
from annuities.books._columns import Column, Terms, at, first_given, is_blank
from annuities.books._problems import Problems, Rows, failures, grouped
from annuities.mortality._improvement import GenerationalTable
from annuities.mortality._ssa import SEXES, ssa_cohort
from annuities.mortality._table import LifeTable
from annuity_core._common.calendar import years_and_ages

Table: TypeAlias = LifeTable | GenerationalTable
#: One table for all; tables by sex or by the name in a `table` column; or a function of sex and year of birth.
Tables: TypeAlias = Table | Mapping[str, Table] | Callable[[str, int], LifeTable]

_SIGNS_OF_LIFE = ("age", "born", "birth_date", "sex", "table")
_MOST_COUNTED = 1 << 20
_ssa_cohort = lru_cache(maxsize=None)(ssa_cohort)  # there are under 400, and they cannot change


@dataclass(frozen=True)
class People:
    """One life for each row. `table` holds places in the book's list of tables, and -1 where there is nobody."""

    table: Column
    age: Column
    hazard: Column


def depends_on_birth(tables: Tables) -> bool:
    listed_tables = tables.values() if isinstance(tables, Mapping) else [tables]
    return not all(isinstance(table, LifeTable) for table in listed_tables)


def _years_and_ages(births: Column, dates: Column) -> tuple[Column, Column]:
    shape = np.shape(births) or np.shape(dates)
    years, ages = np.empty(shape or 1), np.empty(shape or 1)
    years_and_ages(births, dates, Window(shape, slice(0, years.size)), years, ages)
    return (years, ages) if shape else (float(years[0]), float(ages[0]))


def calendar_years(days: Column) -> Column:
    return days if is_blank(days) else _years_and_ages(days, math.nan)[0]


def _ages_and_births(terms: Terms, prefix: str, present: Any, problems: Problems) -> tuple[Column, Column]:
    """Either follows from the other and the year. NaN is a year of birth that nothing gives."""
    given, birth_date, born = (terms[prefix + name] for name in ("age", "birth_date", "born"))
    implied = math.nan if is_blank(born) else terms["year"] - born
    if not is_blank(birth_date):
        dated_born, exact = _years_and_ages(birth_date, terms["date"])
        implied = exact if is_blank(implied) else np.where(np.isnan(birth_date), implied, exact)
        born = first_given(dated_born, born)
    age = first_given(given, implied)
    advice = f"give it, or {prefix}born and year, or {prefix}birth_date and date"
    problems.refuse(present & np.isnan(age), f"{prefix}age", f"{prefix}age is missing: {advice}")
    if is_blank(given):
        return age, born
    clash = f"{prefix}age is more than a year from what the birth and the date or year of the row imply"
    problems.refuse(not is_blank(implied) and np.abs(given - implied) > 1, f"{prefix}age", clash)
    return age, first_given(born, terms["year"] - np.floor(age))


def _table(tables: Tables, prefix: str, name: float, sex: float, born: float) -> LifeTable:
    """Raises ValueError with the field at fault, if it is known, as its second argument."""
    if isinstance(tables, Mapping) and not math.isnan(name):
        tables = list(tables.values())[int(name)]
    if math.isnan(sex) and not isinstance(tables, Table):
        raise ValueError(f"{prefix}sex is missing, but the life table depends on it", "sex")
    if isinstance(tables, Mapping):
        if SEXES[int(sex)] not in tables:
            raise ValueError(f"there is no table for {SEXES[int(sex)]!r}, only for {listed(tables)}", "sex")
        tables = tables[SEXES[int(sex)]]
    if isinstance(tables, LifeTable):
        return tables
    if math.isnan(born):
        raise ValueError(f"the year of birth is unknown: give {prefix}born, year or date", "born")
    if isinstance(tables, GenerationalTable):
        return tables.cohort(int(born))
    table = (_ssa_cohort if tables is ssa_cohort else tables)(SEXES[int(sex)], int(born))
    checks.instance("what the table function returns", table, LifeTable)
    return table


def _levels(key: Array, is_whole: bool) -> tuple[Any, list[float]]:
    """A number for each row, and the value that each number stands for. Arithmetic is far quicker than hashing."""
    if is_whole and (low := float(np.fmin.reduce(key))) + 1000 > (high := float(np.fmax.reduce(key))):
        return np.fmax(key - (low - 1), 0), [math.nan, *range(int(low), int(high) + 1)]
    numbers, values = pd.factorize(key, use_na_sentinel=False)
    return numbers, values.tolist()


def _kinds(keys: list[Column], whole: int) -> tuple[Rows, dict[int, list[float]]]:
    """A number for each row, and the keys that each stands for. The first `whole` keys are whole numbers or NaN."""
    levels = [
        _levels(key, place < whole) if isinstance(key, np.ndarray) else (0, [key]) for place, key in enumerate(keys)
    ]
    varying = [(numbers, len(values)) for numbers, values in levels if isinstance(numbers, np.ndarray)]
    codes = reduce(lambda code, key: code * key[1] + key[0], varying[1:], varying[0][0] if varying else 0)
    kinds = np.asarray(codes, np.intp)
    if math.prod(size for _, size in varying) <= _MOST_COUNTED:
        found = {code: code for code in np.flatnonzero(np.bincount(kinds.ravel())).tolist()}
    else:
        kinds, distinct = pd.factorize(kinds)
        found = dict(enumerate(distinct.tolist()))

    def keys_of(code: int) -> Iterator[float]:
        for _, values in reversed(levels):
            code, number = divmod(code, len(values))
            yield values[number]

    return kinds, {kind: [*keys_of(code)][::-1] for kind, code in found.items()}


def _check_ages(people: People, tables: list[LifeTable], prefix: str, problems: Problems) -> None:
    youngest, oldest = (extreme.reduce(people.age, axis=None) for extreme in (np.fmin, np.fmax))
    if all(table.start_age <= youngest and oldest < table._age_limit for table in tables):
        return
    numbers, ages = (np.broadcast_to(column, problems.bad.shape) for column in (people.table, people.age))
    first, limit = (
        np.array([*(getattr(each, name) for each in tables), np.nan]) for name in ("start_age", "_age_limit")
    )
    outside = (ages < first[numbers.astype(np.intp)]) | (ages >= limit[numbers.astype(np.intp)])
    for rows in grouped(np.flatnonzero(outside), numbers):
        for age, reason in failures(tables[int(numbers[rows[0]])]._checked_age, np.unique(ages[rows])):
            problems.add(rows[ages[rows] == age], f"{prefix}age", prefix + reason)


class Census:
    """Finds the people of a chunk, and keeps one list of their `tables`."""

    def __init__(self, source: Tables) -> None:
        self.tables: list[LifeTable] = []
        self._source, self._places = source, dict[str, int]()

    def _place(self, prefix: str, name: float, sex: float, born: float, shift: float, scale: float) -> int:
        if (key := f"{name:g} {sex:g} {born:g} {shift:g} {scale!r}") not in self._places:
            table = _table(self._source, prefix, name, sex, born)
            table = table.shifted(int(shift)) if shift else table
            self.tables.append(table if scale == 1 else table.scaled(scale))
            self._places[key] = len(self.tables) - 1
        return self._places[key]

    def find(self, terms: Terms, prefix: str, problems: Problems) -> People:
        """The buyers, or with the `prefix` "spouse_", their spouses."""
        signs = [terms[prefix + sign] for sign in _SIGNS_OF_LIFE if prefix and not is_blank(terms[prefix + sign])]
        present = ~reduce(np.logical_and, map(np.isnan, signs)) if signs else np.bool_(not prefix)
        if not (present.any() and problems.bad.size):
            return People(-1.0, math.nan, 1.0)
        age, born = _ages_and_births(terms, prefix, present, problems)
        present = present & ~problems.bad if problems.bad.any() else present
        keys = [
            float(present.all()) if present.all() or not present.any() else present.astype(np.float64),
            terms[f"{prefix}table"] if isinstance(self._source, Mapping) else math.nan,
            math.nan if isinstance(self._source, Table) else terms[f"{prefix}sex"],
            born if depends_on_birth(self._source) else math.nan,
            terms[f"{prefix}age_shift"],
            terms[f"{prefix}mortality_scale"],
        ]
        kinds, keys_by_kind = _kinds([at(key, 0) for key in keys] if problems.bad.size == 1 else keys, whole=5)
        places = np.full(max(keys_by_kind) + 1, -1.0)
        for kind, (is_present, *key) in keys_by_kind.items():
            try:
                places[kind] = self._place(prefix, *key) if is_present else -1
            except ValueError as error:
                rows = np.flatnonzero(np.broadcast_to(kinds == kind, problems.bad.shape))
                problems.add(rows, "".join(prefix + field for field in error.args[1:]), error.args[0])
        people = People(places.take(kinds) if kinds.ndim else float(places[kinds]), age, terms[f"{prefix}hazard"])
        _check_ages(people, self.tables, prefix, problems)
        return people
