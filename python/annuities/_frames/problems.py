"""Find every bad row of a table, rather than the first."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

#: Positions of rows, counted from 0.
Rows: TypeAlias = "np.ndarray[Any, np.dtype[np.intp]]"


def any_of(condition: Any) -> bool:
    return bool(np.count_nonzero(condition) if isinstance(condition, np.ndarray) else condition)


class Problems:
    """What is wrong with the rows of one chunk, and what its reader should be warned of.

    `labels` gives the table's own name for each field that it has.
    """

    def __init__(self, size: int, labels: Mapping[str, object]) -> None:
        self.bad = np.zeros(size, dtype=bool)
        self.warnings: set[str] = set()
        self._labels = labels
        self._found: list[tuple[int, object, str]] = []

    def add(self, rows: Rows, field: str, problem: str) -> None:
        self.bad[rows] = True
        self._found.extend((row, self._labels.get(field, field), problem) for row in rows.tolist())

    def add_coded(self, codes: Any, reasons: Mapping[Any, str], field: str) -> None:
        """Add the rows whose entry in `codes` has one of the `reasons`."""
        for rows in grouped(np.flatnonzero(np.isin(codes, list(reasons))), codes) if reasons else ():
            self.add(rows, field, reasons[codes[rows[0]]])

    def refuse(self, wrong: Any, field: str, problem: str) -> None:
        """Add the rows that are `wrong`, unless they are bad already and it may be a mere consequence."""
        if any_of(wrong):
            self.add(np.flatnonzero(wrong & ~self.bad), field, problem)

    def forgive(self, rows: Any, fields: Collection[str]) -> None:
        """Drop what is wrong with these fields in the `rows` that do not use them."""
        if self._found:
            labels, unused = [self._labels.get(field) for field in fields], np.broadcast_to(rows, self.bad.shape)
            self._found = [found for found in self._found if not (unused[found[0]] and found[1] in labels)]
            self.bad[:] = False
            self.bad[[row for row, _, _ in self._found]] = True

    def warn_if(self, doubtful: Any, warning: str) -> None:
        if any_of(doubtful) and any_of(doubtful & ~self.bad):
            self.warnings.add(warning)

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
        import pandas as pd  # only now, as a plain book is valued in less time than this takes

        codes, distinct = pd.factorize(key[rows], use_na_sentinel=False)
        if len(distinct) > 1:
            group = pd.factorize(group * len(distinct) + codes)[0]
    if not group.any():
        return [rows] if len(rows) else []
    order = np.argsort(group, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(group[order])) + 1)
