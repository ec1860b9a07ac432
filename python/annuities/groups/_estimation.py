"""From a sample's deaths to a cohort table for each group, as in Brown (2002), section 10.1.3."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._base.checks import MAX_YEARS
from annuities._frames.rows import Columns, Frame, Rows, blaming, label, refuse, sex_or_cell
from annuities.groups import _experience as experience
from annuities.groups._makeham import fit
from annuities.mortality._groups import times_ratios
from annuities.mortality._table import LifeTable


@dataclass(frozen=True, eq=False, repr=False)
class MortalityFit:
    """Gompertz-Makeham laws by group, from `fit_mortality`.

    synthetic: whether the data were marked synthetic. Tables built from the fit then say so in their names.
    """

    _parameters: pd.DataFrame
    _diagnostics: pd.DataFrame
    _rates: pd.DataFrame
    method: str
    synthetic: bool

    @property
    def parameters(self) -> pd.DataFrame:
        """The a, b and c of the force of mortality a + b c^x, with their standard errors; a row for each group."""
        return self._parameters.copy()

    @property
    def diagnostics(self) -> pd.DataFrame:
        """How well each law fits; a row for each group."""
        return self._diagnostics.copy()

    @property
    def rates(self) -> pd.DataFrame:
        """The crude and fitted q, and their difference; a row for each group and age."""
        return self._rates.copy()

    def tables(self, start_age: int = 20, end_age: int = 130) -> pd.DataFrame:
        """Each group's fitted law as a period `table`."""
        laws = self.parameters[["a", "b", "c"]].to_numpy()
        tables = [
            LifeTable.gompertz_makeham(a, b, c, start_age, end_age).replace(name=_name(key, "fitted", self.synthetic))
            for key, (a, b, c) in zip(self.parameters.index, laws, strict=True)
        ]
        return pd.DataFrame({"table": tables}, index=self.parameters.index)

    def ratios(self, population: MortalityFit, start_age: int = 20, end_age: int = 120) -> pd.DataFrame:
        """Each group's fitted q over its population's: a row for each age, a column for each group.

        `population` is a fit by some of the same columns, such as sex alone, or by none.
        """
        checks.instance("population", population, MortalityFit)
        own, whole = self.tables(start_age, end_age)["table"], population.tables(start_age, end_age)["table"]
        parents = whole.iloc[_parents(own.index, whole.index)]
        ratios = np.column_stack([table.q / parent.q for table, parent in zip(own, parents, strict=True)])
        frame = pd.DataFrame(ratios, index=pd.Index(own.iloc[0].ages, name="age"), columns=own.index)
        frame.attrs["synthetic"] = self.synthetic or population.synthetic
        return frame

    def __repr__(self) -> str:
        source = ", from synthetic data" if self.synthetic else ""
        return f"MortalityFit: force a + b c^x by {self.method}{source}\n{self.parameters}"


def _name(key: object, how: str, synthetic: bool) -> str:
    return f"{label(key)}, {how}" + (", synthetic" if synthetic else "")


def _parents(groups: pd.Index[Any], populations: pd.Index[Any]) -> list[int]:
    """The position in `populations` of the one that each group belongs to."""
    if list(populations) == ["all"]:
        return [0] * len(groups)
    if extra := [name for name in populations.names if name not in groups.names]:
        raise ValueError(f"population is fitted by {extra[0]!r}, but the groups are not")
    keys = groups.to_frame()[list(populations.names)].itertuples(index=False, name=None)
    wanted = [key if len(key) > 1 else key[0] for key in keys]
    _check_known(wanted, list(populations), "population has no fit")
    return [list(populations).index(key) for key in wanted]


def _check_known(wanted: list[Any], known: list[Any], lack: str) -> None:
    for key in wanted:
        if key not in known:
            raise ValueError(f"{lack} for {label(key)}: the known ones are {'; '.join(map(label, known))}")


def fit_mortality(
    data: Frame, by: Columns | None = None, *, method: str = "poisson", makeham: bool = True
) -> MortalityFit:
    """Fit the force of mortality a + b c^x to each group that the columns `by` define.

    `data` has `age` (last birthday) and `deaths`, with `exposure` (person-years), `lives` (alive at the start of the
    year) or both. Rows of one group and age are added. Crude death probabilities `q` may replace the counts.

    method: "poisson" maximises the likelihood of the deaths. "least_squares" minimises the squared errors in q, as
        Brown (2002) does; it gives the oldest ages most of the weight.
    makeham: False fixes a at 0, which is Gompertz's law. Otherwise a is at least 0.

    >>> law = LifeTable.gompertz_makeham(0.001, 3e-5, 1.1, start_age=30, end_age=90)
    >>> found = fit_mortality(pd.DataFrame({"age": law.ages, "q": law.q}), method="least_squares")
    >>> found.parameters.loc["all", ["a", "b", "c"]].round(8).tolist()
    [0.001, 3e-05, 1.1]
    """
    rows = Rows.of("data", data)
    poisson = checks.choice("method", method, ("poisson", "least_squares")) == "poisson"
    makeham = checks.flag("makeham", makeham)
    cells = experience.checked_cells(rows)
    if poisson and "q" in cells:
        raise ValueError("a Poisson fit needs deaths and exposure: for crude rates q, use method='least_squares'")
    keys, groups = experience.named_groups(rows, by)
    experience.warn_of_empty_rows(cells)
    laws, diagnostics, rates = [], [], {}
    for key, (own, subject) in zip(keys, groups, strict=True):
        with blaming(subject):
            seen = experience.by_age(cells.take(own))
            law, quality, fitted = fit(seen, poisson, makeham)
        laws.append(law)
        diagnostics.append(quality)
        columns = {"crude": seen.q, "fitted": fitted, "residual": seen.q - fitted}
        rates[key] = pd.DataFrame(columns, index=seen.ages.astype(np.int64))
    by_age = pd.concat(rates, names=[*keys.names, "age"]).sort_index()
    return MortalityFit(pd.DataFrame(laws, keys), pd.DataFrame(diagnostics, keys), by_age, method, rows.synthetic)


def tables_from_ratios(ratios: Frame, base: LifeTable | Mapping[Any, LifeTable], *, on: str = "sex") -> pd.DataFrame:
    """A `table` for each group: the q of `base` times the group's ratio at that age (Brown's equation 2).

    Tables start at the first age that has both a ratio and a rate. The last ratio holds for older ages, q is capped at
    1, and a closing q of 1 stays 1.

    Parameters
    ----------
    ratios : DataFrame of pandas or polars, or Arrow table
        A row for each age and a column for each group, as `MortalityFit.ratios` gives. The ages are the index, or a
        column `age`.
    base : LifeTable or dict
        One table, or one for each value of the groups' key `on`.
    on : str

    Returns
    -------
    pandas.DataFrame
        A row for each group.

    Examples
    --------
    >>> ratios = pd.DataFrame({"smokers": [2.0, 1.5]}, index=[90, 91])
    >>> tables_from_ratios(ratios, LifeTable([0.1, 0.2, 0.3], start_age=90)).loc["smokers", "table"].q
    array([0.2 , 0.3 , 0.45])
    """
    rows = Rows.of("ratios", ratios).keyed(["age"])
    ratios = rows.frame.set_index("age") if "age" in rows.frame.columns else rows.frame
    ages = checks.vector("the index of ratios", ratios.index, least=0, below=MAX_YEARS, hint="it holds ages")
    refuse(ages != int(ages[0]) + np.arange(ages.size), rows.name, "age", ages, "ages must be whole and a year apart")
    tables = []
    for (key, own), table in zip(ratios.items(), _bases(ratios.columns, base, on), strict=True):
        with blaming(f"group {label(key)}"):
            checks.instance("base", table, LifeTable)
            name = _name(key, f"relative to {table.name or 'a base table'}", ratios.attrs.get("synthetic", False))
            multiples = Rows.of("ratios", own.to_frame("ratio")).numbers("ratio", least=0)
            tables.append(times_ratios(table, multiples, int(ages[0]), name))
    return pd.DataFrame({"table": tables}, index=ratios.columns)


def _bases(groups: pd.Index[Any], base: LifeTable | Mapping[Any, LifeTable], on: str) -> list[LifeTable]:
    if not isinstance(base, Mapping):
        return [base] * len(groups)
    if on not in groups.names:
        raise ValueError(f"on is {on!r}, but the groups' keys are named {', '.join(map(repr, groups.names))}")
    wanted = list(groups.get_level_values(on))
    if on == "sex":
        spelt = {sex_or_cell(key): key for key in base}
        wanted = [key if key in base else spelt.get(sex_or_cell(key), key) for key in wanted]
    _check_known(wanted, list(base), "base has no table")
    return [base[key] for key in wanted]
