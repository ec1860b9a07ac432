"""Relative education, as in Wettstein, Munnell, Hou and Gok (2020): quantiles in place of qualifications."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import Array
from annuities._frames.rows import Columns, Frame, Rows, listed
from annuities.groups._experience import named_groups

_COUNTS = ("lives", "exposure", "deaths")


def education_quantiles(
    data: Frame,
    by: Columns | None = ("cohort", "sex", "race"),
    *,
    quantiles: int = 3,
    order: Sequence[Hashable] | None = None,
    counts: Columns | None = None,
) -> Frame:
    """Split the `education` categories into equally large quantiles within each group of `by`.

    A row whose category straddles a boundary becomes one row for each quantile, with its counts shared in proportion,
    so every total is kept.

    Parameters
    ----------
    data : DataFrame of pandas or polars, or Arrow table
        With `education`, the counts and the columns of `by`.
    by : str or list of str, optional
        The columns that define the groups.
    quantiles : int
    order : list, optional
        The categories from least to most education. Numbers and ordered categoricals need none.
    counts : str or list of str, optional
        The columns to share out, of which the first measures the population. The default is those of `lives`,
        `exposure` and `deaths` that `data` has.

    Returns
    -------
    frame of the same library
        Rows keep their labels and gain `quantile`, from 1 for the least educated, and `share`.

    Examples
    --------
    >>> data = pd.DataFrame({"education": [12, 16], "lives": [600, 300], "deaths": [12, 3]})
    >>> education_quantiles(data, by=None)
       education  lives  deaths  quantile  share
    0         12  300.0     6.0         1    0.5
    0         12  300.0     6.0         2    0.5
    1         16  300.0     3.0         3    1.0
    """
    rows = Rows.of("data", data)
    number = checks.whole("quantiles", quantiles, least=1, most=100)
    if taken := [name for name in ("quantile", "share") if name in rows]:
        raise ValueError(f"data already has a column {taken[0]!r}, which the result would overwrite: rename it")
    amounts = _amounts(rows, counts)
    ranks, sizes = _ranks(rows, order), next(iter(amounts.values()))
    shares = np.empty((len(rows), number))
    for own, subject in named_groups(rows, by)[1]:
        if not sizes[own].any():
            raise ValueError(f"{subject}, is empty")
        _, category = np.unique(ranks[own], return_inverse=True)
        shares[own] = _overlaps(np.bincount(category, sizes[own]).astype(np.float64), number)[category]
    row, quantile = np.nonzero(shares)
    share = shares[row, quantile]
    shared = {name: values[row] * share for name, values in amounts.items()}
    return rows.rearranged(row).with_columns(**shared, quantile=quantile + 1, share=share)


def _amounts(rows: Rows, counts: Columns | None) -> dict[str, Array]:
    names = listed(counts)
    if not names:
        rows.cells("lives" if "lives" in rows else "exposure", " or 'lives' to count people by")
        names = [name for name in _COUNTS if name in rows]
    return {name: rows.numbers(name, truths=True, least=0) for name in names}


def _ranks(rows: Rows, order: Sequence[Hashable] | None) -> Array:
    education = rows.complete("education")
    if order is None and isinstance(education.dtype, pd.CategoricalDtype) and education.cat.ordered:
        order = list(education.cat.categories)
    if order is None:
        if not (pd.api.types.is_numeric_dtype(education) or rows.holds_numbers("education")):
            found = ", ".join(map(repr, education.unique().tolist()))
            raise ValueError(f"education is not numeric: give order=, with {found} from least to most")
        return rows.numbers("education", truths=True)
    known = pd.Index(list(order))
    if known.has_duplicates:
        raise ValueError(f"order lists {known[known.duplicated()][0]!r} twice")
    ranks = known.get_indexer(pd.Index(education))
    rows.refuse(ranks < 0, "education", f"the known categories are {', '.join(map(repr, known.tolist()))}")
    return ranks.astype(np.float64)


def _overlaps(sizes: Array, quantiles: int) -> Array:
    """Categories by quantiles: the share of each category that falls in each quantile."""
    edges = np.concatenate([[0], np.cumsum(sizes)]) / sizes.sum() * quantiles
    edges = np.where(np.isclose(edges, edges.round(), rtol=0, atol=1e-12), edges.round(), edges)  # no slivers
    starts = np.arange(quantiles)
    overlaps = np.diff(np.clip(edges[:, None], starts, starts + 1), axis=0)
    empty = np.flatnonzero(~overlaps.any(axis=1))  # an empty category stays, in the quantile where it would begin
    overlaps[empty, np.minimum(edges[empty].astype(int), quantiles - 1)] = 1
    shares: Array = overlaps / overlaps.sum(axis=1, keepdims=True)
    return shares
