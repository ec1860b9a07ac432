"""Segment rates: a payment is discounted all the way at the rate of its own segment."""

import pickle

import numpy as np
import pytest

import annuities as an

CURVE = an.Curve.from_segments([0.02, 0.04, 0.05])
YEARS = np.array([1e-6, 4.999999, 5, 5.000001, 19.999999, 20, 20.5, 21, 150])
RATES = np.array([0.02, 0.02, 0.04, 0.04, 0.04, 0.05, 0.05, 0.05, 0.05])


def test_an_end_belongs_to_the_next_segment():
    assert CURVE.discount(YEARS) == pytest.approx((1 + RATES) ** -YEARS, rel=1e-13)
    assert CURVE.zero_rate(YEARS) == pytest.approx(RATES, rel=1e-13)
    assert CURVE.discount(0) == 1


def test_a_date_that_only_rounding_sets_before_an_end_is_on_it():
    assert CURVE.discount(np.nextafter(5, 0)) == pytest.approx(1.04**-5, rel=1e-13)


def test_forward_rates_take_in_the_jumps():
    assert CURVE.forward_rate([1, 4, 6], [2, 5, 19]) == pytest.approx([0.02, 1.04**5 / 1.02**4 - 1, 0.04], rel=1e-12)


def test_a_spread_adds_to_each_segment():
    assert CURVE.with_spread(0.01).discount(YEARS) == pytest.approx((1.01 + RATES) ** -YEARS, rel=1e-13)


def test_there_may_be_any_number_of_segments():
    assert an.Curve.from_segments([0.03], ends=[]).discount([0.5, 40]) == pytest.approx([1.03**-0.5, 1.03**-40])
    assert an.Curve.from_segments([-0.01, 0], ends=2.5).discount([2, 2.5]) == pytest.approx([0.99**-2, 1])


def test_monthly_payments_meet_their_own_rates():
    life, months = an.Life(an.LifeTable([0] * 30, closed=True), 0), np.arange(360)
    expected = np.sum(np.select([months < 60, months < 240], [1.02, 1.04], 1.05) ** (-months / 12)) / 12
    assert an.annuity_factor(an.Annuity(timing="advance", term=30), life, CURVE) == pytest.approx(expected, rel=1e-12)


def test_it_is_a_value():
    assert pickle.loads(pickle.dumps(CURVE)) == CURVE != an.Curve(CURVE.maturities, CURVE.log_discounts)
    assert repr(CURVE) == "<Curve: segment rates 2.00%, 4.00%, 5.00%>"


@pytest.mark.parametrize(
    ("rates", "ends", "cause"),
    [
        ([0.02, 0.04], (5, 20), "ends needs 1 but has 2"),
        ([2, 4, 5], (5, 20), "0.02 for 2%"),
        ([0.02, 0.04, 0.05], (20, 5), "must increase"),
        ([0.02, 0.04, 0.05], (0, 5), r"ends\[0\] is 0"),
        ([], (), "non-empty"),
    ],
)
def test_bad_input_names_its_cause(rates, ends, cause):
    with pytest.raises(ValueError, match=cause):
        an.Curve.from_segments(rates, ends)
