import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import annuities as an
import slow_valuation as slow
from strategies import CURVE, contracts, flat_rates, households, rates, single_lives

TABLE = an.tables.standard_ultimate()
MAN = an.Life(TABLE, 65)
SHORT_LIVED = an.Couple(an.Life(TABLE.truncated(97), 88.5), an.Life(TABLE.truncated(95), 90, 2))


@settings(max_examples=120)
@given(contracts(frequencies=(1, 2)), households(youngest=70), rates, st.sampled_from([7300, 16_100]))
@example(an.Annuity(refund="cash", survivor=0.5, escalation=0.03), SHORT_LIVED, 0.03, 21_000)
@example(an.Annuity(refund="instalment", survivor=0.6, contingent=True), SHORT_LIVED, CURVE, 21_000)
def test_every_contract_matches_enumerating_the_deaths(contract, lives, rate, yearly):
    payout = yearly / contract.frequency
    worth = an.moneys_worth(contract, lives, rate, payout, estate_weight=0.4)
    assert worth == pytest.approx(slow.moneys_worth(contract, lives, rate, payout, estate_weight=0.4), rel=1e-11)
    chance = an.shortfall_probability(contract, lives, payout)
    assert chance == pytest.approx(slow.shortfall_probability(contract, lives, payout), abs=1e-12)


@given(contracts(frequencies=(4, 12, 26)), single_lives(), rates)
def test_frequent_payments_match_enumerating_the_deaths(contract, life, rate):
    payout = 8000 / contract.frequency
    expected = slow.moneys_worth(contract, life, rate, payout)
    assert an.moneys_worth(contract, life, rate, payout) == pytest.approx(expected, rel=1e-11)


@settings(max_examples=200)
@given(contracts(frequencies=(1, 2, 3, 4, 12, 52)), households(), rates)
def test_a_batch_equals_its_policies_one_by_one(contract, lives, rate):
    shifts, hazards = np.array([0, 1, 0.5, 1 / 12, 0.013, -20.25, 6]), np.array([1, 0.5, 2, 1, 3, 1, 30])

    def moved(shift, hazard):
        first, *rest = slow.people(lives)
        first = first.replace(age=first.age + shift, hazard=hazard)
        return an.Couple(first, rest[0].replace(age=rest[0].age - shift / 4)) if rest else first

    one_by_one = [an.moneys_worth(contract, moved(*each), rate, 8000) for each in zip(shifts, hazards, strict=True)]
    assert an.moneys_worth(contract, moved(shifts, hazards), rate, 8000) == pytest.approx(one_by_one, rel=1e-11)


@settings(max_examples=150)
@given(contracts(refunds=(None, "cash", "instalment")), single_lives(), st.sampled_from([0.03, CURVE]), st.booleans())
def test_a_batch_prices_guarantees_as_enumerating_the_deaths_does(contract, life, rate, loaded):
    ages, hazards, load = life.age + np.array([0, 0.3, -9]), np.array([1, 0.6, 2.5]), 0.03 * loaded
    payouts = an.fair_payout(contract, an.Life(life.table, ages, hazards), rate, load=load)
    for age, hazard, payout in zip(ages, hazards, payouts, strict=True):
        worth = slow.moneys_worth(contract, an.Life(life.table, age, hazard), rate, payout)
        assert worth == pytest.approx(1 - load, rel=1e-11)


@pytest.mark.parametrize("married", [False, True])
@pytest.mark.parametrize("terms", [{}, {"certain": 10}, {"refund": "cash"}, {"deferral": 3, "timing": "advance"}])
def test_a_long_batch_does_not_depend_on_its_order(terms, married):
    """Several blocks and a part, of whole and fractional ages, with hazards beyond all that the kernel tabulates."""
    random, contract = np.random.default_rng(7), an.Annuity(survivor=0.6, **terms)
    ages, hazards = random.integers(120, 190, (2, 203)) / 2, random.lognormal(0, 1.5, (2, 203))
    table = an.tables.standard_ultimate().truncated(125)

    def factors(rows):
        first, second = (an.Life(table, ages[who, rows], hazards[who, rows]) for who in (0, 1))
        return an.annuity_factor(contract, an.Couple(first, second) if married else first, CURVE)

    together, order = factors(slice(None)), random.permutation(203)
    assert together == pytest.approx([factors(row) for row in range(203)], rel=1e-12)
    np.testing.assert_array_equal(factors(order), together[order])


def test_cash_flows_that_overflow_are_an_error():
    life = an.Life(an.tables.standard_ultimate("constant_force"), np.arange(65.5, 90, 0.4), hazard=1e21)
    with pytest.raises(ValueError, match=r"overflows|never pay"):
        an.book_cashflows(an.Annuity(timing="advance"), life, 100)


def test_a_refund_on_a_life_that_is_almost_never_paid():
    """Death in the first year is all but certain, so the premium is the one payment's value over 1 - v."""
    life, contract = an.Life(an.LifeTable([0.5, 1]), 0, hazard=600), an.Annuity(frequency=1, refund="cash")
    assert an.annuity_factor(contract, life, 0.03) == pytest.approx(0.5**600 / 0.03, rel=1e-12, abs=0)


def test_contract_terms_and_rates_broadcast():
    terms = {"deferral": [0, 5, 5, 2.5], "certain": [10, 0, 3, 0], "escalation": [0, 0, 0.02, 0.01]}
    terms |= {"survivor": [1, 0.5, 0.5, 0], "term": [30, 20, 20, 5]}
    couple, flat = an.Couple(MAN, an.Life(TABLE, 61)), np.array([[0.01], [0.05]])
    expected = [
        [an.fair_payout(an.Annuity(**{k: v[i] for k, v in terms.items()}), couple, rate) for i in range(4)]
        for rate in flat[:, 0]
    ]
    np.testing.assert_allclose(an.fair_payout(an.Annuity(**terms), couple, flat), expected, rtol=1e-13)


@given(single_lives(), single_lives(), contracts(refunds=[None]), rates)
def test_last_survivor_is_single_plus_single_less_joint(first, second, contract, rate):
    def factor(lives, survivor):
        return an.annuity_factor(contract.replace(certain=0, contingent=False, survivor=survivor), lives, rate)

    couple = an.Couple(first, second)
    assert factor(couple, 1) == pytest.approx(factor(first, 1) + factor(second, 1) - factor(couple, 0), rel=1e-12)


@given(contracts(), households(), flat_rates)
def test_a_fair_payout_has_moneys_worth_one_and_earns_the_rate(contract, lives, rate):
    rate = abs(rate) if contract.refund else rate
    payout = an.fair_payout(contract, lives, rate)
    assert an.moneys_worth(contract, lives, rate, payout) == pytest.approx(1, rel=1e-12)
    assert an.irr(contract, lives, payout) == pytest.approx(rate, abs=1e-11)
    assert an.annuity_factor(contract, lives, rate) * contract.frequency * payout == pytest.approx(100_000)


@given(contracts(), households())
def test_a_load_is_the_shortfall_in_moneys_worth(contract, lives):
    payout = an.fair_payout(contract, lives, CURVE, load=0.08)
    assert an.moneys_worth(contract, lives, CURVE, payout) == pytest.approx(0.92, rel=1e-12)


@given(single_lives(), flat_rates, st.sampled_from([0, 1, 10]))
def test_deferral_is_a_pure_endowment_and_zero_deferral_is_nothing(life, rate, years):
    later = an.annuity_factor(an.Annuity(), life.replace(age=life.age + years), rate)
    expected = later * slow.survival(life, years) / (1 + rate) ** years
    assert an.annuity_factor(an.Annuity(deferral=years), life, rate) == pytest.approx(expected, rel=1e-12)


@given(contracts(), households(), rates)
def test_cashflows_are_the_terms_of_the_sum(contract, lives, rate):
    flows = an.cashflows(contract, lives, rate, payout=9000 / contract.frequency, estate_weight=0.3)
    worth = an.moneys_worth(contract, lives, rate, 9000 / contract.frequency, estate_weight=0.3)
    assert flows.present_value.sum() == pytest.approx(worth * 100_000, rel=1e-12)
    np.testing.assert_allclose(flows.expected, flows.payment * flows.probability + 0.3 * flows.estate, atol=1e-9)


def test_cashflows_of_a_batch_are_labelled_by_policy():
    lives = an.Life(TABLE, pd.Series([60, 80.5], index=["ann", "bob"]))
    flows = an.cashflows(an.Annuity(refund="cash"), lives, 0.03)
    assert flows.groupby("policy").present_value.sum().to_dict() == pytest.approx({"ann": 1e5, "bob": 1e5})
    assert flows[flows.policy == "bob"].probability.iloc[5] == pytest.approx(slow.survival(an.Life(TABLE, 80.5), 0.5))


@given(contracts(), households(), st.sampled_from([an.Curve.flat(0.04), CURVE]))
def test_duration_and_convexity_are_derivatives_of_value(contract, lives, curve):
    payout, step = 8000 / contract.frequency, 1e-5
    down, level, up = (an.moneys_worth(contract, lives, curve.with_spread(s), payout) for s in (-step, 0, step))
    modified = an.duration(contract, lives, curve, payout, modified=True)
    assert modified == pytest.approx((down - up) / (2 * step * level), rel=1e-6)
    assert an.convexity(contract, lives, curve, payout) == pytest.approx(
        (up + down - 2 * level) / (step**2 * level), 1e-4
    )
    flows = an.cashflows(contract, lives, curve, payout)
    assert an.duration(contract, lives, curve, payout) == pytest.approx(
        np.average(flows.time, weights=flows.present_value)
    )


@pytest.mark.parametrize(
    ("contract", "lives", "rate"),
    [
        (an.Annuity(deferral=40), an.Life(TABLE, 25), 0.05),
        (an.Annuity(), an.Life(TABLE, 65.5), 0.05),
        (an.Annuity(), MAN, 0.0),
        (an.Annuity(frequency=1), an.Couple(an.Life(TABLE, 100), an.Life(TABLE, 102)), 0.05),
        (an.Annuity(timing="advance"), an.Life(an.LifeTable([0.3, 0.4, 0.5], 98, closed=True), 98.25), 0.05),
    ],
    ids=["40-year deferral", "age 65.5", "0% rate", "aged 100 and 102", "last q below 1"],
)
def test_cases_that_trip_other_libraries(contract, lives, rate):
    expected = slow.moneys_worth(contract, lives, rate, payout=1, premium=contract.frequency)
    assert an.annuity_factor(contract, lives, rate) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("rate", [0.3, -0.4, 0.95])
def test_irr_far_from_the_usual(rate):
    payout = 100_000 / slow.moneys_worth(an.Annuity(), MAN, rate, payout=1, premium=1)
    assert an.irr(an.Annuity(), MAN, payout) == pytest.approx(rate, abs=1e-11)


def test_a_payment_on_the_last_birthday_is_kept_and_none_later():
    for ages in (100.25, [100.25]):
        life = an.Life(TABLE.truncated(101), ages)
        expected = sum(slow.survival(an.Life(TABLE, 100.25), month / 12) for month in range(1, 10)) / 12
        assert an.annuity_factor(an.Annuity(), life, 0.0) == pytest.approx(expected)


@pytest.mark.parametrize("fractional", ["udd", "constant_force"])
@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_a_last_q_of_one_and_extreme_hazards(fractional, timing):
    table, contract = an.LifeTable([0.1, 0.3, 0.6, 1, 1], 90, fractional), an.Annuity(timing=timing, certain=1)
    ages, hazards = [90, 90.4, 92, 90, 91], [1, 1e-3, 2, 300, 1e5]
    expected = [
        slow.moneys_worth(contract, an.Life(table, *each), 0.03, 1, 12) for each in zip(ages, hazards, strict=True)
    ]
    assert an.annuity_factor(contract, an.Life(table, ages, hazards), 0.03) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("age", [75, [75]])
def test_a_certain_period_that_almost_nobody_reaches_keeps_its_digits(age):
    reached = slow.survival(an.Life(TABLE, 75, 60), 20)
    life, contract = an.Life(TABLE, age, 60), an.Annuity(1, deferral=20, term=3, certain=3)
    assert reached < 1e-20
    assert an.annuity_factor(contract, life, 0.0) / reached == pytest.approx(3)


def test_woolhouse_is_the_textbook_formula():
    def factor(method="exact", **terms):
        return an.annuity_factor(an.Annuity(**terms), MAN, 0.05, method=method)

    due, endowment = factor(frequency=1, timing="advance"), MAN.survival(10) / 1.05**10
    assert factor("woolhouse", timing="advance") == pytest.approx(due - 11 / 24)
    assert factor("woolhouse") == pytest.approx(due - 1 + 11 / 24)
    deferred = factor(frequency=1, timing="advance", deferral=10) - 11 / 24 * endowment
    assert factor("woolhouse", timing="advance", deferral=10) == pytest.approx(deferred)
    certain = sum(1.05 ** (-month / 12) for month in range(120)) / 12
    assert factor("woolhouse", timing="advance", certain=10) == pytest.approx(certain + deferred)
    assert factor("woolhouse", timing="advance", term=10) == pytest.approx(due - 11 / 24 - deferred)


def test_losing_lives_off_an_open_table_warns():
    table = an.LifeTable(TABLE.q[:100])
    with pytest.warns(an.TableEndWarning, match=r"6\.\d+% of lives outlive") as caught:
        an.annuity_factor(an.Annuity(), an.Life(table, 65), 0.03)
    assert caught[0].filename == __file__
    with pytest.warns(an.TableEndWarning, match="position 1"):
        an.fair_payout(an.Annuity(), an.Life(table, [65, 90]), 0.03)
    with pytest.warns(an.TableEndWarning, match="position 0"):
        an.annuity_factor(an.Annuity(), an.Couple(an.Life(table, [65, 90]), an.Life(table, [90, 65])), 0.03)
    for chosen, term in ((table.truncated(100), None), (table.extended(), None), (table, 20)):
        assert an.annuity_factor(an.Annuity(term=term), an.Life(chosen, 65), 0.03) > 0
