"""`annuities compare`: rank kinds of annuity by what they do for one household."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from typing import Any

from annuities._base.progress import progress_bar
from annuities._cli import files, household, options, rates, table_files, terms, wording
from annuities._cli.household import Gain, Household, if_defined
from annuities._cli.rates import Rates
from annuities._cli.sheet import sheet_for
from annuities._cli.wording import percent
from annuities.contracts._annuity import Annuity
from annuities.valuation._prices import fair_payout, moneys_worth

_USUAL = ("nominal", "escalating", "real", "variable", "deferred")
KINDS = (*_USUAL, "indexed")
_ESCALATION, _DEFERRED_TO, _SHORTEST_DEFERRAL = 0.03, 85, 5
_OWN_OPTIONS = {
    "deferred": ("deferral", *terms.OF_DEFERRAL),
    "escalating": ("escalation",),
    "indexed": terms.OF_INDEXATION,
}
_CURVE_USE = "all contracts use the flat rate that gives the nominal one the same price"
_LEFT_OUT = (
    "This model leaves out stocks outside the annuity, health and care costs, means-tested aid, pensions with terms of "
    "their own, and buying later. So its best shares are often too high to take as advice. For a household with any of "
    "those, use annuities.best_purchase in Python."
)


def _quote(text: str) -> tuple[str, float]:
    kind, _, payout = text.partition("=")
    try:
        if kind in KINDS:
            return kind, float(payout)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be like nominal=651, for one of {', '.join(KINDS)}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_buyers(parser)
    group = parser.add_argument_group("contracts")
    add = group.add_argument
    kinds = f"default: {' '.join(_USUAL)}, and indexed if an --index-... option describes it"
    add("--contracts", nargs="+", choices=KINDS, metavar="KIND", help=kinds)
    quotes = "a quoted first payment; repeat it for several (default: the fair ones)"
    add("--payout", type=_quote, action="append", default=[], metavar="KIND=AMOUNT", help=quotes)
    wait = f"of the deferred annuity (default: to age {_DEFERRED_TO}, and at least {_SHORTEST_DEFERRAL})"
    options.add_number(group, "--deferral", "YEARS", None, wait)
    options.add_number(group, "--escalation", "RATE", None, f"of the escalating annuity (default: {_ESCALATION})")
    terms.add_arguments(group)
    options.add_assumptions(parser, "each contract's best")


def _default_kinds(args: argparse.Namespace) -> tuple[str, ...]:
    return KINDS if args.catch_up or options.given(args, *terms.OF_INDEXATION[:-1]) else _USUAL


def _contracts(args: argparse.Namespace) -> dict[str, Annuity]:
    for kind, names in _OWN_OPTIONS.items():
        if kind not in args.contracts:
            options.reject(args, names, f"{kind} among --contracts")
    if "variable" not in args.contracts:
        terms.reject_variable_options(args, "variable among --contracts")
    wait = max(round(_DEFERRED_TO - args.age), _SHORTEST_DEFERRAL)
    changes: dict[str, dict[str, Any]] = {
        "nominal": {},
        "escalating": {"escalation": _ESCALATION} | options.given(args, "escalation"),
        "real": {"indexation": "real"},
        "variable": {"indexation": terms.variable(args)},
        "deferred": {"deferral": wait} | options.given(args, *_OWN_OPTIONS["deferred"]),
        "indexed": {"indexation": terms.indexed(args)},
    }
    return {kind: terms.level_contract(args).replace(**changes[kind]) for kind in args.contracts}


def _quotes(args: argparse.Namespace) -> dict[str, float]:
    quotes: dict[str, float] = {}
    for kind, payout in args.payout:
        if kind in quotes or kind not in args.contracts:
            raise ValueError(f"--payout gives {kind}{' twice' if kind in quotes else ', which --contracts leaves out'}")
        quotes[kind] = payout
    return quotes


def _outcome(
    args: argparse.Namespace, kind: str, contract: Annuity, quote: float | None, buyers: Household, flat: Rates
) -> dict[str, Any]:
    rate, share = flat.matching(contract), options.BEST if args.share is None else args.share
    price = partial(fair_payout, contract, buyers.priced_on, rate, args.premium, args.load)
    payout = household.payout_if_any(f"the {kind} annuity's payout", contract, price) if quote is None else quote
    gain = if_defined(
        f"the {kind} annuity's annuity-equivalent wealth",
        partial(buyers.gain, contract, flat.economy(), share, insist=False, payout=payout, premium=args.premium),
    )
    return {
        "name": kind,
        "payout": payout,
        "quoted": quote is not None,
        "moneys_worth": moneys_worth(
            contract, buyers.lives, rate, args.premium if payout is None else payout, args.premium
        ),
        **(gain._asdict() if gain else dict.fromkeys(Gain._fields)),
        "contract": contract,
    }


def _ranking(args: argparse.Namespace, buyers: Household, flat: Rates) -> list[dict[str, Any]]:
    """Contracts whose welfare is undefined come last, with no rank."""
    contracts, quotes, rows = _contracts(args), _quotes(args), []
    slow = len(buyers.people) == 2 or buyers.pre_annuitized > 0
    with progress_bar(slow and sys.stderr.isatty(), "contracts", len(contracts)) as advance:
        for kind, contract in contracts.items():
            with files.naming(f"the {kind} annuity"):
                rows.append(_outcome(args, kind, contract, quotes.get(kind), buyers, flat))
            advance(1)
    rows.sort(key=lambda row: -(row["annuity_equivalent_wealth"] or 0))
    return [{"rank": None if row["share"] is None else rank, **row} for rank, row in enumerate(rows, 1)]


def _table(rows: list[dict[str, Any]]) -> str:
    lines = ["     Annuity     First payout  Money's worth  Share of savings  Annuity-equivalent wealth"]
    for row in rows:
        rank, payout, share, gain = (
            "-" if row[name] is None else format(row[name], form)
            for name, form in (
                ("rank", "d"),
                ("payout", ",.2f"),
                ("share", "6.1%"),
                ("annuity_equivalent_wealth", ".3f"),
            )
        )
        share = ("best: " if row["share_is_optimal"] else "") + share
        lines.append(f"  {rank}  {row['name']:<10}{payout:>14}{row['moneys_worth']:>15.3f}{share:>18}{gain:>27}")
    return "\n".join(lines)


def _kind_in_words(kind: str, contract: Annuity) -> str:
    extras = {
        "escalating": f", changing by {percent(contract.escalation)} a year",
        "deferred": f", {wording.wait(contract)}",
        "variable": "; other savings hold no equity, so its gain includes that of investing in equity",
    }
    return wording.indexation(contract) + extras.get(kind, "")


def _heading(args: argparse.Namespace, buyers: Household) -> str:
    return f"Annuities bought in {args.year} by {wording.buyers(buyers)}, best first"


def _report(args: argparse.Namespace, buyers: Household, rows: list[dict[str, Any]], shared: dict[str, str]) -> str:
    level = terms.level_contract(args)
    quoted = [row["name"] for row in rows if row["quoted"]]
    assumed = {row["name"].capitalize(): _kind_in_words(row["name"], row["contract"]) for row in rows} | {
        "Payments": wording.payments(level, buyers),
        "Prices": (f"quoted for {', '.join(quoted)}; otherwise " if quoted else "") + wording.pricing(args),
    }
    key = (
        f"Payouts are per {wording.period(level)}, for a premium of {wording.money(args.premium)}. "
        "An annuity-equivalent wealth of 1.2 means that spending that share on the annuity is as good as having 20% "
        "more savings and no annuity."
    )
    return "\n\n".join(
        [
            wording.paragraph(_heading(args, buyers)),
            _table(rows),
            wording.paragraph(key),
            wording.paragraph(_LEFT_OUT),
            f"Assumptions\n{wording.listing(assumed | shared)}",
        ]
    )


def run(args: argparse.Namespace) -> None:
    sheet, args.contracts = sheet_for(args), args.contracts or _default_kinds(args)
    with table_files.one_table_warning():
        buyers = household.from_options(args)
        market = rates.from_options(args, with_equity="variable" in args.contracts)
        flat = market.flattened(terms.level_contract(args), buyers.lives)
        rows = _ranking(args, buyers, flat)
        if sheet:
            from annuities._cli.pictures import draw_ranking  # it loads pandas

            draw_ranking(sheet, buyers, flat.economy(), rows, args.premium)
            sheet.save(_heading(args, buyers))
    if args.json:
        assumed = wording.assumptions_record(args, buyers, market, flat)
        print(wording.as_json({"contracts": rows, "assumptions": assumed, "left_out": _LEFT_OUT}))
    else:
        report = _report(args, buyers, rows, wording.assumptions(buyers, market, flat, _CURVE_USE))
        print(report, *wording.what_was_read(wording.sources(buyers.sources, market.interest)), sep="\n\n")
