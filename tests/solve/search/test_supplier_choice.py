"""Choosing suppliers and price tiers, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import sourceplan as sp
from support.cases import plan_of, plant, scenarios_of, supplier

DEMAND = 100
QUIET = {"analyses": False, "jobs": 1}


def small_case(seed):
    """Three suppliers of one part, with fixed costs, a minimum order, tiers and perhaps a count."""
    rng = np.random.default_rng(seed)
    rows = [
        supplier(
            "Part",
            name,
            rng.uniform(70, 140),
            rng.uniform(10, 12),
            capacity_cv=rng.uniform(0.1, 0.4),
            fixed_cost=rng.choice([10, 40, 120]),
            min_order=rng.choice([0, 25]),
            max_stock=0,
        )
        for name in "ABC"
    ]
    discounts = [
        sp.Discount(component="Part", supplier=row.supplier, min_order=order, unit_cost=cut * row.unit_cost)
        for row in rows[:2]
        for order, cut in [(40, 0.95), (65, 0.88)][: rng.integers(1, 3)]
    ]
    counts = [{}, {"min_suppliers": 2}, {"max_suppliers": 2}][seed % 3]
    return sp.Case(demand=DEMAND, months=2, product_penalty=40, suppliers=rows, discounts=discounts, **counts)


def price_of(case, row, order):
    tiers = [
        each for each in case.discounts if each.supplier == row.supplier and order >= each.min_order - 1e-6
    ]
    return min(each.unit_cost for each in (row, *tiers)) if order > 0 else None


def enumerated(case, scenarios):
    """The least cost of each choice of suppliers and prices, over all whole orders, with no code of the product.

    With no stock, a supplier makes the lesser of its order and its capacity, and the rest is lost sales.
    """
    best, capacity = {}, scenarios.capacity[:3].reshape(3, -1)
    fewest, most = case.min_suppliers or 1, case.max_suppliers or 3
    for first, second in itertools.product(range(DEMAND + 1), repeat=2):
        orders = (first, second, DEMAND - first - second)
        pairs = [*zip(case.suppliers, orders, strict=True)]
        if (
            any(order > row.capacity_mean or 0 != order < row.min_order for row, order in pairs)
            or sum(order >= case.least_share * DEMAND for order in orders) < fewest
            or sum(order > 0 for order in orders) > most
        ):
            continue
        made = np.minimum(capacity, np.array(orders)[:, None]).mean(axis=1)
        prices = tuple(price_of(case, row, order) for row, order in pairs)
        bills = (
            row.fixed_cost + price * x
            for row, price, x in zip(case.suppliers, prices, made, strict=True)
            if price
        )
        best[prices] = min(best.get(prices, math.inf), sum(bills) + 40 * (DEMAND - made.sum()))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_the_choice_is_that_of_enumeration(seed):
    case = small_case(seed)
    scenarios = sp.sample(case, (30, 100)[seed % 2], seed=seed)
    choices = enumerated(case, scenarios)
    prices, least = min(choices.items(), key=lambda each: each[1])
    for method in ("search", "lp"):
        result = sp.optimize(case, scenarios=scenarios, method=method, **QUIET)
        assert (
            tuple(
                price_of(case, row, got.order)
                for row, got in zip(case.suppliers, result.rows[:3], strict=True)
            )
            == prices
        )
        # Orders need not be whole, which can save a little.
        assert least * (1 - 2e-3) <= result.cost.total <= least * (1 + 1e-5)
        assert result.cost.fixed == sum(
            row.fixed_cost for row, price in zip(case.suppliers, prices, strict=True) if price
        )
    assert result.bound.proven
    assert 0.95 * least < result.bound.value <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_with_stock_the_choice_is_the_best_of_every_subset_solved_alone(seed):
    rng = np.random.default_rng(seed)
    rows = [
        supplier(
            part, name, 130, rng.uniform(10, 12), capacity_cv=0.2, mtbf_months=6, mttr_days=rng.uniform(3, 20)
        )
        for part, names in (("Frame", "ABC"), ("Wheel", "DE"))
        for name in names
    ]
    fixed = {row.supplier: float(rng.choice([5, 20, 80])) for row in rows}
    plain = sp.Case(demand=DEMAND, months=4, product_penalty=150, suppliers=rows)
    scenarios, costs = sp.sample(plain, 60, seed=seed), {}
    for used in itertools.product(["A", "B", "C", "AB", "AC", "BC", "ABC"], ["D", "E", "DE"]):
        names = "".join(used)
        closed = [row if row.supplier in names else row.replace(max_share=0, max_stock=0) for row in rows]
        alone = sp.optimize(plain.replace(suppliers=closed), scenarios=scenarios, method="search", **QUIET)
        costs[names] = alone.cost.total + sum(map(fixed.get, names))
    case = plain.replace(suppliers=[row.replace(fixed_cost=fixed[row.supplier]) for row in rows])
    result = sp.optimize(case, scenarios=scenarios, **QUIET)
    assert "".join(row.supplier for row in result.rows[:5] if row.share or row.base_stock) == min(
        costs, key=costs.get
    )
    assert result.cost.total == pytest.approx(min(costs.values()), rel=2e-4)
    assert result.bound.value <= min(costs.values())


def test_a_tier_prices_all_units_and_stock_alone_incurs_the_fixed_cost():
    rows = [supplier("Part", name, 20, 10, fixed_cost=7, holding_rate=0) for name in "ABC"]
    tier = sp.Discount(component="Part", supplier="A", min_order=10, unit_cost=8)
    case = sp.Case(demand=10, months=1, suppliers=[*rows, plant("P", 20, 0, 50)], discounts=[tier])
    given = scenarios_of(case, [[20]] * 4)
    cost = sp.evaluate(case, plan_of(case, [1, 0, 0, 1], [0, 3, 0, 0]), scenarios=given).cost
    assert (cost.production, cost.fixed, cost.total) == pytest.approx((80, 14, 94))


@pytest.mark.parametrize("method", ["milp", "nlp", "heuristic"])
def test_a_method_refuses_by_name_what_it_cannot_honour(method):
    with pytest.raises(sp.InputError) as refused:
        sp.optimize(small_case(1), method=method, cvar_weight=0.5, min_service=0.9)
    for name in ("fixed_cost", "discounts", "min_suppliers", "cvar_weight", "min_service"):
        assert f"{name}: the method '{method}' cannot" in str(refused.value)
