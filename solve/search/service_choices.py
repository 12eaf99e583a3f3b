"""The cheapest plan that reaches a service level, over the choices of suppliers and price tiers."""

import math
from collections.abc import Sequence

from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import with_look_ahead
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios, align
from sourceplan.model.choices import choice_of, within
from sourceplan.model.contracts import Option
from sourceplan.model.drawing import draw_sample
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Service
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.service_level import LevelSearch, ServiceSamples, Tried
from sourceplan.solve.settings import Settings

MARGIN = 3.0
"""The standard errors by which a plan must clear its level, so that it still does on other scenarios."""


class ServiceSearch:
    """The search for one case's plan at any service level. Work that several levels share is done once.

    It never sees the validation scenarios. Score its plans on those to learn what they really reach.
    """

    def __init__(
        self,
        case: Case,
        settings: Settings,
        cheapest: Plan,
        given: Scenarios | None = None,
        locks: Sequence[Lock] = (),
        *,
        by_fill_rate: bool = False,
    ) -> None:
        """With `given` scenarios, levels are reached on those alone, with no margin."""
        self.problem = problem = problem_of(case, settings.aversion, locks).rules.scaled()
        if given is None:
            most = max(Service.CHECKING_CELLS // problem.cells, Service.FEWEST_CHECKING)
            count = min(settings.validation, most)
            checking = draw_sample(case, problem, Stream(settings.seed, "service"), count)
            margin = MARGIN * math.sqrt(1 + count / settings.validation)
            stream = Stream(settings.seed, "refine")
            fitting = draw_sample(with_look_ahead(case), problem, stream, settings.refine_samples)
            self.samples = ServiceSamples(fitting, checking, margin, by_fill_rate)
        else:
            sample = problem.rules.sample(align(given, case))
            self.samples = ServiceSamples(sample, sample, 0.0, by_fill_rate)
        self.free = LevelSearch(problem, self.samples, nearest_allowed(problem, problem.vector(cheapest)))
        self.held: dict[tuple[Option, ...], LevelSearch] = {}

    def plan_for(self, level: float) -> Plan:
        """Give the cheapest plan found that reaches `level` or, if none does, the one with the best service."""
        if self.problem.contracts is None:
            return self.problem.space.plan(self.free.best_for(level).x)
        rungs = self.free.climb(level)
        found = [self._within(rung).best_for(level) for rung in (rungs[0], *rungs[-2:])]
        # A search that holds a choice may pay for a supplier that its plan no longer uses.
        found = [self.free.tried(tried.x) for tried in found]
        return self.problem.space.plan(min(found, key=lambda t: (max(level - t.assured, 0), t.cost)).x)

    def _within(self, rung: Tried) -> LevelSearch:
        choice = tuple(choice_of(self.problem, rung.x))
        if choice not in self.held:
            problem = within(self.problem, choice)
            cheapest = search(problem, self.samples.fitting, rung.x, quick=True).x
            self.held[choice] = LevelSearch(problem, self.samples, cheapest)
        return self.held[choice]
