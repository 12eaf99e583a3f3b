import numpy as np
import pyomo.environ as pyo
import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.types.case import Case
from sourceplan.model.rules import problem_of
from sourceplan.model.thesis.binary_form import binary_form
from sourceplan.model.thesis.grid import grid_of
from sourceplan.model.thesis.smooth_form import smooth_form
from sourceplan.scenarios.sampler import sample
from sourceplan.solve.solvers.linear import solve_linear
from support.cases import hand_check, plant, random_case, random_plan, supplier
from support.reference import run_rules

ACCOUNTINGS = ["balanced", "published"]


def drawn(seed, accounting, scenarios=2):
    """A random case with a plan on its grid, and that plan's cost by the plain statement of the rules."""
    case = random_case(seed, accounting)
    problem, given = problem_of(case).rules.scaled(), sample(case, scenarios, seed=seed)
    grid = grid_of(problem, 0.005)
    loose = random_plan(problem, seed, on_edges=seed % 3 > 0)
    plan = problem.space.point(grid.nearest(loose[problem.space.shares]), loose[problem.space.stocks])
    books = [run_rules(case, problem.space.plan(plan), given.capacity[:, :, s]) for s in range(scenarios)]
    cost = np.mean([each.total for each in books]) / case.months / problem.pricing.money
    return grid, problem.rules.sample(given), plan, cost


def worst_breach(model):
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return max(-min(row.lslack(), row.uslack()) for row in rows)


@pytest.mark.parametrize("accounting", ACCOUNTINGS)
@pytest.mark.parametrize("seed", range(10))
def test_a_fixed_plan_leaves_the_integer_form_no_freedom(seed, accounting):
    grid, scenarios, plan, cost = drawn(seed, accounting)
    model = binary_form(grid, scenarios, plan, cuts=seed % 2 == 0)
    first = model.first_stage
    for variable in (*first.share, *first.stock):
        variable.bounds = (variable.value, variable.value)
    least = solve_linear(model).objective
    model.eq_4_7_expected_cost.expr = -model.eq_4_7_expected_cost.expr
    assert (least, -solve_linear(model).objective) == pytest.approx((cost, cost), rel=1e-6)


@pytest.mark.parametrize("accounting", ACCOUNTINGS)
def test_no_big_m_cuts_off_an_allowed_plan(accounting):
    for seed in range(100, 150):
        grid, scenarios, plan, cost = drawn(seed, accounting, scenarios=1)
        model = binary_form(grid, scenarios, plan, cuts=False)
        assert worst_breach(model) < 1e-7, seed
        assert pyo.value(model.eq_4_7_expected_cost) == pytest.approx(cost, rel=1e-8), seed


@pytest.mark.parametrize("accounting", ACCOUNTINGS)
@pytest.mark.parametrize("seed", range(6))
def test_the_smooth_form_starts_feasible_and_tends_to_the_rules(seed, accounting):
    grid, scenarios, plan, cost = drawn(seed, accounting)
    assert worst_breach(smooth_form(grid.problem, scenarios, plan, 3e-2)) < 1e-9
    sharp = smooth_form(grid.problem, scenarios, plan, 1e-9)
    assert pyo.value(sharp.eq_4_7_expected_cost) == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(("accounting", "total"), [("published", 1640), ("balanced", 2066)])
def test_the_check_by_hand(accounting, total):
    case, plan, scenarios = hand_check(accounting)
    problem = problem_of(case)
    model = binary_form(grid_of(problem, 0.2), problem.rules.sample(scenarios), problem.vector(plan))
    assert pyo.value(model.eq_4_7_expected_cost) == pytest.approx(total / 3)


def two_suppliers(**limits):
    rows = [supplier("Part", name, 100, 10, **limits.get(name, {})) for name in "AB"]
    return Case(demand=10, months=3, suppliers=[*rows, plant("Plant", 100, 5, 100)])


def test_ample_capacity_needs_no_binary_but_the_shares():
    case = two_suppliers()
    problem = problem_of(case)
    start = problem.space.point(np.array([0.5, 0.5, 1]), np.zeros(3))
    model = binary_form(grid_of(problem, 0.25), problem.rules.sample(sample(case, 1)), start)
    binaries = [v.parent_component().name for v in model.component_data_objects(pyo.Var) if v.is_binary()]
    assert binaries == ["share_digit"] * 6


@pytest.mark.parametrize(
    ("limits", "step", "works"),
    [({}, 0.3, 0.25), ({"A": {"min_share": 0.31, "max_share": 0.34}}, 0.05, 0.025)],
)
def test_a_grid_with_no_split_names_a_step_that_works(limits, step, works):
    problem = problem_of(two_suppliers(**limits))
    with pytest.raises(InputError, match=rf"share_step: .*'Part'.*A step of {works} would work"):
        grid_of(problem, step)
    assert grid_of(problem, works).nearest(np.array([0.32, 0.68, 1])).sum() == pytest.approx(2)


def test_shares_that_the_limits_fix_need_not_lie_on_the_grid():
    grid = grid_of(problem_of(two_suppliers(A={"min_share": 1 / 3, "max_share": 1 / 3})))
    assert grid.complete
    assert grid.nearest(np.array([1.0, 0, 1])) == pytest.approx([1 / 3, 2 / 3, 1])
    assert not grid_of(problem_of(two_suppliers())).complete
