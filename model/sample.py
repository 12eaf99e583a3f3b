"""Scenarios laid out for the compiled simulations: in a problem's order and units, scenarios innermost."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.runtime.threads import in_threads, thread_count

LANES = 128
"""Scenarios that a compiled simulation advances together."""
CELLS_PER_THREAD = 500_000
"""Less work than this does not repay starting a thread."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Each kind of draw, such as `capacity` or `price`, as `[block, month, source, lane]`.

    The last block's spare lanes repeat its scenarios.
    """

    draws: Mapping[str, Array]
    weights: Array
    """The probability of each scenario."""

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def capacity(self) -> Array:
        return self.draws["capacity"]

    @cached_property
    def _scenario_of_lane(self) -> Indices:
        return _lanes(len(self))

    @cached_property
    def _lane_fraction(self) -> Array:
        """The part of its scenario's weight that each lane carries."""
        fraction: Array = 1 / np.bincount(self._scenario_of_lane)[self._scenario_of_lane]
        return fraction

    @cached_property
    def _ranges(self) -> dict[str, tuple[Array, Array]]:
        return {}

    def range_of(self, name: str) -> tuple[Array, Array]:
        """Each source's least and greatest draw of one kind."""
        if name not in self._ranges:
            self._ranges[name] = self.draws[name].min(axis=(0, 1, 3)), self.draws[name].max(axis=(0, 1, 3))
        return self._ranges[name]

    def by_lane(self, weights: Array) -> Array:
        """Spread each scenario's weight over its lanes."""
        spread: Array = weights[..., self._scenario_of_lane] * self._lane_fraction
        return spread

    def by_scenario(self, values: Array) -> Array:
        """Each scenario's mean over its lanes."""
        if len(values) == len(self):
            return values
        return np.bincount(self._scenario_of_lane, values * self._lane_fraction).astype(float)

    def scenario(self, s: int) -> dict[str, Array]:
        """One scenario's draws, each as `[source, month]`."""
        return {name: blocks[s // LANES, :, :, s % LANES].T for name, blocks in self.draws.items()}

    def select(self, scenarios: Indices, weights: Array) -> "Sample":
        def chosen(blocks: Array) -> Array:
            values = blocks[scenarios // LANES, :, :, scenarios % LANES].transpose(2, 1, 0)
            return laid_out(values, np.arange(len(values)))

        return Sample({name: chosen(blocks) for name, blocks in self.draws.items()}, weights)

    def thinned(self, count: int) -> "Sample":
        """At most `count` scenarios, evenly spaced by a blend of probability and number.

        Probability alone would drop the rare scenarios that were drawn on purpose, with small weights.
        """
        if len(self) <= count:
            return self
        blend = (self.weights + 1 / len(self)) / 2
        spaced = np.searchsorted(np.cumsum(blend), (np.arange(count) + 0.5) / count)
        scenarios, repeats = np.unique(spaced, return_counts=True)
        weights = repeats * (self.weights / blend)[scenarios]
        return self.select(scenarios, weights / weights.sum())

    def of_sources(self, sources: Indices) -> "Sample":
        return Sample(
            {name: blocks.take(sources, axis=2) for name, blocks in self.draws.items()}, self.weights
        )

    def share_out(self, work: Callable[[slice], None]) -> None:
        """Call `work` with runs of blocks that together cover the sample, on as many threads as pays."""
        count = len(self.capacity)
        threads = min(thread_count(), count, self.capacity.size // CELLS_PER_THREAD)
        if threads <= 1:
            work(slice(None))
        else:
            runs = [slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)]
            list(in_threads(work, runs))


def laid_out(values: Array, order: Indices, units: Array | None = None) -> Array:
    """The rows `order` of `values[row, month, scenario]`, each divided by its unit, as blocks."""
    _, months, count = values.shape
    blocks, lanes = np.empty((-(-count // LANES), months, len(order), LANES)), _lanes(count)
    for n, row in enumerate(order):
        padded = values[row][:, lanes] if count % LANES else values[row]
        scaled = padded if units is None else padded / units[n]
        blocks[:, :, n] = scaled.reshape(months, -1, LANES).transpose(1, 0, 2)
    return blocks


def equal_weights(count: int) -> Array:
    return np.full(count, 1 / count)


def _lanes(count: int) -> Indices:
    whole, rest = count - count % LANES, count % LANES
    return np.concatenate([np.arange(whole), whole + np.arange(LANES if rest else 0) % max(rest, 1)])
