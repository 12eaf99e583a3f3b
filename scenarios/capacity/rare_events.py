"""One cause's rare events in one batch of scenarios, which are drawn apart from its ordinary ones.

An event's *rarity* is how often, in a month, its cause begins a stoppage that is at least as long. Rarities and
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
"""Whose random numbers a cause has, and its `source` among them."""


@dataclass(frozen=True, eq=False)
class RareEvents:
    """Months are counted backwards, with the last month of the horizon as 0."""

    limits: Array
    """For each month, the rarity below which events are these and not the ordinary ones. It ends with a 0."""
    months_ago: Indices
    scenario: Indices
    rarity: Array

    def stand_in_for(self, cause: Cause, months_ago: Indices, quantiles: Array) -> Mask:
        """Which of the ordinary events, with lengths at these quantiles, these stand in for."""
        replaced: Mask = cause.per_month * (1 - quantiles) < self.limits.take(months_ago, mode="clip")
        return replaced

    def add_to(self, days: Array, cause: Cause, later: int) -> None:
        """Add the days begun in a period, as `[month, scenario]`, that is followed by `later` months."""
        month = len(days) - 1 + later - self.months_ago
        own = (self.rarity < cause.per_month) & (month >= 0) & (month < len(days))
        tail = np.maximum(self.rarity[own] / cause.per_month, LEAST_TAIL)
        np.add.at(days, (month[own], self.scenario[own]), cause.days(1 - tail))


Rare = Mapping[Origin, RareEvents]
NO_RARE_EVENTS: Rare = {}


def origin_of(cause: Cause, key: Key) -> Origin:
    """The origin of a cause that stops the row whose random numbers have this key."""
    return (("", cause.scope) if cause.scope else key), cause.source
