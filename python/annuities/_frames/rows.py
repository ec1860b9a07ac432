"""Read checked columns from a user's DataFrame, with errors that name the row."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import Array, Positions
from annuities._base.kernel_calls import warn

Columns: TypeAlias = "str | Sequence[str]"
#: Words for one entry of one argument or column, such as `answer in row 17`.
Namer: TypeAlias = Callable[[str, int], str]
#: What follows "but" in an error; as a function, of the row at fault.
Reason: TypeAlias = str | Callable[[int], str]


def listed(columns: Columns | None) -> list[str]:
    return [] if columns is None else [columns] if isinstance(columns, str) else list(columns)


def unboxed(value: Any) -> Any:
    """A cell or label as a Python object, which prints without its NumPy type. A missing one is None."""
    if isinstance(value, tuple):
        return tuple(map(unboxed, value))
    return None if pd.isna(value) is True else value.item() if isinstance(value, np.generic) else value


def label(key: object) -> str:
    """`male, white` for a group's key."""
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _letters(column: object) -> str:
    return "".join(filter(str.isalnum, str(column).lower())).replace("ised", "ized").removesuffix("s")


def refuse(bad: Any, name: Namer, column: str, values: Any, reason: Reason) -> None:
    """Raise for the first entry of `values` that is `bad`, if any."""
    if np.any(bad):
        row, others = int(np.argmax(bad)), np.count_nonzero(bad) - 1
        value = unboxed(np.asarray(values, dtype=object)[row])
        shown = "missing" if value is None else f"{value:.12g}" if isinstance(value, float) else repr(value)
        words = reason if isinstance(reason, str) else reason(row)
        raise ValueError(f"{name(column, row)} is {shown}, but {words}" + f" ({others} more like it)" * bool(others))


@contextmanager
def blaming(subject: str) -> Iterator[None]:
    """Say which row or group an error came from."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise (TypeError if isinstance(error, TypeError) else ValueError)(f"{subject}: {error}") from None


def split_by(codes: Positions) -> list[Positions]:
    """The positions of each distinct code, from the lowest code up."""
    highest = int(codes.max(initial=0))
    narrow = codes.astype(np.min_scalar_type(highest))  # narrow types sort and compare fast
    if highest < 16:
        parts = [np.flatnonzero(narrow == code) for code in range(highest + 1)]
    else:
        parts = np.split(np.argsort(narrow, kind="stable"), np.cumsum(np.bincount(codes)))
    return [part for part in parts if part.size]


def combined(codes: Sequence[Positions]) -> Positions:
    """One code for each distinct combination of several."""
    result = codes[0]
    for more in codes[1:]:
        result = result * (more.max(initial=0) + 1) + more
        if result.max(initial=0) > 255:  # renumber, so that codes stay small
            result = pd.factorize(result)[0]
    return result


@dataclass(frozen=True)
class Rows:
    """Some rows of a frame, in their order, seen through the columns and index levels that start with `prefix`."""

    frame: pd.DataFrame
    positions: Positions
    prefix: str = ""

    @classmethod
    def of(cls, argument: str, frame: pd.DataFrame, *, may_be_empty: bool = False) -> Self:
        checks.instance(argument, frame, pd.DataFrame)
        if frame.columns.has_duplicates:
            raise ValueError(f"{argument} has two columns named {frame.columns[frame.columns.duplicated()][0]!r}")
        if not (len(frame) or may_be_empty):
            raise ValueError(f"{argument} has no rows")
        return cls(frame, np.arange(len(frame)))

    def __len__(self) -> int:
        return self.positions.size

    def __contains__(self, column: str) -> bool:
        key = self._key(column)
        return key in self.frame.columns or (key is not None and key in self.frame.index.names)

    def _key(self, column: str) -> str:
        return self.prefix + column if self.prefix else column  # a label need not be text

    def take(self, rows: Any) -> Self:
        return replace(self, positions=self.positions[rows])

    def place(self, row: int) -> str:
        """`row 3`, or `line 5` if the index holds the lines of a file."""
        index, position = self.frame.index, self.positions[row]
        repeated = "" if index.is_unique else f" (position {position})"
        return f"{'line' if index.name == 'line' else 'row'} {unboxed(index[position])!r}{repeated}"

    def name(self, column: str, row: int) -> str:
        return f"{self.prefix}{column} in {self.place(row)}"

    def warn_of_misspelt(self, optional: Sequence[str]) -> None:
        """A column that a frame may lack would otherwise be passed over in silence."""
        absent = {_letters(column): column for column in optional if column not in self}
        for column in self.frame.columns:
            if meant := absent.get(_letters(column)):
                warn(f"the column {column!r} is not read: to have it read, name it {meant!r}")

    def refuse(self, bad: Any, column: str, reason: Reason) -> None:
        """Raise for the first row that is `bad`, quoting its cell."""
        if np.any(bad):
            refuse(bad, self.name, column, self.cells(column), reason)

    def cells(self, column: str, purpose: str = "") -> pd.Series[Any]:
        frame, key = self.frame, self._key(column)
        if column not in self:
            known = ", ".join(str(each) for each in [*frame.index.names, *frame.columns] if each is not None)
            raise ValueError(f"there is no column {key!r}{purpose}: the columns are {known}")
        whole = frame[key] if key in frame.columns else pd.Series(frame.index.get_level_values(key), frame.index)
        return whole if len(self) == len(whole) else whole.take(self.positions)

    def complete(self, column: str, purpose: str = "") -> pd.Series[Any]:
        """A column with no missing entry."""
        cells = self.cells(column, purpose)
        self._refuse_missing(cells.isna().to_numpy(), column)
        return cells

    def _refuse_missing(self, missing: Any, column: str, advice: str = "") -> None:
        if missing.any():
            count = np.count_nonzero(missing)
            in_all = f" ({count} in all)" if count > 1 else ""
            raise ValueError(f"{self.name(column, int(missing.argmax()))} is missing{in_all}{advice}")

    def numbers(
        self, column: str, purpose: str = "", *, optional: bool = False, if_missing: str = "", **bounds: Any
    ) -> Array:
        """A column of finite numbers within the bounds of `checks.numbers`. Only if `optional` may some be NaN."""
        values = self._floats(column, purpose)
        missing = np.isnan(values)
        if not optional:
            self._refuse_missing(missing, column, if_missing)
        if not missing.all():
            # If any value is out of bounds then one of the extremes is.
            extremes = (np.nanargmin(values), np.nanargmax(values)) if optional else (values.argmin(), values.argmax())
            for row in map(int, extremes):
                try:
                    checks.number("", float(values[row]), **bounds)
                except ValueError as error:
                    raise ValueError(f"{self.name(column, row)}{error}") from None
        return values

    def _floats(self, column: str, purpose: str) -> Array:
        cells = self.cells(column, purpose)
        if cells.dtype.kind not in "fiub":
            numeric = pd.to_numeric(cells.astype(object), errors="coerce")
            self.refuse((numeric.isna() & cells.notna()).to_numpy(), column, "must be a number")
            cells = numeric
        return cells.to_numpy(dtype=np.float64, na_value=np.nan)

    def weights(self, column: str | None) -> Array:
        return np.ones(len(self)) if column is None else self.numbers(column, least=0)

    def split(self, columns: Sequence[str]) -> list[Positions]:
        """The rows of each distinct combination of these columns. Being missing counts as a value."""
        each = [pd.factorize(self.cells(column, " to group by"))[0] + 1 for column in columns]
        return split_by(combined(each or [np.zeros(len(self), np.intp)]))

    def groups(self, columns: Sequence[str]) -> tuple[pd.Index[Any], list[Positions]]:
        """The keys and the rows of `split`, in order of first appearance. With no columns the one key is "all"."""
        members = sorted(self.split(columns), key=lambda group: group[0])
        if not columns:
            return pd.Index(["all"], name="group"), members
        keys = [self.cells(column).take([group[0] for group in members]) for column in columns]
        index = pd.MultiIndex.from_arrays(keys, names=list(columns))
        return index if len(columns) > 1 else index.get_level_values(0), members

    def values(self, columns: Sequence[str], row: int) -> dict[str, Hashable]:
        alone = self.take([row])
        return {column: unboxed(alone.cells(column).iloc[0]) for column in columns}

    def with_columns(self, **added: Array) -> pd.DataFrame:
        """A copy of the frame that takes over these arrays."""
        return self.frame.assign(
            **{name: pd.Series(each, self.frame.index, copy=False) for name, each in added.items()}
        )

    @property
    def synthetic(self) -> bool:
        """Whether any row carries the generators' label."""
        return "synthetic" in self and bool(self.cells("synthetic").eq(True).any())


def seeded(seed: int) -> np.random.Generator:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer):
        raise TypeError(f"seed must be a whole number, so that the draws can be repeated, not {seed!r}")
    if seed < 0:
        raise ValueError(f"seed is {seed}, but must be at least 0")
    return np.random.default_rng(seed)
