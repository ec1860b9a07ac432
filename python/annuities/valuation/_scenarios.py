"""A book's expected cash flows, found once and then discounted on any number of curves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from annuities._base import checks
from annuities._base.batch import in_chunks
from annuities._base.checks import Array, Broadcast, Positions
from annuities._base.kernel_calls import Report, raise_fault, warn_of_lost_lives
from annuities.contracts._annuity import Annuity
from annuities.mortality._lives import Couple, Life, members
from annuities.rates._curve import Curve
from annuities.valuation._policies import Policies, require_payout
from annuity_core._dispatch import valuation as kernels

if TYPE_CHECKING:
    import pandas as pd

_Result = TypeVar("_Result")
#: Gives a book's distinct dates, and its expected payment on each.
Totals: TypeAlias = Callable[[], tuple[Array, Array]]

KEYS = (1, 2, 5, 10, 20, 30)
_MOST_DATES = 5_000_000
_CHUNK_NUMBERS = 1 << 19
_CHUNKS_AT_ONCE = 64


class _Book:
    """Quoted policies, whose expected payments are visited a chunk at a time."""

    def __init__(
        self, contract: Annuity, lives: Life | Couple, payout: Any, premium: Any, estate_weight: Any, workers: int
    ) -> None:
        require_payout(payout)
        self.policies = Policies(contract, lives, 0.0, payout, premium, estate_weight=estate_weight)
        self.batch, self.workers, self.frequency = self.policies.batch, workers, contract.frequency
        self.arrears = int(contract.timing == "arrears")
        years = max(life.table.end_age - np.min(life.age, initial=life.table.end_age) for life in members(lives))
        self.width = int(years * self.frequency) + 2

    def times(self, deferral: float, count: int) -> Array:
        return deferral + np.arange(self.arrears, count + self.arrears, dtype=np.float64) / self.frequency

    def flows(self, terms: Any, size: int) -> tuple[Report, Array]:
        """Policies by dates, per unit of the first payment. Only a guarantee outruns the width of the tables."""
        contract, lives, rate, quote = terms
        width = self.width
        while True:
            out = np.empty((size, width + 1))
            report = kernels.flows(contract, lives, rate, quote, width, out)
            if (dates := 0 if report[0] else int(out[:, 0].max())) <= width:
                return report, out[:, 1 : dates + 1]
            width = dates

    def visit(
        self,
        use: Callable[[Positions, float, Any], tuple[Report, _Result]],
        keep: Callable[[list[_Result]], object],
        numbers_per_row: int,
    ) -> None:
        """`use(rows, deferral, terms)` for policies with the same dates, and `keep` the results in order."""
        chunk = min(max(_CHUNK_NUMBERS // numbers_per_row, 1), self.policies.chunk)
        lost = 0.0, 0

        def work(start: int, end: int) -> tuple[list[_Result], tuple[float, int]]:
            deferrals, terms = self.batch.rows((self.policies.contract.deferral, self.policies.terms), start, end)
            results, lost = [], (0.0, 0)
            for deferral in np.unique(deferrals).tolist():
                rows = np.flatnonzero(np.broadcast_to(deferrals == deferral, end - start))
                report, result = use(start + rows, deferral, _picked(terms, rows))
                raise_fault((report[0], rows[report[1]], 0.0, 0), self.batch, start)
                results.append(result)
                lost = max(lost, (report[2], start + rows[report[3]]))
            return results, lost

        for first in range(0, self.batch.size, chunk * _CHUNKS_AT_ONCE):
            last = min(first + chunk * _CHUNKS_AT_ONCE, self.batch.size)
            done = in_chunks(work, last, chunk, self.workers, first=first)
            keep([result for results, _ in done for result in results])
            lost = max(lost, *(share for _, share in done))
        if lost[0]:
            warn_of_lost_lives(lost[0], self.batch.where(lost[1]))

    def totals(self) -> tuple[Array, Array]:
        """The distinct dates, and the whole book's expected payment on each."""
        total: list[tuple[Array, Array]] = [(np.empty(0), np.empty(0))]

        def merge(pieces: list[tuple[Array, Array]]) -> None:
            times, amounts = (np.concatenate(column) for column in zip(*total, *pieces, strict=True))
            _, first, date = np.unique(np.rint(times * self.frequency * 1e8), return_index=True, return_inverse=True)
            if first.size > _MOST_DATES:
                raise ValueError(f"the book pays on over {_MOST_DATES:,} dates: round deferral to whole periods")
            total[0] = times[first], np.bincount(date, amounts).astype(np.float64)

        def add_up(rows: Positions, deferral: float, terms: Any) -> tuple[Report, tuple[Array, Array]]:
            contract, lives, rate, quote = terms
            report, packed = kernels.total_flows(contract, lives, rate, quote, rows.size)
            amounts = np.frombuffer(packed)
            return report, (self.times(deferral, amounts.size), amounts)

        # A row holds only its terms, unless its own deferral gives it a row of dates too.
        self.visit(add_up, merge, self.width if np.ndim(self.policies.contract.deferral) else 16)
        return total[0]


def _picked(terms: Any, rows: Positions) -> Any:
    if isinstance(terms, tuple):
        return tuple([_picked(term, rows) for term in terms])
    return terms[rows] if isinstance(terms, np.ndarray) else terms


def _as_curve(name: str, rate: object) -> Curve:
    return rate if isinstance(rate, Curve) else Curve.flat(checks.single(name, checks.rates(name, rate)))


def _as_curves(curves: Any, maturities: Any) -> list[Curve]:
    if maturities is None and hasattr(curves, "columns"):
        maturities = checks.vector("the columns of curves, which are maturities in years,", list(curves.columns))
    if maturities is not None:
        matrix = np.asarray(checks.rates("curves", curves))
        if matrix.ndim != 2:
            raise ValueError(f"curves has shape {matrix.shape}, but needs a row of zero rates for each scenario")
        return [Curve.from_zero(maturities, row) for row in matrix]
    if isinstance(curves, Mapping):
        return [_as_curve(f"curves[{label!r}]", curve) for label, curve in curves.items()]
    listed = list(curves) if np.iterable(curves) else None
    if listed is None or any(np.ndim(curve) for curve in listed):
        raise TypeError("curves must be a sequence of Curves or flat rates, or a matrix of zero rates with maturities")
    return [_as_curve(f"curves[{position}]", curve) for position, curve in enumerate(listed)]


def book_cashflows(
    contract: Annuity,
    lives: Life | Couple,
    payout: Broadcast,
    premium: Broadcast = 100_000,
    estate_weight: Broadcast = 1,
    *,
    workers: int = 1,
) -> pd.Series[float]:
    """The expected payments of all the policies together, indexed by time in years. Only a refund needs `premium`.

    >>> import annuities as an
    >>> lives = an.Life(an.LifeTable([0.2, 0.5, 1], start_age=90), age=[90, 91])
    >>> an.book_cashflows(an.Annuity(frequency=1), lives, payout=[100, 10]).round(6).to_dict()
    {1.0: 85.0, 2.0: 40.0, 3.0: 0.0}
    """
    return as_series(*_Book(contract, lives, payout, premium, estate_weight, workers).totals())


def as_series(times: Array, amounts: Array) -> pd.Series[float]:
    import pandas as pd

    return pd.Series(amounts, index=pd.Index(times, name="time"), name="expected")


def scenario_values(
    contract: Annuity,
    lives: Life | Couple,
    curves: Sequence[Curve | float] | Broadcast,
    payout: Broadcast,
    premium: Broadcast = 100_000,
    estate_weight: Broadcast = 1,
    *,
    maturities: Broadcast | None = None,
    by_policy: bool = False,
    workers: int = 1,
) -> Broadcast:
    """The book's expected present value under each of `curves`, with survival worked out once for all of them.

    `curves` is a sequence of `Curve`s or flat rates, or a matrix with a row of annual zero rates at `maturities` for
    each scenario. A DataFrame's columns are its maturities. Its index, or a dict's keys, label the result. `by_policy`
    adds the batch's axes after the scenarios', in place of summing over them.
    """
    book = _Book(contract, lives, payout, premium, estate_weight, workers)
    if checks.flag("by_policy", by_policy):
        return _labelled(_values_by_policy(book, _as_curves(curves, maturities)), curves, book.batch.index)
    return total_values(book.totals, curves, maturities)


def total_values(totals: Totals, curves: Any, maturities: Any) -> Broadcast:
    scenarios = _as_curves(curves, maturities)
    times, amounts = totals()
    return _labelled(np.array([curve.discount(times) @ amounts for curve in scenarios]), curves)


def _labelled(values: Array, curves: Any, policies: Any = None) -> Broadcast:
    labels: Any = curves.index if hasattr(curves, "columns") else checks.series_index(curves)
    if isinstance(curves, Mapping):
        labels = list(curves)
    if values.ndim > 2 or (labels is None and (values.ndim == 1 or policies is None)):
        return values
    import pandas as pd

    return pd.Series(values, labels) if values.ndim == 1 else pd.DataFrame(values, labels, policies)


def _values_by_policy(book: _Book, scenarios: list[Curve]) -> Array:
    values = np.empty((len(scenarios), book.batch.size))

    @lru_cache(maxsize=32)
    def discounts(deferral: float, count: int) -> Array:
        times = book.times(deferral, count)
        return np.array([curve.discount(times) for curve in scenarios]).reshape(-1, count)

    def write(rows: Positions, deferral: float, terms: Any) -> tuple[Report, None]:
        report, flows = book.flows(terms, rows.size)
        dates, (payouts, *_) = flows.shape[1], terms[-1]
        flows *= np.reshape(payouts, (-1, 1))
        factors = discounts(deferral, max(dates, book.width))[:, :dates]
        if rows[-1] - rows[0] < rows.size:
            np.matmul(factors, flows.T, out=values[:, rows[0] : rows[-1] + 1])
        else:
            values[:, rows] = factors @ flows.T
        return report, None

    book.visit(write, len, book.width)
    return values.reshape(len(scenarios), *book.batch.shape)


def key_rate_durations(
    contract: Annuity,
    lives: Life | Couple,
    rate: float | Curve,
    payout: Broadcast,
    premium: Broadcast = 100_000,
    estate_weight: Broadcast = 1,
    *,
    keys: Sequence[float] = KEYS,
    workers: int = 1,
) -> pd.Series[float]:
    """-V'/V of the whole book for a rise in the annual zero rate at each of `keys`, in years.

    Each rise fades linearly to nothing at the neighbouring keys, and is level beyond the first and the last. So
    the durations sum to that of a parallel shift in zero rates.
    """
    return total_durations(_Book(contract, lives, payout, premium, estate_weight, workers).totals, rate, keys)


def total_durations(totals: Totals, rate: float | Curve, keys: Sequence[float]) -> pd.Series[float]:
    import pandas as pd

    curve, maturities = _as_curve("rate", rate), checks.vector("keys", keys, above=0)
    if np.any(np.diff(maturities) <= 0):
        raise ValueError(f"keys is {maturities.tolist()}, but they must increase")
    times, amounts = totals()
    if not times.size:
        raise ValueError("the book has no policies, and so no duration")
    values = amounts * curve.discount(times)
    exposure = values * times / (1 + curve.zero_rate(np.maximum(times, 1e-9))) / values.sum()
    durations = [np.interp(times, maturities, rise) @ exposure for rise in np.eye(maturities.size)]
    return pd.Series(durations, index=pd.Index(maturities, name="maturity"), name="duration")
