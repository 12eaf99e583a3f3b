"""A plan with its score and the evidence for it, and what every step towards one shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import with_look_ahead
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.cvar import cvar, quantile
from sourceplan.model.problem import Problem
from sourceplan.results.proof import Bound, Replication
from sourceplan.results.result import Objective
from sourceplan.runtime.progress import Notice, Progress
from sourceplan.runtime.workers import Workers
from sourceplan.solve.methods.search import SOLVER as SEARCH
from sourceplan.solve.scoring.batches import FreshScenarios
from sourceplan.solve.scoring.moments import Moments, estimate
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import all_costs, score
from sourceplan.solve.search.settling import Tried


@dataclass(frozen=True, eq=False)
class Answer:
    """A plan, in the units of the case's own problem, with its score and the evidence for it."""

    x: Array
    score: Score
    objective: Objective | None = None
    bound: Bound | None = None
    replications: tuple[Replication, ...] = ()
    solver: str = SEARCH
    warnings: tuple[Caution, ...] = ()
    targeted: Tried | None = None
    """What the search under targets found, if there were any."""


class PlanNotice(Notice):
    """The notice of what the plan costs, which comes with the `plan` itself."""

    plan: Plan


@dataclass(eq=False)
class Solve:
    """What every step of one solve shares."""

    problem: Problem
    workers: Workers
    progress: Progress
    given_plan: Plan | None = None
    """A plan whose gap is to be stated, in place of the best that is found."""
    pilot: Array | None = None
    """A plan of the scaled problem that is refined already, so that there is none to find."""
    best_so_far: Answer | None = None
    """What an interrupted solve gives."""

    @cached_property
    def scaled(self) -> Problem:
        """The problem in the units that plans are searched for and bounded in."""
        return self.problem.rules.scaled()

    @cached_property
    def fitting_case(self) -> Case:
        """The case that plans are fitted and chosen on."""
        return with_look_ahead(self.bounding_case)

    @cached_property
    def bounding_case(self) -> Case:
        """The case that samples are bounded on. Price noise has a mean of 1, so only CVaR can feel it."""
        case = self.problem.case
        if self.problem.aversion.weight or not any(row.price_cv for row in case.suppliers):
            return case
        return case.replace(suppliers=tuple(row.replace(price_cv=0) for row in case.suppliers))

    def unscaled(self, scaled_x: Array) -> Array:
        """Give a plan of the scaled problem as the user gets it, so that scoring their copy gives the same."""
        space = self.problem.space
        x = self.problem.vector(self.scaled.space.plan(scaled_x))
        return np.where(space.lower == space.upper, space.lower, x)

    def scored(
        self, scaled_x: Array, scenarios: FreshScenarios | Scenarios, progress: Progress | None = None
    ) -> Answer:
        """Score a plan of the scaled problem as the user gets it."""
        x = self.unscaled(scaled_x)
        return Answer(x, score([(self.problem, x)], scenarios, progress=progress or self.progress)[0])

    def announce(self, answer: Answer, lead_in: str, is_final: bool = True) -> None:
        """Tell a plan's cost and keep the plan, unless it is only on the way to proving a given one."""
        if not self.given_plan:
            self.best_so_far, cost = answer, answer.score.cost().total
            notice = Notice(f"{lead_in} {cost:,.{0 if cost >= 1e4 else 2}f} a month.")
            if is_final:
                notice = PlanNotice(notice)
                notice.plan = self.problem.space.plan(answer.x)
            self.progress(notice, 0, 1)

    def averse_objective(
        self, x: Array, scenarios: FreshScenarios | Scenarios, threshold: float | None = None
    ) -> tuple[Objective, Moments]:
        """Give the risk-averse objective on `scenarios`, and an estimate of it that is never too low on average.

        A sample's own CVaR is biased downwards. With a threshold from other scenarios, it is a plain mean.
        """
        aversion = self.problem.aversion
        (costs,), chances = all_costs(self.problem, [x], scenarios, "Measuring the risk", self.progress)
        start = quantile(costs, chances, aversion.confidence) if threshold is None else threshold
        terms = estimate(aversion.at_threshold(costs, start), chances)
        objective = Objective(
            cvar_weight=aversion.weight,
            cvar_level=aversion.confidence,
            cvar=cvar(costs, chances, aversion.confidence),
            value=aversion.value(costs, chances),
            value_se=float(terms.error),
        )
        return objective, terms
