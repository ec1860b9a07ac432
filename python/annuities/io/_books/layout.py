"""Tell a book's header and policies from the titles, units, totals and footnotes around them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import accumulate, dropwhile, islice, zip_longest
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from annuities._frames import numerals
from annuities._frames.cells import key
from annuities._frames.errors import UNCALCULATED, ReadError, excerpt
from annuities.books._headers import heading
from annuities.io import _limits as limits
from annuities.io._labels import text_of

#: Rows with the lines on which they start.
Lines: TypeAlias = Iterator[tuple[int, list[Any]]]
_Row = TypeVar("_Row")

MAX_TITLE_ROWS = 100
_TOTALS = ("total", "totals", "grand_total")
_SECOND_LIVES = ("spouse", "joint_annuitant", "contingent_annuitant", "beneficiary")
_COMMENT_MARKS = ("#", "```")
_PROSE, _TOTAL, _HEADER = "titles, comments and footnotes", "totals", "repeated headers"


class HeaderHints(NamedTuple):
    """What the user says of the header: the `labels` of fields that go by other names, and its `row`, from 1."""

    labels: Collection[object] = ()
    row: int | None = None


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
        f"{group} {name}" if key(group) in _SECOND_LIVES and heading(f"{group} {name}").field else name
        for group, name in zip(groups, names, strict=True)
    ]


def _with_units(names: list[str], below: list[Any]) -> list[str] | None:
    """The names with their units, if the row `below` holds nothing but units and dashes."""
    units = [text_of(cell).strip("()[]") for cell, _ in zip_longest(below[: len(names)], names, fillvalue="")]
    stated = ["" if numerals.is_missing(unit) else unit for unit in units]
    if not any(units) or not all(heading(f"age ({unit})").field for unit in stated if unit):
        return None
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, stated, strict=True)]


def find_header(lines: Lines, hints: HeaderHints) -> Header | None:
    """The row that the user names, or else the first that names the most fields."""
    labels = set(map(key, hints.labels))
    top = dict(islice(dropwhile(lambda row: row[0] < (hints.row or 0) - 1, lines), MAX_TITLE_ROWS))

    def named(line: int) -> int:
        return sum(heading(cell).field is not None or key(cell) in labels for cell in top[line] if cell)

    line = hints.row or max(top, key=named, default=0)
    if line not in top or (all(map(is_blank, top[line])) if hints.row else not named(line)):
        return None
    names = [cell if isinstance(cell, str) else text_of(cell) for cell in top[line]]
    grouped = _under_groups(names, top.get(line - 1, []))
    with_units = _with_units(grouped, top.get(line + 1, []))
    return Header(range(line - (grouped != names), line + 1 + bool(with_units)), top[line], with_units or grouped)


def header_of(name: str, lines: Lines, hints: HeaderHints) -> Header:
    if (header := find_header(lines, hints)) is None:
        raise ReadError(
            f"--header-row is {hints.row}, but no row of cells starts there in {name}"
            if hints.row
            else f"{name} has no header that names a field such as age, sex or payout in its first {MAX_TITLE_ROWS} "
            "rows: add one, say where it is with --header-row, or name each field's column with --column FIELD=HEADER"
        )
    limits.check_count(name, len(header.names), limits.MAX_COLUMNS, "columns")
    return header


def excess(cells: list[Any], width: int) -> str | None:
    """Why a row is bad, if it has cells beyond the header's."""
    extra = [excerpt(cell) for cell in cells[width:] if not is_blank(cell)]
    return f"there are more cells than the header's {width}: {', '.join(extra[:20])}" if extra else None


def _kind_of_aside(cells: list[Any], header: Header) -> str | None:
    """What a row is, if it may be no policy."""
    if cells == header.cells:
        return _HEADER
    if cells[0] == UNCALCULATED:
        return None
    first, others = text_of(cells[0]), [cell for cell in cells[1:] if not is_blank(cell)]
    label, *sums = [cell for cell in cells if not is_blank(cell)]
    if key(label) in _TOTALS and all(numerals.is_number(cell) or cell == UNCALCULATED for cell in sums):
        return _TOTAL
    return _PROSE if len(header.names) > 1 and not others and re.search(r"\S \S|^[#*`]", first) else None


class Sieve(Generic[_Row]):
    """Takes a book's rows in order, and gives back those that are policies.

    Prose or a total is left out only if no policy follows it, so that none is lost. Until then it is held back.
    """

    def __init__(self, header: Header, pass_over: Callable[[_Row, str], None]) -> None:
        self._header, self._pass_over = header, pass_over
        self._held: list[tuple[_Row, str]] = []
        self._telling = {str(cell)[:5].lower() for cell in (*_TOTALS, header.cells[0], "")}

    def admit(self, row: _Row) -> list[_Row]:
        """One that is known to be a policy."""
        rows, self._held = [*(earlier for earlier, _ in self._held), row], []
        return rows

    def sift(self, row: _Row, line: int, cells: list[Any]) -> list[_Row]:
        header = self._header
        is_above = line < header.lines.stop
        if not is_above and len(cells) > 1 and str(cells[1]).strip() and str(cells[0])[:5].lower() not in self._telling:
            return self.admit(row)  # nearly every row, spared the tests below
        if line in header.lines or all(map(is_blank, cells)):
            return []
        kind = _PROSE if is_above else _kind_of_aside(cells, header)
        if kind and (is_above or kind == _HEADER or text_of(cells[0]).startswith(_COMMENT_MARKS)):
            self._pass_over(row, kind)
        elif kind and len(self._held) < MAX_TITLE_ROWS:
            self._held.append((row, kind))
        else:
            return self.admit(row)
        return []

    def finish(self) -> None:
        for row, kind in self._held:
            self._pass_over(row, kind)
