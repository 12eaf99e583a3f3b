"""The whole search: descent on the compiled simulation, and trials of other suppliers and price tiers."""

import math
from collections.abc import Callable
from dataclasses import replace

from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.runtime.budget import is_past
from sourceplan.solve.search.lbfgs import is_wide
from sourceplan.solve.search.smoothing import (
    QUICK,
    THOROUGH,
    WIDE,
    WIDE_QUICK,
    Found,
    Stage,
    polish,
    polish_cheap_stages,
)
from sourceplan.solve.search.supplier_choice import improve_choices

REGROWTH = Stage(5e-3, 3e-5, 1024)
WIDE_SCENARIOS, MOST_FITS = 10_000, 4
"""What a plan of many stages should have seen in all, and the most samples to spread them over."""


def search(
    problem: Problem,
    sample: Sample,
    start: Array | None = None,
    deadline: float = math.inf,
    *,
    quick: bool = False,
) -> Found:
    """A local optimum on `sample`, never dearer there than the allowed plan nearest to `start`.

    `quick` suits a start that is already good, and gives up the last digits.
    """
    finish, whole = (WIDE_QUICK, WIDE) if is_wide(problem) else (QUICK, THOROUGH)
    stages = finish if quick else whole
    if start is None:
        start, *others = (even_start(problem, months) for months in problem.starting_stocks)
        if others or problem.contracts is not None:
            # Which suppliers are worth having shows best in the plan that may use them all freely.
            free = replace(problem, contracts=None)
            rough = (polish(free, sample, each, deadline, stages[:2]) for each in (start, *others))
            start = min(rough, key=lambda found: found.value).x
    if problem.contracts is not None:
        start = improve_choices(problem, sample, polish(problem, sample, start, deadline, QUICK).x, deadline)
    found = polish(problem, sample, start, deadline, stages)
    return polish_cheap_stages(problem, sample, found, deadline, stages)


def refine(problem: Problem, sample: Sample, start: Array) -> Found:
    """Fit again, on a larger sample, a plan that was fitted to a small one.

    Among many stages, some will have heaped stock at one source against a freak of the small sample. Descent
    does not spread such a heap, but stocks that grow back from half their size do spread.
    """
    stocks = problem.stocks(start)
    if not is_wide(problem) or len(stocks) <= len(problem.stages):
        return search(problem, sample, start, quick=is_wide(problem))
    lean = polish(problem, sample, changed(start, problem.space.stocks, stocks / 2), stages=[REGROWTH]).x
    found = search(problem, sample, lean, quick=True)
    before = Found(start, problem.objective(sample, start), found.status)
    return min(found, before, key=lambda each: each.value)


def averaged(problem: Problem, x: Array, count: int, sample: Callable[[int], Sample]) -> Array:
    """The mean of `x`, which was fitted to `count` scenarios, and of fits to further samples, numbered from 1.

    Each of many stages fits some accident of a sample. The mean has fewer, as a fit to all the samples would, but
    only one is in memory at a time. Under contracts a mean of plans may not be allowed.
    """
    if is_wide(problem) and problem.contracts is None:
        for n in range(1, min(math.ceil(WIDE_SCENARIOS / count), MOST_FITS)):
            if is_past():
                break
            x = x + (polish(problem, sample(n), x, stages=WIDE_QUICK).x - x) / (n + 1)
    return x


def even_start(problem: Problem, months: float = 0.1) -> Array:
    """Shares in proportion to their upper limits, and for each stock so many months of its orders."""
    space, share = (
        problem.space,
        problem.max_share / problem.stage_totals(problem.max_share)[problem.stage_of],
    )
    return space.point(share, months * problem.stocks(space.unit) * share[space.source[space.stocks]])
