"""Curves with dates down and maturities across."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import takewhile

from annuities._base.kernel_calls import warn
from annuities._frames.dates import is_date
from annuities._frames.errors import UNCALCULATED, ReadError, excerpt
from annuities._frames.numerals import is_number
from annuities.io._curves import labels
from annuities.io._curves.labels import CONTINUOUS_ZEROS, SEMIANNUAL_PAR, TREASURY_TENOR, Convention, maturity_of
from annuities.io._curves.offers import Offer, Places, offer_of_series, stated_above, titles
from annuities.io._curves.series import Series, grouped, series_of
from annuities.io._dated_rows import DESCRIPTION_ROWS, date_column_in, dates_down, holds_number
from annuities.io._grid import Grid
from annuities.io._labels import plain, text_of
from annuities.io._pointers import Pointers

_JAPANESE_MINISTRY = re.compile(r"(?:interest rate|国債金利情報)(?: ?\(.{0,30}\))? \((?:unit|単位) : %\)")


def _check_columns_left_out(grid: Grid, header: int, taken: Iterable[int], rows: Iterable[int]) -> None:
    for column in sorted(set(range(grid.width)) - set(taken)):
        cell = grid.rows[header][column]
        is_doubtful = cell == UNCALCULATED or (labels.names_a_maturity(plain(cell)) and not series_of(cell))
        if is_doubtful and any(holds_number(grid.rows[row][column]) for row in rows):
            if cell == UNCALCULATED:
                raise ReadError(f"{grid.where(header, column)} is {excerpt(cell)}, but must be a maturity")
            warn(f"{grid.where(header, column)} is left out, as {excerpt(cell)} is more than a maturity such as 10Y")


def _places(
    grid: Grid, header: int, dates_in: int, series: dict[int, Series], known: Iterable[int], dayfirst: bool | None
) -> Places:
    dates = dates_down(grid, header, dates_in, dayfirst)
    grid.check_within_header(dates, [header])
    _check_columns_left_out(grid, header, [dates_in, *known], dates)
    names = grid.rows[header]
    for row in (row for row in range(header + 1, max(dates, default=0)) if row not in dates):
        cells = grid.rows[row]
        if (
            cells[dates_in] == names[dates_in]
            and len(other := _maturities(grid, row)) > 1
            and other != _maturities(grid, header)
        ):
            raise ReadError(f"{grid.where(row)} starts a table with other maturities: pass header_row= to choose one")
    return [(date, each.years, row, column) for row, date in dates.items() for column, each in series.items()]


def _coded(grid: Grid, header: int) -> dict[int, Series]:
    """Under a publisher's codes, such as DGS10."""
    return {column: series for column, cell in enumerate(grid.rows[header]) if (series := series_of(cell))}


def _tenors(grid: Grid, header: int, is_named: bool = False) -> dict[int, float]:
    """A bare number counts if a word starts the row, or the user has named the row."""
    cells = {column: cell for column, cell in enumerate(grid.rows[header]) if cell != ""}
    corner = next(iter(cells.values()))
    is_headed = is_named or not (is_number(corner) or is_date(corner) or maturity_of(corner))
    per_year = labels.units_a_year("" if maturity_of(corner) else corner) if is_headed else None
    return {column: years for column, cell in cells.items() if (years := maturity_of(cell, per_year))}


def _maturities(grid: Grid, header: int) -> dict[int, float]:
    return {column: each.years for column, each in _coded(grid, header).items()} or _tenors(grid, header)


def _convention(grid: Grid, header: int, tenors: Iterable[int]) -> Convention:
    """What the titles say, or else the convention of the publisher who spells a header so."""
    row, stated = grid.rows[header], stated_above(grid, header)
    if next(plain(cell) for cell in row if cell != "") in ("years:", "months:"):  # the Bank of England
        return stated.otherwise(CONTINUOUS_ZEROS)
    is_treasury = all(TREASURY_TENOR.fullmatch(plain(row[column])) for column in tenors)
    is_japanese = header > 0 and _JAPANESE_MINISTRY.fullmatch(plain(" ".join(map(text_of, grid.rows[header - 1]))))
    return stated.otherwise(SEMIANNUAL_PAR) if (is_treasury or is_japanese) and stated.kind in (None, "par") else stated


def _plain(grid: Grid, header: int, is_named: bool) -> dict[int, Series]:
    """Under maturities such as `10 Yr`."""
    is_months_above_years = plain(grid.rows[header][0]) == "months:" and any(
        plain(row[0]) == "years:" for row in grid.rows[header : header + DESCRIPTION_ROWS]
    )
    tenors = _tenors(grid, header, is_named)
    if len(tenors) < 2 or is_months_above_years:
        return {}
    convention, is_short_end = _convention(grid, header, tenors), "short end" in plain(titles(grid, header))
    return {column: Series("", years, convention, is_short_end) for column, years in tenors.items()}


def _described(grid: Grid, header: int) -> dict[int, Series]:
    """Under phrases such as `Swap rate, 10 years`. Those that differ only in their maturity make a curve."""
    phrases = {column: found for column, cell in enumerate(grid.rows[header]) if (found := labels.split_maturity(cell))}
    above = stated_above(grid, header) if phrases else Convention()
    series = {}
    for column, (years, rest) in phrases.items():
        stated = labels.stated_in(rest).otherwise(above)
        # A phrase does not show whether a forward rate is instantaneous, or starts or ends at its maturity.
        series[column] = Series(rest, years, replace(stated, kind=None) if stated.kind == "forward" else stated)
    return series


def _first_offers(
    grid: Grid, pointers: Pointers, headers: Iterable[int], read: Callable[[Grid, int], dict[int, Series]], reach: int
) -> list[Offer]:
    for header in headers:
        series = read(grid, header)
        curves = grouped(series)
        dates_in = date_column_in(grid, header, pointers.date_column, set(series), reach) if curves else None
        if dates_in is not None and not is_date(grid.rows[header][dates_in]):
            names, known = list(map(text_of, grid.rows[header])), [at for some in curves.values() for at in some]
            return [
                offer_of_series(
                    grid, label, some, names.__getitem__, partial(_places, grid, header, dates_in, some, known)
                )
                for label, some in curves.items()
            ]
    return []


def under_codes(grid: Grid, pointers: Pointers) -> list[Offer]:
    """Codes say most, so they count even if they stand among the descriptions below the header that a user names."""
    headers = pointers.headers(grid)
    if pointers.header_row is not None:
        below = range(headers[0], min(headers[0] + DESCRIPTION_ROWS, len(grid.rows)))
        headers = range(
            headers[0], headers[0] + len(list(takewhile(lambda row: not is_date(grid.rows[row][0]), below)))
        )
    return _first_offers(grid, pointers, headers, _coded, DESCRIPTION_ROWS)


def under_maturities(grid: Grid, pointers: Pointers) -> list[Offer]:
    is_named = pointers.header_row is not None
    read = partial(_plain, is_named=is_named)
    return _first_offers(grid, pointers, pointers.headers(grid), read, DESCRIPTION_ROWS if is_named else 5)


def under_phrases(grid: Grid, pointers: Pointers) -> list[Offer]:
    return _first_offers(grid, pointers, pointers.headers(grid), _described, DESCRIPTION_ROWS)


def missing_dates(grid: Grid, headers: range) -> str:
    """Why a row of maturities makes no curve, if that is for want of dates."""
    for header in headers:
        row = grid.rows[header]
        is_header = sum(bool(series_of(cell) or maturity_of(cell)) for cell in row) > 1
        if is_header and date_column_in(grid, header, None, reach=DESCRIPTION_ROWS) is None:
            return f"{grid.where(header)} has maturities, but no dates stand below it: if some do, pass date_column="
    return ""
