"""Cut the rows below an age header into blocks, each with its headers and titles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from annuities._frames.errors import ReadError, excerpt
from annuities._frames.numerals import Cell, is_number
from annuities.io._grid import Grid
from annuities.io._labels import looks_numeric, plain, text_of, words
from annuities.io._life.ages import Age, AgeColumn, is_age_header, parse_age

_TOTAL = re.compile(r"total|sum|average|mean|all ages|gesamt")


@dataclass(frozen=True)
class Block:
    """Rows under one set of headers, with their ages. `titles` has the nearest first."""

    grid: Grid
    age_column: AgeColumn
    columns: list[int]
    ages: dict[int, Age]
    headers: list[int]
    titles: list[str]
    caption: str = ""

    def cells(self, column: int) -> list[Cell]:
        return [self.grid.rows[row][column] for row in self.ages]

    def labels(self, column: int) -> list[str]:
        """A column's headers, lowest first. An upper header spans the empty cells to its right, within its group."""
        labels, ages_in, group = [], self.age_column.position, 0
        for row in self.headers:
            cells = self.grid.rows[row]
            is_upper = row != self.headers[-1] and column > ages_in
            reach = max(ages_in + is_age_header(cells[ages_in]), group) if is_upper else column
            start = next((at for at in range(column, reach - 1, -1) if cells[at] != ""), None)
            if start is not None:
                labels.append(text_of(cells[start]))
                if cells[start + 1 : start + 2] == [""] and any(cell != "" for cell in cells[ages_in + 1 : start]):
                    group = start
        return [label for label in reversed(labels) if any(map(str.isalnum, label)) or label in ("%", "‰")]

    def header_words(self, column: int) -> set[str]:
        """In columns set apart by blanks, the `Birth` above SSA's `Year` is the start of a line that stays whole."""
        found = {word for label in self.labels(column) for word in words(label)}
        above = self.headers[0] - 1 if self.headers else -1
        return found | {"birth"} if above >= 0 and words(self.grid.rows[above][column])[:1] == ["birth"] else found


def text_of_rows(grid: Grid, rows: Sequence[int]) -> str:
    return " ".join(text_of(cell) for row in rows for cell in grid.rows[row][:20] if cell != "")


def is_spoilt(age: Cell, others: list[Cell]) -> bool:
    """Whether a row without an age is data all the same. Headers have years, or number their columns."""
    numbers = [text_of(cell) for cell in others if is_number(cell) and not re.fullmatch(r"[12]\d{3}", text_of(cell))]
    if looks_numeric(age):
        return bool(numbers) and not re.fullmatch(r"\(\d\)", text_of(age))
    return not _TOTAL.search(plain(age)) and any(re.search(r"[.,]\d|\d{4}", number) for number in numbers)


def _aged_rows(grid: Grid, header: int, ages_in: int, columns: list[int]) -> dict[int, Age]:
    """Notes and totals are passed over, but not a row of numbers whose age is spoilt."""
    ages: dict[int, Age] = {}
    previous = -1
    for row, cells in enumerate(grid.rows[header + 1 :], header + 1):
        age = parse_age(cells[ages_in])
        if age and (age.first > previous or any(is_number(cells[at]) or cells[at] == "." for at in columns)):
            ages[row], previous = age, age.first
        elif not age and is_spoilt(cells[ages_in], [cells[at] for at in columns]):
            advice = ": if the table's ages are in another column, pass age_column=" * (ages_in > 0)
            raise ReadError(f"{grid.where(row, ages_in)} is {excerpt(cells[ages_in])}, but must be a whole age{advice}")
    return ages


def _is_split_title(grid: Grid, row: int) -> bool:
    """Commas or blanks cut a title into cells, but it starts in the first column and leaves no gaps."""
    cells = grid.rows[row]
    if cells[0] == "" or is_age_header(cells[0]):
        return False
    is_set_apart = grid.lines[row + 1] > grid.lines[row] + 1 and "" not in cells[: sum(cell != "" for cell in cells)]
    return is_set_apart or len(words(cells[0])) > 3


def _header_rows(grid: Grid, rows: range) -> list[int]:
    """The last run of rows that have something above the numbers. Titles stay in the first column."""
    headers: list[int] = []
    for row in reversed(rows):
        if any(cell != "" for cell in grid.rows[row][1:]) and not (headers and _is_split_title(grid, row)):
            headers.insert(0, row)
        elif headers:
            break
    return headers


def _block_after(grid: Grid, between: range, template: Block, top: int) -> Block:
    """A block without rows yet. What the rows `between` do not say is as in `template`."""
    headers = _header_rows(grid, range(max(between.start, top), between.stop)) or template.headers
    captions = [row for row in between if row not in headers]
    below = [row for row in captions if headers and row > headers[-1]]
    above = [row for row in captions if row not in below]
    sheet = grid.sheet if between.start == 0 else ""  # it outranks the file's titles, but not a later caption
    titles = [text_of_rows(grid, below), sheet, text_of_rows(grid, above), *template.titles]
    return replace(template, ages={}, headers=headers, titles=titles, caption=text_of_rows(grid, captions[-1:]))


def blocks_in(
    grid: Grid, header: int, age_column: AgeColumn, columns: list[int], titles: list[str], top: int = 0
) -> list[Block]:
    """A new block starts where the ages start again after other rows. A page break is no new block.

    The rows above `top` are titles, whatever they look like.
    """
    ages = _aged_rows(grid, header, age_column.position, columns)
    blocks: list[Block] = []
    template, last = Block(grid, age_column, columns, {}, [], titles), -1
    for row, age in ages.items():
        if not blocks or (row > last + 1 and age.first <= ages[last].first):
            blocks.append(_block_after(grid, range(last + 1, row), template, top))
            template = replace(blocks[0], headers=blocks[-1].headers)
        blocks[-1].ages[row], last = age, row
    return blocks if len(blocks) != 1 else [replace(blocks[0], caption="")]
