"""Mortality improvement scales from files."""

from __future__ import annotations

from dataclasses import replace

from annuities._base import checks
from annuities._frames.errors import ReadError, located
from annuities._frames.numerals import Scaled, shifted
from annuities.io._grid import Readable
from annuities.io._labels import UNITS
from annuities.io._life import choosing
from annuities.io._life.facets import MEASURES
from annuities.io._life.series import Known, Series, known_entries, written_unit
from annuities.io._life.tables import TableFile, open_table_file, yearly
from annuities.mortality._improvement import ImprovementScale

#: No published scale has larger rates, and in percent nearly all would.
_LARGEST_DECIMAL = 0.2


def _candidates(name: str, found: list[Series], is_named: bool) -> list[Series]:
    labelled = [one for one in found if one.own.measure == "improvement"]
    unlabelled = [one for one in found if one.facets.measure in (None, "improvement")]
    if labelled or unlabelled or is_named:
        return labelled or unlabelled or found
    advice = ": use read_life_table" if any(one.facets.measure in MEASURES for one in found) else ""
    raise ReadError(f"{name} holds no rates of mortality improvement{advice}")


def _every_age(series: Series) -> list[Known]:
    entries = known_entries(series)
    for expected, entry in enumerate(entries, entries[0].age.first):
        if entry.age.first != expected:
            raise ReadError(f"{entry.where} is for age {entry.age.first}, but a scale needs a rate for {expected} too")
    return entries


def _unit(series: Series, columns: list[list[Known]]) -> str:
    bare = [abs(entry.value) for column in columns for entry in column if not isinstance(entry.value, Scaled)]
    largest = max(bare, default=0)
    if series.own.unit or (series.titles.unit and largest > _LARGEST_DECIMAL):
        return str(series.facets.unit)
    if largest > _LARGEST_DECIMAL:
        raise ReadError(f"{series.name} has rates up to {largest:g}: pass unit='percent' or unit='decimal'")
    return "decimal"


def read_improvement_scale(
    path: Readable,
    sex: str | None = None,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
) -> ImprovementScale:
    """Yearly rates of fall in q, by age or by age and calendar year, for use in a `GenerationalTable`.

    The file is one of the Society of Actuaries', or a plain table. The arguments are as in `read_life_table`.

    >>> from io import StringIO
    >>> read_improvement_scale(StringIO("age,2020,2021+\\n65,1.5%,1%\\n66,1.4%,1%")).rates
    array([[0.015, 0.01 ],
           [0.014, 0.01 ]])
    """
    checks.choice("unit", unit, (None, *UNITS))
    return scale_in(open_table_file(path, sheet), sex, column, unit)


def scale_in(file: TableFile, sex: str | None, column: str | None, unit: str | None) -> ImprovementScale:
    found = _candidates(file.name, file.narrowed(sex, column), column is not None)
    by_year = yearly(file.name, found)
    chosen = list(by_year.values()) if len(by_year) > 1 else [choosing.the_only(file.name, found)]
    columns = list(map(_every_age, chosen))
    if len({(entries[0].age.first, len(entries)) for entries in columns}) > 1:
        raise ReadError(f"{file.name} has rates for other ages in some years than in others")
    unit = unit or _unit(chosen[0], columns)
    rates = [[shifted(entry.value, UNITS[unit]) for entry in entries] for entries in columns]
    start_age, name = columns[0][0].age.first, ", ".join(filter(None, [chosen[0].place, chosen[0].facets.sex]))
    source = file.source(chosen[0], written_unit(columns[0], unit), ())
    with located(name):
        if len(chosen) == 1:
            return ImprovementScale(rates[0], start_age, name=name)._with_source(source)
        scale = ImprovementScale(list(zip(*rates, strict=True)), start_age, min(by_year), name=name)
    return scale._with_source(replace(source, column=f"{chosen[0].label} {min(by_year)} to {max(by_year)}".strip()))
