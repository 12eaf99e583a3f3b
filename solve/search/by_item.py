"""A quasi-Newton direction for each item by itself, for problems that have many.

Items touch one another little, so the curvature is nearly zero between them. One step then teaches something
about every item, where it would teach a method for the whole about one direction among thousands.
"""

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.solve.effort import Search

SOUND = 1e-2
"""The least cosine between an item's step and its change of gradient that is taken for its own curvature."""


def direction_by_item(gradient: Array, history: Array, metric: Array, reach: float, item: Indices) -> Array:
    """Run the two-loop recursion with each inner product taken within an item. `item` gives each coordinate's item."""

    def dot(one: Array, other: Array) -> Array:
        return np.bincount(item, one * other).astype(float)

    def no_longer_than(direction: Array, most: Array) -> Array:
        length = np.sqrt(dot(direction, direction))
        factor = np.divide(most, length, out=np.ones(len(length)), where=length > most)
        scaled: Array = direction * factor[item]
        return scaled

    direction = -gradient
    if not len(history):
        length = np.sqrt(dot(metric * gradient, metric * gradient))
        first: Array = direction * metric * (reach / np.where(length > 0, length, 1))[item]
        return first
    step, change = history[-1]
    scale = np.full(item.max() + 1, abs(step @ change) / (change @ (metric * change) or 1.0))
    pairs, lengths = [], []
    for step, change in history:
        curvature = dot(step, change)
        lengths.append(np.sqrt(dot(step, step)))
        sound = curvature > SOUND * lengths[-1] * np.sqrt(dot(change, change)) + 1e-100
        pairs.append((step, change, np.divide(1, curvature, out=np.zeros(len(sound)), where=sound)))
        np.divide(curvature, dot(change, metric * change), out=scale, where=sound)
    weights = []
    for step, change, inverse in reversed(pairs):
        weights.append(dot(step, direction) * inverse)
        direction -= weights[-1][item] * change
    direction *= metric * scale[item]
    for (step, change, inverse), weight in zip(pairs, reversed(weights), strict=True):
        direction += (weight - dot(change, direction) * inverse)[item] * step
    return no_longer_than(
        direction, np.maximum(Search.ITEM_GROWTH * np.max(lengths[-3:], axis=0), reach / 10)
    )
