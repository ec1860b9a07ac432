"""Write a book as Parquet."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from annuities._frames.numerals import Scaled
from annuities.io._books.book import Book, Chunk
from annuities.io._books.spelling import FRACTION, INTEGER, MOST_DIGITS, as_arrow_text
from annuities.io._books.writing import Output, Write

_WHOLE, _DECIMAL, _PERCENTAGE = "whole", "decimal", "percentage"


def _forms_of_text(cells: Any, decimal: str) -> set[str]:
    def all_match(pattern: str) -> bool:
        return bool(pc.all(pc.match_substring_regex(cells, f"^(?:{pattern})?$"), min_count=0).as_py())

    if all_match(INTEGER):
        return {_WHOLE, _DECIMAL}
    too_many_digits = pc.match_substring_regex(cells, rf"[1-9](?:[.,]?\d){{{MOST_DIGITS}}}")
    return {_DECIMAL} if all_match(f"{INTEGER}|{FRACTION % decimal}") and not pc.any(too_many_digits).as_py() else set()


def _forms_of_objects(cells: list[Any]) -> set[str]:
    """A sheet's text stays text, and so does a column that mixes 0.05 and 5%."""
    present = [cell for cell in cells if cell != ""]
    kinds = set(map(type, present))
    is_whole = kinds <= {float} and all(cell.is_integer() and abs(cell) < 1e15 for cell in present)
    return {*[_WHOLE] * is_whole, *[_DECIMAL] * (kinds <= {float}), *[_PERCENTAGE] * (kinds <= {Scaled})}


def _arrow_types(book: Book, decimal: str) -> list[Any]:
    """Parquet fixes its types up front, so look through the whole book for the narrowest that lose nothing."""
    fitting = [{_WHOLE, _DECIMAL, _PERCENTAGE} for _ in book.header]
    for chunk in book.chunks(50_000):
        for place, forms in enumerate(fitting):
            if forms and book.is_text:
                forms &= _forms_of_text(as_arrow_text(chunk.series(place), decimal).unique(), decimal)
            elif forms:
                forms &= _forms_of_objects(chunk.series(place).tolist())
    return [pa.int64() if _WHOLE in forms else pa.float64() if forms else pa.string() for forms in fitting]


def _typed(book: Book, column: Any, kind: Any, decimal: str) -> Any:
    if book.schema is not None:
        return pa.array(column, kind)
    if kind != pa.string() and not book.is_text:
        return pa.array([None if cell == "" else float(cell) for cell in column], pa.float64()).cast(kind)
    cells = as_arrow_text(column, decimal)
    cells = pc.if_else(pc.equal(cells, ""), None, cells)
    return (cells if kind == pa.string() else pc.replace_substring(cells, ",", ".")).cast(kind)


@contextmanager
def writer(path: Path, output: Output) -> Iterator[Write]:
    book, names = output.book, output.names
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{book.name} has two columns named {repeated[0]!r}, which Parquet cannot tell apart")
    own = _arrow_types(book, output.decimal) if book.schema is None else book.schema.types
    added = [pa.float64()] * len(output.numbers) + [pa.string()] * len(output.texts)
    schema = pa.schema(zip(names, [*own, *added], strict=True), metadata=book.schema and book.schema.metadata)

    def write(chunk: Chunk, results: list[Any]) -> None:
        arrays = [_typed(book, chunk.series(place), kind, output.decimal) for place, kind in enumerate(own)]
        arrays += [pa.array(values, kind, from_pandas=True) for values, kind in zip(results, added, strict=True)]
        file.write_table(pa.table(arrays, schema=schema))

    with pq.ParquetWriter(path, schema) as file:
        yield write
