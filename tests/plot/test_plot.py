import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import annuities as an
from annuities import plot
from annuities._cli import main

MAN = an.Life(an.tables.ssa_cohort("male", 1960), 65)
SHORT = an.Life(an.LifeTable([0.2, 0.5, 1], start_age=90), 90)
YEARLY, PREFERENCES = an.Annuity(frequency=1), an.Preferences()
PLAN = an.consumption_plan(an.Annuity(indexation="real"), MAN, an.Economy(), PREFERENCES)
HOUSEHOLDS = pd.DataFrame({"annuity_equivalent_wealth": [1.3, 0.9, 1.1], "weight": [2, 1, 1], "kind": ["a", "a", None]})
MARKET = an.pooling_equilibrium(
    an.Cohort([[0.9, 0.5], [0.95, 0.8]], [[1, 0, 0], [1, 0, 0]], [1, 1], start_age=64), PREFERENCES, real_rate=0.03
)
AWKWARD = r"_from $5 to \nonsense{ $6"


@pytest.fixture
def ax():
    return Figure().add_subplot()


def series(ax):
    """The lines of data, without those of reference."""
    return [line for line in ax.lines if line.get_transform() is ax.transData]


def legend(ax):
    return [entry.get_text() for entry in ax.get_legend().get_texts()]


def test_survival_runs_until_nobody_is_left(ax):
    one, either = series(plot.survival({"one": SHORT, "either": an.Couple(SHORT, SHORT)}, ax=ax))
    assert one.get_xydata()[::4] == pytest.approx(np.array([[90, 1], [91, 0.8], [92, 0.4], [93, 0]]))
    assert either.get_ydata()[8] == pytest.approx(1 - 0.6**2)


@pytest.mark.parametrize(("kind", "rate"), [("zero", 0.04), ("forward", 0.04), ("par", 2 * (1.04**0.5 - 1))])
def test_yield_curves(ax, kind, rate):
    (line,) = series(plot.yield_curves(an.Curve.flat(0.04), kind=kind, years=20, ax=ax))
    assert line.get_xydata()[-1] == pytest.approx([20, rate])


def test_cashflows_add_up_by_year(ax):
    plot.cashflows(an.cashflows(an.Annuity(2, "advance", certain=1), SHORT, 0.0, payout=100), ax=ax)
    living, estate = ([bar.get_height() for bar in bars] for bars in ax.containers)
    assert living == pytest.approx([100 + 90, 80 + 60, 40 + 20])
    assert estate == pytest.approx([10, 0, 0])
    assert series(ax)[0].get_ydata() == pytest.approx([200, 140, 60])


def test_moneys_worth_keeps_each_dot_with_its_group_and_product(ax):
    found = an.redistribution(an.tables.groups(), {"life": YEARLY, "certain": YEARLY.replace(certain=20)}, 0.03, age=67)
    dots = dict(zip(["life", "certain"], series(plot.moneys_worth(found, ax=ax)), strict=True))
    row = [label.get_text() for label in ax.get_yticklabels()].index("male, black")
    assert legend(ax) == list(dots)
    for product, line in dots.items():
        assert line.get_xdata()[row] == found.moneys_worth[product, "male", "black", "all"]
        assert round(line.get_ydata()[row]) == row


def test_consumption_is_by_the_year(ax):
    (line,) = series(plot.consumption(PLAN, wealth=100_000, ax=ax))
    assert line.get_ydata() == pytest.approx(12 * an.fair_payout(an.Annuity(), MAN, 0.03))
    years = line.get_xdata()[-1] - 65
    assert MAN.survival(years) >= 0.0099 > MAN.survival(years + 1)


def test_the_fan_spans_the_outcomes(ax):
    inflation = an.Markov([0, 0.25], [0.6, 0.4], persistence=1)
    plot.payout_fan(an.consumption_plan(YEARLY, SHORT, an.Economy(0, inflation), PREFERENCES, payout=50_000), ax=ax)
    assert series(ax)[0].get_ydata() == pytest.approx([50, 50])
    assert np.unique(ax.collections[0].get_paths()[0].vertices[:, 1].round(9)) == pytest.approx([32, 40, 50])


def test_a_riskless_fan_is_a_line(ax):
    assert not plot.payout_fan(PLAN, ax=ax).collections


def test_welfare_by_share_marks_the_best(ax):
    (line,) = series(plot.welfare_by_share([1, 0, 0.5], [1.1, 1, 1.2], ax=ax))
    assert line.get_xydata()[line.get_markevery()].tolist() == [[0.5, 1.2]]


def test_the_distribution_is_weighted_within_each_group(ax):
    first, missing = series(plot.welfare_distribution(HOUSEHOLDS, "kind", weight="weight", ax=ax))
    assert first.get_ydata()[first.get_ydata() > 0] == pytest.approx([1 / 3, 2 / 3])
    assert missing.get_ydata().sum() == 1


def test_the_cumulative_distribution_says_when_it_is_synthetic(ax):
    plot.welfare_distribution(HOUSEHOLDS.assign(synthetic=True), weight="weight", cumulative=True, ax=ax)
    assert series(ax)[0].get_xydata()[1:-1].tolist() == [[0.9, 0.25], [1.1, 0.5], [1.3, 1]]
    assert "Synthetic" in ax.get_ylabel()


def test_loads(ax):
    (line,) = series(plot.loads(MARKET, weighting="income", ax=ax))
    assert line.get_xydata().tolist() == [[age, MARKET.load(age, "income")] for age in (64, 65)]


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: plot.survival({AWKWARD: MAN}, ax=ax),
        lambda ax: plot.yield_curves(an.Curve.flat(0.03).replace(name=AWKWARD), ax=ax),
        lambda ax: plot.moneys_worth(pd.DataFrame({AWKWARD: [0.9]}, index=[AWKWARD]), ax=ax),
        lambda ax: plot.consumption({AWKWARD: PLAN}, ax=ax),
        lambda ax: plot.welfare_by_share([0, 1], {AWKWARD: [1, 1.2]}, ax=ax),
        lambda ax: plot.welfare_distribution(HOUSEHOLDS.assign(kind=AWKWARD), "kind", ax=ax),
        lambda ax: plot.loads({AWKWARD: MARKET}, ax=ax),
    ],
)
def test_labels_are_plain_text(ax, draw):
    assert draw(ax) is ax
    ax.figure.savefig(io.BytesIO(), format="svg")  # as mathematics, the label would not parse
    assert legend(ax)[0].endswith(AWKWARD)
    assert ax.get_xlabel().endswith(")")


def test_without_axes_a_new_figure_is_made():
    pyplot.switch_backend("agg")
    first, second = plot.survival(MAN), plot.survival(MAN)
    assert second.figure is pyplot.gcf() is not first.figure
    pyplot.close("all")


def test_a_second_call_adds_to_the_first(ax):
    plot.consumption({"poor": PLAN}, wealth=1, ax=ax)
    ax.get_ylim()
    poor, rich = series(plot.consumption({"rich": PLAN}, wealth=100, ax=ax))
    assert legend(ax) == ["poor", "rich"]
    assert poor.get_color() != rich.get_color()
    assert ax.get_ylim()[0] == 0
    assert ax.get_ylim()[1] > rich.get_ydata().max()


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: plot.survival(MAN.table), "lives must be Life or Couple or dict"),
        (lambda: plot.survival(MAN.replace(age=[60, 70])), "lives.age is an array"),
        (lambda: plot.survival(MAN, ax=Figure()), "ax must be Axes"),
        (lambda: plot.loads({}), "markets is empty"),
        (lambda: plot.cashflows(HOUSEHOLDS), "no column 'age'"),
        (lambda: plot.cashflows(an.cashflows(YEARLY, SHORT, [0.01, 0.02])), "just one policy"),
        (lambda: plot.moneys_worth(HOUSEHOLDS), "'kind'"),
        (lambda: plot.payout_fan(PLAN, amount="joy"), "amount is 'joy'"),
        (lambda: plot.welfare_by_share([0, 1], [1]), "1 entries, but there are 2 shares"),
        (lambda: plot.welfare_distribution(HOUSEHOLDS, "race"), "no column 'race'"),
    ],
)
def test_bad_input_names_its_cause(draw, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        draw()


@pytest.mark.parametrize(
    ("command", "titles"),
    [
        ("value --age 65 --sex male --deferral 20", ["Survival", "Gain by share annuitized"]),
        (
            "value --age 80 --sex male --spouse-age 80 --frequency 1 --inflation bmp",
            ["Spouse", "Payout after inflation"],
        ),
        ("compare --age 65 --sex male --frequency 1", ["deferred", "no annuity"]),
        ("selection --sex female", ["Women", "With Social Security", "synthetic"]),
    ],
)
def test_commands_draw_as_well_as_print(command, titles, tmp_path, capsys):
    assert main([*command.split(), "--plot", str(tmp_path / "picture.svg")]) == 0
    assert capsys.readouterr().out
    assert all(title in (tmp_path / "picture.svg").read_text() for title in titles)


@pytest.mark.parametrize(("name", "cause"), [("picture.txt", "must end in .png"), ("none/a.png", "no directory")])
def test_a_bad_file_name_is_refused(name, cause, tmp_path, capsys):
    assert main(["value", "--age", "65", "--sex", "male", "--plot", str(tmp_path / name)]) == 1
    assert cause in capsys.readouterr().err


def test_without_matplotlib_the_error_says_what_to_install(tmp_path):
    script = (
        "import sys; sys.modules['matplotlib'] = None; from annuities import *; from annuities._cli import main;"
        "main(['value', '--age=65', '--sex=male', '--plot=a.png']); plot.yield_curves(Curve.flat(0.03))"
    )
    errors = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stderr
    advice = 'pictures need matplotlib: pip install "annuities[plot]"'
    assert errors.startswith(f"annuities: error: {advice}\n")
    assert errors.endswith(f"ImportError: {advice}\n")


def bars(ax):
    return np.array([[bar.get_height() for bar in bars] for bars in ax.containers])


def test_a_refund_shows_during_the_deferral(ax):
    flows = an.cashflows(YEARLY.replace(deferral=1, refund="cash"), SHORT, 0.0, payout=100, premium=1000)
    assert bars(plot.cashflows(flows, ax=ax)) == pytest.approx(np.array([[0, 40, 0], [200, 400, 360]]))


def test_the_part_year_of_a_continuous_annuity_has_its_own_bar(ax):
    flows = an.cashflows(an.Annuity("continuous", term=1.5), SHORT, 0.0, payout=100)
    assert bars(plot.cashflows(flows, ax=ax)) == pytest.approx(np.array([[90, 35]]))


def test_a_contract_that_never_pays_says_so(ax):
    plot.cashflows(an.cashflows(YEARLY.replace(deferral=10), SHORT, 0.0, payout=100), ax=ax)
    assert [each.get_text() for each in ax.texts] == ["Nobody lives to a payment"]


def test_segment_rates_are_drawn_as_steps(ax):
    (line,) = series(plot.yield_curves(an.Curve.from_segments([0.02, 0.04, 0.05]), ax=ax))
    years, rates = line.get_data()
    assert rates == pytest.approx(np.select([years < 5, years < 20], [0.02, 0.04], 0.05))


def test_survival_takes_a_cohort_but_no_batch_of_tables(ax):
    improving = an.GenerationalTable(SHORT.table, an.ImprovementScale([0.5]), base_year=2020)
    (line,) = series(plot.survival(an.Life(improving, 90, year=2021), ax=ax))
    assert np.interp([91, 92], *line.get_data()) == pytest.approx([0.9, 0.9 * 0.875])
    with pytest.raises(TypeError, match=r"lives\.table is an array"):
        plot.survival(an.Life([SHORT.table] * 2, 90), ax=ax)
