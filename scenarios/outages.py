"""Days lost to failures and hazards (thesis 5.3 and 5.4)."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sourceplan.data.case import DAYS_PER_MONTH, FailureModel, Hazard, Supplier
from sourceplan.data.names import fold
from sourceplan.data.scenarios import Array
from sourceplan.scenarios.streams import Draws

WARM_UP_MONTHS = 24
MOST_WARM_UPS = 200


@dataclass(frozen=True)
class Cause:
    """Stoppages that arrive as a Poisson process and last an exponential number of days."""

    source: str
    per_month: float
    mean_days: float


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


def no_failure_probability(age: Array, mtbf_months: float) -> Array:
    """Thesis Table 6: the chance that a machine `age` months past its last failure lasts the month."""
    return np.exp(-age / mtbf_months)


def uptime(supplier: Supplier, hazards: Sequence[Hazard], model: FailureModel, draws: Draws) -> Array | float:
    """The fraction of each month in which the supplier works."""
    failures, disasters = failure_causes(supplier), hazard_causes(hazards)
    if not failures and not disasters:
        return 1.0
    if model == "poisson":
        lost = _carried_days(failures + disasters, draws)
    else:
        days = _new_days(disasters, draws, draws.months, "horizon")
        for cause in failures:
            days += _ageing_days(cause, draws)
        lost = np.minimum(days, DAYS_PER_MONTH)
    return 1 - lost / DAYS_PER_MONTH


def _new_days(causes: Sequence[Cause], draws: Draws, months: int, period: str) -> Array:
    """Days of stoppage that begin in each month.

    A block's events are counted first and then read off a stream of their own. A rarer cause thus
    gets a subset of the same events, which keeps what-if comparisons paired.
    """
    cells = months * draws.shape[1]
    days = np.zeros(cells)
    for cause in causes:
        count = draws(f"{period} count {cause.source}").poisson(cause.per_month * cells)
        when, length = draws(f"{period} events {cause.source}").random((count, 2)).T
        days += np.bincount((when * cells).astype(np.intp), -cause.mean_days * np.log1p(-length), cells)
    return days.reshape(months, -1)


def _carried_days(causes: Sequence[Cause], draws: Draws) -> Array:
    """Days lost in each month when what does not fit is carried forward, starting in steady state."""
    if load(causes) >= 1:
        return np.full(draws.shape, float(DAYS_PER_MONTH))
    backlog = np.zeros(draws.shape[1])
    for period in range(_warm_ups(causes), 0, -1):
        _work_off(backlog, _new_days(causes, draws, WARM_UP_MONTHS, f"warm-up {period}"))
    return _work_off(backlog, _new_days(causes, draws, draws.months, "horizon"))


def _work_off(backlog: Array, days: Array) -> Array:
    """Turn days begun into days lost, in place, leaving in `backlog` what is still owed."""
    for month in days:
        backlog += month
        np.minimum(backlog, DAYS_PER_MONTH, out=month)
        backlog -= month
    return days


def _warm_ups(causes: Sequence[Cause]) -> int:
    """Warm-up periods that span five relaxation times of the backlog, seen as a single-server queue."""
    longest = max(cause.mean_days for cause in causes) / DAYS_PER_MONTH
    months = 5 * longest / max(1 - math.sqrt(load(causes)), 1e-6) ** 2
    return max(1, math.ceil(min(months / WARM_UP_MONTHS, MOST_WARM_UPS)))


def _ageing_days(cause: Cause, draws: Draws) -> Array:
    """Thesis 5.3: at most one failure a month, the likelier the longer since the last."""
    chance = draws("ageing").random(draws.shape)
    days = draws("repair").exponential(cause.mean_days, draws.shape)
    lasts = no_failure_probability(np.arange(draws.months + 1.0), 1 / cause.per_month)
    age = np.ones(draws.shape[1], dtype=np.intp)
    for month in range(draws.months):
        survives = chance[month] < lasts[age]
        days[month] *= ~survives
        age = age * survives + 1
    return days
