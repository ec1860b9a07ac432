"""How a contract's payments follow prices or equity returns."""

from __future__ import annotations

from typing import Any

import numpy as np

from annuities._base import checks
from annuities._base.checks import Array, Broadcast
from annuities._base.value import Value


class Variable(Value):
    """Indexation to equity: each year the payout moves by (1 + return) / (1 + `air`), the assumed interest rate.

    Both are real. With `nominal=True` both are in money terms, so inflation then erodes the payout as well.
    """

    _fields = ("air", "nominal")
    air: float
    nominal: bool

    def __init__(self, air: float = 0.04, nominal: bool = False) -> None:
        self._set(air=checks.single("air", checks.rates("air", air)), nominal=checks.flag("nominal", nominal))

    def __repr__(self) -> str:
        return f"Variable(air={self.air:.12g}{', nominal=True' if self.nominal else ''})"


class Indexed(Value):
    """A cost-of-living adjustment (COLA): each year the payment rises by a share of that year's inflation.

    Parameters
    ----------
    share : float
        The share of inflation that is passed on, from 0 to 2.
    floor, cap : float, optional
        The least and the greatest rise in a year, as decimals. `Indexed(floor=0)` is what "real_floor" means.
    catch_up : bool
        Whether the rises that follow a floored year first make good the fall. With a floor of 0 the payment then
        follows the highest level of prices so far. What a cap holds back is never made good.

    Examples
    --------
    >>> inflation = [0.1, -0.2, 0.1, 0.5]
    >>> Indexed(floor=0).payments(inflation).round(3).tolist()
    [1.1, 1.1, 1.21, 1.815]
    >>> Indexed(floor=0, catch_up=True).payments(inflation).round(3).tolist()
    [1.1, 1.1, 1.1, 1.452]
    """

    _fields = ("share", "floor", "cap", "catch_up")
    share: float
    floor: float | None
    cap: float | None
    catch_up: bool

    def __init__(
        self, share: float = 1, floor: float | None = None, cap: float | None = None, catch_up: bool = False
    ) -> None:
        self._set(
            share=checks.number("share", share, least=0, most=2, hint=checks.percent_hint),
            floor=None if floor is None else checks.single("floor", checks.rates("floor", floor)),
            cap=None if cap is None else checks.single("cap", checks.rates("cap", cap)),
            catch_up=checks.flag("catch_up", catch_up),
        )
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"floor is {self.floor:g}, but must be at most the cap of {self.cap:g}")
        if self.catch_up and self.floor is None:
            raise ValueError("catch_up makes good what a floor held up, so it needs a floor")

    def payments(self, inflation: Broadcast) -> Array:
        """What a payment of 1 has become, in money, after each year of a path of inflation.

        Parameters
        ----------
        inflation : array_like
            Each year's inflation in turn, as decimals.

        Returns
        -------
        numpy.ndarray
            One amount for each year.
        """
        path = checks.vector("inflation", inflation, above=-1)
        return np.ravel(self._amounts(path[None], np.arange(1.0, path.size + 1)))

    def _amounts(self, inflation: Array, dates: Array) -> Array:
        """Paths by `dates`: what a payment of 1 has become, from paths by years of `inflation`.

        Prices, the floor and the cap all move evenly through each year.
        """
        due = 1 + (_checked(self.share * inflation) if self.catch_up else self._rise(inflation))
        # At the start of each year: the payment, and the fall that a floor has spared it, as a factor.
        amount, unrecovered = np.ones((2, *due.shape))
        for last in range(due.shape[1] - 1):
            wanted = unrecovered[:, last] * due[:, last]
            growth = self._limited(wanted, 1)
            amount[:, last + 1] = amount[:, last] * growth
            unrecovered[:, last + 1] = np.minimum(wanted / growth, 1)
        year = np.minimum(dates.astype(np.intp), due.shape[1] - 1)
        part = dates - year
        return np.asarray(amount[:, year] * self._limited(unrecovered[:, year] * due[:, year] ** part, part))

    def _limited(self, growth: Any, years: Any) -> Any:
        growth = growth if self.floor is None else np.maximum(growth, (1 + self.floor) ** years)
        return growth if self.cap is None else np.minimum(growth, (1 + self.cap) ** years)

    def _rise(self, inflation: Any) -> Any:
        """A year's rise, where there is no fall to make good."""
        rise = self.share * inflation
        if self.floor is not None:  # on one number, the built-ins are several times faster than NumPy
            rise = max(rise, self.floor) if type(rise) is float else np.maximum(rise, self.floor)
        if self.cap is not None:
            rise = min(rise, self.cap) if type(rise) is float else np.minimum(rise, self.cap)
        return rise if self.share <= 1 else _checked(rise)

    @property
    def _is_real(self) -> bool:
        """Whether the payment follows prices exactly, whatever they do."""
        return self.share == 1 and self.floor is None and self.cap is None


def _checked(rise: Any) -> Any:
    return checks.numbers("share times inflation", rise, above=-1, hint="a payment cannot lose 100% or more")


#: The indexations that have a name.
NAMED = {"nominal": Indexed(share=0), "real": Indexed(), "real_floor": Indexed(floor=0)}
INDEXATIONS = tuple(NAMED)


def resolved(indexation: str | Indexed | Variable) -> Indexed | Variable:
    """The one meaning of each name."""
    return NAMED[indexation] if isinstance(indexation, str) else indexation
