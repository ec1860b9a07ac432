"""Pictures of what goes into a value: survival, interest and payments."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import MAX_YEARS, Array
from annuities._frames.libraries import as_pandas
from annuities._frames.rows import Frame
from annuities.mortality._lives import Couple, Life, members
from annuities.plot._canvas import COLOURS, Canvas, labelled
from annuities.rates._curve import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VISIBLE = 1e-3
_RATES = {"zero": "Zero rate", "forward": "One-year forward rate", "par": "Par yield"}


def _survivors(lives: Life | Couple) -> tuple[Array, Array]:
    """Ages and chances, until too few are left to see."""
    if lives._arrays:
        raise TypeError(f"lives.{next(iter(lives._arrays))} is an array, but each line needs one: give a dict of lives")
    years = np.arange(4 * MAX_YEARS + 2) / 4
    alive = lives.survival(years)
    shown = np.count_nonzero(alive >= _VISIBLE) + 1
    return members(lives)[0].age + years[:shown], alive[:shown]


def survival(lives: Life | Couple | Mapping[Any, Life | Couple], *, ax: Axes | None = None) -> Axes:
    """The chance of being alive, by age. For a couple it is that of either, by the first life's age."""
    people = labelled("lives", lives, Life, Couple)
    lines = {label: _survivors(each) for label, each in people.items()}
    couples = any(isinstance(each, Couple) for each in people.values())
    canvas = Canvas(ax, f"Age{' of the first life' if couples else ''} (years)", "Chance of being alive (%)")
    for label, (ages, alive) in lines.items():
        canvas.line(ages, alive, label)
    canvas.percent("y")
    canvas.from_zero()
    return canvas.done()


def _rates(curve: Curve, kind: str, maturities: Array) -> Any:
    if kind == "par":
        return [curve.par_yield(maturity) for maturity in maturities]
    return curve.zero_rate(maturities) if kind == "zero" else curve.forward_rate(maturities, maturities + 1)


def yield_curves(
    curves: Curve | Mapping[Any, Curve], *, kind: str = "zero", years: float = 30, ax: Axes | None = None
) -> Axes:
    """Rates out to `years`: annual effective "zero" or one-year "forward" rates, or semi-annual "par" yields."""
    named = labelled("curves", curves, Curve)
    rate = _RATES[checks.choice("kind", kind, tuple(_RATES))]
    maturities = np.linspace(0, checks.number("years", years, above=0, most=MAX_YEARS), 361)[1:]
    canvas = Canvas(ax, f"{'Start' if kind == 'forward' else 'Maturity'} (years from now)", f"{rate} (% a year)")
    for label, curve in named.items():
        # Without rounding, the axis would zoom in on a flat curve's last bits.
        canvas.line(maturities, np.round(_rates(curve, kind, maturities), 10), curve.name if label == "" else label)
    canvas.percent("y")
    return canvas.done()


def _by_year(flows: pd.DataFrame) -> pd.DataFrame:
    """Totals for each year of payments, by the age at its first, until too little is left to see."""
    if missing := [
        name for name in ("age", "payment", "probability", "expected", "present_value") if name not in flows
    ]:
        raise ValueError(f"flows has no column {missing[0]!r}, but must be the result of annuities.cashflows")
    if "policy" in flows and flows["policy"].nunique() != 1:
        raise ValueError("flows must hold the payments of just one policy: pick its rows")
    age, first = flows["age"], flows["age"].min()
    is_yearly = not (age.diff() < 0.5 + 1e-9).any()  # as are a continuous annuity's rows, whose last may be a part year
    years = flows.assign(living=flows["payment"] * flows["probability"]).groupby(
        age if is_yearly else first + np.floor(age - first + 1e-9)
    )
    totals = years[["living", "expected", "present_value"]].sum()
    visible = np.flatnonzero(totals["expected"] >= _VISIBLE * totals["expected"].max())
    return totals.head(visible.max(initial=0) + 1)


def cashflows(flows: Frame, *, ax: Axes | None = None) -> Axes:
    """Each year's expected payments on account of survival and of a guarantee, and their present value.

    `flows` is the result of `annuities.cashflows` for one policy.
    """
    totals = _by_year(as_pandas("flows", flows))
    ages, living, estate = totals.index.to_numpy(), totals["living"], totals["expected"] - totals["living"]
    canvas = Canvas(ax, "Age (years)", "Expected payments (money a year)")
    if totals.empty:
        canvas.ax.text(0.5, 0.5, "Nobody lives to a payment", ha="center", transform=canvas.ax.transAxes)
        return canvas.done()
    canvas.name(canvas.ax.bar(ages, living, color=COLOURS[5], linewidth=0)[0], "For survival")
    if estate.max() > 1e-9 * living.max():
        canvas.name(
            canvas.ax.bar(ages, estate, bottom=living, color=COLOURS[1], linewidth=0)[0], "Added by the guarantee"
        )
    canvas.line(ages, totals["present_value"], "Present value", color="black", linestyle="-")
    canvas.amounts()
    return canvas.done()
