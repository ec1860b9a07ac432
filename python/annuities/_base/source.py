"""Where a table or curve was read from."""

from __future__ import annotations

import copyreg
from dataclasses import astuple, dataclass
from typing import Any, Self

from annuities._base.value import Value


@dataclass(frozen=True)
class Source:
    """What a reader took from a file. It is the `source` of a table, scale or curve, and prints as one line.

    Parameters
    ----------
    file : str
        The file's name, without its folder.
    sheet : str
        The sheet of a workbook, or "" for a text file.
    column : str
        The label of the column or series that was read.
    unit : str
        The unit in which the file gives its numbers, such as "decimal" or "percent".
    conversions : tuple of str
        Each step from the file's numbers to the value's, in order.

    Examples
    --------
    >>> print(Source("men.xlsx", "2021", "mx", "per_mille", ("central rates turned into q",)))
    men.xlsx, sheet '2021', column 'mx', unit per_mille; central rates turned into q
    """

    file: str
    sheet: str = ""
    column: str = ""
    unit: str = ""
    conversions: tuple[str, ...] = ()

    def __str__(self) -> str:
        labels = [f"{name} {label!r}" for name, label in (("sheet", self.sheet), ("column", self.column)) if label]
        return "; ".join([", ".join([self.file, *labels, *[f"unit {self.unit}"] * bool(self.unit)]), *self.conversions])


Source.__module__ = "annuities.io"  # it can be pickled before that package is imported


def with_step(source: Source | None, step: str, *others: Source | None) -> Source | None:
    """The source of a derived value. In `step`, each {} stands for one of the `others` that went into it."""
    if source is None:
        return None
    if others:
        step = step.format(*[f"({other})" if other else "another table" for other in others])
    return Source(source.file, source.sheet, source.column, source.unit, (*source.conversions, step))


class SourceAsText(Source, str):
    """A source that is also its own line of text, since pandas writes `attrs` into Parquet files as JSON."""

    def __new__(cls, *fields: Any, **named: Any) -> Self:
        return str.__new__(cls, Source(*fields, **named))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and astuple(self) == astuple(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = Source.__hash__


SourceAsText.__module__ = Source.__module__


class Sourced(Value):
    """A value that may come from a file. Its `source` is kept in a pickle, and takes no part in comparisons."""

    source: Source | None = None

    def _with_source(self, source: Source | None) -> Self:
        twin = object.__new__(type(self))
        twin._set(**self.__dict__ | {"source": source})
        return twin

    def __reduce_ex__(self, protocol: Any) -> Any:
        state = self.__getstate__() | ({"source": self.source} if self.source else {})
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({name: field for name, field in state.items() if name != "source"})
        if "source" in state:
            self._set(source=state["source"])
