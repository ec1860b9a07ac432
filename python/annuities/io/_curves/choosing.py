"""Find the curves of a file, and choose the one that is wanted."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from annuities._frames.errors import ReadError, listed
from annuities.io._curves import long, stacked, wide
from annuities.io._curves.offers import Offer
from annuities.io._curves.treasury_xml import is_treasury_xml, treasury_grid
from annuities.io._grid import Grid, SourceFile
from annuities.io._labels import matching, text_of
from annuities.io._pointers import Pointers

_NEEDS = (
    "a column headed 'maturity' beside the rates, or dates down and two or more maturities such as '10 Yr' across. "
    "If it has others, pass header_row=, maturity_column= or date_column=. For one series of rates, use read_fred"
)
_MATURITIES_DOWN = (long.eiopa, stacked.by_observation, long.beside_maturities)
_LAYOUTS = (long.eiopa, wide.under_codes, wide.under_maturities, *_MATURITIES_DOWN[1:], wide.under_phrases)


def _offers_in(grid: Grid, pointers: Pointers) -> list[Offer]:
    layouts = _LAYOUTS if pointers.maturity_column is None else _MATURITIES_DOWN
    offers = next(filter(None, (layout(grid, pointers) for layout in layouts)), [])
    counts = Counter(offer.label for offer in offers)
    return [
        replace(offer, label=f"{offer.label} ({position})") if counts[offer.label] > 1 else offer
        for position, offer in enumerate(offers, 1)
    ]


def _offers(file: SourceFile, sheet: str | int | None, pointers: Pointers) -> list[Offer]:
    if not is_treasury_xml(file):
        return pointers.search(file, sheet, _offers_in, "yield curve", _NEEDS, wide.missing_dates)
    file.sheets(sheet)  # which refuses any
    if pointers != Pointers():
        raise ReadError(f"{file.name} is XML and has no rows or columns, but {pointers}")
    return wide.under_codes(treasury_grid(file), pointers)


def _named(name: str, offers: list[Offer], column: str) -> list[Offer]:
    labels = [offer.label for offer in offers]
    if column not in labels:
        for grid, header in {id(offer.grid): (offer.grid, offer.header) for offer in offers}.values():
            if header is not None and column in map(text_of, grid.rows[header]):
                raise ReadError(f"column is {column!r}, but {grid.name} has rates only under {listed(labels)}")
    wanted = matching(column, labels)
    if not wanted:
        held = f"has only {listed(labels)}" if any(labels) else "has one curve, whose columns are maturities"
        raise ReadError(f"column is {column!r}, but {name} {held}")
    return [offer for offer in offers if offer.label in wanted]


def chosen(file: SourceFile, sheet: str | int | None, column: str | None, pointers: Pointers) -> Offer:
    """The one curve that is left by the user's choices."""
    found = _offers(file, sheet, pointers)
    if not found:
        raise ReadError(f"{file.name} holds no yield curve: that needs two or more maturities")
    found = found if column is None else _named(file.name, found, column)
    offers = [offer for offer in found if offer.convention.kind != "instantaneous"]
    if not offers:
        raise ReadError(f"{found[0].grid.name} holds instantaneous forward rates: read the spot curve instead")
    offers = [offer for offer in offers if not offer.is_secondary] or offers
    if len(offers) > 1:
        choices = {"sheet": {each.grid.sheet: None for each in offers}, "column": {each.label: None for each in offers}}
        asked = [f"{argument}= with one of {listed(names)}" for argument, names in choices.items() if len(names) > 1]
        raise ReadError(f"{file.name} holds several curves: pass {'; and '.join(asked)}")
    return offers[0]
