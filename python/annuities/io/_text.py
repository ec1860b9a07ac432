"""The encoding and separator of a text file, judged from a sample, and its rows."""

from __future__ import annotations

import codecs
import csv
import html
import html.entities
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from annuities._frames.dates import is_date
from annuities._frames.errors import ReadError
from annuities._frames.numerals import is_missing, is_number
from annuities.io._limits import MAX_COLUMNS

#: Enough of a file to judge its dialect.
SAMPLE_BYTES = 1 << 16
#: The separator of columns that are set apart by any run of blanks.
SPACES = " "

_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 120
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*[\r\n]', re.IGNORECASE)
_PADDING = re.compile(r'(?<=[^\d\0])\0+(?=[",;\t|\r\n])')  # what fixed-width exports leave after a text
_BROKEN_AT_A_DECIMAL_COMMA = re.compile(r"\s*\d\S*\s+-?\d+")  # "65  0", from "65  0,015"
_HTML_ESCAPE = re.compile(r"&(?:[A-Za-z]\w{1,30}|#\d{1,7}|#[xX][0-9A-Fa-f]{1,6});")
_COMMON_HTML_ESCAPE = re.compile(r"&(?:[lg][te]|amp|nbsp|[mn]dash);")
_JAPANESE_WORD = re.compile(rb"(?:[\x81-\x9f][\x40-\xfc]){4,}")
_AGE = re.compile(r"\d{1,3}(?![\d.,])", re.ASCII)
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def _is_japanese(sample: bytes) -> bool:
    """Whether this is Shift JIS. Its common characters start with bytes that are punctuation in Windows-1252."""
    try:
        codecs.getincrementaldecoder("cp932")().decode(sample := sample[:SAMPLE_BYTES])
    except UnicodeDecodeError:
        return False
    return any(len(set(run[::2])) > 3 for run in _JAPANESE_WORD.findall(sample))


def sniff_encoding(sample: bytes) -> str:
    """The codec for a file that starts with `sample`. It drops any byte-order mark.

    An ASCII sample gives "utf-8", so whoever streams the rest must be ready to meet Windows-1252 further on.

    >>> [sniff_encoding("Età;qx".encode(codec)) for codec in ("utf-8", "utf-16", "utf-16-be", "cp1252")]
    ['utf-8', 'utf-16', 'utf-16-be', 'cp1252']
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if sample.startswith(mark):
            return encoding
    even_zeros, odd_zeros = sample[0:4096:2].count(0), sample[1:4096:2].count(0)
    if max(even_zeros, odd_zeros) > min(len(sample), 4096) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)  # the sample may end within a character
    except UnicodeDecodeError:
        return "cp932" if _is_japanese(sample) else "cp1252"
    return "utf-8"


def decode(name: str, data: bytes) -> str:
    """The text of a whole file."""
    encoding = sniff_encoding(data)
    try:
        text = data.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except UnicodeDecodeError as error:
        raise ReadError(f"{name} starts as {encoding} text, but is damaged at byte {error.start}") from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        text = _PADDING.sub("", text)
    if "\0" in text:
        raise ReadError(f"{name} is neither text nor a workbook")
    return text


def _character(escape: re.Match[str]) -> str:
    return html.unescape(escape[0]) if escape[0][1] == "#" else html.entities.html5.get(escape[0][1:], escape[0])


def unescaped(cell: str) -> str:
    """A cell without the HTML escapes that a table taken from a web page keeps.

    >>> unescaped("&lt;1 year"), unescaped("S&P; R&notes;")
    ('<1 year', 'S&P; R&notes;')
    """
    return _HTML_ESCAPE.sub(_character, cell) if "&" in cell else cell


def without_false_separators(text: str) -> str:
    """The semicolon that ends `&lt;` parts no cells."""
    return _COMMON_HTML_ESCAPE.sub(_character, text)


@lru_cache(maxsize=1024)  # each separator that is tried meets the same cells
def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _sample_rows(sample: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(sample, newline=None)
    rows: list[list[str]] = []
    with suppress(csv.Error):
        split = map(_words, lines) if separator == SPACES else _csv_reader(lines, separator)
        rows.extend(islice(filter(any, split), _SAMPLE_ROWS))
    return rows


def _fit(rows: list[list[str]]) -> tuple[int, int]:
    """How well a separator splits: the digits that land in whole numbers or dates, then the rows of one width."""
    split = [row for row in rows if len(row) > 1]
    digits = sum(sum(map(str.isdigit, cell)) for row in split for cell in row[:40] if _is_value(cell))
    return digits, max(Counter(map(len, split)).values(), default=0)


def _holds_lists(rows: list[list[str]]) -> bool:
    """Whether these rows fit their header, and a split at blanks would not: then blanks stand inside the cells."""
    first = next((place for place, row in enumerate(rows) if any(map(_is_value, row[:40]))), 0)
    if not first or len(header := rows[first - 1]) < 2:
        return False
    body = [row for row in rows[first:] if len(row) == len(header)]
    if 2 * len(body) <= len(rows) - first or any(_BROKEN_AT_A_DECIMAL_COMMA.fullmatch(row[0]) for row in body):
        return False
    return len({len(" ".join(row).split()) for row in (header, *body)}) > 1


def sniff_separator(sample: str) -> str:
    """A comma, semicolon, tab, bar or `SPACES`: whichever leaves most numbers whole. Excel's `sep=;` line is obeyed.

    >>> sniff_separator("Germany, men\\nage;q\\n65;0,015\\n"), sniff_separator("age  q\\n65  0,015\\n")
    (';', ' ')
    """
    if declared := _DECLARED_SEPARATOR.match(sample):
        return declared[1]
    sample = sample[:SAMPLE_BYTES]
    fits = {separator: _fit(_sample_rows(sample, separator)) for separator in _SEPARATORS if separator in sample}
    best = max(fits, key=fits.__getitem__, default=",")
    if _holds_lists(_sample_rows(sample, best)):
        return best
    spaced = _sample_rows(sample, SPACES)
    # Prose splits at blanks too, so they must give a table of mostly numbers.
    numeric = [row for row in spaced if len(row) > 1 and 2 * sum(map(_is_value, row[:40])) > len(row[:40])]
    return SPACES if 3 * len(numeric) >= len(spaced) and _fit(numeric)[0] > fits.get(best, (0, 0))[0] else best


def _csv_reader(lines: io.StringIO, separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _words(line: str) -> list[str]:
    """Stops just past the limit on columns, so that a huge line is refused quickly."""
    line = line.strip()
    if '"' not in line and line.isascii():
        return line.split(None, MAX_COLUMNS)
    return [word[1] or word[2] or "" for word in islice(_WORD.finditer(line), MAX_COLUMNS + 1)]


def _period(header: list[str]) -> int:
    """The width of each part of a header that repeats itself, or 0. pandas and R add `.1` to a repeated label."""
    labels = [re.sub(r"\.\d+$", "", label) for label in header]
    sizes = (size for size in range(2, len(labels) // 2 + 1) if len(labels) % size == 0)
    return next((size for size in sizes if labels[size:] == labels[:-size]), 0)


def _padded(words: list[str], above: list[str], period: int) -> list[str] | None:
    """A short row of a table printed in parts side by side, put in the one part whose ages it continues."""
    if not period or len(words) % period or not (age := _AGE.match(words[0])):
        return None
    starts = range(0, len(above) - len(words) + 1, period)
    steps = {at: int(age[0]) - int(last[0]) for at in starts if (last := _AGE.match(above[at]))}
    least = min((step for step in steps.values() if step > 0), default=None)
    places = [at for at, step in steps.items() if step == least]
    return [""] * places[0] + words + [""] * (len(above) - len(words) - places[0]) if len(places) == 1 else None


def _spaced_rows(lines: Iterable[str], width: int) -> Iterator[list[str]]:
    above, period = [""] * width, 0
    for line in lines:
        cells = _spaced_cells(line, width, above, period)
        if len(cells) == width:
            above, period = cells, period if any(map(_is_value, cells[:2])) else _period(cells) or period
        yield cells


def _spaced_cells(line: str, width: int, above: list[str], period: int) -> list[str]:
    """Blanks cannot show an empty cell, so a line of another width is kept whole rather than put in wrong columns."""
    words = _words(line)
    if len(words) in (0, width, MAX_COLUMNS + 1):
        return words
    phrases = re.split(r"\s{2,}|\t", line.strip())
    if len(phrases) == width:
        return phrases
    values = [_is_value(word.rstrip("+")) or is_missing(word) for word in words]
    is_data = len(words) > 1 and values[0] and 2 * sum(values) > len(words)
    if not is_data:
        return [line]
    return _padded(words, above, period) or [words[0], *[f"{len(words)} cells where others have {width}"] * (width - 1)]


def split_rows(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line, counted from 1, and its cells. Any line ends will do."""
    lines = io.StringIO(text, newline=None)
    if separator == SPACES:
        widths = Counter(len(row) for row in _sample_rows(text[:SAMPLE_BYTES], SPACES) if any(map(_is_value, row[:2])))
        width = max(widths, key=widths.__getitem__, default=1)
        yield from enumerate(_spaced_rows(lines, width), 1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if number > 1 or not _DECLARED_SEPARATOR.match(text):
                yield number, row
            number = reader.line_num + 1
    except csv.Error as error:
        raise ReadError(f"{name}, line {number}: {error}; is a quotation mark left open?") from None
