"""A projected limited-memory BFGS method over the allowed plans. A step costs time linear in the rows.

SciPy's L-BFGS-B cannot keep shares adding up to 1, and SLSQP's step is cubic in their number.
A point is a plan in the units of its space, so that stocks are in months of use.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.model.problem import Problem
from sourceplan.runtime.budget import is_past
from sourceplan.solve.search.by_stage import direction_by_stage
from sourceplan.solve.search.projection import project_shares

Objective = Callable[[Array], tuple[float, Array]]

MEMORY = 20
PATIENCE = 6
MOST_STEPS = 400
MOST_TRIALS = 20
AT_LIMIT = 1e-12
MANY_STAGES = 25
"""From so many on, each stage learns its own curvature."""


def is_wide(problem: Problem) -> bool:
    return len(problem.stages) >= MANY_STAGES


def stage_spending(problem: Problem) -> Array:
    """What a month's use of each stage costs, at the mean of its prices."""
    return problem.use * problem.stage_totals(problem.unit_cost) / np.diff(problem.stage_start)


class Region:
    """The allowed points, and a first guess at the inverse curvature along each coordinate."""

    def __init__(self, problem: Problem, scale: Array | None = None) -> None:
        """`scale` is what each stage costs, if some are to count as 0."""
        self.problem, self.rows = problem, len(problem)
        space = problem.space
        self.lower, self.upper = space.lower / space.unit, space.upper / space.unit
        # Curvature at the optimum grows with what a stage's parts cost, which can differ a thousandfold.
        price = stage_spending(problem) if scale is None else scale
        price = np.maximum(price, 1e-2 * price.mean() or 1.0)[problem.stage_of]
        self.metric = np.where(np.arange(len(space)) < self.rows, 1, 10) / price[space.source] * price.mean()
        self.stage, self.is_wide = problem.stage_of[space.source], is_wide(problem)

    def project(self, point: Array) -> Array:
        problem, nearest = self.problem, np.clip(point, self.lower, self.upper)
        nearest[: self.rows] = project_shares(
            point[: self.rows], self.lower[: self.rows], self.upper[: self.rows], problem.stage_start
        )
        return nearest

    def blocked(self, point: Array, direction: Array) -> Mask:
        """The coordinates that stand at a limit and that `direction` would not take off it."""
        low = (point <= self.lower + AT_LIMIT) & (direction <= AT_LIMIT)
        high = (point >= self.upper - AT_LIMIT) & (direction >= -AT_LIMIT)
        return low | high

    def tangent(self, vectors: Array, free: Mask) -> Array:
        """The part of each vector that moves free coordinates only and leaves each stage's total alone."""
        problem, kept = self.problem, vectors * free
        shares, loose = kept[..., : self.rows], free[: self.rows]
        totals = np.add.reduceat(shares, problem.stage_start[:-1], axis=-1)
        shares -= (
            loose * (totals / np.maximum(problem.stage_totals(loose.astype(float)), 1))[..., problem.stage_of]
        )
        return kept


@dataclass(frozen=True, eq=False)
class Iterate:
    point: Array
    value: float
    gradient: Array


def descend(
    objective: Objective, region: Region, start: Array, *, reach: float, tolerance: float, deadline: float
) -> tuple[Array, str]:
    """Minimise until a few steps gain less than the fraction `tolerance`. `reach` sizes the first step."""
    point = region.project(start)
    here = Iterate(point, *objective(point))
    pairs: deque[Array] = deque(maxlen=MEMORY)
    values = deque([here.value], maxlen=PATIENCE + 1)
    for _ in range(MOST_STEPS):
        if is_past(deadline):
            return here.point, "time limit"
        there = _line_search(objective, region, here, _direction(region, here, pairs, reach))
        if there is None and pairs:
            pairs.clear()
            continue
        if there is None:
            return here.point, "local optimum"
        pairs.append(np.array([there.point - here.point, there.gradient - here.gradient]))
        here = there
        values.append(here.value)
        if len(values) > PATIENCE and values[0] - here.value <= tolerance * abs(here.value):
            return here.point, "local optimum"
    return here.point, "iteration limit"


def _direction(region: Region, here: Iterate, pairs: deque[Array], reach: float) -> Array:
    steepest = -region.metric * here.gradient * (region.lower < region.upper)
    probe = region.project(here.point + 1e-6 * steepest / (np.abs(steepest).max() or 1.0)) - here.point
    free = ~region.blocked(here.point, probe * 1e3)
    direction: Array = np.zeros_like(steepest)
    for _ in range(5):
        history = region.tangent(np.array(pairs), free) if pairs else np.empty((0, 2, len(free)))
        terms = region.tangent(here.gradient, free), history, region.metric, reach
        direction = direction_by_stage(*terms, region.stage) if region.is_wide else _quasi_newton(*terms)
        stopped = free & region.blocked(here.point, direction)
        if not stopped.any():
            break
        free &= ~stopped
    return direction / max(1.0, float(np.abs(direction).max()))


def _quasi_newton(gradient: Array, history: Array, metric: Array, reach: float) -> Array:
    """The two-loop recursion, over the pairs whose curvature is positive on the free coordinates."""
    curvature = np.sum(history[:, 0] * history[:, 1], axis=1)
    sound = curvature > 1e-8 * np.sqrt(np.sum(history**2, axis=2).prod(axis=1))
    pairs = [
        (step, change, size) for (step, change), size in zip(history[sound], curvature[sound], strict=True)
    ]
    direction = -gradient
    if not pairs:
        direction *= metric
        return direction * (reach / (float(np.abs(direction).max()) or 1.0))
    weights = []
    for step, change, size in reversed(pairs):
        weights.append(step @ direction / size)
        direction -= weights[-1] * change
    _, change, size = pairs[-1]
    direction *= metric * (size / (change @ (metric * change)))
    for (step, change, size), weight in zip(pairs, reversed(weights), strict=True):
        direction += (weight - change @ direction / size) * step
    return direction


def _line_search(objective: Objective, region: Region, here: Iterate, direction: Array) -> Iterate | None:
    """The weak Wolfe conditions along the projected path; unlike the strong ones, they can hold at a kink."""
    low, high, length = 0.0, np.inf, 1.0
    best = None
    for trial in range(MOST_TRIALS):
        point = region.project(here.point + length * direction)
        move = point - here.point
        if np.abs(move).max() < AT_LIMIT or (best is not None and np.array_equal(point, best.point)):
            break
        slope = float(here.gradient @ move)
        there = Iterate(point, *objective(point))
        if there.value < (here.value if best is None else best.value) + 1e-4 * min(slope, 0.0):
            best, low = there, length
            if there.gradient @ move >= 0.9 * slope or (high < np.inf and trial > 4):
                break
        else:
            high = length
        length = 4 * low if high == np.inf else (low + high) / 2 if low else high / 4
    return best
