"""A `date` argument, and the dated figures that serve for it."""

from __future__ import annotations

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from annuities._frames.dates import day_comes_first, parse_date
from annuities._frames.errors import ReadError

HOLIDAY_REACH = dt.timedelta(days=7)


def as_date(value: object, dayfirst: bool | None = None) -> dt.date:
    """A `date` argument: text, a date, a datetime, or one of NumPy's or pandas's."""
    if not isinstance(value, str | dt.date | np.datetime64):
        raise TypeError(f"date must be a date or text such as '2024-06-25', not {value!r}")
    text = value if isinstance(value, str) else str(value)[:10]
    order = day_comes_first([text]) if dayfirst is None else dayfirst
    if order is None:
        raise ReadError(f"date is {text!r}, which may have the day or the month first: write it as YYYY-MM-DD")
    date = parse_date(text, order)
    if date is None:
        raise ReadError(f"date is {text!r}, but must be a date such as '2024-06-25'")
    return date


def _is_monthly(dates: Sequence[dt.date]) -> bool:
    return all(date.day == 1 for date in dates) and any((b - a).days <= 31 for a, b in pairwise(dates))


def date_serving(name: str, dates: Sequence[dt.date], wanted: dt.date) -> int:
    """The position in the sorted `dates` of `wanted`, or of the last date in the week before it.

    Monthly figures are dated on the first of the month, and serve all of it.
    """
    position = bisect_right(dates, wanted) - 1
    is_near = position >= 0 and wanted - dates[position] <= HOLIDAY_REACH
    if not (is_near or (position >= 0 and dates[position] == wanted.replace(day=1) and _is_monthly(dates))):
        inside = 0 <= position < len(dates) - 1
        held = f"it goes from {dates[position]} to {dates[position + 1]}" if inside else f"it covers {span(dates)}"
        raise ReadError(f"date is {wanted}, but {name} has no rates then or in the week before: {held}")
    return position


def span(dates: Sequence[dt.date]) -> str:
    return f"{dates[0]} to {dates[-1]}" if len(dates) > 1 else f"only {dates[0]}"
