"""Picking a few scenarios from a pool by what they cost."""

import math

import numpy as np
import pytest

from sourceplan.model.drawing import draw_sample
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.stratification import strata
from support.bounds import stratified_sample
from support.cases import random_case, random_plan


def test_a_stratified_sample_is_unbiased_for_any_plan():
    case = random_case(4, "balanced")
    problem = problem_of(case)
    pilot, other = random_plan(problem, 1), random_plan(problem, 2)
    samples = [stratified_sample(case, problem, Stream(0, "test", m), 5, pilot) for m in range(200)]
    large = draw_sample(case, problem, Stream(0, "truth"), 200_000)
    for plan in (pilot, other):
        costs = [problem.objective(sample, plan) for sample in samples]
        error = np.std(costs) / math.sqrt(len(costs))
        assert np.mean(costs) == pytest.approx(problem.objective(large, plan), abs=4 * error)


@pytest.mark.parametrize("costs", [np.zeros(10), np.arange(10.0), np.append(np.zeros(9), 1e9)])
@pytest.mark.parametrize("count", [1, 4, 10])
def test_no_stratum_is_empty(costs, count):
    edges = strata(costs, np.ones(10), count)
    assert (edges[0], edges[-1], len(edges)) == (0, 10, count + 1)
    assert np.diff(edges).min() >= 1
