"""The floor under every allowed plan's cost, which takes no solving."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.cvar import Aversion
from sourceplan.model.problem import floor_of
from sourceplan.model.rules import problem_of
from sourceplan.model.targets import Tolls
from sourceplan.solve.effort import Effort
from sourceplan.solve.search.local_search import search
from support import dated_rules, offer_rules, replenishment_rules, thesis_rules, today_rules
from support.cases import random_plan, with_contracts
from support.chains import source

RULES = [thesis_rules, replenishment_rules, dated_rules, today_rules, offer_rules]


def plans_of(problem, seed):
    """Credits are greatest with the most stock, and costs are least with none."""
    plan, space = random_plan(problem, seed), problem.space
    for stock in (plan[space.stocks], 0, space.max_stock):
        x = plan.copy()
        x[space.stocks] = stock
        yield x


@pytest.mark.parametrize("rules", RULES, ids=lambda rules: rules.__name__)
def test_no_plan_costs_less_than_the_floor(rules, count=12):
    nearest = 0.0
    for seed in range(count):
        case = with_contracts(rules.random_case(seed), seed) if seed % 2 else rules.random_case(seed)
        problem = problem_of(case, Aversion(0.5 * (seed % 3 == 1), 0.8))
        if seed % 4 == 2 and rules is not thesis_rules:
            problem = problem.rules.with_tolls(Tolls(np.full(len(problem.products), 50.0), 0.01, 40.0))
        sample = problem.rules.sample(sp.sample(case, 128, seed=seed))
        for x in plans_of(problem, seed):
            costs = problem.costs(sample, x)
            assert costs.min() >= floor_of(problem, sample) - 1e-9 * abs(costs.min()), seed
            assert costs.mean() + 4 * costs.std() / 128**0.5 >= floor_of(problem) - 1e-9 * costs.mean(), seed
            nearest = max(nearest, floor_of(problem) / problem.objective(sample, x))
    assert nearest > 0, "A floor that is never above 0 says nothing."


def two_suppliers(penalty):
    return sp.Case(
        demand=100,
        suppliers=[
            source("Part", "Cheap", 10, capacity_mean=60, penalty=penalty),
            source("Part", "Dear", 15, capacity_mean=100, penalty=penalty),
            source("Final Assembly", "Plant", 5, capacity_mean=200, penalty=1_000),
        ],
    )


@pytest.mark.parametrize(("penalty", "part"), [(20, 0.6 * 10 + 0.4 * 15), (2, 0.6 * 10 + 0.4 * 12)])
def test_the_order_ceiling_makes_a_plan_pay_the_dear_supplier_or_its_penalty(penalty, part):
    problem = problem_of(two_suppliers(penalty))
    assert floor_of(problem) == pytest.approx(100 * (part + 5))
    sample = problem.rules.sample(sp.sample(problem.case, 1))
    assert search(problem, sample).value == pytest.approx(100 * (12 + 5), rel=1e-4)


@pytest.mark.parametrize("more", [{}, {"cvar_weight": 0.5}, {"refine": False}], ids=str)
def test_with_no_time_for_samples_the_floor_proves_a_gap(monkeypatch, more):
    monkeypatch.setattr(Effort, "within", lambda *_: None)
    sizes = {"validation": 256, "refine_samples": 128}
    result = sp.optimize(two_suppliers(2), budget=1_000, analyses=False, jobs=1, **sizes, **more)
    assert result.bound.proven
    assert result.bound.value == pytest.approx(1_580)
    assert result.bound.gap == pytest.approx(120 / 1_700, rel=1e-2)
