"""One life with death the only risk."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annuities as an
from slow_welfare import Tree
from strategies import single_lives

TABLE = an.tables.standard_ultimate()
MAN = an.Life(TABLE.truncated(114), 65)
aversions = st.sampled_from([0.3, 0.7, 0.9999, 1, 1.001, 2, 4.5, 10])
preferences = st.builds(an.Preferences, aversions, st.sampled_from([-0.01, 0.01, 0.03, 0.1]))
economies = st.builds(an.Economy, st.sampled_from([-0.01, 0, 0.03, 0.06]), st.sampled_from([0, 0.032]))
pensions, shares = st.sampled_from([0, 0.3, 0.9]), st.sampled_from([0.1, 0.5, 0.95])


def contracts(frequencies=(1, 4, 12)):
    return st.builds(
        an.Annuity,
        frequency=st.sampled_from(frequencies),
        timing=st.sampled_from(["advance", "arrears"]),
        deferral=st.sampled_from([0, 0, 10]),
        escalation=st.sampled_from([0, 0.04]),
        term=st.sampled_from([None, None, 15]),
        indexation=st.sampled_from(["nominal", "real"]),
    )


@given(contracts(), single_lives(), economies, preferences, pensions, shares)
def test_the_budget_and_the_euler_conditions_hold(contract, life, economy, likes, pension, share):
    plan = an.consumption_plan(contract, life, economy, likes, pension, share)
    prices = (1 + economy.real_rate) ** -plan.time
    saved = ((1 - pension) * (1 - share) + np.cumsum(prices * (plan.income - plan.consumption))) / prices
    assert plan.exact
    assert plan.wealth == pytest.approx(saved, abs=1e-11)
    assert saved[-1] == pytest.approx(0, abs=1e-11)
    weights = life.survival(plan.time) * (1 + likes.time_preference) ** -plan.time
    fall = -np.diff(np.log(weights / prices) - likes.risk_aversion * np.log(plan.consumption))
    assert fall.min() > -1e-9
    assert fall[saved[:-1] > 1e-9] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("aversion", [0.5, 1, 1.001, 3.5])
@pytest.mark.parametrize("terms", [{"indexation": "real"}, {"deferral": 8, "escalation": 0.03}, {"certain": 10}])
def test_both_equivalents_match_brute_force(aversion, terms):
    arguments = an.Annuity(1, **terms), an.Life(TABLE.truncated(101), 76.4), an.Economy(0.02, 0.03)
    arguments += (an.Preferences(aversion),)
    tree, pricing = Tree(*arguments, 0.4, an.Life(TABLE, 76.4), 0.1), (0.4, 0.3, TABLE, 0.1)
    assert an.annuity_equivalent_wealth(*arguments, *pricing) == pytest.approx(
        tree.annuity_equivalent_wealth(0.3), 1e-8
    )
    assert an.wealth_equivalent(*arguments, *pricing) == pytest.approx(tree.wealth_equivalent(0.3), rel=1e-8)


@pytest.mark.parametrize("aversion", [0.05, 0.5, 0.9996, 1.0004, 1.001, 2, 10, 100])
def test_a_fair_real_annuity_has_a_closed_form(aversion):
    """With interest equal to time preference the buyer spends each payment, and the saver follows survival."""
    years = np.arange(50)
    alive, prices = MAN.survival(years), 1.03**-years
    expected = (prices @ alive / (prices @ alive ** (1 / aversion))) ** (aversion / (1 - aversion))
    real = an.Annuity(1, "advance", indexation="real")
    wealth = an.annuity_equivalent_wealth(real, MAN, an.Economy(0.03), an.Preferences(aversion, 0.03))
    assert wealth == pytest.approx(expected, rel=1e-10)


@given(contracts(), single_lives(), economies, preferences, shares)
def test_the_equivalents_are_reciprocals_without_a_pension(contract, life, economy, likes, share):
    arguments = contract, life, economy, likes, 0, share
    assert an.annuity_equivalent_wealth(*arguments) * an.wealth_equivalent(*arguments) == pytest.approx(1, rel=1e-12)


def test_a_quote_is_worth_the_same_as_its_load():
    arguments = an.Annuity(), MAN, an.Economy(0.02, 0.025), an.Preferences(), 0.5
    worth = an.moneys_worth(an.Annuity(), MAN, 1.02 * 1.025 - 1, payout=600)
    quoted = an.annuity_equivalent_wealth(*arguments, payout=600)
    assert quoted == pytest.approx(an.annuity_equivalent_wealth(*arguments, load=1 - worth), rel=1e-12)


def test_buying_nothing_changes_nothing():
    arguments = an.Annuity(), MAN, an.Economy(), an.Preferences(), 0.5, 0
    assert an.annuity_equivalent_wealth(*arguments) == an.wealth_equivalent(*arguments) == 1


def test_the_optimal_share_reaches_its_corners():
    arguments = an.Annuity(indexation="real"), MAN, an.Economy(), an.Preferences()
    assert an.optimal_share(*arguments) == (1, an.annuity_equivalent_wealth(*arguments))
    assert an.optimal_share(*arguments, share=0.25).share == 0.25
    assert an.optimal_share(*arguments, pre_annuitized=0.9, load=0.6) == (0, 1)


@pytest.mark.parametrize("call", [an.annuity_equivalent_wealth, an.wealth_equivalent])
def test_a_batch_equals_its_households_one_by_one(call):
    def answer(age, hazard, deferral, escalation, rate, inflation, aversion, patience, bequest, pension, share):
        contract, life = an.Annuity(2, deferral=deferral, escalation=escalation), an.Life(TABLE, age, hazard)
        likes = an.Preferences(aversion, patience, bequest=bequest)
        return call(contract, life, an.Economy(rate, inflation), likes, pension, share)

    choices = [(60, 71.3), (0.8, 2), (0, 4.5), (0, 0.02), (0.01, 0.03), (0, 0.04), (1, 3), (0, 0.05), (0, 0, 2)]
    generator = np.random.default_rng(1)
    columns = [generator.choice(each, 40) for each in [*choices, (0, 0.5), (0.2, 0.6)]]
    assert answer(*columns).tolist() == [answer(*row) for row in zip(*columns, strict=True)]
