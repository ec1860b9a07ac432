"""One column of numbers by age, whatever the layout that it came from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from annuities._frames.errors import ReadError
from annuities._frames.numerals import Scaled
from annuities.io._life.ages import Age, AgeColumn
from annuities.io._life.facets import Facets


class Entry(NamedTuple):
    """A cell. `value` is None where it is marked as missing, and `where` names its place."""

    age: Age
    value: float | None
    where: str


@dataclass(frozen=True)
class Series:
    """`label` and `sheet` are what a user chooses it by. `entries` is told whether to expect large numbers.

    `own` is what its headers say, and `titles` what is said of the whole table, which may be about other columns.
    """

    place: str
    sheet: str
    label: str
    own: Facets
    titles: Facets
    entries: Callable[[bool], list[Entry]]
    #: Whether the table says that it is abridged, or has survivors beside its probabilities.
    is_whole_life_table: bool = False
    #: The caption, keys and header cells that make up `label`, from the top down, and any year that it leaves out.
    parts: tuple[str, ...] = ()
    age_column: AgeColumn = field(default_factory=AgeColumn)
    #: What was done to put it together.
    conversions: tuple[str, ...] = ()

    @property
    def facets(self) -> Facets:
        return self.own.otherwise(self.titles)

    @property
    def name(self) -> str:
        sex, period, is_cohort, *_ = self.facets
        when = period and f"{'born' if is_cohort else 'year'} {period.choice}"
        return ", ".join(filter(None, [self.place, sex, when]))

    @property
    def name_and_label(self) -> str:
        return f"{self.name}, {self.label!r}" if self.label else self.name


class Known(NamedTuple):
    """A cell that has a number."""

    age: Age
    value: float
    where: str


def written_unit(entries: Sequence[Known], unit: str) -> str:
    """The unit of bare numbers says nothing of cells that carry their own sign."""
    return "as marked in each cell" if all(isinstance(entry.value, Scaled) for entry in entries) else unit


def known_entries(series: Series, *, large: bool = False, may_end_from: int | None = None) -> list[Known]:
    """The entries in order of age, without the missing ones at either end.

    A missing one in between is an error, except that from the age `may_end_from` it ends the series.
    """
    entries = sorted(series.entries(large), key=lambda entry: entry.age.first)
    for before, entry in pairwise(entries):
        if before.age.first == entry.age.first and before.value != entry.value:
            raise ReadError(f"{entry.where} is a second, different value for age {entry.age.first}")
    entries = list({entry.age.first: entry for entry in entries}.values())
    present = [at for at, entry in enumerate(entries) if entry.value is not None]
    if not present:
        raise ReadError(f"{series.name} has ages but no numbers")
    known = []
    for age, value, where in entries[present[0] : present[-1] + 1]:
        if value is not None:
            known.append(Known(age, value, where))
        elif may_end_from is not None and age.first >= may_end_from:
            break
        else:
            raise ReadError(f"{where} has no value for age {age.first}, though younger and older ages have one")
    return known
