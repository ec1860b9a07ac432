"""When each row's payments start or started, and so its deferral and what is left of its periods."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from annuities._frames.problems import Problems
from annuities.books._columns import Column, Room, Terms, first_given, is_blank, where
from annuities.books._people import calendar_years, years_between
from annuities.books._statuses import ACTIVE, DEFERRED, ENDED, IN_PAY, UNKNOWN_STATUS

_FROM_VALUATION, _FROM_COMMENCEMENT = 0, 1
#: Below this age, an active member is at work, and no policy in force.
_EARLIEST_RETIREMENT = 50
#: A wait that is over, though nothing says for how long.
_SOME_TIME_AGO = 0.0


def _until_date(date: Column, terms: Terms, room: Room, problems: Problems) -> Column:
    """Without today's date, a year shows only that a commencement is past."""
    if is_blank(date):
        return math.nan
    today = terms["date"]
    years = where(date >= today, years_between(today, date, room), -years_between(date, today, room))
    years = where(np.isnan(today) & (calendar_years(date, room) < terms["year"]), _SOME_TIME_AGO, years)
    reason = "date is missing, but commencement_date needs it: give the date of valuation as date= (--date)"
    problems.refuse(~np.isnan(date) & np.isnan(years), "date", reason)
    return years


def _unless_in_pay(years: Column, status: Column, problems: Problems) -> Column:
    """The wait for a usual time of retirement. One who retired early is in pay already, since a time not known."""
    if is_blank(status):
        return years
    problems.warn_if(
        (years > 0) & (status == UNKNOWN_STATUS),
        "some members who are not yet due to retire have a status that is neither retired nor deferred, and are valued "
        "as deferred: write retired for those in pay, or leave the column unread with columns={'status': None}",
    )
    return where((years > 0) & (status == IN_PAY), _SOME_TIME_AGO, years)


def _wait(source: Terms, terms: Terms, age: Column, is_normal: bool, room: Room, problems: Problems) -> Column:
    """The years until the commencement that `source` gives, which are negative if it is past, and otherwise NaN."""
    by_date, status = _until_date(source.get("commencement_date", math.nan), terms, room, problems), terms["status"]
    problems.refuse(-by_date > age + 1, "commencement_date", "commencement_date is before the birth")
    if is_normal:
        by_date = _unless_in_pay(by_date, status, problems)
    problems.warn_if(
        (by_date > 1) & (status == IN_PAY),
        "some members have a status of being in pay, but a commencement_date over a year from now, and are valued as "
        "deferred: mend the date, or leave either column unread with columns={'status': None} or the like",
    )
    by_age = where(np.isnan(by_date), source.get("retirement_age", math.nan) - age, math.nan)
    return first_given(by_date, _unless_in_pay(by_age, status, problems))


def _check_statuses(status: Column, age: Column, deferral: Column, usual: float, problems: Problems) -> None:
    if not is_blank(status):
        advice = "or leave the column unread with columns={'status': None} (--column status=)"
        problems.warn_if(
            ((status == DEFERRED) | ((status == ACTIVE) & (age < _EARLIEST_RETIREMENT)))
            & np.isnan(deferral)
            & (usual == 0),
            "some members are deferred or active, but nothing says when they commence, so they are valued as in pay: "
            f"give retirement_age or commencement_date, {advice}",
        )
        ended = (
            f"some rows have a status such as deceased or lapsed, and are valued like the rest: remove them, {advice}"
        )
        problems.warn_if(status == ENDED, ended)


def _floored(years: Column) -> Column:
    return np.maximum(years, 0.0) if isinstance(years, np.ndarray) else max(float(years), 0.0)


def commence(
    own: Terms, defaults: Terms, terms: Terms, age: Column, is_normal: bool, room: Room, problems: Problems
) -> Column:
    """Set the deferral in `terms`. Returns the years for which each row has been in pay, or NaN if nothing says.

    What a row says itself comes before the keywords, and a deferral before a date before an age. If a
    column of dates `is_normal`, they are the plan's and not the members' own.
    """
    deferral = own.get("deferral", math.nan)
    if is_blank(terms["commencement_date"]) and is_blank(terms["retirement_age"]):
        _check_statuses(terms["status"], age, deferral, defaults["deferral"], problems)
        return math.nan
    wait = _wait(own, terms, age, is_normal, room, problems)
    problems.warn_if(
        np.abs(deferral - _floored(wait)) > 1,
        "in some rows the deferral is over a year from the commencement_date or retirement_age, and the deferral is "
        "used: leave either unread with columns={'deferral': None} (--column deferral=) or the like",
    )
    usual = _wait(defaults, terms, age, True, room, problems)
    deferral = first_given(deferral, _floored(wait), _floored(usual))
    _check_statuses(terms["status"], age, deferral, defaults["deferral"], problems)
    terms["deferral"] = first_given(deferral, defaults["deferral"])
    # A retirement age for the whole book does not say when its pensioners really retired.
    past = first_given(wait, where(is_blank(defaults["commencement_date"]), math.nan, usual))
    return where((terms["deferral"] == 0) & (past < 0), -past, math.nan)


def run_periods(
    own: Terms, by_form: Terms, terms: Terms, elapsed: Column, remaining: Collection[str], problems: Problems
) -> None:
    """Leave in `terms` what is left of `certain` and `term` after the `elapsed` years in pay.

    A form's periods run from commencement. The columns in `remaining` say that they do not.
    """
    if is_blank(elapsed) and "certain" not in by_form:
        return
    gone = first_given(elapsed, 0.0)
    problems.warn_if(
        (gone > 0) & (terms["refund"] > 0) & (terms["periods_from"] != _FROM_VALUATION),
        "some rows with a refund commenced in the past, and their whole premium is taken to be still unreturned: give "
        "what is left of it as premium, and say periods_from='valuation' (--periods-from)",
    )
    for name in ("certain", "term"):
        stated, whole = own.get(name, math.nan), by_form.get(name, math.nan)
        is_forms = ~np.isnan(whole) & (np.isnan(stated) | ((stated == 0) & (terms["deferral"] > 0)))
        may_have_run = ~is_forms & (np.isnan(stated) | (name not in remaining)) & (gone > 0)
        problems.warn_if(
            may_have_run & (terms[name] > 0) & (terms[name] < math.inf) & np.isnan(terms["periods_from"]),
            f"some rows commenced in the past, and their {name} is taken as the years that are left: say "
            "periods_from='valuation' to confirm that, or 'commencement' if it is the whole period (--periods-from)",
        )
        has_run = is_forms | (may_have_run & (terms["periods_from"] == _FROM_COMMENCEMENT))
        terms[name] = _floored(where(is_forms, whole, terms[name]) - where(has_run, gone, 0.0))
    if "term" in by_form:  # payments that are certain only end with their guarantee
        is_certain_only = (by_form["term"] == by_form.get("certain", math.nan)) & np.isnan(own.get("term", math.nan))
        terms["term"] = where(is_certain_only, terms["certain"], terms["term"])
    problems.refuse(terms["term"] == 0, "term", "the term has run out, so the row has no payments left")
