"""A solve whose plan must reach a service level."""

import time
from statistics import NormalDist

import numpy as np

from sourceplan.data.case import Case
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios, align
from sourceplan.model.thesis.network import network_of
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.workers import Workers, local_workers
from sourceplan.scenarios.streams import Stream
from sourceplan.solve import warnings as cautions
from sourceplan.solve.levels import percent, sampled
from sourceplan.solve.results.proof import Bound
from sourceplan.solve.results.result import Objective, Result
from sourceplan.solve.run import cores, run_evaluate, run_solve
from sourceplan.solve.saa.driver import Driver
from sourceplan.solve.saa.interval import bound_between
from sourceplan.solve.scoring.scorer import Fresh, all_costs, long_run, validation_sample
from sourceplan.solve.search.service_choices import ServiceSearch
from sourceplan.solve.settings import Settings


def run_min_service(
    case: Case,
    settings: Settings,
    scenarios: Scenarios | None = None,
    progress: Progress = silent,
    workers: Workers = local_workers,
) -> Result:
    """The cheapest plan found that reaches `settings.min_service` or, failing that, the best service found.

    The lower bound and the replications are those of the solve with no level. That bound holds for every
    plan, and so for those that reach the level, but the gap to it includes what the service costs.
    """
    began, level = time.monotonic(), settings.min_service or 0.0
    free = run_solve(case, settings.replace(min_service=None), scenarios, progress, workers)
    result = free
    if free.deployment.service_level < level:
        result = _raised(free, level, settings, scenarios, progress)
    recorded = {**free.run.settings, "min_service": level}
    return result.replace(run=free.run.replace(settings=recorded, seconds=time.monotonic() - began))


def _raised(
    free: Result, level: float, settings: Settings, scenarios: Scenarios | None, progress: Progress
) -> Result:
    case, network = free.case, network_of(free.case)
    with cores(settings.jobs):
        progress(f"Raising service to {percent(level)}", 0, 1)
        plan = ServiceSearch(case, settings, free.plan, scenarios).plan_for(level)
        lasting = long_run(case, network, network.decision(plan, case), settings.seed, progress)
        result = run_evaluate(case, plan, settings, scenarios, progress)
        averse, upper, error = None, result.cost.total, result.cost.total_se
        if free.objective:
            averse, upper, error = _averse(case, plan, settings, scenarios, progress)
    outdated = cautions.about_long_run(case, free.cost, free.deployment, free.long_run or lasting)
    warnings = [
        *(warning for warning in free.warnings if warning not in outdated),
        *cautions.about_long_run(case, result.cost, result.deployment, lasting),
    ]
    result = result.replace(objective=averse, replications=free.replications, long_run=lasting)
    bound = free.bound and _bound(free.bound, upper, error, _value(result) - _value(free))
    return result.replace(bound=bound, warnings=(*warnings, *_about_service(free, result, level)))


def _averse(
    case: Case, plan: Plan, settings: Settings, scenarios: Scenarios | None, progress: Progress
) -> tuple[Objective, float, float]:
    """As a solve measures it: from a threshold that is set on other scenarios."""
    network = network_of(case, settings.aversion)
    driver, decision = Driver(case, network, local_workers, progress), network.decision(plan, case)
    if scenarios is not None:
        averse = driver.averse(decision, align(scenarios, case))[0]
        return averse, averse.value, 0.0
    others = Fresh(case, Stream(settings.seed, "selection"), settings.validation)
    threshold = np.quantile(all_costs(network, [decision], others, "", silent), settings.cvar_level)
    return driver.averse(decision, validation_sample(case, settings.seed, len(others)), float(threshold))


def _value(result: Result) -> float:
    """What was minimised."""
    return result.objective.value if result.objective else result.cost.total


def _bound(bound: Bound, cost: float, error: float, extra: float) -> Bound:
    """The same lower end, below the new plan's cost. What the service costs is slack that no sample shrinks."""
    errors = NormalDist().inv_cdf((1 + bound.confidence) / 2) if bound.confidence < 1 else 0.0
    slack = bound.relaxation * bound.upper + extra
    return bound_between(bound.value, cost + errors * error, slack, bound.confidence, bound.proven)


def _about_service(free: Result, result: Result, level: float) -> list[str]:
    reached, extra = result.deployment.service_level, _value(result) - _value(free)
    notes = []
    if reached < level:
        notes.append(
            f"No plan was found that reaches a service level of {percent(level)}. This one reaches "
            f"{sampled(reached)}, the best found. More capacity, suppliers or room for stock may raise it."
        )
    if free.bound and extra > 0:
        notes.append(
            f"The bound is on the cheapest plan at any service level, so the gap includes the {extra:,.2f} a "
            f"month ({extra / _value(result):.2%}) that raising service from "
            f"{sampled(free.deployment.service_level)} to {sampled(reached)} costs."
        )
    return notes
