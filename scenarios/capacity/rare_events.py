"""One cause's rare events in one batch of scenarios, which are drawn apart from its ordinary ones.

An event's *rarity* is how often, in a period, its cause begins a stoppage that is at least as long. Rarities and
starting times form a Poisson process of rate 1, of which a cause with rate `r` has the points rarer than `r`.
So the same points serve every version of a cause, whatever its rate and its lengths.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.names import Key
from sourceplan.scenarios.capacity.causes import Cause

LEAST_TAIL = 2.0**-53

Origin = tuple[Key, str]
"""The key that owns a cause's random numbers, and the cause's `label` among them."""


@dataclass(frozen=True, eq=False)
class RareEvents:
    """The rare events of one origin. Periods are counted backwards, with the last of the horizon as 0."""

    limits: Array
    """The rarity, in each period, below which these events replace the ordinary ones. The last entry is 0."""
    periods_ago: Indices
    scenario: Indices
    rarity: Array

    def stand_in_for(self, cause: Cause, periods_ago: Indices, quantiles: Array) -> Mask:
        """Mark the ordinary events, with lengths at these quantiles, that the rare events replace."""
        replaced: Mask = cause.per_period * (1 - quantiles) < self.limits.take(periods_ago, mode="clip")
        return replaced

    def within(self, cause: Cause, periods: int, later: int, scenarios: int) -> tuple[Indices, Array]:
        """Give the cell and the quantile of each of these events in a segment that `later` periods follow."""
        period = periods - 1 + later - self.periods_ago
        own = (self.rarity < cause.per_period) & (period >= 0) & (period < periods)
        tail = np.maximum(self.rarity[own] / cause.per_period, LEAST_TAIL)
        return period[own] * scenarios + self.scenario[own], 1 - tail


Rare = Mapping[Origin, RareEvents]
NO_RARE_EVENTS: Rare = {}


def origin_of(cause: Cause, key: Key) -> Origin:
    """Give the origin of a cause that stops the row whose random numbers have this key."""
    return (("", cause.scope) if cause.scope else key), cause.label
