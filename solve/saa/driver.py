"""Sample average approximation (thesis 6.1) as three steps, and the solve of one sample that is given."""

import time

from sourceplan.data.types.scenarios import Scenarios
from sourceplan.results.proof import CONFIDENCE
from sourceplan.runtime.budget import time_budget, time_share
from sourceplan.solve.effort import Effort, TimeShare
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.saa.bound import Evidence, bound
from sourceplan.solve.saa.find import find
from sourceplan.solve.saa.interval import bound_between
from sourceplan.solve.saa.replication import attempt
from sourceplan.solve.saa.score import score
from sourceplan.solve.search.local_search import search
from sourceplan.solve.task import Task


def solve_once(solve: Solve, effort: Effort, round_: int = 0, risk: float = 1 - CONFIDENCE) -> Answer:
    """Make one pass of SAA, whose interval fails with chance `risk`.

    A plan that is given is only bounded and scored, but the samples are still stratified by one that is found.
    """
    finding = find(solve, effort, round_)
    return score(solve, finding, bound(solve, finding), risk)


def solve_given(solve: Solve, effort: Effort, scenarios: Scenarios) -> Answer:
    """Solve and score one given sample, with no statistics about any other."""
    scaled, time_limit, start = solve.scaled, effort.settings.time_limit, None
    sample, began = scaled.rules.sample(scenarios), time.monotonic()
    solve.progress("Solving the scenarios", 0, 1)
    with time_share(TimeShare.GIVEN_SCENARIOS):
        if effort.settings.method == "lp":
            with time_budget(time_limit), time_share(TimeShare.GIVEN_SCENARIOS_PLAN):
                start = search(scaled, sample).x
            solve.announce(solve.scored(start, scenarios), "The plan costs")
            if time_limit:
                effort = effort.with_settings(time_limit=max(time_limit - (time.monotonic() - began), 1e-9))
        only = attempt(Task(effort, sample, start))
    evidence = Evidence(effort, [only])
    (solved,) = evidence.successes()
    answer = solve.scored(solved.x, scenarios)
    objective = solve.averse_objective(answer.x, scenarios)[0] if scaled.aversion.weight else None
    total, lower = objective.value if objective else answer.score.cost().total, only.record.bound
    proof = None if lower is None else bound_between(lower, total, total - lower, 1.0, solved.proves)
    records = (only.record.replace(validation_cost=total),)
    warnings = tuple(evidence.warnings())
    return Answer(answer.x, answer.score, objective, proof, records, solved.solver, warnings)
