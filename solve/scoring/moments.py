"""Means and variances gathered a block at a time."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array


@dataclass(frozen=True, eq=False)
class Moments:
    """Of one series or several. Adding two merges them without the cancellation of a sum of squares."""

    count: int
    mean: Array
    squares: Array

    def __add__(self, other: "Moments") -> "Moments":
        count, shift = self.count + other.count, other.mean - self.mean
        squares = self.squares + other.squares + shift**2 * (self.count * other.count / count)
        return Moments(count, self.mean + shift * (other.count / count), squares)

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.squares / max(self.count - 1, 1))

    @property
    def error(self) -> Array:
        """The standard error of the mean, if the observations are independent."""
        error: Array = self.deviation / np.sqrt(self.count)
        return error

    @property
    def cv(self) -> Array:
        return self.deviation / np.where(self.mean > 0, self.mean, np.inf)


def moments(values: Array) -> Moments:
    """Over the last axis."""
    mean = values.mean(axis=-1)
    centred = values - mean[..., None]
    return Moments(values.shape[-1], mean, np.einsum("...i,...i->...", centred, centred))
