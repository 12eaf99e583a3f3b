"""The relaxation in one matrix, against the extensive form that Pyomo states."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.results.status import Status
from sourceplan.solve.bounds.stacked import StackedBound
from sourceplan.solve.effort import Bounds, Stopping
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.linear import solve_linear
from sourceplan.solve.solvers.pyomo import Fault
from support import cases, replenishment_rules

EXACT = Stopping(Bounds.STACKED_TOLERANCE)
LATE = replace(EXACT, deadline=-math.inf, exact=False)


def setting(case, seed):
    """Give the problem less any contracts, a sample, and the optimum of the extensive form."""
    problem = problem_of(case).rules.scaled()
    problem = replace(problem, pricing=replace(problem.pricing, contracts=None, lots=None))
    sample = problem.rules.sample(sp.sample(case, 3, seed=seed))
    return problem, sample, solve_linear(relaxed_form(problem, sample)).objective


def serial(count=4):
    """Items in series, whose customers wait. Only holding and waiting can be avoided."""
    items = [f"Stage {n}" for n in range(count)]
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
    problem, sample, whole = setting(random_case(seed), seed)
    relaxed = StackedBound(problem, sample, 1.0).improve(EXACT)
    assert relaxed.status is Status.OPTIMAL
    assert relaxed.bound == pytest.approx(whole, rel=1e-6)


def test_with_no_time_the_bound_is_what_cannot_be_avoided():
    """A month's 100 units pass four items at 10 each."""
    problem, sample, whole = setting(serial(), 0)
    relaxed = StackedBound(problem, sample, 1.0).improve(LATE)
    assert (relaxed.status, relaxed.x) == (Status.TIME_LIMIT, None)
    assert 4_000 * (1 - 1e-9) <= relaxed.bound * problem.pricing.money < whole * problem.pricing.money


def test_given_more_time_it_reaches_the_optimum_and_keeps_it():
    problem, sample, whole = setting(serial(), 0)
    stacked = StackedBound(problem, sample, 1.0)
    late, solved, again = (stacked.improve(each) for each in (LATE, EXACT, LATE))
    assert (late.status, solved.status) == (Status.TIME_LIMIT, Status.OPTIMAL)
    assert late.bound < solved.bound == again.bound == pytest.approx(whole, rel=1e-6)
    assert solved.bound == StackedBound(problem, sample, 1.0).improve(EXACT).bound


def test_a_stacked_solve_keeps_the_refined_plan_and_proves_the_same_bounds(monkeypatch):
    settings = {"samples": 6, "replications": 3, "validation": 2_000, "analyses": False, "jobs": 1}
    by_cuts = sp.optimize(serial(), **settings)
    monkeypatch.setattr(Bounds, "STACKED_ITEMS", 1)
    stacked = sp.optimize(serial(), **settings)
    assert stacked.bound.proven
    assert stacked.cost.total == pytest.approx(by_cuts.cost.total, rel=1e-4)
    for one, other in zip(stacked.replications, by_cuts.replications, strict=True):
        assert one.bound == pytest.approx(other.bound, rel=2e-4)
        assert one.bound <= one.objective * (1 + 1e-9)


@pytest.mark.parametrize("stopping", [EXACT, replace(EXACT, exact=False)])
def test_at_its_cap_on_iterations_it_says_so_and_keeps_what_its_duals_prove(stopping, monkeypatch):
    problem, sample, whole = setting(replenishment_rules.random_case(0), 0)
    monkeypatch.setattr("sourceplan.solve.bounds.stacked.MOST_ITERATIONS", 12)
    stacked = StackedBound(problem, sample, 1.0)
    late, capped = stacked.improve(LATE), stacked.improve(stopping)
    assert capped.status is Status.ITERATION_LIMIT
    assert late.bound < capped.bound < whole


@pytest.mark.parametrize("refusals", [1, 2])
def test_a_program_that_presolve_wrongly_calls_infeasible_still_gives_its_bound(refusals, monkeypatch):
    """HiGHS does this to chains of thousands of items, which are too large for a test."""
    problem, sample, whole = setting(replenishment_rules.random_case(0), 0)
    endings, run = [Fault("infeasible")] * refusals, highs.run
    monkeypatch.setattr(highs, "run", lambda *given: endings.pop() if endings else run(*given))
    relaxed = StackedBound(problem, sample, 1.0).improve(replace(EXACT, exact=False))
    assert relaxed.status is Status.OPTIMAL
    assert relaxed.bound == pytest.approx(whole, rel=1e-3)
