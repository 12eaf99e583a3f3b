"""Drawing a sample for a problem, without holding its scenarios twice."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.limits import check_in_memory
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import with_months
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Longer, Sample, equal_weights
from sourceplan.scenarios.capacity.importance import importance_of
from sourceplan.scenarios.sampler import map_batches
from sourceplan.scenarios.streams import Stream

MOST_STAKES = 1e12


def stakes_of(problem: Problem) -> float:
    """Tell how many times dearer a period is if nothing is supplied. The higher, the more rare events matter."""
    usual, stopped = problem.extreme_costs
    ratio = stopped / max(usual, stopped / MOST_STAKES) if stopped > usual else 1.0
    return float(f"{ratio:.6g}")  # Rounded, so that the unit of money cannot change the draws.


def draw_sample(case: Case, problem: Problem, stream: Stream, count: int) -> Sample:
    """Draw the first `count` scenarios of `stream`. `case` is the problem's own, or one with less randomness.

    Rare events are drawn more often than they happen, so the scenarios' weights may differ.
    """
    check_in_memory(len(problem.sources), problem.calendar.horizon, count)
    draws: dict[str, Array] = {}
    done, weights = 0, []
    importance = importance_of([case], stakes_of(problem))
    for batch in map_batches(problem.rules.sample, case, stream, count, importance):
        for name, tiles in batch.draws.items():
            if name not in draws:
                draws[name] = np.empty((-(-count // LANES), *tiles.shape[1:]))
            draws[name][done : done + len(tiles)] = tiles
        done += len(batch.capacity)
        weights.append(batch.weights * (len(batch) / count))
    chances = np.concatenate(weights) if importance else equal_weights(count)
    return Sample(draws, chances, longer_draws(case, problem, stream))


def longer_draws(case: Case, problem: Problem, stream: Stream) -> Longer:
    """Make a way to draw longer scenarios, apart from those of `stream`. It keeps the sample that it drew last."""
    apart = replace(stream, purpose=f"{stream.purpose} for longer")
    calendar = calendar_of(case)

    @lru_cache(1)
    def longer(count: int, periods: int) -> Sample:
        months = math.ceil(12 * periods / calendar.periods_per_year)
        sample = draw_sample(with_months(case, months), problem, apart, count)
        return (
            sample if calendar.periods_in(months) == periods else sample.window(0, calendar.warm_up + periods)
        )

    return longer
