"""The two-period market with log utility, in closed form: Walliser (1997), section 3.2 and Appendix 3."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array, Broadcast
from annuities._base.labels import check_paired
from annuities.selection._cohort import Cohort, frozen


@dataclass(frozen=True, eq=False)
class TwoPeriodMarket:
    """The equilibrium of `two_period_market`.

    price: of 1 in the second period if alive.
    load, income_weighted_load: how much dearer that is than on average or wage-weighted survival (equations 6, 7).
    demand: the claims that each type buys (equation 9).
    cohort: the same people, for `pooling_equilibrium`.
    """

    price: float
    load: float
    income_weighted_load: float
    demand: Array
    cohort: Cohort

    def __post_init__(self) -> None:
        frozen(self.demand)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(vars(self).values())


def _break_even_survival(survival: Array, scale: Array, crowding: float) -> float:
    """The lowest x at which insurers break even when type j demands scale[j] (survival[j] / x - crowding), if positive.

    Zero profit is the quadratic of Appendix 3, here in x = price (1 + r), summed over those who buy. They are the
    longest-lived types down to some cut-off, so each cut-off is tried, and kept if its root makes just them buy.
    """
    order = np.argsort(-survival)
    order = order[scale[order] > 0]
    ranked, scale = survival[order], scale[order]
    total, first, second = (np.cumsum(scale * ranked**power) for power in range(3))
    if crowding == 0:
        return float(second[-1] / first[-1])  # equation 10
    middle = (1 + crowding) * first
    discriminant = middle**2 - 4 * crowding * total * second
    # Both roots are positive. The lower is the one that tends to equation 10 as the pension vanishes.
    roots = 2 * second / (middle + np.sqrt(np.maximum(discriminant, 0)))
    cut_off, slack = crowding * roots, 1 + 1e-12
    just_they_buy = (cut_off <= ranked * slack) & (np.append(ranked[1:], 0) <= cut_off * slack)
    # A root below every buyer's survival makes no loss only because it sells nothing.
    consistent = (discriminant >= 0) & just_they_buy & (ranked <= roots * slack)
    return float(roots[consistent].min(initial=ranked[0]))


def two_period_market(
    survival: Broadcast,
    wages: Broadcast = 1.0,
    weights: Broadcast = 1.0,
    *,
    time_preference: float = 0.0,
    real_rate: float = 0.0,
    payroll_tax: float = 0.0,
    pension_return: float | None = None,
) -> TwoPeriodMarket:
    """People with log utility earn `wages`, and reach retirement with probability `survival`, one for each type.

    A pension takes `payroll_tax` of wages and pays survivors 1 + `pension_return` times what they paid. By default
    that return is the one at which the pension breaks even. Rates are per period, which may be a generation.

    >>> market = two_period_market([0.25, 0.75])
    >>> round(market.price, 4), round(market.load, 4)
    (0.5909, 0.1818)
    """
    check_paired(survival=survival, wages=wages, weights=weights)
    alive = checks.vector("survival", survival, above=0, most=1)
    wage = _per_type("wages", checks.numbers("wages", wages, above=0), alive)
    weight = _per_type("weights", checks.numbers("weights", weights, least=0), alive)
    gross_time_preference = 1 + checks.number("time_preference", time_preference, above=-1)
    gross = 1 + checks.number("real_rate", real_rate, above=-1)
    tax = checks.number("payroll_tax", payroll_tax, least=0, below=1, hint=checks.percent_hint)
    if not weight.any():
        raise ValueError("weights are all 0, but at least one type must have a positive weight")
    average, wage_weighted = (float(np.average(alive, weights=each)) for each in (weight, weight * wage))
    if pension_return is None:
        replacement = tax * gross / wage_weighted
    else:
        replacement = tax * (1 + checks.number("pension_return", pension_return, least=-1))

    scale = wage * (1 - tax) * gross / (gross_time_preference + alive)
    crowding = gross_time_preference * replacement / (gross * (1 - tax))
    assumed = _break_even_survival(alive, weight * scale, crowding)
    benefits = np.outer(wage, [0, replacement])
    income = benefits + np.outer(wage, [1 - tax, 0])
    return TwoPeriodMarket(
        price=assumed / gross,
        load=assumed / average - 1,
        income_weighted_load=assumed / wage_weighted - 1,
        demand=scale * np.maximum(alive / assumed - crowding, 0),
        cohort=Cohort(alive[:, None], income, weight, start_age=0, benefits=benefits, lifetime_income=wage),
    )


def _per_type(name: str, values: checks.Numbers, survival: Array) -> Array:
    if np.shape(values) not in ((), survival.shape):
        raise ValueError(f"{name} has shape {np.shape(values)}, but survival has {survival.size} types")
    return np.full(survival.shape, values, dtype=np.float64)
