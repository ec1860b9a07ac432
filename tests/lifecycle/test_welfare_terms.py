"""Each term of a contract is honoured, as the brute-force twin shows, or else refused by name."""

import pandas as pd
import pytest

import annuities as an
from slow_welfare import Tree

HE = an.Life(an.LifeTable([0.1, 0.2, 0.35, 0.6, 1], start_age=90), 90)
SHE = an.Life(an.LifeTable([0.05, 0.3, 0.5], start_age=80, fractional="constant_force", closed=True), 80)
COUPLE = an.Couple(HE, SHE)
CALM, RISKY = an.Economy(0.03, 0.02), an.Economy(0.03, an.Markov([-0.08, 0.25], [0.7, 0.3], persistence=0.5))
SELFISH, GIVING = an.Preferences(2.5), an.Preferences(2.5, bequest=2, bequest_shift=0.1)
FUNCTIONS = [an.annuity_equivalent_wealth, an.wealth_equivalent, an.optimal_share, an.consumption_plan]


@pytest.mark.parametrize(
    ("terms", "lives", "economy", "preferences"),
    [
        ({"steps": [1.5, 0.5, 1]}, HE, CALM, SELFISH),
        ({"steps": [1, 0, 2], "escalation": 0.1, "frequency": 2, "timing": "advance"}, HE, CALM, SELFISH),
        ({"steps": [1.5, 0.5, 1]}, HE, RISKY, SELFISH),
        ({"steps": [0.3, 1.5], "refund": "cash"}, HE, CALM, GIVING),
        ({"steps": [0.3, 1.5], "refund": "instalment"}, HE, CALM, GIVING),
        ({"steps": [2, 1], "certain": 3}, HE, CALM, GIVING),
        ({"deferral": 2, "revaluation": 0.2}, HE, CALM, SELFISH),
        ({"deferral": 2, "revaluation": 0.2, "refund": "cash"}, HE, CALM, GIVING),
        ({"shares": (1, 0.8, 0.3)}, COUPLE, CALM, SELFISH),
        ({"shares": (1, 0.2, 0.9), "certain": 2, "steps": [1, 1.4]}, COUPLE, CALM, GIVING),
        ({"shares": (1, 0.4, 0.7)}, an.Couple(SHE, SHE.replace(hazard=2)), RISKY, SELFISH),
    ],
    ids=lambda each: str(each) if isinstance(each, dict) else "",
)
def test_welfare_matches_brute_force(terms, lives, economy, preferences):
    household = an.Annuity(**{"frequency": 1} | terms), lives, economy, preferences
    tree = Tree(*household, pre_annuitized=0.3)
    expected = pytest.approx(tree.annuity_equivalent_wealth(0.5), rel=1e-4)
    assert an.annuity_equivalent_wealth(*household, 0.3, 0.5) == expected
    # A fair price cancels a factor on all payments, such as revaluation. A quote does not.
    assert an.annuity_equivalent_wealth(*household, 0.3, 0.5, payout=tree.first, premium=1) == expected


@pytest.mark.parametrize("preferences", [SELFISH, GIVING])
def test_each_life_of_a_batch_may_have_its_own_table(preferences):
    contract, both = an.Annuity(1), an.Life([HE.table, SHE.table, HE.table], age=[90, 80, 91])
    each = [an.Life(table, age) for table, age in zip(both.table, both.age, strict=True)]
    expected = [Tree(contract, life, CALM, preferences, 0.3).annuity_equivalent_wealth(0.5) for life in each]
    assert an.annuity_equivalent_wealth(contract, both, CALM, preferences, 0.3, 0.5) == pytest.approx(expected, 1e-4)


def test_each_life_may_be_on_its_own_cohort_and_priced_on_one_table():
    table = an.GenerationalTable(HE.table, an.ImprovementScale([0.05]), base_year=2020)
    contract, lives = an.Annuity(1), an.Life(table, [90, 92], year=2030)
    trees = [
        Tree(contract, an.Life(table.cohort(2030 - age), age), CALM, SELFISH, priced_on=HE.replace(age=age))
        for age in (90, 92)
    ]
    found = an.annuity_equivalent_wealth(contract, lives, CALM, SELFISH, priced_on=HE.table)
    assert found == pytest.approx([tree.annuity_equivalent_wealth(1) for tree in trees], rel=1e-7)


REFUSED = [
    ({"frequency": "continuous"}, "frequency='continuous'"),
    ({"apportioned": True}, "apportioned"),
    ({"deferral": 1, "deferral_mortality": "first"}, "deferral_mortality='first'"),
    ({"deferral": 1, "deferral_mortality": "none"}, "deferral_mortality='none'"),
    ({"shares": (0.9, 1, 0.45)}, "shares"),
    ({"shares": (1, 1, 1.5)}, "shares"),
    ({"indexation": an.Indexed(floor=0, catch_up=True)}, "catch_up"),
]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(("terms", "name"), REFUSED)
def test_other_terms_are_refused_by_name(function, terms, name):
    with pytest.raises(an.NoAnswerError, match=name) as caught:
        function(an.Annuity(**terms), COUPLE, RISKY, SELFISH)
    assert caught.value.fault == "not_for_welfare"


@pytest.mark.parametrize(("terms", "name"), REFUSED)
def test_a_survey_refuses_them_too(terms, name):
    households = pd.DataFrame({"age": [90], "sex": "male", "spouse_age": 91, "spouse_sex": "female"})
    with pytest.raises(ValueError, match=name):
        an.household_welfare(households, HE.table, contract=an.Annuity(**terms), economy=RISKY)


def test_a_survey_honours_steps_and_shares():
    households = pd.DataFrame({"age": [90], "sex": "male", "spouse_age": 80, "spouse_sex": "female"})
    contract, tables = an.Annuity(1, steps=[1, 1.5], shares=(1, 0.8, 0.3)), {"male": HE.table, "female": SHE.table}
    found = an.household_welfare(households, tables, contract=contract, economy=CALM, preferences=SELFISH)
    expected = Tree(contract, COUPLE, CALM, SELFISH).annuity_equivalent_wealth(1)
    assert found["annuity_equivalent_wealth"].tolist() == pytest.approx([expected], rel=1e-4)
    with pytest.raises(ValueError, match="shares, which need a Couple"):
        an.household_welfare(households[["age", "sex"]], tables, contract=contract)
