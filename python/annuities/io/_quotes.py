"""Files of dated market quotes, for the study of Wettstein, Munnell, Hou and Gok (2020)."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._frames.cells import EPOCH, NUMBER, SEX, Field, choice
from annuities._frames.errors import ReadError, excerpt, listed, located
from annuities.io._grid import Grid, Readable, SourceFile
from annuities.io._labels import plain, text_of
from annuities.io._life.facets import sex_of
from annuities.io._pointers import Pointers
from annuities.io._records import Records, find_header, rows_of_records

_REQUIRED, _OPTIONAL = ("date", "sex", "payout"), ("product", "baa", "source")
_NOTES = ("note", "remark", "comment")
#: The years in which a 65-year-old has a cohort in the bundled tables.
_FIRST_YEAR, _LAST_YEAR = 1965, 2160
#: A month's payout above this returns the premium of an immediate annuity within four years, so it is a year's.
_LARGEST_IMMEDIATE = 2_100
#: As a life table's labels may, quotes may give the sex in another language.
_SEX = replace(SEX, other_words=lambda cell: SEX.words.get(sex_of(cell, letters=True) or "", math.nan))
_FIELDS = {"date": Field("date", years_ahead=(20,)), "sex": _SEX, "payout": NUMBER, "baa": NUMBER}


def _is_header(grid: Grid, row: int) -> bool:
    return set(_REQUIRED) <= set(map(plain, grid.rows[row]))


def _columns(grid: Grid, header: int) -> dict[str, int]:
    """An unknown column, such as an age or a premium, may change what a quote means, so only notes are passed over."""
    columns: dict[str, int] = {}
    for at, name in enumerate(map(plain, grid.rows[header])):
        if name in columns:
            raise ReadError(f"{grid.name} has two columns headed {excerpt(name)}")
        if name in _REQUIRED + _OPTIONAL:
            columns[name] = at
        elif name and name.removesuffix("s") not in _NOTES:
            raise ReadError(f"{grid.name} has a column {excerpt(name)}, but may have {listed(_REQUIRED + _OPTIONAL)}")
    return columns


def _check(date: dt.date, product: str, payout: float, baa: float) -> None:
    if not _FIRST_YEAR <= date.year <= _LAST_YEAR:
        raise ValueError(f"date is {date}, but must be from {_FIRST_YEAR} to {_LAST_YEAR}")
    most = math.inf if product == "deferred" else _LARGEST_IMMEDIATE
    checks.number("payout", payout, least=100, most=most, hint="it is monthly, for 100,000 at 65")
    if not math.isnan(baa):
        checks.number("baa", baa, above=0, most=0.25, hint="write 0.06 or 6%")


def _quotes(records: Records, columns: dict[str, int], products: list[str]) -> pd.DataFrame:
    read = dict.fromkeys(_OPTIONAL, np.full(len(records.rows), np.nan))
    for name, field in (_FIELDS | {"product": choice(products)}).items():
        if name in columns:
            read[name] = records.read(columns[name], field, if_blank=f"has no {name}" * (name in _REQUIRED))
    kinds = np.nan_to_num(read["product"], nan=products.index("immediate"))
    return pd.DataFrame(
        {
            "date": [EPOCH + dt.timedelta(days) for days in read["date"].tolist()],
            "source": list(map(text_of, records.cells(columns["source"]).cells)) if "source" in columns else "",
            "sex": np.array(SEX.choices)[read["sex"].astype(int)],
            "product": np.array(products)[kinds.astype(int)],
            "payout": read["payout"],
            "baa": read["baa"],
        }
    )


def read_quotes(
    path: Readable, products: Collection[str], *, sheet: str | int | None = None, header_row: int | None = None
) -> pd.DataFrame:
    """A row for each quote. `product` is one of `products`, and `baa` is NaN where the file gives none."""
    pointers, file = Pointers(header_row), SourceFile(path)
    grid, header = find_header(file, sheet, pointers, _is_header, "quotes", f"columns headed {listed(_REQUIRED)}")
    columns, rows = _columns(grid, header), rows_of_records(grid, header)
    if not rows:
        raise ReadError(f"{grid.name} has a header, but no quotes")
    yields = [columns["baa"]] if "baa" in columns else []
    records = Records(grid, header, rows).informed([columns["payout"]], yields, dates=[columns["date"]])
    quotes = _quotes(records, columns, list(products))
    for record, quote in enumerate(quotes[["date", "product", "payout", "baa"]].itertuples(index=False)):
        with located(records.where(record)):
            _check(*quote)
    quotes.attrs["source"] = records.source(file, columns.values())
    return quotes
