"""OpenDocument spreadsheets (OASIS OpenDocument 1.3, part 3, chapter 9)."""

from __future__ import annotations

import datetime as dt
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from xml.etree.ElementTree import Element

from annuities._frames.dates import EPOCH_1900
from annuities._frames.errors import UNCALCULATED, ReadError
from annuities._frames.numerals import Cell, Scaled
from annuities.io import _limits as limits
from annuities.io import _xml as xml
from annuities.io._workbooks import values
from annuities.io._workbooks.number_formats import GENERAL
from annuities.io._workbooks.sheets import Merge, Sheets, StoredRow, every_row

#: The attribute that holds the value of each type of cell. Any other cell is text.
_VALUE_ATTRIBUTES = {
    **dict.fromkeys(["float", "percentage", "currency"], "value"),
    **{kind: f"{kind}-value" for kind in ("date", "time", "boolean")},
}
_WHITE_SPACE = {"s": " ", "tab": "\t", "line-break": "\n"}
_ASIDES = ("annotation", "note", "ruby-text", "frame")
_LONGEST_RUN_OF_SPACES = 255
# These hold tables or rows that belong to no sheet.
_PASSED_OVER = ("dde-links", "shapes", "tracked-changes")


def _count(attributes: dict[str, str], name: str) -> int:
    count = int(attributes.get(name, 1))
    if count < 1:
        raise ValueError(f"{name} is {count}")
    return count


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag in _WHITE_SPACE:
            yield _WHITE_SPACE[child.tag] * min(int(xml.attributes(child).get("c", 1)), _LONGEST_RUN_OF_SPACES)
        elif child.tag not in _ASIDES:
            yield from _pieces(child)
        yield child.tail or ""


def _value(kind: str, stored: str) -> Cell:
    if kind in ("date", "time"):
        return values.from_iso(stored)
    if kind == "boolean":
        return values.truth(stored.lower())
    return Scaled(stored) if kind == "percentage" else values.from_digits(stored, GENERAL, EPOCH_1900)


def _cell(element: Element, attributes: dict[str, str]) -> Cell:
    kind = attributes.get("value-type", "")
    lines = ["".join(_pieces(child)) for child in element if child.tag in ("p", "h")]
    shown = attributes.get("string-value") or "\n".join(lines)
    if kind in _VALUE_ATTRIBUTES and (stored := attributes.get(_VALUE_ATTRIBUTES[kind], "").strip()):
        digits = shown.replace("-", "")
        is_padded = kind == "float" and shown.startswith("0") and digits.lstrip("0") == stored and stored.isdigit()
        return shown if is_padded else _value(kind, stored)
    # A result of empty text is stored as an empty paragraph or an empty string-value.
    has_result = kind not in _VALUE_ATTRIBUTES and (lines or "string-value" in attributes)
    return UNCALCULATED if "formula" in attributes and not has_result else shown


def _row(name: str, number: int, stored: Element) -> StoredRow:
    row, column = StoredRow(name, number, repeats=_count(xml.attributes(stored), "number-rows-repeated")), 0
    for element in stored:
        attributes = xml.attributes(element)
        repeats = _count(attributes, "number-columns-repeated")
        if element.tag == "table-cell":  # one that a merged cell covers is hidden, whatever it holds
            row.put(column, cell := _cell(element, attributes), repeats)
            if cell != "" and (spanned := _count(attributes, "number-rows-spanned")) > 1:
                row.merges.append(Merge(number, number + spanned - 1, column))
            if cell is UNCALCULATED:
                spans = (_count(attributes, f"number-matrix-{axis}-spanned") for axis in ("rows", "columns"))
                row.add_uncalculated_array(column, *spans)
        column += repeats if element.tag in ("table-cell", "covered-table-cell") else 0
    return row


def _tables(name: str, elements: Iterable[Element]) -> Sheets:
    tables: dict[str, list[StoredRow]] = {}
    epoch, title, number, cells = EPOCH_1900, "", 1, 0
    for element in elements:
        if element.tag == "null-date":
            epoch = dt.date.fromisoformat(xml.attributes(element).get("date-value", str(EPOCH_1900))[:10])
        elif element.tag == "table":
            title, number = xml.attributes(element).get("name") or f"Sheet{len(tables) + 1}", 1
            if title in tables:
                raise ValueError(f"two sheets are named {title!r}")
            tables[title] = []
            limits.check_count(name, len(tables), limits.MAX_SHEETS, "sheets")
        elif element.tag == "table-row":
            row = _row(f"{name}, sheet {title!r}", number, element)
            number += row.repeats
            if row.cells:
                limits.check_count(row.name, number - 1, limits.MAX_ROWS, "rows")
                cells += row.repeats * len(row.cells)
                limits.check_count(name, cells, limits.MAX_CELLS, "cells")
                tables[title].append(row)
    sheets = {title: partial(every_row, f"{name}, sheet {title!r}", rows) for title, rows in tables.items()}
    return Sheets(sheets, epoch, lambda title: [merge for row in tables[title] for merge in row.merges])


def sheets(name: str, archive: zipfile.ZipFile) -> Sheets:
    """All sheets lie in one part and are parsed together, so the limit on cells holds for their sum, with repeats."""
    parts = archive.namelist()
    if "mimetype" in parts and b"spreadsheet" not in archive.read("mimetype"):
        raise ReadError(f"{name} is a document, but not a spreadsheet")
    if "META-INF/manifest.xml" in parts and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise ReadError(f"{name} has a password: save it without one")
    with archive.open("content.xml") as stream:
        return _tables(name, xml.elements(name, stream, ("table-row", *_PASSED_OVER), ("table", "null-date")))
