"""Price lists as purchasing systems export them: each is read rightly, or stops with a question."""

import pytest

import sourceplan as sp
from sourceplan.data.errors import InputError
from sourceplan.data.tables.numbers import NumberStyle, parse_number
from support.tables import case_in


def priced(folder, heading, **options):
    case = case_in(folder, f"Part\tVendor\tCapacity\t{heading}\nPump\tAcme\t1400\t42.5", **options)
    return case.suppliers[0].unit_cost


@pytest.mark.parametrize(
    "heading",
    [
        "Price (1000 pcs)",
        "Price @ 1000",
        "Price 1000+",
        "Unit price (1,000 units)",
        "Price (k pcs)",
        "Price EUR 1000",
    ],
)
def test_a_count_in_a_heading_never_multiplies_a_price(tmp_path, heading):
    with pytest.raises(InputError, match="could be the price of 1000 units"):
        priced(tmp_path, heading)
    assert priced(tmp_path, heading, columns={"unit_cost per 1000": heading}) == 0.0425
    assert priced(tmp_path, heading, columns={"unit_cost each": heading}) == 42.5


@pytest.mark.parametrize("heading", ["Price (kEUR)", "Price (1000 EUR)", "Price ($1,000)", "Price ('000)"])
def test_thousands_of_money_do(tmp_path, heading):
    assert priced(tmp_path, heading) == 42_500


@pytest.mark.parametrize(
    ("cell", "value"), [("240-", -240), ("1.240,50-", -1240.5), ("42,-", 42), ("7 - €", -7)]
)
def test_a_minus_may_trail(cell, value):
    assert parse_number(cell, NumberStyle(",")).value == value


def test_na_is_a_region_unless_it_stands_for_the_blank_beside_a_name(tmp_path):
    (tmp_path / "suppliers.csv").write_text(
        "Part,Vendor,Capacity,Price,Region\nPump,Acme,9,4,EU\nPump,Delta,9,5,NA"
    )
    (tmp_path / "hazards.csv").write_text(
        "component,supplier,region,per_year,mean_days\n,,NA,1,1\nNA,NA,EU,1,1\nPump,Acme,NA,1,1\nNA,NA,NA,2,3"
    )
    case = sp.read_case(tmp_path, demand=5, product_penalty=50)
    assert [row.regions for row in case.suppliers] == [("EU",), ("NA",)]
    assert [(h.supplier, h.region) for h in case.hazards] == [
        ("", "NA"),
        ("", "EU"),
        ("Acme", ""),
        ("", "NA"),
    ]
