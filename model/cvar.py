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
        return (1 - self.weight) * chances + self.tail_factor * _tail_chances(costs, chances, self.level)

    def value(self, costs: Array, chances: Array) -> float:
        return float(np.sum(costs * self.weights(costs, chances)))

    def at_threshold(self, costs: Array, threshold: float) -> Array:
        """Terms whose mean is at least the objective, and equals it if `threshold` is the quantile."""
        excess = np.maximum(costs - threshold, 0)
        terms: Array = (1 - self.weight) * costs + self.weight * threshold + self.tail_factor * excess
        return terms


NEUTRAL = Aversion()


def cvar(values: Array, chances: Array, level: float) -> float:
    """The mean of the highest values that together have the chance `1 - level`. Lower ones may be left out."""
    tail = _tail_chances(values, chances, level)
    least = values[tail > 0].min()
    return float(least + np.sum((values - least) * tail) / _beyond(level))


def quantile(values: Array, chances: Array, level: float) -> float:
    """The least value that is not exceeded with the chance `level`."""
    return float(np.quantile(values, level, method="inverted_cdf", weights=chances))


def worst(values: Array, chances: Array, level: float) -> tuple[Array, Array]:
    """Enough of the highest values, with their chances, for `cvar`. It takes linear time, as it does not sort."""
    count = 1
    if len(values):
        count += int(min(_beyond(level) / chances.mean(), len(values)))
    while count < len(values):
        kept = np.argpartition(values, -count)[-count:]
        if chances[kept].sum() >= _beyond(level):
            return values[kept], chances[kept]
        count *= 2
    return values, chances


def _tail_chances(values: Array, chances: Array, level: float) -> Array:
    """The part of each value's chance that lies beyond the quantile `level`."""
    order, tail = np.argsort(-values, kind="stable"), np.empty(len(values))
    tail[order] = np.diff(np.minimum(np.cumsum(chances[order]), _beyond(level)), prepend=0)
    return tail


def _beyond(level: float) -> float:
    """`1 - level`, without the rounding error that would take a sliver of one more value into the tail."""
    return round(1 - level, 15)
