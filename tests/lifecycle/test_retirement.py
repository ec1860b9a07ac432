"""Households in dollars over whole lifetimes: published values, closed forms, and the tolerance."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import annuities as an
from annuities.presets import BMP_EQUITY_6, BMP_PERSISTENT_INFLATION

CASES = json.loads((Path(__file__).parents[1] / "data/reference_households.json").read_text())["cases"]
TABLE = an.tables.standard_ultimate()
MAN, WIFE = an.Life(TABLE.truncated(100), 70), an.Life(TABLE.truncated(102), 67.5, 0.8)
COUPLE, REAL = an.Couple(MAN, WIFE), an.Annuity(1, "advance", indexation="real")
CARE = an.Health([[0.96, 0.04], [0.15, 0.85]], hazards=[0.8, 2], costs=[2_000, 70_000])
STOCKS = an.Economy(0.02, 0.025, BMP_EQUITY_6)


def from_reference(case):
    lives = [an.Life(TABLE.truncated(each["end"]), each["age"], each["hazard"]) for each in case["lives"]]
    health = [an.Health(**each["health"]) if "health" in each else None for each in case["lives"]]
    incomes = [an.Income(an.Annuity(**each["contract"]), each["payout"]) for each in case["household"]["incomes"]]
    people = {"lives": an.Couple(*lives), "health": health} if lives[1:] else {"lives": lives[0], "health": health[0]}
    economy = {name: an.Markov(**each) if isinstance(each, dict) else each for name, each in case["economy"].items()}
    return (
        an.Household(**people, **case["household"] | {"incomes": incomes}),
        an.Economy(**economy),
        an.Preferences(**case["preferences"]),
        [an.Quote(an.Annuity(**each["contract"]), each["payout"]) for each in case["quotes"]],
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["kind"])
def test_reference_households(case):
    arguments, expected, rtol = from_reference(case), case["expected"], case["rtol"]
    if case["kind"] == "best":
        plan = an.best_purchase(*arguments)
        assert plan.premiums == pytest.approx(expected["premiums_near"], abs=0.02 * arguments[0].wealth)
    elif case["kind"] == "later":
        plan = an.retirement_plan(*arguments, later=an.Offer(**case["later"]))
        assert an.retirement_plan(*arguments).certainty_equivalent == pytest.approx(expected["with_no_offer"], rel=rtol)
    else:
        plan = an.retirement_plan(*arguments, case["premiums"])
        assert plan.equivalent_wealth == pytest.approx(expected["equivalent_wealth"], rel=rtol)
        assert plan.consumption == pytest.approx(expected["consumption"], rel=10 * rtol)
        assert plan.stock_share == pytest.approx(expected["stock_share"], abs=0.02)
    assert plan.certainty_equivalent == pytest.approx(expected["certainty_equivalent"], rel=rtol)


def gompertz_retiree(wealth, pension, aversion):
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    equity = an.Markov(1.06 * np.exp(0.157 * nodes - 0.157**2 / 2) - 1, weights / weights.sum())
    q = -np.expm1(-np.exp((np.arange(65, 100) - 88.18) / 10.5) * np.expm1(1 / 10.5))
    home = an.Household(an.Life(an.LifeTable(q, 65).truncated(100), 65), wealth, [an.Income(REAL, pension)])
    return an.retirement_plan(home, an.Economy(0.02, equity=equity), an.Preferences(aversion, 1 / 0.96 - 1))


def test_stocks_beside_a_pension_agree_with_hark():
    """HARK 0.17.2's portfolio solver, at 65, 80 and 95."""
    consumption = [
        [1.09532, 1.32258, 1.63869, 2.17963, 3.67320],
        [1.16861, 1.47458, 1.89315, 2.64256, 4.82823],
        [1.31002, 1.92453, 2.91566, 4.89728, 10.84216],
    ]
    shares = [[1, 1, 0.987, 0.701, 0.478], [1, 1, 0.858, 0.599, 0.424], [1, 0.785, 0.518, 0.408, 0.349]]
    cash = [2, 5, 10, 20, 50]
    plans = [gompertz_retiree(amount - 1, 1, 5) for amount in cash]
    assert [plan.consumption for plan in plans] == pytest.approx(consumption[0], rel=1e-4)
    assert [plan.stock_share for plan in plans] == pytest.approx(shares[0], abs=2e-3)
    decision = plans[2].policy([[0], [15], [30]], cash)
    assert decision.consumption == pytest.approx(np.array(consumption), rel=1e-4)
    assert decision.stock_share == pytest.approx(np.array(shares), abs=1e-3)


@pytest.mark.parametrize(("aversion", "share"), [(2, 0.781451), (3, 0.520309), (5, 0.311147), (10, 0.154979)])
def test_with_no_income_the_stock_share_is_samuelsons_constant(aversion, share):
    plan = gompertz_retiree(100, 0, aversion)
    assert plan.stock_share == pytest.approx(share, abs=1e-5)
    assert plan.policy([[5], [30]], [3, 50, 400]).stock_share == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize("aversion", [0.5, 1, 3])
def test_at_a_fair_price_everything_is_annuitized_as_yaari_showed(aversion):
    """With interest equal to time preference, consumption is then level."""
    arguments = an.Household(MAN, 400_000), an.Economy(0.03), an.Preferences(aversion, 0.03)
    level = 400_000 / (MAN.survival(np.arange(31)) @ 1.03 ** -np.arange(31.0))
    now = an.best_purchase(*arguments, [an.Quote(REAL.replace(timing="arrears"), level, 400_000 - level)])
    later = an.retirement_plan(*arguments, later=an.Offer(load=0))
    assert now.premiums[0] == pytest.approx(400_000 - level, rel=2e-3)
    assert (later.consumption, later.bought, later.savings / level) == pytest.approx((level, level, 0), 1e-4, 1e-4)
    assert [now.certainty_equivalent, later.certainty_equivalent] == pytest.approx([level, level], rel=1e-4)


@pytest.mark.parametrize("aversion", [0.5, 1, 2.5, 10])
@pytest.mark.parametrize(("terms", "pension"), [({}, 0), ({"escalation": 0.06}, 0.4), ({"deferral": 15}, 0)], ids=str)
def test_with_death_the_only_risk_it_is_the_exact_plan(terms, pension, aversion):
    contract, economy, likes = an.Annuity(1, "advance", **terms), an.Economy(0.03, 0.02), an.Preferences(aversion)
    arguments = contract, MAN, economy, likes, pension, 0.3
    exact = an.consumption_plan(*arguments, payout=9_000)
    home = an.Household(MAN, 1 - pension, [an.Income(REAL, pension / an.annuity_factor(REAL, MAN, 0.03))])
    for tol in (1e-4, 1e-6):
        plan = an.retirement_plan(home, economy, likes, [an.Quote(contract, 9_000)], [0.3 * home.wealth], tol=tol)
        assert plan.consumption == pytest.approx(exact.first_consumption, rel=tol)
        assert plan.equivalent_wealth / home.wealth == pytest.approx(
            an.annuity_equivalent_wealth(*arguments, payout=9_000), rel=tol
        )


@pytest.mark.parametrize("contract", [an.Annuity(1, "advance"), REAL.replace(indexation="real_floor", certain=10)])
def test_under_inflation_it_agrees_with_the_welfare_functions(contract):
    """They follow the price level by other means."""
    economy, likes = an.Economy(0.03, BMP_PERSISTENT_INFLATION), an.Preferences(3, bequest=4, bequest_shift=0.1)
    old = an.Life(TABLE.truncated(100), 80)
    expected = an.annuity_equivalent_wealth(contract, old, economy, likes, share=0.7, payout=11_000, tol=1e-5)
    plan = an.retirement_plan(an.Household(old, 1), economy, likes, [an.Quote(contract, 11_000)], [0.7])
    assert plan.equivalent_wealth == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"frequency": 4, "timing": "advance", "deferral": 2.3, "escalation": 0.03, "term": 11},
        {"frequency": "continuous", "survivor": 0.5},
        {"apportioned": True, "frequency": 2, "shares": (0.9, 1, 0.45)},
        {"survivor": 0.6, "contingent": True, "steps": [1, 1.2, 0.8]},
    ],
    ids=str,
)
def test_payments_between_dates_keep_their_present_value(terms):
    contract, curve = an.Annuity(**terms, indexation="real"), an.Curve.from_zero([0.5, 10], [0.01, 0.03])
    he, she = (an.Life(TABLE.truncated(94), age, 3) for age in (88, 86.4))
    home = an.Household(an.Couple(he, she), 100, [an.Income(contract, 1)])
    paths = an.retirement_plan(home, an.Economy(curve), an.Preferences(), tol=0.01).simulate(20_000)
    years, total = np.arange(paths.age.size), 0
    for first, second in ((1, 1), (1, 0), (0, 1)):
        chances = np.abs(1 - first - he.survival(years)) * np.abs(1 - second - she.survival(years))
        so = ((paths.health[0] >= 0) == first) & ((paths.health[1] >= 0) == second)
        assert (so.any(axis=1) == (chances > 0)).all()
        total += chances * curve.discount(years) @ (paths.income * so).max(axis=1)
    value = an.moneys_worth(contract, home.lives, curve, payout=1, premium=1)
    # Continuous payment is taken as daily, which is half a day's interest late.
    assert total == pytest.approx(value, rel=0.03 / 720 if contract.frequency == "continuous" else 1e-9)


@pytest.mark.parametrize(
    ("terms", "rtol"), [({"certain": 8, "deferral": 2}, 1e-9), ({"refund": "cash"}, 1e-3)], ids=str
)
def test_a_monthly_guarantee_keeps_its_present_value(terms, rtol):
    """A refund waits for the household's next date, so it is tried without interest."""
    contract, life = an.Annuity(**terms, indexation="real"), an.Life(TABLE.truncated(99), 88, 2)
    rate = 0.0 if contract.refund else 0.03
    quotes = [an.Quote(contract, 1_200)]
    plan = an.retirement_plan(
        an.Household(life, 150_000), an.Economy(rate), an.Preferences(), quotes, [100_000], tol=0.01
    )
    paths, years = plan.simulate(20_000), np.arange(12)
    last = paths.alive.sum(axis=0) - 1
    guarantees = (paths.estate - (1 + rate) * paths.wealth[last, np.arange(last.size)])[np.unique(last, True)[1]]
    flows = life.survival(years) * paths.income.max(axis=1) - np.diff(life.survival(np.arange(13))) * guarantees / (
        1 + rate
    )
    value = an.moneys_worth(contract, life, rate, payout=1_200)
    assert flows @ (1 + rate) ** -years / 100_000 == pytest.approx(value, rel=rtol)


@pytest.mark.parametrize(("lives", "floor"), [(MAN, 0), (MAN, 12_000), (COUPLE, 0)], ids=["one", "floor", "couple"])
def test_an_offer_for_today_alone_is_a_quote(lives, floor):
    home = an.Household(
        lives, 600_000, [an.Income(REAL, 25_000)], CARE.replace(costs=[0, 35_000]) if floor else None, floor
    )
    arguments, contract = (home, STOCKS, an.Preferences(5)), REAL.replace(timing="arrears")
    quoted = an.best_purchase(*arguments, [an.Quote(contract, an.fair_payout(contract, lives, 0.02, load=0.02))])
    offered = an.retirement_plan(*arguments, later=an.Offer(0.02, until=70 if lives is MAN else 67.5))
    assert 0.1 < quoted.premiums[0] / home.wealth < 0.9
    assert offered.certainty_equivalent == pytest.approx(quoted.certainty_equivalent, rel=1e-4)
    assert offered.cash - offered.consumption - offered.savings == pytest.approx(quoted.premiums[0], rel=0.03)


@pytest.mark.parametrize("aversion", [1, 3])
def test_the_last_dates_shortfall_is_saved_for(aversion):
    """Nothing binds before the end, so consumption follows the Euler equation and spends all wealth."""
    life, years = an.Life(TABLE.truncated(85), 75), np.arange(11)
    monthly = an.Annuity(indexation="real")
    home = an.Household(life, 300_000, [an.Income(monthly, 2_000)], an.Health([[1]], costs=9_000))
    paths = (plan := an.retirement_plan(home, an.Economy(0.03), an.Preferences(aversion, 0.03))).simulate(20)
    wealth = 300_000 + (paths.income.max(axis=1) - 9_000) @ 1.03**-years
    assert paths.income[-1].max() == pytest.approx(2_000)
    assert plan.consumption == pytest.approx(wealth / (life.survival(years) ** (1 / aversion) @ 1.03**-years), rel=1e-4)


def test_an_offer_that_leaves_very_little_in_savings():
    """SciPy's SLSQP, over every year's consumption and purchase at once, gives this consumption and saves 383."""
    man = an.Life(an.tables.ssa_cohort("male", born=1945).truncated(100), 85)
    home = an.Household(man, 300_000, [an.Income(an.Annuity(indexation="real"), 2_000)])
    plan = an.retirement_plan(home, an.Economy(0.02), an.Preferences(3), later=an.Offer())
    assert plan.consumption == pytest.approx(68_667, rel=1e-3)
    assert plan.policy(0, plan.cash).consumption == pytest.approx(68_667, rel=1e-3)


def test_an_offer_can_be_priced_on_the_insurers_table():
    arguments = an.Household(MAN.replace(hazard=2), 300_000), an.Economy(0.03), an.Preferences()
    plan = an.retirement_plan(*arguments, later=an.Offer(0.1, priced_on=MAN.table))
    price = an.annuity_factor(an.Annuity(1), MAN, 0.03) / 0.9
    assert plan.bought > 0
    assert plan.cash - plan.consumption - plan.savings == pytest.approx(plan.bought * price, rel=1e-9)


@pytest.mark.parametrize(("sex", "lifetime", "disabled"), [("male", 17.84, 1.81), ("female", 20.45, 3.20)])
def test_long_term_care_gives_the_published_years(sex, lifetime, disabled):
    """Those are integrals, and ours are sums over whole years."""
    years = an.Health.long_term_care(sex).expected_years(an.Life(TABLE, 65))
    assert (years.sum(), years[1]) == pytest.approx((lifetime, disabled), abs=0.015)
    assert an.Health.long_term_care(sex, cost=64_200).costs.tolist() == [0, 64_200]


@pytest.mark.parametrize("health", [CARE.replace(state=1), an.Health.long_term_care("female", 0)], ids=["own", "care"])
def test_matched_health_survives_as_the_table_does(health):
    matched, chances = health.matched_to(WIFE), np.eye(2)[health.state]
    for year in range(34):
        table = WIFE.survival(year + 1) / WIFE.survival(year)
        chances = (chances * table ** matched.hazards[year]) @ matched.transition[year]
        assert chances.sum() == pytest.approx(WIFE.survival(year + 1), rel=1e-10)
    if health.survival is None:
        assert matched.hazards[:34, 1] / matched.hazards[:34, 0] == pytest.approx(2 / 0.8)


@pytest.fixture(scope="module")
def everything():
    he, she = (an.Life(TABLE.truncated(96), age, 2) for age in (86, 84))
    incomes = [an.Income(an.Annuity(indexation="real"), 2_000, on="first"), an.Income(an.Annuity(survivor=0.5), 1_500)]
    home = an.Household(an.Couple(he, she), 400_000, incomes, (CARE, None), floor=11_000)
    economy = an.Economy(
        an.Curve.from_zero([1, 10], [0.01, 0.02]), an.Markov([0.01, 0.07], [0.7, 0.3], 0.6), BMP_EQUITY_6
    )
    likes, quotes = (
        an.Preferences(3, bequest=2, bequest_shift=0.2),
        [an.Quote(an.Annuity(deferral=3, certain=2), 1_900)],
    )
    return an.retirement_plan(home, economy, likes, quotes, [60_000], an.Offer(0.05, 90), tol=1e-3)


def test_with_every_risk_the_simulation_returns_the_solved_value(everything):
    paths = everything.simulate(60_000, seed=4)
    assert abs(paths.utility.mean() - everything.expected_utility) < 4 * paths.utility.std() / np.sqrt(60_000)
    assert paths.bought.any()
    assert paths.chance_of_floor == (paths.aid.sum(axis=0) > 0).mean() > 0.01
    assert (paths.consumption >= 11_000 * paths.alive.astype(float) - 1e-6).all()
    wife = everything.household.lives.second
    assert (paths.health[1] >= 0).mean(axis=1) == pytest.approx(wife.survival(np.arange(13)), abs=0.008)


def test_paths_follow_the_policy_and_their_seed(everything):
    paths = everything.simulate(5_000, seed=1)
    assert np.array_equal(paths.estate, everything.simulate(5_000, seed=1, workers=2).estate)
    assert not np.array_equal(paths.estate, everything.simulate(5_000, seed=2).estate)
    assert paths.consumption[0] == pytest.approx(everything.consumption, rel=5e-3)
    year = 8  # by when the offer has closed
    so = (paths.health[0, year] == -1) & (paths.health[1, year] == 0) & (paths.inflation_state[year] == 1)
    state = {"alone": 2, "inflation_state": 1, "index": paths.index[0, year, so], "held": paths.bought.sum(axis=0)[so]}
    decision = everything.policy(year, (paths.consumption + paths.wealth)[year, so], **state)
    assert so.sum() > 100
    assert decision.consumption == pytest.approx(paths.consumption[year, so], rel=1e-9)
    assert decision.stock_share == pytest.approx(paths.stock_share[year, so], abs=1e-9)


def test_quantiles_and_means_are_among_the_living(everything):
    paths = everything.simulate(2_000)
    living = paths.wealth[9, paths.alive[9] > 0]
    assert paths.quantiles([0.1, 0.5]).loc[95, "wealth"].tolist() == np.quantile(living, [0.1, 0.5]).tolist()
    assert paths.mean().loc[95, "wealth"] == living.mean()


def test_a_plan_and_its_arguments_pickle(everything):
    stored = pickle.dumps(everything)
    plan = pickle.loads(stored)
    assert b"annuities.lifecycle._" not in stored + pickle.dumps(everything.simulate(2))
    assert (plan.household, plan.economy, plan.later) == (everything.household, everything.economy, everything.later)
    assert plan.policy(3, 2e5, health=(1, 0)) == everything.policy(3, 2e5, health=(1, 0))


def test_threads_and_progress_do_not_change_the_best_purchase(capsys):
    home = an.Household(MAN, 500_000, [an.Income(REAL, 30_000)], CARE, floor=10_000)
    arguments = home, STOCKS, an.Preferences(4), [an.Quote(an.Annuity(), 650), an.Quote(an.Annuity(deferral=15), 2_400)]
    one, two = an.best_purchase(*arguments), an.best_purchase(*arguments, workers=2, progress=True)
    assert (one.premiums.tolist(), one.equivalent_wealth) == (two.premiums.tolist(), two.equivalent_wealth)
    assert "solutions" in capsys.readouterr().err
