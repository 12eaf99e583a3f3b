"""Choosing suppliers and price tiers by local search: a stage or some firms at a time, every trial polished."""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations, islice, product

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.model.contracts import Contracts, Level
from sourceplan.model.problem import Part, Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.runtime.budget import is_past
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
    """From an allowed plan to one that no small change of suppliers, firms or tiers makes cheaper."""
    x = _improve_stages(problem, sample, x, range(len(problem.stages)), deadline)
    for _ in range(MOST_PASSES):
        better = _improve_firms(problem, sample, x, deadline)
        if better is x:
            break
        x = better
    return x


def _improve_stages(
    problem: Problem, sample: Sample, x: Array, among: Iterable[int], deadline: float
) -> Array:
    value = problem.objective(sample, x)
    stages = [j for j in among if any(len(problem.levels(i)) > 1 for i in problem.stages[j])]
    unsettled = set(stages)
    for j in stages * MOST_PASSES:
        if j not in unsettled or is_past(deadline):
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
        trials.append((trial, tried(trial, screen, _start(chosen, x, [j])[entries], SCREEN)))
    # The present choice comes first, and stays in the running.
    finalists = [trials[0], *sorted(trials[1:], key=lambda each: each[1].value)[:FINALISTS]]
    best = min(
        (tried(trial, sample, found.x, QUICK) for trial, found in finalists), key=lambda each: each.value
    )
    return nearest_allowed(problem, changed(x, entries, best.x))


def _improve_firms(problem: Problem, sample: Sample, x: Array, deadline: float) -> Array:
    """Drop and take on whole firms. No change to one stage shows the worth of a firm that serves several.

    A *move* is the firms to drop if they are in use and to take on if not. Returns `x` itself if none helps.
    """
    contracts = problem.contracts
    if contracts is None or not (firms := [rows for rows in contracts.firm_rows if rows.sum() > 1]):
        return x
    screen, used = sample.thinned(SCREEN_SCENARIOS), problem.used(x)
    moves = chain.from_iterable(combinations(firms, count) for count in range(1, len(firms) + 1))
    screened = []
    for move in islice(moves, max(MOST_TRIALS, 2 * len(firms))):
        dropped, added = np.zeros((2, len(problem)), bool)
        for rows in move:
            (dropped if used[rows].any() else added)[rows] = True
        if not is_past(deadline) and (trial := _with_firms(problem, contracts, x, dropped, added)):
            screened.append((polish(trial[0], screen, trial[1], deadline, SCREEN).value, dropped, added))

    value, to_beat = problem.objective(sample, x), problem.objective(screen, x)
    for place, (promise, dropped, added) in enumerate(sorted(screened, key=lambda each: each[0])):
        if is_past(deadline) or (place >= FINALISTS and promise >= to_beat):
            break
        if trial := _with_firms(problem, contracts, x, dropped, added):
            stages = _stages_of(problem, dropped | added)
            moved = nearest_allowed(problem, polish(trial[0], screen, trial[1], deadline, QUICK).x)
            choice = choice_of(problem, moved := _improve_stages(problem, screen, moved, stages, deadline))
            if choice == choice_of(problem, x):
                continue
            moved = nearest_allowed(problem, polish(problem.within(choice), sample, moved, deadline, QUICK).x)
            if problem.objective(sample, moved) < value:
                x = _improve_stages(problem, sample, moved, stages, deadline)
                value, to_beat = problem.objective(sample, x), problem.objective(screen, x)
    return x


def _with_firms(
    problem: Problem, contracts: Contracts, x: Array, dropped: Mask, added: Mask
) -> tuple[Problem, Array] | None:
    """The choice nearest to a plan's with some rows dropped and some added, if one is allowed, and a start in it."""
    choice, stages = choice_of(problem, x), _stages_of(problem, dropped | added)
    # Where a stage has no room for all, the added rows come first.
    wanted = np.where(added, problem.max_share + 0.01, problem.shares(x) * ~dropped)
    used, highest = (problem.used(x) | added) & ~dropped, problem.max_share * ~dropped
    for j in stages:
        rows = problem.stages[j]
        levels = contracts.nearest(j, wanted[rows], used[rows], problem.min_share[rows], highest[rows])
        if levels is None:
            return None
        choice[rows.start : rows.stop] = levels
    chosen = problem.within(choice)
    return chosen, _start(chosen, x, stages)


def _stages_of(problem: Problem, sources: Mask) -> list[int]:
    return sorted(set(problem.stage_of[sources].tolist()))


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


def _start(chosen: Problem, x: Array, stages: Iterable[int]) -> Array:
    """In each of these stages, sources that join take over the orders and stock of those that leave."""
    start = x.copy()
    for j in stages:
        own = slice(*chosen.stage_start[j : j + 2])
        open_now = chosen.max_share[own] > 0
        joining = open_now & (x[own] == 0)
        heirs = joining if joining.any() else open_now
        for values in (start[own], start[chosen.space.tied][own]):
            values[heirs] += values[~open_now].sum() / heirs.sum()
    return nearest_allowed(chosen, start)
