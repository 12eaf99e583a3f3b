"""Stratified samples: a few weighted scenarios that give the rare, costly ones their due.

A pool of scenarios is ranked by what it costs a pilot plan and cut into strata, and one scenario is drawn
from each by its probability, and weighted by its whole stratum's. The weighted cost of any plan is still an
unbiased estimate of its expected cost, so a lower bound on the sample is still a lower bound on average.
"""

from itertools import pairwise

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed


def pick_from(
    pool: Sample, problem: Problem, count: int, pilot: Array, generator: np.random.Generator
) -> Sample:
    """Pick `count` weighted scenarios from the pool, one from each stratum of the pilot plan's costs."""
    # The pilot's stock hides the outages that it absorbs, and a leaner plan would not.
    lean = changed(pilot, problem.space.stocks, pilot[problem.space.stocks] / 2)
    costs = problem.costs(pool, pilot) + problem.costs(pool, lean)
    ranked = np.argsort(costs, kind="stable")
    chances = pool.weights[ranked]
    edges = strata(costs[ranked], chances, count)
    if np.ptp(chances):
        picks = [a + generator.choice(b - a, p=chances[a:b] / chances[a:b].sum()) for a, b in pairwise(edges)]
        return pool.select(ranked[picks], np.add.reduceat(chances, edges[:-1]))
    return pool.select(ranked[generator.integers(edges[:-1], edges[1:])], np.diff(edges) / len(pool))


def strata(ranked_costs: Array, chances: Array, count: int) -> Indices:
    """Find the edges of `count` strata, narrow where costs spread out (the cumulative root frequency rule)."""
    spread = np.sqrt(np.diff(ranked_costs, prepend=ranked_costs[0]) * (chances / chances.max()))
    measure = np.cumsum(spread / (spread.sum() or 1.0) + 0.5 / len(spread))
    inner = np.searchsorted(measure, measure[-1] * np.arange(1, count) / count)
    # Shifting by the rank turns "no stratum is empty" into "never decreasing".
    rank = np.arange(1, count)
    inner = np.maximum.accumulate(np.clip(inner - rank, 0, len(spread) - count)) + rank
    return np.concatenate([[0], inner, [len(spread)]])
