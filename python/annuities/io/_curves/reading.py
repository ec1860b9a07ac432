"""The readers of yield curves."""

from __future__ import annotations

import datetime as dt

from annuities._base import checks
from annuities._base.kernel_calls import warn
from annuities._base.source import Source
from annuities._frames.as_of import as_date
from annuities._frames.errors import ReadError, listed
from annuities._frames.numerals import shifted
from annuities.io._curves.choosing import chosen
from annuities.io._curves.history import CurveHistory, Quotes
from annuities.io._curves.labels import UNKNOWN, Convention
from annuities.io._curves.offers import Offer
from annuities.io._curves.units import rate_unit
from annuities.io._grid import Readable, SourceFile
from annuities.io._labels import UNITS
from annuities.io._pointers import Pointers
from annuities.rates._curve import COMPOUNDINGS, Curve

KINDS = ("zero", "par", "forward", "discount")
#: Supervisors extend their curves to 150 years.
_LONGEST_LIKELY_MATURITY = 200


def _quotes(offer: Offer, dayfirst: bool | None) -> Quotes:
    quotes: Quotes = {}
    for date, years, row, column in offer.places(dayfirst):
        value = offer.grid.number(row, column)
        if value is not None and years != 0 and quotes.setdefault(date, {}).setdefault(years, value) != value:
            when = f" on {date}" if date else ""
            raise ReadError(
                f"{offer.grid.where(row, column)} is a second, different rate for {years:g} years{when}: if one table "
                "stands above another, pass header_row=" + "; if a column holds dates, pass date_column=" * (not date)
            )
    if not quotes:
        raise ReadError(f"{offer.grid.name} has maturities but no rates")
    return quotes


def _warn_if_not_years(name: str, maturities: set[float]) -> None:
    are_months = {24, 36} <= maturities and all(count % 3 == 0 for count in maturities if count > 12)
    if are_months or max(maturities) > _LONGEST_LIKELY_MATURITY:
        warn(f"{name} has maturities up to {max(maturities):g}, read as years: write months as 6M, or days as 30D")


def _convention(
    name: str, stated: Convention, kind: str | None, compounding: str | None
) -> tuple[Convention, str, str]:
    """What the file says as far as the user has not overruled it, and the kind and compounding that follow."""
    if kind not in (None, stated.kind):
        stated = Convention(kind, unit=stated.unit, is_real=stated.is_real)
    if stated.kind is None:
        raise ReadError(f"{name} does not say what its rates are: pass kind= with one of {listed(KINDS)}")
    compounding = compounding or stated.compounding or ("semiannual" if stated.kind == "par" else "annual")
    if compounding == UNKNOWN:
        raise ReadError(
            f"{name} does not say how its rates compound: pass compounding= with one of {listed(COMPOUNDINGS)}"
        )
    return stated, stated.kind, compounding


def _conversion(kind: str, compounding: str, is_real: bool) -> str:
    rates = {"par": f"par yields with {compounding} coupons, bootstrapped", "discount": "discount factors"}
    return "real " * is_real + rates.get(kind, f"{kind} rates with {compounding} compounding")


def says_real(source: Source | None) -> bool:
    """Whether a curve's file showed its rates to be real."""
    return source is not None and any(step.startswith("real ") for step in source.conversions)


def curve_on(history: CurveHistory, date: str | dt.date | None, dayfirst: bool | None) -> Curve:
    """`dayfirst` holds for the date that is asked for, as for those in the file."""
    return history.on(as_date(date, dayfirst) if dayfirst is not None and date not in (None, "latest") else date)


def read_curve_history(
    path: Readable,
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
) -> CurveHistory:
    """Every date of a curve file, parsed once.

    Parameters
    ----------
    path : path or open file
        A text file, a workbook, or the US Treasury's XML.
    column, sheet, kind, compounding, unit, dayfirst, header_row, maturity_column, date_column : optional
        As in `read_curve`.

    Returns
    -------
    CurveHistory

    Examples
    --------
    >>> from io import StringIO
    >>> history = read_curve_history(StringIO("Date,1 Yr,10 Yr\\n2024-06-24,5.1,4.3\\n2024-06-25,5.1,4.2"))
    >>> len(history.dates), round(history.on("latest").par_yield(10), 6)
    (2, 0.042)
    >>> print(history.source)
    the file, column '1 Yr to 10 Yr', unit percent; par yields with semiannual coupons, bootstrapped
    """
    checks.choice("kind", kind, (None, *KINDS))
    checks.choice("compounding", compounding, (None, *COMPOUNDINGS))
    checks.choice("unit", unit, (None, *UNITS))
    pointers, file = Pointers(header_row, maturity_column, date_column), SourceFile(path)
    offer = chosen(file, sheet, column, pointers)
    name = ", ".join(filter(None, [offer.grid.name, "" if offer.span and column is None else offer.label]))
    stated, kind, compounding = _convention(name, offer.convention, kind, compounding)
    quotes = _quotes(offer, None if dayfirst is None else checks.flag("dayfirst", dayfirst))
    _warn_if_not_years(name, set().union(*quotes.values()))
    unit = unit or rate_unit(name, (rate for rates in quotes.values() for rate in rates.values()), stated)
    for rates in quotes.values():
        rates.update({years: shifted(rate, UNITS[unit]) for years, rate in rates.items()})
    conversions = (_conversion(kind, compounding, stated.is_real),)
    source = Source(file.name, offer.grid.sheet, offer.span or offer.label, unit, conversions)
    return CurveHistory(name, kind, compounding, quotes, tuple(sorted(filter(None, quotes))), source=source)


def read_curve(
    path: Readable,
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
    """The yield curve of one date, from a file.

    Files of the US Treasury, FRED, EIOPA and the central banks that the manual lists are read with their publishers'
    conventions. A plain table of maturity and rate holds annual zero rates unless its labels say otherwise. The
    keyword arguments are needed only where an error asks for them, or to overrule the file.

    Parameters
    ----------
    path : path or open file
        A text file, a workbook, or the US Treasury's XML.
    date : str or datetime.date, optional
        A date, or "latest". A date without rates takes the last in the week before, with a warning.
    column : str, optional
        The label of the curve, such as a country or "real". An exact match wins over partial ones.
    sheet : str or int, optional
        The sheet of a workbook, by name or counted from 1.
    kind : {"zero", "par", "forward", "discount"}, optional
        What the numbers are.
    compounding : str, optional
        As in `Curve.from_zero`. For par yields it is how often coupons are paid.
    unit : {"decimal", "percent", "basis_points"}, optional
        The unit of the numbers that carry no percent sign.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    header_row : int, optional
        The line or row that holds the header, counted from 1.
    maturity_column, date_column : str or int, optional
        The column down which the maturities, or the dates, run: its label, or its position counted from 1.

    Returns
    -------
    Curve
        Its `source` says what was read, and how it was converted.

    Examples
    --------
    >>> from io import StringIO
    >>> curve = read_curve(StringIO("maturity;rate\\n1;2,5%\\n10;4%"))
    >>> round(curve.zero_rate(10), 6)
    0.04
    >>> print(curve.source)
    the file, column 'rate', unit percent; zero rates with annual compounding
    """
    history = read_curve_history(
        path,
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
    return curve_on(history, date, dayfirst)
