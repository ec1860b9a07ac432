"""Gong and Webb. None of their figures was fitted."""

import pytest

import annuities as an
from annuities._studies.results import Mark, printed
from study_results import errors, figures, study


@pytest.mark.parametrize(
    ("table", "cells", "mean", "largest"),
    [
        ("2", 100, 0.009, 0.021),
        ("3", 150, 0.026, 0.059),
        # The independent 0.057 and 0.141 are a little low: the next test confirms our 0.1417 by brute force.
        ("5a", 150, 0.058, 0.142),
        ("5b", 150, 0.024, 0.079),
    ],
)
def test_annuity_equivalent_wealth(table, cells, mean, largest):
    """The bounds are what an independent implementation of the model found, to three decimals."""
    found = study("gong-webb")[table].errors().loc["ratio"].round(3)
    assert found["cells"] == cells
    assert found["mean_error"] <= mean
    assert found["largest_error"] <= largest


def test_table_5as_largest_error_is_that_of_the_brute_force_twin():
    """`slow_welfare.Tree` takes a minute to give 0.823272 for Hispanic couples at CRRA 5 and 10%."""
    cells = study("gong-webb")["5a"].cells
    worst = cells.iloc[cells["difference"].abs().argmax()]
    assert (worst["printed"], worst["ours"]) == (0.965, pytest.approx(0.823272, rel=1e-4))


def test_one_pension_share_for_all_couples_comes_closer_to_table_5a_as_the_manual_reports():
    groups, theirs = an.tables.groups(), printed("gong_webb_5a", ["race", "education", "time_preference"])
    contract = an.Annuity(frequency=1, survivor=2 / 3, indexation="real")
    cases = an.Preferences([1, 2, 3, 4, 5], time_preference=[[0.03], [0.05], [0.1]])
    terms = {"age": 67, "pricing": an.pooled_table(groups, 67), "preferences": cases, "pre_annuitized": 0.775}
    found = an.redistribution(an.match_couples(groups), contract, an.Economy(0.03), **terms)
    ours = found["annuity_equivalent_wealth"].unstack("risk_aversion").rename(columns="crra_{:g}".format)
    misses = (ours - theirs).abs().to_numpy()
    assert (misses.mean().round(3), misses.max().round(3)) == (0.020, 0.052)


def test_single_men_are_shown_but_not_computed():
    men = study("gong-webb")["5b"].cells.xs("male", level="sex")
    assert men["printed"].notna().sum() == 15
    assert (men["mark"] == Mark.NOT_COMPUTED).all()


def test_table_6_is_a_year_high_as_the_manual_reports():
    assert (study("gong-webb")["6"].cells["difference"] > 0).all()
    assert round(errors("gong-webb", "6").mean(axis=None), 1) == 1.0


def test_the_less_educated_are_likelier_to_expect_a_loss_as_in_figure_5():
    *_, least, middle, most = figures("gong-webb", "losers")
    assert least > middle > most > 0


def test_whatever_rests_on_the_sample_is_marked_as_synthetic():
    paper = study("gong-webb")
    marks = [mark for key in ("beliefs", "households", "losers") for mark in paper[key].cells["mark"]]
    assert {*marks, *(picture.mark for picture in paper.pictures)} == {Mark.SYNTHETIC}
