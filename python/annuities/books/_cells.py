"""Read a column of a book as floats, whether it holds numbers, text or a mixture."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from annuities._base import checks
from annuities._base.checks import Array
from annuities._frames import dates, numerals
from annuities._frames.errors import excerpt, listed
from annuities.books._columns import Room, extremes
from annuities.books._days import EPOCH, plain_day, plain_days
from annuities.books._fields import Field, divisor, key
from annuities.books._problems import Problems, failures, grouped
from annuities.contracts._indexation import Indexed
from annuity_core._common.lookups import by_text

_BLANK = np.array([np.nan])
_FEW_ROWS = 100
_PLAIN_TYPES = (float, int, np.float64, np.int64)
_PLAIN_NUMBERS = {".": re.compile(r"[-+\d.eE ]*", re.ASCII), ",": re.compile(r"[-+\d,eE ]*", re.ASCII)}
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # from the full-width forms of East Asian keyboards
_PLAIN_INTEGERS = re.compile(r"[-+\d ]*", re.ASCII)


@dataclass(frozen=True)
class Spelling:
    """A book's decimal mark and its order of day and month. While one is None, a cell that depends on it is bad."""

    decimal: str | None = None
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        checks.choice("decimal", self.decimal, (None, ".", ","))
        if self.dayfirst is not None:
            checks.flag("dayfirst", self.dayfirst)

    def informed(self, number_cells: Iterable[object], date_cells: Iterable[object]) -> Spelling:
        """With whatever was open settled by these cells, if they can."""
        spelling = self
        if self.decimal is None:
            spelling = replace(spelling, decimal=numerals.decimal_mark(texts(number_cells)))
        if self.dayfirst is None:
            telling = [cell for cell in texts(date_cells) if dates.parse_date(cell) != dates.parse_date(cell, True)]
            spelling = replace(spelling, dayfirst=dates.day_comes_first(telling) if telling else None)
        return spelling


def texts(cells: Iterable[object]) -> list[str]:
    return [cell for cell in cells if isinstance(cell, str)]


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def _number(cell: Any, decimal: str | None, unit: int) -> float:
    value: float | None = None
    if isinstance(cell, str):
        if decimal is None and numerals.is_ambiguous(cell):
            raise ValueError("the book does not show its decimal mark: give decimal= (--decimal)")
        value = numerals.parse_number(cell, decimal or ".")
        if value is None and decimal is None:
            value = numerals.parse_number(cell, ",")
        elif value is None and numerals.is_number(cell):
            raise ValueError(f"the book's decimal mark is {decimal!r}")
    elif _is_number(cell):
        value = cell if isinstance(cell, float) else float(Decimal(str(cell)))
    if value is None or not math.isfinite(value):
        raise ValueError("must be a number")
    return float(Decimal(str(value)) / unit) if unit != 1 and not isinstance(value, numerals.Scaled) else value


def _date(cell: Any, dayfirst: bool | None, this_year: int) -> float:
    if (plain := plain_day(cell)) is not None:
        return plain
    if isinstance(cell, dt.date | np.datetime64):
        cell = str(cell)[:10]
    cell = cell if isinstance(cell, str) else str(cell).removesuffix(".0")
    orders = (False, True) if dayfirst is None else (dayfirst,)
    readings = {dates.parse_date(cell, order, latest_year=this_year, serial=True) for order in orders} - {None}
    if len(readings) > 1:
        raise ValueError("the book does not show whether day or month comes first: give dayfirst= (--dates)")
    if day := next(iter(readings), None):
        return (day - EPOCH).days
    if dates.is_date(cell):
        raise ValueError(f"the book's dates have the {'day' if dayfirst else 'month'} first")
    raise ValueError("must be a date, such as 2025-06-30")


def read_cell(name: str, field: Field, cell: object, spelling: Spelling, unit: int = 1) -> float:
    """One cell's float, NaN if it is blank."""
    if isinstance(cell, str) and not cell.isascii():
        cell = cell.translate(_NARROW)
    if name == "indexation" and isinstance(cell, Indexed):
        cell = "indexed"  # whose terms go to fields of their own
    if field.words and (word := key(cell)) in field.words:
        return field.words[word]
    if cell is None or (isinstance(cell, str) and numerals.is_missing(cell) and not cell.strip().startswith("#")):
        return math.nan  # but #N/A is a formula that failed, not a choice of the default
    try:
        if field.kind == "word":
            raise ValueError(f"must be one of {listed(field.choices)}")
        if field.kind == "date":
            return _date(cell, spelling.dayfirst, dt.date.today().year)
        return _number(cell, spelling.decimal, unit)
    except ValueError as error:
        raise ValueError(f"{name} is {excerpt(cell)}, but {error}") from None


def first_row(frame: pd.DataFrame) -> list[Any]:
    """Its cells, each of its own column's type."""
    with suppress(ValueError, TypeError, OverflowError):  # the quicker way casts to any type that the columns share
        if (row := frame.iloc[0]).dtype == object:
            return row.tolist()
    return list(frame.to_numpy(object)[0])


def plain_cell(field: Field, cell: Any) -> float | None:
    """The float of a good cell that depends on no spelling; otherwise None. Its column must have no unit."""
    if field.kind == "list":
        return None
    if cell is None or cell is pd.NaT or cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)):
        return math.nan
    if field.kind == "date":
        return plain_day(cell)
    if field.kind == "word":
        code = field.words.get(key(cell)) if isinstance(cell, str | int | np.bool_) else None
        return None if code is None else float(code)
    if type(cell) not in _PLAIN_TYPES or not -1e15 < cell < 1e15:
        return None
    try:
        if field.check is not None:
            field.check(float(cell))
    except ValueError:
        return None
    return float(cell)


def _plain_numbers(cells: Any, decimal: str | None) -> Array | None:
    """The fast way, for cells that are all empty or bare numerals; otherwise None."""
    with suppress(TypeError, ValueError):
        if _PLAIN_NUMBERS.get(decimal or "", _PLAIN_INTEGERS).fullmatch("".join(cells)):
            values = np.array([cell.replace(",", ".") or "nan" for cell in cells], dtype=np.float64)
            return None if np.isinf(values).any() else values
    return None


def distinct(column: pd.Series) -> tuple[Any, list[Any]]:
    """Codes, with -1 for a missing cell, and the cells that they stand for."""
    try:
        codes, cells = pd.factorize(column)
    except (TypeError, NotImplementedError, OverflowError):  # lists and the like, which become bad cells as text
        codes, cells = pd.factorize(column.map(str, na_action="ignore"))
    return codes, cells.to_numpy(object).tolist()


def add_bad_cells(name: str, codes: Any, reasons: Mapping[int, str], problems: Problems) -> None:
    for rows in grouped(np.flatnonzero(np.isin(codes, list(reasons))), codes) if reasons else ():
        problems.add(rows, name, reasons[codes[rows[0]]])


def _short_words(read: Callable[[object], float], column: pd.Series, room: Room) -> Array | None:
    """Straight from Arrow's memory. None if a cell is long or bad."""
    strings, values, done = pa.array(column.array), room.column(), 0
    if not (pa.types.is_string(strings.type) or pa.types.is_large_string(strings.type)):
        return None
    strings = strings.cast(pa.large_string())
    for piece in getattr(strings, "chunks", [strings]):
        valid, offsets, text = (each and np.frombuffer(each, np.uint8) for each in piece.buffers())
        out, done = values[done : done + len(piece)], done + len(piece)

        def value_in(row: int, piece: Any = piece) -> float:
            return read(piece[row].as_py())

        try:
            if not (
                isinstance(text, np.ndarray)
                and by_text(offsets.view(np.int64), text, valid, piece.offset, value_in, out)
            ):
                return None
        except ValueError:
            return None
    return values


def _stored(name: str, field: Field, column: pd.Series, spelling: Spelling, room: Room) -> Array | None:
    """The floats of a column whose type allows a quick way; otherwise None. They may be the frame's own."""
    dtype = column.dtype
    if field.kind == "word" and room.size > _FEW_ROWS and isinstance(column.array, pd.arrays.ArrowExtensionArray):
        return _short_words(partial(read_cell, name, field, spelling=spelling), column, room)
    if field.kind == "date":
        return plain_days(column, room.column())
    is_numeric = field.kind == "number" and dtype.kind in "fiu"
    if not isinstance(dtype, np.dtype):
        return column.to_numpy(np.float64, na_value=np.nan) if is_numeric else None
    is_flag = dtype.kind == "b" and field.words.get("true") == 1
    return np.ascontiguousarray(column.values, np.float64) if is_numeric or is_flag else None


def _parsed(name: str, field: Field, column: pd.Series, spelling: Spelling, room: Room, problems: Problems) -> Array:
    unit = divisor(name, column.name)
    if unit == 1 and (stored := _stored(name, field, column, spelling, room)) is not None:
        return stored
    is_coded = isinstance(column.dtype, pd.CategoricalDtype) and len(column.dtype.categories) < _FEW_ROWS
    codes, cells = (column.cat.codes.to_numpy(), column.cat.categories.tolist()) if is_coded else distinct(column)
    values = _plain_numbers(cells, spelling.decimal) if field.kind == "number" and unit == 1 else None
    if values is None:
        values, reasons = np.full(len(cells), np.nan), {}
        for code, cell in enumerate(cells):
            try:
                values[code] = read_cell(name, field, cell, spelling, unit)
            except ValueError as error:
                reasons[code] = str(error)
        add_bad_cells(name, codes, reasons, problems)
    by_row: Array = np.concatenate([values, _BLANK]).take(codes)
    return by_row


def _passes(check: Callable[[Any], object], values: Array, whole: bool) -> bool:
    try:
        for extreme in extremes(values):
            if not math.isnan(extreme):
                check(extreme)
    except ValueError:
        return False
    return not (whole and values.size > 1 and (np.floor(values) < values).any())


def read_column(
    name: str, field: Field, column: pd.Series, spelling: Spelling, room: Room, problems: Problems
) -> Array:
    """A column's floats, not to be changed. Blank cells are NaN, and so are bad ones, which are added to `problems`."""
    values = _parsed(name, field, column, spelling, room, problems)
    if field.check is None or not values.size or _passes(field.check, values, field.whole):
        return values
    reasons, values = dict(failures(field.check, np.unique(values[~np.isnan(values)]))), values.copy()
    for rows in grouped(np.flatnonzero(np.isin(values, list(reasons))), values):
        problems.add(rows, name, reasons[values[rows[0]]])
        values[rows] = np.nan
    return values
