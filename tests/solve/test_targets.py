"""Fill targets and the cap on stock, against closed forms, enumeration and second solves."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import sourceplan as sp
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import score_plans
from support.cases import hazard, plan_of
from support.cautions import codes, warning_of

QUICK = {"method": "search", "replications": 1, "samples": 128, "refine_samples": 2_048, "jobs": 1}
MEAN, DEVIATION, HOLDING = 1_000, 200, 0.2


def source(item, name, cost, **terms):
    return sp.Supplier(component=item, supplier=name, unit_cost=cost, holding_rate=0.24, **terms)


def one_item(target, lead=0, **shortage):
    sold = {"demand": MEAN, "demand_cv": DEVIATION / MEAN, "demand_distribution": "normal"}
    products = [sp.Product(product="A", fill_target=target, **sold, **shortage)]
    return sp.Case(products=products, suppliers=[source("A", "S", 10, lead_time_days=lead)])


def chain(target=None, cap=None):
    """A pump is built to order from a motor, whose cheap source is far off and owned at sea."""
    far = source("Motor", "Far", 10, lead_time_days=60, owned_days=45, backup_capacity=0)
    return sp.Case(
        products=[sp.Product(product="Pump", demand=100, demand_cv=0.3, penalty=16, fill_target=target)],
        bom=[sp.BomLine(parent="Pump", component="Motor")],
        suppliers=[far, source("Motor", "Near", 11, lead_time_days=30, backup_capacity=0)],
        max_stock_value=cap,
    )


def solved(case, **settings):
    return sp.optimize(case, analyses=False, **QUICK | settings)


def loss(stock, deviation=DEVIATION):
    """The mean of what a normal deviation passes this stock by."""
    z = stock / deviation
    return deviation * (norm.pdf(z) - z * norm.sf(z))


@pytest.mark.parametrize("target", [0.95, 0.99])
def test_with_no_lead_time_the_stock_and_the_price_are_the_newsvendors(target):
    result = solved(one_item(target))
    stock, (limit,) = result.items[0].safety_stock, result.limits
    assert 0.94 * (1 - target) * MEAN < loss(stock) <= (1 - target) * MEAN
    assert (limit.kind, limit.name, limit.met, limit.binds) == ("fill_target", "A", True, True)
    odds = norm.cdf(stock / DEVIATION) / norm.sf(stock / DEVIATION)
    assert limit.price == pytest.approx(HOLDING * MEAN * odds, rel=0.05)
    # With no penalty, a lost sale neither costs nor saves.
    assert result.cost.avoidable == pytest.approx(HOLDING * (stock + loss(stock)), rel=0.01)


def test_where_customers_wait_the_stock_is_the_textbooks_and_the_bound_lies_under_it():
    def late(stock):
        return loss(stock, DEVIATION * 3**0.5) - loss(stock + MEAN, DEVIATION * 2**0.5)

    result = solved(one_item(0.98, lead=60, backorder_cost=0.1), method="lp", replications=4, samples=20)
    assert 0.94 * 20 < late(result.items[0].safety_stock) <= 20
    exact = brentq(lambda stock: late(stock) - 20, 0, MEAN)
    backlog = loss(exact, DEVIATION * 3**0.5)
    assert result.bound.proven
    with_no_target = (HOLDING + 0.1) * loss(0, DEVIATION * 3**0.5)
    assert with_no_target < result.bound.value - 10 * MEAN < HOLDING * (exact + backlog) + 0.1 * backlog


def test_a_target_that_the_cheapest_plan_meets_costs_nothing():
    result = solved(one_item(0.9, penalty=20))
    assert result.items[0].safety_stock == pytest.approx(norm(0, DEVIATION).ppf(10 / 10.2), rel=0.03)
    assert (result.limits[0].binds, result.limits[0].price) == (False, 0)


def test_under_a_cap_no_plan_on_a_grid_is_cheaper_and_none_beats_the_bound():
    case = chain(cap=1_200)
    result = solved(case, method="lp", replications=4, samples=20, validation=4_096)
    grid = product(np.linspace(0, 1, 21), range(0, 84, 4))
    entries = [(case, plan_of(case, [p, 1 - p, 1], [stock, 0, 0])) for p, stock in grid]
    scores = score_plans(entries, validation_sample(case, 0, 4_096))
    best = min(each.cost().total for each in scores if each.stock_value.mean <= 1_200)
    assert 0.99 * 1_200 < result.limits[0].value <= 1_200
    assert result.bound.value < best
    assert result.cost.total < best + 0.01 * result.cost.avoidable
    assert 0 < result.rows[0].share < 1


@pytest.mark.parametrize(
    ("n", "changed"), [(0, ((0.978, 1_500), (0.982, 1_500))), (1, ((0.98, 1_400), (0.98, 1_600)))]
)
def test_each_price_is_what_two_more_solves_find(n, changed):
    low, high = (solved(chain(*limits)) for limits in changed)
    slope = (high.cost.total - low.cost.total) / (high.limits[n].limit - low.limits[n].limit)
    assert solved(chain(0.98, 1_500)).limits[n].price == pytest.approx(slope, rel=0.1)


def test_limits_that_conflict_are_named_and_the_plan_comes_near():
    least = brentq(lambda stock: loss(stock) - 10, 0, MEAN)
    result = solved(one_item(0.99).replace(max_stock_value=2_000), method="lp", samples=None)
    target, cap = result.limits
    assert (target.met, cap.met, target.price, cap.price, result.bound) == (True, False, None, None, None)
    assert cap.value == pytest.approx(10 * (least + 10), rel=0.04)
    assert all(words in warning_of(result, "limits-conflict") for words in ("99% for A", "cap of 2,000"))


def test_a_target_beyond_capacity_is_missed_with_no_heap_of_stock():
    case = one_item(0.99)
    result = solved(case.replace(suppliers=[case.suppliers[0].replace(capacity_mean=900)], months=60))
    assert not result.limits[0].met
    assert 0.9 <= result.limits[0].value < 0.95
    assert "limits-conflict" in codes(result)


def test_on_given_scenarios_a_target_is_met_with_no_margin():
    case = one_item(0.99)
    result = solved(case, scenarios=sp.sample(case, 20), method="lp", samples=None)
    assert 0.99 <= result.limits[0].value < 0.9902
    assert result.bound.gap < 1e-3


def test_a_given_plan_is_set_against_the_limits_and_gets_a_gap_only_if_it_keeps_them():
    case = one_item(0.99)
    lean, full = (plan_of(case, [1], [stock]) for stock in (100, 400))
    scored = sp.evaluate(case, lean, validation=2_000, compare=lean, analyses=["comparisons"])
    assert scored.limits[0].value == pytest.approx(1 - loss(100) / MEAN, abs=3 * scored.limits[0].value_se)
    assert (scored.limits[0].met, scored.limits[0].price) == (False, None)
    assert "limit-missed" in codes(scored)
    assert "99% for A" in scored.comparisons.rival.breaks[0]
    proving = {"replications": 4, "samples": 20, "validation": 2_000, "jobs": 1}
    unproven = sp.prove(case, lean, **proving)
    assert (unproven.bound, unproven.limits[0].price) == (None, None)
    bound = sp.prove(case, full, **proving).bound
    assert bound.upper - bound.value > HOLDING * (400 - brentq(lambda stock: loss(stock) - 10, 0, MEAN) - 10)


def test_a_what_if_and_the_frontier_keep_the_target():
    case, quick = one_item(0.99), QUICK | {"validation": 4_096}
    found = sp.whatif(case, "A:demand_cv*=0.5", rank=True, **quick)
    before, after = (brentq(lambda s, d=d: loss(s, d) - 10, 0, MEAN) for d in (DEVIATION, DEVIATION / 2))
    assert found.reoptimized.fill_rate >= 0.99
    assert found.reoptimized.net_cost_change == pytest.approx(HOLDING * (after - before), rel=0.08)
    calmer = brentq(lambda stock: loss(stock, 0.75 * DEVIATION) - 10, 0, MEAN)
    assert found.ranking[0].worth == pytest.approx(HOLDING * (before - calmer), rel=0.1)
    points = sp.frontier(chain(0.98), [1_000, 1_500], stock_value=True, **quick).points
    assert [point.target for point in points] == [None, 1_500, 1_000]
    assert all(0.97 * point.target < point.stock_value <= point.target for point in points[1:])
    assert all(point.fill_rate >= 0.98 for point in points)


def test_a_model_for_another_solver_says_that_it_has_no_targets():
    with pytest.warns(sp.InputWarning, match="leaves out fill targets"):
        sp.extensive_form(one_item(0.99), sp.sample(one_item(0.99), 1))


def test_a_target_is_not_met_by_living_off_the_opening_stock():
    cheap = source("A", "Cheap", 10, capacity_mean=800)
    case = one_item(0.99).replace(suppliers=[cheap, source("A", "Dear", 30, fixed_cost=500)])
    result = solved(case, refine_samples=512, validation=2_000)
    assert result.limits[0].met
    assert result.rows[1].bought > 150
    assert result.long_run.deployment > 0.98 * MEAN


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_limits_hold_on_a_large_fresh_sample_and_are_not_overbought(seed):
    case = chain(0.98, 1_500)
    case = case.replace(hazards=[hazard(case.suppliers[0], 0.3, 40)])
    result = solved(case, seed=seed, validation=2_000)
    target, cap = sp.evaluate(case, result.plan, validation=100_000, seed=1_000, analyses=False).limits
    assert all(row.met and row.binds for row in result.limits)
    assert 0.978 < target.value < 0.988
    assert 0.97 < cap.value / 1_500 < 1.01


@pytest.mark.slow
def test_levers_keep_the_limits_and_save():
    case = chain(0.99)
    fast = case.suppliers[0].replace(expedite_days=0, expedite_premium=0.1, backup_capacity=None)
    result = solved(case.replace(suppliers=[fast, case.suppliers[1]]), validation=4_096)
    assert result.has_levers
    assert result.plain.saving > 3 * result.plain.saving_se
    assert 0.99 <= result.limits[0].value < 0.994
