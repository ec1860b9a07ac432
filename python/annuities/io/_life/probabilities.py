"""From a column of numbers to one-year death probabilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from annuities._base.checks import Array
from annuities._frames.errors import ReadError, listed
from annuities._frames.numerals import Scaled, shifted
from annuities.io._labels import UNITS
from annuities.io._life import sense
from annuities.io._life.abridged import between_ages, from_central_rates, group_widths, split_groups
from annuities.io._life.facets import CHANGES, MEASURES
from annuities.io._life.sense import OLD_AGE, SPARSE_AGE
from annuities.io._life.series import Known, Series, known_entries, written_unit

_ASK_MEASURE = (
    "pass measure='q' for death probabilities, 'm' for central death rates, 'l' for survivors "
    "or 'p' for one-year survival probabilities"
)


class Probabilities(NamedTuple):
    """q from the age `start` on, with the file's unit and the steps that led from its numbers."""

    start: int
    q: Array
    unit: str
    conversions: tuple[str, ...]
    #: Whether an age group that starts below 100 closes the table.
    ends_early: bool = False


def measure_in(series: Series) -> str:
    """The one of `MEASURES` that the labels and the numbers show. A title may be about other columns."""
    said, own = series.facets.measure, series.own.measure
    if own in MEASURES or own == "mortality":
        return "q" if own == "mortality" else str(own)
    entries = known_entries(series, large=said in ("l", "Lx", "survival"), may_end_from=SPARSE_AGE)
    look = sense.look(entries)
    if said in (*MEASURES, "mortality") and (said in ("l", "p") or not sense.dwindles(entries)):
        return "q" if said == "mortality" or (said, look) == ("l", "q") else str(said)
    if said == "rate" and entries[-1].value == 1:
        return "q"
    if look == "l" and said in (None, "Lx", "survival", "mortality"):
        return "l"
    if look == "q" and not own and said != "rate":
        return "q"
    if said in CHANGES:
        raise ReadError(f"{series.name_and_label} holds rates of mortality improvement: use read_improvement_scale")
    if said == "count" or (own in (None, "other") and _are_counts(entries)):
        raise sense.counts_error(series)
    raise ReadError(f"{series.name_and_label} does not show that it holds death rates, or which kind: {_ASK_MEASURE}")


def _are_counts(entries: Sequence[Known]) -> bool:
    """Survivors and life expectancies dwindle too, but never rise in adult life."""
    adult = [entry.value for entry in entries if entry.age.first >= 20]
    return sense.dwindles(entries) and max(adult) > 1 and any(a < b for a, b in pairwise(adult))


def _look_like_decimals(entries: Sequence[Known], measure: str) -> bool:
    """A few rates above 1 are slips, to be named by line. Many, or a fifth dying each year of youth, are a unit."""
    high_in_youth = sum(entry.age.first < 60 and entry.value > 0.2 for entry in entries) if measure != "p" else 0
    return high_in_youth < 10 and 4 * sum(entry.value > 1 for entry in entries) <= len(entries)


def _are_no_rates(series: Series, entries: Sequence[Known], measure: str) -> bool:
    """A single rate above 1 amid decimals is a slip, to be named by its line."""
    is_large = 4 * sum(entry.value > 1 for entry in entries) > len(entries)
    dwindles = sense.dwindles(entries) and (measure != "p" or max(entry.value for entry in entries) > 100_000)
    return is_large and (series.facets.measure == "count" or dwindles)


def _unit(series: Series, entries: Sequence[Known], measure: str) -> str:
    """A unit in a title may be about another column, so the numbers must bear it out."""
    bare = [entry for entry in entries if not isinstance(entry.value, Scaled)]
    largest = max((entry.value for entry in bare), default=0)
    old = [entry.value for entry in bare if entry.age.first >= OLD_AGE] if measure != "p" else []
    stated = series.facets.unit
    if stated == "decimal":
        return stated
    if not series.own.unit and _are_no_rates(series, bare, measure):
        raise sense.counts_error(series)
    if old and 0 < old[0] < 1:
        if series.own.unit is None:
            return "decimal"
    elif series.own.unit or (stated and largest > 1):
        return str(stated)
    elif old and old[0] > 10 and 100 < largest <= 1000 and old[0] < largest:
        return "per_mille"
    elif old and old[0] > 1000 and 10_000 < largest <= 100_000 and old[0] < largest:
        return "per_100000"
    elif not stated and _look_like_decimals(bare, measure):
        return "decimal"
    raise ReadError(
        f"{series.name} has rates up to {largest:g}, in no clear unit: pass unit= with one of {listed(UNITS)}"
    )


def _rates(entries: Sequence[Known], measure: str, divisor: int) -> Array:
    rates = [shifted(entry.value, divisor) for entry in entries]
    for (age, value, where), rate in zip(entries, rates, strict=True):
        most = 1 if measure != "m" or age.first < OLD_AGE else math.inf
        if not 0 <= rate <= most:
            advice = ": if the rates are not decimals, pass unit=" if rate > 0 and divisor == 1 else ""
            raise ReadError(
                f"{where} is {value:g}, but a rate at age {age.first} must be from 0 to {divisor:,}{advice}"
            )
    return np.array(rates)


def _from_survivors(entries: Sequence[Known]) -> Array:
    for before, entry in pairwise(entries):
        if not 0 <= entry.value <= before.value:
            raise ReadError(f"{entry.where} is {entry.value:g} survivors, after {before.value:g} at the age before")
    alive = np.array([entry.value for entry in entries] + [0.0] * entries[-1].age.is_open)
    if alive.size < 2 or alive[0] <= 0:
        raise ReadError(f"{entries[0].where}: survivors need two ages or more, and somebody alive at the first")
    alive = alive[: np.count_nonzero(alive) + 1]
    q: Array = (alive[:-1] - alive[1:]) / alive[:-1]
    return q


def _from_central_rates(m: Array, entries: Sequence[Known], fractional: str) -> Array:
    """For a single year, the q whose central rate is `m` under the table's own rule for fractional ages."""
    widths, closed = group_widths(entries), m.size - entries[-1].age.is_open
    q = np.minimum(m / (1 + m / 2), 1) if fractional == "udd" else -np.expm1(-m)
    if max(widths) > 1:
        q[:closed] = np.where(
            np.array(widths[:closed]) > 1, from_central_rates(m[:closed], widths[:closed]), q[:closed]
        )
    q[closed:] = 1
    return q


def _check_covers_groups(series: Series, entries: Sequence[Known], q: Array, widths: Sequence[int]) -> None:
    """A plain q beside 60, 65, 70 may be for five years or for one."""
    is_grouped = series.is_whole_life_table or 4 in widths or any(entry.age.last for entry in entries)
    is_too_low = any(entry.age.first >= OLD_AGE and 0 < rate < 0.1 for entry, rate in zip(entries, q, strict=True))
    if is_too_low or not is_grouped:
        raise ReadError(
            f"{series.name} has ages {max(widths)} years apart: pass measure='nq' if each number is the chance of "
            "dying before the next age listed, or measure='q' if it is that of dying within one year"
        )


def _middle(entry: Known, width: int) -> int:
    return entry.age.first + (width - 1) // 2 if entry.age.last else entry.age.first


def _of_rows(series: Series, entries: list[Known], kind: str, unit: str | None, fractional: str) -> Probabilities:
    """The chance of dying in each row's age or age group."""
    start = entries[0].age.first
    if kind == "l":
        if series.facets.measure == "count" and not unit and sense.look(entries) != "l":
            raise sense.counts_error(series)
        return Probabilities(start, _from_survivors(entries), "", ("survivors turned into q",))
    unit = unit or _unit(series, entries, kind)
    rates, unit = _rates(entries, kind, UNITS[unit]), written_unit(entries, unit)
    if kind == "p":
        return Probabilities(start, np.round(1 - rates, 15), unit, ("survival probabilities turned into q",))
    if kind == "m":
        return Probabilities(
            start, _from_central_rates(rates, entries, fractional), unit, ("central rates turned into q",)
        )
    return Probabilities(start, rates, unit, ())


def death_probabilities(series: Series, measure: str | None, unit: str | None, fractional: str) -> Probabilities:
    """One-year q at every age of a series. `measure` and `unit` overrule what the file says."""
    kind = measure or measure_in(series)
    entries = known_entries(series, large=kind == "l", may_end_from=SPARSE_AGE)
    widths, last = group_widths(entries), entries[-1].age
    sense.check_age_header(series, entries)
    start, q, written, steps, _ = _of_rows(series, entries, kind, unit, fractional)
    sense.check_ages_fit_rates(series, entries, q)
    if not measure and series.facets.measure not in (*MEASURES, "mortality"):
        steps = (f"taken for {'q' if kind == 'q' else 'survivors'} by the look of the numbers", *steps)
    if max(widths) > 1 and measure == "q":
        ages = list(map(_middle, entries, widths))
        start, q, steps = ages[0], between_ages(q, ages), (*steps, "q interpolated between the ages listed")
    elif max(widths) > 1:
        if kind in ("q", "p") and not measure:
            _check_covers_groups(series, entries, q, widths)
        q, steps = split_groups(q, widths), (*steps, "age groups expanded to single years")
    q = _until_extinct(series, start, q)
    end = start + q.size - 1
    if q[-1] == 1 and last.is_open and end == last.first:
        steps = (*steps, f"the open age {end}+ closed with a q of 1")
    ends_early = (last.is_open or max(widths) > 1) and q[-1] == 1 and end < SPARSE_AGE
    return Probabilities(start, q, written, (*series.conversions, *steps), ends_early)


def _until_extinct(series: Series, start: int, q: Array) -> Array:
    """Some tables fill the ages after a q of 1 with zeros. A 1 amid living ages is a slip."""
    if q.max() < 1:
        return q
    end = int(np.argmax(q == 1)) + 1
    rest = q[end:]
    if start + end <= SPARSE_AGE - 10 and ((rest > 0) & (rest < 1)).any():
        raise ReadError(f"{series.name} has a q of 1 at age {start + end - 1}, but rates for older ages: check unit=")
    return q if (rest == 1).all() else q[:end]
