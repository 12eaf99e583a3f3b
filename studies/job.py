"""One run of a study, as a worker does it. Nothing here touches the study's folder."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from sourceplan.data.errors import InputError, SolveError, naming_flags
from sourceplan.data.types.case import Case
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import MonthlyRules, Supplier
from sourceplan.solve.settings import Settings, settings_of


@dataclass(frozen=True, slots=True)
class Figures:
    """What `results.csv` shows of a finished run. Costs are per month, and `gap` is a fraction."""

    total: float
    total_se: float
    objective: float
    """The figure that the bounds and the gap refer to. It is `total`, unless the run is risk-averse."""
    gap: float | None
    lower_bound: float | None
    upper_bound: float | None
    proven: bool | None
    deployment: float
    service_level: float
    seconds: float
    warnings: str
    version: str


@dataclass(frozen=True, eq=False)
class RunJob:
    """What is sent to a worker."""

    id: str
    case: Case
    settings: Settings
    locks: tuple[Lock, ...] = ()


@dataclass(frozen=True, eq=False)
class Finished:
    """What a worker sends back."""

    result_json: str
    plan: Plan
    figures: Figures


def solve_run(job: RunJob) -> Finished:
    from sourceplan.solve.run import run_solve

    _preload(job.settings.method, job.case.monthly_rules)
    # A study's settings are keys of its file, not flags, and its folder is the same however it was started.
    with naming_flags(False):
        result = run_solve(job.case, job.settings, locks=job.locks)
    bound = result.bound
    figures = Figures(
        total=result.cost.total,
        total_se=result.cost.total_se,
        objective=result.objective.value if result.objective else result.cost.total,
        gap=bound.gap if bound else None,
        lower_bound=bound.value if bound else None,
        upper_bound=bound.upper if bound else None,
        proven=bound.proven if bound else None,
        deployment=result.deployment.mean,
        service_level=result.deployment.service_level,
        seconds=result.run.seconds,
        warnings=" ".join(result.warnings),
        version=result.run.versions["sourceplan"],
    )
    return Finished(result.to_json(), result.plan, figures)


@cache
def _preload(method: str, rules: MonthlyRules) -> None:
    """Load the solver and the compiled code, so that a worker's first run is not timed with them."""
    from sourceplan.solve.run import run_solve

    only = Supplier(component="Part", supplier="Only", capacity_mean=2, unit_cost=1)
    case = Case(demand=1, months=1, product_penalty=10, suppliers=(only,), rules=rules)
    least = {"samples": 1, "replications": 2, "validation": 2, "jobs": 1}
    with suppress(InputError, SolveError):  # The run itself will say what is wrong.
        run_solve(case, settings_of(method=method, refine=False, sampling="plain", **least))
