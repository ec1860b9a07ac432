"""Excel 97-2003 workbooks, through xlrd. Its records are described in Microsoft's [MS-XLS]."""

from __future__ import annotations

import datetime as dt
import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from annuities._frames.dates import EPOCH_1900, EPOCH_1904
from annuities._frames.errors import UNCALCULATED
from annuities._frames.numerals import Cell
from annuities.io._workbooks import number_formats, values
from annuities.io._workbooks.sheets import Merge, Sheets

_FORMULA, _END, _UNCALCED, _RECALC_ID, _START = 0x0006, 0x000A, 0x005E, 0x01C1, 0x0809
#: A formula's row, column, stored result, flags, and the length of the expression that follows.
_FORMULA_HEAD = struct.Struct("<HH2x8sH4xH")
_EMPTY_TEXT_LITERALS = (b"\x17\0\0", b"\x17\0\1")


def _records(stream: bytes, at: int, kinds: tuple[int, ...]) -> Iterator[tuple[int, bytes]]:
    """Those of the `kinds` in the sheet, or the workbook's own part, that starts `at`. A chart nests within a sheet."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        at += 4 + size
        if kind in kinds:
            yield kind, stream[at - size : at]
        depth += (kind == _START) - (kind == _END)
        if depth <= 0:
            return


class _Formula:
    def __init__(self, record: bytes) -> None:
        self.row, self.column, result, flags, length = _FORMULA_HEAD.unpack_from(record)
        self.expression = record[_FORMULA_HEAD.size :][:length]
        self.asks_for_calculation = bool(flags & 0b11)
        self.is_zero: bool = not any(result)
        self.is_empty_text: bool = result[0] == 3 and result.endswith(b"\xff\xff")

    def is_doubted(self, among_results: bool) -> bool:
        if self.is_zero:
            return self.asks_for_calculation and not among_results
        may_be_empty = among_results and any(literal in self.expression for literal in _EMPTY_TEXT_LITERALS)
        return self.is_empty_text and not may_be_empty and self.expression not in _EMPTY_TEXT_LITERALS


def _uncalculated(book: Any, sheet: int) -> set[tuple[int, int]]:
    """The row and column of each formula whose stored result only holds a place.

    The format cannot say "no result", so libraries store empty text, or 0 and a request for calculation. Those are
    true results too, and are believed where something shows that the sheet was calculated: the mark of the program
    that did it, or other results.
    """
    records = list(_records(book.mem, book._sh_abs_posn[sheet], (_FORMULA, _UNCALCED)))
    formulas = [_Formula(record) for kind, record in records if kind == _FORMULA]
    is_pending = len(formulas) < len(records)
    if not is_pending and any(_records(book.mem, book.base, (_RECALC_ID,))):
        return set()
    among_results = not all(each.is_zero or each.is_empty_text for each in formulas)
    return {
        (each.row, each.column) for each in formulas if (is_pending and each.is_zero) or each.is_doubted(among_results)
    }


def _rows(xlrd: Any, book: Any, sheet: int, epoch: dt.date) -> Iterator[list[Cell]]:
    def converted(cell: Any) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            key = book.xf_list[cell.xf_index].format_key
            return values.from_number(cell.value, number_formats.parse(book.format_map[key].format_str, key), epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return values.truth(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else str(cell.value)

    uncalculated = _uncalculated(book, sheet)
    for row, cells in enumerate(book.sheet_by_index(sheet).get_rows()):
        yield [UNCALCULATED if (row, column) in uncalculated else converted(cell) for column, cell in enumerate(cells)]


def _merges(book: Any, title: str) -> list[Merge]:
    return [Merge(first + 1, end, column) for first, end, column, _ in book.sheet_by_name(title).merged_cells]


def sheets(xlrd: Any, data: bytes) -> Sheets:
    """A sheet is not parsed until it is wanted."""
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), on_demand=True, formatting_info=True, ragged_rows=True
    )
    epoch = EPOCH_1904 if book.datemode else EPOCH_1900
    rows = {title: partial(_rows, xlrd, book, at, epoch) for at, title in enumerate(book.sheet_names())}
    return Sheets(rows, epoch, partial(_merges, book))
