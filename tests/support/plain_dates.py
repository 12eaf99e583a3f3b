"""Weeks and the calendar table, day by day and written to be read. It shares no code with the product."""

import math
from calendar import monthrange
from datetime import date, timedelta
from fractions import Fraction
from functools import cache, lru_cache
from statistics import fmean
from typing import NamedTuple


class Terms(NamedTuple):
    capacity: float
    goods: float
    """What multiplies the `unit_cost`, with duty."""
    freight: float
    premium: float


@lru_cache(maxsize=4)
class PlainTime:
    """Period 1 is the first of the warm-up, and month 0 the first that is counted. `start` is a month's first day."""

    def __init__(self, case):
        self.case, self.days = case, 7 if case.period == "week" else 30
        self.months = Fraction(12, 52) if case.period == "week" else Fraction(1)
        """The length of a period, in months."""
        self.warm_up, self.counted = (
            round(case.warm_up_months / self.months),
            round(case.months / self.months),
        )
        self.weeks = max((entry.week or 0 for entry in case.forecast), default=0)
        self.terms, self.end = cache(self._terms), cache(self._end)
        self.is_closed_for_good = cache(self._is_closed_for_good)

    @property
    def from_today(self):
        return self.case.horizon == "from-today"

    def first_day(self, t):
        """Give a period's first day, from today. `today` is no later than the 28th."""
        today = self.case.today or self.case.start
        return today + timedelta(7 * (t - 1)) if self.days == 7 else later(today, t - 1)

    def _end(self, t):
        """Give the time at which a period ends, in months."""
        if self.from_today and self.case.start:
            day, start = self.first_day(t + 1), self.case.start
            months = 12 * (day.year - start.year) + day.month - start.month
            return months + Fraction(day.day - 1, monthrange(day.year, day.month)[1])
        return (t - self.warm_up) * self.months

    def parts(self, t):
        """Give the months that a period lies in, with the part of each that it has."""
        first, last = self.end(t - 1), self.end(t)
        months = range(math.floor(first), math.ceil(last))
        return [(month, float(min(last, month + 1) - max(first, month))) for month in months]

    def by_month(self, values):
        """Give each counted month's mean of the counted periods' values."""
        months = self.case.months
        slices = [value for value in values for _ in range(months)]
        return [fmean(slices[n * len(values) : (n + 1) * len(values)]) for n in range(months)]

    def dates(self, t):
        """List a period's days, within the cycle that repeats: the forecast's months, or else a year."""
        if self.from_today:
            first = self.first_day(t)
            return [first + timedelta(n) for n in range((self.first_day(t + 1) - first).days)]
        start, cycle = self.case.start, max((entry.month for entry in self.case.forecast), default=12)
        if self.weeks:
            cycle = Fraction(12 * self.weeks, 52).numerator

        length = (later(start, cycle) - start).days

        def days_to(time):
            repeat, months = divmod(time, cycle)
            inside = (
                int(7 * months / self.months) if self.days == 7 else (later(start, int(months)) - start).days
            )
            return repeat * length + inside

        return [start + timedelta(n % length) for n in range(days_to(self.end(t - 1)), days_to(self.end(t)))]

    def _terms(self, i, t):
        row = self.case.rows[i]
        if not self.case.calendar:
            return Terms(1, 1 + row.duty_rate, row.freight_per_unit, row.fast_premium)
        days = [self._on(row, day) for day in self.dates(t)]
        landed = [row.unit_cost * day.goods + day.freight or 1 for day in days]
        premium = fmean([day.premium for day in days], landed)
        return Terms(*map(fmean, zip(*days, strict=True)))._replace(premium=premium)

    def _is_closed_for_good(self, i):
        """Tell whether a source is closed for a month before the months from today end, and for one after."""
        case = self.case
        if not case.calendar:
            return False
        today, forecast = self.first_day(1), max((entry.month for entry in case.forecast), default=1)
        end = max(later(today, case.months), later(case.start, forecast), self.first_day(self.counted + 1))
        days = (end + timedelta(n) for n in range(-31, 31))
        return not any(self._on(case.rows[i], day).capacity for day in days if day >= today)

    def _on(self, row, day):
        capacity, factor, duty, freight, premium = 1, 1, row.duty_rate, row.freight_per_unit, row.fast_premium
        on_line = [other for other in self.case.rows if row.line and other.line == row.line]
        for entry in (entry for entry in self.case.calendar if covers(entry, day)):
            if any(map(entry.applies_to, [row, *on_line])):
                capacity *= entry.capacity_left
            if entry.applies_to(row):
                factor *= 1 if entry.price_factor is None else entry.price_factor
                duty = duty if entry.duty_rate is None else entry.duty_rate
                freight = freight if entry.freight_per_unit is None else entry.freight_per_unit
                premium = premium if entry.expedite_premium is None else entry.expedite_premium
        return Terms(capacity, factor * (1 + duty), freight, premium)


def later(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, day.day)


def covers(entry, day):
    first, last = entry.from_, entry.to
    if isinstance(first, str):
        today = f"{day:%m-%d}"
        return first <= today <= last if first <= last else not last < today < first
    return (first or date.min) <= day <= (last or date.max)
