"""Pension tables, printed tables, plain select tables, and the arguments that point to a table."""

import io
from itertools import zip_longest

import pytest

import annuities as an
from reader_files import column, pension_sheet, q, saved, scale_workbook, spaced, survivors, xlsx, xtbml

AGES = range(100)
KINDS = {
    "Employee": (range(18, 81), 0.5),
    "Retiree": (range(50, 101), 1),
    "Disabled Retiree": (range(18, 101), 2),
    "Contingent Survivor": (range(45, 101), 1.25),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_person_in_a_pension_table(kind):
    ages, times = KINDS[kind]
    table = an.read_life_table(saved(pension_sheet("Total Dataset", KINDS)), "male", column=kind)
    assert table.start_age == ages[0]
    assert table.q == pytest.approx([times * rate for rate in column(ages)])


def test_a_pension_workbook_asks_by_sheet_and_kind_and_has_juveniles():
    children = [0.0003, 0.0002, *[0.0001] * 13, 0.00015, 0.0002, 0.0003]
    juvenile = [["", "Juvenile Rates"], ["Age", "Females", "Males"], *([x, r, 2 * r] for x, r in enumerate(children))]
    sheets = {name: pension_sheet(name, KINDS) for name in ("PubG-2010", "PubG-2010(A)")}
    data = xlsx(sheets | {"Juvenile": juvenile}).read()
    with pytest.raises(an.ReadError, match=r"sheet= with one of 'PubG-2010', .* column= with one of 'Employee', 'Ret"):
        an.read_life_table(io.BytesIO(data), "female")
    assert an.read_life_table(io.BytesIO(data), "female", sheet="Juvenile").q.tolist() == children


def test_survivors_whose_rates_rise_are_people():
    rows = [["age", "Retirees", "Survivors"], *([x, 2 * q(x), q(x)] for x in AGES)]
    assert an.read_life_table(saved(rows), column="Survivors").q.tolist() == column(AGES)


def test_a_scale_among_its_workings():
    scale = an.read_improvement_scale(scale_workbook(), "female")
    assert (scale.start_age, scale.start_year, scale.rates.tolist()) == (20, 2010, [[0.03, 0.02, 0.02]] * 6)
    assert scale.source == an.io.Source("the file", "Females", "2010 to 2012", "decimal")


def halves(*headers, rates=lambda x: [q(x, "female")]):
    return [*headers, *([x, *rates(x), x + 50, *rates(x + 50)] for x in range(50))]


@pytest.mark.parametrize(
    "rows",
    [
        halves(),
        halves(["Age", "qx"] * 2),
        [row[::-1] for row in halves(["Age", "qx"] * 2)],
        halves(["Edad", "qx", "Edad.1", "qx.1"]),
        halves(["", "Females, per 1,000"], ["x", "qx"] * 2, rates=lambda x: [1000 * q(x, "female")]),
        halves(["Age", "Men", "Women", ""] * 2, rates=lambda x: [q(x), q(x, "female"), ""]),
        [["", "Males", "", "", "", "Females"], ["Age", "qx"] * 4]
        + [[*men, *women] for men, women in zip(halves(rates=lambda x: [q(x)]), halves(), strict=True)],
        [["Age", "qx"] * 3]
        + [[cell for x in range(first, 100, 34) for cell in (x, q(x, "female"))] for first in range(34)],
    ],
)
def test_a_table_printed_in_parts_side_by_side(rows):
    table = an.read_life_table(saved(rows), "female")
    assert (table.start_age, table.q.tolist()) == (0, column(AGES, "female"))
    assert "parts printed side by side joined" in table.source.conversions


@pytest.mark.parametrize("half", [50, 51])
def test_halves_set_apart_by_blanks_may_end_in_a_short_row(half):
    """The one age that has no neighbour is on the right if the second half starts at 50, and otherwise on the left."""
    pairs = [[x, q(x % 100, "female")] for x in range(101)]
    rows = [left + right for left, right in zip_longest(pairs[:half], pairs[half:], fillvalue=["", ""])]
    assert an.read_life_table(spaced([], [["Age", "qx"] * 2, *rows])).q.tolist() == [rate for _, rate in pairs]


def test_a_short_row_that_may_be_of_either_sex_is_refused():
    rows = [[x, q(x), x, q(x, "female")] for x in range(60, 70)]
    with pytest.raises(an.io.ReadError, match="2 cells where others have 4"):
        an.read_life_table(spaced([], [["Age", "qx"] * 2, *rows, [70, q(70, "female")]]), age_column=1)


def test_survivors_run_on_from_one_half_to_the_next():
    table = an.read_life_table(saved(halves(["Age", "lx"] * 2, rates=lambda x: [survivors(x)])))
    assert table.q == pytest.approx(column(range(99)), abs=1e-12)


@pytest.mark.parametrize(
    "label",
    [
        *("100 ou mais", "100 y más años", "100 anni e oltre", "100 ans et +", "100 jaar of ouder", "100 år och över"),
        *("100 lat i więcej", "100 Jahre und älter", "ab 100", "100 years of age and over", "Y_GE100", "[100,Inf)"),
        *("100 и старше", "100歳以上", "100세 이상", "100-"),
    ],
)
def test_an_open_age_in_words(label):
    table = an.read_life_table(saved([["age", "lx"], [98, 100], [99, 60], [label, 30]]))
    assert table.q.tolist() == [0.4, 0.5, 1]


@pytest.mark.parametrize(
    ("infancy", "childhood"),
    [("&lt;1 year", "1&ndash;4 years"), ("Menos de 1 año", "De 1 a 4 años"), ("[0,1)", "[1,5)")],
)
def test_age_groups_in_words(infancy, childhood):
    table = an.read_life_table(saved([["age", "nqx"], [infancy, 0.004], [childhood, 0.001], ["5-9", 0.0005]]))
    assert table.survival(0, [1, 5]) == pytest.approx([0.996, 0.996 * 0.999])


def test_exports_with_one_value_a_row_and_columns_of_codes_and_notes():
    rows = [["Sexo", "Edad", "Funciones", "Total", "Decimales", "Nota"]]
    for sex, name in (("male", "Hombres"), ("female", "Mujeres")):
        for x in AGES:
            note = f"Varones: interpolated from age {x // 10}0" + ", and so on" * 10
            rows += [[name, x, "Riesgo de muerte", 1000 * q(x, sex), 5, note], [name, x, "Supervivientes", 9, 0, note]]
    assert an.read_life_table(saved(rows), "female").q.tolist() == column(AGES, "female")


def test_an_upper_header_does_not_span_into_the_next_group():
    rows = [["Age", "Men", "", "Women", ""], ["", "", "per 1,000"], ["", "qx", "dx", "qx", "dx"]]
    rows += [[x, q(x), 5, q(x, "female"), 5] for x in AGES]
    assert an.read_life_table(saved(rows), "female").q.tolist() == column(AGES, "female")


@pytest.mark.parametrize(
    "pointers",
    [{"header_row": 3}, {"age_column": "Jahre"}, {"age_column": 2}, {"header_row": 3, "age_column": "2"}],
)
def test_header_row_and_age_column(pointers):
    rows = [
        ["", "", "Zins", "in %"],
        [],
        ["Tarif", "Jahre", "qx", "improvement"],
        *(["A", x, q(x), 0.01] for x in AGES),
    ]
    rows[0] = rows[0] if "header_row" in pointers else ["Tarif A"]
    with pytest.raises(an.ReadError, match=r"no table by age.*age_column=.*header_row="):
        an.read_life_table(saved(rows))
    assert an.read_life_table(saved(rows), **pointers).q.tolist() == column(AGES)
    assert an.read_improvement_scale(saved(rows), **pointers).rates.tolist() == [0.01] * 100


def test_pointers_choose_among_tables_above_and_beside_each_other():
    stacked = [row for sex in ("male", "female") for row in [["age", "qx"], *([x, q(x, sex)] for x in AGES)]]
    beside = [["age", "qx", "ANB", "qx"], *([x, q(x), x, q(x, "female")] for x in AGES)]
    assert an.read_life_table(saved(stacked), header_row=1).q.tolist() == column(AGES)
    assert an.read_life_table(saved(stacked), header_row=102).q.tolist() == column(AGES, "female")
    assert an.read_life_table(saved(beside), age_column="anb").q.tolist() == column(AGES, "female")
    assert an.read_life_table(saved(halves(["Jahre", "qx"] * 2)), age_column=1).q.size == 100


@pytest.mark.parametrize(
    ("pointers", "message"),
    [
        ({"header_row": 0}, "header_row is 0"),
        ({"header_row": 500}, "nothing after line 101"),
        ({"age_column": 0}, "age_column is 0"),
        ({"age_column": 9}, "age_column is 9, but the file has no such column"),
        ({"age_column": "qx"}, "no such column of ages"),
    ],
)
def test_pointers_that_miss(pointers, message):
    with pytest.raises(ValueError, match=message):
        an.read_life_table(saved([["age", "qx"], *([x, q(x)] for x in AGES)]), **pointers)


def test_pointers_are_not_ignored_in_xtbml():
    with pytest.raises(an.ReadError, match="leave header_row= and age_column= out"):
        an.read_life_table(xtbml(("", ["Age"], {60: 0.01})), header_row=2)


def test_a_plain_select_table_by_issue_age():
    rows = [["Per 1,000"], ["Iss. Age", 1, 2, "Ult.", "Att. Age"]]
    rows += [[x, 500 * q(x), 800 * q(x + 1), 1000 * q(x + 2), x + 2] for x in range(60, 90)]
    table = an.read_select_table(saved(rows), header_row=2, age_column=1)
    assert table.selected_at(65).q[:3] == pytest.approx([0.5 * q(65), 0.8 * q(66), q(67)])
    assert table.source.unit == "per_mille"
    assert an.read_life_table(saved(rows), selected_at=65) == table.selected_at(65)
    for label in ("ultimate", "Ult."):
        ultimate = an.read_life_table(saved(rows), column=label)
        assert (ultimate.start_age, ultimate.q.tolist()) == (62, column(range(62, 92)))
    with pytest.raises(an.ReadError, match="pass selected_at="):
        an.read_life_table(saved(rows))


def test_a_plain_select_table_by_attained_age_must_show_it():
    rows = [["Age x", "Duration 0", "Duration 1", "Durations 2+"]]
    rows += [[x, 0.5 * q(x), 0.8 * q(x), q(x)] for x in range(60, 90)]
    with pytest.raises(an.ReadError, match="head the ages 'issue age' or 'attained age'"):
        an.read_select_table(saved(rows))
    assert an.read_life_table(saved(rows), column="Durations 2+").start_age == 60
    rows[1][2] = ""
    assert an.read_select_table(saved(rows)).selected_at(65).q[:3] == pytest.approx([0.5 * q(65), 0.8 * q(66), q(67)])
