"""The bootstrap from par yields, against a brute-force grid of discount factors."""

import numpy as np
import pytest

import annuities as an

LOG_DISCOUNTS = np.linspace(-12, 4, 16_001)


def prices_on_the_grid(known, logs, maturity, coupon, frequency):
    """The bond's price for each candidate at its maturity, with logs linear back to the last known one."""
    dates = np.arange(maturity, 1e-9, -1 / frequency)[::-1]
    reach = np.maximum(dates - known[-1], 0) / (maturity - known[-1])
    discounts = np.exp(np.interp(dates, known, logs) + np.outer(LOG_DISCOUNTS - logs[-1], reach))
    return coupon * discounts @ np.diff(dates, prepend=0) + discounts[:, -1]


@pytest.mark.parametrize("seed", range(20))
def test_each_discount_factor_is_the_only_one_on_a_grid_that_gives_par(seed):
    random = np.random.default_rng(seed)
    maturities = np.sort(random.choice([0.1, 0.25, 0.75, 1, 2, 3.3, 5, 7, 10, 20, 30], 5, replace=False))
    yields = random.uniform(-0.02, 0.07) + np.cumsum(random.normal(0, 0.004, 5))
    frequency = int(random.choice([1, 2, 4]))
    known = np.append(0, maturities)
    logs = np.log(an.Curve.from_par(maturities, yields, frequency).discount(known))
    for count, (maturity, coupon) in enumerate(zip(maturities, yields, strict=True), 1):
        prices = prices_on_the_grid(known[:count], logs[:count], maturity, coupon, frequency)
        (crossing,) = np.flatnonzero(np.diff(prices > 1))
        assert LOG_DISCOUNTS[crossing] <= logs[count] <= LOG_DISCOUNTS[crossing + 1]
