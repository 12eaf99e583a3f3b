"""The analyses under the replenishment rules, against closed forms and separate evaluations."""

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy.stats import norm

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.report.analyses.files import write_capacity, write_frontier, write_whatif
from sourceplan.report.result import why, wording
from sourceplan.scenarios.sampler import on_common_draws
from support.cases import plan_of
from support.chains import bom, pumps, source

QUICK = {"method": "search", "replications": 1, "refine_samples": 128, "validation": 256, "jobs": 1}


def one_item(*rows, **product):
    """Normal demand of 100 with a deviation of 10. A unit costs 1 a month to hold, and 9 a month late."""
    terms = {"demand": 100, "demand_cv": 0.1, "demand_distribution": "normal", "backorder_cost": 9} | product
    rows = [row.replace(holding_rate=1.2) for row in rows]
    return sp.Case(suppliers=rows, products=[sp.Product(product="Kit", **terms)])


FAR = source("Kit", "Far", 10, lead_time_days=90)
TWO = one_item(
    FAR.replace(lead_time_sd_days=5, mtbf_months=8, mttr_days=9), source("Kit", "Near", 11, flexibility=1)
)
BEST = norm.ppf(0.9)


def cost_of(case, plan, validation=256):
    return sp.evaluate(case, plan, validation=validation, analyses=False, jobs=1).cost.total


def by_kind(result):
    return {other.kind: other for other in result.comparisons.others}


@pytest.fixture(scope="module")
def newsvendor():
    case = one_item(FAR)
    return sp.evaluate(case, plan_of(case, [1], [20 * BEST]), validation=2048, jobs=1)


def test_the_textbook_finds_the_newsvendors_service_factor_and_leads(newsvendor):
    textbook = by_kind(newsvendor)["textbook"]
    assert textbook.service_factor == pytest.approx(BEST, abs=0.06)
    assert textbook.allocations[0].base_stock == pytest.approx(textbook.service_factor * 10 * 4**0.5)
    assert wording.rival(newsvendor) is textbook


def test_three_months_of_lead_time_double_the_stock(newsvendor):
    (reason,) = newsvendor.why.reasons
    half = 10 * BEST
    assert dict(reason.causes) == pytest.approx(
        {"demand": half, "lead_time": half, "outages": 0, "surplus": 0}, abs=0.06 * half
    )
    # With no stock the normal loss is paid at 9 + 1, and with the best it is 10 times the density there.
    saved = 10 * 20 * (norm.pdf(0) - norm.pdf(BEST))
    assert reason.stock_saves.low < saved < reason.stock_saves.high


def test_a_stock_far_above_the_best_is_called_surplus():
    case = one_item(FAR)
    (reason,) = sp.evaluate(case, plan_of(case, [1], [100]), validation=1024, jobs=1).why.reasons
    assert reason.causes.surplus == pytest.approx(100 - 20 * BEST, abs=2)


def test_the_textbook_adds_variances_through_the_bill_of_materials():
    rows = [
        source("Part", "A", 5, lead_time_days=60, lead_time_sd_days=6, capacity_mean=60),
        source("Part", "B", 6),
    ]
    products = [sp.Product(product=name, demand=20, demand_cv=0.25, penalty=60) for name in "XY"]
    case = sp.Case(suppliers=rows, products=products, bom=bom("X Part 1", "Y Part 3"))
    textbook = by_kind(sp.evaluate(case, plan_of(case, [0, 1, 1, 1], [0] * 4), validation=128, jobs=1))[
        "textbook"
    ]
    assert [row.share for row in textbook.allocations] == pytest.approx([0.75, 0.25, 1, 1])
    variance = (1 + 0.75 * 2) * (1 + 3**2) * 5**2 + 0.75 * (80 * 0.2) ** 2
    stock = textbook.service_factor * variance**0.5
    assert stock > 0
    assert [row.base_stock for row in textbook.allocations] == pytest.approx(
        [0.75 * stock, 0.25 * stock, 0, 0]
    )


def test_other_plans_pay_only_for_the_suppliers_that_they_use_and_agree_with_evaluate():
    case = one_item(FAR, source("Kit", "Near", 11, fixed_cost=50), source("Kit", "Spot", 30))
    today = sp.Plan(allocations=[sp.Allocation(component="Kit", supplier="Far", share=1)])
    others = by_kind(
        sp.evaluate(case, plan_of(case, [0, 1, 0], [0] * 3), compare=today, validation=256, jobs=1)
    )
    for kind in ("given", "cheapest", "cheapest_stocked", "textbook"):
        assert [row.backup for row in others[kind].allocations] == [True, False, True]
        assert others[kind].cost == pytest.approx(cost_of(case, others[kind].plan))


def test_a_plan_needs_no_rows_for_plants():
    case = pumps()
    case = case.replace(suppliers=[*case.suppliers, source("Motor", "Annex", 9, capacity_mean=20)])
    today = [sp.Allocation(component=item, supplier="Near", share=1) for item in ("Copper", "Bolt")]
    plan = sp.read_plan(sp.Plan(allocations=today).to_frame(), case)
    assert [row.share for row in plan.allocations] == [0, 1, 1, 0.75, 1, 0.25, 1]


def test_the_next_best_split_and_the_limit_that_binds_by_hand():
    rows = [source("Kit", "A", 10, max_share=0.6), source("Kit", "B", 12), source("Kit", "C", 15)]
    case = one_item(*rows, demand_cv=0)
    result = sp.evaluate(case, plan_of(case, [0.6, 0.4, 0], [0] * 3), validation=2)
    (reason,) = result.why.reasons
    assert (reason.next_best.giver, reason.next_best.taker, reason.next_best.share) == ("B", "C", 0.1)
    assert (reason.next_best.extra_cost.value, reason.barred.extra_cost.value) == pytest.approx((30, -80))
    assert why.reasons(result) == [
        "Kit: The next-best split moves 10 points from B to C, and would cost 30.0 a month more. A limit binds: "
        "moving the whole 40% from B to A would save 80.0 a month, but is not allowed "
        "(Kit / A: its share of 100.0% is above its max_share of 60.0%)."
    ]


def test_the_next_best_split_agrees_with_evaluate():
    plan = plan_of(TWO, [0.7, 0.3], [40, 0])
    move = sp.evaluate(TWO, plan, validation=256, jobs=1).why.reasons[0].next_best
    moved = plan_of(TWO, [move.taker == "Far", move.taker == "Near"], [move.safety_stock, 0])
    assert move.extra_cost.value == pytest.approx(cost_of(TWO, moved) - cost_of(TWO, plan))


@pytest.mark.parametrize("change", ["*:demand_cv*=1.5", "Kit:demand=120", "Kit/Far:lead_time_days=60"])
def test_a_change_agrees_with_evaluate_and_meets_the_same_other_draws(change):
    plan, changed = plan_of(TWO, [0.7, 0.3], [40, 0]), sp.apply_edits(TWO, change)
    found = sp.whatif(TWO, change, plan=plan, **QUICK)
    assert found.kept.cost_change == pytest.approx(cost_of(changed, plan) - cost_of(TWO, plan))
    assert found.reoptimized.cost == pytest.approx(cost_of(changed, found.reoptimized.plan))
    before, after = sp.sample(TWO, 8), sp.sample(changed, 8)
    same = [
        np.array_equal(*(getattr(s, kind)[:, -12:] for s in (before, after)))
        for kind in ("capacity", "demand", "lead_time")
    ]
    assert same == [True, "demand" not in change, "demand" in change]


def test_a_lead_time_that_takes_the_warm_up_past_a_year_keeps_the_draws():
    before, after = on_common_draws(TWO, sp.apply_edits(TWO, "Kit/Far:lead_time_days=240"))
    assert np.array_equal(sp.sample(before, 8).demand, sp.sample(after, 8).demand)


@pytest.mark.parametrize(
    "change", ["*:demand_cv*=1", "*:demand=100", "Kit/Near:lead_time_sd_days*=2", "Kit/Near:line=none"]
)
def test_a_change_of_nothing_is_worth_exactly_nothing(change):
    found = sp.whatif(TWO, change, plan=plan_of(TWO, [0.7, 0.3], [40, 0]), **QUICK)
    assert (found.kept.cost_change, found.reoptimized.cost_change, found.reoptimized.net_cost_change) == (
        0,
        0,
        0,
    )


def test_products_are_changed_by_name():
    changed = sp.apply_edits(
        pumps(demand_cv=0.2), ["small:demand=40", "Large:backorder_cost=5", "*:demand_cv*=2"]
    )
    assert [entry.demand for entry in changed.forecast] == [20, 40, 60]
    assert [(p.penalty, p.backorder_cost, p.demand_cv) for p in changed.products] == [
        (100, None, 0.4),
        (None, 5, 0.4),
    ]
    assert sp.apply_edits(pumps(), "demand*=2").monthly_demand == 50
    with pytest.raises(sp.InputError, match="Did you mean 'Small'"):
        sp.apply_edits(pumps(), "Smal:penalty=1")


def test_a_change_may_not_switch_the_rules():
    with pytest.raises(sp.InputError, match="under other rules"):
        sp.whatif("thesis-2", "*:demand_cv=0.2")


def test_without_a_firm_its_orders_go_elsewhere():
    case = one_item(source("Kit", "A/S Nord", 10), source("Kit", "Near", 12, rush_premium=0.5), demand_cv=0)
    found = sp.whatif(case, without="a/s nord", plan=plan_of(case, [1, 0], [0, 0]), **QUICK)
    assert (found.kept.cost_change, found.reoptimized.cost_change) == pytest.approx((800, 200))


def test_a_shorter_lead_time_and_a_better_forecast_are_worth_what_the_newsvendor_says(tmp_path):
    case = one_item(source("Kit", "=Far", 10, lead_time_days=120))
    found = sp.whatif(
        case, rank=True, plan=plan_of(case, [1], [28]), **QUICK | {"validation": 4096, "refine_samples": 1024}
    )
    cost = 10 * norm.pdf(BEST) * 10 * 5**0.5
    assert {entry.improvement: entry.worth for entry in found.ranking} == pytest.approx(
        {"25% less forecast error": cost / 4, "25% shorter lead time": cost * (1 - 0.8**0.5)}, rel=0.08
    )
    cell = load_workbook(write_whatif(found, tmp_path, xlsx=True)[-1])["Ranking"]["B3"]
    assert (cell.value, cell.data_type) == ("=Far", "s")


def test_the_frontier_reaches_a_fill_rate_with_the_stock_that_the_normal_loss_gives(tmp_path):
    case = one_item(source("Kit", "Near", 10))
    found = sp.frontier(case, [0.999], fill_rate=True, **QUICK | {"validation": 4096})
    point = found.points[-1]
    z = point.allocations[0].base_stock / 10
    assert 0.999 <= point.fill_rate < 0.9993
    assert point.fill_rate == pytest.approx(1 - 10 * (norm.pdf(z) - z * norm.sf(z)) / 100, abs=1e-4)
    assert load_workbook(write_frontier(found, tmp_path, xlsx=True)[-1]).sheetnames[:2] == [
        "Frontier",
        "Plans",
    ]


def test_a_shared_line_needs_the_peak_of_all_its_products(tmp_path):
    rows = [source("Part", "A", 1), *(source(name, "Works", 1, capacity_mean=30, line="L") for name in "XY")]
    case = sp.Case(
        suppliers=rows,
        products=[sp.Product(product="X", penalty=9), sp.Product(product="Y", demand=5, penalty=9)],
        bom=bom("X Part 1", "Y Part 1"),
        forecast=[sp.Forecast(product="X", month=n, demand=d) for n, d in ((1, 10), (2, 30))],
    )
    found = sp.capacity(case, plan=plan_of(case, [1, 1, 1], [0] * 3), validation=200)
    for row in found.suppliers:
        assert (row.order, row.fill_rate, row.nominal_needed) == pytest.approx((25, 0.5, 35))
    assert found.warnings[0].code == "unlimited-rows-left-out"
    assert "1 of 3" in found.warnings[0]
    assert load_workbook(write_capacity(found, tmp_path, xlsx=True)[-1]).sheetnames == [
        "Capacity",
        "Warnings",
    ]


def test_in_a_large_case_a_part_is_tried_as_a_product_of_its_own():
    parts = [f"P{n}" for n in range(21)]
    case = sp.Case(
        suppliers=[source(part, name, 1, firm_cost=5) for part in parts for name in "AB"],
        products=[sp.Product(product=name, demand=10, demand_cv=0.2, lost_margin=30) for name in "XY"],
        bom=bom("Y P0 3", *(f"X {part} 4" for part in parts)),
        max_suppliers=1,
    )
    around = problem_of(case).rules.scaled().rules.case_around(case.suppliers[0], None)
    (product,) = around.products
    assert (len(around.suppliers), around.max_suppliers, around.warnings) == (2, 1, ())
    assert (around.monthly_demand, product.demand_cv, product.lost_margin) == pytest.approx(
        (70, 2 * 5 / 70, 600 / 70)
    )
