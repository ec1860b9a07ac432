"""Tables by age group, and their expansion to single years."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from annuities._base.checks import Array
from annuities._frames.errors import ReadError
from annuities.io._life.series import Known

_SMOOTHING_PASSES = 20
_TINY = 1e-12
#: The steps of constant force into which an age group is cut.
_STEPS = 200
#: Of the log force, a year. Steeper ones, in childhood or the last groups, are noise.
_PLAUSIBLE_SLOPES = (-0.5, 0.2)


def group_widths(entries: Sequence[Known]) -> list[int]:
    """The years that each row covers. Steps other than those of an abridged table mean that a row is lost."""
    steps = [after.age.first - entry.age.first for entry, after in pairwise(entries)]
    for at, ((age, _, where), step) in enumerate(zip(entries, steps, strict=False)):
        if age.is_open:
            raise ReadError(f"{where} is for ages {age.first} and over, but older ages follow")
        if age.last is not None:
            fits = age.last - age.first in (step, step - 1)
        else:
            narrows = at + 1 < len(steps) and steps[at + 1] < step
            widens_late = at > 0 and step > steps[at - 1] and at + 1 == len(steps)
            fits = step == 1 or ((step in (5, 10) or (age.first, step) == (1, 4)) and not narrows and not widens_late)
        if not fits:
            following = entries[at + 1]
            raise ReadError(
                f"{following.where} is for age {following.age.first}, but the age before is {age.first}: "
                "ages must rise by 1, or by the steps of an abridged table, which never narrow"
            )
    return [*steps, _last_width(entries, steps)]


def _last_width(entries: Sequence[Known], steps: list[int]) -> int:
    first, last, is_open = entries[-1].age
    if is_open or last is None:
        return 1 if is_open or not steps else steps[-1]
    is_exclusive = entries[-2].age.last == first if steps else last == first + 1
    return max(last - first + (not is_exclusive), 1)


def _log_linear(x: Array, knots: Array, values: Array) -> Array:
    """Interpolate the logs, and carry the end slopes on."""
    logs = np.log(np.maximum(values, _TINY))
    if knots.size == 1:
        return np.full(x.shape, np.exp(logs[0]))
    piece = np.clip(np.searchsorted(knots, x) - 1, 0, knots.size - 2)
    line: Array = logs[piece] + (np.diff(logs) / np.diff(knots))[piece] * (x - knots[piece])
    return np.exp(line)


def split_groups(group_q: Array, widths: Sequence[int]) -> Array:
    """One-year q that give each group's chance of dying exactly, with the log of the force piecewise linear in age.

    A group in which all die is an open one, and becomes a single closing q of 1.

    >>> q = split_groups(np.array([0.1, 0.2]), [5, 5])
    >>> q.size, round(float(1 - np.prod(1 - q[:5])), 12)
    (10, 0.1)
    """
    closed = int(np.argmax(group_q == 1)) if group_q.max() == 1 else group_q.size
    if not closed:
        return np.ones(1)
    totals, spans = -np.log1p(-group_q[:closed]), np.array(widths[:closed])
    starts = np.cumsum(spans) - spans
    centres, years, levels = starts + spans / 2, np.arange(spans.sum()) + 0.5, totals / spans
    for _ in range(_SMOOTHING_PASSES):  # each pass shrinks the steps that rescaling leaves between groups
        force = _log_linear(years, centres, levels)
        excess = totals / np.add.reduceat(force, starts)
        levels = levels * excess
    return np.append(-np.expm1(-force * np.repeat(excess, spans)), np.ones(int(closed < group_q.size)))


def from_central_rates(m: Array, widths: Sequence[int]) -> Array:
    """Each age group's chance of dying, from its deaths per year lived.

    The force of mortality rises within a group, and fewer live through its later years, so the central rate is below
    the mean force. The force is taken to be Gompertz within each group, with the slope that its neighbours show.
    """
    spans = np.array(widths, dtype=np.float64)
    dying = m > 0
    if np.count_nonzero(dying) < 2:
        return -np.expm1(-m * spans)
    centres, rates, years = (np.cumsum(spans) - spans / 2)[dying], m[dying], spans[dying]
    mean_force = rates
    for _ in range(_SMOOTHING_PASSES):
        slopes = np.clip(np.gradient(np.log(mean_force), centres), *_PLAUSIBLE_SLOPES)
        shape = np.exp(np.outer(slopes * years, np.arange(_STEPS) / _STEPS))
        hazards = shape / shape.sum(axis=1, keepdims=True) * (mean_force * years)[:, None]
        deaths = np.exp(hazards - np.cumsum(hazards, axis=1)) * -np.expm1(-hazards)
        lived = (deaths / hazards).sum(axis=1) * years / _STEPS
        mean_force = mean_force * rates * lived / deaths.sum(axis=1)
    q = np.zeros(m.size)
    q[dying] = -np.expm1(-mean_force * years)
    return q


def between_ages(q: Array, ages: Sequence[int]) -> Array:
    """One-year q at every age, from one-year q at some: geometrically in between."""
    given = np.array(ages, dtype=np.float64)
    filled = np.minimum(_log_linear(np.arange(given[0], given[-1] + 1), given, q), 1)
    filled[np.array(ages) - ages[0]] = q
    return filled
