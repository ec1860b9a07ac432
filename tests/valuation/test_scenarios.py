import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import annuities as an
from strategies import CURVE, contracts

TABLE = an.tables.standard_ultimate().truncated(105)
GENERATOR = np.random.default_rng(4)
AGES, PAYOUTS = GENERATOR.uniform(55, 90, 1500), GENERATOR.uniform(400, 900, 1500)
LIVES = an.Life(TABLE, AGES)


@pytest.mark.parametrize("married", [False, True])
@settings(max_examples=25)
@given(contracts())
def test_each_scenario_equals_valuing_on_its_curve(married, contract):
    life = an.Life(TABLE, np.append(AGES[:17], [60, 65, 70.25]))
    lives = an.Couple(life, an.Life(TABLE, 70)) if married else life
    payouts, curves = PAYOUTS[:20] * 12 / contract.frequency, [CURVE, 0.0, -0.01]
    expected = np.array([100_000 * an.moneys_worth(contract, lives, curve, payouts) for curve in curves])
    assert an.scenario_values(contract, lives, curves, payouts, by_policy=True) == pytest.approx(expected, rel=1e-11)
    assert an.scenario_values(contract, lives, curves, payouts) == pytest.approx(expected.sum(axis=1), rel=1e-11)


def test_scenarios_may_be_named_or_come_one_by_one():
    life, rates = an.Life(TABLE, 65), [0.01, 0.02]
    expected = pytest.approx(100_000 * an.moneys_worth(an.Annuity(), life, rates, 600))
    assert an.scenario_values(an.Annuity(), life, iter(rates), 600) == expected
    named = an.scenario_values(an.Annuity(), life, {1: rates[0], 0: an.Curve.flat(rates[1])}, 600)
    assert named.index.tolist() == [1, 0]
    assert named.to_numpy() == expected


def test_a_matrix_of_zero_rates_with_policies_on_their_own_dates():
    contract = an.Annuity(deferral=np.maximum(70 - AGES, 0), certain=GENERATOR.choice([0, 60], AGES.size))
    zeros = pd.DataFrame([[0.01, 0.03], [0.05, 0.04]], index=["low", "high"], columns=[2, 20])
    values = an.scenario_values(contract, LIVES, zeros, PAYOUTS, workers=2)
    for name, rates in zeros.iterrows():
        worth = an.moneys_worth(contract, LIVES, an.Curve.from_zero([2, 20], rates), PAYOUTS)
        assert values[name] == pytest.approx(100_000 * worth.sum(), rel=1e-10)
    assert (
        an.scenario_values(contract, LIVES, zeros.to_numpy(), PAYOUTS, maturities=[2, 20]).tolist() == values.tolist()
    )


def test_book_cashflows_sum_the_policies():
    contract, lives = an.Annuity(4, deferral=[0, 0.25, 3.1], refund="cash"), an.Life(TABLE, [60, 71.5, 88])
    rows = an.cashflows(contract, lives, 0.0, [1500, 2000, 4000])
    expected = rows.groupby(rows.time.round(9)).expected.sum()
    totals = an.book_cashflows(contract, lives, [1500, 2000, 4000])
    assert totals.index.to_numpy()[: len(expected)].size == len(expected)
    assert totals.set_axis(totals.index.round(9)).sub(expected, fill_value=0).abs().max() < 1e-9


def test_key_rate_durations_match_bumping_the_zero_rates():
    keys, times = [2, 10, 25], np.arange(1, 51.0)
    zeros = CURVE.zero_rate(times)

    def value(rise):
        curve = an.Curve.from_zero(times, zeros + np.interp(times, keys, rise))
        return an.moneys_worth(an.Annuity(1), LIVES, curve, PAYOUTS).sum()

    expected = [(value(-rise) - value(rise)) / 2e-6 / value([0, 0, 0]) for rise in 1e-6 * np.eye(3)]
    assert an.key_rate_durations(an.Annuity(1), LIVES, CURVE, PAYOUTS, keys=keys).tolist() == pytest.approx(expected)


def test_key_rate_durations_sum_to_the_modified_duration_at_a_flat_rate():
    arguments = an.Annuity(timing="advance"), an.Life(TABLE, 65), 0.04, 600
    assert an.key_rate_durations(*arguments).sum() == pytest.approx(an.duration(*arguments, modified=True))


def test_an_empty_book_has_no_value_and_no_duration():
    nobody = an.Life(TABLE, [])
    assert an.scenario_values(an.Annuity(), nobody, [0.01, 0.02], 600).tolist() == [0, 0]
    with pytest.raises(ValueError, match="no policies"):
        an.key_rate_durations(an.Annuity(), nobody, 0.03, 600)


def test_faults_name_the_policy_or_the_argument():
    with pytest.raises(ValueError, match="past the limit of 200 years at position 1"):
        an.book_cashflows(an.Annuity(refund="instalment", deferral=[3, 0]), an.Life(TABLE, 60), [600, 6])
    with pytest.raises(TypeError, match="matrix of zero rates with maturities"):
        an.scenario_values(an.Annuity(), LIVES, np.full((3, 2), 0.03), PAYOUTS)
    with pytest.raises(ValueError, match=r"curves\[1\] is 4.*not percent"):
        an.scenario_values(an.Annuity(), LIVES, [0.03, 4], PAYOUTS)
    with pytest.raises(ValueError, match=r"curves\[0, 1\] is 4.*not percent"):
        an.scenario_values(an.Annuity(), LIVES, [[0.03, 4]], PAYOUTS, maturities=[1, 2])
