"""Tolls stand in for targets in the bound, and a pull draws the search to them."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.model.targets import Pull, Target, Tolls, floors, usage
from support.cases import random_plan, with_contracts
from support.replenishment_rules import hold_trajectory, plain_books, random_case
from support.slopes import check_slopes, inner_plan


def tolls_of(case, seed):
    return Tolls(np.random.default_rng(seed).uniform(1e3, 1e4, len(case.products)), 0.07, 123.0)


def test_tolls_add_their_charges_and_change_nothing_else_in_any_units():
    for seed in range(20):
        case = with_contracts(random_case(seed), seed).replace(period=("month", "week")[seed % 4 == 0])
        problem, scenarios, tolls = problem_of(case), sp.sample(case, 3, seed=seed), tolls_of(case, seed)
        x = random_plan(problem, seed)
        free = problem.rules.simulate(problem.rules.sample(scenarios), x)
        charges = tolls.shortage / free.mean_demand @ free.shortage.mean(axis=1)
        expected = free.cost.mean(axis=0) + charges + 0.07 * free.stock_value.mean(axis=0) - 123
        for each in (
            problem.rules.with_tolls(tolls).rules.scaled(),
            problem.rules.scaled().rules.with_tolls(tolls),
        ):
            costs = each.costs(each.rules.sample(scenarios), each.vector(problem.space.plan(x)))
            np.testing.assert_allclose(costs * each.pricing.money, expected, rtol=1e-7, err_msg=str(seed))


def test_an_exact_trajectory_keeps_the_relaxation_with_tolls_at_its_own_cost():
    waited = 0
    for seed in range(16):
        case = random_case(seed)
        problem, scenarios = (
            problem_of(case).rules.with_tolls(tolls_of(case, seed)),
            sp.sample(case, 1, seed=seed),
        )
        sample, x = problem.rules.sample(scenarios), random_plan(problem, seed)
        model, books = relaxed_form(problem, sample), plain_books(case, problem.space.plan(x), scenarios, 0)
        block, demand = (
            model.scenario[0],
            problem.rules.relaxation(sample).tables(sample.scenario(0))["demand"],
        )
        for variable, value in zip(model.first_stage.x, x, strict=True):
            variable.set_value(value, skip_validation=True)
        hold_trajectory(block, problem, x, sample.scenario(0), books)
        for key, late in block.late.items():
            late.set_value(min(block.unmet[key].value, demand[key]))
            waited += late.value > 0
        assert all(row.slack() > -1e-7 for row in model.component_data_objects(pyo.Constraint)), seed
        assert pyo.value(model.eq_4_7_expected_cost) == pytest.approx(problem.objective(sample, x), rel=1e-9)
    assert waited


@pytest.mark.parametrize("guide", ["tolls", "pull"])
def test_the_gradient_is_the_slope(guide):
    smooth = []
    for seed in range(400, 416):
        case = random_case(seed)
        problem = problem_of(case).rules.scaled()
        sample, x = problem.rules.sample(sp.sample(case, 7, seed=seed)), inner_plan(problem, seed)
        targets = [Target("fill_target", 0.9, 0), Target("fill_target", 0.9), Target("max_stock_value", 1e3)]
        targets += [Target("min_service", 0.9)] * (seed % 2)
        used = usage(targets, problem.rules.simulate(sample, x), problem.pricing.money, 2.0) @ sample.weights
        force = np.full(len(targets), 1e4)
        pull = Pull(targets, np.log(used + floors(targets)) - 0.1, force, 3 * force, 1e9, 2.0)
        guided = (
            replace(problem, pull=pull) if guide == "pull" else problem.rules.with_tolls(tolls_of(case, seed))
        )

        def value(at, guided=guided, sample=sample):
            return guided.objective(sample, at)

        found, gradient = guided.objective_and_gradient(sample, x)
        assert found == pytest.approx(value(x), rel=1e-9)
        smooth += check_slopes(value, gradient / problem.space.unit, x, problem, seed)
    assert np.mean(smooth) > 0.9
