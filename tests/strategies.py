"""Hypothesis strategies for valid inputs."""

from hypothesis import strategies as st

import annuities as an

CURVE = an.Curve.from_zero([0.3, 1, 5, 10, 30], [0.055, 0.052, 0.041, 0.043, 0.047])
flat_rates = st.sampled_from([-0.01, 0.0, 0.03, 0.065])
SEGMENTS = an.Curve.from_segments([0.0176, 0.0415, 0.0513])
rates = flat_rates | st.sampled_from([CURVE, SEGMENTS])


@st.composite
def single_lives(draw, youngest=55, oldest=85):
    table = an.tables.standard_ultimate(draw(st.sampled_from(["udd", "constant_force"])))
    age = draw(st.integers(youngest, oldest)) + draw(st.sampled_from([0, 0, 0.25, 0.5, 0.6, 0.97]))
    return an.Life(table.truncated(draw(st.sampled_from([101, 108]))), age, draw(st.sampled_from([0.7, 1, 1.9])))


def households(youngest=55):
    return single_lives(youngest) | st.builds(an.Couple, single_lives(youngest), single_lives(youngest))


@st.composite
def contracts(draw, frequencies=(1, 2, 4, 12), refunds=(None, None, "cash", "instalment")):
    refund = draw(st.sampled_from(refunds))
    return an.Annuity(
        frequency=draw(st.sampled_from(frequencies)),
        timing=draw(st.sampled_from(["advance", "arrears"])),
        deferral=draw(st.sampled_from([0, 0, 3, 7.3])),
        term=draw(st.sampled_from([None, None, 12, 25])),
        certain=0 if refund else draw(st.sampled_from([0, 5, 12])),
        escalation=draw(st.sampled_from([0, 0.03, -0.01])),
        survivor=draw(st.sampled_from([1, 0.75, 0.5, 0])),
        contingent=draw(st.booleans()),
        refund=refund,
    )


@st.composite
def policies(draw, frequencies=(1, 2, 4, 12), refunds=(None, None, "cash", "instalment"), youngest=55):
    """A contract with any terms that go together, and lives to suit it."""
    frequency, lives = draw(st.sampled_from(frequencies)), draw(households(youngest))
    dated = frequency != "continuous"
    contract = draw(contracts([frequency], refunds if dated else [None]))
    terms = {
        "steps": draw(st.sampled_from([None, None, (1.17, 1.17, 0.93), (1, 0, 1.5, 1.1)])),
        "revaluation": draw(st.sampled_from([0, 0.025])),
        "deferral_mortality": "all" if contract.refund else draw(st.sampled_from(["all", "all", "first", "none"])),
        "apportioned": dated and contract.timing == "arrears" and draw(st.booleans()),
    }
    shares = draw(st.sampled_from([None, None, (0.9, 1, 0.45), (0, 0, 1), (1, 1.12, 0.5), (1.1, 1.1, 1.1)]))
    if shares and isinstance(lives, an.Couple):
        terms |= {"shares": shares, "survivor": 1, "contingent": False}
    return contract.replace(**terms), lives
