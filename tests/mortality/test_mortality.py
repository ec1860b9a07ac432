import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import annuities as an
import slow_valuation as slow
from strategies import single_lives

TABLE = an.tables.standard_ultimate()


@given(single_lives(), st.floats(0, 60))
def test_survival_matches_the_slow_twin(life, years):
    assert life.survival(years) == pytest.approx(slow.survival(life, years), rel=1e-11, abs=1e-15)


def test_survival_from_95_6_to_before_the_next_birthday():
    q = TABLE.q[95]
    assert TABLE.survival(95.6, 0.3) == pytest.approx((1 - 0.9 * q) / (1 - 0.6 * q), rel=1e-13)
    assert TABLE.replace(fractional="constant_force").survival(95.6, 0.3) == pytest.approx((1 - q) ** 0.3, rel=1e-13)


def test_the_hazard_applies_before_the_fractional_rule():
    assert an.LifeTable([0.2, 1]).survival(0, 0.5, hazard=2) == pytest.approx((1 + 0.8**2) / 2, rel=1e-14)


def test_tiny_death_rates_keep_their_digits():
    assert an.LifeTable([1e-13, 1]).survival(0, 1, hazard=1e13) == pytest.approx(math.exp(-1), rel=1e-12)


def test_survival_is_known_to_the_last_birthday_and_zero_after():
    table = an.LifeTable([0.1, 0.2], start_age=98)
    assert table.survival(98, [2, 2.001, 500]) == pytest.approx([0.72, 0, 0])


@pytest.mark.parametrize("fractional", ["udd", "constant_force"])
def test_life_expectancy_is_the_area_under_survival(fractional):
    life = an.Life(TABLE.replace(fractional=fractional).truncated(101), 93.3, hazard=1.4)
    area = quad(lambda years: slow.survival(life, years), 0, 7.7, points=np.arange(0.7, 7))[0]
    assert life.life_expectancy() == pytest.approx(area, rel=1e-10)
    assert life.life_expectancy(curtate=True) == pytest.approx(sum(slow.survival(life, year) for year in range(1, 8)))


def test_from_survivors_stops_where_nobody_is_left():
    assert an.LifeTable.from_survivors([1000, 800, 200, 0, 0], 97).q == pytest.approx([0.2, 0.75, 1])


def test_a_unisex_table_mixes_survivors():
    men, women = (an.tables.ssa_cohort(sex, 1960) for sex in ("male", "female"))
    years = np.arange(0, 50, 0.5)
    expected = 0.4 * men.survival(65, years) + 0.6 * women.survival(65, years)
    assert an.tables.unisex(men, women, 0.4, age=65).survival(65, years) == pytest.approx(expected, rel=1e-12)


def test_extending_recovers_a_kannisto_law():
    force = 1 / (1 + np.exp(11 - 0.11 * np.arange(60, 125)))
    q = -np.expm1(-force)
    assert an.LifeTable([*q[:40], 1], 60).extended(125).q == pytest.approx(q, rel=1e-9)


def test_gompertz_makeham_survival_has_its_closed_form():
    expected = math.exp(-0.001 * 20 - 3e-5 * 1.1**60 * (1.1**20 - 1) / math.log(1.1))
    assert an.LifeTable.gompertz_makeham(0.001, 3e-5, 1.1).survival(60, 20) == pytest.approx(expected, rel=1e-12)


def test_a_cohort_is_the_diagonal_with_the_last_year_held():
    cohort = an.tables.ssa_cohort("female", born=2000)
    assert [cohort.q[age] for age in (0, 65, 110)] == [
        an.tables.ssa_period("female", year).q[age] for age, year in ((0, 2000), (65, 2065), (110, 2095))
    ]


def test_a_series_keeps_its_index():
    ages = pd.Series([60, 70], index=["a", "b"])
    assert an.Life(TABLE, ages).life_expectancy().index.equals(ages.index)
    both = an.Couple(an.Life(TABLE, ages), an.Life(TABLE, 65)).survival(10, both=True)
    assert both.to_dict() == {key: TABLE.survival(age, 10) * TABLE.survival(65, 10) for key, age in ages.items()}


def test_rates_may_come_as_a_series_by_age():
    assert an.LifeTable(pd.Series([0.2, 1], pd.Index([65, 66], name="age")), 65) == an.LifeTable([0.2, 1], 65)
