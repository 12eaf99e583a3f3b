"""Growing the samples, and branching further, until the proven gap meets a target.

Looking at an interval again and again until it is narrow would break its confidence. So every round draws
new scenarios, and round r may fail with half the chance of the one before: 2.5%, 1.25% and so on. The
chances add up to under 5%, so all the intervals hold together, whichever round is reported.
"""

import math
import time
from dataclasses import replace

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.limits import MAX_SAMPLES
from sourceplan.results.proof import CONFIDENCE
from sourceplan.runtime.budget import seconds_left
from sourceplan.runtime.threads import thread_count
from sourceplan.solve.effort import Branching, Effort, Samples, Way
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.saa.driver import solve_once


def solve_to_gap(solve: Solve, effort: Effort, target: float) -> Answer:
    """Give the answer of the round with the smallest proven gap. The time limit covers all the rounds."""
    settings = effort.settings
    allowed, limit = settings.time_limit or settings.budget or Samples.GAP_SECONDS, "time_limit"
    if seconds_left() < allowed:
        allowed, limit = seconds_left(), "budget"
    deadline, most = time.monotonic() + allowed, Samples.GAP_CELLS // solve.problem.cells
    answers: list[Answer] = []
    while True:
        began, risk = time.monotonic(), (1 - CONFIDENCE) / 2 ** (len(answers) + 1)
        per_sample = max(deadline - began, 1e-3) / math.ceil(settings.replications / thread_count())
        answers.append(solve_once(solve, effort.with_settings(time_limit=per_sample), len(answers), risk))
        best = solve.best_so_far = min(reversed(answers), key=_proven_gap)
        if _proven_gap(best) <= target:
            return best
        now, bound = time.monotonic(), best.bound
        is_branched = effort.slack is not None or effort.way is not Way.CUTS
        if bound and is_branched and bound.relaxation > target and bound.sampling < bound.relaxation / 4:
            reason = f"{bound.relaxation:.2%} of it is the relaxation's, which larger samples do not shrink."
            is_late = deadline - now < now - began
            return _missed(best, target, reason, f"Raise {flag(limit)}." if is_late else "")
        slack = bound.relaxation if bound else 0.0
        if effort.way is Way.CUTS and slack > Branching.SLACK_OF_TARGET * target:
            effort = replace(effort, slack=Branching.SLACK_OF_TARGET * target)
        # Sampling error falls with the root of the sample size, and time grows in step with it.
        room = max(target - min(slack, effort.slack or slack), target / 4)
        lowest, highest = Samples.GROWTH_RANGE
        wanted = Samples.GROWTH_MARGIN * (bound.sampling / room) ** 2 if bound else lowest
        fitting = max(deadline - now, 0) / max(now - began, 1e-3)
        if (
            effort.slack is not None and not is_branched
        ):  # The first round that branches needs time for that too.
            fitting = math.sqrt(fitting)
        growth = min(max(wanted, lowest), highest, fitting)
        if growth < Samples.LEAST_GROWTH:
            return _missed(best, target, "there is no time for larger samples.", f"Raise {flag(limit)}.")
        if 2 * effort.samples * growth > most:
            return _missed(best, target, "larger samples would not fit in memory.")
        validation, refining = effort.settings.validation, effort.settings.refine_samples
        effort = effort.with_settings(
            samples=math.ceil(effort.samples * growth),
            validation=min(math.ceil(validation * growth), MAX_SAMPLES),
            refine_samples=max(refining, min(math.ceil(refining * growth), most)),
        )


def _missed(best: Answer, target: float, reason: str, remedy: str = "") -> Answer:
    finding = f"The gap did not reach the target of {target:.2%}: {reason}"
    return replace(best, warnings=(*best.warnings, Caution("gap-missed", Weight.DOUBT, finding, remedy)))


def _proven_gap(answer: Answer) -> float:
    return answer.bound.gap if answer.bound and answer.bound.proven else math.inf
