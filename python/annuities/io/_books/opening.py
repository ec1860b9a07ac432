"""Open a book, which is known by its content."""

from __future__ import annotations

from pathlib import Path

from annuities._frames.errors import ReadError
from annuities.io import _text as text
from annuities.io import _workbooks as workbooks
from annuities.io._books.book import Book
from annuities.io._books.layout import HeaderHints
from annuities.io._books.sheet_book import SheetBook
from annuities.io._books.text_book import TextBook


def _refuse_options(name: str, kind: str, **options: object) -> None:
    for option, value in options.items():
        if value is not None:
            raise ReadError(f"{option} is {value!r}, but {name} is {kind}")


def open_book(path: Path, hints: HeaderHints, sheet: str | None = None, encoding: str | None = None) -> Book:
    if path.exists() and not path.is_file():
        raise ReadError(f"{path} is a folder or a stream, but a book must be a file")
    with path.open("rb") as file:
        start = file.read(text.SAMPLE_BYTES)
    if not start.strip():
        raise ReadError(f"{path.name} is empty")
    if start.startswith((workbooks.XLSX_SIGNATURE, workbooks.XLS_SIGNATURE)):
        return SheetBook(path, hints, sheet)
    _refuse_options(path.name, "not a workbook", sheet=sheet)
    if start.startswith(b"\x1f\x8b"):
        raise ReadError(f"{path.name} is compressed with gzip: unpack it first")
    if not start.startswith(b"PAR1"):
        return TextBook(path, start, hints, encoding)
    _refuse_options(path.name, "a Parquet file, which names its own columns", header_row=hints.row)
    from annuities.io._books.parquet_book import ParquetBook  # a text book does not wait for Arrow and pandas

    return ParquetBook(path)
