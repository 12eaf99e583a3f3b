"""Risk aversion: the objective (1 - W) * mean + W * CVaR of a scenario's cost."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array


@dataclass(frozen=True)
class Aversion:
    """The weight of CVaR in the objective, and where its tail begins."""

    weight: float = 0.0
    confidence: float = 0.95
    """CVaR is the mean cost of the scenarios beyond this quantile."""

    @property
    def tail_factor(self) -> float:
        return self.weight / (1 - self.confidence)

    def weights(self, costs: Array, chances: Array) -> Array:
        """Give what each scenario's cost counts for in the objective."""
        if not self.weight:
            return chances
        return (1 - self.weight) * chances + self.tail_factor * _tail_chances(costs, chances, self.confidence)

    def value(self, costs: Array, chances: Array) -> float:
        return float(np.sum(costs * self.weights(costs, chances)))

    def at_threshold(self, costs: Array, threshold: float) -> Array:
        """Give terms whose mean is at least the objective, and equals it if `threshold` is the quantile."""
        excess = np.maximum(costs - threshold, 0)
        terms: Array = (1 - self.weight) * costs + self.weight * threshold + self.tail_factor * excess
        return terms


NEUTRAL = Aversion()


def cvar(values: Array, chances: Array, confidence: float) -> float:
    """Give the mean of the highest values that together have the chance `1 - confidence`.

    `values` need not include those that lie under this tail.
    """
    tail = _tail_chances(values, chances, confidence)
    least = values[tail > 0].min()
    return float(least + np.sum((values - least) * tail) / _beyond(confidence))


def quantile(values: Array, chances: Array, confidence: float) -> float:
    """Give the least value that is not exceeded with the chance `confidence`."""
    return float(np.quantile(values, confidence, method="inverted_cdf", weights=chances))


def worst(values: Array, chances: Array, confidence: float) -> tuple[Array, Array]:
    """Keep enough of the highest values for `cvar`, with their chances. It does not sort, so it is quick."""
    count = 1
    if len(values):
        count += int(min(_beyond(confidence) / chances.mean(), len(values)))
    while count < len(values):
        kept = np.argpartition(values, -count)[-count:]
        if chances[kept].sum() >= _beyond(confidence):
            return values[kept], chances[kept]
        count *= 2
    return values, chances


def _tail_chances(values: Array, chances: Array, confidence: float) -> Array:
    """Give the fraction of each value's chance that lies beyond the quantile `confidence`."""
    order, tail = np.argsort(-values, kind="stable"), np.empty(len(values))
    tail[order] = np.diff(np.minimum(np.cumsum(chances[order]), _beyond(confidence)), prepend=0)
    return tail


def _beyond(confidence: float) -> float:
    """Give `1 - confidence`, without the rounding error that would take a sliver of one more value into the tail."""
    return round(1 - confidence, 15)
