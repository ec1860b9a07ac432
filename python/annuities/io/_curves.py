"""Yield curves from files."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from annuities._base import checks
from annuities._base.kernel_calls import warn
from annuities._base.source import Source
from annuities._frames.as_of import as_date, date_serving, span
from annuities._frames.errors import ReadError, listed, located
from annuities._frames.numerals import Scaled, shifted
from annuities.io._curve_labels import Convention
from annuities.io._curve_layouts import CurveColumn, curves_in
from annuities.io._grid import Readable, SourceFile
from annuities.io._labels import UNITS, matching
from annuities.rates._curve import COMPOUNDINGS, Curve

KINDS = ("zero", "par", "forward", "discount")
_COUPONS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
# Unlabelled rates up to this are decimals. From here to 1 they may as well be percent, as Japan's long were.
_LARGEST_PLAIN_DECIMAL = 0.15
# Above this they may as well be prices or basis points.
_LARGEST_PLAIN_PERCENT = 50

Quotes = dict[dt.date | None, dict[float, float]]


@dataclass(frozen=True)
class CurveHistory:
    """A curve file, parsed once. `on` gives the curve of a date."""

    name: str
    kind: str
    compounding: str
    #: Each date's rates by maturity. An undated file has the one key None.
    _quotes: Quotes = field(repr=False, hash=False)
    #: The dates that have rates, in order.
    dates: tuple[dt.date, ...] = field(repr=False)
    #: What to add to the curve of a date, if anything.
    spread: Callable[[Curve, dt.date | None], float] | None = field(default=None, repr=False)
    #: What was read. The source of each curve adds its date.
    source: Source | None = field(default=None, repr=False, compare=False, kw_only=True)
    _curves: dict[dt.date | None, Curve] = field(default_factory=dict, init=False, repr=False, compare=False)

    def date_used(self, date: object = None) -> dt.date | None:
        """The file's date that serves for `date`: itself, the last in the week before, or its month. Never warns."""
        if isinstance(date, str) and date.strip().lower() == "latest":
            return self.dates[-1] if self.dates else None
        if date is None:
            if len(self.dates) > 1:
                raise ReadError(
                    f"{self.name} has curves for {len(self.dates):,} dates, {span(self.dates)}: "
                    "pass date= with one of them, or date='latest'"
                )
            return self.dates[0] if self.dates else None
        wanted = as_date(date)
        return self.dates[date_serving(self.name, self.dates, wanted)] if self.dates else None

    def on(self, date: object = None) -> Curve:
        """The curve of a date, with a warning if an earlier one stands in. `on(date_used(date))` gives none."""
        used = self.date_used(date)
        if used and date is not None and str(date).strip().lower() != "latest" and as_date(date) != used:
            warn(f"{self.name} has no rates for {as_date(date)}, so those of {used} are used")
        if used not in self._curves:
            name = f"{self.name}, {used}" if used else self.name
            with located(name):
                curve = self._curve(self._quotes[used]).replace(name=name)._with_source(self._source_on(used))
                self._curves[used] = curve.with_spread(self.spread(curve, used)) if self.spread else curve
        return self._curves[used]

    def _source_on(self, date: dt.date | None) -> Source | None:
        if self.source is None or date is None:
            return self.source
        return replace(self.source, conversions=(f"rates of {date}", *self.source.conversions))

    def _curve(self, quotes: dict[float, float]) -> Curve:
        maturities, values = zip(*sorted(quotes.items()), strict=True)
        if self.kind == "discount":
            return Curve.from_discount(maturities, values)
        if self.kind == "par":
            coupons = _COUPONS_A_YEAR[checks.choice("compounding", self.compounding, tuple(_COUPONS_A_YEAR))]
            return Curve.from_par(maturities, values, coupons)
        return (Curve.from_zero if self.kind == "zero" else Curve.from_forward)(maturities, values, self.compounding)


def _chosen(source: SourceFile, sheet: str | int | None, column: str | None) -> CurveColumn:
    found = [curve for name in source.sheets(sheet) for curve in curves_in(source.grid(name))]
    if not found:
        raise ReadError(
            f"{source.name} holds no yield curve: that needs a column headed 'maturity' beside the rates, or dates "
            "down and maturities such as '10 Yr' across. For one series of rates, use read_fred"
        )
    curves = [curve for curve in found if curve.convention.kind != "instantaneous"]
    if not curves:
        raise ReadError(f"{found[0].grid.name} holds instantaneous forward rates: read the spot curve instead")
    curves = [curve for curve in curves if not curve.is_short_end] or curves
    if column is not None:
        labels = [curve.label for curve in curves]
        wanted = matching(column, labels)
        if not wanted:
            held = f"has only {listed(labels)}" if any(labels) else "has one curve, whose columns are maturities"
            raise ReadError(f"column is {column!r}, but {source.name} {held}")
        curves = [curve for curve in curves if curve.label in wanted]
    if len(curves) > 1:
        choices = {"sheet": {c.grid.sheet: None for c in curves}, "column": {c.label: None for c in curves}}
        asked = [f"{argument}= with one of {listed(names)}" for argument, names in choices.items() if len(names) > 1]
        raise ReadError(f"{source.name} holds several curves: pass {'; and '.join(asked)}")
    return curves[0]


def _quotes(curve: CurveColumn, dayfirst: bool | None) -> Quotes:
    quotes: Quotes = {}
    for date, years, row, column in curve.places(dayfirst):
        value = curve.grid.number(row, column)
        if value is not None and years != 0 and quotes.setdefault(date, {}).setdefault(years, value) != value:
            when = f" on {date}" if date else ""
            raise ReadError(f"{curve.grid.where(row, column)} is a second, different rate for {years:g} years{when}")
    if not quotes:
        raise ReadError(f"{curve.grid.name} has maturities but no rates")
    return quotes


def rate_unit(name: str, rates: Iterable[float], stated: Convention) -> str:
    """The unit of the numbers that carry no percent sign."""
    bare = [rate for rate in rates if not isinstance(rate, Scaled)]
    largest = max(map(abs, bare), default=0)
    if stated.kind == "discount" or not largest:
        return stated.unit or ("decimal" if bare else "percent")
    looks_decimal = largest <= _LARGEST_PLAIN_DECIMAL
    is_contradicted = stated.unit == "percent" and looks_decimal and any(round(rate, 3) != rate for rate in bare)
    if stated.unit and not is_contradicted:
        return stated.unit
    looks_percent = 1 < largest <= _LARGEST_PLAIN_PERCENT and 2 * sum(abs(rate) > 0.1 for rate in bare) > len(bare)
    if not stated.unit and (looks_decimal or looks_percent):
        return "decimal" if looks_decimal else "percent"
    raise ReadError(
        f"{name} does not show whether its rates, which reach {largest:g}, are decimals or percent: "
        "pass unit='decimal', 'percent' or 'basis_points'" + ", or kind='discount' for prices" * (not stated.unit)
    )


def _conversion(kind: str, compounding: str) -> str:
    if kind == "par":
        return f"par yields with {compounding} coupons bootstrapped"
    return "discount factors" if kind == "discount" else f"{kind} rates with {compounding} compounding"


def read_curve_history(
    path: Readable,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    kind: str | None = None,
    compounding: str | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
) -> CurveHistory:
    """Every date of a curve file. The arguments are those of `read_curve`."""
    checks.choice("kind", kind, (None, *KINDS))
    checks.choice("compounding", compounding, (None, *COMPOUNDINGS))
    checks.choice("unit", unit, (None, *UNITS))
    file = SourceFile(path)
    curve = _chosen(file, sheet, column)
    name = ", ".join(filter(None, [curve.grid.name, curve.label]))
    stated = curve.convention if kind in (None, curve.convention.kind) else Convention(kind, unit=curve.convention.unit)
    if stated.kind is None:
        raise ReadError(f"{name} does not say what its rates are: pass kind= with one of {listed(KINDS)}")
    quotes = _quotes(curve, None if dayfirst is None else checks.flag("dayfirst", dayfirst))
    numbers = [rate for rates in quotes.values() for rate in rates.values()]
    unit = unit or rate_unit(name, numbers, stated)
    for rates in quotes.values():
        rates.update({years: shifted(rate, UNITS[unit]) for years, rate in rates.items()})
    compounding = compounding or stated.compounding or ("semiannual" if stated.kind == "par" else "annual")
    source = Source(file.name, curve.grid.sheet, curve.label, unit, (_conversion(stated.kind, compounding),))
    return CurveHistory(name, stated.kind, compounding, quotes, tuple(sorted(filter(None, quotes))), source=source)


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
) -> Curve:
    """The yield curve of one `date` (or "latest") from a text file or workbook.

    Files of the US Treasury, the Federal Reserve, FRED, the Bank of England and EIOPA are read with their
    publishers' conventions. A plain table of maturity and rate holds annual zero rates unless its labels say
    otherwise. A date without rates takes the last in the week before, with a warning.

    The other arguments are needed only where an error asks for them, or to overrule the file: `column` and `sheet`
    choose among curves; `kind` is "zero", "par", "forward" or "discount"; `compounding` is as in `Curve.from_zero`;
    `unit` is "decimal", "percent" or "basis_points"; `dayfirst` says how to read 01/02/2024.

    >>> from io import StringIO
    >>> round(read_curve(StringIO("maturity;rate\\n1;2,5%\\n10;4%")).zero_rate(10), 6)
    0.04
    """
    history = read_curve_history(
        path, column=column, sheet=sheet, kind=kind, compounding=compounding, unit=unit, dayfirst=dayfirst
    )
    return history.on(as_date(date, dayfirst) if dayfirst is not None and date not in (None, "latest") else date)
