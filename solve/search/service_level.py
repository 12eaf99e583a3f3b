"""The cheapest plan that reaches a service level, with the suppliers and price tiers held.

Charging more for a lost sale buys service, but not at least cost: it shrinks shortages where the level
only counts them. So raised penalties merely give plans on either side of the level. From between those,
the true cost is lowered with an ever sharper count of short months held fixed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import Sample
from sourceplan.model.thesis import kernel
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.model.thesis.simulation import objective_and_gradient, simulate
from sourceplan.solve.methods.search import search
from sourceplan.solve.scoring.moments import moments
from sourceplan.solve.search.lbfgs import Objective, Region, descend
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.short_months import smooth_short_months

RUNGS = 7
WIDTHS = (0.2, 0.05, 0.02)
HALVINGS = 9


@dataclass(frozen=True, eq=False)
class Samples:
    """Plans are fitted on one sample, and must clear their level on the other by `margin` standard errors."""

    fitting: Sample
    checking: Sample
    margin: float


@dataclass(frozen=True, eq=False)
class Tried:
    """A plan's objective and service level on the checking sample. `assured` is that level less the margin."""

    decision: Decision
    cost: float
    error: float
    assured: float


class LevelSearch:
    """Only `climb` and `tried` suit a network that has contracts."""

    def __init__(self, network: Network, samples: Samples, cheapest: Decision) -> None:
        self.network, self.samples, self.sample = network, samples, samples.fitting
        self.ladder = [self.tried(cheapest)]

    def best_for(self, level: float) -> Tried:
        """The cheapest plan found that reaches `level` or, if none does, the one with the best service."""
        rungs = self.climb(level)
        cheapest, safe = rungs[0], rungs[-1] if rungs[-1].assured >= level else self._safest
        if safe is cheapest or safe.assured < level:
            return safe
        below = max((rung for rung in rungs if rung.assured < level), key=lambda rung: rung.cost)
        best = latest = self._first_between(below.decision, safe, level)
        for width in WIDTHS:
            moved = self.tried(self._cheapened(latest.decision, width, best.cost - cheapest.cost))
            latest = self._at_level(moved, safe, level)
            best = min(best, latest, key=lambda tried: tried.cost)
        return best

    def climb(self, level: float) -> list[Tried]:
        """The best plans under ever higher penalties, each four times the last, until one reaches the level."""
        network, ladder = self.network, self.ladder
        is_plant = network.stage_of == network.stage_of[-1]
        lost_sale = max(float(network.penalty[is_plant].max()), 1.0)
        while len(ladder) <= RUNGS and all(rung.assured < level for rung in ladder):
            raised = network.penalty + is_plant * lost_sale * (4 ** len(ladder) - 1)
            solved = search(replace(network, penalty=raised), self.sample, ladder[-1].decision, quick=True)
            ladder.append(self.tried(solved.decision))
        return ladder[: next((n for n, rung in enumerate(ladder, 1) if rung.assured >= level), None)]

    def tried(self, decision: Decision) -> Tried:
        checking = self.samples.checking
        outcome = simulate(self.network, checking, decision)
        service = moments((outcome.entry(kernel.LOST) <= kernel.NO_SHORTAGE * outcome.demand).mean(axis=0))
        cost, error = (
            self.network.aversion.value(outcome.cost.mean(axis=0), checking.weights),
            float(service.error),
        )
        return Tried(decision, cost, error, float(service.mean) - self.samples.margin * error)

    @cached_property
    def _safest(self) -> Tried:
        """The fewest short months at any cost. That may need one supplier where the least loss needs many."""
        found = list(self.ladder)
        for start in (self.ladder[-1].decision, self._on_the_steadiest()):
            found.append(self.tried(start))
            for width in WIDTHS:
                start = self._descended(self._short_months(width), start)
                found.append(self.tried(start))
        # Of plans whose service the sample cannot tell apart, the cheapest.
        top = max(found, key=lambda tried: tried.assured)
        near = top.assured - top.error * bool(self.samples.margin)
        return min((tried for tried in found if tried.assured >= near), key=lambda tried: tried.cost)

    def _on_the_steadiest(self) -> Decision:
        """Each stage's orders with the rows that most often make the most that they may be asked for."""
        network = self.network
        asked = (network.max_share * network.demand)[:, None]
        steadiness = (self.sample.blocks >= asked).mean(axis=(0, 1, 3))
        order = np.argsort(np.argsort(steadiness, kind="stable")).astype(float)
        return nearest_allowed(network, Decision(order, self.ladder[-1].decision.base_stock))

    def _at_level(self, plan: Tried, safe: Tried, level: float) -> Tried:
        """The cheapest plan that just reaches the level, on a few straight lines through `plan`."""
        share, stock = plan.decision.share, plan.decision.base_stock
        if plan.assured >= level:
            leaner = (self.ladder[0].decision, Decision(share, stock / 2))
            options = [plan, *(self._first_between(end, plan, level) for end in leaner)]
        else:
            fuller = self.tried(nearest_allowed(self.network, Decision(share, 2 * stock)))
            ends = [end for end in (safe, fuller) if end.assured >= level]
            options = [self._first_between(plan.decision, end, level) for end in ends]
        return min(options, key=lambda tried: tried.cost)

    def _first_between(self, short: Decision, enough: Tried, level: float) -> Tried:
        low, high, end = 0.0, 1.0, enough.decision
        for _ in range(HALVINGS):
            part = (low + high) / 2
            share = short.share + part * (end.share - short.share)
            tried = self.tried(Decision(share, short.base_stock + part * (end.base_stock - short.base_stock)))
            low, high, enough = (low, part, tried) if tried.assured >= level else (part, high, enough)
        return enough

    def _cheapened(self, start: Decision, width: float, premium: float) -> Decision:
        """Lower the cost with no more short months. `premium` is what the service has cost so far."""
        short_months = self._short_months(width)
        goal, _ = short_months(self._point(start))
        # Letting short months grow by a tenth is made to cost about as much as the whole premium.
        stiffness = 100 * max(premium, 1e-5 * self.ladder[0].cost)

        def objective(point: Array) -> tuple[float, Array]:
            cost, slope = objective_and_gradient(self.network, self.sample, self._decision(point))
            short, by_short = short_months(point)
            excess = max(short - goal + 0.01, 0.0)
            by_cost = np.concatenate([slope.share, slope.base_stock * self.network.demand])
            return cost + stiffness * excess**2, by_cost + 2 * stiffness * excess * by_short

        return self._descended(objective, start)

    def _short_months(self, width: float) -> Callable[[Array], tuple[float, Array]]:
        """As a logarithm, which is about linear in stock. One added month keeps it finite."""
        one_month = 1 / (len(self.sample) * self.network.months)

        def objective(point: Array) -> tuple[float, Array]:
            part, slope = smooth_short_months(self.network, self.sample, self._decision(point), width)
            return math.log(part + one_month), slope / (part + one_month)

        return objective

    def _descended(self, objective: Objective, start: Decision) -> Decision:
        region = Region(self.network)
        point, _ = descend(
            objective, region, self._point(start), reach=0.02, tolerance=2e-5, deadline=math.inf
        )
        return self._decision(point)

    def _point(self, decision: Decision) -> Array:
        return np.concatenate([decision.share, decision.base_stock / self.network.demand])

    def _decision(self, point: Array) -> Decision:
        share, months = np.split(point, 2)
        return Decision(share, months * self.network.demand)
