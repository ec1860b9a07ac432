"""Bind a book's header to its assumptions, and value it one chunk at a time."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.batch import thread_count
from annuities._base.kernel_calls import warn
from annuities._frames.dates import HALF_CONVERTED, is_half_converted
from annuities._frames.errors import listed
from annuities.books import _discounting as discounting
from annuities.books import _fields as fields
from annuities.books import _welfare as welfare
from annuities.books._cells import Spelling, distinct, read_cell, read_column, texts
from annuities.books._measures import KERNEL_MEASURES, NEED_PAYOUT, Portfolio, measure_rows
from annuities.books._people import Tables, Terms, calendar_years, find_people, first_given
from annuities.books._problems import Problems
from annuities.books._welfare import Risks
from annuities.lifecycle._preferences import Preferences
from annuities.mortality._ssa import ssa_cohort
from annuities.mortality._table import LifeTable
from annuities.rates._curve import Curve
from annuities.rates._economy import Economy, Markov

MEASURES = (*KERNEL_MEASURES, *welfare.WELFARE_MEASURES)
OUTLIVED = (
    "more than 0.1% of the lives in some rows outlive their table, and their later years are left out: "
    "use table.extended() to add older ages, or table.truncated(age) to accept the end"
)
_SHOWS_A_YEAR = {"year", "date", "born", "birth_date"}


@dataclass(frozen=True)
class Assumptions:
    """What holds for a whole book: see `value_frame`."""

    table: Tables | None = None
    #: `rate` and `real_rate`, where they are not plain numbers. Those are `defaults`.
    curves: Mapping[str, Curve | discounting.Lookup] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    columns: Mapping[str, object] = field(default_factory=dict)
    measures: Sequence[str] | None = None
    welfare: bool = False
    equity: float | Markov | None = None
    economy: Economy | None = None
    preferences: Preferences = field(default_factory=Preferences)
    spelling: Spelling = field(default_factory=Spelling)
    prefix: str = ""
    errors: str = "raise"
    workers: int = 1

    def __post_init__(self) -> None:
        checks.choice("errors", self.errors, ("raise", "column"))
        checks.flag("welfare", self.welfare)
        checks.instance("prefix", self.prefix, str)
        checks.instance("columns", self.columns, Mapping)
        checks.instance("preferences", self.preferences, Preferences)
        if self.economy is not None:
            checks.instance("economy", self.economy, Economy)
        if self.preferences._arrays or (self.economy and self.economy._arrays):
            raise TypeError("economy and preferences must hold single numbers: put what varies in the book's columns")
        if isinstance(self.table, Mapping):
            for name, table in self.table.items():
                checks.instance(f"table[{name!r}]", table, LifeTable)
        elif not (self.table is None or isinstance(self.table, LifeTable) or callable(self.table)):
            raise TypeError("table must be a LifeTable, a mapping of them, or a function of sex and year of birth")
        for name in self.defaults:
            fields.check_name("the keyword", name)
        for name in self.columns:
            fields.check_name("the columns key", name)
        thread_count(self.workers)
        if not isinstance(self.equity, Markov | None):
            checks.single("equity", checks.rates("equity", self.equity))
        if self.economy is not None and self.equity is not None:
            raise ValueError("equity and economy are both given, but an economy has its own equity: choose one")

    @property
    def risks(self) -> Risks:
        inflation = self.defaults.get("inflation")
        return Risks(self.economy, inflation if isinstance(inflation, Markov) else None, self.equity)


@dataclass(frozen=True)
class Valued:
    """A chunk's new columns; the position, column and text of each problem; and whether lives outlive a table."""

    results: pd.DataFrame
    problems: list[tuple[int, object, str]]
    outlived: bool


def _default(name: str, kind: fields.Field, given: object) -> float:
    if name == "inflation" and isinstance(given, Markov):
        return given.mean
    if np.ndim(given):  # type: ignore[arg-type]
        raise TypeError(f"{name} must be one value for the whole book: put what varies in a column")
    value = read_cell(name, kind, given, Spelling("."))
    if np.isnan(value):
        return kind.default
    if kind.check is not None:
        kind.check(value)
    return value


class Valuer:
    """Values the chunks of a book with this `header`. It pickles, and one may serve several threads.

    `places` says which column holds each field, and `notes` what was assumed that the user may not expect.
    """

    def __init__(self, header: Sequence[Any], assumptions: Assumptions, *, adds_columns: bool = True) -> None:
        self.assumptions, self.spelling = assumptions, assumptions.spelling
        self.notes: list[str] = []
        self._tables = ssa_cohort if assumptions.table is None else assumptions.table
        places = fields.locate(header, assumptions.columns)
        given = {name for name, value in assumptions.defaults.items() if value is not None}
        self._measures = self._chosen_measures("payout" in {*places, *given})
        self._welfare = [name for name in self._measures if name in welfare.WELFARE_MEASURES]
        #: Rows that take a few seconds at most, so that a progress bar moves.
        self.chunk_rows = 10_000 if self._welfare else 100_000
        self._fields = self._bound_fields(places)
        self.places = {
            name: place for name, place in sorted(places.items(), key=lambda item: item[1]) if name in self._fields
        }
        self._labels = {name: header[place] for name, place in self.places.items()}
        self._check_sufficient({*self.places, *given, *assumptions.curves}, header)
        self._note_near_misses(header, given)
        self.names = [assumptions.prefix + name for name in self._added_columns() if adds_columns]
        if taken := [name for name in self.names if name in header]:
            raise ValueError(f"the book already has {listed(taken)}: set the results apart with prefix= (--prefix)")

    def _chosen_measures(self, quoted: bool) -> list[str]:
        asked = self.assumptions.measures
        if asked is None:
            asked = ["annuity_factor", "fair_payout", *(["moneys_worth", "irr"] if quoted else [])]
        names = [checks.choice("a measure", name, MEASURES) for name in ([asked] if isinstance(asked, str) else asked)]
        if not quoted and (unquoted := [name for name in names if name in NEED_PAYOUT]):
            raise ValueError(f"{unquoted[0]} needs a quote, but the book has no payout column")
        if not names and not self.assumptions.welfare:
            raise ValueError(f"measures is empty: choose among {listed(MEASURES)}")
        return list(dict.fromkeys([*names, *(welfare.WELFARE_MEASURES if self.assumptions.welfare else ())]))

    def _bound_fields(self, places: Mapping[str, int]) -> dict[str, fields.Field]:
        """The fields that matter, with this book's defaults."""
        kinds = dict(fields.FIELDS)
        names = list(self._tables) if isinstance(self._tables, Mapping) else []
        kinds["table"] = kinds["spouse_table"] = fields.choice(names)
        if "premium" in places:  # among stated premiums, a blank one is more likely lost than 100,000
            kinds["premium"] = replace(kinds["premium"], default=np.nan)
        for name in Preferences._fields:
            kinds[name] = replace(kinds[name], default=getattr(self.assumptions.preferences, name))
        for name, given in self.assumptions.defaults.items():
            kinds[name] = replace(kinds[name], default=_default(name, kinds[name], given))
        if self._welfare and "inflation" in places and self.assumptions.risks.inflation:
            raise ValueError("inflation is both a chain and a column of the book: choose one")
        if not names and (named := {"table", "spouse_table"} & {*places}):
            raise ValueError(
                f"the book has a {min(named)} column, so table= (--named-table) must map its names to life tables; "
                f"or set the column aside with columns={{{min(named)!r}: None}} (--column {min(named)}=)"
            )
        return {name: kind for name, kind in kinds.items() if self._welfare or name in fields.VALUATION_FIELDS}

    def _check_sufficient(self, offered: set[str], header: Sequence[Any]) -> None:
        """Refuse at once what would be wrong with every row."""
        needs = {"age": {"age", "born", "birth_date"}}
        if not isinstance(self._tables, LifeTable):
            needs["sex"] = {"sex", "table"}
        if any(not isinstance(curve, Curve) for curve in self.assumptions.curves.values()):
            needs["date"] = {"date"}
        if "indexation" not in offered:
            needs["rate"] = {"rate", "real_rate"}
        for name, ways in needs.items():
            if not ways & offered:
                raise ValueError(
                    f"the book gives no {name}: add that column, name it with columns={{{name!r}: HEADER}} "
                    f"(--column {name}=HEADER), or give one {name} for all. Its columns are {listed(header)}"
                )
        lacks_economy = self.assumptions.economy is None and len(offered & {"rate", "real_rate", "inflation"}) < 2
        if self._welfare and lacks_economy and "indexation" not in offered:
            raise ValueError(welfare.NEEDS_RATES)
        if not _SHOWS_A_YEAR & offered and callable(self._tables):
            self._fields["year"] = replace(self._fields["year"], default=(year := dt.date.today().year))
            self.notes.append(f"the book has no year, date or year of birth, so ages are taken as of {year}")

    def _note_near_misses(self, header: Sequence[Any], given: set[str]) -> None:
        unread = [label for place, label in enumerate(header) if place not in self.places.values()]
        absent = set(self._fields) - {*self.places, *given, *self.assumptions.columns}
        for label, name in fields.near_misses(unread, sorted(absent)).items():
            self.notes.append(
                f"column {label!r} is not read: if it holds {name}, say columns={{{name!r}: {label!r}}} "
                f"(--column {name}=HEADER), and otherwise columns={{{name!r}: None}} (--column {name}=)"
            )

    def _added_columns(self) -> list[str]:
        dated = any(not isinstance(curve, Curve) for curve in self.assumptions.curves.values())
        return [*self._measures, *["curve_date"] * dated, *["error"] * (self.assumptions.errors == "column")]

    def inputs(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The columns that are read, which is all that `value` takes."""
        return frame.iloc[:, list(self.places.values())]

    def distinct_cells(self, inputs: pd.DataFrame, kind: str) -> Iterator[str]:
        """The cells of the "number" or "date" fields that are not stored as such, and so show the book's spelling."""
        for name, (_, column) in zip(self.places, inputs.items(), strict=True):
            if self._fields[name].kind == kind and column.dtype.kind not in "fiuM":
                yield from texts(distinct(column)[1])

    def learn_spelling(self, inputs: pd.DataFrame) -> None:
        for name, (label, column) in zip(self.places, inputs.items(), strict=True):
            is_mixed = self._fields[name].kind == "date" and column.dtype.kind != "M"
            if is_mixed and is_half_converted(map(str, distinct(column)[1])):
                warn(f"column {label!r} may be wrong: {HALF_CONVERTED}")
        self.spelling = self.spelling.informed(*(self.distinct_cells(inputs, kind) for kind in ("number", "date")))

    def assume_decimal_point(self) -> None:
        """Unless a comma has been shown to be the decimal mark."""
        self.spelling = replace(self.spelling, decimal=self.spelling.decimal or ".")

    def _terms(self, inputs: pd.DataFrame, problems: Problems) -> Terms:
        terms: Terms = {
            name: np.broadcast_to(np.float64(kind.default), len(inputs)) for name, kind in self._fields.items()
        }
        own_year = np.full(len(inputs), np.nan)
        for name, (_, column) in zip(self.places, inputs.items(), strict=True):
            values = read_column(name, self._fields[name], column, self.spelling, problems)
            terms[name] = first_given(values, terms[name])
            if name in ("year", "date"):
                own_year = (
                    first_given(own_year, values) if name == "year" else first_given(calendar_years(values), own_year)
                )
        terms["year"] = first_given(own_year, terms["year"], calendar_years(terms["date"]))
        problems.require(~np.isnan(terms["premium"]), "premium", "premium is blank: fill it in, or give a default")
        return terms

    def portfolio(self, inputs: pd.DataFrame, misshapen: Mapping[int, str] | None = None) -> tuple[Portfolio, Problems]:
        """The checked rows. `misshapen` holds those, by position, that the reader already knows to be bad."""
        problems, given = Problems(len(inputs), self._labels), self.assumptions
        for row, reason in (misshapen or {}).items():
            problems.add(np.array([row]), "", reason)
        terms = self._terms(inputs, problems)
        people = find_people(terms, "", self._tables, problems), find_people(terms, "spouse_", self._tables, problems)
        own_economies = bool(self._welfare) and given.economy is None
        nominal, real = discounting.nominal_and_real(terms, given.curves, own_economies, problems)
        book = Portfolio(terms, people, discounting.matching(terms, nominal, real, problems))
        if own_economies:
            book = replace(book, terms=terms | welfare.row_economies(book, nominal, real, given.workers, problems))
        return book, problems

    def value(self, inputs: pd.DataFrame, misshapen: Mapping[int, str] | None = None) -> Valued:
        (book, problems), given = self.portfolio(inputs, misshapen), self.assumptions
        prices = [name for name in self._measures if name in KERNEL_MEASURES]
        numbers, outlived = measure_rows(book, prices, given.workers, problems)
        if self._welfare:
            numbers |= welfare.welfare_rows(book, self._welfare, given.risks, given.workers, problems)
        columns: dict[str, Any] = {name: np.where(problems.bad, np.nan, values) for name, values in numbers.items()}
        found, added = problems.in_row_order(), self._added_columns()
        if "curve_date" in added:
            columns["curve_date"] = pd.array(discounting.iso_dates(book.rates.day), dtype="string")
        if "error" in added:
            errors = np.full(len(inputs), "", dtype=object)
            for row, _, problem in found:
                errors[row] += f"; {problem}" if errors[row] else problem
            columns["error"] = pd.array(np.where(problems.bad, errors, np.array(None)), dtype="string")
        results = pd.DataFrame(dict(zip(self.names, map(columns.get, added), strict=True)), index=inputs.index)
        return Valued(results, found, outlived)
