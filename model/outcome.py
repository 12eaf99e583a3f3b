"""What a plan costs and delivers in each month of each scenario, under any rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array, Mask

NO_SHORTAGE = 1e-5
"""The largest shortage that counts as none, as a fraction of a month's mean use: half a minute's worth.

The search places a stock or a share only to a millionth, and plans are rounded when they are copied.
"""
COST, SERVICE, DELIVERED = range(3)
"""The entries of `Outcome.figures`."""


@dataclass(frozen=True, eq=False)
class Flows:
    """Amounts in the problem's units, over the counted months."""

    regular: Array
    """What each source delivers on its own share, as `[source, month, scenario]`."""
    rerouted: Array
    """What it takes over from the others, laid out alike."""
    stock: Array
    """What is on hand at the month's end, as `[stage, month, scenario]`."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """Over the counted months. Money is in the problem's units, and all products are counted in like units."""

    parts: Mapping[str, Array]
    """The parts of the cost by name, each as `[month, scenario]` or broadcasting to that."""
    demand: Array
    """As `[product, month, scenario]`, or broadcasting to that."""
    shortage: Array
    """The demand that was not met in its month, as `[product, month, scenario]`."""
    mean_demand: Array
    """Each product's demand in an average month."""
    source_service: Array
    """For each source, the fraction of months in which it delivered all that it was asked for."""

    @cached_property
    def cost(self) -> Array:
        """The total, as `[month, scenario]`."""
        total = np.zeros(self.shortage.shape[1:])
        for part in self.parts.values():
            total += part
        return total

    @cached_property
    def delivered(self) -> Array:
        """All products together, as `[month, scenario]`."""
        delivered: Array = np.sum(self.demand - self.shortage, axis=0)
        return delivered

    @cached_property
    def served(self) -> Mask:
        """Whether all demand was met, as `[product, month, scenario]`."""
        served: Mask = self.shortage <= NO_SHORTAGE * self.mean_demand[:, None, None]
        return served

    @cached_property
    def figures(self) -> Array:
        """Each scenario's mean monthly cost, service level and mean delivery, as `[figure, scenario]`.

        The service level is the fraction of months that are fully served, with products weighted by demand.
        """
        service = self.mean_demand / self.mean_demand.sum() @ self.served.mean(axis=1)
        return np.array([self.cost.mean(axis=0), service, self.delivered.mean(axis=0)])
