"""The columns of a pandas DataFrame, each read by the quickest way that its type allows."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from annuities._base.checks import Array
from annuities._frames.cells import FIRST_DAY, LAST_DAY, Field, Spelling, key, plain_day
from annuities._frames.columns import Cells, ListedCells, TextCells, ValueOf
from annuity_core._common.calendar import days_of

_FEW_ROWS = 100
_PLAIN_TYPES = (float, int, np.float64, np.int64)
_TICKS_A_DAY = {"D": 1} | {unit: 86_400 * 1000**power for power, unit in enumerate(("s", "ms", "us", "ns"))}
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.string_view())


def _hashable(cell: Any) -> Any:
    return tuple(cell) if isinstance(cell, list | np.ndarray) else cell


def _text_cells(strings: Any) -> TextCells:
    valid, offsets, text = (None if each is None else np.frombuffer(each, np.uint8) for each in strings.buffers())
    assert offsets is not None
    return TextCells("", len(strings), offsets.view(np.int64), b"" if text is None else text, valid, strings.offset)


class SeriesCells(Cells):
    def __init__(self, series: pd.Series) -> None:
        self._series, self.label, self.size = series, series.name, len(series)

    def rows(self, start: int, end: int) -> Cells:
        return self if start == 0 and end >= self.size else SeriesCells(self._series.iloc[start:end])

    def may_hold_text(self) -> bool:
        return self._series.dtype.kind not in "fiubM"

    def distinct(self) -> tuple[Any, list[Any]]:
        column = self._series
        if isinstance(column.dtype, pd.CategoricalDtype) and len(column.dtype.categories) < _FEW_ROWS:
            return column.cat.codes.to_numpy(), column.cat.categories.tolist()
        try:
            codes, cells = pd.factorize(column)
        except (TypeError, NotImplementedError, OverflowError):
            return self._distinct_objects()
        try:
            return codes, cells.to_numpy(object).tolist()
        except OverflowError:  # Arrow holds dates that Python cannot
            return codes, pa.array(cells.array).cast(pa.string()).to_pylist()

    def _distinct_objects(self) -> tuple[Any, list[Any]]:
        """Lists become tuples, and whatever else has no hash becomes a bad cell, as text."""
        cells = [None if pd.isna(cell) is True else _hashable(cell) for cell in self._series.tolist()]
        try:
            return ListedCells(self.label, cells).distinct()
        except TypeError:
            return ListedCells(self.label, [cell and str(cell) for cell in cells]).distinct()

    def _arrow(self, *inferred: str) -> Any:
        """As Arrow holds it, if it does already or the cells are all of an `inferred` type; otherwise None."""
        column = self._series
        if isinstance(column.array, pd.arrays.ArrowExtensionArray):
            return pa.array(column.array)
        if self.size > _FEW_ROWS and pd.api.types.infer_dtype(column) in inferred:
            with suppress(pa.ArrowException, UnicodeError):
                return pa.array(column)
        return None

    def _datetimes(self) -> Any:
        """As NumPy's, if the cells that are not blank are all stored as dates of no time zone; otherwise None."""
        if isinstance(self._series.dtype, np.dtype) and self._series.dtype.kind == "M":
            return self._series.values
        if (cells := self._arrow("date")) is None:
            return None
        is_local = pa.types.is_date(cells.type) or (pa.types.is_timestamp(cells.type) and cells.type.tz is None)
        return cells.to_numpy(zero_copy_only=False) if is_local else None

    def _stored(self, field: Field, out: Callable[[], Array]) -> Array | None:
        """The floats of a column whose type is the field's own; otherwise None. They may be the frame's."""
        column, dtype = self._series, self._series.dtype
        if field.kind == "date" and (moments := self._datetimes()) is not None:
            ticks, days = _TICKS_A_DAY[np.datetime_data(moments.dtype)[0]], out()
            return (
                days
                if days_of(np.ascontiguousarray(moments).view(np.int64), ticks, FIRST_DAY, LAST_DAY, days)
                else None
            )
        if not (dtype.kind in "fiu" if field.kind == "number" else dtype.kind == "b" and field.words.get("true") == 1):
            return None
        if isinstance(dtype, np.dtype):
            return np.ascontiguousarray(column.values, np.float64)
        return column.to_numpy(np.float64, na_value=np.nan)

    def floats(self, field: Field, spelling: Spelling, value_of: ValueOf, out: Callable[[], Array]) -> Array:
        if (stored := self._stored(field, out)) is not None:
            return stored
        strings = self._arrow(*["string"] * (field.kind != "word")) if self.size > _FEW_ROWS else None
        if strings is None or strings.type not in _TEXT_TYPES:
            return super().floats(field, spelling, value_of, out)
        strings, values, done = strings.cast(pa.large_string()), out(), 0
        for piece in filter(len, getattr(strings, "chunks", [strings])):
            _text_cells(piece).floats(
                field, spelling, value_of, partial(values.__getitem__, slice(done, done + len(piece)))
            )
            done += len(piece)
        return values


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
