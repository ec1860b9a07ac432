"""Annual tables of inflation and returns from files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import Array
from annuities._base.kernel_calls import warn
from annuities._frames.cells import NUMBER
from annuities._frames.columns import bare_numbers
from annuities._frames.dates import parse_date
from annuities._frames.errors import ReadError, excerpt, listed, located
from annuities._frames.numerals import Cell, is_number
from annuities.history import _series as series
from annuities.io import _return_columns as kinds
from annuities.io._grid import Grid, Readable, SourceFile
from annuities.io._labels import UNITS, looks_numeric, plain, text_of, words
from annuities.io._pointers import Pointers
from annuities.io._records import Records, find_header
from annuities.io._return_columns import Column, Verdict

_YEAR = re.compile(r"(\d{4})(?:[.,]0+)?\D*", re.ASCII)  # perhaps with a footnote's mark, but not a span of years
_SPAN = re.compile(r"\d{4}\D+\d\d|years")
_HIGHEST_USUAL_INFLATION = 0.15
_NEEDS = "columns headed 'inflation' and 'year' (year_column= names another)"


def _year_column(grid: Grid, row: int, wanted: str | int | None) -> int | None:
    """The column of years, if this row is the header."""
    labels = [words(cell) for cell in grid.rows[row]]
    if wanted is None:
        year = next((labels.index([word]) for word in ("year", "date") if [word] in labels), None)
    else:
        year = grid.column_index(row, wanted)
    has_inflation = any(series.INFLATION in label for at, label in enumerate(labels) if at != year)
    return year if has_inflation else None


def _year(cell: Cell, grid: Grid) -> int | None:
    if match := _YEAR.fullmatch(text_of(cell)):
        return int(match[1])
    date = parse_date(cell, serial=True, epoch=grid.epoch) or parse_date(cell, True)
    return date.year if date else None


def _years(grid: Grid, header: int, column: int) -> dict[int, int]:
    """Each row's, in order. Notes and averages are passed over, but not a row of numbers whose year is spoilt."""
    years = {}
    for row, cells in enumerate(grid.rows[header + 1 :], header + 1):
        cell, others = cells[column], cells[:column] + cells[column + 1 :]
        if year := _year(cell, grid):
            years[row] = year
        elif looks_numeric(cell) and not _SPAN.search(plain(cell)) and any(map(is_number, others)):
            raise ReadError(f"{grid.where(row, column)} is {excerpt(cell)}, but must be a year")
    return dict(sorted(years.items(), key=lambda item: item[1]))


def _inflation(name: str, columns: list[Column], wanted: Sequence[str] | None) -> Column:
    prices = [column for column in columns if column.is_inflation]
    prices = [column for column in prices if column.name in (wanted or ())] or prices
    if not prices:
        raise ReadError(f"{name} has no column of yearly inflation, but only {listed(each.name for each in columns)}")
    if len(prices) > 1:
        rivals = listed(column.name for column in prices)
        raise ReadError(f"{name} has several columns of inflation: name just one of {rivals} in columns=")
    return prices[0]


def _named(name: str, columns: list[Column], found: dict[int, Verdict], wanted: str) -> Column:
    """A label that a nominal column shares with another kind, but for a footnote's mark, means the nominal one."""
    exact = [each for each in columns if wanted == each.name] or [each for each in columns if wanted == each.label]
    alike = [each for each in columns if words(each.label) == words(wanted)]
    for matches in (exact, alike):
        if len(nominal := [each for each in matches if each.at not in found]) == 1:
            return nominal[0]
        if nominal:
            raise ReadError(f"columns has {excerpt(wanted)}, but {name} has {listed(each.name for each in nominal)}")
    if not exact:
        raise ReadError(f"columns has {excerpt(wanted)}, but {name} has only {listed(each.name for each in columns)}")
    verdict = found[exact[0].at]
    if verdict.origin:
        made = f"those are {verdict.kind} made from {excerpt(verdict.origin.name)}"
        raise ReadError(f"columns has {excerpt(wanted)}, but in {name} {made}: name that, as returns must be nominal")
    warn(f"{excerpt(wanted)} in {name} seems to hold {verdict.kind}, but is read as nominal returns")
    return exact[0]


def _nominal(records: Records, columns: list[Column], found: dict[int, Verdict]) -> list[Column]:
    """A column that only its label calls real may be a fund of that name, so it is neither taken nor passed over."""
    numeric = [each for each in columns if any(map(looks_numeric, records.cells(each.at).cells))]
    nominal = [each for each in numeric if each.at not in found]
    if doubts := [each for each in numeric if each.at in found and not (nominal and found[each.at].sure)]:
        raise ReadError(
            f"{records.grid.name} has {excerpt(doubts[0].name)}, which seems to hold {found[doubts[0].at].kind}, but "
            "returns must be nominal: choose them with columns="
        )
    titles = [records.grid.sheet, *(cell for row in records.grid.rows[: records.header] for cell in row)]
    if nominal and not found and (real := [each for each in titles if kinds.says(text_of(each)) == kinds.REAL]):
        warn(f"{records.grid.name} says {excerpt(real[0])}, but is read as nominal returns: columns= confirms that")
    return kinds.named_apart(nominal)


def _guessed_unit(records: Records, columns: list[Column]) -> str:
    """Percent if a tenth of each column's bare numbers exceed 1, and decimals if those of none do."""
    name = records.grid.name
    sizes = {column: bare_numbers(records.cells(column.at), records.spelling) for column in columns}
    verdicts = {bool(np.quantile(bare, 0.9) > 1) for bare in sizes.values() if bare.size}
    if True in verdicts and all(np.all(abs(records.read(each.at, NUMBER, 1) - 1.05) < 0.65) for each in columns):
        raise ReadError(f"{name} may hold growth factors, such as 1.03: subtract 1, or pass unit='percent'")
    if verdicts == {True}:
        return "percent"
    inflation = [np.median(bare) for column, bare in sizes.items() if column.is_inflation and bare.size]
    if True in verdicts or max(inflation, default=0) > _HIGHEST_USUAL_INFLATION:
        raise ReadError(f"{name} does not show if its rates are decimals or percent: pass unit='decimal' or 'percent'")
    return "decimal"


def _chosen(
    records: Records, columns: list[Column], wanted: Sequence[str] | None
) -> tuple[list[Column], dict[int, Verdict]]:
    """Those to be read, under the names that they are to have; and what the others hold."""
    inflation = _inflation(records.grid.name, columns, wanted)
    found = kinds.verdicts(records, columns, inflation)
    if wanted is None:
        assets = _nominal(records, [each for each in columns if each != inflation], found)
    else:
        assets = [replace(_named(records.grid.name, columns, found, name), name=name) for name in wanted]
    chosen = {each.at: each for each in [*assets, replace(inflation, name=series.INFLATION)]}
    return [chosen[at] for at in sorted(chosen)], found


def _rates(records: Records, columns: list[Column], unit: str | None) -> tuple[dict[int, Array], str]:
    """Each column as decimals, and the units that the file has them in."""
    usual = unit or _guessed_unit(records, [each for each in columns if not each.unit])
    rates, units = {}, set()
    for column in columns:
        own = unit or column.unit or usual
        divisor = None if own == "decimal" and not unit else UNITS[own]  # None warns of a percent sign among decimals
        remedy = "fill it in" if column.is_inflation else "fill it in, or leave it out with columns="
        rates[column.at] = records.read(column.at, NUMBER, divisor, f"has no value: {remedy}")
        units.add(own if bare_numbers(records.cells(column.at), records.spelling).size else "percent")
    return rates, " and ".join(sorted(units))


def _left_out(found: dict[int, Verdict], read: list[Column]) -> str:
    passed = {found[at].kind for at in found.keys() - {column.at for column in read}}
    return f"left out: {', '.join(sorted(passed))}" if passed else ""


def read_history(
    path: Readable,
    *,
    columns: list[str] | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
    header_row: int | None = None,
    year_column: str | int | None = None,
) -> pd.DataFrame:
    """A history for `annuities.history`, from a text file or workbook with columns headed year and inflation.

    Parameters
    ----------
    path : path or open file
        A text file or a workbook.
    columns : list of str, optional
        The labels of the assets' nominal returns. By default they are all other columns of numbers, but for real
        returns, cumulative values and risk premia, which are known by their headings and by their numbers.
    sheet : str or int, optional
        The sheet of a workbook, by name or counted from 1.
    unit : {"decimal", "percent"}, optional
        That of the numbers without a percent sign. By default they are in percent if their header says so, or if they
        are too large for decimals.
    header_row : int, optional
        The line or row that holds the header, counted from 1.
    year_column : str or int, optional
        The column of years or dates: its label, or its position counted from 1.

    Returns
    -------
    pandas.DataFrame
        Decimals by year. `attrs["source"]` is a `Source` that says what was read, and what was left out.

    Examples
    --------
    >>> from io import StringIO
    >>> history = read_history(StringIO("Year;Inflation;Fund\\n2021;3,1;12,5\\n2022;6,9;-9"))
    >>> history["Fund"].tolist()
    [0.125, -0.09]
    >>> print(history.attrs["source"])
    the file, column 'Inflation, Fund', unit percent
    """
    checks.choice("unit", unit, (None, "decimal", "percent"))
    pointers, file = Pointers(header_row, year_column=year_column), SourceFile(path)
    grid, header = find_header(
        file, sheet, pointers, lambda grid, row: _year_column(grid, row, year_column) is not None, "history", _NEEDS
    )
    year = _year_column(grid, header, year_column) or 0
    years = _years(grid, header, year)
    if not years:
        raise ReadError(f"{grid.name} has a header, but no years below it in column {year + 1}")
    records = Records(grid, header, list(years)).informed(rates=set(range(grid.width)) - {year})
    offered = kinds.named_apart(kinds.labelled_columns(records, year))
    grid.check_within_header(years, range(header, min(*years, header + 2)))
    chosen, found = _chosen(records, offered, [columns] if isinstance(columns, str) else columns)
    rates, units = _rates(records, chosen, unit)
    table = pd.DataFrame(rates, list(years.values())).set_axis([column.name for column in chosen], axis=1)
    with located(grid.name):
        history = series.checked(table)
    history.attrs["source"] = records.source(file, rates, _left_out(found, chosen), unit=units)
    return history
