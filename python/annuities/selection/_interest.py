"""The real rate of interest, flat or as a curve whose time 0 is the first period."""

from __future__ import annotations

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array
from annuities.rates._curve import Curve


def checked_rate(real_rate: float | Curve) -> float | Curve:
    return (
        real_rate if isinstance(real_rate, Curve) else checks.single("real_rate", checks.rates("real_rate", real_rate))
    )


def discount_factors(real_rate: float | Curve, periods: int) -> Array:
    years = np.arange(periods, dtype=np.float64)
    return np.asarray(real_rate.discount(years) if isinstance(real_rate, Curve) else (1 + real_rate) ** -years)
