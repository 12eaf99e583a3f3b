"""Where to split a box of plans. The relaxation allows for the worst plan in its box, so a narrower box is tighter."""

import math
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import Space, changed
from sourceplan.solve.bounds.compiling import Compiled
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


class Probe:
    """A trial, on a few scenarios, of what the relaxation would gain if some entries' ranges shrank to one plan's."""

    def __init__(self, problem: Problem, sample: Sample, compiled: Compiled, money: float) -> None:
        groups = np.array_split(np.arange(len(sample)), min(Branching.PROBED_SCENARIOS, len(sample)))
        chances = np.array([sample.weights[group].sum() for group in groups])
        self.few = sample.select(np.array([group[len(group) // 2] for group in groups]), chances)
        self.problem, self.sample, self.compiled, self.money = problem, sample, compiled, money
        self.bases: dict[int, object] = {}

    def gains(self, space: Space, x: Array) -> Array:
        """Give each entry what its item's entries of that block gain together. A block of little use is passed over."""
        gains, x = np.zeros(len(space)), changed(x, space.flags, space.upper[space.flags])
        before, item_of = self._cost(space, x), space.sources.item_of[space.owner]
        for block in space.blocks.values():
            entries: Indices = np.arange(len(space))[block][space.lower[block] < space.upper[block]]
            if not len(entries):
                continue
            if gains.any() and self._cost(space.holding(entries, x[entries]), x) - before < gains.max() / 4:
                continue
            for item in np.unique(item_of[entries]):
                own = entries[item_of[entries] == item]
                gains[own] = max(self._cost(space.holding(own, x[own]), x) - before, 0)
        return gains

    def _cost(self, space: Space, x: Array) -> float:
        template = template_of(replace(self.problem, space=space), self.sample, self.compiled)
        subproblems = Subproblems(template, self.few, self.money, self.bases)
        solved = (subproblems.solve(s, x, math.inf) for s in range(len(self.few)))
        return float(self.money * self.few.weights @ [each[0] for each in solved if each])
