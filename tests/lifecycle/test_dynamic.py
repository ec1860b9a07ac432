"""The dynamic programme on whole lifetimes: its limits, its tolerance, and faults known from other solvers."""

import numpy as np
import pytest

import annuities as an
from annuities.presets import BMP_EQUITY_6, BMP_INFLATION, BMP_PERSISTENT_INFLATION

# One economy serves every contract, variable or not.
pytestmark = pytest.mark.filterwarnings("ignore::annuities.UnusedEquityWarning")

TABLE = an.tables.standard_ultimate()
MAN, WIFE = an.Life(TABLE.truncated(114), 65), an.Life(TABLE.truncated(108), 61.5, 0.7)
RISKY = an.Economy(0.03, BMP_PERSISTENT_INFLATION, BMP_EQUITY_6)
#: Two states with the same rate: no risk, but the dynamic kernel does not know that.
RISKLESS = an.Economy(0.03, an.Markov([0.04, 0.04], [0.3, 0.7], persistence=0.5))
DUE, VARIABLE = an.Annuity(1, "advance"), an.Annuity(1, indexation=an.Variable(0.04))


@pytest.mark.parametrize(
    ("inflation", "aversion", "first", "utility"),
    [
        (BMP_INFLATION, 2, 0.7914663, -23.38756),
        (BMP_INFLATION, 5, 0.7036997, -21.36501),
        (BMP_PERSISTENT_INFLATION, 2, 0.7660678, -23.77544),
        (BMP_PERSISTENT_INFLATION, 5, 0.6368413, -29.18697),
    ],
)
def test_plans_under_inflation_agree_with_hark(inflation, aversion, first, utility):
    """HARK 0.17.2 and a fine endogenous grid agree on these, for a nominal income of 1."""
    arguments = DUE, MAN, an.Economy(0.03, inflation), an.Preferences(aversion)
    plan = an.consumption_plan(*arguments, payout=1, premium=1, tol=1e-6)
    assert (plan.first_consumption, plan.expected_utility) == pytest.approx((first, utility), rel=1e-6)


@pytest.mark.parametrize("inflation", [0.0, an.Markov([0, 0], [0.5, 0.5])], ids=["exact", "dynamic"])
@pytest.mark.parametrize(("aversion", "first", "utility"), [(2, 0.1240840, -149.7364), (5, 0.1135545, -31880.65)])
def test_plans_with_wealth_and_real_income_agree_with_hark(inflation, aversion, first, utility):
    """Wealth 1 and income 0.06, at half the scale."""
    arguments = DUE, MAN, an.Economy(0.03, inflation), an.Preferences(aversion)
    plan = an.consumption_plan(*arguments, share=0.5, payout=0.06, premium=1, tol=1e-6)
    doubled = 2 * plan.first_consumption, 2 ** (1 - aversion) * plan.expected_utility
    assert doubled == pytest.approx((first, utility), rel=1e-6)


@pytest.mark.parametrize("aversion", [0.5, 1, 1.001, 2.5, 10])
@pytest.mark.parametrize(
    ("contract", "pension", "share"),
    [
        (DUE, 0, 1),
        (an.Annuity(1), 0.7, 1),
        (an.Annuity(12, escalation=0.06), 0, 1),
        (an.Annuity(4, deferral=15), 0, 0.2),
    ],
    ids=["annual", "pension", "monthly", "zero income"],
)
def test_a_chain_without_risk_equals_the_exact_plan(contract, pension, share, aversion):
    def wealth(economy, tol=1e-4):
        return an.annuity_equivalent_wealth(contract, MAN, economy, an.Preferences(aversion), pension, share, tol=tol)

    exact = wealth(an.Economy(0.03, 0.04))
    assert wealth(an.Economy(0.03, an.Markov([0.04], [1]))) == pytest.approx(exact, rel=1e-12)
    assert wealth(RISKLESS) == pytest.approx(exact, rel=1e-4)
    assert wealth(RISKLESS, 1e-6) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("economy", [an.Economy(0.03, 0.02), RISKY], ids=["certain", "risky"])
@pytest.mark.parametrize("call", [an.annuity_equivalent_wealth, an.wealth_equivalent])
def test_a_couple_with_one_spouse_dead_at_once_is_a_single_life(call, economy):
    dying = an.Life(an.LifeTable([1.0], start_age=70), 70)
    single = call(an.Annuity(1), MAN, economy, an.Preferences(3), 0.4, tol=1e-6)
    for couple in (an.Couple(MAN, dying), an.Couple(dying, MAN)):
        assert call(an.Annuity(1, survivor=0.6), couple, economy, an.Preferences(3), 0.4) == pytest.approx(single, 1e-4)


def test_a_couple_with_low_risk_aversion_values_having_nothing_at_zero():
    her, him = (an.tables.ssa_cohort(sex, 1955).truncated(end) for sex, end in (("female", 115), ("male", 120)))
    couples = an.Couple(an.Life(her, 65), an.Life(him, 65, np.linspace(0.6, 1, 20)))
    arguments = an.Annuity(1, survivor=0.5), couples, an.Economy(0.03, BMP_INFLATION), an.Preferences(0.5, 0.01, 1)
    assert an.wealth_equivalent(*arguments) * an.annuity_equivalent_wealth(*arguments) == pytest.approx(1, rel=2e-4)


@pytest.mark.parametrize(
    ("contract", "age", "likes", "share"),
    [
        (an.Annuity(1, term=20), 80, an.Preferences(1, bequest=5, bequest_shift=0.1), 0.9),
        (VARIABLE, 85, an.Preferences(0.7, 0.06, bequest=5, bequest_shift=0.02), 0.5),
        (VARIABLE, 85, an.Preferences(10, 0.06, bequest=0.5, bequest_shift=0.02), 0.9),
    ],
)
def test_the_tolerance_holds_beside_an_index_that_faces_ruin(contract, age, likes, share):
    arguments = contract, an.Life(an.tables.ssa_cohort("male", 1960).truncated(110), age), RISKY, likes, 0, share
    default, finer = (an.annuity_equivalent_wealth(*arguments, tol=tol) for tol in (1e-4, 5e-6))
    assert default == pytest.approx(finer, rel=1e-4)


def utility_of_spending_each_payment(aversion, time_preference):
    """Under independent draws the expected power of the index is a power of one year's."""
    years = np.arange(50)
    yearly = BMP_INFLATION.probabilities @ (1 + BMP_INFLATION.values) ** (aversion - 1) / (1 + time_preference)
    return MAN.survival(years) @ yearly**years / (1 - aversion)


@pytest.mark.parametrize("aversion", [0.5, 2, 10])
def test_the_optimum_is_never_worse_than_spending_each_payment(aversion):
    plan = an.consumption_plan(DUE, MAN, an.Economy(0.03, BMP_INFLATION), an.Preferences(aversion), payout=1, premium=1)
    assert plan.expected_utility >= utility_of_spending_each_payment(aversion, 0.03) * (
        1 + 1e-12 * np.sign(aversion - 1)
    )


def test_value_inside_the_constrained_region_is_exact_and_holds_survival():
    plan = an.consumption_plan(DUE, MAN, an.Economy(0.03, BMP_INFLATION), an.Preferences(2, 0.5), payout=1, premium=1)
    assert plan.first_consumption == pytest.approx(1, rel=1e-12)
    assert plan.expected_utility == pytest.approx(utility_of_spending_each_payment(2, 0.5), rel=1e-12)


@pytest.mark.parametrize(
    ("contract", "lives", "likes", "pension"),
    [
        (DUE, MAN, an.Preferences(2), 0),
        (an.Annuity(1, indexation=an.Variable(0.04)), MAN, an.Preferences(2), 0.5),
        (an.Annuity(2, survivor=0.6, certain=10), an.Couple(MAN, WIFE), an.Preferences(1, bequest=2), 0),
    ],
    ids=["nominal", "variable with a pension", "couple with a bequest"],
)
def test_simulating_the_policy_returns_the_solvers_value(contract, lives, likes, pension):
    plan = an.consumption_plan(contract, lives, RISKY, likes, pension, share=0.9)
    utility = plan.simulate(20_000, seed=1).utility
    assert abs(utility.mean() - plan.expected_utility) < 3.5 * utility.std() / np.sqrt(utility.size)


@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_solver_and_simulator_keep_the_same_dates(timing):
    arguments = an.Annuity(4, timing, deferral=5), an.Life(TABLE.truncated(100), 80)
    exact = an.consumption_plan(*arguments, an.Economy(0.03, 0.04), an.Preferences(3), 0.3, 0.5)
    simulated = an.consumption_plan(*arguments, RISKLESS, an.Preferences(3), 0.3, 0.5).simulate(2)
    assert simulated.payout[:, 0] == pytest.approx(exact.payout, rel=1e-12)
    assert simulated.consumption[:, 0] == pytest.approx(exact.consumption, rel=1e-3)
    assert exact.policy(exact.time, exact.wealth + exact.consumption) == pytest.approx(exact.consumption, rel=1e-3)


def test_the_first_probabilities_decide_a_chain_that_never_moves():
    def wealth(inflation):
        return an.annuity_equivalent_wealth(DUE, MAN, an.Economy(0.03, inflation), an.Preferences(), payout=7000)

    for first, rate in (([1, 0], 0.0), ([0, 1], 0.08)):
        assert wealth(an.Markov([0.0, 0.08], first, transition=np.eye(2))) == pytest.approx(wealth(rate), rel=1e-4)


def test_states_far_beyond_the_first_grid():
    """Income that halves every year leaves savings of 2^49 times it."""

    def wealth(inflation):
        return an.annuity_equivalent_wealth(
            an.Annuity(1), MAN, an.Economy(0.03, inflation), an.Preferences(5), payout=4e4
        )

    assert wealth(an.Markov([0.0, 1.0], [0, 1], persistence=1)) == pytest.approx(wealth(1.0), rel=1e-4)
    mixed = an.Markov([-0.3, 1.0], [0.5, 0.5], persistence=1)
    assert wealth(mixed) == pytest.approx((0.5 * wealth(-0.3) ** -4 + 0.5 * wealth(1.0) ** -4) ** -0.25, rel=1e-4)


def test_survival_that_ends_in_an_exact_zero():
    life = an.Life(an.LifeTable([*TABLE.q[65:100], 1, 1], start_age=65), 65)
    arguments = an.Annuity(12), life
    exact = an.annuity_equivalent_wealth(*arguments, an.Economy(0.03, 0.04), an.Preferences(10))
    assert an.annuity_equivalent_wealth(*arguments, RISKLESS, an.Preferences(10)) == pytest.approx(exact, rel=1e-4)


def test_a_real_contract_ignores_inflation_and_a_floor_only_helps():
    def wealth(indexation, economy):
        return an.annuity_equivalent_wealth(an.Annuity(1, indexation=indexation), MAN, economy, an.Preferences())

    assert wealth("real", RISKY) == wealth("real", an.Economy(0.03)) < wealth("real_floor", RISKY)


def test_guarantees_have_value_only_with_a_bequest_motive():
    def wealth(bequest, **terms):
        likes = an.Preferences(bequest=bequest, bequest_shift=0.02)
        return an.annuity_equivalent_wealth(an.Annuity(1, **terms), MAN, RISKY, likes, payout=8000)

    for terms in ({"certain": 15}, {"refund": "cash"}, {"refund": "instalment"}):
        assert wealth(0, **terms) == wealth(0)
        assert wealth(20, **terms) > 1.01 * wealth(20)


def test_paths_are_seeded_and_their_quantiles_follow_the_chain():
    plan = an.consumption_plan(an.Annuity(1), MAN, RISKY, an.Preferences(), payout=1, premium=1)
    paths = plan.simulate(5000, seed=7)
    assert np.array_equal(paths.consumption, plan.simulate(5000, seed=7).consumption)
    assert not np.array_equal(paths.consumption, plan.simulate(5000, seed=8).consumption)
    first_year = paths.quantiles([0.1, 0.35, 0.9]).loc[66, "payout"]
    assert first_year.to_numpy() == pytest.approx(1 / (1 + BMP_INFLATION.values[[4, 3, 1]]))
    index, cash = paths.payout[9], paths.wealth[8] * 1.03 + paths.income[9]
    assert plan.policy(10, cash, state=paths.state[9], index=index) == pytest.approx(paths.consumption[9], rel=1e-12)


@pytest.mark.parametrize(("economy", "share"), [(RISKY, 0), (an.Economy(), 0.5)])
def test_without_a_risky_payout_every_path_is_the_mean(economy, share):
    plan = an.consumption_plan(DUE, MAN, economy, an.Preferences(bequest=2), share=share)
    for path in plan.simulate(5, seed=3).consumption.T:
        assert path == pytest.approx(plan.consumption)


def test_the_optimal_share_of_a_deferred_contract_under_risk():
    arguments = an.Annuity(1, deferral=20, survivor=0.7), an.Couple(MAN, WIFE), RISKY, an.Preferences(3)
    best = an.optimal_share(*arguments)
    tried = an.annuity_equivalent_wealth(*arguments, share=np.arange(0.01, 0.5, 0.01), tol=1e-5)
    assert best.annuity_equivalent_wealth == pytest.approx(tried.max(), rel=3e-4)
    assert best.annuity_equivalent_wealth > tried.max() * (1 - 1e-4)


@pytest.mark.parametrize("workers", [1, 2])
def test_arrays_give_an_array_of_plans(workers):
    plans = an.consumption_plan(DUE, MAN, RISKY, an.Preferences([2, 5]), payout=1, premium=1, workers=workers)
    assert [plan.first_consumption for plan in plans] == pytest.approx([0.7660678, 0.6368413], rel=1e-4)
