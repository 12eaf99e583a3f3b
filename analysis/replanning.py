"""Re-optimising a plan for a changed case, and telling what the change gains from what polishing does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.names import fold
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import is_seasonal, levers_of
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.dates import with_look_ahead
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import Product, Supplier
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.drawing import draw_sample
from sourceplan.model.levers import set_levers, without_levers
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import Sample
from sourceplan.model.targets import targets_of, tolls_for
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Levers
from sourceplan.solve.levers.fitting import finished, nearest_with_levers
from sourceplan.solve.levers.horizons import Horizons
from sourceplan.solve.levers.step import best_levers, with_targets_kept
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.settling import judge_of
from sourceplan.solve.search.targeting import TargetSearch, first_prices
from sourceplan.solve.settings import Settings


@dataclass(frozen=True, eq=False)
class Planner:
    """The search for one case's plans, in its scaled problem and on one fixed sample.

    It fits anew the levers that a plan has, and looks for no others unless it `builds_ahead`.
    """

    case: Case
    settings: Settings
    problem: Problem
    sample: Sample
    quick: bool
    """Whether searches give up the last digits, as hundreds of them must."""
    locks: Sequence[Lock] = ()
    builds_ahead: bool = False
    """Whether it looks for stock to build ahead of a hazard's season, in a case that has one."""

    def cost(self, plan: Plan) -> float:
        return self.problem.objective(self.sample, self.problem.vector(plan))

    def searched(self, start: Plan) -> Plan:
        problem, x = self.problem, self.problem.vector(signable(start, self.case))
        bare = without_levers(problem.space, x)
        if set_levers(problem.space, x) and self.quick:
            return problem.space.plan(finished(*self._long_run, x, Levers.MIDDLE))
        plain = search(problem, self.sample, bare, quick=self.quick).x
        found = [plain]
        if set_levers(problem.space, x):
            # Only the search among plain plans tries other suppliers, so its answer with these levers is a start too.
            starts = x, np.where(x == bare, plain, x)
            found = [finished(*self._long_run, each, (*Levers.ROUGH, *Levers.FINE)) for each in starts]
        if self.builds_ahead and is_seasonal(self.case) and Lever.AHEAD in levers_of(self.case):
            horizons = Horizons(problem, self.case, self.settings.seed, None)
            found.append(best_levers(horizons, plain, [Lever.AHEAD]))
        plans = [problem.space.plan(each) for each in found]
        return min(plans, key=self.cost) if len(plans) > 1 else plans[0]

    @cached_property
    def _long_run(self) -> tuple[Problem, Sample]:
        cells = Levers.CELLS // (Levers.ROUGH_RATIO if self.quick else 1)
        return Horizons(self.problem, self.case, self.settings.seed, None).for_fitting("levers", cells)

    def for_case(self, case: Case) -> "Planner":
        return replace(
            planner_for(case, self.settings, self.locks, self.quick), builds_ahead=self.builds_ahead
        )

    def with_room_for(self, plan: Plan) -> "Planner":
        levers = [Lever.AHEAD] * self.builds_ahead
        if not (plan.has_levers or levers):
            return self
        plans = [signable(plan, self.case)]
        problem = problem_of(self.case, self.settings.aversion, self.locks, plans=plans, levers=levers)
        return replace(self, problem=problem.rules.scaled())

    def allowed(self, plan: Plan) -> Plan:
        """Return the plan unchanged if it breaks no limit, and otherwise the nearest plan that breaks none."""
        x = self.problem.vector(plan := signable(plan, self.case))
        if not plan_breaches(self.problem, x):
            return plan
        return self.problem.space.plan(nearest_with_levers(self.problem, x))


def signable(plan: Plan, case: Case) -> Plan:
    """Give a plan that signs only those of its offers which are made in this version of the case."""
    made = {(each.key, fold(each.offer)) for each in case.commitments}
    rows = (
        row if not row.offer or (row.key, fold(row.offer)) in made else row.replace(offer="")
        for row in plan.allocations
    )
    return plan.replace(allocations=tuple(rows))


def planner_for(case: Case, settings: Settings, locks: Sequence[Lock] = (), quick: bool = False) -> Planner:
    """Make a planner on the scenarios that a solve refines on. Every version of a case gets the same draws."""
    problem = problem_of(case, settings.aversion, locks).rules.scaled()
    sample = draw_sample(
        with_look_ahead(case), problem, Stream(settings.seed, "refine"), settings.refine_samples
    )
    return Planner(case, settings, problem, sample, quick, locks)


def kept_to_targets(planner: Planner, plan: Plan) -> tuple[Plan, Array]:
    """Re-optimise a plan under the targets of the planner's case and settings, and give their prices too."""
    planner = planner.with_room_for(plan)
    problem, settings, x = planner.problem, planner.settings, planner.problem.vector(planner.allowed(plan))
    targets = targets_of(planner.case, settings.min_service)
    judge, prices = judge_of(problem, targets, settings), first_prices(problem, targets)
    if set_levers(problem.space, x):
        found = with_targets_kept(judge, Horizons(problem, planner.case, settings.seed, None), x, prices)
    else:
        found = TargetSearch(judge, planner.sample).best(x, prices)
    return problem.space.plan(found.x), found.prices


def with_targets_priced(planner: Planner, plan: Plan) -> Case:
    """Put the prices of a case's targets in their place, as dearer shortages and dearer stock.

    A small change is worth as much in that case, where a search is far quicker than one that keeps the targets.
    """
    case, items = planner.case, chain_of(planner.case).product_items
    _, prices = kept_to_targets(planner, plan)
    tolls = tolls_for(targets_of(case), prices, np.array([item.mean_use for item in items]))

    def dearer(product: Product, item: Item, toll: float) -> Product:
        cost = "penalty" if item.backorder_cost is None else "backorder_cost"
        amount = getattr(item, cost) + toll / item.mean_use
        return product.replace(fill_target=None, lost_margin=None, **{cost: amount})

    return case.replace(
        max_stock_value=None,
        products=list(map(dearer, case.products, items, tolls.shortage)),
        suppliers=[row.replace(holding_rate=row.holding_rate + 12 * tolls.stock) for row in case.suppliers],
    )


@dataclass(frozen=True, eq=False)
class Baseline:
    """The unchanged case with the `given` plan, and that plan after one search (`start`) and after two (`best`).

    Every re-optimised plan is also one search on from `start`, so it is polished no more than `best` is.
    """

    planner: Planner
    given: Plan
    start: Plan
    best: Plan


def baseline(planner: Planner, plan: Plan) -> Baseline:
    planner = planner.with_room_for(plan)
    start = replace(planner, builds_ahead=False).searched(plan)
    return Baseline(planner, plan, start, planner.searched(start))


def baseline_around(whole: Baseline, row: Supplier) -> Baseline:
    """Cut the case down to the piece that matters to this supplier, so that a trial is as quick in a large case."""
    piece = whole.planner.problem.rules.case_around(row, whole.best)
    if piece is whole.planner.case:
        return whole
    by_source = {allocation.key: allocation for allocation in whole.best.allocations}
    plan = Plan(allocations=tuple(by_source[other.key] for other in piece.suppliers))
    return baseline(whole.planner.for_case(piece), plan)


@dataclass(frozen=True, eq=False)
class Replanned:
    """The best plans found before and after a change. `saving` is on the sample they were fitted on."""

    changed: Case
    before: Plan
    after: Plan
    saving: float


def replan(base: Baseline, changed: Case) -> Replanned:
    """Re-optimise for the changed case.

    Each case may take the other's plan, so a change that touches neither plan saves exactly nothing.
    """
    old, new = base.planner, base.planner.for_case(changed).with_room_for(base.given)
    after = min([new.allowed(base.best), new.allowed(base.given), new.searched(base.start)], key=new.cost)
    before = min([base.best, old.allowed(after)], key=old.cost)
    saving = old.cost(before) * old.problem.pricing.money - new.cost(after) * new.problem.pricing.money
    return Replanned(changed, before, after, saving)
