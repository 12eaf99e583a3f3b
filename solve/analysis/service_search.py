"""The cheapest plan that reaches a service level.

Charging more for a lost sale buys service, but not at least cost: it shrinks shortages where the level
only counts them. So raised penalties merely give plans on either side of the level. From between those,
the true cost is lowered with an ever sharper count of short months held fixed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sourceplan.data.case import Case
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Array, Scenarios, align
from sourceplan.model.network import Decision, network_of
from sourceplan.model.sample import draw_sample, sample_of
from sourceplan.model.simulation import cost_and_gradient
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.allowed import nearest_allowed
from sourceplan.solve.analysis.replanning import fitting
from sourceplan.solve.analysis.short_months import cost_and_service, smooth_short_months
from sourceplan.solve.descent import Objective, Region, descend
from sourceplan.solve.methods.search import search
from sourceplan.solve.settings import Settings

MARGIN = 3.0
"""Standard errors by which a plan must clear its level, so that it still does on other scenarios."""
RUNGS = 7
WIDTHS = (0.2, 0.05, 0.02)
HALVINGS = 9
MOST_CELLS = 30_000_000


@dataclass(frozen=True, eq=False)
class _Tried:
    """A plan's figures on the checking sample. `assured` is its service level less the margin."""

    decision: Decision
    cost: float
    service: float
    assured: float


class ServiceSearch:
    """Plans for one case at any level. Work that several levels share is done once.

    It never sees the validation scenarios. Score its plans on those to learn what they really reach.
    """

    def __init__(
        self, case: Case, settings: Settings, cheapest: Plan, given: Scenarios | None = None
    ) -> None:
        """With `given` scenarios, levels are reached on those alone, with no margin."""
        self.network = network = network_of(case).scaled()
        if given is None:
            count = min(settings.validation, max(MOST_CELLS // (len(network) * case.months), 1_024))
            self.sample = fitting(case, settings).sample
            self.checking = draw_sample(case, network, Stream(settings.seed, "service"), count)
            self.margin = MARGIN * math.sqrt(1 + count / settings.validation)
        else:
            self.sample = self.checking = sample_of(network, align(given, case))
            self.margin = 0.0
        self.ladder = [self._tried(nearest_allowed(network, network.decision(cheapest, case)))]
        self._safest: _Tried | None = None

    def plan_for(self, level: float) -> Plan:
        """The cheapest plan found that reaches `level` or, if none does, the one with the best service."""
        cheapest = self.ladder[0]
        if cheapest.assured >= level:
            return self.network.plan(cheapest.decision)
        safe = self._first_to_reach(level)
        if safe.assured < level:
            return self.network.plan(safe.decision)
        below = max((rung for rung in self.ladder if rung.assured < level), key=lambda rung: rung.cost)
        best = self._first_between(below.decision, safe, level)
        latest = best
        for width in WIDTHS:
            moved = self._tried(self._cheapened(latest.decision, width, best.cost - cheapest.cost))
            latest = self._at_level(moved, safe, level)
            best = min(best, latest, key=lambda tried: tried.cost)
        return self.network.plan(best.decision)

    def _tried(self, decision: Decision) -> _Tried:
        found = cost_and_service(self.network, self.checking, decision)
        cost, service = found.mean.tolist()
        return _Tried(decision, cost, service, service - self.margin * float(found.error[1]))

    def _first_to_reach(self, level: float) -> _Tried:
        """Climb a ladder of penalties, each four times the last, until a plan reaches the level."""
        network, ladder = self.network, self.ladder
        is_plant = network.stage_of == network.stage_of[-1]
        lost_sale = max(float(network.penalty[is_plant].max()), 1.0)
        while len(ladder) <= RUNGS and all(rung.assured < level for rung in ladder):
            raised = network.penalty + is_plant * lost_sale * (4 ** len(ladder) - 1)
            solved = search(replace(network, penalty=raised), self.sample, ladder[-1].decision)
            ladder.append(self._tried(solved.decision))
        return next((rung for rung in ladder if rung.assured >= level), None) or self._best_service()

    def _best_service(self) -> _Tried:
        """The fewest short months at any cost. That may need one supplier where the least loss needs many."""
        if self._safest is None:
            found = list(self.ladder)
            for start in (self.ladder[-1].decision, self._on_the_steadiest()):
                found.append(self._tried(start))
                for width in WIDTHS:
                    start = self._descended(self._short_months(width), start)
                    found.append(self._tried(start))
            # Of plans whose service the sample cannot tell apart, the cheapest.
            top = max(found, key=lambda tried: tried.assured)
            near = top.assured - (top.service - top.assured) / MARGIN
            self._safest = min((t for t in found if t.assured >= near), key=lambda tried: tried.cost)
        return self._safest

    def _on_the_steadiest(self) -> Decision:
        """Each stage's orders with the rows that most often make the most that they may be asked for."""
        network = self.network
        asked = (network.max_share * network.demand)[:, None]
        steadiness = (self.sample.blocks >= asked).mean(axis=(0, 1, 3))
        order = np.argsort(np.argsort(steadiness, kind="stable")).astype(float)
        return nearest_allowed(network, Decision(order, self.ladder[-1].decision.base_stock))

    def _at_level(self, plan: _Tried, safe: _Tried, level: float) -> _Tried:
        """The cheapest plan that just reaches the level, on a few straight lines through `plan`."""
        share, stock = plan.decision.share, plan.decision.base_stock
        if plan.assured >= level:
            leaner = (self.ladder[0].decision, Decision(share, stock / 2))
            options = [plan, *(self._first_between(end, plan, level) for end in leaner)]
        else:
            fuller = self._tried(nearest_allowed(self.network, Decision(share, 2 * stock)))
            ends = [end for end in (safe, fuller) if end.assured >= level]
            options = [self._first_between(plan.decision, end, level) for end in ends]
        return min(options, key=lambda tried: tried.cost)

    def _first_between(self, short: Decision, enough: _Tried, level: float) -> _Tried:
        low, high, end = 0.0, 1.0, enough.decision
        for _ in range(HALVINGS):
            part = (low + high) / 2
            share = short.share + part * (end.share - short.share)
            tried = self._tried(
                Decision(share, short.base_stock + part * (end.base_stock - short.base_stock))
            )
            low, high, enough = (low, part, tried) if tried.assured >= level else (part, high, enough)
        return enough

    def _cheapened(self, start: Decision, width: float, premium: float) -> Decision:
        """Lower the cost with no more short months. `premium` is what the service has cost so far."""
        short_months = self._short_months(width)
        goal, _ = short_months(self._point(start))
        # Letting short months grow by a tenth is made to cost about as much as the whole premium.
        stiffness = 100 * max(premium, 1e-5 * self.ladder[0].cost)

        def objective(point: Array) -> tuple[float, Array]:
            cost, slope = cost_and_gradient(self.network, self.sample, self._decision(point))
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
