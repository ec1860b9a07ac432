from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]

def survivors(survival: _Array, weights: _Array, total: _Array) -> None: ...
def shapes(survival: _Array, reference: _Array, power: float, out: _Array) -> None: ...
def demand(
    survival: _Array, income: _Array, shape: _Array, weights: _Array, price: _Array, tilt: _Array, totals: _Array
) -> None: ...
def plans(
    income: _Array, shape: _Array, price: _Array, tilt: _Array, consumption: _Array, holdings: _Array
) -> None: ...
