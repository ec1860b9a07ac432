"""The arguments by which a user points at a table's header, and at its maturities, dates or years."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TypeVar

from annuities._base import checks
from annuities._frames.errors import UNCALCULATED, ReadError, excerpt, listed
from annuities.io._grid import Grid, SourceFile
from annuities.io._labels import text_of

Found = TypeVar("Found")

_HEADER_ROWS = 60


def _one_table(grid: Grid, header: int) -> Grid:
    """Without any table below this one. A header that only recurs on a new page starts none."""
    names = grid.rows[header]
    corner = next(column for column, cell in enumerate(names) if cell != "")
    keys = [row[corner] for row in grid.rows[header:]]
    first_keys = [at for at, key in enumerate(keys) if [key] == keys[1:2]][:2]
    for at, key in enumerate(keys[2:], 2):
        if key == keys[0] and isinstance(key, str) and (grid.rows[header + at] != names or first_keys == [1, at + 1]):
            return replace(grid, rows=grid.rows[: header + at], lines=grid.lines[: header + at])
    return grid


@dataclass(frozen=True)
class Pointers:
    """None leaves the finding to the reader. A column is a label, or a position counted from 1."""

    header_row: int | None = None
    maturity_column: str | int | None = None
    date_column: str | int | None = None
    year_column: str | int | None = None

    def __post_init__(self) -> None:
        if self.header_row is not None:
            checks.whole("header_row", self.header_row, least=1)
        for name, column in self._columns().items():
            if isinstance(column, bool) or not isinstance(column, str | Integral):
                raise TypeError(f"{name} must be a label or a position counted from 1, not {column!r}")
            if not isinstance(column, str):
                checks.whole(name, column, least=1)

    def __str__(self) -> str:
        return " and ".join(f"{name} is {value!r}" for name, value in vars(self).items() if value is not None)

    def _columns(self) -> dict[str, str | int]:
        return {name: column for name, column in vars(self).items() if name.endswith("_column") and column is not None}

    @property
    def is_by_position(self) -> bool:
        """Whether the maturities' column is given as a number, which says nothing of where the header is."""
        return str(self.maturity_column).isdecimal()

    def headers(self, grid: Grid, most: int = _HEADER_ROWS) -> range:
        """The rows that may be the header."""
        if self.header_row is None:
            return range(min(most, len(grid.rows)))
        return range(header := grid.header_index(self.header_row), header + 1)

    def allows_maturities_in(self, grid: Grid, header: int, column: int) -> bool:
        return self.maturity_column is None or grid.column_index(header, self.maturity_column) == column

    def search(
        self,
        file: SourceFile,
        sheet: str | int | None,
        find: Callable[[Grid, Pointers], list[Found]],
        kind: str,
        needs: str,
        lack: Callable[[Grid, range], str] = lambda grid, headers: "",
    ) -> list[Found]:
        """All that `find` finds in the sheets.

        If that is nothing, the error speaks of a `kind`, and of what a grid is seen to `lack` or else what it `needs`.
        """
        found: list[Found] = []
        causes = []
        for grid in file.grids(sheet, self.header_row):
            found += find(grid if self.header_row is None else _one_table(grid, self.headers(grid)[0]), self)
            causes += [] if found else [self._cause(grid) or lack(grid, self.headers(grid))]
        if not found:
            given = "" if self == Pointers() else f" where {self}"
            is_shared = all(causes) or sheet is not None
            raise ReadError(f"{file.name} holds no {kind}{given}: {(is_shared and causes[0]) or f'that needs {needs}'}")
        return found

    def _cause(self, grid: Grid) -> str:
        """Why a grid holds nothing, if that is plain."""
        headers = self.headers(grid)
        for name, column in self._columns().items():
            if headers and all(grid.column_index(header, column) is None for header in headers):
                widest = max(headers, key=lambda row: sum(cell != "" for cell in grid.rows[row]))
                labels = listed(text_of(cell) for cell in grid.rows[widest] if cell != "")
                return f"{name}= needs a position up to {grid.width}, or a label that one column has, such as {labels}"
        for row, cells in enumerate(grid.rows):
            if UNCALCULATED in cells:
                return f"{grid.where(row, cells.index(UNCALCULATED))} is {excerpt(UNCALCULATED)}"
        return ""
