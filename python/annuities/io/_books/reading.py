"""Stream a book from a text file, a workbook or a Parquet file, which is known by its content."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from annuities._frames.errors import ReadError, excerpt, listed
from annuities.books import _fields as fields
from annuities.io import _limits as limits
from annuities.io import _text as text
from annuities.io import _workbooks as workbooks
from annuities.io._books import layout
from annuities.io._books.layout import Lines

CHUNK_CELLS = 1_500_000
MAX_LINE = 1_000_000
_PARQUET_FAULTS = (pa.ArrowException, OSError, UnicodeError)
_BINARY = re.compile("[\x01-\x08]|\0{1000}")


@dataclass(frozen=True)
class Chunk:
    """Rows indexed by their line in the file, and what is wrong with the shape of any of them, by position."""

    frame: pd.DataFrame
    misshapen: dict[int, str] = field(default_factory=dict)


class Book:
    """A file's header and dialect. `chunks` can be gone through more than once; `notes` says what it passed over."""

    header: list[str]
    unit = "row"
    #: About how many rows there are, if that is known.
    size: int | None = None
    separator = ","
    encoding = "utf-8"
    #: The Arrow types of the columns, if the file declares them.
    schema: Any = None

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name
        self.notes: dict[str, str] = {}

    def chunks(self, rows: int) -> Iterator[Chunk]:
        raise NotImplementedError

    def _chunk_rows(self, rows: int) -> int:
        return min(rows, CHUNK_CELLS // max(len(self.header), 1))


class _Grid(Book):
    """What text files and sheets share: titles above the header, blank rows, ragged rows and footnotes."""

    _lines: Callable[[], Lines]

    def _take_header(self, columns: Mapping[str, object]) -> None:
        header = layout.find_header(self._lines(), columns)
        if header is None:
            raise ReadError(
                f"{self.name} has no header that names a field such as age, sex or payout in its first "
                f"{layout.MAX_TITLE_ROWS} rows: add one, or say which column holds each with --column FIELD=HEADER"
            )
        self._header, self.header = header, header.names
        limits.check_count(self.name, len(self.header), limits.MAX_COLUMNS, "columns")

    def _pass_over(self, line: int, kind: str) -> None:
        self.notes.setdefault(kind, f"{kind} are left out, the first on {self.unit} {line}")

    def _misfit(self, line: int, cells: list[Any]) -> str | None:
        """Why a row with another number of cells than the header is bad, if it is."""
        extra = [excerpt(cell) for cell in cells[len(self.header) :] if not layout.is_blank(cell)]
        return f"there are more cells than the header's {len(self.header)}: {', '.join(extra[:20])}" if extra else None

    def _chunk(self, body: Iterable[tuple[int, list[Any]]]) -> Chunk:
        width, lines, flat, misshapen = len(self.header), list[int](), list[Any](), {}
        for line, cells in body:  # one flat list spares the garbage collector a list for each row
            if len(cells) != width:
                if reason := self._misfit(line, cells):
                    misshapen[len(lines)] = reason
                cells = cells[:width] + [""] * (width - len(cells))
            lines.append(line)
            flat += cells
        frame = pd.DataFrame(dict(enumerate(self._columns(flat, width))), copy=False)
        return Chunk(frame.set_axis(self.header, axis=1).set_axis(np.array(lines, dtype=np.int64)), misshapen)

    def _columns(self, flat: list[Any], width: int) -> list[pd.Series]:
        return [pd.Series(flat[at::width], dtype=object) for at in range(width)]

    def chunks(self, rows: int) -> Iterator[Chunk]:
        body = layout.body(self._lines(), self._header, self._pass_over)
        while len((chunk := self._chunk(islice(body, self._chunk_rows(rows)))).frame):
            yield chunk


class TextBook(_Grid):
    """Every cell is kept as the text it was, so that policy 007 stays 007."""

    unit = "line"

    def __init__(self, path: Path, start: bytes, columns: Mapping[str, object], encoding: str | None) -> None:
        super().__init__(path)
        sniffed = text.sniff_encoding(start)
        guesses = [sniffed, "cp1252"] if sniffed == "utf-8" else [sniffed]
        self.encoding, self.size = self._survey([encoding] if encoding else guesses)
        if self.encoding == "cp1252" and not encoding:
            self.notes["encoding"] = "the text is not UTF-8 and was read as Windows-1252: --encoding names another"
        with self._open() as file:
            self.separator = text.sniff_separator(file.read(text.SAMPLE_BYTES))
        self._lines = self._records
        self._take_header(columns)

    def _open(self) -> io.TextIOWrapper:
        codec = "utf-8-sig" if codecs.lookup(self.encoding).name == "utf-8" else self.encoding
        return self.path.open(encoding=codec, newline="")

    def _survey(self, encodings: Sequence[str]) -> tuple[str, int]:
        """The first encoding that fits the whole file, and its lines. This costs a fiftieth of the parsing."""
        for self.encoding in encodings:
            try:
                with self._open() as file:
                    return self.encoding, sum(map(self._count_lines, iter(partial(file.read, MAX_LINE), "")))
            except UnicodeError:
                continue
            except LookupError:
                raise ReadError(f"encoding is {self.encoding!r}, which is not the name of a text encoding") from None
        raise ReadError(f"{self.name} is not {' or '.join(encodings)} text: if it is text, name its --encoding")

    def _count_lines(self, block: str) -> int:
        if "\0" in block and _BINARY.search(block):  # but some exports pad text with a few
            raise ReadError(f"{self.name} is not text, an Excel workbook or a Parquet file")
        count = block.count("\n") or block.count("\r")
        if not count and len(block) == MAX_LINE:
            raise ReadError(f"{self.name} has a line of more than {MAX_LINE:,} characters, which is the limit")
        return count

    def _records(self) -> Lines:
        with self._open() as file:
            reader = csv.reader(file, delimiter=self.separator, skipinitialspace=True)
            line = 1
            try:
                for cells in reader:
                    if reader.line_num > line:
                        self._check_quotes(cells)
                    yield line, cells
                    line = reader.line_num + 1
            except csv.Error as error:
                raise ReadError(f"{self.name}, line {line}: {error}; is a quotation mark left open?") from None

    def _columns(self, flat: list[Any], width: int) -> list[pd.Series]:
        cells, starts = pa.array(flat, pa.large_string()), np.arange(0, len(flat), width)
        return [pd.Series(pd.arrays.ArrowExtensionArray(cells.take(starts + at))) for at in range(width)]

    def _check_quotes(self, cells: list[str]) -> None:
        """A stray quotation mark would otherwise swallow the policies below it without a trace."""
        separators = len(getattr(self, "header", ())) - 1
        later_lines = [line for cell in cells for line in cell.splitlines()[1:]]
        looks_like_rows = any(
            line.count(self.separator) >= separators and re.search(r"\d", line) for line in later_lines
        )
        if separators > 0 and self.separator != text.SPACES and looks_like_rows:
            raise csv.Error("a cell runs on into what look like other rows")

    def _misfit(self, line: int, cells: list[Any]) -> str | None:
        if len(cells) > len(self.header) or not any(self.header[len(cells) :]):
            return super()._misfit(line, cells)
        if self.separator == text.SPACES:  # blanks cannot show which cell is the empty one
            return f"there are {len(cells)} cells, but the header has {len(self.header)}"
        self.notes.setdefault("short", f"cells missing from the end of a row are taken as blank, first on line {line}")
        return None


class SheetBook(_Grid):
    """The sheet that is asked for, or the only one with a header."""

    def __init__(self, path: Path, columns: Mapping[str, object], sheet: str | None) -> None:
        super().__init__(path)
        limits.check_count(self.name, path.stat().st_size, limits.MAX_BYTES, "bytes")
        self._sheets = workbooks.open_workbook(self.name, path.read_bytes())
        limits.check_count(self.name, len(self._sheets), limits.MAX_SHEETS, "sheets")
        self._lines = partial(self._rows, self._choose(columns, sheet))
        self._take_header(columns)

    def _choose(self, columns: Mapping[str, object], wanted: str | None) -> str:
        titles = list(self._sheets)
        if wanted is not None:
            found = [title for title in titles if fields.key(title) == fields.key(wanted)]
            found = found or [title for position, title in enumerate(titles, 1) if str(position) == wanted]
            if not found:
                raise ReadError(f"sheet is {wanted!r}, but {self.name} has only {listed(titles)}")
            return found[0]
        found = [title for title in titles if layout.find_header(self._rows(title), columns)] or titles[:1]
        if len(found) != 1:
            raise ReadError(
                f"{self.name} has {len(found)} sheets that may be the book: choose among {listed(found)} with --sheet"
            )
        return found[0]

    def _rows(self, title: str) -> Lines:
        rows = self._sheets[title]()
        line = 0
        while True:
            with workbooks.as_read_errors(self.name):  # not around a yield, as it changes the warning filters
                some = list(islice(rows, layout.MAX_TITLE_ROWS))
            if not some:
                return
            limits.check_count(self.name, line + len(some), limits.MAX_ROWS, "rows")
            for cells in some:
                while cells and cells[-1] == "":
                    cells.pop()
                line += 1
                yield line, cells


class ParquetBook(Book):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with self._open() as file:
            self.schema, self.size = file.schema_arrow, file.metadata.num_rows
        self.header = self.schema.names
        limits.check_count(self.name, len(self.header), limits.MAX_COLUMNS, "columns")

    def _open(self) -> Any:
        try:
            return pq.ParquetFile(self.path, pre_buffer=False, buffer_size=1 << 20)
        except _PARQUET_FAULTS as error:
            raise ReadError(f"{self.name} is a damaged Parquet file: {error}") from None

    def _check(self, batch: Any) -> None:
        """Arrow holds dates that Python cannot."""
        batch.validate(full=True)
        for name, column in zip(self.header, batch.columns, strict=True):
            if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
                try:
                    pc.min_max(column).as_py()
                except OverflowError:
                    raise ReadError(f"{self.name}, column {name!r} has a date outside the years 1 to 9999") from None

    def chunks(self, rows: int) -> Iterator[Chunk]:
        first = 1
        with self._open() as file:
            try:
                for batch in file.iter_batches(self._chunk_rows(rows), use_threads=False):
                    self._check(batch)
                    frame = batch.replace_schema_metadata().to_pandas(types_mapper=pd.ArrowDtype)
                    yield Chunk(frame.set_axis(pd.RangeIndex(first, first + len(frame))))
                    first += len(frame)
            except _PARQUET_FAULTS as error:
                raise ReadError(f"{self.name} is damaged after row {first - 1}: {error}") from None


def open_book(path: Path, columns: Mapping[str, object], sheet: str | None = None, encoding: str | None = None) -> Book:
    """`columns` names the headers of any fields that go by other names."""
    if path.exists() and not path.is_file():
        raise ReadError(f"{path} is a folder or a stream, but a book must be a file")
    with path.open("rb") as file:
        start = file.read(text.SAMPLE_BYTES)
    if not start.strip():
        raise ReadError(f"{path.name} is empty")
    if start.startswith((workbooks.XLSX_SIGNATURE, workbooks.XLS_SIGNATURE)):
        return SheetBook(path, columns, sheet)
    if sheet is not None:
        raise ReadError(f"sheet is {sheet!r}, but {path.name} is not a workbook")
    if start.startswith(b"\x1f\x8b"):
        raise ReadError(f"{path.name} is compressed with gzip: unpack it first")
    return ParquetBook(path) if start.startswith(b"PAR1") else TextBook(path, start, columns, encoding)
