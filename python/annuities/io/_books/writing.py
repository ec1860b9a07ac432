"""Write a valued book, chunk by chunk, in the format that its name asks for."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from annuities._frames.errors import listed
from annuities.io._books.book import Book, Chunk
from annuities.io._books.sheet_book import SheetChunk

#: Takes a chunk of the book, and its results: arrays of floats, and then any of text with None for no value.
Write: TypeAlias = Callable[[Chunk, list[Any]], None]

FORMATS = {".csv": "text", ".tsv": "text", ".txt": "text", ".parquet": "parquet", ".pq": "parquet", ".xlsx": "excel"}


@dataclass(frozen=True)
class Output:
    """The `book` with results added: columns of `numbers`, and then of `texts`. Its format goes by the `suffix`."""

    book: Book
    suffix: str
    numbers: Sequence[str] = ()
    texts: Sequence[str] = ()
    decimal: str = "."
    verbatim: bool = False

    @property
    def names(self) -> list[str]:
        return [*self.book.header, *self.numbers, *self.texts]


def suffix_of(path: Path, role: str = "the output") -> str:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"{role} is {path.name!r}, but its name must end in one of {listed(FORMATS)}")
    return path.suffix.lower()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only if the block finishes."""
    target = path.resolve()
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"{path} cannot be replaced: it is read-only, or is not a file")
    temporary = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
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


def writer(path: Path, output: Output) -> AbstractContextManager[Write]:
    """Each format's libraries are loaded only for it."""
    module = import_module(f"annuities.io._books.{FORMATS[output.suffix]}_output")
    opened: AbstractContextManager[Write] = module.writer(path, output)
    return opened


class _Table(Book):
    def __init__(self, path: Path, header: list[str], rows: Iterable[list[Any]], separator: str) -> None:
        super().__init__(path)
        self.header, self.separator, self._chunk = header, separator, SheetChunk(header, enumerate(rows, 2))

    def chunks(self, rows: int) -> Iterator[Chunk]:
        yield self._chunk


def write_table(path: Path, suffix: str, like: Output, header: list[str], rows: Iterable[list[Any]]) -> None:
    """A small table of text and floats, in the dialect of another output."""
    table = _Table(path, header, rows, like.book.separator)
    table.notes, table.encoding = like.book.notes, like.book.encoding
    with writer(path, Output(table, suffix, decimal=like.decimal, verbatim=like.verbatim)) as write:
        write(next(table.chunks(0)), [])
