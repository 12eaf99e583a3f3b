"""Ledgers of sales and of receipts, with lines that are neither: each gives the figures worked out by hand."""

import random

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.history.options import SalesOptions
from sourceplan.data.history.sales import load_sales
from sourceplan.data.tables.options import ReadOptions
from support.histories import history_in, series
from support.tables import saved, workbook_bytes

MONTHS = [f"2026-{month:02}" for month in range(1, 13)]


def export(header, *lines, last=()):
    """The lines once for each month, which stands for `@`, and then the last ones."""
    rows = (line.replace("@", month) for month in MONTHS for line in lines)
    return "\n".join([header, *rows, *last]) + "\n"


def wide(header, **rows):
    lines = (",".join([name, *map(str, cells)]) for name, cells in rows.items())
    return "\n".join([",".join([header, *MONTHS]), *lines]) + "\n"


def sales_in(folder, content, **keywords):
    file = saved(folder, content, "sales.csv")
    return load_sales(file, SalesOptions.among(keywords), ReadOptions.among(keywords))


def recorded(sales):
    rows = (
        [None if np.isnan(value) else round(value, 9) for value in row] for row in sales.recorded.tolist()
    )
    return dict(zip(sales.products, rows, strict=True))


def left_out(reading):
    return {each.reason: len(each.rows) for each in reading.left_out}


def totals(reading):
    return {(each.name, each.unit): pytest.approx(each.amount) for each in reading.totals}


RETAIL = "InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID"
LAMPS = ("7@,LAMP,Table lamp,60,@-01,8,C1", "8@,LAMP,Table lamp,40,@-28,8,C3")
# Each sells 100 lamps a month, at 8 if it has prices. The last items are the rows left out and the warnings.
# fmt: off
SALES = {
    "issues beside purchases": (
        export("Item No.,Posting Date,Entry Type,Quantity", "LAMP,@-01,Sale,-60", "LAMP,@-28,Sale,-40",
               last=[f"LAMP,{month}-15,Purchase,320" for month in MONTHS[::3]]),
        None, {"left out as Entry Type is 'Purchase'": 4}, []),
    "movement types, with a reversal and a transfer": (
        export("Posting Date,Quantity,Movement Type,Material", "@-01,70-,261,LAMP", "@-09,10,262,LAMP",
               "@-10,500,101,LAMP", "@-11,500-,311,LAMP", "@-28,40-,601,LAMP"),
        None, {"left out as Movement Type is '101'": 12, "left out as Movement Type is '311'": 12},
        ["returns-taken-off"]),
    "kinds under an unknown heading, and no signs": (
        export("Datum,Vorgang,Artikel,Menge", "@-01,Verkauf,LAMP,60", "@-05,Einkauf,LAMP,90", "@-28,Verkauf,LAMP,40"),
        None, {"left out as Vorgang is 'Einkauf'": 12}, []),
    "kinds in several words": (
        export("Date,Type,Item,Quantity", "@-01,Item Fulfillment,LAMP,-65", "@-10,Item Receipt,LAMP,20",
               "@-11,Inventory Adjustment,LAMP,-9", "@-12,Return Receipt,LAMP,5", "@-28,Sales Receipt,LAMP,-40"),
        None, {"left out as Type is 'Item Receipt'": 12, "left out as Type is 'Inventory Adjustment'": 12},
        ["returns-taken-off"]),
    "channels that only sound like kinds": (
        export("Date,Channel,Item,Qty", "@-01,Sales,LAMP,60", "@-28,Purchase clubs,LAMP,40"), None, {}, []),
    "ways to pay": (
        export("Date,Paid by,Item,Qty", "@-01,Invoice,LAMP,60", "@-28,Transfer,LAMP,40"), None, {}, []),
    "codes that are no movement types": (
        export("Date,Doc Type,Item,Qty", "@-01,100,LAMP,60", "@-28,200,LAMP,40"), None, {}, ["unclear-sign"]),
    "issues and receipts of no stated kind": (
        export("SKU,Date,Qty", "LAMP,@-01,-60", "LAMP,@-15,110", "LAMP,@-28,-40"),
        None, {"left out as receipts into stock": 12}, ["issues-negative"]),
    "issues and a few returns of no stated kind": (
        export("SKU,Date,Qty", "LAMP,@-01,-65", "LAMP,@-15,5", "LAMP,@-28,-40"),
        None, {}, ["issues-negative", "returns-taken-off"]),
    "a pivot table of issues": (wide("Material", LAMP=[-100] * 12), None, {}, []),
    "a debt written off": (
        export(RETAIL, *LAMPS, last=["J1,ADJ,Debt written off,1,2026-07-12,-950,"]),
        8, {"left out as bookkeeping": 1}, ["bookkeeping-left-out"]),
    "a rebate booked on the product": (
        export("Month,Selling price,Product,Units sold", "@,8,LAMP,100", last=["2026-03,-2.5,LAMP,300"]),
        8, {"left out as bookkeeping": 1}, ["bookkeeping-left-out"]),
    "stock corrections": (
        export(RETAIL, *LAMPS, last=["1,LAMP,count,700,2026-03-15,0,", "2,LAMP,found,500,2026-09-15,0,"]),
        8, {"left out as bookkeeping": 2}, ["bookkeeping-left-out"]),
    "a loss with no price, and a gift to a customer": (
        export("Account,Invoice date,Price,Qty,Item", "Kim,@-01,8,90,LAMP", "Lee,@-28,0,10,LAMP",
               "Kim,@-09,8,5,LAMP", "Kim,@-10,8,-5,LAMP", last=[",2026-05-05,,-400,LAMP"]),
        8, {"left out as bookkeeping": 1}, ["bookkeeping-left-out", "returns-taken-off"]),
    "free lines, where no customer is named": (
        export("Item,Date,Qty,Price", "LAMP,@-01,50,8", "LAMP,@-14,10,0", "LAMP,@-28,40,8"), 8, {}, ["free-lines"]),
    "a clearance in an incomplete last month": (
        export("Product,Date,Quantity,Unit price", *(f"LAMP,@-{day:02},10,8" for day in range(1, 29, 3)),
               last=["LAMP,2027-01-02,300,2", "LAMP,2027-01-05,300,2"]),
        8, {"left out with an incomplete month": 2}, []),
    "a launch offer in an incomplete first month": (
        export("Price,Qty,SKU,Invoice date", *(f"8,25,LAMP,@-{day:02}" for day in (1, 10, 19, 28)),
               last=["3,900,LAMP,2025-12-30"]),
        8, {"left out with an incomplete month": 1}, []),
    "boxes of a stated size": (
        export("Item,Shipment Date,Quantity,Unit of Measure Code", "LAMP,@-01,40,PCS", "LAMP,@-28,5,BOX OF 12"),
        None, {}, []),
    "cases with their own price, and a column of their size": (
        export("UOM,Units per case,Price,Qty,Date,SKU", "CASE,20,160,4,@-01,LAMP", "EA,1,8,20,@-28,LAMP"), 8, {}, []),
    "cases of two sizes": (
        export("SKU,Date,Qty,UOM,Units per case", "LAMP,@-01,4,CASE,20", "LAMP,@-28,2,CASE,10"), None, {}, []),
    "units in the cells": (export("SKU,Date,Qty", "LAMP,@-01,60 kg", "LAMP,@-28,0.04 t"), None, {}, []),
    "a line long after the rest": (
        export("product,date,quantity,price", "LAMP,@-02,30,8", "LAMP,@-14,30,8", "LAMP,@-27,40,8",
               last=["LAMP,2027-06-14,30,50"]),
        8, {"left out as dated long after the rest": 1}, ["stray-date"]),
    "a mistyped year among months": (
        export("Region,Month,Item,Sold", "North,@,LAMP,70", "South,@,LAMP,30", last=["East,2028-03,LAMP,5"]),
        None, {"left out as dated long after the rest": 1}, ["stray-date"]),
    "sums below their rows": (
        export("Month,Item,Store,Qty", "@,LAMP,A,70", "@,LAMP,B,30", "@,Total,,100"),
        None, {"left out as totals": 12}, []),
}
# fmt: on


@pytest.mark.parametrize("name", SALES)
def test_a_ledger_of_sales(tmp_path, name):
    content, price, reasons, codes = SALES[name]
    sales = sales_in(tmp_path, content)
    assert (recorded(sales), sales.prices) == ({"LAMP": [100] * 12}, (pytest.approx(price),))
    assert (left_out(sales.reading), [each.code for each in sales.warnings]) == (reasons, codes)
    assert sales.reading.used + sum(reasons.values()) == content.count("\n") - 1
    assert sales.reading.totals[0].amount == pytest.approx(1200)


def test_sums_above_indented_rows_are_no_products(tmp_path):
    lamp, torch, cable = (np.resize(cells, 12) for cells in ([100, 102, 104], [50, 53], [20, 25, 23, 21]))
    rows = {"Total": lamp + torch + cable, "  Lighting": lamp + torch, "    LAMP": lamp, "    TORCH": torch}
    sales = sales_in(tmp_path, wide("Product", **rows, **{"  Wiring": cable, "    CABLE": cable}))
    assert recorded(sales) == {"LAMP": [*lamp], "TORCH": [*torch], "CABLE": [*cable]}


@pytest.mark.parametrize("is_wide", [True, False])
def test_a_month_of_net_returns_counts_as_nothing_sold(tmp_path, is_wide):
    valve = [3, 2, 4, 1, 2, 3, 2, -1, 3, 2, 4, 1]
    long = "Sold,Period,SKU\n" + "".join(
        f"{n},{month},Valve\n" for n, month in zip(valve, MONTHS, strict=True)
    )
    sales = sales_in(tmp_path, wide("product", Valve=valve) if is_wide else long)
    assert recorded(sales) == {"Valve": [3, 2, 4, 1, 2, 3, 2, 0, 3, 2, 4, 1]}
    assert "2026-08 for 'Valve'" in sales.warnings[0]


def test_a_fault_in_a_wide_table_names_its_period(tmp_path):
    with pytest.raises(sp.InputError, match=r"row 2.*'2026-03', 'x' is not a number"):
        sales_in(tmp_path, wide("product", Valve=[1, 2, "x", *[1] * 9]))


def test_boxes_of_no_size_are_refused_until_it_is_given(tmp_path):
    content = export("Item,Date,Quantity,UOM", "LAMP,@-01,40,PCS", "LAMP,@-28,5,BOX")
    with pytest.raises(sp.InputError, match=r"row 3.*'BOX'.*'PCS'.*1 BOX = \? PCS"):
        sales_in(tmp_path, content)
    assert recorded(sales_in(tmp_path, content, units={"LAMP": "1 box = 12 pcs"})) == {"LAMP": [100] * 12}


def test_a_line_long_after_the_rest_is_named_and_can_be_kept(tmp_path):
    content = SALES["a line long after the rest"][0]
    (warning,) = sales_in(tmp_path, content).warnings
    assert "row 38: is dated 2027-06, after 5 months" in warning and "until='2027-06'" in warning
    assert "left out as dated long after the rest" not in left_out(
        sales_in(tmp_path, content, until="2027-06").reading
    )


def test_written_and_implied_zeros_are_history_and_blanks_among_them_are_not(tmp_path):
    rows = {"Spare": [0, 0, 3, 0, 1, *[0] * 7], "Lost": [2] * 9 + [""] * 3}
    assert recorded(sales_in(tmp_path, wide("Part", **rows))) == {
        "Spare": rows["Spare"],
        "Lost": [2] * 9 + [None] * 3,
    }
    ledger = export("Item,Month,Qty", "Pump,@,5", last=["Spare,2026-03,3", "Spare,2026-05,1"])
    assert recorded(sales_in(tmp_path, ledger))["Spare"] == rows["Spare"]


def test_months_still_to_come_in_a_pivot_table_are_unknown(tmp_path):
    sales = sales_in(tmp_path, wide("Part", Pump=[5] * 9 + [""] * 3, Spare=["", 1, "", 2, *[""] * 8]))
    assert recorded(sales)["Spare"] == [0, 1, 0, 2, 0, 0, 0, 0, 0, None, None, None]


def test_figures_far_from_their_peers_are_pointed_out(tmp_path):
    content = export("Item,Month,Qty,Price", "LAMP,@,100,8").replace("04,100,8", "04,10000,8")
    month, price = sales_in(tmp_path, content.replace("09,100,8", "09,100,0.08")).warnings
    assert "'LAMP' has 10,000 in 2026-04, against a usual 100" in month
    assert "row 10, Price: gives 0.08 a unit, against a usual 8" in price


def test_totals_are_by_unit_and_in_money(tmp_path):
    lines = ("Arlo,Rivet,@,100,PC,2,EUR", "Brisk,Resin,@,0.5,t,3000,EUR", "Cole,Resin,@,250,kg,4,USD")
    history = history_in(
        tmp_path, export("Vendor,Part,Month,Qty,Unit,Price,Currency", *lines), rates={"USD": 0.9}
    )
    assert (history.units, history.unit_costs) == (("PC", "t", "t"), pytest.approx((2, 3000, 3600)))
    value = 12 * (200 + 1500 + 900)
    assert totals(history.reading) == {
        ("delivered", "PC"): 1200,
        ("delivered", "t"): 9,
        ("value", "EUR"): value,
    }


def test_a_reversal_is_netted_against_its_receipt_in_an_earlier_month(tmp_path):
    mistake = ["Arlo,2026-03-30,101,1000,3", "Arlo,2026-04-02,102,1000,3"]
    content = export(
        "Vendor,Posting Date,Movement Type,Quantity,Price", "Arlo,@-01,101,60,2", "Arlo,@-28,101,40,2"
    )
    history = history_in(tmp_path, content + "\n".join(mistake))
    assert (series(history), history.unit_costs, history.warnings) == ({"Arlo": [100] * 12}, (2,), ())


@pytest.mark.parametrize(
    "content",
    [
        export("Vendor,Month,Type,Qty", "Arlo,@,Receipt,100", "Brisk,@,Receipt,50", last=["Arlo,2026-06,Return,120"]),
        export("Returned qty,Received qty,Month,Supplier", "10,100,@,Arlo", ",50,@,Brisk"),
        export("PO,Vendor,Month,Movement Type,Ordered,Received", "A@,Arlo,@,101,100,100", "A@,Arlo,@,122,100,10",
               "B@,Brisk,@,101,50,50"),
    ],
)  # fmt: skip
def test_returns_to_a_supplier_lower_its_yield_and_not_its_deliveries(tmp_path, content):
    history = history_in(tmp_path, content)
    assert series(history) == {"Arlo": [100] * 12, "Brisk": [50] * 12}
    assert [history.yields.mean_and_deviation([row])[0] for row in (0, 1)] == pytest.approx([0.9, 1])


def test_receipts_are_counted_in_the_unit_of_their_orders(tmp_path):
    orders = [
        ["PO", "Vendor", "Part", "Date", "Quantity", "Unit"],
        *([m, "Arlo", "Tin", m, 1, "t"] for m in MONTHS),
    ]
    receipts = [["Date", "PO", "Part", "Quantity", "Unit"], *([m, m, "Tin", 800, "kg"] for m in MONTHS)]
    file = saved(tmp_path, workbook_bytes(Orders=orders, Receipts=receipts), "in.xlsx")
    history = sp.read_history(file, orders_sheet="Orders")
    assert totals(history.reading) == {("ordered", "t"): 12, ("delivered", "t"): 9.6}
    assert "not read" not in " ".join(history.reading.notes)


def test_other_movements_and_the_order_of_the_rows_change_no_sale(tmp_path):
    for seed in range(10):
        rng = random.Random(seed)
        sign, sold = rng.choice([1, -1]), {name: [rng.randint(1, 99) for _ in MONTHS] for name in "ABC"}
        lines = [
            f"{name},{m},Sale,{sign * n}" for name in sold for m, n in zip(MONTHS, sold[name], strict=True)
        ]
        for kind in rng.choices(["Purchase", "Transfer", "Negative Adjmt.", "Output"], k=rng.randint(1, 60)):
            lines.append(f"{rng.choice('ABCD')},{rng.choice(MONTHS)},{kind},{rng.randint(-900, 900)}")
        rng.shuffle(lines)
        sales = sales_in(tmp_path, "\n".join(["Item,Month,Entry Type,Quantity", *lines]))
        assert (recorded(sales), sum(left_out(sales.reading).values())) == (sold, len(lines) - 36), seed
