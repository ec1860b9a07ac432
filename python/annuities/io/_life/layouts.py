"""Find the ages in a grid: down one column, down several side by side, or across."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from annuities._frames.errors import ReadError, excerpt
from annuities._frames.numerals import Cell, is_number
from annuities.io._grid import Grid
from annuities.io._labels import plain, text_of, words
from annuities.io._life.ages import is_age_header, parse_age
from annuities.io._life.blocks import blocks_in, is_spoilt, text_of_rows
from annuities.io._life.columns import COHORT_HEADERS, series_of
from annuities.io._life.facets import facets_of
from annuities.io._life.series import Series

_HEADER_ROWS = 100


@dataclass(frozen=True)
class _Transposed(Grid):
    """Some rows of a grid turned into columns, so that ages run down."""

    original: Grid
    original_rows: list[int]

    def where(self, row: int, column: int | None = None) -> str:
        return self.original.where(self.original_rows[column or 0], row)

    def check_within_header(self, rows: object, headers: object) -> None:
        """This was done before the swap."""


def _run_of_ages(cells: Sequence[Cell], length: int) -> bool:
    ages = [parse_age(cell) for cell in cells[:length]]
    firsts = [age.first for age in ages if age]
    return len(firsts) == length and all(after - age in (1, 4, 5) for age, after in pairwise(firsts))


def _heads_ages(grid: Grid, row: int, column: int) -> bool:
    cell, below = grid.rows[row][column], [cells[column] for cells in grid.rows[row + 1 : row + 7]]
    if not is_age_header(cell) or facets_of(text_of(cell)).measure or any(map(is_age_header, below[:3])):
        return False
    is_title = len(words(cell)) > 3 and sum(other != "" for other in grid.rows[row]) == 1
    return not is_title and any(map(parse_age, below))


def _headed_age_columns(grid: Grid) -> tuple[int, list[int]] | None:
    """The row of the age header, and each column with that same header.

    Other headers mention age too, so of those near the first, the one above most ages is taken.
    """
    places = ((row, column) for row in range(min(len(grid.rows), _HEADER_ROWS)) for column in range(grid.width))
    found = [place for place in places if _heads_ages(grid, *place)]
    if not found:
        return None
    sample = grid.rows[found[0][0] :][:200]
    near = [(row, column) for row, column in found if row < found[0][0] + 6]
    row, column = max(near, key=lambda place: sum(bool(parse_age(cells[place[1]])) for cells in sample) // 3)
    return row, [at for at, cell in enumerate(grid.rows[row]) if plain(cell) == plain(grid.rows[row][column])]


def _unheaded_age_column(grid: Grid) -> tuple[int, list[int]] | None:
    """The one column that counts up like ages, if no header says that it is something else."""
    for row in range(min(len(grid.rows), _HEADER_ROWS)):
        rows = grid.rows[row : row + 3]
        found = [at for at in range(min(grid.width, 6)) if _run_of_ages([cells[at] for cells in rows], 3)]
        if found:
            if any(is_spoilt("", cells) for cells in grid.rows[: max(row - 1, 0)]):
                return None
            above = grid.rows[row - 1] if row else [""] * grid.width
            is_unnamed = above[found[0]] == "" or sum(cell != "" for cell in above) == 1
            says_years = re.search("[a-z]", plain(rows[0][found[0]]))
            return (max(row - 2, -1), found) if len(found) == 1 and (is_unnamed or says_years) else None
    return None


def _worded_age_column(grid: Grid) -> tuple[int, list[int]] | None:
    """Flat exports number their columns and may shuffle their rows, but write each age with its unit: `65 Jahre`."""
    found = [
        column
        for column in range(grid.width)
        if all(parse_age(row[column]) and re.search("[a-z]", plain(row[column])) for row in grid.rows[1:_HEADER_ROWS])
    ]
    return (0, found) if len(found) == 1 and len(grid.rows) > 3 else None


def _without_infancy(grid: Grid) -> Grid:
    """Decennial tables list the first year by days, and then again among the years."""
    captions = [plain(row[0]) if not any(row[1:]) else "" for row in grid.rows[:_HEADER_ROWS]]
    starts = [row for row, caption in enumerate(captions) if caption in ("days", "weeks", "months")]
    if not starts or "years" not in captions[starts[0] :]:
        return grid
    start, end = starts[0], captions.index("years", starts[0])
    return replace(grid, rows=grid.rows[:start] + grid.rows[end:], lines=grid.lines[:start] + grid.lines[end:])


def _down(grid: Grid, header: int, age_columns: list[int], titles: list[str]) -> list[Series]:
    found: list[Series] = []
    for at, ages_in in enumerate(age_columns):
        end = age_columns[at + 1] if at + 1 < len(age_columns) else grid.width
        columns = [column for column in range(ages_in if at else 0, end) if column != ages_in]
        for block in blocks_in(grid, header, ages_in, columns, titles):
            found.extend(series_of(block))
    return found


def _ages_start(cells: list[Cell]) -> int | None:
    """The column from which a row has nothing but ages."""
    for start in range(min(len(cells), 6) if "months" not in words(cells[0]) else 0):
        if _run_of_ages(cells[start:], 5) and all(cell == "" or parse_age(cell) for cell in cells[start:]):
            return start
    return None


def _transposed(grid: Grid, header: int, rows: list[int], start: int) -> _Transposed:
    grid.check_within_header(rows, [header])
    cells = [list(column) for column in zip(*(grid.rows[row] for row in [header, *rows]), strict=True)]
    for column, labels in enumerate(cells[:start]):
        if column and is_spoilt("", labels[1:]):
            raise ReadError(f"{grid.where(header, column)} is {excerpt(labels[0])}, but must be a whole age")
        labels[0] = "age"
    return _Transposed(grid.name, grid.sheet, cells, list(range(len(cells))), grid, [header, *rows])


def _across(grid: Grid) -> list[Series]:
    starts = {row: start for row, cells in enumerate(grid.rows) if (start := _ages_start(cells)) is not None}
    found: list[Series] = []
    first_title, last = text_of_rows(grid, range(min(starts, default=0))), -1
    for header, end in pairwise([*starts, len(grid.rows)]):
        start = starts[header]
        rows = [row for row in range(header + 1, end) if any(map(is_number, grid.rows[row][start:]))]
        is_cohort = any(COHORT_HEADERS.intersection(words(cell)) for cell in grid.rows[header][:start])
        titles = [text_of_rows(grid, range(last + 1, header)), "cohort" if is_cohort else "", first_title]
        found += _down(_transposed(grid, header, rows, start), start - 1, [0], titles)
        last = max(rows, default=header)
    return found


def series_in(grid: Grid) -> list[Series]:
    """Every column of numbers by age that a grid holds."""
    grid = _without_infancy(grid)
    if headed := _headed_age_columns(grid):
        return _down(grid, *headed, [])
    across = _across(grid) if grid.width > 5 else []
    unheaded = None if across else _unheaded_age_column(grid) or _worded_age_column(grid)
    return _down(grid, *unheaded, []) if unheaded else across
