"""Office Open XML workbooks (ECMA-376). The strict form differs in its namespaces, and in storing dates as text."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property, lru_cache, partial
from itertools import chain, pairwise
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from annuities._frames.dates import EPOCH_1900, EPOCH_1904
from annuities._frames.errors import UNCALCULATED
from annuities._frames.numerals import Cell
from annuities.io import _limits as limits
from annuities.io import _xml as xml
from annuities.io._workbooks import number_formats, values
from annuities.io._workbooks.number_formats import GENERAL, NumberFormat
from annuities.io._workbooks.sheets import Merge, Sheets, StoredRow, every_row

_TRUE = ("1", "true")
_DIGITS = "0123456789"
_ESCAPE = re.compile(r"_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")  # how a character that XML forbids is written
_RANGE = re.compile(r"([A-Z]+)(\d+):([A-Z]+)(\d+)")
_END_OF_RANGE = re.compile(r":\$?([A-Z]+)\$?(\d+)")


@lru_cache(maxsize=limits.MAX_COLUMNS)
def _column(letters: str) -> int:
    """A is 0, and AA is 26."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column is named {letters[:20]!r}")
    return sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _rich_text(item: Element) -> str:
    """The text or its runs, without any phonetic guide."""
    return _unescaped("".join(part.findtext("t", "") for part in (item, *item.findall("r"))))


def _end_of_array(cell: Element) -> re.Match[str] | None:
    ranges = [formula.get("ref", "") for formula in cell.findall("f") if formula.get("t") in ("array", "dataTable")]
    return _END_OF_RANGE.search("".join(ranges))


class _Workbook:
    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        self.name, self._archive = name, archive
        self._parts = {part.replace("\\", "/").lower(): part for part in archive.namelist()}
        main = next((part for kind, part in self._related("").values() if kind == "officeDocument"), "xl/workbook.xml")
        self._relations = self._related(main)
        self.epoch, self._asks_for_calculation = EPOCH_1900, False
        self.sheet_parts: dict[str, str] = {}
        for element in self._elements(main, opening=("workbookPr", "calcPr", "sheet")):
            self._take(element.tag, xml.attributes(element))

    def _take(self, tag: str, attributes: dict[str, str]) -> None:
        if attributes.get("date1904") in _TRUE:
            self.epoch = EPOCH_1904
        self._asks_for_calculation |= attributes.get("fullCalcOnLoad") in _TRUE
        if tag == "sheet" and attributes.get("id"):  # a module of macros has none
            kind, part = self._relations[attributes["id"]]
            if kind == "worksheet":
                self.sheet_parts[_unescaped(attributes["name"])] = part
                limits.check_count(self.name, len(self.sheet_parts), limits.MAX_SHEETS, "sheets")

    def _elements(self, part: str, whole: tuple[str, ...] = (), opening: tuple[str, ...] = ()) -> Iterator[Element]:
        with self._archive.open(self._parts[part]) as stream:
            yield from xml.elements(self.name, stream, whole, opening)

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that `part` refers to, by its identifier."""
        folder, file = posixpath.split(part)
        index, related = posixpath.join(folder, "_rels", f"{file}.rels"), {}
        for link in self._elements(index, opening=("Relationship",)) if index in self._parts else ():
            target = posixpath.normpath(posixpath.join("/", folder, unquote(link.attrib["Target"]).replace("\\", "/")))
            related[link.attrib["Id"]] = posixpath.basename(link.attrib["Type"]), target.lstrip("/").lower()
        return related

    def _shared(self, kind: str, *whole: str) -> Iterator[Element]:
        parts = [part for other, part in self._relations.values() if other == kind] or [f"xl/{kind.lower()}.xml"]
        return self._elements(parts[0], whole) if parts[0] in self._parts else iter(())

    @cached_property
    def _strings(self) -> list[str]:
        return [_rich_text(item) for item in self._shared("sharedStrings", "si")]

    @cached_property
    def _formats(self) -> dict[str, NumberFormat]:
        """By the position of a cell's style."""
        lists = {element.tag: element for element in self._shared("styles", "numFmts", "cellXfs")}
        codes = {entry.get("numFmtId"): entry.get("formatCode") for entry in lists.get("numFmts", ())}
        keys = [style.get("numFmtId", "0") for style in lists.get("cellXfs", ())]
        return {str(at): number_formats.parse(codes.get(key), int(key)) for at, key in enumerate(keys)}

    def _lacks_result(self, kind: str, stored: str | None) -> bool:
        """Libraries that write formulas store nothing, or store 0 and ask for calculation on opening."""
        if stored is None or not stored.strip():
            return stored is None or kind != "str"
        return self._asks_for_calculation and kind in ("n", "str") and stored.strip() in ("0", "0.0")

    def _cell(self, element: Element) -> Cell:
        kind, stored = element.get("t", "n"), element.findtext("v")
        if kind == "inlineStr" and (item := element.find("is")) is not None:
            return _rich_text(item)
        if element.find("f") is not None and self._lacks_result(kind, stored):
            return UNCALCULATED
        if kind in ("str", "inlineStr", "e"):
            return _unescaped(stored or "")
        if stored is None or not (stored := stored.strip()):
            return ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "n":
            return values.from_digits(stored, self._formats.get(element.get("s", "0"), GENERAL), self.epoch)
        return {"b": values.truth, "d": values.from_iso}[kind](stored)

    def _fill(self, row: StoredRow, stored: Element) -> None:
        column = -1
        for element in stored.findall("c"):
            place = element.get("r")
            column = _column(place.rstrip(_DIGITS)) if place else column + 1
            row.put(column, cell := self._cell(element))
            if cell is UNCALCULATED and (end := _end_of_array(element)):
                row.add_uncalculated_array(column, int(end[2]) - row.number + 1, _column(end[1]) - column + 1)

    def _stored_rows(self, name: str, part: str) -> Iterator[StoredRow]:
        number = 0
        for element in self._elements(part, ("row",)):
            number = int(float(element.get("r", number + 1)))
            self._fill(row := StoredRow(name, number), element)
            yield row

    def merges(self, title: str) -> Iterator[Merge]:
        """They are listed after the rows. Most sheets have none, which shows without parsing."""
        with self._archive.open(self._parts[part := self.sheet_parts[title]]) as stream:
            blocks = chain([b""], iter(partial(stream.read, limits.MEGABYTE), b""))
            has_any = any(b"mergeCell" in last[-10:] + block for last, block in pairwise(blocks))
        for element in self._elements(part, opening=("mergeCell",)) if has_any else ():
            if span := _RANGE.fullmatch(element.get("ref", "")):
                yield Merge(int(span[2]), int(span[4]), _column(span[1]))

    def rows(self, title: str) -> Iterator[list[Cell]]:
        name = f"{self.name}, sheet {title!r}"
        return every_row(name, self._stored_rows(name, self.sheet_parts[title]))


def sheets(name: str, archive: zipfile.ZipFile) -> Sheets:
    """A sheet is not parsed until it is wanted."""
    book = _Workbook(name, archive)
    return Sheets({title: partial(book.rows, title) for title in book.sheet_parts}, book.epoch, book.merges)
