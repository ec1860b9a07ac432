"""Life tables in the layouts of statistical agencies. The numbers are synthetic."""

import io

import pytest

import annuities as an
from reader_files import column, q, saved, spaced, survivors, xls, xlsx

AGES = range(101)
SEXES = ("male", "female")
SSA_TITLES = [
    "United States life table functions and actuarial functions at 2.5 percent interest",
    "based on the Alternative 2 mortality probabilities used in the 2023 Trustees Report.",
    "Females",
]


def ssa_rows(years):
    rows = [[year, age, q(age, "female", year), 1000 - age, 7, 999 - age] for year in years for age in AGES]
    return [["Year", "x", "q(x)", "l(x)", "d(x)", "L(x)"], *rows]


def ssa(years, first="", as_text=False):
    if as_text:
        return spaced([*SSA_TITLES, "", f"{first}           o      ..   .. (12)"], ssa_rows(years))
    return saved([*([title] for title in SSA_TITLES), [first, "", "", "", "o", "..  (12)"], *ssa_rows(years)])


@pytest.mark.parametrize("as_text", [False, True])
def test_ssa_years_are_years_of_birth_only_where_the_header_says_so(as_text):
    years, expected = range(1950, 1954), column(AGES, "female", 1952)
    assert an.read_life_table(ssa(years, "Birth", as_text), born=1952).q.tolist() == expected
    assert an.read_life_table(ssa(years, "", as_text), "female", year=1952).q.tolist() == expected
    with pytest.raises(an.ReadError, match="cohort tables: pass born="):
        an.read_life_table(ssa(years, "Birth", as_text), year=1952)
    with pytest.raises(an.ReadError, match="pass year= with one of 1950 to 1953"):
        an.read_life_table(ssa(years, "", as_text))
    with pytest.raises(an.ReadError, match="has only 'female'"):
        an.read_life_table(ssa(years, "", as_text), "male", year=1952)


def ssa_wide(years):
    title = ["Probability of death for males by calendar year and by single year of age (ages 0 to 100)."]
    return saved([title, ["Year", *AGES], *([year, *column(AGES, year=year)] for year in years)])


def test_a_cohort_is_the_diagonal_of_period_tables():
    assert an.read_life_table(ssa_wide(range(2020, 2061)), year=2031).q.tolist() == column(AGES, year=2031)
    table = an.read_life_table(ssa_wide(range(2020, 2061)), born=1960)
    assert table.start_age == 60
    assert table.q.tolist() == [q(age, year=1960 + age) for age in range(60, 101)]


def test_a_cohort_that_outlives_the_file_holds_the_last_year_and_says_so():
    with pytest.warns(UserWarning, match="ends in 2030.*from age 71"):
        table = an.read_life_table(ssa_wide(range(2020, 2031)), born=1960)
    assert table.q.tolist() == [q(age, year=min(1960 + age, 2030)) for age in range(60, 101)]
    with pytest.raises(an.ReadError, match="covers only the years 2020 to 2030"):
        an.read_life_table(ssa_wide(range(2020, 2031)), born=2040)


def test_ssa_web_table_with_sexes_above_measures():
    rows = [["Period Life Table, 2021, as used in the 2024 Trustees Report"], ["Exact age", "Male", "", "", "Female"]]
    rows += [["", *["Death probability a", "Number of lives b", "Life expectancy"] * 2]]
    rows += [[age, *(x for sex in SEXES for x in (q(age, sex), f"{survivors(age, sex):,.0f}", 9.5))] for age in AGES]
    for sex in SEXES:
        assert an.read_life_table(saved(rows, "\t"), sex, 2021).q.tolist() == column(AGES, sex)


def test_hmd_cohort_ends_where_its_dots_begin():
    rows = [[year, age, 0.5, q(age, year=year), 10] for year in (1900, 1901) for age in range(105)]
    rows[105:105] = [[1900, age, ".", ".", 0] for age in [*range(105, 110), "110+"]]
    title = "Sweden, Life tables (cohort 1x1), Males\tLast modified: 01 Oct 2022;  Methods Protocol: v6 (2017)"
    table = an.read_life_table(spaced([title, ""], [["Year", "Age", "mx", "qx", "lx"], *rows]), born=1900)
    assert table.q.tolist() == column(range(105), year=1900)


@pytest.mark.parametrize("fractional", ["udd", "constant_force"])
def test_hmd_central_rates_are_the_tables_own_central_rates(fractional):
    rows = [[2019, age, 0.01, (2 + age) / 100, 0.015] for age in range(110)] + [[2019, "110+", 0.7, 2.5, 0.8]]
    file = spaced(["Japan, Death rates (period 1x1)", ""], [["Year", "Age", "Female", "Male", "Total"], *rows])
    table = an.read_life_table(file, "male", fractional=fractional)
    years_lived = table.survival(65, [(step + 0.5) / 2000 for step in range(2000)]).mean()
    assert table.q[65] / years_lived == pytest.approx(0.67, rel=1e-7)
    assert (table.end_age, table.q[-1]) == (111, 1)


def test_hmd_population_counts_are_no_life_table():
    rows = [["Year", "Age", "Female", "Male"], *([2019, age, 90_000 - 800 * age, 91_234 - 850 * age] for age in AGES)]
    with pytest.raises(an.ReadError, match="holds counts"):
        an.read_life_table(spaced(["Sweden, Exposure to risk (period 1x1)", ""], rows), "male")


def test_nchs():
    rows = [["Table 3. Life table for females: United States, 2018"]]
    rows += [["", "Probability of dying between ages x and x + 1", "Number surviving to age x", "Person-years lived"]]
    rows += [["Age (years)", "qx", "lx", "Lx"]]
    rows += [[f"{age}\u2013{age + 1}", q(age), survivors(age), 5.5] for age in range(100)]
    rows += [["100 and over", 1, survivors(100), 5.5], ["SOURCE: National Vital Statistics System, 2018."]]
    table = an.read_life_table(xlsx({"Table 3": rows}), "female", 2018)
    assert table.q.tolist() == [*column(range(100)), 1]


def test_nchs_with_headers_broken_over_rows():
    rows = [["Table 2. Life table for males: United States, 2004"], ["", "Probability", "Number", "Number", "Total"]]
    rows += [["", "of dying", "surviving to", "dying between", "number of"]]
    rows += [["", "between ages x to x+1", "age x", "ages x to x+1", "years"], ["Age", "q(x)", "l(x)", "d(x)", "T(x)"]]
    rows += [[f"{x}-{x + 1}", q(x), round(survivors(x)), round(q(x) * survivors(x)), 5000] for x in AGES]
    assert an.read_life_table(xls(rows), "male").q.tolist() == column(AGES)


def ons_sheet(year, has_two_age_columns):
    rows = [["National Life Tables, Wales", "", "", "", "", "Back to contents"], [f"Based on {year - 1}-{year + 1}"]]
    age = ["age"] * has_two_age_columns
    rows += [["Males", "", "", "", "", "Females"] if age else ["Age", "Males", "", "", "", "Females"]]
    rows += [[*(age or ["x"]), "mx", "qx", "lx", "", *age, "mx", "qx", "lx"]]
    return rows + [[x, 0.1, q(x, year=year), 9, "", *[x] * len(age), 0.1, q(x, "female", year), 9] for x in AGES]


@pytest.mark.parametrize("has_two_age_columns", [False, True])
def test_ons(has_two_age_columns):
    sheets = {f"{year - 1}-{year + 1}": ons_sheet(year, has_two_age_columns) for year in (2021, 2020)}
    data = xlsx({"Contents": [["National life tables"], ["2019-2021", "2020-2022"]], **sheets}).read()
    for sex in SEXES:
        for choice in ({"year": "2019-2021"}, {"sheet": "2019-2021"}, {"year": 2019}):
            assert an.read_life_table(io.BytesIO(data), sex, **choice).q.tolist() == column(AGES, sex)
    with pytest.raises(an.ReadError, match=r"sex= with one of 'male', 'female'; and year= .* '2020-2022', '2019-2021'"):
        an.read_life_table(io.BytesIO(data), year=2020)


def test_destatis_with_flags_and_a_block_for_each_period():
    rows = [["Sterbetafel (Periodensterbetafel): Deutschland, Jahre,"], ["Geschlecht, Vollendetes Alter"]]
    rows += [["", "Geschlecht"], ["", "männlich", "", "", "", "weiblich"]]
    rows += [["", *["Sterbewahrscheinlichkeit [q(x)]", "", "Überlebende [l(x)]", ""] * 2], ["", *["Anzahl"] * 8]]
    for period, year in (("2018/20", 2019), ("2019/21", 2020)):
        rows += [[period]]
        rows += [[f"{x} Jahre", *(cell for sex in SEXES for cell in (q(x, sex, year), "e", 9, "e"))] for x in AGES]
    rows += [["__________"], ["q(x) = vom Alter x bis x+1\nl(x) = im Alter x"], ["Stand: 01.02.2022 / 10:11:12"]]
    for period, year in (("2018/20", 2019), ("2019-2021", 2020)):
        table = an.read_life_table(saved(rows, ";", ",", "cp1252"), "female", period)
        assert table.q.tolist() == column(AGES, "female", year)


def test_destatis_workbook_with_a_sheet_for_each_sex():
    def sheet(sex, name):
        head = [["Sterbetafel 2021/2023"], [name], ["Vollendetes Alter", "Sterbe-", "Überlebens-", "Überlebende"]]
        head += [["", "wahrscheinlichkeit"], ["x", "qx", "px", "lx"]]
        return head + [[age, q(age, sex), 1 - q(age, sex), survivors(age, sex)] for age in AGES]

    book = xlsx({"12613-01": sheet("male", "Männlich"), "12613-02": sheet("female", "Weiblich")})
    assert an.read_life_table(book, "female").q.tolist() == column(AGES, "female")


ISTAT = ["Età", "Sopravviventi", "Probabilità di morte (per mille)", "Probabilità prospettive di sopravvivenza"]


def test_istat():
    rows = [["Tavole di mortalità - Ripartizione: Italia - Femmine - Anno: 2019"], ISTAT]
    rows += [[age, round(survivors(age)), 1000 * q(age), 0.99] for age in AGES]
    assert an.read_life_table(saved(rows, ";", ","), "female", 2019).q.tolist() == column(AGES)


def test_istat_by_province():
    rows = [["Cod. provincia", "Provincia", "Sesso", *ISTAT, "Informazioni"]]
    for code, province, year in ((1, "Torino", 2010), (2, "Vercelli", 2020)):
        for sex, name in (("male", "Maschi"), ("female", "Femmine"), ("male", "Maschi e femmine")):
            rows += [[code, province, name, age, 9, 1000 * q(age, sex, year), 0.99, "s"] for age in AGES]
    assert an.read_life_table(saved(rows), "female", column="vercelli").q.tolist() == column(AGES, "female")
    with pytest.raises(an.ReadError, match=r"column= with one of .*Torino.*Vercelli"):
        an.read_life_table(saved(rows), "female")


def test_istat_database_export_with_one_value_a_row():
    rows = [["Territorio", "Funzioni biometriche", "Sesso", "ETA1", "Età e classi di età", "TIME", "Value", "Flags"]]
    for age in sorted(AGES, key=str):
        for sex, name in (("male", "maschi"), ("female", "femmine")):
            values = {"sopravviventi - lx": 9, "probabilità di morte (per 1.000) - qx": 1000 * q(age, sex)}
            rows += [["Italia", key, name, f"Y{age}", f"{age} anni", 2020, value, ""] for key, value in values.items()]
    assert an.read_life_table(saved(rows), "female").q.tolist() == column(AGES, "female")


def test_french_survivors_in_a_legacy_workbook():
    table = an.read_life_table(xls([["Age", "Lx"], *([age, survivors(age)] for age in range(102))]))
    assert table.q == pytest.approx(column(AGES), abs=1e-12)


def test_destatis_flat_export_with_numbered_columns_and_shuffled_rows():
    header = ["statistics_code", "time", "1_variable_attribute_label", "2_variable_label", "2_variable_attribute_label"]
    header += ["3_variable_attribute_label", "value", "value_variable_label", "value_q"]
    rows = [
        [12621, "2019/21", "Deutschland", "Geschlecht", name, f"{age} Jahre", value, measure, "e"]
        for age in sorted(AGES, key=str)
        for sex, name in (("male", "männlich"), ("female", "weiblich"))
        for value, measure in ((9, "Überlebende [l(x)]"), (q(age, sex), "Sterbewahrscheinlichkeit [q(x)]"))
    ]
    assert an.read_life_table(saved([header, *rows], ";", ","), "female", 2020).q.tolist() == column(AGES, "female")


def test_ons_projections_reach_older_cohorts_through_their_calendar_years():
    ages, years = range(60, 101), range(1981, 2023)

    def sheet(first, lag):
        rates = [[age, *(round(1e5 * q(age, year=year + lag * age), 1) for year in years)] for age in ages]
        return [["Past and projected mortality rates (qx)"], ["Exact age (years)", first, *years[1:]], *rates]

    data = xlsx({"males period qx": sheet("Year 1981", 0), "males cohort qx": sheet("Year of birth 1981", 1)}).read()
    for born in (1921, 1985):
        assert an.read_life_table(io.BytesIO(data), born=born).q.tolist() == [q(x, year=born + x) for x in ages]


def test_nchs_decennial_table_with_the_first_year_in_days():
    rows = [["Age", "qx", "lx"], ["Days"], ["0-1", 0.003, 100_000], ["1-7", 0.001, 99_700], ["28-365", 0.002, 99_600]]
    rows += [["Years"], *([f"{age}-{age + 1}", q(age), survivors(age)] for age in AGES)]
    assert an.read_life_table(saved(rows)).q.tolist() == column(AGES)


@pytest.mark.parametrize("header", [["qx", "qy"], ["H", "M"], ["H", "F"], ["qx_m", "qx_f"]])
def test_letters_that_show_the_sex_beside_each_other(header):
    wide = [["age", *header], *([age, q(age), q(age, "female")] for age in AGES)]
    long = [["sex", "age", "qx"], *([k, x, q(x, sex)] for k, sex in zip(header, SEXES, strict=True) for x in AGES)]
    for sex in SEXES:
        for rows in (wide, long):
            assert an.read_life_table(saved(rows), sex).q.tolist() == column(AGES, sex)


@pytest.mark.parametrize(
    ("label", "message"), [("qx_m", "only 'male'"), ("mu_x", "pass measure="), ("Force of mortality", "pass measure=")]
)
def test_columns_that_are_not_a_womans_q(label, message):
    with pytest.raises(an.ReadError, match=message):
        an.read_life_table(saved([["age", label], *([age, q(age)] for age in AGES)]), "female")
