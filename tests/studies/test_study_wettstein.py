"""Wettstein, Munnell, Hou and Gok (2020), against the paper's text and an independent implementation."""

import pytest

from annuities._studies.results import Mark
from study_results import study

MARCH_2009 = "2009-03-16, immediateannuities.com"


def test_life_expectancy_rises_each_year_and_by_roughly_a_year_and_a_half():
    years = study("wettstein")["life_expectancy"].wide("ours")
    assert years.iloc[:20].diff().min(axis=None) > 0
    assert years.loc["gain from 2001 to 2020"].tolist() == pytest.approx([1.5, 1.5], abs=0.25)


def test_the_quotes_of_march_2009():
    """The independent figures are on the Treasury curve plus the Baa spread, for which a flat yield stands in."""
    worths = study("wettstein")["products"].wide("ours")["moneys_worth"][MARCH_2009].xs("immediate", level="product")
    assert worths[["male", "female"]].tolist() == pytest.approx([0.746, 0.743], abs=0.005)


def test_only_the_unquoted_products_are_marked_as_calibrated():
    cells = study("wettstein")["products"].cells
    fitted = cells[cells["mark"] == Mark.CALIBRATION]
    assert fitted.index.unique("product").tolist() == ["escalating", "deferred"]
    assert fitted.xs("moneys_worth", level="column")["difference"].tolist() == pytest.approx([0] * 8, abs=1e-12)


@pytest.mark.parametrize(("product", "least", "most"), [("immediate", 0.87, 0.96), ("deferred", 0.93, 0.95)])
def test_wealth_equivalents_at_their_moneys_worth(product, least, most):
    ours = study("wettstein")["equivalents"].wide("ours").xs(product, level="product")
    assert ours["wealth_equivalent"].round(2).between(least, most).all()


def test_not_even_a_fair_price_gives_the_printed_value_of_a_deferred_annuity():
    ours, theirs = (
        study("wettstein")["equivalents"].wide(side).xs("deferred", level="product") for side in ("ours", "printed")
    )
    assert (ours["at_a_fair_price"] > theirs["wealth_equivalent"] + 0.1).all()


@pytest.mark.parametrize("table", ["education_gaps", "race_gaps"])
def test_every_gap_between_groups_has_the_printed_sign(table):
    assert (study("wettstein")[table].cells[["printed", "ours"]] > 0).all(axis=None)
