"""The terms of annuity contracts."""

from annuities.contracts._annuity import Annuity
from annuities.contracts._indexation import Indexed, Variable

__all__ = ["Annuity", "Indexed", "Variable"]
