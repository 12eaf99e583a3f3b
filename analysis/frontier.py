"""What service costs: the cheapest plans across a range of service levels."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Unpack

from pydantic import Field

from sourceplan.analysis.effects import Standing, standing_fields
from sourceplan.analysis.findings import Findings, refuse_other_aims
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, on_command_line
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.types.case_tables import levers_of
from sourceplan.data.types.plan import Plan
from sourceplan.model.outcome import COST
from sourceplan.runtime.progress import Progress, silent
from sourceplan.solve.inputs import SolveKeywords, takes_settings
from sourceplan.solve.levels import percent, service_level
from sourceplan.solve.run import cores, run_solve
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import score_plans
from sourceplan.solve.search.service_choices import ServiceSearch
from sourceplan.solve.settings import check_sizes, settings_of

if TYPE_CHECKING:
    import pandas as pd

USUAL_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999)
MOST_LEVELS = 50


class FrontierPoint(Standing):
    """The plan for one level, on fresh scenarios and at the case's own penalties."""

    target: float | None = Field(
        description="The level that was asked for. None for the cheapest plan of all."
    )
    reached: bool = Field(description="Whether the plan reaches it.")
    extra_cost: float = Field(description="Its monthly cost less the cheapest plan's.")
    extra_cost_low: float = Field(description="The lower end of its paired 95% interval.")
    extra_cost_high: float = Field(description="The upper end of that interval.")


class Frontier(Findings):
    """The cheapest plan of all, then one for each level. None has both less service and more cost."""

    points: tuple[FrontierPoint, ...] = Field(description="The plans, from the cheapest.")
    by_fill_rate: bool = Field(
        default=False, description="Whether the targets are fill rates, and not service levels."
    )

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the frontier.

        Returns
        -------
        DataFrame
            A row for each point, without its plan.
        """
        import pandas as pd

        rows = [point.model_dump(exclude={"allocations"}) for point in self.points]
        return pd.DataFrame(rows).astype({"target": float})

    def _repr_html_(self) -> str:
        lead = "The cheapest plan found for each service level. Costs are monthly."
        return self._html([lead, self.to_frame()])


@takes_settings(before="progress")
def frontier(
    case: AnyCase,
    levels: Sequence[float | str] | None = None,
    *,
    fill_rate: bool = False,
    progress: Progress = silent,
    **keywords: Unpack[SolveKeywords],
) -> Frontier:
    """Find the cheapest plan for each of several service levels.

    The settings are for the solve that finds the cheapest plan of all. Plans are compared by their mean
    cost, so `cvar_weight` and `min_service` are refused.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    levels : sequence of float or str, optional
        Fractions of months in which all demand is met, such as 0.99 or "99%". By default, round levels
        above that of the cheapest plan.
    fill_rate : bool, default False
        Take the levels as fill rates: fractions of all demand that are met in their month.
    {settings}
    progress : callable, optional
        Called with what is being done, how much of it is done, and how much there is.

    Returns
    -------
    Frontier
        The cheapest plan of all and a plan for each level, with what each costs more.

    Examples
    --------
    >>> quick = dict(method="search", replications=1, refine_samples=500, validation=2000, jobs=1)
    >>> [point.target for point in sp.frontier("thesis-2", ["99%"], **quick).points]
    [None, 0.99]
    """
    settings = settings_of(**keywords)
    case, wanted = case_from(case), None if levels is None else checked_levels(levels)
    instead = "solve" if on_command_line() else "optimize"
    refuse_other_aims(settings, "frontier", f"Give levels with {flag('levels')}, or use {instead}.")
    check_sizes(case, settings, replans=True)
    has_levers = bool(levers_of(case))
    case = case.replace(levers=()) if has_levers else case
    solved = run_solve(case, settings, progress=progress)
    scenarios, plans = validation_sample(case, settings.seed, settings.validation), [solved.plan]
    measure = attrgetter("fill_rate" if fill_rate else "service_level")
    with cores(settings.jobs):
        if wanted is None:
            cheapest = score_plans([(case, solved.plan)], scenarios)[0] if fill_rate else solved.deployment
            above = [level for level in USUAL_LEVELS if level > measure(cheapest)]
            wanted = above[: max(sum(level <= 0.999 for level in above), 3)]
        search = ServiceSearch(case, settings, solved.plan, by_fill_rate=fill_rate)
        for done, level in enumerate(wanted):
            progress("Finding a plan for each level", done, len(wanted))
            plans.append(search.plan_for(level))
        scores = score_plans([(case, plan) for plan in plans], scenarios, "Scoring the plans", progress)
        plans = [plans[_best_for(level, scores, measure)] for level in (0.0, *wanted)]
        scores = score_plans([(case, plan) for plan in plans], scenarios, "Scoring the plans", progress)
    points = tuple(map(_point, (None, *wanted), plans, scores, map(measure, scores)))
    warnings = list(solved.warnings)
    if has_levers:
        finding = "These are plain plans, with no levers, so service may cost less than they show."
        warnings.append(Caution("plain-frontier", Weight.NOTE, finding))
    if missed := [percent(point.target) for point in points if point.target and not point.reached]:
        best = measure(points[-1])
        finding = f"No plan was found that reaches {', '.join(missed)}. The best service found is {best:.3%}."
        remedy = "More capacity, suppliers or room for stock may raise it."
        warnings.append(Caution("levels-not-reached", Weight.DECISION, finding, remedy))
    recorded = settings.model_dump()
    return Frontier(points=points, by_fill_rate=fill_rate, warnings=warnings, settings=recorded, case=case)


def checked_levels(levels: Sequence[float | str]) -> list[float]:
    """Read service levels, and sort them without repeats. One text may hold several, separated by commas."""
    found, problems = set(), list[Mistake]()
    for entry in [levels] if isinstance(levels, str | float | int) else levels:
        for given in entry.split(",") if isinstance(entry, str) else [entry]:
            try:
                found.add(service_level(given, "levels"))
            except InputError as error:
                problems += error.problems
    if len(found) > MOST_LEVELS:
        problems.append(Mistake(f"{len(found)} are too many. Give at most {MOST_LEVELS}.", column="levels"))
    if problems:
        raise InputError(problems)
    return sorted(found)


def _best_for(level: float, scores: Sequence[Score], measure: Callable[[Score], float]) -> int:
    """Pick the cheapest plan that reaches the level, or else that comes nearest, so that no point is dominated."""
    level = min(level, max(map(measure, scores)))
    reaching = [n for n, score in enumerate(scores) if measure(score) >= level]
    return min(reaching, key=lambda n: (scores[n].cost().total, -measure(scores[n])))


def _point(target: float | None, plan: Plan, score: Score, level: float) -> FrontierPoint:
    extra = score.change(COST)
    return FrontierPoint(
        target=target,
        reached=level >= (target or 0.0),
        extra_cost=extra.value,
        extra_cost_low=extra.low or 0.0,
        extra_cost_high=extra.high or 0.0,
        **standing_fields(score, plan),
    )
