"""The public `optimize` and `evaluate`: a run, with its risk, comparisons and stress test."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.errors import InputError, shown
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios, align
from sourceplan.model.thesis.network import network_of
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.workers import Workers, local_workers
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.solve.analysis.comparisons import comparisons_of
from sourceplan.solve.analysis.risk import risk_of, risk_scenarios
from sourceplan.solve.analysis.stress import MONTHS, stress_of
from sourceplan.solve.inputs import AnyPlan, plan_from
from sourceplan.solve.results.comparisons import CURRENT
from sourceplan.solve.results.result import Result
from sourceplan.solve.results.stress import Stress
from sourceplan.solve.run import cores, run_evaluate, run_solve
from sourceplan.solve.scoring.scorer import Fresh, validation_sample
from sourceplan.solve.settings import settings_of

if TYPE_CHECKING:
    pass

Compare: TypeAlias = "AnyPlan | Mapping[str, AnyPlan] | None"

MOST_DRAWS = 25_000_000
"""Capacities that the analyses draw at most, so that they add little to the run of a large case."""
FEWEST_SCENARIOS = 2_000
LONGEST_OUTAGE = 60


def optimize(
    case: Case,
    *,
    scenarios: Scenarios | None = None,
    aspiration: float | None = None,
    compare: Compare = None,
    analyses: bool = True,
    workers: Workers = local_workers,
    progress: Progress = silent,
    **settings: Any,
) -> Result:
    """Find the plan of least expected cost, and bound how far from the best it can be.

    The settings are the flags of the `solve` command, such as `method`, `samples` (NS), `replications` (M),
    `validation` (NS'), `refine`, `gap`, `time_limit`, `seed` and `jobs`. Given `scenarios`, it solves and
    reports that one sample alone. `workers` runs the replications, as `cluster_workers` does on a cluster.
    `aspiration`, `compare` and `analyses` are those of `evaluate`.
    """
    checked, asked = settings_of(**settings), _questions(case, aspiration, compare, analyses)
    result = run_solve(case, checked, scenarios, progress, workers)
    return _answered(result, asked, scenarios, checked.jobs, progress) if analyses else result


def evaluate(
    case: Case,
    plan: AnyPlan,
    *,
    scenarios: Scenarios | None = None,
    aspiration: float | None = None,
    compare: Compare = None,
    analyses: bool = True,
    validation: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Score a plan on `validation` fresh scenarios (20,000 by default), or on the given ones.

    The result has `.risk`, `.comparisons` and `.stress`, unless `analyses` is false. `aspiration` is a
    monthly cost whose chance of being exceeded is wanted. `compare` is the current plan, or several plans
    by name. A plan may be a `Plan`, a `Result`, a DataFrame or a file.
    """
    checked = settings_of(validation=validation, seed=seed, jobs=jobs)
    asked = _questions(case, aspiration, compare, analyses)
    result = run_evaluate(case, plan_from(plan, case), checked, scenarios, progress)
    return _answered(result, asked, scenarios, jobs, progress) if analyses else result


def stress_test(case: Case, plan: AnyPlan, months: Sequence[int] = MONTHS) -> Stress:
    """Lose each supplier, plant and region that the plan uses, for each of these numbers of months."""
    lengths = list(np.atleast_1d(months))
    if not lengths or not all(isinstance(n, Integral) and 1 <= int(n) <= LONGEST_OUTAGE for n in lengths):
        raise InputError(
            f"months: {shown(months)} is not allowed. Give whole months, from 1 to {LONGEST_OUTAGE}."
        )
    network = network_of(case)
    decision = network.decision(plan_from(plan, case), case)
    return stress_of(case, network, decision, mean_capacities(case), sorted(set(map(int, lengths))))


def with_analyses(result: Result, progress: Progress = silent) -> Result:
    """A result that lacks its analyses, as a study's do, with them. Given scenarios cannot be drawn again."""
    if result.risk is not None or result.run.settings.get("given_scenarios"):
        return result
    return _answered(result, _Questions(None, {}), None, None, progress)


@dataclass(frozen=True)
class _Questions:
    aspiration: float | None
    plans: Mapping[str, Plan]


def _questions(case: Case, aspiration: Any, compare: Compare, analyses: bool) -> _Questions:
    """Checked before the work, so that a slip costs no solve."""
    if not analyses and (aspiration is not None or compare is not None):
        raise InputError("aspiration and compare are answered by the analyses. Leave out analyses=False.")
    if aspiration is not None and not (
        isinstance(aspiration, Real) and 0 <= float(aspiration) <= MAX_NUMBER**2
    ):
        raise InputError(f"aspiration: {shown(aspiration)} is not allowed. Give a cost a month, 0 or more.")
    named = {} if compare is None else compare if isinstance(compare, Mapping) else {CURRENT: compare}
    return _Questions(
        None if aspiration is None else float(aspiration),
        {str(name): plan_from(plan, case) for name, plan in named.items()},
    )


def _answered(
    result: Result, asked: _Questions, scenarios: Scenarios | None, jobs: int | None, progress: Progress
) -> Result:
    case, plan = result.case, result.plan
    network = network_of(case)
    source: Fresh | Scenarios
    if scenarios is None:
        affordable = max(math.ceil(MOST_DRAWS / (len(network) * case.months)), FEWEST_SCENARIOS)
        count = min(risk_scenarios(result.run.settings["validation"], case.months), affordable)
        source, mean = validation_sample(case, result.run.seed, count), mean_capacities(case)
    else:
        source = align(scenarios, case)
        mean = source.capacity.mean(axis=(1, 2))
    names = tuple((row.component, row.supplier) for row in result.rows)
    average = Scenarios(names, np.tile(mean[:, None, None], (1, case.months, 1)))

    # Filled in place, as joining the blocks afterwards would hold them twice.
    months, filled = np.empty((2, case.months, risk_scenarios(len(source), case.months))), 0

    def keep(cost: Array, deployment: Array) -> None:
        nonlocal filled
        months[:, :, filled : filled + cost.shape[1]] = cost, deployment
        filled += cost.shape[1]

    with cores(jobs):
        comparisons = comparisons_of(case, network, plan, asked.plans, average, source, progress, keep)
        stress = stress_of(case, network, network.decision(plan, case), mean)
    return result.replace(
        risk=risk_of(months[0], months[1], asked.aspiration), comparisons=comparisons, stress=stress
    )
