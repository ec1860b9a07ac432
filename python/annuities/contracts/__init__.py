"""The terms of annuity contracts."""

from annuities.contracts._annuity import Annuity, Variable

__all__ = ["Annuity", "Variable"]
