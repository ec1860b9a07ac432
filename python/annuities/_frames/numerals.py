"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import TypeAlias

#: Text, or a number that a workbook stored as one. An empty cell is "".
Cell: TypeAlias = str | float
#: A float is sure to keep this many digits.
EXACT_DIGITS = 15

_MISSING = {"", ".", "..", "...", "…", "-", "--", "\u2013", "\u2014", ":", "na", "n/a", "n.a.", "#n/a", "nan", "nd"}
_MISSING |= {"null", "none", "#nv"}
_SCALES = {"%": -2, "‰": -3}
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_WRAPPED = re.compile(r"""="(.*)"|'(.*)""")  # how spreadsheets mark a number that is to stay text


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{grouping} '])(?:\d{{3}}(?P=group)|(?:\d\d(?P=group))+)*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?) ?[$€£¥]? ?(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?"
        r"(?:[eE](?P<exponent>[-+]?\d{1,3}))? ?(?P<unit>[%‰$€£]?)",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_LONGEST = 64


class Scaled(float):
    """A number written with % or ‰, or formatted as a percentage. It is already divided: 5% is 0.05."""


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or one of the marks for no value, such as `.` or `N/A`."""
    return isinstance(cell, str) and cell.strip().lower() in _MISSING


def parse_number(cell: Cell, decimal: str = ".") -> float | None:
    """The finite number in a cell, or None. `decimal` is "." or ",", and the other may group thousands.

    >>> parse_number("1,234.5"), parse_number("1 234,5 €", ","), parse_number("2.5%"), parse_number("1,5")
    (1234.5, 1234.5, 0.025, None)
    """
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    if len(cell) > _LONGEST:
        return None
    if decimal == "." and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return float(cell)
    text = (cell if cell.isascii() else cell.translate(_PLAIN)).strip()
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _GRAMMARS[decimal].fullmatch(text)
    if not match:
        return None
    whole = match["whole"].replace(match["group"], "") if match["group"] else match["whole"]
    # Shifting the exponent, rather than dividing, makes 1.1% the very same float as 0.011.
    exponent = int(match["exponent"] or 0) + _SCALES.get(match["unit"], 0)
    value = float(f"{match['sign']}{whole or 0}.{match['fraction'] or 0}e{exponent}")
    if not math.isfinite(value):
        return None
    return Scaled(value) if match["unit"] in _SCALES else value


def shifted(value: float, divisor: int) -> float:
    """A number in units of 1 / `divisor` as a decimal, unless it is `Scaled` already. Rounding drops binary noise."""
    return float(value) if divisor == 1 or isinstance(value, Scaled) else float(f"{value / divisor:.15g}")


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return parse_number(cell) is not None or parse_number(cell, ",") is not None


def is_ambiguous(cell: Cell) -> bool:
    """Whether the cell is one number with a decimal point and another with a decimal comma, as `1,234` is."""
    with_point, with_comma = parse_number(cell), parse_number(cell, ",")
    return with_point is not None and with_comma is not None and with_point != with_comma


def decimal_mark(cells: Iterable[Cell], enough: int = 50) -> str | None:
    """The decimal mark that most cells prove, or None if none proves either. Stops after `enough` proofs.

    >>> decimal_mark(["1,234", "0,5"]), decimal_mark(["1,234", "7"])
    (',', None)
    """
    proofs = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark in proofs if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                proofs[marks[0]] += 1
                if proofs[marks[0]] == enough:
                    break
    return max(proofs, key=proofs.__getitem__) if any(proofs.values()) else None
