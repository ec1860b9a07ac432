"""Ages and age groups as life tables write them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from annuities._frames.numerals import Cell, parse_number
from annuities.io._labels import plain, without_humps, words

OLDEST = 150

# Labels are matched in their `plain` form, so the words of other scripts are put in that form too.
_YEARS = r"years?(?: old| of age)?|yrs?|y|jahren?|jahr|ann[io]|ans?|anos?|jaar|ar|lata?|let|rok[uy]?|vuotta|"
_UNIT = rf"(?: ?(?:{_YEARS}{plain('лет|года?|歳|才|岁|歲|세')}))?"
_AND = r"and|or|&|und|u\.|oder|et|ou|e|ed|o|y|en|of|og|och|eller|ja|tai|i|lub|a|si|es|ve|и"
_OLDER = (
    r"\+|over|older|above|more|up(?:wards?)?|higher|greater|beyond|mehr|alter|daruber|plus|au-dela|piu|oltre|mais|mas|mes"
    r"|mayores|ouder|meer|derover|daro(?:ver)?|mere?|[ae]ldre|yli|enemman|wiecej|vice|viac|peste|felett|uzeri|"
) + plain("старше|более|及?以上|이상")
_FROM = r">=?|≥|ge|over|above|ab|uber|plus de|mas de|mais de|oltre|vanaf"
_TO = r"[-~\u2010-\u2015\u2212]|to|t|bis(?: unter)?|al?|tot"
_AGE = re.compile(
    rf"(?:age[sd]? ?|de |da |[yx] ?)?(?:(?P<from>{_FROM}) ?|<= ?|≤ ?)?(?P<first>\d{{1,3}}){_UNIT}"
    rf"(?: ?(?:{_TO}) ?(?P<last>\d{{1,3}}){_UNIT}| ?(?P<open>(?:(?:{_AND}) ?)?(?:{_OLDER})|[-~] ?(?:w|ω|inf)?){_UNIT})?"
    r"[ .*†]*(?:\([a-z\d*]\))?",
    re.ASCII,
)
_INTERVAL = re.compile(r"\[(?P<first>\d{1,3}) ?[,;] ?(?:(?P<last>\d{1,3})|(?P<open>\+?inf))[)\[\]](?P<from>)", re.ASCII)
_BELOW = r"<|under|unter|less than|y lt|meno[rs](?:es)? de|moins d[e']|meno di|jonger dan"
_INFANCY = re.compile(rf"(?:{_BELOW}) ?(?:1|one|u[mn]){_UNIT}[ .]*")
_AGE_WORDS = set(
    words(
        "age ages anb alb agegrp agegroup alter altersjahr altersgruppe altersklasse lebensalter eta edad edades edat "
        "idade idades etaria etario leeftijd alder ika wiek vek eletkor varsta yas umur usia "
        "возраст 年齢 年龄 年齡 연령"
    )
)


class Age(NamedTuple):
    """`last` is the second number of `1-4` or `65-66`. An open group, such as `110+`, has all older ages too."""

    first: int
    last: int | None = None
    is_open: bool = False


class AgeColumn(NamedTuple):
    """Where a table's ages stand. Those that a user has pointed out, or that a format defines, are `certain`."""

    position: int = 0
    certain: bool = True
    header: str = ""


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
    match = _AGE.fullmatch(text) or _INTERVAL.fullmatch(text)
    if not match:
        return None
    first, last = int(match["first"]), int(match["last"]) if match["last"] else None
    return Age(first, last, bool(match["open"] or match["from"])) if first <= (last or first) <= OLDEST else None


@lru_cache(maxsize=1024)
def is_age_header(cell: Cell) -> bool:
    found = words(without_humps(cell))
    return found == ["x"] or (len(found) <= 8 and not _AGE_WORDS.isdisjoint(found))
