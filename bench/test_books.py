"""`annuities batch` on a synthetic census: its CPU time against polars's reading and writing, and its memory."""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import polars as pl
import psutil
import pytest
from distributed import LocalCluster

from annuities._benchmarks import census
from annuities._benchmarks.timing import Row
from annuities._cli import main

ROWS = 1_000_000
ROUNDS = 5
RIVAL = "polars read and write"
BASIS = ["--rate", "0.05", "--date", census.DATE, "--premium", "100000", "--no-progress", "--quiet"]
RESERVES = ["--measures", "present_value"]
# A child's peak starts from its parent's size on Linux, so a small process stands between.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


@pytest.fixture(scope="module")
def members():
    return census.members(ROWS)


@pytest.fixture(scope="module")
def book(tmp_path_factory, members):
    """pytest would keep these large files."""
    folder = tmp_path_factory.mktemp("census")
    members.to_csv(folder / "census.csv", index=False)
    yield folder / "census.csv"
    for file in folder.iterdir():
        file.unlink()


@pytest.fixture(scope="module")
def cluster():
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **quiet) as running:
        yield running


def cpu_seconds(work):
    """Of all threads of this process, and of its workers."""

    def used():
        return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())

    start = used()
    work()
    return used() - start


def against_polars(name, book, options, **goal):
    """polars values nothing, and writes only the columns that it read. The two take turns."""
    ours = partial(main, ["batch", str(book), "-o", str(book.with_name("ours.csv")), *BASIS, *options])

    def theirs():
        pl.read_csv(book).write_csv(book.with_name("theirs.csv"))

    best = np.min([[cpu_seconds(ours), cpu_seconds(theirs)] for _ in range(ROUNDS)], axis=0)
    return Row(f"annuities batch on a census of a million, {name}", best[0], RIVAL, best[1], **goal)


def test_present_values(book, members, record):
    record(against_polars("present values", book, RESERVES, at_most=2))
    expected = census.valuation(members, rate=0.05)()["present_value"]
    assert np.allclose(pl.read_csv(book.with_name("ours.csv"))["present_value"], expected, rtol=1e-12, atol=0)


def test_the_default_results(book, record):
    record(against_polars("four results with irr", book, [], at_most=2))


def test_the_summary(book, record):
    summary = ["--summary", str(book.with_name("summary.xlsx")), "--group-by", "sex"]
    record(against_polars("with --summary", book, [*RESERVES, *summary]))


def test_on_a_cluster(book, cluster, record):
    record(against_polars("under Dask", book, [*RESERVES, "--scheduler", cluster.scheduler_address], at_most=2))


def peak_megabytes(book, copies, options):
    header, lines = book.read_bytes().split(b"\n", 1)
    longer, output = book.with_name("longer.csv"), book.with_name("valued.csv")
    with longer.open("wb") as file:
        file.writelines([header + b"\n", *[lines] * copies])
    command = [sys.executable, "-m", "annuities", "batch", longer, "-o", output, *BASIS, *RESERVES, *options]
    peak = subprocess.run([sys.executable, "-c", PEAK_OF_CHILD, *command], capture_output=True, check=True).stdout
    with output.open("rb") as file:
        assert sum(1 for _ in file) == copies * ROWS + 1
    return float(peak)


@pytest.mark.skipif(sys.platform == "win32", reason="there is no resource module")
@pytest.mark.parametrize("where", ["alone", "under Dask"])
def test_memory_at_ten_million_rows(book, request, remark, where):
    options = [] if where == "alone" else ["--scheduler", request.getfixturevalue("cluster").scheduler_address]
    peaks = [peak_megabytes(book, copies, options) for copies in (1, 10)]
    remark(f"annuities batch {where} peaks at {peaks[0]:.0f} MB for a million rows, and {peaks[1]:.0f} MB for ten.")
    assert peaks[1] < 1.25 * peaks[0]
