"""Generational and select-and-ultimate tables.

The published figures were read in other projects' test files, not in the Society of Actuaries' reports. The tables
they rest on come from the pymort wheel.
"""

import pickle
from importlib.metadata import distribution
from xml.etree import ElementTree

import numpy as np
import pytest

import annuities as an

BASE = an.LifeTable([0.1, 0.2, 0.3, 1.0], start_age=90, fractional="constant_force")
BY_YEAR = an.ImprovementScale([[0.01, 0.02, 0.03], [0.04, -0.05, 0.06]], start_age=91, start_year=2019)
NAN = float("nan")


def soa_values(number):
    """A table's cells, in the file's order."""
    root = ElementTree.parse(distribution("pymort").locate_file(f"pymort/table_xml/t{number}.xml"))
    return np.array([float(cell.text) for cell in root.iter("Y")])


@pytest.mark.parametrize(
    ("employee", "retiree", "scale", "published"),
    [
        (3397, 3399, 3481, [3.7330, 7.3051, 11.2288, 8.8082, 5.7558]),
        (3398, 3400, 3482, [3.5270, 6.9103, 10.6096, 8.0934, 5.1212]),
    ],
    ids=["women", "men"],
)
def test_pub_g_2010_with_mp_2017(employee, retiree, scale, published):
    base = an.LifeTable(np.concatenate([soa_values(employee)[: 62 - 18], soa_values(retiree)[62 - 50 :]]), 18)
    mp_2017 = an.ImprovementScale(soa_values(scale).reshape(101, -1), start_age=20, start_year=1951)
    table = an.GenerationalTable(base, mp_2017, base_year=2010)
    for age, expected in zip([45, 55, 65, 75, 85], published, strict=True):
        contract = an.Annuity(timing="advance", deferral=max(62 - age, 0))
        factor = an.annuity_factor(contract, an.Life(table.cohort(2018 - age), age), 0.07, method="woolhouse")
        assert factor == pytest.approx(expected, abs=5e-5)


def test_2012_iar():
    table = an.GenerationalTable(an.LifeTable(soa_values(2585)), an.ImprovementScale(soa_values(2583)), 2012)
    per_mille = [1000 * table.period(year).q[30] for year in (2012, 2013, 2014)]
    assert per_mille == pytest.approx([0.741, 0.734, 0.726], abs=5e-4)


def test_a_scale_by_year_compounds_and_holds_its_edges():
    table = an.GenerationalTable(BASE, BY_YEAR, 2019)
    young, old = 0.98 * 0.97**3, 1.05 * 0.94**3
    assert table.period(2023).q == pytest.approx([0.1 * young, 0.2 * young, 0.3 * old, 1])
    assert table.period(2019).q == pytest.approx(BASE.q)
    assert table.period(2018).q == pytest.approx([0.1 / 0.99, 0.2 / 0.99, 0.3 / 0.96, 1])


def test_a_cohort_is_the_diagonal_of_the_periods_that_the_scale_covers():
    table = an.GenerationalTable(BASE, BY_YEAR, 2019)
    cohort = table.cohort(1927)
    assert (cohort.start_age, cohort.fractional) == (91, "constant_force")
    assert cohort.q == pytest.approx([table.period(1927 + age).q[age - 90] for age in (91, 92, 93)])


def test_worsening_mortality_stops_at_certain_death():
    table = an.GenerationalTable(BASE, an.ImprovementScale([-0.9]), 1000)
    assert table.period(3000).q.tolist() == [1, 1, 1, 1]


def test_select_rates_give_way_to_the_ultimate_table():
    table = an.SelectTable([[0.01, 0.02], [0.03, NAN], [0.04, 0.05], [0.06, 0.07], [0.08, 1]], BASE, start_age=89)
    assert table.select_period == 2
    assert table.selected_at(89).q.tolist() == [0.01, 0.02, 0.2, 0.3, 1]
    assert table.selected_at(90).q.tolist() == [0.03, 0.2, 0.3, 1]
    assert table.selected_at(93).q.tolist() == [0.08, 1]
    assert (table.selected_at(91).start_age, table.selected_at(91).fractional) == (91, "constant_force")


@pytest.mark.parametrize(
    "value", [BY_YEAR, an.GenerationalTable(BASE, BY_YEAR, 2020), an.SelectTable([[0.01, NAN]], BASE, 90)], ids=repr
)
def test_values_pickle_and_cannot_change(value):
    assert pickle.loads(pickle.dumps(value)) == value
    with pytest.raises(AttributeError, match="immutable"):
        value.name = "other"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: an.ImprovementScale([0.01, 1.5]), r"rates\[1\] is 1.5.*not percent"),
        (lambda: an.ImprovementScale([[0.01]]), "start_year"),
        (lambda: an.ImprovementScale([0.01], start_year=2000), "start_year"),
        (lambda: an.ImprovementScale(0.01), "one rate per age"),
        (lambda: an.GenerationalTable(BASE, BY_YEAR, 2010), "base_year is 2010.*at least 2018"),
        (lambda: an.GenerationalTable(BASE, BY_YEAR, 2020).period(2017), "year is 2017.*earlier years"),
        (lambda: an.GenerationalTable(BASE, BY_YEAR, 2020).cohort(1900), "born is 1900"),
        (lambda: an.GenerationalTable(BASE, BY_YEAR, 2020).cohort(65), "calendar year"),
        (lambda: an.SelectTable([0.1], BASE), "ages at selection by policy years"),
        (lambda: an.SelectTable([[0.1, 2]], BASE), r"select\[0, 1\] is 2"),
        (lambda: an.SelectTable([[0.1]], BASE, 90).selected_at(91), "age is 91"),
        (lambda: an.SelectTable([[NAN, 0.1]], BASE, 90).selected_at(90), "policy year 1"),
        (lambda: an.SelectTable([[0.1]], BASE, 80).selected_at(80), "ultimate table starts at 90"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
