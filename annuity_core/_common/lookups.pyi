from collections.abc import Callable
from typing import Any

from annuity_core._common.records import Array

def by_numbers(columns: list[Array], value_in: Callable[[int], float], out: Array) -> None: ...
def by_text(
    offsets: Any,
    text: Any,
    valid: Any,
    first: int,
    value_of: Callable[[bytes], float],
    out: Array,
    kind: str,
    decimal: int,
    dayfirst: int,
) -> None: ...
