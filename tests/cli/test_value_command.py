import json
import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import annuities as an
from annuities._cli import main

MAN = "--age 65 --sex male --year 2025"
HIM = an.Life(an.tables.ssa_cohort("male", 1960), 65)
HER = an.Life(an.tables.ssa_cohort("female", 1963), 62)
RATES = "--rate 0.05 --inflation 0.025"
REAL_RATE = 1.05 / 1.025 - 1
ECONOMY, TASTES = an.Economy(REAL_RATE, 0.025), an.Preferences()
YEARLY = an.Annuity(frequency=1)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(arguments, status=0):
        assert main(arguments.split()) == status
        out, err = capsys.readouterr()
        if status:
            assert not out
            assert err.count("\n") == 1
        return json.loads(out) if "--json" in arguments else " ".join((out + err).split())

    return command


def assert_close(found, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("flags", "terms", "rate"),
    [
        ("", {}, 0.05),
        ("--frequency 4 --timing advance --term 25", {"frequency": 4, "timing": "advance", "term": 25}, 0.05),
        ("--certain 10 --escalation 0.02", {"certain": 10, "escalation": 0.02}, 0.05),
        ("--refund instalment", {"refund": "instalment"}, 0.05),
        ("--indexation real", {"indexation": "real"}, REAL_RATE),
        ("--indexation real_floor", {"indexation": "real_floor"}, REAL_RATE),
    ],
)
def test_a_quote_is_valued_as_the_functions_value_it(run, flags, terms, rate):
    contract, quote = an.Annuity(**terms), {"payout": 1302, "premium": 200_000}
    assert_close(
        run(f"value {MAN} {RATES} --payout 1302 --premium 200000 --json {flags}"),
        life_expectancy=HIM.life_expectancy(),
        fair_payout=an.fair_payout(contract, HIM, rate, 200_000),
        moneys_worth=an.moneys_worth(contract, HIM, rate, **quote),
        irr=an.irr(contract, HIM, **quote),
        shortfall_probability=an.shortfall_probability(contract, HIM, **quote),
        annuity_equivalent_wealth=an.annuity_equivalent_wealth(contract, HIM, ECONOMY, TASTES, **quote),
    )


def test_the_report_holds_the_figures_and_the_assumptions(run):
    found, report = (run(f"value {MAN} {RATES} --payout 651 {form}") for form in ("--json", ""))
    for words in (
        f"Life expectancy {found['life_expectancy']:.1f}",
        f"Fair payout {found['fair_payout']:.2f} a month",
        f"Money's worth {found['moneys_worth']:.3f}",
        f"return {found['irr']:.2%}",
        f"shortfall {found['shortfall_probability']:.1%}",
        f"wealth {found['annuity_equivalent_wealth']:.3f}",
        *("male, born 1960", "5% a year, or 2.44% after inflation", "Inflation 2.5%", "risk aversion 2", "100,000"),
    ):
        assert words in report


def test_defaults_are_this_year_and_three_percent_real(run):
    assumed = run("value --age 65.5 --sex female --json")["assumptions"]
    assert_close(assumed, born=date.today().year - 65, real_rate=0.03, inflation=0.02, rate=0.0506)
    assert an.Annuity(**assumed["contract"]) == an.Annuity()


def test_without_a_quote_the_fair_payout_less_the_load_is_valued(run):
    assert_close(run(f"value {MAN} {RATES} --json"), moneys_worth=1, irr=0.05)
    gain = an.annuity_equivalent_wealth(an.Annuity(), HIM, ECONOMY, TASTES, load=0.1)
    assert_close(run(f"value {MAN} {RATES} --load 0.1 --json"), moneys_worth=0.9, annuity_equivalent_wealth=gain)


@pytest.mark.parametrize("basis", ["table", "unisex"])
def test_the_insurer_may_price_on_other_mortality(run, basis):
    table = HIM.table if basis == "table" else an.tables.unisex(HIM.table, an.tables.ssa_cohort("female", 1960), age=65)
    ill = HIM.replace(hazard=2)
    assert_close(
        run(f"value {MAN} {RATES} --hazard 2 --priced-on {basis} --pension 0.4 --share 0.5 --json"),
        life_expectancy=ill.life_expectancy(),
        fair_payout=an.fair_payout(an.Annuity(), an.Life(table, 65), 0.05),
        annuity_equivalent_wealth=an.annuity_equivalent_wealth(an.Annuity(), ill, ECONOMY, TASTES, 0.4, 0.5, table),
    )


def test_a_couple_with_a_bequest_motive(run):
    couple, contract = an.Couple(HIM, HER.replace(hazard=0.8)), YEARLY.replace(survivor=0.5, contingent=True, certain=5)
    spouse = "--spouse-age 62 --spouse-hazard 0.8 --survivor 0.5 --contingent --certain 5 --estate-weight 0.5"
    tastes = "--risk-aversion 3 --time-preference 0.01 --jointness 0.2 --bequest 4 --bequest-shift 0.1"
    preferences = an.Preferences(3, 0.01, 0.2, 4, 0.1)
    assert_close(
        run(f"value {MAN} {RATES} --frequency 1 --payout 7000 {spouse} {tastes} --json"),
        spouse_life_expectancy=couple.second.life_expectancy(),
        moneys_worth=an.moneys_worth(contract, couple, 0.05, 7000, estate_weight=0.5),
        annuity_equivalent_wealth=an.annuity_equivalent_wealth(contract, couple, ECONOMY, preferences, payout=7000),
    )


@pytest.mark.parametrize(
    ("flags", "contract", "tastes"),
    [
        ("--deferral 20", YEARLY.replace(deferral=20), TASTES),
        ("--bequest 5", YEARLY, an.Preferences(bequest=5)),
        ("--share best", YEARLY, TASTES),
    ],
)
def test_the_best_share_serves_where_everything_is_too_much(run, flags, contract, tastes):
    command, best = f"value {MAN} {RATES} --frequency 1 {flags}", an.optimal_share(contract, HIM, ECONOMY, tastes)
    found = run(f"{command} --json")
    assert found["share"] == pytest.approx(best.share, abs=1e-2)
    assert found["annuity_equivalent_wealth"] == pytest.approx(best.annuity_equivalent_wealth, rel=1e-4)
    assert "the best share" in run(command)


@pytest.mark.parametrize(
    ("flags", "inflation"),
    [
        ("bmp", an.presets.BMP_INFLATION),
        ("bmp-persistent", an.presets.BMP_PERSISTENT_INFLATION),
        ("bmp --inflation-persistence 0.64", an.presets.BMP_PERSISTENT_INFLATION),
        ("-0.01 0.05", an.Markov([-0.01, 0.05], [0.5, 0.5])),
        ("0,0.1 --inflation-probabilities 0.8,0.2 --inflation-persistence 0.5", an.Markov([0, 0.1], [0.8, 0.2], 0.5)),
        ("0 0.1 --inflation-transition 0.9,0.1;0.4,0.6", an.Markov([0, 0.1], transition=[[0.9, 0.1], [0.4, 0.6]])),
    ],
)
def test_risky_inflation_leaves_the_nominal_rate_as_given(run, flags, inflation):
    economy = an.Economy(1.05 / (1 + inflation.mean) - 1, inflation)
    assert_close(
        run(f"value {MAN} --frequency 1 --rate 0.05 --json --inflation {flags}"),
        irr=0.05,
        annuity_equivalent_wealth=an.annuity_equivalent_wealth(YEARLY, HIM, economy, TASTES),
    )


@pytest.mark.parametrize(
    ("flags", "terms", "economy"),
    [
        ("", an.Variable(), an.Economy(0.03, 0.02, an.presets.BMP_EQUITY_6)),
        ("--air 0.03 --equity bmp-9", an.Variable(0.03), an.Economy(0.03, 0.02, an.presets.BMP_EQUITY_9)),
        (
            "--air-nominal --inflation 0.06 0 --equity -0.1 0.25 --one-chain",
            an.Variable(nominal=True),
            an.Economy(0.03, an.Markov([0.06, 0], [0.5, 0.5]), an.Markov([-0.1, 0.25], [0.5, 0.5]), joint=True),
        ),
    ],
)
def test_a_variable_annuity_is_priced_at_its_assumed_rate(run, flags, terms, economy):
    gain = an.annuity_equivalent_wealth(YEARLY.replace(indexation=terms), HIM, economy, TASTES)
    found = run(f"value {MAN} --frequency 1 --indexation variable --json {flags}")
    assert_close(found, irr=terms.air, annuity_equivalent_wealth=gain)


def test_a_table_and_a_curve_come_from_files(run, tmp_path):
    (tmp_path / "q.csv").write_text(
        "age,qx\n" + "".join(f"{age},{min(1, (age - 59) / 40)}\n" for age in range(60, 100))
    )
    (tmp_path / "c.csv").write_text("maturity,zero rate (%)\n1,2\n10,4\n30,4.5\n")
    life, curve = an.Life(an.read_life_table("q.csv"), 65), an.read_curve("c.csv")
    fair = an.fair_payout(an.Annuity(), life, curve)
    economy = an.Economy((1 + an.irr(an.Annuity(), life, fair)) / 1.02 - 1, 0.02)
    gain = an.annuity_equivalent_wealth(an.Annuity(), life, economy, TASTES)
    command = "value --age 65 --table q.csv"
    assert_close(run(f"{command} --curve c.csv --json"), fair_payout=fair, annuity_equivalent_wealth=gain)
    assert_close(run(f"{command} --real-curve c.csv --indexation real --json"), fair_payout=fair)
    flows = an.cashflows(an.Annuity(), life, curve, payout=1)
    indexed = 100_000 / (flows.present_value * 1.02**flows.time).sum()
    assert_close(run(f"{command} --curve c.csv --indexation real --json"), fair_payout=indexed)
    assert "the nominal curve of c.csv" in run(f"{command} --curve c.csv")
    (tmp_path / "c.csv").rename("real_yields.csv")
    assert "use --real-curve" in run(f"{command} --curve real_yields.csv")


def test_a_short_table_warns_once(run, tmp_path):
    (tmp_path / "q.csv").write_text("age,qx\n" + "".join(f"{age},{age / 1000}\n" for age in range(60, 90)))
    output = run("value --age 65 --table q.csv")
    assert output.count("warning") == 1
    assert "--table-extend" in output


@pytest.mark.parametrize(
    ("flags", "undefined"),
    [("--payout 500 --rate -0.01 --refund cash", "fair_payout"), ("--payout 200000 --timing advance", "irr")],
)
def test_a_quote_is_valued_without_a_fair_payout_or_an_irr(run, flags, undefined):
    found = run(f"value {MAN} {flags} --json")
    assert [name for name, value in found.items() if value is None] == [undefined]


def test_an_undefined_measure_does_not_cost_the_others(run):
    command = f"value {MAN} {RATES} --deferral 2.7 --payout 800"
    found = run(f"{command} --json")
    assert found["annuity_equivalent_wealth"] is None
    assert_close(found, moneys_worth=an.moneys_worth(an.Annuity(deferral=2.7), HIM, 0.05, 800))
    assert "annuity-equivalent wealth is left out: deferral" in run(command)


def test_compare_ranks_five_contracts_at_their_best_shares(run):
    contracts = {
        "nominal": YEARLY,
        "escalating": YEARLY.replace(escalation=0.03),
        "real": YEARLY.replace(indexation="real"),
        "variable": YEARLY.replace(indexation=an.Variable()),
        "deferred": YEARLY.replace(deferral=20),
    }
    economies = dict.fromkeys(contracts, ECONOMY) | {"variable": ECONOMY.replace(equity=an.presets.BMP_EQUITY_6)}
    best = {name: an.optimal_share(each, HIM, economies[name], TASTES, load=0.1) for name, each in contracts.items()}
    command = f"compare {MAN} {RATES} --frequency 1 --load 0.1"
    rows, report = run(f"{command} --json")["contracts"], run(command)
    assert [row["name"] for row in rows] == sorted(best, key=lambda name: -best[name].annuity_equivalent_wealth)
    assert "leaves out stocks" in report
    assert "annuities.best_purchase" in report
    for rank, row in enumerate(rows, 1):
        found = [row["share"], row["annuity_equivalent_wealth"]]
        np.testing.assert_allclose(found, best[row["name"]], rtol=1e-4)
        assert f"{rank} {row['name']} {row['payout']:,.2f} 0.900" in report


def test_compare_takes_quotes_and_a_share(run):
    chosen = "--contracts deferred nominal --payout nominal=651 --share 1 --deferral 15"
    deferred, nominal = sorted(run(f"compare {MAN} {RATES} {chosen} --json")["contracts"], key=lambda row: row["name"])
    gain = an.annuity_equivalent_wealth(an.Annuity(), HIM, ECONOMY, TASTES, payout=651)
    assert_close(nominal, share=1, payout=651, annuity_equivalent_wealth=gain)
    assert deferred["share_is_optimal"]
    assert_close(deferred, payout=an.fair_payout(an.Annuity(deferral=15), HIM, 0.05))


@pytest.mark.parametrize("command", ["value", "compare"])
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--age nan", "age is nan"),
        ("--year 1950", "birth in 1885"),
        ("--rate 5", "0.05 for 5%"),
        ("--rate 0.05 --real-rate 0.02", "--rate and --real-rate"),
        ("--inflation high", "or bmp"),
        ("--inflation-persistence 0.5", "needs several rates"),
        ("--inflation 0 0.1 --inflation-probabilities 0.5 0.6", "--inflation: probabilities sums to 1.1"),
        ("--inflation 0 0.1 --inflation-transition 1 0 1", "2 states need 4"),
        ("--survivor 0", "--survivor needs --spouse-age"),
        ("--spouse-age 60 --spouse-hazard 0", "for the spouse, hazard is 0"),
        ("--bequest-shift 1", "needs --bequest"),
        ("--share 50", "0.5 for 50%"),
        ("--pension 1", "pre_annuitized is 1"),
        ("--table none.csv", "none.csv"),
        ("--certain 5 --refund cash", "choose one"),
    ],
)
def test_shared_errors_are_one_line(run, command, flags, cause):
    assert cause in run(f"{command} {MAN} {flags}", status=1)


@pytest.mark.parametrize(
    ("arguments", "cause", "status"),
    [
        ("value --sex male", "--age", 2),
        ("value --age 65", "--sex is needed", 1),
        (f"value {MAN} --share half", "or best", 2),
        (f"value {MAN} --payout 0", "payout is 0", 1),
        (f"value {MAN} --payout 651 --load 0.1", "already includes", 1),
        (f"value {MAN} --deferral 20 --share 1", "nothing to live on", 1),
        (f"value {MAN} --equity bmp-9", "needs --indexation variable", 1),
        (f"compare {MAN} --payout 651", "nominal=651", 2),
        (f"compare {MAN} --payout real=1 --payout real=2", "twice", 1),
        (f"compare {MAN} --contracts real --deferral 5", "needs deferred", 1),
    ],
)
def test_other_errors_are_one_line(run, arguments, cause, status):
    assert cause in run(arguments, status)


@pytest.mark.parametrize("page", ["valuing.md", "welfare.md"])
def test_the_manual_shows_the_real_report(run, page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    ((command, shown),) = re.findall(r"```console\n\$ annuities (.*?)\n(.*?)```", text, re.DOTALL)
    assert run(command) == " ".join(shown.split())


@pytest.mark.parametrize("command", ["value", "compare"])
def test_help(run, command):
    assert "--risk-aversion" in run(f"{command} --help")


def test_no_share_of_inflation_has_the_welfare_of_a_nominal_contract_on_a_curve(run):
    command = f"value {MAN} --segment-rates 0.01 0.04 0.07 --inflation 0.025 --json"
    curve = an.Curve.from_segments([0.01, 0.04, 0.07])
    flat = an.irr(an.Annuity(), HIM, an.fair_payout(an.Annuity(), HIM, curve))
    gain = an.annuity_equivalent_wealth(an.Annuity(), HIM, an.Economy((1 + flat) / 1.025 - 1, 0.025), TASTES)
    assert_close(run(f"{command} --indexation indexed --index-share 0"), annuity_equivalent_wealth=gain)
