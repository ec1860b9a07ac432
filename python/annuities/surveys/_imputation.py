"""Hot-deck imputation."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuities._base.checks import Array, Positions
from annuities._frames.rows import Columns, Frame, Rows, listed, seeded
from annuities.surveys._survey import SPOUSE, spouses_of


def hot_deck(
    frame: Frame, columns: Columns, by: Columns | None = None, *, seed: int, weight: str | None = None
) -> Frame:
    """A copy of `frame` in which each gap in `columns` holds the value of a random donor with the same `by`.

    Parameters
    ----------
    frame : DataFrame of pandas or polars, or Arrow table
    columns : str or list of str
        Each draws its own donors, with replacement. A `spouse_` column is filled only in rows that have a `spouse_age`.
        Among numbers, a mark such as `n/a` is a gap too.
    by : str or list of str, optional
        The columns in which a donor must match.
    seed : int
    weight : str, optional
        The column in proportion to which donors are drawn.

    Returns
    -------
    frame of the same library
        With a flag `<column>_imputed` for each of `columns`.

    Examples
    --------
    >>> import pandas as pd
    >>> people = pd.DataFrame({"health": ["good", "poor", "good", "poor"], "answer": [0.9, 0.3, None, None]})
    >>> hot_deck(people, "answer", by="health", seed=1).answer.tolist()
    [0.9, 0.3, 0.9, 0.3]
    """
    everyone, random = Rows.of("frame", frame, may_be_empty=True), seeded(seed)
    filled, flags = everyone, {}
    for column in listed(columns):
        rows = everyone.take(spouses_of(everyone).positions) if column.startswith(SPOUSE) else everyone
        source = everyone.positions.copy()
        source[rows.positions] = rows.positions[_donors(rows, column, listed(by), rows.weights(weight), random)]
        filled, flag = filled.rearranged(source, column), f"{column}_imputed"
        earlier = flag in everyone and everyone.cells(flag).eq(True).to_numpy(bool, na_value=False)
        flags[flag] = (source != everyone.positions) | earlier
    return filled.with_columns(**flags)


def _gaps(rows: Rows, column: str) -> Any:
    """Among words, `None` and `NA` may be categories."""
    if rows.holds_numbers(column):
        return rows.blank(column)
    return rows.cells(column).isna().to_numpy()


def _donors(rows: Rows, column: str, by: list[str], weights: Array, random: np.random.Generator) -> Positions:
    """For each row, the one whose value it takes: itself, unless it has none."""
    missing = _gaps(rows, column)
    source = np.arange(len(rows))
    for cell in rows.split(by):
        gaps, donors = cell[missing[cell]], cell[~missing[cell] & (weights[cell] > 0)]
        if not gaps.size:
            continue
        if not donors.size:
            alike = f" with {rows.values(by, gaps[0])} has one: match on fewer columns" if by else " has one"
            raise ValueError(f"{rows.name(column, gaps[0])} is missing, and no donor{alike}")
        source[gaps] = random.choice(donors, gaps.size, p=weights[donors] / weights[donors].sum())
    return source
