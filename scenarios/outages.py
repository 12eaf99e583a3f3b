"""Days lost to failures and hazards (thesis 5.3 and 5.4)."""

import math
from collections.abc import Sequence

import numpy as np

from sourceplan.data.case import DAYS_PER_MONTH, FailureModel, Hazard, Supplier
from sourceplan.data.scenarios import Array
from sourceplan.scenarios.causes import Cause, failure_causes, hazard_causes, load
from sourceplan.scenarios.streams import Draws

WARM_UPS = (4, 20, *[24] * 199)
"""The months in each period before the first month, latest first."""
EVENTS_AT_ONCE = 8192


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
        lost = _new_days(disasters, draws, draws.months, "horizon")
        for cause in failures:
            _add_ageing_days(lost, cause, draws)
        np.minimum(lost, DAYS_PER_MONTH, out=lost)
    lost *= -1 / DAYS_PER_MONTH
    lost += 1
    return lost


def _new_days(causes: Sequence[Cause], draws: Draws, months: int, period: str) -> Array:
    """Days of stoppage that begin in each month.

    A block's events are counted first and then read off a stream of their own. A rarer cause thus
    gets a subset of the same events, which keeps what-if comparisons paired.
    """
    from sourceplan.scenarios.loops import events

    cells = months * draws.shape[1]
    days = np.zeros(cells)
    for cause in causes:
        count = draws(f"{period} count {cause.source}").poisson(cause.per_month * cells)
        key = draws.word(f"{period} events {cause.source}")
        for done in range(0, count, EVENTS_AT_ONCE):
            where, length = events(key, done, min(done + EVENTS_AT_ONCE, count), cells)
            np.add.at(days, where, cause.days(length))
    return days.reshape(months, -1)


def _carried_days(causes: Sequence[Cause], draws: Draws) -> Array:
    """Days lost in each month when what does not fit is carried forward, starting in steady state."""
    from sourceplan.scenarios.loops import work_off

    if load(causes) >= 1:
        return np.full(draws.shape, float(DAYS_PER_MONTH))
    backlog = np.zeros(draws.shape[1])
    for period in reversed(range(_warm_ups(causes))):
        work_off(backlog, _new_days(causes, draws, WARM_UPS[period], f"warm-up {period}"))
    days = _new_days(causes, draws, draws.months, "horizon")
    work_off(backlog, days)
    return days


def _warm_ups(causes: Sequence[Cause]) -> int:
    """Warm-up periods enough for the backlog, seen as a single-server queue, to forget its empty start."""
    longest = max(cause.mean_days for cause in causes) / DAYS_PER_MONTH
    relaxation = longest / max(1 - math.sqrt(load(causes)), 1e-6) ** 2
    if 16 * relaxation <= WARM_UPS[0]:
        return 1  # Earlier months matter to about one scenario in ten million.
    return min(1 + math.ceil(7 * relaxation / WARM_UPS[-1]), len(WARM_UPS))


def _add_ageing_days(days: Array, cause: Cause, draws: Draws) -> None:
    """Thesis 5.3: at most one failure a month, the likelier the longer since the last."""
    from sourceplan.scenarios.loops import ageing_failures

    lasts = no_failure_probability(np.arange(1.0, draws.months + 1), 1 / cause.per_month)
    where, length = ageing_failures(draws.word("ageing"), lasts, draws.shape[1])
    np.add.at(days.reshape(-1), where, cause.days(length))
