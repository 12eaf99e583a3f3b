"""How tight the relaxation of the thesis's rules is. The conformance suite shows that it is valid."""

import numpy as np

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.model.thesis import tightening
from sourceplan.solve.solvers.linear import solve_linear
from support.cases import hand_check, random_case


def relaxed_cost(case, scenarios, plan=None):
    problem = problem_of(case)
    model = relaxed_form(problem, problem.rules.sample(scenarios))
    if plan is not None:
        first, x = model.first_stage, problem.vector(plan)
        for variable, value in zip(first.x, x, strict=True):
            variable.bounds = (value, value)
    return solve_linear(model).objective


def test_the_bound_lies_under_the_check_by_hand():
    case, plan, scenarios = hand_check()
    assert 0.9 * 2066 / 3 < relaxed_cost(case, scenarios, plan) <= 2066 / 3 + 1e-9


def test_the_further_rows_raise_the_bound(monkeypatch):
    cases = [random_case(seed, "balanced", months=8) for seed in range(12)]
    tight = np.array([relaxed_cost(case, sp.sample(case, 3)) for case in cases])
    monkeypatch.setattr(tightening, "MOST_CELLS", 0)
    plain = np.array([relaxed_cost(case, sp.sample(case, 3)) for case in cases])
    assert (tight > plain * (1 - 1e-7)).all()
    assert (tight > plain * 1.001).any()
