"""Curves with maturities down, and curves or dates across."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import accumulate

from annuities._frames.dates import is_date, parse_date
from annuities._frames.errors import ReadError, excerpt
from annuities._frames.numerals import Cell
from annuities.io._curves.labels import (
    MATURITY_WORDS,
    TREASURY_TENOR,
    Convention,
    is_maturity_header,
    maturity_of,
    stated_in,
    units_a_year,
)
from annuities.io._curves.offers import Offer, Places, stated_above
from annuities.io._dated_rows import date_column_in, dates_down, holds_number, order_of_dates
from annuities.io._grid import Grid
from annuities.io._labels import looks_numeric, plain, text_of, words
from annuities.io._pointers import Pointers

_FIRST_CALENDAR_YEAR = 1600
_EIOPA = Convention("zero", "annual", "decimal")
_EIOPA_DATE = re.compile(r"_(\d\d?)_(\d\d?)_(\d{4})_")


def _maturities_down(grid: Grid, header: int, column: int) -> dict[int, float]:
    per_year = units_a_year(grid.rows[header][column]) if header >= 0 else 1
    found = {row: maturity_of(grid.rows[row][column], per_year) for row in range(header + 1, len(grid.rows))}
    return {row: years for row, years in found.items() if years is not None}


def _long_places(
    grid: Grid, header: int, maturities_in: int, dates_in: int | None, column: int, dayfirst: bool | None
) -> Places:
    maturities = _maturities_down(grid, header, maturities_in)
    last = max(maturities, default=0)
    for row in range(header + 1, len(grid.rows)):
        cell = grid.rows[row][maturities_in]
        is_another_header = header >= 0 and cell == grid.rows[header][maturities_in] != "" and row < last
        if is_another_header and grid.rows[row][column] != grid.rows[header][column]:
            raise ReadError(f"{grid.where(row)} starts another table: pass header_row= to choose one")
        is_spoilt = row < last or looks_numeric(cell)
        if row not in maturities and is_spoilt and holds_number(grid.rows[row][column]):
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


def _curves_beside(grid: Grid, pointers: Pointers, header: int, maturities_in: int) -> list[Offer]:
    """`header` is -1 if there is none."""
    rows = list(_maturities_down(grid, header, maturities_in))[:200]
    has_dates = header >= 0 or pointers != Pointers()
    dates_in = date_column_in(grid, header, pointers.date_column, {maturities_in}) if has_dates else None
    if dates_in is None and pointers.date_column is not None:
        return []
    tenors = [plain(grid.rows[row][maturities_in]) for row in rows]
    is_treasury = all(map(TREASURY_TENOR.fullmatch, tenors)) and {"mo", "yr"} <= {tenor[-2:] for tenor in tenors}
    in_titles = stated_above(grid, max(header, 0)).otherwise(Convention("par" if is_treasury else "zero"))
    if header >= 0 and (dates := _dates_across(grid, header, maturities_in)):
        return [Offer(grid, "", in_titles, partial(_places_by_date, grid, header, maturities_in, dates))]
    offers = []
    for column in range(grid.width):
        label = text_of(grid.rows[header][column]) if header >= 0 else f"column {column + 1}"
        if column not in (maturities_in, dates_in) and label and any(holds_number(grid.rows[r][column]) for r in rows):
            places = partial(_long_places, grid, header, maturities_in, dates_in, column)
            offers.append(Offer(grid, label, stated_in(label).otherwise(in_titles), places, header=max(header, 0)))
    return offers


def _is_maturity(cell: Cell) -> bool:
    years = maturity_of(cell, 1)
    return years is not None and years < _FIRST_CALENDAR_YEAR


def _maturity_columns(grid: Grid, pointers: Pointers, header: int) -> list[int]:
    """Those that may hold the maturities under this header, the likeliest first."""
    row, below = grid.rows[header], grid.rows[header + 1 : header + 3]
    if pointers.maturity_column is None:
        columns = [column for column, cell in enumerate(row) if is_maturity_header(cell)]
        columns.sort(key=lambda column: MATURITY_WORDS.isdisjoint(words(row[column])))
    else:
        named = grid.column_index(header, pointers.maturity_column)
        columns = [] if named is None or (pointers.header_row is None and _is_maturity(row[named])) else [named]
        if pointers.header_row is None and pointers.is_by_position:  # then a title would pass for the header
            below = below[:1]
    return [column for column in columns if any(_is_maturity(cells[column]) for cells in below)]


def beside_maturities(grid: Grid, pointers: Pointers) -> list[Offer]:
    first = grid.column_index(0, pointers.maturity_column or 1) if grid.rows else None
    may_lack_header = pointers.header_row is None and first is not None and _is_maturity(grid.rows[0][first])
    if first is not None and may_lack_header and pointers.is_by_position:
        return _curves_beside(grid, pointers, -1, first)
    for header in pointers.headers(grid):
        for column in _maturity_columns(grid, pointers, header):
            if offers := _curves_beside(grid, pointers, header, column):
                return offers
    is_bare_pair = may_lack_header and grid.width == 2 and pointers == Pointers()
    return _curves_beside(grid, pointers, -1, 0) if is_bare_pair else []


def _eiopa_places(grid: Grid, header: int, maturities_in: int, column: int, dayfirst: bool | None) -> Places:
    stamps = (_EIOPA_DATE.search(text_of(row[column])) for row in grid.rows[:header])
    date = next((parse_date("/".join(stamp.groups()), True) for stamp in stamps if stamp), None)
    return [(date, years, row, column) for row, years in _maturities_down(grid, header, maturities_in).items()]


def eiopa(grid: Grid, pointers: Pointers) -> list[Offer]:
    """A row of countries, a row of identifiers with the date, and rows of parameters from Coupon_freq on."""
    for header in (header for header in pointers.headers(grid) if header + 2 < len(grid.rows)):
        if "coupon freq" in (labels := [plain(cell) for cell in grid.rows[header + 2][:5]]):
            maturities_in = labels.index("coupon freq")
            if pointers.date_column is not None or not pointers.allows_maturities_in(grid, header, maturities_in):
                break
            places = partial(_eiopa_places, grid, header + 2, maturities_in)
            countries = list(enumerate(grid.rows[header]))[maturities_in + 1 :]
            return [Offer(grid, text_of(name), _EIOPA, partial(places, at)) for at, name in countries if name != ""]
    return []
