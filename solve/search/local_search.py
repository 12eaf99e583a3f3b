"""The whole search: descent on the compiled simulation, and trials of other suppliers, tiers, offers and backups."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from sourceplan.data.arrays import Array
from sourceplan.model.blocks import Block
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import Space, changed
from sourceplan.runtime.budget import is_past
from sourceplan.solve.effort import Descent, Search
from sourceplan.solve.search.backups import choose_backups
from sourceplan.solve.search.lasting import in_the_long_run, lasts, with_room_for_stock
from sourceplan.solve.search.lbfgs import is_wide
from sourceplan.solve.search.simple_plans import plans_at_hand
from sourceplan.solve.search.smoothing import Found, polish, polish_cheap_items
from sourceplan.solve.search.supplier_choice import improve_choices, with_best_offers


def search(
    problem: Problem,
    sample: Sample,
    start: Array | None = None,
    deadline: float = math.inf,
    *,
    quick: bool = False,
) -> Found:
    """Find a local optimum on `sample` or, if that plan would live off its opening stock, one for the long run.

    Where it is fitted, it is never dearer than the allowed plan nearest to `start` or, with no start, than the
    plans at hand. `quick` gives up the last digits, and needs any `start` to be good already.
    """
    found = _local_optimum(problem, sample, start, deadline, quick)
    if is_past(deadline) or lasts(problem, sample.longer, found.x):
        return found
    lasting = _local_optimum(*in_the_long_run(problem, sample), start, deadline, quick)
    held = with_room_for_stock(problem, lasting.x)
    # A stock that is used up within the warm-up has no gradient, so the most that there is room for is tried too.
    tried = (polish(held, sample, x, deadline, Search.QUICK) for x in (lasting.x, held.space.upper))
    return min(tried, key=lambda each: each.value)


def _local_optimum(
    problem: Problem, sample: Sample, start: Array | None, deadline: float, quick: bool
) -> Found:
    finish, whole = (Search.WIDE_QUICK, Search.WIDE) if is_wide(problem) else (Search.QUICK, Search.THOROUGH)
    descents = finish if quick else whole
    at_hand = plans_at_hand(problem, sample) if start is None else []

    def descended(x: Array) -> Found:
        if problem.contracts is not None:
            x = polish(problem, sample, with_best_offers(problem, sample, x), deadline, Search.QUICK).x
            x = improve_choices(problem, sample, x, deadline)
        found = polish(problem, sample, x, deadline, descents)
        if (chosen := choose_backups(problem, sample, found, deadline)) is not found:
            found = polish(problem, sample, chosen.x, deadline, descents)
        return polish_cheap_items(problem, sample, found, deadline, descents)

    found = descended(_first_plan(problem, sample, deadline, whole) if start is None else start)
    for x in at_hand:
        if problem.objective(sample, x) < found.value:
            found = descended(x)
    return found


def _first_plan(problem: Problem, sample: Sample, deadline: float, descents: Sequence[Descent]) -> Array:
    first, *others = starts(problem)
    if not others and problem.contracts is None:
        return first
    # Which suppliers are worth having shows best in the plan that may use them all freely.
    free = replace(problem, pricing=replace(problem.pricing, contracts=None))
    brief = descents[: Search.ROUGH_DESCENTS]
    rough = (polish(free, sample, each, deadline, brief) for each in (first, *others))
    return min(rough, key=lambda found: found.value).x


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
            further = sample(n)
            fitted = polish(problem, further, x, descents=Search.WIDE_QUICK).x
            if not lasts(problem, further.longer, fitted):
                break
            x = x + (fitted - x) / (n + 1)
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
    x = space.point(share)
    for block, count in periods.items():
        entries = space.blocks[block]
        x[entries] = count * space.unit[entries] * share[space.owner[entries]]
    return x
