"""The `search` method: descent on the compiled simulation, and local search among suppliers and tiers."""

import math
from dataclasses import replace

from sourceplan.model.sample import Sample
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.search.smoothing import QUICK, THOROUGH, polish
from sourceplan.solve.search.supplier_choice import improve_choices

SOLVER = "projected L-BFGS on the compiled simulation"


def solve(task: Task) -> Solved:
    return search(task.network, task.sample, task.start, task.deadline)


def search(
    network: Network,
    sample: Sample,
    start: Decision | None = None,
    deadline: float = math.inf,
    *,
    quick: bool = False,
) -> Solved:
    """A local optimum on `sample`, never dearer there than the allowed plan nearest to `start`.

    `quick` suits a start that is already good, and gives up the last digits.
    """
    stages = QUICK if quick else THOROUGH
    if start is None:
        start = even_start(network)
        if network.contracts is not None:
            # Which suppliers are worth having shows best in the plan that may use them all freely.
            start = polish(replace(network, contracts=None), sample, start, deadline, stages[:2]).decision
    if network.contracts is not None:
        start = improve_choices(
            network, sample, polish(network, sample, start, deadline, QUICK).decision, deadline
        )
    found = polish(network, sample, start, deadline, stages)
    return Solved(found.decision, found.status, SOLVER)


def even_start(network: Network) -> Decision:
    """Shares in proportion to their upper limits, and a tenth of a month's orders in stock."""
    share = network.max_share / network.stage_totals(network.max_share)[network.stage_of]
    return Decision(share, 0.1 * network.demand * share)
