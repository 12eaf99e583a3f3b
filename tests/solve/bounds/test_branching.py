"""Branching on shares and backups, against the enumeration of the plans."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.solve.bounds.boxes import halves, with_implied_shares
from sourceplan.solve.bounds.branching import BranchedBound
from sourceplan.solve.bounds.subproblems import Subproblems
from sourceplan.solve.bounds.template import compiled_for, template_of
from sourceplan.solve.effort import Branching, Effort, Stopping, Way
from sourceplan.solve.search.local_search import search
from sourceplan.solve.settings import Settings
from sourceplan.solve.task import Task
from support import replenishment_rules, thesis_rules
from support.cases import box_around, random_plan
from support.chains import source, valves
from support.refuting import QUIET


def bound_of(case, scenarios, hold=None):
    return sp.optimize(case, scenarios=scenarios, hold=hold, **QUIET).bound.value


def enumerated(case, scenarios):
    """Give the least bound over the choices, with each stated as the case's own terms."""
    choices = product(*([row, row.replace(backup_capacity=0, flexibility=None)] for row in case.suppliers))
    return min(bound_of(case.replace(suppliers=rows), scenarios, standing_by(rows)) for rows in choices)


def standing_by(rows):
    able = [row for row in rows if row.backup_capacity != 0]
    return [sp.Lock(component=row.component, supplier=row.supplier, backup=True) for row in able]


def scaled_sample(case, count):
    problem = problem_of(case).rules.scaled()
    return problem, problem.rules.sample(sp.sample(case, count))


def test_the_branches_give_the_least_bound_of_any_choice_of_backups(monkeypatch):
    case = valves()
    scenarios = sp.sample(case, 12)
    branched, least = bound_of(case, scenarios), enumerated(case, scenarios)
    monkeypatch.setattr(Branching, "SINGLE_VISITS", 1)
    assert bound_of(case, scenarios) < 0.995 * branched
    assert least * (1 - 1e-3) < branched < least * (1 + 1e-6)


def test_more_visits_raise_the_bound_towards_the_best_plan_of_a_grid_and_never_past_it():
    problem, sample = scaled_sample(valves(), 6)
    grid = product(np.linspace(0, 1, 21), np.linspace(0, 300, 31), (0, 1), (0, 1))
    plans = [np.array([far, 1 - far, stock, *flags]) for far, stock, *flags in grid]
    found = search(problem, sample, min(plans, key=lambda x: problem.objective(sample, x)))
    task = Task(Effort(problem, Settings(), Way.CUTS), sample)
    whole = BranchedBound(task, found.x, found.value).improve(Stopping(1e-5)).bound
    branched = BranchedBound(task, found.x, found.value)
    bounds = [branched.improve(Stopping(1e-5, visits=visits)).bound for visits in (4, 8, 48)]
    assert bounds == sorted(bounds)
    assert whole + 0.5 * (found.value - whole) < bounds[-1] <= found.value


def test_the_others_limits_imply_a_share_s_own():
    rows = [
        source("Valve", name, 10, max_share=most) for name, most in zip("ABC", (0.5, 0.3, 0.4), strict=True)
    ]
    space = problem_of(valves().replace(suppliers=rows)).space
    assert with_implied_shares(space).min_share == pytest.approx([0.3, 0.1, 0.2])
    floored = space.with_shares(np.array([0.45, 0.28, 0]), space.max_share)
    assert with_implied_shares(floored).max_share == pytest.approx([0.5, 0.3, 0.27])


@pytest.mark.parametrize("rules", [thesis_rules, replenishment_rules])
def test_a_plan_stays_in_one_half_and_its_box_never_charges_it_more_than_the_rules_do(rules):
    for seed in range(4):
        problem, sample = scaled_sample(rules.random_case(seed), 2)
        x, compiled = random_plan(problem, seed), compiled_for(problem, sample, narrowing=True)
        x[problem.space.flags] = np.rint(x[problem.space.flags])
        space, rng = with_implied_shares(problem.space), np.random.default_rng(seed)
        for entry in rng.choice(len(x), 3 * len(x)):
            parts = halves(space, entry, rng.uniform(space.lower, space.upper))
            space, *_ = (
                each for each in parts if np.all((each.lower - 1e-9 <= x) & (x <= each.upper + 1e-9))
            )
        for box in (space, box_around(problem.space, x, seed)):
            scenarios = Subproblems(template_of(replace(problem, space=box), sample, compiled), sample)
            relaxed = [scenarios.solve(s, x, math.inf)[0] for s in range(len(sample))]
            assert np.all(relaxed <= problem.costs(sample, x) * (1 + 1e-7) + 1e-7), seed


def test_a_budget_is_spent_on_a_tighter_proof_and_no_warning_says_that_it_was_short(monkeypatch):
    monkeypatch.setattr(Branching, "MOST_VISITS", 1)
    monkeypatch.setattr(Branching, "LEAST_SLACK", 0.012)
    sizes = {"samples": 3, "replications": 2, "validation": 2000, "refine_samples": 500, **QUIET}
    usual, given = (sp.optimize(sp.example("pumps"), budget=budget, **sizes) for budget in (None, 3600))
    for before, after in zip(usual.replications, given.replications, strict=True):
        assert before.bound - Branching.OF_SLACK * (before.objective - before.bound) <= after.bound
    assert sum(each.bound for each in given.replications) > sum(each.bound for each in usual.replications)
    assert usual.bound.narrowed_by == "budget"
    assert [each.code for each in given.warnings] == [each.code for each in usual.warnings]


def test_a_branch_that_the_contracts_forbid_is_dropped():
    """Far must have a share and only one supplier is allowed, so Near can never stand by."""
    far = {"capacity_mean": 160, "mtbf_months": 6, "mttr_days": 20, "unit_cost": 10, "min_share": 0.1}
    rows = [
        sp.Supplier(component="Valve", supplier=n, **row)
        for n, row in (("Far", far), ("Near", {"unit_cost": 11}))
    ]
    products = [sp.Product(product="Valve", demand=100, demand_cv=0.2, lost_margin=30)]
    case, alone = (sp.Case(suppliers=each, products=products, max_suppliers=1) for each in (rows, rows[:1]))
    assert bound_of(case, sp.sample(case, 8)) == pytest.approx(bound_of(alone, sp.sample(alone, 8)), rel=5e-3)
