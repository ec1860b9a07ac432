import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import annuities as an
from annuities.selection import (
    INCOME_TAX_1995,
    SOCIAL_SECURITY_1995,
    IncomeTax,
    MandatoryAnnuity,
    Population,
    ProportionalHazards,
    compare_pensions,
)
from slow_market import products

TABLES = {sex: an.tables.ssa_cohort(sex, 1945) for sex in ("male", "female")}
PEOPLE = pd.DataFrame(
    {
        "weight": [2, 1, 3, 1],
        "sex": ["M", "male", "Female", "F"],
        "earnings": [24_000, 90_000, 0, 12_000],
        "marital_status": ["Never married", "married", "Married", "widowed"],
        "spouse_earnings": [None, 36_000, 24_000, 0],
        "education": ["school", "college", "school", "college"],
        "smokes": [1, 0, 0, 1],
    }
)
HAZARDS = ProportionalHazards({"smokes": 0.5, "education": {"college": -0.2}, "log_family_earnings": -0.1})
FLAT = Population(PEOPLE, TABLES, HAZARDS, profile=np.ones(40))
AT_65 = SOCIAL_SECURITY_1995.replace(full_retirement_age=65)
# Monthly benefits on average earnings of 2,000, of 3,000 and of the ceiling, 5,100.
LOW = 0.9 * 426 + 0.32 * (2000 - 426)
MIDDLE, TOP = (0.9 * 426 + 0.32 * (2567 - 426) + 0.15 * (earned - 2567) for earned in (3000, 5100))


@pytest.mark.parametrize("converge", [None, (65, 90)])
def test_average_mortality_of_each_sex_is_its_tables(converge):
    cohort = FLAT.replace(hazards=HAZARDS.replace(converge=converge)).cohort()
    for rows, table in zip((slice(2), slice(2, 4)), TABLES.values(), strict=True):
        alive = cohort.weights[rows] @ products(cohort.survival[rows])
        assert_allclose(1 - alive[1:] / alive[:-1], table.q[25:99], rtol=1e-10)


def test_hazards_are_proportional_until_they_converge():
    log_ratio = 0.5 + 0.2 - 0.1 * np.log(24 / 126) + np.log(3)
    population = FLAT.replace(people=PEOPLE.assign(hazard=[3, 1, 1, 1]), hazards=HAZARDS.replace(converge=(70, 90)))
    force = -np.log(population.cohort().survival[:, np.array([25, 70, 80, 90, 98]) - 25])
    assert_allclose(np.log(force[0] / force[1]), log_ratio * np.array([1, 1, 0.5, 0, 0]), atol=1e-11)


def test_the_1995_income_tax_matches_the_published_schedule():
    assert_allclose(INCOME_TAX_1995.due(6_400 + np.array([-1, 23_350, 56_550, 256_500])), [0, 3502.5, 12798.5, 81710.5])
    assert INCOME_TAX_1995.due(11_550 + 94_250, married=True) == pytest.approx(0.15 * 39_000 + 0.28 * 55_250)


def test_earnings_follow_the_profile_pay_tax_and_are_split():
    tax = IncomeTax([0.1, 0.5], single=[20_000], married=[100_000])
    income = FLAT.replace(income_tax=tax, profile=[0.5] + [1] * 39).cohort().income
    assert_allclose(income[:, 0], [10_800, 28_350, 5_400, 5_400])
    assert_allclose(income[:, 39], [20_000, (126_000 - 10_000 - 13_000) / 2, 10_800, 10_800])
    assert not income[:, 40:].any()


def test_social_security_has_a_ceiling_bend_points_and_spousal_benefits():
    cohort, without = FLAT.cohort(AT_65), FLAT.cohort()
    assert_allclose((without.income - cohort.income)[:3, 0], 0.1052 * np.array([24_000, 97_200 / 2, 12_000]))
    assert_allclose(cohort.income[:3, 40], 12 * np.array([LOW, (TOP + MIDDLE) / 2, 1.5 * LOW / 2]))
    assert_array_equal(cohort.benefits, cohort.income * (cohort.ages >= 65))
    assert_array_equal(cohort.lifetime_income, without.lifetime_income)


def test_the_best_35_indexed_years_are_averaged():
    def monthly(profile, rule=AT_65):
        return FLAT.replace(profile=profile).cohort(rule).benefits[0, -1] / 12

    assert monthly([0.1] * 5 + [1] * 35) == pytest.approx(LOW)
    assert monthly([1] * 7 + [0] * 33) == pytest.approx(0.9 * 2000 / 5)
    assert monthly([1] + [0] * 39, AT_65.replace(wage_growth=0.01)) == pytest.approx(0.9 * 2000 * 1.01**35 / 35)


@pytest.mark.parametrize(
    ("age", "own", "spousal"), [(60, 0.75, 0.35), (62, 0.75, 0.35), (65, 14 / 15, 11 / 24), (72, 1.32, 0.5)]
)
def test_benefits_depend_on_the_claiming_age_as_for_those_born_in_1945(age, own, spousal):
    cohort = FLAT.replace(retirement_age=age, profile=np.ones(age - 25)).cohort(SOCIAL_SECURITY_1995)
    assert_allclose(cohort.benefits[[0, 2], -1], 12 * LOW * np.array([own, (own + spousal) / 2]))
    assert cohort.ages[cohort.benefits[0] > 0][0] == max(age, 62)


def test_a_mandatory_annuity_is_proportional_and_breaks_even():
    cohort = FLAT.cohort(MandatoryAnnuity(0.08, real_rate=0.02))
    net, discount = cohort.income - FLAT.cohort().income, 1.02 ** -np.arange(75)
    assert cohort.weights @ (products(cohort.survival) * net) @ discount == pytest.approx(0, abs=1e-8)
    assert_allclose(net[:, 0], -0.08 * np.array([24_000, 63_000, 12_000, 12_000]))
    assert_allclose(net[:, -1] / net[:, 0], net[0, -1] / net[0, 0])


def test_any_function_serves_as_a_rule_and_rules_are_compared_in_one_call():
    def generous(careers):
        return 0.1 * careers.shared(careers.earnings, careers.spouse_earnings), np.outer([4e4] * 4, careers.retired)

    markets = pickle.loads(pickle.dumps(compare_pensions(FLAT, pensions={"flat": generous, "none": None})))
    assert markets["flat"].cohort.income[:, -1].tolist() == [40_000] * 4
    assert markets.loads(70).loc[70, "none"] == an.pooling_equilibrium(FLAT.cohort()).load(70)
    before, after = (market.holdings[:, 40] for market in markets.values())
    assert markets.demand_change(65, "flat", "none")[:2].tolist() == [np.inf, pytest.approx(after[1] / before[1] - 1)]


@pytest.mark.parametrize("value", [FLAT, HAZARDS, SOCIAL_SECURITY_1995, INCOME_TAX_1995, MandatoryAnnuity()])
def test_values_pickle_and_cannot_change(value):
    copy = pickle.loads(pickle.dumps(value))
    assert (copy, hash(copy), repr(copy)) == (value, hash(value), repr(value))
    with pytest.raises(AttributeError, match="immutable"):
        value.name = "other"


@pytest.mark.parametrize(
    ("people", "message"),
    [
        (PEOPLE.assign(weight=[1, -1, 1, 1]), "weight in row 1 is -1"),
        (PEOPLE.assign(weight=[0, 0, 1, 1]), "all male people have weight 0"),
        (PEOPLE.assign(earnings=[1, 1, "lots", 1]), "earnings in row 2 is 'lots'"),
        (PEOPLE.assign(earnings=[1, 1, 1, 0]), "earnings in row 3 .* nothing to consume"),
        (PEOPLE.assign(sex=["m", None, "f", "f"]), "sex in row 1 is missing"),
        (PEOPLE.assign(spouse_earnings=[0, None, 1, 0]), "spouse_earnings in row 1 is missing"),
        (PEOPLE.assign(spouse_earnings=5), "spouse_earnings in row 0 is 5"),
        (PEOPLE.assign(married=True), "married in row 0 .* marital_status"),
        (PEOPLE.assign(smokes=[1, 0, 0, 100]), "row 3 .* units"),
        (PEOPLE.assign(education="school"), "nobody has education 'college'"),
        (PEOPLE.rename(columns={"weight": "weights"}), "name it 'weight'"),
        (PEOPLE.drop(columns="smokes"), "'smokes', which has a coefficient"),
        (PEOPLE.drop(columns="sex"), "needs a column 'sex'"),
        (PEOPLE.drop(columns="earnings"), "no column 'earnings'"),
        (PEOPLE[:0], "no rows"),
    ],
)
def test_bad_people_are_named(people, message):
    with pytest.raises(ValueError, match=message):
        FLAT.replace(people=people)


def test_a_short_table_a_wrong_profile_and_a_wrong_rule_are_refused():
    with pytest.raises(ValueError, match="ages 25 to 98 are needed"):
        FLAT.replace(table=TABLES["male"].truncated(90))
    with pytest.raises(ValueError, match="one for each age from 25 to 64"):
        FLAT.replace(profile=[1, 1])
    with pytest.raises(ValueError, match=r"both of shape \(4, 75\)"):
        FLAT.cohort(lambda careers: careers.earnings)


def test_a_profile_by_age_must_have_the_working_ages():
    assert FLAT.replace(profile=pd.Series(1.0, range(25, 65))) == FLAT
    with pytest.raises(ValueError, match="index must be the ages 25 to 64"):
        FLAT.replace(profile=pd.Series(1.0, range(20, 60)))


def test_a_rule_that_takes_more_than_people_have_is_named():
    with pytest.raises(ValueError, match="under the rule 'harsh': income of type 0 in period 0"):
        compare_pensions(FLAT, pensions={"none": None, "harsh": MandatoryAnnuity(0.99)})
