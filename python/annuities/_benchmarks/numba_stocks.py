"""A retiree with a pension and stocks, by the endogenous grid method in Numba, on a grid that just gives 1e-4.

Consumption is linear between nodes. The stock share takes Newton steps from that of the year after.
Money is per unit of pension.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from annuities._base.checks import Array
from annuities._benchmarks.samples import STOCK_BETA, STOCK_CASH, STOCK_RATE, STOCKS, gompertz_survival

compiled = njit(error_model="numpy", fastmath=True)
_SAVINGS, _SURVIVAL = np.geomspace(1, 81, 144) - 1, gompertz_survival()
_FROM_NOTHING = np.append(0, _SAVINGS)
_EXCESS, _CHANCES, _SAFE = STOCKS.values - STOCK_RATE, np.array(STOCKS.probabilities), 1 + STOCK_RATE


@compiled
def _expect(levels: Array, spending: Array, saved: float, share: float, aversion: float) -> tuple[float, float]:
    """The expected marginal utility of savings, and Newton's step in the share. `spending` is at `levels` of cash."""
    marginal = gain = bend = 0.0
    for state in range(_EXCESS.size):
        excess = _EXCESS[state]
        cash = 1 + saved * (_SAFE + share * excess)
        above = min(np.searchsorted(levels, cash), levels.size - 1)
        propensity = (spending[above] - spending[above - 1]) / (levels[above] - levels[above - 1])
        spent = spending[above] - propensity * (levels[above] - cash)
        weight = _CHANCES[state] * np.exp(-aversion * np.log(spent))
        marginal, gain = marginal + weight * (_SAFE + share * excess), gain + weight * excess
        bend += weight * excess * excess * propensity / spent
    return marginal, gain / max(aversion * saved * bend, 1e-300)


@compiled
def _solve(aversion: float, shares: Array) -> tuple[Array, Array]:
    levels = spending = np.arange(2.0)
    for year in range(_SURVIVAL.size - 1, -1, -1):
        before = np.zeros(_SAVINGS.size + 1)
        for node in range(_SAVINGS.size):
            marginal, moved = 0.0, 1.0
            while moved > 1e-3:
                marginal, step = _expect(levels, spending, _SAVINGS[node], shares[node], aversion)
                share = min(max(shares[node] + step, 0.0), 1.0)
                moved, shares[node] = abs(share - shares[node]), share
            before[node + 1] = (STOCK_BETA * _SURVIVAL[year] * marginal) ** (-1 / aversion)
        levels, spending = before + _FROM_NOTHING, before
    return levels, spending


def numba_stocks(aversion: float) -> tuple[float, float]:
    """The first year's consumption and stock share."""
    shares = np.ones(_SAVINGS.size)
    cash, spent = _solve(aversion, shares)
    return float(np.interp(STOCK_CASH, cash, spent)), float(np.interp(STOCK_CASH, cash[1:], shares))
