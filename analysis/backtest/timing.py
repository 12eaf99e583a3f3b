"""A case and its plans, restated over the periods of a history.

Where a case's months repeat, each period of the history takes after the same time of year in the case.
From today, the history is taken to begin today.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.calendar import Calendar, calendar_of, cycle_months
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import from_today, lists_products
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.dates import MONTH, Cycle, first_day, is_dated, runs_in
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import CalendarRow, Forecast
from sourceplan.data.types.spans import months_later

DAYS_IN_YEAR = 365.25


@dataclass(frozen=True)
class Timing:
    """Where a replay lies among a case's months. With no dates on either side, it begins with month 1."""

    case: Case
    day: date | None
    """The first day of the replay, if the history has dates."""

    def forecast(self, calendar: Calendar) -> Array:
        """Give the case's forecast for the calendar's periods from the replay's first, as `[product, period]`."""
        own = np.array([item.forecast_by_period(calendar) for item in chain_of(self.case).product_items])
        if calendar.outset:
            return own
        periods = self._offset(calendar) + np.arange(calendar.counted)
        return own[:, _in_cycle(periods, own.shape[1], calendar.periods_per_year)]

    def restated(self, forecast: Array, calendar: Calendar, **changes: Any) -> Case:
        """Give the case that begins with the replay, and has this forecast for the calendar's periods."""
        case = self.case
        if from_today(case):
            changes["start"] = first_day(case)
        elif self.day:
            changes["start"] = self.day
            if is_dated(case):
                changes["calendar"] = list(self._calendar_rows(self.day, calendar.monthly.counted))
        if lists_products(case):
            changes["forecast"] = [
                Forecast(product=product.product, demand=demand, **{calendar.period: n})
                for product, demands in zip(case.products, forecast.tolist(), strict=True)
                for n, demand in enumerate(demands, 1)
            ]
        return case.replace(**changes)

    def moved(self, plan: Plan, restated: Case, months: int) -> Plan:
        """Restate a complete plan's `ahead` for so many months of the `restated` case."""
        ahead, calendar = np.array([row.ahead for row in plan.allocations]), calendar_of(self.case)
        if not ahead.size:
            return plan
        if calendar.outset:
            ahead = ahead @ replace(calendar.monthly, counted=months).between_month_ends(ahead.shape[1])
            # Only an item that ends may run its safety stock down, and the history's forecast may go on.
            lasting = [n for item in chain_of(restated).items if not item.ends for n in item.rows]
            ahead[lasting] = np.maximum(ahead[lasting], 0)
        else:
            whole, part = divmod(12 * self._offset(calendar), calendar.periods_per_year)
            ends = whole + np.append(np.arange(months - 1), -1)  # The last is also the one before the first.
            before, after = (ahead[:, _in_cycle(ends + n, ahead.shape[1], 12)] for n in (0, 1))
            ahead = before + (after - before) * part / calendar.periods_per_year
        rows = zip(plan.allocations, ahead.tolist(), strict=True)
        return Plan(allocations=tuple(row.replace(ahead=own) for row, own in rows))

    def _offset(self, calendar: Calendar) -> int:
        """Count the periods from the case's `start` to the replay's. They are negative if the replay is earlier."""
        days = (self.day - self.case.start).days if self.day and self.case.start else 0
        return round(days / DAYS_IN_YEAR * calendar.periods_per_year)

    def _calendar_rows(self, first: date, months: int) -> Iterator[CalendarRow]:
        """Repeat the case's dated rows in the replay's years. One that lies wholly in other years keeps its dates."""
        start, cycle = self.case.start, Cycle(self.case)
        assert start is not None
        days = [first + timedelta(n) for n in range(MONTH * months + 1)]
        passed = np.array(
            [12 * (d.year - start.year) + d.month - start.month - (d.day < start.day) for d in days]
        )
        shifts = _in_cycle(passed, cycle_months(self.case), 12) - passed
        places = [
            (months_later(day, int(shift)) - start).days for day, shift in zip(days, shifts, strict=True)
        ]
        for entry in self.case.calendar:
            covered = cycle.covered_by(entry)
            if isinstance(entry.from_, str) or (entry.from_ and entry.to and not covered.any()):
                yield entry
                continue
            for begin, end in runs_in(covered.take(places, mode="clip")):
                yield entry.replace(from_=days[begin], to=days[end - 1])


def _in_cycle(periods: Indices, cycle: int, year: int) -> Indices:
    """Move the periods that lie outside a cycle into it, by whole years if it is long enough."""
    return np.where((periods >= 0) & (periods < cycle), periods, periods % (cycle // year * year or cycle))
