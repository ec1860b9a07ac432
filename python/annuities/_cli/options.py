"""The options that `annuities value` and `annuities compare` share."""

from __future__ import annotations

import argparse
from datetime import date
from typing import Any

from annuities._cli import basis, curve_files
from annuities._cli.rates import PRESETS, REAL_RATE, add_segment_arguments
from annuities._cli.sheet import add_plot_argument
from annuities.mortality._ssa import SEXES

BEST = "best"
_SEXES = (*SEXES, "unisex")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def reject(args: argparse.Namespace, names: tuple[str, ...], needed: str) -> None:
    """Refuse options that would otherwise be ignored."""
    for name in names:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(f"{flag(name)} needs {needed}")


def pairs(option: str, form: str, given: list[str]) -> list[tuple[str, str]]:
    """The two sides of each `NAME=VALUE`."""
    for pair in given:
        if "=" not in pair:
            raise ValueError(f"{option} is {pair!r}, but must be {form}")
    return [(name, value) for name, _, value in (pair.partition("=") for pair in given)]


def _share(text: str) -> float | str:
    try:
        return text if text == BEST else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} must be a fraction, such as 0.25, or {BEST}") from None


def add_number(group: Any, name: str, metavar: str, default: float | None, meaning: str) -> None:
    shown = meaning if default is None else f"{meaning} (default: {default:g})"
    group.add_argument(name, type=float, default=default, metavar=metavar, help=shown)


def add_buyers(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --age AGE --sex SEX [options]"
    parser.epilog = "Rates and shares are decimals: 0.03 is 3%."
    parser.add_argument("--json", action="store_true", help="print JSON, with results under the functions' names")
    add_plot_argument(parser)
    group = parser.add_argument_group("buyers")
    add = group.add_argument
    add("--age", type=float, required=True, help="at purchase; it may be fractional")
    add("--sex", type=str.lower, choices=_SEXES, help="picks the life table")
    add("--year", type=int, default=date.today().year, help="of purchase; it picks the cohort (default: this year)")
    add_number(group, "--hazard", "MULTIPLE", 1, "of the table's force of mortality")
    add_number(group, "--mortality-scale", "MULTIPLE", None, "of the table's death probabilities, for a spouse too")
    shift = "treats the buyers as so much older: a set-forward or, if negative, a set-back"
    add("--age-shift", type=int, metavar="YEARS", help=shift)
    add_number(group, "--spouse-age", "AGE", None, "makes the buyers a couple")
    add("--spouse-sex", type=str.lower, choices=_SEXES, help="default: the other sex")
    add_number(group, "--spouse-hazard", "MULTIPLE", None, "default: 1")
    add_number(group, "--spouse-mortality-scale", "MULTIPLE", None, "default: that of --mortality-scale")
    add("--spouse-age-shift", type=int, metavar="YEARS", help="default: that of --age-shift")


def add_process(group: Any, name: str, meaning: str) -> None:
    add = group.add_argument
    forms = f"one rate, the rates of several states, or {' or '.join(PRESETS[name])}"
    add(f"--{name}", nargs="+", metavar="RATE", help=f"{meaning}: {forms}")
    add(f"--{name}-probabilities", nargs="+", metavar="P", help="of the states (default: equal, or the long run's)")
    add_number(group, f"--{name}-persistence", "P", None, "the chance that a year's state simply repeats")
    add(f"--{name}-transition", nargs="+", metavar="P", help="the transition matrix, row after row")


def _add_economy(parser: argparse.ArgumentParser) -> None:
    link = f"1 + rate = (1 + real rate)(1 + mean inflation). Give one rate or curve; the default is {REAL_RATE} real."
    group = parser.add_argument_group("interest, inflation and equity", link)
    add_number(group, "--rate", "RATE", None, "the nominal interest rate, annual effective")
    add_number(group, "--real-rate", "RATE", None, "the real interest rate")
    group.add_argument("--real-curve", metavar="FILE", help="like --curve, which is nominal, for a file of real rates")
    add_segment_arguments(group)
    add_process(group, "inflation", "yearly inflation (default: 0.02)")
    add_process(group, "equity", "a variable annuity's yearly return (default: bmp-6)")
    group.add_argument("--one-chain", action="store_true", help="each state sets both inflation and the return")


def _add_welfare(parser: argparse.ArgumentParser, default_share: str) -> None:
    group = parser.add_argument_group("welfare")
    add = group.add_argument
    pension = "of wealth that is already a real pension (default: 0)"
    add("--pre-annuitized", "--pension", type=float, default=0.0, metavar="SHARE", help=pension)
    add("--share", type=_share, help=f"of the rest that buys the annuity, or {BEST} (default: {default_share})")
    add_number(group, "--risk-aversion", "NUMBER", 2, "relative; 1 is log utility")
    add_number(group, "--time-preference", "RATE", 0.03, "at which utility is discounted")
    add_number(group, "--jointness", "SHARE", None, "of a couple's spending that both enjoy (default: 0.5)")
    add_number(group, "--bequest", "WEIGHT", 0, "of the estate's utility against a year of consumption")
    add_number(group, "--bequest-shift", "MULTIPLE", None, "of wealth, added to the estate; makes bequests a luxury")
    add_number(group, "--tol", "NUMBER", 1e-4, "the largest relative error of annuity-equivalent wealth")


def add_assumptions(parser: argparse.ArgumentParser, default_share: str) -> None:
    _add_economy(parser)
    _add_welfare(parser, default_share)
    basis.add_arguments(parser)
    curve_files.add_curve_arguments(parser)


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Keyword arguments for those of the options that were given, which leaves the other defaults to the library."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}
