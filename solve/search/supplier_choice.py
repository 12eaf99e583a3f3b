"""Choosing suppliers and price tiers by local search: one stage at a time, every trial polished."""

import time
from collections.abc import Iterator
from itertools import combinations, islice, product

from sourceplan.data.arrays import Array
from sourceplan.model.contracts import Level
from sourceplan.model.problem import Part, Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.search.projection import choice_of, nearest_allowed
from sourceplan.solve.search.smoothing import QUICK, Found, Stage, held_around, polish

SCREEN = (Stage(1e-2, 2e-4),)
SCREEN_SCENARIOS = 512
FINALISTS = 3
MOST_TRIALS = 64
"""Choices to try for a stage at once. A stage that has no more than this has all of them tried."""
MOST_PASSES = 4
WHOLE_ROWS = 12
"""In a larger problem, a stage's trials leave out the stages that barely affect them."""


def improve_choices(problem: Problem, sample: Sample, x: Array, deadline: float) -> Array:
    """From an allowed plan to one that no small change of suppliers or tiers makes cheaper."""
    value = problem.objective(sample, x)
    stages = [j for j, rows in enumerate(problem.stages) if any(len(problem.levels(i)) > 1 for i in rows)]
    unsettled = set(stages)
    for j in stages * MOST_PASSES:
        if j not in unsettled or time.monotonic() >= deadline:
            continue
        trial = _best_trial(problem, sample, x, j, deadline)
        unsettled.remove(j)
        if (trial_value := problem.objective(sample, trial)) < value:
            if choice_of(problem, trial) != choice_of(problem, x):
                unsettled |= {j} if _part(problem, j) else set(stages)
            x, value = trial, trial_value
    return x


def _best_trial(problem: Problem, sample: Sample, x: Array, j: int, deadline: float) -> Array:
    part = _part(problem, j)
    sample, entries = (sample.of_sources(part.sources), part.entries) if part else (sample, slice(None))
    screen, choice, stage = sample.thinned(SCREEN_SCENARIOS), choice_of(problem, x), problem.stages[j]
    held = part.held if part else held_around(problem, j)

    def tried(trial: Problem, on: Sample, start: Array, stages: tuple[Stage, ...]) -> Found:
        return polish(trial, on, start, deadline, stages, held=held)

    trials = []
    for levels in _neighbours(problem, j, choice[stage.start : stage.stop]):
        chosen = problem.within([*choice[: stage.start], *levels, *choice[stage.stop :]])
        trial = chosen.restricted(part) if part else chosen
        trials.append((trial, tried(trial, screen, _start(chosen, x, stage)[entries], SCREEN)))
    # The present choice comes first, and stays in the running.
    finalists = [trials[0], *sorted(trials[1:], key=lambda each: each[1].value)[:FINALISTS]]
    best = min(
        (tried(trial, sample, found.x, QUICK) for trial, found in finalists), key=lambda each: each.value
    )
    return nearest_allowed(problem, changed(x, entries, best.x))


def _part(problem: Problem, j: int) -> Part | None:
    return problem.part_around(j) if len(problem) > WHOLE_ROWS else None


def _neighbours(problem: Problem, j: int, present: list[Level]) -> Iterator[list[Level]]:
    """Allowed choices for a stage, by how many rows differ from the present one."""
    stage, contracts = problem.stages[j], problem.contracts
    others = [
        [level for level in problem.levels(i) if level != now] for i, now in zip(stage, present, strict=True)
    ]
    movable = [n for n, levels in enumerate(others) if levels]

    def variants() -> Iterator[list[Level]]:
        for count in range(len(movable) + 1):
            for places in combinations(movable, count):
                for levels in product(*(others[n] for n in places)):
                    change = dict(zip(places, levels, strict=True))
                    yield [change.get(n, now) for n, now in enumerate(present)]

    allowed = (
        levels
        for levels in islice(variants(), 200 * MOST_TRIALS)
        if contracts is None or contracts.allows(j, levels, problem.max_share[stage])
    )
    return islice(allowed, max(MOST_TRIALS, 2 * sum(map(len, others))))


def _start(chosen: Problem, x: Array, stage: range) -> Array:
    """Sources that join take over the orders and stock of those that leave."""
    start, own = x.copy(), slice(stage.start, stage.stop)
    open_now = chosen.max_share[own] > 0
    joining = open_now & (x[own] == 0)
    heirs = joining if joining.any() else open_now
    for values in (start[own], start[chosen.space.tied][own]):
        values[heirs] += values[~open_now].sum() / heirs.sum()
    return nearest_allowed(chosen, start)
