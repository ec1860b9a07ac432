"""Files that could be taken for something else: each is read rightly, or refused with its true cause."""

import io
import math
import re

import numpy as np
import pytest
from scipy.integrate import quad

import annuities as an
from reader_files import column, q, saved, survivors, xlsx

AGES = range(101)


def table(header, values, ages=AGES, title=()):
    return saved([*title, header, *([age, *values(age)] for age in ages)])


def annuity_tables():
    title = [["", "Basic", "", "Loaded", "", "Projection Scale", "", "YOB:", 2025]]
    header = ["ANB", *["qx(2012)", "qy(2012)"] * 2, "G2x", "G2y", "Age", "qx", "qy"]

    def values(x):
        men, women = q(x), q(x, "female")
        return [1.1 * men, 1.1 * women, men, women, 0.015, 0.013, x, men / 3, women / 3]

    return table(header, values, title=title)


def test_tables_a_scale_and_a_side_calculation():
    with pytest.raises(an.ReadError, match=r"pass column= with one of 'Basic qx\(2012\)', 'Loaded qx\(2012\)', 'qx'$"):
        an.read_life_table(annuity_tables(), "male")
    assert an.read_life_table(annuity_tables(), "female", column="Loaded").q.tolist() == column(AGES, "female")
    assert an.read_improvement_scale(annuity_tables(), "female").rates.tolist() == [0.013] * 101


@pytest.mark.parametrize(
    ("header", "values"),
    [
        (["age", "Male", "male qx projected"], lambda x: [q(x), q(x) / 2]),
        (["age", "lx", "age", "qx"], lambda x: [survivors(x), x, q(x) / 2]),
        (["Years", "base", "", "Age", "qx"], lambda x: [q(x), "", *[x + 60, q(x) / 2] * (x < 30)]),
        (["age", "qx A", "qx B", "male qx"], lambda x: [q(x), q(x, "female"), q(x) / 2]),
        (["age", "smoker", "rate"], None),
    ],
)
def test_a_better_label_does_not_hide_another_table(header, values):
    long = [header, *([x, key, times * q(x)] for key, times in (("N", 1), ("S", 2)) for x in AGES)]
    with pytest.raises(an.ReadError, match="several tables: pass column="):
        an.read_life_table(table(header, values) if values else saved(long), "male")


def test_a_sheet_of_calculations_does_not_hide_the_table():
    sheets = {"Table": [["age", "rate"], *([x, q(x)] for x in AGES)], "Calc": [["age", "qx"], [65, 0.01], [66, 0.02]]}
    with pytest.raises(an.ReadError, match="pass sheet="):
        an.read_life_table(xlsx(sheets))


def test_the_same_rates_again_and_notes_at_the_side_raise_no_question():
    again = table(["age", "lx", "kuolemanvaara"], lambda x: [survivors(x), q(x)])
    notes = table(["age", "qx"], lambda x: [q(x), *["", "interest", 0.03] * (x == 1)])
    for file in (again, notes):
        assert an.read_life_table(file).q[:100] == pytest.approx(column(range(100)))


@pytest.mark.parametrize(
    "labels", [("Scale AA", "BB", "H(x)"), ("MP-2019", "MP-2020", "MP-2021"), ("Starttrend", "Ziel", "Trend")]
)
def test_one_of_several_scales_must_be_chosen(labels):
    def read(**arguments):
        return an.read_improvement_scale(table(["age", *labels], lambda _: [0.01, 0.02, 0.03]), **arguments)

    with pytest.raises(an.ReadError, match=re.escape(f"column= with one of {', '.join(map(repr, labels))}")):
        read()
    assert read(column=labels[2], measure="improvement").rates.tolist() == [0.03] * 101


@pytest.mark.parametrize(
    ("label", "rate", "measure", "factor"),
    [
        ("Trend F(x)", 0.03, "log_improvement", math.exp(-0.03)),
        ("slope of log q", -0.03, "log_change", math.exp(-0.03)),
        ("men", -0.03, "log_change", math.exp(-0.03)),
        ("improvement factor", -0.03, "change", 0.97),
        ("improvement factor", 0.97, "factor", 0.97),
    ],
)
def test_other_ways_to_write_a_scale(label, rate, measure, factor):
    with pytest.raises(an.ReadError, match=f"measure=.*'{measure}'"):
        an.read_improvement_scale(table(["age", label], lambda _: [rate]))
    scale = an.read_improvement_scale(table(["age", label], lambda _: [rate]), measure=measure)
    assert an.GenerationalTable(an.LifeTable([0.1]), scale, 2000).period(2010).q == pytest.approx(0.1 * factor**10)
    assert len(scale.source.conversions) == 1


@pytest.mark.parametrize(
    ("last_year", "message"),
    [
        (("0.01-", "0.02-"), "line 2, column 4 is '0.01-'"),
        (("", 0.01), "line 3, column 4 .* other years have 60 to 61"),
    ],
)
def test_a_spoilt_year_of_a_scale_is_not_dropped(last_year, message):
    with pytest.raises(an.ReadError, match=message):
        an.read_improvement_scale(table(["age", 2020, 2021, 2022], lambda x: [0.01, 0.01, last_year[x - 60]], (60, 61)))


def test_the_numbers_tell_a_table_from_a_scale():
    title = [["For use with projection scale G2"]]
    assert an.read_life_table(table(["age", "men"], lambda x: [q(x)], title=title)).q.tolist() == column(AGES)
    with pytest.raises(an.ReadError, match="use read_life_table"):
        an.read_improvement_scale(table(["age", "men"], lambda x: [q(x) / 10], title=title, ages=range(100)))


def deaths(age):
    return round(q(age) * survivors(age) / 5)


@pytest.mark.parametrize(
    ("title", "label", "values", "measure"),
    [
        *(("Ruritania, Deaths (period 1x1)", "Male", deaths, measure) for measure in (None, "q", "m", "l")),
        ("Ruritania, Population size", "Male", lambda x: 54_321 - 500 * x, "l"),
        ("Mortality rates", "Male", deaths, None),
        ("", "Male", deaths, "m"),
        ("", "Dx", deaths, None),
        ("", "Px", survivors, None),
        ("", "population", survivors, None),
    ],
)
def test_counts_are_no_rates(title, label, values, measure):
    with pytest.raises(an.ReadError, match="holds counts"):
        an.read_life_table(table(["age", label], lambda x: [values(x) * 3], title=[[title]]), measure=measure)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        (["age", "share"], lambda x: [deaths(x) / 20_000]),
        (["age", "deaths", "population", "rate"], lambda x: [deaths(x), survivors(x), q(x)]),
    ],
)
def test_shares_of_deaths_and_crude_rates_are_not_taken_for_q(header, values):
    with pytest.raises(an.ReadError, match="pass measure="):
        an.read_life_table(table(header, values, range(100)))


def five_year_q(group):
    return 1 - survivors(5 * group) / survivors(5 * group - 5)


@pytest.mark.parametrize(
    ("header", "values", "last"),
    [
        (["age", "qx"], five_year_q, 18),
        (["age", "lx"], lambda group: survivors(5 * group - 5), 18),
        (["age", "mx"], lambda group: q(5 * group - 3), 18),
        (["AgeGroup", "qx"], five_year_q, 5),
        (["age", "nqx"], five_year_q, 5),
        (["", "qx"], q, 100),
    ],
)
def test_numbers_of_groups_and_rows_are_no_ages_unless_the_user_says_so(header, values, last):
    with pytest.raises(an.ReadError, match=f"1 to {last} in column 1, which seem to number .* age_column=1"):
        an.read_life_table(table(header, lambda x: [values(x)], range(1, last + 1)))
    assert an.read_life_table(table(header, lambda x: [values(x)], range(1, last + 1)), age_column=1).start_age == 1


@pytest.mark.parametrize("header", [["age_group_id", "age_group_name", "nqx"], ["", "interval", "nqx"]])
def test_the_groups_names_come_before_their_numbers(header):
    file = table(header, lambda n: [f"{5 * n - 5}-{5 * n - 1}", five_year_q(n)], range(1, 19))
    assert an.read_life_table(file).survival(0, 90) == pytest.approx(survivors(90) / 100_000)


@pytest.mark.parametrize(
    ("label", "man", "woman"),
    [
        ("male", 1, 0),
        ("female", "0.0", "1.0"),
        ("is_male", "T", "F"),
        ("sex_Female", "no", "yes"),
        ("Sex (1 = men, 2 = women)", 1, 2),
        ("sex (female=1)", 0, 1),
    ],
)
def test_a_sex_in_code(label, man, woman):
    codes = {"male": man, "female": woman}
    rows = [["age", "qx", label], *([x, q(x, sex), code] for sex, code in codes.items() for x in (65, 66))]
    for sex in codes:
        assert an.read_life_table(saved(rows), sex).q.tolist() == column((65, 66), sex)
    with pytest.raises(an.ReadError, match="has only 'male'"):
        an.read_life_table(saved(rows[:3]), "female")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,age,pension\n1,67,900\n2,81,700\n3,59,650\n4,73,800", "in no order, as in a list of people"),
        ("age,qx\n0.5,0.004\n1.5,0.001\n2.5,0.001", "line 2, column 1 is '0.5', but must be a whole age"),
        ("year,age,deaths\n2020,60,5\n2021,60,6", "holds counts"),
    ],
)
def test_a_refusal_names_the_cause_before_any_choice(content, message):
    with pytest.raises(an.ReadError, match=message):
        an.read_life_table(io.StringIO(content))


def from_central_rates(starts, alive, lived):
    rows = [[f"{x}-{x + 4}", f"{(alive(x) - alive(x + 5)) / lived(x):.15g}"] for x in starts]
    return an.read_life_table(saved([["age", "nmx"], *rows]))


def test_five_year_central_rates_of_a_gompertz_law():
    def alive(age):
        return math.exp(-3e-5 * (1.1**age - 1) / math.log(1.1))

    starts = np.arange(40, 110, 5)
    found = from_central_rates(starts, alive, lambda x: quad(alive, x, x + 5, epsabs=0)[0])
    assert 1 - found.survival(starts, 5) == pytest.approx([1 - alive(x + 5) / alive(x) for x in starts], rel=1e-5)


def test_five_year_central_rates_of_a_real_table():
    """No law holds exactly in SSA's table, but a constant force would be out by 3% at 90."""
    ssa, starts = an.tables.ssa_period("male", 2017), np.arange(50, 105, 5)
    middles = (np.arange(500) + 0.5) / 100
    found = from_central_rates(starts, lambda x: ssa.survival(0, x), lambda x: 5 * ssa.survival(0, x + middles).mean())
    assert 1 - found.survival(starts, 5) == pytest.approx(1 - ssa.survival(starts, 5), rel=0.004)
