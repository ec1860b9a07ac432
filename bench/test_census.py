"""A pension census through `value_frame` and `PolicyBook`, against a Numba loop and against its own plain valuation."""

import numpy as np
import pytest

import annuities as an
from annuities._benchmarks import census, samples
from annuities._benchmarks.census import AGREEMENT, DATE, MEMBERS, valuation
from annuities._benchmarks.timing import require_agreement

SMALL = 5_000
ROUNDS = 5
PLAIN, RIVAL = "the plain census", "numba_census"
IMPROVING = {
    sex: an.GenerationalTable(table, an.ImprovementScale(np.full(table.q.size, 0.01)), 2012)
    for sex, table in (("male", samples.MEN), ("female", samples.WOMEN))
}
CHANGES = {
    "steps": {"steps": [1.17] * 4 + [0.93]},
    "revaluation": {"revaluation": 0.025},
    "shares": {"shares": (0.9, 1, 0.45), "columns": {"survivor": None, "contingent": None}},
    "deferral_mortality": {"deferral_mortality": "first"},
    "apportioned": {"apportioned": True},
    "continuous payment": {"frequency": "continuous"},
    "Indexed": {"indexation": an.Indexed(floor=0, cap=0.025), "inflation": 0.03},
    "segment rates": {"rate": an.Curve.from_segments([0.0176, 0.0415, 0.0513])},
    "a GenerationalTable": {"table": IMPROVING},
    "duration": {"measures": ["present_value", "duration"]},
    "modified duration": {"measures": ["present_value", "modified_duration"]},
}
REFUND_GOALS = {"cash": 3, "instalment": 1.5}


@pytest.fixture(scope="module")
def members():
    return census.members()


@pytest.fixture(scope="module")
def small_rival(members):
    """Its time for a policy does not depend on how many there are."""
    return census.rival(members[:SMALL])


@pytest.mark.kernels
def test_present_values(compare):
    compare(census.present_values(), ROUNDS)


@pytest.mark.parametrize("name", CHANGES)
def test_one_change(ratio, members, name):
    ours, plain = valuation(members, **CHANGES[name]), valuation(members)
    assert (ours().iloc[:, members.shape[1] :] > 0).all(axis=None)
    ratio(f"the census with {name}", ours, PLAIN, plain, (MEMBERS, MEMBERS), at_most=2, rounds=ROUNDS)


@pytest.mark.parametrize("refund", REFUND_GOALS)
def test_fair_payouts_of_couples_with_a_refund(ratio, small_rival, refund):
    contract = an.Annuity(survivor=0.5, refund=refund)
    his, hers = (samples.people(SMALL, fractional=True, seed=seed).age for seed in (1, 2))

    def couples():
        return an.Couple(an.Life(samples.MEN, his), an.Life(samples.WOMEN, hers))

    def ours():
        return an.fair_payout(contract, couples(), samples.CURVE)

    work = f"fair payouts of couples, {refund} refund"
    require_agreement(work, an.moneys_worth(contract, couples(), samples.CURVE, ours()), 1, AGREEMENT)
    ratio(work, ours, RIVAL, small_rival, (SMALL, SMALL), at_least=REFUND_GOALS[refund], rounds=ROUNDS)


@pytest.mark.parametrize("refund", REFUND_GOALS)
def test_the_couples_of_the_census_with_a_refund(ratio, members, small_rival, refund):
    couples = members[members["contingent"]][: 4 * SMALL].assign(certain=0)
    ours = valuation(couples.assign(premium=170 * couples["payout"]), refund=refund)
    assert (ours()["present_value"] > valuation(couples)()["present_value"]).all()
    work, sizes = f"the census's couples, {refund} refund", (len(couples), SMALL)
    ratio(work, ours, RIVAL, small_rival, sizes, at_least=REFUND_GOALS[refund], rounds=ROUNDS)


def test_irr(ratio, members):
    work, quoted = "IRR of the census", members.assign(premium=170 * members["payout"])
    ours = valuation(quoted, measures=["irr"])
    at_irr = valuation(quoted.assign(rate=ours()["irr"]), rate=None)()
    require_agreement(work, at_irr["present_value"], quoted["premium"], AGREEMENT)
    ratio(work, ours, PLAIN, valuation(members), (MEMBERS, MEMBERS), at_most=4, rounds=ROUNDS)


def test_scenario_values(ratio, members, small_rival):
    few, rates = members[:SMALL], np.linspace(0.01, 0.07, 1000)
    work = f"PolicyBook of {SMALL:,} at {rates.size:,} rates"

    def ours():
        return an.PolicyBook(few, date=DATE).scenario_values(rates)

    totals = [valuation(few, rate=rate)()["present_value"].sum() for rate in rates[::333]]
    require_agreement(work, ours()[::333], totals, AGREEMENT)
    ratio(work, ours, RIVAL, small_rival, at_most=5, rounds=ROUNDS)


@pytest.mark.parametrize("by", ["year", "month"])
def test_cash_flows(ratio, members, small_rival, by):
    few, work = members[:SMALL], f"PolicyBook of {SMALL:,}, cash flows by {by}"

    def ours():
        return an.PolicyBook(few, date=DATE).cashflows(by)

    require_agreement(work, ours().sum(), valuation(few, rate=0.0)()["present_value"].sum(), AGREEMENT)
    ratio(work, ours, RIVAL, small_rival, at_most=2, rounds=ROUNDS)


def test_one_row(ratio, members):
    """Release 0.1.0 took about 44 times as long as `assign`, and the goal is an eighth of that."""
    work, row = "value_frame on one row with a spouse", members[members["contingent"]][:1]
    ours, column = valuation(row), np.ones(1)
    require_agreement(work, ours()["present_value"], census.rival(row)(), AGREEMENT)
    ratio(work, ours, "DataFrame.assign", lambda: row.assign(present_value=column), at_most=5.5)
