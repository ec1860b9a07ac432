"""Read life tables, yield curves, populations and return histories from files as they are published."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from annuities._base.pickling import publish as _publish
from annuities._base.source import Source
from annuities._frames.errors import ReadError
from annuities.io._corporate_curve import read_corporate_curve
from annuities.io._curves import CurveHistory, read_curve, read_curve_history
from annuities.io._fred import read_fred
from annuities.io._life.scales import read_improvement_scale
from annuities.io._life.tables import read_life_table, read_select_table

# These two need pandas, which reading a table or a curve should not wait for.
_LAZY = {"read_history": "_histories", "read_people": "_populations"}

if _TYPE_CHECKING:
    from annuities.io._histories import read_history
    from annuities.io._populations import read_people
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"{__name__}.{_LAZY[name]}"), name)
        _publish(__name__)
        return globals()[name]


__all__ = [
    "CurveHistory",
    "ReadError",
    "Source",
    "read_corporate_curve",
    "read_curve",
    "read_curve_history",
    "read_fred",
    "read_history",
    "read_improvement_scale",
    "read_life_table",
    "read_people",
    "read_select_table",
]

_publish(__name__)
