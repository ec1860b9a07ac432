"""Public pension rules: what each person pays in while working and draws when retired."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array, Broadcast
from annuities._base.labels import labels_of, with_labels
from annuities._base.value import Value
from annuities.rates._curve import Curve
from annuities.selection._brackets import bracketed, checked_thresholds
from annuities.selection._cohort import Ages
from annuities.selection._interest import checked_rate, discount_factors

_INDEXING_AGE = 60
_EARLIEST_CLAIM, _LAST_CREDIT = 62, 70


@dataclass(frozen=True, eq=False, repr=False)
class Careers:
    """What a pension rule may know of a population. Arrays have a row for each person.

    ages: the age in each period. Earnings are 0 from `retirement_age`.
    earnings, spouse_earnings: people x periods, before tax. Spouses are the same age.
    married, weights: one for each person.
    survival: people x (periods - 1).
    """

    ages: Ages
    retirement_age: int
    earnings: Array
    spouse_earnings: Array
    married: np.ndarray[Any, np.dtype[np.bool_]]
    weights: Array
    survival: Array

    def shared(self, own: Array, spouse: Array) -> Array:
        """Each person's part of two people x periods amounts: a couple split their sum equally."""
        return np.where(self.married[:, None], (own + spouse) / 2, own)

    @property
    def retired(self) -> np.ndarray[Any, np.dtype[np.bool_]]:
        """Whether each period is one of retirement."""
        return self.ages >= self.retirement_age

    def __repr__(self) -> str:
        return f"<Careers: {self.weights.size:,} people, ages {self.ages[0]}-{self.ages[-1]}>"


#: Any function from `Careers` to each person's (contributions, benefits), both people x periods.
PensionRule: TypeAlias = Callable[[Careers], tuple[Array, Array]]


class SocialSecurity(Value):
    """A payroll tax up to a ceiling, and a level benefit that is progressive in average indexed earnings.

    payroll_tax: the employer's and the employee's parts together; the worker bears both.
    ceiling: annual earnings above it are neither taxed nor counted.
    bend_points, replacement_rates: the benefit formula, in monthly amounts as the law states it.
    spousal: a spouse draws at least this share of the other's benefit. There is no survivor's benefit.
    computation_years: the best so many years are averaged, with zeros for any that are missing.
    wage_growth: the real rate at which earnings before 60 are indexed up to that age.
    full_retirement_age: if given, benefits start no sooner than 62, are cut as US law cuts them for starting before
        this age, and earn 8% for each later year up to 70. Otherwise the formula is paid from retirement.

    >>> round(SOCIAL_SECURITY_1995.primary_insurance_amount(2_000), 2)
    887.08
    """

    _fields = (
        *("payroll_tax", "ceiling", "bend_points", "replacement_rates"),
        *("spousal", "computation_years", "wage_growth", "full_retirement_age"),
    )
    payroll_tax: float
    ceiling: float
    bend_points: Array
    replacement_rates: Array
    spousal: float
    computation_years: int
    wage_growth: float
    full_retirement_age: float | None

    def __init__(
        self,
        payroll_tax: float,
        ceiling: float,
        bend_points: Broadcast,
        replacement_rates: Broadcast = (0.9, 0.32, 0.15),
        spousal: float = 0.5,
        computation_years: int = 35,
        wage_growth: float = 0.0,
        full_retirement_age: float | None = None,
    ) -> None:
        if full_retirement_age is not None:
            bounds = {"least": _EARLIEST_CLAIM, "most": _LAST_CREDIT}
            full_retirement_age = checks.number("full_retirement_age", full_retirement_age, **bounds)
        rates = checks.vector("replacement_rates", checks.fractions("replacement_rates", replacement_rates))
        self._set(
            payroll_tax=checks.number("payroll_tax", payroll_tax, least=0, below=1, hint=checks.percent_hint),
            ceiling=checks.number("ceiling", ceiling, above=0),
            bend_points=checked_thresholds("bend_points", bend_points, rates),
            replacement_rates=rates,
            spousal=checks.single("spousal", checks.fractions("spousal", spousal)),
            computation_years=checks.whole("computation_years", computation_years, least=1),
            wage_growth=checks.single("wage_growth", checks.rates("wage_growth", wage_growth)),
            full_retirement_age=full_retirement_age,
        )

    def primary_insurance_amount(self, average_earnings: Broadcast) -> Broadcast:
        """The monthly benefit for average indexed monthly earnings."""
        amounts = checks.numbers("average_earnings", average_earnings, least=0)
        benefit = bracketed(amounts, self.bend_points, self.replacement_rates)
        return with_labels(benefit, labels_of(average_earnings))

    def _annual_benefit(self, covered: Array, ages: Ages) -> Array:
        indexed = covered * (1 + self.wage_growth) ** np.maximum(_INDEXING_AGE - ages, 0)
        best = np.sort(indexed, axis=1)[:, -self.computation_years :]
        monthly: Array = self.primary_insurance_amount(best.sum(axis=1, keepdims=True) / self.computation_years / 12)
        return 12 * monthly

    def _claim(self, retirement_age: int) -> tuple[int, float, float]:
        """The age at which benefits start, and the factors on a worker's own benefit and on a spouse's supplement."""
        if self.full_retirement_age is None:
            return retirement_age, 1, 1
        age = max(retirement_age, _EARLIEST_CLAIM)
        early = 12 * (self.full_retirement_age - min(age, _LAST_CREDIT))
        if early < 0:
            return age, 1 - 0.08 * early / 12, 1
        first, further = min(early, 36) / 100, max(early - 36, 0) / 100  # the law states percent a month
        return age, 1 - first * 5 / 9 - further * 5 / 12, 1 - first * 25 / 36 - further * 5 / 12

    def __call__(self, careers: Careers) -> tuple[Array, Array]:
        covered = [np.minimum(earnings, self.ceiling) for earnings in (careers.earnings, careers.spouse_earnings)]
        own, spouse = (self._annual_benefit(earnings, careers.ages) for earnings in covered)
        age, on_own, on_supplement = self._claim(careers.retirement_age)
        drawn = [
            on_own * one + on_supplement * np.maximum(self.spousal * other - one, 0)
            for one, other in ((own, spouse), (spouse, own))
        ]
        return self.payroll_tax * careers.shared(*covered), careers.shared(*drawn) * (careers.ages >= age)


#: The US rules of 1995, for those who were then 50. The tax is the old-age and survivors' part of the 12.4%, since
#: nobody here is disabled.
SOCIAL_SECURITY_1995 = SocialSecurity(0.1052, ceiling=61_200, bend_points=(426, 2_567), full_retirement_age=66)


class MandatoryAnnuity(Value):
    """Everybody pays `contribution` of earnings into an account that earns `real_rate` and buys a level annuity.

    All get the same annuity per unit saved, set so that the scheme breaks even over the whole population. The
    accounts of those who die early stay in the pool.
    """

    _fields = ("contribution", "real_rate")
    contribution: float
    real_rate: float | Curve

    def __init__(self, contribution: float = 0.1, real_rate: float | Curve = 0.03) -> None:
        self._set(
            contribution=checks.number("contribution", contribution, least=0, below=1, hint=checks.percent_hint),
            real_rate=checked_rate(real_rate),
        )

    def __call__(self, careers: Careers) -> tuple[Array, Array]:
        earnings = careers.shared(careers.earnings, careers.spouse_earnings)
        discount = discount_factors(self.real_rate, careers.ages.size)
        pension = np.outer(earnings @ discount, careers.retired)
        alive = np.insert(np.cumprod(careers.survival, axis=1), 0, 1.0, axis=1)
        paid_in, paid_out = (careers.weights @ (alive * flow) @ discount for flow in (earnings, pension))
        return self.contribution * earnings, self.contribution * paid_in / paid_out * pension
