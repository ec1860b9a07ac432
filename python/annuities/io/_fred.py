"""Series of rates as FRED publishes them, and the corporate curve that is built from one."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from annuities._base import checks
from annuities._base.kernel_calls import warn
from annuities._frames.as_of import date_serving, span
from annuities._frames.dates import is_date, parse_date
from annuities._frames.errors import ReadError, listed
from annuities._frames.numerals import is_number, shifted
from annuities.io._curve_labels import Convention
from annuities.io._curves import CurveHistory, rate_unit, read_curve_history
from annuities.io._dated_rows import dates_down, is_date_header
from annuities.io._grid import Grid, Readable, SourceFile
from annuities.io._labels import UNITS, matching, text_of, unit_of
from annuities.rates._curve import Curve

if TYPE_CHECKING:
    import pandas as pd

_HEADER_ROWS = 200
_SPREAD_MATURITY = 10
#: FRED's series that already have the ten-year Treasury yield taken off.
_SPREAD_SERIES = re.compile(r"[AB]AA10YM?|.*\bspread\b.*", re.IGNORECASE)
_BAA_SERIES = re.compile(r"[DW]?BAA(?:10YM?)?", re.IGNORECASE)
_SERIES_ID = re.compile(r"Series ID: +(\S+)")
#: A smaller spread means that the series is not a corporate yield.
_LEAST_SPREAD = 0.001


def _header(grid: Grid) -> tuple[int, int] | None:
    """The header's row, and the column of dates."""
    for row, cells in enumerate(grid.rows[:_HEADER_ROWS] if grid.width > 1 else []):
        for column, cell in enumerate(cells):
            below = (others[column] for others in grid.rows[row + 1 : row + 3])
            if is_date_header(cell) and any(is_date(date) or parse_date(date, serial=True) for date in below):
                return row, column
    return None


def _table(source: SourceFile, sheet: str | int | None) -> tuple[Grid, int, int]:
    return source.only_table(sheet, _header, "series", "a column headed 'date' and then one of values")


def _series_in(grid: Grid, header: int, dates_in: int) -> dict[int, str]:
    """Each series' name. FRED's text files head theirs VALUE, and name it in a line above."""
    labels = {at: text_of(cell) for at, cell in enumerate(grid.rows[header]) if at != dates_in and cell != ""}
    numeric = {at: label for at, label in labels.items() if any(is_number(cells[at]) for cells in grid.rows[header:])}
    labels = numeric or labels
    named = _SERIES_ID.search(" ".join(text_of(cell) for row in grid.rows[:header] for cell in row))
    return dict.fromkeys(labels, named[1]) if named and len(labels) == 1 else labels


def _observations(
    table: tuple[Grid, int, int], column: str | None, unit: str | None, dayfirst: bool | None
) -> tuple[str, dict[dt.date, float]]:
    """The series' name, and its values in order of date."""
    grid, header, dates_in = table
    labels = _series_in(*table)
    wanted = set(labels.values()) if column is None else matching(column, list(labels.values()))
    columns = [at for at, label in labels.items() if label in wanted]
    if len(columns) != 1:
        raise ReadError(f"{grid.name} has {len(labels)} series: pass column= with one of {listed(labels.values())}")
    dates = dates_down(grid, header, dates_in, dayfirst)
    grid.check_within_header(dates, [header])
    numbers = {row: number for row in dates if (number := grid.number(row, columns[0])) is not None}
    if not numbers:
        raise ReadError(f"{grid.name} has dates but no values")
    name = labels[columns[0]]
    unit = unit or rate_unit(grid.name, numbers.values(), Convention(unit=unit_of(name) or "percent"))
    values: dict[dt.date, float] = {}
    for row, number in numbers.items():
        value = shifted(number, UNITS.get(unit, 1))
        if unit != "level" and abs(value) > 1:
            raise ReadError(f"{grid.where(row, columns[0])} is {number:g}, which is no rate: pass unit='level'")
        if values.setdefault(dates[row], value) != value:
            raise ReadError(f"{grid.where(row, columns[0])} is a second, different value for {dates[row]}")
    return name, dict(sorted(values.items()))


def read_fred(
    path: Readable,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
) -> pd.Series[float]:
    """A series from FRED, or any table of dates and values, as decimals by date. Days without a value are left out.

    Rates are in percent, as FRED gives them, unless the header or `unit` says otherwise. Use `unit="level"` for other
    series, such as a price index.

    >>> from io import StringIO
    >>> read_fred(StringIO("DATE,DGS10\\n2018-07-03,2.83\\n2018-07-04,.")).to_dict()
    {Timestamp('2018-07-03 00:00:00'): 0.0283}
    """
    import pandas as pd

    checks.choice("unit", unit, (None, *UNITS, "level"))
    name, values = _observations(_table(SourceFile(path), sheet), column, unit, dayfirst)
    return pd.Series(list(values.values()), index=pd.DatetimeIndex(list(values), name="date"), name=name)


def _value_on(name: str, values: dict[dt.date, float], date: dt.date) -> float:
    """A monthly series is dated on the first of the month, and serves all of it."""
    dates = list(values)
    if all(day.day == 1 for day in dates):
        if date.replace(day=1) not in values:
            raise ReadError(f"date is {date}, but {name} has no value for that month: it covers {span(dates)}")
        return values[date.replace(day=1)]
    used = dates[date_serving(name, dates, date)]
    if used != date:
        warn(f"{name} has no value for {date}, so that of {used} is used")
    return values[used]


def _spread_over_ten_years(baa: float, curve: Curve, date: dt.date | None) -> float:
    treasury = curve.par_yield(_SPREAD_MATURITY)
    if baa - treasury < _LEAST_SPREAD:
        raise ReadError(f"the Baa yield is {baa:.2%}, but must be above the Treasury's {treasury:.2%} at ten years")
    return baa - treasury


def _spread_on(name: str, values: dict[dt.date, float], curve: Curve, date: dt.date | None) -> float:
    if date is None:
        raise ReadError(f"{curve.name} has no date by which to look up {name}: pass the Baa yield as a number")
    value = _value_on(name, values, date)
    return value if _SPREAD_SERIES.fullmatch(name) else _spread_over_ten_years(value, curve, date)


def with_baa_spread(history: CurveHistory, baa: Readable | float, dayfirst: bool | None) -> CurveHistory:
    """The curves of `read_corporate_curve`, for every date."""
    if isinstance(baa, int | float):
        return replace(history, spread=partial(_spread_over_ten_years, checks.single("baa", checks.rates("baa", baa))))
    table = _table(SourceFile(baa), None)
    names = list(_series_in(*table).values())
    baas = list(filter(_BAA_SERIES.fullmatch, names)) or names
    if len(baas) != 1:
        raise ReadError(f"{table[0].name} has the series {listed(names)}, but needs one Baa yield or spread")
    return replace(history, spread=partial(_spread_on, *_observations(table, baas[0], "percent", dayfirst)))


def read_corporate_curve(
    treasury: Readable, baa: Readable | float, date: str | dt.date | None = None, *, dayfirst: bool | None = None
) -> Curve:
    """The discount curve of Wettstein, Munnell, Hou and Gok (2020): Treasury rates plus the Baa spread at ten years.

    `treasury` is a file for `read_curve`. `baa` is FRED's monthly or daily Baa yield or spread, or the yield itself
    as a decimal. The Baa yield less the ten-year Treasury par yield is added to every annual forward rate.
    """
    return with_baa_spread(read_curve_history(treasury, dayfirst=dayfirst), baa, dayfirst).on(date)
