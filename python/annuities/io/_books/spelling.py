"""A book's cells as text, for the formats that hold nothing else or must choose a type for it."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from annuities._frames import numerals

# Only spellings that a number gives back unchanged, so 007 and a 16-digit policy number stay text.
INTEGER, FRACTION = r"(?:0|-?[1-9]\d{0,14})", r"-?(?:0|[1-9]\d{0,14})[%s]\d+"
#: The most digits that a float is ever written with.
MOST_DIGITS = 17


def objects(column: Any) -> list[Any]:
    """A Series as Python objects, with "" for no value."""
    cells: list[Any] = column.tolist()
    if column.dtype != object:
        for row in column.isna().to_numpy().nonzero()[0].tolist():
            cells[row] = ""
    return cells


def spelled(cell: object, decimal: str = ".") -> str:
    """A percentage stays one. Bytes that are no text are shown by their escapes."""
    if isinstance(cell, numerals.Scaled):
        return f"{Decimal(repr(float(cell))).scaleb(2):f}%".replace(".", decimal)
    if isinstance(cell, float | Decimal):
        return str(cell).removesuffix(".0").replace(".", decimal)
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)


def as_arrow_text(column: Any, decimal: str) -> Any:
    """A Series as an Arrow array, with "" for no value. Floats get the fewest digits that read back exactly."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = column.dtype.kind
    if kind in "bM":  # which have few values, and are slow to spell
        codes, values = column.factorize()
        return pa.array([*map(spelled, values.tolist()), ""], pa.large_string()).take(codes % (len(values) + 1))
    if kind not in "fiuU":
        return pa.array([spelled(cell, decimal) for cell in objects(column)], pa.large_string())
    cells = pa.array(column, from_pandas=True)
    cells = (cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells).cast(pa.large_string())
    return (pc.replace_substring(cells, ".", decimal) if kind == "f" and decimal != "." else cells).fill_null("")


def is_formula(cell: str) -> bool:
    """Whether a spreadsheet that opens a CSV file would try to calculate the cell."""
    text = cell.strip()
    if not text.startswith(("=", "+", "-", "@")) or numerals.is_missing(text):
        return False
    return text[0] == "=" or not numerals.is_number(text)
