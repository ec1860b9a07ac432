"""Value the chunks of a book here, or on the workers of a running Dask cluster."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

from annuities.books._projection import Forecast
from annuities.books._row_terms import Inputs
from annuities.books._valuer import Valued, Valuer
from annuities.io._books.book import Chunk


class Job(NamedTuple):
    """A chunk, what is needed to value it, and the places of its groups among the book's."""

    chunk: Chunk
    inputs: Inputs
    forecast: Forecast | None
    groups: list[int]

    @property
    def task(self) -> Callable[[Valuer], Valued]:
        return partial(Valuer.value, inputs=self.inputs, misshapen=self.chunk.misshapen, forecast=self.forecast)


#: Gives each job with its results, in order.
Runner: TypeAlias = Callable[[Valuer, Iterable[Job]], Iterator[tuple[Job, Valued]]]

#: Small enough to travel within a task, which is what lets the scheduler run it again if its worker is lost.
CLUSTER_ROWS, _CLUSTER_CELLS = 60_000, 700_000
_SECONDS_TO_CONNECT, _SECONDS_WITHOUT_WORKERS = 10, 60
_MOST_IN_FLIGHT = 32


def rows_at_once(valuer: Valuer) -> int:
    return min(CLUSTER_ROWS, _CLUSTER_CELLS // max(len(valuer.binding.places), 1))


def run_here(valuer: Valuer, jobs: Iterable[Job]) -> Iterator[tuple[Job, Valued]]:
    return ((job, job.task(valuer)) for job in jobs)


def _result(client: Any, future: Any) -> Valued:
    """Dask would wait for ever on a cluster that has lost all its workers."""
    idle = 0
    while idle < _SECONDS_WITHOUT_WORKERS:
        try:
            valued: Valued = future.result(timeout=1)
        except TimeoutError:
            idle = 0 if client.nthreads() else idle + 1
        else:
            return valued
    raise ConnectionError(f"the cluster has had no workers for {_SECONDS_WITHOUT_WORKERS} seconds")


def _run_on(client: Any, valuer: Valuer, jobs: Iterable[Job]) -> Iterator[tuple[Job, Valued]]:
    """Only a few chunks are under way at once, so memory stays flat. Unread columns never leave this machine."""
    shared = client.submit(pickle.loads, pickle.dumps(valuer), pure=False)  # scattered data would die with a worker
    under_way: deque[tuple[Job, Any]] = deque()
    for job in jobs:
        under_way.append((job, client.submit(job.task, shared, pure=False)))
        while len(under_way) > min(2 * sum(client.nthreads().values()), _MOST_IN_FLIGHT):
            oldest, future = under_way.popleft()
            yield oldest, _result(client, future)
    for job, future in under_way:
        yield job, _result(client, future)


@contextmanager
def connected(address: str) -> Iterator[Runner]:
    """A runner on the cluster whose scheduler is at `address`."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise ImportError('a cluster needs Dask: pip install "annuities[dask]"') from None
    if not address.strip():  # Dask would start a cluster of its own
        raise ValueError("the scheduler's address is empty, but must be such as tcp://127.0.0.1:8786")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            yield partial(_run_on, client)
        except (distributed.KilledWorker, distributed.CancelledError, ModuleNotFoundError) as error:
            raise ConnectionError(f"the cluster could not finish; do its workers have annuities? {error}") from None
