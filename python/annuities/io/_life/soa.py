"""What the tables of a Society of Actuaries file mean: aggregate, select and ultimate, or by age and year."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from annuities._base.checks import Array
from annuities._frames.errors import ReadError
from annuities.io._labels import plain
from annuities.io._life.ages import OLDEST, Age
from annuities.io._life.facets import Facets, Period, measure_of, sex_of
from annuities.io._life.selects import as_matrix
from annuities.io._life.series import Entry, Series
from annuities.io._life.xtbml import SoaFile, SoaTable

_MORTALITY = re.compile(r"mortality|cso|life table|group life|^$")
# A few tables are filed as mortality and are not. Their names or descriptions say so.
_MISFILED = {
    "remarriage table": "remarriage rates",
    "adjustment factors": "adjustment factors",
    "factoring out": "improvement factors",
    "monthly mortality": "monthly rates",
}
_FIRST_CALENDAR_YEAR = 1600


def _check_is_mortality(file: SoaFile) -> None:
    text = plain(file.title) + " " + " ".join(plain(table.description) for table in file.tables[:1])
    held = next((kind for words, kind in _MISFILED.items() if words in text), None)
    if not (_MORTALITY.search(plain(file.content)) or is_scale(file)):
        held = f"rates of the kind {file.content!r}"
    if held:
        raise ReadError(f"{file.place} ({file.title}) holds {held}, not yearly rates of death from all causes")
    for table in file.tables:
        if table.scaling.strip("0., "):
            raise ReadError(f"{file.place} has the scaling factor {table.scaling}, and only 0 can be read")
        if table.axes[:1] == ["month"]:
            raise ReadError(f"{file.place} ({file.title}) holds rates by months since disablement, not by year of age")
        if len({len(key) for key in table.cells}) != 1 or len(table.axes) > 2:
            raise ReadError(f"{file.place} has a table without values, or with more axes than age and one other")
        if is_scale(file) and not _is_flat(table) and not _has_years(table):
            raise ReadError(f"{file.place} is an improvement scale whose years are numbered, not calendar years")


def is_scale(file: SoaFile) -> bool:
    return "projection scale" in plain(file.content)


def _is_flat(table: SoaTable) -> bool:
    return len(next(iter(table.cells))) == 1


def _has_years(table: SoaTable) -> bool:
    """Judged by the keys, since one file names its axes the wrong way round."""
    return not _is_flat(table) and max(next(iter(table.cells))) >= _FIRST_CALENDAR_YEAR


def _select_tables(file: SoaFile) -> list[SoaTable]:
    """The tables by age and duration, or a flat one that says it is the first year before an ultimate one."""
    select = [table for table in file.tables if not _is_flat(table) and not _has_years(table)]
    if not select and len(file.tables) == 2:
        first, second = (re.search(r"\bselect(?! and ult)\b", plain(table.description)) for table in file.tables)
        if first and (not second or "ultimate age" in plain(file.tables[1].description)):
            return file.tables[:1]
    return select


def _entries(cells: list[tuple[int, float | None, str]], large: bool) -> list[Entry]:
    for age, _, where in cells:
        if age > OLDEST:
            raise ReadError(f"{where}: no table has ages above {OLDEST}")
    return [Entry(Age(age), value, where) for age, value, where in cells]


def _measure(file: SoaFile, table: SoaTable) -> str:
    if is_scale(file):
        return "trend" if measure_of(file.title) == "trend" else "improvement"
    return "l" if "life table" in plain(file.content) and (next(iter(table.cells.values()))[0] or 0) > 1 else "q"


def _series(file: SoaFile, table: SoaTable, label: str, sheet: str) -> Iterator[Series]:
    if not any(axis.startswith("age") or axis.endswith("age") for axis in table.axes):
        raise ReadError(f"{file.place} has a table by {' and '.join(table.axes) or 'no axis'}, not by age")
    is_cohort = bool(re.search(r"generation table|cohort", plain(file.title))) and _has_years(table)
    facets = Facets(sex_of(file.title) or sex_of(table.description), None, is_cohort, _measure(file, table))
    by_year: dict[int | None, list[tuple[int, float | None, str]]] = {}
    for key, (value, where) in table.cells.items():
        by_year.setdefault(max(key) if len(key) > 1 else None, []).append((min(key), value, where))
    for year, cells in by_year.items():
        starts_with_all = next((value for _, value, _ in cells if value is not None), None) == 1
        own = facets._replace(period=Period(year, year) if year else None, unit="decimal")
        if year and starts_with_all and own.measure == "q":  # France's generation tables hold survivors out of 1
            own = own._replace(measure="l")
        place = f"{file.place} ({file.title})" if file.title else file.place
        yield Series(place, sheet, label, own, Facets(), partial(_entries, cells), "abridged" in plain(file.title))


def _joined(tables: list[SoaTable]) -> list[SoaTable]:
    """An abridged table comes in pieces, one for each step of age."""
    keys = [key for table in tables for key in table.cells]
    steps = {sorted(table.cells)[1][0] - min(table.cells)[0] for table in tables if len(table.cells) > 1}
    if len(steps) < 2 or len(set(keys)) < len(keys) or not all(map(_is_flat, tables)):
        return tables
    return [replace(tables[0], cells={key: cell for table in tables for key, cell in table.cells.items()})]


def _by_attained_age(ultimate: SoaTable, select: SoaTable) -> SoaTable:
    """Some files list the ultimate rate beside the select ones, under the age at selection, and do not say so.

    Then both tables have the same ages, and the ultimate rate is always above the last select rate of its row.
    """
    if _is_flat(select) or not _is_flat(ultimate):
        return ultimate
    years = sorted({year for _, year in select.cells})
    last = {(age,): value for (age, year), (value, _) in select.cells.items() if year == years[-1]}
    adults = [key for key in last if key[0] >= 40]
    if last.keys() != ultimate.cells.keys() or len(years) < 5 or not adults:
        return ultimate
    if all((ultimate.cells[key][0] or 0) > (last[key] or 0) for key in adults):
        return replace(ultimate, cells={(age + len(years),): cell for (age,), cell in ultimate.cells.items()})
    return ultimate


def _rows_are_attained_ages(file: SoaFile, table: SoaTable) -> bool:
    """Britain's 92 series is printed as q[x-t]+t. The file of AM92 has the same rows but has lost that heading.

    It is known by its q[59]+1, so that a corrected file would be left alone.
    """
    is_am92 = file.title == "AM92" and table.cells.get((60, 2), (None,))[0] == 0.00776
    return is_am92 or "q[x-t]+t" in table.description.replace(" ", "")


def series_of(file: SoaFile) -> list[Series]:
    """All but the select rates. Where there are several tables, each one's number serves as its sheet."""
    _check_is_mortality(file)
    select = _select_tables(file)
    tables = _joined([table for table in file.tables if all(table is not other for other in select)])
    if len(select) == len(tables) == 1:
        tables = [_by_attained_age(tables[0], select[0])]
    if not tables:
        raise ReadError(f"{file.place} has {'select rates but no ultimate table to follow' if select else 'no table'}")
    if len(tables) == 1:
        return list(_series(file, tables[0], "ultimate" if select else "", ""))
    return [one for n, table in enumerate(tables, 1) for one in _series(file, table, table.description, str(n))]


def select_rates(file: SoaFile) -> tuple[int, Array] | None:
    """The first age at selection, and rates by that age and policy year, with NaN for blanks."""
    rates: dict[tuple[int, int], float] = {}
    for table in _select_tables(file):
        first_year = min(key[-1] for key in table.cells)
        is_attained = _rows_are_attained_ages(file, table)
        for key, (value, where) in table.cells.items():
            year = key[1] - first_year if len(key) > 1 else 0
            if max(key) > OLDEST or (len(key) > 1 and first_year > 1):
                raise ReadError(f"{where} is not a select rate by age and policy year")
            if value is not None:
                rates[key[0] - year * is_attained, year] = value
    return as_matrix(rates)
