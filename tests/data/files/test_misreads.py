"""Files that look like another kind than they are. Each expected value is worked out by hand."""

from collections import Counter

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.history.options import SalesOptions
from sourceplan.data.history.sales import load_sales
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.data.types.chain import chain_of
from support.cautions import codes, warning_of
from support.tables import saved, workbook_bytes

CASE = {
    "products": "product,demand,penalty\nCart,100,900",
    "bom": "parent,component,quantity\nCart,Tyre,4\nCart,Bolt,8",
    "suppliers": "component,supplier,unit_cost\nTyre,Alder,6\nBolt,Birch,0.5",
}
USES = {"Tyre": 400, "Bolt": 800}


@pytest.fixture
def read(tmp_path):
    def read(columns=None, **tables):
        for name, text in (CASE | tables).items():
            saved(tmp_path, text, f"{name}.csv")
        today = {"horizon": "from-today", "start": "2027-01-01", "today": "2027-01-04"}
        return sp.read_case(tmp_path, columns=columns, **today)

    return read


def uses(case):
    return {item.name: item.mean_use for item in chain_of(case).items if not item.parts}


def on_hand(case):
    return sum((Counter({row.item: row.on_hand}) for row in case.stock), Counter())


@pytest.mark.parametrize(
    "bill",
    [
        "Product,Quantity,Unit of Measure,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Product Unit of Measure\n"
        "Cart,3,Units,Tyre,1,Dozens\n,,,Bolt,24,Units",
        "ITEM NO.,PART NUMBER,Material,QTY.\n1,Wheel,,4\n1.1,Tyre,Rubber,1\n1.2,Bolt,Steel,2",
        "Name,Level,Qty\nWheel,1,4\nTyre,2,1\nBolt,2,2",
        "PartNum,MtlPartNum,QtyPer\nCart,Wheel,4\nWheel,Tyre,1\nWheel,Bolt,2",
        "No.,Quantity per,BOM No.\nTyre,4,Cart\nBolt,8,Cart",
        "Level,Component number,Qty\n0,Cart,1\n1,Tyre,4\n1,Bolt,8\n,Total,12",
        "parent,component,quantity,Batch\nCart,Tyre,4,B1\nCart,Bolt,8,B2",
        "parent,component,quantity,Batch\nCart,Tyre,4,1001\nCart,Bolt,8,1002",
        "parent,component,quantity,Level\nCart,Wheel,4,0\nWheel,Tyre,1,1\nWheel,Bolt,2,1",
        "parent,component,quantity,Base quantity\nCart,Wheel,4,\nWheel,Tyre,10,10\nWheel,Bolt,20,10",
    ],
)
def test_a_bill_is_read_among_columns_and_rows_that_resemble_its_own(read, bill):
    assert uses(read(bom=bill)) == pytest.approx(USES)


@pytest.mark.parametrize(("tyres", "bolts", "said"), [(4, 8, "does not divide"), (2000, 4000, "divides")])
def test_a_batch_size_divides_only_quantities_that_could_fill_it(read, tyres, bolts, said):
    bill = f"parent,component,quantity,Batch size\nCart,Tyre,{tyres},500\nCart,Bolt,{bolts},500"
    assert uses(case := read(bom=bill)) == USES
    assert f": {said} the quantities" in warning_of(case, "batch-in-doubt")
    assert uses(read({"bom.batch": "Batch size"}, bom=bill))["Tyre"] == pytest.approx(tyres / 5)


@pytest.mark.parametrize(
    ("heading", "cell", "cost"),
    [("price_unit", "1000", 0.6), ("price_unit", "1000 kg", 0.0006), ("Price unit", "1000", 0.0006)],
)
def test_a_price_unit_that_makes_up_for_the_bill_s_unit_divides_once(read, heading, cell, cost):
    suppliers = f"component,supplier,unit_cost,unit,{heading},capacity_mean\nResin,Alder,3,kg,{cell},50000"
    case = read(bom="parent,component,quantity,unit\nCart,Resin,200,g", suppliers=suppliers)
    assert case.bom[0].quantity * case.suppliers[0].unit_cost == pytest.approx(cost)
    if cost == 0.6:
        assert (case.bom[0].quantity, case.suppliers[0].capacity_mean) == (200, 50000)
        assert "as 1000 g" in warning_of(case, "bare-price-unit")


def test_a_price_unit_that_makes_up_for_another_source_s_unit_divides_once(read):
    suppliers = "component,supplier,unit_cost,unit,price_unit\nResin,Alder,3,kg,1\nResin,Birch,2800,t,1000"
    case = read(bom="parent,component,quantity\nCart,Resin,2", suppliers=suppliers)
    assert [row.unit_cost for row in case.suppliers] == [3, 2.8]


def test_a_price_for_each_beside_a_weight_is_as_written(read):
    case = read(suppliers="component,supplier,unit_cost,unit,Per\nTyre,Alder,6,kg,each\nBolt,Birch,5,kg,each")
    assert [row.unit_cost for row in case.suppliers] == [6, 5]
    assert "units-differ" in codes(case)


def test_a_product_that_is_sold_in_packs_has_the_bill_of_a_pack(read):
    assert uses(read(products="product,demand,penalty,UoM\nCart,100,900,Case of 12")) == USES


def test_a_total_of_value_alone_does_not_repeat_the_last_stock(read):
    stock = "Material,Unrestricted,Currency,Value\nTyre,300,EUR,1800\nBolt,40,EUR,20\n,,EUR,1820"
    assert on_hand(read(stock=stock)) == {"Tyre": 300, "Bolt": 40}


def test_an_item_whose_whole_stock_is_marked_is_named(read):
    case = read(stock="No.,Inventory,Blocked\nTyre,300,Yes\nBolt,40,No\nBolt,5,Yes")
    assert on_hand(case) == {"Bolt": 40}
    assert "all the stock of 'Tyre' as" in warning_of(case, "all-stock-marked")


def test_a_scraper_is_no_scrap_and_stock_that_is_not_netted_is_not_on_hand(read):
    case = read(stock="Part,Category,On hand,Non-Nettable\nTyre,Scrapers,300,False\nTyre,Scrapers,25,True")
    assert on_hand(case) == {"Tyre": 300}


def test_an_order_that_was_received_is_not_due(read):
    lines = ["300,2027-01-20,Open", "200,2027-01-20,Partially received", "90,2026-12-15,Received"]
    case = read(open_orders="Item,Qty,Due,Status\n" + "\n".join(f"Tyre,{line}" for line in lines))
    assert [order.quantity for order in case.open_orders] == [300, 200]


def test_named_rows_that_only_their_figures_show_to_be_sums_get_a_warning(read):
    stock = "Item,Bin,Qty\nTyre,A1,50\nTyre,A2,100\nTyre,,150\nBolt,B1,10\nBolt,B2,15\nBolt,,25"
    assert "rows 4, 7" in warning_of(read(stock=stock), "unlabelled-totals")
    case = read(stock=f"{stock}\nTotal,,175")
    assert on_hand(case) == {"Tyre": 150, "Bolt": 25}
    assert "unlabelled-totals" not in codes(case)


def test_an_order_with_no_vendor_is_no_sum_of_another_item_s(read):
    lines = "Tyre,Alder,300,2027-02-15\nTyre,,300,\nBolt,Birch,100,\nBolt,Birch,100,\nTyre,,200,"
    case = read(open_orders=f"Item,Vendor,Qty,Due\n{lines}")
    assert [order.quantity for order in case.open_orders] == [300, 300, 100, 100, 200]


def test_a_dated_table_among_undated_ones_is_named_unless_it_is_today_s(read):
    calendar = "supplier,from,to\nAlder,2027-03-01,2027-03-09"
    case = read(**{"calendar 2023": calendar, "stock 2027-01-04": "item,on_hand\nTyre,5"})
    assert warning_of(case, "dated-table").startswith("calendar 2023.csv: was read.")


def test_a_pivot_table_is_a_forecast(read):
    case = read(forecast="Row Labels,Jan-27,Feb-27,Grand Total\nCart,100,120,220\nGrand Total,100,120,220")
    assert [row.demand for row in case.forecast] == [100, 120]


@pytest.mark.parametrize(
    ("heading", "words", "sold"),
    [
        ("Fulfilment", ("Delivery", "Transfer", "Pickup"), 100),
        ("Channel", ("Sale", "Purchase", "Rental"), 100),
        ("Type", ("GO", "GI", "GO"), 90),
        ("Type", ("GI", "GR", "GI"), 90),
        ("Status", ("Sales Order", "Quotation", "Sales Order"), 90),
    ],
)
def test_a_word_leaves_a_sale_out_only_where_it_says_that_there_was_none(tmp_path, heading, words, sold):
    lines = list(zip((1, 14, 28), (60, 10, 30), words, strict=True))
    rows = [f"Lamp,2026-{month:02}-{day:02},{n},{word}" for month in range(1, 13) for day, n, word in lines]
    path = saved(tmp_path, "\n".join([f"SKU,Date,Quantity,{heading}", *rows]), "sales.csv")
    assert np.all(load_sales(path, SalesOptions(), AUTOMATIC).sold == sold)


def test_a_joined_safety_stock_that_cannot_be_read_is_dropped(read):
    case = read(parts="Part,Safety stock\nTyre,plenty\nBolt,5")
    assert [row.current_stock for row in case.suppliers] == [None, None]
    assert "column-dropped" in codes(case)


@pytest.mark.parametrize("label", ["Alder Total", "Total"])
def test_a_vendor_s_total_is_no_order(read, label):
    lines = f"Tyre,Alder,300,2027-02-15\nBolt,Alder,100,2027-02-15\n,{label},400,\nBolt,Birch,70,2027-02-15"
    case = read(open_orders=f"Item,Vendor,Qty,Due\n{lines}\n,{label.replace('Alder', 'Birch')},70,")
    assert [order.quantity for order in case.open_orders] == [300, 100, 70]


def test_a_total_that_adds_up_nothing_is_named_once(read):
    assert codes(read(stock="Item,Qty\nTyre,5\nBolt,7\nTotal,99")).count("total-read-as-name") == 1


COPIES = {
    "hazards 2023": "supplier,per_year,mean_days\nAlder,0.2,30",
    "discounts (2)": "component,supplier,min_order,unit_cost\nTyre,Alder,100,5",
    "products 2024": "product,demand,penalty\nCart,70,900",
    "forecasts": "product,month,demand\nCart,1,30\nCart,2,50",
    "forecast 2026": "product,month,demand\nCart,1,30\nCart,2,50",
}
ONE_PRODUCT = "component,supplier,unit_cost,capacity_mean\nTyre,Alder,6,500"


@pytest.mark.parametrize("name", COPIES)
def test_an_optional_table_under_a_looser_name_is_read_only_if_it_is_listed(tmp_path, name):
    table = name.split()[0].replace("forecasts", "forecast")
    for title, text in {"suppliers": ONE_PRODUCT, name: COPIES[name]}.items():
        saved(tmp_path, text, f"{title}.csv")
    case = sp.read_case(tmp_path, demand=100, product_penalty=50)
    assert not getattr(case, table)
    assert f"name it {table}.csv" in warning_of(case, "unread-table")
    for title in CASE.keys() - {table}:
        saved(tmp_path, CASE[title], f"{title}.csv")
    saved(tmp_path, f'[tables]\n{table} = "{name}.csv"', "case.toml")
    assert getattr(sp.read_case(tmp_path), table)


def test_a_dated_sheet_of_hazards_is_not_read(tmp_path):
    texts = {"suppliers": ONE_PRODUCT, "hazards 2023": COPIES["hazards 2023"]}
    book = workbook_bytes(**{n: [row.split(",") for row in text.split("\n")] for n, text in texts.items()})
    case = sp.read_case(saved(tmp_path, book, "b.xlsx"), demand=100, product_penalty=50)
    assert not case.hazards
    assert "name it hazards." in warning_of(case, "unread-table")


@pytest.mark.parametrize(("demand", "forecast"), [("70", []), ("", [30, 50])])
def test_a_looser_name_serves_where_there_is_no_demand_otherwise(tmp_path, demand, forecast):
    files = {"products 2024": f"product,demand,penalty\nCart,{demand},900", "forecasts": COPIES["forecasts"]}
    for name, text in (files | {"bom": CASE["bom"], "suppliers": CASE["suppliers"]}).items():
        saved(tmp_path, text, f"{name}.csv")
    case = sp.read_case(tmp_path)
    assert (case.products[0].product, [row.demand for row in case.forecast]) == ("Cart", forecast)


@pytest.mark.parametrize("text", ["Who,Promise\nSales,Call back", "Supplier,Item,Amount\nAlder,Tyre,9000"])
def test_commitments_with_no_offers_are_passed_over(read, text):
    case = read(commitments=text)
    assert not case.commitments
    assert "no column offer" in warning_of(case, "unread-table")


def test_with_no_rates_freight_follows_a_price_that_contradicts_its_row_s_currency(read):
    case = read(
        suppliers="Part,Vendor,Price (EUR),Currency,Freight\nTyre,Alder,6,USD,1\nBolt,Birch,2,EUR,0.5"
    )
    assert [(row.unit_cost, row.freight_per_unit) for row in case.suppliers] == [(6, 1), (2, 0.5)]
    assert "two-currencies" in codes(case)


@pytest.mark.parametrize(
    ("unit", "used", "per"), [("kg", "g", 100000), ("lb", "g", 45400), ("dozen", "pcs", 120)]
)
def test_a_price_unit_that_makes_up_for_a_unit_and_a_lot_divides_once(read, unit, used, per):
    suppliers = f"component,supplier,unit_cost,unit,price_unit\nResin,Alder,300,{unit},{per}"
    case = read(bom=f"parent,component,quantity,unit\nCart,Resin,200,{used}", suppliers=suppliers)
    assert case.bom[0].quantity * case.suppliers[0].unit_cost == pytest.approx(200 * 300 / per)
    assert f"as {per} {used}" in warning_of(case, "bare-price-unit")


@pytest.mark.parametrize("tyre", ["900,JPY", "900 JPY,"])
def test_prices_with_no_currency_beside_one_with_a_currency_get_a_warning(read, tmp_path, tyre):
    suppliers = f"Part,Vendor,Price,Currency\nTyre,Alder,{tyre}\nBolt,Birch,0.5,"
    assert "row 3" in warning_of(read(suppliers=suppliers), "blank-currency")
    saved(tmp_path, 'currency = "JPY"', "case.toml")
    assert "blank-currency" not in codes(read(suppliers=suppliers))


@pytest.mark.parametrize(
    ("other", "quantity", "is_doubted"), [("6,00", 2000, True), ("1,2", 2, True), ("6.50", 2, False)]
)
def test_decimal_commas_in_an_unread_column_count_between_commas_too(read, other, quantity, is_doubted):
    case = read(stock=f'Item,On hand,Remark\nTyre,2.000,"{other}"')
    assert (on_hand(case), "guessed-decimal-mark" in codes(case)) == ({"Tyre": quantity}, is_doubted)


def test_inspection_tools_are_not_in_inspection(read):
    stock = "Item,Category,Sum of Qty\nTyre,Inspection tools,300\nTyre,Quality inspection,25"
    assert on_hand(read(stock=stock)) == {"Tyre": 300}


@pytest.mark.parametrize("heading", ["Quantity Fulfilled/Received", "Rcv'd"])
def test_what_has_come_is_taken_off_an_order(read, heading):
    case = read(open_orders=f"Item,Quantity,{heading},Due\nTyre,500,200,2027-01-20")
    assert [order.quantity for order in case.open_orders] == [300]
