"""The labels of pandas Series and xarray DataArrays: taken off arguments, checked, and put back on results.

Neither library is imported until one of its objects has been seen.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Mapping
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from annuities._base.checks import Array, Broadcast, series_index

Dims: TypeAlias = tuple[Hashable, ...]


class Axes(NamedTuple):
    """A DataArray without its data. `coords` is a Dataset of coordinates only."""

    dims: Dims
    shape: tuple[int, ...]
    coords: Any


def labels_of(value: Any) -> Any:
    """The index of a Series, the `Axes` of a DataArray, or None."""
    if type(value) is np.ndarray:
        return None
    xarray = sys.modules.get("xarray")
    if not (xarray and isinstance(value, (xarray.DataArray, xarray.Variable))):
        return series_index(value)
    coords = value.coords.to_dataset().copy(deep=True) if isinstance(value, xarray.DataArray) else xarray.Dataset()
    return Axes(value.dims, value.shape, coords) if value.dims else None


def index_of(value: object) -> Any:
    """The pandas index of a Series, or of a DataArray that has one dimension and coordinates along it. Else None."""
    labels = labels_of(value)
    if not isinstance(labels, Axes):
        return labels
    return labels.coords.indexes.get(labels.dims[0]) if len(labels.dims) == 1 else None


def with_labels(values: Any, labels: Any) -> Broadcast:
    """The inverse of `labels_of`. A single number becomes a float."""
    if labels is None:
        return values if np.ndim(values) else float(values)
    if isinstance(labels, Axes):
        return data_array(values, labels.dims, [labels])
    import pandas as pd

    return pd.Series(values, index=labels)


def data_array(values: Array, dims: Dims, sources: Iterable[Axes]) -> Broadcast:
    """With the coordinates of all `sources`. As in xarray's arithmetic, those that clash by name only are dropped."""
    xarray = sys.modules["xarray"]
    coords = [
        each.coords.drop_vars([dim for dim in dims if dim in each.coords and dim not in each.dims]) for each in sources
    ]
    merged = coords[0] if len(coords) == 1 else xarray.merge(coords, compat="minimal", join="exact")
    return xarray.DataArray(values, dims=dims).assign_coords(merged.coords)


def rearranged(array: Any, dims: Dims, wanted: Dims) -> Any:
    """A view of `array`, whose axes are the last of `dims`, with the axes `wanted`.

    Those that it lacks have length 1, or are left out if they lead. Those that are not wanted must have length 1.
    """
    own = dims[-array.ndim :]
    if own == wanted[-len(own) :]:
        return array
    view = array.transpose(sorted(range(len(own)), key=lambda axis: (*wanted, own[axis]).index(own[axis])))
    first = min(wanted.index(dim) for dim in own if dim in wanted)
    return view.reshape([array.shape[own.index(dim)] if dim in own else 1 for dim in wanted[first:]])


def _check_agreement(names: str, first: Axes, second: Axes) -> None:
    for dim, size in zip(first.dims, first.shape, strict=True):
        if dim in second.dims and (other := second.shape[second.dims.index(dim)]) != size:
            raise ValueError(f"{names} have different lengths along dimension {dim!r}: {size} and {other}")
    for name, ours in first.coords.variables.items():
        theirs = second.coords.variables.get(name)
        if theirs is not None and {*ours.dims} & {*theirs.dims} and not ours.broadcast_equals(theirs):
            raise ValueError(
                f"{names} are DataArrays with different coordinates {name!r}: match them first with xarray.align"
            )


def check_paired(axis: int = 0, /, **given: object) -> None:
    """For arguments that do not broadcast, but go entry by entry along `axis`: DataArrays must agree on it."""
    if not (xarray := sys.modules.get("xarray")):
        return
    named = [
        (name, labels_of(each)) for name, each in given.items() if isinstance(each, xarray.DataArray) and each.ndim
    ]
    for (one, first), (other, second) in combinations(named, 2):
        dim = first.dims[axis]
        if second.dims[axis] != dim:
            raise ValueError(
                f"{one} runs along dimension {dim!r} and {other} along {second.dims[axis]!r}, but they go entry by "
                "entry, so they must run along the same one"
            )
        _check_agreement(f"{one} and {other}", along(first, dim), along(second, dim))


def along(axes: Axes, dim: Hashable) -> Axes:
    """One of the dimensions, with its coordinates."""
    others = [each for each in axes.dims if each != dim]
    return Axes((dim,), (axes.shape[axes.dims.index(dim)],), axes.coords.drop_dims(others, errors="ignore"))


def new_axis(dim: str, size: int, entries: Iterable[object] | None) -> Axes:
    """A dimension for entries that did not come in a DataArray."""
    import pandas as pd

    coords = {} if entries is None else {dim: pd.Index(list(entries), tupleize_cols=False)}
    return Axes((dim,), (size,), sys.modules["xarray"].Dataset(coords=coords))


class Layout:
    """An axis for each dimension of some DataArrays, such that NumPy's broadcasting matches them by name.

    New dimensions go on the left, so an array that was laid out earlier stays right.
    """

    def __init__(self) -> None:
        self.dims: Dims = ()
        self.sizes: dict[Hashable, int] = {}
        self.sources: dict[str, Axes] = {}
        #: Whether matching by name differs from matching by position.
        self._crossed = False

    def include(self, sources: Mapping[str, Axes], dims: Dims) -> None:
        """Take in DataArrays whose numbers lie along `dims`."""
        for name, axes in sources.items():
            if len(set(axes.dims)) < len(axes.dims):
                raise ValueError(f"{name} has dimensions {axes.dims}, but each must have a name of its own")
            for earlier, theirs in self.sources.items():
                _check_agreement(f"{earlier} and {name}", theirs, axes)
            self.sources[name] = axes
            self.sizes.update(zip(axes.dims, axes.shape, strict=True))
        self.dims = (*(dim for dim in dims if dim not in self.dims), *self.dims)
        self._crossed |= dims != self.dims[-len(dims) :]

    def check_unnamed(self, names: Iterable[str]) -> None:
        """Plain arrays broadcast by position, which has a meaning only while the DataArrays' axes line up."""
        if self._crossed and (name := next(iter(names), None)):
            raise ValueError(
                f"{name} is an array without dimension names, so it is unclear along which of {tuple(self.sizes)} "
                "it runs: make it a DataArray"
            )

    def check_series(self, name: str, index: Any) -> None:
        """A Series goes with DataArrays only if they all run along its index."""
        dim = self.dims[0]
        for other, axes in self.sources.items():
            theirs = axes.coords.indexes.get(dim, index)
            if len(self.dims) > 1 or index.name not in (None, dim) or not index.equals(theirs):
                raise ValueError(
                    f"{name} is a Series and {other} a DataArray, but its index is not their one dimension: "
                    "make both DataArrays, as with Series.to_xarray()"
                )

    def shape(self, dims: Dims) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in dims)

    @property
    def result_dims(self) -> Dims:
        """In the order of an argument that has them all, as NumPy would give it, or else of first appearance."""
        whole = (axes.dims for axes in self.sources.values() if len(axes.dims) == len(self.dims))
        return next(whole, tuple(self.sizes))

    def result(self, flat: Any, outer: Axes | None = None) -> Broadcast:
        """A DataArray from numbers in this layout, or from such a block for each entry along `outer`."""
        lead, shape, sources = (outer.dims, outer.shape, [outer]) if outer else ((), (), [])
        dims = lead + self.result_dims
        values = rearranged(flat.reshape(shape + self.shape(self.dims)), lead + self.dims, dims)
        return data_array(np.ascontiguousarray(values), dims, [*sources, *self.sources.values()])
