"""Mean uptime, worked out rather than sampled."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.types.case import DAYS_PER_MONTH, FailureModel, Hazard, Supplier
from sourceplan.scenarios.capacity.causes import FAILURES, Cause, Stoppages, stoppages
from sourceplan.scenarios.capacity.outages import no_failure_probability

STEPS = 240
"""The number of steps in the grid on which a month's lost days are added up."""
TRANSFORM = 1024
DAMPING = np.exp(-20 * np.arange(STEPS + 1) / TRANSFORM)
"""Keeps sums of many stoppages from wrapping round the Fourier transform."""
_EDGES = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2
QUANTILES, WEIGHTS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES)


def mean_uptime(supplier: Supplier, hazards: Sequence[Hazard], model: FailureModel, months: int) -> float:
    """The mean of `outages.uptime` over the horizon."""
    working = 1.0
    for group in stoppages(supplier, tuple(hazards)):
        struck = min(group.load, 1.0) if model == "poisson" else 1 - _ageing_uptime(group, months)
        working *= 1 - group.severity * struck
    return working


@lru_cache(maxsize=4096)
def _ageing_uptime(group: Stoppages, months: int) -> float:
    """A month's lost days are a sum of independent parts, so their transforms multiply."""
    transform = np.ones(TRANSFORM // 2 + 1, dtype=complex)
    for cause in group.causes:
        if cause.source == FAILURES:
            transform *= 1 + _failures_per_month(1 / cause.per_month, months) * (_transform(cause) - 1)
        else:
            transform *= np.exp(cause.per_month * (_transform(cause) - 1))
    chances = np.fft.irfft(transform)[: STEPS + 1] / DAMPING
    return float(np.clip(chances @ np.linspace(1, 0, STEPS + 1), 0, 1))


def _transform(cause: Cause) -> NDArray[np.complex128]:
    """The Fourier transform of one stoppage's length, cut off at a month and put on the grid with its mean kept."""
    position = np.minimum(cause.days(QUANTILES) / DAYS_PER_MONTH, 1) * STEPS
    below = np.minimum(position.astype(np.intp), STEPS - 1)
    upper = WEIGHTS * (position - below)
    chances = np.bincount(below, WEIGHTS - upper, STEPS + 1) + np.bincount(below + 1, upper, STEPS + 1)
    return np.fft.rfft(chances * DAMPING, TRANSFORM)


def _failures_per_month(mtbf_months: float, months: int) -> float:
    """The renewal equation of the ageing model, averaged over the horizon."""
    lasts = no_failure_probability(np.arange(1.0, months + 1), mtbf_months)
    first = -np.diff(np.cumprod(lasts), prepend=1.0)
    fails = first.copy()
    for month in range(1, months):
        fails[month] += fails[:month] @ first[month - 1 :: -1]
    return float(fails.mean())
