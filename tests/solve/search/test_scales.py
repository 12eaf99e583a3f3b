"""Each item is planned at its own scale, and amounts too small to matter are treated as such."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.analysis.stress import stress_of
from sourceplan.model.rules import problem_of
from sourceplan.solve.search.local_search import search
from support.cases import plan_of, scenarios_of, supplier

ENGINES = [
    supplier("Engine", "E1", 90, 90_000, capacity_cv=0.1, mtbf_months=12, mttr_days=10),
    supplier("Engine", "E2", 80, 92_700, capacity_cv=0.15, mtbf_months=18, mttr_days=8),
]


def planned(*rows):
    case = sp.Case(demand=100, months=6, product_penalty=400_000, suppliers=[*ENGINES, *rows])
    problem = problem_of(case).rules.scaled()
    plan = problem.space.plan(search(problem, problem.rules.sample(sp.sample(case, 128, seed=1))).x)
    return {row.supplier: (row.share, row.base_stock) for row in plan.allocations}


@pytest.mark.parametrize("price", [20, 0.2, 0.002])
def test_sure_cheap_parts_come_from_their_cheapest_supplier_with_no_stock(price):
    plan = planned(
        supplier("Screw", "Dear", 1000, 2 * price),
        supplier("Screw", "Cheap", 1000, price),
        supplier("Washer", "Large", 1000, price / 100),
        supplier("Washer", "Small", 70, price / 200),
    )
    assert [*plan["Cheap"], *plan["Dear"]] == pytest.approx([1, 0, 0, 0], abs=1e-3)
    assert [*plan["Small"], *plan["Large"]] == pytest.approx([0.7, 0, 0.3, 0], abs=1e-3)


def test_a_cheap_parts_fixed_cost_is_weighed_at_its_own_scale():
    """A month's screws cost 0.4 from one, or 0.2 and a fixed 0.1 or 0.3 from the other."""
    for fixed, share in ((0.1, 1), (0.3, 0)):
        plan = planned(
            supplier("Screw", "A", 1000, 0.004), supplier("Screw", "B", 1000, 0.002, fixed_cost=fixed)
        )
        assert plan["B"][0] == pytest.approx(share, abs=1e-3)


def test_a_supplier_with_no_capacity_holds_no_stock():
    assert planned(supplier("Engine", "E0", 0, 70_000))["E0"] == (0, 0)


@pytest.mark.parametrize(("missing", "service"), [(0.0004, 1), (1, 0.5)])
def test_a_rounding_shortage_costs_no_service(missing, service):
    case = sp.Case(demand=1400, months=2, product_penalty=500, suppliers=[supplier("Part", "A", 2000, 80)])
    plan = plan_of(case, [1, 1], [1400 - missing, 0])
    outage = scenarios_of(case, [[0, 2000], [1400, 1400]])
    assert sp.evaluate(case, plan, scenarios=outage).deployment.service_level == service


def test_a_rounding_shortage_does_not_empty_the_stress_table():
    rows = [supplier("Part", "A", 2000, 80), supplier("Part", "B", 2000, 90)]
    problem = problem_of(case := sp.Case(demand=1400, product_penalty=500, suppliers=rows))
    x = problem.vector(plan_of(case, [13 / 14, 1 / 14, 1], [0, 12 * 1300 - 0.0004, 0]))
    exposures = stress_of(problem, x, np.array([2000.0, 2000, 1400])).exposures
    assert [each.stock_lasts for each in exposures if each.supplier == "A"] == [None]
