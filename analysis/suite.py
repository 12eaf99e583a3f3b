"""The analyses that `optimize` and `evaluate` add to a result, run in turn while the budget lasts."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from sourceplan.analysis.backups import costly_backups
from sourceplan.analysis.bridge import bridge_of
from sourceplan.analysis.comparisons import anchored, comparisons_of, with_saving_steps
from sourceplan.analysis.effort import Effort, TimeShare, effort_for
from sourceplan.analysis.levers import worths_of
from sourceplan.analysis.offers import about_piling, offer_rows
from sourceplan.analysis.priorities import with_order_checked
from sourceplan.analysis.risk import MonthlyOutcomes
from sourceplan.analysis.rounding import costly_rounding, rounding_of
from sourceplan.analysis.stress import stress_of
from sourceplan.analysis.timelines import with_timelines
from sourceplan.analysis.why import why_of
from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, flag, shown
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan, current_plan
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios, align
from sourceplan.model.levers import set_levers
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.results.comparisons import CURRENT
from sourceplan.results.result import Result
from sourceplan.runtime.budget import OutOfTime, affordable, in_time, ledger, seconds_left, time_share
from sourceplan.runtime.progress import Progress, silent
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.solve.inputs import AnyPlan, plan_from
from sourceplan.solve.run import cores
from sourceplan.solve.scoring.batches import FreshScenarios, at_most, validation_sample
from sourceplan.solve.scoring.scorer import measure_pace, risk_scenarios, score
from sourceplan.solve.search.targeting import priced_as

Compare: TypeAlias = "AnyPlan | Mapping[str, AnyPlan] | None"

ANALYSES = ("risk", "comparisons", "stress", "why", "levers", "offers")


@dataclass(frozen=True)
class Questions:
    """What a user asks of the analyses: a monthly budget, plans to compare by name, and which analyses to run."""

    aspiration: float | None
    plans: Mapping[str, Plan]
    analyses: Collection[str]


def checked_questions(
    case: Case, aspiration: Any, compare: Compare, analyses: bool | Collection[str], unnamed: str
) -> Questions:
    """Check what the analyses are asked. This comes before the solve, so that a slip wastes no time.

    `unnamed` is what to call a compared plan that has no name.
    """
    wanted = [analyses] if isinstance(analyses, str) else analyses
    wanted = list(wanted) if isinstance(wanted, Collection) else list(ANALYSES if wanted else ())
    if any(name not in ANALYSES for name in wanted):
        raise InputError(f"analyses: {shown(analyses)} is not allowed. Choose among {', '.join(ANALYSES)}.")
    asked_of = {"risk": aspiration, "comparisons": compare}
    if any(question is not None and name not in wanted for name, question in asked_of.items()):
        raise InputError("aspiration and compare are answered by the analyses. Leave out analyses=False.")
    is_cost = isinstance(aspiration, Real) and 0 <= float(aspiration) <= MAX_NUMBER**2
    if aspiration is not None and not is_cost:
        raise InputError(f"aspiration: {shown(aspiration)} is not allowed. Give a cost a month, 0 or more.")
    if "comparisons" in wanted and (compare is None or (isinstance(compare, Mapping) and not compare)):
        with suppress(InputError):  # The case's warnings say why its tables give no whole plan.
            compare, unnamed = current_plan(case), CURRENT
    named = {} if compare is None else compare if isinstance(compare, Mapping) else {unnamed: compare}
    plans = {str(name): plan_from(plan, case) for name, plan in named.items()}
    return Questions(None if aspiration is None else float(aspiration), plans, wanted)


def seconds_to_analyse(case: Case, asked: Questions) -> float:
    """Give the time that a solve should leave for the analyses: what they need at this pace, up to their share."""
    offers = len(case.commitments) * ("offers" in asked.analyses)
    work = Effort.usual_work * bool(asked.analyses) + Effort.offer_work * offers
    share = TimeShare.ANALYSES_WITH_OFFERS if offers else TimeShare.ANALYSES
    return min(work * ledger().pace, share * seconds_left())


def with_analyses(result: Result, progress: Progress = silent) -> Result:
    """Add the analyses to a result that lacks them, unless its scenarios were given and so are not at hand."""
    if result.run.settings.get("given_scenarios") or (result.risk is not None and result.months):
        return result
    if result.risk is None:
        return add_analyses(result, Questions(None, {}, ANALYSES), None, None, progress)
    scenarios = validation_sample(result.case, result.run.seed, result.run.settings["validation"])
    rivals = result.comparisons.others if result.comparisons else ()
    problem = problem_of(result.case, plans=[result.plan, *(rival.plan for rival in rivals)])
    return _with_timelines(result, problem, scenarios, mean_capacities(result.case))


def add_analyses(
    result: Result, asked: Questions, given: Scenarios | None, jobs: int | None, progress: Progress
) -> Result:
    """Answer the questions on the `given` scenarios, or else on the first of those that the result was scored on."""
    if not asked.analyses:
        return result
    plan, locks = result.plan, result.hold.locks if result.hold else ()
    problem = problem_of(result.case, locks=locks, plans=[plan, *asked.plans.values()])
    x = problem.vector(plan)
    with cores(jobs):
        measure_pace(problem, x, result.run.seed, progress, passes=0)
        scenarios, mean_capacity = _scenarios_and_mean(result, problem, given)
        left_out = []
        for name, add in _steps(asked, problem, x, scenarios, mean_capacity, progress):
            if _can_score(Effort.least_work) and (added := in_time(partial(add, result))):
                result = added
            else:
                left_out.append(name)
        result = _warned(result, _omissions(left_out, result.stress.untested if result.stress else 0))
        return _with_timelines(result, problem, scenarios, mean_capacity)


def _steps(
    asked: Questions,
    problem: Problem,
    x: Array,
    scenarios: FreshScenarios | Scenarios,
    mean_capacity: Array,
    progress: Progress,
) -> Iterator[tuple[str, Callable[[Result], Result]]]:
    """List the analyses that are due. Each adds its own findings to a result, so that any can be left out."""
    wanted, outcomes = asked.analyses, MonthlyOutcomes(problem.case.months, len(scenarios))
    about_plan = problem, x, scenarios, progress

    def offers(result: Result) -> Result:
        with time_share(TimeShare.OFFERS):
            rows = list(offer_rows(problem, result, scenarios, progress))
        return _warned(result.replace(offers=rows), about_piling(problem, x, result.run.seed))

    def levers(result: Result) -> Result:
        return result.replace(levers=worths_of(priced_as(result.limits, problem), x, scenarios, progress))

    def comparisons(result: Result) -> Result:
        with time_share(TimeShare.COMPARISONS, "the comparisons"):
            found = comparisons_of(
                problem, result, asked.plans, mean_capacity, scenarios, progress, outcomes.add
            )
        risk = outcomes.risk(asked.aspiration) if "risk" in wanted else result.risk
        return result.replace(comparisons=anchored(found, result), risk=risk)

    def bridge(result: Result) -> Result:
        if (found := result.comparisons) is None:
            raise OutOfTime
        return result.replace(
            bridge=bridge_of(found, *about_plan), comparisons=with_saving_steps(found, *about_plan)
        )

    def risk(result: Result) -> Result:
        score([(problem, x)], scenarios, "Measuring the risk", progress, outcomes.add)
        return result.replace(risk=outcomes.risk(asked.aspiration))

    def why(result: Result) -> Result:
        with time_share(TimeShare.WHY, "the search for the reasons"):
            found = why_of(problem, result.plan, scenarios, progress, _is_cheapest(result), result.limits)
        return result.replace(why=found)

    if "offers" in wanted and problem.space.offers.stop:
        yield "offers", offers
    if "levers" in wanted and set_levers(problem.space, x):
        yield "levers", levers
    if "comparisons" in wanted:
        if supports(problem.case).chains and len(problem.products) > 1:
            yield "priorities", lambda result: with_order_checked(result, *about_plan)
        yield "comparisons", comparisons
        if asked.plans:
            yield "bridge", bridge
        yield "rounding", lambda result: _with_small_changes(result, *about_plan)
    elif "risk" in wanted:
        yield "risk", risk
    if "stress" in wanted:
        yield "stress", lambda result: result.replace(stress=stress_of(problem, x, mean_capacity))
    if "why" in wanted:
        yield "why", why


def _warned(result: Result, warnings: Iterable[Caution]) -> Result:
    return result.replace(warnings=(*result.warnings, *warnings))


def _with_timelines(
    result: Result, problem: Problem, scenarios: FreshScenarios | Scenarios, mean_capacity: Array
) -> Result:
    add = partial(with_timelines, result, problem, scenarios, mean_capacity)
    return (in_time(add) if _can_score(Effort.timeline_work) else None) or result


def _scenarios_and_mean(
    result: Result, problem: Problem, given: Scenarios | None
) -> tuple[FreshScenarios | Scenarios, Array]:
    """Choose the scenarios to analyse a result on, and give each source's mean capacity with them."""
    case = result.case
    if given is not None:
        given = align(given, case)
        made = problem.calendar.monthly_amounts(given.capacity)
        return given, np.average(made.mean(axis=1), axis=1, weights=given.weight)
    count = risk_scenarios(result.run.settings["validation"], case.months)
    count = min(count, effort_for(problem.cells).scenarios)
    count = affordable(count, TimeShare.ONE_SCORING, "the analyses")
    return validation_sample(case, result.run.seed, count), mean_capacities(case)


def _can_score(scenarios: int) -> bool:
    """Tell whether the budget has time left to score a plan on this many scenarios."""
    return seconds_left() > scenarios * ledger().pace


def _is_cheapest(result: Result) -> bool:
    """Tell whether the plan comes from a solve whose only aim was the least mean cost."""
    other_aims = result.objective or result.hold or result.run.settings.get("min_service")
    return result.replications is not None and not other_aims


def _with_small_changes(
    result: Result, problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, progress: Progress
) -> Result:
    """Add what rounding the plan costs, and a warning for each backup that the plan would do better without."""
    scenarios = at_most(scenarios, Effort.small_change_scenarios)
    rounding = rounding_of(problem, x, scenarios, progress)
    warnings = *costly_rounding(rounding, result.cost), *costly_backups(problem, x, scenarios, progress)
    return _warned(result.replace(rounding=rounding), warnings)


def _omissions(left_out: Sequence[str], untested: int) -> Iterator[Caution]:
    """Warn of the analyses that the budget left out, and of the exposures that the stress test did."""
    if left_out:
        finding = f"The budget left no time for these analyses: {', '.join(left_out)}."
        remedy = f"Raise {flag('budget')}, or evaluate the plan."
        yield Caution("analyses-left-out", Weight.NOTE, finding, remedy)
    if untested:
        finding = (
            f"The case is large, so the stress test leaves out the {untested:,} suppliers, plants and regions "
            "whose orders are best covered by stock."
        )
        yield Caution("exposures-left-out", Weight.NOTE, finding)
