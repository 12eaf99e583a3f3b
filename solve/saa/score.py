"""The last step: choose among the plans, score the chosen one on fresh scenarios, and set it against the bounds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sourceplan.data.arrays import Array
from sourceplan.model.cvar import quantile
from sourceplan.model.outcome import COST
from sourceplan.runtime.budget import time_share
from sourceplan.runtime.threads import thread_count
from sourceplan.scenarios.streams import Stream
from sourceplan.solve import warnings as cautions
from sourceplan.solve.effort import TimeShare
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.saa.bound import Evidence
from sourceplan.solve.saa.find import SEARCH_STEP, Finding, refined_plan
from sourceplan.solve.saa.interval import interval
from sourceplan.solve.saa.thin_tails import about_thin_tails
from sourceplan.solve.scoring import scorer
from sourceplan.solve.scoring.batches import FreshScenarios
from sourceplan.solve.scoring.moments import spread
from sourceplan.solve.task import Solved


class _Candidate(NamedTuple):
    """A plan of the scaled problem, with its objective on the scenarios that choose among plans."""

    x: Array
    value: float
    threshold: float | None = None
    """Under risk aversion, the cost at which its CVaR begins."""


def score(solve: Solve, finding: Finding, evidence: Evidence, risk: float) -> Answer:
    """State the gap of the given plan, or else of the best one, with an interval that fails with chance `risk`."""
    if not evidence.attempts:
        return _unproven(solve, finding, evidence)
    problem, validation, money = solve.problem, finding.validation, solve.scaled.pricing.money
    solved = evidence.successes()
    chosen, from_samples = _choose(solve, finding, solved)
    answer = _scored(solve, finding, chosen.x)
    objective, cost = None, answer.score.figures[COST]
    if chosen.threshold is not None:
        objective, cost = solve.averse_objective(answer.x, validation, chosen.threshold * money)

    values = (candidate.value * money for candidate in from_samples)
    records = tuple(
        each.record.replace(validation_cost=next(values)) if each.solved else each.record
        for each in evidence.attempts
    )
    proven, bound = all(each.solved and each.solved.proves for each in evidence.attempts), None
    gives_bounds = METHODS[evidence.effort.settings.method].bounds
    if not gives_bounds or sum(each.bound is not None for each in solved) > 1:
        bound = interval(records, cost, proven=proven, risk=risk, control=evidence.control_variate)
    if bound and bound.crossed:
        # Samples that all miss a rare, cheap scenario agree closely on a bound that is a little too high.
        step = "Checking the bound"
        costs, chances = scorer.all_costs(problem, [answer.x], validation, step, solve.progress)
        deviation = float(spread(costs, chances).deviation) / math.sqrt(evidence.effort.samples)
        bound = interval(records, cost, proven=proven, risk=risk, least_deviation=deviation)
    warnings = evidence.warnings()
    if thin := about_thin_tails(problem, answer.x, validation, cost, bound.gap if bound else 0.0):
        bound, warnings = bound and bound.replace(proven=False), warnings + thin
    return Answer(answer.x, answer.score, objective, bound, records, solved[0].solver, tuple(warnings))


def _unproven(solve: Solve, finding: Finding, evidence: Evidence) -> Answer:
    """Give the answer that is left if there was no time for a proof."""
    assert finding.pilot is not None
    answer, effort, validation = _scored(solve, finding, finding.pilot), evidence.effort, finding.validation
    objective = solve.averse_objective(answer.x, validation)[0] if solve.problem.aversion.weight else None
    late = cautions.about_missing_proof(effort.proof_seconds(jobs=1) / thread_count())
    thin = about_thin_tails(solve.problem, answer.x, validation, answer.score.figures[COST], 0.0)
    return replace(answer, objective=objective, warnings=(late, *thin))


def _scored(solve: Solve, finding: Finding, scaled_x: Array) -> Answer:
    """Score the given plan if there is one, and otherwise this one."""
    if solve.given_plan:
        x = solve.problem.vector(solve.given_plan)
        return Answer(x, scorer.score([(solve.problem, x)], finding.validation, progress=solve.progress)[0])
    if finding.refined and scaled_x is finding.pilot:
        return finding.refined
    return solve.scored(scaled_x, finding.validation)


def _choose(solve: Solve, finding: Finding, solved: Sequence[Solved]) -> tuple[_Candidate, list[_Candidate]]:
    """Give the chosen plan, and each sample's. A sample's plan that beats the refined one is refined in its turn."""
    refined = [finding.pilot] if finding.refined and finding.pilot is not None else []
    if finding.refined and all(each.cost is not None for each in solved):  # No sample has a plan of its own.
        only = _Candidate(refined[0], finding.refined.score.cost().total / solve.scaled.pricing.money)
        return only, [only] * len(solved)
    plans = [*refined, *(each.x for each in solved)]
    if solve.given_plan:
        *candidates, given = _compared(solve, finding, [*plans, solve.scaled.vector(solve.given_plan)])
        return given, candidates[len(refined) :]
    candidates = _compared(solve, finding, plans)
    best = min(candidates, key=lambda each: each.value)
    if refined and best is not candidates[0]:
        with time_share(TimeShare.REFINING, SEARCH_STEP):
            polished = refined_plan(solve, finding.effort, best.x, finding.round)
        best = min(best, *_compared(solve, finding, [polished]), key=lambda each: each.value)
    return best, candidates[len(refined) :]


def _compared(solve: Solve, finding: Finding, plans: Sequence[Array]) -> list[_Candidate]:
    """Cost the plans on common scenarios, which are not those that the result is reported on."""
    settings, aversion, step = finding.effort.settings, solve.problem.aversion, "Comparing the candidates"
    stream = Stream(settings.seed, "selection", finding.round)
    common = FreshScenarios(solve.fitting_case, stream, settings.validation)
    if not aversion.weight:
        means = scorer.mean_costs(solve.scaled, plans, common, step, solve.progress)
        return list(map(_Candidate, plans, means))
    costs, chances = scorer.all_costs(solve.scaled, plans, common, step, solve.progress)
    return [
        _Candidate(x, aversion.value(own, chances), quantile(own, chances, aversion.confidence))
        for x, own in zip(plans, costs, strict=True)
    ]
