"""Stream a book from a text file. Every cell is kept as the text it was, so that policy 007 stays 007."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from annuities._frames.errors import ReadError
from annuities.io import _text as text
from annuities.io._books import layout
from annuities.io._books.book import Book, Chunk
from annuities.io._books.layout import HeaderHints, Lines
from annuities.io._books.records import OPEN_QUOTE, Records, records_in
from annuity_core._common.delimited import CELLS, LINE, MARKS, UNUSUAL

BLOCK_BYTES = 1 << 22
_GUESSES = {"cp1252": "Windows-1252", "cp932": "Shift JIS"}
_BINARY = re.compile(b"[\x01-\x08]|\0{1000}")


class _Run(NamedTuple):
    """Some neighbouring records, and what is wrong with the shape of one that stands alone."""

    records: Records
    start: int
    end: int
    fault: str | None = None


class TextBook(Book):
    is_text = True

    def __init__(self, path: Path, start: bytes, hints: HeaderHints, encoding: str | None) -> None:
        super().__init__(path)
        sniffed = text.sniff_encoding(start)
        self._survey([encoding] if encoding else [sniffed, "cp1252"] if sniffed == "utf-8" else [sniffed])
        if not encoding and (guess := _GUESSES.get(self.encoding)):
            self.notes["encoding"] = f"the text is not UTF-8 and was read as {guess}: --encoding names another"
        sample = next(self._blocks(), b"")[: text.SAMPLE_BYTES].decode(errors="ignore")
        self.separator = text.sniff_separator(sample)
        if not self.separator.isascii() or self.separator == "\0":
            raise ReadError(f"{self.name} declares the separator {self.separator!r}, but it must be a plain character")
        self.size = max(map(sample.count, "\r\n")) * path.stat().st_size // len(start)
        self._header = layout.header_of(self.name, self._lines(), hints)
        self.header = self._header.names

    def _blocks(self) -> Iterator[bytes]:
        """The text in UTF-8, cut anywhere."""
        if codecs.lookup(self.encoding).name in ("utf-8", "utf-8-sig"):
            with self.path.open("rb") as stream:
                stream.seek(3 * (stream.read(3) == codecs.BOM_UTF8))
                yield from iter(partial(stream.read, BLOCK_BYTES), b"")
        else:
            with self.path.open(encoding=self.encoding, newline="") as file:
                yield from map(str.encode, iter(partial(file.read, BLOCK_BYTES), ""))

    def _check_text(self) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")()
        for block in self._blocks():
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
            if b"\0" in block and _BINARY.search(block):  # but some exports pad text with a few
                raise ReadError(f"{self.name} is not text, an Excel workbook or a Parquet file")
        decoder.decode(b"", final=True)

    def _survey(self, encodings: Sequence[str]) -> None:
        """Take the first encoding that fits the whole file."""
        for self.encoding in encodings:
            try:
                return self._check_text()
            except UnicodeError:
                continue
            except LookupError:
                raise ReadError(f"encoding is {self.encoding!r}, which is not the name of a text encoding") from None
        raise ReadError(f"{self.name} is not {' or '.join(encodings)} text: if it is text, name its --encoding")

    def _lines(self) -> Lines:
        for records in records_in(self.name, self._blocks(), [""], self.separator, layout.MAX_TITLE_ROWS):
            yield from ((records.line(row), records.split(row)) for row in range(records.size))

    def _check_quotes(self, cells: list[str], place: str) -> None:
        """A stray quotation mark would otherwise swallow the policies below it without a trace."""
        separators = len(self.header) - 1
        later_lines = [line for cell in cells for line in cell.splitlines()[1:]]
        looks_like_rows = any(
            line.count(self.separator) >= separators and re.search(r"\d", line) for line in later_lines
        )
        if separators > 0 and self.separator != text.SPACES and looks_like_rows:
            raise ReadError(f"{self.name}, {place}: a cell runs on into what look like other rows; {OPEN_QUOTE}")

    def _runs(self, rows: int) -> Iterator[_Run]:
        """The policies. Only records that the splitter has marked are looked at one by one."""
        sieve = layout.Sieve[_Run](self._header, lambda run, kind: self._pass_over(run.records.place(run.start), kind))
        for records in records_in(self.name, self._blocks(), self.header, self.separator, rows):
            records = records.without_blanks()
            is_above = records.table[:, LINE] < self._header.lines.stop - min(records.first_line, 1 << 30)
            done = 0
            for row in [*np.flatnonzero((records.table[:, MARKS] & UNUSUAL) | is_above).tolist(), records.size]:
                if row > done:
                    yield from sieve.admit(_Run(records, done, row))
                if row < records.size:
                    self._check_quotes(cells := records.split(row), records.place(row))
                    run = _Run(records, row, row + 1, layout.excess(cells, len(self.header)))
                    yield from sieve.sift(run, records.line(row), cells)
                done = row + 1
            yield _Run(records, done, done)  # so that this chunk need not wait for the next to be split
        sieve.finish()

    def _note_short_rows(self, chunk: Records) -> None:
        named = max(place + 1 for place, name in enumerate(self.header) if name)
        short = np.flatnonzero(chunk.table[:, CELLS] < named).tolist()
        if self.separator == text.SPACES:  # blanks cannot show which cell is the empty one
            for row in short:
                chunk.misshapen[row] = (
                    f"there are {chunk.table[row, CELLS]} cells, but the header has {len(self.header)}"
                )
        elif short:
            note = f"cells missing from the end of a row are taken as blank, first on {chunk.place(short[0])}"
            self.notes.setdefault("short", note)

    def chunks(self, rows: int) -> Iterator[Chunk]:
        for _, some in groupby(self._runs(self._chunk_rows(rows)), lambda run: (id(run.records), run.start == run.end)):
            runs = list(some)
            if (first := runs[0]).start < first.end:
                kept = np.concatenate([np.arange(run.start, run.end) for run in runs])
                chunk = first.records.only(kept, {run.start: run.fault for run in runs if run.fault})
                self._note_short_rows(chunk)
                yield chunk
