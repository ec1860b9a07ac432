"""A retiree with a pension and stocks, by the endogenous grid method in Numba, on a grid that just gives 1e-4.

Consumption is linear between nodes. The stock share takes Newton steps from that of the year after.
Money is per unit of pension.
"""

from __future__ import annotations

import numpy as np

from annuities._base.checks import Array
from annuities._benchmarks.numba_values import compiled
from annuities._benchmarks.samples import STOCK_BETA, STOCK_CASH, STOCK_RATE, STOCKS, gompertz_survival

_SAVINGS, _SURVIVAL = np.geomspace(1, 81, 144) - 1, gompertz_survival()
_EXCESS, _CHANCES, _SAFE = STOCKS.values - STOCK_RATE, np.array(STOCKS.probabilities), 1 + STOCK_RATE


@compiled
def _expect(rule: Array, saved: float, share: float, aversion: float) -> tuple[float, float]:
    """The expected marginal utility of savings, and Newton's step in the share. `rule` is cash, then consumption."""
    marginal = gain = bend = 0.0
    levels = rule[0]
    for state in range(_EXCESS.size):
        excess = _EXCESS[state]
        cash = 1 + saved * (_SAFE + share * excess)
        place = min(np.searchsorted(levels, cash), levels.size - 1) - 1
        propensity = (rule[1, place + 1] - rule[1, place]) / (rule[0, place + 1] - rule[0, place])
        spent = rule[1, place] + propensity * (cash - rule[0, place])
        weight = _CHANCES[state] * spent**-aversion
        marginal, gain = marginal + weight * (_SAFE + share * excess), gain + weight * excess
        bend += weight * excess * excess * propensity / spent
    return marginal, gain / max(aversion * saved * bend, 1e-300)


@compiled
def _solve(survival: Array, aversion: float, rule: Array, before: Array, shares: Array) -> Array:
    for year in range(survival.size - 1, -1, -1):
        for node in range(_SAVINGS.size):
            marginal, moved = 0.0, 1.0
            while moved > 1e-3:
                marginal, step = _expect(rule, _SAVINGS[node], shares[node], aversion)
                share = min(max(shares[node] + step, 0.0), 1.0)
                moved, shares[node] = abs(share - shares[node]), share
            before[1, node + 1] = (STOCK_BETA * survival[year] * marginal) ** (-1 / aversion)
            before[0, node + 1] = before[1, node + 1] + _SAVINGS[node]
        rule, before = before, rule
    return rule


def numba_stocks(aversion: float) -> tuple[float, float]:
    """The first year's consumption and stock share."""
    last = np.tile(np.arange(_SAVINGS.size + 1.0), (2, 1))
    shares = np.ones(_SAVINGS.size)
    cash, spent = _solve(_SURVIVAL, aversion, last, np.zeros(last.shape), shares)
    return float(np.interp(STOCK_CASH, cash, spent)), float(np.interp(STOCK_CASH, cash[1:], shares))
