"""How large a file may be that is read whole. The largest real ones, decades of daily curves, are a sixth of this."""

from __future__ import annotations

import zipfile
from typing import IO

from annuities._frames.errors import ReadError

MEGABYTE = 1_000_000
MAX_BYTES = 100 * MEGABYTE
MAX_ROWS = 1_048_576
MAX_COLUMNS = 2_000
MAX_CELLS = 10_000_000
MAX_SHEETS = 1_000
MAX_XML_TAGS = 2_000_000
MAX_XML_DEPTH = 1_000
MAX_XML_TAG_BYTES = MEGABYTE
MAX_UNPACKED_BYTES = 400 * MEGABYTE
#: Real workbooks unpack to 3 to 30 times their size. Those that stay below `_HARMLESS_BYTES` may do as they like.
MAX_UNPACKING_RATIO = 100
_HARMLESS_BYTES = 10 * MEGABYTE


def check_count(name: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise ReadError(f"{name} has more than {limit:,} {things}, which is the limit")


def check_shape(name: str, rows: int, columns: int) -> None:
    check_count(name, rows, MAX_ROWS, "rows")
    check_count(name, columns, MAX_COLUMNS, "columns")
    check_count(name, rows * columns, MAX_CELLS, "cells")


def check_unpacked_size(name: str, workbook: IO[bytes], limit: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse a zipped workbook that unpacks to more than `limit` bytes, or out of all proportion, without unpacking it.

    The sizes that an archive declares can be trusted, because `zipfile` never yields more than them.
    """
    with zipfile.ZipFile(workbook) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    allowed = min(limit, max(_HARMLESS_BYTES, MAX_UNPACKING_RATIO * workbook.seek(0, 2)))
    workbook.seek(0)
    if unpacked > allowed:
        raise ReadError(
            f"{name} unpacks to {unpacked / MEGABYTE:,.0f} MB, but the limit for a workbook of its size is "
            f"{allowed / MEGABYTE:,.0f} MB"
        )
