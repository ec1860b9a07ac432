"""Mortality improvement scales from files."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array
from annuities._frames.errors import ReadError, listed, located
from annuities._frames.numerals import Scaled, shifted
from annuities.io._grid import Readable
from annuities.io._labels import UNITS, plain
from annuities.io._life import choosing
from annuities.io._life.facets import CHANGES, MEASURES
from annuities.io._life.rivals import looks_like_q
from annuities.io._life.series import Known, Series, known_entries, written_unit
from annuities.io._life.table_file import TableFile, yearly
from annuities.io._life.tables import open_table_file
from annuities.mortality._improvement import ImprovementScale

#: For each way to write a scale: what a year multiplies q by, and the rate of improvement that this makes.
SCALE_MEASURES: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "improvement": ("1 - r", lambda rates: rates),
    "change": ("1 + r", lambda rates: 0 - rates),
    "log_improvement": ("exp(-r)", lambda rates: -np.expm1(-rates)),
    "log_change": ("exp(r)", lambda rates: 0 - np.expm1(rates)),
    "factor": ("r", lambda rates: np.round(1 - rates, 15)),
}
#: No published scale has larger rates, and in percent nearly all would.
_LARGEST_DECIMAL = 0.2
#: The sheets on which the Society of Actuaries shows how a scale was made, or how to undo it.
_WORKINGS = re.compile(r"starting values|factoring out")
#: The year in `MP-2021` is that of an edition.
_EDITION = re.compile(r"\b(?:mp|mi|cmi|cpm|scale)\W?[a-z]?\W?\d{4}")


def _is_rival(series: Series) -> bool:
    """Whether a column has the numbers of a scale, under a symbol such as `G(x)` or a label that says nothing."""
    limit = {None: 10, "other": _LARGEST_DECIMAL}.get(series.own.measure)
    try:
        return bool(
            limit and max(abs(entry.value) for entry in known_entries(series)) < limit and not looks_like_q(series)
        )
    except ReadError:
        return False


def _candidates(name: str, found: list[Series], is_named: bool) -> list[Series]:
    found = [one for one in found if not _WORKINGS.search(plain(one.sheet))] or found
    if any(one.own.measure in CHANGES for one in found):
        return [one for one in found if one.own.measure in CHANGES or _is_rival(one)]
    unlabelled = [one for one in found if one.facets.measure in (None, *CHANGES)]
    if kept := [one for one in unlabelled if not looks_like_q(one)]:
        return kept + [one for one in found if one.own.measure == "other" and _is_rival(one)]
    if is_named:
        return found
    if unlabelled or any(one.facets.measure in (*MEASURES, "mortality") for one in found):
        raise ReadError(
            f"{name} holds death rates, and no rates of their improvement: use read_life_table, "
            "or if one of its columns is a scale, name it with column="
        )
    labels = listed(one.label for one in found if one.label)
    raise ReadError(f"{name} has no column that says it holds mortality improvement: pass column= with one of {labels}")


def _is_calendar_year(series: Series) -> bool:
    dated = series.parts[-1] if series.own.period and series.parts else series.sheet
    return not _EDITION.search(plain(dated)) if series.own.period else dated.isdigit()


def _by_year(name: str, found: list[Series]) -> dict[int | None, Series]:
    """The series of each calendar year, or under None the one series that holds for all years."""
    if len(found) > 1 and all(map(_is_calendar_year, found)) and len(years := yearly(name, found, "column=")) > 1:
        return dict(years.items())
    return {None: choosing.the_only(name, list(map(_undated, found)))}


def _undated(series: Series) -> Series:
    """A scale has no `year=` to be chosen by."""
    own, titles = (facets._replace(period=None) for facets in (series.own, series.titles))
    return replace(series, own=own, titles=titles, label=series.label or " ".join(series.parts))


def _every_age(series: Series) -> list[Known]:
    entries = known_entries(series)
    for expected, entry in enumerate(entries, entries[0].age.first):
        if entry.age.first != expected:
            raise ReadError(f"{entry.where} is for age {entry.age.first}, but a scale needs a rate for {expected} too")
    return entries


def _check_same_ages(columns: list[list[Known]]) -> None:
    spans = [f"{entries[0].age.first} to {entries[-1].age.first}" for entries in columns]
    usual = max(spans, key=spans.count)
    for span, entries in zip(spans, columns, strict=True):
        if span != usual:
            raise ReadError(f"{entries[0].where} starts a year's rates for ages {span}, but other years have {usual}")


def _unit(series: Series, columns: list[list[Known]], measure: str | None) -> str:
    neutral = measure == "factor"
    bare = [entry.value for column in columns for entry in column if not isinstance(entry.value, Scaled)]
    largest = max((abs(value - neutral) for value in bare), default=0)
    if series.own.unit or (series.titles.unit and largest > _LARGEST_DECIMAL):
        return str(series.facets.unit)
    if largest > _LARGEST_DECIMAL:
        may_multiply = not measure and all(abs(value - 1) < _LARGEST_DECIMAL for value in bare)
        raise ReadError(
            f"{series.name} has rates up to {max(map(abs, bare)):g}: pass unit='percent' or unit='decimal'"
            + ", or measure='factor' if a year multiplies q by them" * may_multiply
        )
    return "decimal"


def _measure(series: Series, rates: Array) -> str:
    """A trend is usually of the log of q, with either sign. Mortality that only ever rises is a sign turned round."""
    if rates.min() > 0.5:
        doubt = "has rates near 1"
    elif np.count_nonzero(rates < 0) > 9 * np.count_nonzero(rates > 0):
        doubt = "has negative rates, which as improvements would make mortality rise"
    elif series.facets.measure == "trend":
        doubt = "holds a trend, which may be that of the log of q"
    else:
        return "improvement"
    choices = ", ".join(f"{name!r} for {factor}" for name, (factor, _) in SCALE_MEASURES.items())
    raise ReadError(
        f"{series.name_and_label} {doubt}. Say what a rate r multiplies q by each year: pass measure= with {choices}"
    )


def read_improvement_scale(
    path: Readable,
    sex: str | None = None,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
    measure: str | None = None,
    header_row: int | None = None,
    age_column: str | int | None = None,
) -> ImprovementScale:
    """Yearly rates of fall in q, by age or by age and calendar year, for use in a `GenerationalTable`.

    Parameters
    ----------
    path : path or open file
        One of the Society of Actuaries' files, or a plain table.
    sex, column, sheet, unit, header_row, age_column : optional
        As in `read_life_table`.
    measure : {"improvement", "change", "log_improvement", "log_change", "factor"}, optional
        What a year with the rate r multiplies q by: 1 - r, 1 + r, exp(-r), exp(r) or r. The default is the first,
        unless the labels or the numbers leave a doubt.

    Returns
    -------
    ImprovementScale

    Examples
    --------
    >>> from io import StringIO
    >>> read_improvement_scale(StringIO("age,2020,2021+\\n65,1.5%,1%\\n66,1.4%,1%")).rates
    array([[0.015, 0.01 ],
           [0.014, 0.01 ]])
    """
    checks.choice("unit", unit, (None, *UNITS))
    checks.choice("measure", measure, (None, *SCALE_MEASURES))
    return scale_in(open_table_file(path, sheet, None, header_row, age_column), sex, column, unit, measure)


def scale_in(
    file: TableFile, sex: str | None, column: str | None, unit: str | None, measure: str | None
) -> ImprovementScale:
    found = file.narrowed(sex, column)
    by_year = _by_year(file.name, _candidates(file.name, found + file.unsexed(found, sex, column), column is not None))
    (start_year, first), columns = next(iter(by_year.items())), list(map(_every_age, by_year.values()))
    _check_same_ages(columns)
    unit = unit or _unit(first, columns, measure)
    rates = np.array([[shifted(entry.value, UNITS[unit]) for entry in entries] for entries in columns]).T
    measure = measure or _measure(first, rates)
    factor, as_improvement = SCALE_MEASURES[measure]
    steps = (f"yearly factors {factor} turned into rates of improvement",) * (measure != "improvement")
    source = file.source(first, written_unit(columns[0], unit), (*first.conversions, *steps))
    if start_year:
        source = replace(
            source,
            column=f"{first.label or file.origin.column} {start_year} to {start_year + len(columns) - 1}".strip(),
        )
    name = ", ".join(filter(None, [first.place, first.facets.sex]))
    with located(name), np.errstate(over="ignore"):
        falls = as_improvement(rates if start_year else rates[:, 0])
        return ImprovementScale(falls, columns[0][0].age.first, start_year, name=name)._with_source(source)
