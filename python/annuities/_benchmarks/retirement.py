"""Households in dollars. The unit of time is one Numba solve of a retiree with stocks. The couple is made up."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

import annuities as an
from annuities._benchmarks import samples
from annuities._benchmarks.timing import Comparison, require_agreement

TOL, _UNIT_AVERSION = 1e-4, 5.0
_UNIT = "numba_stocks"


def retiree_with_stocks(aversion: float = _UNIT_AVERSION) -> Callable[..., an.RetirementPlan]:
    life = an.Life(an.LifeTable(1 - samples.gompertz_survival(), start_age=65, closed=True), 65)
    home = an.Household(life, samples.STOCK_CASH - 1, [an.Income(an.Annuity(1, "advance", indexation="real"), 1)])
    economy = an.Economy(samples.STOCK_RATE, equity=samples.STOCKS)
    return partial(an.retirement_plan, home, economy, an.Preferences(aversion, 1 / samples.STOCK_BETA - 1))


def against_stock_solver(
    rival: str, solve: Callable[[], tuple[float, float]], goal: float, aversion: float
) -> Comparison:
    work, ours = f"a retiree with stocks, risk aversion {aversion:g}", retiree_with_stocks(aversion)
    plan, finer, (consumption, share) = ours(), ours(tol=TOL / 100), solve()
    require_agreement(work, [plan.consumption, consumption], finer.consumption, TOL)
    require_agreement(work, [plan.stock_share, share], finer.stock_share, 0.01)
    return Comparison(work, ours, rival, solve, at_least=goal)


def _unit(aversion: float = _UNIT_AVERSION) -> Callable[[], tuple[float, float]]:
    from annuities._benchmarks.numba_stocks import numba_stocks

    return partial(numba_stocks, aversion)


def stocks(aversion: float = _UNIT_AVERSION) -> Comparison:
    return against_stock_solver(_UNIT, _unit(aversion), 6, aversion)


def _couple() -> an.Household:
    lives = [an.Life(table.truncated(105), age) for table, age in ((samples.MEN, 67), (samples.WOMEN, 65))]
    care = [
        an.Health.long_term_care(sex, 90_000).matched_to(life)
        for sex, life in zip(("male", "female"), lives, strict=True)
    ]
    real = an.Annuity(indexation="real")
    incomes = [
        an.Income(real, 2_400, on="first"),
        an.Income(real, 1_500, on="second"),
        an.Income(an.Annuity(survivor=0.5, contingent=True), 1_000),
    ]
    return an.Household(an.Couple(*lives), 600_000, incomes, care, floor=12_000)


_PREFERENCES = an.Preferences(3.5, 0.02, bequest=20, bequest_shift=0.3)


def _in_units(work: str, ours: Callable[..., an.RetirementPlan], units: float, finer: float = TOL / 5) -> Comparison:
    """The rival is only a unit of time, so accuracy is checked on finer grids."""
    plan = ours()
    arguments = plan.household, plan.economy, plan.preferences, plan.quotes, plan.premiums, plan.later
    both = np.array(
        [[each.certainty_equivalent, each.equivalent_wealth] for each in (plan, an.retirement_plan(*arguments, finer))]
    )
    require_agreement(work, both[0], both[1], TOL)
    return Comparison(work, ours, _UNIT, _unit(), at_most=units)


def best_purchase(risky: bool = False) -> Comparison:
    economy = an.Economy(0.02, samples.INFLATION if risky else 0.03, an.presets.BMP_EQUITY_6)
    quotes = [an.Quote(an.Annuity(), 620), an.Quote(an.Annuity(deferral=15), 2_100)]
    work = "a couple's best purchase" + (", persistent inflation" if risky else "")
    return _in_units(work, partial(an.best_purchase, _couple(), economy, _PREFERENCES, quotes), 2000 if risky else 200)


def offer(care: bool = False) -> Comparison:
    couple, economy = _couple(), an.Economy(0.02, 0.03, an.presets.BMP_EQUITY_6)
    assert isinstance(couple.lives, an.Couple)
    home = an.Household(
        couple.lives.first, 500_000, couple.incomes[:1], couple._healths[0] if care else None, 12_000 * care
    )
    ours = partial(an.retirement_plan, home, economy, _PREFERENCES, later=an.Offer())
    return _in_units("one person with an offer" + (", care costs and a floor" if care else ""), ours, 200)
