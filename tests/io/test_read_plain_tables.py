"""Tables that users make themselves: measures, units, age groups, and what must be refused."""

import io

import numpy as np
import pytest

import annuities as an
from reader_files import column, q, saved, survivors

AGES = range(50, 101)


def read(header, values, ages=AGES, **arguments):
    return an.read_life_table(saved([header, *([age, values(age)] for age in ages)]), **arguments)


@pytest.mark.parametrize(
    ("label", "value"),
    [
        *((label, q) for label in ("q", " QX ", "q_x", "Death probability", "DeathProb", "mortality rate", "male")),
        *((label, lambda age: 1000 * q(age)) for label in ("1000qx", "q per 1,000", "q (‰)", "qx")),
        ("q (%)", lambda age: 100 * q(age)),
        ("q", lambda age: f"{q(age):.4%}"),
        ("deaths per 100,000 (qx)", lambda age: 100_000 * q(age)),
        ("px", lambda age: 1 - q(age)),
        *((label, lambda age: q(age) / (1 - q(age) / 2)) for label in ("mx", "m", "Central death rate")),
        *((label, survivors) for label in ("lx", "l(x)", "Survivors")),
        *((label, lambda age: survivors(age) / survivors(50)) for label in ("survival", "value")),
    ],
)
def test_measures_and_units(label, value):
    table = read(["Age", label], value)
    assert table.start_age == 50
    assert table.q[:50] == pytest.approx(column(range(50, 100)), abs=1e-10)


@pytest.mark.parametrize(
    ("label", "value", "asked", "arguments"),
    [
        ("death rate", q, "pass measure=", {"measure": "q"}),
        ("survival probability", lambda age: 1 - q(age), "pass measure=", {"measure": "p"}),
        ("q", lambda age: 100 * q(age), "pass unit=", {"unit": "percent"}),
        ("q per 1000", q, "pass unit=", {"unit": "decimal"}),
    ],
)
def test_an_ambiguous_column_asks_for_the_argument_that_settles_it(label, value, asked, arguments):
    with pytest.raises(an.ReadError, match=asked):
        read(["age", label], value)
    assert read(["age", label], value, **arguments).q == pytest.approx(column(AGES), abs=1e-12)


@pytest.mark.parametrize(
    "rows",
    [
        [["age", "M", "F"], *([x, q(x), q(x, "female")] for x in AGES)],
        [["age", "qx_f", "qx_m"], *([x, q(x, "female"), q(x)] for x in reversed(AGES))],
        [["", "age", "sex", "q"], *([0, x, sex[0], q(x, sex)] for x in AGES for sex in ("male", "female"))],
        [["qxFemale", "qxMale", "age"], *([q(x, "female"), q(x), x] for x in AGES)],
        [["age from", "age to", "women"], *([x, x + 1, q(x, "female")] for x in AGES)],
        [["sex", *AGES], ["men", *column(AGES)], ["women", *column(AGES, "female")]],
        [[x, q(x, "female")] for x in AGES],
        [["Isle of Man, females\0"], ["race", "age", "q"], *(["All", x, q(x, "female")] for x in AGES)],
        [["race", "sex", "age", "q"], *(["Total", sex, x, q(x, sex)] for sex in ("male", "female") for x in AGES)],
        [row for sex in ("male", "female") for row in [[sex], ["age", "q"], *([x, q(x, sex)] for x in AGES), []]],
        [row for page in (AGES[:20], AGES[20:]) for row in [["age", "q"], *([x, q(x, "female")] for x in page)]],
        [["sex", "age", "q"], *([sex * (x == 50), x, q(x, sex)] for sex in ("male", "female") for x in AGES)],
    ],
)
def test_layouts(rows):
    table = an.read_life_table(saved(rows), "female")
    assert (table.start_age, table.q.tolist()) == (50, column(AGES, "female"))


def test_years_across_and_several_q_columns():
    rows = [["age", 2019, 2020], *([age, q(age, year=2019), q(age)] for age in AGES)]
    assert an.read_life_table(saved(rows), year=2019).q.tolist() == column(AGES, year=2019)
    rows[0] = ["age", "qx smoker", "qx non-smoker"]
    assert an.read_life_table(saved(rows), column="non-smoker").q.tolist() == column(AGES)
    with pytest.raises(an.ReadError, match="column= with one of 'qx smoker', 'qx non-smoker'"):
        an.read_life_table(saved(rows))
    with pytest.raises(an.ReadError, match="pass column="):
        an.read_life_table(saved(rows), column="smoker")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,q\n60,.01\n61,.02\n63,.03\n64,.04", "line 4, column 2 is for age 63, but the age before is 61"),
        ("age,q\n60,.01\n61,.02\n66,.03", "is for age 66, but the age before is 61"),
        ("age,q\n60,.01\n61,\n62,.03", "line 3, column 2 has no value for age 61"),
        ("age,q\n60,.01\n61,.02\n61,.03", "line 4, column 2 is a second, different value for age 61"),
        ("age,q\n60,.01\n61,.02\n62,abc", "line 4, column 2 is 'abc'"),
        ("age,q\n6O,.01\n61,.02\n62,.03", "line 2, column 1 is '6O', but must be a whole age"),
        ("age,q\nsixty,.01\n61,.02\n62,.03", "line 2, column 1 is 'sixty'"),
        ("age,q\n60,.01\n61,.02\n,.03", "line 4, column 1 is ''"),
        ("age,q\n60,.01\n60.5,.02\n61,.03", "must be a whole age"),
        ("age,q\n60,.01\n61,-.02", "line 3, column 2 is -0.02"),
        ("age,q\n60,.01\n61,1.2\n62,.01\n63,.02\n64,.02", "line 3, column 2 is 1.2"),
        ("age,q\n60,.01\n61,1\n62,.03", "q of 1 at age 61"),
        ("age,q\n60,0,01\n61,0,02", "more numbers than the header"),
        ("age,lx\n60,900\n61,950\n62,800", "line 3, column 2 is 950 survivors, after 900"),
        ("age,deaths,population\n60,10,1000\n61,11,900\n62,12,800", "pass"),
        ("age,ex\n60,20\n61,19\n62,18", "does not show that it holds death rates"),
        ("maturity,rate\n1,.01\n2,.02\n3,.04", "no table by age"),
        ("age,lx\nn/a,100000\n1,99000\n2,98000", "line 2, column 1 is 'n/a'"),
        ("Year,?,61,62,63,64,65\n2020,.01,.02,.03,.04,.05,.06", "line 1, column 2 is '.', but must be a whole age"),
        ("age,q\n" + "".join(f"{age},0.{age + 20}\n" for age in range(20, 40)), "pass unit="),
        ("age,q\n", "no table by age"),
        ("<html><body>Access denied</body></html>", "is a web page"),
    ],
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(an.ReadError, match=message):
        an.read_life_table(io.StringIO(content))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sex": "other"}, "sex is 'other'"),
        ({"year": 2020}, "does not say its years"),
        ({"born": 1950}, "neither cohort tables nor a run of calendar years"),
        ({"year": 2020, "born": 1950}, "both given"),
        ({"year": 20}, "year is 20"),
        ({"column": "lx"}, "has only 'q'"),
        ({"sheet": "one"}, "has no sheets"),
        ({"selected_at": 60}, "no select rates"),
        ({"selected_at": 60, "year": 2020}, "leave year"),
        ({"measure": "x"}, "measure is 'x'"),
    ],
)
def test_no_argument_is_ignored(arguments, message):
    with pytest.raises(ValueError, match=message):
        read(["age", "q"], q, **arguments)


GOMPERTZ = an.LifeTable.gompertz_makeham(0, 3e-5, 1.1)
STARTS = [0, 1, *range(5, 106, 5)]
WIDTHS = dict(zip(STARTS, np.diff(STARTS).tolist(), strict=False))


@pytest.mark.parametrize("spell", [str, lambda x: f"{x}-{x + WIDTHS[x] - 1}", lambda x: f"{x}-{x + WIDTHS[x]}"])
@pytest.mark.parametrize("label", ["nqx", "qx", "lx"])
def test_abridged_tables_keep_each_groups_survival_and_recover_a_gompertz_law(spell, label):
    def value(age):
        return 1e5 * GOMPERTZ.survival(0, age) if label == "lx" else 1 - GOMPERTZ.survival(age, WIDTHS.get(age, 99))

    table = an.read_life_table(saved([["age", label], *([spell(x), value(x)] for x in WIDTHS), ["105+", value(105)]]))
    assert table.survival(0, STARTS) == pytest.approx(GOMPERTZ.survival(0, STARTS), abs=1e-10)
    assert table.q[:105] == pytest.approx(GOMPERTZ.q[:105], rel=1e-4)
    assert table.q[105:].tolist() == [1]


def test_abridged_central_rates_and_an_early_open_group():
    rows = [["age", "nmx"], ["70-74", 0.02], ["75-79", 0.04], ["80-84", 0.07], ["85+", 0.15]]
    with pytest.warns(an.TableEndWarning, match="ages 85 and over"):
        table = an.read_life_table(saved(rows))
    alive = table.survival(75, np.linspace(0, 5, 6))
    assert (1 - alive[-1]) / (alive[1:] + alive[:-1]).sum() * 2 == pytest.approx(0.04, rel=1e-3)
    assert table.q[14] < table.extended().q[15] < 0.15


def test_every_fifth_age_may_be_for_one_year_or_five():
    ages = range(60, 95, 5)
    with pytest.raises(an.ReadError, match=r"measure='nq' .* or measure='q'"):
        read(["age", "q"], q, ages)
    geometric = read(["age", "q"], lambda age: 1e-5 * 1.1**age, ages, measure="q")
    assert geometric.q == pytest.approx(1e-5 * 1.1 ** np.arange(60, 91))
    assert read(["age", "q"], q, ages, measure="nq").survival(60, 5) == pytest.approx(1 - q(60))
