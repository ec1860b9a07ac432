"""A parsed file of rates by age, and the life tables that a user's arguments pick out of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array
from annuities._base.kernel_calls import TableEndWarning, warn
from annuities._base.source import Source, with_step
from annuities._frames.errors import ReadError, listed, located
from annuities.io._labels import UNITS, plain
from annuities.io._life import choosing
from annuities.io._life.facets import CHANGES, MEASURES, Period
from annuities.io._life.probabilities import death_probabilities, measure_in
from annuities.io._life.rivals import with_rivals
from annuities.io._life.selects import SelectColumns, select_columns
from annuities.io._life.series import Series
from annuities.mortality._select import SelectTable
from annuities.mortality._table import LifeTable

#: The share of a cohort that may outlive a file's last year without a warning.
_NEGLIGIBLE = 0.001
#: Among more tables than this, the user must choose anyway, and looking for others takes long.
_FEW = 10


@dataclass(frozen=True)
class TableFile:
    """A file of rates by age, parsed once. `select` has the first age at selection and the select rates."""

    name: str
    origin: Source
    series: list[Series]
    select: tuple[int, Array] | None = None

    def source(self, series: Series, unit: str, conversions: tuple[str, ...]) -> Source:
        sheet = series.sheet or self.origin.sheet
        return Source(
            self.origin.file, sheet, " ".join(series.parts) or series.label or self.origin.column, unit, conversions
        )

    def narrowed(self, sex: str | None, column: str | None) -> list[Series]:
        return choosing.with_sex_and_column(self.name, self.series, sex, column)

    def unsexed(self, found: list[Series], sex: str | None, column: str | None) -> list[Series]:
        """The series that `sex` left out only because their labels do not show theirs."""
        return choosing.in_pairs(self.series) if sex and not column and found[0].facets.sex else []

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
        reading = _Reading(self, measure, unit, fractional)
        if selected_at is not None:
            if any(other is not None for other in (year, born, measure)):
                raise ValueError("selected_at chooses the table by itself: leave year, born and measure out")
            with located(self.name):
                return self.select_table(sex, None if _names_select(column) else column, unit, fractional).selected_at(
                    selected_at
                )
        if self.select and (column is None or _names_select(column)):
            start, rates = self.select
            ages = listed((start + np.flatnonzero(~np.isnan(rates[:, 0]))).tolist())
            raise ReadError(f"{self.name} has select rates: pass selected_at= with one of {ages}, or column='ultimate'")
        narrowed = self._without_select_rates(sex, column)
        found = choosing.most_direct(narrowed, measure)
        if measure is None and all(one.facets.measure in (*CHANGES, "count", "other") for one in found):
            measure_in(found[0])  # no choice among these would help
        others = narrowed + self.unsexed(narrowed, sex, column)
        if born is not None and _needs_diagonal(found, cohort := choosing.as_period("born", born)):
            return self._diagonal([one for one in found if not one.facets.is_cohort], others, cohort, reading)
        found = self._dated(found, year, born)
        return reading.table(self._only(found, others, is_dated=year is not None or born is not None))

    def _without_select_rates(self, sex: str | None, column: str | None) -> list[Series]:
        """The series to choose from. Those of a plain select table's ultimate rates are put at their attained ages."""
        found = self.narrowed(sex, None if _names_ultimate(column) and self._plain_selects else column)
        chosen = set(map(id, found))
        selects = [select for select in self._plain_selects if id(select.beside) in chosen]
        if selects and column is None and len(found) == sum(len(select.years) + 1 for select in selects):
            raise ReadError(f"{self.name} has select rates: pass selected_at= with an age, or column='ultimate'")
        if selects and _names_ultimate(column):
            return [select.ultimate() for select in selects]
        moved = {id(select.beside): select.ultimate() for select in selects if len(found) == 1}
        return [moved.get(id(one), one) for one in found]

    def _dated(self, found: list[Series], year: int | str | None, born: int | str | None) -> list[Series]:
        if year is not None and all(one.facets.is_cohort for one in found):
            raise ReadError(f"year is {year}, but {self.name} holds cohort tables: pass born= with the year of birth")
        for argument, wanted in {"year": year, "born": born}.items():
            if wanted is not None:
                found = [one for one in found if one.facets.is_cohort == (argument == "born")]
                found = choosing.with_period(self.name, found, argument, choosing.as_period(argument, wanted))
        return found

    def _only(self, found: list[Series], others: list[Series], *, is_dated: bool) -> Series:
        """The one series found, unless one of the `others` that its labels outranked is another table."""
        if is_dated:
            years = {(None, False), *(one.facets[1:3] for one in found)}
            others = [one for one in others if one.facets[1:3] in years]
        return choosing.the_only(self.name, with_rivals(found, others) if len(found) <= _FEW else found)

    @cached_property
    def _plain_selects(self) -> list[SelectColumns]:
        return select_columns(self.series)

    def select_table(self, sex: str | None, column: str | None, unit: str | None, fractional: str) -> SelectTable:
        """The arguments are those of `read_select_table`."""
        if self.select:
            if unit is not None:
                raise ValueError("unit is given, but the Society of Actuaries' rates are always decimals")
            ultimate, (start, rates) = self.table(sex, column=column or "ultimate", fractional=fractional), self.select
            source = replace(self.origin, column="select and ultimate", unit="decimal")
        else:
            select = self._plain_select(sex, column)
            ultimate = _Reading(self, "q", unit, fractional).table(select.ultimate())
            unit = ultimate.source.unit if ultimate.source else ""
            start, rates = select.rates(unit)
            source = self.source(select.beside, unit, select.ultimate().conversions)
            source = replace(source, column=f"{select.years[0].label} to {select.beside.label}")
        with located(self.name):
            return SelectTable(rates, ultimate, start, name=ultimate.name)._with_source(source)

    def _plain_select(self, sex: str | None, column: str | None) -> SelectColumns:
        selects = {id(select.beside): select for select in self._plain_selects}
        if not selects:
            raise ReadError(
                f"{self.name} has no select rates: they need a column for each policy year, headed by its number, "
                "and then one headed 'ultimate'"
            )
        found = choosing.with_sex_and_column(self.name, [select.beside for select in selects.values()], sex, column)
        return selects[id(choosing.the_only(self.name, found))]

    def _diagonal(self, found: list[Series], others: list[Series], born: Period, reading: _Reading) -> LifeTable:
        """q(x, born + x) from tables of single calendar years, with the last year's rates held after it."""
        by_year = yearly(self.name, found)
        if len(by_year) < 2 or born.first != born.last:
            raise ReadError(
                f"born is {born.choice}, but {self.name} has neither cohort tables nor a run of calendar years: "
                "leave born= out"
            )
        first, last = min(by_year), max(by_year)
        latest = reading.table(self._only([by_year[last]], others, is_dated=True))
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
        start, q, unit, conversions, ends_early = death_probabilities(series, self.measure, self.unit, self.fractional)
        if ends_early:
            warn(
                f"{series.name} has one group for ages {start + q.size - 1} and over, who all die within a year here: "
                "use table.extended() to give them rates",
                TableEndWarning,
            )
        with located(series.name):
            table = LifeTable(q, start, self.fractional, name=series.name)
        return table._with_source(self.file.source(series, unit, conversions))


def _names_select(column: str | None) -> bool:
    return plain(str(column)) == "select"


def _names_ultimate(column: str | None) -> bool:
    return plain(str(column)) == "ultimate"


def _needs_diagonal(found: list[Series], born: Period) -> bool:
    """Where a file has both kinds of table, its calendar years reach back to cohorts that have none of their own."""
    cohorts = [one.facets.period for one in found if one.facets.is_cohort]
    return len(cohorts) < len(found) and not any(years is None or years.includes(born) for years in cohorts)


def yearly(name: str, found: list[Series], one_year: str = "year=") -> dict[int, Series]:
    """The series of each calendar year, if they are all of single years. Those must have no gap."""
    groups: dict[int, list[Series]] = {}
    for one in found:
        if one.facets.period is None or one.facets.period.first != one.facets.period.last:
            return {}
        groups.setdefault(one.facets.period.first, []).append(one)
    choosing.the_only(name, max(groups.values(), key=len))
    if missing := set(range(min(groups), max(groups))) - set(groups):
        raise ReadError(
            f"{name} has no rates for {min(missing)}, and every year is needed: pass {one_year} to read one"
        )
    return {year: groups[year][0] for year in sorted(groups)}
