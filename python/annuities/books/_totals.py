"""The expected payments of a whole DataFrame of policies, and their value under many curves."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from annuities._base.batch import Batch
from annuities._base.checks import Broadcast
from annuities._base.kernel_calls import TableEndWarning, warn
from annuities.books._assumptions import Assumptions
from annuities.books._cells import Spelling
from annuities.books._discounting import VARIABLE, Rates, yearly_rises
from annuities.books._measures import measure_rows
from annuities.books._people import Tables
from annuities.books._portfolio import Portfolio
from annuities.books._problems import Problems, book_error
from annuities.books._value_frame import checked_frame
from annuities.books._valuer import OUTLIVED, Valuer
from annuities.rates._curve import Curve
from annuities.valuation import _scenarios as scenarios
from annuities.valuation._totals import Part, Payments, Totals, payments_by

_RATES = ("rate", "real_rate", "spread")


def _projected(book: Portfolio, workers: int, problems: Problems) -> Portfolio:
    """Checked, and with the rates at which discounting a payment raises it by its indexation."""
    terms = book.terms
    problems.refuse(np.isnan(terms["payout"]), "payout", "payout is missing")
    problems.refuse(terms["indexation"] == VARIABLE, "indexation", "a variable annuity has no fixed expected payments")
    rises = yearly_rises(terms, problems)
    problems.refuse(np.isnan(rises), "inflation", "inflation is missing, but a real annuity's payments rise with it")
    book = replace(book, rates=Rates([], flat=1 / (1 + rises) - 1))
    if measure_rows(book, ["present_value"], workers, problems).outlived:
        warn(OUTLIVED, TableEndWarning)
    return book


class PolicyBook:
    """The policies of a DataFrame taken together, with survival worked out once for any number of curves.

    The columns and keywords are those of `value_frame`, and every row needs a `payout`. Indexed annuities rise with
    `inflation`, so that one nominal curve discounts all. The columns rate, real_rate and spread are not read.

    >>> book = PolicyBook(pd.DataFrame({"age": [65, 80], "term": [1, 2], "payout": 100}), sex="f", year=2025, certain=1)
    >>> book.cashflows().loc[[1, 2]].round().tolist(), book.scenario_values([0, 0.05]).round().tolist()
    ([200.0, 92.0], [3525.0, 3381.0])
    """

    _source: Totals | Payments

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
        # A copy, as the sums are made later, and the caller may change the frame meanwhile.
        valuer.learn_spelling(
            inputs := valuer.inputs(frame.iloc[:, : max(valuer.places.values(), default=0) + 1].copy())
        )
        book, problems = valuer.portfolio(inputs)
        book = _projected(book, workers, problems)
        if problems.bad.any():
            raise book_error(frame, problems.in_row_order(), can_go_on=False)
        self._source = Totals(
            Batch.of_size(book.size), [Part(*part) for part in book.parts(problems.bad)], workers, quiet=True
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"_flows": tuple(self._source)} if isinstance(self._source, Payments) else self._source.as_plain_data()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1.0 kept only the sums by date."""
        self._source = Payments(*state["_flows"]) if "_flows" in state else Totals.from_plain_data(state)

    def cashflows(self, by: str | None = None) -> pd.Series[float]:
        """The expected payments of all the policies together.

        Parameters
        ----------
        by : {"year", "quarter", "month"}, optional
            Gives a sum at the end of each period, with payments due today at time 0. By default each date has its own,
            and a census may have millions of dates.

        Returns
        -------
        pandas.Series
            Indexed by time in years.
        """
        return scenarios.as_series(payments_by(self._source, by))

    def scenario_values(self, curves: Sequence[Curve | float] | Broadcast, *, maturities: Broadcast = None) -> Any:
        """The book's expected present value under each of `curves`, as in the function of this name."""
        return scenarios.total_values(self._source, curves, maturities)

    def key_rate_durations(self, rate: float | Curve, *, keys: Sequence[float] = scenarios.KEYS) -> pd.Series[float]:
        """The book's duration at each of `keys`, as in the function of this name."""
        return scenarios.total_durations(self._source, rate, keys)
