"""Stock as finance counts it, and as long as it keeps: goods at sea, packs and shelf life."""

import pytest

import sourceplan as sp
from support.cautions import codes, warning_of
from support.levers import levered_plan, valves

QUICK = {"method": "search", "replications": 1, "refine_samples": 1_024, "validation": 2_000, "jobs": 1}


def read(folder, products, suppliers):
    (folder / "products.csv").write_text(products)
    (folder / "suppliers.csv").write_text(suppliers)
    return sp.read_case(folder)


def scored(case, *cells):
    return sp.evaluate(case, levered_plan(case, *cells), max_stock_value=1e9, validation=2, analyses=False)


def test_goods_at_sea_outweigh_a_lower_price(tmp_path):
    case = read(
        tmp_path,
        "product,demand,penalty\nA,1000,300\n",
        "component,supplier,unit_cost,freight_per_unit,lead_time_days,owned_days\nA,Far,94,5,90,35\nA,Near,100,0,0,0\n",
    )
    far = scored(case, {}, {})
    assert (far.limits[0].value, far.cost.holding) == pytest.approx((115_500, 1_925))
    best = sp.optimize(case, analyses=False, **QUICK)
    assert (best.rows[1].share, best.cost.total) == pytest.approx((1, 100_000))


@pytest.mark.parametrize(("period", "days"), [("month", 30), ("week", 7 * 52 / 12)])
def test_no_more_than_the_lead_time_is_owned(period, days):
    result = scored(valves(("Far", 10, {"lead_time_days": 14, "owned_days": 35}), period=period), {})
    assert result.limits[0].value == pytest.approx(10 * 10 * 14 / days)
    assert "owned_days" in warning_of(result, "unused-cells")


@pytest.mark.parametrize(("lot", "pack", "least"), [(0, 50, 50), (30, 25, 50), (50, 25, 50), (0, 4, 10)])
def test_packs_hold_cycle_stock_as_lots_do(lot, pack, least):
    result = scored(valves(("Far", 10, {"lot_size": lot, "pack_size": pack})), {})
    assert result.limits[0].value == pytest.approx(10 * (least - 10) / 2)


def test_a_lot_that_would_expire_gets_no_order(tmp_path):
    case = read(
        tmp_path,
        "product,demand,demand_cv,penalty\nA,1000,0.2,40\n",
        "component,supplier,unit_cost,lot_size,max_stock,lead_time_days,Shelf life days\n"
        "A,Far,9,12000,1000,30,90\nA,Near,10,500,0,10,90\n",
    )
    result = sp.optimize(case, analyses=False, **QUICK)
    assert (result.rows[0].share, result.rows[0].backup) == (0, False)
    assert "12,000 of A / Far" in warning_of(result, "lot-expires")
    assert "no-ageing" in codes(result)


@pytest.mark.parametrize(("price", "shares", "stock"), [(10.1, [0, 1], 10 - 2), (40, [1, 0], 10 - 9)])
def test_the_room_for_stock_is_what_the_chosen_sources_lot_leaves(price, shares, stock):
    """A month's shelf life is 10 valves. Demand varies so much that more would pay."""
    terms = {"lead_time_days": 30, "backup_capacity": 0}
    case = valves(
        ("Far", 10, {"lot_size": 9, "shelf_life_days": 30, **terms}),
        ("Near", price, {"lot_size": 2, **terms}),
        demand_cv=0.6,
        penalty=60,
    )
    result = sp.optimize(case, analyses=False, **QUICK)
    assert [row.share for row in result.rows] == pytest.approx(shares)
    assert result.items[0].safety_stock == pytest.approx(stock)
    assert "broken-limit" in codes(scored(case, {"base_stock": 2}, {}))


def test_a_heading_in_a_planners_words_is_the_target(tmp_path):
    case = read(
        tmp_path,
        "product,demand,demand_cv,penalty,Fill rate target\nA,1000,0.4,10.5,99%\n",
        "component,supplier,unit_cost,lead_time_days\nA,S,10,60\n",
    )
    result = sp.optimize(case, analyses=False, **QUICK)
    assert 0.99 <= result.deployment.fill_rate < 0.994
    assert result.limits[0].met
    assert not case.warnings
