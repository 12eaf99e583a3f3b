"""The whole search: descent on the compiled simulation, and trials of other suppliers and price tiers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from sourceplan.data.arrays import Array
from sourceplan.model.blocks import Block
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import Space, changed
from sourceplan.runtime.budget import is_past
from sourceplan.solve.effort import Search
from sourceplan.solve.search.lbfgs import is_wide
from sourceplan.solve.search.smoothing import Found, polish, polish_cheap_items
from sourceplan.solve.search.supplier_choice import improve_choices


def search(
    problem: Problem,
    sample: Sample,
    start: Array | None = None,
    deadline: float = math.inf,
    *,
    quick: bool = False,
) -> Found:
    """Find a local optimum on `sample` that is never dearer there than the allowed plan nearest to `start`.

    `quick` suits a start that is already good, and gives up the last digits.
    """
    finish, whole = (Search.WIDE_QUICK, Search.WIDE) if is_wide(problem) else (Search.QUICK, Search.THOROUGH)
    descents = finish if quick else whole
    if start is None:
        start, *others = starts(problem)
        if others or problem.contracts is not None:
            # Which suppliers are worth having shows best in the plan that may use them all freely.
            free = replace(problem, pricing=replace(problem.pricing, contracts=None))
            first = descents[: Search.ROUGH_DESCENTS]
            rough = (polish(free, sample, each, deadline, first) for each in (start, *others))
            start = min(rough, key=lambda found: found.value).x
    if problem.contracts is not None:
        start = polish(problem, sample, start, deadline, Search.QUICK).x
        start = improve_choices(problem, sample, start, deadline)
    found = polish(problem, sample, start, deadline, descents)
    return polish_cheap_items(problem, sample, found, deadline, descents)


def refine(problem: Problem, sample: Sample, start: Array) -> Found:
    """Fit again, on a larger sample, a plan that was fitted to a small one.

    Among many items, some will have heaped stock at one source against a freak of the small sample. Descent
    does not spread such a heap, but stocks that grow back from half their size do spread.
    """
    stocks = start[problem.space.stocks]
    if not is_wide(problem) or len(stocks) <= len(problem.sources.items):
        return search(problem, sample, start, quick=is_wide(problem))
    halved = changed(start, problem.space.stocks, stocks / 2)
    lean = polish(problem, sample, halved, descents=Search.REGROWTH).x
    found = search(problem, sample, lean, quick=True)
    before = Found(start, problem.objective(sample, start), found.status)
    return min(found, before, key=lambda each: each.value)


def averaged(problem: Problem, x: Array, count: int, sample: Callable[[int], Sample]) -> Array:
    """Average `x`, which was fitted to `count` scenarios, with fits to further samples, numbered from 1.

    Each of many items fits some accident of a sample. The mean plan fits fewer accidents, as a fit to all the
    samples would, with only one sample in memory at a time. Under contracts a mean of plans may not be allowed.
    """
    if is_wide(problem) and problem.contracts is None:
        for n in range(1, min(math.ceil(Search.WIDE_SCENARIOS / count), Search.MOST_FITS)):
            if is_past():
                break
            x = x + (polish(problem, sample(n), x, descents=Search.WIDE_QUICK).x - x) / (n + 1)
    return x


def starts(problem: Problem) -> list[Array]:
    """List the plans that a search with no start sets out from. The n-th has each block at its n-th start."""
    space = problem.space
    blocks = [block for block in space.blocks if block.starts]
    return [
        _even_plan(space, {block: block.starts[min(n, len(block.starts) - 1)] for block in blocks})
        for n in range(max(len(block.starts) for block in blocks))
    ]


def even_start(problem: Problem, periods: float) -> Array:
    """Make a plan with even shares, in which each amount that has a start is so many periods of its orders."""
    return _even_plan(problem.space, {block: periods for block in problem.space.blocks if block.starts})


def _even_plan(space: Space, periods: Mapping[Block, float]) -> Array:
    """Make shares proportional to their upper limits, and let these blocks hold so many periods of their orders."""
    share = space.max_share / space.sources.item_totals(space.max_share)[space.sources.item_of]
    x = changed(space.upper, space.shares, share)
    for block, count in periods.items():
        entries = space.blocks[block]
        x[entries] = count * space.unit[entries] * share[space.owner[entries]]
    return x
