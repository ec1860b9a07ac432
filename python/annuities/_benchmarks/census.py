"""A pension census. Our side is the whole `value_frame` call from birth dates, while the rival gets ready arrays."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import annuities as an
from annuities._base.checks import Array
from annuities._benchmarks.samples import CURVE, MATURITIES
from annuities._benchmarks.timing import Comparison, require_agreement

MEMBERS = 200_000
DATE = "2025-12-31"
AGREEMENT = 1e-9
_RETIREMENT_AGE = 65


def members(size: int = MEMBERS, seed: int = 4) -> pd.DataFrame:
    """Pensioners and deferred members aged 45 to 95. Half have a spouse, and three in ten a period certain."""
    random = np.random.default_rng(seed)
    days_old = random.integers(45 * 365, 95 * 365, size)
    is_man, has_spouse, has_guarantee = random.random((3, size)) < [[0.5], [0.5], [0.3]]
    births = np.datetime64(DATE, "us") - days_old.astype("m8[D]")
    spouse_births = births + random.integers(-1800, 1800, size).astype("m8[D]")
    return pd.DataFrame(
        {
            "member": [f"P{number:07}" for number in range(size)],
            "birth_date": births,
            "sex": np.where(is_man, "male", "female"),
            "hazard": random.choice([0.85, 1, 1.2], size),
            "spouse_birth_date": pd.Series(spouse_births).where(has_spouse),
            "spouse_sex": pd.Series(np.where(is_man, "female", "male")).where(has_spouse),
            "survivor": pd.Series(random.choice([0.5, 0.75, 1], size)).where(has_spouse),
            "contingent": has_spouse,
            "deferral": (_RETIREMENT_AGE - days_old / 365.25).clip(0).round(4),
            "certain": has_guarantee * random.integers(1, 121, size) / 12,
            "escalation": random.choice([0, 0.02, 0.03], size),
            "payout": random.uniform(200, 4000, size).round(2),
        }
    )


def valuation(frame: pd.DataFrame, **changes: Any) -> Callable[[], pd.DataFrame]:
    """The call that is timed, with any `changes` to its keywords."""
    keywords: dict[str, Any] = {"rate": CURVE, "date": DATE, "measures": ["present_value"]} | changes
    return lambda: an.value_frame(frame, **keywords)


def _ages(births: pd.Series) -> Array:
    """On `DATE`, by which all have had the year's birthday. That of 29 February is otherwise 1 March."""
    today, born = np.datetime64(DATE), pd.DatetimeIndex(births.fillna(pd.Timestamp(DATE)))
    month = today.astype("M8[Y]") + (born.month.to_numpy() - 1).astype("m8[M]")
    last, following = (month + later + (born.day.to_numpy() - 1).astype("m8[D]") for later in (0, 12))
    return np.asarray(pd.Timestamp(DATE).year - born.year.to_numpy() + (today - last) / (following - last))


def _survivors(sex: str, born: int, hazard: float) -> Array:
    lx = np.cumprod((1 - an.tables.ssa_cohort(sex, int(born)).q) ** hazard)
    return np.concatenate([[1], lx, [0]])


def rival(frame: pd.DataFrame) -> Callable[[], Array]:
    """`numba_census` on these members, with their ages, their tables and the curve worked out beforehand."""
    from annuities._benchmarks.numba_census import Forwards, Members, numba_census

    own = pd.DataFrame({"sex": frame["sex"], "born": frame["birth_date"].dt.year, "hazard": frame["hazard"]})
    spouses = pd.DataFrame({"sex": frame["spouse_sex"], "born": frame["spouse_birth_date"].dt.year, "hazard": 1.0})
    cohorts = pd.concat([own, spouses]).groupby(["sex", "born", "hazard"])
    table, spouse_table = np.asarray(cohorts.ngroup().fillna(-1), np.intp).reshape(2, -1)
    survivors = np.array([_survivors(*cohort) for cohort in cohorts.size().index])
    terms = (frame[name].fillna(0).to_numpy(float) for name in Members._fields[4:])
    arrays = Members(table, _ages(frame["birth_date"]), spouse_table, _ages(frame["spouse_birth_date"]), *terms)
    ends = np.append(MATURITIES, 200.0)
    logs = np.log(CURVE.discount(ends))
    curve = Forwards(ends, logs, -np.diff(logs, prepend=0) / np.diff(ends, prepend=0))
    return partial(numba_census, survivors, arrays, curve)


def present_values(size: int = MEMBERS) -> Comparison:
    frame, work = members(size), "a census from birth dates"
    ours, theirs = valuation(frame), rival(frame)
    require_agreement(work, ours()["present_value"].to_numpy(), theirs(), AGREEMENT)
    return Comparison(f"{work}, each of {size:,}", ours, "numba_census", theirs, (size, size), at_least=10)
