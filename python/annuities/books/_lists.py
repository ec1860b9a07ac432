"""Cells that hold several numbers: a contract's `steps` and `shares`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from annuities._frames.cells import NUMBER, Spelling, is_blank_cell, read_cell
from annuities._frames.columns import Cells
from annuities._frames.errors import excerpt
from annuities._frames.problems import Problems
from annuities.books._columns import Column
from annuities.contracts._annuity import Annuity, checked_steps

_APART = re.compile(r"\s*[;/|]\s*|,?\s+(?![\s%])")
_CHECKS: dict[str, Callable[[Any], Any]] = {"steps": checked_steps, "shares": lambda each: Annuity(shares=each).shares}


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
    if is_blank_cell(cell):
        return None
    try:
        parts = _parts(cell, spelling.decimal) if isinstance(cell, str) else list(cell) if np.iterable(cell) else [cell]
    except ValueError as error:
        raise ValueError(f"{name} is {excerpt(cell)}, but {error}") from None
    marks = (Spelling("," if isinstance(part, str) and "," in part else ".") for part in parts)
    numbers = [
        read_cell(f"a part of {name}", NUMBER, part, mark, unit) for part, mark in zip(parts, marks, strict=True)
    ]
    return tuple(_CHECKS[name](numbers))


def read_listed(
    name: str, cells: Cells, read: Callable[[Any], object], listed: list[Any], problems: Problems
) -> Column:
    """Each row's place in `listed`, to which `read(cell)` is added. Blank and bad cells are NaN."""
    codes, distinct = cells.distinct()
    places, reasons = np.full(len(distinct) + 1, np.nan), {}
    for code, cell in enumerate(distinct):
        try:
            if (found := read(cell)) is not None:
                places[code] = len(listed)
                listed.append(found)
        except ValueError as error:
            reasons[code] = str(error)
    problems.add_coded(codes, reasons, name)
    return places[codes]
