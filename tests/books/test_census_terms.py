"""Forms of payment, commencement and tables by the row, against the functions for one policy."""

import io

import numpy as np
import pandas as pd
import pytest

import annuities as an

RATE = 0.05
HIM, HER = an.Life(an.tables.ssa_cohort("male", 1955), 70), an.Life(an.tables.ssa_cohort("female", 1958), 67)
COUPLE = {"age": 70, "sex": "m", "spouse_age": 67, "spouse_sex": "f"}
#: Made-up books in the layouts of real ones, with their factors from an independent implementation.
SAMPLES = {
    "Member,Status,Age,Gender,Form of Payment,Spouse Age,Spouse Gender,Continuation %,COLA Rate,Retirement Age,"
    "Certain Months Remaining,Monthly Benefit\n1,Retired,71,M,SLA,69,F,,0.02,,0,1500\n"
    "2,Retired,68,F,J&S 50,70,M,50,0.02,,0,1200\n3,Terminated Vested,54,M,SLA,,,,0,65,0,800\n"
    "4,Retired,67,F,10 C&L,,,,0,,84,950\n": [11.2766, 14.9023, 6.2501, 12.2466],
    "policy,age,sex,joint_age,joint_sex,cola_rate,payout\n1,65,M,62,F,0.03,450\n": [20.7618],
}


def valued(*rows, **keywords):
    """Each row alone, which takes a route of its own, must agree with all together."""
    frame, keywords = pd.DataFrame(rows), {"rate": RATE, "year": 2025, "premium": 1e5, "errors": "column"} | keywords
    together = an.value_frame(pd.concat([frame, frame]), **keywords)[: len(frame)]
    alone = pd.concat([an.value_frame(frame[at : at + 1], **keywords) for at in range(len(frame))])
    pd.testing.assert_frame_equal(alone, together, rtol=1e-12)
    return together


def factors(*rows, **keywords):
    found = valued(*rows, **keywords)
    assert found["error"].dropna().tolist() == []
    return found["annuity_factor"].tolist()


def factor(lives=HIM, **terms):
    return pytest.approx(an.annuity_factor(an.Annuity(**terms), lives, RATE), rel=1e-11)


def man(age, born):
    return an.Life(an.tables.ssa_cohort("male", born), age)


@pytest.mark.parametrize("text", SAMPLES, ids=["forms", "joint age"])
def test_sample_censuses(text):
    found = an.value_frame(pd.read_csv(io.StringIO(text)), rate=RATE, year=2025, measures=["annuity_factor"])
    assert found["annuity_factor"].tolist() == pytest.approx(SAMPLES[text], abs=5e-5)


FORMS = {
    "SLA|sla|LA|Life Only|Single Life Annuity|Straight-Life": {},
    "J&S50|J&S 50%|JS50|50JS|J50|CA50|QJSA 50|Joint and 50% Survivor|50% Contingent Annuity|J&S ½": {"survivor": 0.5},
    "J&S66|J&S 67|J&S 66 2/3%|66.67% J&S": {"survivor": 2 / 3},
    "J&S100|100% Joint & Survivor Annuity": {"survivor": 1},
    "J&LS75|J&LS 3/4|Joint and Last Survivor (75%)": {"survivor": 0.75, "contingent": False},
    "C&L10|10 C&L|10CC|CL120|10-Year Certain and Life|Life with 120 months certain|Life w/ 10 gtd": {"certain": 10},
    "J&S50 C10|50% J&S with 10 years certain": {"survivor": 0.5, "certain": 10},
    "15 Year Certain Only": {"certain": 15, "term": 15},
    "Cash Refund|Life with cash refund": {"refund": "cash"},
    "Installment Refund": {"refund": "instalment"},
}  # fmt: skip


@pytest.mark.parametrize("codes", FORMS)
def test_usual_codes(codes):
    terms = {"contingent": "survivor" in FORMS[codes]} | FORMS[codes]
    frame = pd.DataFrame({"form": codes.split("|")} | COUPLE)
    found = an.value_frame(frame, rate=RATE, year=2025, premium=1e5)["annuity_factor"].tolist()
    assert found == [factor(an.Couple(HIM, HER) if "survivor" in terms else HIM, **terms)] * len(frame)


def test_an_unknown_code_is_an_error_for_its_row_alone():
    codes = [
        "XYZ",
        "J&S50 pop-up",
        "10 years certain",
        "C&L50",
        "J&S 5",
        "J&S150%",
        "SLA 10",
        "J&S 50/75",
        3,
        "#N/A",
    ]
    found = an.value_frame(pd.DataFrame({"form": [*codes, "SLA"]} | COUPLE), rate=RATE, year=2025, errors="column")
    assert found["error"][:-1].str.contains("no code such as SLA.*forms=").all()
    assert found["annuity_factor"].iloc[-1] == factor()


def test_the_users_codes_come_first():
    forms = {
        "SLA": "C&L5",
        1: {"survivor": "60%", "escalation": 0.01},
        "pop": {"shares": (0.9, 1, 0.45)},
        "t": {"term": 5},
    }
    both = an.Couple(HIM, HER)
    assert factors(*({"form": code} | COUPLE for code in ("sla", 1.0, "POP", "T", "J&S50")), forms=forms) == [
        factor(certain=5),
        factor(both, survivor=0.6, escalation=0.01, contingent=True),
        factor(both, shares=(0.9, 1, 0.45)),
        factor(term=5),
        factor(both, survivor=0.5, contingent=True),
    ]


@pytest.mark.parametrize(
    ("forms", "message"),
    [
        ({"A": "nonsense"}, "must be a code"),
        ({"A": {"age": 65}}, "a term of forms"),
        ({"A": {"survivor": 50}}, r"in forms\['A'\], survivor is 50"),
        ({"A": an.Annuity()}, "must be a code"),
        ({"A": "SLA", "a": "LA"}, "two codes"),
    ],
)
def test_a_bad_map_of_codes_is_refused(forms, message):
    with pytest.raises((ValueError, TypeError), match=message):
        factors({"form": "A"} | COUPLE, forms=forms)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"form": "J&S50", "spouse_age": None, "spouse_sex": None}, "has no spouse"),
        ({"form": "J&S50", "survivor": 0.75}, "differs from the share"),
        ({"form": "SLA", "survivor": 0.5}, "form is for one life"),
        ({"form": "C&L5", "certain": 6}, "longer than the period"),
        ({"form": "J&S"}, "survivor is blank"),
        ({"Continuation %": None}, "survivor is blank"),
        ({"form": "5 certain only", "retirement_age": 60}, "has run out"),
        ({"form": None}, "survivor is blank"),
        ({"form": "C&L"}, "neither it nor the row's certain"),
        ({"birth_date": "3/14/25", "age": None, "date": "2025-06-30"}, "either century"),
        ({"commencement_date": "1900-01-01", "date": "2025-06-30"}, "before the birth"),
        ({"COLA": 1}, "units="),
        ({"Guarantee Period": 120}, "units="),
        ({"commencement_date": "2025-09-01"}, "needs it: give the date"),
    ],
)
def test_a_row_that_contradicts_itself_or_lacks_a_term_is_bad(row, reason):
    assert reason in valued(COUPLE | row)["error"][0]


def test_a_continuation_is_contingent_in_either_scale():
    expected = [factor(an.Couple(HIM, HER), survivor=0.75, contingent=True)]
    for row in ({"Continuation": 75}, {"Continuation": 0.75}, {"form": "J&S", "survivor": 0.75}):
        assert factors(COUPLE | row) == expected
    assert factors(COUPLE | {"Continuation": 75}, contingent=False) == [factor(an.Couple(HIM, HER), survivor=0.75)]


def test_a_beneficiary_is_a_second_life_only_beside_a_share():
    row = {"age": 70, "sex": "m", "Beneficiary Age": 67, "Beneficiary Sex": "f"}
    assert factors(row | {"form": "J&S100"}) == [factor(an.Couple(HIM, HER))]
    with pytest.warns(an.BookWarning, match="'Beneficiary (Age|Sex)' is not read"):
        assert factors(row) == [factor()]


def test_a_benefit_for_a_period_is_spread_over_the_payments():
    for label, amount in {
        "Annual Pension": 6_000,
        "monthly_benefit": 500,
        "Pension (p.a.)": 6_000,
        "TotalQuarterlyBenefit": 1_500,
    }.items():
        rows = [{"age": 70, "sex": "m", label: amount, "frequency": each} for each in (12, 4, "continuous")]
        values = valued(*rows, measures=["present_value"])["present_value"] / 6_000
        assert values.tolist() == [factor(frequency=row["frequency"]) for row in rows]


@pytest.mark.parametrize(("label", "units"), [("Annualized Amt", {}), ("Amt", {"payout": "year"})])
def test_a_named_column_of_yearly_amounts(label, units):
    row = {"age": 70, "sex": "m", label: 6_000}
    found = valued(row, measures=["present_value"], columns={"payout": label}, units=units)
    assert found["present_value"][0] / 6_000 == factor()


def test_a_form_for_one_life_has_no_use_for_the_spouses_cells():
    row = COUPLE | {"spouse_age": "00", "spouse_sex": "U", "Certain Months Remaining": 24}
    assert factors(row | {"form": "C&L"}) == [factor(certain=2)]
    assert "spouse_sex is 'U'" in valued(row | {"form": "J&S50"})["error"][0]


@pytest.mark.parametrize("start", [{"NRA": 65}, {"Normal Retirement Date": "2035-06-30"}])
def test_an_early_retiree_is_in_pay(start):
    retired = ["Retired Employee", "Inactive - Retired", "Vested Retiree", "R", "Beneficiary of deceased member"]
    waiting = ["Not in pay", "Not yet retired", "Retirement Eligible", "Deferred beneficiary", "Active"]
    frame = pd.DataFrame({"age": 55, "sex": "m", "PlanStatus": retired + waiting, "Marital Status": "M"} | start)
    found = an.value_frame(frame, rate=RATE, date="2025-06-30")["annuity_factor"].tolist()
    assert found == [factor(man(55, 1970))] * 5 + [factor(man(55, 1970), deferral=10)] * 5


def test_commencement_by_date_age_and_keyword():
    rows = [
        {"commencement_date": "2035-07-02"},  # 183 of the 365 days of its last year
        {"commencement_date": "7/2/35", "retirement_age": 55},
        {"retirement_age": 62},
        {},
        {"deferral": 3},
        {"commencement_date": "2020-01-01"},
        {"status": "Disabled Retiree"},
        {"status": "Deferred pensioner"},
    ]
    rows = [{"birth_date": "1970-12-31", "sex": "m"} | row for row in rows]
    waits = [9 + 183 / 365] * 2 + [7, 10, 3, 0, 0, 10]
    found = factors(*rows, date="2025-12-31", retirement_age=65, dayfirst=False)
    assert found == [factor(man(55, 1970), deferral=wait) for wait in waits]


@pytest.mark.parametrize(
    ("basis", "ages"), [("exact", (55 + 184 / 365, 55 + 181 / 365)), ("last", (55, 55)), ("nearest", (56, 55))]
)
def test_age_bases(basis, ages):
    rows = [{"birth_date": born, "sex": "m"} for born in ("1970-06-30", "1970-07-03")]
    found = factors(*rows, date="2025-12-31", age_basis=basis, retirement_age=65)
    assert found == [factor(man(age, 1970), deferral=65 - age) for age in ages]


def test_what_is_left_of_a_certain_period():
    rows = [
        {"form": "C&L10", "retirement_age": 66},
        {"form": "C&L10", "commencement_date": "2010-06-30"},
        {"form": "C&L10", "retirement_age": 66, "Certain Years Remaining": 2},
        {"form": "C&L10", "retirement_age": 72, "Certain Years Remaining": 0},
        {"form": "10 year certain only", "retirement_age": 66},
    ]
    assert factors(*({"age": 70, "sex": "m"} | row for row in rows), date="2025-06-30") == [
        factor(certain=6),
        factor(),
        factor(certain=2),
        factor(certain=10, deferral=2),
        factor(certain=6, term=6),
    ]
    row = {"age": 70, "sex": "m", "retirement_age": 66, "certain": 10}
    assert factors(row, periods_from="commencement") == [factor(certain=6)]
    assert factors(row, periods_from="valuation") == [factor(certain=10)]


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ({"retirement_age": 66, "certain": 10}, "periods_from="),
        ({"retirement_age": 75, "deferral": 0}, "over a year from"),
        ({"retirement_age": 75, "status": "Q"}, "neither retired nor deferred"),
        ({"status": "Terminated Vested"}, "nothing says when they commence"),
        ({"status": "TV", "retirement_age": None}, "nothing says when they commence"),
        ({"status": "Deceased"}, "deceased or lapsed"),
        ({"form": "C&L10"}, "how much of it has run"),
        ({"status": "Retired - Deceased"}, "deceased or lapsed"),
        ({"status": "Active", "age": 40}, "nothing says when they commence"),
        ({"status": "Retired", "commencement_date": "2030-01-01", "date": "2025-06-30"}, "over a year from now"),
        ({"refund": "cash", "retirement_age": 66, "premium": 1e5}, "still unreturned"),
        ({"form": "C&L10", "premium": 1e5, "Issue Date": "2010-06-30"}, "'Issue Date' is not read"),
        ({"Continuation %": 50}, "no column is read as a spouse's"),
        ({"Form": "ICC12-SPIA"}, "'Form' is not read, as it holds no code"),
        ({"certain": 120}, "'months'"),
    ],
)
def test_a_doubtful_row_is_warned_of(row, warning):
    with pytest.warns(an.BookWarning, match=warning):
        factors({"age": 70, "sex": "m"} | row, premium=None)


def law(level, first, last):
    return an.LifeTable([min(level * 1.1 ** (age - 50), 1) for age in range(first, last + 1)], first)


EMPLOYEES, RETIREES = law(0.001, 18, 80), law(0.004, 50, 120)
SELECT = an.SelectTable(np.outer(RETIREES.q[:31], [0.3, 0.5, 0.8]), RETIREES, 50)


def spliced(at):
    return an.LifeTable(np.r_[EMPLOYEES.q[: at - 18], RETIREES.q[at - 50 :]], 18)


def test_each_person_changes_table_at_commencement():
    rows = [{"age": 40.3}, {"age": 70}, {"age": 45, "status": "disabled"}, {"age": 60, "spouse_age": 57.6}]
    assert factors(*rows, table=EMPLOYEES, retiree_table=RETIREES, retirement_age=65) == [
        factor(an.Life(spliced(65), 40.3), deferral=24.7),
        factor(an.Life(RETIREES, 70)),
        factor(an.Life(spliced(50), 45)),
        factor(an.Couple(an.Life(spliced(65), 60), an.Life(spliced(63), 57.6)), deferral=5),
    ]


def test_a_column_chooses_among_tables_of_any_kind():
    improving = an.GenerationalTable(RETIREES, an.ImprovementScale([0.01]), 2012)
    tables = {"blue": {"male": RETIREES, "female": improving}, "white": an.tables.ssa_cohort, "new": SELECT}
    rows = [("Blue", "m"), ("blue", "f"), ("white", "m"), ("new", "f")]
    rows = [{"Collar": name, "sex": sex, "age": 70} for name, sex in rows]
    assert factors(*rows, table=tables, columns={"table": "Collar"}, selected_at=69) == [
        factor(an.Life(table, 70)) for table in (RETIREES, improving.cohort(1955), HIM.table, SELECT.selected_at(69))
    ]
    couple = {"table": "blue"} | COUPLE
    assert "spouse_table is missing, but must name one of" in valued(couple, table=tables, selected_at=69)["error"][0]
    assert factors(
        couple, {"table": "blue", "age": 70, "sex": "m"}, table=tables, selected_at=69, spouse_table="white"
    ) == [
        factor(an.Couple(an.Life(RETIREES, 70), HER)),
        factor(an.Life(RETIREES, 70)),
    ]


def test_ages_at_selection():
    rows = [{"Issue Age": 69}, {"issue_date": "2023-12-31"}, {}, {"Issue Age": 69, "spouse_age": 66.5}]
    found = factors(*({"age": 70.25} | row for row in rows), table=SELECT, date="2025-12-31")
    lives = [an.Life(SELECT.selected_at(age), 70.25) for age in (69, 68, 70)]
    assert found == [*map(factor, lives), factor(an.Couple(lives[0], an.Life(SELECT.selected_at(65), 66.5)))]
    assert "selected_at is 90" in valued({"age": 91, "selected_at": 90}, table=SELECT)["error"][0]
    with pytest.warns(an.BookWarning, match="selected today"):
        assert factors({"age": 70.25}, table=SELECT) == [factor(lives[2])]


@pytest.mark.parametrize(
    "keywords",
    [{"selected_at": 60}, {"periods_from": "valuation"}, {"forms": {"A": "SLA"}}, {"retiree_table": RETIREES}],
    ids=lambda keywords: next(iter(keywords)),
)
def test_a_keyword_that_could_do_nothing_is_refused(keywords):
    with pytest.raises(ValueError, match=f"{next(iter(keywords))} is given, but"):
        factors({"age": 70, "sex": "m"}, **keywords)
