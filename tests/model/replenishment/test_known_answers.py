"""The replenishment rules against a calculation by hand and published optima."""

from collections import Counter

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.outcome import Record
from sourceplan.model.rules import problem_of
from sourceplan.report.result.wording import leaning
from support.cases import plan_of, random_plan, supplier
from support.plain_replenishment import run_rules


def pump(**shortage):
    """The worked example of docs/explanation/replenishment.md: a case, its plan and its one scenario."""
    rows = (
        supplier("Motor", "Far", 40, 10, lead_time_days=45, holding_rate=1.2),
        supplier("Motor", "Near", 20, 12, backup_capacity=6, rush_premium=0.5, holding_rate=1.2),
        supplier("Pump", "Plant", 20, 5, holding_rate=1.2),
    )
    products, bom = (
        [sp.Product(product="Pump", demand=10, **shortage)],
        [sp.BomLine(parent="Pump", component="Motor", quantity=2)],
    )
    case = sp.Case(suppliers=rows, products=products, bom=bom, months=4, warm_up=0)
    capacity = np.array([[20, 0, 40, 40], [20, 20, 20, 20], [20, 20, 20, 5]])[..., None]
    names, demand = [(row.component, row.supplier) for row in rows], np.array([[12, 8, 16, 8]])[..., None]
    return (
        case,
        plan_of(case, [0.75, 0.25, 1], [3, 1, 1]),
        sp.Scenarios(names, capacity, demand=demand, products=["Pump"]),
    )


@pytest.mark.parametrize(
    ("shortage", "sums"),
    [({"penalty": 100}, (966.5, 23.375, 525)), ({"backorder_cost": 30}, (1100, 24.5, 225))],
)
def test_the_check_by_hand(shortage, sums):
    case, plan, scenarios = pump(**shortage)
    cost, books = sp.evaluate(case, plan, scenarios=scenarios).cost, run_rules(case, plan, scenarios, 0)
    assert (4 * cost.production, 4 * cost.holding, 4 * cost.product_penalty) == pytest.approx(sums, abs=1e-9)
    assert (books.production, books.holding, books.product_penalty) == pytest.approx(sums, abs=1e-9)
    assert 4 * cost.avoidable == pytest.approx(sum(sums) - 40 * 25)


def test_the_months_of_the_check_by_hand():
    case, plan, scenarios = pump(penalty=100)
    problem = problem_of(case)
    flows = problem.rules.simulate(problem.rules.sample(scenarios), problem.vector(plan), Record.FLOWS)
    np.testing.assert_allclose(
        flows.regular[..., 0], [[15, 0, 21, 20.625], [5, 6, 7, 6.875], [12, 8, 12.75, 5]]
    )
    np.testing.assert_allclose(flows.rerouted[..., 0], [[0] * 4, [0, 6, 0, 0], [0] * 4])
    np.testing.assert_allclose(flows.stock[..., 0], [[0, 11, 0, 7.375], [1, 1, 0, 0]], atol=1e-12)


def test_the_value_of_stock_in_the_check_by_hand():
    """A motor is worth 10 and a pump 25. Motors on their way are not yet owned, and pumps take no time."""
    case, plan, scenarios = pump(penalty=100)
    problem = problem_of(case)
    flows = problem.rules.simulate(problem.rules.sample(scenarios), problem.vector(plan), Record.FLOWS)
    np.testing.assert_allclose(flows.stock_value[:, 0], [25, 110 + 25, 0, 73.75], atol=1e-12)


def test_the_result_of_the_check_by_hand():
    case, plan, scenarios = pump(penalty=100)
    result = sp.evaluate(case, plan, scenarios=scenarios, analyses=False)
    far, near, _ = result.rows
    assert result.rules == "replenishment"
    assert (4 * far.bought, 4 * near.bought, 4 * near.rerouted) == pytest.approx((56.625, 30.875, 6))
    assert (near.most_rerouted, near.rerouted_months, far.service_level) == (6, 0.25, 0.75)
    motor, made = result.items
    assert (motor.item, motor.safety_stock, motor.stock_value, made.stock_value) == ("Motor", 4, 40, 25)
    assert (motor.order_up_to, 4 * motor.mean_stock) == pytest.approx((4 + 20 + 0.75 * 30, 18.375))
    assert motor.weeks_of_cover == pytest.approx(6 / 7)
    (product,) = result.products
    assert (product.demand, product.service_level) == (10, 0.5)
    assert product.fill_rate == pytest.approx(1 - 5.25 / 44)
    assert leaning(result) == [
        "Near takes up to 6.00 more of Motor a month at short notice, in 25.0% of months."
    ]
    assert "unlimited-backup" not in [warning.code for warning in result.warnings]


def test_a_backup_with_no_limit_that_takes_far_more_than_its_order_is_warned_of():
    case, plan, scenarios = pump(penalty=100)
    case = case.replace(suppliers=[row.replace(backup_capacity=None) for row in case.suppliers])
    warnings = sp.evaluate(case, plan, scenarios=scenarios, analyses=False).warnings
    (said,) = (warning for warning in warnings if warning.code == "unlimited-backup")
    assert "Motor / Near (up to 14 on top of 5)" in said
    assert "flexibility" in said.remedy


def test_units_are_conserved():
    """Over a long run, each item is bought or made as fast as the sales use it up."""
    case = sp.example("pumps").replace(months=600)
    problem = problem_of(case)
    plan = problem.space.plan(random_plan(problem, 1))
    result = sp.evaluate(case, plan, validation=128, analyses=False)
    made = Counter()
    for row in result.rows:
        made[row.component] += row.bought
    used = Counter({product.product: product.demand * product.fill_rate for product in result.products})
    for line in case.bom:
        used[line.component] += line.quantity * made[line.parent]
    assert made == pytest.approx(used, rel=0.005)


def solved(case, **more):
    settings = {"samples": 128, "replications": 1, "refine_samples": 1024, "validation": 4096}
    return sp.optimize(case, method="search", analyses=False, jobs=1, **(more or settings))


ZIPKIN = {
    4: (4.16, 4.64, 4.98, 5.20),
    9: (5.55, 6.32, 6.86, 7.27),
    19: (6.73, 7.84, 8.60, 9.23),
    39: (7.86, 9.19, 10.22, 11.06),
}
"""The best base-stock costs for lead times of 1 to 4 (Zipkin, Operations Research 56(5), 2008)."""


@pytest.mark.slow
@pytest.mark.parametrize("margin", ZIPKIN)
@pytest.mark.parametrize("lead", [1, 2, 3, 4])
def test_lost_sales_cost_what_zipkin_found(margin, lead):
    case = sp.Case(
        months=120,
        suppliers=[supplier("Item", "Only", None, 12, holding_rate=1, lead_time_days=30 * lead)],
        products=[sp.Product(product="Item", demand=5, demand_distribution="poisson", penalty=12 + margin)],
    )
    assert solved(case).cost.avoidable == pytest.approx(ZIPKIN[margin][lead - 1], rel=0.01)


@pytest.mark.slow
def test_the_newsvendor_with_disruptions():
    """As stockpyl tests it: the best order-up-to amount is 8,000."""
    case = sp.Case(
        months=600,
        warm_up=0,
        suppliers=[supplier("Item", "Only", 1e6, 3, holding_rate=1)],
        products=[sp.Product(product="Item", demand=2000, backorder_cost=3)],
    )
    rng, up = np.random.default_rng(0), np.empty((600, 2048), bool)
    up[0] = rng.random(2048) < 0.25 / 0.29
    for t in range(1, 600):
        up[t] = rng.random(2048) < np.where(up[t - 1], 0.96, 0.25)
    result = solved(case, scenarios=sp.Scenarios([("Item", "Only")], 1e6 * up[None]))
    assert result.rows[0].base_stock == pytest.approx(6000, rel=1e-3)
    assert result.cost.avoidable == pytest.approx(2737.07, abs=3 * result.cost.total_se)


def test_three_items_in_series():
    """Clark and Scarf's optimum, as stockpyl 1.0.2 computes it."""
    items = [("C", 24, 60), ("B", 24, 30), ("A", 36, 30)]
    case = sp.Case(
        months=120,
        suppliers=[
            supplier(item, "Only", None, cost, holding_rate=1, lead_time_days=days)
            for item, cost, days in items
        ],
        products=[
            sp.Product(
                product="A", demand=5, demand_cv=0.2, demand_distribution="normal", backorder_cost=37.12
            )
        ],
        bom=[sp.BomLine(parent="A", component="B"), sp.BomLine(parent="B", component="C")],
    )
    result = solved(case)
    assert [row.base_stock for row in result.rows] == pytest.approx([0.52, 0.24, 2.12], abs=0.08)
    assert result.cost.avoidable == pytest.approx(51.2, rel=0.005)


def single_source(lead_time_days, demand_cv):
    row = supplier("Item", "Only", 150, 12, mtbf_months=12, mttr_days=10, lead_time_days=lead_time_days)
    product = sp.Product(product="Item", demand=100, demand_cv=demand_cv, lost_margin=6)
    return solved(sp.Case(months=36, suppliers=[row], products=[product])).cost


@pytest.mark.parametrize(
    "steps", [[(days, 0.3) for days in (0, 30, 60, 120)], [(45, cv) for cv in (0, 0.1, 0.3, 0.6)]]
)
def test_a_longer_lead_time_or_wider_demand_never_costs_less(steps):
    costs = [single_source(*step) for step in steps]
    assert np.diff([cost.total for cost in costs]).min() > -3 * costs[-1].total_se
    assert costs[-1].avoidable > 1.1 * costs[0].avoidable


@pytest.mark.parametrize("method", ["milp", "nlp", "heuristic"])
def test_the_methods_of_the_thesis_refuse_these_rules(method):
    with pytest.raises(sp.InputError, match=f"'{method}'.*replenishment.*lp or search"):
        sp.optimize(pump(penalty=100)[0], method=method)
