"""A chain that opens with given stock and open orders, with or without the plan's steady state."""

from dataclasses import replace

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.outcome import Record, Weights
from sourceplan.model.replenishment.problem import Opening
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from support.cases import plan_of, random_plan
from support.chains import source
from support.plain_replenishment import PlainOpening, run_rules
from support.replenishment_rules import plain_flows, random_case
from support.slopes import check_slopes, inner_plan


def opened(problem, opening):
    """Give an unscaled problem the opening of the plain rules."""
    items = [problem.sources.item_name(j) for j in range(len(problem.sources.items))]
    stock, due = (np.array([given[item] for item in items], float) for given in (opening.stock, opening.due))
    network = replace(problem.network, opening=Opening(stock, due, float(opening.steady)))
    return replace(problem, network=network)


def random_opening(problem, seed, steady):
    """Some items open with nothing, and some orders arrive later than any lead time or than the horizon."""
    rng, stock, due = np.random.default_rng(seed), {}, {}
    months = rng.choice([0, 1, 3, 10])
    for j, use in enumerate(problem.sources.use):
        amounts = use * rng.exponential(0.5, 1 + months) * (rng.random(1 + months) < 0.7)
        item = problem.sources.item_name(j)
        stock[item], *due[item] = amounts.tolist()
    return PlainOpening(stock, due, steady)


def one_item():
    """Ten a month are sold, and an order takes a month. A unit costs 10 to buy, 1 to hold and 50 to lack."""
    rows = [source("Item", "Only", 10, lead_time_days=30, holding_rate=1.2)]
    products = [sp.Product(product="Item", demand=10, penalty=50)]
    return sp.Case(suppliers=rows, products=products, months=3, warm_up=0)


@pytest.mark.parametrize(
    ("steady", "orders", "stock", "lost"),
    [(False, [12, 7, 10], [0, 5, 2], [3, 0, 0]), (True, [0, 10, 10], [9, 2, 2], [0, 0, 0])],
)
def test_an_opening_by_hand(steady, orders, stock, lost):
    """The target is 22. There are 4 on hand and 3 due in each of two months, and the steady state adds 2 and 10."""
    case, opening = one_item(), PlainOpening({"Item": 4}, {"Item": [3, 3]}, steady)
    problem, plan, scenarios = opened(problem_of(case), opening), plan_of(case, [1], [2]), sp.sample(case, 1)
    outcome = problem.rules.simulate(problem.rules.sample(scenarios), problem.vector(plan), Record.FLOWS)
    flows = [outcome.regular, outcome.stock, outcome.shortage]
    np.testing.assert_allclose(np.squeeze(flows), [orders, stock, lost], atol=1e-12)
    total = 10 * (30 - sum(lost)) + sum(stock) + 50 * sum(lost)
    assert (outcome.cost.sum(), run_rules(case, plan, scenarios, 0, opening).total) == pytest.approx(
        [total] * 2
    )


@pytest.mark.parametrize("steady", [False, True])
def test_the_compiled_rules_are_the_plain_ones_in_any_units(steady):
    for seed in range(40):
        case, count = random_case(seed), (2, 5, LANES + 3)[seed % 3]
        opening = random_opening(problem_of(case), seed, steady)
        problem, scenarios = opened(problem_of(case), opening), sp.sample(case, count, seed=seed)
        plan, tried = problem.space.plan(random_plan(problem, seed)), [0, count - 1]
        books = [run_rules(case, plan, scenarios, s, opening) for s in tried]
        totals = [book.total / case.months for book in books]
        stock = np.stack([plain_flows(problem, book)["stock"] for book in books], axis=-1)
        for each in (problem, problem.rules.scaled()):
            sample, x = each.rules.sample(scenarios), each.vector(plan)
            outcome = each.rules.simulate(sample, x, Record.FLOWS)
            for costs in (each.costs(sample, x), outcome.cost.mean(axis=0)):
                np.testing.assert_allclose(
                    each.pricing.money * costs[tried], totals, rtol=1e-9, err_msg=str(seed)
                )
            held = outcome.stock[..., tried] * each.sources.item_quantity[:, None, None]
            np.testing.assert_allclose(
                held, stock, rtol=0, atol=1e-10 * problem.sources.use.max(), err_msg=str(seed)
            )


@pytest.mark.parametrize("steady", [False, True])
def test_the_gradient_is_the_slope_away_from_kinks(steady):
    smooth = []
    for seed in range(500, 540):
        case, count = random_case(seed), (7, LANES + 5)[seed % 2]
        problem = opened(problem_of(case), random_opening(problem_of(case), seed, steady))
        problem = problem.rules.scaled() if seed % 3 == 0 else problem
        sample, x = problem.rules.sample(sp.sample(case, count, seed=seed)), inner_plan(problem, seed)
        weights = np.random.default_rng(seed).exponential(1, count)

        def cost(at, problem=problem, sample=sample, weights=weights):
            return problem.costs(sample, at) @ weights

        gradient = problem.rules.gradient(sample, x, Weights(cost=weights))[1]
        smooth += check_slopes(cost, gradient / problem.space.unit, x, problem, seed)
    assert np.mean(smooth) > 0.9
