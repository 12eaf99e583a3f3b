"""Raising a solved plan's service to a level that it falls short of."""

from collections.abc import Iterator
from dataclasses import replace

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.cvar import quantile
from sourceplan.model.outcome import COST
from sourceplan.results.proof import Bound
from sourceplan.runtime.progress import silent
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.levels import percent, sampled
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.saa.interval import bound_between, upper_end
from sourceplan.solve.scoring.batches import FreshScenarios, validation_sample
from sourceplan.solve.scoring.moments import Moments
from sourceplan.solve.scoring.scorer import all_costs, score
from sourceplan.solve.search.service_choices import ServiceSearch
from sourceplan.solve.settings import Settings


def raise_service(
    solve: Solve, free: Answer, level: float, settings: Settings, given: Scenarios | None
) -> Answer:
    """Give the cheapest plan found that reaches `level` or, failing that, the one with the best service.

    The lower bound and the replications stay those of `free`. That bound holds for every plan, and so for those
    that reach the level, but the gap to it includes what the service costs.
    """
    problem, case = solve.problem, solve.problem.case
    solve.progress(f"Raising service to {percent(level)}", 0, 1)
    search = ServiceSearch(case, settings, problem.space.plan(free.x), given, problem.locks)
    x = problem.vector(search.plan_for(level))
    scenarios = validation_sample(case, settings.seed, settings.validation) if given is None else given
    (scored,) = score([(problem, x)], scenarios, progress=solve.progress)
    averse, cost = None, scored.figures[COST]
    if free.objective and given is not None:
        averse, cost = solve.averse_objective(x, given)
    elif free.objective:
        others = FreshScenarios(case, Stream(settings.seed, "selection"), settings.validation)
        (costs,), chances = all_costs(problem, [x], others, "", silent)
        averse, cost = solve.averse_objective(x, scenarios, quantile(costs, chances, settings.cvar_level))
    raised = replace(free, x=x, score=scored, objective=averse)
    bound = free.bound and _bound(free.bound, cost, _value(raised) - _value(free))
    return replace(raised, bound=bound, warnings=(*free.warnings, *_about_service(free, raised, level)))


def _value(answer: Answer) -> float:
    """Give the figure that was minimised."""
    return answer.objective.value if answer.objective else answer.score.cost().total


def _bound(bound: Bound, cost: Moments, extra: float) -> Bound:
    """Set the same lower end against the new plan's cost. What the service costs is slack that no sample shrinks."""
    upper = upper_end(cost, (1 + bound.confidence) / 2) if bound.confidence < 1 else float(cost.mean)
    slack = bound.relaxation * bound.upper + extra
    raised = bound_between(bound.value, upper, slack, bound.confidence, bound.proven)
    return raised.replace(crossed=raised.crossed or bound.crossed)


def _about_service(free: Answer, raised: Answer, level: float) -> Iterator[Caution]:
    reached, extra = raised.score.service_level, _value(raised) - _value(free)
    if reached < level:
        finding = (
            f"No plan was found that reaches a service level of {percent(level)}. This one reaches "
            f"{sampled(reached)}, the best found."
        )
        remedy = "More capacity, suppliers or room for stock may raise it."
        yield Caution("service-not-reached", Weight.DECISION, finding, remedy)
    if free.bound and extra > 0:
        finding = (
            f"The bound is on the cheapest plan at any service level, so the gap includes the {extra:,.2f} a "
            f"month ({extra / _value(raised):.2%}) that raising service from "
            f"{sampled(free.score.service_level)} to {sampled(reached)} costs."
        )
        yield Caution("gap-includes-service", Weight.NOTE, finding)
