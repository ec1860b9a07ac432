"""A curve that a file offers, and what the layouts share in finding one."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from annuities._frames.numerals import is_number
from annuities.io._curves.labels import Convention, stated_in
from annuities.io._curves.series import Series
from annuities.io._grid import Grid
from annuities.io._labels import text_of

#: Each number in a file: its date (None in an undated file), its maturity in years, its row and its column.
Places: TypeAlias = list[tuple[dt.date | None, float, int, int]]


@dataclass(frozen=True)
class Offer:
    """One curve of a file, on all its dates. `label` is what `column=` knows it by, and `places` takes `dayfirst`."""

    grid: Grid
    label: str
    convention: Convention
    places: Callable[[bool | None], Places]
    #: It is read only if it is asked for, or the file has nothing else.
    is_secondary: bool = False
    #: The names of its shortest and longest series, if it is made of several.
    span: str = ""
    #: The row in which its label stands, if it is one column.
    header: int | None = None


def offer_of_series(
    grid: Grid,
    label: str,
    series: Mapping[int, Series],
    name: Callable[[int], str],
    places: Callable[[bool | None], Places],
) -> Offer:
    """`series` is by row or column, and `name` gives the file's own name for each."""
    shortest, *_, longest = sorted(series, key=lambda at: series[at].years)
    first = series[shortest]
    return Offer(grid, label, first.convention, places, first.is_secondary, f"{name(shortest)} to {name(longest)}")


def titles(grid: Grid, header: int, start: int = 0) -> str:
    return " ".join([grid.sheet, *(text_of(cell) for row in grid.rows[start:header] for cell in row if cell != "")])


def stated_above(grid: Grid, header: int) -> Convention:
    """What the titles say. Those below an earlier table speak first."""
    earlier = (row for row in range(header - 1, -1, -1) if sum(map(is_number, grid.rows[row])) > 1)
    return stated_in(titles(grid, header, next(earlier, 0))).otherwise(stated_in(titles(grid, header)))
