"""Files of people for the pooled market."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from annuities._frames.errors import ReadError, excerpt, listed, located
from annuities._frames.numerals import Cell, is_ambiguous, is_missing, is_number
from annuities.io._grid import Grid, Readable, SourceFile
from annuities.io._labels import text_of
from annuities.selection._people import checked_people, plain

_MONEY = ("earnings", "spouse_earnings")
_NUMERIC = (*_MONEY, "weight", "hazard")
_SYNONYMS = {"gender": "sex", "spouse's_earnings": "spouse_earnings", "spousal_earnings": "spouse_earnings"}
_SYNONYMS |= {"maritalstatus": "marital_status", "spouseearnings": "spouse_earnings"}
_CURRENCY = re.compile(r"_?[(\[](?:[$€£]|usd|eur|gbp|dollars)[)\]]$")
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
_SUMMARIES = {"total", "totals", "grand_total", "sum", "mean", "average"}


def column_name(label: Cell) -> str:
    """`Spouse earnings ($)` is `spouse_earnings`."""
    name = _CURRENCY.sub("", plain(text_of(label).strip("*: ")))
    return _SYNONYMS.get(name, name)


def _header(grid: Grid) -> int | None:
    for row, cells in enumerate(grid.rows[:100]):
        is_title = grid.width > 1 and not any(cells[1:])
        if not is_title and "earnings" in map(column_name, cells):
            return row
    return None


def _find(source: SourceFile, sheet: str | int | None) -> tuple[Grid, int]:
    grids = list(map(source.grid, source.sheets(sheet)))
    found = [(grid, header) for grid in grids if (header := _header(grid)) is not None]
    if not found:
        first = listed(cell for grid in grids[:1] for cells in grid.rows[:1] for cell in cells)
        raise ReadError(f"{source.name} needs a column headed 'earnings', but starts with {first or 'nothing'}")
    if len(found) > 1:
        sheets = listed(grid.sheet for grid, _ in found)
        raise ReadError(f"{source.name} has people on several sheets: pass sheet= with one of {sheets}")
    return found[0]


def _is_note(cells: list[Cell]) -> bool:
    """A comment, or a sentence alone in a wider table."""
    first = cells[0]
    alone = len(cells) > 1 and all(cell == "" for cell in cells[1:])
    return isinstance(first, str) and (first.startswith("# ") or (alone and " " in first and not is_number(first)))


def _rows_of_people(grid: Grid, header: int) -> list[int]:
    """Those below the header, less its repeats and the notes and totals at the foot."""
    rows = [row for row in range(header + 1, len(grid.rows)) if grid.rows[row] != grid.rows[header]]
    while rows and (_is_note(last := grid.rows[rows[-1]]) or column_name(last[0]) in _SUMMARIES):
        rows.pop()
    return rows


def _thousands_mark(grid: Grid, rows: list[int], column: int) -> str:
    """What `1,234` or `1.234` in a column of earnings shows, since they never have three decimals."""
    cells = (grid.rows[row][column] for row in (rows if grid.decimal is None else ()))
    return next(("," if "," in str(cell) else "." for cell in cells if is_ambiguous(cell)), "")


def _number(grid: Grid, row: int, column: int, thousands: str) -> float | None:
    cell = grid.rows[row][column]
    if not isinstance(cell, str) or grid.decimal:
        return grid.number(row, column)
    if not thousands and "," in cell and is_ambiguous(cell):
        raise ReadError(
            f"{grid.where(row, column)} is {excerpt(cell)}, and nothing shows whether the comma marks decimals or "
            "thousands: write it with a decimal point, or without the comma"
        )
    return grid.number(row, column, large=bool(thousands) and thousands in cell)


def _column(grid: Grid, rows: list[int], column: int, name: str, thousands: str) -> Any:
    """Numbers if that is all the column holds, else True and False if it is those, else text."""
    cells = [grid.rows[row][column] for row in rows]
    present = {cell for cell in cells if not is_missing(cell)}
    if name in _NUMERIC or all(map(is_number, present)):
        numbers = pd.Series([_number(grid, row, column, thousands) for row in rows], dtype=float)
        are_codes = name not in _NUMERIC and ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all()
        return numbers.to_numpy(dtype=int if are_codes else float)
    if all(plain(cell) in _TRUTHS for cell in present):
        return [_TRUTHS.get(plain(cell)) for cell in cells]
    # In a column of words, `None` is a category, as it is of education.
    return [text_of(cell) if cell in present or plain(cell) == "none" else None for cell in cells]


def read_people(path: Readable, *, sheet: str | int | None = None) -> pd.DataFrame:
    """People for `selection.Population`, from a text file or workbook with a row for each and a column of earnings.

    Headers are put in lower case with underscores. The index is each person's line in the file, which errors quote.

    >>> from io import StringIO
    >>> read_people(StringIO("Sex;Earnings ($);Hazard\\nF;41.000;0,8"))[["earnings", "hazard"]].to_dict("index")
    {2: {'earnings': 41000.0, 'hazard': 0.8}}
    """
    grid, header = _find(SourceFile(path), sheet)
    rows = _rows_of_people(grid, header)
    grid.check_within_header(rows, [header])
    names = {at: column_name(label) for at, label in enumerate(grid.rows[header]) if label != ""}
    thousands = next(filter(None, (_thousands_mark(grid, rows, at) for at in names if names[at] in _MONEY)), "")
    columns = {at: _column(grid, rows, at, name, thousands) for at, name in names.items()}
    lines = pd.Index([grid.lines[row] for row in rows], name="row" if grid.sheet else "line")
    people = pd.DataFrame(columns, index=lines).rename(columns=names)
    with located(grid.name):
        checked = checked_people(people)
    return checked[people.columns]
