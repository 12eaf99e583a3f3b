"""A quasi-Newton direction for each stage by itself, for problems that have many.

Stages touch one another little, so the curvature is nearly block-diagonal. One step then teaches something about
every stage's block, where it would teach a method for the whole about one direction among thousands.
"""

import numpy as np

from sourceplan.data.arrays import Array, Indices

SOUND = 1e-2
"""The least cosine between a stage's step and its change of gradient that is taken for its own curvature."""
GROWTH = 3.0
"""A stage's step is at most so many times its latest ones, as the line search cannot hold it back alone."""


def direction_by_stage(gradient: Array, history: Array, metric: Array, reach: float, stage: Indices) -> Array:
    """The two-loop recursion with each inner product taken within a stage. `stage` is that of each coordinate."""

    def dot(one: Array, other: Array) -> Array:
        return np.bincount(stage, one * other).astype(float)

    def no_longer_than(direction: Array, most: Array) -> Array:
        length = np.sqrt(dot(direction, direction))
        scaled: Array = (
            direction * np.divide(most, length, out=np.ones(len(length)), where=length > most)[stage]
        )
        return scaled

    direction = -gradient
    if not len(history):
        length = np.sqrt(dot(metric * gradient, metric * gradient))
        first: Array = direction * metric * (reach / np.where(length > 0, length, 1))[stage]
        return first
    step, change = history[-1]
    scale = np.full(stage.max() + 1, abs(step @ change) / (change @ (metric * change) or 1.0))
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
        direction -= weights[-1][stage] * change
    direction *= metric * scale[stage]
    for (step, change, inverse), weight in zip(pairs, reversed(weights), strict=True):
        direction += (weight - dot(change, direction) * inverse)[stage] * step
    return no_longer_than(direction, np.maximum(GROWTH * np.max(lengths[-3:], axis=0), reach / 10))
