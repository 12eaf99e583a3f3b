"""Lots, firms and contracts under the replenishment rules: what they cost, and what the optimiser chooses."""

import itertools
import math

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.blocks import BACKUPS
from sourceplan.model.choices import choice_of, options_of, within
from sourceplan.model.cvar import Aversion
from sourceplan.model.outcome import Weights
from sourceplan.model.rules import problem_of
from sourceplan.model.space import changed
from sourceplan.model.stock import planned_stock_value
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.supplier_choice import improve_choices
from support import replenishment_rules
from support.cases import earned_price, plan_of, random_plan, scenarios_of, with_contracts
from support.chains import bom, source

QUIET = {"analyses": False, "jobs": 1}


def pump(*rows, **more):
    """100 pumps a month, each of a motor and a seal."""
    given = {"products": [sp.Product(product="Pump", demand=100, penalty=90)], "months": 3, "warm_up": 1}
    return sp.Case(suppliers=rows, bom=bom("Pump Motor 1", "Pump Seal 1"), **given | more)


def two_firms(**terms):
    """Each firm is 1 cheaper for one part, which is worth 100 a month."""
    prices = {("Motor", "A"): 10, ("Motor", "B"): 11, ("Seal", "A"): 6, ("Seal", "B"): 5}
    return pump(
        *(source(*key, price, holding_rate=1.2, **terms.get(key[1], {})) for key, price in prices.items())
    )


def standing_by(plan, *flags):
    rows = zip(plan.allocations, flags, strict=True)
    return sp.Plan(allocations=[row.replace(backup=bool(flag)) for row, flag in rows])


def when_certain(case, plan):
    return sp.evaluate(case, plan, scenarios=scenarios_of(case, [[1e3] * 4] * 5), **QUIET)


@pytest.mark.parametrize(("share", "motors"), [(0, 0), (0.2, 20), (0.6, 0), (1, 0)])
def test_half_of_what_a_lot_has_beyond_a_months_order_is_held(share, motors):
    case = two_firms(B={"lot_size": 60})
    plan = plan_of(case, [1 - share, share, 0.9, 0.1, 1], [0] * 5)
    result, problem = when_certain(case, plan), problem_of(case)
    assert [item.mean_stock for item in result.items] == pytest.approx([motors, 25, 0])
    assert planned_stock_value(problem, problem.vector(plan)) == pytest.approx(10 * motors + 5 * 25)
    assert result.cost.holding == pytest.approx(0.1 * (10 * motors + 5 * 25))


def test_the_gradient_allows_for_lots():
    problem = problem_of(two_firms(A={"lot_size": 60}, B={"lot_size": 500})).rules.scaled()
    sample, step = problem.rules.sample(sp.sample(problem.case, 3)), np.zeros(len(problem.space))
    step[:2], weights = (1e-6, -1e-6), np.array([0.5, 2, 0])
    for share in (0.3, 0.8):
        x = problem.space.point(np.array([share, 1 - share, 0.5, 0.5, 1]), 5.0)
        rise = (problem.costs(sample, x + step) - problem.costs(sample, x - step)) @ weights / 2
        gradient = problem.rules.gradient(sample, x, Weights(cost=weights))[1]
        assert gradient / problem.space.unit @ step == pytest.approx(rise, rel=1e-6)


@pytest.mark.parametrize(("flags", "fixed"), [((0, 0), 70), ((1, 0), 100), ((1, 1), 100)])
def test_a_firm_is_paid_once_if_any_row_stands_by(flags, fixed):
    case = two_firms(A={"firm_cost": 70}, B={"firm_cost": 30})
    plan = standing_by(plan_of(case, [1, 0, 1, 0, 1], [0] * 5), 1, flags[0], 1, flags[1], 1)
    assert when_certain(case, plan).cost.fixed == fixed


def test_terms_cost_what_the_plain_rules_say_in_any_units():
    for seed in range(8):
        case = with_contracts(replenishment_rules.random_case(seed), seed)
        problem, scenarios = problem_of(case).rules.scaled(), sp.sample(case, 1, seed=seed)
        x, sample = random_plan(problem, seed), problem.rules.sample(scenarios)
        books = replenishment_rules.plain_books(case, problem.space.plan(x), scenarios, 0)
        plain = replenishment_rules.at_paid_prices(case, problem.space.plan(x), books)
        for each in (problem, within(problem, choice_of(problem, x))):
            costs = [each.costs(sample, x)[0], each.rules.simulate(sample, x).cost.mean()]
            assert costs == pytest.approx([plain / problem.pricing.money] * 2, rel=1e-8), seed


@pytest.mark.parametrize(("cost", "firms", "total"), [(50, "AB", 1590), (150, "B", 1740)])
def test_a_firm_is_dropped_or_taken_on_though_no_one_part_repays_that(cost, firms, total):
    case = two_firms(A={"firm_cost": cost}, B={"firm_cost": cost - 10})
    problem = problem_of(case).rules.scaled()
    sample = problem.rules.sample(sp.sample(case, 1))
    for start in ([1, 0, 1, 0, 1], [0.5, 0.5, 0.5, 0.5, 1]):
        x = problem.vector(standing_by(plan_of(case, start, [0] * 5), *start))
        x = improve_choices(problem, sample, x, math.inf)
        assert {row.supplier for row in problem.space.plan(x).allocations[:4] if row.backup} == set(firms)
        assert problem.objective(sample, x) * problem.pricing.money == pytest.approx(total, rel=1e-3)


def small_chain(seed, **stock):
    """Three firms with outages, and a random mix of every term."""
    rng = np.random.default_rng(seed)
    firm_cost = {firm: rng.choice([0, 60, 250]) for firm in "ABC"}
    rows = [
        source(
            part,
            firm,
            rng.uniform(10, 13),
            mtbf_months=5,
            mttr_days=rng.uniform(5, 25),
            capacity_mean=160,
            capacity_cv=0.2,
            rush_premium=0.1,
            holding_rate=0.6,
            fixed_cost=rng.choice([5, 40]),
            min_order=rng.choice([0, 0, 0, 30]),
            lot_size=rng.choice([0, 400]),
            firm_cost=firm_cost[firm],
            **stock,
        )
        for part, firms in (("Motor", "ABC"), ("Seal", "AB"))
        for firm in firms
    ]
    tier = sp.Discount(component="Motor", supplier="B", min_order=60, unit_cost=0.9 * rows[1].unit_cost)
    plant = source("Pump", "Works", 1, **stock)
    counts = [{}, {"min_suppliers": {"Motor": 2}}, {"max_suppliers": 2}][seed % 3]
    return pump(*rows, plant, discounts=[tier], failure_model="poisson", **counts)


def choices_in(case, plan):
    """Whether each row is used, whether it has a share, and its price."""
    rows = zip(case.rows, plan.allocations, strict=True)
    return [(its.backup, its.share > 0, earned_price(case, row, 100 * its.share)) for row, its in rows]


def splits(problem, own):
    """Each allowed split in tenths, with each set of the others standing by."""
    rows = [problem.case.rows[n] for n in problem.sources.case_row[own]]
    fewest, most = problem.case.supplier_limits(rows[0].component)
    for tenths in itertools.product(range(11), repeat=len(rows)):
        if sum(tenths) == 10 and np.count_nonzero(tenths) >= fewest:
            for used in itertools.product(*([1] if n else [0, 1] for n in tenths)):
                enough = all(
                    10 * n >= row.min_order * u for n, row, u in zip(tenths, rows, used, strict=True)
                )
                if enough and sum(used) <= most:
                    yield np.array([np.array(tenths) / 10, used])


@pytest.mark.parametrize("seed", range(6))
def test_suppliers_backups_firms_and_tiers_are_those_of_enumeration(seed):
    case = small_chain(seed, max_stock=0)
    problem, scenarios = problem_of(case), sp.sample(case, 12, seed=seed)
    sample, space = problem.rules.sample(scenarios), problem.space
    by_item = itertools.product(*(splits(problem, own) for own in problem.sources.items))
    plans = [
        changed(space.point(share), space.blocks[BACKUPS], used) for share, used in map(np.hstack, by_item)
    ]
    best = min(plans, key=lambda x: problem.objective(sample, x))
    least = problem.objective(sample, best)

    result = sp.optimize(case, scenarios=scenarios, **QUIET)
    assert choices_in(case, result.plan) == choices_in(case, problem.space.plan(best))
    assert least * (1 - 5e-3) <= result.cost.total <= least * (1 + 1e-5)  # Shares need not be tenths.
    assert result.bound.proven
    assert 0.9 * least < result.bound.value <= result.cost.total


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "cvar_weight"), [(1, 0.5), (2, 0)])
def test_with_stock_and_lead_times_no_other_choice_is_better(seed, cvar_weight):
    case = small_chain(seed)
    far = {"lead_time_days": 40, "price_cv": 0.1}
    case = case.replace(
        suppliers=[row.replace(**far) if row.supplier == "A" else row for row in case.suppliers]
    )
    scenarios, aims = sp.sample(case, 12, seed=seed), {"cvar_weight": cvar_weight, "cvar_level": 0.75}
    problem = problem_of(case, Aversion(*aims.values())).rules.scaled()
    sample, contracts = problem.rules.sample(scenarios), problem.contracts
    options = [
        [
            each
            for each in itertools.product(*(options_of(problem, i) for i in rows))
            if contracts.allows(j, each, problem.space.max_share[rows])
        ]
        for j, rows in enumerate(problem.sources.items)
    ]
    chosen = (within(problem, sum(choice, ())) for choice in itertools.product(*options))
    best = min((search(each, sample, quick=True) for each in chosen), key=lambda found: found.value)
    least = problem.pricing.money * best.value

    result = sp.optimize(case, scenarios=scenarios, **aims if cvar_weight else {}, **QUIET)
    assert choices_in(case, result.plan) == choices_in(case, problem.space.plan(best.x))
    assert result.bound.proven
    assert 0.9 * least < result.bound.value <= least


@pytest.mark.slow
def test_a_service_level_is_reached_under_contracts():
    case = two_firms(A={"firm_cost": 150}, B={"min_order": 30, "lot_size": 200})
    case = case.replace(products=[sp.Product(product="Pump", demand=100, demand_cv=0.3, penalty=30)])
    given = {"scenarios": sp.sample(case, 20), "method": "search", **QUIET}
    free, raised = sp.optimize(case, **given), sp.optimize(case, min_service=0.95, **given)
    assert free.deployment.service_level < 0.95 <= raised.deployment.service_level
    assert sp.evaluate(case, raised.plan, scenarios=given["scenarios"], **QUIET).warnings == case.warnings


@pytest.mark.parametrize("credit", ["lost sales", "discount"])
@pytest.mark.parametrize("averse", [{}, {"cvar_weight": 0.5, "cvar_level": 0.1}])
def test_the_bound_holds_where_a_scenario_costs_less_than_nothing(credit, averse):
    """One month sells 500 against a forecast of 100, and is credited 9 a unit."""
    lost = credit == "lost sales"
    case = sp.Case(
        suppliers=[source("Pump", "A", 10, capacity_mean=1000, max_stock=0)],
        products=[
            sp.Product(product="Pump", demand=100, **{"penalty": 1} if lost else {"backorder_cost": 0.1})
        ],
        discounts=[] if lost else [sp.Discount(component="Pump", supplier="A", min_order=1, unit_cost=1)],
        months=2,
        warm_up=0,
    )
    demand = np.full((1, 2, 4), 100.0)
    demand[0, 0, 0] = 500
    scenarios = sp.Scenarios((("Pump", "A"),), np.full((1, 2, 4), 1e3), products=("Pump",), demand=demand)
    result = sp.optimize(case, scenarios=scenarios, **averse, **QUIET)
    problem = problem_of(case)
    sample = problem.rules.sample(scenarios)
    assert problem.rules.cost_floor(sample) <= problem.costs(sample, problem.vector(result.plan)).min() < 0
    value = result.objective.value if averse else result.cost.total
    assert result.replications[0].bound == pytest.approx(value, rel=1e-5)
