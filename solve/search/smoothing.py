"""Descent on the compiled simulation, with every row's suppliers and price tier held as they are.

The cost has kinks that no sample size smooths, as where a reliable supplier reaches its capacity or
several components are equally scarce. So the descent works on the mean cost of a cloud of plans around
the current one, and the cloud shrinks to nothing in stages.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.space import changed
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


class Found(NamedTuple):
    x: Array
    value: float
    status: str


def polish(
    problem: Problem,
    sample: Sample,
    start: Array,
    deadline: float = math.inf,
    stages: Sequence[Stage] = THOROUGH,
    *,
    held: Mask | None = None,
) -> Found:
    """A local optimum on `sample`, never dearer there than the allowed plan nearest to `start`.

    The entries `held` keep their values.
    """
    start = nearest_allowed(problem, start)
    chosen, unit = within_choices(problem, start), problem.space.unit
    region, point, status = Region(chosen), start / unit, ""
    if held is not None:
        region.lower[held] = region.upper[held] = point[held]
    for blur, tolerance, scenarios in stages:
        cost = _blurred(chosen, sample.thinned(int(min(scenarios, len(sample)))), blur)
        point, status = descend(cost, region, point, reach=2 * blur, tolerance=tolerance, deadline=deadline)
    plans = (_without_crumbs(chosen, point * unit), point * unit, start)
    values = [problem.objective(sample, plan) for plan in plans]
    best = 0 if values[0] <= min(values[1] * (1 + 1e-6), values[2]) else 1 if values[1] <= values[2] else 2
    return Found(plans[best], values[best], status)


def _blurred(problem: Problem, sample: Sample, blur: float) -> Objective:
    """The exact objective with each lane of the simulation following a slightly different, valid plan."""
    space = problem.space
    noise, offset = np.random.default_rng(0).random((len(space), LANES)), np.zeros((len(space), LANES))
    split = -np.log1p(-problem.shares(noise)) * (problem.max_share > 0)[:, None]
    offset[space.shares] = split * (blur / problem.stage_totals(split)[problem.stage_of])
    offset[space.stocks] = problem.stocks(noise * np.minimum(blur * space.unit, space.upper)[:, None])
    factor = changed(space.unit, space.shares, 1 - blur)

    def cost(point: Array) -> tuple[float, Array]:
        value, slope = problem.objective_and_gradient(sample, (factor * point)[:, None] + offset)
        return value, factor * slope

    return cost


def _without_crumbs(problem: Problem, x: Array) -> Array:
    """Drop shares and stocks far too small to order: -1 is projected on to the lower limit."""
    return nearest_allowed(problem, np.where(x < problem.space.lower + CRUMB * problem.space.unit, -1.0, x))
