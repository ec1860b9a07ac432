"""Cells that hold several numbers: a contract's `steps` and `shares`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from annuities._frames import numerals
from annuities._frames.errors import excerpt
from annuities.books._cells import Spelling, add_bad_cells, distinct, read_cell
from annuities.books._columns import Column
from annuities.books._fields import Field, divisor
from annuities.books._problems import Problems
from annuities.contracts._annuity import Annuity, checked_steps

_APART = re.compile(r"\s*[;/|]\s*|,?\s+(?![\s%])")
_CHECKS: dict[str, Callable[[Any], Any]] = {"steps": checked_steps, "shares": lambda each: Annuity(shares=each).shares}
LISTED = tuple(_CHECKS)


def _parts(text: str, decimal: str | None) -> list[str]:
    text = text.strip().strip("()[]").strip().rstrip(",")
    parts = _APART.split(text)
    if "." in text or (len(parts) == 1 and (decimal == "." or text.count(",") > 1)):
        return [piece for part in parts for piece in part.split(",")]
    if len(parts) == 1 and "," in text and decimal is None:
        raise ValueError("the book does not show whether its comma is a decimal mark: give decimal= (--decimal)")
    return parts


def read_list(name: str, cell: object, spelling: Spelling, unit: int = 1) -> tuple[float, ...] | None:
    """A sequence, one number, or text such as `0.9 1 0.45` or `117%; 93%`. None if it is blank."""
    if cell is None or (isinstance(cell, str) and numerals.is_missing(cell) and not cell.strip().startswith("#")):
        return None
    try:
        parts = _parts(cell, spelling.decimal) if isinstance(cell, str) else list(cell) if np.iterable(cell) else [cell]
    except ValueError as error:
        raise ValueError(f"{name} is {excerpt(cell)}, but {error}") from None
    marks = (Spelling("," if isinstance(part, str) and "," in part else ".") for part in parts)
    numbers = [
        read_cell(f"a part of {name}", Field(), part, mark, unit) for part, mark in zip(parts, marks, strict=True)
    ]
    return tuple(_CHECKS[name](numbers))


def read_lists(
    name: str, column: pd.Series, spelling: Spelling, lists: list[tuple[float, ...]], problems: Problems
) -> Column:
    """Each row's place in `lists`, to which its numbers are added. Blank and bad cells are NaN."""
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
        column = column.map(
            lambda cell: tuple(cell) if isinstance(cell, list | np.ndarray) else cell, na_action="ignore"
        )
    codes, cells = distinct(column)
    places, reasons = np.full(len(cells) + 1, np.nan), {}
    for code, cell in enumerate(cells):
        try:
            if (numbers := read_list(name, cell, spelling, divisor(name, column.name))) is not None:
                places[code] = len(lists)
                lists.append(numbers)
        except ValueError as error:
            reasons[code] = str(error)
    add_bad_cells(name, codes, reasons, problems)
    return places[codes]
