"""Backups that cost more than they save, in a plan that a user gives or holds."""

from collections.abc import Iterator

import numpy as np

from sourceplan.analysis.effort import Effort
from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.phrases import nonzero
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.drawing import draw_sample
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.results.rows import misses
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.batches import FreshScenarios
from sourceplan.solve.scoring.rows import limit_rows
from sourceplan.solve.scoring.scorer import score
from sourceplan.solve.search.backups import rerouted_spending

NEGLIGIBLE = 1e-4
"""A saving of less than this fraction of the cost is not worth a warning."""


def costly_backups(
    problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, progress: Progress
) -> Iterator[Caution]:
    """Warn of each backup that the plan would be cheaper without, beyond sampling error, and still keep its limits."""
    if not supports(problem.case).backups or not (without := _most_paid(problem, x, scenarios)):
        return
    entries = [(problem, each) for each in (x, *without.values())]
    own, *scores = score(entries, scenarios, "Checking the backups", progress)
    for i, scored in zip(without, scores, strict=True):
        if misses(limit_rows(problem, scored)):
            continue
        change, service = scored.change(COST), -scored.change(SERVICE).value
        if change.value < -NEGLIGIBLE * own.figures.mean[COST] and (change.high is None or change.high < 0):
            gain = f", and adds {100 * service:.1f} points of service" if service >= 5e-4 else ""
            name = " / ".join(problem.sources.names[i])
            yield Caution(
                "costly-backup",
                Weight.DECISION,
                f"{name}: as a backup, it costs {nonzero(-change.value, ',.2f')} a month more than it saves{gain}.",
                "To re-route no orders to it, write no in the plan's backup column.",
                stake=-change.value,
            )


def _most_paid(problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios) -> dict[int, Array]:
    """Map each of the sources that are paid most for standing by to the plan in which it does not stand by."""
    count = Effort.backup_scenarios
    if isinstance(scenarios, Scenarios):
        sample = problem.rules.sample(scenarios).thinned(count)
    else:
        sample = draw_sample(scenarios.case, problem, scenarios.stream, min(len(scenarios), count))
    space, pricing = problem.space, problem.pricing
    flags, paid = space.flags, rerouted_spending(problem, sample, x)

    def without(i: int) -> Array:
        return changed(x, flags[i : i + 1], 0.0)

    if problem.contracts:
        fixed_costs = np.array([pricing.fixed_cost(space, without(i)) for i in range(len(flags))])
        paid += pricing.fixed_cost(space, x) - fixed_costs
    dearest = np.argsort(-paid, kind="stable")[: Effort.backups_tried].tolist()
    return {i: without(i) for i in dearest if paid[i] > 0}
