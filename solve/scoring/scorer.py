"""Scoring one plan or several by the exact rules, on common random numbers."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import with_months
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import COST, DELIVERED, Outcome
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from sourceplan.results.result import LongRun
from sourceplan.runtime.budget import deadline, foresee, ledger, seconds_left
from sourceplan.runtime.progress import Progress, silent
from sourceplan.scenarios.streams import Stream, batch_size
from sourceplan.solve.effort import Scoring, TimeShare
from sourceplan.solve.scoring.batches import Batch, FreshScenarios, each_batch, validation_sample
from sourceplan.solve.scoring.moments import Moments, estimate, spread
from sourceplan.solve.scoring.score import Score

Watcher = Callable[[Array, Array, Array], None]


def risk_scenarios(count: int, periods: int) -> int:
    """Say how many of `count` scenarios the percentiles and CVaR rest on. They are the first so many."""
    return min(count, max(Scoring.RISK_PERIODS // periods, 1))


def score(
    entries: Sequence[tuple[Problem, Array]],
    scenarios: FreshScenarios | Scenarios,
    step: str = "Scoring the plan",
    progress: Progress = silent,
    watch: Watcher | None = None,
) -> list[Score]:
    """Score each plan in its problem, and against the first, in memory that does not grow with the scenarios.

    The problems' cases have the suppliers and the horizon of `scenarios`, and may differ in anything else. `watch`
    gets the first plan's cost and delivery as `[period, scenario]`, and the scenarios' weights, whose mean is about
    1. It gets them batch by batch, over the `risk_scenarios`.
    """
    kept = risk_scenarios(len(scenarios), entries[0][0].case.months)

    def work(batch: Batch) -> tuple[list[Score], tuple[Array, Array, Array]]:
        wanted, latest = slice(max(kept - batch.start, 0)), None
        scores: list[Score] = []
        chances = None if batch.scenarios.weight is None else batch.scenarios.probabilities
        weights = np.ones(len(batch.scenarios)) if chances is None else chances * len(chances)
        for problem, x in entries:
            if problem is not latest:
                latest, drawn = problem, batch.in_version(problem.case)
                sample = problem.rules.sample(drawn)
            outcome = problem.rules.simulate(sample, x)
            if not scores:
                first, capacity = outcome, _row_moments(problem, drawn.capacity, chances)
            scores.append(_score(outcome, first, chances, weights[wanted] / kept))
        scores[0] = replace(scores[0], capacity=capacity)
        return scores, (first.cost[:, wanted], first.delivered[:, wanted], weights[wanted])

    totals: list[Score] = []
    versions = (problem.case for problem, _ in entries)
    for scores, watched in each_batch(work, entries[0][0], scenarios, step, progress, versions):
        if watch and watched[0].size:
            watch(*watched)
        totals = [a + b for a, b in zip(totals, scores, strict=True)] if totals else scores
    return totals


def measure_pace(problem: Problem, x: Array, seed: int, progress: Progress, passes: float = 1) -> None:
    """Time the scoring of a plan, if there is a budget to share out and it has not been timed.

    `progress` is told if the budget cannot hold the least work that is to come, which is so many `passes`.
    """
    known, batch = ledger(), batch_size(problem.calendar.counted)
    if deadline() == math.inf:
        return

    def seconds_for(scenarios: FreshScenarios) -> float:
        began = time.perf_counter()  # On Windows the monotonic clock ticks only every 15.6 ms.
        score([(problem, x)], scenarios)
        return time.perf_counter() - began

    if not known.pace:
        assert problem.extreme_costs  # This loads or compiles the simulation, which later passes need not.
        known.least_pass = seconds_for(validation_sample(problem.case, seed, LANES))
        known.pace = known.least_pass / LANES
        # A batch is drawn whole, so only a whole one gives the true pace.
        is_quick = batch * problem.cells <= Scoring.QUICK_CELLS
        if is_quick or known.least_pass < TimeShare.PACE * seconds_left():
            whole = seconds_for(FreshScenarios(problem.case, Stream(seed, "pace"), batch))
            known.pace, known.least_pass = whole / batch, min(whole, known.least_pass)
    foresee(passes * known.least_pass, progress)


def score_plans(
    entries: Sequence[tuple[Case, Plan]],
    scenarios: FreshScenarios | Scenarios,
    step: str = "Scoring the plans",
    progress: Progress = silent,
    watch: Watcher | None = None,
) -> list[Score]:
    """Score plans as `score` does, taking the cases and plans as the user has them."""
    cases = {id(case): case for case, _ in entries}
    problems = {
        key: problem_of(case, plans=[plan for own, plan in entries if own is case])
        for key, case in cases.items()
    }
    vectors = [(problems[id(case)], problems[id(case)].vector(plan)) for case, plan in entries]
    return score(vectors, scenarios, step, progress, watch)


def long_run(problem: Problem, x: Array, seed: int, progress: Progress, count: int) -> LongRun:
    """Run the plan for so long that its opening stock no longer matters."""
    years = with_months(problem.case, max(Scoring.LONG_RUN_MONTHS, problem.case.months))
    scenarios = FreshScenarios(years, Stream(seed, "long run"), count)
    (scored,) = score([(replace(problem, case=years), x)], scenarios, "Checking the long run", progress)
    return LongRun(cost=scored.figures.mean[COST], deployment=scored.figures.mean[DELIVERED])


def mean_costs(
    problem: Problem,
    plans: Sequence[Array],
    scenarios: FreshScenarios | Scenarios,
    step: str,
    progress: Progress,
) -> Array:
    """Give each plan's expected cost and nothing else, which is quicker than its score."""
    batches = _costs(problem, plans, scenarios, step, progress)
    total: Array = reduce(add, (np.sum(costs * chances, axis=1) for costs, chances in batches))
    return total


def all_costs(
    problem: Problem,
    plans: Sequence[Array],
    scenarios: FreshScenarios | Scenarios,
    step: str,
    progress: Progress,
) -> tuple[Array, Array]:
    """Give each plan's cost in each scenario, which CVaR needs, and the scenarios' probabilities."""
    costs, chances = zip(*_costs(problem, plans, scenarios, step, progress), strict=True)
    return np.hstack(costs), np.concatenate(chances)


def _costs(
    problem: Problem,
    plans: Sequence[Array],
    scenarios: FreshScenarios | Scenarios,
    step: str,
    progress: Progress,
) -> Iterator[tuple[Array, Array]]:
    def work(batch: Batch) -> tuple[Array, Array]:
        sample = problem.rules.sample(batch.scenarios)
        chances = sample.weights * (len(sample) / len(scenarios))
        return np.array([problem.costs(sample, x) for x in plans]), chances

    return each_batch(work, problem, scenarios, step, progress)


def _score(outcome: Outcome, first: Outcome, chances: Array | None, risk_chances: Array) -> Score:
    """Score one batch. `chances` add up to 1 within it, and `risk_chances` over all the `risk_scenarios`."""
    periods, count = outcome.cost.shape
    dearest = outcome.cost[:, : len(risk_chances)].ravel()
    by_period = (outcome.demand, outcome.shortage, outcome.served)
    means = [np.broadcast_to(each.mean(axis=1), (len(each), count)) for each in by_period]
    products = np.array([outcome.mean_demand, *(np.average(each, 1, chances) for each in means)])
    return Score(
        terms={
            name: estimate(np.broadcast_to(term.mean(axis=0), count), chances)
            for name, term in outcome.terms.items()
        },
        figures=estimate(outcome.figures, chances),
        changes=estimate(outcome.figures - first.figures, chances),
        delivery=spread(outcome.delivered, chances),
        source_service=Moments(count, outcome.source_service, np.zeros_like(outcome.source_service)),
        products=Moments(count, products, np.zeros_like(products)),
        shortage=estimate(means[1], chances),
        stock_value=estimate(outcome.stock_value.mean(axis=0), chances) if outcome.stock_value.size else None,
        capacity=None,
        dearest=(dearest, np.tile(risk_chances / periods, periods)),
        first_year=np.array([outcome.cost[:12, : len(risk_chances)].sum(axis=0), risk_chances]),
    )


def _row_moments(problem: Problem, capacity: Array, chances: Array | None) -> Moments:
    """Take each row's moments, a row at a time so that no copy of the whole batch is made."""
    calendar = problem.calendar
    first = calendar.warm_up if problem.case.calendar else 0  # The warm-up has only some of the closures.
    rows = [spread(calendar.monthly_amounts(row[first:]), chances) for row in capacity]
    return Moments(rows[0].count, np.array([r.mean for r in rows]), np.array([r.squares for r in rows]))
