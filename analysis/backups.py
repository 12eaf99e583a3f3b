"""Backups that cost more than they save. A source stands by unless it is left out, so a solve cannot drop them."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.drawing import draw_sample
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.blocks import Fresh
from sourceplan.solve.scoring.scorer import score

MOST_TRIED = 12
SCREEN_SCENARIOS = 256
NEGLIGIBLE = 1e-4
"""A saving of less than this fraction of the cost is not worth a warning."""


def costly_backups(problem: Problem, x: Array, source: Fresh | Scenarios, progress: Progress) -> list[str]:
    """A warning for each source without whose standing by the plan is cheaper, beyond sampling error."""
    if not problem.space.tied_are_flags or not (without := _most_paid(problem, x, source)):
        return []
    entries = [(problem, each) for each in (x, *without.values())]
    own, *scores = score(entries, source, "Checking the backups", progress)
    warnings = []
    for i, scored in zip(without, scores, strict=True):
        change, service = scored.change(COST), -scored.change(SERVICE).value
        if change.value < -NEGLIGIBLE * own.figures.mean[COST] and (change.high is None or change.high < 0):
            gain = f", and adds {100 * service:.1f} points of service" if service >= 5e-4 else ""
            warnings.append(
                f"{' / '.join(problem.names[i])}: as a backup, it costs {-change.value:,.2f} a month more than it "
                f"saves{gain}. To re-route no orders to it, write no in the plan's backup column, or set its "
                "backup_capacity and flexibility to 0 and solve again."
            )
    return warnings


def _most_paid(problem: Problem, x: Array, source: Fresh | Scenarios) -> dict[int, Array]:
    """For the sources that are paid most for standing by, the plan in which each does not."""
    if isinstance(source, Scenarios):
        sample = problem.sample(source).thinned(SCREEN_SCENARIOS)
    else:
        sample = draw_sample(source.case, problem, source.stream, min(len(source), SCREEN_SCENARIOS))
    flags = np.arange(len(x))[problem.space.tied]
    paid = problem.flows(sample, x).rerouted.mean(axis=1) @ sample.weights * problem.prices(x)

    def without(i: int) -> Array:
        return changed(x, flags[i : i + 1], 0.0)

    if problem.contracts:
        paid += problem.fixed_cost(x) - np.array(
            [problem.fixed_cost(without(i)) for i in range(len(problem))]
        )
    return {i: without(i) for i in np.argsort(-paid, kind="stable")[:MOST_TRIED].tolist() if paid[i] > 0}
