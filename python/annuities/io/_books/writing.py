"""Write a valued book, chunk by chunk, as CSV, Parquet or Excel."""

from __future__ import annotations

import codecs
import datetime as dt
import math
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import reduce
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from annuities._frames import numerals
from annuities.io import _limits as limits
from annuities.io import _text as text
from annuities.io import _workbooks as workbooks
from annuities.io._books.reading import Book

#: Takes a chunk of the book, and its results.
Write: TypeAlias = Callable[[pd.DataFrame, pd.DataFrame], None]

FORMATS = {".csv": "text", ".tsv": "text", ".txt": "text", ".parquet": "parquet", ".pq": "parquet", ".xlsx": "excel"}
MAX_EXCEL_TEXT = 32_767

_TEXT = pa.large_string()
# Only spellings that a number gives back unchanged, so 007 and a 16-digit policy number stay text.
_INTEGER, _FRACTION = r"(?:0|-?[1-9]\d{0,14})", r"-?(?:0|[1-9]\d{0,14})[%s]\d+"
_ISO_DATE = re.compile(r"(?:19|2\d)\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d)?", re.ASCII)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only if the block finishes."""
    target = path.resolve()
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"{path} cannot be replaced: it is read-only, or is not a file")
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _cells(column: pd.Series) -> list[Any]:
    """Python objects, with "" for no value."""
    cells: list[Any] = column.tolist()
    if column.dtype != object:
        for row in np.flatnonzero(column.isna()).tolist():
            cells[row] = ""
    return cells


def _columns(*frames: pd.DataFrame) -> list[pd.Series]:
    return [column for frame in frames for _, column in frame.items()]


def _spelled(cell: object, decimal: str = ".") -> str:
    if isinstance(cell, float | Decimal):
        return str(cell).removesuffix(".0").replace(".", decimal)
    return str(cell)


def _as_text(column: pd.Series, decimal: str) -> Any:
    """An Arrow array, with "" for no value. Floats get the fewest digits that read back exactly."""
    kind = column.dtype.kind
    if kind not in "fiuU":
        return pa.array([_spelled(cell, decimal) for cell in _cells(column)], _TEXT)
    cells = pa.array(column, from_pandas=True)
    cells = (cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells).cast(_TEXT).fill_null("")
    return pc.replace_substring(cells, ".", decimal) if kind == "f" and decimal != "." else cells


def _joined(*parts: Any, separator: str = "") -> Any:
    texts = [pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in (*parts, separator)]
    return pc.binary_join_element_wise(*texts)


def _bytes(cells: Any) -> bytes:
    """All the text of an array, end to end."""
    whole = pa.LargeListArray.from_arrays([0, len(cells)], cells)
    data: bytes = pc.binary_join(whole, pa.scalar("", _TEXT))[0].as_buffer().to_pybytes()
    return data


def _is_formula(cell: str) -> bool:
    """Whether a spreadsheet that opens a CSV file would try to calculate the cell."""
    text = cell.strip()
    if not text.startswith(("=", "+", "-", "@")) or numerals.is_missing(text):
        return False
    return text[0] == "=" or not numerals.is_number(text)


def _defused(cells: Any, book: Book) -> Any:
    suspects = cells.filter(pc.match_substring_regex(cells, r"^[\s\pZ]*[-=+@]")).unique().to_pylist()
    if not (formulas := list(filter(_is_formula, suspects))):
        return cells
    book.notes["formulas"] = "text that a spreadsheet would run as a formula got a leading ': --verbatim omits it"
    return pc.if_else(pc.is_in(cells, pa.array(formulas, _TEXT)), _joined("'", cells), cells)


def _csv_cells(column: pd.Series, book: Book, separator: str, decimal: str, verbatim: bool) -> Any:
    """Quoted only where needed, which Arrow's own CSV writer cannot do."""
    cells = _as_text(column, decimal)
    content, special = _bytes(cells), separator + '"\r\n'
    if not verbatim and column.dtype.kind not in "fiu" and any(sign in content for sign in b"=+-@"):
        cells = _defused(cells, book)
    if not any(mark.encode() in content for mark in special):
        return cells
    needs_quotes = reduce(pc.or_, (pc.match_substring(cells, mark) for mark in special))
    return pc.if_else(needs_quotes, _joined('"', pc.replace_substring(cells, '"', '""'), '"'), cells)


@contextmanager
def text_writer(path: Path, book: Book, names: list[str], decimal: str, suffix: str, verbatim: bool) -> Iterator[Write]:
    """In the book's own separator and decimal mark, and in UTF-8, marked for Excel unless the book was plain UTF-8."""
    separator = "\t" if suffix == ".tsv" else book.separator
    if separator == text.SPACES or (separator == "\t" and suffix == ".csv"):
        separator = ";" if decimal == "," else ","

    def write(*frames: pd.DataFrame) -> None:
        columns = [_csv_cells(column, book, separator, decimal, verbatim) for column in _columns(*frames)]
        file.write(_bytes(_joined(_joined(*columns, separator=separator), "\n")))

    with path.open("wb") as file:
        file.write(b"" if book.encoding == "utf-8" else codecs.BOM_UTF8)
        write(pd.DataFrame([names], dtype=object))
        yield write


def _native(cell: Any, number: re.Pattern[str]) -> object:
    """A cell as Excel can hold it."""
    if isinstance(cell, str):
        if number.fullmatch(cell):
            return float(cell.replace(",", "."))
        try:
            moment = dt.datetime.fromisoformat(cell) if _ISO_DATE.fullmatch(cell) else None
        except ValueError:
            moment = None
        return (cell or None) if moment is None else moment if len(cell) > 10 else moment.date()
    if isinstance(cell, dt.date):
        return str(cell) if getattr(cell, "tzinfo", None) or cell.year < 1900 else cell
    fits = math.isfinite(cell) if isinstance(cell, float | Decimal) else isinstance(cell, int) and abs(cell) < 1e15
    return cell if fits else str(cell)


@contextmanager
def excel_writer(path: Path, book: Book, names: list[str], decimal: str) -> Iterator[Write]:
    """Numerals from a text file become numbers. All other text stays text, whatever it starts with."""
    workbook = workbooks.excel_library("openpyxl").Workbook(write_only=True)
    cell_module, sheet, written = workbooks.excel_library("openpyxl.cell.cell"), workbook.create_sheet("book"), 1
    number = re.compile(f"{_INTEGER}|{_FRACTION % decimal}" if book.unit == "line" else "(?!)", re.ASCII)

    def held(value: object, place: str) -> object:
        if not isinstance(value, str | numerals.Scaled):
            return value
        if isinstance(value, str) and (len(value) > MAX_EXCEL_TEXT or cell_module.ILLEGAL_CHARACTERS_RE.search(value)):
            raise ValueError(
                f"{place} has a control character or over {MAX_EXCEL_TEXT:,} characters in a cell, which Excel cannot "
                "hold: write CSV or Parquet"
            )
        cell = cell_module.WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type, cell.quotePrefix = "s", _is_formula(value)
        else:
            cell.number_format = "0.00%"
        return cell

    def write(rows: pd.DataFrame, results: pd.DataFrame) -> None:
        nonlocal written
        written += len(rows)
        if written > limits.MAX_ROWS:
            raise ValueError(f"an Excel sheet holds at most {limits.MAX_ROWS:,} rows: write CSV or Parquet")
        for line, *cells in zip(rows.index, *map(_cells, _columns(rows, results)), strict=True):
            place = f"{book.name}, {book.unit} {line}"
            sheet.append([held(_native(cell, number), place) for cell in cells])

    try:
        sheet.freeze_panes = "A2"
        sheet.append([held(name, "the header") for name in names])
        yield write
    except BaseException:
        sheet.close()
        raise
    workbook.save(path)


def _arrow_types(book: Book, decimal: str) -> list[Any]:
    """Parquet fixes its types up front, so look through the whole book for the narrowest that lose nothing."""
    patterns = {pa.int64(): f"^{_INTEGER}?$", pa.float64(): f"^(?:{_INTEGER}|{_FRACTION % decimal})?$"}
    fitting = [list(patterns) for _ in book.header]
    for chunk in book.chunks(50_000):
        for kinds, column in zip(fitting, _columns(chunk.frame), strict=True):
            cells = _as_text(column, decimal) if kinds else None
            kinds[:] = [kind for kind in kinds if pc.all(pc.match_substring_regex(cells, patterns[kind])).as_py()]
    return [kinds[0] if kinds else pa.string() for kinds in fitting]


def _typed(column: pd.Series, kind: Any, decimal: str) -> Any:
    cells = _as_text(column, decimal)
    cells = pc.if_else(pc.equal(cells, ""), None, cells)
    return (cells if kind == pa.string() else pc.replace_substring(cells, ",", ".")).cast(kind)


@contextmanager
def parquet_writer(path: Path, book: Book, names: list[str], decimal: str, results: pd.DataFrame) -> Iterator[Write]:
    """`results` is an empty frame of the columns to be added."""
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{book.name} has two columns named {repeated[0]!r}, which Parquet cannot tell apart")
    kinds: Sequence[Any] = _arrow_types(book, decimal) if book.schema is None else book.schema.types
    kinds = [*kinds, *(pa.float64() if kind.kind == "f" else pa.string() for kind in results.dtypes)]
    schema = pa.schema(zip(names, kinds, strict=True), metadata=book.schema and book.schema.metadata)
    untyped = len(book.header) if book.schema is None else 0

    def write(rows: pd.DataFrame, results: pd.DataFrame) -> None:
        arrays = [
            _typed(column, kind, decimal) if at < untyped else pa.array(column, kind)
            for at, (column, kind) in enumerate(zip(_columns(rows, results), kinds, strict=True))
        ]
        writer.write_table(pa.table(arrays, schema=schema))

    with pq.ParquetWriter(path, schema) as writer:
        yield write
