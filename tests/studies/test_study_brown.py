"""Brown (2002). The bounds are what an independent implementation of the model found."""

import numpy as np
import pytest

import annuities as an
from annuities._studies import brown
from annuities._studies.results import Mark, printed
from study_results import errors, figures, largest, study


def test_the_fitted_figures_are_met():
    assert largest(errors("brown", "10_8")) < 0.001
    assert largest(errors("brown", "10_7")) < 1e-6
    assert largest(errors("brown", "10_2").filter(like="dead_by")) < 1e-6
    assert largest(errors("brown", "10_1")["at_22"]["female"]) < 1e-5
    assert an.tables.groups()["lives"][brown.MEN] == pytest.approx(0.487, abs=5e-4)


def test_the_fitted_figures_are_marked():
    fitted = {table.key: (table.cells["mark"] == Mark.CALIBRATION).sum() for table in study("brown").tables}
    assert {key: count for key, count in fitted.items() if count} == {
        "10_1": 10,
        "10_2": 50,
        "10_4": 1,
        "10_7": 20,
        "10_8": 20,
    }


def test_table_10_1_life_expectancy():
    assert largest(errors("brown", "10_1")["at_67"]) < 0.06
    assert largest(errors("brown", "10_1")["at_22"]["male"]) < 0.1


def test_table_10_2_bequests_but_for_hispanic_men():
    cells, hispanic = study("brown")["10_2"].cells.xs("expected_bequest", level="column"), ("male", "hispanic", "all")
    relative = (cells["difference"] / cells["printed"]).drop(hispanic).abs()
    looser = [("male", "white", "high_school"), ("male", "white", "less_than_high_school")]
    assert relative[~(relative <= 0.002)].index.tolist() == looser
    # Those two stay within the rounding of the printed probabilities: 0.0005, twice over, of the largest bequest.
    earnings = 30_000 * printed("brown_10_2", brown.KEYS)["earnings_ratio"]
    most = 0.06 * earnings * np.sum((1.01 / 1.03) ** np.arange(45))
    assert (cells["difference"].abs() < 0.001 * most)[looser].all()
    # The printed figure is what Hispanic men would leave on average earnings, not on their own.
    assert cells["ours"][hispanic] == pytest.approx(4846, abs=1)
    on_average_earnings = brown.expected_bequests(an.tables.groups(), 30_000)
    assert on_average_earnings[hispanic] == pytest.approx(cells["printed"][hispanic], rel=0.01)


@pytest.mark.parametrize(("table", "shape"), [("10_3", (20, 3)), ("10_5", (20, 5)), ("10_6", (20, 5))])
def test_moneys_worth(table, shape):
    assert errors("brown", table).shape == shape
    assert largest(errors("brown", table)) < 0.005


def test_table_10_4_payouts():
    assert largest(errors("brown", "10_4") / study("brown")["10_4"].wide("printed")) < 0.004


def test_the_worked_examples():
    refund, instalment, amortized, cut, balance, _, later_cut, months, *_ = figures("brown", "examples")
    assert [refund, months] == pytest.approx([40_000, 17 * 12 + 2])
    assert [round(amortized), round(cut), round(later_cut)] == [389, 37, 33]
    assert balance == pytest.approx(47_759, abs=1)
    assert instalment == pytest.approx(11.1, abs=0.05)  # the text has 11.4


def test_the_printed_instalment_period_needs_less_than_table_10_4_pays_for_it():
    payouts = printed("brown_10_4", ["indexation"]).loc["nominal"]
    # Each further year certain costs more than the last, so the straight line is a lower bound.
    assert np.interp(11.4, [10, 20], payouts[["certain_10", "certain_20"]]) > 100_000 / (12 * 11.4) + 15
