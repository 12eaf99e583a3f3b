"""What service costs, or less stock: the cheapest plans across a range of levels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np
from pydantic import Field

from sourceplan.analysis.effects import Standing, standing_fields
from sourceplan.analysis.effort import TimeShare
from sourceplan.analysis.findings import Findings, refuse_other_aims
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, on_command_line
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.types.case_tables import levers_of
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.model.levers import plain_locks
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.targets import Kind, Target, targets_of
from sourceplan.results.comparisons import Performance
from sourceplan.results.result import Result
from sourceplan.runtime.budget import affordable, in_time, keeping_back, ledger, time_budget, time_share
from sourceplan.runtime.progress import Progress, silent
from sourceplan.solve.inputs import AllKeywords, AnyLocks, locks_from, takes_settings
from sourceplan.solve.levels import percent, service_level, stock_cap
from sourceplan.solve.run import cores, run_solve
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.rows import limit_rows
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import score
from sourceplan.solve.search.settling import STEP, judge_of
from sourceplan.solve.search.targeting import TargetSearch, first_prices, prices_of
from sourceplan.solve.settings import Settings, check_sizes, settings_of
from sourceplan.solve.warnings import with_budget_named

if TYPE_CHECKING:
    import pandas as pd

USUAL_LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999)
USUAL_CAPS = (0.9, 0.8, 0.7, 0.6, 0.5)
"""The usual caps, as fractions of the cheapest plan's stock."""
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
    by_stock_value: bool = Field(default=False, description="Whether they are caps on the value of stock.")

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
        lead = "The cheapest plan found for each level. Costs are monthly."
        return self._html([lead, self.to_frame()])


@takes_settings(before="progress")
def frontier(
    case: AnyCase,
    levels: Sequence[float | str] | None = None,
    *,
    fill_rate: bool = False,
    stock_value: bool = False,
    hold: AnyLocks = None,
    progress: Progress = silent,
    **keywords: Unpack[AllKeywords],
) -> Frontier:
    """Find the cheapest plan for each of several service levels.

    The settings are for the solve that finds the cheapest plan of all. Plans are compared by their mean
    cost, so `cvar_weight` and `min_service` are refused. They keep the case's own fill targets and cap.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    levels : sequence of float or str, optional
        Fractions of months in which all demand is met, such as 0.99 or "99%". By default, round levels
        above that of the cheapest plan.
    fill_rate : bool, default False
        Take the levels as fill rates: fractions of all demand that are met in their month.
    stock_value : bool, default False
        Take the levels as caps on the value of stock, in place of the case's. By default they lie under the
        cheapest plan's.
    hold : DataFrame, path, Plan or list of Lock, optional
        The cells to hold in every plan, as in `optimize`.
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
    settings, case = settings_of(**keywords), case_from(case)
    wanted, locks = None if levels is None else checked_levels(levels, stock_value), locks_from(hold, case)
    instead = "solve" if on_command_line() else "optimize"
    refuse_other_aims(settings, "frontier", f"Give levels with {flag('levels')}, or use {instead}.")
    if stock_value and (fill_rate or not supports(case).chains):
        remedy = f"Leave out {flag('fill_rate')}." if fill_rate else f"Pass {flag('rules', 'replenishment')}."
        raise InputError(Mistake(f"cannot be used here. {remedy}", column="stock_value"))
    check_sizes(case, settings, replans=True)
    has_levers = levers_of(case) or any(lever.is_set(lock) for lever in Lever for lock in locks)
    case, locks = case.replace(levers=()) if has_levers else case, tuple(plain_locks(locks))
    case = case.replace(max_stock_value=None) if stock_value else case
    kind: Kind = "max_stock_value" if stock_value else "fill_target" if fill_rate else "min_service"
    with time_budget(settings.budget), cores(settings.jobs):
        with time_share(TimeShare.BASE_SOLVE):
            solved = run_solve(case, settings, progress=progress, locks=locks)
        points = _points(solved, problem_of(case, locks=locks), kind, wanted, settings, progress)
        warnings, is_hurried = with_budget_named(solved.warnings), STEP in ledger().hurried
    if has_levers:
        finding = "These are plain plans, with no levers, so each level may cost less than they show."
        warnings.append(Caution("plain-frontier", Weight.NOTE, finding))
    if missed := [
        level_text(point.target, stock_value) for point in points if point.target and not point.reached
    ]:
        best = _measure(points[-1], kind)
        finding = f"No plan was found that reaches {', '.join(missed)}. The "
        finding += (
            f"least stock found is {best:,.0f}." if stock_value else f"best service found is {best:.3%}."
        )
        remedy = "Lower targets, nearer suppliers or smaller lots may lower it."
        remedy = remedy if stock_value else "More capacity, suppliers or room for stock may raise it."
        remedy = f"Raise {flag('budget')}, which cut the search short." if is_hurried else remedy
        warnings.append(Caution("levels-not-reached", Weight.DECISION, finding, remedy))
    kinds = {"by_fill_rate": fill_rate, "by_stock_value": stock_value}
    return Frontier(points=points, warnings=warnings, settings=settings.model_dump(), case=case, **kinds)


def _points(
    solved: Result,
    problem: Problem,
    kind: Kind,
    levels: Sequence[float] | None,
    settings: Settings,
    progress: Progress,
) -> list[FrontierPoint]:
    """Find plans for the levels while time lasts, score them all, and give each level the best of them."""
    case, scaled, plans = problem.case, problem.rules.scaled(), [solved.plan]
    count = affordable(settings.validation, TimeShare.FRONTIER_SCORING, "the scoring")
    scenarios = validation_sample(case, settings.seed, count)

    def scores(*first: Plan) -> list[Score]:
        entries = [(problem, problem.vector(plan)) for plan in (*first, *plans)]
        return score(entries, scenarios, "Scoring the plans", progress)

    levels = _usual_levels(scores()[0].performance(), kind) if levels is None else levels
    sought = _level_plans(solved, scaled, kind, levels, settings.replace(validation=count), progress)
    with keeping_back(len(levels) * ledger().least_pass):
        for _ in levels:
            if (plan := in_time(partial(next, sought))) is None:
                ledger().hurried.append(STEP)
                break
            plans.append(plan)
    found_scores = scores()
    chosen = [_best_for(level, problem, found_scores, kind) for level in (None, *levels)]
    if chosen[0]:  # Each extra cost is measured from the first plan.
        found_scores = scores(plans[chosen[0]])[1:]
    return [
        _point(level, plans[n], found_scores[n], kind)
        for level, n in zip((None, *levels), chosen, strict=True)
    ]


def _level_plans(
    solved: Result,
    scaled: Problem,
    kind: Kind,
    levels: Sequence[float],
    settings: Settings,
    progress: Progress,
) -> Iterator[Plan]:
    """Find a plan for each level, from the plan for the one before."""
    own = targets_of(scaled.case)
    search = TargetSearch.under(judge_of(scaled, own, settings), settings)
    x, prices = scaled.vector(solved.plan), prices_of(solved.limits, scaled)
    for done, level in enumerate(levels):
        progress("Finding a plan for each level", done, len(levels))
        added = Target(kind, level)
        judge = replace(search.judge, targets=[*own, added])
        guess = np.append(prices, first_prices(scaled, [added]))
        # The cheapest plan for an easier level may reach this one already.
        if judge.tried(x, guess).over[-1] > 0:
            with time_share(TimeShare.FRONTIER / (len(levels) - done)):
                found = replace(search, judge=judge).best(x, guess)
            x, prices = found.x, found.prices[:-1]
        yield scaled.space.plan(x)


def _usual_levels(cheapest: Performance, kind: Kind) -> list[float]:
    if kind == "max_stock_value":
        caps = (float(f"{part * _measure(cheapest, kind):.2g}") for part in USUAL_CAPS)
        return [cap for cap in dict.fromkeys(caps) if cap]
    above = [level for level in USUAL_LEVELS if level > _measure(cheapest, kind)]
    return above[: max(sum(level <= 0.999 for level in above), 3)]


def level_text(level: float, is_cap: bool) -> str:
    return f"{level:,.15g}" if is_cap else percent(level)


def checked_levels(levels: Sequence[float | str], are_caps: bool = False) -> list[float]:
    """Read levels, and sort them from the easiest, without repeats. One text may hold several, separated by commas."""
    found, problems = set(), list[Mistake]()
    for entry in [levels] if isinstance(levels, str | float | int) else levels:
        for given in entry.split(",") if isinstance(entry, str) else [entry]:
            try:
                found.add(stock_cap(given, "levels") if are_caps else service_level(given, "levels"))
            except InputError as error:
                problems += error.problems
    if len(found) > MOST_LEVELS:
        problems.append(Mistake(f"{len(found)} are too many. Give at most {MOST_LEVELS}.", column="levels"))
    if problems:
        raise InputError(problems)
    return sorted(found, reverse=are_caps)


def _measure(figures: Performance, kind: Kind) -> float:
    measures = {"fill_target": figures.fill_rate, "max_stock_value": figures.stock_value}
    return measures.get(kind, figures.service_level) or 0.0


def _miss(level: float | None, figures: Performance, kind: Kind) -> float:
    sign = -1 if kind == "max_stock_value" else 1
    return 0.0 if level is None else max(sign * (level - _measure(figures, kind)), 0.0)


def _best_for(level: float | None, problem: Problem, scores: Sequence[Score], kind: Kind) -> int:
    """Pick the cheapest plan that reaches the level, or else that comes nearest, so that no point is dominated."""

    def rank(n: int) -> tuple[int, float, float]:
        figures, missed = scores[n].performance(), sum(not row.met for row in limit_rows(problem, scores[n]))
        return missed, _miss(level, figures, kind), figures.cost

    return min(range(len(scores)), key=rank)


def _point(target: float | None, plan: Plan, score: Score, kind: Kind) -> FrontierPoint:
    extra = score.change(COST)
    return FrontierPoint(
        target=target,
        reached=not _miss(target, score.performance(), kind),
        extra_cost=extra.value,
        extra_cost_low=extra.low or 0.0,
        extra_cost_high=extra.high or 0.0,
        **standing_fields(score, plan),
    )
