"""A field's floats: an array with one for each row or, where all rows agree by construction, just a float.

Most fields of a book are absent, and so cost nothing by the row.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

Column: TypeAlias = Any
#: Each field's column.
Terms: TypeAlias = dict[str, Column]


def is_blank(column: Column) -> bool:
    """Whether nothing gives it, in any row."""
    return isinstance(column, float) and math.isnan(column)


def at(column: Column, rows: Any) -> Any:
    """Its value in one row, or its column for an array of rows."""
    if not isinstance(column, np.ndarray):
        return column
    return column[rows] if isinstance(rows, np.ndarray) else column[rows].item()


def where(condition: Any, chosen: Column, otherwise: Column) -> Column:
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def first_given(chosen: Column, *others: Column) -> Column:
    for other in others:
        if not is_blank(other) and (blank := np.isnan(chosen)).any():
            chosen = where(blank, other, chosen)
    return chosen
