"""The one way in: a text file or workbook becomes grids of cells."""

from __future__ import annotations

import datetime as dt
import os
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain
from typing import IO, Any, TypeAlias

from annuities._base import checks
from annuities._frames.dates import EPOCH_1900
from annuities._frames.errors import ReadError, excerpt, line_and_row, listed
from annuities._frames.numerals import Cell, decimal_mark, is_missing, is_number, parse_number
from annuities.io import _limits as limits
from annuities.io import _text as text
from annuities.io import _workbooks as workbooks
from annuities.io._labels import matching, text_of

#: A path, or an open file.
Readable: TypeAlias = "str | os.PathLike[str] | IO[Any]"

_OTHER_FORMATS = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed with gzip: unpack it first", b"PAR1": "a Parquet file"}
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"')


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or sheet that are not blank, padded with "" to one width. Text is stripped.

    `lines` holds each row's line in the file, counted from 1. `name` is how errors speak of the file and sheet.
    `epoch` is the day from which a date that is a bare number counts.
    """

    name: str
    sheet: str
    rows: list[list[Cell]]
    lines: list[int]
    epoch: dt.date = field(default=EPOCH_1900, kw_only=True)
    #: The row on which a spreadsheet shows each line of text that comes after a line break within a cell.
    shown_on: Mapping[int, int] = field(default_factory=dict, kw_only=True)

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, or None if no cell proves it."""
        return decimal_mark(chain.from_iterable(self.rows))

    def where(self, row: int, column: int | None = None) -> str:
        """`rates.csv, line 7, column 2`, for a row and column counted from 0."""
        line = self.lines[row]
        place = f"{self.name}, " + (f"row {line}" if self.sheet else line_and_row(line, self.shown_on.get(line, line)))
        return place if column is None else f"{place}, column {column + 1}"

    def header_index(self, header_row: int) -> int:
        """The position in `rows` of a user's `header_row`, which counts the file's lines from 1."""
        line, unit = checks.whole("header_row", header_row, least=1), "row" if self.sheet else "line"
        row = bisect_left(self.lines, line)
        if row == len(self.lines):
            raise ReadError(
                f"header_row is {line}, but {self.name} has nothing after {unit} {max(self.lines, default=0)}"
            )
        if self.lines[row] != line:
            following = f"the next cells are on {unit} {self.lines[row]}"
            raise ReadError(f"header_row is {line}, but no row of {self.name} starts there: {following}")
        return row

    def column_index(self, header: int, wanted: str | int) -> int | None:
        """The column that a user names by its label in the row `header`, or else by its position counted from 1."""
        labels = [text_of(cell) for cell in self.rows[header]]
        if isinstance(wanted, str) and (wanted in labels or not re.fullmatch("[0-9]{1,9}", wanted)):
            found = matching(wanted, labels) - {""}
            columns = [column for column, label in enumerate(labels) if label in found]
            return columns[0] if len(columns) == 1 else None
        return int(wanted) - 1 if 1 <= int(wanted) <= self.width else None

    def number(self, row: int, column: int, *, large: bool = False) -> float | None:
        """The number in a cell, None if it is marked as missing, and otherwise an error.

        If nothing in the file shows what `1,234` or `1.234` means, it is 1234 in a column of `large` numbers, and
        otherwise has three decimals.
        """
        cell = self.rows[row][column]
        if is_missing(cell):
            return None
        mark = self.decimal or ("," if isinstance(cell, str) and ("." if large else ",") in cell else ".")
        value = parse_number(cell, mark)
        if value is None:
            other_mark = parse_number(cell, "." if mark == "," else ",") is not None
            reason = f"the file's other numbers have the decimal mark {mark!r}" if other_mark else "must be a number"
            raise ReadError(f"{self.where(row, column)} is {excerpt(cell)}, but {reason}")
        return value

    def check_within_header(self, rows: Iterable[int], headers: Iterable[int]) -> None:
        """Refuse a row of text with numbers beyond the header: commas within its numbers have shifted its cells."""
        end = max((at + 1 for row in headers for at, cell in enumerate(self.rows[row]) if cell != ""), default=0)
        for row in rows if 0 < end < self.width and not self.sheet else ():
            if any(map(is_number, self.rows[row][end:])):
                raise ReadError(
                    f"{self.where(row)} has more numbers than the header has names: "
                    "if commas are both separator and part of the numbers, save the file with semicolons"
                )


def _tidied(cell: str) -> str:
    return text.unescaped(cell).strip()


def _grid(
    name: str, sheet: str, numbered_rows: Iterable[tuple[int, Sequence[Cell]]], epoch: dt.date = EPOCH_1900
) -> Grid:
    tidied = lru_cache(maxsize=None)(_tidied) if sheet else _tidied  # a workbook can repeat a long text at no cost
    rows, lines, width, scanned = [], [], 0, 0
    shown_on, first = {}, 0
    for count, (line, cells) in enumerate(numbered_rows):
        if line != (first := first or line) + count:
            shown_on[line] = first + count
        scanned += len(cells)
        limits.check_count(name, line, limits.MAX_ROWS, "rows")
        limits.check_count(name, scanned, limits.MAX_CELLS, "cells")
        row = [tidied(cell) if isinstance(cell, str) else cell for cell in cells]
        while row and row[-1] == "":
            row.pop()
        if row:
            rows.append(row)
            lines.append(line)
            width = max(width, len(row))
            limits.check_shape(name, len(rows), width)
    for row in rows:
        row.extend([""] * (width - len(row)))
    return Grid(name, sheet, rows, lines, epoch=epoch, shown_on=shown_on)


def _name_and_bytes(path: Readable) -> tuple[str, bytes]:
    if isinstance(path, str | os.PathLike):
        with open(os.path.expanduser(path), "rb") as file:
            return os.path.basename(path), file.read(limits.MAX_BYTES + 1)
    if not hasattr(path, "read"):
        raise TypeError(f"path must be a path or an open file, not {type(path).__name__}")
    data, name = path.read(limits.MAX_BYTES + 1), getattr(path, "name", None)
    name = os.path.basename(name) if isinstance(name, str) else "the file"
    return name, data.encode(errors="replace") if isinstance(data, str) else data


class SourceFile:
    """A file, read whole and known by its content, never its name. A text file has one sheet, named ""."""

    def __init__(self, path: Readable) -> None:
        self.name, data = _name_and_bytes(path)
        limits.check_count(self.name, len(data), limits.MAX_BYTES, "bytes")
        for signature, kind in _OTHER_FORMATS.items():
            if data.startswith(signature):
                raise ReadError(f"{self.name} is {kind}. Text files and workbooks can be read")
        is_workbook = data.startswith((workbooks.XLSX_SIGNATURE, workbooks.XLS_SIGNATURE))
        self._sheets = workbooks.open_workbook(self.name, data) if is_workbook else workbooks.Sheets({}, EPOCH_1900)
        limits.check_count(self.name, len(self._sheets), limits.MAX_SHEETS, "sheets")
        #: The content of a text file; empty for a workbook.
        self.text = "" if is_workbook else text.decode(self.name, data)
        if not self._sheets and not self.text.strip():
            raise ReadError(f"{self.name} is empty")

    @property
    def is_markup(self) -> bool:
        """Whether this is XML or HTML."""
        start = self.text[:1000].lstrip()
        return start[:1] == "<" and (start[1:2].isalpha() or start[1:2] in ("?", "!"))

    def sheets(self, wanted: str | int | None = None) -> list[str]:
        """The names of all sheets, or of the one that is `wanted`: by name in any letter case, or counted from 1."""
        names = list(self._sheets) or [""]
        if wanted is None:
            return names
        if not self._sheets:
            raise ReadError(f"sheet is {wanted!r}, but {self.name} is a text file and has no sheets")
        key = str(wanted).strip().casefold()
        found = [name for name in names if name.strip().casefold() == key]
        found = found or [name for position, name in enumerate(names, 1) if str(position) == key]
        if not found:
            raise ReadError(f"sheet is {wanted!r}, but {self.name} has only {listed(names)}")
        return found[:1]

    def grid(self, sheet: str = "") -> Grid:
        """The cells of one of `sheets()`."""
        if self._sheets:
            name = f"{self.name}, sheet {sheet!r}"
            with workbooks.as_read_errors(self.name):
                return _grid(name, sheet, enumerate(self._sheets[sheet](), 1), self._sheets.epoch)
        if self.is_markup:
            raise ReadError(f"{self.name} is a web page or XML, not a table of cells: download the CSV or Excel file")
        if _JSON.match(self.text):
            raise ReadError(f"{self.name} is JSON, not a table of cells: download the CSV or Excel file")
        limits.check_count(self.name, max(map(self.text.count, "\r\n")), limits.MAX_ROWS, "rows")
        content = text.without_false_separators(self.text)
        separator = text.sniff_separator(content)
        if separator != text.SPACES:
            limits.check_count(self.name, content.count(separator), limits.MAX_CELLS, "cells")
        return _grid(self.name, "", text.split_rows(self.name, content, separator))

    def grids(self, sheet: str | int | None = None, header_row: int | None = None) -> Iterator[Grid]:
        """The grid of each of `sheets(sheet)`, but for those that are blank in `header_row`. Not all may be."""
        refusals, names = [], self.sheets(sheet)
        for grid in map(self.grid, names):
            try:
                if header_row is not None:
                    grid.header_index(header_row)
            except ReadError as refusal:
                refusals.append(refusal)
            else:
                yield grid
        if len(refusals) == len(names):
            raise refusals[0]
