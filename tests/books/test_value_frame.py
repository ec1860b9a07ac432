import datetime as dt
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import annuities as an
from sample_books import mixed_book

CURVE = an.Curve.from_zero([1, 10, 30], [0.03, 0.04, 0.045])
MAN = an.Life(an.tables.ssa_cohort("male", born=1960), 65)
QUOTE = {"age": 65, "sex": "male", "year": 2025, "payout": 651}
MEASURES = ["annuity_factor", "fair_payout", "moneys_worth", "irr", "duration", "convexity", "shortfall_probability"]
# These quotes are for the default premium. test_reading.py covers the warning.
pytestmark = pytest.mark.filterwarnings("ignore:the book has no premium")


def book(*changes):
    return pd.DataFrame([QUOTE | change for change in changes or [{}]])


def worth(frame, **options):
    return an.value_frame(frame, **{"rate": 0.05} | options)["moneys_worth"].tolist()


def quoted(rate=0.05, lives=MAN, **terms):
    return pytest.approx(an.moneys_worth(an.Annuity(**terms), lives, rate, 651), rel=1e-12)


def varied_book(rows):
    random = np.random.default_rng(5)
    frame = mixed_book(rows).assign(
        frequency=random.choice([1, 4, 12], rows),
        timing=random.choice(["advance", "arrears"], rows),
        contingent=random.random(rows) < 0.5,
        term=random.choice([np.nan, 25], rows),
        hazard=random.uniform(0.7, 1.5, rows),
        load=random.uniform(0, 0.1, rows),
        estate_weight=random.uniform(0, 1, rows),
    )
    frame.loc[(frame["refund"] == "cash") & (frame["frequency"] == 1), "refund"] = "instalment"
    return frame.assign(payout=frame["payout"] * 12 / frame["frequency"])


def policy_of(row):
    lives = an.Life(an.tables.ssa_cohort(row.sex, 2025 - math.floor(row.age)), row.age, row.hazard)
    if row.spouse_sex:
        table = an.tables.ssa_cohort(row.spouse_sex, 2025 - math.floor(row.spouse_age))
        lives = an.Couple(lives, an.Life(table, row.spouse_age))
    term, survivor = None if math.isnan(row.term) else row.term, 1 if math.isnan(row.survivor) else row.survivor
    terms = row.frequency, row.timing, row.deferral, term, row.certain, row.escalation, survivor, row.contingent
    return an.Annuity(*terms, row.refund or None), lives


@pytest.mark.parametrize("rate", [0.04, CURVE])
def test_every_row_equals_the_single_policy_functions(rate):
    valued = an.value_frame(varied_book(150), rate=rate, year=2025, measures=[*MEASURES, "present_value"])
    for row in valued.itertuples():
        policy, quote = policy_of(row), (row.payout, row.premium)
        expected = [
            an.annuity_factor(*policy, rate),
            an.fair_payout(*policy, rate, row.premium, row.load),
            an.moneys_worth(*policy, rate, *quote, row.estate_weight),
            an.irr(*policy, *quote, row.estate_weight),
            an.duration(*policy, rate, *quote),
            an.convexity(*policy, rate, *quote),
            an.shortfall_probability(*policy, *quote),
        ]
        assert [getattr(row, name) for name in MEASURES] == pytest.approx(expected, rel=1e-10)
        assert row.present_value == pytest.approx(expected[2] * row.premium, rel=1e-10)


def test_a_rows_result_does_not_depend_on_its_company_or_on_threads():
    frame = varied_book(600)
    whole = an.value_frame(frame, rate=CURVE, year=2025)
    shuffled = frame.sample(frac=1, random_state=1)
    parts = [an.value_frame(part, rate=CURVE, year=2025, workers=2) for part in (shuffled[:1], shuffled[1:])]
    pd.testing.assert_frame_equal(pd.concat(parts).sort_index(), whole, check_exact=True)


def test_the_users_columns_index_and_frame_are_left_alone():
    frame = book({"note": "=1+1"}, {"age": 70}, {}).set_axis(["b", "a", "b"]).astype({"sex": "category"})
    before = frame.copy()
    valued = an.value_frame(frame, rate=0.05)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(valued[list(frame)], before)
    assert list(valued)[len(before.columns) :] == MEASURES[:4]
    with pytest.raises(ValueError, match=r"already has 'annuity_factor'.*prefix"):
        an.value_frame(valued, rate=0.04)
    assert "new_irr" in an.value_frame(valued, rate=0.04, prefix="new_")


def test_an_empty_book_gets_the_same_columns():
    valued = an.value_frame(book()[:0], rate=0.05, errors="column")
    assert valued.empty
    assert valued.dtypes.equals(an.value_frame(book(), rate=0.05, errors="column").dtypes)


@pytest.mark.parametrize(
    "row",
    [
        {" AGE ": "65", "Gender": " M", "Year": 2025, "Payout ($)": "$651.00", "Escalation (%)": "3"},
        {"born": 1960, "sex": "Man", "year": "2025", "payout": "651,0", "escalation": "3 %", "premium": "100.000"},
        {"DOB": "30/06/1960", "sex": "m", "Quote date": "June 30, 2025", "payout": 651, "escalation": 0.03},
        {"age_months": 780, "sex": "\uff2d.", "year": 2025, "payout": "\uff16\uff151", "escalation_pct": 3},
        {**QUOTE, "escalation": 0.03, "frequency": "Monthly", "term": "life", "refund": "none", "certain": "n/a"},
    ],
)
def test_spellings_of_one_policy(row):
    assert worth(pd.DataFrame([row])) == [quoted(escalation=0.03)]


def test_nullable_and_narrow_types():
    frame = book({"certain": 10}, {}).convert_dtypes().astype({"age": "uint8", "payout": "float32"})
    assert worth(frame) == [quoted(certain=10), quoted()]


def test_age_from_a_date_of_birth_counts_days_since_the_last_birthday():
    frame = pd.DataFrame({"birth_date": pd.to_datetime(["1960-09-01"]), "date": dt.date(2025, 3, 1), "sex": "m"})
    assert worth(frame, payout=651) == [quoted(lives=MAN.replace(age=64 + 181 / 365))]


def test_keywords_fill_blanks_and_cells_win():
    frame = book({"certain": 10, "rate": 0.03}, {})
    assert worth(frame, certain=5, date="2001-01-01") == [quoted(0.03, certain=10), quoted(certain=5)]


def test_rows_without_a_quote_get_prices_only():
    valued = an.value_frame(book({}, {"payout": None}), rate=0.05)
    assert valued["fair_payout"].tolist() == pytest.approx([an.fair_payout(an.Annuity(), MAN, 0.05)] * 2)
    assert valued["irr"].isna().tolist() == [False, True]


def test_each_indexation_takes_its_own_rate():
    frame = book({}, {"indexation": "real"}, {"indexation": "variable", "air": 0.035})
    assert worth(frame, real_rate=0.02) == [quoted(), quoted(0.02), quoted(0.035)]
    assert worth(frame, rate=None, real_rate=0.02, inflation=0.03)[:2] == [quoted(1.02 * 1.03 - 1), quoted(0.02)]
    deflated = an.Curve.from_zero([1, 10, 30], np.array([1.03, 1.04, 1.045]) / 1.02 - 1)
    assert worth(frame, rate=CURVE, inflation=0.02)[:2] == [quoted(CURVE), quoted(deflated)]


def test_spreads_by_row():
    frame = book({"spread": 0.01}, {"spread": 0.02, "rate": 0.03}, {})
    assert worth(frame, rate=CURVE) == [quoted(CURVE.with_spread(0.01)), quoted(0.05), quoted(CURVE)]


def test_dated_rates_serve_for_a_week_and_say_which_was_used(tmp_path):
    frame = book({"date": "2025-07-03"}, {"date": "2025-07-05"}, {"date": "2025-07-07"}, {"date": "2025-08-01"})
    path = tmp_path / "treasury.csv"
    path.write_text("Date,1 Yr,10 Yr,30 Yr\n07/14/2025,4.2,4.5,5\n07/07/2025,4.1,4.4,4.9\n07/03/2025,4.0,4.3,4.8\n")
    curves = {day: an.read_curve(path, day) for day in ("2025-07-03", "2025-07-07")}
    for rate in (path, curves):
        valued = an.value_frame(frame, rate=rate, errors="column")
        assert valued["curve_date"][:3].tolist() == ["2025-07-03", "2025-07-03", "2025-07-07"]
        assert valued["moneys_worth"][:3].tolist() == [quoted(curves[day]) for day in valued["curve_date"][:3]]
        assert "no rates then or in the week before" in valued["error"][3]
    assert worth(frame[:1], rate=pd.Series([0.04], pd.to_datetime(["2025-07-01"]))) == [quoted(0.04)]
    assert worth(frame[:1], rate=lambda date: date.day / 100) == [quoted(0.03)]


def test_ways_to_give_tables():
    textbook, period = an.tables.standard_ultimate(), an.tables.ssa_period("male", 2017)
    on_textbook, on_period = quoted(lives=an.Life(textbook, 65)), quoted(lives=an.Life(period, 65))
    assert worth(book().drop(columns=["sex", "year"]), table=textbook) == [on_textbook]
    assert worth(book({"table": "Smoker"}, {}), table={"smoker": textbook, "male": period}) == [on_textbook, on_period]
    assert worth(book(), table=lambda sex, born: an.tables.ssa_period(sex, born + 57)) == [on_period]


def test_welfare_is_at_the_quote_or_else_the_loaded_fair_price():
    frame = book({"risk_aversion": 3}, {"payout": None, "load": 0.1, "pre_annuitized": 0.5}, {"share": 0.25})
    valued = an.value_frame(frame, real_rate=0.02, inflation=0.03, welfare=True)
    economy, usual = an.Economy(0.02, 0.03), an.Preferences()
    cases = [
        (an.Preferences(3), {"payout": 651}),
        (usual, {"load": 0.1, "pre_annuitized": 0.5}),
        (usual, {"payout": 651, "share": 0.25}),
    ]
    for measure in (an.annuity_equivalent_wealth, an.wealth_equivalent):
        expected = [measure(an.Annuity(), MAN, economy, tastes, **terms) for tastes, terms in cases]
        assert valued[measure.__name__].tolist() == pytest.approx(expected, rel=1e-9)


def test_given_three_rates_welfare_follows_the_one_that_prices_the_row():
    frame = book({"payout": None}, {"payout": None, "indexation": "real"})
    valued = an.value_frame(frame, rate=0.05, real_rate=0.01, inflation=0.1, measures="annuity_equivalent_wealth")
    cases = [("nominal", an.Economy(1.05 / 1.1 - 1, 0.1)), ("real", an.Economy(0.01))]
    expected = [
        an.annuity_equivalent_wealth(an.Annuity(indexation=kind), MAN, e, an.Preferences()) for kind, e in cases
    ]
    assert valued["annuity_equivalent_wealth"].tolist() == pytest.approx(expected, rel=1e-9)


def test_welfare_of_a_couple_in_a_risky_economy():
    frame = book({"spouse_age": 62, "spouse_sex": "f", "survivor": 0.5, "frequency": 1, "payout": 7000})
    economy, tastes = an.Economy(inflation=an.Markov([0.01, 0.05], [0.5, 0.5])), an.Preferences(jointness=0.2)
    valued = an.value_frame(frame, rate=0.05, measures="annuity_equivalent_wealth", economy=economy, preferences=tastes)
    couple = an.Couple(MAN, an.Life(an.tables.ssa_cohort("female", 1963), 62))
    expected = an.annuity_equivalent_wealth(an.Annuity(1, survivor=0.5), couple, economy, tastes, payout=7000)
    assert valued["annuity_equivalent_wealth"].tolist() == pytest.approx([expected], rel=1e-9)


def test_welfare_names_the_rows_that_it_cannot_solve():
    frame = book({"indexation": "real"}, {}, {"indexation": "real", "pre_annuitized": 1})
    valued = an.value_frame(frame, rate=None, real_rate=0.02, welfare=True, errors="column")
    assert valued["wealth_equivalent"].notna().tolist() == [True, False, False]
    assert "rate is missing" in valued["error"][1]
    assert "some wealth must be left" in valued["error"][2]


def test_a_short_table_warns_once():
    short = an.LifeTable(MAN.table.q[:90])
    with pytest.warns(an.TableEndWarning) as caught:
        worth(book({}, {"frequency": 1}, {"refund": "cash"}), table=short, premium=100_000)
    assert len(caught) == 1


def test_assumptions_and_likely_slips_are_announced():
    with pytest.warns(UserWarning, match=f"as of {dt.date.today().year}"):
        worth(book().drop(columns="year"))
    with pytest.warns(UserWarning, match="'deferal' is not read"):
        worth(book({"deferal": 5}))
    assert worth(book({"deferal": 5}), columns={"deferral": "deferal"}) == [quoted(deferral=5)]
    assert worth(book({"deferal": 5, "term": "autumn"}), columns={"deferral": None, "term": None}) == [quoted()]


BAD_ROWS = [
    ({"age": "sixty"}, "age", "age is 'sixty', but must be a number"),
    ({"age": None}, "age", "age is missing"),
    ({"age": 122}, "age", "age is 122, but must be at least 0 and below 120"),
    ({"age": True}, "age", "age is True, but must be a number"),
    ({"age": [65]}, "age", "must be a number"),
    ({"sex": "x"}, "sex", "must be one of 'male', 'female'"),
    ({"sex": None}, "sex", "sex is missing"),
    ({"born": 1950}, "age", "more than a year from"),
    ({"year": 1950}, "", "SSA tables cover"),
    ({"year": None}, "born", "year of birth is unknown"),
    ({"spouse_sex": "f"}, "spouse_age", "spouse_age is missing"),
    ({"escalation": 3}, "escalation", "not percent"),
    ({"frequency": 2.5}, "frequency", "whole number"),
    ({"payout": math.inf}, "payout", "number"),
    ({"certain": "#N/A"}, "certain", "must be a number"),
    ({"certain": 10, "refund": "cash"}, "certain", "alternative guarantees"),
    ({"certain": 10, "term": 5}, "certain", "longer than term"),
    ({"indexation": "real"}, "real_rate", "real_rate is missing"),
    ({"date": "01/02/2025"}, "date", "day or month"),
    ({"payout": "1,250"}, "payout", "decimal mark"),
    ({"refund": "instalment", "payout": 6}, "", "past the limit of 200 years"),
    ({"timing": "advance", "payout": 200_000}, "", "no internal rate of return"),
]


@pytest.mark.parametrize(("change", "column", "words"), BAD_ROWS)
def test_a_bad_row_is_named_and_its_neighbours_are_valued(change, column, words):
    frame = book({}, change, {}).set_axis(["a", "b", "c"])
    with pytest.raises(an.BookError, match="row b") as caught:
        worth(frame)
    ((row, label, problem),) = pickle.loads(pickle.dumps(caught.value)).problems.to_numpy()
    assert (row, label) == ("b", column)
    assert words in problem
    valued = an.value_frame(frame, rate=0.05, errors="column")
    assert valued["error"].fillna("").tolist() == ["", problem, ""]
    assert valued.loc["b", MEASURES[:4]].isna().all()
    assert valued.loc[["a", "c"], "moneys_worth"].tolist() == [quoted()] * 2


def test_all_bad_cells_are_listed_under_the_users_headers():
    frame = mixed_book(300).rename(columns={"age": "Alter"})
    frame.loc[::3, "Alter"] *= -1
    frame.loc[::5, "sex"] = "?"
    with pytest.raises(an.BookError, match="and 140 more") as caught:
        worth(frame, year=2025, columns={"age": "alter"})
    rows = caught.value.problems.groupby("column")["row"].agg(list)
    assert rows.to_dict() == {"Alter": list(range(0, 300, 3)), "sex": list(range(0, 300, 5))}


def test_a_blank_among_premiums_is_not_taken_as_the_default():
    with pytest.raises(an.BookError, match="row 1, column 'premium'"):
        worth(book({"premium": 50_000}, {}))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (book().to_dict(), {}, "must be a DataFrame"),
        (book(), {"rate": None}, "gives no rate"),
        (book(), {"rate": 5}, "not percent"),
        (book(), {"rate": [0.04]}, "one value for the whole book"),
        (book(), {"rate": pd.Series([0.04])}, "indexed by date"),
        (book(), {"rate": {"2025-01-01": 0.04}}, "gives no date"),
        (book(), {"defferal": 5}, "did you mean 'deferral'"),
        (book(), {"columns": {"age": "Alter"}}, "has only 'age'"),
        (book(), {"measures": ["price"]}, "one of 'annuity_factor'"),
        (book(), {"errors": "ignore"}, "one of 'raise', 'column'"),
        (book(), {"welfare": True}, "^welfare needs two of"),
        (book(), {"table": {"female": MAN.table}}, "no table for 'male', only for 'female'"),
        (book({"indexation": "variable"}), {"welfare": True, "inflation": 0.02}, "needs equity="),
        (book({"inflation": 0.02}), {"welfare": True, "inflation": an.presets.BMP_INFLATION}, "a chain and a column"),
        (book(), {"table": "male"}, "table must be"),
        (book({"Gender": "f"}), {}, "'sex' and 'Gender' both give sex"),
        (book({"table": "smoker"}), {}, "must map its names"),
        (book().drop(columns="age"), {}, "gives no age"),
        (book().drop(columns="payout"), {"measures": "irr"}, "needs a quote"),
    ],
)
def test_what_is_wrong_with_the_whole_book_is_said_once(frame, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        worth(frame, **options)


def test_a_whole_book_equals_the_sum_of_its_rows():
    frame = varied_book(60).assign(indexation=["nominal", "real", "nominal"] * 20, inflation=[0.02, 0.03] * 30)
    frame["deferral"] = frame["deferral"] + np.resize([0, 0, 0, 2.3], 60)
    whole = pickle.loads(pickle.dumps(an.PolicyBook(frame.assign(rate=0.5, irr="taken"), year=2025)))

    def total(rate):
        return an.value_frame(frame, rate=rate, year=2025, measures="present_value")["present_value"].sum()

    values = whole.scenario_values(pd.Series({"flat": 0.03, "sloped": CURVE}))
    assert values.to_dict() == pytest.approx({"flat": total(0.03), "sloped": total(CURVE)}, rel=1e-10)
    assert whole.cashflows().sum() == pytest.approx(total(0), rel=1e-10)
    slope = (total(0.04 - 1e-5) - total(0.04 + 1e-5)) / 2e-5
    assert whole.key_rate_durations(0.04).sum() == pytest.approx(slope / total(0.04), rel=1e-6)


def test_a_whole_book_lists_the_rows_without_expected_payments():
    with pytest.raises(an.BookError, match="leave them out") as raised:
        an.PolicyBook(book({}, {"payout": None}, {"indexation": "real"}, {"indexation": "variable"}, {"age": "x"}))
    assert raised.value.problems["column"].tolist() == ["payout", "inflation", "indexation", "age"]
    with pytest.raises(TypeError, match="rates go to scenario_values"):
        an.PolicyBook(book(), rate=0.03)
    assert an.PolicyBook(book()[:0]).scenario_values([0.03]).tolist() == [0]


def test_dates_that_a_spreadsheet_has_half_converted_get_a_warning():
    dates = [*(dt.datetime(2025, month, 6) for month in (10, 11, 12)), "06/13/2025"]
    with pytest.warns(UserWarning, match="'date' may be wrong.*swapped"):
        an.value_frame(book(*({"date": date} for date in dates)), rate=0.05)
