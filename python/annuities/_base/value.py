"""What all values share: they cannot change, compare by content, and pickle as their constructor's arguments."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from annuities._base.checks import Array, Numbers
from annuities._base.labels import Axes, Dims, Layout, labels_of, rearranged, with_labels

# Larger arrays are viewed rather than copied, so that a huge batch needs no memory beyond its inputs.
LARGEST_COPY = 100_000


def held(values: Numbers) -> Numbers:
    """Checked numbers in the form that a value keeps."""
    if not isinstance(values, np.ndarray):
        return values
    kept = values.astype(np.float64, order="C") if values.size <= LARGEST_COPY else values.view()
    kept.flags.writeable = False
    return kept


def read_only(values: Any) -> Array:
    """A float64 copy that cannot be changed."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array


def _comparable(field: object) -> object:
    if isinstance(field, np.ndarray) and field.dtype == object:
        return field.shape, tuple(field.flat)
    if isinstance(field, np.ndarray):
        return field.shape, (field.astype(np.float64) + 0.0).tobytes()  # adding 0 turns -0.0 into 0.0
    return tuple(map(_comparable, field)) if isinstance(field, tuple) else field


def _shown(field: object) -> str:
    if isinstance(field, np.ndarray):
        text = np.array2string(field, separator=", ", threshold=8, edgeitems=2, formatter={"float": "{:g}".format})
        return " ".join(text.split())
    if isinstance(field, tuple):
        shown = [*map(_shown, field)] if len(field) <= 8 else [*map(_shown, field[:2]), "...", *map(_shown, field[-2:])]
        return f"({', '.join(shown)}{',' * (len(field) == 1)})"
    return f"{field:.12g}" if isinstance(field, float) else repr(field)


class Value:
    """Base of the immutable values. `_fields` names the constructor's arguments, each kept as an attribute."""

    _fields: ClassVar[tuple[str, ...]]
    #: The fields that are arrays and broadcast in a batch, and the labels of those that came with any.
    _arrays: dict[str, Any]
    _labels: dict[str, Any]
    #: If any came as DataArrays, the names of the last axes of all `_arrays`.
    _dims: Dims = ()

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def _set_broadcast(self, **given_and_checked: tuple[object, Numbers]) -> None:
        """Keep the fields that broadcast, each passed as (what the caller gave, its checked numbers)."""
        fields = self.__dict__
        arrays = fields["_arrays"] = {}
        labels = fields["_labels"] = {}
        for name, (given, checked) in given_and_checked.items():
            fields[name] = checked
            if isinstance(checked, np.ndarray):
                fields[name] = arrays[name] = held(checked)
                if (found := labels_of(given)) is not None:
                    labels[name] = found
        if labels:
            self._lay_out()

    def _lay_out(self) -> None:
        """Give the fields that came as DataArrays an axis for each dimension."""
        named = {name: axes for name, axes in self._labels.items() if isinstance(axes, Axes)}
        if not named:
            return
        layout = Layout()
        for name, axes in named.items():
            layout.include({name: axes}, axes.dims)
            self.__dict__[name] = self._arrays[name] = rearranged(self._arrays[name], axes.dims, layout.dims)
        layout.check_unnamed(name for name in self._arrays if name not in self._labels)
        self._set(_dims=layout.dims)

    def _with_arrays(self, change: Callable[[Any], Any]) -> Self:
        """A copy without labels, in which `change` has been applied to each array."""

        def changed(field: object) -> object:
            if isinstance(field, tuple):
                return tuple(map(changed, field))
            return change(field) if isinstance(field, np.ndarray) else field

        return type(self)(**{name: changed(getattr(self, name)) for name in self._fields})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable: use .replace({name}=...)")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**(self.__getstate__() | changes))

    def __getstate__(self) -> dict[str, Any]:
        return {name: self._labelled(name, getattr(self, name)) for name in self._fields}

    def _labelled(self, name: str, field: Any) -> Any:
        """As a Series or a DataArray again, if it came as one."""
        if name not in getattr(self, "_labels", ()) or not isinstance(field, np.ndarray):
            return field
        labels = self._labels[name]
        return with_labels(rearranged(field, self._dims, labels.dims) if isinstance(labels, Axes) else field, labels)

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        type(self).__init__(self, **arguments)

    def _key(self) -> tuple[object, ...]:
        return tuple(_comparable(getattr(self, name)) for name in self._fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Value) and type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        if "_hash" not in self.__dict__:
            self._set(_hash=hash(self._key()))
        return int(self.__dict__["_hash"])

    def __repr__(self) -> str:
        from inspect import signature

        defaults = {name: parameter.default for name, parameter in signature(type(self)).parameters.items()}
        shown = [name for name in self._fields if _comparable(getattr(self, name)) != defaults[name]]
        return f"{type(self).__name__}({', '.join(f'{name}={_shown(getattr(self, name))}' for name in shown)})"
