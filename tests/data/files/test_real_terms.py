"""Duty, freight, lots and the cost of a firm."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.errors import InputError
from sourceplan.data.types.case_tables import firm_costs
from sourceplan.data.types.chain import chain_of
from support.cases import plan_of, supplier
from support.tables import case_in

QUOTES = "Part,Vendor,Capacity,Price,{}\nValve,Far,900,20,{}\nValve,Near,900,24,{}\nFan,Far,900,50,{}"


def quotes(folder, *cells, rules="replenishment", **options):
    return case_in(folder, QUOTES.format(*cells), rules=rules, **options)


@pytest.mark.parametrize("duty", ["25", "25%", "0.25"])
def test_the_cheapest_source_is_the_cheapest_landed(tmp_path, duty):
    case = quotes(tmp_path, "Tariff %,Freight", f"{duty},3", "0,1", ",")
    assert [row.landed_cost for row in case.suppliers] == [28, 25, 50]
    assert {item.name: item.value for item in chain_of(case).items}["Final Assembly"] == 75


@pytest.mark.parametrize(
    ("price_factor", "tier", "paid"),
    [(1.0, None, 20 * 1.25 + 3), (1.5, None, 30 * 1.25 + 3), (1.0, 16, 16 * 1.25 + 3)],
)
def test_discounts_and_price_factors_spare_the_freight(price_factor, tier, paid):
    row = supplier("Valve", "Far", 900, 20, duty_rate=0.25, freight_per_unit=3)
    tiers = [sp.Discount(component="Valve", supplier="Far", min_order=50, unit_cost=tier)] if tier else []
    case = sp.Case(suppliers=[row], discounts=tiers, demand=100, months=2, product_penalty=99)
    names = tuple((row.component, row.supplier) for row in case.rows)
    scenarios = sp.Scenarios(names, np.full((2, 2, 1), 900.0), np.full((2, 2, 1), price_factor))
    result = sp.evaluate(case, plan_of(case, [1, 1], [0, 0]), scenarios=scenarios)
    assert result.cost.total == pytest.approx(100 * paid)


def test_a_landed_price_is_not_landed_twice(tmp_path):
    table = "Part,Vendor,Capacity,Landed price,Duty\nValve,Far,900,25,25%"
    case = case_in(tmp_path, table, columns={"unit_cost": "Landed price"})
    assert case.suppliers[0].landed_cost == 25
    assert case.warnings[0].code == "price-is-landed"


@pytest.mark.parametrize(
    ("heading", "cell", "code", "named"),
    [
        ("Duty", 4.5, "percent-sign", "450%"),
        ("Freight", 1800, "freight-above-price", "1800"),
        ("Freight per kg", 2, "unit-assumed", "'kg'"),
        ("Freight %", 2, "similar-column-ignored", "'Freight %'"),
    ],
)
def test_duty_or_freight_in_another_unit_gets_a_warning(tmp_path, heading, cell, code, named):
    warnings = quotes(tmp_path, heading, cell, "", "", rules="thesis").warnings
    assert any(warning.code == code and named in warning for warning in warnings)


@pytest.mark.parametrize(
    ("heading", "options", "lot", "monthly"),
    [
        ("MOQ", {}, 60, 0),
        ("Minimum order quantity (pcs)", {}, 60, 0),
        ("Lot size", {}, 60, 0),
        ("min_order", {}, 0, 60),
        ("MOQ per month", {}, 0, 60),
        ("Minimum volume", {}, 0, 60),
        ("MOQ", {"columns": {"min_order": "MOQ"}}, 0, 60),
        ("MOQ", {"rules": "thesis"}, 0, 60),
    ],
)
def test_an_moq_is_a_lot_under_the_replenishment_rules(tmp_path, heading, options, lot, monthly):
    row = quotes(tmp_path, heading, 60, "", "", **options).suppliers[0]
    assert (row.lot_size, row.min_order) == (lot, monthly)


def test_an_moq_above_demand_bars_a_supplier_only_under_the_thesis_rules(tmp_path):
    assert not quotes(tmp_path, "MOQ", 2000, "", "").warnings
    barred = quotes(tmp_path, "MOQ", 2000, "", "", rules="thesis").warnings[0]
    assert barred.code == "unreachable-minimum"
    assert "lot_size" in barred.remedy


def test_the_larger_of_an_moq_and_a_lot_size_holds(tmp_path):
    case = quotes(tmp_path, "MOQ,Lot size", "500,100", "10,40", ",")
    assert [row.lot_size for row in case.suppliers] == [500, 40, 0]


def test_a_firm_has_one_cost(tmp_path):
    case = quotes(tmp_path, "Annual management cost", 1200, 600, "")
    assert firm_costs(case) == {"far": 100, "near": 50}
    assert firm_costs(sp.apply_edits(case, "Fan/Far:firm_cost=70")) == {"far": 70, "near": 50}
    with pytest.raises(InputError, match=r"row 4, firm_cost: is 90 here and 100 on another row of 'Far'"):
        quotes(tmp_path, "firm_cost", 100, 50, 90)


def test_the_thesis_rules_warn_of_lots_and_firm_costs(tmp_path):
    warnings = quotes(tmp_path, "lot_size,firm_cost", "5,100", ",", ",90", rules="thesis").warnings
    assert [warning.code for warning in warnings] == ["unused-by-rules"] * 2
