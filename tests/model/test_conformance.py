"""What every set of monthly rules must get right, tried through `Problem` and its `Rules` alone.

A set of rules joins `RULES` with a module that makes random cases, states the rules plainly, and says what
the variables of its relaxation mean.
"""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.choices import choice_of, options_of
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.outcome import Record, Weights
from sourceplan.model.problem import steady_sample
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from sourceplan.model.stock import planned_stock_value
from sourceplan.report.result.rule_wording import rule_wording
from sourceplan.results.comparisons import COST_KINDS
from sourceplan.solve.search.local_search import search
from support import dated_rules, offer_rules, replenishment_rules, thesis_rules, today_rules
from support.cases import box_around, dear_tolls, random_plan, with_contracts
from support.slopes import check_slopes, inner_plan

RULES = {"thesis": thesis_rules, "replenishment": replenishment_rules}
DATED = {"dated": dated_rules, "from today": today_rules, "offers": offer_rules}
pytestmark = pytest.mark.parametrize(
    "rules",
    [*RULES.values(), *(pytest.param(each, marks=pytest.mark.slow) for each in DATED.values())],
    ids=[*RULES, *DATED],
)


def seeds(rules, *limits):
    """Weeks take long to state plainly, so they get the first few seeds."""
    every = range(*limits)
    return every[: len(every) // (2 if rules is offer_rules else 8)] if rules in DATED.values() else every


def drawn(case, seed, count):
    problem, scenarios = problem_of(case), sp.sample(case, count, seed=seed)
    return problem, scenarios, problem.rules.sample(scenarios)


def with_suppliers(case, change):
    return case.replace(suppliers=[row.replace(**change(row)) for row in case.suppliers])


def test_the_compiled_rules_are_the_plain_ones(rules):
    for seed in seeds(rules, 60):
        case, count = rules.random_case(seed), (1, 9, 2, 5, LANES + 3)[seed % 5]
        problem, scenarios, sample = drawn(case, seed, count)
        x = random_plan(problem, seed)
        books = [rules.plain_books(case, problem.space.plan(x), scenarios, s) for s in range(count)]
        totals, outcome = (
            np.array([book.total for book in books]) / case.months,
            problem.rules.simulate(sample, x),
        )
        money = {"rtol": 0, "atol": 1e-10 * max(totals.max(), case.monthly_demand), "err_msg": str(seed)}
        np.testing.assert_allclose(problem.costs(sample, x), totals, **money)
        np.testing.assert_allclose(outcome.cost.mean(axis=0), totals, **money)
        assert set(outcome.terms) == set(rule_wording(case).cost_labels)
        assert set(outcome.terms) <= {term for terms in COST_KINDS.values() for term in terms}
        for name, term in outcome.terms.items():
            plain = [getattr(book, name, 0) / case.months for book in books]
            np.testing.assert_allclose(term.mean(axis=0), plain, **money)
        delivered = [book.deployed for book in books]
        np.testing.assert_allclose(outcome.delivered.sum(axis=0), delivered, atol=1e-10 * case.monthly_demand)


def test_the_recorded_flows_are_the_plain_ones(rules):
    for seed in seeds(rules, 30):
        case, count = rules.random_case(seed), (1, 4, LANES + 3)[seed % 3]
        problem, scenarios, sample = drawn(case, seed, count)
        x, sources = random_plan(problem, seed), problem.sources
        outcome, plan = problem.rules.simulate(sample, x, Record.FLOWS), problem.space.plan(x)
        for s in {0, count - 1}:
            plain = rules.plain_flows(problem, rules.plain_books(case, plan, scenarios, s))
            for name in ("regular", "rerouted", "stock"):
                np.testing.assert_allclose(
                    getattr(outcome, name)[..., s],
                    plain[name],
                    rtol=0,
                    atol=1e-10 * sources.use.max(),
                    err_msg=f"{name} {seed}",
                )


@pytest.mark.parametrize("record", [Record.FLOWS, Record.LOSSES, Record.FLOWS | Record.LOSSES], ids=str)
def test_recording_more_changes_no_cost_and_no_shortage(rules, record):
    for seed in seeds(rules, 12):
        case = with_contracts(rules.random_case(seed), seed) if seed % 2 else rules.random_case(seed)
        problem, _, sample = drawn(case, seed, (3, 3, LANES + 3)[seed % 3])
        x = random_plan(problem, seed)
        bare, full = problem.rules.simulate(sample, x), problem.rules.simulate(sample, x, record)
        np.testing.assert_equal(dict(full.terms), dict(bare.terms))
        np.testing.assert_array_equal(full.shortage, bare.shortage)
        np.testing.assert_array_equal(full.source_service, bare.source_service)
        assert bare.regular.size == bare.wasted_parts.size == 0
        assert bool(full.regular.size) == (Record.FLOWS in record)
        assert bool(full.wasted_parts.size) == (Record.LOSSES in record)


def test_a_plan_survives_the_vector_and_the_scaling(rules):
    for seed in seeds(rules, 30):
        problem, scenarios, sample = drawn(rules.random_case(seed), seed, 3)
        x, scaled = random_plan(problem, seed), problem.rules.scaled()
        np.testing.assert_allclose(problem.vector(problem.space.plan(x)), x, rtol=1e-12, atol=1e-12)
        costs = scaled.costs(scaled.rules.sample(scenarios), scaled.vector(problem.space.plan(x)))
        np.testing.assert_allclose(costs * scaled.pricing.money, problem.costs(sample, x), rtol=1e-9)
        assert scaled.rules.unavoidable_cost() * scaled.pricing.money == pytest.approx(
            problem.rules.unavoidable_cost()
        )
        stock = planned_stock_value(scaled, scaled.vector(problem.space.plan(x)))
        assert stock * scaled.pricing.money == pytest.approx(planned_stock_value(problem, x))


def test_the_gradient_is_the_slope_away_from_kinks(rules):
    smooth = []
    for seed in seeds(rules, 200, 260):
        count, rng = (7, LANES + 5)[seed % 2], np.random.default_rng(seed)
        case = with_suppliers(
            rules.random_case(seed), lambda _, seed=seed: {"price_cv": 0.3 * (seed % 3 == 0)}
        )
        problem, _, sample = drawn(case, seed, count)
        x, weights = inner_plan(problem, seed), rng.exponential(1, count) * (rng.random(count) < 0.7)

        def cost(at, problem=problem, sample=sample, weights=weights):
            return problem.costs(sample, at) @ weights

        costs, gradient = problem.rules.gradient(sample, x, Weights(cost=weights))
        assert costs @ sample.by_lane(weights) == pytest.approx(cost(x), rel=1e-12)
        smooth += check_slopes(cost, gradient / problem.space.unit, x, problem, seed)
    assert np.mean(smooth) > 0.9


def test_the_gradient_of_shortages_is_their_slope(rules):
    smooth = []
    for seed in seeds(rules, 300, 320):
        problem, _, sample = drawn(rules.random_case(seed), seed, 9)
        x = inner_plan(problem, seed)
        weights = np.random.default_rng(seed).random(problem.rules.simulate(sample, x).shortage.shape)

        def short(at, problem=problem, sample=sample, weights=weights):
            outcome = problem.rules.simulate(sample, at)
            return 1 + np.sum(weights * outcome.shortage / outcome.mean_demand[:, None, None])

        slopes = problem.rules.gradient(sample, x, Weights(shortage=weights))[1] / problem.space.unit
        smooth += check_slopes(short, slopes, x, problem, seed)
    assert np.mean(smooth) > 0.9


def hold_plan(model, problem, x):
    for variable, value in zip(model.first_stage.x, x, strict=True):
        variable.set_value(value, skip_validation=True)
    for i, option in enumerate(choice_of(problem, x)):
        for m, other in enumerate(options_of(problem, i)):
            if problem.contracts and (key := (*problem.sources.names[i], m)) in model.chosen:
                model.chosen[key].value = int(other == option)
                model.share_at[key].value = x[i] * (other == option)
        if problem.pricing.lots and problem.sources.names[i] in model.under_lot:
            model.under_lot[problem.sources.names[i]].value = (
                max(problem.pricing.lots.share[i] - x[i], 0) * option.ordered
            )
    for firm, rows in enumerate(problem.contracts.firm_rows if problem.contracts else ()):
        model.firm_used[firm].value = int(problem.space.used(x)[rows].any())


@pytest.mark.parametrize("contracts", [False, True])
def test_every_exact_trajectory_keeps_the_relaxation_at_its_own_cost(rules, contracts):
    """The bound rests on this one fact."""
    declared, tried = set(), set()
    for seed in seeds(rules, 60):
        case = with_contracts(rules.random_case(seed), seed) if contracts else rules.random_case(seed)
        problem, scenarios, sample = drawn(case, seed, 2)
        model, slack = relaxed_form(problem, sample), 1e-8 * problem.sources.use.max()
        declared |= {family.local_name for family in model.scenario[0].component_objects(pyo.Constraint)}
        for trial in range(3):
            x, costs = random_plan(problem, 3 * seed + trial, on_edges=trial > 0), []
            hold_plan(model, problem, x)
            for s, block in model.scenario.items():
                books = rules.plain_books(case, problem.space.plan(x), scenarios, s)
                rules.hold_trajectory(block, problem, x, sample.scenario(s), books)
                costs.append(rules.at_paid_prices(case, problem.space.plan(x), books))
            for constraint in model.component_data_objects(pyo.Constraint, active=True):
                assert min(constraint.lslack(), constraint.uslack()) > -slack, (seed, constraint.name)
                tried.add(constraint.parent_component().local_name)
            for variable in model.component_data_objects(pyo.Var):
                assert variable.lb is None or variable.value > variable.lb - slack, (seed, variable.name)
                assert variable.ub is None or variable.value < variable.ub + slack, (seed, variable.name)
            relaxed = pyo.value(model.eq_4_7_expected_cost)
            # A tier's or an offer's premium is charged at the lowest dated price.
            if case.calendar and (case.discounts or case.commitments):
                assert relaxed <= np.mean(costs) + 1e-9 * abs(relaxed), seed
            else:
                assert relaxed == pytest.approx(np.mean(costs), rel=1e-9), seed
    tried |= {"most_late", "new_backlog_is_late"}  # These come with tolls, which have a test of their own.
    assert declared - tried == (set() if contracts else rules.RARE_CONSTRAINTS)


def test_every_exact_trajectory_keeps_the_relaxation_of_a_narrow_box_around_its_plan(rules):
    for seed in seeds(rules, 12):
        case = rules.random_case(seed)
        problem, scenarios, sample = drawn(case, seed, 1)
        x = random_plan(problem, seed)
        problem = replace(problem, space=box_around(problem.space, x, seed))
        model, slack = relaxed_form(problem, sample), 1e-8 * problem.sources.use.max()
        hold_plan(model, problem, x)
        books = rules.plain_books(case, problem.space.plan(x), scenarios, 0)
        rules.hold_trajectory(model.scenario[0], problem, x, sample.scenario(0), books)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            assert min(constraint.lslack(), constraint.uslack()) > -slack, (seed, constraint.name)


def test_the_order_of_the_rows_changes_nothing(rules):
    for seed in seeds(rules, 20):
        case = rules.random_case(seed)
        problem, _, sample = drawn(case, seed, 5)
        other, _, other_sample = drawn(case.replace(suppliers=case.suppliers[::-1]), seed, 5)
        x = random_plan(problem, seed)
        costs = other.costs(other_sample, other.vector(problem.space.plan(x)))
        np.testing.assert_allclose(costs, problem.costs(sample, x), rtol=1e-12)


def test_dearer_shortages_cost_more_and_buy_service(rules):
    if rules is offer_rules:
        pytest.skip("Tolls weigh products alike, so where these chains ration, fewer units may be delivered.")
    gains = []
    for seed in range(6 if rules in DATED.values() else 12):
        problem = problem_of(rules.random_case(seed)).rules.scaled()
        sample, dearer = (
            problem.rules.sample(sp.sample(problem.case, 64)),
            problem.rules.with_tolls(dear_tolls(problem)),
        )
        cheapest = search(problem, sample, quick=True).x
        safer = search(dearer, sample, cheapest, quick=True).x
        assert (dearer.costs(sample, cheapest) >= problem.costs(sample, cheapest) * (1 - 1e-12)).all()
        before, after = (problem.rules.simulate(sample, x).delivered.mean() for x in (cheapest, safer))
        gains.append(after / before - 1 if before else 0)
    assert min(gains) > -1e-3
    assert max(gains) > 1e-4


def test_with_ample_certain_capacity_the_best_plan_buys_from_the_cheapest(rules):
    plain = {"capacity_cv": 0, "mttr_days": 0, "yield_": 1, "min_share": 0, "max_share": 1}
    plain |= {"lead_time_days": 0, "lead_time_sd_days": 0}
    for seed in seeds(rules, 12):
        case = with_suppliers(rules.random_case(seed), lambda _: {**plain, "capacity_mean": 1e8})
        case = case.replace(
            stock=(),
            open_orders=(),
            forecast=[each.replace(demand=each.demand or 1) for each in case.forecast],
        )
        problem = problem_of(
            case.replace(hazards=(), calendar=(), commitments=(), accounting="balanced")
        ).rules.scaled()
        capacity = np.full((len(problem.sources), case.months, 1), 1e8)
        sample = steady_sample(problem, capacity)
        x = search(problem, sample).x
        paid = problem.sources.item_totals(x[problem.space.shares] * problem.pricing.unit_cost)
        np.testing.assert_allclose(
            paid, problem.pricing.unit_cost[problem.sources.cheapest], rtol=1e-3, err_msg=str(seed)
        )
