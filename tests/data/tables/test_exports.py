"""Price lists as purchasing systems export them: each is read rightly, or stops with a question."""

import pytest

import sourceplan as sp
from sourceplan.data.errors import InputError
from sourceplan.data.tables.cells.numbers import NumberStyle, parse_number
from sourceplan.data.types.plan import current_plan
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


def prices(case):
    return [row.unit_cost for row in case.suppliers]


def two_quotes(folder, headings, first, second, **options):
    return case_in(
        folder,
        f"Part;Vendor;Capacity;{headings}\nPump;Acme;1400;{first}\nPump;Delta;1250;{second}",
        **options,
    )


@pytest.mark.parametrize(
    ("headings", "first", "second", "expected"),
    [
        ("Price;Discount %", "42.5;12%", "39.75;0%", [37.4, 39.75]),
        ("List price;Rebate (%)", "42.5;12", "39.75;", [37.4, 39.75]),
        ("List price;Discount %;Net price", "42.5;12;37.4", "39.75;0;39.75", [37.4, 39.75]),
        ("Net Price;Price Unit", "42.00;100", "0.55;1", [0.42, 0.55]),
        ("Price;Per", "42;1,000 pcs", "0.55;each", [0.042, 0.55]),
    ],
)
def test_a_column_that_changes_the_price_is_applied(tmp_path, headings, first, second, expected):
    assert prices(two_quotes(tmp_path, headings, first, second)) == expected


def test_a_column_mapped_to_no_heading_is_not_read(tmp_path):
    assert prices(
        two_quotes(tmp_path, "Price;Discount", "4;2/10 net 30", "5;", columns={"discount": ""})
    ) == [4, 5]


@pytest.mark.parametrize("heading", ["Crcy", "Currency", "Paid in"])
def test_two_currencies_are_refused(tmp_path, heading):
    with pytest.raises(InputError, match="is in CNY, and other amounts in EUR"):
        two_quotes(tmp_path, f"Price;{heading}", "42.50;EUR", "310;CNY")


def test_a_pack_size_and_a_status_get_the_advice_that_fits_them(tmp_path):
    table = ("Price;Price Unit;Pack Quantity;Status", "11;1;100;Active", "12;1;100;Blocked")
    status, pack = two_quotes(tmp_path, *table).warnings
    assert (pack.code, status.code) == ("pack-size-not-applied", "ignored-column")
    assert "{'price_unit': 'Pack Quantity'}" in pack.remedy
    assert "where='Status=VALUE'" in status.remedy
    case = two_quotes(tmp_path, *table, columns={"price_unit": "Pack Quantity"}, where="Status=Active")
    assert (prices(case), case.warnings) == ([0.11], ())


def test_the_whole_command_is_printed_for_all_missing_columns(tmp_path, capsys, monkeypatch):
    from sourceplan import cli

    monkeypatch.setattr(cli, "tune_own_process", lambda: None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("Item,Supplier,Prise\nBracket,Arlo,4\n")
    with pytest.raises(SystemExit):
        cli.main(["check", "in.csv", "--demand", "100"])
    command = 'sourceplan check in.csv --demand 100 --default capacity_mean=VALUE --column unit_cost="Prise"'
    assert command in capsys.readouterr().err


def test_an_sap_list_with_a_net_price(tmp_path):
    rule = "-" * 40
    lines = ["24.12.2026  Dynamic List Display  1", rule, "|Material|Vendor|Capacity|Net price|", f"|{rule}|"]
    case = case_in(tmp_path, "\n".join([*lines, "|Pump|Acme|1.400|42,50|", "|Pump|Delta|1.250|39,75|", rule]))
    assert [(row.capacity_mean, row.unit_cost) for row in case.suppliers] == [(1400, 42.5), (1250, 39.75)]


@pytest.mark.parametrize(
    "rows",
    [
        "MOQ,Price\nPump,Acme,1400,500,40\nPump,Delta,1250,0,39.75\nPump,Acme,1400,0,42.5",
        "From qty,Price\nPump,Acme,1400,0,42.5\n,,,500,40\n,Delta,1250,,39.75",
    ],
)
def test_repeated_rows_are_price_breaks(tmp_path, rows):
    case = case_in(tmp_path, f"Part,Vendor,Capacity,{rows}", demand=1000)
    assert {(r.supplier, r.capacity_mean, r.unit_cost) for r in case.suppliers} == {
        ("Acme", 1400, 42.5),
        ("Delta", 1250, 39.75),
    }
    assert [(tier.supplier, tier.min_order, tier.unit_cost) for tier in case.discounts] == [("Acme", 500, 40)]


def test_a_price_break_may_not_change_anything_else(tmp_path):
    with pytest.raises(InputError, match=r"row 3, Capacity.*differs from row 2"):
        case_in(tmp_path, "Part,Vendor,Capacity,MOQ,Price\nPump,Acme,1400,0,42.5\nPump,Acme,900,50,40")


def test_a_tier_may_be_a_percentage_off(tmp_path):
    (tmp_path / "suppliers.csv").write_text("Part,Vendor,Capacity,MOQ,Price\nPump,Acme,1400,0,50\n,,,900,40")
    (tmp_path / "discounts.csv").write_text("Part,Vendor,From,Discount %\nPump,Acme,500,4")
    case = sp.read_case(tmp_path, demand=1000, product_penalty=500)
    assert [(tier.min_order, tier.unit_cost) for tier in case.discounts] == [(500, 48), (900, 40)]


def test_a_supplier_may_be_written_once_to_the_left_of_its_parts(tmp_path):
    case = case_in(tmp_path, "Vendor,Part,Capacity,Price\nAcme,Pump,900,4\n,Seal,900,5\nBolt,Pump,900,6")
    assert [row.supplier for row in case.suppliers] == ["Acme", "Acme", "Bolt"]


def test_todays_shares_and_stocks_are_the_plan_to_compare_with(tmp_path):
    case = two_quotes(tmp_path, "Price;Current share;Safety stock", "4;25%;10", "6;75%;")
    best = sp.evaluate(case, current_plan(case), validation=100, jobs=1)
    (current,) = (other for other in best.comparisons.others if other.kind == "given")
    assert [(row.share, row.base_stock) for row in current.plan.allocations[:2]] == [(0.25, 10), (0.75, 0)]


@pytest.mark.parametrize(
    ("cell", "warning"), [("20%", "no current plan"), ("most", "The column is not used")]
)
def test_a_faulty_current_plan_does_not_stop_the_case(tmp_path, cell, warning):
    assert warning in two_quotes(tmp_path, "Price;Current share", "4;25%", f"6;{cell}").warnings[0]


def test_fractions_under_a_percent_sign(tmp_path):
    table = ("Price;Carrying cost %;Scrap %", "4;0.25;0.02", "6;0.2;0.5")
    row = two_quotes(tmp_path, *table).suppliers[0]
    assert (row.holding_rate, row.yield_) == (0.25, 0.9998)
    assert (
        two_quotes(tmp_path, *table, columns={"scrap_rate fraction": "Scrap %"}).suppliers[0].yield_ == 0.98
    )


def test_the_advice_for_a_column_of_percentages_works(tmp_path):
    table = ("Price;Defect rates", "4;2.5", "5;0.4")
    columns = {"scrap_rate": "Defect rates"}
    with pytest.raises(InputError, match="percent='HEADING'"):
        two_quotes(tmp_path, *table, columns=columns)
    case = two_quotes(tmp_path, *table, columns=columns, percent="Defect rates")
    assert [row.yield_ for row in case.suppliers] == [0.975, 0.996]
