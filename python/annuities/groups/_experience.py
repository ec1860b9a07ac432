"""Deaths and exposures, or crude rates, checked and summed to one cell for each age."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from annuities._base.checks import MAX_YEARS, Array, Positions
from annuities._base.kernel_calls import warn
from annuities._frames.rows import Columns, Rows, label, listed


@dataclass(frozen=True)
class Counts:
    deaths: Array
    #: Person-years lived.
    exposure: Array
    #: Those alive at the start of the year, if known.
    lives: Array | None


@dataclass(frozen=True)
class Experience:
    """One group's crude death probabilities by age, and the counts behind them if there are any."""

    ages: Array
    q: Array
    counts: Counts | None


def named_groups(data: Rows, by: Columns | None) -> tuple[pd.Index[Any], list[tuple[Positions, str]]]:
    """The groups' keys, and each one's rows with words that name it in an error. No key may be missing."""
    for column in listed(by):
        data.complete(column, " to group by")
    keys, members = data.groups(listed(by))
    named = zip(keys, members, strict=True)
    return keys, [(own, f"group {label(key)}, which starts at {data.place(own[0])}") for key, own in named]


def checked_cells(data: Rows) -> Rows:
    """`age` with either `q`, or `deaths`, `exposure` and perhaps `lives`, under the index of `data`."""
    ages = data.numbers("age", least=0, most=MAX_YEARS - 1)
    data.refuse(ages % 1 != 0, "age", "must be whole: the age last birthday")
    columns = _counts(data) if "deaths" in data else {"q": data.numbers("q", " or 'deaths'", least=0, most=1)}
    return Rows.of("data", pd.DataFrame({"age": ages, **columns}, index=data.frame.index))


def _counts(data: Rows) -> dict[str, Array]:
    counts = {
        name: data.numbers(name, truths=True, least=0) for name in ("deaths", "lives", "exposure") if name in data
    }
    at_risk = "lives" if "lives" in counts else "exposure"
    data.cells(at_risk, " (person-years) or 'lives' (alive at the start of the year)")
    deaths, limit = counts["deaths"], counts[at_risk]
    hint = "" if "lives" in counts else ". If the row is one person or a few, add the column 'lives'"
    data.refuse(deaths > limit, "deaths", lambda row: f"cannot be above {at_risk}, which is {limit[row]:.12g}{hint}")
    exposure = counts.setdefault("exposure", limit - deaths / 2)
    data.refuse((exposure == 0) != (limit == 0), "lives", lambda row: f"exposure is {exposure[row]:.12g}")
    return counts


def by_age(group: Rows) -> Experience:
    """The experience of one group's checked cells."""
    rows = group.frame.iloc[group.positions]
    if "q" in rows.columns:
        advice = "name the column that tells them apart in by="
        group.refuse(rows["age"].duplicated(), "age", f"appears twice, and rates cannot be added: {advice}")
        ages, q = rows[["age", "q"]].to_numpy()[np.argsort(rows["age"].to_numpy())].T
        return Experience(ages, q, None)
    cells = rows.groupby(rows["age"].to_numpy()).sum()
    cells = cells[cells["exposure"] > 0]
    deaths, exposure = cells["deaths"].to_numpy(), cells["exposure"].to_numpy()
    lives = cells["lives"].to_numpy() if "lives" in cells else None
    q = -np.expm1(-deaths / exposure) if lives is None else deaths / lives
    return Experience(cells.index.to_numpy(), q, Counts(deaths, exposure, lives))


def warn_of_empty_rows(rows: Rows) -> None:
    empty = np.flatnonzero(rows.cells("exposure") == 0) if "exposure" in rows else np.array([])
    if empty.size:
        others = f" and {empty.size - 1} more" if empty.size > 1 else ""
        warn(f"nobody is at risk in {rows.place(empty[0])}{others}, which cannot inform the fit")
