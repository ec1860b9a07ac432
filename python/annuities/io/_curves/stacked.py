"""Curves with a row for each observation: a date, the code of a series, and a value."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from annuities._frames.errors import ReadError
from annuities._frames.numerals import Cell
from annuities.io._curves.labels import UNKNOWN, Convention, maturity_of
from annuities.io._curves.offers import Offer, Places, offer_of_series
from annuities.io._curves.series import Series, grouped, series_of
from annuities.io._dated_rows import date_column_in, dates_down
from annuities.io._grid import Grid
from annuities.io._labels import plain, text_of
from annuities.io._pointers import Pointers

_VALUE_HEADERS = ("obs value", "value", "rate", "yield")
_SAMPLE_ROWS = 20
_KEY_HEADERS = ("key", "series key", "series", "series id", "id", "bbk id", "code", "symbol")
# The Swiss National Bank's files of spot rates do not say how they are compounded.
_SWISS_SPOT_RATES = Convention("zero", UNKNOWN, "percent")
_SWISS_CUBES = ("rendoblid", "rendoblim", "rendeiduebd", "rendeiduebm")


def _swiss_series(dimensions: list[Cell]) -> Series | None:
    """The last dimension is the maturity, in Jahre. 10J0 is the Confederation's, and 10J1 is Germany's."""
    *others, term = map(text_of, dimensions)
    years = maturity_of(term.removesuffix("0"))
    return Series(" ".join(others), years, _SWISS_SPOT_RATES) if years else None


def _places(
    grid: Grid, header: int, dates_in: int, values_in: int, series: dict[int, Series], dayfirst: bool | None
) -> Places:
    dates = dates_down(grid, header, dates_in, dayfirst)
    grid.check_within_header(series, [header])
    if undated := [row for row in series if row not in dates]:
        raise ReadError(f"{grid.where(undated[0], dates_in)} has no date")
    return [(dates[row], each.years, row, values_in) for row, each in series.items()]


def _key(grid: Grid, header: int, values_in: int) -> tuple[int, Callable[[list[Cell]], Series | None]] | None:
    """The column that names each row's series, and how to read a row."""
    if plain(grid.rows[0][0]) == "cubeid" and plain(grid.rows[0][1]) in _SWISS_CUBES and values_in > 1:
        return values_in - 1, lambda row: _swiss_series(row[1:values_in])
    sample = grid.rows[header + 1 : header + 1 + _SAMPLE_ROWS]
    coded = (column for column in range(grid.width) if any(series_of(row[column]) for row in sample))
    named = (column for column, cell in enumerate(grid.rows[header]) if plain(cell) in _KEY_HEADERS)
    column = next(coded, next(named, None))
    return None if column is None else (column, lambda row: series_of(row[column]))


def _offers(grid: Grid, pointers: Pointers, header: int, values_in: int) -> list[Offer]:
    key = _key(grid, header, values_in)
    if key is None or not pointers.allows_maturities_in(grid, header, key[0]):
        return []
    keys_in, read = key
    dates_in = date_column_in(grid, header, pointers.date_column, {keys_in, values_in})
    if dates_in is None:
        return []
    series = {row: each for row in range(header + 1, len(grid.rows)) if (each := read(grid.rows[row]))}
    return [
        offer_of_series(
            grid,
            label,
            some,
            lambda row: text_of(grid.rows[row][keys_in]),
            partial(_places, grid, header, dates_in, values_in, some),
        )
        for label, some in grouped(series).items()
    ]


def by_observation(grid: Grid, pointers: Pointers) -> list[Offer]:
    for header in pointers.headers(grid) if grid.width > 2 else ():
        columns = [column for column, cell in enumerate(grid.rows[header]) if plain(cell) in _VALUE_HEADERS]
        if columns:
            return _offers(grid, pointers, header, columns[0]) if len(columns) == 1 else []
    return []
