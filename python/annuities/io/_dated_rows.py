"""Tables with a date in each row."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Collection, Mapping

from annuities._frames.dates import HALF_CONVERTED, day_comes_first, is_date, is_half_converted, parse_date
from annuities._frames.errors import UNCALCULATED, ReadError, excerpt
from annuities._frames.numerals import Cell, is_number
from annuities.io._grid import Grid
from annuities.io._labels import looks_numeric, words

_DATE_WORDS = {"date", "dates", "datum", "data", "fecha", "day", "month", "period"}
#: Dates that tell of a file or a security, and not of an observation.
_OTHER_DATES = {"realtime", "publication", "vintage", "maturity"}
#: Rows of units, sources and the like may stand between a publisher's header and its first date.
DESCRIPTION_ROWS = 20


def holds_number(cell: Cell) -> bool:
    """A formula without a result counts, so that it is refused where it would otherwise be passed over."""
    return is_number(cell) or cell == UNCALCULATED


def is_date_header(cell: str | float) -> bool:
    found = words(cell)
    return len(found) <= 3 and not _DATE_WORDS.isdisjoint(found) and _OTHER_DATES.isdisjoint(found)


def has_dates_below(grid: Grid, header: int, column: int, reach: int, *, serial: bool) -> bool:
    cells = (row[column] for row in grid.rows[header + 1 : header + 1 + reach])
    return any(is_date(cell) or (serial and parse_date(cell, serial=True)) for cell in cells)


def date_column_in(
    grid: Grid, header: int, wanted: str | int | None, taken: Collection[int] = (), reach: int = 5
) -> int | None:
    """The column that is `wanted`, or else the likeliest, if it has a date within `reach` rows of the header."""
    free = [column for column in range(grid.width) if column not in taken]
    if wanted is None:
        named = [column for column in free if header >= 0 and is_date_header(grid.rows[header][column])]
        columns = [*named, *free[:3]]
    else:
        columns = named = [
            column for column in [grid.column_index(max(header, 0), wanted)] if column is not None and column in free
        ]
    return next((at for at in columns if has_dates_below(grid, header, at, reach, serial=at in named)), None)


def order_of_dates(cells: Mapping[int, Cell], where: Callable[[int], str], dayfirst: bool | None) -> bool:
    """Whether the day comes first in a row or column of dates, given by position."""
    if is_half_converted(cells.values()):
        raise ReadError(f"{where(min(cells))} and on: {HALF_CONVERTED}")
    order = day_comes_first(cells.values()) if dayfirst is None else dayfirst
    if order is None:
        at = next(at for at, cell in cells.items() if parse_date(cell) != parse_date(cell, True))
        raise ReadError(
            f"{where(at)} is {excerpt(cells[at])}, and no date shows whether the day or the month comes first: "
            "pass dayfirst=True or dayfirst=False"
        )
    return order


def dates_down(grid: Grid, header: int, column: int, dayfirst: bool | None) -> dict[int, dt.date]:
    """The date of each row below `header`. Notes, totals and repeated headers are passed over; a bad date is not."""
    cells = {row: grid.rows[row][column] for row in range(header + 1, len(grid.rows))}
    order = order_of_dates(cells, lambda row: grid.where(row, column), dayfirst)
    dates = {}
    for row, cell in cells.items():
        if date := parse_date(cell, order, serial=True, epoch=grid.epoch):
            dates[row] = date
        elif looks_numeric(cell) and any(map(holds_number, grid.rows[row][:column] + grid.rows[row][column + 1 :])):
            rule = f" with the {'day' if order else 'month'} first" if is_date(cell) else ""
            raise ReadError(f"{grid.where(row, column)} is {excerpt(cell)}, but must be a date{rule}")
    return dates
