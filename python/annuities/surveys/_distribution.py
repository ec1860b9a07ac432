"""The weighted distribution of households' annuity-equivalent wealth."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import Array
from annuities._frames.rows import Columns, Frame, Rows, listed


def welfare_distribution(
    results: Frame,
    by: Columns | None = None,
    *,
    weight: str | None = None,
    quantiles: Sequence[float] = (0.1, 0.25, 0.5, 0.75, 0.9),
    below: float | Sequence[float] = 1.0,
    column: str = "annuity_equivalent_wealth",
) -> pd.DataFrame:
    """Summarise the results of `household_welfare`: one row for each group of `by`, or one for everybody.

    The columns are the number of households, then the mean, the `quantiles` and the share under each value of `below`,
    weighted by the column `weight`. A quantile is the lowest value that at least that share do not exceed. Households
    whose group is missing form a group of their own. Synthetic results stay labelled.

    >>> results = pd.DataFrame({"annuity_equivalent_wealth": [0.9, 1.1, 1.3], "weight": [1, 1, 2]})
    >>> welfare_distribution(results, weight="weight", quantiles=[0.5]).loc["all"].to_dict()
    {'households': 3.0, 'mean': 1.15, 'p50': 1.1, 'share_below_1': 0.25}
    """
    rows = Rows.of("results", results)
    values, weights = rows.numbers(column), rows.weights(weight)
    shares = np.ravel(checks.fractions("quantiles", quantiles))
    limits = np.ravel(checks.numbers("below", below))
    keys, members = rows.groups(listed(by))
    for group in members:
        if not weights[group].any():
            raise ValueError(f"{weight} is 0 in {rows.place(group[0])} and in the rest of its group")
    summary = pd.DataFrame(
        [_summary(values[group], weights[group], shares, limits) for group in members],
        index=keys,
        columns=["mean", *(f"p{100 * share:g}" for share in shares), *(f"share_below_{limit:g}" for limit in limits)],
    )
    summary.insert(0, "households", [group.size for group in members])
    return _sorted(summary.assign(synthetic=True) if rows.synthetic else summary)


def _summary(values: Array, weights: Array, shares: Array, limits: Array) -> list[float]:
    counted = np.flatnonzero(weights)
    order = counted[np.argsort(values[counted])]
    ranked, running = values[order], np.cumsum(weights[order])
    cumulative = np.append(0, running / running[-1])
    # The allowance keeps rounding in the running sum from skipping a value that reaches the share exactly.
    quantiles = ranked[np.searchsorted(cumulative[1:], shares - 1e-12)]
    return [float(np.average(values, weights=weights)), *quantiles, *cumulative[np.searchsorted(ranked, limits)]]


def _sorted(summary: pd.DataFrame) -> pd.DataFrame:
    try:
        return summary.sort_index()
    except TypeError:  # labels of mixed kinds have no order
        return summary
