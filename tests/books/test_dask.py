import multiprocessing
import os
import socket
import sys
from multiprocessing import forkserver
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import annuities as an
from annuities._cli import batch_cluster as book_cluster
from annuities._cli import main
from sample_books import mixed_book

BASIS = {"rate": an.Curve.from_zero([1, 30], [0.03, 0.045]), "year": 2025, "errors": "column"}
TABLES = {sex: an.tables.ssa_cohort(sex, 1950) for sex in ("male", "female")}


def quick_workers():
    """Forked from one process that has done the imports, where the platform allows. Several are started and ended."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return dask.config.set({})
    forkserver.set_forkserver_preload(["distributed", "dask.dataframe", "annuities.books._value_frame"])
    forkserver.ensure_running()
    return dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})


def on_loopback(workers):
    no_dashboard = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return LocalCluster(n_workers=workers, threads_per_worker=1, processes=True, host="127.0.0.1", **no_dashboard)


@pytest.fixture(scope="module")
def running():
    with quick_workers(), on_loopback(workers=2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def client(running):
    running.wait_for_workers(2, timeout=120)
    return running


def end_a_busy_worker(client):
    """Abruptly, with whatever it holds. Its nanny starts another, which the next test waits for."""
    held = client.has_what()
    address = max(held, key=lambda worker: len(held[worker]))
    (nanny,) = (nanny for nanny in client.cluster.workers.values() if nanny.worker_address == address)
    psutil.Process(nanny.pid).kill()
    return address


def book_with_a_bad_row(rows):
    frame = mixed_book(rows)
    frame.loc[7, "age"] = -1
    return frame


def households(rows):
    random = np.random.default_rng(3)
    ages, sexes = random.integers(60, 75, rows), random.choice(list(TABLES), rows)
    return pd.DataFrame({"age": ages, "sex": sexes, "hazard": random.uniform(0.5, 2, rows), "pre_annuitized": 0.5})


def assert_same(remote, local):
    pd.testing.assert_frame_equal(remote, local, check_exact=True, check_dtype=False)


@pytest.mark.parametrize(
    ("frame", "work"),
    [
        (mixed_book(5), lambda frame: an.value_frame(frame, **BASIS)),
        (households(5), lambda frame: an.household_welfare(households=frame, tables=TABLES, progress=False)),
    ],
)
def test_nothing_is_computed_until_it_is_asked_for(frame, work):
    def unread(_):
        raise AssertionError("a partition was read")

    lazy = work(dd.from_map(unread, range(3), meta=frame[:0]))
    assert isinstance(lazy, dd.DataFrame)
    assert list(lazy.columns) == list(work(frame).columns)


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(ValueError, match="gives no rate"):
        an.value_frame(dd.from_pandas(mixed_book(5)))
    with pytest.raises(ValueError, match="share is 2"):
        an.household_welfare(dd.from_pandas(households(5)), TABLES, share=2)


def test_value_frame_equals_the_local_one(client):
    frame = book_with_a_bad_row(400)
    lazy = dd.from_pandas(frame, npartitions=5)
    assert_same(an.value_frame(lazy, **BASIS).compute(scheduler=client), an.value_frame(frame, **BASIS))
    with pytest.raises(an.BookError, match="row 7, column 'age'"):
        an.value_frame(lazy, rate=0.04, year=2025).compute(scheduler=client)


def test_household_welfare_equals_the_local_one(client):
    frame = households(60).assign(
        spouse_age=[62, *[np.nan] * 59], spouse_sex=["female", *[None] * 59], spouse_hazard=np.nan
    )
    frame.loc[0, "spouse_hazard"] = 1
    lazy = an.household_welfare(dd.from_pandas(frame, npartitions=4), TABLES)
    assert_same(lazy.compute(scheduler=client), an.household_welfare(frame, TABLES))


@pytest.fixture
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(book_cluster, "CLUSTER_ROWS", 40)
    book_with_a_bad_row(500).to_csv("book.csv", index=False)
    basis = ["--rate", "0.04", "--year", "2025", "--errors", "column"]
    return lambda output, *options: main(["batch", "book.csv", "-o", output, *basis, *options])


@pytest.mark.parametrize("loses_a_worker", [False, True])
def test_batch_writes_the_same_bytes_on_a_cluster(client, batch, monkeypatch, loses_a_worker):
    result, collected, ended = book_cluster._result, [], []

    def watched(*arguments):
        collected.append(result(*arguments))
        if loses_a_worker and len(collected) == 2:
            ended.append(end_a_busy_worker(client))
        return collected[-1]

    monkeypatch.setattr(book_cluster, "_result", watched)
    totals = ["--group-by", "sex", "--cashflows"]
    assert batch("there.csv", "--scheduler", client.scheduler.address, *totals, "far.csv") == 0
    assert batch("here.csv", *totals, "near.csv") == 0
    assert Path("there.csv").read_bytes() == Path("here.csv").read_bytes()
    pd.testing.assert_frame_equal(pd.read_csv("far.csv"), pd.read_csv("near.csv"), rtol=1e-12)
    assert len(collected) == 13
    assert len(set(ended) - set(client.nthreads())) == loses_a_worker


def test_an_address_where_no_scheduler_listens(batch, monkeypatch, capsys):
    monkeypatch.setattr(book_cluster, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert batch("out.csv", "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}") == 1
    assert "no Dask scheduler answers" in capsys.readouterr().err


def test_a_cluster_without_workers_is_not_awaited_for_ever(batch, monkeypatch, capsys):
    monkeypatch.setattr(book_cluster, "_SECONDS_WITHOUT_WORKERS", 1)
    with on_loopback(workers=0) as empty:
        assert batch("out.csv", "--scheduler", empty.scheduler_address) == 1
    assert "has had no workers" in capsys.readouterr().err
    assert not Path("out.csv").exists()


def test_a_missing_extra_says_what_to_install(batch, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert batch("out.csv", "--scheduler", "") == 1
    assert 'pip install "annuities[dask]"' in capsys.readouterr().err


def test_frames_survive_the_end_of_a_worker(client, tmp_path):
    ended = tmp_path / "ended"

    def end_this_worker_once(part):
        if part.index[0] == 200 and not ended.exists():
            ended.touch()
            os._exit(1)
        return part

    book, survey = mixed_book(400), households(400)
    lazy = (
        an.value_frame(dd.from_pandas(book, npartitions=8), **BASIS),
        an.household_welfare(dd.from_pandas(survey, npartitions=8), TABLES),
    )
    doomed = lazy[1].map_partitions(end_this_worker_once, meta=lazy[1]._meta)
    valued, welfare = dask.compute(lazy[0], doomed, scheduler=client)
    assert ended.exists()
    assert_same(valued, an.value_frame(book, **BASIS))
    assert_same(welfare, an.household_welfare(survey, TABLES))
