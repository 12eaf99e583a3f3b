"""What the calendar table does to each source in each period: its capacity, its price and its fast lane.

The table is laid out day by day over one cycle of months from `start`. That cycle repeats in both directions.
From today it is laid out until the months end, and what lasts beyond them then holds.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.limits import MAX_MONTHS
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar, cycle_months, forecast_cycle, past_the_end
from sourceplan.data.types.case_tables import CaseTables, from_today
from sourceplan.data.types.outset import LOOK_AHEAD, Outset, outset_of
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import CalendarRow, Supplier
from sourceplan.data.types.spans import months_from, months_later

SomeCase = TypeVar("SomeCase", bound=CaseTables)
MONTH = 31
"""The days of the longest month."""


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
    price: Array
    """The factor on its price without duty."""


class Cycle:
    """The days from a case's `start` until its months repeat or, from today, until all is held."""

    def __init__(self, case: CaseTables) -> None:
        self._held = 0
        """How many of the days lie past the last month. They reach over a whole period."""
        if outset := outset_of(case):
            self._lay_out_from_today(case, outset)
            return
        months = cycle_months(case)
        firsts = np.array(month_starts(case, months + 1), "datetime64[D]")
        self.days = np.arange(firsts[0], firsts[-1])
        # Months and periods are given by the number of days to each of them, and to the end of the last.
        self._months = self._periods = (firsts - firsts[0]).astype(int)
        if case.period == "week":
            # Weeks are 7 days long, but for the one in which the months begin again. It takes up the odd days.
            weekly = Calendar(0, period=case.period)
            twelfths = 12 * np.arange(weekly.cycle_of(months) + 1)
            repeat, twelfths = np.divmod(twelfths, weekly.periods_per_year * months)
            self._periods = repeat * len(self.days) + 7 * twelfths // 12

    def _lay_out_from_today(self, case: CaseTables, outset: Outset) -> None:
        assert outset.start and outset.today
        forecast_end = months_later(outset.start, min(forecast_cycle(case), cycle_months(case)))
        weeks = Calendar(0, period="week").periods_in(case.months) if case.period == "week" else 0
        end = max(
            months_later(outset.today, case.months), outset.today + timedelta(weeks=weeks), forecast_end
        )
        self._held = 2 * MONTH
        self.days = np.arange(np.datetime64(outset.today), np.datetime64(end) + self._held)
        steps = (outset._replace(period="month"), outset)
        edges = (step._replace(start=step.today).days(len(self.days) // 7) for step in steps)
        self._months, self._periods = (each[each <= len(self.days)] for each in edges)

    @property
    def last_day(self) -> date:
        """The last day of the last month."""
        last: date = self.days[-1 - self._held].item()
        return last

    def covered_by(self, entry: CalendarRow) -> Mask:
        """Tell which days a row of the calendar table covers. Days of every year may wrap over New Year."""
        if isinstance(entry.from_, str):
            # As numbers such as 224, for 24 February, the days of a year are in order.
            months = self.days.astype("datetime64[M]")
            days = 100 * (months.astype(int) % 12 + 1) + (self.days - months).astype(int) + 1
            first, last = (int(str(day).replace("-", "")) for day in (entry.from_, entry.to))
        else:
            days = self.days
            first, last = np.array([entry.from_ or date.min, entry.to or date.max], days.dtype)
        begun, unended = first <= days, days <= last
        covered: Mask = begun & unended if first <= last else begun | unended
        if held := self._held:
            # Nothing begins past the last month. Its prices hold, and so does a closure that lasts well beyond it.
            lasting = covered[max(len(days) - held - MONTH, 0) : MONTH - held].all()
            covered[-held:] = covered[-held - 1] if entry.capacity_left == 1 else lasting
        return covered

    def period_means(self, by_day: Array) -> Array:
        """Give each period's mean of values that are `[..., day]`."""
        repeated = by_day.take(np.arange(self._periods[-1]), axis=-1, mode="wrap")
        means: Array = np.add.reduceat(repeated, self._periods[:-1], axis=-1) / np.diff(self._periods)
        return means

    def times(self, months: int) -> Array:
        """Give the time in months at which each day of so many months begins, and the last ends."""
        ends = np.cumsum([0, *np.resize(np.diff(self._months), months)])
        return np.interp(np.arange(ends[-1] + 1), ends, np.arange(months + 1))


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
    periods = range(-calendar.warm_up, calendar.counted)
    return dated_terms(case).capacity.take(periods, axis=1, mode=past_the_end(case))


def first_day(case: CaseTables) -> date | None:
    """Give the day on which the counted months begin, if the case has dates."""
    return (case.today or case.start) if from_today(case) else case.start


def month_starts(case: CaseTables, months: int | None = None) -> list[date]:
    """Give the first day of so many months, by default the counted ones. A case with no `start` has none."""
    first = first_day(case)
    return [months_later(first, n) for n in range(months or case.months)] if first else []


def rows_by_entry(case: CaseTables) -> Iterator[list[int]]:
    """Yield, for each row of the calendar table, the positions in `case.rows` of the sources that it applies to."""
    rows, of_firm = case.rows, defaultdict(list)
    for n, row in enumerate(rows):
        of_firm[row.key[1]].append(n)
    for entry in case.calendar:
        named = of_firm[fold(entry.supplier)] if entry.supplier else range(len(rows))
        yield [n for n in named if entry.applies_to(rows[n])]


def runs_in(covered: Mask) -> list[list[int]]:
    """List each run of covered days, as its first day and the one after its last."""
    runs: list[list[int]] = (
        np.flatnonzero(np.diff(covered, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return runs


def spans_of(case: CaseTables, entry: CalendarRow) -> list[tuple[float, float]]:
    """Give the times that a row of the calendar table covers within the counted months, in months."""
    cycle = Cycle(case)
    times = cycle.times(case.months)
    covered = np.resize(cycle.covered_by(entry), len(times) - 1)
    return [(float(times[first]), float(times[end])) for first, end in runs_in(covered)]


def price_changes(case: CaseTables, row: Supplier) -> list[tuple[float, float]]:
    """List when a source's landed price changes within the counted months, as in `spans_of`, and by how much."""
    cycle = Cycle(case)
    entries = [(entry, cycle.covered_by(entry)) for entry in case.calendar if entry.applies_to(row)]
    times = cycle.times(case.months)
    rises = np.diff(np.resize(_prices(row, entries, len(cycle.days)).landed, len(times) - 1))
    return [(float(times[day + 1]), float(rises[day])) for day in np.flatnonzero(abs(rises) > 1e-9)]


def terms_on_first_day(case: CaseTables) -> Array:
    """Give the `goods`, `freight` and `premium` of `DatedTerms` for that day alone, as `[term, row of case.rows]`."""
    entries = defaultdict(list)
    if is_dated(case):
        cycle = Cycle(case)
        for entry, named in zip(case.calendar, rows_by_entry(case), strict=True):
            covered = cycle.covered_by(entry)[:1]
            for n in named:
                entries[n].append((entry, covered))
    return np.hstack([_prices(row, entries[n], 1)[:3] for n, row in enumerate(case.rows)])


def with_months(case: SomeCase, months: int) -> SomeCase:
    """Count more months of a case, in which its cycle comes back unchanged. Later dates stay out of reach."""
    if not (case.start and is_dated(case)):
        return case.replace(months=months)
    if from_today(case):
        return case.replace(months=months, calendar=list(_as_laid_out(case)))
    _, last = months_from(case.start, cycle_months(case))

    def is_later(day: date | str | None) -> bool:
        return isinstance(day, date) and day > last

    kept = (row for row in case.calendar if not is_later(row.from_))
    calendar = [row.replace(to=None) if is_later(row.to) else row for row in kept]
    return case.replace(months=months, calendar=calendar)


def with_look_ahead(case: SomeCase) -> SomeCase:
    """Give the case that a search draws its scenarios from. From today, it goes on with everything held."""
    return with_months(case, min(case.months + LOOK_AHEAD, MAX_MONTHS)) if from_today(case) else case


def _as_laid_out(case: CaseTables) -> Iterator[CalendarRow]:
    """Restate the calendar table from today with a row for each run of days, and no end to those that hold."""
    cycle = Cycle(case)
    days: list[date] = cycle.days.tolist()
    for entry in case.calendar:
        for first, end in runs_in(cycle.covered_by(entry)):
            yield entry.replace(from_=days[first], to=days[end - 1] if end < len(days) else None)


def _worked_out(case: CaseTables) -> DatedTerms:
    rows, cycle, entries = case.rows, Cycle(case), defaultdict(list)
    closures: dict[int | str, dict[object, Array]] = defaultdict(dict)
    for e, (entry, named) in enumerate(zip(case.calendar, rows_by_entry(case), strict=True)):
        covered = cycle.covered_by(entry)
        for n in named:
            entries[n].append((entry, covered))
            # What closes one plant of a line closes them all. If it is written for several of them, it counts once.
            same = (entry.from_, entry.to, entry.capacity_left) if rows[n].line else e
            closures[fold(rows[n].line) or n][same] = np.where(covered, entry.capacity_left, 1)

    terms, days = [], len(cycle.days)
    for n, row in enumerate(rows):
        capacity = np.prod([np.ones(days), *closures[fold(row.line) or n].values()], axis=0)
        prices = _prices(row, entries[n], days)
        # The premium is weighted by the price, so that the fast lane's own price is that of the period's days.
        weight = np.maximum(prices.landed, 1e-100)
        # Only the changes are averaged, so that a term that never changes stays exact.
        changes = prices.freight - row.freight_per_unit, (prices.premium - row.fast_premium) * weight
        by_day = np.array([capacity, prices.goods, *changes, weight, prices.factor])
        left, goods, freight, premium, weight, price = cycle.period_means(by_day)
        terms.append(
            (left, goods, row.freight_per_unit + freight, row.fast_premium + premium / weight, price)
        )
    return DatedTerms(*np.stack(terms, axis=1))


class _Prices(NamedTuple):
    """One source's terms on each day of the cycle."""

    goods: Array
    freight: Array
    premium: Array
    landed: Array
    factor: Array


def _prices(row: Supplier, entries: Iterable[tuple[CalendarRow, Mask]], days: int) -> _Prices:
    """Apply the calendar table's rows to a source's prices. Factors multiply; else the later row wins."""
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
    goods = factor * (1 + duty)
    return _Prices(goods / (1 + row.duty_rate), freight, premium, goods * row.unit_cost + freight, factor)
