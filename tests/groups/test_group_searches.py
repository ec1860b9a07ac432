"""The fit of mortality, the date of ruin and the education quantiles, each against brute force."""

import numpy as np
import pandas as pd
import pytest

import annuities as an


def misfit(data, method, a, at_65, c):
    """The Poisson deviance up to a constant, or the squared error in q, of the force a + at_65 c^(x - 65)."""
    a, at_65, c = (np.asarray(each)[..., None] for each in (a, at_65, c))
    force = a + at_65 * c ** (data["age"].to_numpy() - 65) * (c - 1) / np.log(c)
    deaths, exposure = data["deaths"].to_numpy(), data["exposure"].to_numpy()
    if method == "poisson":
        return (exposure * force - deaths * np.log(force)).sum(axis=-1)
    return ((np.exp(-force) - np.exp(-deaths / exposure)) ** 2).sum(axis=-1)


@pytest.mark.parametrize("method", ["poisson", "least_squares"])
@pytest.mark.parametrize("seed", range(15))
def test_no_law_on_a_grid_fits_better(seed, method):
    random = np.random.default_rng(seed)
    ages = np.arange(random.integers(25, 60), random.integers(80, 100))
    force = random.choice([0, 1e-3, 1e-2]) + random.uniform(0.005, 0.03) * random.uniform(1.06, 1.14) ** (ages - 65)
    exposure, makeham = random.choice([100, 1000, 100_000]), seed % 5 > 0
    data = pd.DataFrame({"age": ages, "exposure": exposure, "deaths": random.poisson(exposure * force)})
    a, b, c = an.fit_mortality(data, method=method, makeham=makeham).parameters.loc["all", ["a", "b", "c"]]
    steps = np.linspace(-1, 1, 10)
    wide = np.append(0, np.geomspace(1e-4, 0.05, 12)), np.geomspace(1e-4, 0.1, 25), np.linspace(1.01, 1.4, 25)
    near = np.maximum(a + 1e-4 * steps, 0), b * c**65 * (1 + 0.01 * steps), c + 1e-3 * steps
    for constants, levels, slopes in wide, near:
        on_grid = misfit(data, method, *np.ix_(constants if makeham else [0], levels, slopes))
        assert misfit(data, method, a, b * c**65, c) <= on_grid.min()


@pytest.mark.parametrize("seed", range(20))
def test_ruin_comes_when_an_account_drawn_date_by_date_falls_short(seed):
    random = np.random.default_rng(seed)
    frequency, timing = int(random.choice([1, 4, 12])), random.choice(["advance", "arrears"])
    rate, withdrawal = random.choice([-0.02, 0, 0.03, 0.08]), random.choice([2_000, 5_000, 9_000, 150_000]) / frequency
    groups = pd.DataFrame({"table": [an.tables.standard_ultimate()], "lives": 1})
    contract = an.Annuity(frequency, timing)
    found = an.self_annuitization(groups, rate, age=65, contract=contract, withdrawal=withdrawal)
    growth, date = (1 + rate) ** (1 / frequency), int(timing == "arrears")
    balance = 100_000 * growth**date
    while balance >= withdrawal - 1e-6 and date <= 200 * frequency:
        balance, date = (balance - withdrawal) * growth, date + 1
    assert found["years"].item() == (date / frequency if date <= 200 * frequency else np.inf)


@pytest.mark.parametrize("seed", range(20))
def test_quantiles_of_education_are_a_queue_of_people_cut_into_equal_parts(seed):
    random = np.random.default_rng(seed)
    quantiles, years = int(random.integers(1, 8)), random.permutation(6)
    lives = quantiles * random.multinomial(30, random.dirichlet(np.full(6, 0.5)))
    found = an.education_quantiles(pd.DataFrame({"education": years, "lives": lives}), by=None, quantiles=quantiles)
    queue = np.sort(np.repeat(years, lives)).reshape(quantiles, -1)
    counted = np.zeros((quantiles, 6))
    np.add.at(counted, (found["quantile"] - 1, found["education"]), found["lives"])
    assert counted == pytest.approx((queue[..., None] == np.arange(6)).sum(axis=1))
