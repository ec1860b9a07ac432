"""Tables carry their source, and the commands print it."""

import argparse
import json
import math
import pickle
from pathlib import Path

import pytest

import annuities as an
from annuities._cli import basis, main
from annuities.io import Source
from reader_files import pension_sheet, q, scale_workbook, text, xlsx

PLAIN = Source("plain.csv", "", "qx", "decimal")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plain.csv").write_text(text([["age", "qx"], *([age, q(age)] for age in range(130))]))
    Path("spot.csv").write_text("Years,Continuous spot rate (%)\n1,2.5\n10,3.5\n")
    Path("scale.csv").write_text("age,improvement\n65,0.01\n66,0.01\n")


def test_each_conversion_is_named():
    Path("m.csv").write_text("age,mx per 1000\n90-94,200\n95-99,300\n100+,450\n")
    steps = (
        "central rates turned into q",
        "age groups expanded to single years",
        "the open age 100+ closed with a q of 1",
    )
    assert an.read_life_table("m.csv").source == Source("m.csv", "", "mx per 1000", "per_mille", steps)


def test_derived_tables_add_their_step():
    table, other = an.read_life_table("plain.csv"), an.LifeTable([0.5] * 100)
    cohort = an.GenerationalTable(table, an.read_improvement_scale("scale.csv"), 2020).cohort(1960)
    derived = [
        (table.truncated(90).extended(), "truncated at 90; extended to 130 with a Kannisto tail"),
        (table.scaled(1.2).shifted(-2), "q times 1.2; ages shifted by -2"),
        (table.then(table, 65), f"from age 65, ({PLAIN})"),
        (other.then(table, 65), "below age 65, another table"),
        (an.LifeTable.blend([other, table], [1, 3]), "rates blended at 75%, with 25% of another table"),
        (cohort, "projected from 2020 by (scale.csv, column 'improvement', unit decimal), born 1960"),
    ]
    for each, steps in derived:
        assert str(pickle.loads(pickle.dumps(each)).source) == f"{PLAIN}; {steps}"
    assert (table.source, other.scaled(2).source) == (PLAIN, None)


def test_a_basis_lists_a_file_once_for_all_its_cohorts():
    years = range(1950, 1955)
    rows = [["Cohort tables, qx"], ["age", *years], *([x, *(q(x, year=y) for y in years)] for x in (60, 61))]
    Path("cohorts.csv").write_text(text(rows))
    parser = argparse.ArgumentParser()
    basis.add_arguments(parser)
    tables = basis.Basis(parser.parse_args(["--table", "cohorts.csv"]))
    assert [tables(None, born).source.column for born in years] == list(map(str, years))
    assert tables.sources() == [Source("cohorts.csv", unit="decimal")]


def test_employees_then_retirees_with_an_improvement_scale(capsys):
    kinds = {"Employee": (range(18, 81), 0.5), "Healthy Retiree": (range(50, 101), 1)}
    Path("pub.xlsx").write_bytes(xlsx({"General": pension_sheet("General", kinds)}).read())
    Path("mp.xlsx").write_bytes(scale_workbook().read())
    command = (
        "value --age 60 --sex female --year 2020 --rate 0 --frequency 1 --term 10 --share 0.1 --json --table pub.xlsx "
        "--table-column Employee --table-then pub.xlsx --table-then-column retiree --table-then-at 65 "
        "--table-improvement mp.xlsx --table-base-year 2010 --table-improvement-header-row 3 --table-age-column age"
    )
    assert main(command.split()) == 0
    found = json.loads(capsys.readouterr().out)
    survival = [1 - q(age, "female") * (0.5 if age < 65 else 1) * 0.98 ** (age - 50) for age in range(60, 70)]
    assert found["fair_payout"] == pytest.approx(100_000 / sum(math.prod(survival[:n]) for n in range(1, 11)))
    assert [(source["sheet"], source["column"]) for source in found["assumptions"]["sources"]] == [
        ("General", "General; Females Employee"),
        ("General", "General; Females Healthy Retiree"),
        ("Females", "2010 to 2012"),
    ]


@pytest.mark.parametrize(
    "command",
    [
        "value --age 65 --sex male --curve spot.csv",
        "compare --age 65 --sex male --contracts nominal --share 0.5 --curve spot.csv",
        "selection people.csv --real-curve spot.csv",
    ],
)
def test_commands_say_what_they_read(command, capsys):
    Path("people.csv").write_text("earnings,hazard\n20000,1.2\n60000,0.8\n")
    arguments = f"{command} --table plain.csv".split()
    assert main(arguments) == 0
    assert (
        f"Read from\n  {PLAIN}\n  spot.csv, column 'Continuous spot rate (%)', unit percent" in capsys.readouterr().out
    )
    assert main([*arguments, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    table, curve, *people = record.get("assumptions", record)["sources"]
    assert table == {"file": "plain.csv", "sheet": "", "column": "qx", "unit": "decimal", "conversions": []}
    assert curve["file"] == "spot.csv"
    assert [source["file"] for source in people] == ["people.csv"] * ("people.csv" in command)
