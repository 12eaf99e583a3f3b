"""The bound of `lp` is safe and useful, whatever the size of the penalties and the solver's tolerances."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.results.proof import Replication
from sourceplan.results.status import Status
from sourceplan.solve.bounds.choice import way_for
from sourceplan.solve.effort import effort_for
from sourceplan.solve.methods import lp
from sourceplan.solve.saa.interval import bound_between, interval
from sourceplan.solve.scoring.moments import estimate
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.settings import Settings
from sourceplan.solve.solvers import highs
from sourceplan.solve.task import Solved, Task
from support.cases import random_case, random_plan, supplier, with_contracts
from support.cautions import codes

KINDS = {"decomposed": 5, "one piece": 2, "contracts": 4, "cvar": 4}
"""The number of scenarios in each kind of sample."""


def task_of(seed, times, kind):
    """A random case whose lost sale costs so many times its dearest price."""
    case = random_case(seed, components=2, months=4)
    penalty = times * max(row.unit_cost for row in case.suppliers)
    rows = [row.replace(penalty=penalty) if row.is_plant else row for row in case.suppliers]
    case = case.replace(suppliers=rows, product_penalty=penalty)
    case = with_contracts(case, seed) if kind == "contracts" else case
    settings = Settings(cvar_weight=0.5 * (kind == "cvar"), cvar_level=0.7, replications=2)
    problem = problem_of(case, settings.aversion).rules.scaled()
    effort = effort_for(problem, settings, way_for(problem, settings))
    return Task(effort, problem.rules.sample(sp.sample(case, KINDS[kind], seed=seed)))


def bound_and_least_cost(task):
    """The plans tried are the method's own, that plan with more stock, and random ones."""
    solved, problem = lp.solve(task), task.problem
    fuller = (
        solved.x + more * problem.space.point(0 * problem.space.min_share, 100.0)
        for more in (1e-8, 1e-5, 1e-2)
    )
    plans = [
        solved.x,
        *(nearest_allowed(problem, x) for x in fuller),
        *(random_plan(problem, n) for n in range(9)),
    ]
    return solved.bound, min(problem.objective(task.sample, x) for x in plans)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "power", [1, 6, 12, *(pytest.param(n, marks=pytest.mark.slow) for n in (3, 8, 9, 10))]
)
def test_no_bound_exceeds_the_exact_cost_of_a_plan(power, kind):
    for seed in (power, power + 20):
        bound, least = bound_and_least_cost(task_of(seed, 10.0**power, kind))
        assert bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("kind", ["decomposed", "cvar"])
def test_the_bound_holds_when_the_solver_is_careless(kind, monkeypatch):
    silent, loose = highs.silent, {"dual_feasibility_tolerance": 0.3, "ipm_optimality_tolerance": 0.1}
    monkeypatch.setattr(highs, "silent", lambda **options: silent(**options, **loose))
    for seed in range(3):
        bound, least = bound_and_least_cost(task_of(seed, 30, kind))
        assert bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("count", [2, 6])
@pytest.mark.parametrize("penalty", [1e9, 1e12])
def test_a_penalty_that_stock_avoids_does_not_move_the_bound(penalty, count):
    """The supplier makes 100 a month, but 70 in the last. Each of 30 in stock costs 0.2 to hold and 1 to rebuild."""
    case = sp.Case(
        demand=100,
        months=2,
        product_penalty=penalty,
        suppliers=[supplier("P", "A", 100, 1, holding_rate=2.4)],
    )
    capacity = np.tile(np.array([[100.0, 70.0], [100.0, 100.0]])[..., None], count)
    scenarios = sp.Scenarios(tuple((row.component, row.supplier) for row in case.rows), capacity)
    result = sp.optimize(case, scenarios=scenarios, analyses=False, jobs=1)
    assert result.bound.proven
    assert result.bound.value == pytest.approx((170 + 0.2 * 30 + 30) / 2, rel=1e-6)
    assert result.bound.gap < 1e-4


def test_a_bound_above_the_cost_is_reported_as_a_failure(monkeypatch):
    monkeypatch.setattr(
        lp, "solve", lambda task: Solved(random_plan(task.problem, 0), Status.OPTIMAL, "", 1e30, True)
    )
    case = random_case(1)
    result = sp.optimize(case, scenarios=sp.sample(case, 3), analyses=False, jobs=1)
    assert (result.bound.crossed, result.bound.proven, result.bound.gap) == (True, False, 1)
    assert "crossed-bounds" in codes(result)


def test_rounding_is_no_failure_but_one_refuted_sample_is():
    assert bound_between(100 + 1e-10, 100, 0, 1.0, True).proven
    rest = {"validation_cost": None, "status": Status.OPTIMAL, "seconds": 0}
    samples = [Replication(objective=100, bound=bound, **rest) for bound in (99, 99, 101)]
    assert interval(samples, estimate(np.full(2, 110.0)), proven=True).crossed
