"""Scenarios laid out for the model: in a network's order and units, scenarios innermost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.case import Case
from sourceplan.data.limits import check_in_memory
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.thesis.network import Network
from sourceplan.scenarios.sampler import map_blocks
from sourceplan.scenarios.streams import Stream

LANES = 128
"""Scenarios that the compiled simulation advances together."""


@dataclass(frozen=True, eq=False)
class Sample:
    """`blocks[block, month, row, lane]` holds capacities. Spare lanes repeat the last block's scenarios."""

    blocks: Array
    weights: Array
    """The probability of each scenario."""
    prices: Array | None = None
    """Factors on the unit costs, laid out like `blocks`, if prices vary."""

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def scenario_of_lane(self) -> Indices:
        return _lanes(len(self))

    @cached_property
    def lane_fraction(self) -> Array:
        """The part of its scenario's weight that each lane carries."""
        fraction: Array = 1 / np.bincount(self.scenario_of_lane)[self.scenario_of_lane]
        return fraction

    def capacity(self, scenario: int) -> Array:
        """One scenario's capacities, as `[row, month]`."""
        return self.blocks[scenario // LANES, :, :, scenario % LANES].T

    def price(self, scenario: int) -> Array | None:
        """One scenario's price factors, as `[row, month]`."""
        return None if self.prices is None else self.prices[scenario // LANES, :, :, scenario % LANES].T

    def select(self, scenarios: Indices, weights: Array) -> "Sample":
        def chosen(blocks: Array) -> Array:
            return _blocked(blocks[scenarios // LANES, :, :, scenarios % LANES].transpose(2, 1, 0))

        return Sample(chosen(self.blocks), weights, None if self.prices is None else chosen(self.prices))

    def thinned(self, count: int) -> "Sample":
        """At most `count` scenarios, evenly spaced by probability."""
        if len(self) <= count:
            return self
        spaced = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
        scenarios, repeats = np.unique(spaced, return_counts=True)
        return self.select(scenarios, repeats / count)

    def of_rows(self, rows: Indices) -> "Sample":
        prices = None if self.prices is None else self.prices.take(rows, axis=2)
        return Sample(self.blocks.take(rows, axis=2), self.weights, prices)


def sample_of(network: Network, scenarios: Scenarios) -> Sample:
    """Equally likely scenarios, whose rows must be in the order of `case.rows`."""
    count = len(scenarios)

    def laid_out(values: Array, units: Array) -> Array:
        blocks = np.empty((-(-count // LANES), scenarios.months, len(network), LANES))
        for row, source in enumerate(network.case_row):
            _fill(blocks[:, :, row], values[source] / units[row])
        return blocks

    prices = None if scenarios.price is None else laid_out(scenarios.price, np.ones(len(network)))
    return Sample(laid_out(scenarios.capacity, network.quantity), np.full(count, 1 / count), prices)


def draw_sample(case: Case, network: Network, stream: Stream, count: int) -> Sample:
    """The first `count` scenarios of `stream`, held once."""
    check_in_memory(len(network), case.months, count)
    blocks = np.empty((-(-count // LANES), case.months, len(network), LANES))
    prices, done = None, 0
    for part in map_blocks(lambda scenarios: sample_of(network, scenarios), case, stream, count):
        place = slice(done, done + len(part.blocks))
        blocks[place], done = part.blocks, place.stop
        if part.prices is not None:
            prices = np.empty_like(blocks) if prices is None else prices
            prices[place] = part.prices
    return Sample(blocks, np.full(count, 1 / count), prices)


def _lanes(count: int) -> Indices:
    whole, rest = count - count % LANES, count % LANES
    return np.concatenate([np.arange(whole), whole + np.arange(LANES if rest else 0) % max(rest, 1)])


def _fill(blocks: Array, values: Array) -> None:
    """Copy `values[month, scenario]` into `blocks[block, month, lane]`."""
    months, count = values.shape
    padded = values[:, _lanes(count)] if count % LANES else values
    blocks[...] = padded.reshape(months, -1, LANES).transpose(1, 0, 2)


def _blocked(capacity: Array) -> Array:
    rows, months, count = capacity.shape
    padded = capacity[:, :, _lanes(count)].reshape(rows, months, -1, LANES)
    return np.ascontiguousarray(padded.transpose(2, 1, 0, 3))
