"""Break-even prices and the calibration of populations, each against a brute-force grid."""

import numpy as np
import pandas as pd
import pytest

import annuities as an
import slow_market as slow
from annuities.selection._synthetic import _lognormal


def profits_in_two_periods(cohort, preferences, rate, prices):
    """Insurers' profit and sales at each price, from each type's Euler equation and budget."""
    survival, (now, later), price = cohort.survival[:, 0], cohort.income.T, prices[:, None]
    growth = (survival / (1 + preferences.time_preference) / price) ** (1 / preferences.risk_aversion)
    claims = np.maximum((growth * now - later) / (1 + price * growth), 0)
    return (claims * (price - survival / (1 + rate))) @ cohort.weights, claims @ cohort.weights


@pytest.mark.parametrize("seed", range(60))
def test_the_two_period_price_is_the_lowest_on_a_grid_that_makes_no_loss(seed):
    random = np.random.default_rng(seed)
    types, rate, time_preference = random.integers(2, 7), random.uniform(0, 1), random.uniform(0, 1)
    survival, wages, weights = random.uniform(0.05, 1, types), *random.lognormal(0, 1, (2, types))
    terms = {"payroll_tax": random.choice([0, 0.05, 0.15, 0.3]), "time_preference": time_preference, "real_rate": rate}
    market = an.selection.two_period_market(survival, wages, weights, **terms)
    prices = np.linspace(survival.min(), survival.max(), 5001) / (1 + rate)
    profits, sales = profits_in_two_periods(market.cohort, an.Preferences(1, time_preference), rate, prices)
    lowest = prices[(profits >= 0) & (sales > 0)].min(initial=prices[-1])
    assert market.price == pytest.approx(lowest, abs=prices[1] - prices[0])


@pytest.mark.parametrize("start", ["average", "longest_lived"])
@pytest.mark.parametrize("seed", range(30))
def test_a_pooled_price_is_one_of_the_equilibria_on_a_grid(seed, start):
    random = np.random.default_rng(seed)
    cohort = slow.erratic(seed, types=random.integers(2, 8), periods=2)
    preferences = an.Preferences(random.choice([0.3, 1, 2, 6]), random.uniform(0, 0.1))
    (price,) = an.pooling_equilibrium(cohort, preferences, 0.03, start=start).prices
    prices = np.linspace(cohort.survival.min() - 1e-3, cohort.survival.max() + 1e-3, 5001) / 1.03
    profits, sales = profits_in_two_periods(cohort, preferences, 0.03, prices)
    equilibria = prices[1:][np.diff(profits > 0) & (sales[1:] > 0)].tolist()
    if sales[-1] == 0:  # nobody buys at the longest-lived type's price
        equilibria.append(cohort.survival.max() / 1.03)
    assert np.abs(price - np.array(equilibria)).min() <= prices[1] - prices[0]


@pytest.mark.parametrize("seed", range(10))
def test_in_a_longer_market_profit_changes_sign_at_each_price_with_sales(seed):
    cohort, preferences = slow.erratic(seed, types=5, periods=5), an.Preferences([0.5, 2, 5][seed % 3])
    market = an.pooling_equilibrium(cohort, preferences, 0.03)
    alive = cohort.weights[:, None] * slow.products(cohort.survival)

    def profit(period, factor):
        prices = market.prices * np.where(np.arange(4) == period, factor, 1)
        types = zip(cohort.survival, cohort.income, strict=True)
        claims = np.array([slow.plan(*each, prices, preferences)[1][period] for each in types])
        return claims @ (alive[:, period] * prices[period] - alive[:, period + 1] / 1.03)

    assert market.closed_ages.size < 4
    for period in range(4):
        below, above = profit(period, 1 - 1e-7), profit(period, 1 + 1e-7)
        assert below < 0 < above if market.participation[period] else below == above == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_baseline_hazard_is_where_deaths_cross_the_tables_on_a_grid(seed):
    random = np.random.default_rng(seed)
    hazards, weights = np.exp(random.uniform(-1, 1, 8) * random.choice([0.1, 1, 2])), random.lognormal(0, 2, 8)
    q = random.choice([1e-5, 0.01, 0.3, 0.9])
    people = pd.DataFrame({"earnings": 30_000, "hazard": hazards, "weight": weights})
    table = an.LifeTable([q, 1], start_age=64)
    survival = an.selection.Population(people, table, start_age=64, last_age=65).cohort().survival[:, 0]
    found = -np.log(survival) / hazards
    assert found == pytest.approx(found[0], rel=1e-8)
    forces = np.append(np.geomspace(1e-8, 100, 200), found[0] * np.array([1 - 1e-8, 1 + 1e-8]))
    deaths = np.average(-np.expm1(-np.outer(forces, hazards)), axis=1, weights=weights)
    assert (deaths > q).tolist() == (forces > found[0]).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_the_dispersion_of_earnings_is_the_only_one_on_a_grid_with_the_variance(seed):
    random = np.random.default_rng(seed)
    mean, deviation = random.uniform(10_000, 40_000, 2)
    logs = np.log(_lognormal(random, random.integers(30, 500), mean, deviation**2))
    powers = np.append(np.geomspace(0.01, 3, 100), [1 - 1e-9, 1 + 1e-9])
    samples = np.exp(np.outer(powers, logs - logs.mean()))
    assert (samples.std(axis=1) / samples.mean(axis=1) > deviation / mean).tolist() == (powers > 1).tolist()
