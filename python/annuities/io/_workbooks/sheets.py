"""What the formats of workbook share: sheets by name, and rows with their gaps filled."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from annuities._frames.errors import UNCALCULATED, ReadError
from annuities._frames.numerals import Cell
from annuities.io import _limits as limits

Rows: TypeAlias = Callable[[], Iterator[list[Cell]]]


class Merge(NamedTuple):
    """A cell that covers those below it. Rows count from 1, and the column from 0."""

    row: int
    last_row: int
    column: int


class Sheets(dict[str, Rows]):
    """For each sheet's name, a function that gives its rows from the first, blank ones too.

    `epoch` is the workbook's day 0, from which a date that is stored as a bare number counts. `merges(name)`
    lists a sheet's merged cells.
    """

    def __init__(
        self, rows: Mapping[str, Rows], epoch: dt.date, merges: Callable[[str], Iterable[Merge]] = lambda _: ()
    ) -> None:
        super().__init__(rows)
        self.epoch, self.merges = epoch, merges


@dataclass
class StoredRow:
    """A row that the file holds. `name` is how errors speak of its sheet, and `number` counts from 1."""

    name: str
    number: int
    cells: list[Cell] = field(default_factory=list)
    repeats: int = 1
    #: For each column under an array formula without results, the last row that the formula covers.
    uncalculated_until: dict[int, int] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)

    def put(self, column: int, cell: Cell, repeats: int = 1) -> None:
        """Blanks take no room, since spreadsheets store formatted ones up to the very edge of a sheet."""
        if cell != "":
            limits.check_count(self.name, column + repeats, limits.MAX_COLUMNS, "columns")
            self.cells += [""] * (column - len(self.cells))
            self.cells[column : column + repeats] = [cell] * repeats

    def add_uncalculated_array(self, column: int, rows: int, columns: int) -> None:
        """Only an array's first cell holds its formula. The others would pass for blanks or zeros."""
        limits.check_shape(self.name, self.number + rows - 1, column + columns)
        if column not in self.uncalculated_until:  # only a damaged file has arrays that overlap
            self.uncalculated_until |= dict.fromkeys(range(column, column + columns), self.number + rows - 1)


def _marked(name: str, number: int, cells: list[Cell], uncalculated_until: dict[int, int]) -> list[Cell]:
    if not uncalculated_until:
        return list(cells)
    row = StoredRow(name, number, list(cells))
    for column, last in list(uncalculated_until.items()):
        if column >= len(cells) or cells[column] in ("", 0):
            row.put(column, UNCALCULATED)
        if last <= number:
            del uncalculated_until[column]
    return row.cells


def every_row(name: str, stored: Iterable[StoredRow]) -> Iterator[list[Cell]]:
    """The cells of each row from the first to the last that holds anything."""
    done, uncalculated_until = 0, dict[int, int]()
    for row in (row for row in stored if row.cells):
        if row.number <= done:
            raise ReadError(f"{name} is damaged: row {row.number} is stored after row {done}")
        end = row.number + row.repeats
        limits.check_count(name, end - 1, limits.MAX_ROWS, "rows")
        yield from (_marked(name, number, [], uncalculated_until) for number in range(done + 1, row.number))
        uncalculated_until |= row.uncalculated_until
        yield from (_marked(name, number, row.cells, uncalculated_until) for number in range(row.number, end))
        done = end - 1
    while uncalculated_until:
        done += 1
        yield _marked(name, done, [], uncalculated_until)
