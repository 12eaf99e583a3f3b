"""Scoring one plan or several by the exact rules, on common random numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.outcome import COST, DELIVERED, Outcome
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.runtime.progress import Progress, silent
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.results.result import LongRun
from sourceplan.solve.scoring.blocks import Block, Fresh, each_block
from sourceplan.solve.scoring.moments import Moments, moments
from sourceplan.solve.scoring.score import Score

Watcher = Callable[[Array, Array], None]

MOST_MONTHS = 1_200_000
"""Percentiles need every value at once, so they rest on no more scenario-months than this."""
LONG_RUN_MONTHS = 360
LONG_RUN_SCENARIOS = 512


def risk_scenarios(count: int, months: int) -> int:
    """How many of `count` scenarios the percentiles and CVaR rest on: the first so many."""
    return min(count, max(MOST_MONTHS // months, 1))


def score(
    entries: Sequence[tuple[Problem, Array]],
    source: Fresh | Scenarios,
    step: str = "Scoring the plan",
    progress: Progress = silent,
    watch: Watcher | None = None,
) -> list[Score]:
    """Score each plan in its problem, and against the first, in memory that does not grow with the scenarios.

    The problems' cases have the suppliers and the horizon of `source`, and may differ in anything else. `watch`
    gets the first plan's cost and delivery as `[month, scenario]`, block by block, over the `risk_scenarios`.
    """
    kept = risk_scenarios(len(source), entries[0][0].case.months)

    def work(block: Block) -> tuple[list[Score], Array, Array]:
        wanted, latest = slice(max(kept - block.start, 0)), None
        scores: list[Score] = []
        for problem, x in entries:
            if problem is not latest:
                latest, scenarios = problem, block.in_version(problem.case)
                sample = problem.sample(scenarios)
            outcome = problem.simulate(sample, x)
            if not scores:
                first, capacity = outcome, _row_moments(scenarios.capacity)
            scores.append(_score(outcome, first, wanted, kept))
        scores[0] = replace(scores[0], capacity=capacity)
        return scores, first.cost[:, wanted], first.delivered[:, wanted]

    totals: list[Score] = []
    for scores, cost, delivered in each_block(work, source, step, progress, (p.case for p, _ in entries)):
        if watch and cost.size:
            watch(cost, delivered)
        totals = [a + b for a, b in zip(totals, scores, strict=True)] if totals else scores
    return totals


def score_plans(
    entries: Sequence[tuple[Case, Plan]],
    source: Fresh | Scenarios,
    step: str = "Scoring the plans",
    progress: Progress = silent,
    watch: Watcher | None = None,
) -> list[Score]:
    """`score`, for cases and plans as the user has them."""
    cases = {id(case): case for case, _ in entries}
    problems = {key: problem_of(case) for key, case in cases.items()}
    vectors = [(problems[id(case)], problems[id(case)].vector(plan)) for case, plan in entries]
    return score(vectors, source, step, progress, watch)


def long_run(problem: Problem, x: Array, seed: int, progress: Progress) -> LongRun:
    """The plan run for so long that its opening stock no longer matters."""
    years = problem.case.replace(months=max(LONG_RUN_MONTHS, problem.case.months))
    source = Fresh(years, Stream(seed, "long run"), LONG_RUN_SCENARIOS)
    (scored,) = score([(replace(problem, case=years), x)], source, "Checking the long run", progress)
    return LongRun(cost=scored.figures.mean[COST], deployment=scored.figures.mean[DELIVERED])


def mean_costs(
    problem: Problem, plans: Sequence[Array], source: Fresh | Scenarios, step: str, progress: Progress
) -> Array:
    """Each plan's expected cost and nothing else, which is quicker than its score."""
    total: Array = reduce(
        add, (costs.sum(axis=1) for costs in _costs(problem, plans, source, step, progress))
    )
    return total / len(source)


def all_costs(
    problem: Problem, plans: Sequence[Array], source: Fresh | Scenarios, step: str, progress: Progress
) -> Array:
    """Each plan's cost in each scenario, which CVaR needs."""
    return np.hstack(list(_costs(problem, plans, source, step, progress)))


def _costs(
    problem: Problem, plans: Sequence[Array], source: Fresh | Scenarios, step: str, progress: Progress
) -> Iterator[Array]:
    def work(block: Block) -> Array:
        sample = problem.sample(block.scenarios)
        return np.array([problem.costs(sample, x) for x in plans])

    return each_block(work, source, step, progress)


def _score(outcome: Outcome, first: Outcome, wanted: slice, kept: int) -> Score:
    months, count = outcome.cost.shape
    dearest = outcome.cost[:, wanted].ravel()
    return Score(
        parts={name: moments(part.mean(axis=0)) for name, part in outcome.parts.items()},
        figures=moments(outcome.figures),
        changes=moments(outcome.figures - first.figures),
        monthly_delivery=moments(outcome.delivered.ravel()),
        source_service=Moments(count, outcome.source_service, np.zeros_like(outcome.source_service)),
        capacity=None,
        dearest=(dearest, np.full(len(dearest), 1 / (kept * months))),
    )


def _row_moments(capacity: Array) -> Moments:
    """Each row's moments, a row at a time so that no copy of the whole block is made."""
    rows = [moments(row.ravel()) for row in capacity]
    return Moments(rows[0].count, np.array([r.mean for r in rows]), np.array([r.squares for r in rows]))
