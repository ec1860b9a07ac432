"""The Society of Actuaries' two formats, XTbML and its export to CSV or Excel, as tables of cells by axis."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import lru_cache
from xml.etree import ElementTree

from annuities._frames.errors import ReadError, excerpt
from annuities._frames.numerals import Cell, parse_number
from annuities.io import _limits as limits
from annuities.io._grid import Grid
from annuities.io._labels import plain, text_of

_LARGEST_KEY = 3000


@lru_cache(maxsize=1024)
def _whole_key(cell: Cell) -> int | None:
    number = parse_number(cell)
    return int(number) if number is not None and number.is_integer() and 0 <= number <= _LARGEST_KEY else None


@dataclass
class SoaTable:
    """`cells` has each value and its place, by the one or two keys that `axes` names. None is a blank."""

    description: str = ""
    scaling: str = ""
    axes: list[str] = field(default_factory=list)
    cells: dict[tuple[int, ...], tuple[float | None, str]] = field(default_factory=dict)

    def add(self, keys: list[Cell], value: float | None, where: str) -> None:
        whole = tuple(key for key in map(_whole_key, keys) if key is not None)
        if len(whole) < len(keys):
            raise ReadError(f"{where} is under {', '.join(map(excerpt, keys))}, but ages and years must be whole")
        if self.cells.setdefault(whole, (value, where))[0] != value:
            raise ReadError(f"{where} is a second, different value for {', '.join(map(str, whole))}")


@dataclass
class SoaFile:
    place: str
    title: str = ""
    content: str = ""
    tables: list[SoaTable] = field(default_factory=list)


def _root(name: str, text: str) -> ElementTree.Element:
    if not re.search(r"<(?:\w+:)?XTbML\b", text):
        raise ReadError(f"{name} is a web page, or XML other than XTbML: download the table as CSV, Excel or XTbML")
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise ReadError(f"{name} declares a document type or entities, which XTbML has no need of and are not expanded")
    limits.check_count(name, text.count("<"), limits.MAX_XML_TAGS, "tags")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise ReadError(f"{name} is damaged XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _xml_table(place: str, element: ElementTree.Element) -> SoaTable:
    axes = [plain(axis.findtext("AxisName") or axis.get("id", "")) for axis in element.iterfind("MetaData/AxisDef")]
    description, scaling = (element.findtext(f"MetaData/{tag}") or "" for tag in ("TableDescription", "ScalingFactor"))
    table = SoaTable(text_of(description), scaling.strip(), axes)
    for outer in element.iterfind("Values/Axis"):
        for cell in outer.iter("Y"):
            keys: list[Cell] = [key for key in (outer.get("t"), cell.get("t", "")) if key is not None]
            where = f"{place}, {' and '.join(f'{axis} {key}' for axis, key in zip(axes, keys, strict=False))}"
            text = (cell.text or "").strip()
            value = parse_number(text)
            if text and value is None:
                raise ReadError(f"{where} is {excerpt(text)}, but must be a number")
            table.add(keys, value, where)
    return table


def from_xml(name: str, text: str) -> SoaFile:
    root = _root(name, text)
    title, content = (text_of(root.findtext(f"ContentClassification/{t}") or "") for t in ("TableName", "ContentType"))
    tables = [_xml_table(f"{name}, table {n}", table) for n, table in enumerate(root.iterfind("Table"), 1)]
    return SoaFile(name, title, content, tables)


def _is_corner(cell: Cell) -> bool:
    return plain(cell).replace(" ", "") == "row\\column"


def from_grid(grid: Grid) -> SoaFile | None:
    """The tables of an export, or None if the grid is something else."""
    firsts = [plain(row[0]).rstrip(": ") for row in grid.rows[:60]]
    if "table #" not in firsts or not any(map(_is_corner, firsts)) or grid.width < 2:
        return None
    file, table, header = SoaFile(grid.name), SoaTable(), None
    for row, (first, *rest) in enumerate(grid.rows):
        key, text = plain(first).rstrip(": "), " ".join(text_of(cell) for cell in rest if cell != "")
        if key == "table #":
            table, header = SoaTable(), None
            file.tables.append(table)
        elif _is_corner(first):
            header = row
        elif header is not None and (text or parse_number(first) is not None):
            _add_row(grid, table, header, row)
        elif key.endswith("axisname"):
            table.axes = [plain(cell) for cell in rest if cell != ""]
        elif key in ("table name", "content type"):
            setattr(file, "title" if key == "table name" else "content", text)
        elif key in ("table description", "scaling factor"):
            setattr(table, "description" if key == "table description" else "scaling", text)
    return file


def _add_row(grid: Grid, table: SoaTable, header: int, row: int) -> None:
    grid.check_within_header([row], [header])
    columns = [at for at, cell in enumerate(grid.rows[header]) if at and cell != ""]
    for column in columns:
        keys = [grid.rows[row][0], grid.rows[header][column]]
        table.add(keys if len(columns) > 1 else keys[:1], grid.number(row, column), grid.where(row, column))
