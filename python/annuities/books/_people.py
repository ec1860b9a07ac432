"""Each row's ages and life tables."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import Any, TypeAlias

import numpy as np

from annuities._base import checks
from annuities._base.batch import Window
from annuities._frames.errors import listed
from annuities.books._columns import Column, Room, Terms, any_of, extremes, first_given, is_blank
from annuities.books._problems import Problems, failures, grouped
from annuities.mortality._improvement import GenerationalTable
from annuities.mortality._ssa import SEXES, ssa_cohort
from annuities.mortality._table import LifeTable
from annuity_core._common.calendar import years_and_ages
from annuity_core._common.lookups import by_numbers

Table: TypeAlias = LifeTable | GenerationalTable
#: One table for all; tables by sex or by the name in a `table` column; or a function of sex and year of birth.
Tables: TypeAlias = Table | Mapping[str, Table] | Callable[[str, int], LifeTable]

_SIGNS_OF_LIFE = ("age", "born", "birth_date", "sex", "table")
_as_bits = struct.Struct("6d").pack
_ssa_cohort = lru_cache(maxsize=None)(ssa_cohort)  # there are under 400, and they cannot change


@dataclass(frozen=True)
class People:
    """One life for each row. `table` holds places in the book's list of tables, and is negative for nobody."""

    table: Column
    age: Column
    hazard: Column


def depends_on_birth(tables: Tables) -> bool:
    listed_tables = tables.values() if isinstance(tables, Mapping) else [tables]
    return not all(isinstance(table, LifeTable) for table in listed_tables)


def _years_and_ages(births: Column, dates: Column, room: Room) -> tuple[Column, Column]:
    shape = (room.size,) if isinstance(births, np.ndarray) or isinstance(dates, np.ndarray) else ()
    years, ages = (room.column(), room.column()) if shape else (np.empty(1), np.empty(1))
    years_and_ages(births, dates, Window(shape, slice(0, years.size)), years, ages)
    return (years, ages) if shape else (float(years[0]), float(ages[0]))


def calendar_years(days: Column, room: Room) -> Column:
    return days if is_blank(days) else _years_and_ages(days, math.nan, room)[0]


def _ages_and_births(terms: Terms, prefix: str, present: Any, room: Room, problems: Problems) -> tuple[Column, Column]:
    """Either follows from the other and the year. NaN is a year of birth that nothing gives."""
    given, birth_date, born = (terms[prefix + name] for name in ("age", "birth_date", "born"))
    implied = math.nan if is_blank(born) else terms["year"] - born
    if not is_blank(birth_date):
        dated_born, exact = _years_and_ages(birth_date, terms["date"], room)
        implied = exact if is_blank(implied) else np.where(np.isnan(birth_date), implied, exact)
        born = first_given(dated_born, born)
    age = first_given(given, implied)
    advice = f"give it, or {prefix}born and year, or {prefix}birth_date and date"
    problems.refuse(present & np.isnan(age), f"{prefix}age", f"{prefix}age is missing: {advice}")
    if is_blank(given):
        return age, born
    implied = first_given(implied, terms["year"] - born)  # too rough to give an age, but enough to check one
    clash = f"{prefix}age is more than a year from what the birth and the date or year of the row imply"
    problems.refuse(not is_blank(implied) and np.abs(given - implied) > 1, f"{prefix}age", clash)
    return age, first_given(born, terms["year"] - np.floor(age))


def _table(tables: Tables, name: float, sex: float, born: float) -> LifeTable:
    """Raises ValueError with the field at fault, if it is known, as its second argument."""
    if tables is ssa_cohort and not math.isnan(sex + born):
        return _ssa_cohort(SEXES[int(sex)], int(born))
    if isinstance(tables, Mapping) and not math.isnan(name):
        tables = list(tables.values())[int(name)]
    if math.isnan(sex) and not isinstance(tables, Table):
        raise ValueError("{prefix}sex is missing, but the life table depends on it", "sex")
    if isinstance(tables, Mapping):
        if SEXES[int(sex)] not in tables:
            raise ValueError(f"there is no table for {SEXES[int(sex)]!r}, only for {listed(tables)}", "sex")
        tables = tables[SEXES[int(sex)]]
    if isinstance(tables, LifeTable):
        return tables
    if math.isnan(born):
        raise ValueError("the year of birth is unknown: give {prefix}born, year or date", "born")
    if isinstance(tables, GenerationalTable):
        return tables.cohort(int(born))
    table = tables(SEXES[int(sex)], int(born))
    checks.instance("what the table function returns", table, LifeTable)
    return table


def _shifted(table: LifeTable, years: float) -> LifeTable:
    try:
        return table.shifted(int(years)) if years else table
    except ValueError as error:
        raise ValueError("{prefix}age_shift" + str(error).removeprefix("years"), "age_shift") from None


def _check_ages(people: People, tables: list[LifeTable], prefix: str, problems: Problems) -> None:
    youngest, oldest = extremes(people.age)
    if all(table.start_age <= youngest and oldest < table._age_limit for table in tables):
        return
    numbers, ages = (np.broadcast_to(column, problems.bad.shape) for column in (people.table, people.age))
    first, limit = (
        np.array([*(getattr(each, name) for each in tables), np.nan]) for name in ("start_age", "_age_limit")
    )
    places = np.maximum(numbers, -1).astype(np.intp)
    for rows in grouped(np.flatnonzero(((ages < first[places]) | (ages >= limit[places])) & ~problems.bad), numbers):
        for age, reason in failures(tables[int(numbers[rows[0]])]._checked_age, np.unique(ages[rows])):
            problems.add(rows[ages[rows] == age], f"{prefix}age", prefix + reason)


class Census:
    """Finds the people of a chunk, and keeps one list of their `tables`."""

    def __init__(self, source: Tables, room: Room) -> None:
        self.tables: list[LifeTable] = []
        self._source, self._room = source, room
        # By the bits of a row's keys, among which NaN is usual: a place in `tables`, or the reason why there is none.
        self._places: dict[bytes, int] = {}
        self._reasons: list[ValueError] = []

    def _place(self, keys: list[Column], row: int) -> int:
        """Negative places count the reasons, from -2."""
        own = [key if isinstance(key, float) else key.item(row) for key in keys]
        is_present, name, sex, born, shift, scale = own
        if (bits := _as_bits(*own)) not in self._places:
            try:
                table = _shifted(_table(self._source, name, sex, born), shift)
                self.tables.append(table if scale == 1 else table.scaled(scale))
                self._places[bits] = len(self.tables) - 1 if is_present else -1
            except ValueError as error:
                self._reasons.append(error)
                self._places[bits] = -1 - len(self._reasons)
        return self._places[bits]

    def find(self, terms: Terms, prefix: str, problems: Problems) -> People:
        """The buyers, or with the `prefix` "spouse_", their spouses."""
        signs = [terms[prefix + sign] for sign in _SIGNS_OF_LIFE if prefix and not is_blank(terms[prefix + sign])]
        present = ~reduce(np.logical_and, map(np.isnan, signs)) if signs else not prefix
        if not (any_of(present) and self._room.size):
            return People(-1.0, math.nan, 1.0)
        age, born = _ages_and_births(terms, prefix, present, self._room, problems)
        keys = [
            present * 1.0 if isinstance(self._source, LifeTable) else 1.0,  # otherwise the absent lack a sex or a birth
            terms[f"{prefix}table"] if isinstance(self._source, Mapping) else math.nan,
            math.nan if isinstance(self._source, Table) else terms[f"{prefix}sex"],
            born if depends_on_birth(self._source) else math.nan,
            terms[f"{prefix}age_shift"],
            terms[f"{prefix}mortality_scale"],
        ]
        places: Column
        if columns := [key for key in keys if isinstance(key, np.ndarray)]:
            by_numbers(columns, partial(self._place, keys), places := self._room.column())
        else:
            places = self._place(keys, 0) * 1.0
        if self._reasons and any_of(lacking := present & (places < -1)):
            every_place = np.broadcast_to(places, self._room.size)
            for rows in grouped(np.flatnonzero(lacking & ~problems.bad), every_place):
                reason, *field = self._reasons[-2 - int(every_place[rows[0]])].args
                problems.add(rows, "".join(prefix + name for name in field), reason.replace("{prefix}", prefix))
        people = People(places, age, terms[f"{prefix}hazard"])
        _check_ages(people, self.tables, prefix, problems)
        return people
