"""Brown, Mitchell and Poterba (2001). The bounds on welfare are what an independent implementation found."""

import numpy as np
import pytest

import annuities as an
from annuities._studies import bmp_welfare
from annuities._studies.results import Mark
from study_results import errors, figures, largest, study


def test_table_9_10():
    assert largest(errors("bmp", "9_10")["real"]) < 0.035
    assert largest(errors("bmp", "9_10")) < 0.08
    marks = study("bmp")["9_10"].cells["mark"]
    assert marks[marks == Mark.CALIBRATION].index.tolist() == [(0, aversion, "real") for aversion in (1, 2, 5, 10)]


def test_table_9_11():
    assert largest(errors("bmp", "9_11").drop([(0, 5), (0, 10)])) < 0.09
    ours = study("bmp")["9_11"].wide("ours")
    assert ours.loc[0, "equity_6"][[5, 10]].tolist() == pytest.approx([1.139, 0.689], abs=0.001)


def test_merely_spending_a_nominal_annuity_beats_the_printed_log_utility_cells():
    """With log utility, only the mean of log inflation matters to somebody who never saves."""
    man, inflation, years = bmp_welfare.calibrated_man(), an.presets.BMP_INFLATION, np.arange(1, 50)
    alive = man.survival(years)
    weights = alive * 1.03**-years
    payout = 1 / np.sum(weights * (1 + inflation.mean) ** -years)
    spent = np.log(payout) - years * (inflation.probabilities @ np.log1p(inflation.values))
    floor = np.exp(np.average(spent - np.log(alive / weights.sum()), weights=weights))
    cells = study("bmp")["9_10"].cells.loc[[(0, 1, "nominal_independent"), (0, 1, "nominal_persistent")]]
    assert round(floor, 3) == 1.492
    assert (cells["printed"] < floor - 0.04).all()
    assert (cells["ours"] > floor - 1e-4).all()


@pytest.mark.parametrize(
    ("table", "key", "age", "payout", "rate", "certain"),
    [
        ("9_2", ("female", 70, "real"), 70, 575.06, 0.025, 5),
        ("9_4", ("population", "female", 65, "nominal"), 65, 672, 0.057, 0),
    ],
)
def test_moneys_worth_is_the_sum_on_the_stated_basis(table, key, age, payout, rate, certain):
    years = np.arange(1, 12 * (120 - age)) / 12
    paid = np.where(years <= certain, 1, an.tables.ssa_cohort("female", 1998 - age).survival(age, years))
    assert study("bmp")[table].cells["ours"][key] == pytest.approx(payout * paid @ (1 + rate) ** -years / 100_000)


@pytest.mark.parametrize("table", ["9_2", "9_4"])
def test_real_annuities_are_dearer_by_about_the_printed_margin(table):
    ours, theirs = (study("bmp")[table].wide(side).eval("nominal - real") for side in ("ours", "printed"))
    assert (ours > 0).all()
    assert (ours - theirs).abs().max() < 0.02


def test_the_cref_payout_falls_by_equation_4():
    assert figures("bmp", "cref") == pytest.approx([100 * (1 - 1.0348 / 1.04)])


@pytest.mark.parametrize(("table", "cells"), [("9_6", 26), ("9_7", 60), ("9_8", 29), ("9_9", 12)])
def test_every_printed_figure_of_the_history_has_a_computed_one(table, cells):
    assert study("bmp")[table].errors()["cells"].sum() == cells


def test_printed_lags_add_up_to_the_sums_in_the_papers_text():
    printed = study("bmp")["9_7"].wide("printed")["coefficient"].xs("inflation", level="model")
    assert printed.filter(like="(t-").groupby("start").sum().tolist() == pytest.approx([0.773, 0.732])


def test_postwar_inflation_process_is_within_a_printed_standard_error_of_the_papers():
    within = errors("bmp", "9_7")["coefficient"] < study("bmp")["9_7"].wide("printed")["standard_error"]
    assert within.loc[1947].drop("adjusted_r_squared", level="term").all()
