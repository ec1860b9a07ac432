"""The expected payments of a whole DataFrame of policies, and their value under many curves."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from annuities._base.checks import Array, Broadcast
from annuities._base.kernel_calls import TableEndWarning, warn
from annuities.books._cells import Spelling
from annuities.books._discounting import NOMINAL, VARIABLE
from annuities.books._measures import Portfolio, measure_rows
from annuities.books._people import Tables
from annuities.books._problems import Problems, book_error, grouped
from annuities.books._value_frame import checked_frame
from annuities.books._valuer import OUTLIVED, Assumptions, Valuer
from annuities.rates._curve import Curve
from annuities.valuation import _scenarios as scenarios

_RATES = ("rate", "real_rate", "spread")
_DECIMALS_OF_TIME = 9


def _check_rows(book: Portfolio, workers: int, problems: Problems) -> None:
    terms = book.terms
    problems.require(~np.isnan(terms["payout"]), "payout", "payout is missing")
    problems.require(terms["indexation"] != VARIABLE, "indexation", "a variable annuity has no fixed expected payments")
    is_projected = (terms["indexation"] == NOMINAL) | ~np.isnan(terms["inflation"])
    problems.require(is_projected, "inflation", "inflation is missing, but a real annuity's payments rise with it")
    if measure_rows(book, ["present_value"], workers, problems)[1]:
        warn(OUTLIVED, TableEndWarning)


def _totals(book: Portfolio, workers: int) -> tuple[Array, Array]:
    """Rows that differ only in numbers go to the kernel together."""
    terms, times, amounts = book.terms, [np.empty(0)], [np.empty(0)]
    growth = 1 + np.where(terms["indexation"] == NOMINAL, 0.0, terms["inflation"])
    for rows in grouped(np.arange(len(growth)), *book.contract_keys(), growth):
        quote = (terms[name][rows] for name in ("payout", "premium", "estate_weight"))
        flows = scenarios.book_cashflows(book.contract(rows), book.lives(rows), *quote, workers=workers)
        times.append(flows.index.to_numpy())
        amounts.append(flows.to_numpy() * growth[rows[0]] ** times[-1])
    every = np.concatenate(times)
    _, first, date = np.unique(every.round(_DECIMALS_OF_TIME), return_index=True, return_inverse=True)
    return every[first], np.bincount(date, np.concatenate(amounts)).astype(np.float64)


class PolicyBook:
    """The policies of a DataFrame taken together, with survival worked out once for any number of curves.

    The columns and keywords are those of `value_frame`, and every row needs a `payout`. Real annuities rise with
    `inflation`, so that one nominal curve discounts all. The columns rate, real_rate and spread are not read.

    >>> book = PolicyBook(pd.DataFrame({"age": [65, 80], "term": [1, 2], "payout": 100}), sex="f", year=2025, certain=1)
    >>> book.cashflows().loc[[1, 2]].round().tolist(), book.scenario_values([0, 0.05]).round().tolist()
    ([200.0, 92.0], [3525.0, 3381.0])
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        table: Tables | None = None,
        columns: Mapping[str, Hashable | None] | None = None,
        decimal: str | None = None,
        dayfirst: bool | None = None,
        workers: int = 1,
        **defaults: object,
    ) -> None:
        if given := [name for name in _RATES if name in defaults]:
            raise TypeError(f"{given[0]} is given, but interest rates go to scenario_values and key_rate_durations")
        assumptions = Assumptions(
            table=table,
            defaults=defaults | {"rate": 0, "real_rate": 0},
            columns={**(columns or {}), **dict.fromkeys(_RATES)},
            spelling=Spelling(decimal, dayfirst),
            workers=workers,
        )
        valuer = Valuer(list(checked_frame(frame).columns), assumptions, adds_columns=False)
        for note in valuer.notes:
            warn(note)
        valuer.learn_spelling(inputs := valuer.inputs(frame))
        book, problems = valuer.portfolio(inputs)
        _check_rows(book, workers, problems)
        if problems.bad.any():
            raise book_error(frame, problems.in_row_order(), can_go_on=False)
        self._flows = _totals(book.with_closed_tables(), workers)

    def cashflows(self) -> pd.Series[float]:
        """The expected payments of all the policies together, indexed by time in years."""
        return scenarios.as_series(*self._flows).copy()

    def scenario_values(self, curves: Sequence[Curve | float] | Broadcast, *, maturities: Broadcast = None) -> Any:
        """The book's expected present value under each of `curves`, as in the function of this name."""
        return scenarios.total_values(lambda: self._flows, curves, maturities)

    def key_rate_durations(self, rate: float | Curve, *, keys: Sequence[float] = scenarios.KEYS) -> pd.Series[float]:
        """The book's duration at each of `keys`, as in the function of this name."""
        return scenarios.total_durations(lambda: self._flows, rate, keys)
