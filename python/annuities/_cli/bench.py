"""`annuities bench`: a short version of the benchmarks, for the user's own machine."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable
from dataclasses import asdict

from tqdm import tqdm

from annuities._base import checks
from annuities._benchmarks import census, machine, timing, valuation, welfare

_Comparisons = list[Callable[[], timing.Comparison]]
_AGAINST_NUMPY: _Comparisons = [
    valuation.policies_against_numpy,
    valuation.one_factor,
    welfare.households_against_numpy,
]
_AGAINST_NUMBA: _Comparisons = [valuation.policies, welfare.households, welfare.persistent_inflation]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The Numba rows need Numba to be installed. ANNUITIES_CPU=baseline, avx2 or avx512 selects the kernels."
    )
    parser.add_argument("--rounds", type=int, default=4, metavar="N", help="keep the best of N timings (default: 4)")
    parser.add_argument("--json", action="store_true", help="print JSON, with times in seconds")


def _has_numba() -> bool:
    try:
        import numba  # noqa: F401
    except ImportError:
        return False
    return True


def run(args: argparse.Namespace) -> None:
    rounds, has_numba = checks.whole("--rounds", args.rounds, least=1, most=1000), _has_numba()
    comparisons = [census.present_values, *_AGAINST_NUMPY, *_AGAINST_NUMBA] if has_numba else _AGAINST_NUMPY
    rows = [timing.measure(make(), rounds) for make in tqdm(comparisons, unit="row", leave=False, disable=None)]
    if args.json:
        results = [asdict(row) | {"speedup": row.speedup, "met": row.met} for row in rows]
        print(json.dumps({"machine": machine.describe(), "rows": results}, indent=2))
        return
    print(*machine.heading(), "", *timing.table(rows), "", sep="\n")
    print("Times are for one item on one thread. Ours include validation, and the answers were checked to agree.")
    if not has_numba:
        print("Install Numba to compare with compiled loops too.")
