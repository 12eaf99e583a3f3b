"""The value of stock, and gradients of sums that weigh it."""

import numpy as np

import sourceplan as sp
from sourceplan.model.outcome import Weights
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from support.cases import random_plan, with_contracts
from support.replenishment_rules import plain_books, plain_flows, random_case
from support.slopes import check_slopes, inner_plan


def test_the_value_of_stock_is_the_plain_one_in_any_units():
    for seed in range(30):
        case = random_case(seed)
        problem, scenarios = problem_of(case), sp.sample(case, 3, seed=seed)
        plan = problem.space.plan(random_plan(problem, seed))
        plain = [plain_flows(problem, plain_books(case, plan, scenarios, s))["stock_value"] for s in range(3)]
        for each in (problem, problem.rules.scaled()):
            outcome = each.rules.simulate(each.rules.sample(scenarios), each.vector(plan))
            np.testing.assert_allclose(
                each.pricing.money * outcome.stock_value.T, plain, rtol=1e-9, atol=1e-8, err_msg=str(seed)
            )


def test_the_gradient_of_the_value_of_stock_is_its_slope():
    smooth = []
    for seed in range(400, 430):
        case, count = random_case(seed), (7, LANES + 5)[seed % 2]
        problem = problem_of(case).rules.scaled() if seed % 3 == 0 else problem_of(case)
        sample, x = problem.rules.sample(sp.sample(case, count, seed=seed)), inner_plan(problem, seed)
        weights = np.random.default_rng(seed).exponential(1, count)

        def value(at, problem=problem, sample=sample, weights=weights):
            return 1 + problem.rules.simulate(sample, at).stock_value.mean(axis=0) @ weights

        gradient = problem.rules.gradient(sample, x, Weights(stock_value=weights))[1]
        smooth += check_slopes(value, gradient / problem.space.unit, x, problem, seed)
    assert np.mean(smooth) > 0.9


def test_weights_on_several_terms_give_the_sum_of_their_gradients():
    sloped = []
    for seed in range(12):
        case = with_contracts(random_case(seed), seed) if seed % 3 == 0 else random_case(seed)
        problem, count, rng = (
            problem_of(case).rules.scaled(),
            (7, LANES + 5)[seed % 2],
            np.random.default_rng(seed),
        )
        sample, x = problem.rules.sample(sp.sample(case, count, seed=seed)), inner_plan(problem, seed)
        weights = {
            "cost": rng.random(count),
            "shortage": rng.random((len(case.products), case.months, count)),
            "stock_value": rng.random(count),
        }
        apart = [problem.rules.gradient(sample, x, Weights(**{name: weights[name]}))[1] for name in weights]
        costs, together = problem.rules.gradient(sample, x, Weights(**weights))
        np.testing.assert_allclose(together, sum(apart), rtol=0, atol=1e-12 * np.abs(apart).max())
        np.testing.assert_allclose(sample.by_scenario(costs), problem.costs(sample, x), rtol=1e-12)
        sloped.append(np.any(apart, axis=1).all())
    assert np.mean(sloped) > 0.5
