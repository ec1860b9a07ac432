"""Interest rates that depend on the date of a quote, from a file, a mapping or a function."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol, runtime_checkable

from annuities._base.checks import series_index
from annuities._frames.as_of import as_date, date_serving
from annuities._frames.numerals import is_number
from annuities.books._discounting import Lookup
from annuities.rates._curve import Curve, as_curve


@runtime_checkable
class CurveHistory(Protocol):
    """What `read_curve_history` gives."""

    @property
    def dates(self) -> Sequence[dt.date]: ...

    def date_used(self, date: object = None) -> dt.date | None: ...

    def on(self, date: object = None) -> Curve: ...


def _in_file(history: CurveHistory, date: dt.date) -> tuple[dt.date, Curve]:
    used = history.date_used(date) or date
    return used, history.on(used)


def _in_mapping(name: str, dates: list[dt.date], rates: list[object], date: dt.date) -> tuple[dt.date, Curve]:
    place = date_serving(name, dates, date)
    return dates[place], as_curve(name, rates[place])


def _by_function(name: str, function: Callable[[dt.date], object], date: dt.date) -> tuple[dt.date, Curve]:
    return date, as_curve(name, function(date))


def _mapping_lookup(name: str, rates: Mapping[Any, object]) -> Lookup:
    try:
        by_date = {as_date(date): rate for date, rate in rates.items()}
    except TypeError:
        raise TypeError(
            f"{name} must be indexed by date: put a rate for each row in the book's {name} column"
        ) from None
    if not by_date or len(by_date) < len(rates):
        raise ValueError(f"{name} must have at least one date, and none twice")
    dates = sorted(by_date)
    return partial(_in_mapping, name, dates, [by_date[date] for date in dates])


def curve_source(name: str, rate: Any) -> Curve | Lookup | None:
    """What a `rate` argument stands for, unless it is a plain number or None."""
    if rate is None or isinstance(rate, float | Curve):  # first, as a test for a protocol is slow
        return rate if isinstance(rate, Curve) else None
    if isinstance(rate, os.PathLike) or (isinstance(rate, str) and not is_number(rate)):
        from annuities.io import read_curve_history  # the one import that runs up the layers: rate= may name a file

        rate = read_curve_history(rate)
    if isinstance(rate, CurveHistory):
        return partial(_in_file, rate) if len(rate.dates) > 1 else rate.on()
    if isinstance(rate, Mapping) or series_index(rate) is not None:
        return _mapping_lookup(name, rate)
    if callable(rate):
        return partial(_by_function, name, rate)
    return None
