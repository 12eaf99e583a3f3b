"""Choosing suppliers and price tiers by local search: one stage at a time, every trial polished."""

import time
from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from sourceplan.data.arrays import Indices
from sourceplan.model.contracts import Level
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.model.thesis.simulation import objective
from sourceplan.solve.search.projection import choice_of, nearest_allowed
from sourceplan.solve.search.smoothing import QUICK, Stage, polish

SCREEN = (Stage(1e-2, 2e-4),)
SCREEN_SCENARIOS = 512
FINALISTS = 3
MOST_TRIALS = 64
"""Choices to try for a stage at once. A stage that has no more than this has all of them tried."""
MOST_PASSES = 4
WHOLE_ROWS = 12
"""In a larger network a component's trials leave out the other components, which barely affect them."""


def improve_choices(network: Network, sample: Sample, decision: Decision, deadline: float) -> Decision:
    """From an allowed plan to one that no small change of suppliers or tiers makes cheaper."""
    value = objective(network, sample, decision)
    stages = [j for j, rows in enumerate(network.stages) if any(len(network.levels(i)) > 1 for i in rows)]
    unsettled = set(stages)
    for j in stages * MOST_PASSES:
        if j not in unsettled or time.monotonic() >= deadline:
            continue
        trial = _best_trial(network, sample, decision, j, deadline)
        unsettled.remove(j)
        if (trial_value := objective(network, sample, trial)) < value:
            if choice_of(network, trial) != choice_of(network, decision):
                alone = len(network) > WHOLE_ROWS and j < len(network.components)
                unsettled |= {j} if alone else set(stages)
            decision, value = trial, trial_value
    return decision


def _best_trial(network: Network, sample: Sample, decision: Decision, j: int, deadline: float) -> Decision:
    apart = len(network) > WHOLE_ROWS and j < len(network.components)
    rows = np.array([*network.stages[j], *network.plants] if apart else range(len(network)))
    sample = sample.of_rows(rows) if apart else sample
    screen, choice, stage = sample.thinned(SCREEN_SCENARIOS), choice_of(network, decision), network.stages[j]

    def tried(
        problem: Network, on: Sample, start: Decision, stages: tuple[Stage, ...]
    ) -> tuple[float, Network, Decision]:
        found = polish(problem, on, start, deadline, stages, hold_plants=apart)
        return found.value, problem, found.decision

    trials = []
    for levels in _neighbours(network, j, choice[stage.start : stage.stop]):
        held = network.within([*choice[: stage.start], *levels, *choice[stage.stop :]])
        start = _start(held, decision, stage)
        part = Decision(start.share[rows], start.base_stock[rows])
        trials.append(tried(_part(held, rows) if apart else held, screen, part, SCREEN))
    # The present choice comes first, and stays in the running.
    finalists = [trials[0], *sorted(trials[1:], key=lambda trial: trial[0])[:FINALISTS]]
    best = min((tried(problem, sample, start, QUICK) for _, problem, start in finalists), key=lambda t: t[0])[
        2
    ]
    share, base_stock = decision.share.copy(), decision.base_stock.copy()
    share[rows], base_stock[rows] = best.share, best.base_stock
    return nearest_allowed(network, Decision(share, base_stock))


def _neighbours(network: Network, j: int, present: list[Level]) -> Iterator[list[Level]]:
    """Allowed choices for a stage, by how many rows differ from the present one."""
    stage, contracts = network.stages[j], network.contracts
    others = [
        [level for level in network.levels(i) if level != now] for i, now in zip(stage, present, strict=True)
    ]
    movable = [n for n, levels in enumerate(others) if levels]

    def changed() -> Iterator[list[Level]]:
        for count in range(len(movable) + 1):
            for places in combinations(movable, count):
                for levels in product(*(others[n] for n in places)):
                    change = dict(zip(places, levels, strict=True))
                    yield [change.get(n, now) for n, now in enumerate(present)]

    allowed = (
        levels
        for levels in islice(changed(), 200 * MOST_TRIALS)
        if contracts is None or contracts.allows(j, levels, network.max_share[stage])
    )
    return islice(allowed, max(MOST_TRIALS, 2 * sum(map(len, others))))


def _start(held: Network, decision: Decision, stage: range) -> Decision:
    """Rows that join take over the orders and stock of those that leave."""
    share, stock = decision.share.copy(), decision.base_stock.copy()
    open_now = (held.max_share > 0)[stage]
    for values in (share[stage.start : stage.stop], stock[stage.start : stage.stop]):
        joining = open_now & (decision.share[stage] == 0)
        heirs = joining if joining.any() else open_now
        values[heirs] += values[~open_now].sum() / heirs.sum()
    return nearest_allowed(held, Decision(share, stock))


def _part(network: Network, rows: Indices) -> Network:
    """One component's suppliers and the plants."""
    by_row = [field.name for field in fields(network) if field.name != "stage_start"]
    arrays: dict[str, Any] = {
        name: value[rows] for name in by_row if isinstance(value := getattr(network, name), np.ndarray)
    }
    stage_start = np.array([0, len(rows) - len(network.plants), len(rows)])
    return replace(network, names=tuple(network.names[i] for i in rows), stage_start=stage_start, **arrays)
