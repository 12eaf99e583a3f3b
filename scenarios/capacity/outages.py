"""Days lost to failures and hazards (thesis 5.3 and 5.4)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.schema import FailureModel, Hazard, Supplier
from sourceplan.scenarios.capacity.causes import FAILURES, POISSON, Cause, Stoppages, stoppage_groups
from sourceplan.scenarios.capacity.rare_events import NO_RARE_EVENTS, Rare, RareEvents, origin_of
from sourceplan.scenarios.capacity.renewal import burstiness, renewal_days
from sourceplan.scenarios.streams import Draws

RUN_IN = (4, 20, *[24] * 199)
"""The number of periods in each segment of the run-in, latest first.

The run-in comes before the horizon, and brings the backlog of lost days to its steady state. Each segment has
random numbers of its own, so a longer run-in changes no draw of a shorter one.
"""
EVENTS_AT_ONCE = 8192


def no_failure_probability(age: Array, mtbf: float) -> Array:
    """Give the chance that a machine lasts the period, `age` periods after its last failure (thesis Table 6)."""
    return np.exp(-age / mtbf)


def uptime(
    supplier: Supplier,
    hazards: Sequence[Hazard],
    model: FailureModel,
    draws: Draws,
    rare: Rare = NO_RARE_EVENTS,
) -> Array | float:
    """Draw the fraction of each period in which the supplier works."""
    working: Array | float = 1.0
    for index, group in enumerate(stoppage_groups(supplier, tuple(hazards), draws.calendar)):
        days = (_carried_days if model == "poisson" else _ageing_days)(group, draws, rare)
        days *= -group.severity / group.period_days
        days += 1
        working = working * days if index else days
    return working


def _new_days(
    causes: Sequence[Cause], draws: Draws, rare: Rare, segment: str, periods: int, later: int = 0
) -> Array:
    """Draw the days of stoppage that begin in each period of a segment, which is followed by `later` periods.

    A seasonal cause's events, rare or not, are drawn evenly over the segment and then moved into its season
    in their order. That leaves them a Poisson process, and every scenario its weight.
    """
    scenarios, end = draws.shape[1], draws.calendar.counted - later
    days, span = np.zeros(periods * scenarios), range(end - periods, end)
    for cause in causes:
        origin = origin_of(cause, draws.key)
        owner, even = replace(draws, key=origin[0]), cause.during(span) if cause.season else cause
        timing = owner.generator(f"{segment} season {cause.label}") if cause.season else None
        for where, length in _events(even, owner, rare.get(origin), segment, periods, later):
            if timing:
                passed = np.take(cause.season, span, mode="wrap").cumsum()
                part = (where // scenarios + timing.random(len(where))) / periods
                period = np.searchsorted(passed[:-1], part * passed[-1], "right")
                where = period * scenarios + where % scenarios
            np.add.at(days, where, cause.days(length))
    return days.reshape(periods, -1)


def _events(
    cause: Cause, owner: Draws, apart: RareEvents | None, segment: str, periods: int, later: int
) -> Iterator[tuple[Indices, Array]]:
    """Yield the cells of a segment's events and the quantiles of their lengths, some at a time.

    A batch's events are counted first and then read off a stream of their own. A rarer cause thus
    gets a subset of the same events, which keeps what-if comparisons paired.
    """
    from sourceplan.scenarios.capacity.loops import events

    cells = periods * owner.shape[1]
    count = owner.generator(f"{segment} count {cause.label}").poisson(cause.per_period * cells)
    key = owner.word(f"{segment} events {cause.label}")
    for done in range(0, count, EVENTS_AT_ONCE):
        where, length = events(key, done, min(done + EVENTS_AT_ONCE, count), cells)
        if apart:
            kept = ~apart.stand_in_for(cause, periods - 1 + later - where // owner.shape[1], length)
            where, length = where[kept], length[kept]
        yield where, length
    if apart:
        yield apart.within(cause, periods, later, owner.shape[1])


def _carried_days(group: Stoppages, draws: Draws, rare: Rare) -> Array:
    """Draw the days lost in each period, where days that do not fit are carried forward from a steady state."""
    from sourceplan.scenarios.capacity.loops import work_off

    if group.load >= 1:
        return np.full(draws.shape, float(group.period_days))
    run_in, (horizon, scenarios) = run_in_segments(group), draws.shape
    segments = [(f"warm-up {n}", periods) for n, periods in enumerate(run_in)][::-1]
    poisson = [cause for cause in group.causes if cause.gap == POISSON]
    renewals = [renewal_days(cause, sum(run_in), draws) for cause in group.causes if cause.gap != POISSON]
    backlog, done = np.zeros(scenarios), 0
    for segment, periods in [*segments, ("horizon", horizon)]:
        days = _new_days(poisson, draws, rare, segment, periods, sum(run_in) + horizon - done - periods)
        for begun in renewals:
            days += begun[done : done + periods]
        work_off(backlog, days, float(group.period_days))
        done += periods
    return days


@lru_cache(maxsize=4096)
def run_in_segments(group: Stoppages) -> tuple[int, ...]:
    """Take enough of `RUN_IN` for the backlog, seen as a single-server queue, to forget its empty start."""
    longest = max(map(_memory_days, group.causes)) / group.period_days
    relaxation = longest / max(1 - math.sqrt(group.load), 1e-6) ** 2
    if 16 * relaxation <= RUN_IN[0]:
        return RUN_IN[:1]  # Earlier periods matter to about one scenario in ten million.
    return RUN_IN[: 1 + math.ceil(7 * relaxation / RUN_IN[-1])]


def _memory_days(cause: Cause) -> float:
    """Give the mean of an exponential stoppage whose worst case in a million is as long as this cause's."""
    tail = float(cause.days(np.array([1 - 2.0**-20]))[0]) / math.log(2**20)
    tail += (
        cause.per_period * len(cause.season) * cause.mean_days
    )  # A season's stoppages may all run together.
    return max(cause.mean_days, tail) * (1 if cause.gap == POISSON else max(burstiness(cause.gap), 1))


def _ageing_days(group: Stoppages, draws: Draws, rare: Rare) -> Array:
    """Draw the days lost in each period under the ageing model (thesis 5.3), which carries none forward.

    A period has at most one failure, which is the likelier the longer ago the last one was.
    """
    from sourceplan.scenarios.capacity.loops import ageing_failures

    horizon, scenarios = draws.shape
    days = _new_days([c for c in group.causes if c.label != FAILURES], draws, rare, "horizon", horizon)
    for cause in group.causes:
        if cause.label == FAILURES:
            lasts = no_failure_probability(np.arange(1.0, horizon + 1), 1 / cause.per_period)
            where, length = ageing_failures(draws.word("ageing"), lasts, scenarios)
            np.add.at(days.reshape(-1), where, cause.days(length))
    return np.minimum(days, group.period_days, out=days)
