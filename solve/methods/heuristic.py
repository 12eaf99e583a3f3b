"""The `heuristic` method: shares first and stocks second (Luna Coronado, 2007, sections 6.2 and 6.3)."""

from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.network import Network
from sourceplan.solve.methods.search import SOLVER
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import nearest_allowed

STOCK_DEVIATIONS = 3


def solve(task: Task) -> Solved:
    network, sample = task.network, task.sample
    start = starting_point(network, *capacity_moments(sample))
    first = search(replace(network, space=network.space.with_most_stock(0)), sample, start, task.deadline)
    share = network.shares(first.x)
    second = search(
        network.with_shares(share, share),
        sample,
        network.space.point(share, network.stocks(start)),
        task.deadline,
    )
    status = first.status if second.status == "local optimum" else second.status
    return Solved(network.space.point(share, network.stocks(second.x)), status, SOLVER)


def starting_point(network: Network, mean: Array, deviation: Array) -> Array:
    """Section 6.3: a stage's spare capacity is left unordered in proportion to each deviation.

    The formula can give a negative share, so the nearest allowed plan is taken.
    """
    stage = network.stage_of
    spread, spare = network.stage_totals(deviation)[stage], network.stage_totals(mean)[stage] - network.demand
    varies = spread > 1e-9 * network.stage_totals(mean)[stage]
    order = mean - spare * deviation / np.where(varies, spread, 1)
    share = np.where(varies, order / network.demand, 1 / np.diff(network.stage_start)[stage])
    return nearest_allowed(network, network.space.point(share, STOCK_DEVIATIONS * deviation))


def capacity_moments(sample: Sample) -> tuple[Array, Array]:
    """The mean and standard deviation of each row's capacity over a sample's months."""
    blocks, months, _, lanes = sample.capacity.shape
    weights = sample.by_lane(sample.weights).reshape(blocks, lanes) / months
    mean = np.einsum("btrl,bl->r", sample.capacity, weights)
    return mean, np.sqrt(np.einsum("btrl,bl->r", (sample.capacity - mean[:, None]) ** 2, weights))
