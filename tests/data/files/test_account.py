"""What `check` shows of a reading: every row's fate, totals worked out by hand, and figures far from their peers."""

import pytest

import sourceplan as sp
from sourceplan.data.files.case import load_case
from sourceplan.report.reading import account, readings_with_totals

FILES = {
    "case.toml": 'horizon = "from-today"\nstart = "2027-01-01"\ncurrency = "EUR"',
    "products.csv": "product,penalty\nCart,900",
    "forecast.csv": "Product,2027-01,2027-02,2027-03\nCart,90,100,110\nTotal,90,100,110",
    "bom.csv": "Level,Part,Qty per\n0,Cart,1\n1,Tyre,3\n1,Glue,0.5\n1,Tyre,1",
    "suppliers.csv": "Part,Vendor,Price,Unit,Min qty\nTyre,Alder,6,pcs,\nTyre,Alder,5,pcs,900\nGlue,Birch,2,kg,",
    "stock.csv": "Item,On hand,Unit,Status\nTyre,30,pcs,OK\nTyre,9,pcs,Blocked\nGlue,2500,g,OK\nCart,2,pcs,OK",
    "open_orders.csv": "Item,Quantity,Due,Status\nTyre,40,2027-01-20,Open\nTyre,99,2027-01-21,Cancelled",
}


def write(folder, **changes):
    for name, text in (FILES | {f"{name}.csv": text for name, text in changes.items()}).items():
        (folder / name).write_text(text)
    return folder


def test_every_row_of_every_table_is_used_or_has_a_reason(tmp_path):
    for reading in load_case(write(tmp_path)).readings:
        if reading.table != "discounts":  # Its rows come from the suppliers table.
            left_out = [number for each in reading.left_out for number in each.rows]
            assert reading.used + len(set(left_out)) == FILES[reading.source].count("\n"), reading.source


def test_totals_are_in_each_items_own_unit(tmp_path):
    """A cart is worth 4 tyres at 6 and half a kilogram of glue at 2, which is 25."""
    lines = {r.table: list(account(r)) for r in readings_with_totals(load_case(write(tmp_path)))}
    assert lines["suppliers"][-1] == "Totals: a month's use costs at least 2,500 EUR."
    assert lines["forecast"][-1] == "Totals: demand in 3 months 300 units."
    assert lines["bom"][-1] == "Totals: parts used a month 50 kg, 400 pcs."
    assert lines["stock"][-1] == "Totals: on hand 30 pcs, 2.500 kg, 2 units; worth 235 EUR."
    assert lines["open_orders"][-1] == "Totals: on order 40 pcs; worth 240 EUR."
    assert "(row 3)" in lines["open_orders"][1]


@pytest.mark.parametrize(
    ("table", "text", "place"),
    [
        ("suppliers", "Part,Vendor,Price\nTyre,Alder,4\nTyre,Cedar,48\nGlue,Birch,2", "row 3, Price"),
        ("forecast", "product,month,demand\nCart,1,90\nCart,2,100000\nCart,3,110", "row 3, demand"),
        ("open_orders", "item,quantity\nTyre,40\nTyre,50\nTyre,45000", "row 4, quantity"),
    ],
)
def test_a_figure_far_from_its_peers_is_pointed_out(tmp_path, table, text, place):
    warnings = sp.read_case(write(tmp_path, **{table: text, "stock": "item,on_hand\nTyre,1"})).warnings
    (found,) = (warning for warning in warnings if warning.code == "far-from-others")
    assert found.startswith(f"{table}.csv, {place}")


def test_a_sign_that_contradicts_its_rows_currency_is_pointed_out(tmp_path):
    write(
        tmp_path,
        suppliers="Part,Vendor,Price,Currency\nTyre,Alder,$5,EUR\nGlue,Birch,2,EUR",
        stock="item,on_hand",
    )
    warnings = sp.read_case(tmp_path, rates={"USD": 0.9}).warnings
    assert [warning[:20] for warning in warnings if warning.code == "two-currencies"] == [
        "suppliers.csv, row 2"
    ]
