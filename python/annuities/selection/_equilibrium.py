"""The prices at which insurers who cannot tell buyers apart break even."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array
from annuities._base.kernel_calls import warn
from annuities.lifecycle._preferences import Preferences
from annuities.rates._curve import Curve
from annuities.selection._buyers import Buyers
from annuities.selection._cohort import Cohort
from annuities.selection._fixed_point import Search
from annuities.selection._interest import checked_rate, discount_factors
from annuities.selection._market import Market

STARTS = ("average", "longest_lived", "both")


class EquilibriumError(RuntimeError):
    """The search for prices did not converge. It got as far as `prices`, whose relative error is `residual`."""

    def __init__(self, message: str, residual: float, prices: Array) -> None:
        super().__init__(message)
        self.residual, self.prices = residual, prices

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.residual, self.prices)


class MultipleEquilibriaWarning(UserWarning):
    """Two starting prices led to different equilibria."""


def _checked_preferences(preferences: Preferences) -> tuple[float, float]:
    checks.instance("preferences", preferences, Preferences)
    if np.any(preferences.bequest):
        raise ValueError("preferences has a bequest motive, but in the pooled market nobody has one")
    return (
        checks.single("risk_aversion", preferences.risk_aversion),
        checks.single("time_preference", preferences.time_preference),
    )


def _with_alternative(market: Market, other: Market, tol: float) -> Market:
    gaps = np.abs(other.prices / market.prices - 1)
    # Where profit is flat in the price, a small residual leaves a much larger error.
    if gaps.max() <= max(1000 * tol, 1e-7):
        return market
    period = int(gaps.argmax())
    warn(
        f"the equilibrium is not unique: the price at age {market.ages[period]} is {market.prices[period]:.8g} when "
        f"the search starts from average mortality, and {other.prices[period]:.8g} when it starts from the "
        "longest-lived type's. The second equilibrium is the result's `alternative`",
        MultipleEquilibriaWarning,
    )
    return replace(market, alternative=other)


def pooling_equilibrium(
    cohort: Cohort,
    preferences: Preferences | None = None,
    real_rate: float | Curve = 0.03,
    *,
    start: str = "average",
    tol: float = 1e-10,
    max_iterations: int = 1000,
    workers: int = 1,
) -> Market:
    """The market of Walliser (1997): each period has one price for a claim to 1 next period if alive.

    Each type follows its best plan at those prices, and cannot sell claims. The price is buyers' survival, weighted by
    their demand and discounted; where nobody buys, it is that of the longest-lived type.

    real_rate: a flat rate, or a real `Curve` whose time 0 is the cohort's first period.
    start: search from the "average" survival's prices or the "longest_lived" type's. "both" returns the first result,
        and if the second differs, warns and keeps it as `alternative`.
    tol: the largest relative gap allowed between a price and the break-even price. If `max_iterations` do not reach
        it, `EquilibriumError` is raised.

    >>> cohort = Cohort([[0.25], [0.75]], income=[[1, 0], [1, 0]], weights=[1, 1], start_age=65)
    >>> market = pooling_equilibrium(cohort, Preferences(risk_aversion=1, time_preference=0), real_rate=0)
    >>> market.prices.round(4), round(market.load(age=65), 4)
    (array([0.5909]), 0.1818)
    """
    checks.instance("cohort", cohort, Cohort)
    preferences = Preferences() if preferences is None else preferences
    checks.choice("start", start, STARTS)
    tol = checks.number("tol", tol, least=1e-14, most=1e-2)
    limit = checks.whole("max_iterations", max_iterations, least=1)
    factors = discount_factors(checked_rate(real_rate), cohort.ages.size)
    discounts = factors[1:] / factors[:-1]
    buyers = Buyers(cohort, *_checked_preferences(preferences), discounts, workers)

    def solve(first: Array) -> Market:
        search = Search(buyers.respond, buyers.lowest, buyers.highest, tol, limit)
        trial = search.run(first)
        prices, residuals = trial.assumed * discounts, np.array(search.residuals)
        if not trial.residual <= tol:
            raise EquilibriumError(
                f"no equilibrium was found in {limit} iterations: the residual is {trial.residual:.3g} at age "
                f"{cohort.ages[np.abs(trial.gaps).argmax()]}, and tol is {tol:g}. Raise max_iterations or tol",
                trial.residual,
                prices,
            )
        profits = np.where(trial.participation > 0, -trial.gaps, 0.0)
        return Market(cohort, preferences, prices, discounts, trial.participation, profits, residuals, None, workers)

    market = solve(buyers.highest if start == "longest_lived" else buyers.average)
    return _with_alternative(market, solve(buyers.highest), tol) if start == "both" else market
