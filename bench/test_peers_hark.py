"""The dynamic programme against HARK's Markov and portfolio consumers."""

import numpy as np
import pytest

from annuities._benchmarks import retirement, samples, welfare
from annuities._benchmarks.samples import INFLATION, RATE, RISK_AVERSION

pytestmark = pytest.mark.filterwarnings("ignore")


def test_persistent_inflation(compare):
    """HARK's one-period solver is called directly, which spares it the building of an agent.

    Its value function leaves out `LivPrb`, so survival goes into the discount factor. Its default grid of 48 points
    misses the tolerance fourfold, and 100 points just meet it.
    """
    pytest.importorskip("HARK")
    from HARK.ConsumptionSaving.ConsMarkovModel import make_markov_solution_terminal, solve_one_period_ConsMarkov
    from HARK.distributions import DiscreteDistributionLabeled
    from HARK.utilities import make_assets_grid

    alive, ones = samples.retiree_survival(), np.ones(INFLATION.values.size)
    sure_income = DiscreteDistributionLabeled(np.ones(1), np.ones((2, 1)), var_names=["PermShk", "TranShk"])
    every_year = {
        "IncShkDstn": [sure_income] * ones.size,
        "LivPrb": ones,
        "CRRA": RISK_AVERSION,
        "Rfree": (1 + RATE) * ones,
        "PermGroFac": 1 / (1 + INFLATION.values),
        "BoroCnstArt": 0.0,
        "aXtraGrid": make_assets_grid(0.001, 20, 100, None, 3),
        "vFuncBool": True,
        "CubicBool": False,
    }

    def expected_utility():
        solution = make_markov_solution_terminal(RISK_AVERSION, [INFLATION.matrix])
        for date in range(alive.size - 1, 0, -1):
            moves = INFLATION.matrix if date > 1 else np.outer(ones, INFLATION.probabilities)
            patience = alive[date] / alive[date - 1] / (1 + RATE)
            solution = solve_one_period_ConsMarkov(solution, DiscFac=patience, MrkvArray=moves, **every_year)
        return float(solution.vFunc[0](1.0))

    compare(welfare.against_inflation_solver("HARK, one solve", expected_utility, 1000), rounds=5)


def test_stocks(compare):
    """The one-period solver is again called directly. It has its default 25 shares, with which 200 amounts saved
    just meet the tolerance.
    """
    pytest.importorskip("HARK")
    from HARK.ConsumptionSaving.ConsPortfolioModel import (
        make_portfolio_solution_terminal,
        solve_one_period_ConsPortfolio,
    )
    from HARK.distributions import DiscreteDistribution, DiscreteDistributionLabeled
    from HARK.utilities import make_assets_grid

    def labelled(chances, **values):
        return DiscreteDistributionLabeled(np.array(chances), np.array(list(values.values())), var_names=list(values))

    stocks, ones = samples.STOCKS, np.ones(samples.STOCKS.values.size)
    every_year = {
        "IncShkDstn": labelled([1.0], PermShk=[1.0], TranShk=[1.0]),
        "ShockDstn": labelled(stocks.probabilities, PermShk=ones, TranShk=ones, Risky=1 + stocks.values),
        "RiskyDstn": DiscreteDistribution(np.array(stocks.probabilities), 1 + stocks.values),
        "DiscFac": samples.STOCK_BETA,
        "CRRA": 5.0,
        "Rfree": 1 + samples.STOCK_RATE,
        "PermGroFac": 1.0,
        "BoroCnstArt": 0.0,
        "aXtraGrid": make_assets_grid(0.001, 80, 200, None, 1),
        "ShareGrid": np.linspace(0, 1, 25),
        "AdjustPrb": 1.0,
        "ShareLimit": 0.311147,
        "vFuncBool": False,
        "DiscreteShareBool": False,
        "IndepDstnBool": True,
    }

    def first_choices():
        solution = make_portfolio_solution_terminal(5.0)
        for survival in samples.gompertz_survival()[::-1]:
            solution = solve_one_period_ConsPortfolio(solution, LivPrb=survival, **every_year)
        return float(solution.cFuncAdj(samples.STOCK_CASH)), float(solution.ShareFuncAdj(samples.STOCK_CASH))

    compare(retirement.against_stock_solver("HARK, one solve", first_choices, 1000, 5.0), rounds=5)
