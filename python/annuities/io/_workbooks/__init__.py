"""The rows of workbooks: .xlsx (transitional or strict), .xls and .ods."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from annuities._frames.errors import ReadError, listed
from annuities.io import _limits as limits
from annuities.io._workbooks import ods, xls, xlsx
from annuities.io._workbooks.sheets import Sheets

__all__ = ["XLSX_SIGNATURE", "XLS_SIGNATURE", "Sheets", "as_read_errors", "excel_library", "open_workbook"]

#: The first is that of any zip archive, and so of .ods too.
XLSX_SIGNATURE, XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def excel_library(module: str) -> Any:
    """Import openpyxl, which writes .xlsx, or xlrd, which reads .xls, or say how to install them."""
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(f'Excel workbooks need {module}: pip install "annuities[excel]"') from None


@contextmanager
def as_read_errors(name: str) -> Iterator[None]:
    """Unpacking and parsing a damaged workbook can raise almost anything."""
    try:
        yield
    except (ReadError, ImportError):
        raise
    except Exception as error:
        raise ReadError(
            f"{name} is not a readable Excel or OpenDocument workbook: it is damaged, has a password, or is another "
            f"kind of file ({type(error).__name__}: {error})"
        ) from error


def _zipped_sheets(name: str, data: bytes) -> Sheets:
    limits.check_unpacked_size(name, io.BytesIO(data))
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = archive.namelist()
    if "xl/workbook.bin" in parts:
        raise ReadError(f"{name} is a binary Excel workbook (.xlsb): save it as .xlsx")
    if "[Content_Types].xml" in parts or "xl/workbook.xml" in parts:
        return xlsx.sheets(name, archive)
    if "content.xml" in parts or "mimetype" in parts:
        return ods.sheets(name, archive)
    raise ReadError(f"{name} is a zip archive of {listed(parts)}, not a workbook: unpack it first")


def open_workbook(name: str, data: bytes) -> Sheets:
    """The sheets of a workbook, whose rows must be read within `as_read_errors`.

    Numbers come as floats, `Scaled` if they are shown as percentages. What a float would spoil comes as text: dates
    and times in ISO form, durations as `36:00:00`, `TRUE` and `FALSE`, whole numbers of more than 15 digits, and
    those shown with leading zeros. A formula whose result is not stored is `UNCALCULATED`.
    """
    with as_read_errors(name):
        is_zipped = not data.startswith(XLS_SIGNATURE)
        sheets = _zipped_sheets(name, data) if is_zipped else xls.sheets(excel_library("xlrd"), data)
    if not sheets:
        raise ReadError(f"{name} has no sheets of cells: it is not a spreadsheet, or holds only charts")
    return sheets
