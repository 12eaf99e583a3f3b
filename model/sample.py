"""Scenarios laid out for the model: in a network's order and units, scenarios innermost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.case import Case
from sourceplan.data.limits import check_in_memory
from sourceplan.data.scenarios import Array, Scenarios
from sourceplan.model.network import Indices, Network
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

    def select(self, scenarios: Indices, weights: Array) -> "Sample":
        chosen = self.blocks[scenarios // LANES, :, :, scenarios % LANES]
        return Sample(_blocked(chosen.transpose(2, 1, 0)), weights)


def sample_of(network: Network, scenarios: Scenarios) -> Sample:
    """Equally likely scenarios, whose rows must be in the order of `case.rows`."""
    count = len(scenarios)
    blocks = np.empty((-(-count // LANES), scenarios.months, len(network), LANES))
    for row, source in enumerate(network.case_row):
        _fill(blocks[:, :, row], scenarios.capacity[source] / network.quantity[row])
    return Sample(blocks, np.full(count, 1 / count))


def draw_sample(case: Case, network: Network, stream: Stream, count: int) -> Sample:
    """The first `count` scenarios of `stream`, held once."""
    check_in_memory(len(network), case.months, count)
    blocks = np.empty((-(-count // LANES), case.months, len(network), LANES))
    done = 0
    for part in map_blocks(lambda scenarios: sample_of(network, scenarios).blocks, case, stream, count):
        blocks[done : done + len(part)] = part
        done += len(part)
    return Sample(blocks, np.full(count, 1 / count))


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
