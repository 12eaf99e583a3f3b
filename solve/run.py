"""A whole run, from a case to a result."""

import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from typing import Any

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.errors import InputError, flag
from sourceplan.data.locks import Lock
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios, align, on_horizon
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.threads import thread_count, thread_limit
from sourceplan.runtime.workers import Workers, local_workers
from sourceplan.solve import warnings as cautions
from sourceplan.solve.methods.supported_inputs import refuse_unhonoured
from sourceplan.solve.min_service import raise_service
from sourceplan.solve.results.proof import Bound
from sourceplan.solve.results.result import Result, Run
from sourceplan.solve.saa.driver import Driver
from sourceplan.solve.saa.gap_target import solve_to_gap
from sourceplan.solve.scoring.blocks import Fresh, validation_sample
from sourceplan.solve.scoring.rows import item_rows, plan_rows, product_rows
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import long_run, score
from sourceplan.solve.scoring.usage import usage_of
from sourceplan.solve.settings import Settings, check_sizes

LONG_HORIZON = 120
"""The months beyond which `lp` is slow at any sample size."""
USUAL_CELLS = 20_000
"""The size of a sample that `lp` solves in some seconds."""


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
    settings = settings.replace(samples=settings.samples or default_samples(problem))
    if scenarios is None:
        check_sizes(case, settings, replans=bool(settings.min_service))
    if settings.method == "lp" and (notice := _about_size(problem, settings.samples or 0)):
        progress(notice, 0, 1)
    driver = Driver(problem, workers, progress, judged)
    with cores(settings.jobs):
        if scenarios is not None:
            answer = driver.solve_given(settings, scenarios)
        elif settings.gap is not None:
            answer = solve_to_gap(driver, settings.replace(jobs=thread_count()), settings.gap)
        else:
            answer = driver.solve(settings)
        if settings.min_service and answer.score.service_level < settings.min_service:
            answer = raise_service(driver, answer, settings.min_service, settings, scenarios)
        lasting = long_run(problem, answer.x, settings.seed, progress)
    warnings = list(answer.warnings)
    if locks or judged:
        warnings += plan_breaches(problem_of(case), answer.x)
    if case.accounting == "published" and settings.method != "heuristic":
        warnings.append(cautions.about_published())
    if settings.method == "heuristic" and answer.bound:
        warnings.append(cautions.about_heuristic())
    if answer.bound and answer.bound.crossed:
        warnings.append(cautions.about_crossed_bounds())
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


def _about_size(problem: Problem, samples: int) -> str | None:
    """What to say before `lp` starts on samples that will take far longer than usual."""
    if (size := samples * problem.cells // USUAL_CELLS) >= 100:
        return (
            f"Each sample is {size:,} times the usual size, so expect a long wait or lower {flag('samples')}"
        )
    if problem.months > LONG_HORIZON:
        return (
            f"A proof over {problem.months:,} months is slow, so expect a long wait or lower {flag('months')}"
        )
    return None


def default_samples(problem: Problem) -> int:
    """For `lp`: as many scenarios as keep a sample's solve to some seconds."""
    return max(min(USUAL_CELLS // problem.cells, 50), 8)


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
        cost=cost.replace(avoidable=cost.total - problem.unavoidable_cost()),
        deployment=scored.deployed(),
        warnings=(*problem.warnings, *warnings, *cautions.about_backups(problem.case, rows)),
        defaults=problem.case.defaults,
        run=run,
        case=problem.case,
    )
