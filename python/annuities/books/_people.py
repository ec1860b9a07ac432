"""Each row's ages and life tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array
from annuities._frames.errors import listed
from annuities.books._problems import Problems, Rows, failures, grouped
from annuities.mortality._ssa import SEXES
from annuities.mortality._table import LifeTable

#: One table for all; tables by sex or by the name in a `table` column; or a function of sex and year of birth.
Tables: TypeAlias = LifeTable | Mapping[str, LifeTable] | Callable[[str, int], LifeTable]
#: Each field's floats.
Terms: TypeAlias = dict[str, Array]

_SIGNS_OF_LIFE = ("age", "born", "birth_date", "sex", "table")


@dataclass(frozen=True)
class People:
    """One life for each row. `table` holds places in `tables`, and -1 where there is nobody."""

    tables: list[LifeTable]
    table: Rows
    age: Array
    hazard: Array


def calendar_years(days: Array) -> Array:
    years = np.full(len(days), np.nan)
    known = ~np.isnan(days)
    years[known] = days[known].astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970
    return years


def exact_ages(birth_days: Array, days: Array) -> Array:
    """Whole years, and the share gone by of the year from one birthday to the next. 29 February's is on 1 March."""
    births, dates = birth_days.astype("datetime64[D]"), days.astype("datetime64[D]")
    months = births.astype("datetime64[M]")

    def birthday(age: Any) -> Any:
        return (months + 12 * age).astype("datetime64[D]") + (births - months.astype("datetime64[D]"))

    whole = (dates.astype("datetime64[Y]") - births.astype("datetime64[Y]")).astype(np.int64)
    whole -= birthday(whole) > dates
    ages: Array = whole + (dates - birthday(whole)) / (birthday(whole + 1) - birthday(whole))
    return ages


def first_given(*columns: Array) -> Array:
    chosen = columns[0]
    for column in columns[1:]:
        chosen = np.where(np.isnan(chosen), column, chosen)
    return chosen


def _ages_and_births(terms: Terms, prefix: str, present: Any, problems: Problems) -> tuple[Array, Array]:
    """Either follows from the other and the year. NaN is a year of birth that nothing gives."""
    given, birth_date = terms[f"{prefix}age"], terms[f"{prefix}birth_date"]
    born = first_given(calendar_years(birth_date), terms[f"{prefix}born"])
    implied = np.where(np.isnan(birth_date), terms["year"] - born, np.nan)
    dated = ~np.isnan(birth_date + terms["date"])
    implied[dated] = exact_ages(birth_date[dated], terms["date"][dated])
    age = first_given(given, implied)
    advice = f"give it, or {prefix}born and year, or {prefix}birth_date and date"
    problems.require(~(present & np.isnan(age)), f"{prefix}age", f"{prefix}age is missing: {advice}")
    clash = f"{prefix}age is more than a year from what the birth and the date or year of the row imply"
    problems.require(~(np.abs(given - implied) > 1), f"{prefix}age", clash)
    return age, first_given(born, terms["year"] - np.floor(age))


def _table(tables: Tables, prefix: str, name: float, sex: float, born: float) -> LifeTable:
    """Raises ValueError with the field at fault, if it is known, as its second argument."""
    if isinstance(tables, LifeTable):
        return tables
    if isinstance(tables, Mapping) and not np.isnan(name):
        return list(tables.values())[int(name)]
    if np.isnan(sex):
        raise ValueError(f"{prefix}sex is missing, but the life table depends on it", "sex")
    if isinstance(tables, Mapping):
        if SEXES[int(sex)] not in tables:
            raise ValueError(f"there is no table for {SEXES[int(sex)]!r}, only for {listed(tables)}", "sex")
        return tables[SEXES[int(sex)]]
    if np.isnan(born):
        raise ValueError(f"the year of birth is unknown: give {prefix}born, year or date", "born")
    try:
        table = tables(SEXES[int(sex)], int(born))
    except ValueError as error:
        raise ValueError(str(error), "") from None
    checks.instance("what the table function returns", table, LifeTable)
    return table


def find_people(terms: Terms, prefix: str, tables: Tables, problems: Problems) -> People:
    """The buyers, or with the `prefix` "spouse_", their spouses."""
    present = np.full(len(problems.bad), not prefix)
    for sign in _SIGNS_OF_LIFE:
        present |= ~np.isnan(terms[prefix + sign])
    age, born = _ages_and_births(terms, prefix, present, problems)
    name, sex = terms[f"{prefix}table"], terms[f"{prefix}sex"]
    keys = () if isinstance(tables, LifeTable) else (name, sex) if isinstance(tables, Mapping) else (sex, born)
    people = People([], np.full(len(age), -1), age, terms[f"{prefix}hazard"])
    for rows in grouped(np.flatnonzero(present & ~problems.bad), *keys):
        try:
            table = _table(tables, prefix, name[rows[0]], sex[rows[0]], born[rows[0]])
        except ValueError as error:
            problems.add(rows, error.args[1] and prefix + error.args[1], error.args[0])
            continue
        people.table[rows] = len(people.tables)
        people.tables.append(table)
        for outside, reason in failures(table._checked_age, np.unique(age[rows])):
            problems.add(rows[age[rows] == outside], f"{prefix}age", prefix + reason)
    return people
