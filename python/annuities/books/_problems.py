"""Find every bad row of a book, rather than the first."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from annuities.books._columns import any_of

#: Positions of rows, counted from 0.
Rows: TypeAlias = "np.ndarray[Any, np.dtype[np.intp]]"

_MOST_SHOWN = 20


def described(place: str, column: object, problem: str) -> str:
    """`line 7, column 'age': ...`. A fault of the whole row has no column."""
    return f"{place}: {problem}" if column == "" else f"{place}, column {column!r}: {problem}"


class BookError(ValueError):
    """Some rows of a book cannot be valued. `problems` lists them all by `row` label, `column` and `problem`."""

    def __init__(self, problems: pd.DataFrame, can_go_on: bool = True) -> None:
        super().__init__(problems, can_go_on)
        self.problems = problems

    def __str__(self) -> str:
        shown = self.problems.head(_MOST_SHOWN).itertuples(index=False, name=None)
        lines = [described(f"row {row}", column, problem) for row, column, problem in shown]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"and {len(self.problems) - _MOST_SHOWN:,} more, all in this error's .problems")
        advice = "mend them, or go on with errors='column'" if self.args[1] else "mend them, or leave them out"
        return "\n  ".join([f"the book has bad rows; {advice}:", *lines])


def book_error(frame: pd.DataFrame, found: list[tuple[int, object, str]], can_go_on: bool = True) -> BookError:
    """`found` has each problem's row by position."""
    rows, columns, reasons = zip(*found, strict=True)
    labels = frame.index[np.array(rows)].to_flat_index()
    return BookError(pd.DataFrame({"row": labels, "column": columns, "problem": reasons}), can_go_on)


class Problems:
    """What is wrong with the rows of one chunk. `labels` gives the book's own name for each field that it has."""

    def __init__(self, size: int, labels: Mapping[str, object]) -> None:
        self.bad = np.zeros(size, dtype=bool)
        self._labels = labels
        self._found: list[tuple[int, object, str]] = []

    def add(self, rows: Rows, field: str, problem: str) -> None:
        self.bad[rows] = True
        self._found.extend((row, self._labels.get(field, field), problem) for row in rows.tolist())

    def refuse(self, wrong: Any, field: str, problem: str) -> None:
        """Add the rows that are `wrong`, unless they are bad already and it may be a mere consequence."""
        if any_of(wrong):
            self.add(np.flatnonzero(wrong & ~self.bad), field, problem)

    def in_row_order(self) -> list[tuple[int, object, str]]:
        return sorted(self._found, key=lambda found: found[0])


def failures(attempt: Callable[[Any], object], items: Any) -> Iterator[tuple[Any, str]]:
    """Each item of an array that `attempt` refuses, with its reason.

    `attempt` takes an array or one item. It runs once if all is well, and otherwise on halves, down to single items,
    whose errors speak of no position.
    """
    try:
        attempt(items[0] if len(items) == 1 else items)
    except ValueError as error:
        if len(items) == 1:
            yield items[0], str(error)
            return
    else:
        return
    yield from failures(attempt, items[: len(items) // 2])
    yield from failures(attempt, items[len(items) // 2 :])


def grouped(rows: Rows, *keys: Any) -> list[Rows]:
    """Split `rows`, keeping their order, into those that agree in every key. Keys are columns of the chunk."""
    group = np.zeros(len(rows), dtype=np.int64)
    for key in filter(np.ndim, keys):
        codes, distinct = pd.factorize(key[rows], use_na_sentinel=False)
        if len(distinct) > 1:
            group = pd.factorize(group * len(distinct) + codes)[0]
    if not group.any():
        return [rows] if len(rows) else []
    order = np.argsort(group, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(group[order])) + 1)
