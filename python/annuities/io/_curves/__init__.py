"""Yield curves from files."""

from annuities.io._curves.history import CurveHistory
from annuities.io._curves.reading import KINDS, read_curve, read_curve_history

__all__ = ["KINDS", "CurveHistory", "read_curve", "read_curve_history"]
