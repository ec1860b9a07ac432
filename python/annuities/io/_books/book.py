"""What every file of policies offers: a header, and its rows in chunks."""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from annuities._frames.columns import Cells
from annuities._frames.dates import EPOCH_1900

if TYPE_CHECKING:
    import pandas as pd

CHUNK_CELLS = 1_500_000


class Chunk(ABC):
    """Some rows of a book. `misshapen` says, by position, what is wrong with the shape of any of them."""

    size: int
    misshapen: dict[int, str]

    @abstractmethod
    def place(self, row: int) -> str:
        """Where a row is in the file, as errors say it."""

    @abstractmethod
    def cells(self, column: int) -> Cells: ...

    @abstractmethod
    def series(self, column: int) -> pd.Series[Any]:
        """A column for the writers of other formats."""


class Book(ABC):
    """A file's header and dialect. `chunks` can be gone through more than once; `notes` says what it passed over."""

    header: list[str]
    #: Whether all its cells are text.
    is_text = False
    #: The sheet that is read, in a workbook.
    sheet = ""
    #: About how many rows there are, if that is known.
    size: int | None = None
    separator = ","
    encoding = "utf-8"
    epoch: dt.date = EPOCH_1900
    #: The Arrow types of the columns, if the file declares them.
    schema: Any = None

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name
        self.notes: dict[str, str] = {}

    @abstractmethod
    def chunks(self, rows: int) -> Iterator[Chunk]: ...

    def sample(self, column: int) -> list[Any]:
        """The distinct cells in the first rows of a column."""
        return next((chunk.cells(column).distinct()[1] for chunk in self.chunks(CHUNK_CELLS)), [])

    def _chunk_rows(self, rows: int) -> int:
        return min(rows, CHUNK_CELLS // max(len(self.header), 1))

    def _pass_over(self, place: str, kind: str) -> None:
        self.notes.setdefault(kind, f"{kind} are left out, the first on {place}")
