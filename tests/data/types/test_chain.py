import random

import pytest

from sourceplan import BomLine, Case, Forecast, InputError, Product, Supplier, example
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.plan import Plan, complete_plan
from sourceplan.data.types.schema import Allocation
from tests.support.chains import bom, pumps, source


def by_name(case):
    return {item.name: item for item in chain_of(case).items}


def test_the_chain_by_hand():
    case = pumps()
    chain = chain_of(case)
    # Large's margin is 300 - 61 and Small's 100 - 22. The phantom Kit is gone, and adds no depth.
    assert [item.name for item in chain.items] == ["Copper", "Bolt", "Motor", "Large", "Small"]
    assert chain.products == (4, 3)
    assert [item.value for item in chain.items] == [4, 0.5, 20, 61, 22]
    assert [item.parts for item in chain.items] == [(), (), ((0, 3),), ((1, 12), (2, 2)), ((1, 4), (2, 1))]
    assert [item.to_order for item in chain.items] == [False, False, False, True, True]
    assert [item.mean_use for item in chain.items] == [90, 140, 30, 5, 20]
    assert [case.rows[n].supplier for n in chain.items[0].rows] == ["Far", "Near"]
    assert (case.monthly_rules, case.monthly_demand, case.months) == ("replenishment", 25, 3)
    assert case.warm_up_months == 6 + 3  # 45 days for copper and 20 for the motor


def test_a_part_is_used_a_lead_time_before_its_parent():
    items = by_name(pumps())
    assert items["Motor"].forecast.tolist() == [20, 30, 40]
    assert items["Copper"].forecast.tolist() == [90, 120, 60]
    assert items["Small"].forecast_over(Calendar(2, 4)).tolist() == [30, 10, 20, 30, 10, 20]


def test_the_cost_of_a_shortage():
    products = (Product(product="Small", lost_margin=8), Product(product="Large", demand=5, backorder_cost=7))
    items = by_name(pumps().replace(products=products, demand_cv=0.3))
    assert (items["Small"].penalty, items["Small"].backorder_cost, items["Small"].demand_cv) == (
        30,
        None,
        0.3,
    )
    assert (items["Large"].penalty, items["Large"].backorder_cost) == (0, 7)
    assert list(items)[-2:] == ["Small", "Large"]


def test_an_implied_plant_is_free_and_holds_at_the_rate_of_its_parts():
    case = pumps()
    plant = case.rows[-1]
    assert (plant.component, plant.capacity_mean, plant.unit_cost, plant.is_plant) == ("Small", None, 0, True)
    assert by_name(case)["Small"].holding_rate == pytest.approx((20 * 0.2 + 2 * 0.5) / 22)
    given = [Allocation(component=r.component, supplier=r.supplier, share=1) for r in case.suppliers[1:]]
    plan = complete_plan(Plan(allocations=(given[0].replace(backup=False), *given[1:])), case)
    assert [(row.share, row.backup) for row in plan.allocations] == [(0, True), (1, False), *[(1, True)] * 4]


def test_a_case_of_one_product_under_replenishment():
    thesis = example("e-bike")
    case = thesis.replace(rules="replenishment")
    *parts, product = chain_of(case).items
    assert (thesis.monthly_rules, thesis.warm_up_months, case.warm_up_months) == ("thesis", 0, 6)
    assert thesis.replace(demand_cv=0.1).monthly_rules == "replenishment"
    assert product.penalty == max(row.penalty for row in thesis.rows if row.is_plant)
    assert {part.name: part.mean_use for part in parts} == {
        row.component: row.quantity * thesis.demand for row in thesis.suppliers if not row.is_plant
    }


def test_the_default_horizon_follows_the_forecast():
    case = pumps()
    longer = case.replace(forecast=(*case.forecast, Forecast(product="Small", month=4, demand=1)))
    assert (longer.months, longer.replace(months=12).months) == (4, 12)
    assert Case.model_validate_json(case.model_dump_json()).model_dump() == case.model_dump()


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_rows_changes_nothing(seed):
    case, rng = pumps(), random.Random(seed)
    tables = {name: getattr(case, name) for name in ("suppliers", "products", "bom", "forecast")}
    mixed = case.replace(**{name: rng.sample(rows, len(rows)) for name, rows in tables.items()})
    for one, other in zip(chain_of(case).items, chain_of(mixed).items, strict=True):
        assert (one.name, one.parts, one.value) == (other.name, other.parts, other.value)
        assert one.forecast.tolist() == other.forecast.tolist()


@pytest.mark.parametrize("sourced", [True, False])
def test_a_chain_deeper_than_the_stack(sourced):
    depth = 2000
    lines = [BomLine(parent=f"L{n}", component=f"L{n + 1}") for n in range(depth)]
    rows = [source(f"L{n}", "Works", 1) for n in range(1 if sourced else depth, depth + 1)]
    case = Case(suppliers=rows, bom=lines, products=[Product(product="L0", demand=3, penalty=9000)])
    items = chain_of(case).items
    assert (len(items), items[-1].value, items[0].mean_use) == (len(rows) + 1, len(rows), 3)


LINE = {"line": "A", "capacity_mean": 50}


@pytest.mark.parametrize(
    ("table", "rows", "message"),
    [
        (
            "bom",
            bom("Copper Kit 1", "Kit Motor 1"),
            "'Kit' is a part of itself: 'Kit' > 'Motor' > 'Copper' > 'Kit'",
        ),
        ("bom", bom("Motor Magnet 1"), r"bom\[6\].*'Magnet' has no supplier and no parts"),
        ("bom", bom("Frame Bolt 1"), "'Frame' is no product, and nothing uses it"),
        ("bom", bom("Large Small 1"), "'Small' is a product, and so cannot be a part"),
        ("bom", bom("kit BOLT 1"), "'BOLT' is listed twice"),
        ("bom", bom("Small Copper 1e15"), "too far from 1"),
        (
            "suppliers",
            [source("Paint", "Hue", 1)],
            r"suppliers\[5\].*'Paint' is no product, and nothing uses",
        ),
        ("suppliers", [source("Bolt", "B", 1, lead_time_sd_days=2)], "a lead time of 0 days cannot vary"),
        ("suppliers", [source("Bolt", "B", 1, **LINE)], "only plants can share a line"),
        (
            "suppliers",
            [source("Motor", "B", 1, **LINE), source("Motor", "C", 1, **LINE)],
            "two rows on the line",
        ),
        (
            "suppliers",
            [source("Motor", "B", 1, **LINE), source("Small", "B", 1, line="a")],
            "capacity_mean: differs",
        ),
        ("suppliers", [source("Bolt", "B", 1, min_share=0.1, min_order=141)], "largest possible order, 140"),
        ("products", [Product(product="Fan", penalty=1)], "'Fan' has no demand"),
        ("products", [Product(product="Fan", demand=1)], "a shortage of 'Fan' would cost nothing"),
        (
            "products",
            [Product(product="Fan", demand=1, penalty=1, backorder_cost=1)],
            "stands beside penalty",
        ),
        ("products", [Product(product="small", demand=1, penalty=1)], "listed twice"),
        (
            "products",
            [Product(product="F", demand_cv=0.5, demand_distribution="normal")],
            "too large for the normal",
        ),
        ("forecast", [Forecast(product="Larg", month=1, demand=1)], "Did you mean 'Large'"),
        ("forecast", [Forecast(product="Large", month=1, demand=1)], "no forecast for month 2 of 3"),
        ("forecast", [Forecast(product="Small", month=1, demand=1)], "month 1 is listed twice"),
    ],
)
def test_mistakes(table, rows, message):
    case = pumps()
    with pytest.raises(InputError, match=message):
        case.replace(**{table: (*getattr(case, table), *rows)})


def test_the_thesis_needs_a_demand_and_every_capacity():
    with pytest.raises(InputError, match=r"(?s)demand: is not given.*capacity_mean: has no value"):
        Case(suppliers=[Supplier(component="A", supplier="B", unit_cost=1)], product_penalty=1)
