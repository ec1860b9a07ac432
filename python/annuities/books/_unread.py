"""Which of the columns that are not read look as if they should be."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from functools import lru_cache

from annuities.books._headers import bare_name, heading, words_of

#: Words that mark a term of a contract, by the field that may hold it. Those under "" have no field.
_TERM_WORDS = {
    "escalation": "escalation esc cola increase increases living",
    "indexation": "indexation indexed indexing cpi rpi lpi",
    "certain": "certain guarantee guaranteed gtd guar",
    "survivor": "survivor surv continuation continuance reversion reversionary j&s",
    "shares": "popup pop",
    "form": "form option fop",
    "refund": "refund",
    "frequency": "frequency freq mode",
    "timing": "timing arrears advance",
    "revaluation": "revaluation",
    "deferral": "deferral deferred deferment",
    "commencement_date": "commencement start asd",
    "retirement_age": "retirement ret nra npa",
    "term": "term temporary expiry stop",
    "age_shift": "rated setback",
    "premium": "premium",
    "": "lump bridge supplement",
}
_FIELD_OF_WORD = {word: name for name, words in _TERM_WORDS.items() for word in words.split()}
_PHRASES = {
    "form": r"(?:annuity|benefit|payment|payout) type",
    "commencement_date": r"first pay",
    "survivor": r"(?:spouse|beneficiary|widow|depend[ae]nt) (?:\w+ ){0,2}(?:pension|benefit|amount|payment|frac)",
    "spouse_age": r"^(?:age|sex|gender|dob) ?(?:2|ca|sp)$",
    "": r"date of death|death date|death benefit|^dod$",
}
_SECOND_LIVES = {"spouse", "sp", "joint", "beneficiary", "bene", "partner", "dependant", "dependent"}
#: Beside a word for a person or an amount, these mark a column that only says which one it is.
_IDENTIFIERS = {"name", "surname", "id", "ssn", "number", "no", "address", "email", "phone", "relationship", "fair"}
#: These speak of the job, and not of its pension.
_OF_THE_JOB = re.compile(r"\b(?:employment|hire|service|plan|reason|salary)\b|^term date$")
_STARTS = ("deferral", "commencement_date", "retirement_age")
#: Fields that say the same in other ways.
_ALTERNATIVES = dict.fromkeys(_STARTS, _STARTS) | {"spouse_age": ("spouse_age", "spouse_born", "spouse_birth_date")}
_PURCHASE = re.compile(r"(?:issue|purchase|policy|contract|effective) date|date of (?:issue|purchase)")
#: What may have run down since a purchase.
_PERIODS = frozenset({"certain", "term", "deferral", "refund", "form"})


def _suspects(label: str, free: frozenset[str]) -> Iterator[str]:
    words = words_of(label)
    text = " ".join(words)
    yield from (field for field, phrase in _PHRASES.items() if re.search(phrase, text))
    if not _OF_THE_JOB.search(text):
        yield from (field for word, field in _FIELD_OF_WORD.items() if word in words)
    if _IDENTIFIERS.isdisjoint(words):
        yield from ["spouse_age"] * (not _SECOND_LIVES.isdisjoint(words))
        amounts = {"payout", "benefit", "pension", *("income", "amount") * bool(heading(label).periods)}
        yield from ["payout"] * (not amounts.isdisjoint(words))
        yield from difflib.get_close_matches(bare_name(label), sorted(free), 1, 0.85)


@lru_cache(maxsize=4096)
def meant_for(label: str, free: frozenset[str], settled: frozenset[str]) -> str | None:
    """The field that an unread column may hold, "" for a term that has none, or None if it looks like neither.

    The user has named no column for the `free` fields. The `settled` ones have one, or are known to have none.
    """
    if (field := heading(label).field) in free:
        return field
    if _PURCHASE.fullmatch(" ".join(words_of(label))):
        return "commencement_date" if settled & _PERIODS and "commencement_date" not in settled else None
    suspects = () if field else _suspects(label, free)
    return next((each for each in suspects if settled.isdisjoint(_ALTERNATIVES.get(each, [each]))), None)
