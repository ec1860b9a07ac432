"""Households in dollars, and the search for the best share, against Numba."""

from functools import partial

import pytest

import annuities as an
from annuities._benchmarks import retirement, samples, welfare
from annuities._benchmarks.timing import require_agreement

COMPARISONS = {
    "stocks": retirement.stocks,
    "stocks_fractional_aversion": partial(retirement.stocks, 4.5),
    "best_purchase": retirement.best_purchase,
    "best_purchase_inflation": partial(retirement.best_purchase, risky=True),
    "offer": retirement.offer,
    "offer_with_care": partial(retirement.offer, care=True),
}
MAN = an.Life(samples.MEN, 65)
VARIABLE = an.Annuity(indexation=an.Variable(0.04), survivor=2 / 3), an.Economy(0.03, 0, an.presets.BMP_EQUITY_6)
DEFERRED = an.Annuity(deferral=20), an.Economy(0.03, samples.INFLATION)
#: The most `numba_stocks` solves that each may take: a tenth of what it took in release 0.1.0, on AVX2.
SHARES = {
    "variable": (*VARIABLE, MAN, 79),
    "deferred": (*DEFERRED, MAN, 117),
    "variable, a couple": (*VARIABLE, an.Couple(MAN, an.Life(samples.WOMEN, 62)), 64),
}


@pytest.mark.kernels
@pytest.mark.parametrize("name", COMPARISONS)
def test_speed(compare, name):
    compare(COMPARISONS[name](), rounds=9 if name.startswith("stocks") else 3)


@pytest.mark.parametrize("name", SHARES)
def test_best_share_of_a_monthly_risky_contract(ratio, name):
    contract, economy, lives, goal = SHARES[name]
    arguments = contract, lives, economy, an.Preferences(samples.RISK_AVERSION), 0.5
    work, ours = f"the best share of a monthly contract: {name}", partial(an.optimal_share, *arguments)
    require_agreement(work, ours()[1], ours(tol=welfare.TOL / 10)[1], welfare.TOL)
    ratio(work, ours, "numba_stocks", retirement.stocks().theirs, at_most=goal, rounds=3)
