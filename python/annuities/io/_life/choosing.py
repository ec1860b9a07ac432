"""Narrow a file's series down to the one that is asked for, or say which arguments would."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real

from annuities._base import checks
from annuities._frames.errors import ReadError, listed
from annuities.io._labels import matching, plain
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


def _labelled(found: list[Series], wanted: str | int) -> list[Series]:
    """A whole label comes first, then a whole cell of the headers, and only then some of a label's words."""
    asked = plain(str(wanted))
    matches = matching(wanted, [one.label for one in found])
    tests: tuple[Callable[[Series], bool], ...] = (
        lambda one: one.label == str(wanted),
        lambda one: str(wanted) in one.parts,
        lambda one: plain(one.label) == asked,
        lambda one: asked in map(plain, one.parts),
        lambda one: one.label in matches,
    )
    return next(filter(None, (list(filter(test, found)) for test in tests)), [])


def with_label(name: str, found: list[Series], argument: str, wanted: str | int) -> list[Series]:
    if kept := _labelled(found, wanted):
        return kept
    labels = [one.label for one in found if one.label]
    held = f"has only {listed(labels)}" if labels else "has no columns to choose from"
    raise ReadError(f"{argument} is {wanted!r}, but {name} {held}")


def with_sex_and_column(name: str, series: list[Series], sex: str | None, column: str | None) -> list[Series]:
    """Beside series of the sex, those that name no sex are read only if `column` asks for them."""
    found = series if sex is None else with_sex(name, series, as_sex(sex))
    if column is None:
        return found
    if sex is not None and found[0].facets.sex:
        name = f"{name}, for the sex {found[0].facets.sex!r},"
        unsexed = [one for one in series if not one.facets.sex]
        if not _labelled(found, column) or any(one.label == column for one in in_pairs(unsexed)):
            found = found + unsexed
    return with_label(name, found, "column", column)


def in_pairs(series: list[Series]) -> list[Series]:
    """The series that name no sex, but may be of one. A lone one is for both, and two may be for men and for women."""
    found = [one for one in series if not one.facets.sex]
    keys = [(one.sheet, one.facets.period, one.own.measure) for one in found]
    totals = Counter(keys)
    return [one for one, key in zip(found, keys, strict=True) if totals[key] > 1]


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
    """For each table, sex and period, the series in the best measure. Unlabelled ones yield to any that is labelled."""
    ranks = [_rank(one, measure) for one in found]
    unlabelled, lowest = _PREFERENCE.index(None), min(ranks)
    best: dict[object, int] = {}
    keys = [(one.sheet, one.age_column.position, one.facets[:2]) for one in found]
    for key, rank in zip(keys, ranks, strict=True):
        best[key] = min(rank, best.get(key, rank))
    worst = max(unlabelled - 1, lowest)
    return [one for one, key, rank in zip(found, keys, ranks, strict=True) if rank == best[key] <= worst]


def _choices(found: Sequence[Series]) -> dict[str, list[object]]:
    """Each series' value of each argument."""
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
    return choices


def _kinds(*choices: list[object]) -> int:
    return len(set(zip(*choices, strict=True))) or 1


def the_only(name: str, found: Sequence[Series]) -> Series:
    """The one series left, or an error with the arguments that would leave one."""
    if len(found) == 1:
        return found[0]
    choices = _choices(found)
    asked: dict[str, list[object]] = {}
    for argument, values in choices.items():
        if all(values) and _kinds(*asked.values(), values) > _kinds(*asked.values()):
            asked[argument] = values
    if "column" in asked:
        kinds = _kinds(*asked.values())
        if _kinds(*(values for argument, values in asked.items() if argument != "year")) == kinds:
            asked.pop("year", None)
        lowest: list[object] = [one.parts[-1] if one.parts else "" for one in found]
        if "sheet" in asked and all(lowest) and _kinds(*(asked | {"column": lowest}).values()) == kinds:
            asked["column"] = lowest  # the upper headers only repeat the sheet and the sex
    asked = asked or {argument: values for argument, values in choices.items() if len(set(values)) > 1}
    advice = [f"{argument}= with one of {listed(filter(None, values))}" for argument, values in asked.items()]
    raise ReadError(f"{name} holds several tables: pass {'; and '.join(advice) or 'header_row= or age_column='}")
