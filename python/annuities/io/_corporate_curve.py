"""The corporate curve: Treasury rates plus the spread of Baa bonds."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import replace
from functools import partial

from annuities._base import checks
from annuities._base.kernel_calls import warn
from annuities._base.source import with_step
from annuities._frames.as_of import date_serving, span
from annuities._frames.errors import ReadError, listed
from annuities.io._curves.history import CurveHistory
from annuities.io._curves.reading import curve_on, read_curve_history
from annuities.io._curves.series import without_vintage
from annuities.io._fred import NEEDS, dated_table
from annuities.io._grid import Readable, SourceFile
from annuities.io._pointers import Pointers
from annuities.rates._curve import Curve

_SPREAD_MATURITY = 10
#: FRED's series that already have the ten-year Treasury yield taken off.
_SPREAD_SERIES = re.compile(r"[AB]AA10YM?|.*\bspread\b.*", re.IGNORECASE)
_BAA_SERIES = re.compile(r"[DW]?BAA(?:10YM?)?", re.IGNORECASE)
#: The spread over the federal funds rate, and the changes and logarithms that FRED offers of any series.
_NO_YIELD = re.compile(r"[AB]AAFFM?|\w+_(?:CH[G1]|PC[H1A]|CC[HA]|LOG|NBD\d+)", re.IGNORECASE)
#: A smaller spread means that the series is not a corporate yield.
_LEAST_SPREAD = 0.001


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
    return value if _SPREAD_SERIES.fullmatch(without_vintage(name)[0]) else _spread_over_ten_years(value, curve, date)


def _baa_series(place: str, names: list[str]) -> str:
    """Of several vintages, the latest."""
    usable = [name for name in names if not _NO_YIELD.fullmatch(without_vintage(name)[0])]
    baas = [name for name in usable if _BAA_SERIES.fullmatch(without_vintage(name)[0])] or usable
    if len({without_vintage(name)[0] for name in baas}) != 1:
        raise ReadError(
            f"{place} has the series {listed(names)}, but needs one Baa yield, or its spread over ten-year Treasuries"
        )
    return max(baas, key=without_vintage)


def with_baa_spread(history: CurveHistory, baa: Readable | float, dayfirst: bool | None) -> CurveHistory:
    """The curves of `read_corporate_curve`, for every date."""
    if isinstance(baa, int | float):
        spread = partial(_spread_over_ten_years, checks.single("baa", checks.rates("baa", baa)))
        origin = f"a yield of {baa:.2%}"
    else:
        table = dated_table(SourceFile(baa), None, Pointers(), NEEDS)
        name, _, values = table.observations(
            _baa_series(table.grid.name, list(table.series().values())), "percent", dayfirst
        )
        spread, origin = partial(_spread_on, name, values), f"{name} in {table.grid.name}"
    return replace(history, spread=spread, source=with_step(history.source, f"Baa spread added, from {origin}"))


def read_corporate_curve(
    treasury: Readable,
    baa: Readable | float,
    date: str | dt.date | None = None,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    kind: str | None = None,
    compounding: str | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    header_row: int | None = None,
    maturity_column: str | int | None = None,
    date_column: str | int | None = None,
) -> Curve:
    """The discount curve of Wettstein, Munnell, Hou and Gok (2020): Treasury rates plus the Baa spread at ten years.

    The Baa yield less the ten-year Treasury par yield is added to every annual forward rate.

    Parameters
    ----------
    treasury : path or open file
        A file for `read_curve`.
    baa : path, open file or float
        FRED's monthly, weekly or daily Baa yield or spread, or the yield itself as a decimal.
    date : str or datetime.date, optional
        A date, or "latest".
    column, sheet, kind, compounding, unit, header_row, maturity_column, date_column : optional
        As in `read_curve`, for `treasury`.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, in both files.

    Returns
    -------
    Curve

    Examples
    --------
    >>> from io import StringIO
    >>> curve = read_corporate_curve(StringIO("Date,1 Yr,10 Yr\\n2019-07-01,1.9,2.0"), 0.043)
    >>> curve.source.conversions[-1]
    '+2.30% on each annual forward rate'
    """
    history = read_curve_history(
        treasury,
        column=column,
        sheet=sheet,
        kind=kind,
        compounding=compounding,
        unit=unit,
        dayfirst=dayfirst,
        header_row=header_row,
        maturity_column=maturity_column,
        date_column=date_column,
    )
    return curve_on(with_baa_spread(history, baa, dayfirst), date, dayfirst)
