"""The periods that a scenario is made of. The sampler, the simulation and the bound all count time by this.

A year has 12 months of 30 days, or 52 weeks of 7. So a week is 12/52 of a month, and some weeks lie in two months.
"""

import math
from calendar import monthrange
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Literal, Protocol, TypeVar

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.types.case_tables import CaseTables, from_today, lists_products
from sourceplan.data.types.outset import LOOK_AHEAD, Outset, outset_of
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import DAYS_PER_MONTH, Period, month_of_week

Amount = TypeVar("Amount", float, Array)
QUARTER_WEEKS = 13
"""The fewest weeks that make whole months."""


@dataclass(frozen=True)
class Calendar:
    """A warm-up, and then the periods whose costs are counted. Period 0 is the first of the warm-up."""

    counted: int
    warm_up: int = 0
    period: Period = "month"
    outset: Outset | None = None
    """Where the periods begin, if they run from today. If not, the seasons repeat in both directions."""
    time_of_year: float = 0.0
    """The months from New Year until the first counted period begins."""

    @property
    def period_days(self) -> float:
        return 7 if self.period == "week" else DAYS_PER_MONTH

    @property
    def periods_per_year(self) -> int:
        return 52 if self.period == "week" else 12

    @property
    def periods_per_month(self) -> float:
        return self.periods_per_year / 12

    @property
    def horizon(self) -> int:
        """The number of periods that are simulated."""
        return self.warm_up + self.counted

    @property
    def monthly(self) -> "Calendar":
        """The same time, in months."""
        outset = self.outset and self.outset._replace(period="month")
        return Calendar(
            self.months_in(self.counted), self.months_in(self.warm_up), "month", outset, self.time_of_year
        )

    @property
    def with_look_ahead(self) -> "Calendar":
        """The periods that a search counts."""
        months = self.months_in(self.counted) + LOOK_AHEAD
        return replace(self, counted=self.periods_in(months)) if self.outset else self

    def in_periods(self, days: Amount) -> Amount:
        """Convert a duration in days, such as a lead time, to periods."""
        return days / self.period_days

    def per_period(self, per_year: Amount) -> Amount:
        """Convert a yearly rate, such as a holding rate, to a rate for one period."""
        return per_year / self.periods_per_year

    def periods_in(self, months: int) -> int:
        """Count the periods that so many months make, to the nearest one."""
        return round(months * self.periods_per_month)

    def months_in(self, periods: int) -> int:
        """Count the months that so many periods make, to the nearest one."""
        return round(periods / self.periods_per_month)

    def cycle_of(self, months: int) -> int:
        """Count the periods after which something repeats, if it does so after so many months."""
        return math.lcm(months * self.periods_per_year, 12) // 12 if months > 1 else 1

    def rounded_up(self, months: int) -> int:
        """Give the fewest months, from so many on, that are whole periods."""
        return months + -months % (12 // math.gcd(12, self.periods_per_year))

    def repeated(self, by_month: Array) -> Array:
        """Give each period the value of the month that holds the most of it. The first axis is of `monthly`."""
        if self.period == "month":
            return by_month
        months = (12 * np.arange(-self.warm_up, self.counted) + 6) // self.periods_per_year
        return by_month[months + self.monthly.warm_up]

    def spread(self, rates: Array) -> Array:
        """Give each period of a cycle the mean of the months' `rates`, by how much of it lies in each month."""
        if self.period == "month":
            return rates
        starts = 12 * np.arange(self.cycle_of(len(rates)))
        month, into = np.divmod(starts, self.periods_per_year)
        first, second = (rates.take(month + n, mode="wrap") for n in (0, 1))
        spread: Array = first + (second - first) * np.maximum(into + 12 - self.periods_per_year, 0) / 12
        return spread

    def in_season(self, months: Collection[int]) -> Array:
        """Give the part of each period that lies in these months of the year, for a year from the first counted."""
        passed = np.cumsum([0, *(month % 12 + 1 in months for month in range(24))])
        edges = self.time_of_year + 12 * np.arange(self.periods_per_year + 1) / self.periods_per_year
        parts: Array = np.diff(np.interp(edges, np.arange(25), passed)) * self.periods_per_month
        return parts

    def between_month_ends(self, months: int) -> Array:
        """Give the weight of each month's end in each period's end, as `[month, period]`.

        The periods are those of one cycle or, from today, the counted ones.
        """
        if self.outset:
            return self.outset.between_month_ends(months, self.counted)
        periods = np.arange(self.cycle_of(months))
        ended, into = np.divmod(12 * (periods + 1), self.periods_per_year)
        weights = np.zeros((months, len(periods)))
        weights[(ended - 1) % months, periods] = 1 - into / self.periods_per_year
        weights[ended % months, periods] += into / self.periods_per_year
        return weights

    def by_month(self, values: Array) -> Array:
        """Give each month's mean of values that are `[..., period, scenario]`."""
        if self.period == "month":
            return values
        months = _months_of(self, values.shape[-2])
        means = np.empty((*values.shape[:-2], len(months), values.shape[-1]))
        for month, (periods, weights) in enumerate(months):
            np.einsum("t,...ts->...s", weights, values[..., periods, :], out=means[..., month, :])
        return means

    def monthly_amounts(self, amounts: Array) -> Array:
        """Add up amounts that are `[..., period, scenario]` by month. What has no limit keeps none."""
        if self.period == "month":
            return amounts
        return np.minimum(self.by_month(amounts) * self.periods_per_month, UNLIMITED)

    def period_weights(self, of_months: Array, periods: int) -> Array:
        """Turn the weights of what `by_month` gives for so many periods into the weights of what it is given."""
        if self.period == "month":
            return of_months
        spread = np.zeros((*of_months.shape[:-2], periods, of_months.shape[-1]))
        for month, (own, weights) in enumerate(_months_of(self, periods)):
            spread[..., own, :] += weights[:, None] * of_months[..., month, None, :]
        return spread


@lru_cache(maxsize=16)
def _months_of(calendar: Calendar, periods: int) -> list[tuple[slice, Array]]:
    """List each month's periods, with their weights in its mean.

    The months share the periods evenly, so that the mean of the months is that of the periods.
    """
    months, found = max(calendar.months_in(periods), 1), []
    for start in range(0, months * periods, periods):
        first, last = start // months, -(-(start + periods) // months)
        ends = np.clip(months * np.arange(first, last + 1), start, start + periods)
        found.append((slice(first, last), np.diff(ends) / periods))
    return found


class _Checked(Protocol):
    """A checked case. The checks themselves count time by this module, so it cannot import that type."""

    @property
    def warm_up_months(self) -> int: ...


def calendar_of(case: _Checked) -> Calendar:
    """Give the periods of a case."""
    assert isinstance(case, CaseTables)
    step = Calendar(0, period=case.period if supports(case).dates else "month")
    counted, warm_up = step.periods_in(case.months), step.periods_in(case.warm_up_months)
    outset = outset_of(case)
    day = outset.today if outset else case.start
    month = day.month + (day.day - 1) / monthrange(day.year, day.month)[1] if day else case.first_month
    return Calendar(counted, warm_up, step.period, outset, month - 1)


def past_the_end(case: CaseTables) -> Literal["clip", "wrap"]:
    """Say how `numpy.take` goes on after a table's last month: it holds, or the table repeats."""
    return "clip" if from_today(case) else "wrap"


def forecast_weeks(case: CaseTables) -> int:
    """Count the weeks of a forecast by week. Any other has none."""
    return max((entry.week or 0 for entry in case.forecast), default=0)


def forecast_cycle(case: CaseTables) -> int:
    """Give the months after which the forecast ends or, if it repeats, begins again on the first day of a month."""
    if weeks := forecast_weeks(case):
        return month_of_week(weeks if from_today(case) else math.lcm(weeks, QUARTER_WEEKS))
    return max((entry.month for entry in case.forecast), default=1)


def cycle_months(case: CaseTables) -> int:
    """Give the months after which a case's seasons and its calendar table repeat.

    They are those of the forecast. With none, they are the whole years that reach the last date of the table
    within the counted months, so that counting more months meets the same closures again.

    From today nothing repeats. They are then the months from `start` until all is held: the counted ones end
    in the last of them, unless the forecast runs on.
    """
    forecast = forecast_cycle(case) if lists_products(case) else 1
    if outset := outset_of(case):
        end = math.ceil(outset._replace(period="month").months(case.months)[-1])
        return min(max(forecast, end), end + LOOK_AHEAD)
    if forecast > 1:
        return forecast
    if not (case.calendar and case.start):
        return min(case.months, 12)
    days = [day for row in case.calendar for day in (row.from_, row.to) if isinstance(day, date)]
    start = case.start
    months = (12 * (day.year - start.year) + day.month - start.month - (day.day < start.day) for day in days)
    return 12 * (1 + max((month // 12 for month in months if 0 <= month < case.months), default=0))
