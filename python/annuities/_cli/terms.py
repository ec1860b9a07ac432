"""The options for a contract's terms that `annuities value` and `annuities compare` share."""

from __future__ import annotations

import argparse
from typing import Any

from annuities._cli import files
from annuities._cli.options import add_number, given, reject
from annuities._cli.rates import number_list
from annuities.contracts._annuity import CONTINUOUS, DEFERRAL_MORTALITIES, REFUNDS, Annuity
from annuities.contracts._indexation import Indexed, Variable

#: Those that matter only to a deferred annuity, and only to an indexed one.
OF_DEFERRAL = ("revaluation", "deferral_mortality")
OF_INDEXATION = ("index_share", "index_floor", "index_cap", "catch_up")
_SHARED = ("frequency", "timing", "term", "certain", "refund", "contingent", "survivor", "apportioned")


def _frequency(text: str) -> int | str:
    try:
        return CONTINUOUS if text.lower() == CONTINUOUS else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number, such as 12, or {CONTINUOUS}") from None


def add_arguments(group: Any) -> None:
    """The contract's terms and price, but for those that tell the compared contracts apart."""
    add = group.add_argument
    add_number(group, "--premium", "AMOUNT", 100_000, "the price")
    add_number(group, "--load", "SHARE", 0, "of the premium that the insurer keeps, where there is no quote")
    basis = "the insurer's mortality: the buyers' own (default), their table's without --hazard, or unisex"
    add("--priced-on", choices=("own", "table", "unisex"), default="own", help=basis)
    frequency = f"payments a year, or {CONTINUOUS}, whose payout is a yearly rate (default: 12)"
    add("--frequency", type=_frequency, default=12, metavar="N", help=frequency)
    add("--timing", choices=("advance", "arrears"), help="default: arrears")
    add("--apportioned", action="store_true", help="in arrears, a death earns half of its period's payment")
    add_number(group, "--term", "YEARS", None, "payments stop after this long (default: for life)")
    add_number(group, "--certain", "YEARS", 0, "payments are made for this long whoever lives")
    add("--refund", choices=(*REFUNDS[1:], "installment"), help="returns to the estate what is left of the premium")
    add("--steps", nargs="+", metavar="MULTIPLE", help="of the payout in each year of payments; the last is held")
    add_number(group, "--revaluation", "RATE", None, "the yearly rise of the payout during the deferral")
    deaths = "who can die during the deferral: anybody (default), the buyer alone, or nobody"
    add("--deferral-mortality", choices=DEFERRAL_MORTALITIES, help=deaths)
    add_number(group, "--survivor", "SHARE", None, "of the payment that a surviving spouse gets (default: 1)")
    add("--contingent", action="store_true", help="the payment drops only if the first buyer dies first")
    shares = "three shares: while both live, the buyer alone, the spouse alone; a pop-up is 0.9 1 0.45"
    add("--shares", nargs="+", metavar="SHARE", help=shares)
    add_number(group, "--index-share", "SHARE", None, "of inflation that an indexed annuity passes on (default: 1)")
    add_number(group, "--index-floor", "RATE", None, "its least rise in a year")
    add_number(group, "--index-cap", "RATE", None, "its greatest rise in a year")
    add("--catch-up", action="store_true", help="its rises first make good any fall that the floor has spared it")
    add_number(group, "--air", "RATE", None, "a variable annuity's assumed interest rate (default: 0.04)")
    add("--air-nominal", action="store_true", help="that rate and --equity are in money terms, not real")


def level_contract(args: argparse.Namespace) -> Annuity:
    """The immediate, nominal annuity without escalation that has the shared terms."""
    if args.frequency == CONTINUOUS:
        reject(args, ("timing",), f"payment dates, which --frequency {CONTINUOUS} does not have")
    if args.shares and (args.survivor is not None or args.contingent):
        raise ValueError("--shares takes the place of --survivor and --contingent: choose one")
    lists: dict[str, Any] = {
        name: number_list(f"--{name}", words) for name, words in given(args, "steps", "shares").items()
    }
    return Annuity(**given(args, *_SHARED) | lists)


def indexed(args: argparse.Namespace) -> Indexed:
    with files.naming("the indexed annuity"):
        return Indexed(**{name.removeprefix("index_"): each for name, each in given(args, *OF_INDEXATION).items()})


def variable(args: argparse.Namespace) -> Variable:
    return Variable(nominal=args.air_nominal, **given(args, "air"))


def reject_variable_options(args: argparse.Namespace, needed: str) -> None:
    equity = tuple(name for name in vars(args) if name.startswith("equity"))
    reject(args, ("air", "air_nominal", *equity, "one_chain"), needed)
