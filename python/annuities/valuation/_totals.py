"""The expected payments of many policies together: by date, by period, or as few payments of the same value."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from annuities._base import checks
from annuities._base.batch import Batch, Window, in_chunks
from annuities._base.checks import MAX_YEARS, SAME_DATE, Array, Positions
from annuities._base.kernel_calls import lives_lost, raise_fault, warn_of_lost_lives
from annuities.valuation._policies import chunk_rows
from annuity_core._actuarial.inputs import People, Policies, Terms
from annuity_core._common.records import Record, Report
from annuity_core._dispatch import valuation as kernels

_Result = TypeVar("_Result")

PERIODS = {"year": 1, "quarter": 4, "month": 12}
_HORIZON = 2 * MAX_YEARS + 2  # a deferral, and then a guarantee
_MOST_DATES = 5_000_000
_CHUNKS_AT_ONCE = 16
# So many powers of time follow a discount factor to rounding error, while its log moves by no more than 1.
_POWERS = 12


class Payments(NamedTuple):
    """Rising times in years, and the expected payment at each."""

    times: Array
    amounts: Array

    def by_date(self) -> Payments:
        return self

    def by_period(self, periods: int) -> Payments:
        amounts = np.bincount(np.ceil((self.times - SAME_DATE) * periods).astype(np.intp), self.amounts)
        return _by_period(amounts.astype(np.float64), periods)

    def condensed(self, bends: Array, steepest: float) -> Payments:
        return self


class Source(Protocol):
    """What can give its expected payments in each of three forms."""

    def by_date(self) -> Payments:
        """On the dates on which they fall. Continuous payments go to the middle of their month."""

    def by_period(self, periods: int) -> Payments:
        """At the end of each of so many periods a year. Payments due today stand at time 0."""

    def condensed(self, bends: Array, steepest: float) -> Payments:
        """Few, and of the same value on any curve that is smooth between `bends`, with no steeper force of interest."""


def _by_period(amounts: Array, periods: int) -> Payments:
    """From the sums for time 0 and for each period."""
    first, end = int(not amounts[:1].any()), len(np.trim_zeros(amounts, "b"))
    return Payments(np.arange(first, end) / periods, amounts[first:end])


def _merged(pieces: Sequence[Payments]) -> Payments:
    times, amounts = (np.concatenate(column) for column in zip(*pieces, strict=True))
    order = np.argsort(times, kind="stable")
    times, amounts = times[order], amounts[order]
    firsts = np.flatnonzero(np.diff(times, prepend=-1.0) > SAME_DATE)
    if firsts.size > _MOST_DATES:
        raise ValueError(f"the book pays on over {_MOST_DATES:,} dates: add them up with by='month'")
    # So that a date which only rounding sets apart from a whole month can be looked up by it.
    months = np.rint(times[firsts] * 12) / 12
    dates = np.where(abs(months - times[firsts]) < SAME_DATE, months, times[firsts])
    return Payments(dates, np.add.reduceat(amounts, firsts) if firsts.size else amounts)


class Part(NamedTuple):
    """Rows of a batch that one call of the kernel can take; None for all of them."""

    policies: Policies
    rows: Positions | None = None


def _as_dicts(policies: Policies) -> dict[str, Any]:
    return {name: each.fields() if isinstance(each, Record) else each for name, each in policies.fields().items()}


def _from_dicts(fields: dict[str, Any]) -> Policies:
    people = {name: People(**fields[name]) for name in ("first", "second") if fields[name]}
    return Policies(**fields | people | {"terms": Terms(**fields["terms"])})


class Totals:
    """Quoted policies, whose expected payments are discounted at their own flat rates and added up on demand."""

    def __init__(self, batch: Batch, parts: Sequence[Part], workers: int, *, quiet: bool = False) -> None:
        self._batch, self._parts, self._workers, self._quiet = batch, parts, workers, quiet

    def as_plain_data(self) -> dict[str, Any]:
        """For a pickle, which must name no private class."""
        parts = [(_as_dicts(part.policies), part.rows) for part in self._parts]
        return {"size": self._batch.size, "parts": parts, "workers": self._workers}

    @classmethod
    def from_plain_data(cls, state: dict[str, Any]) -> Totals:
        parts = [Part(_from_dicts(policies), rows) for policies, rows in state["parts"]]
        return cls(Batch.of_size(state["size"]), parts, state["workers"], quiet=True)

    def _visit(
        self, part: Part, add_up: Callable[..., tuple[Report, _Result]], most_rows: int
    ) -> Iterator[list[_Result]]:
        """`add_up(policies, window)` for each chunk, a few chunks at a time."""
        chunk, lost = min(chunk_rows(part.policies, "irr"), most_rows), (0.0, 0)
        size = self._batch.size if part.rows is None else len(part.rows)

        def work(start: int, end: int) -> tuple[_Result, tuple[float, int]]:
            rows = slice(start, end) if part.rows is None else part.rows[start:end]
            report, result = add_up(part.policies, self._batch.window(rows))
            where = rows.start if isinstance(rows, slice) else rows
            raise_fault(report, self._batch, where)
            return result, lives_lost(report, where)

        for first in range(0, size, chunk * _CHUNKS_AT_ONCE):
            done = in_chunks(work, min(first + chunk * _CHUNKS_AT_ONCE, size), chunk, self._workers, first=first)
            lost = max(lost, *(share for _, share in done))
            yield [result for result, _ in done]
        if lost[0] and not self._quiet:
            warn_of_lost_lives(lost[0], self._batch.where(lost[1]))

    def _moments(self, parts: Sequence[Part], edges: Array, powers: int) -> Array:
        def add_up(policies: Policies, window: Window) -> tuple[Report, Array]:
            moments = np.zeros((edges.size - 1, powers))
            return kernels.total_payments(policies, window, edges, moments)[0], moments

        total = np.zeros((edges.size - 1, powers))
        for part in parts:
            for results in self._visit(part, add_up, 20_000):
                total += sum(results)
        return total

    def by_date(self) -> Payments:
        total = Payments(np.empty(0), np.empty(0))
        for part in self._parts:
            if not part.policies.terms.frequency:
                months = np.trim_zeros(self._moments([part], np.arange(12 * _HORIZON) / 12, 1)[:, 0], "b")
                total = _merged([total, Payments((np.arange(months.size) + 0.5) / 12, months)])
                continue
            most_rows = 20_000
            if np.ndim(deferral := part.policies.terms.deferral):
                # The kernel adds up runs of policies with the same dates, and lists each run.
                rows = np.arange(self._batch.size) if part.rows is None else part.rows
                part = Part(part.policies, rows[np.argsort(self._batch.window(rows).cut(deferral), kind="stable")])
                most_rows = 12_000 // part.policies.terms.frequency
            for results in self._visit(part, kernels.total_payments, most_rows):
                listed = [
                    Payments(*(np.frombuffer(b"".join(each[name])) for name in ("time", "amount"))) for each in results
                ]
                total = _merged([total, *listed])
        return total

    def by_period(self, periods: int) -> Payments:
        edges = np.arange(-1, periods * _HORIZON) / periods
        amounts = np.zeros(edges.size - 1)
        for part in self._parts:
            # A date may be rounded past the end of its period, but a continuous flow would leak through that margin.
            margin = SAME_DATE if part.policies.terms.frequency else 0.0
            amounts += self._moments([part], edges + margin, 1)[:, 0]
        return _by_period(amounts, periods)

    def condensed(self, bends: Array, steepest: float) -> Payments:
        cells = int(np.clip(np.ceil(steepest), 1, 64))
        edges = np.union1d(np.arange(cells * _HORIZON + 1) / cells, bends[bends < _HORIZON])
        edges[1:] -= SAME_DATE  # a payment on a bend belongs to the piece that follows
        moments = self._moments(self._parts, edges, _POWERS)
        paying = np.flatnonzero(moments[:, 0])
        nodes = -np.cos((np.arange(_POWERS) + 0.5) * np.pi / _POWERS)
        amounts = np.linalg.solve(np.vander(nodes, increasing=True).T, moments[paying].T).T
        times = edges[paying, None] + np.diff(edges)[paying, None] * (nodes + 1) / 2
        return Payments(times.ravel(), amounts.ravel())


def payments_by(source: Source, by: str | None) -> Payments:
    return source.by_date() if checks.choice("by", by, (None, *PERIODS)) is None else source.by_period(PERIODS[str(by)])
