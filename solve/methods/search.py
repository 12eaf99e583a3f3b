"""The `search` method: descent on the compiled simulation."""

import math

import numpy as np

from sourceplan.data.scenarios import Array
from sourceplan.model.network import Decision, Network
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.simulation import cost_and_gradient, expected_cost
from sourceplan.solve.allowed import nearest_allowed
from sourceplan.solve.descent import Objective, Region, descend
from sourceplan.solve.task import Solved, Task

SOLVER = "projected L-BFGS on the compiled simulation"
BLURS = (3e-2, 5e-3, 1e-3, 1e-4, 1e-6)
TOLERANCE = 1e-6


def solve(task: Task) -> Solved:
    return search(task.network, task.sample, task.start, task.deadline)


def search(
    network: Network, sample: Sample, start: Decision | None = None, deadline: float = math.inf
) -> Solved:
    """A local optimum on `sample`, never dearer there than the allowed plan nearest to `start`.

    The cost has kinks that no sample size smooths, as where a reliable supplier reaches its capacity or
    several components are equally scarce. So the descent works on the mean cost of a cloud of plans
    around the current one, and the cloud shrinks to nothing in stages.
    """
    start = nearest_allowed(network, start or even_start(network))
    region = Region(network)
    point, status = np.concatenate([start.share, start.base_stock / network.demand]), ""
    for blur in BLURS:
        objective = _blurred_cost(network, sample, blur)
        point, status = descend(
            objective, region, point, reach=2 * blur, tolerance=TOLERANCE, deadline=deadline
        )
    share, months = np.split(point, 2)
    found = Decision(share, months * network.demand)
    cost = expected_cost(network, sample, found)
    tidy = _without_crumbs(network, found)
    if (tidy_cost := expected_cost(network, sample, tidy)) <= cost * (1 + TOLERANCE):
        found, cost = tidy, tidy_cost
    return Solved(found if cost <= expected_cost(network, sample, start) else start, status, SOLVER)


def even_start(network: Network) -> Decision:
    """Shares in proportion to their upper limits, and a tenth of a month's orders in stock."""
    share = network.max_share / network.stage_totals(network.max_share)[network.stage_of]
    return Decision(share, 0.1 * network.demand * share)


def _blurred_cost(network: Network, sample: Sample, blur: float) -> Objective:
    """The exact cost with each lane of the simulation following a slightly different, valid plan."""
    noise = np.random.default_rng(0).random((2, len(network), LANES))
    split = -np.log1p(-noise[0]) * (network.max_share > 0)[:, None]
    split *= blur / network.stage_totals(split)[network.stage_of]
    extra = noise[1] * np.minimum(blur * network.demand, network.max_stock)[:, None]

    def objective(point: Array) -> tuple[float, Array]:
        share, months = point.reshape(2, -1, 1)
        cloud = Decision((1 - blur) * share + split, network.demand * months + extra)
        cost, slope = cost_and_gradient(network, sample, cloud)
        return cost, np.concatenate([(1 - blur) * slope.share, network.demand * slope.base_stock])

    return objective


def _without_crumbs(network: Network, decision: Decision) -> Decision:
    """Drop shares and stocks far too small to order."""
    crumb = 1e-4
    share = np.where(decision.share < network.min_share + crumb, network.min_share, decision.share)
    lifted = np.where(share > network.min_share, share, -1.0)
    stock = np.where(decision.base_stock < crumb * network.demand, 0.0, decision.base_stock)
    return nearest_allowed(network, Decision(lifted, stock))
