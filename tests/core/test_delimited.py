"""The text kernels against Python's own csv module, `float`, `repr` and calendar."""

import csv
import datetime as dt
import io
import math

import numpy as np
import pytest

from annuities._frames.cells import DATE, NUMBER, Spelling, read_cell
from annuities._frames.columns import TextCells
from annuities.io._books.records import records_in
from annuities.io._books.spelling import is_formula
from annuity_core._common.delimited import CELLS, FORMULA, MARKS, MISQUOTED, join_records

PIECES = ['"', '"', '""', ",", ",", ";", " ", "\n", "\r\n", "\r", "a", "é", "1", "-", "=", "@", "\t", "\0", "\xa0"]


def python_records(text, separator):
    reader, line = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True), 1
    for cells in reader:
        yield line, cells or [""]
        line = reader.line_num + 1


@pytest.mark.parametrize("separator", ",;\t ")
def test_records_are_those_of_the_csv_module_however_the_text_is_cut(separator):
    random = np.random.default_rng(ord(separator))
    for _ in range(400):
        text = "".join(PIECES[at] for at in random.integers(len(PIECES), size=random.integers(1, 40)))
        data, step, width = text.encode(), random.integers(1, 30), random.integers(1, 5)
        blocks = (data[at : at + step] for at in range(0, len(data), step))
        found = [
            (some, row) for some in records_in("", blocks, ["h"] * width, separator, 3) for row in range(some.size)
        ]
        for (some, row), (line, cells) in zip(found, python_records(text, separator), strict=True):
            gathered = [
                each.text[each.offsets[row] : each.offsets[row + 1]].tobytes().decode()
                for each in map(some.cells, range(width))
            ]
            assert (some.line(row), some.table[row, CELLS], some.split(row) or [""]) == (line, len(cells), cells)
            assert gathered == (cells + [""] * width)[:width]
            assert some.table[row, MARKS] & (FORMULA | MISQUOTED) or not any(map(is_formula, cells)), cells


def written(numbers, decimal="."):
    nothing = np.zeros(len(numbers), np.int64)
    lines = join_records(b"", nothing, nothing, [np.array(numbers)], None, ord(";"), ord(decimal))
    return bytes(lines).decode().replace(";", "").splitlines()


def test_numbers_are_written_with_the_digits_of_repr():
    random, count = np.random.default_rng(0), 20_000
    powers = np.r_[10.0 ** np.arange(-8, 18), 2.0 ** np.arange(-20, 60)]
    numbers = np.r_[
        10 ** random.uniform(-6, 17, count) * random.choice([-1, 1], count),
        random.integers(1, 10**7, count) / 10.0 ** random.integers(0, 9, count),
        powers,
        np.nextafter(powers, 0),
        np.nextafter(powers, math.inf),
        [0, math.inf, -math.inf, 5e-324, -1.7976931348623157e308, -2.2250738585072014e-308],
    ].tolist()
    found, expected = written(numbers), [repr(number).removesuffix(".0") for number in numbers]
    assert list(map(float, found)) == numbers
    # Where two numerals of one length both read back, either will do.
    assert list(map(len, found)) == list(map(len, expected))
    assert written([1234.5, math.nan, 1.5e-7], ",") == ["1234,5", "", "1,5e-07"]


def plainly_read(texts, field, spelling):
    """The kernel's own values, with infinity where it asks Python."""
    data = [text.encode() for text in texts]
    cells = TextCells("", len(data), np.cumsum([0, *map(len, data)]), b"".join(data))
    return cells.floats(field, spelling, lambda cell: math.inf, lambda: np.empty(len(data))).tolist()


@pytest.mark.parametrize("decimal", [".", ",", None])
def test_plain_numerals_are_read_as_any_other_cell_is(decimal):
    count = 5_000
    random, pieces = np.random.default_rng(1), [*"0123456789.,-$", "000", "123", ",456", ".789", "12345678"]
    texts = ["".join(random.choice(pieces, random.integers(1, 7))) for _ in range(count)]
    read = dict(zip(texts, plainly_read(texts, NUMBER, Spelling(decimal)), strict=True))
    plain = {text: value for text, value in read.items() if value < math.inf}
    assert len(plain) > count / 10
    assert plain == {text: read_cell("", NUMBER, text, Spelling(decimal)) for text in plain}


def test_long_numerals_are_rounded_correctly():
    numbers = (10 ** np.random.default_rng(2).uniform(-3, 15, 5_000)).tolist()
    assert plainly_read(map(repr, numbers), NUMBER, Spelling(".")) == numbers


@pytest.mark.parametrize(
    ("form", "dayfirst"), [("{0}-{1:02}-{2:02}", None), ("{1}/{2}/{0}", False), ("{2}.{1}.{0}", True)]
)
def test_plain_dates_are_those_of_the_calendar(form, dayfirst):
    def days(*parts):
        try:
            return (dt.date(*parts) - dt.date(1970, 1, 1)).days
        except ValueError:
            return math.inf

    dates = [(year, month, day) for year in (1600, 1900, 1999, 2000, 2024) for month in range(14) for day in range(33)]
    texts = [form.format(*date) for date in dates]
    assert plainly_read(texts, DATE, Spelling(dayfirst=dayfirst)) == [days(*date) for date in dates]
    assert plainly_read(["1/2/2024", "2024-01/02", "2024-01-022"], DATE, Spelling()) == [math.inf] * 3
