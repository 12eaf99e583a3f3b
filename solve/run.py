"""A whole run, from a case to a result."""

import math
import platform
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from typing import Any

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import levers_of
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios, align, on_horizon
from sourceplan.model.breaches import limits_to_name, plan_breaches
from sourceplan.model.drawing import longer_draws
from sourceplan.model.levers import lever_entries, plain_locks
from sourceplan.model.problem import Problem
from sourceplan.model.rules import compiled_with, problem_of
from sourceplan.model.sample import LANES
from sourceplan.model.targets import targets_of
from sourceplan.results.proof import Bound
from sourceplan.results.result import LongRun, Result, Run
from sourceplan.runtime.budget import (
    affordable,
    deadline,
    keeping_back,
    ledger,
    seconds_left,
    time_budget,
    time_share,
)
from sourceplan.runtime.progress import Notice, Progress, silent
from sourceplan.runtime.threads import thread_count, thread_limit
from sourceplan.runtime.workers import Workers, local_workers
from sourceplan.scenarios.streams import Stream
from sourceplan.solve import warnings as cautions
from sourceplan.solve.bounds.choice import way_for
from sourceplan.solve.effort import Effort, Scoring, TimeShare, effort_for, filling, scenarios_in
from sourceplan.solve.levers.step import levered_answer
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.saa.driver import solve_given, solve_once
from sourceplan.solve.saa.gap_target import solve_to_gap
from sourceplan.solve.scoring.batches import FreshScenarios, validation_sample
from sourceplan.solve.scoring.cache import cached_under_budget
from sourceplan.solve.scoring.rows import (
    item_rows,
    limit_rows,
    month_rows,
    plan_rows,
    product_rows,
    with_avoidable,
)
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import long_run, measure_pace, score
from sourceplan.solve.scoring.storage import about_storage, storage_rows
from sourceplan.solve.scoring.usage import usage_of
from sourceplan.solve.search.lasting import leans_on_opening_stock
from sourceplan.solve.search.local_search import even_start
from sourceplan.solve.search.settling import Tried
from sourceplan.solve.setting_help import THESIS_SAA
from sourceplan.solve.settings import Settings, check_sizes, refuse_unhonoured
from sourceplan.solve.side_effects import hollow_shares, side_effects
from sourceplan.solve.targets import priced_limits, targeted_answer, with_service_raised


class Interrupted(KeyboardInterrupt):
    """A Ctrl-C that came once there was a plan to give."""

    def __init__(self, result: Result) -> None:
        super().__init__("The best plan so far is this exception's `result`.")
        self.result = result.replace(warnings=(*result.warnings, cautions.about_interruption(result)))


def run_solve(
    case: Case,
    settings: Settings,
    scenarios: Scenarios | None = None,
    progress: Progress = silent,
    workers: Workers = local_workers,
    *,
    locks: Sequence[Lock] = (),
    given_plan: Plan | None = None,
    seconds_after: Callable[[], float] = float,
    fills_budget: bool = False,
) -> Result:
    """Choose a plan by SAA or on the given scenarios, raise its service if need be, and check its long run.

    A `given_plan` stands in for the chosen one, so that the gap is its own. Once the machine's pace is known,
    `seconds_after` says how much of the budget to leave for the caller. With `fills_budget`, the time that is to
    spare goes to a tighter proof.
    """
    refuse_unhonoured(case, settings.method, settings, holds=bool(locks))
    if settings.solver is not None:
        from sourceplan.solve.solvers.linear import check_solver

        check_solver(settings.solver, settings.method)
    began = time.monotonic()
    if scenarios is not None:
        if settings.gap is not None:
            raise InputError(
                "gap: given scenarios cannot be grown to meet a target. Leave out one of the two."
            )
        case = on_horizon(case, scenarios)
        scenarios = align(scenarios, case)
        settings = settings.replace(samples=len(scenarios), replications=1, refine=False, sampling="plain")
    plans, sought = ([given_plan], ()) if given_plan else ([], levers_of(case))
    whole = Solve(
        problem_of(case, settings.aversion, locks, plans=plans, levers=sought), workers, progress, given_plan
    )
    # The proof is about plain plans, so levers come after it. A given plan that has some is set against the best.
    has_levers = bool(lever_entries(whole.problem.space))
    solve = (
        Solve(problem_of(case, settings.aversion, plain_locks(locks)), workers, progress)
        if has_levers
        else whole
    )
    effort = effort_for(solve.scaled, settings, way_for(solve.scaled, settings))
    if scenarios is None:
        check_sizes(case, effort.settings, replans=bool(targets_of(case, settings.min_service)))
    with time_budget(settings.budget), cores(settings.jobs), cached_under_budget():
        any_plan = even_start(solve.problem, 1)
        measure_pace(solve.problem, any_plan, settings.seed, progress, Scoring.LEAST_PASSES)
        notice = cautions.about_long_wait(effort.proof_seconds(thread_count()), case.months)
        if notice and deadline() == math.inf:
            progress(Notice(notice), 0, 1)
        try:
            with keeping_back(seconds_after()):
                with time_share(TimeShare.BEFORE_LEVERS if has_levers else 1.0):
                    if fills_budget and settings.gap is None:
                        effort = filling(effort, settings, seconds_left(), thread_count())
                    answer = _answer(solve, effort, scenarios)
                claim: dict[str, Any] = {}
                if has_levers:
                    plain = _solved(solve, answer, None, effort.settings, scenarios, began)
                    answer, record = levered_answer(whole, plain, answer, settings, scenarios)
                    claim = {"bound": plain.bound, "plain": record}
                lasting = _long_run(whole.problem, answer.x, settings.seed, progress)
        except KeyboardInterrupt:
            if solve.best_so_far is None:
                raise
            unfinished = _solved(solve, solve.best_so_far, None, effort.settings, scenarios, began)
            raise Interrupted(unfinished) from None
        result = _solved(whole, answer, lasting, effort.settings, scenarios, began)
        return result.replace(**claim, warnings=(*result.warnings, *cautions.about_budget(ledger().hurried)))


def _answer(solve: Solve, effort: Effort, scenarios: Scenarios | None) -> Answer:
    settings, targets = effort.settings, targets_of(solve.problem.case, effort.settings.min_service)

    if settings.saa == THESIS_SAA and (targets or scenarios is not None):
        other = (
            "takes no fill target, least service or cap on stock" if targets else "draws its own scenarios"
        )
        raise InputError(Mistake(f"the thesis's SAA {other}. Leave out one of the two.", column="saa"))

    def prove(solve: Solve, effort: Effort) -> Answer:
        if scenarios is not None:
            return solve_given(solve, effort, scenarios)
        return (
            solve_once(solve, effort) if settings.gap is None else solve_to_gap(solve, effort, settings.gap)
        )

    only_service = [target.counts_months for target in targets] == [True]
    with time_share(TimeShare.ANSWER_BEFORE_SERVICE if only_service else TimeShare.ANSWER):
        if targets and not only_service:
            solve.best_so_far = answer = targeted_answer(solve, effort, targets, scenarios, prove)
        else:
            solve.best_so_far = answer = prove(solve, effort)
    if only_service and answer.score.service_level < targets[0].level:
        with time_share(TimeShare.SERVICE):
            settings = settings.replace(validation=min(settings.validation, answer.score.figures.count))
            solve.best_so_far = answer = with_service_raised(solve, answer, targets[0], settings, scenarios)
    return answer


def _long_run(problem: Problem, x: Array, seed: int, progress: Progress) -> LongRun | None:
    """Check the plan over many years, unless it is for these months alone, or size or time forbid it."""
    if problem.calendar.outset:
        return None
    longer = max(Scoring.LONG_RUN_MONTHS // problem.case.months, 1)
    periods = problem.calendar.warm_up + problem.calendar.periods_in(Scoring.LONG_RUN_MONTHS)
    if len(problem.sources) * periods * LANES > Scoring.MOST_LONG_RUN_CELLS:
        return None
    count = min(scenarios_in(Scoring.LONG_RUN_CELLS // longer, problem), Scoring.LONG_RUN_SCENARIOS)
    count = affordable(count * longer, TimeShare.LONG_RUN, "the check of the long run", least=0) // longer
    return long_run(problem, x, seed, progress, count) if count >= LANES else None


def _may_lean(problem: Problem, x: Array, seed: int) -> bool:
    """Tell whether a dearer long run can be the plan's doing, and not that of chance or of uncounted seasons."""
    if not supports(problem.case).lead_times:
        return True
    return leans_on_opening_stock(problem, longer_draws(problem.case, problem, Stream(seed, "long run")), x)


def _solved(
    solve: Solve,
    answer: Answer,
    lasting: LongRun | None,
    settings: Settings,
    scenarios: Scenarios | None,
    began: float,
) -> Result:
    problem, case = solve.problem, solve.problem.case
    if scenarios is None:  # A budget or an interruption may leave fewer than were asked for.
        settings = settings.replace(validation=min(settings.validation, answer.score.figures.count))
    warnings = list(answer.warnings)
    if problem.locks or solve.given_plan:
        unlocked = compiled_with(case, problem.space.plan(answer.x))
        warnings += dict.fromkeys([*plan_breaches(*unlocked), *plan_breaches(problem, answer.x)])
    if case.accounting == "published" and settings.method != "heuristic":
        warnings.append(cautions.about_published())
    if settings.method == "heuristic" and answer.bound:
        warnings.append(cautions.about_heuristic())
    if answer.bound and answer.bound.crossed:
        warnings.append(cautions.about_crossed_bounds())
    if lasting:
        cost, deployment = answer.score.cost(), answer.score.deployed()
        found = list(cautions.about_long_run(case.monthly_demand, cost, deployment, lasting))
        warnings += found if found and _may_lean(problem, answer.x, settings.seed) else []
    recorded = {**settings.model_dump(), "given_scenarios": scenarios is not None}
    scored_on = _scored_on(case, settings, scenarios)
    run = _run(recorded, answer.solver, began)
    targeted = None if solve.given_plan else answer.targeted  # Its prices are those of the best plan.
    result = _result(problem, answer.x, answer.score, scored_on, run, warnings, targeted)
    bound = answer.bound and _with_avoidable_gap(answer.bound, problem)
    bound = bound and bound.replace(limits=limits_to_name(problem, answer.x))
    return result.replace(
        objective=answer.objective, bound=bound, replications=answer.replications, long_run=lasting
    )


def run_evaluate(
    case: Case,
    plan: Plan,
    settings: Settings,
    scenarios: Scenarios | None = None,
    progress: Progress = silent,
) -> Result:
    """Score a plan. With a solve's seed and `validation`, it meets the scenarios that the solve reported on."""
    began = time.monotonic()
    if scenarios is not None:
        case = on_horizon(case, scenarios)
        scenarios = align(scenarios, case)
    problem, x = compiled_with(case, plan)
    with cores(settings.jobs), cached_under_budget():
        measure_pace(problem, x, settings.seed, progress)
        if scenarios is None:
            settings = settings.replace(validation=affordable(settings.validation, 1.0, "the scoring"))
        scored_on = _scored_on(case, settings, scenarios)
        (scored,) = score([(problem, x)], scored_on, progress=progress)
        recorded = {
            "validation": len(scored_on),
            "seed": settings.seed,
            "given_scenarios": scenarios is not None,
        }
        warnings = plan_breaches(problem, x)
        return _result(problem, x, scored, scored_on, _run(recorded, "simulation", began), warnings)


@contextmanager
def cores(jobs: int | None) -> Iterator[None]:
    """Use at most `jobs` cores. BLAS gets one, since its sums depend on how many it has."""
    with thread_limit(jobs), _thread_pools().limit(limits=1):
        yield


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def versions() -> dict[str, str]:
    packages = ("sourceplan", "numpy", "scipy", "numba", "pyomo", "highspy")
    return {"python": platform.python_version(), **{package: version(package) for package in packages}}


def _scored_on(case: Case, settings: Settings, given: Scenarios | None) -> FreshScenarios | Scenarios:
    return validation_sample(case, settings.seed, settings.validation) if given is None else given


def _run(settings: dict[str, Any], solver: str, began: float) -> Run:
    seconds = time.monotonic() - began
    return Run(seed=settings["seed"], settings=settings, versions=versions(), solver=solver, seconds=seconds)


def _with_avoidable_gap(bound: Bound, problem: Problem) -> Bound:
    """State the gap as a fraction of the avoidable cost too, if there is any.

    Discounts, or sales that cost less to lose than to make, can leave none.
    """
    avoidable = bound.upper - problem.least_cost
    if avoidable <= 1e-9 * bound.upper:
        return bound
    return bound.replace(avoidable_gap=bound.gap * bound.upper / avoidable)


def _result(
    problem: Problem,
    x: Array,
    scored: Score,
    scenarios: FreshScenarios | Scenarios,
    run: Run,
    warnings: list[Caution],
    targeted: Tried | None = None,
) -> Result:
    cost = scored.cost()
    with cores(1):
        warnings = [*warnings, *side_effects(problem, x)]
        usage, storage = usage_of(problem, x, scenarios), storage_rows(problem, x, scenarios)
    warnings += about_storage(storage, problem.calendar.period)
    rows = plan_rows(problem, x, scored, usage)
    warnings += [*cautions.about_backups(problem.case, rows), *hollow_shares(problem.case, rows)]
    limits = priced_limits(problem, scored, targeted) if targeted else limit_rows(problem, scored)
    if targeted:
        warnings += cautions.about_service(scored.service_level, run.settings["min_service"])
    return Result(
        rules=problem.case.monthly_rules,
        rows=rows,
        items=item_rows(problem, x, usage),
        products=product_rows(problem, scored),
        months=month_rows(problem, x, usage),
        limits=limits,
        storage=storage,
        cost=with_avoidable(cost, problem),
        deployment=scored.deployed(),
        warnings=(*problem.warnings, *warnings, *cautions.about_limits(limits)),
        defaults=problem.case.defaults,
        run=run,
        case=problem.case,
    )
