"""Quick ways to a date's days since 1970, where no spelling is in doubt. Each gives None if it does not apply."""

from __future__ import annotations

import datetime as dt
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from annuities._base.checks import Array
from annuity_core._common.calendar import days_of

EPOCH = dt.date(1970, 1, 1)
_EPOCH_ORDINAL = EPOCH.toordinal()
_FIRST_DAY, _LAST_DAY = (dt.date(1600, 1, 1) - EPOCH).days, (dt.date(2400, 1, 1) - EPOCH).days
_TICKS_A_DAY = {"D": 1} | {unit: 86_400 * 1000**power for power, unit in enumerate(("s", "ms", "us", "ns"))}
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


def plain_day(cell: object) -> float | None:
    """Of a date, or of text such as 2025-06-30."""
    try:
        date = dt.date.fromisoformat(cell) if isinstance(cell, str) and _ISO.fullmatch(cell) else cell
        day = date.toordinal() - _EPOCH_ORDINAL if isinstance(date, dt.date) else None
    except (ValueError, NotImplementedError):  # no such day, or a pandas time that Python cannot hold
        return None
    return float(day) if day is not None and _FIRST_DAY <= day <= _LAST_DAY else None


def datetimes(column: pd.Series) -> np.ndarray | None:
    """As NumPy's datetimes, if the cells that are not blank are all stored as dates, or all text such as 2025-06-30."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return np.ascontiguousarray(column.values)
    if column.dtype.kind != "M" and pd.api.types.infer_dtype(column) not in ("string", "date"):
        return None
    try:
        cells = pa.array(column)
        if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
            cells = pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.date32())
    except (pa.ArrowException, UnicodeError):
        return None
    is_local = pa.types.is_date(cells.type) or (pa.types.is_timestamp(cells.type) and cells.type.tz is None)
    return np.ascontiguousarray(cells.to_numpy(zero_copy_only=False)) if is_local else None


def plain_days(column: pd.Series, out: Array) -> Array | None:
    """Of a whole column, with NaN for blank cells."""
    if (moments := datetimes(column)) is None:
        return None
    ticks = _TICKS_A_DAY[np.datetime_data(moments.dtype)[0]]
    return out if days_of(moments.view(np.int64), ticks, _FIRST_DAY, _LAST_DAY, out) else None
