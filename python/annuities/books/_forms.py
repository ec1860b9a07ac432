"""Forms of payment: the codes, such as SLA, J&S50 and C&L10, by which a census gives a pension's terms."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from annuities._base import checks
from annuities._frames.cells import POINT, is_blank_cell, key, read_cell
from annuities._frames.errors import excerpt
from annuities._frames.problems import Problems
from annuities.books._columns import Terms
from annuities.books._fields import FIELDS
from annuities.books._lists import read_list
from annuities.contracts._annuity import REFUNDS

#: The fields that a form sets: floats, or for `steps` and `shares` tuples.
Form: TypeAlias = dict[str, Any]

#: The field, beside a book's own, that says whether a row's form covers a spouse.
JOINT = "joint"
#: Likewise, whether it has a certain period but does not say how long.
NEEDS_PERIOD = "needs_period"
_TERMS = (
    "survivor", "contingent", "shares", "certain", "term", "refund", "escalation", "revaluation", "steps", "frequency",
    "timing", "apportioned", "deferral_mortality", "indexation", "index_share", "index_floor", "index_cap", "catch_up",
)  # fmt: skip
#: Each spelling of a part of a form, and the one word that stands for it.
_PARTS = {
    "last_survivor": r"j ?& ?ls|jls|(?:joint (?:& )?)?last survivor",
    "contingent": r"q?j ?[&/]? ?sa?|j ?& ?c|ca|joint (?:& )?(?:survivor|contingent)|contingent(?: annuitant)?|j",
    "certain_only": r"certain only|co",
    "certain": r"c ?[&/]? ?[lc]|l ?& ?c|cla|certain (?:& )?(?:life|continuous)|life (?:& )?certain",
    "guaranteed": r"(?:period )?certain(?: period)?|guaranteed?|gtd|c|g",
    "cash": r"cash refund|cr",
    "instalment": r"install?ment refund|ir",
    "life": r"sla|sl|la|lo|(?:(?:single|straight) )?life(?: only| ?time)?|single",
    "months": r"months?|mos?|m",
    "years": r"years?|yrs?|y",
    "": r"annuity|with|w/|&",
}
_TOKEN = re.compile(
    "(?:" + "|".join(f"({spellings})" for spellings in _PARTS.values()) + r")(?![a-z])|(\d+(?:\.\d+)?)( ?%)?|(\S)"
)
_REWRITTEN = {
    r"[\s_(),-]+": " ",
    r"\band\b|\+": "&",
    "\u2044": "/",  # the slash of a fraction that was one character
    r"(?<![\d.])(?:66 ?)?2/3": "66.67",
    r"(?<![\d.])3/4": "75",
    r"(?<![\d.])1/2": "50",
    r"joint & ([\d.]+ ?%?) (?:to )?survivor": r"j&s \1",
}
_JOINT_PARTS, _CERTAIN_PARTS = ("last_survivor", "contingent"), ("certain_only", "certain", "guaranteed")
_LONGEST_IN_YEARS, _LONGEST_CODE = 30, 100


def _tokens(code: str) -> Iterator[str | float]:
    """Words of `_PARTS`, numbers, and "%". Anything else is "?"."""
    text = code.casefold()
    for spelling, plain in _REWRITTEN.items():
        text = re.sub(spelling, plain, text)
    for match in _TOKEN.finditer(text):
        *parts, number, percent, _ = match.groups()
        if number:
            yield float(number)
            yield from ["%"] * bool(percent)
        elif word := next((name for name, part in zip(_PARTS, parts, strict=True) if part), "?"):
            yield word
            if word == "?":
                return


def _share(percent: float) -> float:
    return 2 / 3 if 66 <= percent <= 67 else 1 / 3 if 33 <= percent <= 33.4 else percent / 100


def _years(number: float, unit: object) -> float:
    """A bare number is months if it is too many for years, and a whole number of them."""
    is_months = unit == "months" or (unit != "years" and number > _LONGEST_IN_YEARS)
    return math.nan if is_months and unit != "months" and number % 12 else number / 12 if is_months else number


def standard_form(code: str) -> Form | None:
    """The terms of a code in common use, or None if any part of it is unknown or unclear.

    >>> standard_form("J&S 50"), standard_form("Life with 120 months certain")
    ({'survivor': 0.5, 'contingent': 1.0, 'joint': 1.0}, {'certain': 10.0, 'joint': 0.0})
    """
    tokens = [*_tokens(code), ""]
    words = {token for token in tokens if isinstance(token, str)} - {"", "%", "months", "years"}
    numbers = [(token, tokens[at + 1]) for at, token in enumerate(tokens) if isinstance(token, float)]
    parts = [token for token in tokens if token in (*_JOINT_PARTS, *_CERTAIN_PARTS)]
    joint = [part for part in parts if part in _JOINT_PARTS]
    if not words or "?" in words or len(joint) > 1 or len(parts) > len(joint) + 1 or {"cash", "instalment"} <= words:
        return None
    # "10 years certain" may or may not go on for life.
    if words == {"guaranteed"} or ("certain_only" in words and len(words) > 1):
        return None
    # A share or a period may be left to a column of its own.
    if parts == ["certain"] and not numbers and len(words) == 1:
        return {JOINT: 0.0, NEEDS_PERIOD: 1.0}
    numbered = parts if len(numbers) == len(parts) else [part for part in parts if part not in joint]
    if len(numbers) != len(numbered):
        return None
    form: Form = {}
    for part, (number, unit) in zip(numbered, numbers, strict=True):
        if part in joint and unit not in ("months", "years") and (25 <= number <= 100 or unit == "%"):
            form["survivor"] = _share(number)
        elif part not in joint and unit != "%" and 0 < (years := _years(number, unit)) <= 50:
            form |= dict.fromkeys(["certain", *["term"] * (part == "certain_only")], years)
        else:
            return None
    form |= {"contingent": float(joint[0] == "contingent")} if joint else {}
    for refund in words.intersection(REFUNDS):
        form["refund"] = float(REFUNDS.index(refund))
    return form | {JOINT: float(bool(joint))} if form.get("survivor", 0) <= 1 else None


def _own_form(code: object, meaning: object) -> Form:
    name = f"forms[{code!r}]"
    if isinstance(meaning, str):
        if (standard := standard_form(meaning)) is None:
            raise ValueError(f"{name} is {meaning!r}, but must be a code such as SLA, J&S50 or C&L10, or its terms")
        return standard
    if not isinstance(meaning, Mapping):
        raise TypeError(f"{name} must be a code such as 'J&S50', or terms such as {{'survivor': 0.5, 'certain': 10}}")
    form: Form = {}
    for term, given in meaning.items():
        kind = FIELDS[checks.choice(f"a term of {name}", term, _TERMS)]
        try:
            value = read_list(term, given, POINT) if kind.kind == "list" else read_cell(term, kind, given, POINT)
            if value is None or value != value:
                raise ValueError(f"{term} is blank")
            if kind.check is not None:
                kind.check(value)
            form[term] = value
        except ValueError as error:
            raise ValueError(f"in {name}, {error}") from None
    form = {"contingent": 1.0} | form if "survivor" in form else form
    return form | {JOINT: float("survivor" in form or "shares" in form or bool(form.get("contingent")))}


def _code(cell: object) -> str:
    """A sheet may hold the code 1 as 1.0."""
    return key(cell.decode(errors="replace") if isinstance(cell, bytes) else cell).removesuffix(".0")


class Forms:
    """Reads codes: the user's `own` first, and then the standard ones."""

    def __init__(self, own: Mapping[Any, object]) -> None:
        checks.instance("forms", own, Mapping)
        self._own = {_code(code): _own_form(code, meaning) for code, meaning in own.items()}
        if len(self._own) < len(own):
            raise ValueError("forms has two codes that differ only in letter case or spacing")

    def _look_up(self, cell: object) -> Form | None:
        if (code := _code(cell)) in self._own:
            return self._own[code]
        return standard_form(code) if len(code) <= _LONGEST_CODE else None

    def knows(self, cell: object) -> bool:
        return self._look_up(cell) is not None

    def read(self, cell: object) -> Form | None:
        """None for a blank cell."""
        if (form := self._look_up(cell)) is None and not is_blank_cell(cell):
            raise ValueError(
                f"form is {excerpt(cell)}, which is no code such as SLA, J&S50 or C&L10: say what it means with "
                "forms= (--form-code CODE=MEANING), or leave the column unread"
            )
        return form


def form_terms(places: Any, lists: dict[str, list[Any]]) -> Terms:
    """What each row's form says, with NaN where it is silent. `places` are in `lists["form"]`, or -1."""
    forms: list[Form] = lists["form"]
    terms, codes = {}, np.asarray(places, np.intp)
    for name in {name for form in forms for name in form}:
        values = [form.get(name, math.nan) for form in forms]
        for at, value in enumerate(values):
            if isinstance(value, tuple):
                values[at] = len(lists[name])
                lists[name].append(value)
        column = np.array([*values, math.nan], np.float64)[codes]
        terms[name] = column if column.ndim else float(column)
    return terms


def check_agreement(own: Terms, by_form: Terms, problems: Problems) -> None:
    """A row's own columns may add to its form, and say how much of a period is left, but not contradict it."""
    if "survivor" in own and JOINT in by_form:
        differs = np.abs(own["survivor"] - by_form.get("survivor", math.nan)) > 0.011  # 66% and 67% are two thirds
        problems.refuse(differs, "survivor", "survivor differs from the share in the row's form")
        stray = (own["survivor"] > 0) & (by_form[JOINT] == 0)
        problems.refuse(stray, "survivor", "survivor is above 0, but the row's form is for one life")
    if NEEDS_PERIOD in by_form:
        lacking = (by_form[NEEDS_PERIOD] == 1) & np.isnan(own.get("certain", math.nan))
        problems.refuse(
            lacking, "form", "the form has a certain period, but neither it nor the row's certain gives one"
        )
    if "certain" in own and "certain" in by_form:
        too_long = own["certain"] > by_form["certain"] + 1e-9
        problems.refuse(too_long, "certain", "certain is longer than the period in the row's form")
