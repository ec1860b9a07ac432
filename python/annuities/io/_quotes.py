"""Files of dated market quotes, for the study of Wettstein, Munnell, Hou and Gok (2020)."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Collection

import pandas as pd

from annuities._base import checks
from annuities._frames.dates import day_comes_first, parse_date
from annuities._frames.errors import ReadError, excerpt, listed, located
from annuities.io._grid import Grid, Readable, SourceFile
from annuities.io._labels import plain, text_of
from annuities.io._life.choosing import as_sex

_REQUIRED, _OPTIONAL = ("date", "sex", "payout"), ("product", "baa", "source")
#: The years in which a 65-year-old has a cohort in the bundled tables.
_FIRST_YEAR, _LAST_YEAR = 1965, 2160
#: A month's payout above this returns the premium of an immediate annuity within four years, so it is a year's.
_LARGEST_IMMEDIATE = 2_100


def _find(source: SourceFile) -> tuple[Grid, int]:
    for grid in map(source.grid, source.sheets()):
        for row, cells in enumerate(grid.rows):
            if set(_REQUIRED) <= set(map(plain, cells)):
                return grid, row
    raise ReadError(f"{source.name} holds no quotes: that needs columns headed {listed(_REQUIRED)}")


def _columns(grid: Grid, header: int) -> dict[str, int]:
    """An unknown column, such as an age or a premium, may change what a quote means, so none is passed over."""
    columns: dict[str, int] = {}
    for at, name in enumerate(map(plain, grid.rows[header])):
        if name in columns:
            raise ReadError(f"{grid.name} has two columns headed {excerpt(name)}")
        if name in _REQUIRED + _OPTIONAL:
            columns[name] = at
        elif name:
            raise ReadError(f"{grid.name} has a column {excerpt(name)}, but may have {listed(_REQUIRED + _OPTIONAL)}")
    return columns


def _dates(grid: Grid, rows: range, column: int) -> list[dt.date]:
    dayfirst = day_comes_first(grid.rows[row][column] for row in rows)
    if dayfirst is None:
        raise ReadError(f"{grid.name} does not show whether the day or the month comes first: write YYYY-MM-DD")
    dates = []
    for row in rows:
        date = parse_date(cell := grid.rows[row][column], dayfirst)
        if date is None or not _FIRST_YEAR <= date.year <= _LAST_YEAR:
            rule = f"a date, such as 2019-07-01, from {_FIRST_YEAR} to {_LAST_YEAR}"
            raise ReadError(f"{grid.where(row, column)} is {excerpt(cell)}, but must be {rule}")
        dates.append(date)
    return dates


def _quote(grid: Grid, row: int, columns: dict[str, int], products: Collection[str]) -> dict[str, object]:
    cells = dict.fromkeys(_OPTIONAL, "") | {name: text_of(grid.rows[row][at]) for name, at in columns.items()}
    payout = grid.number(row, columns["payout"], large=True)
    baa = grid.number(row, columns["baa"]) if "baa" in columns else None
    if payout is None:
        raise ValueError("payout is missing")
    product = checks.choice("product", plain(cells["product"]) or "immediate", tuple(products))
    most = math.inf if product == "deferred" else _LARGEST_IMMEDIATE
    return {
        "source": cells["source"],
        "sex": checks.choice("sex", as_sex(cells["sex"]), ("male", "female")),
        "product": product,
        "payout": checks.number("payout", payout, least=100, most=most, hint="it is monthly, for 100,000 at 65"),
        "baa": math.nan if baa is None else checks.number("baa", baa, above=0, most=0.25, hint="write 0.06 or 6%"),
    }


def read_quotes(path: Readable, products: Collection[str]) -> pd.DataFrame:
    """A row for each quote. `product` is one of `products`, and `baa` is NaN where the file gives none."""
    grid, header = _find(SourceFile(path))
    columns, rows = _columns(grid, header), range(header + 1, len(grid.rows))
    if not rows:
        raise ReadError(f"{grid.name} has a header, but no quotes")
    grid.check_within_header(rows, [header])
    quotes = []
    for row, date in zip(rows, _dates(grid, rows, columns["date"]), strict=True):
        with located(grid.where(row)):
            quotes.append({"date": date, **_quote(grid, row, columns, products)})
    return pd.DataFrame(quotes)
