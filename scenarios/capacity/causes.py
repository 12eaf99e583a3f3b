"""The causes that stop a source. Its own failures and its hazards are described in the same terms."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.months import season_months
from sourceplan.data.types.schema import FailureModel, Hazard, Supplier
from sourceplan.scenarios.distributions import DURATION

FAILURES = "failure"
POISSON = ("exponential", 1.0)

Law = tuple[str, float]
"""A distribution's name, and its CV or shape."""


@dataclass(frozen=True)
class Cause:
    """One kind of stoppage: how often it begins, and how long it lasts."""

    label: str
    """The name of its random numbers, among those of the supplier or of its `scope`."""
    per_period: float
    mean_days: float
    duration: Law
    gap: Law = POISSON
    scope: str = ""
    """The region or firm that it strikes as a whole. It is blank if the cause is one source's own."""
    season: tuple[float, ...] = ()
    """The factor on `per_period` in each period of a year from the first counted one, if it has a season."""

    def days(self, u: Array) -> Array:
        """Give the lengths of stoppages at the quantiles `u`."""
        name, cv = self.duration
        return self.mean_days * DURATION[name](u, cv)

    def during(self, periods: Sequence[int]) -> "Cause":
        """Give the cause with no season that has as many events in these periods, where the first counted is 0."""
        factor = float(np.take(self.season or [1.0], periods, mode="wrap").mean())
        return replace(self, per_period=self.per_period * factor, season=())


@dataclass(frozen=True)
class Stoppages:
    """A group of causes whose days add up, and the fraction of capacity that is lost on those days."""

    causes: tuple[Cause, ...]
    severity: float
    period_days: float

    @property
    def load(self) -> float:
        """The days of stoppage that arrive, on average, for each day that passes."""
        return sum(cause.per_period * cause.mean_days for cause in self.causes) / self.period_days


def outage_calendar(calendar: Calendar, model: FailureModel) -> Calendar:
    """Give the periods that stoppages are drawn in. The ageing model knows only the month that a failure falls in."""
    return calendar if model == "poisson" else calendar.monthly


@lru_cache(maxsize=4096)
def stoppage_groups(row: Supplier, hazards: tuple[Hazard, ...], calendar: Calendar) -> tuple[Stoppages, ...]:
    """Group the causes: one group for all that stop the source outright, and one for each that only slows it."""
    outright, slowing = list(failures(row, calendar)), []
    for cause, severity in _hazards(hazards, calendar):
        if severity == 1:
            outright.append(cause)
        else:
            slowing.append(Stoppages((cause,), severity, calendar.period_days))
    return (Stoppages(tuple(outright), 1.0, calendar.period_days), *slowing) if outright else tuple(slowing)


def failures(row: Supplier, calendar: Calendar) -> Iterator[Cause]:
    """Yield the cause of a source's routine breakdowns, if it has any."""
    if row.mtbf_months is not None and row.mttr_days > 0:
        repair = (row.repair_distribution, row.spread("repair_cv"))
        gap = (row.failure_distribution, row.spread("failure_shape"))
        months_per_period = calendar.per_period(12.0)
        yield Cause(FAILURES, months_per_period / row.mtbf_months, row.mttr_days, repair, gap)


def _hazards(hazards: Iterable[Hazard], calendar: Calendar) -> Iterator[tuple[Cause, float]]:
    """Yield each hazard's cause and severity. A label depends neither on the rows' order nor on who is struck."""
    seen: Counter[tuple[str, str]] = Counter()
    for h in sorted(hazards, key=hazard_identity):
        scope, category = kind = h.scope, fold(h.category)
        seen[kind] += 1
        if h.per_year * h.mean_days * h.severity > 0:
            label = f"hazard {seen[kind]} {category}"
            duration = (h.duration_distribution, h.spread("duration_cv"))
            rate, months = calendar.per_period(h.per_year), season_months(h.season)
            season = tuple(calendar.in_season(months) * 12 / len(months)) if h.season else ()
            yield Cause(label, rate, h.mean_days, duration, scope=scope, season=season), h.severity


def hazard_identity(hazard: Hazard) -> tuple[str, str, float, float, float, str]:
    """Give what tells one hazard from another, whichever row it is written on."""
    return (
        hazard.scope,
        fold(hazard.category),
        hazard.per_year,
        hazard.mean_days,
        hazard.severity,
        hazard.season,
    )
