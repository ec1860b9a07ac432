"""A household's consumption over its life, and what an annuity is worth to it."""

from annuities._base.pickling import publish as _publish
from annuities.lifecycle._equivalents import OptimalShare, annuity_equivalent_wealth, optimal_share, wealth_equivalent
from annuities.lifecycle._health import Health
from annuities.lifecycle._household import Household, Income, Offer, Quote
from annuities.lifecycle._indexation import UnusedEquityWarning
from annuities.lifecycle._paths import Paths
from annuities.lifecycle._plans import ConsumptionPlan, consumption_plan
from annuities.lifecycle._preferences import Preferences
from annuities.lifecycle._retirement import best_purchase, retirement_plan
from annuities.lifecycle._retirement_plan import Decision, RetirementPlan
from annuities.lifecycle._simulation import RetirementPaths

__all__ = [
    "ConsumptionPlan",
    "Decision",
    "Health",
    "Household",
    "Income",
    "Offer",
    "OptimalShare",
    "Paths",
    "Preferences",
    "Quote",
    "RetirementPaths",
    "RetirementPlan",
    "UnusedEquityWarning",
    "annuity_equivalent_wealth",
    "best_purchase",
    "consumption_plan",
    "optimal_share",
    "retirement_plan",
    "wealth_equivalent",
]

_publish(__name__)
