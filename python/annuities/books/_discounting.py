"""Each row's interest rates: nominal, real or assumed, to match its indexation."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from annuities._base.checks import Array
from annuities.books._cells import EPOCH
from annuities.books._fields import BOOK_INDEXATIONS
from annuities.books._people import Terms
from annuities.books._problems import Problems, Rows, grouped
from annuities.rates._curve import Curve

#: For a date, the date of the rates that apply, and those rates.
Lookup: TypeAlias = Callable[[dt.date], tuple[dt.date, Curve]]

NOMINAL, VARIABLE = BOOK_INDEXATIONS.index("nominal"), BOOK_INDEXATIONS.index("variable")
LONG_MATURITY = 10.0


@dataclass(frozen=True)
class Rates:
    """For each row a `flat` rate, or else a place in `curves`, or neither. `day` dates a curve that was looked up."""

    curves: list[Curve]
    curve: Rows
    flat: Array
    day: Array

    @property
    def known(self) -> Any:
        return (self.curve >= 0) | ~np.isnan(self.flat)

    def assign(self, rows: Rows, curve: Curve, day: float = np.nan) -> None:
        self.curve[rows], self.day[rows] = len(self.curves), day
        self.curves.append(curve)

    def level(self) -> Array:
        """One rate for each row: a curve's is its ten-year zero rate."""
        long_rates = np.array([*(curve.zero_rate(LONG_MATURITY) for curve in self.curves), np.nan])
        return np.where(self.curve >= 0, long_rates[self.curve], self.flat)


def given_rates(name: str, terms: Terms, source: Curve | Lookup | None, needed: Any, problems: Problems) -> Rates:
    """The rows' own flat rates, and `source` for the `needed` rows that have none."""
    flat, date = terms[name].copy(), terms["date"]
    rates = Rates([], np.full(len(flat), -1), flat, np.full(len(flat), np.nan))
    wanting = needed & np.isnan(flat)
    if isinstance(source, Curve):
        rates.assign(np.flatnonzero(wanting), source)
    elif source is not None:
        problems.require(~(wanting & np.isnan(date)), "date", f"date is missing, but {name} depends on it")
        for rows in grouped(np.flatnonzero(wanting & ~problems.bad), date):
            try:
                day, curve = source(EPOCH + dt.timedelta(date[rows[0]]))
            except ValueError as error:
                problems.add(rows, "date", str(error))
            else:
                rates.assign(rows, curve, (day - EPOCH).days)
    return rates


def _derive(wanted: Rates, other: Rates, growth: Array, needed: Any) -> None:
    """Fill gaps in `wanted` with the `other` rates, compounded with a yearly `growth`."""
    gaps = needed & ~wanted.known & ~np.isnan(growth)
    wanted.flat[gaps] = (1 + other.flat[gaps]) * growth[gaps] - 1
    for rows in grouped(np.flatnonzero(gaps & (other.curve >= 0)), other.curve, growth, other.day):
        curve = other.curves[other.curve[rows[0]]]
        shifted = Curve(curve.maturities, curve.log_discounts - curve.maturities * np.log(growth[rows[0]]))
        wanted.assign(rows, shifted, other.day[rows[0]])


def nominal_and_real(
    terms: Terms, sources: Mapping[str, Curve | Lookup], both: bool, problems: Problems
) -> tuple[Rates, Rates]:
    """The rates that each row needs, or `both`. With `inflation`, either follows from the other."""
    is_nominal = terms["indexation"] == NOMINAL
    needs_nominal, needs_real = both | is_nominal, both | ~(is_nominal | (terms["indexation"] == VARIABLE))

    def is_offered(name: str) -> Any:
        return ~np.isnan(terms[name]) | (name in sources)

    lends_nominal, lends_real = needs_real & ~is_offered("real_rate"), needs_nominal & ~is_offered("rate")
    nominal = given_rates("rate", terms, sources.get("rate"), needs_nominal | lends_nominal, problems)
    real = given_rates("real_rate", terms, sources.get("real_rate"), needs_real | lends_real, problems)
    _derive(nominal, real, 1 + terms["inflation"], needs_nominal)
    _derive(real, nominal, 1 / (1 + terms["inflation"]), needs_real)
    return nominal, real


def _add_spreads(rates: Rates, spread: Array, problems: Problems) -> None:
    rates.flat[:] += spread
    problems.require(~((rates.flat <= -1) | (rates.flat > 1)), "", "the row's rates add up to over 100% either way")
    for rows in grouped(np.flatnonzero((spread != 0) & (rates.curve >= 0)), rates.curve, spread):
        try:
            rates.assign(rows, rates.curves[rates.curve[rows[0]]].with_spread(spread[rows[0]]), rates.day[rows[0]])
        except ValueError as error:
            problems.add(rows, "spread", str(error))


def matching(terms: Terms, nominal: Rates, real: Rates, problems: Problems) -> Rates:
    """The rates at which each row's contract is valued."""
    is_nominal, is_variable = terms["indexation"] == NOMINAL, terms["indexation"] == VARIABLE
    problems.require(~is_nominal | nominal.known, "rate", "rate is missing: give it, or real_rate and inflation")
    advice = "a real annuity needs real_rate, or rate and inflation"
    problems.require(is_nominal | is_variable | real.known, "real_rate", f"real_rate is missing: {advice}")

    def chosen(if_nominal: Any, if_variable: Any, if_real: Any) -> Any:
        return np.select([is_nominal, is_variable], [if_nominal, if_variable], if_real)

    rates = Rates(
        nominal.curves + real.curves,
        chosen(nominal.curve, -1, np.where(real.curve >= 0, real.curve + len(nominal.curves), -1)),
        chosen(nominal.flat, terms["air"], real.flat),
        chosen(nominal.day, np.nan, real.day),
    )
    _add_spreads(rates, np.where(is_variable, 0.0, terms["spread"]), problems)
    return rates


def iso_dates(days: Array) -> Any:
    codes, distinct = pd.factorize(days)
    return np.array([*(str(EPOCH + dt.timedelta(day)) for day in distinct), None], dtype=object)[codes]
