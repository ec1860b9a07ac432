"""Value a table with a row for each policy or quote."""

from annuities._base.pickling import publish as _publish
from annuities.books._problems import BookError
from annuities.books._totals import PolicyBook
from annuities.books._value_frame import value_frame

__all__ = ["BookError", "PolicyBook", "value_frame"]

_publish(__name__)
