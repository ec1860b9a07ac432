"""Moments of real returns, the real value of 1 after many years, and chains that stand in for a series."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from annuities import presets
from annuities._base import checks
from annuities._base.checks import Broadcast
from annuities._frames.rows import Frame
from annuities.history import _series as series
from annuities.history._regressions import least_squares
from annuities.rates._economy import Markov


def moments(history: Frame) -> pd.DataFrame:
    """Mean, sample standard deviation and geometric mean of inflation and of each asset's real return.

    Brown, Mitchell and Poterba (2001), Table 9.9.
    """
    history = series.checked(history)
    if len(history) < 2:
        raise ValueError("a standard deviation needs 2 years, but the history has 1")
    rates = history[[series.INFLATION]].join(series.deflated(history))
    geometric = np.expm1(np.log1p(rates.to_numpy()).mean(axis=0))
    return pd.DataFrame({"mean": rates.mean(), "sd": rates.std(), "geometric_mean": geometric})


def real_value(history: Frame, years: Broadcast = (5, 10, 20, 30)) -> pd.DataFrame:
    """What 1 held in cash, or in each asset, buys after each number of `years`, over all overlapping spans.

    Rows are years. Columns are the "mean", "sd", "min" and "max" across spans, then the asset. Brown, Mitchell and
    Poterba (2001), Table 9.6.

    >>> from annuities.history import damodaran
    >>> real_value(damodaran().loc[:1997], 20).loc[20, "mean"][["cash", "stocks"]].round(2).to_dict()
    {'cash': 0.47, 'stocks': 4.47}
    """
    history = series.checked(history)
    if "cash" not in history:
        history.insert(0, "cash", 0.0)
    real = series.deflated(history)
    hint = f"the history has {len(history)} years, and a spread needs two spans"
    spans = [checks.whole("years", span, least=1, below=len(history), hint=hint) for span in np.ravel(years).tolist()]
    if not spans:
        raise ValueError("years is empty, but needs at least one span")
    rows = []
    for span in spans:
        values = sliding_window_view(1 + real.to_numpy(), span, axis=0).prod(axis=-1)
        rows.append(np.concatenate([values.mean(0), values.std(0, ddof=1), values.min(0), values.max(0)]))
    columns = pd.MultiIndex.from_product([["mean", "sd", "min", "max"], list(real)], names=[None, "asset"])
    return pd.DataFrame(rows, index=pd.Index(spans, name="years"), columns=columns)


def _autocorrelation(rates: pd.Series) -> float:
    slope = least_squares(rates.iloc[1:], rates.shift().iloc[1:].to_frame("last year")).coefficients["last year"]
    if not 0 <= slope <= 1:
        raise ValueError(f"the first-order autoregression has slope {slope:.3g}, but persistence must be 0 to 1")
    return float(slope)


def markov(
    rates: Broadcast,
    *,
    persistent: bool = False,
    mean: float | None = None,
    percentiles: Sequence[float] = (1, 10, 35, 65, 90, 99),
    probabilities: Broadcast | None = None,
) -> Markov:
    """A chain for `Economy`, from consecutive yearly `rates`, as in Brown, Mitchell and Poterba (2001), 9.4.2.

    The states are the `percentiles` by nearest rank, so each is a year that happened. They have the paper's
    `probabilities` (0.01, 0.19, 0.3, 0.3, 0.19, 0.01) unless others are given. With `persistent`, a state repeats with
    probability equal to the slope of each year's rate on the last. `mean` shifts all states to that expected rate.
    """
    given = rates if isinstance(rates, pd.Series) else pd.Series(checks.vector("rates", rates))
    table = series.in_year_order(given.to_frame("rates"))
    ordered = pd.Series(series.checked_rates(table, "rates"), table.index, name="rates")
    ranks = checks.vector("percentiles", percentiles, least=0, most=100)
    if probabilities is None and ranks.tolist() != [1, 10, 35, 65, 90, 99]:
        raise ValueError("percentiles are not the paper's, so give their probabilities too")
    chain = Markov(
        np.percentile(ordered, ranks, method="inverted_cdf"),
        presets.BMP_INFLATION.probabilities if probabilities is None else probabilities,
        _autocorrelation(ordered) if checks.flag("persistent", persistent) else 0.0,
    )
    if mean is None:
        return chain
    return chain.replace(values=chain.values - chain.mean + checks.single("mean", checks.rates("mean", mean)))
