"""Stopping a bound at a known point, and drawing a stratified sample as a solve does."""

import itertools
from unittest.mock import patch

from sourceplan.model.drawing import draw_sample
from sourceplan.solve.bounds.subproblems import Subproblems
from sourceplan.solve.effort import Effort
from sourceplan.solve.settings import Settings
from sourceplan.solve.stratification import pick_from


def time_runs_out_after(solves):
    """Make a context in which only so many scenarios are solved for their cuts, whatever the clock says."""
    solve, calls = Subproblems.solve, itertools.count()
    return patch.object(Subproblems, "solve", lambda *given: solve(*given) if next(calls) < solves else None)


def stratified_sample(case, problem, stream, count, pilot):
    pool = draw_sample(case, problem, stream, Effort(problem, Settings(samples=count), None).pool_scenarios)
    return pick_from(pool, problem, count, pilot, stream.generator(("", ""), "strata", 0))
