"""A household's consumption over its life, and what an annuity is worth to it."""

from annuities._base.pickling import publish as _publish
from annuities.lifecycle._equivalents import OptimalShare, annuity_equivalent_wealth, optimal_share, wealth_equivalent
from annuities.lifecycle._paths import Paths
from annuities.lifecycle._plans import ConsumptionPlan, consumption_plan
from annuities.lifecycle._preferences import Preferences

__all__ = [
    "ConsumptionPlan",
    "OptimalShare",
    "Paths",
    "Preferences",
    "annuity_equivalent_wealth",
    "consumption_plan",
    "optimal_share",
    "wealth_equivalent",
]

_publish(__name__)
