"""Value a table with a row for each policy or quote."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from annuities._base.pickling import load_on_use as _load_on_use
from annuities._base.pickling import publish as _publish
from annuities.books._problems import BookError, BookWarning
from annuities.books._reading import Reading

if _TYPE_CHECKING:
    from annuities.books._totals import PolicyBook
    from annuities.books._value_frame import value_frame
else:
    # These two need pandas, which `annuities batch` should not wait for.
    __getattr__ = _load_on_use(__name__, {"PolicyBook": "_totals", "value_frame": "_value_frame"})

__all__ = ["BookError", "BookWarning", "PolicyBook", "Reading", "value_frame"]

_publish(__name__)
