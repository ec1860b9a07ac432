"""Stream a book from a Parquet file."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from annuities._frames.columns import Cells
from annuities._frames.errors import ReadError
from annuities._frames.libraries import arrow_as_pandas
from annuities._frames.series import SeriesCells
from annuities.io import _limits as limits
from annuities.io._books.book import Book, Chunk

_FAULTS = (pa.ArrowException, OSError, UnicodeError)
_YEARS_IN_NANOSECONDS = range(1678, 2262)


class _Batch(Chunk):
    def __init__(self, batch: Any, first: int) -> None:
        self.size, self.misshapen, self._first, self._frame = batch.num_rows, {}, first, arrow_as_pandas(batch)

    def place(self, row: int) -> str:
        return f"row {self._first + row}"

    def series(self, column: int) -> pd.Series[Any]:
        return self._frame.iloc[:, column]

    def cells(self, column: int) -> Cells:
        return SeriesCells(self.series(column))


class ParquetBook(Book):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._int96_unit = "us"
        if self._fits_nanoseconds():
            self._int96_unit = "ns"
        with self._open() as file:
            self.schema, self.size = file.schema_arrow, file.metadata.num_rows
        self.header = self.schema.names
        limits.check_count(self.name, len(self.header), limits.MAX_COLUMNS, "columns")

    def _open(self) -> Any:
        try:
            return pq.ParquetFile(
                self.path, pre_buffer=False, buffer_size=1 << 20, coerce_int96_timestamp_unit=self._int96_unit
            )
        except _FAULTS as error:
            raise ReadError(f"{self.name} is a damaged Parquet file: {error}") from None

    def _batches(self, rows: int, columns: list[str] | None = None) -> Iterator[tuple[Any, int]]:
        """With the number of each one's first row."""
        first = 1
        with self._open() as file:
            try:
                for batch in file.iter_batches(rows, columns=columns, use_threads=False):
                    batch.validate(full=True)
                    yield batch, first
                    first += batch.num_rows
            except _FAULTS as error:
                raise ReadError(f"{self.name} is damaged after row {first - 1}: {error}") from None

    def _years(self, batch: Any) -> Iterator[int]:
        """The first and last of each column of dates. Arrow holds some that Python cannot."""
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
                try:
                    ends: list[dt.date | None] = list(pc.min_max(column).as_py().values())
                except OverflowError:
                    raise ReadError(f"{self.name}, column {name!r} has a date outside the years 1 to 9999") from None
                yield from (end.year for end in ends if end)

    def _fits_nanoseconds(self) -> bool:
        """Spark's INT96 times do not say their unit. Read as nanoseconds, the usual 9999-12-31 wraps round."""
        with self._open() as file:
            columns = [column.path for column in file.schema if column.physical_type == "INT96"]
        batches = self._batches(100_000, columns) if columns else ()
        return all(year in _YEARS_IN_NANOSECONDS for batch, _ in batches for year in self._years(batch))

    def chunks(self, rows: int) -> Iterator[Chunk]:
        for batch, first in self._batches(self._chunk_rows(rows)):
            list(self._years(batch))
            yield _Batch(batch, first)
