"""The compiled simulation, against a calculation by hand and the plain rules."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.outcome import Weights
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from support.cases import hand_check, random_case, random_plan
from support.reference import run_rules
from support.thesis_rules import source_flows

TERMS = ("production", "holding", "component_penalty", "product_penalty", "closing")


@pytest.mark.parametrize(
    ("setting", "sums", "deployed"),
    [
        (("published", 3, 0), (1170, 25, 45, 400, 0), 28),
        (("balanced", 3, 0), (1210, 11, 45, 800, 0), 26),
        (("balanced", 2, 3), (680, 17, 45, 200, 865), 19),
    ],
)
def test_the_check_by_hand(setting, sums, deployed):
    case, plan, scenarios = hand_check(*setting)
    result, books = (
        sp.evaluate(case, plan, scenarios=scenarios),
        run_rules(case, plan, scenarios.capacity[..., 0]),
    )
    expected = pytest.approx([*sums, sum(sums), deployed], abs=1e-9)
    monthly = [*(getattr(result.cost, term) for term in (*TERMS, "total")), result.deployment.mean]
    assert [case.months * value for value in monthly] == expected
    assert [getattr(books, term) for term in (*TERMS, "total", "deployed")] == expected


def test_prices_scale_production_alone():
    """The cheap supplier makes 2, 0 and 7 at 10 each; the plant builds 10, 6 and 10 at 30."""
    case, plan, scenarios = hand_check()
    price = np.array([[2, 5, 0.5], [1, 1, 1], [1, 1.5, 1]])[:, :, None]
    cost = sp.evaluate(case, plan, scenarios=sp.Scenarios(scenarios.names, scenarios.capacity, price)).cost
    production = 1210 + 20 - 35 + 90
    assert [3 * getattr(cost, term) for term in TERMS] == pytest.approx([production, 11, 45, 800, 0])


def drawn(seed, count):
    case = random_case(seed)
    problem, scenarios = problem_of(case), sp.sample(case, count, seed=seed)
    return case, problem, scenarios, problem.rules.sample(scenarios), random_plan(problem, seed)


@pytest.mark.parametrize("seed", range(60))
def test_the_compiled_flows_are_the_plain_ones(seed):
    count = (1, 9, LANES + 3)[seed % 3]
    case, problem, scenarios, sample, x = drawn(seed, count)
    plan, order = problem.space.plan(x), problem.sources.case_row
    books = [run_rules(case, plan, scenarios.capacity[..., s].tolist()) for s in range(count)]
    units = 1e-10 * case.demand

    flows = source_flows(problem, sample, x)
    for name in ("made", "stock", "shortage"):
        plain = np.array([[month[name] for month in book.months] for book in books]).T[order]
        np.testing.assert_allclose(getattr(flows, name), plain, rtol=0, atol=units)

    short = np.array([[month["shortage"] for month in book.months] for book in books]) > 1e-5 * case.demand
    service = problem.rules.simulate(sample, x).source_service
    np.testing.assert_allclose(service, 1 - short.mean(axis=(0, 1))[order], rtol=0, atol=1e-12)


@pytest.mark.parametrize("seed", range(100, 160))
def test_flows_stay_within_their_limits(seed):
    case, problem, scenarios, sample, x = drawn(seed, 200)
    flows, slack = source_flows(problem, sample, x), 1e-10 * case.demand
    capacity = scenarios.capacity[problem.sources.case_row] / problem.sources.quantity[:, None, None]
    assert flows.stock.min() >= 0
    assert flows.shortage.min() >= 0
    assert flows.made.min() >= -slack
    assert (flows.made <= capacity + slack).all()
    assert not ((flows.stock > slack) & (flows.shortage > slack)).any()
    assert problem.rules.simulate(sample, x).delivered.min() >= -slack


def test_a_weight_on_the_value_of_stock_is_refused():
    _, problem, _, sample, x = drawn(0, 2)
    with pytest.raises(NotImplementedError, match="value of stock"):
        problem.rules.gradient(sample, x, Weights(cost=sample.weights, stock_value=sample.weights))


@pytest.mark.parametrize("seed", range(10))
def test_passing_over_idle_suppliers_in_a_cloud_changes_no_other_slope(seed):
    """A single plan's gradient takes in every row, and the conformance suite holds it to differences of the cost."""
    _, problem, _, sample, x = drawn(seed, LANES)
    idle = np.random.default_rng(seed).random(len(problem.sources)) < 0.4
    x[np.tile(idle, 2)] = 0
    _, whole = problem.objective_and_gradient(sample, x)
    _, in_cloud = problem.objective_and_gradient(sample, np.tile(x[:, None], LANES))
    in_use = np.tile(problem.space.used(x), 2)
    np.testing.assert_allclose(in_cloud[in_use], whole[in_use], rtol=1e-9, atol=1e-9 * np.abs(whole).max())
