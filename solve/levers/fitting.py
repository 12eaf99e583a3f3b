"""Fitting a plan together with the levers that it sets. A lever that is off stays off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.levers import Lever
from sourceplan.model.choices import within_shelf_life
from sourceplan.model.levers import lever_entries, rests_on_shares, set_levers
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.effort import Descent, Levers
from sourceplan.solve.levers.shaping import reached, roughness, shaped
from sourceplan.solve.search.lasting import piling_up
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.smoothing import polish


def fitted(
    problem: Problem, sample: Sample, start: Array, descents: Sequence[Descent], most: Array | float = np.inf
) -> Array:
    """Find a local optimum. `most` is a further limit on the entries, apart from the case's own."""
    opened, x = _opened(problem, start, most)
    x = polish(opened, sample, x, descents=descents, penalty=roughness(opened)).x
    return _steady_part_in_stock(problem, x)


def finished(problem: Problem, sample: Sample, start: Array, descents: Sequence[Descent]) -> Array:
    """Fit a plan for the last time, and make it one that a planner would follow.

    An aim far out of reach can pay, as it makes a source with a small share work at capacity. Nobody would enter
    it as a safety stock, though, so it is held near what the stock does reach. An item that would pile up stock to
    reach an offer's volume builds nothing ahead.
    """
    space, most = problem.space, np.full(len(start), np.inf)
    if (entries := lever_entries(space).get(Lever.AHEAD)) is not None:
        above = np.maximum(reached(problem, sample, start) - start[space.stocks], 0)
        most[entries] = above.ravel() + Levers.BEYOND_REACH * space.unit[entries]
    x = _steady_part_in_stock(
        problem, shaped(problem, sample, fitted(problem, sample, start, descents, most))
    )
    if entries is not None:
        piling = entries[piling_up(problem, sample, x)[problem.sources.item_of[space.owner[entries]]]]
        if x[free := np.setdiff1d(piling, list(problem.locked))].any():
            return finished(problem, sample, changed(x, free, 0.0), descents)
    return x


def in_shape(problem: Problem, sample: Sample, start: Array, descents: Sequence[Descent]) -> Array:
    """Fit a finished plan again, with what it builds ahead held as it is."""
    opened, x = _opened(problem, start)
    if (ahead := lever_entries(problem.space).get(Lever.AHEAD)) is not None:
        opened = replace(opened, space=opened.space.holding(ahead, x[ahead]))
    return _steady_part_in_stock(problem, polish(opened, sample, x, descents=descents).x)


def nearest_with_levers(problem: Problem, x: Array) -> Array:
    """Find the closest allowed plan that sets the same levers."""
    return _steady_part_in_stock(problem, nearest_allowed(*_opened(problem, x)))


def _opened(problem: Problem, start: Array, most: Array | float = np.inf) -> tuple[Problem, Array]:
    """Free the levers that the plan sets. Limits that join two entries are split between them, where the plan is."""
    space = within_shelf_life(problem, start[problem.space.shares] > 0)
    sources, x = problem.sources, start.copy()
    lower, upper, on_terms = space.lower.copy(), space.upper.copy(), rests_on_shares(problem)
    most = np.minimum(most, Levers.MOST * space.unit)
    for (lever, j), own in set_levers(space, x).items():
        stock, free = space.stocks.start + j, np.setdiff1d(own, list(problem.locked))
        signed = lever is Lever.EXPEDITE or (lever is Lever.AHEAD and chain_of(problem.case).items[j].ends)
        lower[free] = -Levers.MOST * space.unit[free] * signed
        upper[free] = np.minimum(most[free], space.stated[free])
        if lever is Lever.CAP and on_terms[j]:
            # A cap must stay above the share's own order, so each of the two keeps to its side of a point between.
            i = space.owner[free]
            between = np.clip((x[i] + x[free] / sources.use[j]) / 2, x[i], upper[i])
            upper[i], lower[free] = between, between * sources.use[j]
        if lever is Lever.AHEAD and len(free):
            if stock in problem.locked or len(free) < len(own):
                upper[free[np.argmin(x[free])]] = 0  # Or else it would raise a stock that is held.
                upper[stock] = x[stock]
            elif np.isfinite(space.stated[stock]):
                # With all the stock counted as built ahead, its limit is one on each month.
                x[free], upper[free] = x[free] + x[stock], upper[free] + x[stock]
                upper[stock] = x[stock] = 0
            upper[free] = np.minimum(upper[free], max(space.stated[stock] - x[stock], 0))
    return replace(problem, space=replace(space, lower=lower, upper=upper)), x


def _steady_part_in_stock(problem: Problem, x: Array) -> Array:
    """Move into each safety stock the part of what is built ahead that never changes."""
    space, x = problem.space, x.copy()
    for (lever, j), own in set_levers(space, x).items():
        if lever is Lever.AHEAD and problem.locked.isdisjoint([*own, space.stocks.start + j]):
            steady = max(x[own].min(), -x[space.stocks.start + j])
            x[space.stocks.start + j] += steady
            x[own] -= steady
    return x
