"""How bad it can get: the distribution of cost and deployment, by month and over the whole horizon."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.cvar import cvar, worst
from sourceplan.results.risk import Distribution, Histogram, Risk, Spread
from sourceplan.solve.scoring.score import CVAR_CONFIDENCE
from sourceplan.solve.scoring.scorer import risk_scenarios

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
BINS = 40


class MonthlyOutcomes:
    """A plan's cost and deployment as `[month, scenario]`, gathered while the plan is scored.

    The arrays are filled in place, as joining the batches afterwards would hold them twice.
    """

    def __init__(self, months: int, scenarios: int) -> None:
        self.figures = np.empty((2, months, risk_scenarios(scenarios, months)))
        self.weights, self.count = np.empty(self.figures.shape[2]), 0

    def add(self, cost: Array, deployment: Array, weights: Array) -> None:
        """Keep the next batch of scenarios, with their relative weights."""
        batch = slice(self.count, self.count + len(weights))
        self.figures[:, :, batch], self.weights[batch] = (cost, deployment), weights
        self.count = batch.stop

    def risk(self, aspiration: float | None) -> Risk:
        """Summarise the outcomes, with the chance that a month costs more than `aspiration`."""
        (cost, deployment), weights, months = self.figures, self.weights, self.figures.shape[1]
        total = None if aspiration is None else aspiration * months
        horizon = _spread(cost.sum(axis=0), deployment.sum(axis=0), weights, total)
        monthly = _spread(cost.ravel(), deployment.ravel(), np.tile(weights, months), aspiration)
        return Risk(**dict(monthly), level=CVAR_CONFIDENCE, scenarios=len(weights), horizon=horizon)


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
    """Summarise one figure. `worse` is 1 if its high values are the bad ones, and -1 if its low values are."""
    # The histogram spans what a sample of this size would show without weights. Its end bins hold the rest.
    edge = 50 / len(values)
    ranks, uneven = [edge, *PERCENTILES, 100 - edge], weights if np.ptp(weights) else None
    low, *percentiles, high = np.percentile(values, ranks, method="inverted_cdf", weights=uneven).tolist()
    counts = [len(values)]
    if high - low > 1e-9 * abs(high):
        binned = np.histogram(np.clip(values, low, high), BINS, (low, high), weights=weights)[0]
        counts = np.diff(np.rint(np.cumsum(binned) / weights.mean()), prepend=0).astype(int).tolist()
    tail = worst(worse * values, weights / weights.sum(), CVAR_CONFIDENCE)
    return Distribution(
        mean=float(np.average(values, weights=weights)),
        percentiles=dict(zip(map(str, PERCENTILES), percentiles, strict=True)),
        cvar=worse * cvar(*tail, CVAR_CONFIDENCE) + 0.0,
        worst=float(values.max() if worse > 0 else values.min()),
        histogram=Histogram(low=low, high=high, counts=tuple(counts)),
    )
