"""Re-optimising a plan for a changed case, and telling what the change gains from what polishing does."""

from dataclasses import dataclass

from sourceplan.data.case import Case
from sourceplan.data.plan import Plan
from sourceplan.model.sample import Sample, draw_sample
from sourceplan.model.thesis.network import Decision, Network, network_of
from sourceplan.model.thesis.simulation import objective
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.methods.search import search
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.settings import Settings
from sourceplan.solve.warnings import about_plan


@dataclass(frozen=True, eq=False)
class Fitting:
    """A case with its scaled network, and the scenarios that plans are fitted on."""

    case: Case
    settings: Settings
    network: Network
    sample: Sample
    quick: bool
    """Whether searches give up the last digits, as hundreds of them must."""

    def decision(self, plan: Plan) -> Decision:
        return self.network.decision(plan, self.case)

    def cost(self, plan: Plan) -> float:
        return objective(self.network, self.sample, self.decision(plan))

    def searched(self, start: Plan) -> Plan:
        found = search(self.network, self.sample, self.decision(start), quick=self.quick)
        return self.network.plan(found.decision)

    def for_case(self, case: Case) -> "Fitting":
        return fitting(case, self.settings, self.quick)

    def allowed(self, plan: Plan) -> Plan:
        """The plan itself, to the last digit, unless it breaks a limit."""
        decision = self.decision(plan)
        if not about_plan(self.case, self.network, decision):
            return plan
        return self.network.plan(nearest_allowed(self.network, decision))


def fitting(case: Case, settings: Settings, quick: bool = False) -> Fitting:
    """On the scenarios that a solve refines on. Every version of a case gets the same random numbers."""
    network = network_of(case, settings.aversion).scaled()
    sample = draw_sample(case, network, Stream(settings.seed, "refine"), settings.refine_samples)
    return Fitting(case, settings, network, sample, quick)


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
    saving = old.cost(before) * old.network.money - new.cost(after) * new.network.money
    return Replanned(changed, before, after, saving)
