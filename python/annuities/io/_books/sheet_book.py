"""Stream a book from a sheet of a workbook."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from annuities._frames.cells import key
from annuities._frames.columns import Cells, ListedCells
from annuities._frames.errors import ReadError, listed
from annuities.io import _limits as limits
from annuities.io import _workbooks as workbooks
from annuities.io._books import layout
from annuities.io._books.book import Book, Chunk
from annuities.io._books.layout import HeaderHints, Lines
from annuities.io._workbooks.sheets import Merge

if TYPE_CHECKING:
    import pandas as pd


class SheetChunk(Chunk):
    """Rows of Python objects with their numbers. One flat list spares the garbage collector a list for each."""

    def __init__(self, header: list[str], rows: Iterable[tuple[int, list[Any]]]) -> None:
        self._header, self._numbers, self._flat, self.misshapen = header, list[int](), list[Any](), {}
        width = len(header)
        for number, cells in rows:
            if len(cells) != width:
                if reason := layout.excess(cells, width):
                    self.misshapen[len(self._numbers)] = reason
                cells = cells[:width] + [""] * (width - len(cells))
            self._numbers.append(number)
            self._flat += cells
        self.size = len(self._numbers)

    def place(self, row: int) -> str:
        return f"row {self._numbers[row]}"

    def cells(self, column: int) -> Cells:
        return ListedCells(self._header[column], self._flat[column :: len(self._header)])

    def series(self, column: int) -> pd.Series[Any]:
        import pandas as pd

        return pd.Series(self._flat[column :: len(self._header)], dtype=object)


class SheetBook(Book):
    """The sheet that is asked for, or the only one with a header."""

    def __init__(self, path: Path, hints: HeaderHints, sheet: str | None) -> None:
        super().__init__(path)
        limits.check_count(self.name, path.stat().st_size, limits.MAX_BYTES, "bytes")
        self._sheets = workbooks.open_workbook(self.name, path.read_bytes())
        limits.check_count(self.name, len(self._sheets), limits.MAX_SHEETS, "sheets")
        self.sheet, self.epoch = self._choose(hints, sheet), self._sheets.epoch
        self._header = layout.header_of(self.name, self._rows(self.sheet), hints)
        self.header = self._header.names

    def _choose(self, hints: HeaderHints, wanted: str | None) -> str:
        titles = list(self._sheets)
        if wanted is not None:
            found = [title for title in titles if key(title) == key(wanted)]
            found = found or [title for position, title in enumerate(titles, 1) if str(position) == wanted]
            if not found:
                raise ReadError(f"sheet is {wanted!r}, but {self.name} has only {listed(titles)}")
            return found[0]
        found = [title for title in titles if layout.find_header(self._rows(title), hints)] or titles[:1]
        if len(found) != 1:
            raise ReadError(
                f"{self.name} has {len(found)} sheets that may be the book: choose among {listed(found)} with --sheet"
            )
        return found[0]

    def _rows(self, title: str) -> Lines:
        with workbooks.as_read_errors(self.name):
            for number, cells in enumerate(self._sheets[title](), 1):
                limits.check_count(self.name, number, limits.MAX_ROWS, "rows")
                while cells and cells[-1] == "":
                    cells.pop()
                yield number, cells

    def _unmerged_rows(self) -> Lines:
        """A cell that is merged over several policies holds for each of them."""
        starts: dict[int, list[Merge]] = {}
        with workbooks.as_read_errors(self.name):
            for merge in self._sheets.merges(self.sheet):
                if self._header.lines.stop <= merge.row < merge.last_row:
                    starts.setdefault(merge.row, []).append(merge)
        held: dict[int, tuple[int, Any]] = {}
        for number, cells in self._rows(self.sheet):
            held = {column: (last, cell) for column, (last, cell) in held.items() if number <= last}
            for column, (_, cell) in held.items() if cells else ():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = cell
            held |= {at: (last, cells[at]) for _, last, at in starts.get(number, ()) if at < len(cells)}
            yield number, cells

    def _body(self) -> Lines:
        sieve = layout.Sieve[tuple[int, list[Any]]](
            self._header, lambda row, kind: self._pass_over(f"row {row[0]}", kind)
        )
        for row in self._unmerged_rows():
            yield from sieve.sift(row, *row)
        sieve.finish()

    def chunks(self, rows: int) -> Iterator[Chunk]:
        body = self._body()
        while (chunk := SheetChunk(self.header, islice(body, self._chunk_rows(rows)))).size:
            yield chunk
