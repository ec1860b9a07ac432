"""Value the chunks of a book here, or on the workers of a running Dask cluster."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias

from annuities.books._valuer import Valued, Valuer
from annuities.io._books.reading import Chunk

#: Gives each chunk with its results, in order.
Runner: TypeAlias = Callable[[Valuer, Iterable[Chunk]], Iterator[tuple[Chunk, Valued]]]

#: Small enough to travel within a task, which is what lets the scheduler run it again if its worker is lost.
CLUSTER_ROWS = 25_000
_SECONDS_TO_CONNECT, _SECONDS_WITHOUT_WORKERS = 10, 60
_MOST_IN_FLIGHT = 32


def run_here(valuer: Valuer, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, Valued]]:
    for chunk in chunks:
        yield chunk, valuer.value(valuer.inputs(chunk.frame), chunk.misshapen)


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


def _run_on(client: Any, valuer: Valuer, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, Valued]]:
    """Only a few chunks are under way at once, so memory stays flat. Unread columns never leave this machine."""
    shared = client.submit(pickle.loads, pickle.dumps(valuer), pure=False)  # scattered data would die with a worker
    under_way: deque[tuple[Chunk, Any]] = deque()
    for chunk in chunks:
        task = partial(Valuer.value, inputs=valuer.inputs(chunk.frame), misshapen=chunk.misshapen)
        under_way.append((chunk, client.submit(task, shared, pure=False)))
        while len(under_way) > min(2 * sum(client.nthreads().values()), _MOST_IN_FLIGHT):
            oldest, future = under_way.popleft()
            yield oldest, _result(client, future)
    for chunk, future in under_way:
        yield chunk, _result(client, future)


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
