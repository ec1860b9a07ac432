"""The economy as a household in dollars meets it: one chain of outcomes, stock returns, and the indexes of its payouts.

A risk is in the chain only if it has to be remembered. Equity returns that are independent of everything else, and
inflation beside payouts that are all real, add no states.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from annuities._base.checks import Array
from annuities.contracts._annuity import Annuity
from annuities.contracts._indexation import Indexed, Variable, resolved
from annuities.lifecycle._indexation import check_indexation, follows_inflation, real_growth, warn_of_unused_equity
from annuities.rates._economy import Economy, Markov

_CERTAIN, _ONE, _ZERO = np.ones((2, 1)), np.ones(1), np.zeros(1)
_TILTS = np.geomspace(0.05, 200, 24)


def _chances(chain: Markov) -> Array:
    """The transition matrix, and last the first year's probabilities."""
    chances = np.vstack([chain.matrix, chain.probabilities])
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _is_independent(chain: Markov) -> bool:
    return not chain.persistence if chain.transition is None else bool((chain.matrix == chain.probabilities).all())


class Risks:
    """`chances` of each outcome are by row, and last for today. Outcomes with the same prospects share a row."""

    def __init__(
        self, economy: Economy, contracts: Iterable[Annuity], stock_share: float | None, *, quiet: bool
    ) -> None:
        indexations = list(dict.fromkeys(resolved(contract.indexation) for contract in contracts))
        for terms in indexations:
            check_indexation(terms, economy)
        if stock_share and economy.equity is None:
            raise ValueError(f"stock_share is {stock_share:g}, but the economy has no stocks: give Economy(equity=...)")
        holds_stocks = economy.equity is not None and stock_share != 0
        variable = any(isinstance(terms, Variable) for terms in indexations)
        if economy.equity is not None and not (holds_stocks or variable or quiet):
            warn_of_unused_equity("stock_share is 0 and no contract is variable")
        inflation, equity = (each if isinstance(each, Markov) else None for each in (economy.inflation, economy.equity))
        self.inflation = inflation if any(map(follows_inflation, indexations)) else None
        remembered = holds_stocks and equity and ((economy.joint and self.inflation) or not _is_independent(equity))
        self.equity = equity if variable or remembered else None
        self._lay_chain(economy.joint)
        self._lay_returns(economy.equity if holds_stocks else None)
        self._lay_indexes(economy, indexations)

    def _lay_chain(self, joint: bool) -> None:
        """`states` gives each outcome's state of inflation and of equity."""
        chains = [chain for chain in (self.inflation, self.equity) if chain]
        if not chains:
            self.chances, self.row_of, self.states = _CERTAIN, _ZERO, np.zeros((2, 1), np.intp)
            return
        if len(chains) == 1 or joint:
            chances = _chances(chains[0])
            self.states = np.arange(chances.shape[1]) * np.array([[bool(self.inflation)], [bool(self.equity)]])
        else:
            first, second = map(_chances, chains)
            chances = np.vstack([np.kron(first[:-1], second[:-1]), np.kron(first[-1], second[-1])])
            self.states = np.indices((first.shape[1], second.shape[1])).reshape(2, -1)
        rows, row_of = np.unique(chances[:-1], axis=0, return_inverse=True)
        self.chances, self.row_of = np.vstack([rows, chances[-1]]), row_of.ravel().astype(np.float64)

    def _lay_returns(self, equity: Any) -> None:
        """`grouped` splits the chances by the stock return that goes with each outcome, if one does."""
        self.returns: Array | None = None
        self.return_chances, self.grouped = _ONE, self.chances[:, None]
        if equity is None:
            return
        self.returns = 1 + (equity.values if isinstance(equity, Markov) else np.array([equity]))
        if self.equity:
            self.return_chances = np.ones(self.returns.size)
            self.grouped = self.grouped * (self.states[1] == np.arange(self.returns.size)[:, None])
        elif isinstance(equity, Markov):
            self.return_chances = equity.probabilities / sum(equity.probabilities.tolist())

    def _lay_indexes(self, economy: Economy, indexations: list[Indexed | Variable]) -> None:
        """Each indexation has a `trend` in log real growth, and `surprises` about it. Those that have any are indexes.

        Surprises in the indexes are `loadings` times `steps` on independent axes, the most important first.
        """
        inflation = self.inflation.values[self.states[0]] if self.inflation else economy.inflation
        equity = self.equity.values[self.states[1]] if self.equity else economy.equity
        self.trend: dict[Indexed | Variable, float] = {}
        self.surprises: dict[Indexed | Variable, Array] = {}
        self.indexes: list[Indexed | Variable] = []
        for terms in indexations:
            growth = real_growth(terms, inflation, equity)
            if not isinstance(growth, np.ndarray) or np.ptp(growth) < 1e-12:
                self.trend[terms] = math.log(growth[0] if isinstance(growth, np.ndarray) else growth)
                self.surprises[terms] = np.zeros(self.row_of.size)
                continue
            self.trend[terms] = float(self.chances[-1] @ np.log(growth))
            self.surprises[terms] = np.log(growth) - self.trend[terms]
            self.indexes.append(terms)
        self.axes, self.steps, self.loadings = 0, np.zeros((self.row_of.size, 0)), np.zeros((0, 0))
        if self.indexes:
            surprises = np.column_stack([self.surprises[terms] for terms in self.indexes])
            weights = np.sqrt(self.chances.mean(axis=0) + 1e-6)[:, None]
            _, sizes, axes = np.linalg.svd(weights * surprises, full_matrices=False)
            self.axes = int((sizes > 1e-9 * sizes[0]).sum())
            self.loadings = np.ascontiguousarray(axes[: self.axes].T)
            self.steps = surprises @ self.loadings

    def source_of(self, contract: Annuity) -> int:
        """0 for real money, and then the indexes in turn."""
        terms = resolved(contract.indexation)
        return 1 + self.indexes.index(terms) if terms in self.indexes else 0

    def tails(self, dates: int) -> tuple[Array, Array]:
        """Rates r by axis, and by date too the log of the mean of exp(r x), where x is the coordinate.

        By Chernoff's bound, x passes (that + L) / r with a chance of less than exp(-L). The first half of the rates
        are for the lower tail.
        """
        rates = np.outer(1 / np.abs(self.steps).max(axis=0), np.concatenate([-_TILTS, _TILTS]))
        tilts, matrix = np.exp(self.steps[:, :, None] * rates), self.chances[self.row_of.astype(np.intp)].T
        chances, logs = self.chances[-1][:, None, None], np.zeros((dates + 1, *rates.shape))
        for date in range(1, dates + 1):
            total = (chances := chances * tilts).sum(axis=0)
            logs[date], chances = logs[date - 1] + np.log(total), np.tensordot(matrix, chances / total, 1)
        return rates, logs

    def expected_coordinates(self, dates: int) -> Array:
        """By date and axis."""
        matrix, chances = self.chances[self.row_of.astype(np.intp)], [self.chances[-1]]
        for _ in range(dates - 1):
            chances.append(chances[-1] @ matrix)
        return np.vstack([np.zeros(self.axes), np.cumsum(np.array(chances) @ self.steps, axis=0)])
