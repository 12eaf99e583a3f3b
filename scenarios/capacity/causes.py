"""What stops a supplier: its own failures and its hazards, described alike."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from sourceplan.data.arrays import Array
from sourceplan.data.names import fold
from sourceplan.data.types.case import DAYS_PER_MONTH, Hazard, Supplier
from sourceplan.scenarios.distributions import DURATION

FAILURES = "failure"
POISSON = ("exponential", 1.0)

Law = tuple[str, float]
"""A distribution's name, and its CV or shape."""


@dataclass(frozen=True)
class Cause:
    """One kind of stoppage. `source` names its random numbers: the supplier's own, or its region's or firm's."""

    source: str
    per_month: float
    mean_days: float
    duration: Law
    gap: Law = POISSON
    scope: str = ""

    def days(self, u: Array) -> Array:
        """The lengths of stoppages at the quantiles `u`."""
        name, cv = self.duration
        return self.mean_days * DURATION[name](u, cv)


@dataclass(frozen=True)
class Stoppages:
    """Causes whose days add up, and the fraction of capacity that is lost on those days."""

    causes: tuple[Cause, ...]
    severity: float

    @property
    def load(self) -> float:
        """Days of stoppage that arrive for each day that passes."""
        return sum(cause.per_month * cause.mean_days for cause in self.causes) / DAYS_PER_MONTH


@lru_cache(maxsize=4096)
def stoppages(supplier: Supplier, hazards: tuple[Hazard, ...]) -> tuple[Stoppages, ...]:
    """Independent groups: all that stops the supplier outright, and each hazard that only slows it."""
    outright, partial = list(_failures(supplier)), []
    for cause, severity in _hazards(hazards):
        if severity == 1:
            outright.append(cause)
        else:
            partial.append(Stoppages((cause,), severity))
    return (Stoppages(tuple(outright), 1.0), *partial) if outright else tuple(partial)


def _failures(row: Supplier) -> Iterator[Cause]:
    if row.mtbf_months is not None and row.mttr_days > 0:
        repair = (row.repair_distribution, row.spread("repair_cv"))
        gap = (row.failure_distribution, row.spread("failure_shape"))
        yield Cause(FAILURES, 1 / row.mtbf_months, row.mttr_days, repair, gap)


def _hazards(hazards: Iterable[Hazard]) -> Iterator[tuple[Cause, float]]:
    """Each with its severity, and a source that depends neither on the order of rows nor on who is struck."""
    seen: Counter[tuple[str, str]] = Counter()
    for h in sorted(hazards, key=lambda h: (h.scope, fold(h.category), h.per_year, h.mean_days, h.severity)):
        scope, category = kind = h.scope, fold(h.category)
        seen[kind] += 1
        if h.per_year * h.mean_days * h.severity > 0:
            source, duration = (
                f"hazard {seen[kind]} {category}",
                (h.duration_distribution, h.spread("duration_cv")),
            )
            yield Cause(source, h.per_year / 12, h.mean_days, duration, scope=scope), h.severity
