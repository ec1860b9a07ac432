"""The synthetic cohort has the moments and the patterns of Walliser (1997). test_study_walliser.py has his tables."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import annuities as an
from annuities.selection import compare_pensions, synthetic_population

WITH, WITHOUT = "with_social_security", "without_social_security"
GRID = [(aversion, time_preference) for aversion in (1, 2, 4) for time_preference in (0.01, 0.03)]
either_sex = pytest.mark.parametrize("sex", ["male", "female"])


def printed(number):
    return pd.read_csv(files("annuities") / f"data/printed/walliser_{number}.csv", comment="#")


@cache
def markets(sex, aversion, time_preference):
    population = synthetic_population(sex)
    return compare_pensions(population, an.Preferences(aversion, time_preference))


def loads(sex, aversion, time_preference):
    return 100 * markets(sex, aversion, time_preference).loads([55, 65, 75])


@pytest.mark.parametrize(
    ("sex", "column", "spouses", "size"),
    [("male", "men", "their_wives", 721), ("female", "women", "their_husbands", 737)],
)
def test_people_have_the_moments_of_table_1(sex, column, spouses, size):
    people, table = synthetic_population(sex).people, printed(1).set_index("statistic")
    family, married = people["earnings"] + people["spouse_earnings"], people["married"]
    assert len(people) == size
    for rows, moments in ((slice(None), table[column]), (married, table[spouses])):
        assert family[rows].mean() == pytest.approx(moments["family_income"])
        assert (family / (1 + married))[rows].std(ddof=0) == pytest.approx(moments["family_income_sd"])
    shares = pd.concat([people[name].value_counts(normalize=True) for name in ("marital_status", "education")])
    shares["non_white"] = people["non_white"].mean()
    assert_allclose(100 * shares, table[column][shares.index], atol=0.1 + 100 / size)


@pytest.mark.parametrize(("column", "spouses"), [("men", "their_wives"), ("women", "their_husbands")])
def test_table_1s_deviations_cannot_be_those_of_family_income(column, spouses):
    table = printed(1).set_index("statistic")
    share, mean, deviation = (
        table.loc["married", column] / 100,
        table.loc["family_income"],
        table.loc["family_income_sd"],
    )
    between = share / (1 - share) * (mean[spouses] - mean[column]) ** 2
    assert share * deviation[spouses] ** 2 + between > deviation[column] ** 2


def test_the_cohort_is_seeded_and_labelled():
    assert synthetic_population("male", 60) == synthetic_population("male", 60) != synthetic_population("male", 60, 1)
    assert "synthetic men" in repr(markets("male", 2, 0.01)[WITH])


@either_sex
@pytest.mark.parametrize(("aversion", "time_preference"), GRID)
def test_loads_rise_with_age_and_with_social_security(sex, aversion, time_preference):
    by_age = markets(sex, aversion, time_preference).loads(range(55, 76))
    assert (np.diff(by_age, axis=0) > 0).all()
    assert (by_age[WITH] > by_age[WITHOUT]).all()


@either_sex
@pytest.mark.parametrize("time_preference", [0.01, 0.03])
def test_loads_fall_with_risk_aversion(sex, time_preference):
    assert (np.diff([loads(sex, aversion, time_preference) for aversion in (1, 2, 4)], axis=0) < 0).all()


@either_sex
@pytest.mark.parametrize("aversion", [1, 2, 4])
def test_time_preference_matters_only_with_social_security(sex, aversion):
    rise = loads(sex, aversion, 0.03) - loads(sex, aversion, 0.01)
    assert rise[WITHOUT].abs().max() < 0.1 < rise[WITH].min()
