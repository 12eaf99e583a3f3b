"""A solve under fill targets, a cap on stock or a service level: the plan, and the gap among plans that keep them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.cvar import quantile
from sourceplan.model.drawing import draw_sample
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem, steady_sample
from sourceplan.model.targets import Target, tolls_for
from sourceplan.results.proof import Bound
from sourceplan.results.rows import LimitRow, misses
from sourceplan.runtime.budget import affordable, seconds_left, time_share
from sourceplan.runtime.progress import silent
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Effort, Targets, TimeShare
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.saa.find import first_plan
from sourceplan.solve.saa.interval import bound_between, upper_end
from sourceplan.solve.saa.replication import Job, replicate
from sourceplan.solve.saa.score import WORTH_SAYING
from sourceplan.solve.scoring.batches import FreshScenarios, validation_sample
from sourceplan.solve.scoring.moments import Moments
from sourceplan.solve.scoring.rows import limit_rows
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import all_costs, score
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.settling import Tried, judge_of
from sourceplan.solve.search.targeting import TargetSearch, first_prices, priced
from sourceplan.solve.settings import Settings

Prove = Callable[[Solve, Effort], Answer]
"""A solve that knows nothing of targets."""


def targeted_answer(
    solve: Solve, effort: Effort, targets: Sequence[Target], given: Scenarios | None, prove: Prove
) -> Answer:
    """Find the plan that keeps the case's own targets, and bound it by a solve that has tolls in their place."""
    prices = first_prices(solve.scaled, targets)
    guide = priced(solve.scaled, targets, prices)
    with time_share(TimeShare.TARGETS):
        sample = None if given is None else guide.rules.sample(given)
        start = first_plan(solve, effort, 0, guide) if sample is None else search(guide, sample).x
        found = _searched(solve, effort.settings, targets, given, start)
    effort = effort.with_settings(
        validation=affordable(effort.settings.validation, TimeShare.VALIDATION, "the scoring")
    )
    answer, cost = _scored(solve, effort.settings, given, found)
    solve.announce(answer, "The plan costs")
    # A plan that misses a target may cost less than any that keeps it.
    if misses(limit_rows(solve.problem, answer.score)):
        return answer
    relaxed = _relaxed(
        solve, effort, _with_tolls(solve.problem, targets, found.prices, answer.x, given), found.x
    )
    proof = prove(relaxed, replace(effort, problem=relaxed.scaled))
    return _with_proof(answer, cost, proof, effort.settings.gap)


def _relaxed(solve: Solve, effort: Effort, tolled: Problem, x: Array) -> Solve:
    """Set up the solve whose bound holds for the plans that keep the targets: with the tolls, or else with none.

    A loose relaxation dodges the tolls and keeps the refund. A small sample of its own shows whether this one does.
    """
    stream = Stream(effort.settings.seed, "tolls")
    small = effort.with_settings(samples=min(effort.samples, Targets.TOLL_SCENARIOS), sampling="plain")

    def slack(problem: Problem) -> float:
        with time_share(TimeShare.TOLL_TRIAL):
            if small.sample_seconds > seconds_left():
                return np.inf
            _, tried = replicate(Job(solve.bounding_case, replace(small, problem=problem), stream, x))
        return np.inf if tried.record.bound is None else (tried.pilot_cost or 0.0) - tried.record.bound

    problem = tolled
    if effort.way and tolled.pricing.refund and slack(solve.scaled) <= slack(tolled.rules.scaled()):
        problem = solve.problem
        sample = draw_sample(solve.fitting_case, solve.scaled, stream, effort.pilot_scenarios)
        with time_share(TimeShare.TOLL_TRIAL):
            x = search(solve.scaled, sample, x, quick=True).x
    return Solve(problem, solve.workers, solve.progress, solve.scaled.space.plan(x), pilot=x)


def with_service_raised(
    solve: Solve, free: Answer, target: Target, settings: Settings, given: Scenarios | None
) -> Answer:
    """Raise a solved plan's service. Its bound holds for every plan, and so for those that reach the level."""
    start = solve.scaled.vector(solve.problem.space.plan(free.x))
    found = _searched(solve, settings, [target], given, start)
    return _with_proof(*_scored(solve, settings, given, found), free, settings.gap)


def priced_limits(problem: Problem, scored: Score, found: Tried) -> tuple[LimitRow, ...]:
    """Set a solved plan against the case's targets. A price is given only if the search came to rest on it."""
    rows = limit_rows(problem, scored, found.prices)
    conflict = np.zeros(len(rows), bool) if found.conflict is None else found.conflict
    return tuple(
        row.replace(conflicts=conflicts, price=row.price if found.is_settled and not conflicts else None)
        for row, conflicts in zip(rows, conflict.tolist(), strict=False)
    )


def _searched(
    solve: Solve, settings: Settings, targets: Sequence[Target], given: Scenarios | None, start: Array
) -> Tried:
    solve.progress("Meeting the limits", 0, 1)
    judge = judge_of(solve.scaled, targets, settings, given)
    return TargetSearch.under(judge, settings).best(start, first_prices(solve.scaled, targets))


def _scored(
    solve: Solve, settings: Settings, given: Scenarios | None, found: Tried
) -> tuple[Answer, Moments]:
    """Score the plan that was given or else found. Give an estimate of its objective too, for the bound."""
    problem, case = solve.problem, solve.problem.case
    scenarios = validation_sample(case, settings.seed, settings.validation) if given is None else given
    x = problem.vector(solve.given_plan) if solve.given_plan else solve.unscaled(found.x)
    (scored,) = score([(problem, x)], scenarios, progress=solve.progress)
    averse, cost, threshold = None, scored.figures[COST], None
    if problem.aversion.weight and given is None:
        others = FreshScenarios(case, Stream(settings.seed, "selection"), settings.validation)
        (costs,), chances = all_costs(problem, [x], others, "", silent)
        threshold = quantile(costs, chances, settings.cvar_level)
    if problem.aversion.weight:
        averse, cost = solve.averse_objective(x, scenarios, threshold)
    return Answer(x, scored, averse, targeted=found), cost


def _with_tolls(
    problem: Problem, targets: Sequence[Target], prices: Array, x: Array, given: Scenarios | None
) -> Problem:
    """Restate the problem so that no plan which keeps the targets costs more in it.

    The relaxation cannot count months, and CVaR would weigh a toll by more than its mean, so those go unpriced.
    """
    prices = np.where([target.counts_months or problem.aversion.weight for target in targets], 0.0, prices)
    ample = np.full((len(problem.sources), problem.case.months, 1), UNLIMITED)
    sample = steady_sample(problem, ample) if given is None else problem.rules.sample(given)
    expected = problem.rules.simulate(sample, x)
    tolls = tolls_for(targets, prices, expected.mean_demand)
    demand = expected.simulated_demand / expected.mean_demand
    allowed = [
        target.allowed * (1 if target.product is None else demand[target.product]) for target in targets
    ]
    return problem.rules.with_tolls(tolls._replace(refund=float(prices @ allowed)))


def _with_proof(answer: Answer, cost: Moments, proof: Answer, wanted_gap: float | None) -> Answer:
    """Set the lower end of another answer's bound against this plan. What this costs more, no sample shrinks."""
    bound, extra = proof.bound, _value(answer) - _value(proof)
    if bound:
        upper = upper_end(cost, (1 + bound.confidence) / 2) if bound.confidence < 1 else float(cost.mean)
        own = bound_between(
            bound.value, upper, bound.relaxation * bound.upper + extra, bound.confidence, bound.proven
        )
        bound = own.replace(crossed=own.crossed or bound.crossed)
    warnings = (*proof.warnings, *_about_gap(bound, extra, wanted_gap))
    return replace(
        answer, bound=bound, replications=proof.replications, solver=proof.solver, warnings=warnings
    )


def _value(answer: Answer) -> float:
    """Give the figure that was minimised."""
    return answer.objective.value if answer.objective else answer.score.cost().total


def _about_gap(bound: Bound | None, extra: float, wanted_gap: float | None) -> Iterator[Caution]:
    if bound and extra > WORTH_SAYING * bound.gap * bound.upper:
        finding = (
            f"The gap includes {extra:,.2f} a month ({extra / bound.upper:.2%}) that the plan pays to keep its "
            "limits or its service level, and that the bound does not charge for."
        )
        yield Caution("gap-includes-service", Weight.NOTE, finding)
    if bound and wanted_gap and bound.gap - extra / bound.upper <= wanted_gap < bound.gap:
        finding = f"The gap did not reach the target of {wanted_gap:.2%}: the rest is what the limits cost."
        yield Caution("gap-missed", Weight.DOUBT, finding)
