"""How a cohort behaves at given prices: the calls to the market kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from annuities._base.batch import in_chunks
from annuities._base.checks import Array
from annuities.selection._cohort import Cohort
from annuities.selection._fixed_point import Trial
from annuity_core._dispatch import market as kernels

_Result = TypeVar("_Result")
_CELLS_PER_CHUNK = 1 << 19
#: Pooling multiplies funds by needs, and the product must stay well inside the range of a double.
_LARGEST_LOG = 690


def log_products(factors: Array) -> Array:
    """The logs of 1, f0, f0 f1, ... along the last axis."""
    logs = np.zeros((*factors.shape[:-1], factors.shape[-1] + 1))
    np.cumsum(np.log(factors), axis=-1, out=logs[..., 1:])
    return logs


def by_rows(cohort: Cohort, work: Callable[[slice], _Result], workers: int) -> list[_Result]:
    types, periods = cohort.income.shape
    return in_chunks(lambda start, end: work(slice(start, end)), types, max(_CELLS_PER_CHUNK // periods, 1), workers)


def survivors(cohort: Cohort, weights: Array, workers: int) -> Array:
    """The share of `weights` that is alive in each period."""
    scaled = weights / weights.max()

    def work(rows: slice) -> Array:
        total = np.zeros(cohort.ages.size)
        kernels.survivors(cohort.survival[rows], scaled[rows], total)
        return total

    alive: Array = np.sum(by_rows(cohort, work, workers), axis=0)
    if alive[-1] < 1e-150 * alive[0]:
        period = int(np.argmax(alive < 1e-150 * alive[0]))
        raise ValueError(
            f"under 1e-150 of the cohort is alive in period {period} (age {cohort.ages[period]}), which is beyond "
            "floating point: end the cohort earlier"
        )
    return alive / float(alive[0])


def _log_certainty_equivalent(consumption: Array, log_weights: Array, power: float) -> Array:
    """For each row, the log of the constant consumption that gives the same utility. Smooth through power 0."""
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    logs = np.log(consumption)
    if power == 0:
        return np.asarray(np.average(logs, axis=1, weights=weights))
    if abs(power) < 1e-3:
        return np.asarray(np.log1p(np.average(np.expm1(power * logs), axis=1, weights=weights)) / power)
    terms = log_weights - log_weights.max(axis=1, keepdims=True) + power * logs
    largest = terms.max(axis=1)
    return np.asarray((largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1) / weights.sum(axis=1))) / power)


class Buyers:
    """A cohort with its preferences. Prices are given as the survival that they assume, before discounting."""

    def __init__(
        self, cohort: Cohort, risk_aversion: float, time_preference: float, discounts: Array, workers: int
    ) -> None:
        self._cohort, self._risk_aversion, self._workers = cohort, risk_aversion, workers
        self._log_discounts = log_products(discounts)
        # The discount factor of utility, where `_log_discounts` is that of money.
        self._log_beta = -np.log1p(time_preference) * np.arange(cohort.ages.size)
        self._weights = cohort.weights / cohort.weights.max()
        alive = survivors(cohort, cohort.weights, workers)
        self._alive = alive[:-1] * self._weights.sum()
        self.average: Array = alive[1:] / alive[:-1]
        present = cohort.survival if cohort.weights.all() else cohort.survival[cohort.weights > 0]
        self.lowest: Array = present.min(axis=0)
        self.highest: Array = present.max(axis=0)
        self._shape = np.empty(cohort.income.shape)
        by_rows(cohort, self._fill_shape, workers)
        with np.errstate(divide="ignore"):
            self._log_shape_range = np.log([self._shape.min(axis=0), self._shape.max(axis=0)])
        self._log_income_range = np.log([[cohort.income[:, 0].min()], [cohort.income.max()]])

    def _fill_shape(self, rows: slice) -> None:
        kernels.shapes(self._cohort.survival[rows], self.average, 1 / self._risk_aversion, self._shape[rows])

    def _check_range(self, log_prices: Array, log_tilt: Array, log_shapes: Array) -> None:
        """`log_prices` and `log_shapes` each hold the lowest and the highest over types, for every period."""
        funds = np.array([np.minimum.accumulate(log_prices[0]), np.maximum.accumulate(log_prices[1])])
        needs = log_prices + log_tilt + log_shapes
        beyond = np.max(np.abs([log_tilt + log_shapes, needs, needs + funds + self._log_income_range]), axis=(0, 1))
        if not beyond.max() < _LARGEST_LOG:
            period = int(np.argmin(beyond < _LARGEST_LOG))
            shapes = self._shape[:, period]
            row = shapes.argmin() if shapes.min() * min(shapes.max(), 1e300) < 1 else shapes.argmax()
            raise ValueError(
                f"the plan of {self._cohort._place(row, period)} is beyond floating point at risk_aversion "
                f"{self._risk_aversion:g}: end the cohort earlier, or raise risk_aversion"
            )

    def _price_and_tilt(self, assumed: Array) -> tuple[Array, Array]:
        log_price = log_products(assumed) + self._log_discounts
        log_tilt = (log_products(self.average) + self._log_beta - log_price) / self._risk_aversion
        self._check_range(np.array([log_price, log_price]), log_tilt, self._log_shape_range)
        return np.exp(log_price), np.exp(log_tilt)

    def respond(self, assumed: Array) -> Trial:
        """Who buys, and how long they live."""
        cohort, (price, tilt) = self._cohort, self._price_and_tilt(assumed)

        def work(rows: slice) -> Array:
            totals = np.zeros((3, assumed.size))
            types = cohort.survival[rows], cohort.income[rows], self._shape[rows], self._weights[rows]
            kernels.demand(*types, price, tilt, totals)
            return totals

        sold, paid, buyers = np.sum(by_rows(cohort, work, self._workers), axis=0)
        realised = np.divide(paid, sold, out=self.highest.copy(), where=paid > 0)
        return Trial(assumed, realised, np.minimum(buyers / self._alive, 1))

    def plans(self, assumed: Array) -> tuple[Array, Array]:
        """Each type's consumption and holdings."""
        income, (price, tilt) = self._cohort.income, self._price_and_tilt(assumed)
        consumption, holdings = np.empty(income.shape), np.empty(self._cohort.survival.shape)

        def work(rows: slice) -> None:
            kernels.plans(income[rows], self._shape[rows], price[None], tilt, consumption[rows], holdings[rows])

        by_rows(self._cohort, work, self._workers)
        return consumption, holdings

    def gains(self, consumption: Array) -> Array:
        """The rise in all income at which each type, at its own fair prices, is as well off as with `consumption`."""
        log_tilt = (self._log_beta - self._log_discounts) / self._risk_aversion

        def work(rows: slice) -> Array:
            income, log_alive = self._cohort.income[rows], log_products(self._cohort.survival[rows])
            log_prices = log_alive + self._log_discounts
            self._check_range(np.array([log_prices.min(axis=0), log_prices.max(axis=0)]), log_tilt, np.zeros((2, 1)))
            fair, holdings = np.empty(income.shape), np.empty(self._cohort.survival[rows].shape)
            kernels.plans(income, np.ones(income.shape), np.exp(log_prices), np.exp(log_tilt), fair, holdings)
            # Utility is homogeneous, so scaling income scales the certainty equivalent alike.
            log_pooled, log_fair = (
                _log_certainty_equivalent(plan, log_alive + self._log_beta, 1 - self._risk_aversion)
                for plan in (consumption[rows], fair)
            )
            return np.expm1(log_pooled - log_fair)

        return np.concatenate(by_rows(self._cohort, work, self._workers))
