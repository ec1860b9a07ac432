"""Tables with a header and then a record in each row, whose columns are read as a frame's are."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from annuities._base.checks import Array
from annuities._base.source import Source, SourceAsText
from annuities._frames.cells import UNSETTLED, Field, Spelling, key
from annuities._frames.columns import ListedCells, ambiguous_marks, learn_spelling, read_or_refuse
from annuities._frames.dates import is_date
from annuities._frames.errors import ReadError, listed
from annuities._frames.numerals import Cell, is_number
from annuities.io._grid import Grid, SourceFile
from annuities.io._labels import text_of
from annuities.io._pointers import Pointers

_HEADER_ROWS = 1_000
_UNIT_OF_NO_SCALE = re.compile(r"[(\[]?(?:-*|[$€£]|usd|eur|gbp|years|yyyy-mm-dd)[)\]]?", re.IGNORECASE)
_SUMMARIES = {"total", "totals", "grand_total", "sum", "mean", "average"}


def find_header(
    file: SourceFile,
    sheet: str | int | None,
    pointers: Pointers,
    is_header: Callable[[Grid, int], bool],
    kind: str,
    needs: str,
) -> tuple[Grid, int]:
    """The one sheet that has a header, and its row. Errors speak of a `kind` of table, and of what that `needs`."""
    found, firsts = [], []
    for grid in file.grids(sheet, pointers.header_row):
        rows = pointers.headers(grid, _HEADER_ROWS)
        firsts += [grid.rows[row] for row in rows[:1]]
        if (header := next((row for row in rows if is_header(grid, row)), None)) is not None:
            found.append((grid, header))
    if not found:
        given = "" if pointers == Pointers() else f" where {pointers}"
        first = listed(text_of(cell) for cells in firsts[:1] for cell in cells if cell != "") or "nothing"
        seen = "that row has" if pointers.header_row else "starts with"
        raise ReadError(f"{file.name} holds no {kind}{given}: that needs {needs}, but {seen} {first}")
    if len(found) > 1:
        sheets = listed(grid.sheet for grid, _ in found)
        raise ReadError(f"{file.name} has {kind} on several sheets: pass sheet= with one of {sheets}")
    return found[0]


def _is_footer(cells: list[Cell]) -> bool:
    """A total, a comment, the end of a Markdown block, or a sentence alone in a wider table."""
    first = text_of(cells[0])
    is_sentence = set(cells[1:]) == {""} and " " in first and not (is_number(first) or is_date(first))
    return is_sentence or first.startswith(("# ", "```")) or key(first) in _SUMMARIES


def rows_of_records(grid: Grid, header: int) -> list[int]:
    """Those below the header, less a row of units, its repeats and the notes and totals at the foot."""
    rows = [row for row in range(header + 1, len(grid.rows)) if grid.rows[row] != grid.rows[header]]
    if rows and all(map(_UNIT_OF_NO_SCALE.fullmatch, map(text_of, grid.rows[rows[0]]))):
        del rows[0]
    while rows and _is_footer(grid.rows[rows[-1]]):
        rows.pop()
    grid.check_within_header(rows, [header])
    return rows


@dataclass(frozen=True)
class Records:
    """Some `rows` of a grid, below the row `header`. Columns are counted from 0."""

    grid: Grid
    header: int
    rows: Sequence[int]
    spelling: Spelling = UNSETTLED

    def cells(self, column: int) -> ListedCells:
        return ListedCells(text_of(self.grid.rows[self.header][column]), [self.grid.rows[r][column] for r in self.rows])

    def informed(
        self,
        money: Iterable[int] = (),
        rates: Iterable[int] = (),
        others: Iterable[int] = (),
        dates: Iterable[int] = (),
    ) -> Self:
        """With the spelling that these columns show, or else the rest of the file.

        Where all leave `1,234` and `1.234` in doubt, money has no three decimals and rates run to no thousands. In
        `others` a point marks decimals, and a comma is refused.
        """
        large, small, rest, days = ([*map(self.cells, columns)] for columns in (money, rates, others, dates))
        spelling = learn_spelling(replace(self.spelling, epoch=self.grid.epoch), large + small + rest, days)
        if not (mark := spelling.decimal or self.grid.decimal):
            marks = {"." if each == "," else "," for each in ambiguous_marks(large)} or ambiguous_marks(small)
            marks = marks or ({"."} if ambiguous_marks(rest) == {"."} else set())
            mark = marks.pop() if len(marks) == 1 else None
        return replace(self, spelling=replace(spelling, decimal=mark))

    def read(self, column: int, field: Field, unit: int | None = None, if_blank: str = "") -> Array:
        """A column's floats. A blank cell is NaN, unless `if_blank` says what is wrong with one."""
        try:
            values = read_or_refuse(field, self.cells(column), self.spelling, lambda at: self.where(at, column), unit)
        except ValueError as error:
            raise ReadError(str(error)) from None
        if if_blank and (blank := np.isnan(values)).any():
            raise ReadError(f"{self.where(int(blank.argmax()), column)} {if_blank}")
        return values

    def where(self, record: int, column: int | None = None) -> str:
        return self.grid.where(self.rows[record], column)

    def source(self, file: SourceFile, columns: Iterable[int], *steps: str, unit: str = "") -> Source:
        """Its `column` lists the labels of those that were read."""
        labels = ", ".join(text_of(self.grid.rows[self.header][column]) for column in columns)
        return SourceAsText(file.name, self.grid.sheet, labels, unit, tuple(filter(None, steps)))
