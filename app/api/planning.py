"""The entry points `optimize`, `evaluate` and `stress_test`."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from sourceplan.analysis.backups import costly_backups
from sourceplan.analysis.comparisons import comparisons_of
from sourceplan.analysis.locks import with_cost_of_locks
from sourceplan.analysis.risk import risk_of
from sourceplan.analysis.rounding import rounding_of
from sourceplan.analysis.steps import with_steps
from sourceplan.analysis.stress import LONGEST_OUTAGE, MONTHS, stress_of
from sourceplan.analysis.timelines import with_timelines
from sourceplan.analysis.why import why_of
from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError, flag, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan, current_plan
from sourceplan.data.types.scenarios import Scenarios, align
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.results.comparisons import CURRENT, OTHER
from sourceplan.results.result import Result
from sourceplan.results.stress import Stress
from sourceplan.runtime.budget import affordable, ledger, seconds_left, time_budget, time_share
from sourceplan.runtime.progress import Notice, Progress, silent
from sourceplan.runtime.workers import Workers, local_workers, workers_for
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.solve import warnings as cautions
from sourceplan.solve.inputs import AnyLocks, AnyPlan, locks_from, plan_from
from sourceplan.solve.run import Interrupted, cores, run_evaluate, run_solve
from sourceplan.solve.scoring.blocks import Fresh, validation_sample
from sourceplan.solve.scoring.scorer import risk_scenarios, score
from sourceplan.solve.settings import Sampling, settings_among, takes_settings
from sourceplan.solve.sizes import default_budget

Compare: TypeAlias = "AnyPlan | Mapping[str, AnyPlan] | None"

ANALYSES = ("risk", "comparisons", "stress", "why")
MOST_DRAWS = 25_000_000
"""The most capacities that the analyses draw, so that they add little time to a large case."""
FEWEST_SCENARIOS = 2_000
SMALL_CHANGE_SCENARIOS = 10_000
"""Enough to tell a plan from one that is nearly the same, as both meet the same draws."""
LEAST_WORK = 3_000
"""An analysis takes at least as long as scoring so many scenarios."""


@takes_settings
def optimize(
    case: AnyCase,
    *,
    scenarios: Scenarios | None = None,
    hold: AnyLocks = None,
    method: str | None = None,
    samples: int | None = None,
    replications: int | None = None,
    validation: int | None = None,
    refine: bool | None = None,
    refine_samples: int | None = None,
    sampling: Sampling | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    budget: float | None = None,
    solver: str | None = None,
    share_step: float | None = None,
    cvar_weight: float | None = None,
    cvar_level: float | None = None,
    min_service: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    workers: Workers = local_workers,
    aspiration: float | None = None,
    compare: Compare = None,
    analyses: bool | Collection[str] = True,
    progress: Progress = silent,
) -> Result:
    """Find the plan of least expected cost, and bound how far from the best it can be.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    scenarios : Scenarios, optional
        Solve and report this one sample, and draw no others.
    hold : DataFrame, path, Plan or list of Lock, optional
        A plan whose filled cells are held, while the blank ones are chosen. The bound is then on the plans
        that keep them, and the result's `hold` says what they cost.
    {settings}
    scheduler : str, optional
        The address of a Dask cluster to solve the samples on, such as `tcp://head:8786`.
    workers : callable, optional
        Your own way to solve the samples. It is called as `map` is, and may answer in any order.
    aspiration, compare, analyses, progress
        As for `evaluate`.

    Returns
    -------
    Result
        The plan, its cost and service on fresh scenarios, and the bound. Once a plan is known, the
        `KeyboardInterrupt` of a Ctrl-C has the best so far as its `result`.

    Examples
    --------
    >>> result = sp.optimize("thesis-2", samples=2, replications=2, refine=False, jobs=1)
    >>> result.bound.proven
    True
    >>> plan = result.to_frame()
    """
    settings = settings_among(locals())
    case = case_from(case)
    asked = _questions(case, aspiration, compare, analyses, CURRENT)
    locks = locks_from(hold, case)
    if scheduler is not None and scenarios is not None:
        raise InputError(
            f"{flag('scheduler')} spreads many samples, and {flag('scenarios')} is one. "
            "Leave out one of the two."
        )
    if seconds := default_budget(settings, case):
        settings = settings.replace(budget=seconds)
        notice = (
            f"This is a large case, so it gets {seconds:.0f} seconds. {flag('budget')} sets another time."
        )
        progress(Notice(notice), 0, 1)
    with time_budget(settings.budget):
        share = (0.82 if analyses else 1.0) * (0.65 if locks else 1.0)
        with workers_for(scheduler, workers, progress) as chosen, time_share(share):
            result = run_solve(case, settings, scenarios, progress, chosen, locks=locks)
        told = cautions.about_budget(ledger().hurried)
        try:
            with time_share(0.6):
                result = with_cost_of_locks(result, locks, settings, scenarios, progress)
            result = _add_analyses(result, asked, scenarios, settings.jobs, progress) if analyses else result
        except KeyboardInterrupt:
            raise Interrupted(result) from None
        others = (warning for warning in result.warnings if warning not in told)
        return result.replace(warnings=(*others, *cautions.about_budget(ledger().hurried)))


@takes_settings
def prove(
    case: AnyCase,
    plan: AnyPlan,
    *,
    hold: AnyLocks = None,
    samples: int | None = None,
    replications: int | None = None,
    validation: int | None = None,
    budget: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Bound how far from the best a plan of your own can be, such as one that you rounded.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    plan : Plan, Result, DataFrame or path
        The plan. If it breaks a limit, it may cost less than any allowed plan, and then no gap is claimed.
    hold : DataFrame, path, Plan or list of Lock, optional
        As for `optimize`: the plan is set against only those that keep these cells.
    {settings}
    progress : callable, optional
        As for `evaluate`.

    Returns
    -------
    Result
        The plan as it was given, with its cost, its service and the bound, and no analyses.
    """
    settings = settings_among(locals())
    case = case_from(case)
    locks = locks_from(hold, case)
    if seconds := default_budget(settings, case):
        settings = settings.replace(budget=seconds)
    with time_budget(settings.budget):
        with time_share(0.7 if locks else 1.0):
            result = run_solve(case, settings, None, progress, locks=locks, judged=plan_from(plan, case))
        return with_cost_of_locks(result, locks, settings, None, progress)


@takes_settings
def evaluate(
    case: AnyCase,
    plan: AnyPlan,
    *,
    scenarios: Scenarios | None = None,
    validation: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    aspiration: float | None = None,
    compare: Compare = None,
    analyses: bool | Collection[str] = True,
    progress: Progress = silent,
) -> Result:
    """Work out what a plan costs and delivers.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    plan : Plan, Result, DataFrame or path
        The shares and base stocks to score.
    scenarios : Scenarios, optional
        Score the plan on these, and draw no fresh ones.
    {settings}
    aspiration : float, optional
        A monthly budget. The result's `risk` gives the chance of costing more.
    compare : plan or dict of plans, optional
        Another plan, or several plans by name, to add to the result's `comparisons`.
    analyses : bool or list of str, default True
        Whether to work out the result's `risk`, `comparisons`, `stress` and `why`, or the names of those wanted.
    progress : callable, optional
        Called with what is being done, how much of it is done, and how much there is.

    Returns
    -------
    Result
        The plan's cost and service. It has no bound.

    Examples
    --------
    >>> best = sp.optimize("thesis-2", method="search", replications=1, refine=False, validation=2000)
    >>> doubled = best.to_frame().eval("base_stock = 2 * base_stock")
    >>> sp.evaluate("thesis-2", doubled, validation=2000).cost.holding > best.cost.holding
    True
    """
    settings = settings_among(locals())
    case = case_from(case)
    asked = _questions(case, aspiration, compare, analyses, OTHER)
    result = run_evaluate(case, plan_from(plan, case), settings, scenarios, progress)
    return _add_analyses(result, asked, scenarios, settings.jobs, progress) if analyses else result


def stress_test(case: AnyCase, plan: AnyPlan, months: Sequence[int] = MONTHS) -> Stress:
    """Stop each firm and region that a plan uses, while the others deliver their mean capacity.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    plan : Plan, Result, DataFrame or path
        The shares and base stocks to test.
    months : sequence of int, default (1, 3, 6)
        The lengths of stoppage to try.

    Returns
    -------
    Stress
        The sales and money that each stoppage loses, the dearest first.
    """
    case = case_from(case)
    lengths = list(np.atleast_1d(months))
    if not lengths or not all(isinstance(n, Integral) and 1 <= int(n) <= LONGEST_OUTAGE for n in lengths):
        raise InputError(
            f"months: {shown(months)} is not allowed. Give whole months, from 1 to {LONGEST_OUTAGE}."
        )
    problem = problem_of(case)
    x = problem.vector(plan_from(plan, case))
    return stress_of(problem, x, mean_capacities(case), sorted(set(map(int, lengths))))


def with_analyses(result: Result, progress: Progress = silent) -> Result:
    """Add the analyses to a result that lacks them, unless its scenarios were given and so are not at hand."""
    if result.run.settings.get("given_scenarios") or (result.risk is not None and result.months):
        return result
    if result.risk is None:
        return _add_analyses(result, _Questions(None, {}), None, None, progress)
    source = validation_sample(result.case, result.run.seed, result.run.settings["validation"])
    return with_timelines(result, problem_of(result.case), source, mean_capacities(result.case))


@dataclass(frozen=True)
class _Questions:
    aspiration: float | None
    plans: Mapping[str, Plan]
    analyses: Collection[str] = ANALYSES


def _questions(
    case: Case, aspiration: Any, compare: Compare, analyses: bool | Collection[str], lone: str
) -> _Questions:
    """Check what the analyses are asked. This comes before the solve, so that a slip wastes no time.

    `lone` is what to call a compared plan that has no name.
    """
    wanted = [analyses] if isinstance(analyses, str) else analyses
    wanted = list(wanted) if isinstance(wanted, Collection) else list(ANALYSES if wanted else ())
    if any(name not in ANALYSES for name in wanted):
        raise InputError(f"analyses: {shown(analyses)} is not allowed. Choose among {', '.join(ANALYSES)}.")
    if (aspiration is not None and "risk" not in wanted) or (
        compare is not None and "comparisons" not in wanted
    ):
        raise InputError("aspiration and compare are answered by the analyses. Leave out analyses=False.")
    if aspiration is not None and not (
        isinstance(aspiration, Real) and 0 <= float(aspiration) <= MAX_NUMBER**2
    ):
        raise InputError(f"aspiration: {shown(aspiration)} is not allowed. Give a cost a month, 0 or more.")
    if "comparisons" in wanted and (compare is None or (isinstance(compare, Mapping) and not compare)):
        with suppress(InputError):  # The case's warnings say why its tables give no whole plan.
            compare, lone = current_plan(case), CURRENT
    named = {} if compare is None else compare if isinstance(compare, Mapping) else {lone: compare}
    return _Questions(
        None if aspiration is None else float(aspiration),
        {str(name): plan_from(plan, case) for name, plan in named.items()},
        wanted,
    )


def _add_analyses(
    result: Result, asked: _Questions, scenarios: Scenarios | None, jobs: int | None, progress: Progress
) -> Result:
    case, plan = result.case, result.plan
    left_out: list[str] = []

    def wanted(name: str) -> bool:
        """Whether an analysis is asked for, and the budget has room to begin it."""
        if name in asked.analyses and seconds_left() <= LEAST_WORK * ledger().pace:
            left_out.append(name)
        return name in asked.analyses and name not in left_out

    problem = problem_of(case)
    source: Fresh | Scenarios
    if scenarios is None:
        most = max(math.ceil(MOST_DRAWS / (problem.cells)), FEWEST_SCENARIOS)
        count = min(risk_scenarios(result.run.settings["validation"], case.months), most)
        count = affordable(count, 0.1, "the analyses")
        source, mean = validation_sample(case, result.run.seed, count), mean_capacities(case)
    else:
        source = align(scenarios, case)
        mean = np.average(source.capacity.mean(axis=1), axis=1, weights=source.weight)
    average = problem.steady(np.tile(mean[:, None, None], (1, case.months, 1)))

    # Filled in place, as joining the blocks afterwards would hold them twice.
    months, filled = np.empty((2, case.months, risk_scenarios(len(source), case.months))), 0
    weights = np.empty(months.shape[2])

    def keep(cost: Array, deployment: Array, weight: Array) -> None:
        nonlocal filled
        months[:, :, filled : filled + cost.shape[1]] = cost, deployment
        weights[filled : filled + len(weight)] = weight
        filled += cost.shape[1]

    found: dict[str, Any] = {}
    with cores(jobs):
        if wanted("comparisons"):
            with time_share(0.6):
                found["comparisons"] = comparisons_of(
                    problem, plan, asked.plans, average, source, progress, keep
                )
            if seconds_left() > LEAST_WORK * ledger().pace:
                x = problem.vector(plan)
                found["comparisons"] = with_steps(found["comparisons"], problem, x, source, progress)
                result = _with_small_changes(result, problem, source, progress)
            else:
                left_out.append("rounding")
        elif wanted("risk"):
            score([(problem, problem.vector(plan))], source, "Measuring the risk", progress, keep)
        if "risk" in asked.analyses and filled:
            found["risk"] = risk_of(months[0], months[1], asked.aspiration, weights)
        if wanted("stress"):
            found["stress"] = stress_of(problem, problem.vector(plan), mean)
        if wanted("why"):
            other_aims = result.objective or result.hold or result.run.settings.get("min_service")
            is_cheapest = result.replications is not None and not other_aims
            with time_share(0.5, "the search for the reasons"):
                found["why"] = why_of(problem, plan, source, progress, is_cheapest)
        notes = cautions.about_analyses(left_out, found["stress"].untested if "stress" in found else 0)
        result = result.replace(**found, warnings=(*result.warnings, *notes))
        return (
            with_timelines(result, problem, source, mean)
            if seconds_left() > ledger().pace * 1_000
            else result
        )


def _with_small_changes(
    result: Result, problem: Problem, source: Fresh | Scenarios, progress: Progress
) -> Result:
    """Add what rounding the plan costs, and a warning for each backup that it would do better without."""
    if isinstance(source, Fresh):
        source = Fresh(source.case, source.stream, min(len(source), SMALL_CHANGE_SCENARIOS))
    x = problem.vector(result.plan)
    return result.replace(
        rounding=rounding_of(problem, x, source, progress),
        warnings=(*result.warnings, *costly_backups(problem, x, source, progress)),
    )
