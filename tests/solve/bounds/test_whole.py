"""The relaxation as one Pyomo model, whose costs the solver counts in another unit."""

import math

import pytest

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.results.status import Status
from sourceplan.solve.bounds.whole import WholeBound
from sourceplan.solve.effort import Stopping
from sourceplan.solve.solvers.linear import solve_linear

UNHURRIED, LATE = Stopping(1e-8), Stopping(1e-8, deadline=-math.inf)
NO_BOUND = pytest.mark.xfail(
    reason="The replenishment rules state their flows' limits as constraints, which `safe_bound` does not read.",
    raises=AssertionError,
    strict=True,
)


@pytest.mark.parametrize("name", ["thesis-2", "contracts", pytest.param("pumps", marks=NO_BOUND)])
def test_given_more_time_it_reaches_the_optimum_and_keeps_it(name):
    case = sp.example(name).replace(months=3)
    problem = problem_of(case).rules.scaled()
    sample = problem.rules.sample(sp.sample(case, 2))
    optimum = solve_linear(relaxed_form(problem, sample), mip_rel_gap=0).objective
    whole = WholeBound(problem, sample, 4.0, None)
    late, solved, again = (whole.improve(each) for each in (LATE, UNHURRIED, LATE))
    assert (late.status, solved.status) == (Status.TIME_LIMIT, Status.OPTIMAL)
    assert late.bound is None or late.bound <= solved.bound
    assert solved.bound == again.bound == pytest.approx(optimum, rel=1e-6)
    assert solved.x == pytest.approx(WholeBound(problem, sample, 4.0, None).improve(UNHURRIED).x)
