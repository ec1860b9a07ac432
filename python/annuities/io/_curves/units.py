"""Whether a file's rates are decimals or percent."""

from __future__ import annotations

from collections.abc import Iterable

from annuities._frames.errors import ReadError
from annuities._frames.numerals import Scaled
from annuities.io._curves.labels import Convention

# Unlabelled rates up to this are decimals. From here to 1 they may as well be percent, as Japan's long were.
_LARGEST_PLAIN_DECIMAL = 0.15
# Above this they may as well be prices or basis points.
_LARGEST_PLAIN_PERCENT = 50


def rate_unit(name: str, rates: Iterable[float], stated: Convention) -> str:
    """The unit of the numbers that carry no percent sign."""
    bare = [rate for rate in rates if not isinstance(rate, Scaled)]
    largest = max(map(abs, bare), default=0)
    if stated.kind == "discount" or not largest:
        return stated.unit or ("decimal" if bare else "percent")
    looks_decimal = largest <= _LARGEST_PLAIN_DECIMAL
    is_contradicted = stated.unit == "percent" and looks_decimal and any(round(rate, 3) != rate for rate in bare)
    is_contradicted |= stated.unit == "decimal" and largest > 1
    if stated.unit and not is_contradicted:
        return stated.unit
    looks_percent = 1 < largest <= _LARGEST_PLAIN_PERCENT and 2 * sum(abs(rate) > 0.1 for rate in bare) > len(bare)
    if not stated.unit and (looks_decimal or looks_percent):
        return "decimal" if looks_decimal else "percent"
    raise ReadError(
        f"{name} does not show whether its rates, which reach {largest:g}, are decimals or percent: "
        "pass unit='decimal', 'percent' or 'basis_points'" + ", or kind='discount' for prices" * (not stated.unit)
    )
