"""Tell a history's nominal returns from the real returns, cumulative values and risk premia that stand beside them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from annuities._base.checks import Array
from annuities._frames.cells import NUMBER
from annuities._frames.columns import read_column
from annuities._frames.numerals import Scaled, is_number, parse_number
from annuities._frames.problems import Problems
from annuities.io._grid import Grid
from annuities.io._labels import UNITS, plain, text_of, unit_of, words
from annuities.io._records import Records

REAL, LEVELS, PREMIA = "real returns", "cumulative values", "risk premia"

_SAYS = {
    LEVELS: re.compile(r"cumulative|(?:value|growth) of \W?\d|\d invested|index level|price level"),
    PREMIA: re.compile(r"(?:risk|equity|term|credit|default|size) premi|excess return|\bpremia\b"),
    REAL: re.compile(
        r"\breal\b(?![ -]?(?:estate|assets|property))|(?<!not )(?:inflation|cpi)[ -]adj|deflated"
        r"|(?:after|net of|(?<!not )adjusted for) inflation"
    ),
}
_NOMINAL = re.compile(r"\bnominal\b")
_LINKED = re.compile(r"inflation[ -](?:link|protect|index)")
_PRICE_INDEX = re.compile(r"\b(?:cpi|hicp|rpi|price index)\b")
_DIFFERENCE = re.compile(r" [-\u2013\u2212] |-rf\b|\b(?:minus|less|over|spread|premium|excess)\b")
_HEADING_ROWS = 2
#: Columns are compared over at least and at most so many years, and differences among at most so many columns.
_FEWEST_YEARS, _MOST_YEARS, _MOST_PAIRED = 3, 24, 100
#: Three rates that are each rounded to 0.1% may be this far from the relation between them.
_ROUNDING = 0.0016


@dataclass(frozen=True)
class Column:
    """`label` stands in the header, `headings` above it and `subheading` below. `name` tells it from the others."""

    at: int
    label: str
    headings: tuple[str, ...]
    subheading: str
    name: str

    @property
    def unit(self) -> str | None:
        return unit_of(f"{self.label}, {self.subheading}")

    @property
    def is_inflation(self) -> bool:
        return "inflation" in words(self.label) and not (says(self.label) or _LINKED.search(plain(self.label)))


@dataclass(frozen=True)
class Verdict:
    """A column holds this `kind` and no nominal returns. It is `sure` unless only its own label says so."""

    kind: str
    sure: bool = True
    #: The column of nominal returns that it is seen to be made from.
    origin: Column | None = None


def says(text: str) -> str | None:
    """What a label calls its numbers, if not nominal returns."""
    kind = next((kind for kind, pattern in _SAYS.items() if pattern.search(plain(text))), None)
    return None if kind == REAL and _NOMINAL.search(plain(text)) else kind


def _is_words(grid: Grid, row: int, year: int) -> bool:
    """Whether a row beside the header has labels for some of its columns."""
    cells = grid.rows[row]
    return any(cell for at, cell in enumerate(cells) if at != year) and not any(map(is_number, cells))


def _heading_rows(grid: Grid, header: int, year: int) -> list[int]:
    """A title is none, as it stands alone at the left, and nor is a line such as `Source:, ...`."""
    rows = []
    for row in range(header - 1, max(header - 1 - _HEADING_ROWS, -1), -1):
        filled = [at for at, cell in enumerate(grid.rows[row]) if cell != ""]
        is_title = filled[-1] <= year + 1 or text_of(grid.rows[row][filled[0]]).endswith(":")
        if grid.lines[header] - grid.lines[row] > _HEADING_ROWS or is_title or not _is_words(grid, row, year):
            break
        rows.append(row)
    return rows[::-1]


def _spread(grid: Grid, row: int, year: int) -> list[str]:
    """Each label holds for the columns up to the next."""
    labels, last = [], ""
    for at, cell in enumerate(grid.rows[row]):
        labels.append(last := "" if at == year else text_of(cell) or last)
    return labels


def labelled_columns(records: Records, year: int) -> list[Column]:
    """All but the years, and those that only repeat an earlier column and its label."""
    grid, header = records.grid, records.header
    above = [_spread(grid, row, year) for row in _heading_rows(grid, header, year)]
    has_second_row = min(records.rows) > header + 1 and _is_words(grid, header + 1, year)
    below = list(map(text_of, grid.rows[header + 1])) if has_second_row else [""] * grid.width
    columns, seen = [], {(plain(grid.rows[header][year]), *records.cells(year).cells)}
    for at, label in enumerate(_spread(grid, header, year)):
        if label and (grid.rows[header][at] != "" or below[at]):
            content = (re.sub(r"\.\d+$", "", plain(label)), *records.cells(at).cells)
            columns += [Column(at, label, tuple(row[at] for row in above), below[at], label)] * (content not in seen)
            seen.add(content)
    return columns


def named_apart(columns: Collection[Column]) -> list[Column]:
    """A label that several have is joined to the headings of each."""
    counts = Counter(column.label for column in columns)
    in_full = (" ".join(filter(None, (*each.headings, each.label, each.subheading))) for each in columns)
    return [
        replace(each, name=name if counts[each.label] > 1 else each.label)
        for each, name in zip(columns, in_full, strict=True)
    ]


def by_labels(column: Column) -> Verdict | None:
    """The nearest label that says anything counts. Inflation is read under any heading."""
    if column.is_inflation:
        return None
    for text in (column.subheading, column.label, *reversed(column.headings)):
        if kind := says(text):
            is_block = text != column.label or kind != REAL or kind in map(says, column.headings)
            return Verdict(kind, sure=is_block)
        if _NOMINAL.search(plain(text)):
            break
    return None


def _numbers(records: Records, columns: list[Column]) -> tuple[Array, Array]:
    """Columns by years, with NaN for what is no number; and 1 where nothing shows a number's unit, or else 0."""
    values, is_bare = [], []
    for column in columns:
        cells, unit = records.cells(column.at), UNITS[column.unit or "decimal"]
        values.append(read_column("", NUMBER, cells, records.spelling, Problems(cells.size, {}), unit))
        signed = (parse_number(cell, records.spelling.decimal or ".") for cell in cells.cells)
        is_bare.append([not (column.unit or isinstance(number, Scaled)) for number in signed])
    return np.array(values), np.array(is_bare, np.float64)


def _match(made: Array, target: Array, tolerance: float) -> int | None:
    """Which row of `made` is the `target` in nine years of ten, if any. A target that hardly varies proves nothing."""
    known = target[np.isfinite(target)]
    if known.size < _FEWEST_YEARS or np.ptp(known) <= 2 * tolerance:
        return None
    years = np.count_nonzero(np.abs(made - target) <= tolerance, axis=1)
    return int(years.argmax()) if years.max() >= 0.9 * known.size else None


def _relation(columns: list[Column], at: int, values: Array, rates: Array, prices: int) -> Verdict | None:
    """How one column is made from others, if it is. `values` are as written, and `rates` are decimals."""
    inflation = rates[prices]
    tolerance = min(_ROUNDING, 0.1 * float(np.median(np.abs(np.nan_to_num(inflation)))))
    if np.all(values[at] > 0):
        growth = values[at, 1:] / values[at, :-1] - 1
        if (origin := _match(rates[:, 1:], growth, tolerance)) not in (None, at):
            return Verdict(LEVELS, origin=None if origin == prices else columns[origin or 0])
    for deflated in ((1 + rates) / (1 + inflation) - 1, rates - inflation):
        deflated[[at, prices]] = np.nan
        if (origin := _match(deflated, rates[at], tolerance)) is not None:
            return Verdict(REAL, origin=columns[origin])
    # Any of three columns is a sum or difference of the other two, so a label must show which is the premium.
    if len(columns) <= _MOST_PAIRED and _DIFFERENCE.search(plain(columns[at].label)):
        others = rates[[not (each.is_inflation or _DIFFERENCE.search(plain(each.label))) for each in columns]]
        differences = (others[:, None] - others).reshape(-1, rates.shape[1])
        if len(others) > 1 and _match(differences, rates[at], tolerance) is not None:
            return Verdict(PREMIA)
    return None


def _is_level(column: Column, values: Array, is_bare: Array) -> bool:
    """No asset doubles in most years, and inflation is seldom above 10% in most."""
    least = 10 if _PRICE_INDEX.search(plain(column.label)) else 100
    return bool(is_bare.all() and np.all(values > 0) and np.median(values) > least)


def verdicts(records: Records, columns: list[Column], inflation: Column) -> dict[int, Verdict]:
    """For each column that holds no nominal returns, by its numbers or else its labels. Records are in year order."""
    found = {column.at: verdict for column in columns if (verdict := by_labels(column))}
    values, is_bare = _numbers(replace(records, rows=records.rows[-_MOST_YEARS:]), columns)
    prices = columns.index(inflation)
    is_wild = np.median(np.abs(np.nan_to_num(values[prices] / 100 ** is_bare[prices]))) > 0.3
    with np.errstate(all="ignore"):
        either_unit = [values / divisor**is_bare for divisor in (1, 100)]
        for at, column in enumerate(columns):
            if at == prices or any(_NOMINAL.search(plain(text)) for text in (column.label, column.subheading)):
                continue
            relations = (_relation(columns, at, values, rates, prices) for rates in either_unit)
            if verdict := next(filter(None, relations), None):
                found[column.at] = verdict
            elif not is_wild and _is_level(column, values[at], is_bare[at]):
                found[column.at] = Verdict(LEVELS)
    return found
