"""Tell a book's header and policies from the titles, units, totals and footnotes around them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate, islice, zip_longest
from typing import Any, TypeAlias

from annuities._frames import numerals
from annuities._frames.errors import UNCALCULATED
from annuities.books import _fields as fields
from annuities.io._labels import text_of

#: Rows with the lines on which they start.
Lines: TypeAlias = Iterator[tuple[int, list[Any]]]

MAX_TITLE_ROWS = 100
_TOTALS = ("total", "totals", "grand_total")
_COMMENT_MARKS = ("#", "```")
_PROSE, _TOTAL, _HEADER = "titles, comments and footnotes", "totals", "repeated headers"


@dataclass(frozen=True)
class Header:
    """`cells` is the row that names the fields. `names` adds what the rows above and below say of each."""

    lines: range
    cells: list[Any]
    names: list[str]


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _under_groups(names: list[str], above: list[Any]) -> list[str]:
    """`age` below a merged cell `Spouse` is the spouse's age."""
    cells = [text_of(cell) for cell, _ in zip_longest(above[: len(names)], names, fillvalue="")]
    groups: Iterator[str] = accumulate(cells, lambda group, cell: cell or group)
    return [
        f"{group} {name}" if fields.key(group) == "spouse" and fields.field_named(f"spouse {name}") else name
        for group, name in zip(groups, names, strict=True)
    ]


def _with_units(names: list[str], below: list[Any]) -> list[str] | None:
    """The names with their units, if the row `below` holds nothing but units and dashes."""
    units = [text_of(cell).strip("()[]") for cell, _ in zip_longest(below[: len(names)], names, fillvalue="")]
    stated = ["" if numerals.is_missing(unit) else unit for unit in units]
    if not any(units) or not all(fields.field_named(f"age ({unit})") for unit in stated if unit):
        return None
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, stated, strict=True)]


def find_header(lines: Lines, columns: Mapping[str, object]) -> Header | None:
    """The first row that names the most fields. `columns` has the headers of any that go by other names."""
    labels = {fields.key(label) for label in columns.values() if label is not None}
    top = dict(islice(lines, MAX_TITLE_ROWS))

    def named(line: int) -> int:
        return sum(fields.field_named(cell) is not None or fields.key(cell) in labels for cell in top[line] if cell)

    line = max(top, key=named, default=0)
    if not line or not named(line):
        return None
    names = [cell if isinstance(cell, str) else text_of(cell) for cell in top[line]]
    grouped = _under_groups(names, top.get(line - 1, []))
    with_units = _with_units(grouped, top.get(line + 1, []))
    return Header(range(line - (grouped != names), line + 1 + bool(with_units)), top[line], with_units or grouped)


def _kind_of_aside(cells: list[Any], header: Header) -> str | None:
    """What a row is, if it may be no policy."""
    if cells == header.cells:
        return _HEADER
    if cells[0] == UNCALCULATED:
        return None
    first, others = text_of(cells[0]), [cell for cell in cells[1:] if not is_blank(cell)]
    if fields.key(first) in _TOTALS and all(numerals.is_number(cell) or cell == UNCALCULATED for cell in others):
        return _TOTAL
    return _PROSE if len(header.names) > 1 and not others and re.search(r"\S \S|^[#*`]", first) else None


def body(lines: Lines, header: Header, pass_over: Callable[[int, str], None]) -> Lines:
    """The rows of policies. Prose or a total is left out only if no policy follows it, so that none is lost."""
    held: list[tuple[int, list[Any], str]] = []
    start, telling = header.lines.stop, {str(cell)[:5].lower() for cell in (*_TOTALS, header.cells[0])}
    for line, cells in lines:
        if (
            line >= start
            and not held
            and len(cells) > 1
            and str(cells[1]).strip()
            and str(cells[0])[:5].lower() not in telling
        ):
            yield line, cells  # nearly every row, spared the tests below
            continue
        if line in header.lines or all(map(is_blank, cells)):
            continue
        kind = _PROSE if line < start else _kind_of_aside(cells, header)
        if kind and (line < start or kind == _HEADER or text_of(cells[0]).startswith(_COMMENT_MARKS)):
            pass_over(line, kind)
        elif kind and len(held) < MAX_TITLE_ROWS:
            held.append((line, cells, kind))
        else:
            yield from ((earlier, its_cells) for earlier, its_cells, _ in held)
            held.clear()
            yield line, cells
    for line, _, kind in held:
        pass_over(line, kind)
