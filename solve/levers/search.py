"""Finding levers: fit them from several starts, take each item's best, and drop those that do not earn their keep."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.levers import Lever
from sourceplan.model.cvar import quantile
from sourceplan.model.levers import set_levers
from sourceplan.model.outcome import Record
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.space import changed
from sourceplan.runtime.budget import is_past, time_share
from sourceplan.solve.effort import Levers, TimeShare
from sourceplan.solve.levers.fitting import finished, fitted
from sourceplan.solve.levers.shaping import monthly_holding
from sourceplan.solve.levers.starts import starts
from sourceplan.solve.scoring.moments import Moments, estimate
from sourceplan.solve.warnings import LEVER_SEARCH

DROPPED_FIRST = (Lever.WAIT, Lever.AHEAD, Lever.CAP, Lever.EXPEDITE)
"""Where one lever can stand in for another, the later in this list is kept."""


def _losses(problem: Problem, sample: Sample, x: Array) -> Array:
    """Give a figure for each scenario, whose mean is the objective."""
    costs, aversion = problem.costs(sample, x), problem.aversion
    if not aversion.weight:
        return costs
    return aversion.at_threshold(costs, quantile(costs, sample.weights, aversion.confidence))


def saving(problem: Problem, sample: Sample, other: Array, x: Array) -> Moments:
    """Measure what the plan `x` saves against another, on the same scenarios."""
    return estimate(_losses(problem, sample, other) - _losses(problem, sample, x), sample.weights)


def is_clear(saved: Moments, least: float = 0.0) -> bool:
    """Tell whether a saving is clearly more than its sampling error, and more than `least`."""
    return bool(saved.mean > max(Levers.ERRORS * float(saved.error), least))


@dataclass(frozen=True, eq=False)
class LeverSearch:
    problem: Problem
    sample: Sample
    """The scenarios that plans are fitted on."""
    check: Sample
    """Other scenarios, on which plans are compared."""
    plain: Array
    """The best plan with no lever but those that are held."""

    def best(self, levers: Collection[Lever]) -> Array:
        x, rough = self.plain, self.sample.thinned(max(len(self.sample) // Levers.ROUGH_RATIO, LANES))
        with time_share(TimeShare.LEVER_STARTS, LEVER_SEARCH):
            found = [
                fitted(self.problem, rough, each, Levers.ROUGH)
                for each in starts(self.problem, rough, x, levers)
            ]
        if not found:
            return x
        with time_share(TimeShare.LEVER_STARTS, LEVER_SEARCH):
            x = fitted(self.problem, self.sample, self._best_of_each_item(found), Levers.MIDDLE)
        with time_share(TimeShare.LEVER_DROPPING, LEVER_SEARCH):
            for lever in (each for each in DROPPED_FIRST if each in levers):
                x = self._without_idle(x, lever)
                x = self._without_dispensable(x, lever, rough)
        if not self._sought(x):
            return self.plain
        return finished(self.problem, self.sample, x, Levers.FINE)

    def _best_of_each_item(self, plans: list[Array]) -> Array:
        """Take the cheapest plan, and then each item's entries from another wherever that is cheaper still."""
        values = [self.problem.objective(self.check, each) for each in plans]
        best, value = plans.pop(int(np.argmin(values))), min(values)
        for j in self._items if len(self._items) > 1 else ():
            for other in plans if not is_past() else ():
                trial = changed(best, self._entries[j], other[self._entries[j]])
                if (cost := self.problem.objective(self.check, trial)) < value:
                    best, value = trial, cost
        return best

    def _without_idle(self, x: Array, lever: Lever) -> Array:
        """Turn the lever off at each source where it saves too little even with nothing to stand in for it."""
        for j, own in self._sought(x, lever):
            for entries in [own] if lever is Lever.AHEAD else own[:, None]:
                x = self._unless_dearer(x, j, [changed(x, entries, self.plain[entries])])
        return x

    def _without_dispensable(self, x: Array, lever: Lever, sample: Sample) -> Array:
        """Drop the lever from each item that does as well once the rest of its plan has been fitted anew."""
        if not (kept := self._sought(x, lever)):
            return x
        entries = np.concatenate([own for _, own in kept])
        without = fitted(self.problem, sample, changed(x, entries, self.plain[entries]), Levers.ROUGH)
        for j, _ in kept:
            own = self._entries[j]
            x = self._unless_dearer(x, j, [changed(x, own, other[own]) for other in (without, self.plain)])
        return x

    def _unless_dearer(self, x: Array, item: int, simpler: list[Array]) -> Array:
        """Give the cheapest of some simpler plans, unless `x` saves enough. With no time, the item is plain."""
        if is_past():
            return changed(x, self._entries[item], self.plain[self._entries[item]])
        savings = [estimate(self._checked(each) - self._checked(x), self.check.weights) for each in simpler]
        worth, other = min(zip(savings, simpler, strict=True), key=lambda pair: float(pair[0].mean))
        return x if is_clear(worth, Levers.WORTH * self._avoidable[item]) else other

    def _checked(self, x: Array) -> Array:
        """Give the plan's `_losses` on the check. The latest are kept, as one plan meets many rivals."""
        return self._kept_losses(x.tobytes())

    @cached_property
    def _kept_losses(self) -> Callable[[bytes], Array]:
        return lru_cache(4)(lambda plan: _losses(self.problem, self.check, np.frombuffer(plan)))

    def _sought(self, x: Array, only: Lever | None = None) -> list[tuple[int, Indices]]:
        """List the items on which `x` sets a lever that is not held, each with the lever's entries that are free."""
        kept = []
        for (lever, j), own in set_levers(self.problem.space, x).items():
            if only in (None, lever) and np.any(x[own] != self.plain[own]):
                kept.append((j, np.setdiff1d(own, list(self.problem.locked))))
        return sorted(kept, key=lambda each: -self._avoidable[each[0]])

    @cached_property
    def _items(self) -> Indices:
        return np.argsort(-self._avoidable, kind="stable")

    @cached_property
    def _entries(self) -> list[Indices]:
        item = self.problem.sources.item_of[self.problem.space.owner]
        return [np.flatnonzero(item == j) for j in range(len(self.problem.sources.items))]

    @cached_property
    def _avoidable(self) -> Array:
        """Split the avoidable cost by what each item costs to hold and to buy above its lowest price.

        No item counts for less than the average one, as a lever on a screw is as much work as one on a motor.
        """
        problem, sources, sample = self.problem, self.problem.sources, self.check.thinned(LANES)
        flows, price = problem.rules.simulate(sample, self.plain, Record.FLOWS), problem.pricing.unit_cost
        bought, stock = (
            (each.mean(axis=1) @ sample.weights) for each in (flows.regular + flows.rerouted, flows.stock)
        )
        own = sources.item_totals(bought * (price - price[sources.cheapest][sources.item_of]))
        own = np.maximum(own + monthly_holding(problem) * stock / sources.use, 1e-12)
        total = abs(problem.objective(self.check, self.plain) - problem.least_cost)
        split: Array = total * np.maximum(own, own.mean()) / own.sum()
        return split
