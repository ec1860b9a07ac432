"""Ages and age groups as life tables write them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from annuities._frames.numerals import Cell, parse_number
from annuities.io._labels import plain, words

OLDEST = 150

_UNIT = r"(?: ?(?:years?(?: old)?|yrs?|y|jahren?|jahr|ann[io]|ans?|anos?))?"
_OPEN = r"\+|plus|(?:and|or|&) (?:over|older|above|more|up)|(?:und|u\.) (?:mehr|alter)|e (?:piu|oltre)|(?:et|ou) plus"
_AGE = re.compile(
    rf"(?:ages? ?|y|x)?(?P<from>>= ?|≥ ?| ge)?(?:<= ?|≤ ?)?(?P<first>\d{{1,3}}){_UNIT}"
    rf"(?: ?(?:[-\u2010-\u2015\u2212]|to|bis(?: unter)?) ?(?P<last>\d{{1,3}}){_UNIT}| ?(?P<open>{_OPEN}){_UNIT})?"
    r"[ .*†]*",
    re.ASCII,
)
_INFANCY = re.compile(rf"(?:< ?|under |unter |less than |y lt)1{_UNIT}[ .]*")
_AGE_WORDS = {"age", "ages", "alter", "altersjahr", "eta", "edad", "idade", "leeftijd", "alder", "agegrp", "agegroup"}


class Age(NamedTuple):
    """`last` is the second number of `1-4` or `65-66`. An open group, such as `110+`, has all older ages too."""

    first: int
    last: int | None = None
    is_open: bool = False


@lru_cache(maxsize=1024)
def parse_age(cell: Cell) -> Age | None:
    """The whole age or age group in a cell, or None.

    >>> [tuple(parse_age(cell)) for cell in ("65 Jahre", "1-4", "100 and older")]
    [(65, None, False), (1, 4, False), (100, None, True)]
    """
    for number in (parse_number(cell), parse_number(cell, ",")):
        if number is not None and number.is_integer() and 0 <= number <= OLDEST:
            return Age(int(number))
    text = plain(cell)
    if _INFANCY.fullmatch(text):
        return Age(0)
    match = _AGE.fullmatch(text)
    if not match:
        return None
    first, last = int(match["first"]), int(match["last"]) if match["last"] else None
    return Age(first, last, bool(match["open"] or match["from"])) if first <= (last or first) <= OLDEST else None


def is_age_header(cell: Cell) -> bool:
    found = words(cell)
    return found == ["x"] or (len(found) <= 8 and not _AGE_WORDS.isdisjoint(found))
