"""One replication of a problem that splits: the sum of its pieces' bounds, in time that grows with their number.

Each piece has scenarios of its own, picked from one pool by what they cost that piece. A few then hold its rare
outages, where a sample for the whole would need a few for every piece.
"""

import numpy as np

from sourceplan.runtime.budget import deadline, is_past, time_share
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.saa.stratification import pick_from

TOLERANCE, LOOSEST = 2e-3, 1e-2
"""For a piece of average cost, and at most. Splitting gives up a few times the first."""
FEWEST_SCENARIOS = 3
SPARE = 2.0
"""A piece may take so many times its even part of the time that is left, as the dear ones come first."""


def solve_in_pieces(task: Task, stream: Stream) -> Solved:
    """The task's sample is the pool, and its start the pilot. The pieces' plans fit only their own few scenarios."""
    from sourceplan.solve.methods.lp import rough_bound

    problem, pool, settings, pilot = task.problem, task.sample, task.settings, task.start
    assert pilot is not None
    pieces = problem.pieces
    worth = np.array([piece.unavoidable_cost() for piece, _ in pieces])
    effort = np.sqrt(worth / worth.mean()) if worth.any() else np.ones(len(worth))
    bound, cost, statuses, solver = 0.0, 0.0, set[str](), "none"
    for done, n in enumerate(np.argsort(-worth, kind="stable").tolist()):
        if is_past():
            statuses.add("time limit")
            break  # No cost is negative, so the pieces that are left count as 0.
        piece, part = pieces[n]
        count = min(max(round((settings.samples or 1) * effort[n]), FEWEST_SCENARIOS), len(pool))
        with time_share(min(SPARE / (len(pieces) - done), 1)):
            start, generator = pilot[part.entries], stream.generator(("", ""), "strata", n)
            sample = pick_from(pool.of_sources(part.sources), piece, count, start, generator)
            tolerance = TOLERANCE / max(effort[n], TOLERANCE / LOOSEST)
            solved = rough_bound(Task(piece, sample, settings, start, deadline()), tolerance)
        bound, cost = bound + (solved.bound or 0.0), cost + (solved.cost or 0.0)
        statuses.add(solved.status)
        solver = solved.solver
    status = next((each for each in ("time limit", "iteration limit") if each in statuses), "optimal")
    return Solved(pilot, status, solver, bound, proves=True, cost=max(cost, problem.objective(pool, pilot)))
