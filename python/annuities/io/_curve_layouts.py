"""Find the rates in a grid: maturities across with dates down, or maturities down with curves across."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import TypeAlias

from annuities._base.kernel_calls import warn
from annuities._frames.dates import is_date, parse_date
from annuities._frames.errors import ReadError, excerpt
from annuities._frames.numerals import Cell, is_missing, is_number
from annuities.io._curve_labels import (
    FED_ZERO_SERIES,
    MATURITY_WORDS,
    TREASURY,
    TREASURY_TENOR,
    Convention,
    is_maturity_header,
    is_real_series,
    maturities_across,
    maturity_of,
    names_a_maturity,
    stated_in,
    units_a_year,
)
from annuities.io._dated_rows import dates_down, is_date_header, order_of_dates
from annuities.io._grid import Grid
from annuities.io._labels import looks_numeric, plain, text_of, words

#: Each number in a file: its date (None in an undated file), its maturity in years, its row and its column.
Places: TypeAlias = list[tuple[dt.date | None, float, int, int]]

_HEADER_ROWS = 60
_FIRST_CALENDAR_YEAR = 1600
_EIOPA = Convention("zero", "annual", "decimal")
_EIOPA_DATE = re.compile(r"_(\d\d?)_(\d\d?)_(\d{4})_")


@dataclass(frozen=True)
class CurveColumn:
    """One curve that a file offers, on all its dates. `places` takes `dayfirst`."""

    grid: Grid
    label: str
    convention: Convention
    places: Callable[[bool | None], Places]
    is_short_end: bool = False


def _titles(grid: Grid, header: int) -> str:
    return " ".join([grid.sheet, *(text_of(cell) for row in grid.rows[:header] for cell in row if cell != "")])


def _date_column(grid: Grid, header: int, taken: set[int]) -> int | None:
    free = [column for column in range(grid.width) if column not in taken]
    named = [column for column in free if is_date_header(grid.rows[header][column])]
    for column in [*named, *free[:3]]:
        cells = [row[column] for row in grid.rows[header + 1 : header + 6]]
        if any(is_date(cell) or (column in named and parse_date(cell, serial=True)) for cell in cells):
            return column
    return None


def _wide_places(grid: Grid, header: int, dates_in: int, maturities: dict[int, float], dayfirst: bool | None) -> Places:
    dates = dates_down(grid, header, dates_in, dayfirst)
    grid.check_within_header(dates, [header])
    for column, label in enumerate(map(plain, grid.rows[header])):
        if column not in maturities and names_a_maturity(label) and any(is_number(grid.rows[r][column]) for r in dates):
            warn(f"{grid.where(header, column)} is left out, as {excerpt(label)} is more than a maturity such as 10Y")
    headers = [row for row in range(header + 1, len(grid.rows)) if row not in dates]
    for row in headers:
        if grid.rows[row][dates_in] == grid.rows[header][dates_in]:
            repeated, _ = maturities_across(grid.rows[row])
            if repeated and repeated != maturities_across(grid.rows[header])[0] and row < max(dates, default=0):
                raise ReadError(f"{grid.where(row)} starts a table with other maturities: save it as a file of its own")
    return [(date, years, row, column) for row, date in dates.items() for column, years in maturities.items()]


def _nominal_and_real(row: list[Cell], maturities: dict[int, float]) -> dict[str, dict[int, float]]:
    """One download may hold both kinds of yield, which make no curve together."""
    real = {column: years for column, years in maturities.items() if is_real_series(row[column])}
    if len(real) in (0, len(maturities)):
        return {"": maturities}
    nominal = {column: years for column, years in maturities.items() if column not in real}
    return {label: some for label, some in (("nominal", nominal), ("real", real)) if len(some) > 1}


def _wide(grid: Grid) -> list[CurveColumn]:
    corners = [plain(row[0]) for row in grid.rows[:_HEADER_ROWS]]
    for header, row in enumerate(grid.rows[:_HEADER_ROWS]):
        maturities, publishers = maturities_across(row)
        is_months_above_years = plain(row[0]) == "months:" and "years:" in corners
        dates_in = _date_column(grid, header, set(maturities)) if len(set(maturities.values())) > 1 else None
        if dates_in is None or is_date(row[dates_in]) or is_months_above_years:
            continue
        titles = _titles(grid, header)
        is_fed = any(FED_ZERO_SERIES.fullmatch(plain(cell)) for cell in row)  # whose notes describe other series too
        convention = publishers if is_fed else stated_in(titles).otherwise(publishers)
        if convention.kind != publishers.kind and publishers is TREASURY:
            convention = stated_in(titles)
        is_short_end = "short end" in plain(titles)
        return [
            CurveColumn(grid, label, convention, partial(_wide_places, grid, header, dates_in, some), is_short_end)
            for label, some in _nominal_and_real(row, maturities).items()
        ]
    return []


def _maturities_down(grid: Grid, header: int, column: int) -> dict[int, float]:
    per_year = units_a_year(grid.rows[header][column]) if header >= 0 else 1
    found = {row: maturity_of(grid.rows[row][column], per_year) for row in range(header + 1, len(grid.rows))}
    return {row: years for row, years in found.items() if years is not None}


def _long_places(
    grid: Grid, header: int, maturities_in: int, dates_in: int | None, column: int, dayfirst: bool | None
) -> Places:
    maturities = _maturities_down(grid, header, maturities_in)
    for row in range(header + 1, len(grid.rows)):
        cell = grid.rows[row][maturities_in]
        is_spoilt = row < max(maturities) or looks_numeric(cell)
        if row not in maturities and is_spoilt and is_number(grid.rows[row][column]):
            raise ReadError(f"{grid.where(row, maturities_in)} is {excerpt(cell)}, but must be a maturity such as 10Y")
    if header >= 0:
        grid.check_within_header(maturities, range(header, min(maturities)))
    if dates_in is None:
        return [(None, years, row, column) for row, years in maturities.items()]
    dates = dates_down(grid, header, dates_in, dayfirst)
    if undated := [row for row in maturities if row not in dates]:
        raise ReadError(f"{grid.where(undated[0], dates_in)} has no date")
    return [(dates[row], years, row, column) for row, years in maturities.items()]


def _dates_across(grid: Grid, header: int, maturities_in: int) -> dict[int, Cell]:
    """Each column's date, if the header has nothing else. A year may stand above its months."""
    above, below = (row[maturities_in + 1 :] for row in grid.rows[header : header + 2])
    years: Iterator[str] = accumulate(map(text_of, above), lambda year, cell: cell or year)
    months = [month and f"{month} {year}" for month, year in zip(below, years, strict=True)]
    for cells in (above, months):
        dates: dict[int, Cell] = {column: cell for column, cell in enumerate(cells, maturities_in + 1) if cell != ""}
        if dates and all(map(is_date, dates.values())):
            return dates
    return {}


def _places_by_date(
    grid: Grid, header: int, maturities_in: int, dates: dict[int, Cell], dayfirst: bool | None
) -> Places:
    order = order_of_dates(dates, partial(grid.where, header), dayfirst)
    places: Places = []
    for column, cell in dates.items():
        if (date := parse_date(cell, order)) is None:
            raise ReadError(f"{grid.where(header, column)} is {excerpt(cell)}, unlike the order of the other dates")
        undated = _long_places(grid, header, maturities_in, None, column, dayfirst)
        places += [(date, years, row, column) for _, years, row, _ in undated]
    return places


def _curves_beside(grid: Grid, header: int, maturities_in: int) -> list[CurveColumn]:
    rows = list(_maturities_down(grid, header, maturities_in))[:200]
    dates_in = _date_column(grid, header, {maturities_in}) if header >= 0 else None
    tenors = [plain(grid.rows[row][maturities_in]) for row in rows]
    is_treasury = all(map(TREASURY_TENOR.fullmatch, tenors)) and {"mo", "yr"} <= {tenor[-2:] for tenor in tenors}
    in_titles = stated_in(_titles(grid, max(header, 0))).otherwise(Convention("par" if is_treasury else "zero"))
    if header >= 0 and (dates := _dates_across(grid, header, maturities_in)):
        return [CurveColumn(grid, "", in_titles, partial(_places_by_date, grid, header, maturities_in, dates))]
    curves = []
    for column in range(grid.width):
        cells = [grid.rows[row][column] for row in rows if not is_missing(grid.rows[row][column])]
        label = text_of(grid.rows[header][column]) if header >= 0 else f"column {column + 1}"
        if column not in (maturities_in, dates_in) and label and any(map(is_number, cells)):
            stated = stated_in(label).otherwise(in_titles)
            places = partial(_long_places, grid, header, maturities_in, dates_in, column)
            curves.append(CurveColumn(grid, label, stated, places))
    return curves


def _long(grid: Grid) -> list[CurveColumn]:
    for header, row in enumerate(grid.rows[:_HEADER_ROWS]):
        columns = [column for column, cell in enumerate(row) if is_maturity_header(cell)]
        for column in sorted(columns, key=lambda column: MATURITY_WORDS.isdisjoint(words(row[column]))):
            firsts = [maturity_of(below[column], 1) for below in grid.rows[header + 1 : header + 3]]
            is_next = any(years is not None and years < _FIRST_CALENDAR_YEAR for years in firsts)
            if is_next and (curves := _curves_beside(grid, header, column)):
                return curves
    is_bare_pair = grid.width == 2 and maturity_of(grid.rows[0][0], 1) is not None
    return _curves_beside(grid, -1, 0) if is_bare_pair else []


def _eiopa_places(grid: Grid, header: int, maturities_in: int, column: int, dayfirst: bool | None) -> Places:
    stamps = (_EIOPA_DATE.search(text_of(row[column])) for row in grid.rows[:header])
    date = next((parse_date("/".join(stamp.groups()), True) for stamp in stamps if stamp), None)
    return [(date, years, row, column) for row, years in _maturities_down(grid, header, maturities_in).items()]


def _eiopa(grid: Grid) -> list[CurveColumn]:
    """A row of countries, a row of identifiers with the date, and rows of parameters from Coupon_freq on."""
    for header, row in enumerate(grid.rows[2:_HEADER_ROWS], 2):
        if "coupon freq" in (labels := [plain(cell) for cell in row[:5]]):
            maturities_in = labels.index("coupon freq")
            countries = list(enumerate(grid.rows[header - 2]))[maturities_in + 1 :]
            return [
                CurveColumn(grid, text_of(name), _EIOPA, partial(_eiopa_places, grid, header, maturities_in, column))
                for column, name in countries
                if name != ""
            ]
    return []


def curves_in(grid: Grid) -> list[CurveColumn]:
    """The curves that a grid offers, if any."""
    curves = _eiopa(grid) or _wide(grid) or _long(grid)
    labels = [curve.label for curve in curves]
    return [
        replace(curve, label=f"{curve.label} ({position})") if labels.count(curve.label) > 1 else curve
        for position, curve in enumerate(curves, 1)
    ]
