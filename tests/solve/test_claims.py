"""The claim covers every plan that a case allows, and the plan is one that a buyer could keep to."""

import pytest
from scipy.stats import poisson

import sourceplan as sp
from sourceplan.report.result.wording import saving
from support.cautions import codes, warning_of

SMALL = {"samples": 24, "replications": 4, "validation": 8_000, "refine_samples": 2_000, "jobs": 1}
FAILING = {"mtbf_months": 3, "mttr_days": 15}


def valves(*rows, months=12, **product):
    """Make a case of one product that is bought finished. Each row is a name, a price and any further columns."""
    suppliers = [sp.Supplier(component="Valve", supplier=name, unit_cost=c, **more) for name, c, more in rows]
    return sp.Case(suppliers=suppliers, products=[sp.Product(product="Valve", **product)], months=months)


def plan(*rows):
    fields = ("supplier", "share", "base_stock", "backup")
    return sp.Plan(
        allocations=[sp.Allocation(component="Valve", **dict(zip(fields, row, strict=False))) for row in rows]
    )


def solved(case, **more):
    return sp.optimize(case, **{"analyses": False, **SMALL, **more})


def cost_of(case, given):
    return sp.evaluate(case, given, validation=SMALL["validation"], analyses=False, jobs=1).cost.total


def short_and_cheap(**more):
    cheap, dear = {"capacity_mean": 60, "capacity_cv": 0.3}, {"capacity_mean": 400, **more}
    rows = ("Cheap", 10, cheap | {"lead_time_days": 30}), ("Dear", 14, dear | {"lead_time_days": 30})
    return valves(*rows, demand=100, demand_cv=0.3, penalty=40)


def dear_backup(capacity, *dear):
    rows = [("Cheap", 10, {"capacity_mean": capacity, **FAILING}), *((f"Dear{c}", c, {}) for c in dear)]
    return valves(*rows, demand=100, demand_cv=0.2, lost_margin=3)


def test_a_cheap_source_may_be_asked_for_more_than_it_makes():
    case, typed = short_and_cheap(), plan(("Cheap", 1, 118), ("Dear", 0, 0))
    result = solved(case)
    assert result.rows[0].share == pytest.approx(1, abs=0.01)
    assert result.bound.value < result.cost.total <= cost_of(case, typed) + 0.5
    assert result.bound.limits == ()
    assert "broken-limit" not in codes(sp.evaluate(case, typed, validation=2, analyses=False))


def test_a_plan_that_lives_off_its_opening_stock_is_covered_but_not_proposed():
    """Without Dear, 40 a month come out of stock. 800 last the 19 months, and cost far less to hold than 160."""
    case, leaning = short_and_cheap(), plan(("Cheap", 1, 800), ("Dear", 0, 0, False))
    result = solved(case)
    assert result.bound.value < cost_of(case, leaning) < result.cost.total - 50
    assert result.rows[1].backup
    assert result.long_run.cost == pytest.approx(result.cost.total, rel=0.005)
    assert "gap-includes-opening-stock" in codes(result)
    assert result.bound.sampling < result.bound.relaxation


def test_a_changed_case_is_not_replanned_to_live_off_its_opening_stock():
    case = short_and_cheap(backup_capacity=0)
    found = sp.whatif(case, ["Valve/Dear:unit_cost=20"], method="search", **SMALL | {"replications": 1})
    assert sum(row.base_stock for row in found.reoptimized.allocations) < 300


def test_with_no_warm_up_the_first_months_are_planned_as_they_are():
    result = solved(short_and_cheap().replace(warm_up=0), method="search", replications=1)
    assert result.rows[1].bought < 10
    assert "worse-in-long-run" in codes(result)


@pytest.mark.parametrize(("capacity", "prices"), [(160, [30]), (110, [30]), (160, [30, 35])])
def test_no_backup_stands_by_that_costs_more_than_the_sales_it_saves(capacity, prices):
    case = dear_backup(capacity, *prices)
    result, typed = solved(case), plan(("Cheap", 1, 100), *((f"Dear{c}", 0, 0, False) for c in prices))
    assert [(row.share, row.backup) for row in result.rows[1:]] == [(0, False)] * len(prices)
    assert result.bound.value < result.cost.total <= cost_of(case, typed) + 0.5
    assert result.bound.gap < 0.03


@pytest.mark.parametrize("max_stock", [None, 10])
def test_a_slow_mover_holds_more_than_a_years_use(max_stock):
    """Two months' demand passes 1 with a chance of 1.1%, and 2 with one of 0.06%. A unit pays above 0.4%."""
    assert poisson.sf(1, 0.16) > 1000 * 0.2 / 12 / 4000 > poisson.sf(2, 0.16)
    row = ("Acme", 1000, {"lead_time_days": 30, "max_stock": max_stock})
    result = solved(valves(row, demand=0.08, demand_distribution="poisson", penalty=5000))
    assert result.items[0].order_up_to == pytest.approx(2, abs=0.01)
    assert result.bound.limits == ()
    assert "worse-in-long-run" not in codes(result)


def test_a_stated_limit_on_stock_stands_and_is_not_named():
    result = solved(valves(("Acme", 10, {"max_stock": 5}), demand=100, demand_cv=0.3, penalty=100))
    assert result.items[0].safety_stock == pytest.approx(5)
    assert result.gap_sentence.endswith("(proven).")


def test_the_claim_names_the_two_months_of_an_item_that_is_short_of_capacity():
    result = solved(valves(("Acme", 10, {"capacity_mean": 90}), demand=100, demand_cv=0.1, penalty=100))
    assert result.gap_sentence.endswith("This covers only plans that hold at most 2 months' stock of Valve.")
    assert result.items[0].safety_stock <= 200


def test_an_item_that_is_far_short_of_capacity_keeps_the_stock_that_helps_the_counted_months():
    """40 a month come out of stock. 400 in all outlast the warm-up of 8 months, and a few units do not."""
    rows = [
        sp.Supplier(component="Part", supplier="Acme", unit_cost=10, capacity_mean=60, lead_time_days=15),
        sp.Supplier(component="Valve", supplier="Plant", unit_cost=2, lead_time_days=30),
    ]
    product = sp.Product(product="Valve", demand=100, demand_cv=0.1, lost_margin=30)
    bom = [sp.BomLine(parent="Valve", component="Part", quantity=1)]
    result = solved(
        sp.Case(suppliers=rows, products=[product], bom=bom, months=6), method="search", replications=1
    )
    assert [item.safety_stock for item in result.items] == pytest.approx([200, 200], rel=0.01)
    assert "worse-in-long-run" in codes(result)


def test_the_claim_names_our_widest_stock_if_given_scenarios_need_more():
    case = valves(("Acme", 10, {}), months=2, demand=1, demand_cv=0.1, penalty=100)
    busy = sp.sample(case.replace(products=[case.products[0].replace(demand=100)]), 4)
    result = sp.optimize(case, scenarios=busy, analyses=False, jobs=1)
    assert result.items[0].safety_stock < 50
    assert "only plans that hold a stock of at most" in result.gap_sentence


@pytest.mark.parametrize(("capacity", "named"), [(60, True), (150, False)])
def test_the_claim_names_the_thesiss_ceiling_where_the_plan_rests_on_it(capacity, named):
    rows = [("Cheap", capacity, 10), ("Dear", 200, 20)]
    suppliers = [sp.Supplier(component="Part", supplier=s, capacity_mean=m, unit_cost=c) for s, m, c in rows]
    result = solved(sp.Case(demand=100, months=2, product_penalty=500, suppliers=suppliers))
    assert ("order ceiling, which holds Part / Cheap to" in result.gap_sentence) == named


def test_a_share_that_earns_a_discount_on_paper_only_is_warned_of():
    case = short_and_cheap()
    case = case.replace(
        discounts=[sp.Discount(component="Valve", supplier="Cheap", min_order=95, unit_cost=9)]
    )
    hollow, real = (plan(("Cheap", share, 100), ("Dear", 1 - share, 0)) for share in (1, 0.9))
    said = warning_of(sp.evaluate(case, hollow, validation=500, analyses=False), "hollow-share")
    assert "its terms rest on 95" in said
    assert "hollow-share" not in codes(sp.evaluate(case, real, validation=500, analyses=False))


def test_a_limit_on_a_share_that_rerouting_undoes_is_warned_of():
    case = valves(
        ("Cheap", 10, {"max_share": 0.5}), ("Tiny", 12, {"capacity_mean": 10}), demand=100, penalty=40
    )
    result = sp.evaluate(case, plan(("Cheap", 0.5, 0), ("Tiny", 0.5, 0)), validation=2, analyses=False)
    assert "Valve / Cheap gets 90%, where its max_share is 50%" in warning_of(result, "hollow-share")


def test_mean_use_is_over_the_counted_months():
    """The best stock covers all but 0.2 / 5.2 of a gamma demand with a CV of 0.2, which is 69 in all."""
    forecast = [sp.Forecast(product="Valve", month=n, demand=50 if n <= 6 else 150) for n in range(1, 13)]
    row = sp.Supplier(component="Valve", supplier="Only", capacity_mean=400, unit_cost=10, holding_rate=0.24)
    product = sp.Product(product="Valve", demand_cv=0.2, lost_margin=5)
    result = solved(sp.Case(suppliers=[row], products=[product], forecast=forecast, months=6))
    assert result.items[0].use == result.products[0].demand == result.case.monthly_demand == 50
    assert result.items[0].order_up_to == pytest.approx(69, abs=1)
    assert "worse-in-long-run" not in codes(result)


CLOSED = {
    "no capacity": {"capacity_mean": 0},
    "no share or backup": {"max_share": 0, "backup_capacity": 0},
    "a flexibility of no share": {"max_share": 0, "flexibility": 0.5},
    "an order above the use": {"min_order": 1000},
}


@pytest.mark.parametrize("terms", CLOSED.values(), ids=CLOSED)
@pytest.mark.parametrize("item", ["Part", "Pump"])
def test_a_row_that_can_take_no_order_changes_nothing(item, terms):
    rows = [
        sp.Supplier(component="Part", supplier="Acme", unit_cost=10, lead_time_days=30, max_stock=70),
        sp.Supplier(component="Pump", supplier="Plant", unit_cost=20),
    ]
    case = sp.Case(
        suppliers=rows,
        products=[sp.Product(product="Pump", demand=100, demand_cv=0.3, penalty=120)],
        bom=[sp.BomLine(parent="Pump", component="Part", quantity=1)],
    )
    gone = sp.Supplier(component=item, supplier="Gone", unit_cost=5, lead_time_days=90, **terms)
    alone, beside = (
        solved(each, method="search", replications=1)
        for each in (case, case.replace(suppliers=[*rows, gone]))
    )
    assert (beside.rows[2].share, beside.rows[2].backup) == (0, False)
    assert beside.cost.avoidable == pytest.approx(alone.cost.avoidable, rel=2e-3)
    assert [each.safety_stock for each in beside.items] == pytest.approx(
        [each.safety_stock for each in alone.items], abs=1
    )


def test_a_held_share_may_take_no_rerouted_orders():
    held = [sp.Lock(component="Valve", supplier="Dear", share=0.5, backup=False)]
    result = solved(short_and_cheap(), hold=held)
    assert (result.rows[1].share, result.rows[1].backup, result.rows[1].rerouted) == (0.5, False, 0)
    assert result.bound.proven


def test_the_analyses_say_where_they_move_a_held_cell():
    held = [sp.Lock(component="Valve", supplier="Dear", share=0.555)]
    result = solved(short_and_cheap(), hold=held, analyses=True, method="search", replications=1)
    (reason,) = result.why.reasons
    assert reason.next_best is None
    assert "but is held at 55.5%" in saving(result)[1]
    for other in (reason.barred, result.rounding, *result.comparisons.others):
        stays = other in result.comparisons.others and other.plan.allocations[1].share == 0.555
        assert stays or any("but is held at 55.5%" in text for text in other.breaks)


@pytest.mark.parametrize(
    "settings", [{"budget": 1e-3}, {"time_limit": 1e-6, "refine": False, "sampling": "plain"}]
)
@pytest.mark.parametrize("has_current", [True, False])
def test_a_solve_with_no_time_is_no_dearer_than_todays_plan_or_the_textbooks(settings, has_current):
    """The search sets out from even shares and next to no stock, which is far dearer than either."""
    today = {"current_share": 1, "current_stock": 400} if has_current else {}
    rows = ("Far", 10, {"lead_time_days": 60, **today}), ("Near", 14, {"lead_time_days": 30})
    case = valves(*rows, demand=100, demand_cv=0.4, lost_margin=50)
    scored = sp.evaluate(case, solved(case, **settings), validation=4_000, analyses="comparisons")
    savings = {other.kind: other.saving.value for other in scored.comparisons.others}
    assert savings["textbook"] > -2
    assert not has_current or savings["cheapest"] > 0


def test_stocks_are_raised_where_the_sample_cannot_show_the_costliest_shortages():
    def row(part, name, capacity, cv, price, mtbf, mttr, good):
        figures = {"capacity_mean": capacity, "capacity_cv": cv, "mtbf_months": mtbf, "mttr_days": mttr}
        return sp.Supplier(component=part, supplier=name, unit_cost=price, yield_=good, **figures)

    rows = [
        row("Engine", "E1", 90, 0.1, 90, 12, 10, 0.98),
        row("Engine", "E2", 80, 0.15, 92.7, 18, 8, 0.99),
        row("Screw", "S1", 90, 0.15, 20, 6, 15, 0.97),
        row("Screw", "S2", 80, 0.1, 24, 12, 10, 0.99),
    ]
    case = sp.Case(demand=100, product_penalty=1e9, suppliers=rows)
    result = solved(case, samples=5, replications=3, validation=2_000, refine_samples=500)
    assert "stocks-raised" in codes(result)
    assert not result.bound.proven
    # Even shares with stocks of 300 engines and 400 screws at each supplier cost 12,536, and are never short.
    assert sp.evaluate(case, result, validation=100_000, analyses=False, jobs=1).cost.total < 12_536
