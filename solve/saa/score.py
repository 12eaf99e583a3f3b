"""The last step: choose among the plans, score the chosen one on fresh scenarios, and set it against the bounds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution
from sourceplan.model.cvar import quantile
from sourceplan.model.drawing import draw_sample, longer_draws
from sourceplan.model.outcome import COST
from sourceplan.model.problem import floor_of
from sourceplan.model.space import changed
from sourceplan.results.proof import CONFIDENCE, Bound
from sourceplan.runtime.budget import time_share
from sourceplan.runtime.threads import thread_count
from sourceplan.scenarios.streams import Stream
from sourceplan.solve import warnings as cautions
from sourceplan.solve.effort import Effort, TimeShare
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.saa.bound import Evidence
from sourceplan.solve.saa.find import Finding, refined_plan
from sourceplan.solve.saa.interval import bound_between, interval, upper_end
from sourceplan.solve.saa.thin_tails import THIN, about_thin_tails, stock_factor
from sourceplan.solve.scoring import scorer
from sourceplan.solve.scoring.batches import FreshScenarios
from sourceplan.solve.scoring.moments import Moments, spread
from sourceplan.solve.search.lasting import lasts
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.simple_plans import plans_at_hand
from sourceplan.solve.setting_help import THESIS_SAA
from sourceplan.solve.task import Solved

WORTH_SAYING = 0.1
"""What a plan that was passed over saves is explained if it is this fraction of the gap."""


class _Candidate(NamedTuple):
    """A plan of the scaled problem, with its objective on the scenarios that choose among plans."""

    x: Array
    value: float
    threshold: float | None = None
    """Under risk aversion, the cost at which its CVaR begins."""


class _Choice(NamedTuple):
    chosen: _Candidate
    from_samples: list[_Candidate]
    passed_over: float = math.inf
    """The least value of a plan that was not chosen because it lives off its opening stock."""


def score(solve: Solve, finding: Finding, evidence: Evidence, risk: float) -> Answer:
    """State the gap of the given plan, or else of the best one, with an interval that fails with chance `risk`."""
    problem, validation, money = solve.problem, finding.validation, solve.scaled.pricing.money
    solved = evidence.successes() if evidence.attempts else []
    chosen, from_samples, passed_over = _choose(solve, finding, solved)
    values = (candidate.value * money for candidate in from_samples)
    records = tuple(
        each.record.replace(validation_cost=next(values)) if each.solved else each.record
        for each in evidence.attempts
    )
    answer = _scored(solve, finding, chosen.x)
    objective, cost = None, answer.score.figures[COST]
    if chosen.threshold is not None:
        objective, cost = solve.averse_objective(answer.x, validation, chosen.threshold * money)

    bound, warnings = _bound(solve, finding, evidence, answer.x, cost, risk), evidence.warnings()
    if not solved:
        needed = evidence.effort.proof_seconds(jobs=1) / thread_count()
        warnings.append(cautions.about_missing_proof(needed, has_floor=bound is not None))
    if thin := about_thin_tails(problem, answer.x, validation, cost, bound.gap if bound else 0.0):
        if (safer := _with_margin(solve, finding, answer, thin[0])) is not answer:
            answer, bound = safer, _bound(solve, finding, evidence, safer.x, safer.score.figures[COST], risk)
        bound, warnings = bound and bound.replace(proven=False), [*warnings, *thin, *answer.warnings]
    extra = (chosen.value - passed_over) * money
    if bound and extra > WORTH_SAYING * bound.gap * bound.upper:
        relaxation = min(bound.relaxation + extra / bound.upper, bound.gap)
        bound = bound.replace(relaxation=relaxation, sampling=bound.gap - relaxation)
        warnings.append(cautions.about_plans_that_lean(extra, problem.case.months))
    solver = solved[0].solver if solved else answer.solver
    bound = bound and bound.replace(narrowed_by=_narrowing_setting(bound, evidence))
    return Answer(answer.x, answer.score, objective, bound, records, solver, tuple(warnings))


def _bound(
    solve: Solve, finding: Finding, evidence: Evidence, x: Array, cost: Moments, risk: float
) -> Bound | None:
    """Set the cost of the plan `x` against the samples' bounds or, under `lp`, against the floor if that is higher.

    The floor rests on no sample and so cannot fail. Taking the better of the two leaves the confidence as it was.
    """
    sampled = _sampled_bound(solve, finding, evidence, x, cost, risk) if evidence.attempts else None
    if evidence.effort.way is None or len(evidence.attempts) == 1 or (sampled and sampled.crossed):
        return sampled
    floor, upper = floor_of(solve.problem), upper_end(cost, 1 - risk / 2)
    if floor <= (sampled.value if sampled else 0.0):
        return sampled
    # A plan that pays little more than the floor may, by chance, be scored under it.
    return bound_between(floor, max(upper, floor), float(cost.mean) - floor, CONFIDENCE, proven=True)


def _sampled_bound(
    solve: Solve, finding: Finding, evidence: Evidence, x: Array, cost: Moments, risk: float
) -> Bound | None:
    """Set the cost of the plan `x` against the samples' bounds, if there are enough of those."""
    records, solved = [each.record for each in evidence.attempts], evidence.successes()
    if METHODS[evidence.effort.settings.method].bounds and sum(each.bound is not None for each in solved) < 2:
        return None
    proven = all(each.solved and each.solved.proves for each in evidence.attempts)
    bound = interval(records, cost, proven=proven, risk=risk, control=evidence.control_variate)
    if not bound or not bound.crossed:
        return bound
    # Samples that all miss a rare, cheap scenario agree closely on a bound that is a little too high.
    step = "Checking the bound"
    costs, chances = scorer.all_costs(solve.problem, [x], finding.validation, step, solve.progress)
    deviation = float(spread(costs, chances).deviation) / math.sqrt(evidence.effort.samples)
    return interval(records, cost, proven=proven, risk=risk, least_deviation=deviation)


def _narrowing_setting(bound: Bound, evidence: Evidence) -> str | None:
    """Name the setting that would narrow the gap. A target gap grows the samples, and a budget pays for branching."""
    if evidence.effort.branches_on_shares or any(each.hurried for each in evidence.attempts):
        return "budget"
    return "gap" if bound.sampling > bound.relaxation else None


def _with_margin(solve: Solve, finding: Finding, answer: Answer, doubt: Caution) -> Answer:
    """Raise the stocks of a refined plan whose samples were too small to show its costliest shortages."""
    problem, space = solve.problem, solve.problem.space
    if doubt.code != THIN or solve.given_plan or not finding.refined or problem.aversion.weight:
        return answer
    factor = stock_factor(problem, answer.x, finding.validation)
    x = changed(answer.x, space.stocks, np.minimum(factor * answer.x[space.stocks], space.max_stock))
    if np.allclose(x, answer.x, rtol=1e-2, atol=0):
        return answer
    safer = solve.scored(solve.scaled.vector(space.plan(x)), finding.validation)
    return replace(safer, warnings=(cautions.about_raised_stocks(factor),))


def _scored(solve: Solve, finding: Finding, scaled_x: Array) -> Answer:
    """Score the given plan if there is one, and otherwise this one."""
    if solve.given_plan:
        x = solve.problem.vector(solve.given_plan)
        return Answer(x, scorer.score([(solve.problem, x)], finding.validation, progress=solve.progress)[0])
    if finding.refined and scaled_x is finding.pilot:
        return finding.refined
    return solve.scored(scaled_x, finding.validation)


def _choose(solve: Solve, finding: Finding, solved: Sequence[Solved]) -> _Choice:
    """Choose the cheapest plan that lasts. A sample's plan that beats the refined one is refined in its turn."""
    refined = [finding.pilot] if finding.refined and finding.pilot is not None else []
    # No sample has a plan of its own.
    if all(each.cost is not None for each in solved) and (refined or not solved):
        only = _pilot_alone(solve, finding)
        return _Choice(only, [only] * len(solved))
    own = [each.x for each in solved]
    if solve.given_plan:
        given, *candidates = _compared(solve, finding, [solve.scaled.vector(solve.given_plan), *own])
        return _Choice(given, candidates)
    if finding.effort.settings.saa == THESIS_SAA:
        candidates = _compared(solve, finding, own)
        return _Choice(min(candidates, key=lambda each: each.value), candidates)

    stream = Stream(finding.effort.settings.seed, "selection", finding.round)
    others = refined or _plans_at_hand(solve, finding.effort, stream)
    candidates = _compared(solve, finding, [*others, *own])
    longer = longer_draws(solve.fitting_case, solve.scaled, stream)
    ranked = sorted(candidates, key=lambda each: each.value)
    checked = candidates[0] if refined else None
    lasting = (each for each in ranked if each is checked or lasts(solve.scaled, longer, each.x))
    best = next(lasting, ranked[0])
    passed_over = math.inf if best is ranked[0] else ranked[0].value
    if refined and best is not checked:
        with time_share(TimeShare.REFINING, cautions.SEARCH_STEP):
            polished = refined_plan(solve, finding.effort, best.x, finding.round)
        best = min(best, *_compared(solve, finding, [polished]), key=lambda each: each.value)
    return _Choice(best, candidates[len(others) :], passed_over)


def _pilot_alone(solve: Solve, finding: Finding) -> _Candidate:
    """With nothing to compare it with, the pilot needs more scenarios only to find where its CVaR begins."""
    assert finding.pilot is not None
    if solve.problem.aversion.weight or not finding.refined:
        return _compared(solve, finding, [finding.pilot])[0]
    return _Candidate(finding.pilot, finding.refined.score.cost().total / solve.scaled.pricing.money)


def _plans_at_hand(solve: Solve, effort: Effort, stream: Stream) -> list[Array]:
    """A few small samples may give plans that are worse than today's or the textbook's, so those compete too.

    From today, a bounded sample's own plan looks no further than the counted months, so one that does is added.
    """
    scaled = solve.scaled
    sample = draw_sample(solve.fitting_case, scaled, stream, effort.pilot_scenarios)
    return [search(scaled, sample).x] if scaled.calendar.outset else plans_at_hand(scaled, sample)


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
