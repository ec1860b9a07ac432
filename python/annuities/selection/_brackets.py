"""Piecewise-linear schedules, and the income tax."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array, Broadcast
from annuities._base.labels import labels_of, with_labels
from annuities._base.value import Value


def checked_thresholds(name: str, given: object, rates: Array) -> Array:
    """The amounts at which each rate after the first begins."""
    thresholds = np.array(checks.numbers(name, given, above=0), dtype=np.float64)
    if thresholds.shape != (rates.size - 1,):
        raise ValueError(f"{name} has shape {thresholds.shape}, but {rates.size} rates need {rates.size - 1} of them")
    unordered = np.flatnonzero(np.diff(thresholds) <= 0)
    if unordered.size:
        raise ValueError(f"{checks.describe(name, thresholds, int(unordered[0]) + 1)}, but they must increase")
    thresholds.flags.writeable = False
    return thresholds


def bracketed(amounts: Any, thresholds: Array, rates: Array) -> Any:
    """The sum, over brackets, of the rate times the part of each amount inside the bracket."""
    rises = np.diff(rates, prepend=0.0)
    return sum(rise * np.maximum(amounts - floor, 0) for floor, rise in zip([0, *thresholds], rises, strict=True))


class IncomeTax(Value):
    """Marginal `rates` on a household's annual earnings above its allowance. Couples file jointly.

    `single` and `married` are the taxable incomes at which the second and later rates begin.

    >>> IncomeTax([0.1, 0.3], single=[20_000], married=[40_000], single_allowance=5_000).due(35_000)
    5000.0
    """

    _fields = ("rates", "single", "married", "single_allowance", "married_allowance")
    rates: Array
    single: Array
    married: Array
    single_allowance: float
    married_allowance: float

    def __init__(
        self,
        rates: Broadcast,
        single: Broadcast = (),
        married: Broadcast = (),
        single_allowance: float = 0,
        married_allowance: float = 0,
    ) -> None:
        marginal = checks.vector("rates", rates, least=0, below=1, hint=checks.percent_hint)
        self._set(
            rates=marginal,
            single=checked_thresholds("single", single, marginal),
            married=checked_thresholds("married", married, marginal),
            single_allowance=checks.number("single_allowance", single_allowance, least=0),
            married_allowance=checks.number("married_allowance", married_allowance, least=0),
        )

    def due(self, earnings: Broadcast, married: bool = False) -> Broadcast:
        """The tax on a household's `earnings`."""
        amounts = checks.numbers("earnings", earnings, least=0)
        if checks.flag("married", married):
            tax = bracketed(amounts - self.married_allowance, self.married, self.rates)
        else:
            tax = bracketed(amounts - self.single_allowance, self.single, self.rates)
        return with_labels(tax, labels_of(earnings))


#: The US federal schedule of 1995, with the standard deduction and one exemption for each adult.
INCOME_TAX_1995 = IncomeTax(
    rates=(0.15, 0.28, 0.31, 0.36, 0.396),
    single=(23_350, 56_550, 117_950, 256_500),
    married=(39_000, 94_250, 143_600, 256_500),
    single_allowance=3_900 + 2_500,
    married_allowance=6_550 + 2 * 2_500,
)
