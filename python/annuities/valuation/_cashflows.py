"""The terms of the valuation sum, date by date."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from annuities._base.batch import Batch, in_chunks
from annuities._base.checks import SAME_DATE, Array, Broadcast, Positions
from annuities._base.kernel_calls import lives_lost, raise_fault, warn_of_lost_lives
from annuities.contracts._annuity import Annuity
from annuities.mortality._lives import Couple, Life
from annuities.rates._curve import Curve
from annuities.valuation._policies import PolicyBatch
from annuity_core._dispatch import valuation as kernels

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 20_000_000
_KERNEL_COLUMNS = ("time", "payment", "life", "estate")


def _listed(policies: PolicyBatch, workers: int) -> tuple[Positions, dict[str, Array]]:
    """Each date's policy, and the kernel's columns per unit of payout."""
    batch, sizes = policies.batch, list[int]()

    def work(start: int, end: int) -> tuple[dict[str, list[bytes]], tuple[float, int]]:
        report, columns = kernels.payments_by_policy(policies.policies, batch.window(slice(start, end)))
        raise_fault(report, batch, start)
        sizes.append(sum(map(len, columns["time"])) // 8)
        if sum(sizes) > _MOST_ROWS:
            raise ValueError(f"the table would pass the limit of {_MOST_ROWS:,} rows: book_cashflows gives the totals")
        return columns, lives_lost(report, start)

    done = in_chunks(work, batch.size, 200, workers)
    share, row = max((lost for _, lost in done), default=(0.0, 0))
    warn_of_lost_lives(share, batch.where(row) if share else "")
    pieces = {name: [each for columns, _ in done for each in columns[name]] for name in _KERNEL_COLUMNS}
    policy = np.repeat(np.arange(batch.size), [len(times) // 8 for times in pieces["time"]] or 0)
    return policy, {name: np.frombuffer(b"".join(each)) for name, each in pieces.items()}


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.size), where=bottom != 0))


def _by_year(policy: Positions, start: Array, columns: dict[str, Array]) -> tuple[Positions, dict[str, Array]]:
    """Continuous payments, from the kernel's quadrature nodes to years of payments."""
    year = np.floor(columns["time"] - start + SAME_DATE / 1000)
    firsts = np.flatnonzero(np.diff(policy, prepend=-1) | (np.diff(year, prepend=-1) != 0))
    if not firsts.size:
        return policy, columns
    sums = {name: np.add.reduceat(each, firsts) for name, each in columns.items()}
    nodes = np.diff(firsts, append=policy.size)
    paid_at = np.add.reduceat(columns["time"] * columns["payment"], firsts)
    sums["time"] = np.where(sums["payment"] > 0, _ratio(paid_at, sums["payment"]), sums["time"] / nodes)
    discounted = np.add.reduceat(columns["expected"] * columns["discount"], firsts)
    sums["discount"] = np.where(sums["expected"] > 0, _ratio(discounted, sums["expected"]), sums["discount"] / nodes)
    return policy[firsts], sums


def _policy_columns(batch: Batch, policy: Positions) -> dict[str, Any]:
    """What tells the caller which policy each row belongs to."""
    if layout := batch.named_layout:
        rows = layout.result(np.arange(batch.size))
        position = np.argsort(rows.values, axis=None)[policy]
        places = zip(rows.dims, np.unravel_index(position, rows.shape), strict=True)
        return {"policy": position} | {f"policy_{dim}": rows[dim].values[place] for dim, place in places}
    if batch.index is not None and batch.shape == (len(batch.index),):
        return {"policy": batch.index.to_numpy()[policy]}
    return {"policy": policy} if batch.shape else {}


def cashflows(
    contract: Annuity,
    lives: Life | Couple,
    rate: Broadcast | Curve,
    payout: Broadcast | None = None,
    premium: Broadcast = 100_000,
    estate_weight: Broadcast = 1,
    *,
    workers: int = 1,
) -> pd.DataFrame:
    """A row per payment date, for audit: `present_value` sums to the money's worth times the premium.

    The columns are `time` in years; the first life's `age`; the whole `payment`; the `probability` that it is paid on
    account of survival (for a couple, the expected share); what a guarantee is expected to pay beyond that, the
    `estate`'s part; the `expected` total, with that part weighted; `discount`; and `present_value`. `payout` defaults
    to the fair one. A batch starts with a `policy` column: its pandas index, or else its flattened position. Each
    dimension of its DataArrays adds a column of coordinates, such as `policy_age` for the dimension "age".

    A deferred cash refund adds the dates of the deferral, whose `payment` and `probability` are 0. A continuous annuity
    has a row for each year of payments, with the mean time, probability and discount of that year.

    >>> import annuities as an
    >>> life = an.Life(an.LifeTable([0.2, 0.5, 1], start_age=90), age=90)
    >>> an.cashflows(an.Annuity(frequency=1), life, 0.0, payout=100)[["age", "probability", "present_value"]]
        age  probability  present_value
    0  91.0          0.8           80.0
    1  92.0          0.4           40.0
    2  93.0          0.0            0.0
    """
    import pandas as pd

    policies = PolicyBatch(contract, lives, rate, payout, premium, estate_weight=estate_weight)
    batch, given = policies.batch, policies.policies
    policy, unit = _listed(policies, workers)

    def by_row(term: Any) -> Array:
        return np.broadcast_to(term, batch.shape).astype(np.float64).reshape(-1)[policy]

    first = policies.values("fair_payout", workers, quiet=True)[policy] if payout is None else by_row(given.payout)
    time = unit.pop("time")
    sums = {name: first * amounts for name, amounts in unit.items()} | {"time": time}
    sums["expected"] = sums["life"] + by_row(given.estate_weight) * sums["estate"]
    sums["discount"] = rate.discount(time) if isinstance(rate, Curve) else (1 + by_row(given.rate)) ** -time
    if not given.terms.frequency:
        policy, sums = _by_year(policy, by_row(given.terms.deferral), sums)
    columns = {
        **_policy_columns(batch, policy),
        "time": sums["time"],
        "age": by_row(given.first.age) + sums["time"],
        "payment": sums["payment"],
        "probability": _ratio(sums["life"], sums["payment"]),
        **{name: sums[name] for name in ("estate", "expected", "discount")},
        "present_value": sums["expected"] * sums["discount"],
    }
    frame = pd.DataFrame(columns)
    return frame.sort_values("policy", kind="stable", ignore_index=True) if batch.named_layout else frame
