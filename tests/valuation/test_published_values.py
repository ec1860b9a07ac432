"""Printed actuarial values. The textbook figures were read in other projects' test files, not in the books."""

import pytest

import annuities as an

DUE = an.Annuity(frequency=1, timing="advance")
STANDARD = an.tables.standard_ultimate()  # Dickson, Hardy and Waters
ILLUSTRATIVE = an.LifeTable.gompertz_makeham(0.0007, 0.00005, 10**0.04, end_age=140)  # Bowers and others


def printed(text):
    return pytest.approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(("age", "value"), [(20, "19.966"), (40, "18.4578"), (75, "10.3178"), (80, "8.548")])
def test_standard_ultimate_annuities_due(age, value):
    assert an.annuity_factor(DUE, an.Life(STANDARD, age), 0.05) == printed(value)


def test_standard_ultimate_certain_and_life_and_pure_endowment():
    life = an.Life(STANDARD, 65)
    assert an.annuity_factor(DUE.replace(certain=10), life, 0.05) == printed("13.8141")
    assert an.annuity_factor(DUE.replace(deferral=10, term=1), life, 0.05) == printed("0.55305")


@pytest.mark.parametrize(
    ("ages", "terms", "value"),
    [
        ([55], {}, "12.27581"),
        ([65], {}, "9.89693"),
        ([83], {}, "5.16446"),
        ([110], {}, "1.32234"),
        ([40, 40], {"survivor": 0}, "13.60357"),
        ([61, 71], {"survivor": 0}, "7.28853"),
        ([78, 88], {"survivor": 0}, "3.34060"),
        ([50, 60], {}, "14.2178"),
        ([60], {"frequency": 12}, "10.68036"),
    ],
)
def test_illustrative_life_table(ages, terms, value):
    lives = [an.Life(ILLUSTRATIVE, age) for age in ages]
    household = an.Couple(*lives) if len(lives) == 2 else lives[0]
    assert an.annuity_factor(DUE.replace(**terms), household, 0.06) == printed(value)


@pytest.mark.parametrize(
    ("sex", "values"), [("male", [19.0902, 14.6344, 9.9900, 5.8525]), ("female", [20.9418, 16.2926, 11.3051, 6.7312])]
)
def test_ssa_2017_annuities_due(sex, values):
    lives = an.Life(an.tables.ssa_period(sex, 2017), [55, 65, 75, 85])
    # SSA works from unrounded rates, and prints six decimals of them.
    assert an.annuity_factor(DUE, lives, 0.023) == pytest.approx(values, abs=1e-4)


def test_ssa_1900_monthly_annuity_by_woolhouse_and_life_expectancy():
    boy = an.Life(an.tables.ssa_period("male", 1900), 1)
    assert 12 * an.annuity_factor(an.Annuity(timing="advance"), boy, 0.023, method="woolhouse") == printed("339.43")
    assert boy.life_expectancy() == printed("53.28")
