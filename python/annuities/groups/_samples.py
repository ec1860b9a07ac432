"""Synthetic death counts, for trying and testing the estimators. They describe no real population."""

from __future__ import annotations

import numpy as np
import pandas as pd

from annuities._base import checks
from annuities._frames.rows import Frame, Rows, blaming, seeded
from annuities.mortality._table import LifeTable


def _invented_laws() -> pd.DataFrame:
    index = pd.MultiIndex.from_product([["male", "female"], ["low", "middle", "high"]], names=["sex", "education"])
    return pd.DataFrame(
        {
            "a": [16e-4, 10e-4, 6e-4, 8e-4, 5e-4, 3e-4],
            "b": [9e-5, 4e-5, 1.5e-5, 4e-5, 1.8e-5, 0.8e-5],
            "c": [1.09, 1.097, 1.106, 1.094, 1.101, 1.109],
        },
        index=index,
    )


def synthetic_deaths(
    laws: Frame | None = None, *, lives: int = 10_000, start_age: int = 25, end_age: int = 85, seed: int
) -> pd.DataFrame:
    """A synthetic year of deaths among `lives` people of each group and age, in the form `fit_mortality` takes.

    `laws` has the a, b and c of each group's force of mortality a + b c^x, and its index names the groups. The default
    is six invented groups, by sex and education. Deaths are binomial; `exposure` credits each death with the part of
    the year that it lives on average. The column `synthetic` marks every row, and fits carry the mark on.

    >>> synthetic_deaths(seed=1).columns.tolist()
    ['sex', 'education', 'age', 'lives', 'deaths', 'exposure', 'synthetic']
    """
    rows = Rows.of("laws", _invented_laws() if laws is None else laws)
    rows = rows.keyed([name for name in rows.frame.columns if name not in ("a", "b", "c")])
    laws = rows.frame
    size = checks.whole("lives", lives, least=1, most=1e12)
    generator = seeded(seed)
    samples = []
    for position, (a, b, c) in enumerate(zip(*(rows.numbers(name, least=0) for name in "abc"), strict=True)):
        with blaming(rows.place(position)):
            samples.append(_sample(LifeTable.gompertz_makeham(a, b, c, start_age, end_age), size, generator))
    if laws.index.nlevels > 1 and None in laws.index.names:
        raise ValueError("the index of laws has an unnamed level: use laws.rename_axis([...])")
    index = laws.index if any(laws.index.names) else laws.index.set_names("group")
    keys = index.repeat(len(samples[0])).to_frame(index=False)
    return keys.join(pd.concat(samples, ignore_index=True)).assign(synthetic=True)


def _sample(table: LifeTable, lives: int, generator: np.random.Generator) -> pd.DataFrame:
    deaths = generator.binomial(lives, table.q)
    force = -np.log1p(-np.clip(table.q, 1e-6, 1 - 1e-15))  # the next line cancels at 0 and overflows at 1
    lived_by_the_dead = 1 / force - 1 / np.expm1(force)
    exposure = lives - deaths * (1 - lived_by_the_dead)
    return pd.DataFrame({"age": table.ages, "lives": lives, "deaths": deaths, "exposure": exposure})
