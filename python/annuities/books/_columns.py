"""A field's floats: an array with one for each row or, where all rows agree by construction, just a float.

Most fields of a book are absent, and so cost nothing by the row.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from annuities._base.checks import Array
from annuities._frames.problems import any_of

_COLUMNS_AT_ONCE = 16

Column: TypeAlias = Any
#: Each field's column.
Terms: TypeAlias = dict[str, Column]


class Room:
    """Memory for the columns of one chunk. One large block is far cheaper for the system to map than many small."""

    def __init__(self, size: int) -> None:
        self.size, self._rows = size, iter(np.empty((_COLUMNS_AT_ONCE, size)))

    def column(self) -> Array:
        row = next(self._rows, None)
        return np.empty(self.size) if row is None else row


def is_blank(column: Column) -> bool:
    """Whether nothing gives it, in any row."""
    return isinstance(column, float) and math.isnan(column)


def at(column: Column, rows: Any) -> Any:
    """Its value in one row, or its column for an array of rows."""
    if not isinstance(column, np.ndarray):
        return column
    return column[rows] if isinstance(rows, np.ndarray) else column.item(rows)


def where(condition: Any, chosen: Column, otherwise: Column) -> Column:
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def _filled(values: Array, blank: Any, other: Column) -> Column:
    """Most defaults are an end of their range, and `where` is ten times slower on blanks in no order."""
    if isinstance(other, float):
        if other >= np.fmax.reduce(values):
            return np.fmin(values, other)
        if other <= np.fmin.reduce(values):
            return np.fmax(values, other)
    return np.where(blank, other, values)


def first_given(chosen: Column, *others: Column) -> Column:
    for other in others:
        if not isinstance(chosen, np.ndarray):
            chosen = other if math.isnan(chosen) else chosen
        elif not is_blank(other) and any_of(blank := np.isnan(chosen)):
            chosen = _filled(chosen, blank, other)
    return chosen
