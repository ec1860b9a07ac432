"""Dates as people and spreadsheets write them."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable

from annuities._frames.numerals import Cell

#: Day 0 in the two date systems of spreadsheets.
EPOCH_1900, EPOCH_1904 = dt.date(1899, 12, 30), dt.date(1904, 1, 1)
HALF_CONVERTED = (
    "the dates whose day is up to 12 are stored as dates and the others as text, so a spreadsheet has swapped their "
    "days and months: use the file as it was before the spreadsheet saved it"
)

_MONTH_NAMES = (
    "january januar janvier gennaio enero",
    "february februar février febbraio febrero",
    "march märz mrz mars marzo",
    "april avril aprile abril",
    "may mai maggio mayo",
    "june juni juin giugno junio",
    "july juli juillet luglio julio",
    "august août agosto",
    "september septembre settembre septiembre",
    "october oktober octobre ottobre octubre",
    "november novembre noviembre",
    "december dezember décembre dicembre diciembre",
)
_TIME = re.compile(r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.] ?(\d\d?)[-/.] ?(\d\d?)|(\d\d)(\d\d)|[-/m](\d\d?))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_MONTH_AND_YEAR = re.compile(r"(\d\d?)/(\d{4})", re.ASCII)
#: The year before the first of each Japanese era: Showa, Heisei and Reiwa.
_ERAS = {"s": 1925, "h": 1988, "r": 2018}
_IN_AN_ERA = re.compile(r"([shr])(\d\d?)\.(\d\d?)\.(\d\d?)", re.ASCII)
_DAY, _NAME, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[a-zäéû]{3,})", "[-/., ]"
_NAMED = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?:{_DAY}{_GAP}*)?{_NAME}{_GAP}*(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}{_GAP}*{_DAY}{_GAP}+(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}}){_GAP}*{_NAME}(?:{_GAP}*{_DAY})?",
    )
]
_LONGEST = 48


def _tidy(cell: Cell) -> str:
    text = " ".join(cell.lower().split()) if isinstance(cell, str) else f"{cell:.12g}"
    return _WEEKDAY.sub("", _TIME.sub("", text)) if len(text) <= _LONGEST else ""


def _month(name: str) -> int:
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(full.startswith(name) for full in names.split())]
    return months[0] if len(months) == 1 else 0


def _year_month_day(text: str, dayfirst: bool) -> tuple[str, int, int] | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return match[1], int(match[2] or match[4] or match[6]), int(match[3] or match[5] or 1)
    if match := _YEAR_LAST.fullmatch(text):
        return (match[4], int(match[3]), int(match[1])) if dayfirst else (match[4], int(match[1]), int(match[3]))
    if match := _MONTH_AND_YEAR.fullmatch(text):
        return match[2], int(match[1]), 1
    if match := _IN_AN_ERA.fullmatch(text):
        return str(_ERAS[match[1]] + int(match[2])), int(match[3]), int(match[4])
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            return match["year"], _month(match["name"]), int(match["day"] or 1)
    return None


def parse_date(
    cell: Cell, dayfirst: bool = False, *, latest_year: int = 2049, serial: bool = False, epoch: dt.date = EPOCH_1900
) -> dt.date | None:
    """The date in a cell, or None. A month stands for its first day, and a time of day is dropped.

    `dayfirst` says how to read 01/02/2024: see `day_comes_first`. A two-digit year is the last such year up to
    `latest_year`. With `serial`, a five-digit number counts days from `epoch`, as in a spreadsheet.

    >>> {str(parse_date(text)) for text in ("2024-06-25", "6/25/24", "25-Jun-24", "June 25, 2024", "20240625")}
    {'2024-06-25'}
    """
    text = _tidy(cell)
    if serial and re.fullmatch(r"[1-7]\d{4}(?:[.,]0+)?", text, re.ASCII):
        return epoch + dt.timedelta(int(text[:5]))
    parts = _year_month_day(text, dayfirst)
    if parts is None:
        return None
    digits, month, day = parts
    year = int(digits) if len(digits) == 4 else latest_year - (latest_year - int(digits)) % 100
    try:
        return dt.date(year, month, day) if 1600 <= year <= 2400 else None
    except ValueError:
        return None


def is_date(cell: Cell) -> bool:
    """Whether the cell is a date with either the day or the month first."""
    return parse_date(cell) is not None or parse_date(cell, True) is not None


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """How a column of dates orders day and month: None if that matters and the column does not show it.

    A number above 12 shows it, as do points (01.02.2024 has the day first) and over a year of monthly dates. A
    column that shows both orders gives the first; `parse_date` then gives None for the cells that contradict it.

    >>> day_comes_first(["01/02/2024", "13/02/2024"]), day_comes_first(["01/02/2024"])
    (True, None)
    """
    unsettled = set()
    for cell in cells:
        if match := _YEAR_LAST.fullmatch(_tidy(cell)):
            first, second = int(match[1]), int(match[3])
            if (first > 12) != (second > 12):
                return first > 12
            if first != second:
                unsettled.add((first, second, match[2], match[4]))
    if not unsettled:
        return False
    firsts, seconds, marks, _ = map(set, zip(*unsettled, strict=True))
    if len(unsettled) > 12 and {1} in (firsts, seconds):
        return firsts == {1}
    return True if marks == {"."} else None


def is_half_converted(cells: Iterable[Cell]) -> bool:
    """Whether a spreadsheet took month-first dates for day-first ones, or the reverse, and left the rest as text.

    >>> is_half_converted(["2024-10-06", "2024-11-06", "2024-12-06", "06/13/2024"])
    True
    """
    stored, has_text = set(), False
    for text in map(_tidy, cells):
        if match := _YEAR_LAST.fullmatch(text):
            if max(int(match[1]), int(match[3])) <= 12:
                return False
            has_text = True
        elif (match := _YEAR_FIRST.fullmatch(text)) and match[3]:
            if int(match[3]) > 12:
                return False
            stored.add(text)
    return has_text and len(stored) >= 3
