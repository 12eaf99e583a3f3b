"""Re-optimising a plan for a changed case, and telling what the change gains from what polishing does."""

from dataclasses import dataclass

from sourceplan.data.types.case import Case, Supplier
from sourceplan.data.types.plan import Plan
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.drawing import draw_sample
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import Sample
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.settings import Settings


@dataclass(frozen=True, eq=False)
class Fitting:
    """A case with its scaled problem, and the scenarios that plans are fitted on."""

    case: Case
    settings: Settings
    problem: Problem
    sample: Sample
    quick: bool
    """Whether searches give up the last digits, as hundreds of them must."""

    def cost(self, plan: Plan) -> float:
        return self.problem.objective(self.sample, self.problem.vector(plan))

    def searched(self, start: Plan) -> Plan:
        found = search(self.problem, self.sample, self.problem.vector(start), quick=self.quick)
        return self.problem.plan(found.x)

    def for_case(self, case: Case) -> "Fitting":
        return fitting(case, self.settings, self.quick)

    def allowed(self, plan: Plan) -> Plan:
        """The plan itself, to the last digit, unless it breaks a limit."""
        x = self.problem.vector(plan)
        if not plan_breaches(self.problem, x):
            return plan
        return self.problem.plan(nearest_allowed(self.problem, x))


def fitting(case: Case, settings: Settings, quick: bool = False) -> Fitting:
    """On the scenarios that a solve refines on. Every version of a case gets the same random numbers."""
    problem = problem_of(case, settings.aversion).scaled()
    sample = draw_sample(case, problem, Stream(settings.seed, "refine"), settings.refine_samples)
    return Fitting(case, settings, problem, sample, quick)


@dataclass(frozen=True, eq=False)
class Baseline:
    """The unchanged case. `best` is one search on from `start`, as every re-optimised plan will be."""

    fit: Fitting
    given: Plan
    start: Plan
    best: Plan


def baseline(fit: Fitting, plan: Plan) -> Baseline:
    start = fit.searched(plan)
    return Baseline(fit, plan, start, fit.searched(start))


def around(whole: Baseline, row: Supplier) -> Baseline:
    """The part of the case that matters to this supplier, so that a trial takes no longer in a large case."""
    part = whole.fit.problem.case_around(row, whole.best)
    if part is whole.fit.case:
        return whole
    planned = {allocation.key: allocation for allocation in whole.best.allocations}
    return baseline(
        whole.fit.for_case(part), Plan(allocations=tuple(planned[other.key] for other in part.suppliers))
    )


@dataclass(frozen=True, eq=False)
class Replanned:
    """The best plans found before and after a change. `saving` is on the sample they were fitted on."""

    changed: Case
    before: Plan
    after: Plan
    saving: float


def replan(base: Baseline, changed: Case) -> Replanned:
    """Each case may take the other's plan, so a change that touches neither plan saves exactly nothing."""
    old, new = base.fit, base.fit.for_case(changed)
    after = min([new.allowed(base.best), new.allowed(base.given), new.searched(base.start)], key=new.cost)
    before = min([base.best, old.allowed(after)], key=old.cost)
    saving = old.cost(before) * old.problem.money - new.cost(after) * new.problem.money
    return Replanned(changed, before, after, saving)
