"""The `heuristic` method: shares first and stocks second (Luna Coronado, 2007, sections 6.2 and 6.3)."""

from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.choices import with_shares
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.model.thesis.problem import ThesisProblem, as_thesis
from sourceplan.results.status import Status
from sourceplan.solve.methods.search import SOLVER
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.task import Solved, Task

STOCK_DEVIATIONS = 3


def solve(task: Task) -> Solved:
    problem, sample, space = as_thesis(task.problem), task.sample, task.problem.space
    start = starting_point(problem, *capacity_moments(sample))
    no_stock = replace(space, upper=changed(space.upper, space.stocks, 0))
    first = search(replace(problem, space=no_stock), sample, start, task.deadline)
    share = first.x[space.shares]
    fixed_shares = with_shares(problem, share, share)
    second = search(fixed_shares, sample, space.point(share, start[space.stocks]), task.deadline)
    status = first.status if second.status is Status.LOCAL_OPTIMUM else second.status
    return Solved(space.point(share, second.x[space.stocks]), status, SOLVER)


def starting_point(problem: ThesisProblem, mean: Array, deviation: Array) -> Array:
    """Leave an item's spare capacity unordered in proportion to each source's deviation, as in section 6.3.

    The formula can give a negative share, so the nearest allowed plan is taken.
    """
    sources, item, demand = problem.sources, problem.sources.item_of, problem.network.demand
    spread, capacity = sources.item_totals(deviation)[item], sources.item_totals(mean)[item]
    varies = spread > 1e-9 * capacity
    order = mean - (capacity - demand) * deviation / np.where(varies, spread, 1)
    share = np.where(varies, order / demand, 1 / np.diff(sources.item_start)[item])
    return nearest_allowed(problem, problem.space.point(share, STOCK_DEVIATIONS * deviation))


def capacity_moments(sample: Sample) -> tuple[Array, Array]:
    """Give the mean and standard deviation of each source's capacity over a sample's months."""
    tiles, months, _, lanes = sample.capacity.shape
    weights = sample.by_lane(sample.weights).reshape(tiles, lanes) / months
    mean = np.einsum("btrl,bl->r", sample.capacity, weights)
    return mean, np.sqrt(np.einsum("btrl,bl->r", (sample.capacity - mean[:, None]) ** 2, weights))
