"""Descent on the compiled simulation, with every row's suppliers and price tier held as they are.

The cost has kinks that no sample size smooths, as where a reliable supplier reaches its capacity or
several components are equally scarce. So the descent works on the mean cost of a cloud of plans around
the current one, and the cloud shrinks to nothing in stages.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.model.thesis.simulation import objective, objective_and_gradient
from sourceplan.solve.search.lbfgs import Objective, Region, descend
from sourceplan.solve.search.projection import nearest_allowed, within_choices


class Stage(NamedTuple):
    blur: float
    """The cloud's width, in shares and in months of demand."""
    tolerance: float
    scenarios: float = math.inf
    """A wide cloud hides the detail that more scenarios would add."""


THOROUGH = (
    Stage(3e-2, 1e-5, 512),
    Stage(5e-3, 1e-6),
    Stage(1e-3, 1e-6),
    Stage(1e-4, 1e-6),
    Stage(1e-6, 1e-6),
)
QUICK = (Stage(5e-3, 1e-5), Stage(3e-4, 3e-6))
CRUMB = 1e-4


class Polished(NamedTuple):
    decision: Decision
    value: float
    status: str


def polish(
    network: Network,
    sample: Sample,
    start: Decision,
    deadline: float = math.inf,
    stages: Sequence[Stage] = THOROUGH,
    *,
    hold_plants: bool = False,
) -> Polished:
    """A local optimum on `sample`, never dearer there than the allowed plan nearest to `start`."""
    start = nearest_allowed(network, start)
    held = within_choices(network, start)
    region = Region(held)
    point, status = np.concatenate([start.share, start.base_stock / network.demand]), ""
    if hold_plants:
        plants = np.tile(network.stage_of == len(network.components), 2)
        region.lower[plants] = region.upper[plants] = point[plants]
    for blur, tolerance, scenarios in stages:
        cost = _blurred(held, sample.thinned(int(min(scenarios, len(sample)))), blur)
        point, status = descend(cost, region, point, reach=2 * blur, tolerance=tolerance, deadline=deadline)
    share, months = np.split(point, 2)
    found = Decision(share, months * network.demand)
    plans = (_without_crumbs(held, found), found, start)
    values = [objective(network, sample, plan) for plan in plans]
    best = 0 if values[0] <= min(values[1] * (1 + 1e-6), values[2]) else 1 if values[1] <= values[2] else 2
    return Polished(plans[best], values[best], status)


def _blurred(network: Network, sample: Sample, blur: float) -> Objective:
    """The exact objective with each lane of the simulation following a slightly different, valid plan."""
    noise = np.random.default_rng(0).random((2, len(network), LANES))
    split = -np.log1p(-noise[0]) * (network.max_share > 0)[:, None]
    split *= blur / network.stage_totals(split)[network.stage_of]
    extra = noise[1] * np.minimum(blur * network.demand, network.max_stock)[:, None]

    def cost(point: Array) -> tuple[float, Array]:
        share, months = point.reshape(2, -1, 1)
        cloud = Decision((1 - blur) * share + split, network.demand * months + extra)
        value, slope = objective_and_gradient(network, sample, cloud)
        return value, np.concatenate([(1 - blur) * slope.share, network.demand * slope.base_stock])

    return cost


def _without_crumbs(network: Network, decision: Decision) -> Decision:
    """Drop shares and stocks far too small to order."""
    lifted = np.where(decision.share < network.min_share + CRUMB, -1.0, decision.share)
    stock = np.where(decision.base_stock < CRUMB * network.demand, 0.0, decision.base_stock)
    return nearest_allowed(network, Decision(lifted, stock))
