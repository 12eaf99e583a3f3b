"""Scenarios laid out for the compiled simulations: in a problem's order and units, scenarios innermost."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.runtime.threads import in_threads, stop_if_abandoned, thread_count

LANES = 128
"""How many scenarios a compiled simulation advances together. So many make one *tile*."""
CELLS_PER_THREAD = 200_000
"""Less work than this does not repay starting a thread."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Each kind of draw, such as `capacity` or `price`, as `[tile, period, source, lane]`.

    Amounts are rates a month, whatever the period. The last tile's spare lanes repeat its scenarios.
    """

    draws: Mapping[str, Array]
    weights: Array
    """The probability of each scenario."""
    longer: "Longer | None" = None
    """A way to draw scenarios like these for the long run, unless these were given or picked."""

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def capacity(self) -> Array:
        return self.draws["capacity"]

    @property
    def periods(self) -> int:
        """The length of each scenario, with its warm-up."""
        return int(self.capacity.shape[1])

    @cached_property
    def _scenario_of_lane(self) -> Indices:
        return _lanes(len(self))

    @cached_property
    def _lane_fraction(self) -> Array:
        """The fraction of its scenario's weight that each lane carries."""
        fraction: Array = 1 / np.bincount(self._scenario_of_lane)[self._scenario_of_lane]
        return fraction

    @cached_property
    def _lane_weights(self) -> Array:
        return self.by_lane(self.weights.copy())

    @cached_property
    def lanes(self) -> "Sample":
        """The same sample with each lane as a scenario, so that each may follow a plan of its own."""
        return Sample(self.draws, self._lane_weights)

    @cached_property
    def _ranges(self) -> dict[str, tuple[Array, Array]]:
        return {}

    def range_of(self, name: str) -> tuple[Array, Array]:
        """Give each source's least and greatest draw of one kind."""
        if name not in self._ranges:
            self._ranges[name] = self.draws[name].min(axis=(0, 1, 3)), self.draws[name].max(axis=(0, 1, 3))
        return self._ranges[name]

    def by_lane(self, weights: Array) -> Array:
        """Spread each scenario's weight over its lanes."""
        if weights is self.weights:
            return self._lane_weights
        spread: Array = weights[self._scenario_of_lane] * self._lane_fraction
        return spread

    def by_scenario(self, values: Array) -> Array:
        """Give each scenario's mean over its lanes."""
        if len(values) == len(self):
            return values
        return np.bincount(self._scenario_of_lane, values * self._lane_fraction).astype(float)

    def scenario(self, s: int) -> dict[str, Array]:
        """Give one scenario's draws, each as `[source, period]`."""
        return {name: tiles[s // LANES, :, :, s % LANES].T for name, tiles in self.draws.items()}

    def select(self, scenarios: Indices, weights: Array) -> "Sample":
        """Keep these scenarios, with new weights."""

        def chosen(tiles: Array) -> Array:
            values = tiles[scenarios // LANES, :, :, scenarios % LANES].transpose(2, 1, 0)
            return laid_out(values, np.arange(len(values)))

        return Sample({name: chosen(tiles) for name, tiles in self.draws.items()}, weights)

    def thinned(self, count: int) -> "Sample":
        """Keep at most `count` scenarios, evenly spaced by a blend of probability and number.

        Probability alone would drop the rare scenarios that were drawn on purpose, with small weights.
        """
        if len(self) <= count:
            return self
        blend = (self.weights + 1 / len(self)) / 2
        spaced = np.searchsorted(np.cumsum(blend), (np.arange(count) + 0.5) / count)
        scenarios, repeats = np.unique(spaced, return_counts=True)
        weights = repeats * (self.weights / blend)[scenarios]
        return self.select(scenarios, weights / weights.sum())

    def window(self, first: int, count: int) -> "Sample":
        """Keep so many periods, from the `first` on."""
        periods = slice(first, first + count)
        return Sample({name: tiles[:, periods].copy() for name, tiles in self.draws.items()}, self.weights)

    def share_out(self, work: Callable[[slice], None]) -> None:
        """Call `work` with runs of tiles that together cover the sample, on as many threads as pays."""
        stop_if_abandoned()
        count = len(self.capacity)
        threads = min(thread_count(), count, self.capacity.size // CELLS_PER_THREAD)
        if threads <= 1:
            work(slice(None))
        else:
            runs = [slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)]
            list(in_threads(work, runs))


Longer = Callable[[int, int], Sample]
"""A function that draws so many scenarios, with so many periods after their warm-up."""


def laid_out(values: Array, order: Indices, units: Array | None = None) -> Array:
    """Turn the rows `order` of `values[row, period, scenario]` into tiles, and divide each row by its unit."""
    _, periods, count = values.shape
    tiles, lanes = np.empty((-(-count // LANES), periods, len(order), LANES)), _lanes(count)
    for n, row in enumerate(order):
        padded = values[row][:, lanes] if count % LANES else values[row]
        tiled = padded.reshape(periods, -1, LANES).transpose(1, 0, 2)
        np.divide(tiled, 1.0 if units is None else units[n], out=tiles[:, :, n])
    return tiles


def equal_weights(count: int) -> Array:
    return np.full(count, 1 / count)


def _lanes(count: int) -> Indices:
    whole, rest = count - count % LANES, count % LANES
    return np.concatenate([np.arange(whole), whole + np.arange(LANES if rest else 0) % max(rest, 1)])
