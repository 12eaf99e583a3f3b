"""The entry points `optimize`, `prove`, `evaluate` and `stress_test`."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import partial
from numbers import Integral
from typing import Any, Unpack

import numpy as np

from sourceplan.analysis.effort import TimeShare
from sourceplan.analysis.locks import with_cost_of_locks
from sourceplan.analysis.stress import LONGEST_OUTAGE, MONTHS, stress_of
from sourceplan.analysis.suite import Compare, add_analyses, checked_questions, seconds_to_analyse
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, flag, shown
from sourceplan.data.files.case import AnyCase, case_from, changed_case
from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Horizon, Period
from sourceplan.model.rules import compiled_with
from sourceplan.results.comparisons import CURRENT, OTHER
from sourceplan.results.result import Result
from sourceplan.results.stress import Stress
from sourceplan.runtime.budget import time_budget, time_share
from sourceplan.runtime.progress import Notice, Progress, silent
from sourceplan.runtime.workers import Workers, local_workers, workers_for
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.solve.effort import default_budget
from sourceplan.solve.inputs import (
    AllKeywords,
    AnyLocks,
    AnyPlan,
    ProofKeywords,
    TimedKeywords,
    locks_from,
    plan_from,
    takes_settings,
)
from sourceplan.solve.run import Interrupted, run_evaluate, run_solve
from sourceplan.solve.setting_help import SETTING_HELP
from sourceplan.solve.settings import settings_of
from sourceplan.solve.warnings import with_budget_named

_ABOUT_THE_PROOF = ("gap-includes-", "samples-", "no-time-for-proof")


@takes_settings(before="scheduler")
def optimize(
    case: AnyCase,
    *,
    scenarios: Scenarios | None = None,
    hold: AnyLocks = None,
    levers: str | Collection[str] | None = None,
    period: Period | None = None,
    start: date | str | None = None,
    horizon: Horizon | None = None,
    today: date | str | None = None,
    max_stock_value: float | None = None,
    scheduler: str | None = None,
    workers: Workers = local_workers,
    aspiration: float | None = None,
    compare: Compare = None,
    analyses: bool | Collection[str] = True,
    progress: Progress = silent,
    **keywords: Unpack[AllKeywords],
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
    levers : str or list of str, optional
        What to add to the best plain plan: `all`, `none`, or some of `expedite`, `cap`, `wait` and `ahead`.
        The result's `plain` then says what they save. By default, the case decides.
    period, start, horizon, today, max_stock_value : optional
        These stand in for the case's settings of the same names.
    {settings}
    scheduler : str, optional
        The address of a Dask cluster to solve the samples on, such as `tcp://head:8786`.
    workers : callable, optional
        Your own way to solve the samples. It is called as `map` is, and may answer in any order.
    aspiration, compare, analyses, progress
        These mean the same as in `evaluate`.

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
    settings = settings_of(**keywords)
    dates = {"period": period, "start": start, "horizon": horizon, "today": today}
    case = changed_case(case, levers=levers, max_stock_value=max_stock_value, **dates)
    asked = checked_questions(case, aspiration, compare, analyses, CURRENT)
    locks = locks_from(hold, case)
    if scheduler is not None and scenarios is not None:
        raise InputError(
            f"{flag('scheduler')} spreads many samples, and {flag('scenarios')} is one. "
            "Leave out one of the two."
        )
    fills_budget = settings.budget is not None
    if seconds := default_budget(settings, case):
        settings = settings.replace(budget=seconds)
        notice = f"This is a large case, so it gets {seconds:.0f} seconds."
        progress(Notice(f"{notice} {flag('budget')} sets another time."), 0, 1)
    with time_budget(settings.budget):
        share = TimeShare.SOLVE_BEFORE_LOCKS if locks else 1.0
        after = partial(seconds_to_analyse, case, asked)
        with workers_for(scheduler, workers, progress) as chosen, time_share(share):
            result = run_solve(
                case,
                settings,
                scenarios,
                progress,
                chosen,
                locks=locks,
                seconds_after=after,
                fills_budget=fills_budget,
            )
        try:
            with time_share(TimeShare.COST_OF_LOCKS):
                result = with_cost_of_locks(result, locks, settings, scenarios, progress)
            result = add_analyses(result, asked, scenarios, settings.jobs, progress)
        except KeyboardInterrupt:
            raise Interrupted(result) from None
        return result.replace(warnings=with_budget_named(result.warnings))


def plan_to_follow(
    case: Case, hold: AnyLocks, progress: Progress, keywords: Mapping[str, Any]
) -> tuple[Plan, list[Caution]]:
    """Solve for a command that states no gap. No time goes on a proof, unless the settings ask for one."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if given.keys().isdisjoint(("method", "gap", "solver")):
        given = {"method": "search", "replications": 1} | given
    with time_share(TimeShare.SOLVE_BEFORE_USE):
        result = optimize(case, hold=hold, analyses=False, progress=progress, **given)
    return result.plan, [each for each in result.warnings if not each.code.startswith(_ABOUT_THE_PROOF)]


def given_or_solved(
    case: Case, plan: "AnyPlan | None", hold: AnyLocks, progress: Progress, keywords: Mapping[str, Any]
) -> tuple[Plan, list[Caution]]:
    """Give the user's plan, with a note of any settings that only a solve would use, or else the `plan_to_follow`."""
    if plan is None:
        return plan_to_follow(case, hold, progress, keywords)
    unused = [name for name, value in keywords.items() if value not in (None, SETTING_HELP[name].default)]
    unused = [flag(name) for name in unused if name not in ("seed", "jobs", "validation", "budget")]
    unused += [flag("hold")] * (hold is not None)
    text = f"A plan is given, so nothing is solved, and there is no use for {', '.join(unused)}."
    return plan_from(plan, case), [Caution("nothing-solved", Weight.NOTE, text)] * bool(unused)


@takes_settings(before="progress")
def prove(
    case: AnyCase,
    plan: AnyPlan,
    *,
    hold: AnyLocks = None,
    progress: Progress = silent,
    **keywords: Unpack[ProofKeywords],
) -> Result:
    """Bound how far from the best a plan of your own can be, such as one that you rounded.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    plan : Plan, Result, DataFrame or path
        The plan. If it breaks a limit, it may cost less than any allowed plan, and then no gap is claimed.
        If it has levers, the gap is that of the best plain plan, and the result's `plain` sets it against that.
    hold : DataFrame, path, Plan or list of Lock, optional
        The cells to hold, as in `optimize`. The plan is set against only the plans that keep them.
    {settings}
    progress : callable, optional
        Called with what is being done, how much of it is done, and how much there is.

    Returns
    -------
    Result
        The plan as it was given, with its cost, its service and the bound, and no analyses.
    """
    settings, case = settings_of(**keywords), case_from(case)
    locks, fills_budget = locks_from(hold, case), settings.budget is not None
    if seconds := default_budget(settings, case):
        settings = settings.replace(budget=seconds)
    with time_budget(settings.budget):
        with time_share(TimeShare.PROOF_BEFORE_LOCKS if locks else 1.0):
            result = run_solve(
                case,
                settings,
                None,
                progress,
                locks=locks,
                given_plan=plan_from(plan, case),
                fills_budget=fills_budget,
            )
        return with_cost_of_locks(result, locks, settings, None, progress)


@takes_settings(before="aspiration")
def evaluate(
    case: AnyCase,
    plan: AnyPlan,
    *,
    scenarios: Scenarios | None = None,
    period: Period | None = None,
    start: date | str | None = None,
    horizon: Horizon | None = None,
    today: date | str | None = None,
    max_stock_value: float | None = None,
    aspiration: float | None = None,
    compare: Compare = None,
    analyses: bool | Collection[str] = True,
    progress: Progress = silent,
    **keywords: Unpack[TimedKeywords],
) -> Result:
    """Work out what a plan costs and delivers.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    plan : Plan, Result, DataFrame or path
        The shares and base stocks to score, with any levers.
    scenarios : Scenarios, optional
        Score the plan on these, and draw no fresh ones.
    period, start, horizon, today, max_stock_value : optional
        These stand in for the case's settings of the same names.
    {settings}
    aspiration : float, optional
        A monthly budget. The result's `risk` gives the chance of costing more.
    compare : plan or dict of plans, optional
        Another plan, or several plans by name, to add to the result's `comparisons`.
    analyses : bool or list of str, default True
        Whether to work out the result's `risk`, `comparisons`, `levers`, `offers`, `stress` and `why`, or the
        names of those wanted.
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
    settings = settings_of(**keywords)
    case = changed_case(
        case, period=period, start=start, horizon=horizon, today=today, max_stock_value=max_stock_value
    )
    asked = checked_questions(case, aspiration, compare, analyses, OTHER)
    with time_budget(settings.budget):
        with time_share(TimeShare.SCORING_BEFORE_ANALYSES if analyses else 1.0):
            result = run_evaluate(case, plan_from(plan, case), settings, scenarios, progress)
        result = add_analyses(result, asked, scenarios, settings.jobs, progress)
        return result.replace(warnings=with_budget_named(result.warnings))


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
    problem, x = compiled_with(case, plan_from(plan, case))
    return stress_of(problem, x, mean_capacities(case), sorted(set(map(int, lengths))))
