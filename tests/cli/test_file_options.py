"""The `--table` and `--curve` options that commands share."""

import argparse

import pytest

import annuities as an
from annuities._cli import curve_files, table_files
from reader_files import column, q, text

AGES = range(60, 101)


@pytest.fixture
def parse(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for sex in ("male", "female"):
        years = [[year, *column(AGES, sex, year)] for year in range(2020, 2061)]
        (tmp_path / sex).write_text(text([[f"Probability of death, {sex}s"], ["Year", *AGES], *years]))
    (tmp_path / "plain").write_text(text([["age", "q"], *([age, q(age)] for age in AGES)]))
    (tmp_path / "curve").write_text("Date,1 Yr,10 Yr\n01/02/2024,4,4\n02/01/2024,3,3\n")
    (tmp_path / "baa").write_text("DATE,BAA\n2024-02-01,6\n")
    parser = argparse.ArgumentParser()
    table_files.add_table_arguments(parser)
    curve_files.add_curve_arguments(parser)
    return lambda line: parser.parse_args(line.split())


def test_without_files_the_command_keeps_its_defaults(parse):
    assert table_files.life_table(parse(""), "male", 1960) is None
    assert curve_files.curve(parse("")) is None
    with pytest.raises(ValueError, match="--table-year needs --table FILE"):
        table_files.life_table(parse("--table-year 2020"))


def test_a_plain_table_serves_everybody(parse):
    assert table_files.life_table(parse("--table plain"), "female", 1960).q.tolist() == column(AGES)
    assert table_files.life_table(parse("--table plain --table-extend")).end_age == 130


def test_sex_and_year_of_birth_choose_among_files_and_years(parse):
    tables = table_files.tables(parse("--table male --table female"))
    assert tables("female", 1960).q.tolist() == [q(age, "female", 1960 + age) for age in AGES]
    assert table_files.life_table(parse("--table male --table-year 2030"), "male", 1960).q[0] == q(60, year=2030)


def test_a_table_of_the_other_sex_must_be_asked_for(parse):
    with pytest.raises(an.ReadError, match=r"has only 'male'.*--table-sex"):
        table_files.life_table(parse("--table male"), "female", 1960)
    assert table_files.life_table(parse("--table male --table-sex male"), "female", 1960).q[0] == q(60)


def test_errors_ask_for_options(parse):
    with pytest.raises(an.ReadError, match="pass --table-year with one of 2020 to 2060"):
        table_files.life_table(parse("--table male"))
    with pytest.raises(an.ReadError, match="pass --curve-dayfirst True or --curve-dayfirst False"):
        curve_files.curve(parse("--curve curve"))


def test_curve_with_the_baa_spread(parse):
    args = parse("--curve curve --curve-dayfirst True --curve-date 2024-02-01 --curve-baa baa")
    assert curve_files.curve(args).zero_rate(10) == pytest.approx(1.02**2 - 1 + 0.02)
