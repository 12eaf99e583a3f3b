"""Minimising a blend of the mean and the CVaR."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.cvar import Aversion
from sourceplan.model.rules import problem_of
from support.newsvendor import dear_shortage

WEIGHTS = (0, 0.1, 0.3, 0.6, 1)
SMALL = {"samples": 20, "replications": 3, "validation": 2000, "analyses": False, "jobs": 1}


def test_cvar_by_hand():
    """The dearest 30% are all of the 40, which has a chance of 10%, and 20 of the 30's 40%."""
    costs, chances = np.array([30.0, 10, 40]), np.array([0.4, 0.5, 0.1])
    assert Aversion(1, 0.7).value(costs, chances) == pytest.approx(100 / 3)
    assert Aversion(0.25, 0.7).value(costs, chances) == pytest.approx(0.75 * 21 + 0.25 * 100 / 3)
    assert Aversion(1, 0.7).at_threshold(costs, 30) @ chances == pytest.approx(100 / 3)


@pytest.mark.parametrize("name", ["thesis-2", "e-bike", pytest.param("contracts", marks=pytest.mark.slow)])
def test_each_weight_finds_the_best_of_all_the_plans_for_that_weight(name):
    case = sp.example(name)
    scenarios, problem = sp.sample(case, 2000), problem_of(case)
    means, tails = np.empty((2, len(WEIGHTS)))
    for n, weight in enumerate(WEIGHTS):
        result = sp.optimize(case, scenarios=scenarios, method="search", cvar_weight=weight, analyses=False)
        costs = problem.costs(problem.rules.sample(scenarios), problem.vector(result.plan))
        means[n], tails[n] = costs.mean(), np.sort(costs)[-100:].mean()
        assert not weight or result.objective.cvar == pytest.approx(tails[n])
    for n, weight in enumerate(WEIGHTS):
        values = (1 - weight) * means + weight * tails
        assert values[n] <= values.min() * (1 + 5e-4), weight
    assert tails[-1] < tails[0]
    assert means[-1] > means[0]


def test_a_weight_of_nothing_is_the_plain_result():
    plain, zero = (
        sp.optimize(dear_shortage(), **SMALL, **more) for more in ({}, {"cvar_weight": 0, "cvar_level": 0.5})
    )
    assert (zero.rows, zero.cost, zero.bound, zero.objective) == (plain.rows, plain.cost, plain.bound, None)


def test_the_bound_is_about_the_blend():
    result = sp.optimize(dear_shortage(), cvar_weight=0.5, **SMALL | {"replications": 10})
    blend = result.objective
    assert blend.value == pytest.approx((result.cost.total + blend.cvar) / 2)
    assert result.cost.total < result.bound.value <= result.bound.upper
    # Hall's limit lies between 1.96 and 8.3 standard errors out, as the skew goes.
    assert 1.9 < (result.bound.upper - blend.value) / blend.value_se < 8.5
    assert "risk-weighted" in result.gap_sentence
