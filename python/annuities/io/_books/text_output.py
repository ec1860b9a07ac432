"""Write a book as delimited text. The records of a text book are copied as they are, wherever that is safe."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from annuities.io import _text as text
from annuities.io._books.book import Chunk
from annuities.io._books.records import Records
from annuities.io._books.spelling import as_arrow_text, is_formula, spelled
from annuities.io._books.writing import Output, Write
from annuity_core._common.delimited import CELLS, FORMULA, MARKS, MISQUOTED, STARTS, join_records

_DEFUSED = "text that a spreadsheet would run as a formula got a leading ': --verbatim omits it"


class _Lines(NamedTuple):
    """Where each row of the book starts and ends in some text."""

    text: Any
    starts: Any
    ends: Any


class _Dialect:
    """The book's own separator, unless the output's name asks for another."""

    def __init__(self, output: Output) -> None:
        self._output, self._width = output, len(output.book.header)
        self.separator = "\t" if output.suffix == ".tsv" else output.book.separator
        if self.separator == text.SPACES or (self.separator == "\t" and output.suffix == ".csv"):
            self.separator = ";" if output.decimal == "," else ","

    def cell(self, cell: str) -> str:
        """Quoted only where needed."""
        if not self._output.verbatim and is_formula(cell):
            cell, self._output.book.notes["formulas"] = f"'{cell}", _DEFUSED
        return '"' + cell.replace('"', '""') + '"' if any(mark in cell for mark in (self.separator, *'"\r\n')) else cell

    def line(self, cells: Iterable[str]) -> bytes:
        return self.separator.join(map(self.cell, cells)).encode()

    def _copied(self, records: Records) -> _Lines:
        """A record is written anew only if it is short, may hold a formula, or is quoted in an odd way."""
        table, width = records.table, self._width
        starts, ends = table[:, STARTS].astype(np.int64), table[:, STARTS + width].astype(np.int64) - 1
        marks = table[:, MARKS] & (MISQUOTED | FORMULA * (not self._output.verbatim))
        if not (odd := np.flatnonzero(marks | (table[:, CELLS] < width))).size:
            return _Lines(records.text, starts, ends)
        lines = [
            (self.line(records.split(row)[:width]) if marks[row] else records.text[starts[row] : ends[row]])
            + self.separator.encode() * (width - int(table[row, CELLS]))
            for row in odd.tolist()
        ]
        bounds = np.cumsum([len(records.text), *map(len, lines)])
        starts[odd], ends[odd] = bounds[:-1], bounds[1:]
        return _Lines(b"".join([records.text, *lines]), starts, ends)

    def _column(self, chunk: Chunk, place: int) -> Any:
        import pyarrow as pa
        import pyarrow.compute as pc

        cells = as_arrow_text(chunk.series(place), self._output.decimal)
        special = pc.match_substring_regex(cells, rf'^[\s\pZ]*[-=+@]|["\r\n\x{ord(self.separator):02x}]')
        if not (suspects := cells.filter(special).unique()):
            return cells
        written = pa.array(list(map(self.cell, suspects.to_pylist())), cells.type)
        return pc.coalesce(written.take(pc.index_in(cells, suspects)), cells)

    def _respelt(self, chunk: Chunk) -> _Lines:
        import pyarrow as pa
        import pyarrow.compute as pc

        columns = [self._column(chunk, place) for place in range(self._width)]
        lines = pc.binary_join_element_wise(*columns, pa.scalar(self.separator, pa.large_string()))
        _, offsets, content = lines.buffers()
        bounds = np.frombuffer(offsets, np.int64)[lines.offset :][: chunk.size + 1]
        return _Lines(np.frombuffer(content or b"", np.uint8), bounds[:-1], bounds[1:])

    def _tails(self, columns: list[Any]) -> list[bytes] | None:
        if not columns:
            return None
        tails = [self.separator.encode() * len(columns)] * len(columns[0])
        filled = np.flatnonzero(np.any([column.astype(bool) for column in columns], axis=0))
        rows = list(zip(*(column[filled].tolist() for column in columns), strict=True))
        written = {cells: self.line(["", *(cell or "" for cell in cells)]) for cells in set(rows)}
        for row, cells in zip(filled.tolist(), rows, strict=True):
            tails[row] = written[cells]
        return tails

    def rows(self, chunk: Chunk, results: list[Any]) -> memoryview:
        output, count = self._output, len(self._output.numbers)
        lines = (
            self._copied(chunk)
            if isinstance(chunk, Records) and chunk.separator == self.separator
            else self._respelt(chunk)
        )
        numbers, texts = results[:count], results[count:]
        if output.decimal == self.separator:  # then they need quotation marks
            spelt = [
                [None if np.isnan(each) else spelled(each, output.decimal) for each in column.tolist()]
                for column in numbers
            ]
            numbers, texts = [], [*(np.array(column, object) for column in spelt), *texts]
        return join_records(*lines, numbers, self._tails(texts), ord(self.separator), ord(output.decimal))


@contextmanager
def writer(path: Path, output: Output) -> Iterator[Write]:
    """In UTF-8, which is marked for Excel unless the book was plain UTF-8."""
    dialect = _Dialect(output)

    def write(chunk: Chunk, results: list[Any]) -> None:
        file.write(dialect.rows(chunk, results))

    with path.open("wb") as file:
        file.write((b"" if output.book.encoding == "utf-8" else codecs.BOM_UTF8) + dialect.line(output.names) + b"\n")
        yield write
