"""The compiled simulation and its adjoint, against a calculation by hand and the plain rules."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.sample import LANES, sample_of
from sourceplan.model.thesis.network import Decision, network_of
from sourceplan.model.thesis.simulation import (
    cost_and_gradient,
    expected_cost,
    scenario_costs,
    simulate,
    trajectory,
)
from sourceplan.solve.scoring.scorer import score
from support.cases import hand_check, random_case, random_decision
from support.reference import run_rules

PARTS = ("production", "holding", "component_penalty", "product_penalty", "closing")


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
    monthly = [*(getattr(result.cost, part) for part in (*PARTS, "total")), result.deployment.mean]
    assert [case.months * value for value in monthly] == expected
    assert [getattr(books, part) for part in (*PARTS, "total", "deployed")] == expected


def test_prices_scale_production_alone():
    """The cheap supplier makes 2, 0 and 7 at 10 each; the plant builds 10, 6 and 10 at 30."""
    case, plan, scenarios = hand_check()
    price = np.array([[2, 5, 0.5], [1, 1, 1], [1, 1.5, 1]])[:, :, None]
    cost = sp.evaluate(case, plan, scenarios=sp.Scenarios(scenarios.names, scenarios.capacity, price)).cost
    production = 1210 + 20 - 35 + 90
    assert [3 * getattr(cost, part) for part in PARTS] == pytest.approx([production, 11, 45, 800, 0])


def problem(seed, count, price_cv=0, **options):
    case = random_case(seed)
    case = case.replace(suppliers=[row.replace(price_cv=price_cv) for row in case.suppliers])
    network, scenarios = network_of(case), sp.sample(case, count, seed=seed)
    return case, network, scenarios, sample_of(network, scenarios), random_decision(network, seed, **options)


@pytest.mark.parametrize("seed", range(60))
def test_the_compiled_rules_are_the_plain_ones(seed):
    count = (1, 9, LANES + 3)[seed % 3]
    case, network, scenarios, sample, decision = problem(seed, count)
    plan, order = network.plan(decision), network.case_row
    books = [run_rules(case, plan, scenarios.capacity[..., s].tolist()) for s in range(count)]
    totals = np.array([book.total for book in books]) / case.months
    units, money = 1e-10 * case.demand, 1e-10 * max(totals.max(), case.demand)

    flows = trajectory(network, sample, decision)
    for name in ("made", "stock", "shortage"):
        plain = np.array([[month[name] for month in book.months] for book in books]).T[order]
        np.testing.assert_allclose(getattr(flows, name), plain, rtol=0, atol=units)

    outcome = simulate(network, sample, decision)
    deployed = [book.deployed for book in books]
    np.testing.assert_allclose(outcome.deployment.sum(axis=0), deployed, rtol=0, atol=units)
    np.testing.assert_allclose(outcome.cost.mean(axis=0), totals, rtol=0, atol=money)
    np.testing.assert_allclose(scenario_costs(network, sample, decision), totals, rtol=0, atol=money)
    assert expected_cost(network, sample, decision) == pytest.approx(totals.mean(), abs=money)

    short = np.array([[month["shortage"] for month in book.months] for book in books]) > 1e-9 * case.demand
    np.testing.assert_array_equal(outcome.short_months, short.sum(axis=(0, 1))[order])
    cost = score(network, decision, scenarios).cost()
    for part in PARTS:
        plain = np.mean([getattr(book, part) for book in books]) / case.months
        assert getattr(cost, part) == pytest.approx(plain, abs=money)


@pytest.mark.parametrize("seed", range(100, 160))
def test_flows_stay_within_their_limits(seed):
    case, network, scenarios, sample, decision = problem(seed, 200)
    flows, slack = trajectory(network, sample, decision), 1e-10 * case.demand
    capacity = scenarios.capacity[network.case_row] / network.quantity[:, None, None]
    assert flows.stock.min() >= 0
    assert flows.shortage.min() >= 0
    assert flows.made.min() >= -slack
    assert (flows.made <= capacity + slack).all()
    assert not ((flows.stock > slack) & (flows.shortage > slack)).any()
    assert simulate(network, sample, decision).deployment.min() >= -slack


@pytest.mark.parametrize("weighted", [False, True])
def test_the_adjoint_is_the_slope_away_from_kinks(weighted):
    """A kink shows as one-sided slopes that differ. Nearly all must be smooth, or the test would be empty."""
    smooth = kinked = 0
    for seed in range(200, 260):
        count = (7, LANES + 5)[seed % 2]
        case, network, _, sample, inside = problem(seed, count, 0.3 * (seed % 3 == 0), on_edges=False)
        rng = np.random.default_rng(seed)
        # Shares that add up to 1, with a plant whose capacity is the demand, would sit on a kink.
        point = np.array([inside.share + 0.01, inside.base_stock + 0.01 * case.demand])
        point *= rng.uniform(0.9, 1.1, point.shape)
        weights = rng.exponential(1, count) * (rng.random(count) < 0.7) if weighted else None

        def cost(at, network=network, sample=sample, weights=weights):
            return scenario_costs(network, sample, Decision(*at)) @ (
                sample.weights if weights is None else weights
            )

        value, gradient = cost_and_gradient(network, sample, Decision(*point), weights)
        assert value == pytest.approx(cost(point), rel=1e-12)
        for kind, row in np.ndindex(point.shape):
            step = np.zeros_like(point)
            step[kind, row] = 1e-6 * (1, case.demand)[kind]
            rise, fall = cost(point + step) - value, value - cost(point - step)
            if abs(rise - fall) > 1e-11 * value:
                kinked += 1
                continue
            smooth += 1
            slope = (gradient.share, gradient.base_stock)[kind][row]
            assert slope * step[kind, row] == pytest.approx((rise + fall) / 2, abs=1e-11 * value), (
                seed,
                kind,
                row,
            )
    assert smooth > 10 * kinked
