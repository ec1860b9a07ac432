"""Worked cases from an independent implementation, as calls on the public API."""

import json
from pathlib import Path

import annuities as an

CASES = json.loads((Path(__file__).parent / "data/reference_cases.json").read_text())["cases"]


def build_lives(people):
    lives = [
        an.Life(an.tables.standard_ultimate(each["fractional"]).truncated(each["end"]), each["age"], each["hazard"])
        for each in people
    ]
    return lives[0] if len(lives) == 1 else an.Couple(*lives)


def evaluate(case, **overrides):
    terms = dict(case["contract"])
    if isinstance(terms.get("indexation"), dict):
        terms["indexation"] = an.Variable(**terms["indexation"])
    contract, lives, call = an.Annuity(**terms), build_lives(case["lives"]), getattr(an, case["call"])
    if case["kind"] == "value":
        rate = case["rate"]
        if isinstance(rate, dict):
            rate = an.Curve.from_segments(rate["segments"]) if "segments" in rate else an.Curve.from_zero(**rate)
        return call(contract, lives, rate, **case["args"])
    economy = an.Economy(**{k: an.Markov(**v) if isinstance(v, dict) else v for k, v in case["economy"].items()})
    priced_on = build_lives(case["priced_on"]) if case.get("priced_on") else None
    preferences = an.Preferences(**case["preferences"])
    return call(contract, lives, economy, preferences, priced_on=priced_on, **case["args"], **overrides)
