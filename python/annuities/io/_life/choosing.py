"""Narrow a file's series down to the one that is asked for, or say which arguments would."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

from annuities._base import checks
from annuities._frames.errors import ReadError, listed
from annuities.io._labels import matching
from annuities.io._life.facets import Period, period_of, sex_of
from annuities.io._life.series import Series

# The measures that give q most directly come first. Unlabelled columns follow, and then all others.
_PREFERENCE = ("q", "mortality", "p", "l", "m", "rate", "Lx", "survival", None)
_FIRST_YEAR, _LAST_YEAR = 1600, 2299


def as_sex(sex: object) -> str:
    found = sex_of(sex, letters=True) if isinstance(sex, str) else None
    if found is None:
        raise ValueError(f"sex is {sex!r}, but must be 'male', 'female' or 'both'")
    return found


def as_period(name: str, year: object) -> Period:
    """A `year` or `born` argument: 2019, "2019" or "2017-2019"."""
    if isinstance(year, Real):
        year = str(checks.whole(name, year, least=_FIRST_YEAR, most=_LAST_YEAR))
    period = period_of(year) if isinstance(year, str) and re.fullmatch(r"[\d\W]+", year) else None
    if period is None:
        raise ValueError(f"{name} is {year!r}, but must be a year such as 2019, or years such as '2017-2019'")
    return period


def distinguished(found: list[Series]) -> list[Series]:
    """Number the series that nothing else tells apart, so that each can be chosen."""
    keys = [(one.sheet, one.label, one.facets) for one in found]
    totals, seen = Counter(keys), Counter[object]()
    numbered = []
    for key, one in zip(keys, found, strict=True):
        seen[key] += 1
        numbered.append(replace(one, label=f"{one.label} #{seen[key]}".strip()) if totals[key] > 1 else one)
    return numbered


def with_label(name: str, found: list[Series], argument: str, wanted: str | int) -> list[Series]:
    labels = [one.label for one in found]
    matches = matching(wanted, labels)
    if not matches:
        held = f"has only {listed(labels)}" if any(labels) else "has no columns to choose from"
        raise ReadError(f"{argument} is {wanted!r}, but {name} {held}")
    return [one for one in found if one.label in matches]


def with_sex(name: str, found: list[Series], sex: str) -> list[Series]:
    """A file that never mentions sex is taken to be of the one asked for."""
    sexes = [one.facets.sex for one in found if one.facets.sex]
    if sexes and sex not in sexes:
        raise ReadError(f"sex is {sex!r}, but {name} has only {listed(sexes)}")
    return [one for one in found if one.facets.sex == sex] or found


def with_period(name: str, found: list[Series], argument: str, wanted: Period) -> list[Series]:
    """The series of just those years, or else those whose years include them."""
    dated = [(period, one) for one in found if (period := one.facets.period)]
    if not dated:
        raise ReadError(f"{argument} is {wanted.choice}, but {name} does not say its years: leave {argument}= out")
    kept = [one for period, one in dated if period == wanted]
    kept = kept or [one for period, one in dated if period.includes(wanted)]
    if not kept:
        raise ReadError(f"{argument} is {wanted.choice}, but {name} has only {listed(p.choice for p, _ in dated)}")
    return kept


def _rank(one: Series, measure: str | None) -> int:
    said, wanted = (kind.removeprefix("n") if kind == "nq" else kind for kind in (one.own.measure, measure))
    if wanted and said == wanted:
        return -1
    return _PREFERENCE.index(said) if said in _PREFERENCE else len(_PREFERENCE)


def most_direct(found: list[Series], measure: str | None) -> list[Series]:
    """For each sheet, sex and period, the series in the best measure. Unlabelled ones yield to any that is labelled."""
    ranks = [_rank(one, measure) for one in found]
    unlabelled, lowest = _PREFERENCE.index(None), min(ranks)
    best: dict[object, int] = {}
    keys = [(one.sheet, one.facets[:2]) for one in found]
    for key, rank in zip(keys, ranks, strict=True):
        best[key] = min(rank, best.get(key, rank))
    worst = max(unlabelled - 1, lowest)
    return [one for one, key, rank in zip(found, keys, ranks, strict=True) if rank == best[key] <= worst]


def the_only(name: str, found: Sequence[Series]) -> Series:
    """The one series left, or an error with the arguments that would leave one."""
    if len(found) == 1:
        return found[0]
    facets = [one.facets for one in found]
    when = "born" if all(said.is_cohort for said in facets) else "year"
    choices: dict[str, list[object]] = {
        "sex": [said.sex for said in facets],
        when: [said.period and said.period.choice for said in facets],
        "sheet": [one.sheet for one in found],
        "column": [one.label for one in found],
    }
    if all(one.sheet.isdigit() and len(one.sheet) < 4 for one in found) and len(set(choices["column"])) > 1:
        del choices["sheet"]  # the descriptions say more than the tables' numbers
    asked, told_apart = [], [()] * len(found)
    for argument, values in choices.items():
        further = [(*key, value) for key, value in zip(told_apart, values, strict=True)]
        if len(set(further)) > len(set(told_apart)) and all(values):
            asked.append(f"{argument}= with one of {listed(values)}")
            told_apart = further  # type: ignore[assignment]
    raise ReadError(f"{name} holds several tables: pass {'; and '.join(asked) or 'sex=, year= or column='}")
