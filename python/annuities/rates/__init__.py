"""Interest rates, inflation and equity returns."""

from annuities.rates._curve import Curve
from annuities.rates._economy import Economy, Markov

__all__ = ["Curve", "Economy", "Markov"]
