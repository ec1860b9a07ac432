"""The endogenous grid method in Numba, on grids that just give utility to 1e-4. Money is per unit of income.

Spending is interpolated linearly, and value by a cubic Hermite spline of the amount whose utility it is. Interest
equals time preference. Each call is one solve; an annuity-equivalent wealth needs that and more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from annuities._base.checks import Array
from annuities._benchmarks.numba_values import compiled
from annuities._benchmarks.samples import INFLATION, RATE
from annuities.rates._economy import Markov

_CASH, _SPENT, _AMOUNT, _SLOPE = range(4)
_GROSS = 1 + RATE


class _Problem(NamedTuple):
    savings: Array
    growth: Array  # of real income, by state
    cash: Array  # a year later, by state and savings
    moves: Array
    first: Array


def _problem(nodes: int, top: float, inflation: Markov) -> _Problem:
    savings, growth = np.geomspace(0.5, top + 0.5, nodes) - 0.5, 1 / (1 + inflation.values)
    cash = 1 + np.outer(_GROSS / growth, savings)
    return _Problem(savings, growth, cash, np.array(inflation.matrix), np.array(inflation.probabilities))


_NO_RISK, _PERSISTENT = _problem(32, 20, Markov([0], [1])), _problem(48, 1000, INFLATION)


@compiled
def _look_up(rule: Array, node: int, cash: float) -> tuple[float, float]:
    """Spending and the amount that stands for value, between `node` and the next, or straight on beyond them."""
    width = rule[node + 1, _CASH] - rule[node, _CASH]
    along, rise = (cash - rule[node, _CASH]) / width, rule[node + 1, _AMOUNT] - rule[node, _AMOUNT]
    left, right = rule[node, _SLOPE] * width, rule[node + 1, _SLOPE] * width
    gain = left + along * (3 * rise - 2 * left - right + along * (left + right - 2 * rise)) if along < 1 else rise
    spent = rule[node, _SPENT] + along * (rule[node + 1, _SPENT] - rule[node, _SPENT])
    return spent, rule[node, _AMOUNT] + along * gain


@compiled
def _arrive(rule: Array, if_broke: float, cash: Array, growth: float, aversion: float, out: Array) -> None:
    """Marginal utility and value, times 1 - aversion, at each `cash`, in the money of the date before."""
    node, last, rescale = 0, len(rule) - 2, growth ** (1 - aversion)
    for point in range(cash.size):
        while node < last and rule[node + 1, _CASH] < cash[point]:
            node += 1
        if cash[point] > rule[0, _CASH]:
            spent, amount = _look_up(rule, node, cash[point])
            out[0, point] = (growth * spent) ** -aversion
            out[1, point] = rescale * amount ** (1 - aversion)
        else:
            out[0, point] = (growth * cash[point]) ** -aversion
            out[1, point] = out[0, point] * growth * cash[point] + rescale * if_broke


@compiled
def _choose(savings: Array, arrivals: Array, odds: Array, survival: float, aversion: float, rule: Array) -> float:
    """Fill `rule` from the Euler equation. Returns the value that lies ahead of somebody who saves nothing."""
    ahead = 0.0
    for node in range(savings.size - 1, -1, -1):
        marginal = ahead = 0.0
        for state in range(odds.size):
            marginal += odds[state] * arrivals[state, 0, node]
            ahead += odds[state] * arrivals[state, 1, node]
        marginal, ahead = survival * marginal, survival / _GROSS * ahead
        rule[node, _SPENT] = spent = marginal ** (-1 / aversion)
        value = spent * marginal + ahead
        rule[node, _AMOUNT] = amount = value ** (1 / (1 - aversion))
        rule[node, _CASH], rule[node, _SLOPE] = savings[node] + spent, amount * marginal / value
    return ahead


@compiled
def _step_back(alive: Array, aversion: float, problem: _Problem, rules: Array, if_broke: Array, out: Array) -> None:
    savings, growth, cash, moves, first = problem
    for date in range(alive.size - 1, 0, -1):
        for state in range(growth.size):
            _arrive(rules[state], if_broke[state], cash[state], growth[state], aversion, out[state])
        survival = alive[date] / alive[date - 1]
        for state in range(growth.size if date > 1 else 1):
            odds = moves[state] if date > 1 else first
            if_broke[state] = _choose(savings, out, odds, survival, aversion, rules[state])


def _solve(alive: Array, aversion: float, wealth: float, problem: _Problem) -> tuple[float, float]:
    states, nodes = problem.cash.shape
    rules, if_broke, out = np.full((states, nodes, 4), np.inf), np.zeros(states), np.empty((states, 2, nodes))
    _step_back(alive, aversion, problem, rules, if_broke, out)
    _arrive(rules[0], if_broke[0], np.array([1.0 + wealth]), 1.0, aversion, out[0])
    return out[0, 0, 0] ** (-1 / aversion), out[0, 1, 0] / (1 - aversion)


def numba_certain(alive: Array, aversion: float, wealth: float = 1 / 0.06) -> tuple[float, float]:
    """First consumption and expected utility, with a real income in advance."""
    return _solve(alive, aversion, wealth, _NO_RISK)


def numba_persistent_inflation(alive: Array, aversion: float) -> tuple[float, float]:
    """The same with no wealth and a nominal income, under six persistent states of inflation."""
    return _solve(alive, aversion, 0.0, _PERSISTENT)
