"""The six-point US inflation and equity distributions of Brown, Mitchell and Poterba (2001), section 9.4.2.

The points are the 1st, 10th, 35th, 65th, 90th and 99th percentiles of the years 1926-97.
"""

from annuities.rates._economy import Markov

__all__ = ["BMP_EQUITY_6", "BMP_EQUITY_9", "BMP_INFLATION", "BMP_PERSISTENT_INFLATION"]

_PROBABILITIES = (0.01, 0.19, 0.3, 0.3, 0.19, 0.01)

#: Inflation with a mean of 3.2%, drawn afresh each year.
BMP_INFLATION = Markov((-0.102, -0.0144, 0.0175, 0.0382, 0.0906, 0.182), _PROBABILITIES)
#: The same, with the first-order autocorrelation of those years.
BMP_PERSISTENT_INFLATION = BMP_INFLATION.replace(persistence=0.64)
#: Real equity returns with a mean of 6%.
BMP_EQUITY_6 = Markov((-0.475, -0.182, -0.036, 0.156, 0.306, 0.506), _PROBABILITIES)
#: The same, three points higher.
BMP_EQUITY_9 = BMP_EQUITY_6.replace(values=BMP_EQUITY_6.values + 0.03)
