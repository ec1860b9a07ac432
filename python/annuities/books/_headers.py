"""Which column of a book holds which field."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from annuities._frames.cells import key
from annuities._frames.errors import listed
from annuities.books._fields import FIELDS

_SYNONYMS = {"gender": "sex", "birth_year": "born", "year_of_birth": "born", "dob": "birth_date"}
_SYNONYMS |= {"date_of_birth": "birth_date", "birthdate": "birth_date"}
_PERSONAL = {**_SYNONYMS, **{name: name for name in ("age", "sex", "born", "birth_date")}}
_SYNONYMS |= {f"spouse_{synonym}": f"spouse_{name}" for synonym, name in _SYNONYMS.items()} | {"quote_date": "date"}

_UNITS = "%|pct|percent|percentage|[$€£]|usd|eur|gbp|chf|cad|aud|years|yrs|months|mos|yyyy_mm_dd"
_UNIT = re.compile(rf"(?:_?[(\[](?:in_)?|_(?:in_)?|(?=%))({_UNITS})[)\]]?$")
_INNER_UNIT = re.compile(r"(?:^|_)(%|pct|percent|years|yrs|months|mos)(?=_)")
_REMAINING = re.compile(r"(?:^|_)\(?(?:remaining|left)\)?(?=_|$)")
_UNIT_NAMES = dict.fromkeys(("%", "pct", "percent", "percentage"), "percent") | {"months": "months", "mos": "months"}

_MEMBER = "member|participant|annuitant|employee|retiree|primary|attained|current"
_SPOUSE = "spouse|joint|joint_annuitant|joint_life|contingent_annuitant|co_annuitant|second_life|secondary"
#: Such a person may be an heir and no second life.
_OTHER_PERSON = "beneficiary|bene|partner|survivor"
_PERSON = re.compile(rf"(?:({_MEMBER})|({_SPOUSE})|({_OTHER_PERSON}))(?:'?s)?_(.*)")
_BENEFIT = "(?:benefit|pension|payment|payout|income|annuity)"
#: What administrators call the fields.
_ALSO_KNOWN_AS = {
    "form": rf"form_of_{_BENEFIT}|{_BENEFIT}_form(?:_code)?|form_code|optional_form",
    "survivor": r"continu(?:ation|ance)(?:_rate|_factor)?|survivor_(?:share|fraction|rate)|reversion(?:_rate)?",
    "escalation": r"(?:annual_)?cola(?:_rate)?|(?:annual|pension)_increase(?:_rate)?|escalation_rate",
    "certain": r"certain(?:_period)?|period_certain|guaranteed?_period",
    "retirement_age": rf"(?:normal_retirement|ret|commencement|{_BENEFIT}_start)_age|age_at_retirement|nra",
    "commencement_date": rf"(?:{_BENEFIT}_)?commencement(?:_date)?|{_BENEFIT}_start(?:ing)?_date|bcd|nrd"
    r"|(?:normal_)?retirement_date|date_of_retirement",
    "selected_at": r"(?:issue|entry|selection)_age|age_at_(?:issue|entry|selection)",
    "status": r"(?:[a-z]+_){0,2}status(?:_code|_desc|_description)?|(?:member|participant)_(?:type|category)",
    "date": r"valuation_date",
}
_PERCENT_TO_SURVIVOR = re.compile(r"survivor|spouse(?:'?s)?|j&s|js|(?:spouse|survivor)(?:'?s)?_(?:benefit|pension)")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
#: The periods in a year, by the words for an amount's. The longer spellings come first.
_PERIODS = {
    r"(?:semi|half) ?(?:annual|annually|yearly)": 2,
    r"bi ?weekly|fortnightly": 26,
    r"semi ?monthly": 24,
    r"annual|annually|annuali[sz]ed|yearly|(?:per|a) (?:annum|year)|pa|p a": 1,
    r"quarterly|per quarter": 4,
    r"monthly|mthly|(?:per|a) month": 12,
    r"weekly|(?:per|a) week": 52,
}
_AMOUNT = re.compile(
    r"(?:(?:total|accrued|gross|current) )*(?:benefit|pension|payment|payout|annuity)(?: amount| amt)?"
)
_OTHER_STATUS = re.compile(r"marit|smok|tobacco|health|tax|union|address|filing|record|qdro|spouse")


class Heading(NamedTuple):
    """What a header cell says."""

    field: str | None
    #: Whether that is by another name than ours, so that it gives way to a column that has ours.
    is_alias: bool = False
    #: "percent", "months" or "".
    unit: str = ""
    #: For an amount such as a monthly benefit, the periods in a year; otherwise 0.
    periods: int = 0
    is_remaining: bool = False
    may_be_heir: bool = False


def _without(pattern: re.Pattern[str], name: str) -> tuple[str, str]:
    found = pattern.search(name)
    return (name, "") if found is None else (pattern.sub("", name, 1).strip("_"), found[found.lastindex or 0])


def _personal(name: str) -> tuple[str | None, bool]:
    """The field of a header such as `joint_age`, and whether its person may be a mere heir."""
    if not (match := _PERSON.fullmatch(name)) or not (detail := _PERSONAL.get(match[4])):
        return None, False
    return (detail if match[1] else f"spouse_{detail}"), bool(match[3])


def words_of(label: str) -> list[str]:
    return re.findall(r"(?:[^\W_]|&)+", _CAMEL_CASE.sub(" ", label).casefold())


def bare_name(label: str) -> str:
    """Without any unit."""
    return _without(_UNIT, key(label))[0]


def _period(label: str) -> tuple[int, str]:
    """The periods in a year that a label speaks of, or 0, and its other words."""
    text = " ".join(words_of(_UNIT.sub("", key(_CAMEL_CASE.sub(" ", label)))))
    for words, periods in _PERIODS.items():
        if (rest := re.sub(rf"\b(?:{words})\b", "", text, count=1)) != text:
            return periods, " ".join(rest.split())
    return 0, text


@lru_cache(maxsize=4096)
def _heading(text: str) -> Heading:
    name, unit = _without(_UNIT, key(text))
    if (own := _SYNONYMS.get(name, name)) in FIELDS:
        return Heading(own, unit=_UNIT_NAMES.get(unit, ""))
    name, unit = _without(_UNIT, key(_CAMEL_CASE.sub(" ", text)))
    if (own := _SYNONYMS.get(name, name)) in FIELDS:
        return Heading(own, True, _UNIT_NAMES.get(unit, ""))
    name, inner = _without(_INNER_UNIT, name)
    name, remaining = _without(_REMAINING, name)
    name, last = _without(_UNIT, name)
    has_unit, unit = bool(unit or last or inner), _UNIT_NAMES.get(unit or last or inner, "")
    field, may_be_heir = _personal(name)
    field = field or next((each for each, names in _ALSO_KNOWN_AS.items() if re.fullmatch(names, name)), None)
    if unit == "percent" and _PERCENT_TO_SURVIVOR.fullmatch(name):
        field = "survivor"
    elif has_unit and unit != "percent" and name in ("guarantee", "guaranteed"):  # alone, it may head a yes or no
        field = "certain"
    elif field == "status" and _OTHER_STATUS.search(name):
        field = None
    periods, rest = _period(text)
    field = field or (
        "payout" if periods and _AMOUNT.fullmatch(rest) else name if name in ("term", "deferral") else None
    )
    return Heading(field, True, unit, periods, bool(remaining), may_be_heir)


def heading(label: object) -> Heading:
    """
    >>> [heading(label).field for label in ("Gender", "COLA (%)", "Certain Months Remaining", "term (days)")]
    ['sex', 'escalation', 'certain', None]
    """
    return _heading(str(label))


def place_of(header: Sequence[object], label: object, purpose: str) -> list[int]:
    """The positions of a label that the user gives: as it is, or else in any letter case and spacing."""
    places = [place for place, cell in enumerate(header) if cell == label]
    places = places or [place for place, cell in enumerate(header) if key(cell) == key(label)]
    if not places:
        raise ValueError(f"{purpose} column {label!r}, but the book has only {listed(header)}")
    return places


def locate(
    header: Sequence[object], columns: Mapping[str, object], ignored: Collection[int], given: Collection[str]
) -> dict[str, int]:
    """The position of each field's column. `columns` names those with other headers; None sets one aside.

    A column that only goes by an alias does not overrule what is `given`.
    """
    candidates = {
        name: place_of(header, label, f"{name} is to be read from")
        for name, label in columns.items()
        if label is not None
    }
    claimed = {*ignored, *(place for places in candidates.values() for place in places)}
    aliases: dict[str, list[int]] = {}
    for place, found in enumerate(map(heading, header)):
        is_free = place not in (ignored if found.field == "status" else claimed)  # a status may choose the table too
        if found.field and found.field not in columns and is_free:
            (aliases if found.is_alias else candidates).setdefault(found.field, []).append(place)
    for name, places in candidates.items():
        if len(places) > 1:
            rivals = " and ".join(repr(header[place]) for place in places)
            raise ValueError(f"columns {rivals} both give {name}: rename one, or choose with columns= (--column)")
    # The other aliases are left unread, and so are warned of.
    found_once = {
        name: places for name, places in aliases.items() if len(places) == 1 and name not in given
    } | candidates
    return dict(sorted(((name, places[0]) for name, places in found_once.items()), key=lambda item: item[1]))
