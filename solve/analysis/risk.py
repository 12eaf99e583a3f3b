"""How bad it can get: the distribution of cost and deployment, by month and over the whole horizon."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.cvar import cvar, worst
from sourceplan.model.sample import equal_weights
from sourceplan.solve.results.risk import Distribution, Histogram, Risk, Spread
from sourceplan.solve.scoring.score import CVAR_LEVEL

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
BINS = 40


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
    tail = worst(worse * values.ravel(), equal_weights(values.size), CVAR_LEVEL)
    return Distribution(
        mean=float(values.mean()),
        percentiles=dict(zip(map(str, PERCENTILES), percentiles, strict=True)),
        cvar=worse * cvar(*tail, CVAR_LEVEL) + 0.0,
        worst=high if worse > 0 else low,
        histogram=Histogram(low=low, high=high, counts=tuple(counts)),
    )
