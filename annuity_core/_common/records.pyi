from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Column: TypeAlias = float | NDArray[Any]

FAULTS: tuple[str, ...]

class Window(Protocol):
    size: int
    is_batch: bool
    def cut(self, array: Any) -> Array: ...

class Record:
    def __init__(self, **fields: object) -> None: ...
    def fields(self) -> dict[str, Any]: ...
    def replace(self, **changes: object) -> Self: ...

class Report:
    fault: str
    row: int
    lost: float
    lost_row: int
