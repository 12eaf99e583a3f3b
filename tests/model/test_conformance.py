"""What every set of monthly rules must get right, tried through `Problem` alone.

A set of rules joins `RULES` with a module that makes random cases, states the rules plainly, and says what
the variables of its relaxation mean.
"""

import numpy as np
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import choice_of
from support import replenishment_rules, thesis_rules
from support.cases import random_plan, with_contracts

RULES = {"thesis": thesis_rules, "replenishment": replenishment_rules}
pytestmark = pytest.mark.parametrize("rules", RULES.values(), ids=RULES)


def drawn(case, seed, count):
    problem, scenarios = problem_of(case), sp.sample(case, count, seed=seed)
    return problem, scenarios, problem.sample(scenarios)


def with_suppliers(case, change):
    return case.replace(suppliers=[row.replace(**change(row)) for row in case.suppliers])


def test_the_compiled_rules_are_the_plain_ones(rules):
    for seed in range(60):
        case, count = rules.random_case(seed), (1, 9, 2, 5, LANES + 3)[seed % 5]
        problem, scenarios, sample = drawn(case, seed, count)
        x = random_plan(problem, seed)
        books = [rules.plain_books(case, problem.plan(x), scenarios, s) for s in range(count)]
        totals, outcome = np.array([book.total for book in books]) / case.months, problem.simulate(sample, x)
        money = {"rtol": 0, "atol": 1e-10 * max(totals.max(), case.monthly_demand), "err_msg": str(seed)}
        np.testing.assert_allclose(problem.costs(sample, x), totals, **money)
        np.testing.assert_allclose(outcome.cost.mean(axis=0), totals, **money)
        assert set(outcome.parts) == set(problem.cost_labels) == set(problem.cost_kinds)
        for name, part in outcome.parts.items():
            plain = [getattr(book, name, 0) / case.months for book in books]
            np.testing.assert_allclose(part.mean(axis=0), plain, **money)
        delivered = [book.deployed for book in books]
        np.testing.assert_allclose(outcome.delivered.sum(axis=0), delivered, atol=1e-10 * case.monthly_demand)


def test_a_plan_survives_the_vector_and_the_scaling(rules):
    for seed in range(30):
        problem, scenarios, sample = drawn(rules.random_case(seed), seed, 3)
        x, scaled = random_plan(problem, seed), problem.scaled()
        np.testing.assert_allclose(problem.vector(problem.plan(x)), x, rtol=1e-12, atol=1e-12)
        costs = scaled.costs(scaled.sample(scenarios), scaled.vector(problem.plan(x)))
        np.testing.assert_allclose(costs * scaled.money, problem.costs(sample, x), rtol=1e-9)
        assert scaled.unavoidable_cost() * scaled.money == pytest.approx(problem.unavoidable_cost())
        stock = scaled.stock_value(scaled.vector(problem.plan(x)))
        assert stock * scaled.money == pytest.approx(problem.stock_value(x))


def inner_plan(problem, seed):
    space, x = problem.space, random_plan(problem, seed, on_edges=False)
    moved = (x + 0.01 * space.unit) * np.random.default_rng(seed).uniform(0.9, 1.1, len(x))
    share = problem.shares(moved)
    return space.point(share / problem.stage_totals(share)[problem.stage_of], problem.stocks(moved))


def check_slopes(function, slopes, x, problem, seed):
    """Hold `slopes` to each small move that keeps the shares' sums, and list which moves met no kink."""
    value, smooth, steps = function(x), [], np.diag(1e-6 * problem.space.unit)
    shifts = [steps[i] - steps[stage.start] for stage in problem.stages for i in stage[1:]]
    for n, step in enumerate([*shifts, *steps[problem.space.stocks]]):
        rise, fall = function(x + step) - value, value - function(x - step)
        smooth.append(abs(rise - fall) <= 1e-11 * value)
        if smooth[-1]:
            assert slopes @ step == pytest.approx((rise + fall) / 2, abs=1e-11 * value), (seed, n)
    return smooth


def test_the_gradient_is_the_slope_away_from_kinks(rules):
    smooth = []
    for seed in range(200, 260):
        count, rng = (7, LANES + 5)[seed % 2], np.random.default_rng(seed)
        case = with_suppliers(
            rules.random_case(seed), lambda _, seed=seed: {"price_cv": 0.3 * (seed % 3 == 0)}
        )
        problem, _, sample = drawn(case, seed, count)
        x, weights = inner_plan(problem, seed), rng.exponential(1, count) * (rng.random(count) < 0.7)

        def cost(at, problem=problem, sample=sample, weights=weights):
            return problem.costs(sample, at) @ weights

        value, gradient = problem.gradient(sample, x, weights)
        assert value == pytest.approx(cost(x), rel=1e-12)
        smooth += check_slopes(cost, gradient, x, problem, seed)
    assert np.mean(smooth) > 0.9


def test_the_gradient_of_shortages_is_their_slope(rules):
    smooth = []
    for seed in range(300, 320):
        problem, _, sample = drawn(rules.random_case(seed), seed, 9)
        x = inner_plan(problem, seed)
        weights = np.random.default_rng(seed).random(problem.simulate(sample, x).shortage.shape)

        def short(at, problem=problem, sample=sample, weights=weights):
            outcome = problem.simulate(sample, at)
            return 1 + np.sum(weights * outcome.shortage / outcome.mean_demand[:, None, None])

        slopes = problem.shortage_gradient(sample, x, weights) / problem.space.unit
        smooth += check_slopes(short, slopes, x, problem, seed)
    assert np.mean(smooth) > 0.9


def hold_plan(model, problem, x):
    for variable, value in zip(model.first_stage.x, x, strict=True):
        variable.set_value(value, skip_validation=True)
    for i, level in enumerate(choice_of(problem, x)):
        for m, other in enumerate(problem.levels(i)):
            if problem.contracts and (key := (*problem.names[i], m)) in model.chosen:
                model.chosen[key].value = int(other == level)
                model.share_at[key].value = x[i] * (other == level)
        if problem.lots and problem.names[i] in model.under_lot:
            model.under_lot[problem.names[i]].value = max(problem.lots.share[i] - x[i], 0) * level.ordered
    for firm, rows in enumerate(problem.contracts.firm_rows if problem.contracts else ()):
        model.firm_used[firm].value = int(problem.used(x)[rows].any())


@pytest.mark.slow
@pytest.mark.parametrize("contracts", [False, True])
def test_every_exact_trajectory_keeps_the_relaxation_at_its_own_cost(rules, contracts):
    """The bound rests on this one fact."""
    declared, tried = set(), set()
    for seed in range(60):
        case = with_contracts(rules.random_case(seed), seed) if contracts else rules.random_case(seed)
        problem, scenarios, sample = drawn(case, seed, 2)
        model, slack = relaxed_form(problem, sample), 1e-8 * problem.use.max()
        declared |= {family.local_name for family in model.scenario[0].component_objects(pyo.Constraint)}
        for trial in range(3):
            x, costs = random_plan(problem, 3 * seed + trial, on_edges=trial > 0), []
            hold_plan(model, problem, x)
            for s, block in model.scenario.items():
                books = rules.plain_books(case, problem.plan(x), scenarios, s)
                rules.hold_trajectory(block, problem, x, sample.scenario(s), books)
                costs.append(rules.at_paid_prices(case, problem.plan(x), books))
            for constraint in model.component_data_objects(pyo.Constraint, active=True):
                assert min(constraint.lslack(), constraint.uslack()) > -slack, (seed, constraint.name)
                tried.add(constraint.parent_component().local_name)
            for variable in model.component_data_objects(pyo.Var):
                assert variable.lb is None or variable.value > variable.lb - slack, (seed, variable.name)
                assert variable.ub is None or variable.value < variable.ub + slack, (seed, variable.name)
            assert pyo.value(model.eq_4_7_expected_cost) == pytest.approx(np.mean(costs), rel=1e-9), seed
    assert declared - tried == (set() if contracts else rules.RARE_CONSTRAINTS)


def test_the_order_of_the_rows_changes_nothing(rules):
    for seed in range(20):
        case = rules.random_case(seed)
        problem, _, sample = drawn(case, seed, 5)
        other, _, other_sample = drawn(case.replace(suppliers=case.suppliers[::-1]), seed, 5)
        x = random_plan(problem, seed)
        costs = other.costs(other_sample, other.vector(problem.plan(x)))
        np.testing.assert_allclose(costs, problem.costs(sample, x), rtol=1e-12)


def test_dearer_shortages_cost_more_and_buy_service(rules):
    gains = []
    for seed in range(12):
        problem = problem_of(rules.random_case(seed)).scaled()
        sample, dearer = problem.sample(sp.sample(problem.case, 64)), problem.with_dearer_shortage(30)
        cheapest = search(problem, sample, quick=True).x
        safer = search(dearer, sample, cheapest, quick=True).x
        assert (dearer.costs(sample, cheapest) >= problem.costs(sample, cheapest) * (1 - 1e-12)).all()
        before, after = (problem.simulate(sample, x).delivered.mean() for x in (cheapest, safer))
        gains.append(after / before - 1 if before else 0)
    assert min(gains) > -1e-3
    assert max(gains) > 1e-4


def test_with_ample_certain_capacity_the_best_plan_buys_from_the_cheapest(rules):
    plain = {"capacity_cv": 0, "mttr_days": 0, "yield_": 1, "min_share": 0, "max_share": 1}
    plain |= {"lead_time_days": 0, "lead_time_sd_days": 0}
    for seed in range(12):
        case = with_suppliers(rules.random_case(seed), lambda _: {**plain, "capacity_mean": 1e8})
        problem = problem_of(case.replace(hazards=(), accounting="balanced")).scaled()
        capacity = np.full((len(problem), case.months, 1), 1e8)
        sample = problem.sample(problem.steady(capacity))
        x = search(problem, sample).x
        paid = problem.stage_totals(problem.shares(x) * problem.unit_cost)
        np.testing.assert_allclose(
            paid, problem.unit_cost[problem.stage_start[:-1]], rtol=1e-3, err_msg=str(seed)
        )
