"""Risk aversion: the objective (1 - W) * mean + W * CVaR of a scenario's cost."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array


@dataclass(frozen=True)
class Aversion:
    weight: float = 0.0
    level: float = 0.95
    """CVaR is the mean cost of the scenarios beyond this quantile."""

    @property
    def tail_factor(self) -> float:
        return self.weight / (1 - self.level)

    def weights(self, costs: Array, chances: Array) -> Array:
        """What each scenario's cost counts for in the objective."""
        if not self.weight:
            return chances
        order, tail = np.argsort(-costs, kind="stable"), np.empty(len(costs))
        tail[order] = np.diff(np.minimum(np.cumsum(chances[order]), 1 - self.level), prepend=0)
        return (1 - self.weight) * chances + self.tail_factor * tail

    def value(self, costs: Array, chances: Array) -> float:
        return float(np.sum(costs * self.weights(costs, chances)))

    def at_threshold(self, costs: Array, threshold: float) -> Array:
        """Terms whose mean is at least the objective, and equals it if `threshold` is the quantile."""
        excess = np.maximum(costs - threshold, 0)
        terms: Array = (1 - self.weight) * costs + self.weight * threshold + self.tail_factor * excess
        return terms


NEUTRAL = Aversion()
