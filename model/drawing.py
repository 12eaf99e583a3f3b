"""Drawing a sample for a problem, without holding its scenarios twice."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.limits import check_in_memory
from sourceplan.data.types.case import Case
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Sample, equal_weights
from sourceplan.scenarios.capacity.importance import importance_of
from sourceplan.scenarios.sampler import map_blocks
from sourceplan.scenarios.streams import Stream


def draw_sample(case: Case, problem: Problem, stream: Stream, count: int) -> Sample:
    """The first `count` scenarios of `stream`. `case` is the problem's own, or one with less randomness.

    Rare events are drawn more often than they happen, so the scenarios' weights may differ.
    """
    check_in_memory(len(problem), case.simulated_months, count)
    draws: dict[str, Array] = {}
    done, weights = 0, []
    importance = importance_of([case], problem.stakes)
    for part in map_blocks(problem.sample, case, stream, count, importance):
        for name, blocks in part.draws.items():
            if name not in draws:
                draws[name] = np.empty((-(-count // LANES), *blocks.shape[1:]))
            draws[name][done : done + len(blocks)] = blocks
        done += len(part.capacity)
        weights.append(part.weights * (len(part) / count))
    return Sample(draws, np.concatenate(weights) if importance else equal_weights(count))
