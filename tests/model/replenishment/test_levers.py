"""The four levers in the compiled rules, against a check by hand, the plain rules and finite differences."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.types.levers import Lever
from sourceplan.model.levers import lever_entries, set_levers, without_levers
from sourceplan.model.outcome import Record, Weights
from sourceplan.model.rules import compiled_with, problem_of
from sourceplan.model.sample import LANES
from support.levers import random_levered
from support.plain_replenishment import run_rules
from support.replenishment_rules import plain_flows
from support.today_rules import levered_from_today


def valve():
    far = {"lead_time_days": 60, "expedite_days": 15, "expedite_premium": 0.4}
    near = {"lead_time_days": 30, "backup_capacity": 6, "rush_premium": 0.25}
    case = sp.Case(
        months=4,
        warm_up=0,
        products=[sp.Product(product="Valve", demand=10, penalty=50)],
        suppliers=[
            sp.Supplier(component="Valve", supplier="Far", unit_cost=10, holding_rate=1.2, **far),
            sp.Supplier(component="Valve", supplier="Near", unit_cost=12, holding_rate=1.2, **near),
        ],
    )
    levers = {"expedite_below": 1, "max_order": 12, "ahead": (0, 0, 0, 3)}
    plan = sp.Plan(
        allocations=[
            sp.Allocation(component="Valve", supplier="Far", share=1, base_stock=4, **levers),
            sp.Allocation(component="Valve", supplier="Near", share=0, backup_after=7),
        ]
    )
    scenarios = sp.Scenarios(
        (("Valve", "Far"), ("Valve", "Near")),
        np.array([[30.0, 30, 0, 30], [30] * 4])[..., None],
        demand=np.array([[16.0, 12, 8, 14]])[..., None],
        products=("Valve",),
    )
    return case, plan, scenarios


def test_the_check_by_hand():
    case, plan, scenarios = valve()
    problem, x = compiled_with(case, plan)
    outcome = problem.rules.simulate(problem.rules.sample(scenarios), x, Record.FLOWS)
    assert outcome.expedited[..., 0].tolist() == [[0, 1, 0, 0], [0] * 4]
    assert outcome.regular[..., 0].tolist() == [[10, 12, 0, 12], [0] * 4]
    assert outcome.rerouted[..., 0].tolist() == [[0] * 4, [0, 0, 4.5, 0]]
    assert outcome.stock[0, :, 0].tolist() == [0, 0, 2.5, 5]
    assert outcome.shortage[0, :, 0].tolist() == [2, 1.5, 0, 0]

    result, books = sp.evaluate(case, plan, scenarios=scenarios, analyses=False), run_rules(*valve(), 0)
    for term, total in {"production": 391.5, "holding": 7.5, "product_penalty": 175}.items():
        assert 4 * getattr(result.cost, term) == pytest.approx(total, rel=1e-12)
        assert getattr(books, term) == pytest.approx(total, rel=1e-12)
    assert [row.expedited for row in result.rows] == [0.25, 0]
    assert [row.fast_orders for row in result.rows] == [3, 0]  # One in four months.
    assert [row.backup_after for row in result.rows] == [None, 7]
    assert result.items[0].safety_by_month == (4, 4, 4, 7)


@pytest.mark.parametrize("levered", [random_levered, levered_from_today])
def test_the_compiled_levers_are_the_plain_ones(levered):
    acted = set()
    for seed in range(40):
        case, plan = levered(seed)
        (problem, x), scenarios = compiled_with(case, plan), sp.sample(case, 3, seed=seed)
        sample = problem.rules.sample(scenarios)
        outcome = problem.rules.simulate(sample, x, Record.FLOWS)
        books = [run_rules(case, plan, scenarios, s) for s in range(3)]
        totals = np.array([book.total for book in books]) / case.months
        np.testing.assert_allclose(
            problem.costs(sample, x), totals, atol=1e-10 * totals.max(), err_msg=str(seed)
        )
        for name, flows in plain_flows(problem, books[0]).items():
            if name != "stock_value":
                np.testing.assert_allclose(
                    getattr(outcome, name)[..., 0], flows, atol=1e-7, err_msg=str(seed)
                )
        for lever, entries in lever_entries(problem.space).items():
            off = x.copy()
            off[entries] = without_levers(problem.space, x)[entries]
            acted |= {lever} if not np.allclose(problem.costs(sample, off), totals) else set()
    assert acted == set(Lever)


@pytest.mark.parametrize("levered", [random_levered, levered_from_today])
def test_the_gradient_by_the_levers_is_the_slope_away_from_kinks(levered):
    smooth, sloped = [], set()
    for seed in range(100, 124):
        (case, plan), count = levered(seed), (5, LANES + 2)[seed % 4 == 0]
        problem, x = compiled_with(case, plan)
        space, sample = problem.space, problem.rules.sample(sp.sample(case, count, seed=seed))
        slopes = problem.rules.gradient(sample, x, Weights(cost=sample.weights))[1] / space.unit
        value, steps = problem.objective(sample, x), np.diag(1e-6 * space.unit)
        moves = [(None, steps[i] - steps[own.start]) for own in space.sources.items for i in own[1:]]
        moves += [(None, step) for step in steps[space.stocks]]
        moves += [(lever, steps[n]) for (lever, _), at in set_levers(space, x).items() for n in at if x[n]]
        for lever, step in moves:
            rise, fall = (
                problem.objective(sample, x + step) - value,
                value - problem.objective(sample, x - step),
            )
            smooth.append(abs(rise - fall) <= 1e-11 * value)
            if smooth[-1]:
                assert slopes @ step == pytest.approx((rise + fall) / 2, abs=1e-11 * value), (seed, lever)
                sloped |= {lever} if abs(rise) > 1e-9 * value else set()
    assert np.mean(smooth) > 0.9
    assert sloped == {None, *Lever}


def test_levers_that_are_off_change_no_number_and_leave_the_plan_blank():
    for seed in range(10):
        case, plan = random_levered(seed)
        (levered, x), plain = compiled_with(case, plan), problem_of(case)
        off, sample = without_levers(levered.space, x), plain.rules.sample(sp.sample(case, 4))
        bare = levered.space.plan(off)
        assert not any(lever.is_set(row) for lever in Lever for row in bare.allocations)
        np.testing.assert_array_equal(
            levered.costs(sample, off), plain.costs(sample, off[: len(plain.space)])
        )


def test_levers_survive_the_vector_and_the_scaling():
    for seed in range(15):
        case, plan = random_levered(seed)
        (problem, x), scenarios = compiled_with(case, plan), sp.sample(case, 3)
        np.testing.assert_allclose(problem.vector(problem.space.plan(x)), x, rtol=1e-12, atol=1e-12)
        scaled = problem.rules.scaled()
        costs = scaled.costs(scaled.rules.sample(scenarios), scaled.vector(plan)) * scaled.pricing.money
        np.testing.assert_allclose(costs, problem.costs(problem.rules.sample(scenarios), x), rtol=1e-9)


def test_a_problem_never_drops_a_lever_that_it_has_no_room_for():
    case, plan, _ = valve()
    with pytest.raises(ValueError, match="compiled without"):
        problem_of(case).vector(plan)
