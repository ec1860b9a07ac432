"""Read a column as floats, whether it holds numbers, text or a mixture. This needs neither pandas nor Arrow."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from annuities._base.checks import Array
from annuities._base.kernel_calls import warn
from annuities._frames import dates, numerals
from annuities._frames.cells import DATE, NUMBER, Field, Spelling, read_cell
from annuities._frames.errors import excerpt
from annuities._frames.problems import Problems, failures
from annuity_core._common.lookups import by_text

#: Gives a cell's float.
ValueOf: TypeAlias = Callable[[Any], float]

_ANY_WORD, _UNKNOWN = Field("word"), Spelling()
_BAD = -math.inf
_FIRST_SAMPLE = 2_000


class Cells(ABC):
    """The cells of one column, under its `label`."""

    label: object
    size: int

    @abstractmethod
    def rows(self, start: int, end: int) -> Cells: ...

    @abstractmethod
    def distinct(self) -> tuple[Any, list[Any]]:
        """Codes, with -1 for a missing cell, and the cells that they stand for."""

    def floats(self, field: Field, spelling: Spelling, value_of: ValueOf, out: Callable[[], Array]) -> Array:
        """A float for each row, not to be changed. `value_of` may be spared the cells that are plain."""
        codes, cells = self.distinct()
        by_row: Array = np.array([*map(value_of, cells), math.nan], np.float64).take(codes)
        return by_row

    def may_hold_text(self) -> bool:
        return True

    def spelt(self, kind: str) -> Iterator[str]:
        """The text of those numbers or dates that may show a table's spelling. The first come soon."""
        start, count, found = 0, _FIRST_SAMPLE, list[Any]()
        while start < self.size and self.may_hold_text():
            some = self.rows(start, start + count)
            some.floats(DATE if kind == "date" else NUMBER, _UNKNOWN, _listing(found), _new(some))
            yield from (cell for cell in found if isinstance(cell, str))
            found.clear()
            start, count = start + count, 8 * count


def _listing(found: list[Any]) -> ValueOf:
    """Codes each cell that it is asked about by its place in `found`."""

    def code(cell: Any) -> float:
        found.append(cell)
        return len(found) - 1

    return code


def _new(cells: Cells) -> Callable[[], Array]:
    return lambda: np.empty(cells.size)


@dataclass(frozen=True)
class ListedCells(Cells):
    """Python objects, as a sheet holds them."""

    label: object
    cells: list[Any]

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.cells)

    def rows(self, start: int, end: int) -> Cells:
        return ListedCells(self.label, self.cells[start:end])

    def distinct(self) -> tuple[Any, list[Any]]:
        """By type too, as 0.05 equals 5% and True equals 1."""
        places: dict[tuple[type, Any], int] = {}
        codes = [places.setdefault((type(cell), cell), len(places)) for cell in self.cells]
        return np.array(codes, np.intp), [cell for _, cell in places]


@dataclass(frozen=True)
class TextCells(Cells):
    """UTF-8 in Arrow's layout: `size` cells from the `first`, with a bit in `valid` for each that is not null."""

    label: object
    size: int
    offsets: Any
    text: Any
    valid: Any = None
    first: int = 0

    def rows(self, start: int, end: int) -> Cells:
        return replace(self, first=self.first + start, size=min(end, self.size) - start)

    def __reduce__(self) -> tuple[Any, ...]:
        """By the cells' lengths, as their offsets would be most of what travels to a cluster."""
        lengths = np.diff(self.offsets, prepend=0)
        lengths = lengths.astype(np.min_scalar_type(lengths.max()))
        return _text_cells, (self.label, self.size, lengths, self.text, self.valid, self.first)

    def distinct(self) -> tuple[Any, list[Any]]:
        cells: list[Any] = []
        return self.floats(_ANY_WORD, _UNKNOWN, _listing(cells), _new(self)).astype(np.intp), cells

    def floats(self, field: Field, spelling: Spelling, value_of: ValueOf, out: Callable[[], Array]) -> Array:
        def value_of_bytes(cell: bytes) -> float:
            return value_of(cell.decode(errors="replace"))

        mark, order = ord(spelling.decimal or "\0"), -1 if spelling.dayfirst is None else spelling.dayfirst
        by_text(
            self.offsets, self.text, self.valid, self.first, value_of_bytes, values := out(), field.kind, mark, order
        )
        return values


def _text_cells(label: object, size: int, lengths: Any, *others: Any) -> TextCells:
    return TextCells(label, size, lengths.cumsum(dtype=np.int64), *others)


def learn_spelling(spelling: Spelling, numbers: Iterable[Cells], days: Iterable[Cells]) -> Spelling:
    """With what these columns of numbers and of dates show."""
    spelt_days: list[str] = []
    for column in days:
        spelt_days += (spelt := list(column.spelt("date")))
        if spelt and dates.is_half_converted(map(str, column.distinct()[1])):
            warn(f"column {column.label!r} may be wrong: {dates.HALF_CONVERTED}")
    return spelling.informed((cell for column in numbers for cell in column.spelt("number")), spelt_days)


def ambiguous_marks(numbers: Iterable[Cells]) -> set[str]:
    """The marks in such cells as `1,234` and `1.234`, which may set off decimals or thousands."""
    spelt = (cell for column in numbers for cell in column.spelt("number"))
    return {"," if "," in cell else "." for cell in spelt if numerals.is_ambiguous(cell)}


def holds_numbers(cells: Cells) -> bool:
    """Whether each cell is blank, or a number under either decimal mark."""
    return all(
        any(not isinstance(_value_or_reason("", NUMBER, cell, Spelling(mark), 1), str) for mark in ".,")
        for cell in cells.distinct()[1]
    )


def extremes(column: Any) -> tuple[float, float]:
    """The least and the greatest of some floats, or of just one. Both are NaN if all are."""
    if not isinstance(column, np.ndarray):
        return column, column
    if math.isnan(least := float(column.min())):
        return float(np.fmin.reduce(column)), float(np.fmax.reduce(column))
    return least, float(column.max())


def bare_numbers(cells: Cells, spelling: Spelling) -> Array:
    """The sizes of the distinct numbers in a column that are not 0 and have no percent sign."""
    numbers = [_value_or_reason("", NUMBER, cell, spelling, 1) for cell in cells.distinct()[1]]
    sizes = np.abs([each for each in numbers if not isinstance(each, str | numerals.Scaled)], dtype=np.float64)
    bare: Array = sizes[sizes > 0]
    return bare


def _value_or_reason(name: str, field: Field, cell: Any, spelling: Spelling, unit: int) -> float | str:
    try:
        return read_cell(name, field, cell, spelling, unit)
    except ValueError as error:
        return str(error)


def _parsed(
    name: str, field: Field, cells: Cells, spelling: Spelling, unit: int | None, out: Any, problems: Problems
) -> Array:
    outcomes: set[type] = set()

    def value_of(cell: Any) -> float:
        outcomes.add(type(value := _value_or_reason(name, field, cell, spelling, unit or 1)))
        return _BAD if isinstance(value, str) else value

    values = cells.floats(field if (unit or 1) == 1 else _ANY_WORD, spelling, value_of, out)
    if str in outcomes:
        codes, distinct = cells.distinct()
        refused = np.unique(codes[values == _BAD]).tolist()
        reasons = {code: str(_value_or_reason(name, field, distinct[code], spelling, unit or 1)) for code in refused}
        problems.add_coded(codes, reasons, name)
        values = np.where(values == _BAD, np.nan, values)
    if numerals.Scaled in outcomes and unit is None and bare_numbers(cells, spelling).size:
        problems.warnings.add(
            f"column {excerpt(cells.label)} mixes numbers with and without a percent sign, and those without are read "
            "as decimals: write them alike"
            + spelling.option(f", or say which they are with units={{{name!r}: ...}} (--unit {name}=...)")
        )
    return values


def _passes(check: Callable[[Any], object], values: Array, whole: bool) -> bool:
    try:
        for extreme in extremes(values):
            if not math.isnan(extreme):
                check(extreme)
    except ValueError:
        return False
    return not (whole and values.size > 1 and (np.floor(values) < values).any())


def read_column(
    name: str,
    field: Field,
    cells: Cells,
    spelling: Spelling,
    problems: Problems,
    unit: int | None = None,
    out: Callable[[], Array] | None = None,
) -> Array:
    """A column's floats, not to be changed. Blank cells are NaN, and so are bad ones, which are added to `problems`.

    `unit` divides the bare numbers, if anything says what they are. `out` gives an array that may be filled.
    """
    values = _parsed(name, field, cells, spelling, unit, out or _new(cells), problems)
    if field.check is None or not values.size or _passes(field.check, values, field.whole):
        return values
    reasons = dict(failures(field.check, np.unique(values[~np.isnan(values)])))
    problems.add_coded(values, reasons, name)
    return np.where(np.isin(values, list(reasons)), np.nan, values)


def read_or_refuse(
    field: Field, cells: Cells, spelling: Spelling, subject: Callable[[int], str], unit: int | None = None
) -> Array:
    """As `read_column`, for callers that stop at the first bad cell. Its error starts with the `subject` of its row."""
    problems = Problems(cells.size, {})
    values = read_column("", field, cells, spelling, problems, unit)
    if found := problems.in_row_order():
        row, _, problem = found[0]
        raise ValueError(subject(row) + problem + f" ({len(found) - 1} more like it)" * (len(found) > 1))
    for warning in problems.warnings:
        warn(warning)
    return values
