"""Headings that are not what they seem, and what is said of the columns that are not read."""

import pytest

import sourceplan as sp
from sourceplan.data.cautions import Weight
from sourceplan.data.tables.columns.headings import identify, match_headings
from sourceplan.data.tables.columns.input_tables import BOM, OPEN_ORDERS, SUPPLIERS
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.data.tables.reading import open_table
from support.cautions import codes
from support.tables import saved

FILES = {
    "suppliers": "Part,Supplier,Price\nTyre,Alder,4\nTyre,Birch,5\nDeck,Birch,30\n",
    "products": "product,demand,demand_cv,penalty\nCart,100,0.2,300\n",
    "bom": "parent,component,quantity\nCart,Tyre,4\nCart,Deck,1\n",
}


@pytest.fixture
def read(tmp_path):
    def read(columns=None, **files):
        for name, text in (FILES | files).items():
            saved(tmp_path, text, f"{name}.csv")
        return sp.read_case(tmp_path, columns=columns)

    return read


def with_columns(headings, *cells):
    header, *rows = FILES["suppliers"].splitlines()
    return "\n".join([f"{headings},{header}", *map(",".join, zip(cells, rows, strict=True))])


def weighty(case, heading):
    (found,) = [warning for warning in case.warnings if repr(heading) in warning.finding]
    assert found.weight is Weight.DECISION and "is ignored, though it could change the plan" in found
    return found.remedy


def test_a_scorecard_gives_no_lead_time_capacity_or_flexibility(read):
    header = "Supplier,Quality (1-5),Lead time (1-5),Capacity (1-5),Flexibility (1-5),Total score"
    case = read(vendors=f"{header}\nAlder,3,1,4,2,2.5\nBirch,5,5,3,4,4.25\n")
    assert case.suppliers == read(vendors="").suppliers
    assert {(row.lead_time_days, row.capacity_mean) for row in case.suppliers} == {(0, None)}


@pytest.mark.parametrize("scale", ["(1-5)", "[0 to 10]", "(score)", "(1 = worst)", "(out of 5)", "(Rank)"])
def test_ratings_beside_real_columns_are_left_with_a_note(read, scale):
    headings = f"Capacity {scale},Lead time {scale},Lead time (weeks)"
    case = read(suppliers=with_columns(headings, "4,1,2", "3,5,3", "3,2.5,1"))
    assert [(row.lead_time_days, row.capacity_mean) for row in case.suppliers] == [
        (14, None),
        (21, None),
        (7, None),
    ]
    (note,) = [warning for warning in case.warnings if warning.code == "rating-ignored"]
    assert note.weight is Weight.NOTE and f"'Capacity {scale}', 'Lead time {scale}'" in note


@pytest.mark.parametrize("heading", ["Price (1-9)", "Price (grade A)", "Price (best offer)"])
def test_a_range_that_the_cells_exceed_or_a_remark_is_no_rating(read, heading):
    case = read(suppliers=FILES["suppliers"].replace("Price", heading))
    assert [row.unit_cost for row in case.suppliers] == [4, 5, 30]


@pytest.mark.parametrize(
    ("volume", "start", "approval", "tank"),
    [
        ("Take-or-pay (MT/yr)", "Available from", "Qualified", "Tank size"),
        ("MINIMUM ANNUAL PURCHASE", "Earliest supply", "QA approval", "Silo capacity [t]"),
    ],
)
def test_terms_of_a_contract_are_not_passed_over(read, volume, start, approval, tank):
    cells = ("6000,2027-01-01,Y,200", "0,2027-07-01,N,200", "0,2027-01-01,Y,90")
    case = read(suppliers=with_columns(f"{volume},{start},{approval},{tank}", *cells))
    assert "commitments.csv" in weighty(case, volume)
    assert "calendar" in weighty(case, start)
    assert f"where='{approval}=VALUE'" in weighty(case, approval)
    assert "storage" in weighty(case, tank)


@pytest.mark.parametrize(
    "headings", ["Season,Allocation %,Price increase %", "Months at risk,Force majeure cut,Spot premium"]
)
def test_terms_of_a_hazard_are_not_passed_over(read, headings):
    header = f"Supplier,Risk,Events per year,Duration (days),{headings}"
    case = read(hazards=f"{header}\nAlder,Hurricane,0.12,60,Aug-Oct,40,25\n")
    assert case.hazards[0].season == "Aug-Oct"
    for heading, advice in zip(headings.split(",")[1:], ("severity", "price_cv"), strict=True):
        assert advice in weighty(case, heading)


@pytest.mark.parametrize("heading", ["Tank capacity (MT)", "Storage Capacity", "Max silo"])
def test_a_tank_is_storage_and_the_advice_works(read, heading):
    suppliers = with_columns(heading, "650", "650", "90")
    case = read(suppliers=suppliers)
    assert repr({"storage": heading}) in weighty(case, heading)
    assert not any("capacity_mean" in warning and heading in warning for warning in case.warnings)
    case = read({"storage": heading}, suppliers=suppliers)
    assert [row.storage for row in case.suppliers] == [650, 650, 90]


def test_a_blank_column_and_one_that_the_user_has_ruled_out_are_not_mentioned(read):
    suppliers = with_columns("Capacity,Rebate terms,Tank size", "900,,5", "900,,5", "900,,5")
    assert codes(read({"storage": ""}, suppliers=suppliers)) == []


def test_a_country_is_the_region_where_none_is_given(read):
    hazards = "region,per_year,mean_days\nTaiwan,0.5,20\n"
    case = read(vendors="Vendor,Country\nAlder,Taiwan\nBirch,Peru\n", hazards=hazards)
    assert [row.regions for row in case.suppliers] == [("Taiwan",), ("Peru",), ("Peru",)]
    assert codes(case).count("country-as-region") == 1


def test_a_region_that_is_given_outranks_the_country(read):
    case = read(suppliers=with_columns("Vendor Country,Region", "US,Gulf", "NA,", ","))
    assert [row.regions for row in case.suppliers] == [("Gulf",), ("NA",), ()]


@pytest.mark.parametrize(
    ("heading", "layout", "column"),
    [
        ("BoM Lines/Component", BOM, "component"),
        ("order_line/product", OPEN_ORDERS, "item"),
        ("Order Lines/Received Qty", OPEN_ORDERS, "received"),
        ("Hours/Part", SUPPLIERS, None),
        ("Capacity/week", SUPPLIERS, "capacity_mean"),
        ("STANDARDDEVIATIONOFLEADTIME", SUPPLIERS, "lead_time_sd_days"),
        ("Lead time, average", SUPPLIERS, "lead_time_days"),
        ("Std price", SUPPLIERS, None),
        ("Price list", SUPPLIERS, None),
    ],
)
def test_paths_and_short_forms(heading, layout, column):
    found = identify(heading, layout)
    assert (found and found.name) == column


def matched(tmp_path, text, layout):
    table = open_table(saved(tmp_path, text), layout, AUTOMATIC)
    matches = match_headings(table, layout, AUTOMATIC).matches
    return {name: table.headings[match.index] for name, match in matches.items()}


def test_a_heading_with_a_path_outranks_a_bare_one(tmp_path):
    found = matched(tmp_path, "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity\nA,10,B,80\n", BOM)
    assert found["quantity"] == "BoM Lines/Quantity"


@pytest.mark.parametrize(("other", "item"), [("Material", "Material"), ("Item name", "Item")])
def test_line_numbers_are_no_items(tmp_path, other, item):
    assert matched(tmp_path, f"Item,{other},Qty\n10,A,5\n20,B,7\n", OPEN_ORDERS)["item"] == item
