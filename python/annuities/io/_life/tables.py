"""Life tables from files."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array
from annuities._base.kernel_calls import warn
from annuities._base.source import Source
from annuities._frames.errors import ReadError, listed, located
from annuities.io._grid import Readable, SourceFile
from annuities.io._labels import UNITS
from annuities.io._life import choosing, soa, xtbml
from annuities.io._life.facets import MEASURES, Period, period_of
from annuities.io._life.layouts import series_in
from annuities.io._life.probabilities import death_probabilities
from annuities.io._life.series import Series
from annuities.mortality._select import SelectTable
from annuities.mortality._table import LifeTable, with_step

#: The share of a cohort that may outlive a file's last year without a warning.
_NEGLIGIBLE = 0.001


@dataclass(frozen=True)
class TableFile:
    """A file of rates by age, parsed once. `select` has the first age at selection and the select rates."""

    name: str
    origin: Source
    series: list[Series]
    select: tuple[int, Array] | None = None

    def source(self, series: Series, unit: str, conversions: tuple[str, ...]) -> Source:
        sheet = series.sheet or self.origin.sheet
        return Source(self.origin.file, sheet, series.heading or series.label, unit, conversions)

    def narrowed(self, sex: str | None, column: str | None) -> list[Series]:
        found = self.series if sex is None else choosing.with_sex(self.name, self.series, choosing.as_sex(sex))
        return found if column is None else choosing.with_label(self.name, found, "column", column)

    def table(
        self,
        sex: str | None = None,
        year: int | str | None = None,
        born: int | str | None = None,
        column: str | None = None,
        *,
        selected_at: int | None = None,
        measure: str | None = None,
        unit: str | None = None,
        fractional: str = "udd",
    ) -> LifeTable:
        """The arguments are those of `read_life_table`."""
        checks.choice("measure", measure, (None, *MEASURES))
        checks.choice("unit", unit, (None, *UNITS))
        checks.choice("fractional", fractional, ("udd", "constant_force"))
        if year is not None and born is not None:
            raise ValueError("year and born are both given: year= chooses a period table, and born= a cohort's")
        if selected_at is not None:
            if any(other is not None for other in (year, born, measure, unit)):
                raise ValueError("selected_at chooses the table by itself: leave year, born, measure and unit out")
            with located(self.name):
                return self.select_table(sex, fractional).selected_at(selected_at)
        if self.select and (column is None or str(column).strip().lower() == "select"):
            start, rates = self.select
            ages = listed((start + np.flatnonzero(~np.isnan(rates[:, 0]))).tolist())
            raise ReadError(f"{self.name} has select rates: pass selected_at= with one of {ages}, or column='ultimate'")
        found = choosing.most_direct(self.narrowed(sex, column), measure)
        if measure is None and all(one.facets.measure == "improvement" for one in found):
            raise ReadError(f"{self.name} holds rates of mortality improvement: use read_improvement_scale")
        if born is not None and _needs_diagonal(found, cohort := choosing.as_period("born", born)):
            periods = [one for one in found if not one.facets.is_cohort]
            return self._diagonal(periods, cohort, _Reading(self, measure, unit, fractional))
        if year is not None and all(one.facets.is_cohort for one in found):
            raise ReadError(f"year is {year}, but {self.name} holds cohort tables: pass born= with the year of birth")
        for argument, wanted in {"year": year, "born": born}.items():
            if wanted is not None:
                found = [one for one in found if one.facets.is_cohort == (argument == "born")]
                found = choosing.with_period(self.name, found, argument, choosing.as_period(argument, wanted))
        return _Reading(self, measure, unit, fractional).table(choosing.the_only(self.name, found))

    def select_table(self, sex: str | None, fractional: str) -> SelectTable:
        if self.select is None:
            raise ReadError(f"{self.name} has no select rates")
        ultimate = self.table(sex, column="ultimate", fractional=fractional)
        with located(self.name):
            table = SelectTable(self.select[1], ultimate, self.select[0], name=ultimate.name)
        return table._with_source(replace(self.origin, column="select and ultimate", unit="decimal"))

    def _diagonal(self, found: list[Series], born: Period, reading: _Reading) -> LifeTable:
        """q(x, born + x) from tables of single calendar years, with the last year's rates held after it."""
        by_year = yearly(self.name, found)
        if len(by_year) < 2 or born.first != born.last:
            raise ReadError(
                f"born is {born.choice}, but {self.name} has neither cohort tables nor a run of calendar years: "
                "leave born= out"
            )
        first, last = min(by_year), max(by_year)
        latest = reading.table(by_year[last])
        ages = range(max(latest.start_age, first - born.first), latest.end_age)
        if not ages or born.first + ages[0] > last:
            raise ReadError(f"born is {born.first}, but {self.name} covers only the years {first} to {last}")
        q = []
        for age in ages:
            table = latest if born.first + age >= last else reading.table(by_year[born.first + age])
            if not table.start_age <= age < table.end_age:
                break
            q.append(table.q[age - table.start_age])
        if np.prod(1 - np.array(q[: last - born.first - ages[0] + 1])) > _NEGLIGIBLE and born.first + ages[-1] > last:
            warn(f"{self.name} ends in {last}, so that year's rates are used from age {last - born.first + 1} on")
        cohort = replace(by_year[last], own=by_year[last].own._replace(period=born, is_cohort=True))
        step = f"a cohort's diagonal of the years {first} to {last}"
        source = with_step(latest.source and replace(latest.source, column=cohort.label), step)
        with located(cohort.name):
            return latest._derived(source, q=q, start_age=ages[0], name=cohort.name)


@dataclass(frozen=True)
class _Reading:
    """How the numbers are to be understood."""

    file: TableFile
    measure: str | None
    unit: str | None
    fractional: str

    def table(self, series: Series) -> LifeTable:
        start, q, unit, conversions = death_probabilities(series, self.measure, self.unit, self.fractional)
        with located(series.name):
            table = LifeTable(q, start, self.fractional, name=series.name)
        return table._with_source(self.file.source(series, unit, conversions))


def _needs_diagonal(found: list[Series], born: Period) -> bool:
    """Where a file has both kinds of table, its calendar years reach back to cohorts that have none of their own."""
    cohorts = [one.facets.period for one in found if one.facets.is_cohort]
    return len(cohorts) < len(found) and not any(years is None or years.includes(born) for years in cohorts)


def yearly(name: str, found: list[Series]) -> dict[int, Series]:
    """The series of each calendar year, if they are all of single years. Those must have no gap."""
    groups: dict[int, list[Series]] = {}
    for one in found:
        if one.facets.period is None or one.facets.period.first != one.facets.period.last:
            return {}
        groups.setdefault(one.facets.period.first, []).append(one)
    if missing := set(range(min(groups), max(groups))) - set(groups):
        raise ReadError(f"{name} has no rates for {min(missing)}, and every year is needed: pass year= to read one")
    return {year: choosing.the_only(name, groups[year]) for year in sorted(groups)}


def _from_soa(file: xtbml.SoaFile, origin: Source, sheet: str | int | None) -> TableFile:
    found = choosing.distinguished(soa.series_of(file))
    if sheet is not None:
        numbered = [one for one in found if (one.sheet or "1") == str(sheet)]
        found = numbered or choosing.with_label(file.place, found, "sheet", sheet)
    return TableFile(file.place, origin, found, soa.select_rates(file))


def open_table_file(path: Readable, sheet: str | int | None = None, year: int | str | None = None) -> TableFile:
    """Parse a file. Where a sheet is named after `year`, the others are skipped."""
    source = SourceFile(path)
    if source.is_markup:
        return _from_soa(xtbml.from_xml(source.name, source.text), Source(source.name), sheet)
    only = source.grid(*source.sheets()) if len(source.sheets()) == 1 else None
    if only and (export := xtbml.from_grid(only)):
        return _from_soa(export, Source(source.name, only.sheet), None if sheet == only.sheet else sheet)
    names = source.sheets(sheet)
    if year is not None:
        names = [name for name in names if period_of(name) == choosing.as_period("year", year)] or names
    found = []
    for cells in [only] if only else map(source.grid, names):
        if export := xtbml.from_grid(cells):
            return _from_soa(export, Source(source.name, cells.sheet), None)
        found += series_in(cells)
    if not found:
        raise ReadError(f"{source.name} holds no table by age: that needs a column headed 'age' beside the numbers")
    return TableFile(source.name, Source(source.name), choosing.distinguished(found))


def read_life_table(
    path: Readable,
    sex: str | None = None,
    year: int | str | None = None,
    born: int | str | None = None,
    column: str | None = None,
    sheet: str | int | None = None,
    *,
    selected_at: int | None = None,
    measure: str | None = None,
    unit: str | None = None,
    fractional: str = "udd",
) -> LifeTable:
    """A life table from a text file, a workbook or XTbML, as its publisher issues it or as a plain table by age.

    Pass only what the file leaves open; the error lists the choices. `sex` is "male", "female" or "both". `year` is a
    calendar year or a period such as "2017-2019". `born` takes a cohort's table, or the diagonal of yearly period
    tables. `column` and `sheet` match labels by their words. `selected_at` is the age at selection in a select table.

    `measure` overrules the labels: "q", "nq" (for a whole age group), "p", "m" (central rates) or "l" (survivors).
    So does `unit`: "decimal", "percent", "per_mille" or "per_100000". Abridged tables are expanded to single years.

    >>> from io import StringIO
    >>> read_life_table(StringIO("Age;Male qx;Female qx\\n65;0,016;0,009\\n66;0,017;0,010"), sex="female").q
    array([0.009, 0.01 ])
    """
    return open_table_file(path, sheet, year).table(
        sex, year, born, column, selected_at=selected_at, measure=measure, unit=unit, fractional=fractional
    )


def read_select_table(path: Readable, *, fractional: str = "udd") -> SelectTable:
    """A select-and-ultimate table from the Society of Actuaries' XTbML, CSV or Excel file."""
    return open_table_file(path).select_table(None, fractional)
