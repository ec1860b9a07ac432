"""Interest rates, inflation and equity returns."""

from annuities._base.pickling import publish as _publish
from annuities.rates._curve import Curve
from annuities.rates._economy import Economy, Markov

__all__ = ["Curve", "Economy", "Markov"]

_publish(__name__)
