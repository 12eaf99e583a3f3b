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
from support.tables import saved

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
    hazards = "supplier,per_year,mean_days\nAlder,0.2,30"
    case = read(**{"hazards 2023": hazards, "stock 2027-01-04": "item,on_hand\nTyre,5"})
    assert warning_of(case, "dated-table").startswith("hazards 2023.csv: was read.")


def test_a_pivot_table_is_a_forecast(read):
    case = read(forecast="Row Labels,Jan-27,Feb-27,Grand Total\nCart,100,120,220\nGrand Total,100,120,220")
    assert [row.demand for row in case.forecast] == [100, 120]


@pytest.mark.parametrize(
    ("heading", "words", "sold"),
    [
        ("Fulfilment", ("Delivery", "Transfer", "Pickup"), 100),
        ("Channel", ("Sale", "Purchase", "Rental"), 100),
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
