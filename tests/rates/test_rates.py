import math

import numpy as np
import pytest

import annuities as an

MATURITIES = [1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]


@pytest.mark.parametrize(
    "yields",
    [
        [0.055, 0.054, 0.053, 0.051, 0.047, 0.045, 0.043, 0.043, 0.042, 0.045, 0.044],
        [-0.007, -0.007, -0.0068, -0.0065, -0.006, -0.006, -0.005, -0.004, -0.003, -0.001, 0.0],
        [0.057, 0.08, 0.063, 0.1, 0.071, 0.117, 0.09, 0.11, 0.095, 0.105, 0.1],
    ],
    ids=["inverted", "negative", "jagged"],
)
def test_every_par_bond_reprices_to_par(yields):
    curve = an.Curve.from_par(MATURITIES, yields)
    for maturity, coupon in zip(MATURITIES, yields, strict=True):
        coupons = curve.discount(np.arange(0.5, maturity + 0.1, 0.5)).sum() / 2
        if maturity < 0.5:
            coupons = maturity * curve.discount(maturity)
        assert coupon * coupons + curve.discount(maturity) == pytest.approx(1, abs=1e-13)


def test_level_par_yields_are_a_flat_semiannual_rate():
    assert an.Curve.from_par([2, 10], [0.06, 0.06]).discount([0.7, 25]) == pytest.approx([1.03**-1.4, 1.03**-50])


@pytest.mark.parametrize(
    ("compounding", "growth"),
    [("annual", 1.05**2), ("semiannual", 1.025**4), ("quarterly", 1.0125**8), ("monthly", (1 + 0.05 / 12) ** 24),
     ("continuous", math.exp(0.1)), ("simple", 1.1)],
)  # fmt: skip
def test_named_compounding(compounding, growth):
    curve = an.Curve.from_zero([2], [0.05], compounding)
    assert curve.discount(2) == pytest.approx(1 / growth, rel=1e-14)
    assert curve.zero_rate(2, compounding) == pytest.approx(0.05)


def test_logs_are_linear_and_the_last_forward_rate_is_held():
    curve = an.Curve.from_forward([1, 3], [0.02, 0.05])
    assert curve.discount([0, 0.5, 2, 500]) == pytest.approx([1, 1.02**-0.5, 1 / 1.02 / 1.05, 1.05**-499 / 1.02], 1e-12)


def test_a_spread_adds_to_each_annual_forward_rate():
    curve = an.Curve.from_forward([1, 3], [-0.01, 0.05]).with_spread(0.015)
    assert curve.discount(10) == pytest.approx(1.065**-9 / 1.005, rel=1e-13)


def test_a_float_serves_as_a_flat_curve():
    arguments = an.Annuity(), an.Life(an.tables.standard_ultimate(), 65)
    assert an.annuity_factor(*arguments, 0.04) == pytest.approx(an.annuity_factor(*arguments, an.Curve.flat(0.04)))
