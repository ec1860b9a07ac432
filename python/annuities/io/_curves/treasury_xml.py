"""The US Treasury's par yields as XML: its Atom feed, and the report named yield.xml."""

from __future__ import annotations

import io
import re
from xml.etree.ElementTree import Element

from annuities._frames.errors import ReadError
from annuities._frames.numerals import Cell, parse_number
from annuities.io import _limits as limits
from annuities.io import _xml as xml
from annuities.io._curves.series import series_of
from annuities.io._grid import Grid, SourceFile

_ENTRIES = ("properties", "G_NEW_DATE")
# Where yield.xml has both, the first spells out its month and NEW_DATE does not.
_DATE_FIELDS = ("BID_CURVE_DATE", "TIPS_CURVE_DATE", "NEW_DATE")
_SIGNS = re.compile(r"<(?:\w+:)?(?:G_NEW_DATE|[BT]C_\d)|>Daily_?Treasury\w+<")


class _Entries(Grid):
    def where(self, row: int, column: int | None = None) -> str:
        return f"{self.name}, entry {self.lines[row]}" + ("" if column is None else f", {self.rows[0][column]}")


def is_treasury_xml(file: SourceFile) -> bool:
    return file.is_markup and bool(_SIGNS.search(file.text))


def _fields(entry: Element) -> dict[str, str]:
    """The date and the yields. A day on which the market was closed may have 0 for every yield."""
    texts = {field.tag: (field.text or "").strip() for field in entry.iter()}
    yields = {tag: text for tag, text in texts.items() if text and series_of(tag)}
    is_closed = all(parse_number(text) == 0 for text in yields.values())
    return {"date": next(filter(None, map(texts.get, _DATE_FIELDS)), "")} | ({} if is_closed else yields)


def treasury_grid(file: SourceFile) -> Grid:
    """A row for each date, under the names of the fields."""
    limits.check_count(file.name, file.text.count("<"), limits.MAX_XML_TAGS, "tags")
    entries = list(map(_fields, xml.elements(file.name, io.StringIO(file.text.lstrip()), _ENTRIES)))
    names = list(dict.fromkeys(name for entry in entries for name in entry))
    if len(names) < 3:
        raise ReadError(f"{file.name} is the US Treasury's XML, but holds no nominal or real par yield curve")
    limits.check_shape(file.name, len(entries), len(names))
    if undated := [number for number, entry in enumerate(entries, 1) if not entry["date"]]:
        raise ReadError(f"{file.name}, entry {undated[0]} has no date")
    rows: list[list[Cell]] = [[entry.get(name, "") for name in names] for entry in entries]
    return _Entries(file.name, "", [list(names), *rows], list(range(len(rows) + 1)))
