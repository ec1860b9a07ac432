"""The arguments that all valuation functions share, checked once and handed to the value kernel."""

from __future__ import annotations

from typing import Any

from annuities._base import checks
from annuities._base.batch import Batch
from annuities._base.checks import Array, Broadcast, Numbers
from annuities._base.kernel_calls import run
from annuities.contracts._annuity import Annuity
from annuities.mortality._lives import Couple, Life
from annuities.rates._curve import Curve, rate_terms
from annuity_core._dispatch import valuation as kernels

MEASURES = kernels.MEASURES
_PLAIN = (float, int)
_CHUNK_BY_YEAR = 100_000


def checked_payout(batch: Batch, payout: object) -> Numbers:
    """The kernels read 0 as "no quote"."""
    return 0.0 if payout is None else batch.add("payout", payout, checks.numbers("payout", payout, above=0))


def checked_premium(batch: Batch, premium: object) -> Numbers:
    return batch.add("premium", premium, checks.numbers("premium", premium, above=0))


def checked_load(batch: Batch, load: object) -> Numbers:
    return batch.add("load", load, checks.numbers("load", load, least=-1, below=1, hint=checks.percent_hint))


def require_payout(payout: object) -> None:
    if payout is None:
        raise TypeError("payout is None, but must be the quoted first payment")


class Policies:
    """A batch of contracts on lives, with their rates and quotes."""

    def __init__(
        self,
        contract: Annuity,
        lives: Life | Couple,
        rate: Broadcast | Curve,
        payout: Broadcast | None = None,
        premium: Broadcast = 1.0,
        load: Broadcast = 0.0,
        estate_weight: Broadcast = 1.0,
    ) -> None:
        checks.instance("contract", contract, Annuity)
        checks.instance("lives", lives, Life, Couple)
        self.contract, self.lives = contract, lives
        self.batch = batch = Batch(lives=lives, contract=contract)
        self.rate = rate_terms(rate, batch)
        self.payout, self.premium = checked_payout(batch, payout), checked_premium(batch, premium)
        self.load = checked_load(batch, load)
        self.estate_weight = batch.add("estate_weight", estate_weight, checks.fractions("estate_weight", estate_weight))

    @property
    def terms(self) -> tuple[Any, ...]:
        quote = self.payout, self.premium, self.load, self.estate_weight
        return self.contract._terms, self.lives._terms, self.rate, quote

    @property
    def chunk(self) -> int:
        """Rows that take some tens of milliseconds at worst."""
        rows = (800_000 if isinstance(self.lives, Life) else 300_000) // max(self.contract.frequency, 12)
        if self.contract.refund == "instalment" and isinstance(self.lives, Couple):
            return max(rows // (30 * self.contract.frequency), 1)  # the work is quadratic in the dates
        return rows // 2 if self.contract.refund else rows

    def _shares_schedule(self) -> bool:
        """Whether the kernel prices by the year, from tables that each chunk has to build again."""
        plain = isinstance(self.lives, Life) and not (self.contract.refund and self.lives.table.fractional != "udd")
        alike = not self.contract._arrays and type(self.rate) in (bytes, float)
        return plain and alike and self.contract.frequency <= 12

    def values(self, measure: str, workers: int = 1, *, quiet: bool = False) -> Array:
        """One number per policy, flat."""
        chunk = self.chunk // 8 + 1 if measure in ("irr", "shortfall") else self.chunk
        if measure in ("factor", "payout", "worth") and self._shares_schedule():
            chunk = _CHUNK_BY_YEAR
        terms = MEASURES[measure], *self.terms
        return run(kernels.value, terms, self.batch, chunk=chunk, workers=workers, quiet=quiet)

    def measure(self, measure: str, workers: int = 1) -> Broadcast:
        return self.batch.result(self.values(measure, workers))


def one_policy(measure: int, contract: Any, lives: Any, rate: Any, quote: tuple[float, ...]) -> float | None:
    """The shortcut for one plainly valid policy. None sends the caller the long way, which explains any fault."""
    if type(contract) is not Annuity or contract._arrays or type(lives) not in (Life, Couple) or lives._arrays:
        return None
    if isinstance(rate, float) and -1 < rate <= 1:
        return kernels.value_one(measure, contract._terms, lives._terms, float(rate), quote)
    if type(rate) is Curve:
        return kernels.value_one(measure, contract._terms, lives._terms, rate._packed, quote)
    return None


def is_plain_amount(amount: Any) -> bool:
    return type(amount) in _PLAIN and 0 < amount < 1e300
