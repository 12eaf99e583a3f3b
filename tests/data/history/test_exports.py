"""Purchasing exports, unedited: each gives the figures that can be worked out by hand, or says what it needs."""

import random
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pytest

import sourceplan as sp
from support.histories import history_in, ledger, series
from support.tables import saved, workbook_bytes

MONTHS = [f"2023-{month:02}" for month in range(1, 13)]
FISCAL = "Apr May Jun Jul Aug Sep Oct Nov Dec Jan Feb Mar".split()  # noqa: SIM905


def export(header, *lines, last=()):
    """The lines once for each month, which stands for `@`, and then the last ones."""
    return (
        "\n".join([header, *(line.replace("@", month) for month in MONTHS for line in lines), *last]) + "\n"
    )


def fitted(folder, content, **options):
    return sp.fit(saved(folder, content, "in.csv"), **options)


# fmt: off
EXPORTS = {
    "cancelled orders": (
        export("PO,Supplier,Order_Date,Order_Status,Quantity,Defective_Units", "A@,Arlo,@-01,Delivered,100,10",
               "B@,Arlo,@-28,Cancelled,50,0", last=["C,Arlo,2024-01-02,Pending,100,0"]),
        {"capacity_mean": [100], "yield": [0.9]}, "'Cancelled', 'Pending' left out"),
    "a NULL date": (
        export("Supplier,Date Received,Quantity Received", "Arlo,@-10,100", last=["Arlo,NULL,0"]),
        {"capacity_mean": [100]}, "1 row with no date"),
    "undelivered lines": (
        export("Supplier,Delivery_Date,Status,Quantity", "Arlo,@-10,Delivered,100", "Arlo,,Pending,100"),
        {"capacity_mean": [100]}, "12 rows with no date"),
    "free text": (
        export("Supplier,Material,Text,Month,Quantity", "Arlo,M1,Rivet,@,100", last=["Arlo,,Freight,2023-05,1"]),
        {"capacity_mean": [100]}, "1 row with no component"),
    **{heading: (export(f"Vendor,Month,Order Quantity,{heading}", "Arlo,@,100,10"),
                 {"capacity_mean": [90], "observed_fill": [0.9]}, "")
       for heading in ("Still to be delivered (qty)", "Open Quantity", "Qty Not Received", "Quantity (open)")},
    "a pack's price": (
        export("Vendor,Item,Month,Unit of Measure (Per Pack),Quantity,Pack Price,Unit Price,Line Value",
               "Arlo,Gauze,@,50,200,25.00,0.50,5000"),
        {"capacity_mean": [200], "unit_cost": [25], "unit": [""]}, "'Pack Price' is, and was taken"),
    "a pack's size": (
        export("Vendor,Item Description,Month,Unit of Measure (Per Pack),Quantity", "Arlo,Gauze,@,50,200",
               "Arlo,Tape,@,12,30"),
        {"capacity_mean": [200, 30]}, "Per Pack"),
    "an order's head written once": (
        export("Order,Vendor,Date,Item,Quantity", "P@,Arlo,@,Bracket,100", ",,,Hinge,50"),
        {"capacity_mean": [100, 50]}, ""),
    "price units": (
        export("Supplier,Material,Month,Quantity,Net Price,Price Unit", "Arlo,Rivet,@,5000,42.00,100",
               "Brisk,Rivet,@,5000,0.55,1"),
        {"unit_cost": [0.42, 0.55]}, ""),
    "a discount": (
        export("Supplier,Month,Quantity,Price,Discount %,Amount", "Arlo,@,100,2,10,180"),
        {"unit_cost": [2]}, "'Discount %' may change"),
    "rejects": (export("Vendor,Month,ReceivedQty,RejectedQty", "Arlo,@,100,10"),
                {"capacity_mean": [100], "yield": [0.9]}, ""),
    **{heading: (export(f"Vendor,Posting Date,{heading},Quantity", f"Arlo,@-01,{come},100", f"Arlo,@-09,{gone},40",
                        last=[f"Arlo,2024-01-01,{come},100"]),
                 {"capacity_mean": [60]}, "return")
       for heading, come, gone in (("Debit/Credit", "S", "H"), ("Movement Type", 101, 122), ("D/C", "D", "C"))},
    "a trailing minus": (export("Vendor,Month,Qty", "Arlo,@,100", "Arlo,@,40-"), {"capacity_mean": [60]}, "return"),
    "totals by unit": (
        export("Supplier,Material,Month,Quantity,Unit", "Arlo,Rivet,@,100,PC", "Brisk,Resin,@,5,KG",
               last=[",,,60,KG", ",,,1200,PC"]),
        {"capacity_mean": [100, 5]}, "2 rows with no supplier"),
    "receipts that repeat their order": (
        export("PO,Vendor,Order date,Receipt date,Qty ordered,Qty received", "P@,Arlo,@-01,@-11,100,75",
               "P@,Arlo,@-01,@-27,100,25"),
        {"capacity_mean": [100], "observed_fill": [1], "lead_time_days": [14]}, "floor"),
    "an order that is not yet due": (
        export("Vendor,Order date,Due date,Receipt date,Ordered,Received", "Arlo,@-01,@-21,@-21,100,100",
               last=["Arlo,2024-01-02,2024-01-22,,100,0"]),
        {"months": [12], "observed_fill": [1], "mtbf_months": [None], "lead_time_days": [20]}, ""),
    "an order that is overdue": (
        export("Vendor,Order date,Due date,Receipt date,Ordered,Received", "Arlo,@-01,@-21,@-21,100,100",
               last=["Arlo,2022-12-01,2022-12-21,,300,0"]),
        {"months": [13], "observed_fill": [0.8]}, ""),
    "a late delivery": (
        export("Vendor,Order date,Due date,Receipt date,Ordered,Received", "Arlo,@-01,@-02,@-28,100,100"),
        {"observed_fill": [1], "lead_time_days": [27]}, ""),
    "a thin history": (
        export("Vendor,Part,Order date,Receipt date,Ordered,Received", "Arlo,Bolt,@-01,@-21,100,100",
               last=["Arlo,Nut,2023-03-01,2023-03-21,7,7"]),
        {"capacity_mean": [100, 7], "lead_time_days": [20, 20]}, "borrows from the same firm's other parts"),
    "lumpy deliveries": (
        ledger([("Arlo", month, 100 * (n % 3 != 1)) for n, month in enumerate(MONTHS)]), {}, "too lumpy"),
}
# fmt: on


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export(tmp_path, name):
    content, expected, warning = EXPORTS[name]
    result = fitted(tmp_path, content).to_dict()
    assert {field: [row[field] for row in result["suppliers"]] for field in expected} == expected
    assert warning in " ".join(result["warnings"])


def test_a_month_with_no_order_says_nothing(tmp_path):
    rows = [("Arlo", month, *[100 * (n % 2)] * 2) for n, month in enumerate(MONTHS)]
    rows += [("Brisk", month, 200, 100) for month in MONTHS]
    arlo, brisk = fitted(tmp_path, ledger(rows, "Vendor,Month,Ordered,Delivered")).suppliers
    assert (arlo.months, arlo.capacity_mean, arlo.mtbf_months, arlo.fitted_fill) == (6, 100, None, 1)
    assert (brisk.capacity_mean, brisk.observed_fill, brisk.fitted_fill) == (100, 0.5, 0.5)
    assert ("floor" in arlo.cautions, "floor" in brisk.cautions) == (True, False)


def test_orders_and_receipts_on_two_sheets(tmp_path):
    placed = [date(2023, month, 5) for month in range(1, 13)]
    orders = [
        ["PO", "Vendor", "Part", "Date", "Quantity"],
        *([n, "Arlo", "Bolt", d, 100] for n, d in enumerate(placed)),
    ]
    receipts = [
        ["PO", "Date", "Quantity", "Price"],
        *([n, d + timedelta(45), 80, 3] for n, d in enumerate(placed)),
    ]
    file = saved(
        tmp_path, workbook_bytes(Orders=orders, Receipts=[*receipts, [99, placed[0], 5, 9]]), "in.xlsx"
    )
    result = sp.fit(file, orders_sheet="Orders")
    (row,) = result.suppliers
    assert (row.capacity_mean, row.observed_fill, row.lead_time_days, row.unit_cost) == (80, 0.8, 45, 3)
    assert "row 14: matches no order" in result.warnings[0]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Fiscal year,Month", [f"{year},{month}" for year in (2023, 2024) for month in FISCAL]),
        ("Period", [f"FY{year} P{month:02}" for year in (22, 23) for month in range(1, 13)]),
        ("Period", [f"{year}{month:03}" for year in (2022, 2023) for month in range(1, 13)]),
        ("Month", [f"{year}{month:02}" for year in (22, 23) for month in range(1, 13)]),
        ("Posting date", [44576.5 + round(30.4 * n) for n in range(24)]),
    ],
)
def test_periods_keep_their_order(tmp_path, header, stamps):
    content = ledger([("A", stamp, n) for n, stamp in enumerate(stamps, 1)], f"Supplier,{header},Quantity")
    assert series(history_in(tmp_path, content)) == {"A": list(range(1, 25))}


def test_weeks_with_short_years_are_those_with_long_ones(tmp_path):
    def read(century, heading="Week"):
        rows = [("A", f"{century}{year}{week:02}", 70 + week) for year in (22, 23) for week in range(1, 53)]
        return series(history_in(tmp_path, ledger(rows, f"Supplier,{heading},Quantity")))

    assert read("") == read("20")
    with pytest.raises(sp.InputError, match="could be a year with its week or its month"):
        read("", "Period")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Supplier,Date,Quantity\nArlo,00:00.0,3\nArlo,00:00.0,4\n", "a time of day with no date"),
        (export("Vendor,Month,Open Quantity", "Arlo,@,10"), "which column holds the quantity delivered"),
        (export("Vendor,Month,Qty,Price,Crcy", "A,@,1,2,EUR", "B,@,1,2,CNY"), "'EUR' and in 'CNY'"),
        (
            ledger([("A", 2023, m, 1) for m in sorted(FISCAL)], "Supplier,Fiscal year,Month,Qty"),
            "fiscal_start=4",
        ),
    ],
)
def test_what_is_asked(tmp_path, content, words):
    with pytest.raises(sp.InputError, match=words):
        history_in(tmp_path, content)


@pytest.mark.filterwarnings("error")
def test_damaged_exports_give_a_history_or_an_input_error(tmp_path):
    odd = [
        "",
        "NULL",
        "-5",
        "0",
        "1e14",
        "x",
        "2023-02-30",
        "2031-01-01",
        "7",
        "Total",
        "H",
        "Open",
        "5%",
        "Ordered",
    ]
    read = 0
    for seed in range(150):
        rng = random.Random(seed)
        rows = [line.split(",") for line in rng.choice(list(EXPORTS.values()))[0].splitlines()]
        for row in rng.choices([rows[0], *rows[:6]], k=rng.randint(1, 3)):
            row[rng.randrange(len(row))] = rng.choice(odd)
        with suppress(sp.InputError):
            history = history_in(tmp_path, "\n".join(map(",".join, rows)))
            known = ~np.isnan(history.delivered)
            assert np.isfinite(history.delivered[known]).all() and (history.delivered[known] >= 0).all(), seed
            assert history.ordered is None or (history.ordered[known] > 0).all(), seed
            read += 1
    assert 20 < read < 145
