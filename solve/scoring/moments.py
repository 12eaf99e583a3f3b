"""Means, variances and skews gathered a batch at a time."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array


@dataclass(frozen=True, eq=False)
class Moments:
    """The moments of one series or several. Adding two records merges them with no loss of precision."""

    count: int
    mean: Array
    squares: Array
    cubes: Array | float = 0.0
    """The sum of the cubed deviations from the mean. Only an `estimate` has it."""

    def __add__(self, other: "Moments") -> "Moments":
        count, shift = self.count + other.count, other.mean - self.mean
        mine, theirs = self.count / count, other.count / count
        between = shift**2 * (self.count * theirs)
        crossed = between * (mine - theirs) + 3 * (mine * other.squares - theirs * self.squares)
        return Moments(
            count,
            self.mean + shift * theirs,
            self.squares + other.squares + between,
            self.cubes + other.cubes + shift * crossed,
        )

    def __getitem__(self, series: int) -> "Moments":
        cubes = np.broadcast_to(self.cubes, self.mean.shape)
        return Moments(self.count, self.mean[series], self.squares[series], cubes[series])

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.squares / max(self.count - 1, 1))

    @property
    def error(self) -> Array:
        """The standard error of the mean, if the observations are independent."""
        error: Array = self.deviation / np.sqrt(self.count)
        return error

    @property
    def skew(self) -> Array:
        """The skewness of the mean. It is near 1 where one high value makes all the variance."""
        skew: Array = self.cubes / np.maximum(self.squares**1.5, np.finfo(float).tiny)
        return np.clip(skew, -1, 1)

    @property
    def cv(self) -> Array:
        return self.deviation / np.where(self.mean > 0, self.mean, np.inf)


def spread(values: Array, chances: Array | None = None) -> Moments:
    """Measure how values vary, given as `[period, scenario]`. No chances means equal ones."""
    mean = np.asarray(_mean(values.mean(axis=0), chances))
    centred = values - mean
    squares = np.einsum("ts,ts->s", centred, centred)
    return Moments(values.size, mean, _mean(squares, chances) * len(squares))


def estimate(values: Array, chances: Array | None = None) -> Moments:
    """Take the mean over the last axis, with moments that give its error and its skew.

    A scenario moves a weighted mean by its deviation times its weight, so those products are the series.
    """
    count, mean = values.shape[-1], _mean(values, chances)
    centred = values - mean[..., None]
    if chances is not None:
        centred *= chances * count
    squared = centred * centred
    return Moments(count, mean, squared.sum(axis=-1), np.einsum("...i,...i->...", squared, centred))


def _mean(values: Array, chances: Array | None) -> Array:
    """Measure the mean from the likeliest value, so that rounding in the chances cannot make a constant vary."""
    if chances is None:
        mean: Array = values.mean(axis=-1)
    else:
        usual = values[..., np.argmax(chances)]
        mean = usual + np.sum((values - usual[..., None]) * chances, axis=-1)
    return mean
