"""Bind a book's header to its assumptions, and value it one chunk at a time."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.kernel_calls import warn
from annuities._frames.dates import HALF_CONVERTED, is_half_converted
from annuities._frames.errors import listed
from annuities.books import _discounting as discounting
from annuities.books import _fields as fields
from annuities.books import _welfare as welfare
from annuities.books._assumptions import Assumptions
from annuities.books._cells import distinct, first_row, plain_cell, read_column, texts
from annuities.books._columns import Column, Room, Terms, any_of, first_given, is_blank, where
from annuities.books._days import datetimes
from annuities.books._lists import LISTED, read_lists
from annuities.books._measures import KERNEL_MEASURES, NEED_PAYOUT, measure_rows
from annuities.books._people import Census, Table, calendar_years, depends_on_birth
from annuities.books._portfolio import Portfolio
from annuities.books._problems import Problems
from annuities.contracts._indexation import Indexed
from annuities.mortality._ssa import ssa_cohort
from annuities.rates._curve import Curve

MEASURES = (*KERNEL_MEASURES, *welfare.WELFARE_MEASURES)
OUTLIVED = (
    "more than 0.1% of the lives in some rows outlive their table, and their later years are left out: "
    "use table.extended() to add older ages, or table.truncated(age) to accept the end"
)
NEVER_PAID = (
    "in some rows nobody lives to a payment, as the contract starts after the table ends or its shares pay only a "
    "spouse who is absent: they are worth 0 but for any refund, and results that need a payment are left blank"
)
#: One rate for all and a rate for each row take different routes, which round differently.
_SET_THE_RATE = {"rate", "real_rate", "inflation", "spread", "air", "indexation", *discounting.INDEX_FIELDS}
_SHOWS_A_YEAR = {"year", "date", "born", "birth_date"}


def _is_set(index_field: str, values: Column) -> Any:
    return values == 1 if index_field == "catch_up" else ~np.isnan(values)


def _indexed_cells(column: pd.Series | None) -> tuple[Any, Terms]:
    """The rows whose cell is an `Indexed`, and its terms."""
    if column is None or column.dtype not in (object, "category"):
        return False, {}
    codes, cells = distinct(column)
    found = [cell if isinstance(cell, Indexed) else None for cell in (*cells, None)]
    return np.array([cell is not None for cell in found])[codes], {
        name: np.array([getattr(cell, part, None) for cell in found], np.float64)[codes]
        for name, part in (discounting.INDEX_FIELDS.items() if any(found) else ())
    }


class Inputs(NamedTuple):
    """The columns of a chunk that are read, by field. In a chunk of one row, most are `known` as floats instead."""

    size: int
    columns: dict[str, pd.Series]
    known: Terms

    def rows(self, start: int, end: int) -> Inputs:
        if (start, min(end, self.size)) == (0, self.size):
            return self
        columns = {name: each.iloc[start:end] for name, each in self.columns.items()}
        return Inputs(min(end, self.size) - start, columns, {})


@dataclass(frozen=True)
class Valued:
    """A chunk's new columns; the position, column and text of each problem; and what the user should be warned of."""

    columns: dict[str, Any]
    problems: list[tuple[int, object, str]]
    warnings: set[str]

    @property
    def results(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns)


class Valuer:
    """Values the chunks of a book with this `header`. It pickles, and one may serve several threads.

    `places` says which column holds each field, and `notes` what was assumed that the user may not expect.
    """

    def __init__(self, header: Sequence[Any], assumptions: Assumptions, *, adds_columns: bool = True) -> None:
        self.header, self.assumptions, self.spelling = header, assumptions, assumptions.spelling
        self.notes: list[str] = []
        self._tables = ssa_cohort if assumptions.table is None else assumptions.table
        places = fields.locate(header, assumptions.columns)
        given = set(assumptions.keywords())
        self._measures = self._chosen_measures("payout" in {*places, *given})
        self._welfare = [name for name in self._measures if name in welfare.WELFARE_MEASURES]
        #: Rows that take a few seconds at most, so that a progress bar moves.
        self.chunk_rows = 10_000 if self._welfare else 250_000
        self._fields = self._bound_fields(places)
        self._defaults, self._lists = assumptions.blank_cells(fields.FIELDS | self._fields)
        if (
            "premium" in places and "premium" not in given
        ):  # among stated ones, a blank is more likely lost than 100,000
            self._defaults["premium"] = np.nan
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
        """The fields that matter, with this book's names for its tables."""
        kinds = dict(fields.FIELDS if self._welfare else fields.VALUATION_FIELDS)
        if names := list(self._tables) if isinstance(self._tables, Mapping) else []:
            kinds["table"] = kinds["spouse_table"] = fields.choice(names)
        if self._welfare and "inflation" in places and self.assumptions.risks.inflation:
            raise ValueError("inflation is both a chain and a column of the book: choose one")
        if not names and (named := {"table", "spouse_table"} & {*places}):
            raise ValueError(
                f"the book has a {min(named)} column, so table= (--named-table) must map its names to life tables; "
                f"or set the column aside with columns={{{min(named)!r}: None}} (--column {min(named)}=)"
            )
        return kinds

    def _check_sufficient(self, offered: set[str], header: Sequence[Any]) -> None:
        """Refuse at once what would be wrong with every row."""
        needs = {"age": {"age", "born", "birth_date"}}
        if not isinstance(self._tables, Table):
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
        stray = offered & discounting.INDEX_FIELDS.keys()
        if "indexation" in offered:  # then only keywords can be wrong for every row, and a column is checked by the row
            may_be_indexed = "indexation" in self.places or self._defaults["indexation"] == discounting.INDEXED
            stray = {name for name in stray if not may_be_indexed and _is_set(name, self._defaults[name])}
        if stray:
            raise ValueError(f"{min(stray)} is given, but it needs indexation to be 'indexed'")
        lacks_economy = self.assumptions.economy is None and len(offered & {"rate", "real_rate", "inflation"}) < 2
        if self._welfare and lacks_economy and "indexation" not in offered:
            raise ValueError(welfare.NEEDS_RATES)
        if not _SHOWS_A_YEAR & offered and depends_on_birth(self._tables):
            self._defaults["year"] = float(year := dt.date.today().year)
            self.notes.append(f"the book has no year, date or year of birth, so ages are taken as of {year}")

    @property
    def may_be_variable(self) -> bool:
        return "indexation" in self.places or bool(self._defaults["indexation"] == discounting.VARIABLE)

    def _note_near_misses(self, header: Sequence[Any], given: set[str]) -> None:
        read = set(self.places.values())
        if not (unread := [label for place, label in enumerate(header) if place not in read]):
            return
        absent = frozenset(self._fields) - {*self.places, *given, *self.assumptions.columns}
        for label, name in fields.near_misses(unread, absent).items():
            self.notes.append(
                f"column {label!r} is not read: if it holds {name}, say columns={{{name!r}: {label!r}}} "
                f"(--column {name}=HEADER), and otherwise columns={{{name!r}: None}} (--column {name}=)"
            )

    def _added_columns(self) -> list[str]:
        dated = any(not isinstance(curve, Curve) for curve in self.assumptions.curves.values())
        return [*self._measures, *["curve_date"] * dated, *["error"] * (self.assumptions.errors == "column")]

    def inputs(self, frame: pd.DataFrame) -> Inputs:
        """The columns that are read, which is all that `value` takes."""
        if len(frame) == 1:
            return self._one_row(frame)
        if len(self.places) > frame.shape[1] // 2:  # going through all is quicker than picking each
            listed_columns = [column for _, column in frame.items()]
            return Inputs(len(frame), {name: listed_columns[place] for name, place in self.places.items()}, {})
        return Inputs(len(frame), {name: frame.iloc[:, place] for name, place in self.places.items()}, {})

    def _one_row(self, frame: pd.DataFrame) -> Inputs:
        """A Series costs more than a row's value does, so only a cell that is bad or unusual gets one."""
        cells, inputs = first_row(frame), Inputs(1, {}, {})
        for name, place in self.places.items():
            value = plain_cell(self._fields[name], cells[place])
            if value is None or fields.divisor(name, self._labels[name]) != 1:
                inputs.columns[name] = frame.iloc[:, place]
            else:
                inputs.known[name] = np.array([value]) if name in _SET_THE_RATE else value
        return inputs

    def _spelt(self, inputs: Inputs, kind: str) -> Iterator[pd.Series]:
        """The "number" or "date" fields that are not stored as such, and so show the book's spelling."""
        for name, column in inputs.columns.items():
            is_stored = self._fields[name].kind != kind or column.dtype.kind in ("fiuM" if kind == "number" else "M")
            if not is_stored and (kind == "number" or datetimes(column) is None):
                yield column

    def distinct_cells(self, inputs: Inputs, kind: str) -> Iterator[str]:
        for column in self._spelt(inputs, kind):
            yield from texts(distinct(column)[1])

    def learn_spelling(self, inputs: Inputs) -> None:
        if not inputs.columns:
            return
        for column in self._spelt(inputs, "date"):
            if is_half_converted(map(str, distinct(column)[1])):
                warn(f"column {column.name!r} may be wrong: {HALF_CONVERTED}")
        numbers, days = (list(self.distinct_cells(inputs, kind)) for kind in ("number", "date"))
        self.spelling = self.spelling.informed(numbers, days) if numbers or days else self.spelling

    def assume_decimal_point(self) -> None:
        """Unless a comma has been shown to be the decimal mark."""
        self.spelling = replace(self.spelling, decimal=self.spelling.decimal or ".")

    def _own_terms(self, inputs: Inputs, lists: dict[str, Any], room: Room, problems: Problems) -> Terms:
        """What the rows themselves say."""
        own = dict(inputs.known)
        for name, column in inputs.columns.items():
            if name in LISTED:
                own[name] = read_lists(name, column, self.spelling, lists[name], problems)
            else:
                own[name] = read_column(name, self._fields[name], column, self.spelling, room, problems)
            if inputs.size == 1 and name not in _SET_THE_RATE:  # the rest is far quicker on plain floats
                own[name] = own[name].item()
        return own

    def _terms(self, inputs: Inputs, lists: dict[str, Any], room: Room, problems: Problems) -> Terms:
        own = self._own_terms(inputs, lists, room, problems)
        terms = self._defaults | {name: first_given(values, self._defaults[name]) for name, values in own.items()}
        is_whole, parts = _indexed_cells(inputs.columns.get("indexation"))
        for name, part in parts.items():  # an Indexed without a cap has none, whatever the keywords say
            terms[name] = where(is_whole, first_given(part, own.get(name, np.nan)), terms[name])
        terms["year"] = first_given(
            own.get("year", np.nan),
            calendar_years(own.get("date", np.nan), room),
            terms["year"],
            calendar_years(self._defaults["date"], room),
        )
        if is_blank(self._defaults["premium"]):
            problems.refuse(np.isnan(terms["premium"]), "premium", "premium is blank: fill it in, or give a default")
        for name in own.keys() & discounting.INDEX_FIELDS.keys():
            stray = _is_set(name, own[name]) & (terms["indexation"] != discounting.INDEXED)
            problems.refuse(stray, name, f"{name} is given, but it needs indexation to be 'indexed'")
        return terms

    def portfolio(self, inputs: Inputs, misshapen: Mapping[int, str] | None = None) -> tuple[Portfolio, Problems]:
        """The checked rows. `misshapen` holds those, by position, that the reader already knows to be bad."""
        problems, given = Problems(inputs.size, self._labels), self.assumptions
        for row, reason in (misshapen or {}).items():
            problems.add(np.array([row]), "", reason)
        lists, room = {name: list(each) for name, each in self._lists.items()}, Room(inputs.size)
        census = Census(self._tables, room)
        terms = self._terms(inputs, lists, room, problems)
        people = census.find(terms, "", problems), census.find(terms, "spouse_", problems)
        own_economies = bool(self._welfare) and given.economy is None
        nominal, real = discounting.nominal_and_real(terms, given.curves, own_economies, problems)
        rates = discounting.matching(terms, nominal, real, problems)
        book = Portfolio(inputs.size, terms, lists, census.tables, people, rates)
        book.check_contracts(problems)
        if own_economies:
            book = replace(book, terms=terms | welfare.row_economies(book, nominal, real, given.workers, problems))
        return book, problems

    def value(self, inputs: Inputs, misshapen: Mapping[int, str] | None = None) -> Valued:
        (book, problems), given = self.portfolio(inputs, misshapen), self.assumptions
        prices = [name for name in self._measures if name in KERNEL_MEASURES]
        # Welfare alone would not find the lives that outlive their table.
        found = measure_rows(book, prices or ["life_value"], given.workers, problems)
        columns: dict[str, Any] = dict(found.results)
        if self._welfare:
            columns |= welfare.welfare_rows(book, self._welfare, given.risks, found.never_paid, given.workers, problems)
        listing, added = problems.in_row_order(), self._added_columns()
        for values in columns.values() if listing else ():
            values[problems.bad] = np.nan
        if "curve_date" in added:
            columns["curve_date"] = pd.array(discounting.iso_dates(book.rates.day, book.size), dtype="string")
        if "error" in added:
            errors = np.full(book.size, "", dtype=object)
            for row, _, problem in listing:
                errors[row] += f"; {problem}" if errors[row] else problem
            columns["error"] = pd.array(np.where(problems.bad, errors, np.array(None)), dtype="string")
        warnings = {*[OUTLIVED] * found.outlived, *[NEVER_PAID] * any_of(found.never_paid)}
        return Valued(dict(zip(self.names, map(columns.get, added), strict=True)), listing, warnings)
