"""How bad it can get: the distribution of cost and deployment, by month and over the whole horizon."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.cvar import cvar, worst
from sourceplan.results.risk import Distribution, Histogram, Risk, Spread
from sourceplan.solve.scoring.score import CVAR_LEVEL

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
BINS = 40


def risk_of(cost: Array, deployment: Array, aspiration: float | None, weights: Array) -> Risk:
    """From each month's cost and deployment, as `[month, scenario]`, and the scenarios' relative weights."""
    months, count = cost.shape
    total = None if aspiration is None else aspiration * months
    horizon = _spread(cost.sum(axis=0), deployment.sum(axis=0), weights, total)
    monthly = _spread(cost.ravel(), deployment.ravel(), np.tile(weights, months), aspiration)
    return Risk(**dict(monthly), level=CVAR_LEVEL, scenarios=count, horizon=horizon)


def _spread(cost: Array, deployment: Array, weights: Array, aspiration: float | None) -> Spread:
    # A month that costs exactly the aspiration must not exceed it by a rounding error.
    over = None if aspiration is None else cost > aspiration * (1 + 1e-12)
    return Spread(
        cost=_distribution(cost, weights, worse=1),
        deployment=_distribution(deployment, weights, worse=-1),
        aspiration=aspiration,
        exceedance=None if over is None else float(np.average(over, weights=weights)),
    )


def _distribution(values: Array, weights: Array, worse: int) -> Distribution:
    # The histogram spans what a sample of this size would show without weights. Its end bins hold the rest.
    edge = 50 / len(values)
    ranks, uneven = [edge, *PERCENTILES, 100 - edge], weights if np.ptp(weights) else None
    low, *percentiles, high = np.percentile(values, ranks, method="inverted_cdf", weights=uneven).tolist()
    counts = [len(values)]
    if high - low > 1e-9 * abs(high):
        binned = np.histogram(np.clip(values, low, high), BINS, (low, high), weights=weights)[0]
        counts = np.diff(np.rint(np.cumsum(binned) / weights.mean()), prepend=0).astype(int).tolist()
    tail = worst(worse * values, weights / weights.sum(), CVAR_LEVEL)
    return Distribution(
        mean=float(np.average(values, weights=weights)),
        percentiles=dict(zip(map(str, PERCENTILES), percentiles, strict=True)),
        cvar=worse * cvar(*tail, CVAR_LEVEL) + 0.0,
        worst=float(values.max() if worse > 0 else values.min()),
        histogram=Histogram(low=low, high=high, counts=tuple(counts)),
    )
