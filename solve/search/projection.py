"""The set of allowed plans, and the nearest point in it."""

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.blocks import Kind
from sourceplan.model.choices import within_choice_of
from sourceplan.model.problem import Problem
from sourceplan.model.sources import Sources
from sourceplan.model.space import changed
from sourceplan.runtime.compiled import compiled


def nearest_allowed(problem: Problem, x: Array) -> Array:
    """Find the closest plan that keeps every limit, and whose shares add up to 1 for each item."""
    x = changed(x, problem.space.flags, np.rint(x[problem.space.flags]))
    space = within_choice_of(problem, x).space
    return project(x, space.lower, space.upper, space.entries(Kind.SIMPLEX), space.sources)


def project(x: Array, lower: Array, upper: Array, simplexes: list[slice], sources: Sources) -> Array:
    """Find the closest point within the limits in which each of the `simplexes` adds up to 1 for each item."""
    nearest = np.clip(x, lower, upper)
    for entries in simplexes:
        nearest[entries] = project_shares(x[entries], lower[entries], upper[entries], sources.item_start)
    return nearest


@compiled
def project_shares(wanted: Array, lowest: Array, highest: Array, item_start: Indices) -> Array:
    """Shift each item's shares by one amount and clip them, so that they add up to 1."""
    share = np.empty(len(wanted))
    for j in range(len(item_start) - 1):
        first, last = item_start[j], item_start[j + 1]
        low, high = np.inf, -np.inf
        for i in range(first, last):
            low, high = min(low, lowest[i] - wanted[i]), max(high, highest[i] - wanted[i])
        # If the lower limits leave nothing over, a crumb of a share would bring a source's fixed costs.
        shift = low - 1 if lowest[first:last].sum() == 1 else 0.0
        for _ in range(200):
            total, moving = 0.0, 0
            for i in range(first, last):
                share[i] = min(max(wanted[i] + shift, lowest[i]), highest[i])
                total += share[i]
                moving += lowest[i] < share[i] < highest[i]
            if abs(total - 1) < 1e-14 or high - low < 1e-16:
                break
            low, high = (max(low, shift), high) if total < 1 else (low, min(high, shift))
            # Newton's step is exact once the right shares are moving; bisection guards it until then.
            shift += (1 - total) / max(moving, 1)
            if not moving or not low < shift < high:
                shift = (low + high) / 2
    return share
