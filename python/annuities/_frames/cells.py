"""Read one cell as a float: a number, a word's code, or a date's days since 1970."""

from __future__ import annotations

import dataclasses
import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from annuities._base import checks
from annuities._frames import dates, numerals
from annuities._frames.errors import excerpt, listed
from annuities.mortality._ssa import SEXES

EPOCH = dt.date(1970, 1, 1)
_EPOCH_ORDINAL = EPOCH.toordinal()
FIRST_DAY, LAST_DAY = (dt.date(1600, 1, 1) - EPOCH).days, (dt.date(2400, 1, 1) - EPOCH).days
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_NO_NUMBER = "must be a number"
_AROUND_WORDS = " \t\r\n\0\ufeff\u200b.:*"
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # from the full-width forms of East Asian keyboards


@dataclasses.dataclass(frozen=True)
class Field:
    """How a column is read. Its `kind` is "number", "word" or "date"; or "list", which its owner reads.

    NaN stands for a blank cell with no `default`. `check` raises ValueError for a value or array that is out of range.
    Unless the field is `whole`, the least and greatest values pass it only if all do. `other_words` gives the code of
    a cell that is not among the `words`, or NaN. A date with a two-digit year is at most `years_ahead` in the
    future, and is refused if two of those put it in different centuries.
    """

    kind: str = "number"
    default: float = math.nan
    check: Callable[[Any], object] | None = None
    words: Mapping[str, float] = dataclasses.field(default_factory=dict)
    choices: Sequence[object] = ()
    whole: bool = False
    other_words: Callable[[Any], float] | None = None
    years_ahead: tuple[int, ...] = (0,)


def key(label: object) -> str:
    """A name or word without its letter case, spacing and any mark at its end.

    >>> key(" Spouse Age"), key("spouse-age")
    ('spouse_age', 'spouse_age')
    """
    return _key(str(label))


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip(_AROUND_WORDS).casefold())


def choice(choices: Sequence[object], default: float = math.nan, **synonyms: str) -> Field:
    """A column of words, each coded by its place among `choices`."""
    words: dict[str, float] = {}
    for code, word in enumerate(choices):
        words |= dict.fromkeys([key(word), *synonyms.get(str(word), "").split()], code)
    return Field("word", default, words=words, choices=choices)


NUMBER, DATE = Field(), Field("date")
SEX = choice(SEXES, male="m man men males", female="f w woman women females")
YES_OR_NO = choice(("no", "yes"), 0, no="n false 0 0.0", yes="y true 1 1.0")
#: Numbers among which a yes is 1 and a no is 0.
NUMBER_OR_TRUTH = Field(words=YES_OR_NO.words)


@dataclasses.dataclass(frozen=True)
class Spelling:
    """A table's decimal mark and its order of day and month. While one is None, a cell that depends on it is bad.

    A spreadsheet's bare day numbers count from its `epoch`. Errors name `decimal=`, `dayfirst=` and `units=` only if
    the caller `has_options`.
    """

    decimal: str | None = None
    dayfirst: bool | None = None
    epoch: dt.date = dates.EPOCH_1900
    has_options: bool = True

    def __post_init__(self) -> None:
        checks.choice("decimal", self.decimal, (None, ".", ","))
        if self.dayfirst is not None:
            checks.flag("dayfirst", self.dayfirst)

    def informed(self, number_cells: Iterable[str], date_cells: Iterable[str]) -> Spelling:
        """With whatever was open settled by these cells, if they can."""
        decimal, dayfirst = self.decimal or numerals.decimal_mark(number_cells), self.dayfirst
        if dayfirst is None and (telling := list(filter(depends_on_order, date_cells))):
            dayfirst = dates.day_comes_first(telling)
        is_same = (decimal, dayfirst) == (self.decimal, self.dayfirst)
        return self if is_same else dataclasses.replace(self, decimal=decimal, dayfirst=dayfirst)

    def option(self, advice: str) -> str:
        return advice if self.has_options else ""


POINT = Spelling(".")
#: Where readers start that have no `decimal=` or `dayfirst=`.
UNSETTLED = Spelling(has_options=False)


def depends_on_order(cell: str) -> bool:
    return dates.parse_date(cell) != dates.parse_date(cell, True)


def is_blank_cell(cell: object) -> bool:
    """`#N/A` is not: it is a formula that failed, and no choice of the default."""
    return cell is None or (isinstance(cell, str) and numerals.is_missing(cell) and not cell.strip().startswith("#"))


def as_word(field: Field, cell: Any) -> Any:
    """The choice that a cell stands for, such as "female" for ` F `. Any other cell stays as it is."""
    try:
        code = read_cell("", field, cell, POINT)
    except ValueError:
        return cell
    return cell if math.isnan(code) else field.choices[int(code)]


def plain_day(cell: object) -> float | None:
    """The days of a date, or of text such as 2025-06-30; otherwise None."""
    try:
        date = dt.date.fromisoformat(cell) if isinstance(cell, str) and _ISO.fullmatch(cell) else cell
        day = date.toordinal() - _EPOCH_ORDINAL if isinstance(date, dt.date) else None
    except (ValueError, NotImplementedError):  # no such day, or a pandas time that Python cannot hold
        return None
    return float(day) if day is not None and FIRST_DAY <= day <= LAST_DAY else None


def _number(cell: Any, spelling: Spelling, unit: int) -> float:
    value: float | None = None
    decimal = spelling.decimal
    if isinstance(cell, str):
        if decimal is None and numerals.is_ambiguous(cell):
            option = spelling.option("give decimal= (--decimal), or ")
            raise ValueError(f"nothing shows its decimal mark: {option}write it without groups")
        value = numerals.parse_number(cell, decimal or ".")
        if value is None and decimal is None:
            value = numerals.parse_number(cell, ",")
        elif value is None and numerals.is_number(cell):
            raise ValueError(f"the decimal mark of the other numbers is {decimal!r}")
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        value = cell if isinstance(cell, float) else float(Decimal(str(cell)))
    if value is None or not math.isfinite(value):
        raise ValueError(_NO_NUMBER)
    return float(Decimal(str(value)) / unit) if unit != 1 and not isinstance(value, numerals.Scaled) else value


@lru_cache(maxsize=1 << 16)  # every chunk of a census has the same birthdays
def _spelt_day(text: str, spelling: Spelling, latest_year: int) -> float:
    orders = (False, True) if spelling.dayfirst is None else (spelling.dayfirst,)
    readings = {
        dates.parse_date(text, order, latest_year=latest_year, serial=True, epoch=spelling.epoch) for order in orders
    } - {None}
    if len(readings) > 1:
        option = spelling.option("give dayfirst= (--dates), or ")
        raise ValueError(f"nothing shows whether day or month comes first: {option}write YYYY-MM-DD")
    if day := next(iter(readings), None):
        return float((day - EPOCH).days)
    if dates.is_date(text):
        raise ValueError(f"the other dates have the {'day' if spelling.dayfirst else 'month'} first")
    raise ValueError("must be a date from 1600 to 2400, such as 2025-06-30")


def _date(cell: Any, spelling: Spelling, ahead: tuple[int, ...]) -> float:
    if (plain := plain_day(cell)) is not None:
        return plain
    if isinstance(cell, dt.date | np.datetime64):
        cell = str(cell)[:10]
    text = cell if isinstance(cell, str) else str(cell).removesuffix(".0")
    day, *others = {_spelt_day(text, spelling, dt.date.today().year + years) for years in ahead}
    if others:
        raise ValueError("its year may be in either century: write it with four digits")
    return day


def read_cell(name: str, field: Field, cell: object, spelling: Spelling, unit: int = 1) -> float:
    """One cell's float, NaN if it is blank. A number without a sign of its own is divided by `unit`."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str) and not cell.isascii():
        cell = cell.translate(_NARROW)
    if field.words and (word := key(cell)) in field.words:
        return field.words[word]
    if is_blank_cell(cell):
        return math.nan
    try:
        if field.kind == "word":
            if field.other_words is not None and not math.isnan(code := field.other_words(cell)):
                return code
            raise ValueError(f"must be one of {listed(field.choices)}")
        return _date(cell, spelling, field.years_ahead) if field.kind == "date" else _number(cell, spelling, unit)
    except ValueError as error:
        words = (
            f" or a word such as {next(iter(field.words))!r}"
            if field.words and field.check and str(error) == _NO_NUMBER
            else ""
        )
        raise ValueError(f"{name} is {excerpt(cell)}, but {error}{words}") from None
