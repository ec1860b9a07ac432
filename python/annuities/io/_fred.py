"""Series of rates as FRED publishes them."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from annuities._base import checks
from annuities._base.source import SourceAsText
from annuities._frames.errors import ReadError, listed
from annuities._frames.numerals import shifted
from annuities.io._curves.labels import Convention
from annuities.io._curves.units import rate_unit
from annuities.io._dated_rows import (
    DESCRIPTION_ROWS,
    date_column_in,
    dates_down,
    has_dates_below,
    holds_number,
    is_date_header,
)
from annuities.io._grid import Grid, Readable, SourceFile
from annuities.io._labels import UNITS, matching, plain, text_of, unit_of
from annuities.io._pointers import Pointers

if TYPE_CHECKING:
    import pandas as pd

_HEADER_ROWS = 200
_SERIES_ID = re.compile(r"Series ID: +(\S+)")
#: What the Reserve Bank of Australia puts above its dates.
_ROWS_OF_CODES = ("series id", "mnemonic")
NEEDS = "a column headed 'date' and then one of values"


@dataclass(frozen=True)
class DatedTable:
    """`header` is the header's row, or -1 if there is none, and `dates_in` is the column of dates."""

    grid: Grid
    header: int
    dates_in: int

    def _labels(self) -> dict[int, str]:
        cells = (
            self.grid.rows[self.header] if self.header >= 0 else [f"column {at + 1}" for at in range(self.grid.width)]
        )
        return {at: text_of(cell) for at, cell in enumerate(cells) if at != self.dates_in and cell != ""}

    def series(self) -> dict[int, str]:
        """Each series' name by its column. FRED's text files head theirs VALUE, and name it in a line above."""
        above, below = self.grid.rows[: max(self.header, 0)], self.grid.rows[self.header + 1 :]
        labels = self._labels()
        labels = {at: label for at, label in labels.items() if any(holds_number(row[at]) for row in below)} or labels
        named = _SERIES_ID.search(" ".join(text_of(cell) for row in above for cell in row))
        return dict.fromkeys(labels, named[1]) if named and len(labels) == 1 else labels

    def _column(self, wanted: str | None) -> tuple[int, str]:
        series = self.series()
        labels = self._labels() | series  # an empty column that is named exactly must not give way to a partial match
        if wanted is None:
            columns = list(series)
        else:
            names = {wanted} if wanted in labels.values() else matching(wanted, list(series.values()))
            columns = [at for at, label in labels.items() if label in names]
        if len(columns) != 1:
            raise ReadError(
                f"{self.grid.name} has {len(series)} series: pass column= with one of {listed(series.values())}"
            )
        return columns[0], labels[columns[0]]

    def observations(
        self, wanted: str | None, unit: str | None, dayfirst: bool | None
    ) -> tuple[str, str, dict[dt.date, float]]:
        """The series' name, its unit in the file, and its values in order of date."""
        grid, (column, name) = self.grid, self._column(wanted)
        dates = dates_down(grid, self.header, self.dates_in, dayfirst)
        grid.check_within_header(dates, [self.header] if self.header >= 0 else [])
        numbers = {row: number for row in dates if (number := grid.number(row, column)) is not None}
        if not numbers:
            raise ReadError(f"{grid.name} has dates but no values under {name!r}")
        unit = unit or rate_unit(grid.name, numbers.values(), Convention(unit=unit_of(name) or "percent"))
        values: dict[dt.date, float] = {}
        for row, number in numbers.items():
            value = shifted(number, UNITS.get(unit, 1))
            if unit != "level" and abs(value) > 1:
                raise ReadError(f"{grid.where(row, column)} is {number:g}, which is no rate: pass unit='level'")
            if values.setdefault(dates[row], value) != value:
                raise ReadError(
                    f"{grid.where(row, column)} is a second, different value for {dates[row]}: "
                    "if the file has a row for each date and maturity, use read_curve"
                )
        return name, unit, dict(sorted(values.items()))


def _tables(grid: Grid, pointers: Pointers) -> list[DatedTable]:
    wanted, headers = pointers.date_column, pointers.headers(grid, _HEADER_ROWS)
    if grid.width < 2:
        return []
    if pointers.header_row is not None:
        column = date_column_in(grid, headers[0], wanted, reach=DESCRIPTION_ROWS)
        return [] if column is None else [DatedTable(grid, headers[0], column)]
    if wanted is not None and str(wanted).isdecimal():  # then the header is the row above the first date
        found = ((row, date_column_in(grid, row, wanted, reach=1)) for row in [-1, *headers])
    elif wanted is not None:
        found = ((row, date_column_in(grid, row, wanted, reach=2)) for row in headers)
    else:
        cells = ((row, column, cell) for row in headers for column, cell in enumerate(grid.rows[row]))
        named = ((row, column) for row, column, cell in cells if is_date_header(cell) or plain(cell) in _ROWS_OF_CODES)
        found = ((row, column) for row, column in named if has_dates_below(grid, row, column, 2, serial=True))
    return next(([DatedTable(grid, row, column)] for row, column in found if column is not None), [])


def dated_table(file: SourceFile, sheet: str | int | None, pointers: Pointers, needs: str) -> DatedTable:
    tables = pointers.search(file, sheet, _tables, "series", needs)
    if len(tables) > 1:
        sheets = listed(table.grid.sheet for table in tables)
        raise ReadError(f"{file.name} holds more than one series: pass sheet= with one of {sheets}")
    return tables[0]


def read_fred(
    path: Readable,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    header_row: int | None = None,
    date_column: str | int | None = None,
) -> pd.Series[float]:
    """A series from FRED, or any table of dates and values, as decimals by date.

    Parameters
    ----------
    path : path or open file
        A text file or a workbook.
    column : str, optional
        The series, if the file has several. An exact match wins over partial ones.
    sheet : str or int, optional
        The sheet of a workbook, by name or counted from 1.
    unit : {"decimal", "percent", "basis_points", "level"}, optional
        Rates are in percent, as FRED gives them, unless the header says otherwise. Use "level" for other series,
        such as a price index.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    header_row : int, optional
        The line or row that holds the header, counted from 1.
    date_column : str or int, optional
        The column of dates: its label, or its position counted from 1.

    Returns
    -------
    pandas.Series
        Without the days that have no value. `attrs["source"]` is a `Source` that says what was read.

    Examples
    --------
    >>> from io import StringIO
    >>> series = read_fred(StringIO("DATE,DGS10\\n2018-07-03,2.83\\n2018-07-04,."))
    >>> series.to_dict()
    {Timestamp('2018-07-03 00:00:00'): 0.0283}
    >>> print(series.attrs["source"])
    the file, column 'DGS10', unit percent
    """
    import pandas as pd

    checks.choice("unit", unit, (None, *UNITS, "level"))
    pointers, file = Pointers(header_row, date_column=date_column), SourceFile(path)
    table = dated_table(file, sheet, pointers, f"{NEEDS}. If it has others, pass header_row= or date_column=")
    name, unit, values = table.observations(column, unit, dayfirst)
    series = pd.Series(list(values.values()), index=pd.DatetimeIndex(list(values), name="date"), name=name)
    series.attrs["source"] = SourceAsText(file.name, table.grid.sheet, name, unit)
    return series
