"""What the calendar table does to each source in each period: its capacity, its price and its fast lane.

The table is laid out day by day over one cycle of months from `start`. That cycle repeats in both directions.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar, cycle_months
from sourceplan.data.types.case_tables import CaseTables
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import CalendarRow, Supplier
from sourceplan.data.types.spans import Span, day_in, months_from, spans_within

SomeCase = TypeVar("SomeCase", bound=CaseTables)


@dataclass(frozen=True, eq=False)
class DatedTerms:
    """Each source's terms as `[row of case.rows, period]`, over one cycle from the first counted period."""

    capacity: Array
    """The fraction of its capacity that is left."""
    goods: Array
    """The factor on its price with duty."""
    freight: Array
    premium: Array
    """The surcharge on its fast lane."""


def is_dated(case: CaseTables) -> bool:
    """Tell whether the case has a calendar table that its rules use."""
    return bool(case.calendar and case.start and supports(case).dates)


def dated_terms(case: CaseTables) -> DatedTerms:
    """Work out the terms of a case that `is_dated`. A row counts for the part of a period's days that it covers."""
    if "_dated_terms" not in vars(case):  # A case never changes, so it keeps its terms.
        vars(case)["_dated_terms"] = _worked_out(case)
    terms: DatedTerms = vars(case)["_dated_terms"]
    return terms


def capacity_left(case: CaseTables, calendar: Calendar) -> Array:
    """Give the fraction of capacity that the calendar table leaves, as `[row of case.rows, period]`."""
    if not is_dated(case):
        return np.broadcast_to(1.0, (len(case.rows), calendar.horizon))
    return dated_terms(case).capacity.take(range(-calendar.warm_up, calendar.counted), axis=1, mode="wrap")


def month_starts(case: CaseTables) -> list[date]:
    """Give the first day of each counted month, or none if the case has no `start`."""
    start = case.start
    return [day_in(start.year, start.month + n, start.day) for n in range(case.months)] if start else []


def spans_of(case: CaseTables, entry: CalendarRow) -> list[tuple[float, float]]:
    """Give the times that a row of the calendar table covers within the counted months, in months from `start`."""
    (window, starts), cycle = _cycle(case), cycle_months(case)
    covered = np.tile(_covered(entry, window), -(-case.months // cycle))
    repeat, day = np.divmod(np.flatnonzero(np.diff(covered, prepend=False, append=False)), starts[-1])
    times = repeat * cycle + np.interp(day, starts, np.arange(cycle + 1))
    spans = np.minimum(times, case.months).reshape(-1, 2).tolist()
    return [(first, last) for first, last in spans if first < last]


def with_months(case: SomeCase, months: int) -> SomeCase:
    """Count more months of a case, in which its cycle comes back unchanged. Later dates stay out of reach."""
    if not is_dated(case):
        return case.replace(months=months)
    (_, last), _ = _cycle(case)

    def is_later(day: date | str | None) -> bool:
        return isinstance(day, date) and day > last

    kept = (row for row in case.calendar if not is_later(row.from_))
    calendar = [row.replace(to=None) if is_later(row.to) else row for row in kept]
    return case.replace(months=months, calendar=calendar)


def _worked_out(case: CaseTables) -> DatedTerms:
    rows, (window, starts) = case.rows, _cycle(case)
    edges = _period_starts(case, starts)
    days = int(edges[-1])

    def by_period(by_day: Array) -> Array:
        means: Array = np.add.reduceat(by_day, edges[:-1], axis=-1) / np.diff(edges)
        return means

    of_firm, entries = defaultdict(list), defaultdict(list)
    for n, row in enumerate(rows):
        of_firm[row.key[1]].append(n)
    closures: dict[int | str, dict[object, Array]] = defaultdict(dict)
    for e, entry in enumerate(case.calendar):
        covered, named = (
            np.resize(_covered(entry, window), days),
            of_firm[fold(entry.supplier)] if entry.supplier else range(len(rows)),
        )
        for n in (n for n in named if entry.applies_to(rows[n])):
            entries[n].append((entry, covered))
            # What closes one plant of a line closes them all. If it is written for several of them, it counts once.
            same = (entry.from_, entry.to, entry.capacity_left) if rows[n].line else e
            closures[fold(rows[n].line) or n][same] = np.where(covered, entry.capacity_left, 1)

    terms = np.empty((len(fields(DatedTerms)), len(rows), len(edges) - 1))
    for n, row in enumerate(rows):
        capacity = np.prod([np.ones(days), *closures[fold(row.line) or n].values()], axis=0)
        goods, freight, premium = _prices(row, entries[n], days)
        # The premium is weighted by the price, so that the fast lane's own price is that of the period's days.
        landed = np.maximum(goods * row.unit_cost * (1 + row.duty_rate) + freight, 1e-100)
        premium = row.fast_premium + by_period((premium - row.fast_premium) * landed) / by_period(landed)
        terms[:, n] = (
            by_period(capacity),
            by_period(goods),
            row.freight_per_unit + by_period(freight - row.freight_per_unit),
            premium,
        )
    return DatedTerms(*terms)


def _prices(
    row: Supplier, entries: Iterable[tuple[CalendarRow, Mask]], days: int
) -> tuple[Array, Array, Array]:
    """Give a source's `goods`, `freight` and `premium` on each day. Factors multiply; else the later row wins."""
    factor, duty, freight, premium = np.outer(
        [1, row.duty_rate, row.freight_per_unit, row.fast_premium], np.ones(days)
    )
    for entry, covered in entries:
        factor[covered] *= 1 if entry.price_factor is None else entry.price_factor
        for values, stated in (
            (duty, entry.duty_rate),
            (freight, entry.freight_per_unit),
            (premium, entry.expedite_premium),
        ):
            if stated is not None:
                values[covered] = stated
    return factor * (1 + duty) / (1 + row.duty_rate), freight, premium


def _covered(entry: CalendarRow, window: Span) -> Mask:
    covered = np.zeros((window[1] - window[0]).days + 1, bool)
    for first, last in spans_within(entry, window):
        covered[(first - window[0]).days : (last - window[0]).days + 1] = True
    return covered


def _cycle(case: CaseTables) -> tuple[Span, Indices]:
    """Give the days of the first cycle. Count those from `start` to each of its months, and to its end."""
    start, months = case.start, cycle_months(case)
    assert start is not None
    firsts = (day_in(start.year, start.month + month, start.day) for month in range(months + 1))
    return months_from(start, months), np.array([(first - start).days for first in firsts])


def _period_starts(case: CaseTables, month_starts: Indices) -> Indices:
    """Count the days from `start` to each period of a cycle, and to its end.

    Weeks are 7 days long, but for the one in which the months begin again. It takes up the odd days.
    """
    if case.period == "month":
        return month_starts
    weekly, months = Calendar(0, period=case.period), len(month_starts) - 1
    repeat, twelfths = np.divmod(
        12 * np.arange(weekly.cycle_of(months) + 1), weekly.periods_per_year * months
    )
    starts: Indices = repeat * month_starts[-1] + 7 * twelfths // 12
    return starts
