"""Mean uptime, worked out rather than sampled."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.schema import FailureModel, Hazard, Supplier
from sourceplan.scenarios.capacity.causes import FAILURES, Cause, Stoppages, stoppage_groups
from sourceplan.scenarios.capacity.outages import no_failure_probability

STEPS = 240
"""The number of steps in the grid on which a period's lost days are added up."""
TRANSFORM = 1024
DAMPING = np.exp(-20 * np.arange(STEPS + 1) / TRANSFORM)
"""Factors that keep the sum of many stoppages from wrapping round the Fourier transform."""
_EDGES = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2
QUANTILES, WEIGHTS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES)


def mean_uptime(
    supplier: Supplier, hazards: Sequence[Hazard], model: FailureModel, calendar: Calendar
) -> float:
    """Work out the mean of `outages.uptime` over the horizon or, with seasons, over the counted periods."""
    working, year = np.ones(1), calendar.periods_per_year
    for group in stoppage_groups(supplier, tuple(hazards), calendar):
        is_seasonal = any(cause.season for cause in group.causes)
        if model == "poisson":
            struck = (
                _carried_by_period(group, year) if is_seasonal and group.load < 1 else min(group.load, 1.0)
            )
        else:
            periods = range(year if is_seasonal else 1)
            each = (
                replace(group, causes=tuple(cause.during([n]) for cause in group.causes)) for n in periods
            )
            struck = 1 - np.array([_ageing_uptime(one, calendar.horizon) for one in each])
        working = working * (1 - group.severity * struck)
    return float(np.resize(working, calendar.counted).mean() if len(working) > 1 else working[0])


@lru_cache(maxsize=4096)
def _carried_by_period(group: Stoppages, year: int) -> Array:
    """Work out the fraction of each period of a year that is lost where days are carried forward.

    Their mean is exact. Their timing is a little early, as a stoppage waits for others only if they fill a mean period.
    """
    asked = np.zeros(year)
    for cause in group.causes:
        lasting = WEIGHTS @ np.clip(
            cause.days(QUANTILES)[:, None] / group.period_days - np.arange(year), 0, 1
        )
        begun = np.take(cause.season or [1.0], np.subtract.outer(range(year), range(year)), mode="wrap")
        asked += begun @ lasting / lasting.sum() * cause.per_period * cause.mean_days / group.period_days
    # The backlog is steady by the second year.
    excess = np.cumsum(np.tile(asked, 2) - 1)
    backlog = excess - np.minimum.accumulate(np.minimum(excess, 0))
    lost: Array = asked - np.diff(backlog)[year - 1 :]
    return lost


@lru_cache(maxsize=4096)
def _ageing_uptime(group: Stoppages, horizon: int) -> float:
    """Work out the mean uptime under the ageing model.

    A period's lost days are a sum of independent terms, one for each cause, so their Fourier transforms multiply.
    """
    transform = np.ones(TRANSFORM // 2 + 1, dtype=complex)
    for cause in group.causes:
        one = _transform(cause, group.period_days)
        if cause.label == FAILURES:
            transform *= 1 + _failures_per_period(1 / cause.per_period, horizon) * (one - 1)
        else:
            transform *= np.exp(cause.per_period * (one - 1))
    chances = np.fft.irfft(transform)[: STEPS + 1] / DAMPING
    return float(np.clip(chances @ np.linspace(1, 0, STEPS + 1), 0, 1))


def _transform(cause: Cause, period_days: float) -> NDArray[np.complex128]:
    """Transform the length of one stoppage, which is cut off at a period and put on the grid with its mean kept."""
    position = np.minimum(cause.days(QUANTILES) / period_days, 1) * STEPS
    below = np.minimum(position.astype(np.intp), STEPS - 1)
    upper = WEIGHTS * (position - below)
    chances = np.bincount(below, WEIGHTS - upper, STEPS + 1) + np.bincount(below + 1, upper, STEPS + 1)
    return np.fft.rfft(chances * DAMPING, TRANSFORM)


def _failures_per_period(mtbf: float, horizon: int) -> float:
    """Solve the renewal equation of the ageing model, and average the failures over the horizon."""
    lasts = no_failure_probability(np.arange(1.0, horizon + 1), mtbf)
    first = -np.diff(np.cumprod(lasts), prepend=1.0)
    fails = first.copy()
    for period in range(1, horizon):
        fails[period] += fails[:period] @ first[period - 1 :: -1]
    return float(fails.mean())
