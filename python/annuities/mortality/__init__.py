"""Life tables, and the people whose survival they describe."""

from annuities._base.pickling import publish as _publish
from annuities.mortality._improvement import GenerationalTable, ImprovementScale
from annuities.mortality._lives import Couple, Life
from annuities.mortality._select import SelectTable
from annuities.mortality._table import LifeTable

__all__ = ["Couple", "GenerationalTable", "ImprovementScale", "Life", "LifeTable", "SelectTable"]

_publish(__name__)
