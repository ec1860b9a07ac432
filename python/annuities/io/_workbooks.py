"""The rows of Excel workbooks: .xlsx through openpyxl, .xls through xlrd."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from itertools import chain, pairwise
from typing import Any, TypeAlias

from annuities._frames.errors import UNCALCULATED, ReadError
from annuities._frames.numerals import Cell, Scaled
from annuities.io import _limits as limits

XLSX_SIGNATURE, XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: For each sheet's name, a function that gives its rows. A sheet is not parsed until it is wanted.
Sheets: TypeAlias = dict[str, Callable[[], Iterator[list[Cell]]]]

_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')
# A formula and what is stored as its result. One whose result is empty text is marked t="str".
_FORMULA = rb'<c(?![^>]{0,200} t="str")[^>]{0,200}><f[^<]{0,9000}</f>(?:<v ?/>|<v>(?:%s)</v>)?</c>'
_ASKS_FOR_CALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def excel_library(module: str) -> Any:
    """Import openpyxl or xlrd, or say how to install them."""
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(f'Excel workbooks need {module}: pip install "annuities[excel]"') from None


@contextmanager
def as_read_errors(name: str) -> Iterator[None]:
    """The libraries raise almost anything on a damaged workbook, and warn of styles that do not matter here."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (ReadError, ImportError):
        raise
    except Exception as error:
        raise ReadError(
            f"{name} is not a readable Excel workbook: it is damaged, has a password, or is another kind of file "
            f"({type(error).__name__}: {error})"
        ) from error


def _cell(value: object, number_format: str | None) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        is_percentage = number_format and "%" in _LITERAL_IN_FORMAT.sub("", number_format)
        return Scaled(value) if is_percentage else float(value)
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def _has_match(archive: zipfile.ZipFile, folder: str, pattern: re.Pattern[bytes]) -> bool:
    for name in (name for name in archive.namelist() if name.startswith(folder)):
        with archive.open(name) as part:
            blocks = chain([b""], iter(partial(part.read, limits.MEGABYTE), b""))
            if any(pattern.search(last[-10_000:] + block) for last, block in pairwise(blocks)):
                return True
    return False


def _placeholders(data: bytes) -> tuple[object, ...]:
    """What stands for the result of a formula that was never calculated, if the workbook has any.

    Libraries that write workbooks store nothing, or store 0 and ask Excel to calculate on opening.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        doubts_zero = _has_match(archive, "xl/workbook.xml", _ASKS_FOR_CALCULATION)
        if not _has_match(archive, "xl/worksheets/", re.compile(_FORMULA % (b"0?" if doubts_zero else b""))):
            return ()
    return (None, 0) if doubts_zero else (None,)


def _stored_rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some writers declare too small a range
    return sheet.iter_rows()


def _xlsx_cells(row: Any) -> list[Cell]:
    return ["" if cell.value is None else _cell(cell.value, cell.number_format) for cell in row]


def _xlsx_rows(sheet: Any) -> Iterator[list[Cell]]:
    return map(_xlsx_cells, _stored_rows(sheet))


def _marked_rows(results: Any, formulas: Any, placeholders: tuple[object, ...]) -> Iterator[list[Cell]]:
    """openpyxl gives either a sheet's results or its formulas, so it takes both to tell a blank from a formula."""
    for row, sources in zip(_stored_rows(results), _stored_rows(formulas), strict=True):
        cells = _xlsx_cells(row)
        for at, (stored, source) in enumerate(zip(row, sources, strict=True)):
            if source.data_type == "f" and stored.data_type == "n" and stored.value in placeholders:
                cells[at] = UNCALCULATED
        yield cells


def _xlsx_sheets(data: bytes) -> Sheets:
    load = partial(excel_library("openpyxl").load_workbook, read_only=True, keep_links=False)
    sheets = load(io.BytesIO(data), data_only=True).worksheets
    if placeholders := _placeholders(data):
        formulas = load(io.BytesIO(data))
        return {sheet.title: partial(_marked_rows, sheet, formulas[sheet.title], placeholders) for sheet in sheets}
    return {sheet.title: partial(_xlsx_rows, sheet) for sheet in sheets}


def _xls_rows(book: Any, name: str) -> Iterator[list[Cell]]:
    xlrd = excel_library("xlrd")

    def converted(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode), None)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _cell(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, None)

    for row in book.sheet_by_name(name).get_rows():
        yield [converted(cell) for cell in row]


def open_workbook(name: str, data: bytes) -> Sheets:
    """The sheets of a workbook, whose rows must be read within `as_read_errors`. Dates come as ISO text."""
    with as_read_errors(name):
        if data.startswith(XLS_SIGNATURE):
            book = excel_library("xlrd").open_workbook(
                file_contents=data, logfile=io.StringIO(), on_demand=True, formatting_info=True, ragged_rows=True
            )
            return {title: partial(_xls_rows, book, title) for title in book.sheet_names()}
        limits.check_unpacked_size(name, io.BytesIO(data))
        return _xlsx_sheets(data)
