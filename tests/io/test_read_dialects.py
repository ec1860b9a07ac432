"""However a file is saved it gives the same result, and however it is damaged only the library's errors come out."""

import contextlib
import csv
import datetime as dt
import io
import os
import random
import sys
import warnings
import zipfile

import pytest

import annuities as an
from annuities.io import _limits as limits
from reader_files import column, q, saved, soa_rows, xls, xlsx, xtbml

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
DATES = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%d 00:00:00"]


def in_a_random_dialect(rng, header, rows):
    separator, decimal = rng.choice(",;\t| "), rng.choice(".,")
    case, pad = rng.choice([str, str.upper, str.lower]), rng.choice(["", " "]) * (separator != " ")
    dates, quoting = rng.choice(DATES), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])

    def spelt(cell):
        if isinstance(cell, dt.date):
            return cell.strftime(dates)
        return case(cell) if isinstance(cell, str) else str(cell).replace(".", decimal)

    titles = rng.choice([[], [["Société d'études: résumé"], []], [["Prepared for the board"], ["Draft"]]])
    notes = rng.choice([[], [[], ["Source: the office; see note 1, page 2"]]])
    body = [[pad + spelt(cell) + pad for cell in row] for row in [header, *rows]]
    body.insert(rng.randrange(1, len(body)), [])
    out = io.StringIO(newline="")
    writer = csv.writer(out, delimiter=separator, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n", "\r"]))
    writer.writerows(titles + body + notes)
    return io.BytesIO(out.getvalue().encode(rng.choice(ENCODINGS)))


@pytest.mark.parametrize("seed", range(150))
def test_a_life_table_survives_any_dialect(seed):
    rng = random.Random(seed)
    ages = range(rng.randrange(70), rng.randrange(85, 111))
    rows = [[age, q(age), q(age, "female")] for age in ages]
    table = an.read_life_table(in_a_random_dialect(rng, ["Age", "qx_male", "qx_female"], rows), "female")
    assert (table.start_age, table.q.tolist()) == (ages[0], column(ages, "female"))


@pytest.mark.parametrize("seed", range(100))
def test_a_curve_history_survives_any_dialect(seed):
    rng = random.Random(seed)
    dates = [dt.date(2020, 3, 1) + dt.timedelta(days) for days in range(20)]
    rows = [[date, *(round(rng.uniform(-0.5, 6), 2) for _ in range(3))] for date in dates]
    date, *percents = rng.choice(rows)
    curve = an.read_curve(in_a_random_dialect(rng, ["Date", "6 Mo", "2 Yr", "10 Yr"], rows), date)
    assert [100 * curve.par_yield(years) for years in (0.5, 2, 10)] == pytest.approx(percents)


@pytest.mark.parametrize("mark", [",", ".", " ", "'", "\u202f"])
def test_thousands_separators(mark):
    alive = [f"{count:,}".replace(",", mark) for count in (100_000, 90_000, 45_000, 900)]
    table = an.read_life_table(saved([["age", "lx"], *enumerate(alive, 90)], ";"))
    assert table.q.tolist() == [0.1, 0.5, 0.98]


SELECT = ("Select", ["Age", "Duration"], {60: {1: 0.001, 2: 0.002}, 61: {1: 0.003, 2: 0.004}})
ULTIMATE = ("Ultimate", ["Age"], {age: q(age) for age in range(60, 66)})
SAMPLES = [
    [["Males"], ["Year", "Age", "qx", "lx"], *([y, x, q(x), 99 - x] for y in (2019, 2020) for x in range(60, 64))],
    [["Probability of death"], ["Year", *range(60, 66)], *([y, *column(range(60, 66))] for y in (2019, 2020))],
    [["age", "mx"], ["0", 0.01], ["1-4", 0.001], ["5-9", 0.002], ["10+", 0.1]],
    [["age", "lx"], [0, 1000], [1, 900], [5, 800], [10, 0]],
    [["Improvement"], ["age", 2019, 2020], [60, 0.01, 0.02], [61, 0.01, 0.02]],
    [["Date", "1 Mo", "10 Yr"], ["01/13/2020", 1.5, 2.5], ["01/14/2020", 1.25, "N/A"]],
    [["maturity", "spot"], ["6M", "1%"], [10, "2%"]],
    [["DATE", "BAA"], ["2020-01-01", 4.5], ["2020-02-01", "."]],
    soa_rows(SELECT, ULTIMATE),
]
ODD_CELLS = ["", ".", "age", "x", "Year", "male", "qx", "lx", "110+", "5-9", "1e999", "-1", "0", "1", "2020", "²", "٣"]
ODD_CELLS += ["9" * 400, "1e308", "1e-320", "nan", '"', "0 Mo", "12/31/9999", "Date", "maturity", "Row\\Column", "50%"]
READERS = [
    an.read_life_table,
    lambda file: an.read_life_table(file, year=2020),
    lambda file: an.read_life_table(file, born=1959),
    lambda file: an.read_life_table(file, selected_at=60),
    an.read_improvement_scale,
    lambda file: an.read_curve(file, "latest"),
    an.read_fred,
]


def damaged(rng):
    rows = [list(row) for row in rng.choice(SAMPLES)]
    for _ in range(rng.randrange(4)):
        at = rng.randrange(len(rows))
        place = rng.randrange(len(rows[at]) + 1)
        rows[at][place : place + rng.randrange(3)] = rng.choices(ODD_CELLS, k=rng.randrange(3))
        rows[at : at + 1] *= rng.choice([1, 1, 1, 0 if len(rows) > 1 else 1, 2])
    writer = rng.choices([saved, xls, lambda rows: xlsx({"One": rows}), None], [30, 1, 1, 5])[0]
    data = bytearray(writer(rows).read() if writer else xtbml(SELECT, ULTIMATE).read().encode())
    for _ in range(rng.randrange(3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 1, 20])] = bytes([rng.choice([rng.randrange(256), *b"0123456789,\n"])])
    return bytes(data)


def test_damaged_files_raise_only_read_errors():
    rng, results = random.Random(0), 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for _ in range(int(os.environ.get("ANNUITIES_FUZZ_FILES", 300))):
            data = damaged(rng)
            for read in READERS:
                with contextlib.suppress(an.ReadError):
                    results += read(io.BytesIO(data)) is not None
    assert results > 30  # or the damage is too heavy to reach the later stages


@pytest.mark.parametrize(
    ("limit", "things"), [("BYTES", "bytes"), ("ROWS", "rows"), ("COLUMNS", "columns"), ("CELLS", "cells")]
)
@pytest.mark.parametrize("write", [saved, xls, lambda rows: xlsx({"One": rows})])
def test_limits(monkeypatch, limit, things, write):
    monkeypatch.setattr(limits, f"MAX_{limit}", 9)
    with pytest.raises(an.ReadError, match=f"more than 9 {things}"):
        an.read_life_table(write([list(range(10))] * 11))


def test_a_small_workbook_that_unpacks_to_a_huge_one():
    file = xlsx({"One": [["age", "q"], [60, 0.01]]})
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(20_000_000))
    with pytest.raises(an.ReadError, match="unpacks to 20 MB"):
        an.read_life_table(io.BytesIO(file.getvalue()))


def test_a_missing_extra_says_what_to_install(monkeypatch):
    file = xls([["age", "q"], [60, 0.01]])
    monkeypatch.setitem(sys.modules, "xlrd", None)
    with pytest.raises(ImportError, match=r'pip install "annuities\[excel\]"'):
        an.read_life_table(file)


def test_a_comma_in_the_header_does_not_split_a_spaced_table(tmp_path):
    (tmp_path / "table").write_text("age  qx, male\n65  0,0156\n66  0,0168\n")
    assert an.read_life_table(tmp_path / "table").q.tolist() == [0.0156, 0.0168]
