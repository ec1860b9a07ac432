"""The curves of a file, date by date."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from annuities._base import checks
from annuities._base.kernel_calls import warn
from annuities._base.source import Source
from annuities._frames.as_of import as_date, date_serving, span
from annuities._frames.errors import ReadError, located
from annuities.rates._curve import Curve

_COUPONS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}

Quotes = dict[dt.date | None, dict[float, float]]


@dataclass(frozen=True)
class CurveHistory:
    """A curve file, parsed once by `read_curve_history`. `on` gives the curve of a date.

    Attributes
    ----------
    name : str
        How messages speak of the file.
    kind, compounding : str
        What the file's rates were taken to be.
    dates : tuple of datetime.date
        The dates that have rates, in order. An undated file has none.
    source : Source
        What was read. The source of each curve adds its date.
    """

    name: str
    kind: str
    compounding: str
    #: Each date's rates by maturity. An undated file has the one key None.
    _quotes: Quotes = field(repr=False, hash=False)
    dates: tuple[dt.date, ...] = field(repr=False)
    #: What to add to the curve of a date, if anything.
    spread: Callable[[Curve, dt.date | None], float] | None = field(default=None, repr=False)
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
