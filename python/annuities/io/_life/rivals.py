"""Tables that lost to another only because their labels say less, and that a user must still be asked about."""

from __future__ import annotations

import numpy as np

from annuities._frames.errors import ReadError
from annuities.io._life import sense
from annuities.io._life.probabilities import Probabilities, death_probabilities
from annuities.io._life.series import Series, known_entries

#: Rounding, and m in the place of q, change the typical rate by less than this.
_SAME = 0.01


def _rates(series: Series) -> Probabilities | None:
    try:
        return death_probabilities(series, None, None, "udd")
    except ReadError:
        return None


def looks_like_q(series: Series) -> bool:
    try:
        return sense.look(known_entries(series, may_end_from=sense.SPARSE_AGE)) == "q"
    except ReadError:
        return False


def _may_be_q(series: Series) -> bool:
    return series.own.measure in ("q", "nq", "mortality") or (not series.own.measure and looks_like_q(series))


def _agree(mine: Probabilities, theirs: Probabilities | None) -> bool:
    if theirs is None or mine.start != theirs.start:
        return False
    size = min(mine.q.size, theirs.q.size)
    return bool(2 * np.isclose(mine.q[:size], theirs.q[:size], rtol=_SAME, atol=0).sum() > size)


def with_rivals(found: list[Series], others: list[Series]) -> list[Series]:
    """`found`, and those of `others` that hold other death probabilities. The same ones again are no rivals."""
    taken = set(map(id, found))
    rivals = [(one, own) for one in others if id(one) not in taken and _may_be_q(one) and (own := _rates(one))]
    known = list(map(_rates, found)) if rivals else []
    return found + [one for one, own in rivals if own.q[0] > 0 and not any(_agree(own, each) for each in known)]
