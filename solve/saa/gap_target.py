"""Growing the samples until the proven gap meets a target.

Looking at an interval again and again until it is narrow would break its confidence. So every round draws
new scenarios, and round r may fail with half the chance of the one before: 2.5%, 1.25% and so on. The
chances add up to under 5%, so all the intervals hold together, whichever round is reported.
"""

import math
import time
from dataclasses import replace

from sourceplan.data.errors import flag
from sourceplan.data.limits import MAX_SAMPLES
from sourceplan.results.proof import CONFIDENCE
from sourceplan.runtime.budget import seconds_left
from sourceplan.solve.saa.driver import Answer, Driver
from sourceplan.solve.settings import Settings

DEFAULT_SECONDS = 600.0
MOST_CELLS = 100_000_000


def solve_to_gap(driver: Driver, settings: Settings, target: float) -> Answer:
    """The round with the smallest proven gap. `settings.time_limit` covers all the rounds."""
    allowed, limit = settings.time_limit or settings.budget or DEFAULT_SECONDS, "time_limit"
    if seconds_left() < allowed:
        allowed, limit = seconds_left(), "budget"
    deadline = time.monotonic() + allowed
    most = MOST_CELLS // (driver.problem.cells)
    answers: list[Answer] = []
    while True:
        began = time.monotonic()
        share_of_time = max(deadline - began, 1e-3) / math.ceil(settings.replications / (settings.jobs or 1))
        risk = (1 - CONFIDENCE) / 2 ** (len(answers) + 1)
        answers.append(driver.solve(settings.replace(time_limit=share_of_time), len(answers), risk))
        best = driver.latest = min(reversed(answers), key=_proven_gap)
        if _proven_gap(best) <= target:
            return best
        now, bound = time.monotonic(), best.bound
        if bound and bound.relaxation > target and bound.sampling < bound.relaxation / 4:
            reason = f"{bound.relaxation:.2%} of it is the relaxation's, which larger samples do not shrink."
            break
        # Sampling error falls with the root of the sample size, and time grows in step with it.
        room = max(target - bound.relaxation, target / 4) if bound else target
        wanted = min(max(1.3 * (bound.sampling / room) ** 2 if bound else 2, 2), 4)
        growth = min(wanted, (deadline - now) / (now - began))
        if growth < 1.3:
            reason = f"there is no time for larger samples. Raise {flag(limit)}."
            break
        if 2 * (settings.samples or 1) * growth > most:
            reason = "larger samples would not fit in memory."
            break
        settings = settings.replace(
            samples=math.ceil((settings.samples or 1) * growth),
            validation=min(math.ceil(settings.validation * growth), MAX_SAMPLES),
            refine_samples=max(
                settings.refine_samples, min(math.ceil(settings.refine_samples * growth), most)
            ),
        )
    return replace(
        best, warnings=(*best.warnings, f"The gap did not reach the target of {target:.2%}: {reason}")
    )


def _proven_gap(answer: Answer) -> float:
    return answer.bound.gap if answer.bound and answer.bound.proven else math.inf
