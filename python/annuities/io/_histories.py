"""Annual tables of inflation and returns from files."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._frames.dates import parse_date
from annuities._frames.errors import ReadError, excerpt, listed, located
from annuities._frames.numerals import Cell, Scaled, is_number, shifted
from annuities.history import _series as series
from annuities.io._grid import Grid, Readable, SourceFile
from annuities.io._labels import UNITS, looks_numeric, plain, text_of, unit_of, words

_YEAR = re.compile(r"(\d{4})(?:[.,]0+)?\D*", re.ASCII)  # perhaps with a footnote's mark, but not a span of years
_SPAN = re.compile(r"\d{4}\D+\d\d|years")
_REAL = re.compile(r"\breal\b(?! estate| assets)")
_HIGHEST_USUAL_INFLATION = 0.15


def _header(grid: Grid) -> tuple[int, int] | None:
    """The header's row, and the column of years."""
    for row, cells in enumerate(grid.rows):
        labels = [words(cell) for cell in cells]
        years = [labels.index([word]) for word in ("year", "date") if [word] in labels]
        if years and any(series.INFLATION in label for label in labels):
            return row, years[0]
    return None


def _numbers(grid: Grid, rows: list[int], column: int) -> list[float]:
    numbers = []
    for row in rows:
        if (number := grid.number(row, column)) is None:
            raise ReadError(f"{grid.where(row, column)} has no value: fill it in, or leave it out with columns=")
        numbers.append(number)
    return numbers


def _names(grid: Grid, header: int, year: int, wanted: list[str] | None) -> dict[int, str]:
    """The name of each column to be read."""
    labels = {at: text_of(cell) for at, cell in enumerate(grid.rows[header]) if cell != "" and at != year}
    prices = [at for at, label in labels.items() if series.INFLATION in words(label)]
    if wanted is not None:
        if absent := [label for label in wanted if label not in labels.values()]:
            raise ReadError(f"columns has {excerpt(absent[0])}, but {grid.name} has only {listed(labels.values())}")
        prices = [at for at in prices if labels[at] in wanted] or prices
    if len(prices) > 1:
        rivals = listed(labels[at] for at in prices)
        raise ReadError(f"{grid.name} has several columns of inflation: name just one of {rivals} in columns=")
    numeric = [label for at, label in labels.items() if any(looks_numeric(row[at]) for row in grid.rows[header + 1 :])]
    chosen = {at: label for at, label in labels.items() if label in (numeric if wanted is None else wanted)}
    if real := [label for label in chosen.values() if wanted is None and _REAL.search(plain(label))]:
        raise ReadError(f"{grid.name} has {excerpt(real[0])}, but returns must be nominal: choose them with columns=")
    return chosen | {prices[0]: series.INFLATION}


def _year(cell: Cell) -> int | None:
    if match := _YEAR.fullmatch(text_of(cell)):
        return int(match[1])
    date = parse_date(cell) or parse_date(cell, True)
    return date.year if date else None


def _years(grid: Grid, header: int, column: int) -> dict[int, int]:
    """Notes and averages are passed over, but not a row of numbers whose year is spoilt."""
    years = {}
    for row, cells in enumerate(grid.rows[header + 1 :], header + 1):
        cell, others = cells[column], cells[:column] + cells[column + 1 :]
        if year := _year(cell):
            years[row] = year
        elif looks_numeric(cell) and not _SPAN.search(plain(cell)) and any(map(is_number, others)):
            raise ReadError(f"{grid.where(row, column)} is {excerpt(cell)}, but must be a year")
    return years


def _guessed_unit(name: str, columns: dict[str, list[float]]) -> str:
    """Percent if a tenth of each column's bare numbers exceed 1, and decimals if those of none do."""
    sizes = {label: [abs(n) for n in numbers if not isinstance(n, Scaled)] for label, numbers in columns.items()}
    verdicts = {bool(np.quantile(bare, 0.9) > 1) for bare in sizes.values() if any(bare)}
    if True in verdicts and all(0.4 < n < 1.7 for numbers in columns.values() for n in numbers):
        raise ReadError(f"{name} may hold growth factors, such as 1.03: subtract 1, or pass unit='percent'")
    if verdicts == {True}:
        return "percent"
    if True in verdicts or np.median(sizes.get(series.INFLATION) or 0) > _HIGHEST_USUAL_INFLATION:
        raise ReadError(f"{name} does not show if its rates are decimals or percent: pass unit='decimal' or 'percent'")
    return "decimal"


def read_history(
    path: Readable, *, columns: list[str] | None = None, sheet: str | int | None = None, unit: str | None = None
) -> pd.DataFrame:
    """A history for `annuities.history`, from a text file or workbook with columns headed year and inflation.

    Every other column of numbers, or each of `columns`, is an asset's nominal return. Numbers are in percent if a
    sign or their header says so, or if they are too large for decimals; `unit`, "decimal" or "percent", overrules all
    but a sign.

    >>> from io import StringIO
    >>> read_history(StringIO("Year;Inflation;Fund\\n2021;3,1;12,5\\n2022;6,9;-9"))["Fund"].tolist()
    [0.125, -0.09]
    """
    checks.choice("unit", unit, (None, "decimal", "percent"))
    grid, header, year = SourceFile(path).only_table(sheet, _header, "history", "columns headed 'year' and 'inflation'")
    years = _years(grid, header, year)
    rows = list(years)
    grid.check_within_header(rows, [header])
    names = _names(grid, header, year, [columns] if isinstance(columns, str) else columns)
    numbers = {at: _numbers(grid, rows, at) for at in names}
    stated = {at: unit or unit_of(text_of(grid.rows[header][at])) for at in names}
    usual = _guessed_unit(grid.name, {names[at]: numbers[at] for at in names if not stated[at]})
    rates = [[shifted(number, UNITS[stated[at] or usual]) for number in numbers[at]] for at in names]
    with located(grid.name):
        return series.checked(pd.DataFrame(rates, list(names.values()), list(years.values())).T)
