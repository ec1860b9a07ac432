"""What a title or header says about a column: whose mortality it is, of which years, and in which measure."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from annuities.io._labels import plain, text_of, unit_of, without_humps, words

#: Death probabilities of a year and of a whole age group, survival probabilities, survivors, and central rates.
MEASURES = ("q", "nq", "p", "l", "m")
#: What a scale holds: yearly rates of fall in q, or a trend, which is usually of its log.
CHANGES = ("improvement", "trend")

_MALE = (
    r"males?|men|(?<!of )man|masculin[eo]?|mannlich|manner|maschi|uomini|hommes?|hombres?|varones|home(?:ns|m)|mannen"
    r"|menn|mænd|miehet|mezczyzni|muzi|мужчины|男性?|mle"
)
_FEMALE = (
    r"females?|wom[ae]n|feminin[eo]?|femenino|weiblich|frauen|femmine|donne|femmes?|mujer(?:es)?|mulher(?:es)?|vrouwen"
    r"|kvinn[eo]r|kvinder|naiset|kobiety|zeny|женщины|女性?|fmle"
)
_BOTH = r"total[e]?|both|unisex|persons|all sexes|insgesamt|ensemble|ambos|btsx"
_SEX_LETTERS = {"m": "male", "h": "male", "f": "female", "w": "female", "t": "both", "u": "both"}
_OTHER_SEX = {"male": "female", "female": "male"}
_ANSWERS = dict.fromkeys(("1", "true", "yes", "y", "wahr", "vrai", "ja", "oui"), True)
_ANSWERS |= dict.fromkeys(("0", "false", "no", "n", "falsch", "faux", "nein", "non"), False)
_PERIOD = re.compile(r"(?<![\d.,])(1[6-9]\d\d|2[0-2]\d\d)(?: ?[-/\u2013] ?(\d{4}|\d\d)(?![-/.]?\d))?(?!\d| trustees)")
_COHORT = re.compile(r"cohort|kohorte|coorte|generation\b|\bborn in\b|birth ?year|year of birth|geburtsjahr|\byob\b")
_EITHER_KIND = re.compile(r"period (?:and|&|or) cohort|cohort (?:and|&|or) period")
_SYMBOL = re.compile(r"(?<![^\W\d_])([n\d]?)([a-z]) ?(?:\( [xy] \)|\(?[xy]\)?|\( ?x ?, ?(n) ?\))(?![^\W\d_])")
_LIFE = re.compile(r"(?<![^\W\d_])(?:[qplm]|aa|bb|g2) ?\(?([xy])(?![^\W\d_])")
_DYING = r"(?:death|dying|mortality|morte|deces|muerte)"
_LOG = r"\b(?:log\w*|ln|continuous\w*|exponential|force)\b"
# The first phrase that fits decides. "rate" may be either q or m; "other" is no measure of mortality.
_PHRASES = {
    "trend": rf"trend(?:funktion|faktor\w*)?\b|\b(?:slope|drift|lambda|\u03bb)\b|{_LOG}.*improv|improv.*{_LOG}",
    "improvement": r"improve(?:ment|\b)|projection scale|\bscale (?:mp|aa|bb|g2?)\b|\b(?:aa|bb|g2) ?[xy]\b",
    "other": r"expect|erwartung|speranza|esperan|prospettive|(?:years|yrs) lived|durchlebte|vissuti|margin of error"
    r"|standard error|\b(?:se|sd|[lu]?ci|lower|upper|lapse|withdrawal|interest|weights?)\b"
    r"|force of mortality|\bhazard|^(?:mu|\u03bc) ?\(?x?\)?$",
    "q": rf"(?:prob\w*\.?|riesgo|risk) ?(?:\w+ )?{_DYING}|{_DYING} ?prob|proportion dying|sterbewahrscheinlichkeit"
    r"|quotient|sterftekans|d[oø]ds(?:risk|sannsynlighet)",
    "m": rf"central|{_DYING} rates? \((?:period|cohort) \d+x\d+\)|sterbeziffer",
    "p": r"uberlebenswahrscheinlichkeit",
    "survival": r"prob\w*\.? ?(?:\w+ )?surv|survival",
    "l": r"(?<!contingent )surviv(?!ing spouse|or (?:annuit|benefi|pension))|uberlebende|sopravviventi|supervivientes"
    r"|sobrevivi?entes|number (?:of lives|living|alive|left alive)|\balive\b",
    "mortality": r"mort(?:ality)? ?rate|rates? of mortality",
    "rate": r"death ?rate|deaths (?:per|/) ?1|ta(?:ux|[sx]as?) de mortali",
    "count": r"\b(?:deaths|dying|expos(?:ures?|ed)|gestorbene|sterbefalle|todesfalle|decessi|deces)\b"
    r"|defunciones|obitos|population (?:size|estimate|count|by)|^(?:(?:mid.?year|resident|(?:fe)?male|total) )?"
    r"(?:pop(?:ulation)?|bevolkerung|poblacion|populacao|popolazione|n|count|width)(?: (?:fe)?male| total)?$",
}


class Period(NamedTuple):
    first: int
    last: int

    @property
    def choice(self) -> int | str:
        """As `year=` takes it."""
        return self.first if self.first == self.last else f"{self.first}-{self.last}"

    def includes(self, other: Period) -> bool:
        return self.first <= other.first <= other.last <= self.last


class Facets(NamedTuple):
    """None, or False, where the label does not say."""

    sex: str | None = None
    period: Period | None = None
    is_cohort: bool = False
    measure: str | None = None
    unit: str | None = None

    def otherwise(self, wider: Facets) -> Facets:
        return Facets(*(mine or theirs for mine, theirs in zip(self, wider, strict=True)))  # type: ignore[arg-type]


def sex_of(label: str, *, letters: bool = False) -> str | None:
    """One of "male", "female" and "both", or None. With `letters`, a lone M or F counts too."""
    text = " ".join(re.findall(r"[^\W\d_]+", plain(without_humps(label))))
    male, female = (bool(re.search(rf"\b(?:{names})\b", text)) for names in (_MALE, _FEMALE))
    if (male and female) or re.search(r"(?<!\d)[1-9]\d ?% ?(?:fe)?male", plain(label)):
        return "both"
    if male or female:
        return "male" if male else "female"
    if re.search(rf"\b(?:{_BOTH})\b", text):
        return "both"
    lettered = re.fullmatch(r"(?:[qlm] ?x? )?([mhfwtu])(?: [qlm] ?x)?", text) if letters else None
    return _SEX_LETTERS[lettered[1]] if lettered and text != "m x" else None


def sexes_by_letter(labels: Collection[str]) -> dict[str, str]:
    """The sex of those among a table's headers or keys that show it only beside the others.

    >>> sexes_by_letter(["qx", "qy"]), sexes_by_letter(["H", "M"])
    ({'qx': 'male', 'qy': 'female'}, {'H': 'male', 'M': 'female'})
    """
    short = (label for label in labels if len(words(label)) <= 4 and not sex_of(label))
    lives = {label: match[1] for label in short if (match := _LIFE.search(plain(without_humps(label))))}
    if set(lives.values()) == {"x", "y"}:
        return {label: "male" if life == "x" else "female" for label, life in lives.items()}
    letters = {label: plain(label) for label in labels if plain(label) in ("h", "m")}
    if set(letters.values()) == {"h", "m"}:  # hombres and mujeres
        return {label: "male" if letter == "h" else "female" for label, letter in letters.items()}
    return {label: "male" for label in labels if re.fullmatch(r"[ql] ?x? m|m [ql] ?x", plain(label))}


def sexes_by_code(header: str, codes: Collection[str]) -> dict[str, str]:
    """The sex for each of a column's codes, where the header gives their key or asks a question that they answer.

    >>> sexes_by_code("is_male", ["1", "0"]), sexes_by_code("Sex (1 = men, 2 = women)", ["2"])
    ({'1': 'male', '0': 'female'}, {'2': 'female'})
    """
    text = plain(header)
    pairs = re.findall(r"(\d) ?[=:] ?([^\W\d]+)", text) or [pair[::-1] for pair in re.findall(r"(\w+) ?= ?(\d)", text)]
    key = {code: sex for code, name in pairs if (sex := sex_of(name, letters=True))}
    asked = sex_of(header)
    if asked in _OTHER_SEX and set(key) <= {"1"}:
        answers = {**_ANSWERS, "t": True, "f": False} if "t" in map(plain, codes) else _ANSWERS
        key = {code: asked if is_so else _OTHER_SEX[asked] for code, is_so in answers.items()}
    found = {code: key.get(re.sub(r"[.,]0+$", "", plain(code)), "") for code in codes}
    return found if all(found.values()) else {}


def period_of(label: str) -> Period | None:
    """The year or run of years in a label that names just one.

    >>> period_of("2022/24"), period_of("1999-01"), period_of("1980 and 1990")
    (Period(first=2022, last=2024), Period(first=1999, last=2001), None)
    """
    periods = set()
    for start, end in _PERIOD.findall(plain(label)):
        first = int(start)
        last = int(end or start) if len(end) != 2 else first + (int(end) - first) % 100
        periods.add(Period(first, last if len(end) == 4 or last - first <= 20 else first))
    return periods.pop() if len(periods) == 1 else None


def _symbol(label: str) -> str | None:
    """The measure of `qx`, `5qx`, `q(x,n)` and their like. `Lx` is person-years, unless it starts at a radix."""
    text, found = plain(label), words(label)
    symbols = {match[2]: match for match in _SYMBOL.finditer(text) if match[0] not in ("by", "my", "ly")}
    if len(symbols) != 1:
        bare = [word for word in found if word in ("q", "p", "l", "m")] if len(found) <= 4 else []
        return "q" if "q" in bare else bare[0] if len(bare) == len(found) == 1 else None
    ((letter, match),) = symbols.items()
    if letter == "q":
        return "nq" if match[1] in ("n", "5") or match[3] else "q"
    if letter == "l" and re.search(r"L ?[(_]?[xX]", text_of(label)):
        return "Lx"
    return letter if letter in MEASURES else "other"


def measure_of(label: str) -> str | None:
    text = plain(label)
    phrase = next((name for name, pattern in _PHRASES.items() if re.search(pattern, text)), None)
    if phrase in (*CHANGES, "other"):
        return phrase
    return _symbol(label) or ("nq" if phrase == "q" and re.search(r"x ?\+ ?[n5]", text) else phrase)


@lru_cache(maxsize=4096)
def facets_of(label: str, letters: bool = False) -> Facets:
    sex = sex_of(label, letters=letters)
    measure = None if sex and len(label) == 1 else measure_of(without_humps(label))
    is_cohort = bool(_COHORT.search(plain(label))) and not _EITHER_KIND.search(plain(label))
    return Facets(sex, period_of(label), is_cohort, measure, unit_of(label))


def merged(labels: Iterable[str], *, letters: bool = False) -> Facets:
    """What several labels say, the nearest to the numbers first."""
    facets = Facets()
    for label in labels:
        facets = facets.otherwise(facets_of(label, letters))
    return facets
