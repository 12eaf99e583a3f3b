"""How bad it can get: the distribution of cost and deployment, by month and over the whole horizon."""

import math
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.solve.results.risk import Distribution, Histogram, Risk, Spread

if TYPE_CHECKING:
    pass

CVAR_LEVEL = 0.95
PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
BINS = 40
MOST_MONTHS = 1_200_000
"""Percentiles need every value at once, so they rest on no more scenario-months than this."""


def risk_scenarios(count: int, months: int) -> int:
    """How many of `count` scenarios the percentiles and CVaR rest on: the first so many."""
    return min(count, max(MOST_MONTHS // months, 1))


def tail_size(count: int, level: float = CVAR_LEVEL) -> float:
    """How many of `count` values lie in the tail; not always a whole number."""
    return round(count * (1 - level), 9)


def highest(values: Array, count: float) -> Array:
    """The `count` highest values, rounded up, in no order."""
    cut = max(values.size - math.ceil(count), 0)
    return np.partition(values, cut, axis=None)[cut:].copy()


def tail_mean(values: Array, size: float) -> float:
    """The mean of the `size` highest values, the last of them counting in part."""
    tail = np.sort(highest(values, size))
    return float(tail[0] + np.sum(tail - tail[0]) / size)


def cvar(values: Array, level: float = CVAR_LEVEL) -> float:
    """The mean of the highest `1 - level` of equally likely values."""
    return tail_mean(values, tail_size(values.size, level))


def risk_of(cost: Array, deployment: Array, aspiration: float | None = None) -> Risk:
    """From each month's cost and deployment, as `[month, scenario]`."""
    months, count = cost.shape
    total = None if aspiration is None else aspiration * months
    horizon = _spread(cost.sum(axis=0), deployment.sum(axis=0), total)
    monthly = _spread(cost, deployment, aspiration)
    return Risk(**dict(monthly), level=CVAR_LEVEL, scenarios=count, horizon=horizon)


def _spread(cost: Array, deployment: Array, aspiration: float | None) -> Spread:
    # A month that costs exactly the aspiration must not exceed it by a rounding error.
    exceedance = None if aspiration is None else float(np.mean(cost > aspiration * (1 + 1e-12)))
    return Spread(
        cost=_distribution(cost, worse=1),
        deployment=_distribution(deployment, worse=-1),
        aspiration=aspiration,
        exceedance=exceedance,
    )


def _distribution(values: Array, worse: int) -> Distribution:
    low, high = float(values.min()), float(values.max())
    varies = high - low > 1e-9 * abs(high)
    counts = np.histogram(values, BINS, (low, high))[0].tolist() if varies else [values.size]
    percentiles = np.percentile(values, PERCENTILES, method="inverted_cdf").tolist()
    return Distribution(
        mean=float(values.mean()),
        percentiles=dict(zip(map(str, PERCENTILES), percentiles, strict=True)),
        cvar=worse * cvar(worse * values) + 0.0,
        worst=high if worse > 0 else low,
        histogram=Histogram(low=low, high=high, counts=tuple(counts)),
    )
