"""Read checked columns from a user's frame of any library, with errors that name the row."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import Array, Positions
from annuities._base.kernel_calls import warn
from annuities._frames.cells import NUMBER, NUMBER_OR_TRUTH, SEX, UNSETTLED, Field, Spelling, as_word, is_blank_cell
from annuities._frames.columns import ambiguous_marks, holds_numbers, learn_spelling, read_or_refuse
from annuities._frames.libraries import Foreign, foreign
from annuities._frames.series import SeriesCells

#: A DataFrame of pandas or polars, an Arrow table or an xarray Dataset.
Frame: TypeAlias = Any
Columns: TypeAlias = "str | Sequence[str]"
#: Words for one entry of one argument or column, such as `answer in row 17`.
Namer: TypeAlias = Callable[[str, int], str]
#: What follows "but" in an error; as a function, of the row at fault.
Reason: TypeAlias = str | Callable[[int], str]

#: The entry of a frame's `attrs` in which a reader notes the decimal mark of the numbers that it left as text.
DECIMAL_MARK = "decimal"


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


def sex_or_cell(cell: Any) -> Any:
    """A sex as "male" or "female", however it is spelt. Other cells stay, as they may be a user's own codes."""
    return as_word(SEX, cell)


def _unboxed_numbers(cells: pd.Series[Any]) -> pd.Series[Any]:
    """Python's own numbers need not be read one by one."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells) in ("floating", "integer", "mixed-integer-float"):
        return pd.Series(cells.to_numpy(np.float64, na_value=np.nan), name=cells.name)
    return cells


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
    """Some rows of a frame, in their order, seen through the columns and index levels that start with `prefix`.

    If the user's frame is of another library, it is the `origin`, and `frame` shows it as pandas does.
    """

    frame: pd.DataFrame
    positions: Positions
    prefix: str = ""
    origin: Foreign | None = None

    @classmethod
    def of(cls, argument: str, given: Frame, *, may_be_empty: bool = False) -> Self:
        origin = foreign(argument, given)
        frame = given if origin is None else origin.whole()
        if frame.columns.has_duplicates:
            raise ValueError(f"{argument} has two columns named {frame.columns[frame.columns.duplicated()][0]!r}")
        if not (len(frame) or may_be_empty):
            raise ValueError(f"{argument} has no rows")
        return cls(frame, np.arange(len(frame)), origin=origin)

    def keyed(self, columns: Sequence[str] | None = None) -> Self:
        """Only pandas has an index. For other frames it is made of `columns`, by default those of words."""
        if self.origin is None:
            return self
        keys = [name for name in self.frame.columns if self.holds_words(name)] if columns is None else columns
        index = [self.cells(name, " to name each row by") for name in keys]
        return replace(self, frame=self.frame.drop(columns=list(keys)).set_index(index)) if index else self

    def holds_words(self, column: Any) -> bool:
        cells = SeriesCells(self.cells(column))
        return all(isinstance(cell, str) for cell in cells.distinct()[1]) and not holds_numbers(cells)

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

    def blank(self, column: str) -> Any:
        """Whether each cell is null, or a mark such as `n/a`."""
        cells = self.cells(column)
        if cells.dtype.kind == "f":
            return np.isnan(cells.to_numpy(np.float64, na_value=np.nan))
        blank = cells.isna().to_numpy(copy=True)
        if SeriesCells(cells).may_hold_text() and not blank.all():
            codes, distinct = SeriesCells(cells).distinct()
            blank |= np.array([*map(is_blank_cell, distinct), True])[codes]
        return blank

    def holds_numbers(self, column: str) -> bool:
        cells = self.cells(column)
        return cells.dtype.kind in "fiu" or holds_numbers(SeriesCells(cells))

    def complete(self, column: str, purpose: str = "") -> pd.Series[Any]:
        """A column with no missing entry."""
        cells = self.cells(column, purpose)
        self.refuse_missing(cells.isna().to_numpy(), column)
        return cells

    def refuse_missing(self, missing: Any, column: str, advice: str = "") -> None:
        if missing.any():
            count = np.count_nonzero(missing)
            in_all = f" ({count} in all)" if count > 1 else ""
            raise ValueError(f"{self.name(column, int(missing.argmax()))} is missing{in_all}{advice}")

    def numbers(
        self,
        column: str,
        purpose: str = "",
        *,
        optional: bool = False,
        truths: bool = False,
        if_missing: str = "",
        **bounds: Any,
    ) -> Array:
        """A column of finite numbers within the bounds of `checks.numbers`. Only if `optional` may some be NaN.

        With `truths`, yes and no count as 1 and 0.
        """
        cells = SeriesCells(_unboxed_numbers(self.cells(column, purpose)))
        field = NUMBER_OR_TRUTH if truths else NUMBER
        values = read_or_refuse(field, cells, self._spelling(cells), partial(self.name, column))
        missing = np.isnan(values)
        if not optional:
            self.refuse_missing(missing, column, if_missing)
        if not missing.all():
            # If any value is out of bounds then one of the extremes is.
            extremes = (np.nanargmin(values), np.nanargmax(values)) if optional else (values.argmin(), values.argmax())
            for row in map(int, extremes):
                try:
                    checks.number("", float(values[row]), **bounds)
                except ValueError as error:
                    raise ValueError(f"{self.name(column, row)}{error}") from None
        return values

    def _spelling(self, cells: SeriesCells) -> Spelling:
        """A column's own cells show its decimal mark, or else the reader of its file, or the other numbers.

        Failing all those `1.234` has decimals, as it has in Python.
        """
        spelling = learn_spelling(UNSETTLED, [cells], ())
        if spelling.decimal or not (marks := ambiguous_marks([cells])):
            return spelling
        others = filter(holds_numbers, (SeriesCells(column) for _, column in self.frame.items()))
        known = self.frame.attrs.get(DECIMAL_MARK) or learn_spelling(spelling, others, ()).decimal
        return replace(spelling, decimal=known or ("." if marks == {"."} else None))

    def words(self, column: str, field: Field) -> Positions:
        """Each row's place among the choices of a field of words. None may be missing."""
        codes = read_or_refuse(field, SeriesCells(self.cells(column)), UNSETTLED, partial(self.name, column))
        self.refuse_missing(np.isnan(codes), column)
        return codes.astype(np.intp)

    def weights(self, column: str | None) -> Array:
        return np.ones(len(self)) if column is None else self.numbers(column, truths=True, least=0)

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

    def with_columns(self, **added: Any) -> Frame:
        """A copy of the user's frame, in its own library, that takes over these arrays."""
        if self.origin is not None:
            return self.origin.with_columns(range(len(self.origin.header)), added, {})
        return self.frame.assign(
            **{name: pd.Series(each, self.frame.index, copy=False) for name, each in added.items()}
        )

    def rearranged(self, rows: Positions, only: str | None = None) -> Self:
        """The user's frame with these `rows` in place of its own, in every column or `only` in one."""
        if self.origin is not None:
            frame = self.origin.taken(rows, only)
        elif only is None:
            frame = self.frame.iloc[rows]
        else:
            frame = self.frame.copy(deep=False)
            frame[only] = self.cells(only).take(rows).set_axis(frame.index)
        return self.of("frame", frame, may_be_empty=True)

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
