"""Frames of polars, Arrow and xarray: seen as pandas ones, and given back in their own type.

None of them is imported here, since a caller who has such a frame has imported its library already.
"""

from __future__ import annotations

import json
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa


def _is_instance(frame: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(frame, getattr(sys.modules[module], name))


def arrow_as_pandas(table: Any) -> pd.DataFrame:
    """Without copying, and with every column as a column, whatever pandas once noted of an index."""
    kinds = [pa.large_string() if kind == pa.string_view() else kind for kind in table.schema.types]
    columns = [pd.arrays.ArrowExtensionArray(each.cast(kind)) for each, kind in zip(table.columns, kinds, strict=True)]
    frame = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(table.num_rows), copy=False)
    return frame.set_axis(table.schema.names, axis=1)


def _as_arrow(values: Any) -> Any:
    """NaN and None become null."""
    return pa.array(values, pa.string() if values.dtype == object else None, from_pandas=True)


def _take(column: Any, rows: Any) -> Any:
    """Arrow cannot take rows from views of text."""
    plain = column.cast(pa.large_string()) if column.type == pa.string_view() else column
    return plain.take(rows).cast(column.type)


class Foreign(ABC):
    """A frame of another library. `header` lists its columns."""

    header: list[Any]

    def __init__(self, frame: Any) -> None:
        self.frame = frame

    @abstractmethod
    def as_pandas(self, places: Sequence[int]) -> pd.DataFrame:
        """The columns at these places of the header."""

    @abstractmethod
    def with_columns(self, places: Sequence[int], added: Mapping[str, Any], notes: Mapping[str, Any]) -> Any:
        """With NumPy arrays `added` for the rows of `as_pandas(places)`, and with `notes` if it can hold them."""

    def whole(self) -> pd.DataFrame:
        """All columns, with categories as pandas' own."""
        frame = self.as_pandas(range(len(self.header)))
        for place, dtype in enumerate(frame.dtypes):
            if isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype):
                frame.isetitem(place, pa.array(frame.iloc[:, place].array).to_pandas().array)
        return frame

    @abstractmethod
    def taken(self, rows: Any, only: str | None = None) -> Any:
        """With these `rows` of `whole()` in place of its own, in every column or `only` in one."""


class _Arrow(Foreign):
    """A Table or a RecordBatch."""

    def __init__(self, frame: Any) -> None:
        self.frame, self.header = frame, frame.schema.names

    def as_pandas(self, places: Sequence[int]) -> pd.DataFrame:
        return arrow_as_pandas(self.frame.select(list(places)))

    def with_columns(self, places: Sequence[int], added: Mapping[str, Any], notes: Mapping[str, Any]) -> Any:
        table = self.frame
        for name, values in added.items():
            if name in self.header:
                table = table.set_column(self.header.index(name), name, _as_arrow(values))
            else:
                table = table.append_column(name, _as_arrow(values))
        metadata = {name: json.dumps(note) for name, note in notes.items()}
        return table.replace_schema_metadata((self.frame.schema.metadata or {}) | metadata)

    def taken(self, rows: Any, only: str | None = None) -> Any:
        columns = [
            _take(column, rows) if only in (None, name) else column
            for name, column in zip(self.header, self.frame.columns, strict=True)
        ]
        return type(self.frame).from_arrays(columns, schema=self.frame.schema)


class _Polars(Foreign):
    def __init__(self, frame: Any) -> None:
        self.frame, self.header = frame, frame.columns

    def as_pandas(self, places: Sequence[int]) -> pd.DataFrame:
        columns = [self.frame.to_series(place) for place in places]
        # Arrow has no such integers.
        columns = [each.cast(str) if str(each.dtype) in ("Int128", "UInt128") else each for each in columns]
        arrays = [
            np.array(each.to_list(), object)
            if each.dtype == sys.modules["polars"].Object
            else pd.arrays.ArrowExtensionArray(each.to_arrow())
            for each in columns
        ]
        frame = pd.DataFrame(dict(enumerate(arrays)), pd.RangeIndex(self.frame.height), copy=False)
        return frame.set_axis([each.name for each in columns], axis=1)

    def with_columns(self, places: Sequence[int], added: Mapping[str, Any], notes: Mapping[str, Any]) -> Any:
        series = sys.modules["polars"].Series
        return self.frame.with_columns([series(name, _as_arrow(values)) for name, values in added.items()])

    def taken(self, rows: Any, only: str | None = None) -> Any:
        return self.frame[rows] if only is None else self.frame.with_columns(self.frame[only].gather(rows))


class _Xarray(Foreign):
    """A Dataset has a row for each combination of the dimensions of the variables and coordinates that are read."""

    def __init__(self, frame: Any) -> None:
        self.frame, self.header = frame, list(frame.variables)

    def _sizes(self, places: Sequence[int]) -> dict[Any, int]:
        used = {dim for place in places for dim in self.frame[self.header[place]].dims}
        return {dim: size for dim, size in self.frame.sizes.items() if dim in used}

    def as_pandas(self, places: Sequence[int]) -> pd.DataFrame:
        sizes, names = self._sizes(places), [self.header[place] for place in places]
        labels = [self.frame.get_index(dim).to_flat_index() for dim in sizes] or [pd.RangeIndex(1)]
        index = pd.MultiIndex.from_product(labels) if len(labels) > 1 else labels[0]
        return pd.DataFrame({name: self.frame.variables[name].set_dims(sizes).values.ravel() for name in names}, index)

    def with_columns(self, places: Sequence[int], added: Mapping[str, Any], notes: Mapping[str, Any]) -> Any:
        sizes = self._sizes(places)
        results = {name: (tuple(sizes), values.reshape(tuple(sizes.values()))) for name, values in added.items()}
        # As text, which a netCDF file can hold.
        return self.frame.assign(results).assign_attrs({name: json.dumps(note) for name, note in notes.items()})

    def taken(self, rows: Any, only: str | None = None) -> Any:
        frame = self.whole().iloc[rows].reset_index(drop=True)
        if only is None:
            return frame.to_xarray()
        return self.with_columns(range(len(self.header)), {only: frame[only].to_numpy()}, {})


def is_frame(value: object) -> bool:
    return isinstance(value, pd.DataFrame | pa.Table | pa.RecordBatch) or _is_instance(value, "polars", "DataFrame")


def as_pandas(argument: str, frame: Any) -> pd.DataFrame:
    """A frame of any library."""
    other = foreign(argument, frame)
    return frame if other is None else other.whole()


def foreign(argument: str, frame: object) -> Foreign | None:
    """None for a pandas DataFrame, and an error for what is no frame at all."""
    if isinstance(frame, pd.DataFrame):
        return None
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return _Arrow(frame)
    if _is_instance(frame, "polars", "DataFrame"):
        return _Polars(frame)
    if _is_instance(frame, "xarray", "Dataset"):
        return _Xarray(frame)
    advice = ": collect() it first" if _is_instance(frame, "polars", "LazyFrame") else ""
    raise TypeError(
        f"{argument} must be a DataFrame of pandas or polars, an Arrow table or an xarray Dataset, "
        f"not {type(frame).__name__}{advice}"
    )
