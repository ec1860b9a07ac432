"""Run the value kernel over the rows of a book.

A mixed book falls into thousands of small groups by table and curve. Its columns are checked once, so each group goes
straight to the kernel, without the checks of the public functions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annuities._base.batch import Batch, in_chunks
from annuities._base.checks import Array
from annuities._base.kernel_calls import raise_fault
from annuities.books import _fields as fields
from annuities.books._discounting import VARIABLE, Rates
from annuities.books._people import People, Terms
from annuities.books._problems import Problems, Rows, grouped
from annuities.contracts._annuity import REFUNDS, Annuity
from annuities.contracts._indexation import Variable
from annuities.mortality._lives import Couple, Life
from annuities.valuation._policies import MEASURES, Policies
from annuity_core._dispatch import valuation as kernels

#: Each result's measure in the kernel.
KERNEL_MEASURES = {
    "annuity_factor": "factor",
    "fair_payout": "payout",
    "moneys_worth": "worth",
    "present_value": "worth",
    "irr": "irr",
    "duration": "duration",
    "convexity": "convexity",
    "shortfall_probability": "shortfall",
}
NEED_PAYOUT = ("moneys_worth", "present_value", "irr", "shortfall_probability")
_QUOTED = {KERNEL_MEASURES[name] for name in NEED_PAYOUT}
ARRAY_TERMS = ("deferral", "term", "certain", "escalation", "survivor")
_FIXED_TERMS = ("frequency", "timing", "contingent", "refund")
_LOST_LIVES = 0.001


@dataclass(frozen=True)
class Portfolio:
    """The checked rows of a chunk."""

    terms: Terms
    people: tuple[People, People]
    rates: Rates

    def product(self, row: int) -> Annuity:
        """A row's contract, as far as its terms cannot be arrays."""
        frequency, timing, contingent, refund = (int(self.terms[name][row]) for name in _FIXED_TERMS)
        return Annuity(frequency, fields.TIMINGS[timing], contingent=bool(contingent), refund=REFUNDS[refund])

    def product_keys(self) -> list[Any]:
        return [*(self.terms[name] for name in _FIXED_TERMS), self.people[1].table >= 0]

    def contract(self, rows: Any) -> Annuity:
        """The contract of one row, or of an array of rows that agree in `contract_keys`."""
        row, terms = np.ravel(rows)[0], self.terms
        arrays = {name: terms[name][rows] for name in ARRAY_TERMS if np.isfinite(terms[name][row])}
        code = int(terms["indexation"][row])
        indexation = Variable(terms["air"][row]) if code == VARIABLE else fields.BOOK_INDEXATIONS[code]
        return self.product(row).replace(indexation=indexation, **arrays)

    def contract_keys(self) -> list[Any]:
        """Rows that agree in these have one `contract` and one set of `lives`."""
        terms, tables = self.terms, (who.table for who in self.people)
        return [*self.product_keys(), terms["indexation"], terms["air"], np.isinf(terms["term"]), *tables]

    def with_closed_tables(self) -> Portfolio:
        """For use after `measure_rows`, which has said once already if lives outlive a table."""
        buyers, spouses = (replace(who, tables=[one.replace(closed=True) for one in who.tables]) for who in self.people)
        return replace(self, people=(buyers, spouses))

    def members(self, row: int) -> tuple[People, ...]:
        return self.people if self.people[1].table[row] >= 0 else self.people[:1]

    def lives(self, rows: Any) -> Life | Couple:
        """The buyers in one row, or in an array of rows that have the same tables."""
        row = np.ravel(rows)[0]
        lives = [Life(who.tables[who.table[row]], who.age[rows], who.hazard[rows]) for who in self.members(row)]
        return Couple(*lives) if len(lives) == 2 else lives[0]


@dataclass(frozen=True)
class _Run:
    """Rows that one call of the kernel can take."""

    rows: Rows
    fixed_terms: tuple[Any, ...]


def _runs(book: Portfolio, rows: Rows) -> list[_Run]:
    runs = []
    for alike in grouped(rows, *book.product_keys()):
        contract = book.product(alike[0])
        longest = Policies(contract, book.lives(alike[0]), 0.0).chunk // 8 + 1
        for same in grouped(alike, book.people[0].table, book.people[1].table, book.rates.curve):
            starts = range(0, len(same), longest)
            runs += [_Run(same[start : start + longest], contract._terms[: len(_FIXED_TERMS)]) for start in starts]
    return runs


def _arguments(book: Portfolio, run: _Run, rows: Rows) -> tuple[Any, Any, Any]:
    """The kernel's contract, lives and rate. Numbers always go as arrays, so a row's path is that of any chunk."""
    row, terms, rates = rows[0], book.terms, book.rates
    return (
        (*run.fixed_terms, *(terms[name][rows] for name in ARRAY_TERMS)),
        tuple((who.tables[who.table[row]]._packed, who.age[rows], who.hazard[rows]) for who in book.members(row)),
        rates.curves[rates.curve[row]]._packed if rates.curve[row] >= 0 else rates.flat[rows],
    )


def _quote(measure: str, terms: Terms, rows: Rows) -> tuple[Any, ...]:
    """Payout, premium, load and estate weight, as the public function of each measure passes them."""
    if measure == "factor":
        return 0.0, 1.0, 0.0, 1.0
    if measure == "payout":
        return 0.0, terms["premium"][rows], terms["load"][rows], 1.0
    weight = terms["estate_weight"][rows] if measure in ("worth", "irr") else 1.0
    return np.fmax(terms["payout"][rows], 0.0), terms["premium"][rows], 0.0, weight


def _reason(report: Any) -> str:
    try:
        raise_fault(report, Batch())
    except ValueError as error:
        return str(error)
    return ""


def _evaluate(book: Portfolio, run: _Run, results: dict[str, Array], problems: Problems) -> bool:
    """Fill in a run's results, going on past any row that the kernel refuses. Says whether lives outlive the table."""
    arguments, lost = _arguments(book, run, run.rows), 0.0
    for measure, values in results.items():
        rows = run.rows[~problems.bad[run.rows]]
        rows = rows[~np.isnan(book.terms["payout"][rows])] if measure in _QUOTED else rows
        pending = [rows]
        while pending:
            if not len(rows := pending.pop()):
                continue
            out, quote = np.empty(len(rows)), _quote(measure, book.terms, rows)
            policies = arguments if len(rows) == len(run.rows) else _arguments(book, run, rows)
            fault, stop, share, _ = report = kernels.value(MEASURES[measure], *policies, quote, out)
            if fault:
                problems.add(rows[stop : stop + 1], "", _reason(report))
                pending += [rows[:stop], rows[stop + 1 :]]
            else:
                values[rows], lost = out, max(lost, share)
    return lost > _LOST_LIVES


def _check_guarantees(terms: Terms, problems: Problems) -> None:
    both = (terms["refund"] > 0) & (terms["certain"] > 0)
    problems.require(~both, "certain", "refund and certain are both set, but they are alternative guarantees")
    too_long = terms["certain"] > terms["term"]
    problems.require(~too_long, "certain", "certain is longer than term, but no payment is made after the term")


def measure_rows(book: Portfolio, names: list[str], workers: int, problems: Problems) -> tuple[dict[str, Array], bool]:
    """The named results, and whether more than 0.1% of some row's lives outlive their table."""
    _check_guarantees(book.terms, problems)
    results = {KERNEL_MEASURES[name]: np.full(len(problems.bad), np.nan) for name in names or ["annuity_factor"]}
    runs = _runs(book, np.flatnonzero(~problems.bad))

    def work(start: int, end: int) -> bool:
        return max(_evaluate(book, run, results, problems) for run in runs[start:end])

    outlived = any(in_chunks(work, len(runs), 4, workers))
    scales = {"present_value": book.terms["premium"]}
    return {name: results[KERNEL_MEASURES[name]] * scales.get(name, 1.0) for name in names}, outlived
