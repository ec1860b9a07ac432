"""Value a book from one file into another, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from annuities._cli.batch_cluster import Runner, run_here
from annuities._frames import dates, numerals
from annuities._frames.errors import listed
from annuities.books._problems import described
from annuities.books._valuer import Inputs, Valued, Valuer
from annuities.io._books import writing
from annuities.io._books.reading import Book, Chunk

_SAMPLE_ROWS = 2_000
_CHUNK_ROWS = 100_000


@dataclass
class Summary:
    rows: int = 0
    bad_rows: int = 0
    notes: list[str] = field(default_factory=list)


def _is_open(valuer: Valuer, inputs: Inputs) -> bool:
    """Whether any of these cells cannot be read until more of the book is seen."""
    spelling, days = valuer.spelling, valuer.distinct_cells(inputs, "date")
    if spelling.decimal is None and any(map(numerals.is_ambiguous, valuer.distinct_cells(inputs, "number"))):
        return True
    return spelling.dayfirst is None and any(dates.parse_date(day) != dates.parse_date(day, True) for day in days)


def _learn_spelling(book: Book, valuer: Valuer) -> None:
    """From the first rows, and from as many more as it takes to settle a doubt that they raise."""
    doubts: list[Inputs] = []
    for chunk in book.chunks(_SAMPLE_ROWS):
        inputs = valuer.inputs(chunk.frame)
        valuer.learn_spelling(inputs)
        if book.separator == "," and book.unit == "line":
            valuer.assume_decimal_point()
        doubts = [rows for rows in doubts or [inputs] if _is_open(valuer, rows)]
        if not doubts:
            return


def output_format(path: Path) -> str:
    if path.suffix.lower() not in writing.FORMATS:
        raise ValueError(f"the output is {path.name!r}, but its name must end in one of {listed(writing.FORMATS)}")
    return writing.FORMATS[path.suffix.lower()]


def _writer(
    temporary: Path, output: Path, book: Book, valuer: Valuer, verbatim: bool
) -> AbstractContextManager[writing.Write]:
    names = [*book.header, *valuer.names]
    decimal = valuer.spelling.decimal or ("," if book.separator == ";" else ".")
    if output_format(output) == "text":
        return writing.text_writer(temporary, book, names, decimal, output.suffix.lower(), verbatim)
    if output_format(output) == "excel":
        return writing.excel_writer(temporary, book, names, decimal)
    nothing = valuer.inputs(pd.DataFrame(columns=book.header))
    return writing.parquet_writer(temporary, book, names, decimal, valuer.value(nothing).results)


def _with_progress(chunks: Iterator[Chunk], total: int | None, shown: bool | None) -> Iterator[Chunk]:
    hidden = None if shown is None else not shown
    with tqdm(total=total, unit=" rows", unit_scale=True, disable=hidden, leave=False) as bar:
        for chunk in chunks:
            yield chunk
            bar.update(len(chunk.frame))


def _listing(book: Book, chunk: Chunk, valued: Valued) -> str:
    lines = chunk.frame.index.tolist()
    return "\n".join(described(f"{book.unit} {lines[row]}", column, why) for row, column, why in valued.problems)


def value_file(
    book: Book,
    valuer: Valuer,
    output: Path,
    report: Callable[[str], object],
    *,
    runner: Runner = run_here,
    chunk_rows: int | None = None,
    verbatim: bool = False,
    progress: bool | None = None,
) -> Summary:
    """Bad rows go to `report` as they are met. Unless they get an error column, they leave `output` as it was.

    The `progress` bar shows by default on a terminal only.
    """
    if output.exists() and output.samefile(book.path):
        raise ValueError(f"the output would replace the book {book.name}: choose another name")
    _learn_spelling(book, valuer)
    summary, warnings, stops = Summary(), set[str](), valuer.assumptions.errors == "raise"
    chunks = _with_progress(book.chunks(min(chunk_rows or _CHUNK_ROWS, valuer.chunk_rows)), book.size, progress)
    with writing.replacing(output) as temporary, _writer(temporary, output, book, valuer, verbatim) as write:
        for chunk, valued in runner(valuer, chunks):
            if valued.problems:
                report(_listing(book, chunk, valued))
            summary.rows += len(chunk.frame)
            summary.bad_rows += len({row for row, _, _ in valued.problems})
            warnings |= valued.warnings
            if not (stops and summary.bad_rows):
                write(chunk.frame, valued.results.set_axis(chunk.frame.index))
        if stops and summary.bad_rows:
            raise ValueError(
                f"{summary.bad_rows:,} of the {summary.rows:,} rows of {book.name} are bad, so nothing was written: "
                "mend them, or go on with --errors column"
            )
    summary.notes = [*book.notes.values(), *sorted(warnings)]
    return summary
