"""The second step: solve independent samples, each of which gives a lower bound on its own least cost."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from sourceplan.data.cautions import Caution
from sourceplan.data.errors import SolveError
from sourceplan.model.outcome import COST
from sourceplan.runtime.budget import ledger
from sourceplan.runtime.progress import Step
from sourceplan.runtime.threads import in_threads, thread_count
from sourceplan.runtime.workers import local_workers
from sourceplan.scenarios.streams import Stream
from sourceplan.solve import warnings as cautions
from sourceplan.solve.effort import Effort
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.saa.answer import Solve
from sourceplan.solve.saa.find import Finding, seconds_for_samples
from sourceplan.solve.saa.interval import ControlVariate, interval
from sourceplan.solve.saa.replication import Attempt, Job, replicate
from sourceplan.solve.task import Solved

STEP = "Solving the samples"


@dataclass(frozen=True, eq=False)
class Evidence:
    """The samples of one pass. There are none if the budget left no time for a proof."""

    effort: Effort
    """What the samples were given or, if there are none, what they would need."""
    attempts: Sequence[Attempt] = ()
    control_variate: ControlVariate | None = None

    def successes(self) -> list[Solved]:
        """List the answers of the samples that were solved, and raise `SolveError` if none was."""
        solved = [each.solved for each in self.attempts if each.solved]
        if not solved:
            raise SolveError(f"No sample could be solved. {self.attempts[0].failure}")
        return solved

    def warnings(self) -> list[Caution]:
        """Warn of the samples that failed or were stopped."""
        limit = "time_limit"
        if any(each.hurried for each in self.attempts):
            limit = "budget"
            ledger().hurried.append("the proof")
        records = [each.record for each in self.attempts]
        failures = [each.failure for each in self.attempts if not each.solved]
        bounds = METHODS[self.effort.settings.method].bounds
        return list(cautions.about_replications(records, failures, limit, bounds))


def bound(solve: Solve, finding: Finding) -> Evidence:
    """Solve as many samples, of such a size, as fit the time that is left."""
    effort = finding.effort.within(seconds_for_samples(finding.effort), thread_count())
    if effort is None:
        return Evidence(finding.effort)
    if effort is not finding.effort:
        ledger().hurried.append("the proof")
    attempts = _replicate(solve, finding, effort)
    none_solved = not any(each.solved for each in attempts)
    if finding.refined and none_solved and any(each.hurried for each in attempts):
        return Evidence(effort)
    return Evidence(effort, attempts, _control_variate(finding, effort, attempts))


def _replicate(solve: Solve, finding: Finding, effort: Effort) -> list[Attempt]:
    total, until = effort.settings.replications, time.time() + seconds_for_samples(effort)
    case = solve.bounding_case if METHODS[effort.settings.method].bounds else solve.fitting_case
    jobs = []
    for m in range(total):
        stream = Stream(effort.settings.seed, f"replication {finding.round}", m)
        turns = math.ceil((total - m) / thread_count())
        jobs.append(Job(case, effort, stream, finding.pilot, until, turns))
    done: dict[int, Attempt] = {}
    solve.progress(STEP, 0, total)
    workers = in_threads if solve.workers is local_workers and effort.suits_threads else solve.workers
    for index, outcome in workers(replicate, jobs):
        done[index] = outcome
        solve.progress(Step(STEP, _gap_so_far(solve, finding, effort, list(done.values()))), len(done), total)
    return [done[m] for m in range(total)]


def _gap_so_far(solve: Solve, finding: Finding, effort: Effort, done: Sequence[Attempt]) -> str:
    if not finding.refined or solve.problem.aversion.weight or solve.given_plan:
        return ""
    records, cost = [each.record for each in done], finding.refined.score.figures[COST]
    so_far = interval(records, cost, proven=False, control=_control_variate(finding, effort, done))
    return f"gap so far {so_far.gap:.2%}" if so_far else ""


def _control_variate(finding: Finding, effort: Effort, attempts: Sequence[Attempt]) -> ControlVariate | None:
    costs = [each.pilot_cost for each in attempts if each.pilot_cost is not None]
    if finding.refined and effort.has_control_variate and costs:
        return ControlVariate(costs, finding.refined.score.figures[COST])
    return None
