"""Time from today. The periods run from `today`, while the forecast and `ahead` are dated from `start`.

So a period may lie across the months or weeks that an amount was stated for. Past the last of them, that one holds.
"""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.case_tables import CaseTables, from_today
from sourceplan.data.types.schema import Period
from sourceplan.data.types.spans import months_later

WEEKS_IN_MONTH = 52 / 12
LOOK_AHEAD = 12
"""A search looks so many months past the counted ones, or else it would run stock down towards their end."""


class Outset(NamedTuple):
    """Where a run from today begins. With no dates it begins with month 1, and a month has 52/12 weeks."""

    period: Period
    start: date | None = None
    today: date | None = None

    def days(self, periods: int) -> Indices:
        """Count the days from `start` until each period begins, and the last ends. This needs dates."""
        assert self.start and self.today
        edges = 7 * np.arange(periods + 1) if self.period == "week" else _days_to_months(self.today, periods)
        return (self.today - self.start).days + edges

    def months(self, periods: int) -> Array:
        """Give the same times as `days`, in calendar months."""
        if not self.start:
            months: Array = np.arange(periods + 1) * 12 / (52 if self.period == "week" else 12)
            return months
        days = self.days(periods)
        firsts = _days_to_months(self.start, int(days[-1]) // 28 + 1)
        return np.interp(days, firsts, np.arange(len(firsts)))

    def weeks(self, periods: int) -> Array:
        """Give the same times as `days`, in weeks."""
        per_period = 1.0 if self.period == "week" else WEEKS_IN_MONTH
        return np.asarray(
            self.days(periods) / 7 if self.start else np.arange(periods + 1) * per_period, float
        )

    def amounts(self, stated: Array, periods: int, by_week: bool = False) -> Array:
        """Give each period its part of amounts that are stated by month, or by week. Each day has an equal part."""
        return _overlaps(self, len(stated), periods, by_week) @ stated

    def between_month_ends(self, months: int, periods: int) -> Array:
        """Give the weight of each month's end in each period's end, as `[month, period]`."""
        ends = np.clip(self.months(periods)[1:] - 1, 0, months - 1)
        weights: Array = np.maximum(1 - np.abs(ends - np.arange(months)[:, None]), 0)
        return weights


def outset_of(case: CaseTables) -> Outset | None:
    """Say where a case begins, unless its horizon repeats."""
    return (
        Outset(case.period, case.start or case.today, case.today or case.start) if from_today(case) else None
    )


@lru_cache(maxsize=8)
def _overlaps(outset: Outset, stated: int, periods: int, by_week: bool) -> Array:
    """Give the part of each stated month or week that lies in each period, as `[period, month or week]`."""
    times = outset.weeks(periods) if by_week else outset.months(periods)
    passed = np.clip(times[:, None] - np.arange(stated), 0, np.append(np.ones(stated - 1), np.inf))
    return np.diff(passed, axis=0)


@lru_cache(maxsize=32)
def _days_to_months(first: date, months: int) -> Indices:
    return np.array([(months_later(first, n) - first).days for n in range(months + 1)])
