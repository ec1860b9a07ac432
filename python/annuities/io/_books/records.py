"""Records of delimited text, which stay the bytes that they were until a column or a row of them is wanted."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from annuities._frames.columns import TextCells
from annuities._frames.errors import ReadError, line_and_row
from annuities.io._books.book import Chunk
from annuity_core._common.delimited import CELLS, END, LINE, STARTS, gather_column, split_records

if TYPE_CHECKING:
    import pandas as pd

MAX_LINE = 1_000_000
OPEN_QUOTE = "is a quotation mark left open?"
_SLACK = 16


@dataclass(frozen=True)
class Records(Chunk):
    """UTF-8 `text`, with a row of `table` for each record: see `split_records`.

    Their lines are counted from `first_line`, and `numbers` has the row on which a spreadsheet would show each.
    """

    name: str
    header: list[str]
    separator: str
    text: bytes
    table: Any
    first_line: int
    numbers: Any
    misshapen: dict[int, str] = field(default_factory=dict)

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.table)

    def line(self, row: int) -> int:
        return self.first_line + int(self.table[row, LINE])

    def place(self, row: int) -> str:
        return line_and_row(self.line(row), int(self.numbers[row]))

    def only(self, rows: Any, misshapen: dict[int, str]) -> Records:
        """Some rising `rows`. `misshapen` counts as this table does."""
        kept = {int(np.searchsorted(rows, row)): reason for row, reason in misshapen.items()}
        if len(rows) == self.size:
            return replace(self, misshapen=kept)
        return replace(self, table=self.table.take(rows, axis=0), numbers=self.numbers[rows], misshapen=kept)

    def without_blanks(self) -> Records:
        """A spreadsheet may save a million rows of nothing but separators."""
        table = self.table
        return self.only(np.flatnonzero(table[:, END] - table[:, STARTS] >= table[:, CELLS]), {})

    def split(self, row: int) -> list[str]:
        """One record's cells, however many it has."""
        record = self.text[self.table[row, STARTS] : self.table[row, END]].decode()
        try:
            return next(csv.reader([record], delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise ReadError(f"{self.name}, {self.place(row)}: {error}; {OPEN_QUOTE}") from None

    def cells(self, column: int) -> TextCells:
        offsets, text = np.empty(self.size + 1, np.int64), np.empty(len(self.text) + _SLACK, np.uint8)
        gather_column(self.text, self.table, column, offsets, text)
        text.resize(offsets[-1], refcheck=False)
        return TextCells(self.header[column], self.size, offsets, text)

    def series(self, column: int) -> pd.Series[Any]:
        import pandas as pd
        import pyarrow as pa

        cells = self.cells(column)
        strings = pa.LargeStringArray.from_buffers(self.size, pa.py_buffer(cells.offsets), pa.py_buffer(cells.text))
        return pd.Series(pd.arrays.ArrowExtensionArray(strings))


def _too_long(name: str, place: str, record: bytes) -> ReadError:
    if b"\n" in record or b"\r" in record:
        return ReadError(f"{name}, {place}: a row runs on for more than {MAX_LINE:,} characters; {OPEN_QUOTE}")
    return ReadError(f"{name} has a line of more than {MAX_LINE:,} characters, which is the limit")


def records_in(name: str, blocks: Iterator[bytes], header: list[str], separator: str, most: int) -> Iterator[Records]:
    """All the records of a text that comes in `blocks`, at `most` so many at a time."""
    text, at, line, number, is_last, ahead = b"", 0, 1, 1, False, next(blocks, b"")
    label, mark = header[0].strip().encode(), ord(separator)
    while True:
        table = np.empty((min(most, len(text) - at + 1), STARTS + len(header) + 1), np.int32)
        count, at, lines = split_records(text, at, is_last, mark, label, table)
        if count:
            records = Records(name, header, separator, text, table[:count], line, np.arange(number, number + count))
            longest = int(np.argmax(lengths := table[:count, END] - table[:count, STARTS]))
            if lengths[longest] > MAX_LINE:
                raise _too_long(name, records.place(longest), text[table[longest, STARTS] : table[longest, END]])
            for row in np.flatnonzero(lengths > csv.field_size_limit()).tolist():
                records.split(row)  # which refuses a cell that is too long
            yield records
        line, number = line + lines, number + count
        if count < len(table):
            if is_last:
                return
            if len(text) - at > MAX_LINE + 2:
                raise _too_long(name, line_and_row(line, number), text[at:-2])
            text, at, ahead = text[at:] + ahead, 0, next(blocks, b"")
            is_last = not ahead
