"""The cheapest plan that reaches a service level, over the choices of suppliers and price tiers."""

import math

from sourceplan.data.case import Case
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios, align
from sourceplan.model.contracts import Level
from sourceplan.model.sample import draw_sample, sample_of
from sourceplan.model.thesis.network import network_of
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.analysis.replanning import fitting
from sourceplan.solve.methods.search import search
from sourceplan.solve.search.projection import choice_of, nearest_allowed
from sourceplan.solve.search.service_level import LevelSearch, Samples, Tried
from sourceplan.solve.settings import Settings

MARGIN = 3.0
"""Standard errors by which a plan must clear its level, so that it still does on other scenarios."""
MOST_CELLS = 30_000_000


class ServiceSearch:
    """Plans for one case at any level. Work that several levels share is done once.

    It never sees the validation scenarios. Score its plans on those to learn what they really reach.
    """

    def __init__(
        self, case: Case, settings: Settings, cheapest: Plan, given: Scenarios | None = None
    ) -> None:
        """With `given` scenarios, levels are reached on those alone, with no margin."""
        self.network = network = network_of(case, settings.aversion).scaled()
        if given is None:
            count = min(settings.validation, max(MOST_CELLS // (len(network) * case.months), 1_024))
            checking = draw_sample(case, network, Stream(settings.seed, "service"), count)
            margin = MARGIN * math.sqrt(1 + count / settings.validation)
            self.samples = Samples(fitting(case, settings).sample, checking, margin)
        else:
            sample = sample_of(network, align(given, case))
            self.samples = Samples(sample, sample, 0.0)
        self.free = LevelSearch(
            network, self.samples, nearest_allowed(network, network.decision(cheapest, case))
        )
        self.held: dict[tuple[Level, ...], LevelSearch] = {}

    def plan_for(self, level: float) -> Plan:
        """The cheapest plan found that reaches `level` or, if none does, the one with the best service."""
        if self.network.contracts is None:
            return self.network.plan(self.free.best_for(level).decision)
        rungs = self.free.climb(level)
        found = [self._within(rung).best_for(level) for rung in (rungs[0], *rungs[-2:])]
        # A search that holds a choice may pay for a supplier that its plan no longer uses.
        found = [self.free.tried(tried.decision) for tried in found]
        return self.network.plan(min(found, key=lambda t: (max(level - t.assured, 0), t.cost)).decision)

    def _within(self, rung: Tried) -> LevelSearch:
        choice = tuple(choice_of(self.network, rung.decision))
        if choice not in self.held:
            network = self.network.within(choice)
            cheapest = search(network, self.samples.fitting, rung.decision, quick=True).decision
            self.held[choice] = LevelSearch(network, self.samples, cheapest)
        return self.held[choice]
