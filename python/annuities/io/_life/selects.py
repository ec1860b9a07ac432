"""Select-and-ultimate tables in plain files: a column for each policy year, and one of ultimate rates."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from annuities._base.checks import Array
from annuities._frames.errors import ReadError
from annuities._frames.numerals import shifted
from annuities.io._labels import UNITS, plain, without_humps
from annuities.io._life.ages import Age
from annuities.io._life.series import Entry, Series

_AT_SELECTION = re.compile(r"\biss|entry|select|\[x\]")
_DURATION = re.compile(r"(?:q ?x? )?(?:(?:durations?|dur\.?|(?:policy )?year|select) ?)?(\d{1,2})(?:[.,]0+)?")
_ULTIMATE = re.compile(r"(?:q ?x? )?(?:ult(?:imate|\.)?|(?:(?:durations?|dur\.?|(?:policy )?years?) ?)?\d{1,2} ?\+)")


class SelectColumns(NamedTuple):
    years: list[Series]
    beside: Series

    @property
    def _header(self) -> str:
        return plain(without_humps(self.beside.age_column.header))

    @property
    def _by_attained_age(self) -> bool:
        """Read the wrong way, a table is out by years, so the header or the first row's blanks must show the way."""
        if _AT_SELECTION.search(self._header):
            return False
        firsts = [next((at for at, cell in enumerate(one.entries(False)) if cell.value), 0) for one in self.years]
        if "att" in self._header or (len(firsts) > 1 and firsts == list(range(firsts[0], firsts[0] + len(firsts)))):
            return True
        raise ReadError(
            f"{self.beside.name} has select rates, but does not say whether a row is for an age at selection or for "
            "an attained age: head the ages 'issue age' or 'attained age', or pass column= to read one column as it is"
        )

    def ultimate(self) -> Series:
        """Beside the rates of an age at selection stands the ultimate rate of the age at which they end."""
        series = replace(self.beside, own=self.beside.own._replace(measure="q"))
        if not _AT_SELECTION.search(self._header):
            return series
        entries = partial(_older, self.beside, len(self.years))
        return replace(series, entries=entries, conversions=("ultimate rates moved to their attained ages",))

    def rates(self, unit: str) -> tuple[int, Array]:
        """The first age at selection, and rates by that age and policy year."""
        lag, divisor = self._by_attained_age, UNITS.get(unit, 1)
        rates: dict[tuple[int, int], float] = {}
        for year, series in enumerate(self.years):
            for age, value, where in series.entries(False):
                if age.last is not None and age.last > age.first + 1:
                    raise ReadError(f"{where} is for a group of ages, but select rates must be for single ages")
                if value is not None:
                    rates[age.first - year * lag, year] = shifted(value, divisor)
        if (matrix := as_matrix(rates)) is None:
            raise ReadError(f"{self.beside.name} has no select rates for the first policy year")
        return matrix


def _older(series: Series, years: int, large: bool) -> list[Entry]:
    return [entry._replace(age=Age(entry.age.first + years)) for entry in series.entries(large)]


def as_matrix(rates: dict[tuple[int, int], float]) -> tuple[int, Array] | None:
    """From rates by age at selection and years since: the first age, and a matrix with NaN for blanks."""
    ages = [age for age, year in rates if year == 0]
    if not ages:
        return None
    start = min(ages)
    matrix = np.full((max(ages) - start + 1, max(year for _, year in rates) + 1), np.nan)
    for (age, year), value in rates.items():
        if start <= age < start + len(matrix):
            matrix[age - start, year] = value
    return start, matrix


def select_columns(series: list[Series]) -> list[SelectColumns]:
    """Each run of columns that counts the policy years from 0 or 1 and ends in the ultimate rates."""
    found: list[SelectColumns] = []
    years: list[Series] = []
    following = -1
    for one in series:
        header = plain(one.parts[-1]) if one.parts else ""
        if duration := _DURATION.fullmatch(header):
            number = int(duration[1])
            years = [*years, one] if years and number == following else [one] * (number <= 1)
            following = number + 1
            continue
        if years and _ULTIMATE.fullmatch(header):
            found.append(SelectColumns(years, one))
        years = []
    return found
