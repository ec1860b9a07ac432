import csv
import datetime as dt
import io
import json
import sys
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import annuities as an
from annuities._cli import main
from annuities.books._valuer import Valuer
from annuities.io._books import book as reading
from sample_books import mixed_book

HEADER = ["policy", "holder", "date", "born", "sex", "escalation", "premium", "payout"]
ROWS = [
    ["007", "Zoë Müller", "2025-03-04", "1960", "female", "0.025", "250000", "1210.4"],
    ["008", 'Smith, "Al"', "2025-06-30", "1955", "male", "0", "100000", "651"],
]
CLEAN = (
    "policy,holder,date,born,sex,escalation,premium,payout\n"
    "007,Zoë Müller,2025-03-04,1960,female,0.025,250000,1210.4\n"
    '008,"Smith, ""Al""",2025-06-30,1955,male,0,100000,651\n'
)
READERS = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": partial(pd.read_excel, engine="openpyxl")}
WOMAN, MAN = an.Life(an.tables.ssa_cohort("female", 1960), 65), an.Life(an.tables.ssa_cohort("male", 1955), 70)


def expected(first=WOMAN, second=MAN, rates=(0.04, 0.04)):
    escalating = an.moneys_worth(an.Annuity(escalation=0.025), first, rates[0], 1210.4, 250_000)
    return pytest.approx([escalating, an.moneys_worth(an.Annuity(), second, rates[1], 651)], rel=1e-12)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(reading, "CHUNK_CELLS", 400)


def batch(content, *options, output="out.csv", rate=("--rate", "0.04")):
    if content is not None:
        Path("book").write_bytes(content.encode() if isinstance(content, str) else content)
    return main(["batch", "book", "-o", output, *rate, *options])


def worths(content, *options, **more):
    assert batch(content, *options, output="out.parquet", **more) == 0
    return pd.read_parquet("out.parquet")["moneys_worth"].tolist()


def written(path="out.csv", **dialect):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


def workbook(**sheets):
    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def test_the_users_cells_come_back_as_they_were(capsys):
    assert batch(CLEAN) == 0
    header, *rows = written()
    assert header == [*HEADER, "annuity_factor", "fair_payout", "moneys_worth", "irr"]
    assert [row[:8] for row in rows] == ROWS
    assert [float(row[10]) for row in rows] == expected()
    assert capsys.readouterr().out == ""
    assert main(["batch", "book", "--rate", "4%", "--quiet"]) == 0
    assert capsys.readouterr() == (Path("out.csv").read_text("utf-8"), "")


@pytest.mark.parametrize("target", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("source", ["csv", "parquet", "xlsx"])
def test_every_format_streams_to_every_other(source, target, small_chunks):
    frame, kinds = mixed_book(70).replace("", None), {"csv": "csv", "parquet": "parquet", "xlsx": "excel"}
    getattr(frame, f"to_{kinds[source]}")(f"book.{source}", index=False)
    assert main(["batch", f"book.{source}", "-o", f"out.{target}", "--rate", "0.04", "--year", "2025"]) == 0
    result = READERS[target](f"out.{target}")
    reference = an.value_frame(frame, rate=0.04, year=2025)
    pd.testing.assert_frame_equal(result.fillna(np.nan), reference.fillna(np.nan), check_dtype=False, rtol=1e-12)


GERMAN = "Policy;Date;Born;Sex;Escalation;Premium;Payout\n007;04.03.2025;1960;F;2,5 %;250.000;1.210,40 €\n"
GERMAN += "008;30.06.2025;1955;M;0;100.000;651 €\n"
TOP, REST = CLEAN.split("\n", 1)
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": GERMAN.replace(";", "\t").encode("utf-16"),
    "german excel": ("sep=;\n" + GERMAN).replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "titles and notes": f"Quotes, by age\n\n{CLEAN},,,,\n\nSource: our survey\n",
    "total": CLEAN + "Total,,,,,,350000,1861.4\n",
    "units": f"{TOP}\n,,yyyy-mm-dd,-,,%,(USD),$\n{REST.replace('0.025', '2.5')}",
    "two exports joined": CLEAN.replace("008", f"{TOP}\n008"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "padded with nul": CLEAN.replace("Müller", "Müller\0\0"),
    "line break in a cell": CLEAN.replace("Smith, ", "Smith,\n"),
    "thousands": CLEAN.replace("250000", '"$250,000"'),
    "columns of blanks": "born  sex    year escalation premium payout\n1960  female 2025 0.025 250000 1210.4\n"
    "1955  male   2025 0     100000 651\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_book_as_people_save_it(name):
    assert worths(SAVED[name]) == expected()


@settings(max_examples=25)
@given(
    holders=st.lists(st.text(st.sampled_from("aé ;,\t\"'\n|€"), max_size=6).map("x{}x".format), min_size=2, max_size=2),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_random_dialects_keep_values_and_text(holders, separator, decimal, dates, encoding, ending, quoting):
    rows = [
        [row[0], holder, dt.date.fromisoformat(row[2]).strftime(dates), *(n.replace(".", decimal) for n in row[3:])]
        for row, holder in zip(ROWS, holders, strict=True)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows([HEADER, *rows])
    assert batch(text.getvalue().encode(encoding), output="out.txt") == 0
    result = written("out.txt", delimiter=separator)[1:]
    assert [row[:8] for row in result] == rows
    assert [float(row[10].replace(decimal, ".")) for row in result] == expected()


def test_a_group_heading_marks_the_spouses_columns():
    book = "Annuitant,,Spouse,,Quote\nage,sex,age,sex,payout\n70,m,65,f,500\n"
    couple = an.moneys_worth(an.Annuity(), an.Couple(MAN, WOMAN), 0.04, 500)
    assert worths(book, "--year", "2025") == pytest.approx([couple])


def test_a_doubt_is_settled_by_a_row_far_below_or_by_an_option(small_chunks, capsys):
    book = "birth_date;date;sex;payout\n" + "04/03/1960;04/03/2025;f;1,210\n" * 250
    assert batch(book) == 1
    assert {"--dates", "--decimal"} <= set(capsys.readouterr().err.replace("(", " ").replace(")", " ").split())
    by_option = worths(book, "--dates", "day-first", "--decimal", ".")
    assert by_option == pytest.approx([an.moneys_worth(an.Annuity(), WOMAN, 0.04, 1210)] * 250)
    assert worths(book + "30/06/1960;30/06/2025;f;651.5\n")[:250] == by_option


def test_workbooks_old_and_new(capsys):
    rows = [[*row[:2], dt.date.fromisoformat(row[2]), int(row[3]), row[4], *map(float, row[5:])] for row in ROWS]
    assert worths(workbook(notes=[["Read me"]], quotes=[["Title"], [], HEADER, *rows])) == expected()
    assert batch(workbook(first=[HEADER, rows[0]], second=[HEADER, *rows])) == 1
    assert "'first', 'second' with --sheet" in capsys.readouterr().err
    assert worths(None, "--sheet", "Second") == expected()
    old = xlwt.Workbook()
    sheet = old.add_sheet("book")
    for (row, column), cell in np.ndenumerate(np.array([HEADER, *ROWS], dtype=object)):
        sheet.write(row, column, cell)
    old.save("book")
    assert worths(None) == expected()


def test_a_formula_that_was_never_calculated_is_a_bad_cell(capsys):
    assert batch(workbook(book=[["age", "sex", "year", "certain"], [65, "m", 2025, 10]]), "--quiet") == 0
    assert capsys.readouterr().err == ""
    assert batch(workbook(book=[["age", "sex", "year", "certain"], [65, "m", 2025, "=5*2"]])) == 1
    assert "row 2, column 'certain': certain is a formula with no stored result" in capsys.readouterr().err


def test_parquet_with_damaged_text_is_refused(capsys):
    pq.write_table(pa.table({"age": [65], "sex": ["MALE"]}), "book", compression=None, write_statistics=False)
    assert batch(Path("book").read_bytes().replace(b"MALE", b"M\xffLE")) == 1
    assert "book is damaged" in capsys.readouterr().err


def test_parquet_with_a_date_beyond_the_calendar_is_refused(capsys):
    pq.write_table(pa.table({"age": [65], "sex": ["m"], "paid": pa.array([2**31 - 1], pa.date32())}), "book")
    assert batch(None, "--year", "2025") == 1
    assert "column 'paid' has a date outside" in capsys.readouterr().err


def test_parquet_types_are_kept():
    table = pa.table(
        {
            "id": pa.array([2**62 + 1, None]),
            "tags": [["a"], []],
            "date": [dt.datetime(2025, 3, 4, 9), dt.datetime(2025, 6, 30)],
            "born": pa.array([1960, 1955], pa.int16()),
            "sex": pa.array(["f", "m"]).dictionary_encode(),
            "escalation": [0.025, None],
            "premium": [250_000, 100_000],
            "payout": [Decimal("1210.40"), Decimal("651.00")],
        }
    )
    pq.write_table(table, "book")
    assert worths(None) == expected()
    assert pq.read_table("out.parquet").select(range(8)).equals(pq.read_table("book"))
    assert batch(None) == batch(None, output="out.xlsx") == 0
    assert [row[0] for row in written()] == ["id", str(2**62 + 1), ""]
    assert openpyxl.load_workbook("out.xlsx").active["A2"].value == str(2**62 + 1)


def test_text_that_looks_like_a_formula_stays_text():
    notes = ["=1+1", "@SUM(A1)", "+cmd", "-5", "#N/A", "007"]
    book = "=note,age,sex,year\n" + "".join(f"{note},65,m,2025\n" for note in notes)
    assert batch(book, output="out.xlsx") == 0
    cells = openpyxl.load_workbook("out.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=note", *notes[:3], -5, *notes[4:]]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert batch(book) == 0
    assert [row[0] for row in written()] == ["'=note", "'=1+1", "'@SUM(A1)", "'+cmd", *notes[3:]]
    assert batch(book, "--verbatim") == 0
    assert [row[0] for row in written()] == ["=note", *notes]


BAD = 'Title\nid,Age,sex,payout\n"two\nlines",65,m,651\n\nb,old,x,651\nc,65,m,1,210\nlost row\n' + "d,65,m,651\n" * 300
BAD += "e,65,m,-1\n"


def test_bad_rows_are_all_listed_and_leave_the_earlier_output(small_chunks, capsys):
    Path("out.csv").write_text("earlier")
    assert batch(BAD, "--year", "2025", "--premium", "1e5", "--quiet") == 1
    *listed, last = capsys.readouterr().err.splitlines()
    places = [
        "row 5 (line 6), column 'Age'",
        "row 5 (line 6), column 'sex'",
        "row 6 (line 7)",
        "row 7 (line 8), column 'Age'",
        "row 308 (line 309), column 'payout'",
    ]
    assert [line.partition(":")[0] for line in listed] == places
    assert "4 of the 305 rows" in last
    assert Path("out.csv").read_text() == "earlier"
    assert sorted(path.name for path in Path().iterdir()) == ["book", "out.csv"]


def test_an_error_column_lets_the_rest_go_on(small_chunks):
    assert batch(BAD, "--year", "2025", "--errors", "column") == 0
    result = pd.read_csv("out.csv")
    assert result["error"].dropna().index.tolist() == [1, 2, 3, 304]
    assert result["irr"].isna().equals(result["error"].notna())


@pytest.mark.parametrize("output", ["out.csv", "out.parquet", "out.xlsx"])
def test_an_interrupt_leaves_the_earlier_output(output, small_chunks, monkeypatch):
    value, done = Valuer.value, []

    def interrupted(self, **chunk):
        if len(done) == 2:
            raise KeyboardInterrupt
        done.append(value(self, **chunk))
        return done[-1]

    monkeypatch.setattr(Valuer, "value", interrupted)
    Path(output).write_text("earlier")
    assert batch(mixed_book(100).to_csv(index=False), "--year", "2025", output=output) == 130
    assert Path(output).read_text() == "earlier"
    assert sorted(path.name for path in Path().iterdir()) == ["book", output]


def test_the_progress_bar_shows_on_a_terminal(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    assert batch(CLEAN, "--no-progress", "--quiet") == 0
    assert terminal.getvalue() == ""
    assert batch(CLEAN) == 0
    assert "rows/s" in terminal.getvalue()


def test_a_curve_file_serves_each_quote_date_or_one_for_all():
    Path("rates.csv").write_text("Date,1 Yr,10 Yr,30 Yr\n06/30/2025,4.1,4.4,4.9\n03/03/2025,4.0,4.3,4.8\n")
    march, june = (an.read_curve("rates.csv", day) for day in ("2025-03-03", "2025-06-30"))
    assert worths(CLEAN, rate=("--curve", "rates.csv")) == expected(rates=(march, june))
    assert pd.read_parquet("out.parquet")["curve_date"].tolist() == ["2025-03-03", "2025-06-30"]
    assert worths(CLEAN, "--curve-date", "latest", rate=("--curve", "rates.csv")) == expected(rates=(june, june))
    assert worths(CLEAN, "--indexation", "real", rate=("--real-curve", "rates.csv")) == expected(rates=(march, june))


def test_table_files():
    women, men = (life.table.replace(q=np.append(life.table.q[:-1], 1)) for life in (WOMAN, MAN))
    pd.DataFrame({"age": men.ages, "male qx": men.q, "female qx": women.q}).to_csv("both.csv", index=False)
    for name, table in {"f.csv": women, "m.csv": men}.items():
        pd.DataFrame({"age": table.ages, "q": table.q}).to_csv(name, index=False)
    by_sex = expected(an.Life(women, 65), an.Life(men, 70))
    assert worths(CLEAN, "--table", "both.csv") == by_sex
    assert worths(CLEAN, "--column", "sex=", "--table", "m.csv") == expected(an.Life(men, 65), an.Life(men, 70))
    assert (
        worths(CLEAN, "--column", "table=policy", "--named-table", "007=f.csv", "--named-table", "008=m.csv") == by_sex
    )


def test_a_table_file_of_many_years_follows_each_cohort():
    years, ages = np.meshgrid(range(2020, 2061), range(60, 101), indexing="ij")
    q = np.where(ages < 100, 0.01 * 1.1 ** (ages - 60) * 0.98 ** (years - 2020), 1)
    pd.DataFrame({"year": years.ravel(), "age": ages.ravel(), "q": q.ravel()}).to_csv("years.csv", index=False)
    lives = [an.Life(an.read_life_table("years.csv", born=born), 2025 - born) for born in (1960, 1955)]
    assert worths(CLEAN, "--table", "years.csv") == expected(*lives)


@pytest.mark.parametrize(
    "options",
    [
        "--curve curve.csv --curve-date 2025-01-02 --inflation 0.02 --certain 10",
        "--real-curve curve.csv --curve-date 2025-01-02 --inflation 0.02 --indexation real",
        "--rate 0.05 --inflation 0.01 0.05 --inflation-persistence 0.5",
        "--real-rate 0.02 --inflation 0.02 --indexation variable --air 0.03 --equity -0.05 0.15",
    ],
)
def test_welfare_agrees_with_the_value_command(options, capsys):
    Path("curve.csv").write_text("Date,1 Yr,30 Yr\n2025-01-02,2,5\n2025-01-03,3,6\n")
    shared = [*options.split(), "--year", "2025", "--frequency", "1", "--payout", "7000", "--sex", "male"]
    assert main(["value", "--age", "65", "--json", *shared]) == 0
    single = json.loads(capsys.readouterr().out)
    assert batch("age\n65\n", "--welfare", *shared, rate=()) == 0
    for name in ("moneys_worth", "annuity_equivalent_wealth"):
        assert pd.read_csv("out.csv")[name][0] == pytest.approx(single[name], rel=1e-9)


def test_welfare_on_request():
    assert batch(CLEAN, "--welfare", "--inflation", "0.02", "--risk-aversion", "3") == 0
    economy = an.Economy(1.04 / 1.02 - 1, 0.02)
    wealth = an.wealth_equivalent(an.Annuity(), MAN, economy, an.Preferences(3), payout=651)
    assert pd.read_csv("out.csv")["wealth_equivalent"][1] == pytest.approx(wealth)


@pytest.mark.parametrize("output", ["out.csv", "out.parquet", "out.xlsx"])
def test_a_header_alone_gives_an_empty_book(output):
    assert batch(TOP, output=output) == 0
    result = READERS[output[4:]](output)
    assert result.shape == (0, 12)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, [], "book: No such file"),
        ("", [], "is empty"),
        ("a,b\n1,2\n", [], "no header"),
        (bytes(range(256)), [], "is not"),
        (b"PAR1 broken", [], "damaged Parquet"),
        (b"PK\x03\x04 broken", [], "not a readable Excel"),
        pytest.param("age,sex\n" + "x" * 2_100_000, [], "line of more than", id="endless line"),
        (TOP + "," * 2000, [], "2,000 columns"),
        ('id,age,sex\n"a,65,m\nb,66,m\nc",67,m\n', [], "line 2: a cell runs on"),
        (CLEAN, ["-o", "out.json"], "must end in one of"),
        (CLEAN, ["-o", "nowhere/out.csv"], "nowhere/out.csv: No such file"),
        (CLEAN, ["--column", "age"], "must be FIELD=HEADER"),
        (CLEAN, ["--certain", "ten"], "certain is 'ten'"),
        (CLEAN, ["--encoding", "klingon"], "not the name of a text encoding"),
        (CLEAN, ["--sheet", "1"], "not a workbook"),
        (CLEAN.replace("Zoë", "\x1b"), ["-o", "out.xlsx"], "line 2 has a control character"),
    ],
)
def test_what_stops_the_whole_run_is_one_line(content, options, message, capsys):
    assert batch(content, *options) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert {path.name for path in Path().iterdir()} <= {"book"}


def test_the_book_is_never_overwritten(capsys):
    Path("book.csv").write_text(CLEAN, "utf-8")
    assert main(["batch", "book.csv", "-o", "./book.csv", "--rate", "0.04"]) == 1
    assert "would replace the book" in capsys.readouterr().err


def test_beside_a_nominal_curve_a_real_one_takes_only_the_date(capsys):
    Path("two.csv").write_text("maturity,a,b\n1,0.04,0.09\n30,0.04,0.09\n")
    Path("real.csv").write_text("maturity,rate\n1,0.01\n30,0.01\n")
    book, curves = "age,sex,year,payout,indexation\n70,m,2025,651,\n70,m,2025,651,real\n", ["--curve", "two.csv"]
    values = worths(book, "--curve-column", "a", "--real-curve", "real.csv", rate=curves)
    assert values == pytest.approx([an.moneys_worth(an.Annuity(), MAN, rate, 651) for rate in (0.04, 0.01)])
    assert batch(book, "--curve-column", "a", "--real-curve", "two.csv", rate=curves) == 1
    assert "takes only the date's options" in capsys.readouterr().err


def test_a_real_curve_given_as_nominal_is_questioned(capsys):
    Path("real.csv").write_text("maturity,rate\n1,0.01\n30,0.01\n")
    assert batch("age,sex,year,payout\n70,m,2025,651\n", rate=["--curve", "real.csv"]) == 0
    assert "use --real-curve" in capsys.readouterr().err
