"""Hot-deck imputation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from annuities._base.checks import Array, Positions
from annuities._frames.rows import Columns, Rows, listed, seeded
from annuities.surveys._survey import SPOUSE, spouses_of


def hot_deck(
    frame: pd.DataFrame, columns: Columns, by: Columns | None = None, *, seed: int, weight: str | None = None
) -> pd.DataFrame:
    """A copy of `frame` in which each gap in `columns` holds the value of a random donor with the same `by`.

    Each column draws its own donors, with replacement and in proportion to the column `weight` if one is named, and
    gains a flag `<column>_imputed`. A `spouse_` column is filled only in rows that have a `spouse_age`.

    >>> people = pd.DataFrame({"health": ["good", "poor", "good", "poor"], "answer": [0.9, 0.3, None, None]})
    >>> hot_deck(people, "answer", by="health", seed=1).answer.tolist()
    [0.9, 0.3, 0.9, 0.3]
    """
    everyone, random = Rows.of("frame", frame, may_be_empty=True), seeded(seed)
    filled = frame.copy()
    for column in listed(columns):
        rows = everyone.take(spouses_of(everyone).positions) if column.startswith(SPOUSE) else everyone
        source = everyone.positions.copy()
        source[rows.positions] = rows.positions[_donors(rows, column, listed(by), rows.weights(weight), random)]
        flag = f"{column}_imputed"
        filled[column] = everyone.cells(column).take(source).set_axis(frame.index)
        earlier = frame[flag].eq(True).to_numpy(bool, na_value=False) if flag in frame else False
        filled[flag] = (source != everyone.positions) | earlier
    return filled


def _donors(rows: Rows, column: str, by: list[str], weights: Array, random: np.random.Generator) -> Positions:
    """For each row, the one whose value it takes: itself, unless it has none."""
    missing = rows.cells(column).isna().to_numpy()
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
