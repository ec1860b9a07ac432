"""The options for terms, rates and tables, which `value`, `compare` and `batch` must read alike."""

import datetime as dt
import json
import math
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import annuities as an
from annuities._cli import main
from reader_files import text

SEXES = ("male", "female")
MAN, WIFE = "--age 65 --sex male --year 2025", "--spouse-age 62 --spouse-sex female"
HIM, HER = an.Life(an.tables.ssa_cohort("male", 1960), 65), an.Life(an.tables.ssa_cohort("female", 1963), 62)
AGES = range(50, 111)


def law(level):
    return an.LifeTable([min(level * 1.1 ** (age - 50), 1) if age < 110 else 1 for age in AGES], 50)


EARLY, LATE = {"male": law(0.002), "female": law(0.001)}, {"male": law(0.004), "female": law(0.003)}
SCALES = {"male": 0.02, "female": 0.01}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, tables in {"early": EARLY, "late": LATE}.items():
        rows = zip(AGES, *(tables[sex].q.tolist() for sex in SEXES), strict=True)
        Path(name).write_text(text([["age", "male qx", "female qx"], *rows]))
    Path("plain").write_text(text([["age", "qx"], *zip(AGES, EARLY["male"].q.tolist(), strict=True)]))
    Path("scale").write_text(text([["age", *SEXES], *([age, *SCALES.values()] for age in AGES)]))
    for sex, rate in SCALES.items():
        Path(sex).write_text(text([["age", f"{sex} improvement"], *([age, rate] for age in AGES)]))
    Path("book").write_text("policy,payout\nA,700\n")

    def command(arguments, status=0):
        assert main(arguments.split()) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in arguments else " ".join((out + err).split())

    return command


def assert_both_commands_give(run, flags, contract, lives, rate):
    expected = {
        "fair_payout": an.fair_payout(contract, lives, rate),
        "moneys_worth": an.moneys_worth(contract, lives, rate, 700),
        "irr": an.irr(contract, lives, 700),
        "break_even": an.break_even(contract, 700),
        "value_sd": an.value_distribution(contract, lives, rate, 700).sd,
        "insurance_factor": an.insurance_factor(lives, rate),
    }
    run(f"batch book -o out.csv {flags} --measures {','.join(expected)}")
    for found in pd.read_csv("out.csv").iloc[0], run(f"value {flags} --payout 700 --json --tol 0.01"):
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


TERMS = [
    ("--steps 1.2 1.2 0.9", {"steps": [1.2, 1.2, 0.9]}, "is 120% for 2 years, then 90%"),
    ("--steps 1,0.5", {"steps": [1, 0.5]}, "is 100% for 1 year, then 50%"),
    ("--deferral 5 --revaluation 0.03", {"deferral": 5, "revaluation": 0.03}, "payout changes by 3% a year"),
    ("--deferral 5 --deferral-mortality none", {"deferral": 5, "deferral_mortality": "none"}, "taken to survive"),
    (f"{WIFE} --shares 0.9 1 0.45", {"shares": (0.9, 1, 0.45)}, "90% while both live, 100% to the buyer alone and 45%"),
    ("--apportioned", {"apportioned": True}, "half a payment"),
    ("--frequency continuous", {"frequency": "continuous"}, "continuously, for life"),
    ("--refund installment", {"refund": "instalment"}, "refunded in instalments"),
]


@pytest.mark.parametrize(("flags", "terms", "words"), TERMS, ids=[each[0] for each in TERMS])
def test_each_term_is_valued_and_described(run, flags, terms, words):
    lives = an.Couple(HIM, HER) if WIFE in flags else HIM
    assert_both_commands_give(run, f"{MAN} --rate 0.05 {flags}", an.Annuity(**terms), lives, 0.05)
    assert words in run(f"value {MAN} {flags}")


@pytest.mark.parametrize(
    ("flags", "inflation", "rise", "words"),
    [
        ("indexed --index-share 0.5", 0.04, 0.02, "by 50% of inflation"),
        ("indexed --index-cap 0.03", 0.04, 0.03, "at most 3%"),
        ("indexed --index-floor 0.05 --catch-up", 0.04, 0.05, "at least 5%, once any fall in prices is made good"),
        ("real_floor", -0.02, 0, "never cut"),
    ],
)
def test_a_cola_is_discounted_net_of_its_rises(run, flags, inflation, rise, words):
    flags = f"{MAN} --inflation {inflation} --indexation {flags}"
    assert_both_commands_give(run, f"{flags} --rate 0.06", an.Annuity(), HIM, 1.06 / (1 + rise) - 1)
    net = an.Curve.from_segments([(1 + rate) / (1 + rise) - 1 for rate in (0.04, 0.05, 0.06)])
    assert_both_commands_give(run, f"{flags} --segment-rates 0.04 0.05 0.06", an.Annuity(), HIM, net)
    assert words in run(f"value {flags}")


def test_value_and_batch_agree_on_the_welfare_of_a_cola_on_a_curve(run):
    flags = f"{MAN} --inflation 0.04 --indexation indexed --index-cap 0.03 --segment-rates 0.04 0.05 0.06"
    run(f"batch book -o out.csv {flags} --welfare")
    found = run(f"value {flags} --payout 700 --json")["annuity_equivalent_wealth"]
    assert pd.read_csv("out.csv")["annuity_equivalent_wealth"].tolist() == pytest.approx([found], rel=1e-9)


def test_segments_may_end_elsewhere(run):
    flags = f"{MAN} --segment-rates 0.02 0.05 --segment-ends 10"
    assert_both_commands_give(run, flags, an.Annuity(), HIM, an.Curve.from_segments([0.02, 0.05], [10]))
    assert "segment rates of 2% before 10 years, 5% from then on" in run(f"value {flags}")


def improved(table, sex, born):
    return an.GenerationalTable(table, an.ImprovementScale([SCALES[sex]]), 2012).cohort(born)


def joined(sex):
    return EARLY[sex].then(LATE[sex], 70)


IMPROVED, THEN = "--table-improvement scale --table-base-year 2012", "--table-then late --table-then-at 70"
BASES = {
    "--mortality-scale 1.2 --age-shift -2": lambda sex, born: an.tables.ssa_cohort(sex, born).shifted(-2).scaled(1.2),
    "--table early --mortality-scale 1.2 --spouse-mortality-scale 1 --spouse-age-shift 3": lambda sex, _: (
        EARLY[sex].scaled(1.2) if sex == "male" else EARLY[sex].shifted(3)
    ),
    f"--table early {THEN}": lambda sex, _: joined(sex),
    f"--table early {THEN} --table-then-sex female": lambda sex, _: EARLY[sex].then(LATE["female"], 70),
    "--table early --table-blend 0.3": lambda *_: an.LifeTable.blend(list(EARLY.values()), [0.3, 0.7]),
    f"--table early {IMPROVED}": lambda sex, born: improved(EARLY[sex], sex, born),
    f"--table early --table-sex male {IMPROVED}": lambda _, born: improved(EARLY["male"], "male", born),
    "--table plain --table-improvement female --table-improvement male --table-base-year 2012": lambda sex, born: (
        improved(EARLY["male"], sex, born)
    ),
    f"--table early {THEN} {IMPROVED} --table-blend 0.5 --age-shift 1": lambda _, born: an.LifeTable.blend(
        [improved(joined(sex), sex, born) for sex in SEXES], [1, 1]
    ).shifted(1),
}


@pytest.mark.parametrize("flags", BASES)
def test_tables_are_changed_for_each_person(run, flags):
    couple = an.Couple(an.Life(BASES[flags]("male", 1960), 65), an.Life(BASES[flags]("female", 1963), 62))
    assert_both_commands_give(
        run, f"{MAN} {WIFE} --rate 0.05 --apportioned {flags}", an.Annuity(apportioned=True), couple, 0.05
    )


def test_named_tables_are_improved_too(run):
    Path("book").write_text("age,table\n65,male\n62,female\n")
    run(f"batch book -o out.csv --rate 0.05 --year 2025 --named-table male=plain --named-table female=plain {IMPROVED}")
    lives = an.Life([improved(EARLY["male"], "male", 1960), improved(EARLY["male"], "female", 1963)], [65, 62])
    assert pd.read_csv("out.csv")["annuity_factor"].tolist() == pytest.approx(
        an.annuity_factor(an.Annuity(), lives, 0.05)
    )


def test_a_unisex_table_mixes_the_changed_tables(run):
    male, female = (an.tables.ssa_cohort(sex, 1960).shifted(-3) for sex in SEXES)
    command = "value --age 65 --sex unisex --year 2025 --age-shift -3"
    assert run(f"{command} --json")["life_expectancy"] == an.tables.unisex(male, female, age=65).life_expectancy(65)
    assert "born 1960, ages -3" in run(command)


def test_value_reports_the_break_even_age_and_the_spread(run):
    command, spread = f"value {MAN} --rate 0.05 --payout 651", an.value_distribution(an.Annuity(), HIM, 0.05, 651)
    found, report, (low, high) = run(f"{command} --json"), run(command), spread.quantile([0.05, 0.95])
    assert found["break_even_age"] == pytest.approx(65 + math.ceil(100_000 / 651) / 12)
    assert [found["value_5th_percentile"], found["value_95th_percentile"]] == pytest.approx([low, high])
    assert f"{spread.sd:,.0f} standard deviation; 5% to 95%: {low:,.0f} to {high:,.0f}" in report
    assert "Break-even age 77.8" in report
    found = run(f"{command} --term 5 --json")
    assert (found["break_even"], found["break_even_age"]) == (None, None)
    assert "Break-even age never" in run(f"{command} --term 5")


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("--frequency continuous", "frequency='continuous'"),
        ("--apportioned", "apportioned"),
        (f"{WIFE} --shares 0 0 1", "shares"),
        ("--deferral 5 --deferral-mortality first", "deferral_mortality"),
        ("--index-floor 0 --catch-up --inflation bmp", "catch_up"),
    ],
)
def test_undefined_welfare_is_left_out(run, flags, name):
    kind = "indexed" if name == "catch_up" else "deferred"
    value = f"value {MAN} {flags}" + " --indexation indexed" * (kind == "indexed")
    for command in value, f"compare {MAN} {flags} --contracts {kind}":
        found = run(f"{command} --json")
        found = found["contracts"][0] if "contracts" in found else found
        assert (found["annuity_equivalent_wealth"], found["moneys_worth"]) == (None, pytest.approx(1))
        assert name in run(command).partition("wealth is left out")[2]


@pytest.mark.parametrize("flags", ["", "--payout 700", "--segment-rates 0.02 0.03 0.04"])
def test_a_contract_that_starts_after_the_tables_end_is_worth_nothing(run, flags):
    found = run(f"value {MAN} --deferral 70 {flags} --json")
    assert [found[name] for name in ("moneys_worth", "value_sd", "shortfall_probability")] == [0, 0, pytest.approx(1)]
    assert [found[name] for name in ("fair_payout", "irr", "annuity_equivalent_wealth")] == [None] * 3
    assert "the fair payout is left out: the contract can never pay" in run(f"value {MAN} --deferral 70 {flags}")


def test_compare_gives_each_contract_its_own_terms(run):
    flags = "--frequency 1 --rate 0.05 --inflation 0.03 --steps 1 2 --revaluation 0.02 --index-cap 0.01 --equity 0.04"
    rows = {row["name"]: row for row in run(f"compare {MAN} {flags} --json")["contracts"]}
    level = an.Annuity(1, steps=[1, 2])
    deferred = level.replace(deferral=20, revaluation=0.02)
    for name, contract, rate in (
        ("nominal", level, 0.05),
        ("deferred", deferred, 0.05),
        ("indexed", level, 1.05 / 1.01 - 1),
    ):
        assert rows[name]["payout"] == pytest.approx(an.fair_payout(contract, HIM, rate))


def test_compare_lists_last_what_it_cannot_rank(run):
    rows = run(f"compare {MAN} --contracts deferred real --deferral 70 --json")["contracts"]
    assert [(row["rank"], row["name"], row["payout"] is None) for row in rows] == [
        (1, "real", False),
        (None, "deferred", True),
    ]


@pytest.mark.parametrize(
    "command",
    [
        f"value {WIFE} --frequency continuous --shares 0.9 1 0.45 --segment-rates 0.02 0.03 0.04",
        "value --frequency 1 --deferral 20 --refund cash --steps 1 2 --indexation indexed --index-cap 0.01",
        "value --deferral 70",
        "compare --contracts real --apportioned",
        "compare --contracts real deferred --deferral 70",
    ],
)
def test_plots_take_every_term(run, command):
    run(f"{command} {MAN} --plot out.svg")
    assert Path("out.svg").read_text().count('id="axes_') >= (2 if "--apportioned" not in command else 1)


@pytest.mark.parametrize("command", ["value", "batch book"])
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--segment-ends 5 20", "--segment-ends needs --segment-rates"),
        ("--segment-rates 0.02 0.03", "--segment-ends, there are 2 rates"),
        ("--segment-rates 2 3 4", "0.02 for 2%"),
        ("--segment-rates 0.02 0.03 0.04 --rate 0.05", "--segment-rates"),
        ("--table-blend 0.5", "--table-blend needs --table FILE"),
        ("--table plain --table-blend 0.5", "needs a table for each sex"),
        ("--table early --table-blend 50", "0.5 for 50%"),
        ("--table early --table-blend 0.5 --table-sex male", "choose one"),
        ("--table early --table-then-at 70", "--table-then-at needs --table-then FILE"),
        ("--table early --table-then late --table-then-at 20", "for --table-then-at, at is 20"),
        ("--table early --table-improvement scale", "needs --table-base-year"),
        ("--table early --table-base-year 2012", "needs --table-improvement"),
        ("--table early --table-improvement-column x", "needs --table-improvement FILE"),
        (f"--table early {IMPROVED} --table-born 1960", "--table-born"),
        ("--table early --table-improvement scale --table-base-year 12", "for --table-base-year"),
        ("--rate 0.05 --mortality-scale 120", "1.2 for 120%"),
        ("--rate 0.05 --steps 0", "steps are all 0"),
        (f"--rate 0.05 {WIFE} --shares 1 1", "must be three"),
    ],
)
def test_shared_options_are_refused_by_name(run, command, flags, cause):
    assert cause in run(f"{command} {MAN} {flags}", status=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("value --table early --table-then late", "needs --table-then-at"),
        ("value --index-floor 0", "--index-floor needs --indexation indexed"),
        ("value --indexation real --catch-up", "--catch-up needs --indexation indexed"),
        ("value --indexation indexed --catch-up", "needs a floor"),
        ("value --revaluation 0.02", "--revaluation needs --deferral"),
        ("value --deferral-mortality none", "--deferral-mortality needs --deferral"),
        ("value --shares 1 1 0.5", "--shares needs --spouse-age"),
        ("value --spouse-age-shift 0", "--spouse-age-shift needs --spouse-age"),
        (f"value {WIFE} --shares 1 1 0.5 --survivor 1", "choose one"),
        ("value --frequency continuous --timing advance", "--timing needs payment dates"),
        ("value --age-shift 150", "for age_shift"),
        ("value --deferral 70 --refund installment", "can never pay"),
        ("compare --contracts real --revaluation 0.02", "--revaluation needs deferred"),
        ("compare --contracts real --index-cap 0.02", "--index-cap needs indexed"),
    ],
)
def test_no_option_is_ignored(run, arguments, cause):
    assert cause in run(f"{arguments} {MAN}", status=1)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_every_format_holds_an_infinite_break_even_and_blank_ratios(run, suffix):
    Path("book").write_text("payout,term,deferral\n1000,5,0\n1000,,70\n")
    measures = "break_even,present_value,fair_payout,irr"
    said = run(f"batch book -o out.{suffix} {MAN} --rate 0.05 --premium 1e5 --measures {measures}")
    found = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}[suffix](f"out.{suffix}")
    assert found["break_even"].tolist() == pytest.approx([math.inf, 70 + 100 / 12])
    assert found["present_value"][1] == 0
    assert found[["fair_payout", "irr"]].isna().to_numpy().tolist() == [[False, False], [True, True]]
    assert said.count("warning") == 1
    if suffix == "parquet":
        assert pq.read_table("out.parquet")["irr"].null_count == 1


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_parquet_book_may_hold_lists_and_dates(run, suffix):
    columns = {
        "birth_date": pa.array([dt.date(1960, 1, 1)] * 3, pa.date32()),
        "spouse_birth_date": pa.array([None, dt.date(1963, 1, 1), None], pa.date32()),
        "spouse_sex": [None, "f", None],
        "steps": [[1.2, 1.0], None, None],
        "shares": [None, [0.9, 1.0, 0.45], None],
    }
    pq.write_table(pa.table(columns), "book")
    expected = [
        an.annuity_factor(an.Annuity(steps=[1.2, 1]), HIM, 0.05),
        an.annuity_factor(an.Annuity(shares=(0.9, 1, 0.45)), an.Couple(HIM, HER), 0.05),
        an.annuity_factor(an.Annuity(), HIM, 0.05),
    ]
    flags = "--sex male --date 2025-01-01 --rate 0.05"
    run(f"batch book -o out.{suffix} {flags}")
    run(f"batch out.{suffix} -o again.csv {flags} --prefix new_")
    found = pd.read_csv("again.csv")
    assert found["annuity_factor"].tolist() == pytest.approx(expected, rel=1e-12)
    assert found["new_annuity_factor"].tolist() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("separator", ",;|\t")
def test_blanks_in_a_list_do_not_separate_columns(run, separator):
    Path("book").write_text("age,steps,payout\n65,1.2 1.1 1 0.9 0.8 0.7,700\n65,1 2,700\n".replace(",", separator))
    run("batch book -o out.parquet --sex male --year 2025 --rate 0.05")
    expected = [an.annuity_factor(an.Annuity(steps=each), HIM, 0.05) for each in ([1.2, 1.1, 1, 0.9, 0.8, 0.7], [1, 2])]
    assert pd.read_parquet("out.parquet")["annuity_factor"].tolist() == pytest.approx(expected, rel=1e-12)
