"""The least that a sum weighted by an item's shares can be, within their limits."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.space import Space
from sourceplan.runtime.compiled import compiled


def least_mix(space: Space, values: Array, item: int) -> Array:
    """Find, for each period, the least share-weighted sum of `values[source of the item, period]` that is allowed."""
    own = space.sources.items[item]
    return least_sums(space.min_share[own], space.max_share[own], np.ascontiguousarray(values, float))


@compiled
def least_sums(low: Array, high: Array, values: Array) -> Array:
    """Find each column's least sum, weighted by shares that lie between these limits and add up to 1."""
    least = np.zeros(values.shape[1])
    for t in range(len(least)):
        for i in range(len(low)):
            # A source gets what is left when those of lower value have their most, and the others their least.
            left = 1.0
            for k in range(len(low)):
                if k != i:
                    left -= high[k] if (values[k, t], k) < (values[i, t], i) else low[k]
            least[t] += min(max(left, low[i]), high[i]) * values[i, t]
    return least
