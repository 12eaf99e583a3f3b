"""The first step: find a plan. It comes before the proof, so that it is there if the proof is stopped."""

import math
from dataclasses import dataclass

from sourceplan.data.arrays import Array
from sourceplan.model.drawing import draw_sample
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.runtime.budget import affordable, deadline, ledger, seconds_left, time_share
from sourceplan.runtime.progress import silent
from sourceplan.runtime.threads import thread_count
from sourceplan.scenarios.streams import Stream, batch_size
from sourceplan.solve.effort import Effort, Scoring, TimeShare, Way
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.scoring.batches import FreshScenarios, validation_sample
from sourceplan.solve.search.local_search import averaged, refine, search
from sourceplan.solve.warnings import SEARCH_STEP


@dataclass(frozen=True, eq=False)
class Finding:
    """What is known once the search is over."""

    effort: Effort
    """The effort for the later steps, whose validation sample a budget may have cut."""
    round: int
    """The number of this pass of SAA. Each pass has scenarios of its own."""
    validation: FreshScenarios
    pilot: Array | None
    """A plan of the scaled problem. The samples are stratified by its costs, and their solves start from it."""
    refined: Answer | None
    """The pilot with its score, if it has been refined."""


def find(solve: Solve, effort: Effort, round_: int = 0) -> Finding:
    """Find a pilot plan if anything needs one, and refine it if the settings say so."""
    settings, pilot, refined = effort.settings, solve.pilot, None
    if pilot is None and (settings.refine or settings.sampling == "stratified" or deadline() < math.inf):
        pilot = first_plan(solve, effort, round_, solve.scaled)
    count = affordable(settings.validation, TimeShare.VALIDATION, "the scoring")
    effort = effort.with_settings(validation=count)
    validation = validation_sample(solve.problem.case, settings.seed, count, round_)
    if pilot is not None and settings.refine:
        # Pieces make do with whatever time the plan leaves them.
        seconds = TimeShare.PROOF * seconds_for_samples(effort)
        provable = effort.way is not Way.PIECES and effort.in_full(seconds, thread_count())
        with time_share(TimeShare.REFINING if provable else TimeShare.REFINING_WITHOUT_PROOF, SEARCH_STEP):
            pilot = refined_plan(solve, effort, pilot, round_) if solve.pilot is None else pilot
        refined = solve.scored(pilot, validation)
        if not round_:  # An earlier round's plan has a proof, and stays the best so far.
            solve.announce(refined, "The plan costs")
    return Finding(effort, round_, validation, pilot, refined)


def refined_plan(solve: Solve, effort: Effort, start: Array, round_: int) -> Array:
    """Polish a plan on a large sample, since small ones miss rare outages."""
    if seconds_left() <= ledger().least_pass:  # Drawing the sample would take all the time.
        ledger().hurried.append(SEARCH_STEP)
        return start
    solve.progress("Refining the plan", 0, 1)
    count = affordable(effort.settings.refine_samples, TimeShare.REFINING_SAMPLE, SEARCH_STEP)

    def sample(n: int) -> Sample:
        stream = Stream(effort.settings.seed, f"refine {n}" if n else "refine", round_)
        return draw_sample(solve.fitting_case, solve.scaled, stream, count)

    return averaged(solve.scaled, refine(solve.scaled, sample(0), start).x, count, sample)


def seconds_for_samples(effort: Effort) -> float:
    """Give the time that the samples may take, which leaves enough for the scoring after them."""
    passes = Scoring.PASSES if effort.bounds_alone else Scoring.PASSES_WITH_RIVALS
    return max(TimeShare.SAMPLES * seconds_left() - passes * effort.settings.validation * ledger().pace, 0.0)


def first_plan(solve: Solve, effort: Effort, round_: int, searched: Problem) -> Array:
    """Find a first plan in `searched`, and tell what it costs."""
    solve.progress("Finding a first plan", 0, 1)
    case, settings = solve.problem.case, effort.settings
    stream = Stream(settings.seed, "first plan", round_)
    count = affordable(effort.pilot_scenarios, TimeShare.FIRST_SAMPLE, SEARCH_STEP)
    with time_share(TimeShare.FIRST_PLAN, SEARCH_STEP):
        pilot = search(searched, draw_sample(solve.fitting_case, solve.scaled, stream, count)).x
    if not round_ and seconds_left() > ledger().least_pass:
        count = min(settings.validation, batch_size(solve.problem.calendar.counted))
        probe = validation_sample(case, settings.seed, affordable(count, TimeShare.VALIDATION, "the scoring"))
        solve.announce(solve.scored(pilot, probe, silent), "A first plan costs about", is_final=False)
    return pilot
