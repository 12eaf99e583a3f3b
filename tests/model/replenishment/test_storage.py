"""Storage: what its overflow costs, what it limits, and what a result says of stock that passes it."""

import pytest

import sourceplan as sp
from support.cases import plan_of, scenarios_of
from support.cautions import codes, warning_of
from support.chains import source

QUIET = {"analyses": False, "jobs": 1}
TANKS = {
    "suppliers": "component,supplier,unit_cost,capacity_mean,lead_time_days,Storage limit\n"
    "Disp,Gulf,3100,800,13,200\nSulf,Delta,2400,400,7,100\n",
    "products": "product,demand,penalty\nBlend,1000,9000\n",
    "bom": "parent,component,quantity\nBlend,Disp,0.5\nBlend,Sulf,0.2\n",
}


@pytest.fixture
def read(tmp_path):
    def case_with(**tables):
        for name, text in (TANKS | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return sp.read_case(tmp_path)

    return case_with


def blend(period="month", **tank):
    """Ten blends a month, each of one oil and one salt. Neither has a lead time, nor costs anything to hold."""
    return sp.Case(
        suppliers=[source("Oil", "A", 5, holding_rate=0, **tank), source("Salt", "B", 1, holding_rate=0)],
        products=[sp.Product(product="Blend", demand=10, lost_margin=20)],
        bom=[sp.BomLine(parent="Blend", component=part) for part in ("Oil", "Salt")],
        months=3,
        warm_up=0,
        period=period,
    )


def without_salt(case):
    """Salt stops in month 2, so that month's oil stays in the tank: it ends the months at 4, 14 and 4."""
    scenarios = scenarios_of(case, [[99, 99, 99], [99, 0, 99], [99, 99, 99]])
    return sp.evaluate(case, plan_of(case, [1, 1, 1], [4, 0, 0]), scenarios=scenarios, **QUIET)


def test_the_overflow_is_charged_as_holding():
    result = without_salt(blend(storage=8, overflow_cost=2))
    (oil,) = result.storage
    assert result.cost.holding == pytest.approx(2 * 6 / 3)
    assert (oil.overflow_chance, oil.mean_overflow, oil.most_stock, oil.cost) == pytest.approx(
        (1 / 3, 2, 14, 4)
    )
    assert "storage-passed" not in codes(result)
    assert warning_of(result, "overflow-paid").stake == pytest.approx(4)


def test_an_overflow_with_no_price_is_free_and_is_warned_of():
    result = without_salt(blend(storage=8))
    assert (result.cost.holding, result.storage[0].cost) == (0, None)
    warning = warning_of(result, "storage-passed")
    assert "reaches 14 against a storage of 8. It is over at 33% of the months' ends, by 6 on" in warning
    assert "storage-at-low-point" in codes(result)


def test_a_full_tank_does_not_overflow():
    result = without_salt(blend(storage=14))
    assert result.storage[0].overflow_chance == 0
    assert "storage-passed" not in codes(result)


@pytest.mark.parametrize("period", ["month", "week"])
def test_the_room_is_in_units_and_the_price_is_for_a_month_whatever_the_period(period):
    case = blend(period, storage=8, overflow_cost=2)
    result = sp.evaluate(case, plan_of(case, [1, 1, 1], [11, 0, 0]), validation=10, **QUIET)
    assert (result.cost.holding, result.storage[0].cost) == pytest.approx((6, 6))


@pytest.mark.parametrize(("price", "stock"), [(None, 4), (5, 10), (8, 4)])
def test_a_solve_passes_the_storage_only_where_the_overflow_pays(price, stock):
    """Oil stops in the last month of three. A unit of stock saves a margin of 20 once, and overflows twice."""
    case = blend(storage=4, overflow_cost=price and 1.5 * price)
    case = case.replace(suppliers=[*case.suppliers, source("Blend", "Plant", 0, max_stock=0)])
    scenarios = scenarios_of(case, [[99, 99, 0], [99, 99, 99], [99, 99, 99]])
    result = sp.optimize(case, scenarios=scenarios, **QUIET)
    best = (20 * (10 - stock) + 2 * 1.5 * (price or 0) * (stock - 4)) / 3
    assert (result.rows[0].base_stock, result.cost.avoidable) == pytest.approx((stock, best), rel=1e-3)
    assert result.bound.value <= 60 + best + 1e-6
    assert ("safety stock of Oil within its storage" in result.gap_sentence) == (price is None)


def test_a_plan_above_a_storage_with_no_price_breaks_a_limit():
    assert "4 is above its limit of 3" in warning_of(without_salt(blend(storage=3)), "broken-limit")
    assert "broken-limit" not in codes(without_salt(blend(storage=3, overflow_cost=0)))


def test_the_bridge_counts_the_overflow_as_holding():
    case = blend(storage=8, overflow_cost=2)
    now, better = (plan_of(case, [1, 1, 1], [stock, 0, 0]) for stock in (11, 9))
    bridge = sp.evaluate(case, better, compare=now, validation=10, jobs=1, analyses=["comparisons"]).bridge
    assert (bridge.holding, bridge.total) == pytest.approx((12 * 2 * 2, 12 * 2 * 2))


@pytest.mark.parametrize(("heading", "is_warned"), [("Storage limit", True), ("max_stock", False)])
def test_a_storage_limit_that_stock_passes_points_to_storage(read, heading, is_warned):
    case = read(suppliers=TANKS["suppliers"].replace("Storage limit", heading))
    capacity = [[800] * 19, [400] * 9 + [0, 0] + [400] * 8, [1e6] * 19]
    plan = plan_of(case, [1, 1, 1], [200, 50, 0])
    result = sp.evaluate(case, plan, scenarios=scenarios_of(case, capacity), **QUIET)
    assert [row.max_stock for row in case.suppliers] == [200, 100]
    assert ("storage-passed" in codes(result)) == is_warned
    assert any("reaches 812 against a max_stock of 200" in each for each in result.warnings) == is_warned


def test_an_outage_says_how_far_it_overfills_a_storage_limit(read):
    case = read()
    warning = warning_of(
        sp.outage(case, plan_of(case, [1, 1, 1], [200, 50, 0]), "Delta", 2), "storage-passed"
    )
    assert "Disp: stock on hand reaches 812 against a max_stock of 200" in warning
    assert "give the room as storage" in warning


@pytest.mark.parametrize("column", ["storage", "overflow_cost"])
def test_two_values_for_one_item_are_an_error_that_names_the_row(read, column):
    rows = f"component,supplier,unit_cost,{column}\nDisp,Gulf,3,200\nSulf,Delta,2,90\nDisp,Ont,4,250\n"
    with pytest.raises(sp.InputError, match=rf"suppliers.csv, row 4, {column}: is 250 here and 200"):
        read(suppliers=rows)


def test_one_row_serves_the_item_and_a_change_of_any_row_is_the_item_s(read):
    rows = "component,supplier,unit_cost,storage,overflow_cost\nDisp,Gulf,3,200,\nSulf,Delta,2,,\nDisp,Ont,4,,7\n"
    case = sp.apply_edits(read(suppliers=rows), "Disp/Ont:storage=300")
    result = sp.evaluate(case, plan_of(case, [1, 1, 0, 1], [310, 0, 0, 0]), validation=10, **QUIET)
    assert [(row.item, row.room, round(row.cost, 6)) for row in result.storage] == [("Disp", 300, 70)]


def test_storage_is_converted_to_the_item_s_unit(read):
    header = "component,supplier,unit_cost,unit,Storage (t),Overflow cost per t per year"
    disp = read(suppliers=f"{header}\nDisp,Gulf,3,kg,2,600\nSulf,Delta,2,kg,,\n").suppliers[0]
    assert (disp.storage, disp.overflow_cost) == pytest.approx((2000, 0.05))


def test_storage_and_priority_survive_writing_the_case(tmp_path):
    case = sp.apply_edits(blend(storage=8, overflow_cost=0), "Blend:priority=2")
    sp.write_case(case, tmp_path / "case.xlsx")
    again = sp.read_case(tmp_path / "case.xlsx")
    assert (again.suppliers, again.products) == (case.suppliers, case.products)


def test_columns_of_words_under_these_headings_are_left_unread(read):
    case = read(
        suppliers="component,supplier,unit_cost,Storage\nDisp,Gulf,3,Heated\nSulf,Delta,2,0001\n",
        products="product,demand,penalty,Priority\nBlend,1000,9000,High\n",
    )
    assert (case.suppliers[0].storage, case.products[0].priority) == (None, None)
    assert codes(case).count("ignored-column") == 2


def test_a_storage_location_is_not_taken_for_a_slip(read):
    rows = "component,supplier,unit_cost,capacity_mean,Storage location\nDisp,Gulf,3,900,1001\nSulf,Delta,2,900,1002\n"
    assert codes(read(suppliers=rows)) == []


def test_terms_that_are_not_used_are_warned_of():
    assert "has no storage" in warning_of(blend(overflow_cost=2), "unused-cells")
    row = source("Oil", "A", 5, capacity_mean=20, storage=8, overflow_cost=2)
    assert codes(sp.Case(demand=10, product_penalty=50, suppliers=[row])).count("unused-by-rules") == 2
