"""`annuities value`: what one annuity should pay, what a quote is worth, and what it does for the buyers."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, TypeVar

from annuities._base.kernel_calls import NoAnswerError, warn
from annuities._cli import files, household, options, rates, wording
from annuities._cli.household import Gain, Household
from annuities._cli.sheet import sheet_for
from annuities._cli.wording import money, percent
from annuities.contracts._annuity import Annuity
from annuities.contracts._indexation import INDEXATIONS, Variable
from annuities.rates._curve import Curve
from annuities.rates._economy import Economy
from annuities.valuation._prices import fair_payout, moneys_worth
from annuities.valuation._risk import irr, shortfall_probability

_Result = TypeVar("_Result")
#: The faults that leave one measure undefined, and the others sound.
_UNDEFINED = ("no_irr", "no_fair_payout", "off_grid")
_CURVE_USE = "welfare uses the flat rate that gives the same price"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_buyers(parser)
    group = parser.add_argument_group("contract")
    options.add_number(group, "--payout", "AMOUNT", None, "the quoted first payment (default: the fair one)")
    indexation = "real follows prices; real_floor too, but is never cut; variable follows equity (default: nominal)"
    group.add_argument("--indexation", choices=(*INDEXATIONS, "variable"), default="nominal", help=indexation)
    options.add_number(group, "--deferral", "YEARS", 0, "the wait before payments start")
    options.add_number(group, "--escalation", "RATE", 0, "the yearly step up in payments")
    options.add_terms(group)
    options.add_number(group, "--estate-weight", "SHARE", 1, "at which money's worth and IRR count payments to heirs")
    options.add_assumptions(parser, "1, but best if the annuity is deferred or 1 is ruinous")


def _contract(args: argparse.Namespace) -> Annuity:
    if args.indexation != "variable":
        options.reject_variable_options(args, "--indexation variable")
    if args.payout is not None and args.load:
        raise ValueError("--load and --payout are both given, but a quoted payout already includes the load")
    indexation = options.variable(args) if args.indexation == "variable" else args.indexation
    return options.level_contract(args).replace(
        deferral=args.deferral, escalation=args.escalation, indexation=indexation
    )


def _if_defined(name: str, measure: Callable[[], _Result]) -> _Result | None:
    try:
        return measure()
    except NoAnswerError as error:
        if error.fault not in _UNDEFINED:
            raise
        warn(f"{name} is left out: {error}")
        return None


def _valuation(args: argparse.Namespace, contract: Annuity, buyers: Household, rate: float | Curve) -> dict[str, Any]:
    def fair() -> float:
        return float(fair_payout(contract, buyers.priced_on, rate, args.premium, args.load))

    payout = fair() if args.payout is None else args.payout
    lives, quote = buyers.lives, (payout, args.premium)
    expectancies = (person.life.life_expectancy() for person in buyers.people)
    return {
        **dict(zip(("life_expectancy", "spouse_life_expectancy"), expectancies, strict=False)),
        "fair_payout": _if_defined("the fair payout", fair),
        "payout": payout,
        "moneys_worth": moneys_worth(contract, lives, rate, *quote, args.estate_weight),
        "irr": _if_defined("the IRR", lambda: irr(contract, lives, *quote, args.estate_weight)),
        "shortfall_probability": shortfall_probability(contract, lives, *quote),
    }


def _welfare(args: argparse.Namespace, contract: Annuity, buyers: Household, economy: Economy, payout: float) -> Any:
    insist = args.share is not None
    share = args.share if insist else options.BEST if contract.deferral else 1.0
    gain = _if_defined(
        "annuity-equivalent wealth",
        lambda: buyers.gain(contract, economy, share, insist=insist, payout=payout, premium=args.premium),
    )
    return gain._asdict() if gain else dict.fromkeys(Gain._fields)


def _gain_in_words(found: dict[str, Any], buyers: Household) -> str:
    share, multiple = found["share"], found["annuity_equivalent_wealth"]
    savings = "savings outside the pension" if buyers.pre_annuitized else "savings"
    if found["share_is_optimal"] and not share:
        return f"the best share of {savings} to spend on it is none"
    spent = ("all" if share == 1 else f"{share:.1%} of") + f" {savings}"
    best = ", the best share," if found["share_is_optimal"] else ""
    change = f"{abs(multiple - 1):.0%} {'more' if multiple >= 1 else 'less'}"
    return f"spending {spent} on it{best} is as good as having {change} and no annuity"


def _results(args: argparse.Namespace, contract: Annuity, buyers: Household, found: dict[str, Any]) -> str:
    if isinstance(contract.indexation, Variable):
        terms, unit = "as an assumed rate", "if returns equal the assumed rate"
    else:
        nominal = contract.indexation == "nominal"
        terms, unit = ("before inflation", "without interest") if nominal else ("after inflation", "in today's money")
    rows: dict[str, tuple[str, str]] = {}
    for name, key, person in zip(("Life", "Spouse's life"), ("", "spouse_"), buyers.people, strict=False):
        years = found[f"{key}life_expectancy"]
        rows[f"{name} expectancy"] = f"{years:.1f}", f"more years, to age {person.life.age + years:.1f}"
    if (fair := found["fair_payout"]) is not None:
        price = f"after the {percent(args.load)} load" if args.load else "at cost"
        rows["Fair payout"] = money(fair), f"a {wording.period(contract)} is what the premium would buy {price}"
    worth = found["moneys_worth"]
    rows["Money's worth"] = f"{worth:.3f}", f"the expected payments are worth {worth * args.premium:,.0f} today"
    if found["irr"] is not None:
        rows["Internal rate of return"] = f"{found['irr']:z.2%}", f"a year on the expected payments, {terms}"
    rows["Chance of a shortfall"] = (
        f"{found['shortfall_probability']:.1%}",
        f"getting back less than the premium, {unit}",
    )
    if found["share"] is not None:
        rows["Annuity-equivalent wealth"] = f"{found['annuity_equivalent_wealth']:.3f}", _gain_in_words(found, buyers)
    return wording.figures(rows)


def _heading(args: argparse.Namespace, contract: Annuity, buyers: Household, payout: float) -> str:
    offer = f"{money(payout)} a {wording.period(contract)} for a premium of {money(args.premium)}"
    return f"{offer}, bought in {args.year} by {wording.buyers(buyers)}"


def _report(
    args: argparse.Namespace, contract: Annuity, buyers: Household, found: dict[str, Any], shared: dict[str, str]
) -> str:
    quote = (
        "no quote was given, so the fair payout is valued; it rests" if args.payout is None else "the fair payout rests"
    )
    assumed = {
        "Payments": f"{wording.payments(contract, buyers)}; {wording.indexation(contract)}",
        "Price": f"{quote} {wording.pricing(args)}",
    }
    if args.estate_weight != 1:
        assumed["Heirs"] = f"payments to them count {percent(args.estate_weight)} in money's worth and rate of return"
    return "\n\n".join(
        [
            wording.paragraph(_heading(args, contract, buyers, found["payout"])),
            _results(args, contract, buyers, found),
            f"Assumptions\n{wording.listing(assumed | shared)}",
        ]
    )


def run(args: argparse.Namespace) -> None:
    contract, sheet = _contract(args), sheet_for(args)
    with files.one_table_warning():
        buyers = household.from_options(args)
        market = rates.from_options(args, with_equity=isinstance(contract.indexation, Variable))
        found = _valuation(args, contract, buyers, market.matching(contract))
        flat = market.flattened(contract, buyers.lives)
        found |= _welfare(args, contract, buyers, flat.economy(), found["payout"])
        if sheet:
            from annuities._cli.pictures import draw_value  # it loads pandas

            quote = {"payout": found["payout"], "premium": args.premium}
            draw_value(sheet, buyers, contract, market.matching(contract), flat.economy(), found["share"], **quote)
            sheet.save(_heading(args, contract, buyers, found["payout"]))
    if args.json:
        own = {"contract": contract, "quoted": args.payout is not None, "estate_weight": args.estate_weight}
        print(wording.as_json(found | {"assumptions": wording.assumptions_record(args, buyers, market, flat) | own}))
    else:
        print(_report(args, contract, buyers, found, wording.assumptions(buyers, market, flat, _CURVE_USE)))
