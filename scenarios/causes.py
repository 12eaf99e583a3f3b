"""What stops a supplier: its own failures and its hazards, described alike."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from sourceplan.data.case import DAYS_PER_MONTH, Hazard, Supplier
from sourceplan.data.names import fold
from sourceplan.data.scenarios import Array
from sourceplan.scenarios.distributions import exponential


@dataclass(frozen=True)
class Cause:
    """Stoppages that arrive as a Poisson process and last an exponential number of days."""

    source: str
    per_month: float
    mean_days: float

    def days(self, u: Array) -> Array:
        """The lengths of stoppages at the quantiles `u`."""
        return self.mean_days * exponential(u, 1.0)


def hazard_causes(hazards: Iterable[Hazard]) -> list[Cause]:
    """One supplier's hazards, each with a stream name that does not depend on the order of rows."""
    seen: Counter[str] = Counter()
    causes = []
    for category, per_year, days in sorted((fold(h.category), h.per_year, h.mean_days) for h in hazards):
        seen[category] += 1
        if per_year * days > 0:
            causes.append(Cause(f"hazard {seen[category]} {category}", per_year / 12, days))
    return causes


def failure_causes(supplier: Supplier) -> list[Cause]:
    if supplier.mtbf_months is None or supplier.mttr_days == 0:
        return []
    return [Cause("failure", 1 / supplier.mtbf_months, supplier.mttr_days)]


def load(causes: Iterable[Cause]) -> float:
    """Days of stoppage that arrive for each day that passes."""
    return sum(cause.per_month * cause.mean_days for cause in causes) / DAYS_PER_MONTH
