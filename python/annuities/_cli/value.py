"""`annuities value`: what one annuity should pay, what a quote is worth, and what it does for the buyers."""

from __future__ import annotations

import argparse
import math
from typing import Any

from annuities._cli import household, options, rates, table_files, terms, wording
from annuities._cli.household import Gain, Household, if_defined
from annuities._cli.sheet import sheet_for
from annuities._cli.wording import money, percent
from annuities.contracts._annuity import Annuity
from annuities.contracts._indexation import INDEXATIONS, Indexed, Variable
from annuities.rates._curve import Curve
from annuities.rates._economy import Economy
from annuities.valuation._distribution import value_distribution
from annuities.valuation._insurance import insurance_factor
from annuities.valuation._prices import fair_payout, moneys_worth
from annuities.valuation._risk import break_even, irr, shortfall_probability

_CURVE_USE = "welfare uses the flat rate that gives the same price"
_PERCENTILES = {"value_5th_percentile": 0.05, "value_95th_percentile": 0.95}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_buyers(parser)
    group = parser.add_argument_group("contract")
    options.add_number(group, "--payout", "AMOUNT", None, "the quoted first payment (default: the fair one)")
    indexation = (
        "real follows prices; real_floor too, but is never cut; indexed is a COLA with the --index-... options; "
        "variable follows equity (default: nominal)"
    )
    group.add_argument(
        "--indexation", choices=(*INDEXATIONS, "indexed", "variable"), default="nominal", help=indexation
    )
    options.add_number(group, "--deferral", "YEARS", 0, "the wait before payments start")
    options.add_number(group, "--escalation", "RATE", 0, "the yearly step up in payments")
    terms.add_arguments(group)
    options.add_number(group, "--estate-weight", "SHARE", 1, "at which money's worth and IRR count payments to heirs")
    options.add_assumptions(parser, "1, but best if the annuity is deferred or 1 is ruinous")


def _contract(args: argparse.Namespace) -> Annuity:
    if args.indexation != "variable":
        terms.reject_variable_options(args, "--indexation variable")
    if args.indexation != "indexed":
        options.reject(args, terms.OF_INDEXATION, "--indexation indexed")
    if not args.deferral:
        options.reject(args, terms.OF_DEFERRAL, "--deferral")
    if args.payout is not None and args.load:
        raise ValueError("--load and --payout are both given, but a quoted payout already includes the load")
    indexation = {"variable": terms.variable(args), "indexed": terms.indexed(args)}.get(
        args.indexation, args.indexation
    )
    own = options.given(args, "deferral", "escalation", *terms.OF_DEFERRAL)
    return terms.level_contract(args).replace(indexation=indexation, **own)


def _valuation(args: argparse.Namespace, contract: Annuity, buyers: Household, rate: float | Curve) -> dict[str, Any]:
    def price() -> float:
        return float(fair_payout(contract, buyers.priced_on, rate, args.premium, args.load))

    if args.payout is None:
        payout = fair = household.payout_if_any("the fair payout", contract, price)
    else:
        payout, fair = args.payout, if_defined("the fair payout", price)
    lives, quote = buyers.lives, (args.premium if payout is None else payout, args.premium)
    expectancies = (person.life.life_expectancy() for person in buyers.people)
    spread = value_distribution(contract, lives, rate, *quote)
    years = math.inf if payout is None else break_even(contract, *quote)
    return {
        **dict(zip(("life_expectancy", "spouse_life_expectancy"), expectancies, strict=False)),
        "fair_payout": fair,
        "payout": payout,
        "moneys_worth": moneys_worth(contract, lives, rate, *quote, args.estate_weight),
        "irr": if_defined("the IRR", lambda: irr(contract, lives, *quote, args.estate_weight)),
        "shortfall_probability": shortfall_probability(contract, lives, *quote),
        "break_even": years if years < math.inf else None,
        "break_even_age": args.age + years if years < math.inf else None,
        "value_sd": spread.sd,
        **{name: spread.quantile(p) for name, p in _PERCENTILES.items()},
        "insurance_factor": insurance_factor(lives, rate),
    }


def _welfare(
    args: argparse.Namespace, contract: Annuity, buyers: Household, economy: Economy, payout: float | None
) -> Any:
    insist = args.share is not None
    share = args.share if insist else options.BEST if contract.deferral else 1.0
    gain = if_defined(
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


def _units(contract: Annuity) -> tuple[str, str, str]:
    """Valuation leaves indexation to the rate. So what a yield, a sum of payments and an insured 1 are measured in."""
    if isinstance(contract.indexation, Variable):
        return "as an assumed rate", "if returns equal the assumed rate", "1, at the assumed rate,"
    if isinstance(contract.indexation, Indexed):
        return "on top of their indexation", "before indexation", "1, indexed alike,"
    if contract.indexation == "nominal":
        return "before inflation", "without interest", "1"
    return "after inflation", "in today's money", "1 in today's money"


def _results(args: argparse.Namespace, contract: Annuity, buyers: Household, found: dict[str, Any]) -> str:
    basis, unit, insured = _units(contract)
    rows: dict[str, tuple[str, str]] = {}
    for name, key, person in zip(("Life", "Spouse's life"), ("", "spouse_"), buyers.people, strict=False):
        years = found[f"{key}life_expectancy"]
        rows[f"{name} expectancy"] = f"{years:.1f}", f"more years, to age {person.life.age + years:.1f}"
    if (fair := found["fair_payout"]) is not None:
        price = f"after the {percent(args.load)} load" if args.load else "at cost"
        rows["Fair payout"] = money(fair), f"a {wording.period(contract)} is what the premium would buy {price}"
    worth = found["moneys_worth"]
    rows["Money's worth"] = f"{worth:.3f}", f"the expected payments are worth {worth * args.premium:,.0f} today"
    low, high = (f"{found[name]:,.0f}" for name in _PERCENTILES)
    rows["Spread of that value"] = f"{found['value_sd']:,.0f}", f"standard deviation; 5% to 95%: {low} to {high}"
    if found["irr"] is not None:
        rows["Internal rate of return"] = f"{found['irr']:z.2%}", f"a year on the expected payments, {basis}"
    rows["Chance of a shortfall"] = (
        f"{found['shortfall_probability']:.1%}",
        f"getting back less than the premium, {unit}",
    )
    unit += ", while both live" * (len(buyers.people) == 2)
    if found["break_even"] is not None:
        back = f"the premium is back after {found['break_even']:.1f} years, {unit}"
        rows["Break-even age"] = f"{found['break_even_age']:.1f}", back
    else:
        rows["Break-even age"] = "never", f"the payments do not add up to the premium, {unit}"
    death = "death" if len(buyers.people) == 1 else "the second death"
    rows["Insurance factor"] = (
        f"{found['insurance_factor']:.3f}",
        f"the value of {insured} at the end of the year of {death}",
    )
    if found["share"] is not None:
        rows["Annuity-equivalent wealth"] = f"{found['annuity_equivalent_wealth']:.3f}", _gain_in_words(found, buyers)
    return wording.figures(rows)


def _heading(args: argparse.Namespace, contract: Annuity, buyers: Household, payout: float | None) -> str:
    offer = "An annuity that never pays" if payout is None else f"{money(payout)} a {wording.period(contract)}"
    return f"{offer} for a premium of {money(args.premium)}, bought in {args.year} by {wording.buyers(buyers)}"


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
    if found["payout"] is None:
        del assumed["Price"]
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
    with table_files.one_table_warning():
        buyers = household.from_options(args)
        market = rates.from_options(args, with_equity=isinstance(contract.indexation, Variable))
        found = _valuation(args, contract, buyers, market.matching(contract))
        flat = market.flattened(contract, buyers.lives)
        found |= _welfare(args, contract, buyers, flat.economy(), found["payout"])
        if sheet:
            from annuities._cli.pictures import draw_value  # it loads pandas

            quote = {"payout": found["payout"] or args.premium, "premium": args.premium}
            draw_value(sheet, buyers, contract, market.matching(contract), flat.economy(), found["share"], **quote)
            sheet.save(_heading(args, contract, buyers, found["payout"]))
    if args.json:
        own = {"contract": contract, "quoted": args.payout is not None, "estate_weight": args.estate_weight}
        print(wording.as_json(found | {"assumptions": wording.assumptions_record(args, buyers, market, flat) | own}))
    else:
        report = _report(args, contract, buyers, found, wording.assumptions(buyers, market, flat, _CURVE_USE))
        print(report, *wording.what_was_read(wording.sources(buyers.sources, market.interest)), sep="\n\n")
