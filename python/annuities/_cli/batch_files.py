"""Value a book from one file into others, in bounded memory."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from annuities._base.progress import progress_bar
from annuities._cli.batch_cluster import Job, Runner, run_here
from annuities._cli.batch_totals import GroupTotals
from annuities._frames.cells import is_blank_cell
from annuities.books._problems import described
from annuities.books._row_terms import Inputs
from annuities.books._valuer import Valued, Valuer, warn_of
from annuities.io._books import writing
from annuities.io._books.book import Book, Chunk

if TYPE_CHECKING:
    from annuities._cli.batch_summary import Summary

_SAMPLE_ROWS = 2_000
_CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class Targets:
    """The files to write. All but the first need the book's totals."""

    output: Path | None = None
    cashflows: Path | None = None
    reserves: Path | None = None
    summary: Path | None = None

    @property
    def need_totals(self) -> bool:
        return bool(self.cashflows or self.reserves or self.summary)

    def check(self, book: Path) -> None:
        named = {f"--{role}": path for role, path in vars(self).items() if path is not None}
        for option, path in named.items():
            if writing.suffix_of(path, option) != ".xlsx" and option == "--summary":
                raise ValueError(f"--summary is {path.name!r}, but its name must end in .xlsx")
            if path.exists() and book.exists() and path.samefile(book):
                raise ValueError(f"{option} would replace the book {book.name}: choose another name")
        if len({path.resolve() for path in named.values()}) < len(named):
            raise ValueError(f"two of {', '.join(named)} name the same file: give each its own")


def _inputs(chunk: Chunk, valuer: Valuer) -> Inputs:
    return Inputs(chunk.size, {name: chunk.cells(place) for name, place in valuer.binding.places.items()}, {})


def _shows_nothing(book: Book, inputs: Inputs, valuer: Valuer) -> bool:
    """Whether some dates are all blank so far, or a text book's numbers all whole."""
    dates = valuer.of_kind(inputs, "date")
    are_blank = (all(map(is_blank_cell, cells.distinct()[1])) for cells in dates if cells.may_hold_text())
    spelling = valuer.spelling
    return (book.is_text and spelling.decimal is None) or (spelling.dayfirst is None and any(are_blank))


def _learn(book: Book, valuer: Valuer) -> None:
    """From the first rows, and from as many more as it takes to settle a doubt that they raise."""
    first = None
    for chunk in chain(islice(book.chunks(_SAMPLE_ROWS), 1), book.chunks(_CHUNK_ROWS)):
        valuer.learn(inputs := _inputs(chunk, valuer))
        if book.separator == "," and book.is_text:
            valuer.spelling = replace(valuer.spelling, decimal=valuer.spelling.decimal or ".")
        first = first or inputs
        if not (valuer.is_in_doubt(first) or _shows_nothing(book, inputs, valuer)):
            break


class Batch:
    """One run. Bad rows are listed as they are met, and without an error column they leave every file as it was."""

    def __init__(self, book: Book, valuer: Valuer, totals: GroupTotals | None, verbatim: bool) -> None:
        self._book, self._valuer, self._totals = book, valuer, totals
        self.rows = self.bad_rows = 0
        self._warnings: set[str] = set()
        _learn(book, valuer)
        self._verdicts = valuer.settle()
        numbers = len(valuer.names) - len(valuer.text_columns)
        decimal = valuer.spelling.decimal or ("," if book.separator == ";" else ".")
        self._output = writing.Output(book, "", valuer.names[:numbers], valuer.names[numbers:], decimal, verbatim)

    @property
    def _has_failed(self) -> bool:
        return bool(self.bad_rows) and self._valuer.assumptions.errors == "raise"

    def _jobs(self, rows: int) -> Iterator[Job]:
        for chunk in self._book.chunks(min(rows, self._valuer.chunk_rows)):
            forecast, groups = self._totals.forecast(chunk) if self._totals else (None, [])
            yield Job(chunk, _inputs(chunk, self._valuer), forecast, groups)

    def _count(self, job: Job, valued: Valued) -> None:
        if valued.problems:
            listing = (described(job.chunk.place(row), column, why) for row, column, why in valued.problems)
            self._say("\n".join(listing))
        self.rows += job.chunk.size
        self.bad_rows += len({row for row, _, _ in valued.problems})
        self._warnings |= valued.warnings
        if self._totals and valued.projection:
            self._totals.add(valued.projection, job.groups)

    @staticmethod
    def _say(text: str) -> None:
        """Above any progress bar."""
        (sys.modules["tqdm"].tqdm.write if "tqdm" in sys.modules else print)(text, file=sys.stderr)

    def _closing_notes(self) -> list[str]:
        bad = f"{self.bad_rows:,} of the {self.rows:,} rows are bad, and have a reason in place of values"
        left_out = ", so the totals leave them out" * (self._totals is not None)
        return [*self._book.notes.values(), *sorted(self._warnings), *[bad + left_out] * bool(self.bad_rows)]

    def _write_totals(self, targets: Targets, paths: dict[str, Path], summary: Summary | None) -> None:
        if (totals := self._totals) is None:
            return
        for role, table in (("cashflows", totals.cashflow_table), ("reserves", totals.reserve_table)):
            if role in paths:
                writing.write_table(paths[role], writing.suffix_of(getattr(targets, role)), self._output, *table())
        if summary:
            warnings = [*self._valuer.binding.warnings, *self._verdicts, *self._closing_notes()]
            summary.finish(totals, self._valuer.reading, self.rows, self.bad_rows, warnings)

    def run(self, targets: Targets, runner: Runner = run_here, rows: int | None = None, progress: bool = False) -> None:
        with ExitStack() as stack:
            paths = {role: stack.enter_context(writing.replacing(path)) for role, path in vars(targets).items() if path}
            write, summary = None, None
            if targets.output:
                output = replace(self._output, suffix=writing.suffix_of(targets.output))
                write = stack.enter_context(writing.writer(paths["output"], output))
            if targets.summary:
                from annuities._cli.batch_summary import Summary

                summary = Summary(self._book)
                stack.enter_context(summary.workbook.saved_as(paths["summary"]))
            with progress_bar(progress, "rows", self._book.size, transient=True) as advance:
                for job, valued in runner(self._valuer, self._jobs(rows or _CHUNK_ROWS)):
                    self._count(job, valued)
                    if write and not self._has_failed:
                        write(job.chunk, list(valued.columns.values()))
                    if summary and not self._has_failed:
                        summary.reject(job.chunk, valued)
                    advance(job.chunk.size)
            if self._has_failed:
                raise ValueError(
                    f"{self.bad_rows:,} of the {self.rows:,} rows of {self._book.name} are bad, so nothing was "
                    "written: mend them, or go on with --errors column"
                )
            self._write_totals(targets, paths, summary)
        warn_of(self._closing_notes())
