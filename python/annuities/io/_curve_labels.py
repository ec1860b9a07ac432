"""What the labels of a curve file say: maturities, the kind of rate, its compounding and its unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

from annuities._frames.dates import is_date
from annuities._frames.numerals import Cell, is_number, parse_number
from annuities.io._labels import plain, unit_of, words

_PER_YEAR = {
    **dict.fromkeys(["y", "yr", "yrs", "year", "years", "j", "jahr", "jahre", "an", "ans", "anni"], 1),
    **dict.fromkeys(["m", "mo", "mos", "mth", "mths", "month", "months", "monate", "mois", "mesi"], 12),
    **dict.fromkeys(["w", "wk", "week", "weeks"], 365 / 7),
    **dict.fromkeys(["d", "day", "days"], 365),
}
MATURITY_WORDS = {"maturity", "maturities", "term", "tenor", "laufzeit", "restlaufzeit", "maturite", "scadenza"}
_MATURITY_HEADERS = {"t", "n", "time", "duration", "year", "years", "month", "months", "days", "horizon"}
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([a-z]+)\.?(?: ?\(?%\)?| ?\(\w\))?[ *†]*")
TREASURY_TENOR = re.compile(r"[\d.,]+ ?(?:mo|yr|month)\b.*")
# The names of par yields at FRED, in the Treasury's feed, and in the Federal Reserve's H.15 release.
_TREASURY_SERIES = re.compile(
    r"(?:[dw]?gs|[dw]?fii|[bt]c )(\d+(?: \d)?)(mo?|month|year|)|riflgfc([my])(\d\d)(?: xii)? n\.\w+"
)
FED_ZERO_SERIES = re.compile(r"(?:sveny|tipsy)(\d\d)")
_KINDS = {
    "instantaneous": r"instantaneous",
    "discount": r"discount ?factor|^df$|^discount$",
    "forward": r"\bforwards?\b|\bfwds?\b",
    "par": r"\bpar\b|\bswaps?\b|yield to maturity|\bytm\b",
    "zero": r"\bzero|\bspot",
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

    def otherwise(self, fallback: Convention) -> Convention:
        compounding = self.compounding or fallback.compounding
        return Convention(self.kind or fallback.kind, compounding, self.unit or fallback.unit)


TREASURY = Convention("par", "semiannual", "percent")
_CONTINUOUS_ZEROS = Convention("zero", "continuous", "percent")


def _sole(patterns: dict[str, str], text: str) -> str | None:
    found = [name for name, pattern in patterns.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 or found[:1] == ["instantaneous"] else None


def stated_in(label: str) -> Convention:
    return Convention(_sole(_KINDS, plain(label)), _sole(_COMPOUNDINGS, plain(label)), unit_of(label))


def maturity_of(cell: Cell, per_year: float | None = None) -> float | None:
    """The maturity in `10 Yr` or `6M`, or in a bare number if `per_year` gives its unit."""
    tenor = _TENOR.fullmatch(plain(cell))
    if tenor and tenor[2] in _PER_YEAR:
        return float(tenor[1].replace(",", ".")) / _PER_YEAR[tenor[2]]
    number = parse_number(cell.replace(",", ".") if isinstance(cell, str) else cell)
    return None if number is None or per_year is None else number / per_year


def names_a_maturity(label: str) -> bool:
    return any(unit in _PER_YEAR for _, unit in re.findall(r"\b(\d+)[ -]?([a-z]+)", label))


def units_a_year(header: Cell) -> float:
    return next((_PER_YEAR[word] for word in words(header) if word in _PER_YEAR and len(word) > 2), 1)


def _series_years(label: str) -> float | None:
    if match := _TREASURY_SERIES.fullmatch(label):
        count, unit = match[1] or match[4], match[2] or match[3] or ""
        return float(count.replace(" ", ".")) / (12 if unit.startswith("m") else 1)
    return None


def is_real_series(label: Cell) -> bool:
    """Whether the label is FRED's, the Treasury's or the H.15 release's name for an inflation-indexed yield."""
    return bool(re.search(r"fii\d| xii |^tc \d", plain(label)))


def maturities_across(row: list[Cell]) -> tuple[dict[int, float], Convention]:
    """The maturity of each column that has one, and the convention of the publisher who spells them so."""
    labels = {column: plain(cell) for column, cell in enumerate(row) if cell != ""}
    fed = {column: float(match[1]) for column, label in labels.items() if (match := FED_ZERO_SERIES.fullmatch(label))}
    if fed:
        return fed, _CONTINUOUS_ZEROS
    if series := {column: years for column, label in labels.items() if (years := _series_years(label))}:
        return series, TREASURY
    corner = next(iter(labels.values()))
    per_year = None if is_number(corner) or is_date(corner) or maturity_of(corner) else units_a_year(corner)
    tenors = {column: years for column, label in labels.items() if (years := maturity_of(label, per_year))}
    if corner in ("years:", "months:"):
        return tenors, _CONTINUOUS_ZEROS  # the Bank of England
    return tenors, TREASURY if all(TREASURY_TENOR.fullmatch(labels[column]) for column in tenors) else Convention()


def is_maturity_header(cell: Cell) -> bool:
    found = words(cell)
    return len(found) <= 4 and (not MATURITY_WORDS.isdisjoint(found) or bool(_MATURITY_HEADERS & set(found[:1])))
