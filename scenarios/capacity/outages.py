"""Days lost to failures and hazards (thesis 5.3 and 5.4)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import DAYS_PER_MONTH, FailureModel, Hazard, Supplier
from sourceplan.scenarios.capacity.causes import FAILURES, POISSON, Cause, Stoppages, stoppages
from sourceplan.scenarios.capacity.rare_events import NO_RARE_EVENTS, Rare, origin_of
from sourceplan.scenarios.capacity.renewal import burstiness, renewal_days
from sourceplan.scenarios.streams import Draws

WARM_UPS = (4, 20, *[24] * 199)
"""The months in each period before the first month, latest first."""
EVENTS_AT_ONCE = 8192


def no_failure_probability(age: Array, mtbf_months: float) -> Array:
    """Thesis Table 6: the chance that a machine `age` months past its last failure lasts the month."""
    return np.exp(-age / mtbf_months)


def uptime(
    supplier: Supplier,
    hazards: Sequence[Hazard],
    model: FailureModel,
    draws: Draws,
    rare: Rare = NO_RARE_EVENTS,
) -> Array | float:
    """The fraction of each month in which the supplier works."""
    working: Array | float = 1.0
    for index, group in enumerate(stoppages(supplier, tuple(hazards))):
        days = (_carried_days if model == "poisson" else _ageing_days)(group, draws, rare)
        days *= -group.severity / DAYS_PER_MONTH
        days += 1
        working = working * days if index else days
    return working


def _new_days(
    causes: Sequence[Cause], draws: Draws, rare: Rare, period: str, months: int, later: int = 0
) -> Array:
    """Days of stoppage that begin in each month of a period that is followed by `later` months.

    A batch's events are counted first and then read off a stream of their own. A rarer cause thus
    gets a subset of the same events, which keeps what-if comparisons paired.
    """
    from sourceplan.scenarios.capacity.loops import events

    cells = months * draws.shape[1]
    days = np.zeros(cells)
    for cause in causes:
        origin = origin_of(cause, draws.key)
        owner, apart = replace(draws, key=origin[0]), rare.get(origin)
        count = owner(f"{period} count {cause.source}").poisson(cause.per_month * cells)
        key = owner.word(f"{period} events {cause.source}")
        for done in range(0, count, EVENTS_AT_ONCE):
            where, length = events(key, done, min(done + EVENTS_AT_ONCE, count), cells)
            if apart:
                kept = ~apart.stand_in_for(cause, months - 1 + later - where // draws.shape[1], length)
                where, length = where[kept], length[kept]
            np.add.at(days, where, cause.days(length))
        if apart:
            apart.add_to(days.reshape(months, -1), cause, later)
    return days.reshape(months, -1)


def _carried_days(group: Stoppages, draws: Draws, rare: Rare) -> Array:
    """Days lost in each month when what does not fit is carried forward, starting in steady state."""
    from sourceplan.scenarios.capacity.loops import work_off

    if group.load >= 1:
        return np.full(draws.shape, float(DAYS_PER_MONTH))
    warm_ups = warm_up_periods(group)
    periods = [(f"warm-up {n}", months) for n, months in enumerate(warm_ups)][::-1]
    poisson = [cause for cause in group.causes if cause.gap == POISSON]
    renewals = [renewal_days(cause, sum(warm_ups), draws) for cause in group.causes if cause.gap != POISSON]
    backlog, done = np.zeros(draws.shape[1]), 0
    for period, months in [*periods, ("horizon", draws.months)]:
        days = _new_days(poisson, draws, rare, period, months, sum(warm_ups) + draws.months - done - months)
        for begun in renewals:
            days += begun[done : done + months]
        work_off(backlog, days, float(DAYS_PER_MONTH))
        done += months
    return days


@lru_cache(maxsize=4096)
def warm_up_periods(group: Stoppages) -> tuple[int, ...]:
    """Warm-up periods enough for the backlog, seen as a single-server queue, to forget its empty start."""
    longest = max(map(_memory_days, group.causes)) / DAYS_PER_MONTH
    relaxation = longest / max(1 - math.sqrt(group.load), 1e-6) ** 2
    if 16 * relaxation <= WARM_UPS[0]:
        return WARM_UPS[:1]  # Earlier months matter to about one scenario in ten million.
    return WARM_UPS[: 1 + math.ceil(7 * relaxation / WARM_UPS[-1])]


def _memory_days(cause: Cause) -> float:
    """The mean of an exponential stoppage whose worst case in a million is as long as this cause's."""
    tail = float(cause.days(np.array([1 - 2.0**-20]))[0]) / math.log(2**20)
    return max(cause.mean_days, tail) * (1 if cause.gap == POISSON else max(burstiness(cause.gap), 1))


def _ageing_days(group: Stoppages, draws: Draws, rare: Rare) -> Array:
    """Thesis 5.3: at most one failure a month, the likelier the longer since the last. Nothing is carried."""
    from sourceplan.scenarios.capacity.loops import ageing_failures

    days = _new_days([c for c in group.causes if c.source != FAILURES], draws, rare, "horizon", draws.months)
    for cause in group.causes:
        if cause.source == FAILURES:
            lasts = no_failure_probability(np.arange(1.0, draws.months + 1), 1 / cause.per_month)
            where, length = ageing_failures(draws.word("ageing"), lasts, draws.shape[1])
            np.add.at(days.reshape(-1), where, cause.days(length))
    return np.minimum(days, DAYS_PER_MONTH, out=days)
