"""The columns that a book may have, and how to recognise them in a header."""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from annuities._base import checks
from annuities._frames.errors import listed
from annuities.books._columns import where
from annuities.contracts._annuity import CONTINUOUS, DEFERRAL_MORTALITIES, REFUNDS, checked_term
from annuities.contracts._indexation import INDEXATIONS
from annuities.lifecycle._preferences import Preferences
from annuities.mortality._ssa import SEXES
from annuities.mortality._table import checked_hazard, checked_scale

TIMINGS = ("arrears", "advance")
BOOK_INDEXATIONS = (*INDEXATIONS, "variable", "indexed")
#: The frequency of continuous payment.
CONTINUOUSLY = math.inf
_AROUND_WORDS = " \t\r\n\0\ufeff\u200b.:*"


@dataclasses.dataclass(frozen=True)
class Field:
    """How a column is read. Every cell becomes a float: a number, a word's code, a date's days since 1970, or the
    place of a list of numbers.

    NaN stands for a blank cell with no `default`. `check` raises ValueError for a value or array that is out of range.
    Unless the field is `whole`, the least and greatest values pass it only if all do.
    """

    kind: str = "number"
    default: float = math.nan
    check: Callable[[Any], object] | None = None
    words: Mapping[str, float] = dataclasses.field(default_factory=dict)
    choices: Sequence[object] = ()
    whole: bool = False


def _whole(name: str, values: Any, **bounds: Any) -> None:
    for value in np.unique(values).tolist() if isinstance(values, np.ndarray) else [values]:
        checks.whole(name, value, **bounds)


def _calendar_year(name: str) -> Field:
    hint = "it is a calendar year, with four digits"
    return Field(check=partial(_whole, name, least=1600, most=2400, hint=hint), whole=True)


def _checked_frequency(values: Any) -> None:
    _whole("frequency", where(values == CONTINUOUSLY, 1.0, values), least=1, most=365)


def _term_of(kind: Callable[..., object], name: str, values: Any) -> None:
    kind(**{name: values})


def _checked_term(years: Any) -> None:
    checked_term(where(years == math.inf, 1.0, years))


def choice(choices: Sequence[object], default: float = math.nan, **synonyms: str) -> Field:
    """A column of words, each coded by its place among `choices`."""
    words: dict[str, float] = {}
    for code, word in enumerate(choices):
        words |= dict.fromkeys([key(word), *synonyms.get(str(word), "").split()], code)
    return Field("word", default, words=words, choices=choices)


def key(label: object) -> str:
    """A name or word without its letter case, spacing and any mark at its end.

    >>> key(" Spouse Age"), key("spouse-age")
    ('spouse_age', 'spouse_age')
    """
    return _key(str(label))


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip(_AROUND_WORDS).casefold())


@lru_cache(maxsize=4096)
def _name_and_unit(name: str) -> tuple[str, str]:
    unit = _UNIT.search(name)
    return (name[: unit.start()], unit[1]) if unit else (name, "")


def _life(prefix: str) -> dict[str, Field]:
    return {
        f"{prefix}age": Field(check=partial(checks.years, f"{prefix}age")),
        f"{prefix}sex": choice(SEXES, male="m man men males", female="f w woman women females"),
        f"{prefix}born": _calendar_year(f"{prefix}born"),
        f"{prefix}birth_date": Field("date"),
        f"{prefix}hazard": Field(default=1, check=checked_hazard),
        f"{prefix}table": Field("word"),
        f"{prefix}mortality_scale": Field(default=1.0, check=partial(checked_scale, f"{prefix}mortality_scale")),
        f"{prefix}age_shift": Field(
            default=0.0, check=partial(_whole, f"{prefix}age_shift", least=-99, most=99), whole=True
        ),
    }


_YES_OR_NO = choice(("no", "yes"), 0, no="n false 0 0.0", yes="y true 1 1.0")
_FREQUENCIES: dict[str, float] = {
    "annual": 1,
    "annually": 1,
    "yearly": 1,
    "semiannual": 2,
    "semi_annual": 2,
    "half_yearly": 2,
}
_FREQUENCIES |= {"quarterly": 4, "monthly": 12, "fortnightly": 26, "weekly": 52, CONTINUOUS: CONTINUOUSLY}

VALUATION_FIELDS = {
    **_life(""),
    **_life("spouse_"),
    "year": _calendar_year("year"),
    "date": Field("date"),
    "frequency": Field(default=12, check=_checked_frequency, words=_FREQUENCIES, whole=True),
    "timing": choice(TIMINGS, 0, arrears="in_arrears", advance="in_advance due"),
    **{name: Field(default=0, check=partial(checks.years, name)) for name in ("deferral", "certain")},
    **{name: Field(default=0, check=partial(checks.rates, name)) for name in ("escalation", "revaluation")},
    **dict.fromkeys(("steps", "shares"), Field("list", -1)),
    "deferral_mortality": choice(DEFERRAL_MORTALITIES, 0),
    "apportioned": _YES_OR_NO,
    "term": Field(default=math.inf, check=_checked_term, words={"life": math.inf}),
    "survivor": Field(default=1, check=partial(checks.fractions, "survivor")),
    "contingent": _YES_OR_NO,
    "refund": choice([refund or "none" for refund in REFUNDS], 0, none="no", instalment="installment"),
    "indexation": choice(BOOK_INDEXATIONS, 0),
    "index_share": Field(check=partial(checks.numbers, "index_share", least=0, most=2, hint=checks.percent_hint)),
    **{name: Field(check=partial(checks.rates, name)) for name in ("index_floor", "index_cap")},
    "catch_up": _YES_OR_NO,
    "air": Field(default=0.04, check=partial(checks.rates, "air")),
    "premium": Field(default=100_000, check=partial(checks.numbers, "premium", above=0)),
    "payout": Field(check=partial(checks.numbers, "payout", above=0)),
    "load": Field(default=0, check=partial(checks.numbers, "load", least=-1, below=1, hint=checks.percent_hint)),
    "estate_weight": Field(default=1, check=partial(checks.fractions, "estate_weight")),
    **{name: Field(check=partial(checks.rates, name)) for name in ("rate", "real_rate", "inflation")},
    "spread": Field(default=0, check=partial(checks.rates, "spread")),
}
WELFARE_FIELDS = {
    **{name: Field(check=partial(_term_of, Preferences, name)) for name in Preferences._fields},
    "pre_annuitized": Field(default=0, check=partial(checks.fractions, "pre_annuitized")),
    "share": Field(default=1, check=partial(checks.fractions, "share")),
}
FIELDS = VALUATION_FIELDS | WELFARE_FIELDS

_SYNONYMS = {"gender": "sex", "birth_year": "born", "year_of_birth": "born", "dob": "birth_date"}
_SYNONYMS |= {"date_of_birth": "birth_date", "birthdate": "birth_date"}
_SYNONYMS |= {f"spouse_{synonym}": f"spouse_{name}" for synonym, name in _SYNONYMS.items()} | {"quote_date": "date"}
_UNITS = "%|pct|percent|[$€£]|usd|eur|gbp|chf|cad|aud|years|yrs|months|yyyy_mm_dd"
_UNIT = re.compile(rf"(?:_?[(\[](?:in_)?|_(?:in_)?|(?=%))({_UNITS})[)\]]?$")
_DIVISORS = {"%": 100, "pct": 100, "percent": 100, "months": 12}
_SPANS = ("age", "spouse_age", "deferral", "term", "certain")
_TELLING_WORDS = (
    "payout",
    "premium",
    "deferral",
    "escalation",
    "certain",
    "refund",
    "survivor",
    "frequency",
    "revaluation",
)


def field_named(label: object) -> str | None:
    """The field that a header cell stands for.

    >>> field_named("Gender"), field_named("Escalation (%)"), field_named("certain_months"), field_named("term (days)")
    ('sex', 'escalation', 'certain', None)
    """
    return _field_named(str(label))


@lru_cache(maxsize=4096)
def _field_named(text: str) -> str | None:
    name = _name_and_unit(_key(text))[0]
    name = _SYNONYMS.get(name, name)
    return name if name in FIELDS else None


def divisor(name: str, label: object) -> int:
    """What a column's numbers are divided by, if its header says that they are percent or months."""
    unit = _name_and_unit(key(label))[1]
    if unit == "months" and name not in _SPANS:
        raise ValueError(f"column {label!r} is in months, but {name} is not a length of time")
    return _DIVISORS.get(unit, 1)


def check_name(argument: str, name: str) -> None:
    if name not in FIELDS:
        close = difflib.get_close_matches(str(name), FIELDS, 1)
        advice = f"did you mean {close[0]!r}?" if close else f"they are {listed(FIELDS)}"
        raise TypeError(f"{argument} {name!r} is not a field of a book: {advice}")


def locate(header: Sequence[object], columns: Mapping[str, object]) -> dict[str, int]:
    """The position of each field's column. `columns` names those with other headers; None sets a field aside."""
    candidates: dict[str, list[int]] = {}
    for name, label in columns.items():
        if label is not None:
            candidates[name] = [place for place, cell in enumerate(header) if cell == label]
            candidates[name] = candidates[name] or [
                place for place, cell in enumerate(header) if key(cell) == key(label)
            ]
            if not candidates[name]:
                raise ValueError(f"{name} is to be read from column {label!r}, but the book has only {listed(header)}")
    claimed = {place for places in candidates.values() for place in places}
    for place, cell in enumerate(header):
        if (named := field_named(cell)) and named not in columns and place not in claimed:
            candidates.setdefault(named, []).append(place)
    for name, places in candidates.items():
        if len(places) > 1:
            rivals = " and ".join(repr(header[place]) for place in places)
            raise ValueError(f"columns {rivals} both give {name}: rename one, or choose with columns= (--column)")
    return {name: places[0] for name, places in candidates.items()}


@lru_cache(maxsize=4096)
def _meant_for(name: str, absent: frozenset[str]) -> str | None:
    telling = [word for word in _TELLING_WORDS if word in absent and word in name.split("_")]
    close = telling or difflib.get_close_matches(_name_and_unit(name)[0], sorted(absent), 1, cutoff=0.85)
    return close[0] if close and name != "fair_payout" else None


def near_misses(unread: Sequence[object], absent: frozenset[str]) -> dict[object, str]:
    """Columns that look as if they were meant for one of the `absent` fields, which would silently take its default."""
    return {label: name for label in unread if (name := _meant_for(key(label), absent))}
