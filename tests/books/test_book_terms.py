"""Each field of a book, as a column and as a keyword, against the functions for one policy."""

import math

import numpy as np
import pandas as pd
import pytest

import annuities as an
from annuities.books import _measures, _valuer

RATE, INFLATION = 0.05, 0.03
MAN = {"age": 65.25, "sex": "male", "payout": 700, "premium": 100_000}
WIFE = {"spouse_age": 62.5, "spouse_sex": "female"}
COLA = {"indexation": "indexed"}
MEASURES = [
    "annuity_factor", "fair_payout", "moneys_worth", "present_value", "irr", "shortfall_probability", "break_even",
    "value_sd", "duration", "macaulay_duration", "modified_duration", "convexity", "insurance_factor",
]  # fmt: skip
CHANGES = [
    {},
    {"steps": (1.2, 1.0, 0.8)},
    {"steps": (0.5, 2.0), "escalation": 0.02, "refund": "installment"},
    {"deferral": 7.5, "revaluation": 0.03},
    {"deferral": 20, "refund": "cash"},
    {"deferral": 10, "deferral_mortality": "none"},
    {"deferral": 10, "deferral_mortality": "first", "survivor": 0.5, **WIFE},
    {"shares": (0.9, 1, 0.45), "certain": 5, **WIFE},
    {"shares": (0, 0, 1), "frequency": 1, **WIFE},
    {"apportioned": True, "frequency": 4},
    {"frequency": "continuous", "term": 20},
    {"mortality_scale": 1.3, "age_shift": -2},
    {"spouse_mortality_scale": 0.7, "spouse_age_shift": 3, **WIFE},
    COLA,
    COLA | {"index_share": 0.5},
    COLA | {"index_cap": 0.02},
    COLA | {"index_floor": 0.04, "catch_up": True},
    {"indexation": "real_floor"},
]


def life_of(row, prefix=""):
    age = row[f"{prefix}age"]
    table = an.tables.ssa_cohort(row[f"{prefix}sex"], 2025 - math.floor(age))
    return an.Life(table.shifted(row.get(f"{prefix}age_shift", 0)).scaled(row.get(f"{prefix}mortality_scale", 1)), age)


def policy_of(row):
    contract = an.Annuity(**{name: row[name] for name in row if name in an.Annuity._fields and name != "indexation"})
    return contract, an.Couple(life_of(row), life_of(row, "spouse_")) if "spouse_age" in row else life_of(row)


def rise_of(row):
    rise = row.get("index_share", 1) * INFLATION * ("indexation" in row)
    return min(max(rise, row.get("index_floor", -1)), row.get("index_cap", 1))


def expected(row, rates=RATE):
    (contract, lives), payout = policy_of(row), row["payout"]
    net = (1 + np.array(rates)) / (1 + rise_of(row)) - 1
    rate = an.Curve.from_segments(net) if net.ndim else float(net)
    macaulay, worth = an.duration(contract, lives, rate, payout), an.moneys_worth(contract, lives, rate, payout)
    values = [
        an.annuity_factor(contract, lives, rate),
        an.fair_payout(contract, lives, rate),
        worth,
        worth * 100_000,
        an.irr(contract, lives, payout),
        an.shortfall_probability(contract, lives, payout),
        an.break_even(contract, payout),
        an.value_distribution(contract, lives, rate, payout).sd,
        macaulay,
        macaulay,
        an.duration(contract, lives, rate, payout, modified=True),
        an.convexity(contract, lives, rate, payout),
        an.insurance_factor(lives, rate),
    ]
    return pytest.approx(dict(zip(MEASURES, values, strict=True)), rel=1e-9)


def valued(frame, **keywords):
    keywords = {"rate": RATE, "inflation": INFLATION, "year": 2025, "measures": MEASURES} | keywords
    return an.value_frame(frame, **keywords).iloc[:, frame.shape[1] :]


def book(*changes):
    return pd.DataFrame([MAN | change for change in changes])


@pytest.mark.parametrize("rates", [RATE, (0.02, 0.04, 0.05)])
def test_each_row_of_a_mixed_book_has_its_own_terms(rates):
    found = valued(book(*CHANGES), rate=an.Curve.from_segments(rates) if np.ndim(rates) else rates)
    for change, row in zip(CHANGES, found.to_dict("records"), strict=True):
        assert row == expected(MAN | change, rates), change


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_a_field_may_be_a_whole_column_or_a_keyword(change):
    wanted = expected(MAN | change)
    for found in (
        valued(book(change)),
        valued(book(change, change)),
        valued(book({}, {}), **change),
        valued(book({}, {}).assign(**dict.fromkeys(change)), **change),
        valued(pd.DataFrame(index=[7, 3]), **MAN | change),
    ):
        assert found.iloc[-1].to_dict() == wanted


@pytest.mark.parametrize("text", ["0.9 1 0.45", "0.9;1;0.45", "90% / 100% / 45%", "(0.9, 1, 0.45)", "0,9; 1; 0,45"])
def test_a_list_may_be_text(text):
    row = MAN | WIFE | {"steps": (0.9, 1, 0.45), "shares": (0.9, 1, 0.45)}
    assert valued(book(WIFE | {"steps": text, "shares": text})).iloc[0].to_dict() == expected(row)


def test_an_indexed_may_be_a_cell_or_the_keyword():
    cola, row = an.Indexed(0.9, cap=0.025), MAN | COLA | {"index_share": 0.9, "index_cap": 0.025}
    assert valued(book({"indexation": cola}, {})).to_dict("records") == [expected(row), expected(MAN)]
    assert valued(book({}), indexation=cola).to_dict("records") == [expected(row)]


def test_a_keyword_changes_the_spouses_table_too_but_a_column_does_not():
    own = {"mortality_scale": 1.3, "age_shift": 2}
    spouses = {f"spouse_{name}": each for name, each in own.items()}
    assert valued(book(WIFE), **own).iloc[0].to_dict() == expected(MAN | WIFE | own | spouses)
    assert valued(book(WIFE | own)).iloc[0].to_dict() == expected(MAN | WIFE | own)


def test_one_life_under_shares_gets_that_of_the_first_alone():
    found = valued(book({}, WIFE), shares=(1, 0.8, 0.5), measures=["annuity_factor"]).iloc[0, 0]
    assert found == pytest.approx(0.8 * an.annuity_factor(*policy_of(MAN), RATE), rel=1e-12)


@pytest.mark.parametrize(
    ("change", "column", "cause"),
    [
        ({"steps": "1 x"}, "steps", "must be a number"),
        ({"steps": "0 0"}, "steps", "all 0"),
        ({"shares": "1 1"}, "shares", "must be three"),
        ({"shares": "1 1 1", "survivor": 0.5}, "shares", "choose one"),
        ({"revaluation": 3}, "revaluation", "0.03 for 3%"),
        ({"deferral_mortality": "some"}, "deferral_mortality", "must be one of"),
        ({"deferral_mortality": "none", "refund": "cash"}, "refund", "needs deferral_mortality 'all'"),
        ({"apportioned": "yes", "timing": "advance"}, "apportioned", "needs timing 'arrears'"),
        ({"frequency": "continuous", "refund": "cash"}, "refund", "continuous"),
        ({"indexation": "real", "index_cap": 0.02}, "index_cap", "needs indexation to be 'indexed'"),
        (COLA | {"index_floor": 0.03, "index_cap": 0.02}, "indexation", "at most the cap"),
        (COLA | {"catch_up": "yes"}, "indexation", "needs a floor"),
        ({"mortality_scale": 120}, "mortality_scale", "1.2 for 120%"),
        ({"age_shift": 1.5}, "age_shift", "whole number"),
    ],
)
def test_a_bad_term_costs_only_its_row(change, column, cause):
    with pytest.raises(an.BookError, match=cause) as caught:
        valued(book({}, change))
    assert caught.value.problems[["row", "column"]].to_numpy().tolist() == [[1, column]]
    assert valued(book({}, change), errors="column")[MEASURES].iloc[0].to_dict() == expected(MAN)


BASE = an.tables.ssa_period("male", 2012).truncated(115)
IMPROVING = {
    sex: an.GenerationalTable(BASE, an.ImprovementScale([fall]), 2012)
    for sex, fall in [("male", 0.02), ("female", 0.01)]
}


@pytest.mark.parametrize(
    ("table", "of_men", "of_women"),
    [
        (IMPROVING["male"], IMPROVING["male"], IMPROVING["male"]),
        (IMPROVING, IMPROVING["male"], IMPROVING["female"]),
        (IMPROVING | {"female": BASE}, IMPROVING["male"], an.GenerationalTable(BASE, an.ImprovementScale([0]), 2012)),
    ],
)
def test_a_generational_table_gives_each_life_its_cohort(table, of_men, of_women):
    lives = [
        an.Life(of_men.cohort(1945), 80),
        an.Couple(an.Life(of_men.cohort(1960), 65.25), an.Life(of_women.cohort(1963), 62.5)),
    ]
    found = valued(book({"age": 80}, WIFE), table=table)["annuity_factor"].tolist()
    assert found == pytest.approx([an.annuity_factor(an.Annuity(), each, RATE) for each in lives], rel=1e-12)


def test_a_table_column_may_name_a_generational_table():
    frame = pd.DataFrame({"age": 65, "table": ["a", "b"]})
    found = valued(frame, table={"a": BASE, "b": IMPROVING["male"]}, measures=["annuity_factor"]).iloc[:, 0]
    lives = an.Life([BASE, IMPROVING["male"].cohort(1960)], 65)
    assert found.tolist() == pytest.approx(an.annuity_factor(an.Annuity(), lives, RATE), rel=1e-12)


@pytest.mark.parametrize("welfare", [False, True])
def test_a_row_that_starts_after_the_tables_end_is_worth_nothing(welfare):
    with pytest.warns(an.TableEndWarning, match="nobody lives to a payment") as caught:
        found = valued(book({"deferral": 70}, {}, {"deferral": 90}), welfare=welfare)
    assert len(caught) == 1
    assert found[MEASURES].iloc[1].to_dict() == expected(MAN)
    assert found.iloc[1].notna().all()
    blank = ["fair_payout", "irr", "duration", "macaulay_duration", "modified_duration", "convexity"]
    for row in (0, 2):
        assert found.columns[found.iloc[row].isna()].tolist() == blank + list(found.columns[len(MEASURES) :])
        assert found.loc[row, ["annuity_factor", "moneys_worth", "present_value", "value_sd"]].tolist() == [0] * 4


@pytest.mark.parametrize(
    "change",
    [{"steps": (1.2, 1.0)}, {"deferral": 5, "revaluation": 0.03}, {"shares": (1, 0.8, 0.5), **WIFE}, {"age_shift": 3}],
    ids=str,
)
def test_welfare_reads_the_same_terms(change):
    row = MAN | change | {"frequency": 1, "payout": 8000}
    economy = an.Economy((1 + RATE) / (1 + INFLATION) - 1, INFLATION)
    gain = an.annuity_equivalent_wealth(*policy_of(row), economy, an.Preferences(), share=0.5, payout=8000)
    found = valued(book({}, row), measures=["annuity_equivalent_wealth"], share=0.5)
    assert found.iloc[1, 0] == pytest.approx(gain, rel=1e-9)


def test_a_term_that_welfare_refuses_costs_only_its_row():
    found = valued(book({}, {"apportioned": True}, {"frequency": "continuous"}), welfare=True, errors="column")
    assert found["annuity_equivalent_wealth"].notna().tolist() == [True, False, False]
    assert found["error"][1:].str.extract("has (\\w+)")[0].tolist() == ["apportioned", "frequency"]


@pytest.mark.parametrize(
    "keywords", [{}, {"welfare": True}, {"rate": an.Curve.flat(0.04), "spread": 0.01}, *CHANGES], ids=str
)
def test_an_empty_frame_gets_the_same_columns(keywords):
    for frame in book({}), book(*CHANGES):
        found = valued(frame.iloc[:0], **keywords)
        assert list(found.columns[: len(MEASURES)]) == MEASURES
        assert (len(found), set(found.dtypes)) == (0, {np.dtype(float)})


def test_the_frame_is_not_changed():
    frame = book(*CHANGES, {"age": 500.0, "escalation": 3.0}).astype({"payout": float})
    before = frame.copy(deep=True)
    found = an.value_frame(frame, rate=RATE, inflation=INFLATION, year=2025, deferral=1, errors="column")
    pd.testing.assert_frame_equal(found[frame.columns], before)
    found.loc[0, "age"] = 1.0
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(("rows", "kernel_rows", "workers"), [(1, 100, 1), (5, 100, 1), (100, 3, 2)])
def test_chunks_and_workers_change_no_bit(rows, kernel_rows, workers, monkeypatch):
    frame = book(*(change | {"age": age} for age in (60.3, 71) for change in CHANGES))
    whole, bind = valued(frame), _valuer.Valuer.__init__

    def in_small_chunks(self, *arguments):
        bind(self, *arguments)
        self.chunk_rows = rows

    monkeypatch.setattr(_valuer.Valuer, "__init__", in_small_chunks)
    monkeypatch.setattr(_measures, "chunk_rows", lambda *_: kernel_rows)
    pd.testing.assert_frame_equal(valued(frame, workers=workers), whole, check_exact=True)
