from typing import Any

from annuity_core._common.records import Array

LINE: int
CELLS: int
MARKS: int
END: int
STARTS: int
UNUSUAL: int
MISQUOTED: int
FORMULA: int

def split_records(
    text: bytes, at: int, is_last: bool, separator: int, label: bytes, records: Any
) -> tuple[int, int, int]: ...
def gather_column(text: bytes, records: Any, column: int, offsets: Any, out: Any) -> None: ...
def join_records(
    text: Any, starts: Any, ends: Any, numbers: list[Array], tails: list[bytes] | None, separator: int, decimal: int
) -> memoryview: ...
