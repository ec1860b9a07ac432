"""A workbook's stored numbers, dates and durations as cells."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress

from annuities._frames.dates import EPOCH_1900
from annuities._frames.numerals import EXACT_DIGITS, Cell, Scaled
from annuities.io._workbooks.number_formats import NumberFormat

_DAY = 86_400_000  # milliseconds, the finest that a spreadsheet shows
#: Excel's number for 29 February 1900, a day that never was.
_FALSE_LEAP_DAY = 60
_ISO_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")


def truth(value: object) -> str:
    return "TRUE" if value in (1, "1", "true") else "FALSE"


def _clock(milliseconds: int) -> str:
    seconds, fraction = divmod(abs(milliseconds), 1000)
    text = f"{'-' * (milliseconds < 0)}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{text}.{fraction:03}" if fraction else text


def _moment(start: dt.date, milliseconds: int) -> str:
    days, time = divmod(milliseconds, _DAY)
    return f"{start + dt.timedelta(days)}" + (f"T{_clock(time)}" if time else "")


def _dated(days: float, shows: str, epoch: dt.date) -> str:
    if shows == "duration" or (abs(days) < 1 and (shows == "time" or epoch == EPOCH_1900)):
        return _clock(round(days * _DAY))
    return _moment(epoch, round((days + (epoch == EPOCH_1900 and 0 < days < _FALSE_LEAP_DAY)) * _DAY))


def from_number(value: float, number_format: NumberFormat, epoch: dt.date) -> Cell:
    """A stored number as what its format shows it to be."""
    section = number_format.section_for(value)
    if section.shows == "percentage":
        return Scaled(value)
    if section.shows != "number":
        with suppress(OverflowError, ValueError):  # beyond the calendar, it is only a number
            return _dated(value, section.shows, epoch)
    places = section.padding.count("0")
    if places and value.is_integer() and 0 <= value < 10 ** (places - section.padding.isdigit()):
        digits = iter(f"{value:0{places}.0f}")
        return "".join(next(digits) if mark == "0" else mark for mark in section.padding)
    return value


def from_digits(digits: str, number_format: NumberFormat, epoch: dt.date) -> Cell:
    """The same for a number that is stored as text, which can be longer than a float."""
    if len(digits) > EXACT_DIGITS and len(whole := digits.removeprefix("-")) > EXACT_DIGITS and whole.isdigit():
        return digits
    return from_number(float(digits), number_format, epoch)


def from_iso(text: str) -> str:
    """A date, time or duration of ISO 8601, spelt as `from_number` spells it. Anything else stays as it is."""
    with suppress(OverflowError, ValueError):
        if duration := _ISO_DURATION.fullmatch(text):
            days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
            milliseconds = round(days * _DAY + 1000 * (3600 * hours + 60 * minutes + seconds))
            return _clock(-milliseconds if duration[1] else milliseconds)
        is_time = ":" in text[:4]
        moment = dt.datetime.fromisoformat(f"{EPOCH_1900}T{text.lstrip('T')}" if is_time else text)
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
        milliseconds = 1000 * seconds + round(moment.microsecond / 1000)
        return _clock(milliseconds) if is_time else _moment(moment.date(), milliseconds)
    return text
