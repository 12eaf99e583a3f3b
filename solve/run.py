"""A whole run, from a case to a result."""

import math
import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from typing import Any

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios, align, on_horizon
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from sourceplan.results.proof import Bound
from sourceplan.results.result import LongRun, Result, Run
from sourceplan.runtime.budget import affordable, deadline, ledger, time_budget, time_share
from sourceplan.runtime.progress import Notice, Progress, silent
from sourceplan.runtime.threads import thread_count, thread_limit
from sourceplan.runtime.workers import Workers, local_workers
from sourceplan.solve import warnings as cautions
from sourceplan.solve.methods.supported_inputs import refuse_unhonoured
from sourceplan.solve.min_service import raise_service
from sourceplan.solve.saa.driver import Answer, Driver
from sourceplan.solve.saa.gap_target import solve_to_gap
from sourceplan.solve.scoring.blocks import Fresh, validation_sample
from sourceplan.solve.scoring.rows import item_rows, month_rows, plan_rows, product_rows
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import LONG_RUN_MONTHS, LONG_RUN_SCENARIOS, long_run, score
from sourceplan.solve.scoring.usage import usage_of
from sourceplan.solve.settings import Settings, check_sizes
from sourceplan.solve.sizes import about_long_wait, scenarios_in, sized

LONG_RUN_CELLS, MOST_LONG_RUN_CELLS = 30_000_000, 60_000_000
"""What the long run is cut to on a large case, and the size of its one block beyond which it is left out."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, once there is a plan to give."""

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
    judged: Plan | None = None,
) -> Result:
    """Choose a plan by SAA or on the given scenarios, raise its service if need be, and check its long run.

    A plan to be `judged` stands in for the chosen one, so that the gap is its own.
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
    problem = problem_of(case, settings.aversion, locks)
    settings = sized(settings, problem)
    if scenarios is None:
        check_sizes(case, settings, replans=bool(settings.min_service))
    driver = Driver(problem, workers, progress, judged)
    with time_budget(settings.budget), cores(settings.jobs):
        if deadline() == math.inf and (notice := about_long_wait(problem, settings, thread_count())):
            progress(Notice(notice), 0, 1)
        try:
            answer = _answer(driver, settings, scenarios)
            lasting = _long_run(problem, answer.x, settings.seed, progress)
        except KeyboardInterrupt:
            if driver.latest is None:
                raise
            raise Interrupted(_solved(driver, driver.latest, None, settings, scenarios, began)) from None
        result = _solved(driver, answer, lasting, settings, scenarios, began)
        return result.replace(warnings=(*result.warnings, *cautions.about_budget(ledger().hurried)))


def _answer(driver: Driver, settings: Settings, scenarios: Scenarios | None) -> Answer:
    with time_share(0.5 if settings.min_service else 0.95):
        if scenarios is not None:
            answer = driver.solve_given(settings, scenarios)
        elif settings.gap is not None:
            answer = solve_to_gap(driver, settings.replace(jobs=thread_count()), settings.gap)
        else:
            answer = driver.solve(settings)
    driver.latest = answer
    if settings.min_service and answer.score.service_level < settings.min_service:
        smaller = {
            name: affordable(getattr(settings, name), 0.1, "raising the service")
            for name in ("validation", "refine_samples")
        }
        with time_share(0.6, "raising the service"):
            raised = raise_service(
                driver, answer, settings.min_service, settings.replace(**smaller), scenarios
            )
        answer = driver.latest = raised
    return answer


def _long_run(problem: Problem, x: Array, seed: int, progress: Progress) -> LongRun | None:
    """`None` if the case is too large for it, or the budget too short."""
    longer = max(LONG_RUN_MONTHS // problem.months, 1)
    if len(problem) * LONG_RUN_MONTHS * LANES > MOST_LONG_RUN_CELLS:
        return None
    count = min(scenarios_in(LONG_RUN_CELLS // longer, problem), LONG_RUN_SCENARIOS)
    count = affordable(count * longer, 0.7, "the check of the long run", least=0) // longer
    return long_run(problem, x, seed, progress, count) if count >= LANES else None


def _solved(
    driver: Driver,
    answer: Answer,
    lasting: LongRun | None,
    settings: Settings,
    scenarios: Scenarios | None,
    began: float,
) -> Result:
    problem, case = driver.problem, driver.problem.case
    if scenarios is None:  # A budget or an interruption may leave fewer than were asked for.
        settings = settings.replace(validation=min(settings.validation, answer.score.figures.count))
    warnings = list(answer.warnings)
    if problem.locks or driver.judged:
        warnings += plan_breaches(problem_of(case), answer.x)
    if case.accounting == "published" and settings.method != "heuristic":
        warnings.append(cautions.about_published())
    if settings.method == "heuristic" and answer.bound:
        warnings.append(cautions.about_heuristic())
    if answer.bound and answer.bound.crossed:
        warnings.append(cautions.about_crossed_bounds())
    if lasting:
        warnings += cautions.about_long_run(
            case.monthly_demand, answer.score.cost(), answer.score.deployed(), lasting
        )
    recorded = {**settings.model_dump(), "given_scenarios": scenarios is not None}
    source = validation_sample(case, settings.seed, settings.validation) if scenarios is None else scenarios
    result = _result(problem, answer.x, answer.score, source, _run(recorded, answer.solver, began), warnings)
    bound = answer.bound and _with_avoidable_gap(answer.bound, problem)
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
    problem = problem_of(case)
    x = problem.vector(plan)
    source = validation_sample(case, settings.seed, settings.validation) if scenarios is None else scenarios
    with cores(settings.jobs):
        (scored,) = score([(problem, x)], source, progress=progress)
    recorded = {"validation": len(source), "seed": settings.seed, "given_scenarios": scenarios is not None}
    warnings = plan_breaches(problem, x)
    return _result(problem, x, scored, source, _run(recorded, "simulation", began), warnings)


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


def _run(settings: dict[str, Any], solver: str, began: float) -> Run:
    seconds = time.monotonic() - began
    return Run(seed=settings["seed"], settings=settings, versions=versions(), solver=solver, seconds=seconds)


def _with_avoidable_gap(bound: Bound, problem: Problem) -> Bound:
    """Discounts, or sales that cost less to lose than to make, can leave no avoidable cost to divide by."""
    avoidable = bound.upper - problem.unavoidable_cost()
    if avoidable <= 1e-9 * bound.upper:
        return bound
    return bound.replace(avoidable_gap=bound.gap * bound.upper / avoidable)


def _result(
    problem: Problem, x: Array, scored: Score, source: Fresh | Scenarios, run: Run, warnings: list[str]
) -> Result:
    cost = scored.cost()
    with cores(1):
        usage = usage_of(problem, x, source)
    rows = plan_rows(problem, x, scored, usage)
    return Result(
        rules=problem.case.monthly_rules,
        rows=rows,
        items=item_rows(problem, x, usage),
        products=product_rows(problem, scored),
        months=month_rows(problem, x, usage),
        cost=cost.replace(avoidable=cost.total - problem.unavoidable_cost()),
        deployment=scored.deployed(),
        warnings=(*problem.warnings, *warnings, *cautions.about_backups(problem.case, rows)),
        defaults=problem.case.defaults,
        run=run,
        case=problem.case,
    )
