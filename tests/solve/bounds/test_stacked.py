"""The relaxation in one matrix, against the extensive form that Pyomo states."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.solve import sizes
from sourceplan.solve.bounds.stacked import solve_stacked
from sourceplan.solve.solvers.linear import solve_linear
from support import cases, replenishment_rules


def problem(case, seed):
    """The problem less any contracts, a sample, and the optimum of the extensive form."""
    network = replace(problem_of(case).scaled(), contracts=None, lots=None)
    sample = network.sample(sp.sample(case, 3, seed=seed))
    return network, sample, solve_linear(relaxed_form(network, sample)).objective


def serial(stages=4):
    """Stages in series, whose customers wait. Only holding and waiting can be avoided."""
    items = [f"Stage {n}" for n in range(stages)]
    return sp.Case(
        months=4,
        suppliers=[
            sp.Supplier(component=item, supplier="Own", unit_cost=10, lead_time_days=20) for item in items
        ],
        products=[sp.Product(product=items[-1], demand=100, demand_cv=0.3, backorder_cost=10)],
        bom=[sp.BomLine(parent=parent, component=part) for part, parent in pairwise(items)],
    )


@pytest.mark.parametrize("random_case", [cases.random_case, replenishment_rules.random_case])
@pytest.mark.parametrize("seed", range(6))
def test_it_reaches_the_optimum_of_the_whole_form(random_case, seed):
    network, sample, whole = problem(random_case(seed), seed)
    relaxed = solve_stacked(network, sample, math.inf, 1.0, exact=True)
    assert relaxed.status == "optimal"
    assert relaxed.bound == pytest.approx(whole, rel=1e-6)


def test_with_no_time_the_bound_is_what_cannot_be_avoided():
    """A month's 100 units pass four stages at 10 each."""
    network, sample, whole = problem(serial(), 0)
    relaxed = solve_stacked(network, sample, -math.inf, 1.0, exact=False)
    assert (relaxed.status, relaxed.x) == ("time limit", None)
    assert 4_000 * (1 - 1e-9) <= relaxed.bound * network.money < whole * network.money


def test_a_stacked_solve_keeps_the_refined_plan_and_proves_the_same_bounds(monkeypatch):
    settings = {"samples": 6, "replications": 3, "validation": 2_000, "analyses": False, "jobs": 1}
    by_cuts = sp.optimize(serial(), **settings)
    monkeypatch.setattr(sizes, "STACKED_STAGES", 1)
    stacked = sp.optimize(serial(), **settings)
    assert stacked.bound.proven
    assert stacked.cost.total == pytest.approx(by_cuts.cost.total, rel=1e-4)
    for one, other in zip(stacked.replications, by_cuts.replications, strict=True):
        assert one.bound == pytest.approx(other.bound, rel=2e-4)
        assert one.bound <= one.objective * (1 + 1e-9)
