"""The cheapest plan that reaches a service level, with the suppliers and price tiers held.

Charging more for a lost sale buys service, but not at least cost: it shrinks shortages where the level
only counts them. So raised penalties merely give plans on either side of the level. From between those,
the true cost is lowered with an ever sharper count of short periods held fixed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.outcome import COST, DELIVERED, SERVICE, Weights
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.effort import Service
from sourceplan.solve.scoring.moments import estimate
from sourceplan.solve.search.lbfgs import Objective, Region, descend
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import nearest_allowed


@dataclass(frozen=True, eq=False)
class ServiceSamples:
    """Plans are fitted on one sample, and must clear their level on the other by `margin` standard errors."""

    fitting: Sample
    checking: Sample
    margin: float
    by_fill_rate: bool = False
    """Whether a level is a fraction of demand, and not of periods."""


@dataclass(frozen=True, eq=False)
class Tried:
    """A plan's objective and service level on the checking sample. `assured` is that level less the margin."""

    x: Array
    cost: float
    error: float
    assured: float


class LevelSearch:
    """The search within one problem. If that has contracts, only `climb` and `tried` may be used."""

    def __init__(self, problem: Problem, samples: ServiceSamples, cheapest: Array) -> None:
        self.problem, self.samples, self.sample = problem, samples, samples.fitting
        self.unit = problem.space.unit
        self.widths = Service.WIDTHS[:1] if samples.by_fill_rate else Service.WIDTHS
        self.ladder = [self.tried(cheapest)]

    def best_for(self, level: float) -> Tried:
        """Give the cheapest plan found that reaches `level` or, if none does, the one with the best service."""
        rungs = self.climb(level)
        cheapest, safe = rungs[0], rungs[-1] if rungs[-1].assured >= level else self._safest
        if safe is cheapest or safe.assured < level:
            return safe
        below = max((rung for rung in rungs if rung.assured < level), key=lambda rung: rung.cost)
        best = latest = self._first_between(below.x, safe, level)
        for width in self.widths:
            moved = self.tried(self._cheapened(latest.x, width, best.cost - cheapest.cost))
            latest = self._at_level(moved, safe, level)
            best = min(best, latest, key=lambda tried: tried.cost)
        return best

    def climb(self, level: float) -> list[Tried]:
        """Find the best plans under ever higher penalties, until one reaches the level."""
        problem, ladder = self.problem, self.ladder
        while len(ladder) <= Service.RUNGS and all(rung.assured < level for rung in ladder):
            dearer = problem.rules.with_dearer_shortage(Service.PENALTY_FACTOR ** len(ladder))
            ladder.append(self.tried(search(dearer, self.sample, ladder[-1].x, quick=True).x))
        return ladder[: next((n for n, rung in enumerate(ladder, 1) if rung.assured >= level), None)]

    def tried(self, x: Array) -> Tried:
        checking = self.samples.checking
        outcome = self.problem.rules.simulate(checking, x)
        figures, reached = outcome.figures, outcome.figures[SERVICE]
        if self.samples.by_fill_rate:
            shortage = outcome.shortage.sum(axis=0).mean(axis=0)
            reached = 1 - shortage / np.average(figures[DELIVERED] + shortage, weights=checking.weights)
        service = estimate(reached, checking.weights)
        cost, error = self.problem.aversion.value(figures[COST], checking.weights), float(service.error)
        return Tried(x, cost, error, float(service.mean) - self.samples.margin * error)

    @cached_property
    def _safest(self) -> Tried:
        """The plan with the fewest short periods at any cost, which may differ from that with the least loss."""
        found = list(self.ladder)
        for start in (self.ladder[-1].x, self._on_the_steadiest()):
            found.append(self.tried(start))
            for width in self.widths:
                start = self._descended(self._short_periods(width), start)
                found.append(self.tried(start))
        # Take the cheapest of the plans whose service the sample cannot tell apart.
        top = max(found, key=lambda tried: tried.assured)
        near = top.assured - top.error * bool(self.samples.margin)
        return min((tried for tried in found if tried.assured >= near), key=lambda tried: tried.cost)

    def _on_the_steadiest(self) -> Array:
        """Give each item's orders to the sources that can most often make all that they may be asked for."""
        problem = self.problem
        asked = (problem.space.max_share * problem.sources.whole_order)[:, None]
        steadiness = (self.sample.capacity >= asked).mean(axis=(0, 1, 3))
        order = np.argsort(np.argsort(steadiness, kind="stable")).astype(float)
        return nearest_allowed(problem, changed(self.ladder[-1].x, problem.space.shares, order))

    def _at_level(self, plan: Tried, safe: Tried, level: float) -> Tried:
        """Find the cheapest plan that just reaches the level, on a few straight lines through `plan`."""
        stocks = self.problem.space.stocks
        if plan.assured >= level:
            halved = np.maximum(plan.x / 2, self.problem.space.lower)[stocks]
            leaner = (self.ladder[0].x, changed(plan.x, stocks, halved))
            options = [plan, *(self._first_between(end, plan, level) for end in leaner)]
        else:
            fuller = self.tried(nearest_allowed(self.problem, changed(plan.x, stocks, 2 * plan.x[stocks])))
            ends = [end for end in (safe, fuller) if end.assured >= level]
            options = [self._first_between(plan.x, end, level) for end in ends]
        return min(options, key=lambda tried: tried.cost)

    def _first_between(self, short: Array, enough: Tried, level: float) -> Tried:
        low, high, end = 0.0, 1.0, enough.x
        for _ in range(Service.HALVINGS):
            fraction = (low + high) / 2
            tried = self.tried(short + fraction * (end - short))
            low, high, enough = (low, fraction, tried) if tried.assured >= level else (fraction, high, enough)
        return enough

    def _cheapened(self, start: Array, width: float, premium: float) -> Array:
        """Lower the cost with no more short periods. `premium` is what the service has cost so far."""
        short_periods = self._short_periods(width)
        goal, _ = short_periods(start / self.unit)
        # Letting short periods grow by a tenth is made to cost about as much as the whole premium.
        stiffness = 100 * max(premium, 1e-5 * self.ladder[0].cost)

        def objective(point: Array) -> tuple[float, Array]:
            cost, slope = self.problem.objective_and_gradient(self.sample, point * self.unit)
            short, by_short = short_periods(point)
            excess = max(short - goal + 0.01, 0.0)
            return cost + stiffness * excess**2, slope + 2 * stiffness * excess * by_short

        return self._descended(objective, start)

    def _short_periods(self, width: float) -> Callable[[Array], tuple[float, Array]]:
        """Count short periods by their logarithm, which is about linear in stock. One added period keeps it finite."""
        one_period = 1 / (len(self.sample) * self.problem.calendar.monthly.counted)

        def objective(point: Array) -> tuple[float, Array]:
            if self.samples.by_fill_rate:
                fraction, slope = short_demand(self.problem, self.sample, point * self.unit)
            else:
                fraction, slope = smooth_short_periods(self.problem, self.sample, point * self.unit, width)
            return math.log(fraction + one_period), slope / (fraction + one_period)

        return objective

    def _descended(self, objective: Objective, start: Array) -> Array:
        region, point = Region(self.problem), start / self.unit
        point, _ = descend(
            objective, region, point, reach=Service.REACH, tolerance=Service.TOLERANCE, deadline=math.inf
        )
        return point * self.unit


def smooth_short_periods(problem: Problem, sample: Sample, x: Array, width: float) -> tuple[float, Array]:
    """Give the fraction of periods that are short, and its gradient by `x / space.unit`.

    Losing `B` of a mean demand `D` counts as `1 - exp(-B / (width D))` of a short period.
    """
    outcome = problem.rules.simulate(sample, x)
    demand = outcome.mean_demand[:, None, None]
    saved, counts_for = np.exp(-outcome.shortage / (width * demand)), demand / demand.sum()
    counts_for = counts_for * sample.weights / saved.shape[1]
    slope = counts_for * np.where(~outcome.served & (saved > 1e-3), saved, 0) / width
    _, gradient = problem.rules.gradient(sample, x, Weights(shortage=slope))
    return float(np.sum(counts_for * (1 - saved))), gradient


def short_demand(problem: Problem, sample: Sample, x: Array) -> tuple[float, Array]:
    """Give the fraction of mean demand that is short, and its gradient by `x / space.unit`."""
    outcome = problem.rules.simulate(sample, x)
    demand = outcome.mean_demand[:, None, None]
    weights = demand / demand.sum() * sample.weights / outcome.shortage.shape[1]
    weights = np.broadcast_to(weights, outcome.shortage.shape)
    slope = problem.rules.gradient(sample, x, Weights(shortage=weights))[1]
    return float(np.sum(weights * outcome.shortage / demand)), slope
