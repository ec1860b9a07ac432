"""What the labels of a curve file say: maturities, the kind of rate, its compounding and its unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

from annuities._frames.numerals import Cell, is_missing, parse_number
from annuities.io._labels import plain, text_of, unit_of, words

_PER_YEAR = {
    **dict.fromkeys(["y", "yr", "yrs", "year", "years", "j", "jahr", "jahre", "an", "ans", "anni", "年"], 1),
    **dict.fromkeys(["m", "mo", "mos", "mth", "mths", "month", "months", "monate", "mois", "mesi"], 12),
    **dict.fromkeys(["w", "wk", "week", "weeks"], 365 / 7),
    **dict.fromkeys(["d", "day", "days"], 365),
}
MATURITY_WORDS = {"maturity", "maturities", "term", "tenor", "laufzeit", "restlaufzeit", "maturite", "scadenza"}
_MATURITY_HEADERS = {"t", "n", "time", "duration", "year", "years", "month", "months", "days", "horizon"}
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([a-z]+|年)\.?(?: ?\(?%\)?| ?\(\w\))?[ *†]*")
TREASURY_TENOR = re.compile(r"[\d.,]+ ?(?:mo|yr|month)\b.*")
_TENOR_IN_PHRASE = re.compile(r"(?<![^\W_])(\d+(?:[.,]\d+)?)[ -]?([^\W\d_]+)(?![^\W_])")
_KINDS = {
    "instantaneous": r"instantaneous",
    "discount": r"discount ?factor|^df$|^discount$",
    "forward": r"\bforwards?\b|\bfwds?\b",
    "par": r"\bpar\b|\bswaps?\b|yield to maturity|\bytm\b",
    "zero": r"\bzero(?!.?coupon (?:discount factor|forward))|\bspot",
}
_COMPOUNDINGS = {
    "continuous": r"continuous",
    "semiannual": r"semi.?annual",
    "quarterly": r"quarterly compound|compounded quarterly",
    "monthly": r"monthly compound|compounded monthly",
    "annual": r"annual(?:ly)? (?:compound|effective)|compounded annually|effective annual",
}


@dataclass(frozen=True)
class Convention:
    """What a file says its numbers are. None means that it does not say."""

    kind: str | None = None
    compounding: str | None = None
    unit: str | None = None
    is_real: bool = False

    def otherwise(self, fallback: Convention) -> Convention:
        compounding = self.compounding or fallback.compounding
        return Convention(
            self.kind or fallback.kind, compounding, self.unit or fallback.unit, self.is_real or fallback.is_real
        )


#: A compounding that must be asked for, since no default would be safe.
UNKNOWN = "unknown"
SEMIANNUAL_PAR = Convention("par", "semiannual", "percent")
CONTINUOUS_ZEROS = Convention("zero", "continuous", "percent")


def _sole(patterns: dict[str, str], text: str) -> str | None:
    found = [name for name, pattern in patterns.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 or found[:1] == ["instantaneous"] else None


def stated_in(label: str) -> Convention:
    text = plain(label)
    is_real = _sole({"real": r"\breal\b(?!.?time)|\btips\b", "nominal": "nominal"}, text) == "real"
    return Convention(_sole(_KINDS, text), _sole(_COMPOUNDINGS, text), unit_of(label), is_real)


def maturity_of(cell: Cell, per_year: float | None = None) -> float | None:
    """The maturity in `10 Yr` or `6M`, or in a bare number if `per_year` gives its unit."""
    tenor = _TENOR.fullmatch(plain(cell))
    if tenor and tenor[2] in _PER_YEAR:
        return float(tenor[1].replace(",", ".")) / _PER_YEAR[tenor[2]]
    number = parse_number(cell.replace(",", ".") if isinstance(cell, str) else cell)
    return None if number is None or per_year is None else number / per_year


def split_maturity(cell: Cell) -> tuple[float, str] | None:
    """The one maturity in a phrase, and the rest of the phrase.

    >>> split_maturity("Swap rate, 6 months"), split_maturity("1-year forward in 5 years")
    ((0.5, 'Swap rate'), None)
    """
    text = text_of(cell)
    found = [match for match in _TENOR_IN_PHRASE.finditer(text) if match[2].lower() in _PER_YEAR]
    if len(found) != 1:
        return None
    rest = " ".join(f"{text[: found[0].start()]} {text[found[0].end() :]}".split()).strip(" ,_-\u2013")
    return float(found[0][1].replace(",", ".")) / _PER_YEAR[found[0][2].lower()], rest


def names_a_maturity(label: str) -> bool:
    return any(unit in _PER_YEAR for _, unit in re.findall(r"\b(\d+)[ -]?([a-z]+)", label))


def units_a_year(header: Cell) -> float:
    return next((_PER_YEAR[word] for word in words(header) if word in _PER_YEAR and len(word) > 2), 1)


def is_maturity_header(cell: Cell) -> bool:
    found = [] if is_missing(text_of(cell)) else words(cell)  # N/A is no n
    return len(found) <= 4 and (not MATURITY_WORDS.isdisjoint(found) or bool(_MATURITY_HEADERS & set(found[:1])))
