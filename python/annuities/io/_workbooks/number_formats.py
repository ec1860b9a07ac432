"""What an Excel number format shows a number to be, by ECMA-376 part 1, sections 18.8.30 and 18.8.31."""

from __future__ import annotations

import operator
import re
from dataclasses import dataclass
from functools import lru_cache

# Quoted text, a character after \ (escaped), _ (its width left blank) or * (repeated to fill), a part in brackets.
_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]?|general|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *\]")
_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_LONGEST_CODE = 255
# A file leaves out the codes of the built-in formats. Those from 27 to 36 and from 50 on are East Asian and Thai.
_BUILT_IN = {
    **dict.fromkeys([9, 10, 67, 68], "0%"),
    **dict.fromkeys([*range(14, 18), 22, *range(27, 32), *range(34, 37), *range(50, 59), *range(71, 75), 77, 81], "d"),
    **dict.fromkeys([*range(18, 22), 32, 33, 45, 47, 75, 76, 78, 80], "h"),
    **dict.fromkeys([46, 79], "[h]"),
}


@dataclass(frozen=True)
class Section:
    """One of the parts between a format's semicolons."""

    #: "number", "percentage", "date", "time" or "duration"; "" if it shows only fixed text, such as a dash for 0.
    shows: str
    condition: tuple[str, float] | None = None
    #: A code of nothing but zeros and dashes, such as 000-00-0000, to which a whole number is padded.
    padding: str = ""


@dataclass(frozen=True)
class NumberFormat:
    sections: tuple[Section, ...]

    def section_for(self, value: float) -> Section:
        """The first section whose condition `value` meets. One that hides the number defers to the first."""
        for section in self.sections:
            if section.condition is None or _COMPARISONS[section.condition[0]](value, section.condition[1]):
                if section.shows:
                    return section
                break
        return self.sections[0] if self.sections[0].shows else _PLAIN


_PLAIN = Section("number")


def _shows(tokens: list[str]) -> str:
    signs = "".join(token for token in tokens if len(token) == 1)
    has_digits = "general" in tokens or re.search(r"[0#?]", re.sub(r"s[.,]0+", "s", signs))
    if any(map(_ELAPSED.fullmatch, tokens)):
        return "duration"
    if "%" in signs:
        return "percentage"
    if has_digits:
        return "number"
    if re.search("[hs]", signs) and not re.search("[dy]", signs):
        return "time"
    return "date" if re.search("[dmy]", signs) else ""


def _section(tokens: list[str], by_position: tuple[str, float] | None) -> Section:
    stated = next(((match[1], float(match[2])) for match in map(_CONDITION.fullmatch, tokens) if match), None)
    code = "".join(token.strip('\\"') for token in tokens)
    return Section(_shows(tokens), stated or by_position, code if re.fullmatch("00+(?:[- ]0+)*", code) else "")


@lru_cache(maxsize=1024)
def parse(code: str | None, key: int = 0) -> NumberFormat:
    """The format with this code or, if the file gives none, the built-in one with this key.

    >>> [parse(code).section_for(0.5).shows for code in ("0.0%", "0.0_%", '0.0"%"', "[>1]0.0;0%", "[Red]d-mmm")]
    ['percentage', 'number', 'number', 'percentage', 'date']
    """
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall((code or _BUILT_IN.get(key, "0"))[:_LONGEST_CODE].lower()):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    parts = [tokens for tokens in parts[:3] if "@" not in tokens] or [["0"]]  # a fourth, or one with @, is for text
    conditions = ([None], [(">=", 0.0), None], [(">", 0.0), ("<", 0.0), None])[len(parts) - 1]
    return NumberFormat(tuple(map(_section, parts, conditions)))


GENERAL = parse("General")
