"""The Society of Actuaries' files, and improvement scales."""

import io
import math
import os
import re
import warnings
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

import annuities as an
from reader_files import column, q, saved, soa_rows, xlsx, xtbml

AGES = range(60, 101)
FLAT = ("Ultimate", ["Age"], {age: q(age) for age in AGES})
SELECT = ("Select", ["Age", "Duration"], {60: {1: 0.001, 2: 0.002}, 61: {1: 0.003, 2: 0.004}, 62: {1: 0.005, 2: ""}})


@pytest.fixture(params=["xml", "csv", "xlsx"])
def soa(request):
    def write(*tables, **about):
        if request.param == "xml":
            return xtbml(*tables, **about)
        rows = soa_rows(*tables, **about)
        return saved(rows, encoding="cp1252") if request.param == "csv" else xlsx({"Sheet1": rows})

    return write


def test_aggregate(soa):
    assert an.read_life_table(soa(FLAT), "male").q.tolist() == column(AGES)
    with pytest.raises(an.ReadError, match="has only 'male'"):
        an.read_life_table(soa(FLAT), "female")


def test_select_and_ultimate(soa):
    with pytest.raises(an.ReadError, match="selected_at= with one of 60, 61, 62, or column='ultimate'"):
        an.read_life_table(soa(SELECT, FLAT))
    assert an.read_life_table(soa(SELECT, FLAT), column="Ultimate").q.tolist() == column(AGES)
    assert an.read_life_table(soa(SELECT, FLAT), selected_at=61).q[:3].tolist() == [0.003, 0.004, q(63)]
    assert an.read_select_table(soa(SELECT, FLAT)).selected_at(62).q[:2].tolist() == [0.005, q(63)]


def test_select_rates_listed_by_attained_age(soa):
    table = an.read_life_table(soa(("values of q[x-t]+t", *SELECT[1:]), FLAT), selected_at=60)
    assert table.q[:3].tolist() == [0.001, 0.004, q(62)]


def test_several_tables_in_a_file(soa):
    tables = ("Employee", ["Age"], {60: 0.001, 61: 0.002}), ("Healthy Annuitant", *FLAT[1:])
    with pytest.raises(an.ReadError, match="column= with one of 'Employee', 'Healthy Annuitant'"):
        an.read_life_table(soa(*tables))
    for choice in ({"column": "annuitant"}, {"sheet": 2}):
        assert an.read_life_table(soa(*tables), **choice).q.tolist() == column(AGES)


def test_age_by_year(soa):
    table = ("", ["Age", "Year"], {age: {year: q(age, year=year) for year in range(2000, 2041)} for age in AGES})
    assert an.read_life_table(soa(table), year=2007).q.tolist() == column(AGES, year=2007)
    assert an.read_life_table(soa(table), born=1940).q.tolist() == [q(age, year=1940 + age) for age in AGES]


def test_scales_have_their_own_reader(soa):
    table = ("", ["Age", "Year"], {60: {2020: 0.01, 2021: -0.02}, 61: {2020: 0.03, 2021: 0.04}})
    scale = an.read_improvement_scale(soa(table, content="Projection Scale"))
    assert (scale.start_age, scale.start_year, scale.rates.tolist()) == (60, 2020, [[0.01, -0.02], [0.03, 0.04]])
    with pytest.raises(an.ReadError, match="use read_improvement_scale"):
        an.read_life_table(soa(table, content="Projection Scale"))
    with pytest.raises(an.ReadError, match="use read_life_table"):
        an.read_improvement_scale(soa(FLAT))


def test_scale_workbook_with_a_sheet_for_each_sex():
    def sheet(rate):
        return [["Scale MP-2021"], ["", 2035, 2036, "2037+"], *([age, rate, 0, -rate] for age in ("≤ 20", 21, 22, 23))]

    scale = an.read_improvement_scale(xlsx({"Male": sheet(0.01), "Female": sheet(0.02)}), "female")
    assert (scale.start_age, scale.start_year, scale.rates.tolist()) == (20, 2035, [[0.02, 0, -0.02]] * 4)


def test_a_plain_scale_in_percent_must_say_so():
    content = "age,male,female\n65,1.5,1.3\n66,1.4,1.2"
    with pytest.raises(an.ReadError, match="unit='percent'"):
        an.read_improvement_scale(io.StringIO(content), "male")
    assert an.read_improvement_scale(io.StringIO(content), "male", unit="percent").rates.tolist() == [0.015, 0.014]


def test_entities_are_not_expanded():
    content = xtbml(FLAT, title="&name;").read().replace("<XTbML>", '<!DOCTYPE XTbML [<!ENTITY name "text">]><XTbML>')
    with pytest.raises(an.ReadError, match="not expanded"):
        an.read_life_table(io.StringIO(content))


def published(number):
    return Path(find_spec("pymort").origin).parent / "table_xml" / f"t{number}.xml"


@pytest.mark.parametrize(
    ("number", "arguments", "age", "expected"),
    [
        (887, {}, 65, 0.009940),  # Annuity 2000
        (428, {"selected_at": 65}, 65, 0.00411),
        (1501, {"year": 2007}, 65, 0.016723),
        (2360, {"selected_at": 60}, 61, 0.008680),  # AM92: q[60]+1, which the file has in the row of age 61
        (3601, {"selected_at": 60}, 75, 0.0499),  # the ultimate rate at 75, which the file has under 60
        (1577, {"born": 1900}, 96, 1 - 0.80356),  # TGF05 has survivors, and its axes are named the wrong way round
    ],
)
def test_published_tables(number, arguments, age, expected):
    table = an.read_life_table(published(number), **arguments)
    assert table.q[age - table.start_age] == pytest.approx(expected)


NOT_MORTALITY = {"5", "8", "14", "18", "50", "77", "80", "82", "86"}
#: The files of mortality or its improvement that cannot be read, with reasons checked against each file.
REFUSED = {
    "remarriage rates": [950],
    "monthly rates": [1473, 1489],
    "months since disablement": [1554, 2034, 2035],
    "no ultimate table": [2153],
    "survivors, after": [2718, 2829],
    "adjustment factors": [2835, 2855],
    "years are numbered": [2953],
    "improvement factors": [3139, 3140],
}
REASONS = {number: reason for reason, numbers in REFUSED.items() for number in numbers}
#: Australia's factors are negative where mortality falls, and Austria's trends are those of the log of q.
NOT_RATES_OF_FALL = dict.fromkeys((1440, 1441, 1442, 1443), ("change", lambda rate: -rate))
NOT_RATES_OF_FALL |= dict.fromkeys((2963, 2964), ("log_improvement", lambda rate: 1 - math.exp(-rate)))


def read_with_the_first_choice(path):
    try:
        return an.read_life_table(path), False
    except an.ReadError as error:
        asked = re.search(r"pass (\w+)= with one of (?:(\d+)|'(.*?)'(?:,|$))", str(error))
        if not asked:
            raise
        return an.read_life_table(path, **{asked[1]: int(asked[2]) if asked[2] else asked[3]}), True


def check_published_file(path):
    root, number = ElementTree.parse(path).getroot(), int(path.stem[1:])
    content = root.find(".//ContentType")
    values = [float(cell.text) for cell in root.iter("Y") if cell.text and cell.text.strip()]
    read = an.read_improvement_scale if content.get("tc") == "22" else read_with_the_first_choice
    if number in REASONS or content.get("tc") in NOT_MORTALITY:
        with pytest.raises(an.ReadError, match=re.escape(REASONS.get(number, content.text))):
            read(path)
    elif number in NOT_RATES_OF_FALL:
        measure, as_fall = NOT_RATES_OF_FALL[number]
        with pytest.raises(an.ReadError, match="pass measure="):
            read(path)
        assert read(path, measure=measure).rates == pytest.approx(list(map(as_fall, values)), abs=1e-15)
    elif content.get("tc") == "22":
        assert read(path).rates.ravel().tolist() == values
    else:
        table, needs_choice = read(path)
        if content.get("tc") == "57" or "Abridged" in table.name or number in (1577, 1578):
            assert 0 < table.life_expectancy(table.start_age) < 100
        elif needs_choice:
            assert set(table.q) <= set(values)
        else:
            assert table.q.tolist() == values[: table.q.size]
            assert table.q.size == len(values) or table.q[-1] == 1


def test_the_societys_tables_are_read_or_refused_with_a_true_reason():
    """A twentieth of them and all refusals; with ANNUITIES_FULL_SWEEP=1, all 3,012."""
    paths = sorted(published(1).parent.glob("t*.xml"))
    assert len(paths) >= 3012
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", an.TableEndWarning)
        some = [*paths[::20], *map(published, REASONS | NOT_RATES_OF_FALL)]
        for path in paths if os.environ.get("ANNUITIES_FULL_SWEEP") else some:
            check_published_file(path)
