"""The set of allowed plans, and the nearest point in it."""

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.errors import SolveError
from sourceplan.model.contracts import Level
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.runtime.compiled import compiled

NOTHING = 1e-7
"""A share, or months of stock, that is only a solver's rounding."""


def nearest_allowed(problem: Problem, x: Array) -> Array:
    """The closest plan whose shares add up to 1 in each stage and that keeps every limit."""
    problem = within_choices(problem, x)
    space = problem.space
    share = project_shares(problem.shares(x), problem.min_share, problem.max_share, space.stage_start)
    return changed(np.clip(x, space.lower, space.upper), space.shares, share)


def within_choices(problem: Problem, x: Array) -> Problem:
    """The problem without contracts that keeps the suppliers and price tiers nearest to a plan's."""
    return problem.within(choice_of(problem, x)) if problem.contracts else problem


def choice_of(problem: Problem, x: Array) -> list[Level]:
    """Each row's level in the plan, changed as little as the contract rules demand."""
    if problem.contracts is None:
        return [problem.levels(i)[0] for i in range(len(problem))]
    used = problem.used(x, NOTHING)
    choice = []
    for j, rows in enumerate(problem.stages):
        share, limits = x[rows], (problem.min_share[rows], problem.max_share[rows])
        levels = problem.contracts.nearest(
            j, np.where(share > NOTHING, share + NOTHING, 0), used[rows], *limits
        )
        if levels is None:
            raise SolveError(
                f"No choice of suppliers for {problem.names[rows[0]][0]} keeps its contract rules."
            )
        choice += levels
    return choice


@compiled
def project_shares(wanted: Array, lowest: Array, highest: Array, stage_start: Indices) -> Array:
    """Shift each stage's shares by one amount and clip them, so that they add up to 1."""
    share = np.empty(len(wanted))
    for j in range(len(stage_start) - 1):
        first, last = stage_start[j], stage_start[j + 1]
        low, high = np.inf, -np.inf
        for i in range(first, last):
            low, high = min(low, lowest[i] - wanted[i]), max(high, highest[i] - wanted[i])
        shift = 0.0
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
