"""The relaxation as one Pyomo model, whose costs the solver counts in another unit."""

import math
from itertools import product

import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.results.status import Status
from sourceplan.solve.bounds.whole import WholeBound
from sourceplan.solve.effort import Stopping
from sourceplan.solve.solvers.linear import solve_linear, try_linear
from support.chains import source
from support.programs import OTHER_SOLVERS

UNHURRIED, LATE = Stopping(1e-8), Stopping(1e-8, deadline=-math.inf)
MONEY = 0.25
"""A solve would choose 1. In a larger unit, costs fall under the size that the check by duality needs."""


@pytest.mark.parametrize("name", ["thesis-2", "contracts", "pumps"])
def test_given_more_time_it_reaches_the_optimum_and_keeps_it(name):
    case = sp.example(name).replace(months=3)
    problem = problem_of(case).rules.scaled()
    sample = problem.rules.sample(sp.sample(case, 2))
    optimum = solve_linear(relaxed_form(problem, sample), mip_rel_gap=0).objective
    whole = WholeBound(problem, sample, MONEY, None)
    late, solved, again = (whole.improve(each) for each in (LATE, UNHURRIED, LATE))
    assert (late.status, solved.status) == (Status.TIME_LIMIT, Status.OPTIMAL)
    assert late.bound is None or late.bound <= solved.bound
    assert solved.bound == again.bound == pytest.approx(optimum, rel=1e-6)
    assert solved.x == pytest.approx(WholeBound(problem, sample, MONEY, None).improve(UNHURRIED).x)


@pytest.mark.parametrize("solver", [None, *OTHER_SOLVERS])
def test_with_binaries_the_bound_is_that_of_the_best_choice(solver):
    terms = {"capacity_mean": 9, "capacity_cv": 0.3, "fixed_cost": 20}
    case = sp.Case(
        months=2,
        warm_up=1,
        suppliers=[source("Pump", "Far", 10, **terms), source("Pump", "Near", 12, **terms)],
        products=[sp.Product(product="Pump", demand=10, penalty=25)],
    )
    problem = problem_of(case).rules.scaled()
    sample = problem.rules.sample(sp.sample(case, 2))
    model, bounds = relaxed_form(problem, sample), []
    binaries = [each for each in model.component_data_objects(pyo.Var) if each.is_integer()]
    for choice in product((0, 1), repeat=len(binaries)):
        for binary, value in zip(binaries, choice, strict=True):
            binary.fix(value)
        bounds.append(try_linear(model, None, math.inf).bound or math.inf)
    assert binaries
    solved = WholeBound(problem, sample, 4.0, solver).improve(UNHURRIED)
    assert (solved.status, solved.bound) == (Status.OPTIMAL, pytest.approx(min(bounds), rel=2e-6))
