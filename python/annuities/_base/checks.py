"""Turn what a caller passes into checked numbers, or into an error that names the cause."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[np.float64]]"
Positions: TypeAlias = "np.ndarray[Any, np.dtype[np.intp]]"
Numbers: TypeAlias = "float | Array"
#: A number, a sequence, an array, a pandas Series or an xarray DataArray. Results take the same form.
Broadcast: TypeAlias = Any

MAX_YEARS = 200
#: Times that are closer than this, in years, differ only by rounding. The kernels hold to the same.
SAME_DATE = 1e-9
_Choice = TypeVar("_Choice")
_NO_GAPS = frozenset((np.ndarray, np.float64, np.int64, list, tuple))


def describe(name: str, values: Numbers, flat_position: int = 0) -> str:
    """`age is 130`, or in a batch `age[17] is 130`."""
    if not isinstance(values, np.ndarray):
        return f"{name} is {values:.12g}"
    position = np.unravel_index(flat_position, values.shape)
    return f"{name}[{', '.join(map(str, position))}] is {values[position]:.12g}"


def series_index(value: object) -> Any:
    """The index of a pandas Series, else None, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return value.index if pandas and isinstance(value, pandas.Series) else None


def as_numbers(name: str, value: object) -> Numbers:
    """A float, or an array of real numbers. Narrow types are kept, as widening a huge batch would copy it."""
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    if type(value) not in _NO_GAPS:
        value = _without_gaps(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(item is None or isinstance(item, str | bytes) for item in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers, not {_short(value)}")
    return array if array.ndim else float(array)


def _without_gaps(name: str, value: Any) -> Any:
    """Refuse what is masked or null, which NumPy would turn into NaN or even into another number."""
    if "numpy.ma" in sys.modules and isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill or drop them")
    if (polars := sys.modules.get("polars")) and isinstance(value, polars.Series):
        if value.null_count():
            raise _null(name, value.is_null())
        return value.cast(polars.Float64) if str(value.dtype).endswith("Int128") else value  # NumPy has no such type
    if arrow := sys.modules.get("pyarrow"):
        if isinstance(value, (arrow.Array, arrow.ChunkedArray)):
            value = value.cast(value.type.value_type) if arrow.types.is_dictionary(value.type) else value
            if value.null_count:
                raise _null(name, value.is_null())
        elif isinstance(value, arrow.Scalar):
            return value.as_py()
    return value


def _null(name: str, is_null: Any) -> ValueError:
    return ValueError(f"{name}[{np.argmax(np.asarray(is_null))}] is null, but must be a finite number")


def _short(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def numbers(
    name: str,
    value: object,
    *,
    least: float = -math.inf,
    most: float = math.inf,
    above: float = -math.inf,
    below: float = math.inf,
    hint: str | Callable[[float], str] = "",
) -> Numbers:
    """Finite numbers within the bounds. `hint` ends the error, and may depend on the offending value."""
    values = as_numbers(name, value)
    if isinstance(values, float) and least <= values <= most and above < values < below:
        return values

    def within(x: Any) -> Any:
        return (x >= least) & (x <= most) & (x > above) & (x < below)

    if not isinstance(values, np.ndarray):
        position, bad = 0, values
    else:
        if values.size == 0 or (within(float(values.min())) and within(float(values.max()))):
            return values
        position = int(np.argmin(within(values.astype(np.float64, copy=False))))
        bad = float(values.flat[position])
    if not math.isfinite(bad):
        raise ValueError(f"{describe(name, values, position)}, but must be a finite number")
    bounds = {"at least": least, "above": above, "at most": most, "below": below}
    rule = " and ".join(f"{words} {bound:g}" for words, bound in bounds.items() if math.isfinite(bound))
    advice = hint if isinstance(hint, str) else hint(bad)
    raise ValueError(f"{describe(name, values, position)}, but must be {rule}" + (f": {advice}" if advice else ""))


def single(name: str, values: Numbers) -> float:
    if isinstance(values, np.ndarray):
        raise TypeError(f"{name} must be one number, not an array of shape {values.shape}")
    return values


def number(name: str, value: object, **bounds: Any) -> float:
    """One finite number within the bounds of `numbers`."""
    try:
        values = numbers(name, value, **bounds)
    except TypeError:
        raise TypeError(f"{name} must be a number, not {_short(value)}") from None
    return single(name, values)


def whole(name: str, value: object, **bounds: Any) -> int:
    """One whole number within the bounds of `numbers`."""
    result = number(name, value, **bounds)
    if not result.is_integer():
        raise ValueError(f"{describe(name, result)}, but must be a whole number")
    return int(result)


def vector(name: str, value: object, **bounds: Any) -> Array:
    """A read-only float64 copy of a non-empty sequence, within the bounds of `numbers`."""
    values = np.array(numbers(name, value, **bounds), dtype=np.float64)
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"{name} must be a non-empty sequence of numbers, but has shape {values.shape}")
    values.flags.writeable = False
    return values


def percent_hint(bad: float) -> str:
    return f"use decimals, not percent ({bad / 100:g} for {bad:g}%)" if 1 < abs(bad) <= 100 else ""


def rates(name: str, value: object) -> Numbers:
    """Annual rates as decimals: above -100% and at most 100%."""
    return numbers(name, value, above=-1, most=1, hint=percent_hint)


def fractions(name: str, value: object) -> Numbers:
    return numbers(name, value, least=0, most=1, hint=percent_hint)


def years(name: str, value: object) -> Numbers:
    return numbers(name, value, least=0, most=MAX_YEARS, hint="times are in years")


def choice(name: str, value: _Choice, choices: Sequence[object]) -> _Choice:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} is {_short(value)}, but must be one of {', '.join(map(repr, choices))}")
    return value


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {_short(value)}")
    return bool(value)


def instance(name: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        raise TypeError(f"{name} must be {' or '.join(kind.__name__ for kind in kinds)}, not {_short(value)}")
