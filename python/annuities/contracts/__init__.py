"""The terms of annuity contracts."""

from annuities._base.pickling import publish as _publish
from annuities.contracts._annuity import Annuity
from annuities.contracts._indexation import Indexed, Variable

__all__ = ["Annuity", "Indexed", "Variable"]

_publish(__name__)
