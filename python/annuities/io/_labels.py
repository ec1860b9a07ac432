"""What titles and headers say, and how a user's choice is matched to one."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from annuities._frames.errors import UNCALCULATED
from annuities._frames.numerals import Cell

#: What a number is divided by to make it a decimal.
UNITS = {"decimal": 1, "percent": 100, "per_mille": 1_000, "basis_points": 10_000, "per_100000": 100_000}

_PER = r"(?:\b(?:per|pour|pro|je|por|x) ?|/ ?|\* ?)"
_UNIT_PATTERNS = {
    "per_100000": rf"{_PER}100[,. ]?000\b|\b100[,. ]?000 ?[*x]? ?[qm]",
    "basis_points": rf"\bbps?\b|basis points|{_PER}10[,. ]?000\b|\b10[,. ]?000 ?[*x]? ?[qm]",
    "per_mille": rf"‰|{_PER}(?:mille?|mil|thousand|tausend|1[,. ]?000)\b|\b1[,. ]?000 ?[*x]? ?[qm]",
    "percent": r"(?<![\d.])(?<!\d )(?:%|\b(?:per ?cent(?:age)?|pct|prozent)\b)",  # but not "at 2.3 percent interest"
}
_LONGEST_LABEL = 500


def text_of(cell: Cell) -> str:
    """A cell as a label: on one line, with single spaces."""
    return " ".join(cell[:_LONGEST_LABEL].split()) if isinstance(cell, str) else f"{cell:.12g}"


def plain(cell: Cell) -> str:
    """A label in lower case, without accents or underscores."""
    text = text_of(cell).replace("_", " ").casefold()
    if text.isascii():
        return text
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def without_humps(cell: Cell) -> str:
    """`IssueAge` and `qxM` as two words each."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[MF]\b)", " ", text_of(cell))


def words(cell: Cell) -> list[str]:
    return re.findall(r"[^\W_]+", plain(cell))


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell was meant for a number, date or maturity, however spoilt, unlike a note or a total's label."""
    return cell == UNCALCULATED or any(map(str.isdigit, text_of(cell)))


def unit_of(label: str) -> str | None:
    """The one of `UNITS` that a label declares.

    >>> unit_of("Probabilità di morte (per mille)"), unit_of("1000 qx"), unit_of("Yield, %"), unit_of("qx")
    ('per_mille', 'per_mille', 'percent', None)
    """
    text = plain(label)
    return next((unit for unit, pattern in _UNIT_PATTERNS.items() if re.search(pattern, text)), None)


def matching(wanted: str | int, labels: Sequence[str]) -> set[str]:
    """The labels that are `wanted`: exactly, or failing that in any case and spacing, or by having all its words."""
    asked = words(str(wanted))
    tests = (
        lambda label: label == str(wanted),
        lambda label: "".join(words(label)) == "".join(asked),
        lambda label: asked and set(asked) <= set(words(label)),
    )
    distinct = set(labels)
    return next(filter(None, (set(filter(test, distinct)) for test in tests)), set())
