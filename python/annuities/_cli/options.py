"""The options that `annuities value` and `annuities compare` share."""

from __future__ import annotations

import argparse
from datetime import date
from typing import Any

from annuities._cli import files
from annuities._cli.rates import PRESETS, REAL_RATE
from annuities._cli.sheet import add_plot_argument
from annuities.contracts._annuity import REFUNDS, Annuity
from annuities.contracts._indexation import Variable
from annuities.mortality._ssa import SEXES

BEST = "best"
_SEXES = (*SEXES, "unisex")
_TERMS = ("frequency", "timing", "term", "certain", "refund", "contingent")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def reject(args: argparse.Namespace, names: tuple[str, ...], needed: str) -> None:
    """Refuse options that would otherwise be ignored."""
    for name in names:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(f"{flag(name)} needs {needed}")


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
    add_number(group, "--spouse-age", "AGE", None, "makes the buyers a couple")
    add("--spouse-sex", type=str.lower, choices=_SEXES, help="default: the other sex")
    add_number(group, "--spouse-hazard", "MULTIPLE", None, "default: 1")


def add_terms(group: Any) -> None:
    """The contract's terms and price, but for those that tell the compared contracts apart."""
    add = group.add_argument
    add_number(group, "--premium", "AMOUNT", 100_000, "the price")
    add_number(group, "--load", "SHARE", 0, "of the premium that the insurer keeps, where there is no quote")
    basis = "the insurer's mortality: the buyers' own (default), their table's without --hazard, or unisex"
    add("--priced-on", choices=("own", "table", "unisex"), default="own", help=basis)
    add("--frequency", type=int, default=12, metavar="N", help="payments a year (default: 12)")
    add("--timing", choices=("advance", "arrears"), default="arrears", help="default: arrears")
    add_number(group, "--term", "YEARS", None, "payments stop after this long (default: for life)")
    add_number(group, "--certain", "YEARS", 0, "payments are made for this long whoever lives")
    add("--refund", choices=REFUNDS[1:], help="returns to the estate what is left of the premium")
    add_number(group, "--survivor", "SHARE", None, "of the payment that a surviving spouse gets (default: 1)")
    add("--contingent", action="store_true", help="the payment drops only if the first buyer dies first")
    add_number(group, "--air", "RATE", None, "a variable annuity's assumed interest rate (default: 0.04)")
    add("--air-nominal", action="store_true", help="that rate and --equity are in money terms, not real")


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
    files.add_table_arguments(parser)
    files.add_curve_arguments(parser)


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Keyword arguments for those of the options that were given, which leaves the other defaults to the library."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def level_contract(args: argparse.Namespace) -> Annuity:
    """The immediate, level, nominal annuity with the terms of `add_terms`."""
    return Annuity(**given(args, *_TERMS, "survivor"))


def variable(args: argparse.Namespace) -> Variable:
    return Variable(nominal=args.air_nominal, **given(args, "air"))


def reject_variable_options(args: argparse.Namespace, needed: str) -> None:
    equity = tuple(name for name in vars(args) if name.startswith("equity"))
    reject(args, ("air", "air_nominal", *equity, "one_chain"), needed)
