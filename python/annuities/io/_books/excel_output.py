"""Write a book as an Excel workbook. Text stays text, whatever it starts with."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from annuities._frames import numerals
from annuities.io import _limits as limits
from annuities.io import _workbooks as workbooks
from annuities.io._books.book import Chunk
from annuities.io._books.spelling import FRACTION, INTEGER, MOST_DIGITS, is_formula, objects, spelled
from annuities.io._books.writing import Output, Write

MAX_TEXT = 32_767
_DATE = re.compile(r"(?:19|2\d)\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{3})?)?", re.ASCII)
_TIME = re.compile(r"\d\d:\d\d:\d\d", re.ASCII)
_TRUTHS = {"TRUE": True, "FALSE": False}


class Workbook:
    """One that is written a row at a time, so that memory does not grow."""

    def __init__(self) -> None:
        self._workbook = workbooks.excel_library("openpyxl").Workbook(write_only=True)
        self._cells = workbooks.excel_library("openpyxl.cell.cell")
        self._font = workbooks.excel_library("openpyxl.styles").Font(bold=True)

    def sheet(self, title: str, header: Iterable[object], widths: Iterable[float] = (), position: int = 0) -> Any:
        sheet = self._workbook.create_sheet(title, position)
        sheet.freeze_panes = "A2"
        for column, width in enumerate(widths, 1):
            sheet.column_dimensions[workbooks.excel_library("openpyxl.utils").get_column_letter(column)].width = width
        names = [self.cell(sheet, str(name), "the header") for name in header]
        for cell in names:
            cell.font = self._font
        sheet.append(names)
        return sheet

    def printable(self, text: str) -> str:
        """For reports, which must not fail on the very cell that they complain of."""
        shown: str = self._cells.ILLEGAL_CHARACTERS_RE.sub(lambda found: repr(found[0])[1:-1], text)
        return shown[:MAX_TEXT]

    def cell(self, sheet: Any, value: object, place: str, number_format: str | None = None) -> Any:
        if isinstance(value, str):
            if self.printable(value) != value:
                raise ValueError(
                    f"{place} has a control character or over {MAX_TEXT:,} characters in a cell, which Excel cannot "
                    "hold: write CSV or Parquet"
                )
            cell = self._cells.WriteOnlyCell(sheet, value)
            cell.data_type = "s"
            if is_formula(value):
                cell.quotePrefix = True
            return cell
        number_format = "0.00%" if isinstance(value, numerals.Scaled) else number_format
        if not isinstance(value, float) or (number_format is None and float(f"{value:.16g}") == value):
            return value
        cell = self._cells.WriteOnlyCell(sheet, repr(float(value)))  # openpyxl would round it to 16 digits
        cell.data_type = "n"
        if number_format:
            cell.number_format = number_format
        return cell

    @contextmanager
    def saved_as(self, path: Path) -> Iterator[None]:
        try:
            yield
        except BaseException:
            for sheet in self._workbook.worksheets:
                sheet.close()
            raise
        self._workbook.save(path)


def _from_text(cell: str, number: re.Pattern[str] | None) -> object:
    """A sheet gives its dates, times and truths as text, and a text file its numerals too."""
    if number is not None and number.fullmatch(cell):
        digits = cell.replace(",", ".")
        return float(digits) if len(digits.lstrip("-0.").replace(".", "")) <= MOST_DIGITS else cell
    with suppress(ValueError):
        if _DATE.fullmatch(cell):
            return dt.datetime.fromisoformat(cell) if len(cell) > 10 else dt.date.fromisoformat(cell)
        if number is None and _TIME.fullmatch(cell):
            return dt.time.fromisoformat(cell)
    return (cell or None) if number is not None else _TRUTHS.get(cell, cell or None)


def native(cell: Any, number: re.Pattern[str] | None = None) -> object:
    """A cell as Excel can hold it. What it would round or shift becomes text."""
    if isinstance(cell, str):
        return _from_text(cell, number)
    if isinstance(cell, dt.date | dt.time):
        is_too_fine = getattr(cell, "microsecond", 0) % 1000 or getattr(cell, "nanosecond", 0)
        return str(cell) if getattr(cell, "tzinfo", None) or getattr(cell, "year", 1900) < 1900 or is_too_fine else cell
    if isinstance(cell, float):
        return None if math.isnan(cell) else cell if math.isfinite(cell) else str(cell)
    if isinstance(cell, Decimal):
        return (
            cell
            if len("".join(map(str, cell.as_tuple().digits)).rstrip("0")) <= numerals.EXACT_DIGITS and abs(cell) < 1e15
            else str(cell)
        )
    return cell if cell is None or (isinstance(cell, int) and abs(cell) < 1e15) else spelled(cell)


@contextmanager
def writer(path: Path, output: Output) -> Iterator[Write]:
    workbook, book, written = Workbook(), output.book, 1
    number = re.compile(f"{INTEGER}|{FRACTION % output.decimal}", re.ASCII) if book.is_text else None

    def write(chunk: Chunk, results: list[Any]) -> None:
        nonlocal written
        written += chunk.size
        if written > limits.MAX_ROWS:
            raise ValueError(f"an Excel sheet holds at most {limits.MAX_ROWS:,} rows: write CSV or Parquet")
        columns = [objects(chunk.series(place)) for place in range(len(book.header))]
        for row, cells in enumerate(zip(*columns, *(each.tolist() for each in results), strict=True)):
            place = f"{book.name}, {chunk.place(row)}"
            sheet.append([workbook.cell(sheet, native(cell, number), place) for cell in cells])

    with workbook.saved_as(path):
        sheet = workbook.sheet("book", output.names)
        yield write
