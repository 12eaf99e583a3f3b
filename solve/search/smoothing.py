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
from sourceplan.solve.search.lbfgs import Objective, Region, descend, is_wide, stage_spending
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
WIDE_QUICK = (Stage(2e-3, 4e-5), Stage(2e-4, 4e-5))
WIDE = (Stage(3e-2, 3e-5, 256), Stage(5e-3, 2e-4, 1024), *WIDE_QUICK)
"""For a problem with many stages, where further digits would fit only the sample."""
CRUMB = 1e-4
CHEAP = 1e-2
"""A stage that costs less than this fraction of another is lost in the other's last digits."""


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

    The entries `held` keep their values. If only cheap stages are left, the tolerances shrink to match.
    """
    start = nearest_allowed(problem, start)
    chosen, unit = within_choices(problem, start), problem.space.unit
    spending = stage_spending(chosen)
    if held is not None:
        spending *= problem.stage_totals((~held[problem.space.shares]).astype(float)) > 0
    region, point, status = Region(chosen, spending), start / unit, ""
    at_start, fineness = problem.objective(sample, start), 1.0
    if held is not None:
        region.lower[held] = region.upper[held] = point[held]
        if 0 < spending.sum() < CHEAP * at_start:
            fineness = spending.sum() / (CHEAP * at_start)
    for blur, tolerance, scenarios in stages:
        cost = _blurred(chosen, sample.thinned(int(min(scenarios, len(sample)))), blur)
        point, status = descend(
            cost, region, point, reach=2 * blur, tolerance=fineness * tolerance, deadline=deadline
        )
    # The cloud's plans hold a little more stock than its centre, which may therefore run just short.
    x, stocks = point * unit, problem.space.stocks
    fuller = changed(x, stocks, np.minimum(point + stages[-1].blur, region.upper)[stocks] * unit[stocks])
    tidy, *others = (
        Found(plan, problem.objective(sample, plan), status)
        for plan in (_without_crumbs(chosen, x), x, fuller)
    )
    best = min(*others, Found(start, at_start, status), key=lambda each: each.value)
    return tidy if tidy.value <= min(best.value * (1 + 1e-6 * fineness), at_start) else best


def polish_cheap_stages(
    problem: Problem, sample: Sample, found: Found, deadline: float, stages: Sequence[Stage]
) -> Found:
    """Polish the cheap stages with the others held, then those that are cheap beside them, and so on.

    Many stages each have a direction of their own, which serves unless some are far cheaper still.
    """
    worth = _worth(problem)
    if is_wide(problem) and np.all((worth == 0) | (worth >= CHEAP**2 * worth.max())):
        return found
    while len(cheaper := worth[(worth > 0) & (worth < CHEAP * worth.max())]):
        held = _entries_unlike(problem, cheaper.max())
        x, value, _ = polish(problem, sample, found.x, deadline, stages, held=held)
        found, worth = Found(x, value, found.status), cheaper
    return found


def held_around(problem: Problem, stage: int) -> Mask | None:
    """If the stage is a cheap one, the entries to hold so that changes to it can be told apart."""
    worth = _worth(problem)
    return _entries_unlike(problem, worth[stage]) if worth[stage] < CHEAP * worth.max() else None


def _entries_unlike(problem: Problem, worth: float) -> Mask:
    """The entries of the stages that are dearer than `worth`, or cheap beside it."""
    own = _worth(problem)[problem.stage_of[problem.space.source]]
    unlike: Mask = (own > worth) | (own < CHEAP * worth)
    return unlike


def _worth(problem: Problem) -> Array:
    """Each stage's spending. Plants hold whole products, so they are never cheap, whatever they charge."""
    spending, rows = stage_spending(problem), problem.case.rows
    plants = [rows[n].is_plant for n in problem.case_row[problem.stage_start[:-1]]]
    return np.where(plants, spending.max(), spending)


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
