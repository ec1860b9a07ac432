"""US Social Security Administration mortality, from the 2020 Trustees Report (public domain)."""

from __future__ import annotations

from functools import cache

import numpy as np

from annuities._base import checks
from annuities._base.bundled import bundled
from annuities._base.checks import Array
from annuities.mortality._table import LifeTable

SEXES = ("male", "female")
FIRST_YEAR, LAST_YEAR = 1900, 2095
_YEARS_HINT = f"the bundled SSA tables cover {FIRST_YEAR} to {LAST_YEAR}"


@cache
def _death_probabilities(sex: str) -> Array:
    """Years by ages. The bundle holds year-on-year changes in millionths, which compress well and lose nothing."""
    with np.load(bundled("ssa_tr2020.npz")) as bundle:
        q: Array = np.cumsum(bundle[sex], axis=0) / 1e6
    q.flags.writeable = False
    return q


def ssa_period(sex: str, year: int, fractional: str = "udd") -> LifeTable:
    """Death probabilities at ages 0-119 in one calendar year: historical to 2017, then the intermediate projection.

    >>> float(ssa_period("female", year=2020).q[65])
    0.009427
    """
    q = _death_probabilities(checks.choice("sex", sex, SEXES))
    year = checks.whole("year", year, least=FIRST_YEAR, most=LAST_YEAR, hint=_YEARS_HINT)
    return LifeTable(q[year - FIRST_YEAR], 0, fractional, name=f"SSA 2020 Trustees Report, {sex}, year {year}")


def ssa_cohort(sex: str, born: int, fractional: str = "udd") -> LifeTable:
    """The diagonal of the period tables for those `born` in one year, with 2095's rates held after 2095."""
    q = _death_probabilities(checks.choice("sex", sex, SEXES))
    born = checks.whole("born", born, least=FIRST_YEAR, most=LAST_YEAR, hint=_YEARS_HINT)
    ages = np.arange(q.shape[1])
    years = np.minimum(born + ages, LAST_YEAR) - FIRST_YEAR
    return LifeTable(q[years, ages], 0, fractional, name=f"SSA 2020 Trustees Report, {sex}, born {born}")
