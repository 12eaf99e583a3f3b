"""A projected limited-memory BFGS method over the allowed plans. A step costs time linear in the sources.

SciPy's L-BFGS-B cannot keep shares adding up to 1, and SLSQP's step is cubic in their number.
A point is a plan in the units of its space, so that stocks are in periods of use.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.model.blocks import Kind
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.results.status import Status
from sourceplan.runtime.budget import is_past
from sourceplan.solve.effort import Search
from sourceplan.solve.search.by_item import direction_by_item
from sourceplan.solve.search.projection import project

Objective = Callable[[Array], tuple[float, Array]]

AT_LIMIT = 1e-12


def is_wide(problem: Problem) -> bool:
    return len(problem.sources.items) >= Search.WIDE_ITEMS


def item_spending(problem: Problem) -> Array:
    """Give what a period's use of each item costs, at the mean of its prices."""
    sources = problem.sources
    return sources.use * sources.item_totals(problem.pricing.unit_cost) / np.diff(sources.item_start)


class Region:
    """The allowed points, and a first guess at the inverse curvature along each coordinate."""

    def __init__(self, problem: Problem, spending: Array | None = None) -> None:
        """`spending` is what each item costs, if some are to count as 0."""
        space = problem.space
        self.sources, self.simplexes = problem.sources, space.entries(Kind.SIMPLEX)
        self.lower, self.upper = space.lower / space.unit, space.upper / space.unit
        self.item, self.is_wide = self.sources.item_of[space.owner], is_wide(problem)
        # Curvature at the optimum grows with what an item costs, which can differ a thousandfold.
        price = item_spending(problem) if spending is None else spending
        price = np.maximum(price, 1e-2 * price.mean() or 1.0)[self.sources.item_of]
        self.metric = changed(np.full(len(space), 10.0), space.shares, 1) / price[space.owner] * price.mean()
        for block, entries in space.blocks.items():
            self.metric[entries] *= block.months or 1  # An entry for one month bears on that month alone.

    def project(self, point: Array) -> Array:
        return project(point, self.lower, self.upper, self.simplexes, self.sources)

    def blocked(self, point: Array, direction: Array) -> Mask:
        """Find the coordinates that stand at a limit and that `direction` would not take off it."""
        low = (point <= self.lower + AT_LIMIT) & (direction <= AT_LIMIT)
        high = (point >= self.upper - AT_LIMIT) & (direction >= -AT_LIMIT)
        return low | high

    def tangent(self, vectors: Array, free: Mask) -> Array:
        """Project each vector so that it moves free coordinates only, and leaves each item's total share alone."""
        sources, kept = self.sources, vectors * free
        for entries in self.simplexes:
            shares, loose = kept[..., entries], free[entries]
            totals = np.add.reduceat(shares, sources.cheapest, axis=-1)
            counts = np.maximum(sources.item_totals(loose.astype(float)), 1)
            shares -= loose * (totals / counts)[..., sources.item_of]
        return kept


@dataclass(frozen=True, eq=False)
class Iterate:
    point: Array
    value: float
    gradient: Array
    length: float = 1.0
    """The fraction of its direction that the step to this point went."""


def descend(
    objective: Objective, region: Region, start: Array, *, reach: float, tolerance: float, deadline: float
) -> tuple[Array, Status]:
    """Minimise until a few steps gain less than the fraction `tolerance`. `reach` sizes the first step."""
    point = region.project(start)
    here = Iterate(point, *objective(point))
    pairs: deque[Array] = deque(maxlen=Search.MEMORY)
    values = deque([here.value], maxlen=Search.PATIENCE + 1)
    for _ in range(Search.MOST_STEPS):
        if is_past(deadline):
            return here.point, Status.TIME_LIMIT
        there = _line_search(objective, region, here, _direction(region, here, pairs, reach))
        if there is None and pairs:
            pairs.clear()
            continue
        if there is None:
            return here.point, Status.LOCAL_OPTIMUM
        pairs.append(np.array([there.point - here.point, there.gradient - here.gradient]))
        here = there
        values.append(here.value)
        if len(values) > Search.PATIENCE and values[0] - here.value <= tolerance * abs(here.value):
            return here.point, Status.LOCAL_OPTIMUM
    return here.point, Status.ITERATION_LIMIT


def _direction(region: Region, here: Iterate, pairs: deque[Array], reach: float) -> Array:
    steepest = -region.metric * here.gradient * (region.lower < region.upper)
    probe = region.project(here.point + 1e-6 * steepest / (np.abs(steepest).max() or 1.0)) - here.point
    free = ~region.blocked(here.point, probe * 1e3)
    direction: Array = np.zeros_like(steepest)
    for _ in range(Search.MOST_DIRECTIONS):
        history = region.tangent(np.array(pairs), free) if pairs else np.empty((0, 2, len(free)))
        terms = region.tangent(here.gradient, free), history, region.metric, reach
        direction = direction_by_item(*terms, region.item) if region.is_wide else _quasi_newton(*terms)
        stopped = free & region.blocked(here.point, direction)
        if not stopped.any():
            break
        free &= ~stopped
    return direction / max(1.0, float(np.abs(direction).max()))


def _quasi_newton(gradient: Array, history: Array, metric: Array, reach: float) -> Array:
    """Run the two-loop recursion over the pairs whose curvature is positive on the free coordinates."""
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
    """Meet the weak Wolfe conditions along the projected path. Unlike the strong ones, they can hold at a kink.

    Directions by item overshoot time after time, so their first trial sets out from the latest step's length.
    """
    low, high, length = 0.0, np.inf, min(1.5 * here.length, 1.0) if region.is_wide else 1.0
    best = None
    for _ in range(Search.MOST_LINE_TRIALS):
        point = region.project(here.point + length * direction)
        move = point - here.point
        if np.abs(move).max() < AT_LIMIT or (best is not None and np.array_equal(point, best.point)):
            break
        slope = float(here.gradient @ move)
        there = Iterate(point, *objective(point), length)
        if there.value < (here.value if best is None else best.value) + 1e-4 * min(slope, 0.0):
            best, low = there, length
            if there.gradient @ move >= 0.9 * slope:
                break
        else:
            high = length
        if best is not None and is_past():
            break
        length = 4 * low if high == np.inf else (low + high) / 2 if low else high / 4
    return best
