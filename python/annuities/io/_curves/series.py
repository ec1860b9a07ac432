"""The codes by which central banks and treasuries name the yield at one maturity, and what each is known to be."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from annuities._frames.numerals import Cell
from annuities.io._curves.labels import CONTINUOUS_ZEROS, SEMIANNUAL_PAR, Convention
from annuities.io._labels import plain


@dataclass(frozen=True)
class Series:
    """One maturity of the curve that `column=` knows as `curve`. A secondary curve is read only if it is asked for."""

    curve: str
    years: float
    convention: Convention
    is_secondary: bool = False
    #: The day on which ALFRED recorded the series, as YYYYMMDD.
    vintage: str = ""


@dataclass(frozen=True)
class _Family:
    """`pattern` matches a `plain` label. Its groups count `years`, `months` or `hundredths` of a year."""

    pattern: str
    curve: str
    convention: Convention
    is_secondary: bool = False


_REAL_PAR = replace(SEMIANNUAL_PAR, is_real=True)
_INSTANTANEOUS = Convention("instantaneous")
_US_TERM = r"(?:(?P<months>\d+(?: \d)?)(?:mo?|month)|(?P<years>\d+)(?:yr|year)?)"
_H15_TERM = r"riflgfc(?:m(?P<months>\d\d)|y(?P<years>\d\d))"
# A download from the ECB's data portal puts the key in brackets after the title.
_ECB = r"(?:.*\()?(?:yc\.)?b\.u2\.eur\.4f\.g n {}\.sv c ym\.{} (?:(?P<years>\d+)y)?(?:(?P<months>\d+)m)?\)?"
_BUNDESBANK = (
    r"bbsis\.[dm]\.i\.{}\.zi\.eur\.s1311\.b\.a604\.r(?:(?P<years>\d\d)xx|(?P<tenths>\d{{3}})x)\.r\.a\.a\. z\. z\.a"
)
_FAMILIES = (
    # The US Treasury's yields: at FRED (daily, weekly, monthly), in its own XML, and in the Federal Reserve's H.15.
    _Family(rf"(?:[dw]?gs|bc ){_US_TERM}", "nominal", SEMIANNUAL_PAR),
    _Family(rf"(?:[dw]?fii|tc ){_US_TERM}", "real", _REAL_PAR),
    _Family(rf"(?:h15/h15/)?{_H15_TERM} n\.\w+", "nominal", SEMIANNUAL_PAR),
    _Family(rf"(?:h15/h15/)?{_H15_TERM} xii n\.\w+", "real", _REAL_PAR),
    # The Federal Reserve's fitted curves.
    _Family(r"sveny(?P<years>\d\d)", "nominal", CONTINUOUS_ZEROS),
    _Family(r"tipsy(?P<years>\d\d)", "real", replace(CONTINUOUS_ZEROS, is_real=True)),
    _Family(r"svenpy(?P<years>\d\d)", "par", SEMIANNUAL_PAR, is_secondary=True),
    # The Bank of Canada's zero curve and benchmark bonds.
    _Family(r"zc(?P<hundredths>\d{3,4})yr", "zero", replace(CONTINUOUS_ZEROS, unit="decimal")),
    _Family(r"bd\.cdn\.(?P<years>\d+)yr\.dq\.yld", "benchmark", SEMIANNUAL_PAR),
    # The Reserve Bank of Australia's tables F17 and F2. The D at the end says "daily", and counts no days.
    _Family(r"fzcy(?P<hundredths>\d+)d", "yields", CONTINUOUS_ZEROS),
    _Family(r"fzcd(?P<hundredths>\d+)d", "discount factors", Convention("discount"), is_secondary=True),
    _Family(r"fzcf(?P<hundredths>\d+)d", "forward rates", _INSTANTANEOUS),
    _Family(r"fcmygbag(?P<years>\d+)d?", "Australian Government", SEMIANNUAL_PAR),
    _Family(r"fcmygbnt(?P<years>\d+)d?", "NSW Treasury Corporation", SEMIANNUAL_PAR),
    *(
        family
        for code, issuers in (("a", "AAA"), ("c", "all issuers"))
        for family in (
            _Family(_ECB.format(code, "sr"), f"{issuers} spot", CONTINUOUS_ZEROS),
            _Family(_ECB.format(code, "if"), f"{issuers} forward", _INSTANTANEOUS),
            _Family(_ECB.format(code, "py"), f"{issuers} par", Convention(unit="percent"), is_secondary=True),
        )
    ),
    _Family(_BUNDESBANK.format("zst"), "zero", Convention("zero", "annual", "percent")),
    _Family(_BUNDESBANK.format("zar"), "par", Convention("par", "annual", "percent"), is_secondary=True),
)
_PER_YEAR = {"years": 1, "tenths": 10, "months": 12, "hundredths": 100}
_VINTAGE = re.compile(r"(.+?)[_ ]((?:19|20)\d{6})")


def without_vintage(name: str) -> tuple[str, str]:
    """A series' name, and the vintage that ALFRED appends to it.

    >>> without_vintage("DGS10_20240102"), without_vintage("DGS10")
    (('DGS10', '20240102'), ('DGS10', ''))
    """
    match = _VINTAGE.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


@lru_cache(maxsize=4096)  # a file with a row for each observation repeats its codes
def series_of(cell: Cell) -> Series | None:
    """What a publisher's code stands for, if the cell is one.

    >>> [series_of(code).years for code in ("WGS10YR", "DGS3MO_20240102", "ZC025YR", "FZCY250D")]
    [10.0, 0.25, 0.25, 2.5]
    """
    if not isinstance(cell, str) or not cell:
        return None
    code, vintage = without_vintage(plain(cell))
    for family in _FAMILIES:
        if match := re.fullmatch(family.pattern, code, re.ASCII):
            counts = {unit: float(count.replace(" ", ".")) for unit, count in match.groupdict().items() if count}
            years = sum(count / _PER_YEAR[unit] for unit, count in counts.items())
            return Series(family.curve, years, family.convention, family.is_secondary, vintage)
    return None


def grouped(series: dict[int, Series]) -> dict[str, dict[int, Series]]:
    """Rows or columns by their curve's label. Where a maturity has several vintages, each vintage is a curve."""
    vintages: dict[tuple[str, float], set[str]] = {}
    for each in series.values():
        vintages.setdefault((each.curve, each.years), set()).add(each.vintage)
    revised = {curve for (curve, _), found in vintages.items() if len(found) > 1}
    curves: dict[str, dict[int, Series]] = {}
    for at, each in series.items():
        curves.setdefault(f"{each.curve} {each.vintage}".strip() if each.curve in revised else each.curve, {})[at] = (
            each
        )
    return {label: some for label, some in curves.items() if len({each.years for each in some.values()}) > 1}
