"""Pictures of groups, households and markets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import Array, Broadcast
from annuities._frames.libraries import is_frame
from annuities._frames.rows import Columns, Frame, Rows, listed
from annuities.plot._canvas import GREY, PLAIN, SIZE, Canvas, labelled, text
from annuities.plot._plans import GAIN
from annuities.selection._market import WEIGHTINGS, Market

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 30


def _groups_by_products(results: pd.DataFrame | pd.Series[float]) -> pd.DataFrame:
    if is_frame(results) and not isinstance(results, pd.DataFrame):
        results = Rows.of("results", results, may_be_empty=True).keyed().frame
    checks.instance("results", results, pd.DataFrame, pd.Series)
    if isinstance(results, pd.DataFrame) and "moneys_worth" in results:
        results = results["moneys_worth"]
    if isinstance(results, pd.Series):
        if "contract" in results.index.names and results.index.nlevels > 1:
            parts = results.groupby(level="contract", sort=False)
            results = pd.concat({name: part.droplevel("contract") for name, part in parts}, axis=1)
        else:
            results = results.to_frame("")
    if results.empty:
        raise ValueError("results is empty, so there is nothing to draw")
    for product, column in results.items():
        checks.numbers(f"results[{product!r}]" if product != "" else "results", column.dropna())
    return results


def _group_name(row: object) -> str:
    """A level that says "all" narrows nothing."""
    parts = row if isinstance(row, tuple) else (row,)
    return text(tuple(part for part in parts if part != "all") or "all")


def moneys_worth(results: Frame | pd.Series[float], *, ax: Axes | None = None) -> Axes:
    """A row of dots for each group, with a dot for each product.

    `results` comes from `redistribution`, or is a Series by group, or a frame of groups by products.
    """
    worths = _groups_by_products(results)
    rows, products = np.arange(len(worths)), worths.shape[1]
    height = max(SIZE[1], min(1.4 + (0.2 + 0.03 * products) * rows.size, 40))
    canvas = Canvas(ax, "Money's worth (expected present value per 1 of premium)", "", height)
    canvas.rule(x=1)
    # Products are set a little apart, or those with the same value would hide each other.
    offsets = (np.arange(products) - (products - 1) / 2) * min(0.16, 0.7 / products)
    for offset, (product, column) in zip(offsets, worths.items(), strict=True):
        canvas.line(column.to_numpy(float, na_value=np.nan), rows + offset, product, points=True, markersize=5.5)
    canvas.ax.set_yticks(rows, [_group_name(row) for row in worths.index], **PLAIN)
    canvas.ax.set_ylim(rows.size - 0.5, -0.5)
    return canvas.done(loc="upper left", bbox_to_anchor=(1, 1))


def _samples(rows: Rows, by: Sequence[Any], weight: str | None, column: str) -> dict[Any, Any]:
    """Each group's values, and its weights as shares of its total."""
    values, weights = rows.numbers(column), rows.weights(weight)
    rows.split(list(by))  # for its error on a missing column
    samples: dict[Any, tuple[Array, Array]] = {}
    frame = rows.frame.reset_index(drop=True)
    for key, group in frame.groupby(list(by), dropna=False, observed=True) if by else [((), frame)]:
        label = ", ".join(f"{name}: {text(part)}" for name, part in zip(by, key, strict=True))
        own = weights[group.index]
        if not own.any():
            raise ValueError(f"{weight} is 0 for all households{f' with {label}' if by else ''}")
        samples[label] = values[group.index][own > 0], own[own > 0] / own.sum()
    return samples


def welfare_distribution(
    results: Frame,
    by: Columns | None = None,
    *,
    weight: str | None = None,
    column: str = "annuity_equivalent_wealth",
    cumulative: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The weighted histogram of the results of `household_welfare`, with a line for each group of `by`.

    With `cumulative`, it is the share of households at or below each value. Synthetic results are labelled so.
    """
    rows = Rows.of("results", results)
    samples = _samples(rows, listed(by), weight, column)
    edges = np.histogram_bin_edges(np.concatenate([values for values, _ in samples.values()]), _BINS)
    where = "at or below" if checks.flag("cumulative", cumulative) else f"per {edges[1] - edges[0]:.2g}-wide bin"
    who = "Synthetic households" if rows.synthetic else "Households"
    canvas = Canvas(ax, GAIN if column == "annuity_equivalent_wealth" else text(column), f"{who} (% {where})")
    canvas.rule(x=1)
    for label, (values, weights) in samples.items():
        if cumulative:
            order = np.argsort(values)
            x, y = np.r_[edges[0], values[order], edges[-1]], np.r_[0, np.cumsum(weights[order]), 1]
        else:
            x, y = np.r_[edges[0], edges], np.r_[0, np.histogram(values, edges, weights=weights)[0], 0]
        drawn = canvas.line(x, y, label, drawstyle="steps-post")
        if not cumulative:
            canvas.ax.fill_between(x, y, step="post", color=drawn.get_color(), alpha=0.15, linewidth=0)
    canvas.percent("y")
    canvas.from_zero()
    return canvas.done()


def loads(
    markets: Market | Mapping[Any, Market], *, ages: Broadcast = None, weighting: str = "lives", ax: Axes | None = None
) -> Axes:
    """`Market.load` by age at purchase, for one market or several, such as the result of `compare_pensions`.

    Crosses mark ages at which nobody buys, whose prices are those of the longest-lived type.
    """
    named = labelled("markets", markets, Market)
    basis = "average" if checks.choice("weighting", weighting, WEIGHTINGS) == "lives" else "income-weighted"
    chosen = None if ages is None else np.sort(checks.vector("ages", ages))
    shown = {label: market.ages if chosen is None else chosen for label, market in named.items()}
    values = {label: market.load(shown[label], weighting) for label, market in named.items()}
    canvas = Canvas(ax, "Age at purchase (years)", f"Load (% over the price at {basis} mortality)")
    crosses = []
    for label, market in named.items():
        canvas.line(shown[label], values[label], label, marker="o" if shown[label].size < 15 else "", markersize=4)
        if (closed := np.isin(shown[label], market.closed_ages)).any():
            crosses += canvas.ax.plot(shown[label][closed], values[label][closed], "x", color=GREY, markersize=4)
    if crosses:
        canvas.name(crosses[0], "Nobody buys")
    canvas.percent("y")
    canvas.from_zero()
    return canvas.done()
