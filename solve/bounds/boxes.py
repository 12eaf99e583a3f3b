"""Where to split a box of plans. The relaxation allows for the worst plan in its box, so a narrower box is tighter."""

import math
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import Space, changed
from sourceplan.solve.bounds.relaxed import Relaxed
from sourceplan.solve.bounds.subproblems import Subproblems
from sourceplan.solve.bounds.template import template_of
from sourceplan.solve.effort import Branching


def with_implied_shares(space: Space) -> Space:
    """Narrow each share's limits to what the others' leave it, as an item's shares add up to 1."""
    sources, low, high = space.sources, space.min_share, space.max_share
    spare_low, spare_high = (sources.item_totals(limits)[sources.item_of] - 1 for limits in (low, high))
    lowest = np.where(spare_high < high - 1e-12, high - np.maximum(spare_high, 0), low).clip(low, high)
    return space.with_shares(lowest, np.clip(low - spare_low, lowest, high))


def halves(space: Space, entry: int, x: Array) -> tuple[Space, Space]:
    """Split a box at one entry. A range is cut between its middle and `x`, so that the part with `x` is the smaller."""
    low, high = space.lower[entry], space.upper[entry]
    if entry in space.flags:
        return space.holding(np.array([entry]), low), space.holding(np.array([entry]), high)
    # A stock's upper limit may be years of use, and says little of where the best plans lie.
    middle = (low + min(high, 3 * x[entry] + space.unit[entry])) / 2
    cut, place = (middle + np.clip(x[entry], low, high)) / 2, np.array([entry])
    below = replace(space, upper=changed(space.upper, place, cut))
    above = replace(space, lower=changed(space.lower, place, cut))
    return with_implied_shares(below), with_implied_shares(above)


def gains_of(problem: Problem, sample: Sample, relaxed: Relaxed, money: float) -> Array:
    """Try what the relaxation would gain if each item's entries of one block were held at its best plan's.

    A few scenarios are tried, which are picked in proportion to their slack. A block of little use is passed over.
    """
    assert relaxed.x is not None and relaxed.learnt is not None
    space, learnt, last = problem.space, relaxed.learnt, relaxed.learnt.cuts[-1]
    x = changed(relaxed.x, space.flags, space.upper[space.flags])
    exact = problem.costs(sample, changed(last.x, space.flags, x[space.flags]))
    slack = np.maximum(sample.weights * (exact - last.heights), 1e-12 * money)
    step = slack.sum() / Branching.PROBED_SCENARIOS
    marks = np.searchsorted(np.cumsum(slack), step * (np.arange(Branching.PROBED_SCENARIOS) + 0.5))
    picked, times = np.unique(marks, return_counts=True)
    weights = sample.weights[picked] * times * step / slack[picked]
    few = sample.select(picked, weights)
    bases = {n: learnt.bases.get(s) for n, s in enumerate(picked.tolist())}

    def cost_within(box: Space) -> float:
        template = template_of(replace(problem, space=box), sample, learnt.compiled)
        scenarios = Subproblems(template, few, money, dict(bases))
        solved = (scenarios.solve(s, x, math.inf) for s in range(len(few)))
        return float(money * weights @ [each[0] for each in solved if each])

    gains, before, item_of = np.zeros(len(space)), cost_within(space), space.sources.item_of[space.owner]
    for block in space.blocks.values():
        entries: Indices = np.arange(len(space))[block][space.lower[block] < space.upper[block]]
        if not len(entries):
            continue
        if gains.any() and cost_within(space.holding(entries, x[entries])) - before < gains.max() / 4:
            continue
        for item in np.unique(item_of[entries]):
            own = entries[item_of[entries] == item]
            gains[own] = max(cost_within(space.holding(own, x[own])) - before, 0)
    return gains
