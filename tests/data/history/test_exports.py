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
        {"capacity_mean": [100], "yield": [0.9]}, "left out as Order_Status is 'Pending'"),
    **{heading: (export(f"PO,Supplier,Month,{heading},Quantity", f"A@,Arlo,@,{kept},100", f"B@,Arlo,@,{gone},50"),
                 {"capacity_mean": [100]}, f"left out as {heading} is '{gone}'")
       for heading, kept, gone in (("Stage", "Received", "VOID"), ("Estado", "Entregado", "Cancelado"),
                                   ("Deletion Indicator", "", "L"), ("Is Cancelled", "FALSE", "TRUE"))},
    "a remark that may cancel": (
        export("Supplier,Month,Note,Quantity", "Arlo,@,urgent,100", last=["Arlo,2024-01,cancelled by phone,100"]),
        {"months": [13]}, "'Note' may change"),
    **{received: (export(f"Vendor,Month,{ordered},{received}", "Arlo,@,100,90"), {"observed_fill": [0.9]}, "")
       for ordered, received in (("Quantity", "Quantity Received"), ("Ord Qty", "Rec Qty"), ("Bestellt", "Geliefert"))},
    "orders under an unknown heading": (
        export("Vendor,Month,Call-off,Received", "Arlo,@,100,90"), {},
        "'Call-off' is not read. It is what was delivered or a little"),
    "dates headed like quantities": (
        export("Vendor,Ordered,Delivered,Qty", "Arlo,@-01,@-21,100"), {"lead_time_days": [20]}, "the only quantity"),
    "an order to send goods back": (
        export("Vendor,Month,Returns Item,Order Qty,Open Qty", "Arlo,@,,100,0", "Arlo,@,X,40,0"),
        {"capacity_mean": [100], "observed_fill": [1]}, ""),
    "a delivery note's number": (
        export("Vendor,Month,Delivery,Quantity", "Arlo,@,80001234,100"), {"capacity_mean": [100]}, ""),
    "a price unit said twice": (
        export("Vendor,Month,Qty,Price per 100,Price Unit", "Arlo,@,100,42,100"), {"unit_cost": [0.42]}, ""),
    "no supplier": (export("PO,Month,Ordered,Received", "P@,@,100,90"), {"capacity_mean": [90]}, "names no supplier"),
    "subtotals with no vendor": (
        export("Month,Vendor,Qty", "@,Arlo,100", "@,Brisk,50", "@,,150"),
        {"capacity_mean": [100, 50]}, ""),
    **{heading: (export(f"Vendor,Month,Qty,Price,{heading},Ext. Price", f"Arlo,@,100,2,{cell},{100 * cost}"),
                 {"unit_cost": [cost]}, f"'{heading}' explains that")
       for heading, cell, cost in (("Basis", 10, 0.2), ("Pack Size", 12, 24), ("Terms", "10%", 1.8))},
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
        {"unit_cost": [1.8]}, "taken off as a discount"),
    "a discount with no value to check": (
        export("Supplier,Month,Quantity,Price,Disc.", "Arlo,@,100,2,10"), {"unit_cost": [2]}, "'Disc.' may change"),
    "rejects": (export("Vendor,Month,ReceivedQty,RejectedQty", "Arlo,@,100,10"),
                {"capacity_mean": [100], "yield": [0.9]}, ""),
    **{heading: (export(f"Vendor,Posting Date,{heading},Quantity", f"Arlo,@-01,{come},100", f"Arlo,@-09,{gone},40",
                        last=[f"Arlo,2024-01-01,{come},100"]),
                 {"capacity_mean": [100], "yield": [0.6]} if gone in (122, "Return") else {"capacity_mean": [60]},
                 "return")
       for heading, come, gone in (("Debit/Credit", "S", "H"), ("Movement Type", 101, 122), ("D/C", "D", "C"),
                                   ("Type", "Receipt", "Return"), ("Doc Type", "Invoice", "Credit"),
                                   ("+/-", "+", "-"))},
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
    assert warning in " ".join(
        [*result["warnings"], *(each["reason"] for each in result["table"]["left_out"])]
    )


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_in_another_dialect(tmp_path, name):
    """Under a title, in capitals, with semicolons and decimal commas, in UTF-16 with Windows's line ends."""
    content = EXPORTS[name][0]
    header, *lines = [line.replace(",", ";") for line in content.splitlines()]
    other = [
        "Purchasing list",
        "",
        header.upper().replace("DQTY", "D QTY"),
        *(x.replace(".", ",") for x in lines),
    ]
    ours, theirs = history_in(tmp_path, content), history_in(tmp_path, "\r\n".join(other).encode("utf-16"))
    assert (series(theirs), theirs.unit_costs) == (series(ours), ours.unit_costs)
    assert len(theirs.warnings) == len(ours.warnings)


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
    assert result.warnings[0].code == "receipt-without-order" and "row 14:" in result.warnings[0]
    alone = sp.read_history(file, sheet="Orders").warnings[0]
    assert alone.code == "sheet-read-alone" and "orders_sheet='Orders'" in alone.remedy


@pytest.mark.parametrize("turned", [False, True])
def test_two_sheets_of_wide_tables(tmp_path, turned):
    def sheet(brisk):
        rows = [
            ["Month" if turned else "Supplier", *MONTHS],
            ["Arlo", *[80, 0] * 6],
            ["Brisk", *[brisk] * 12],
        ]
        return list(map(list, zip(*rows, strict=True))) if turned else rows

    file = saved(tmp_path, workbook_bytes(POs=sheet(100), GR=sheet(50)), "in.xlsx")
    found = sp.fit(file, orders_sheet="POs").suppliers
    assert [(row.months, row.capacity_mean, row.observed_fill) for row in found] == [
        (6, 80, 1),
        (12, 50, 0.5),
    ]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Fiscal year,Month", [f"{year},{month}" for year in (2023, 2024) for month in FISCAL]),
        ("Year,Month", [f"{year},{month}" for year in (2023, 2024) for month in FISCAL]),
        ("Period", [f"FY{year} P{month:02}" for year in (22, 23) for month in range(1, 13)]),
        ("Period", [f"{year}{month:03}" for year in (2022, 2023) for month in range(1, 13)]),
        ("Month", [f"{year}{month:02}" for year in (22, 23) for month in range(1, 13)]),
        ("Posting date", [44576.5 + round(30.4 * n) for n in range(24)]),
    ],
)
def test_periods_keep_their_order(tmp_path, header, stamps):
    content = ledger([("A", stamp, n) for n, stamp in enumerate(stamps, 1)], f"Supplier,{header},Quantity")
    assert series(history_in(tmp_path, content)) == {"A": list(range(1, 25))}


@pytest.mark.parametrize(("form", "year"), [("{}{:02}", 22), ("{}{:02}", 7), ("FY{}W{:02}", 22)])
def test_weeks_with_short_years_are_those_with_long_ones(tmp_path, form, year):
    def read(form, first):
        rows = [("A", form.format(y, week), 70 + week) for y in (first, first + 1) for week in range(1, 53)]
        return series(history_in(tmp_path, ledger(rows, "Supplier,Week,Quantity")))

    assert read(form, year) == read("{}-W{:02}", 2000 + year)


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("Scrap %", 5, {}),
        ("Defect rate", 0.05, {}),
        ("Rejected", 5, {"percent": "Rejected"}),
        ("Bad (ppm)", 50000, {}),
    ],
)
def test_rejects_as_rates(tmp_path, heading, cell, options):
    content = export(f"Vendor,Month,Received,{heading}", f"Arlo,@,200,{cell}")
    assert fitted(tmp_path, content, rejected_column=heading, **options).suppliers[0].yield_ == 0.95


def test_a_price_for_a_lot_is_asked_about_and_the_answer_works(tmp_path):
    content = export("Vendor,Month,Qty,Price (1000 pcs)", "Arlo,@,5000,42")
    with pytest.raises(sp.InputError, match=r"default={'per': '1000'} or default={'per': '1'}"):
        history_in(tmp_path, content)
    costs = [history_in(tmp_path, content, default={"per": per}).unit_costs[0] for per in ("1000", "1")]
    assert costs == pytest.approx([0.042, 42])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Supplier,Date,Quantity\nArlo,00:00.0,3\nArlo,00:00.0,4\n", "a time of day with no date"),
        (export("Vendor,Month,Open Quantity", "Arlo,@,10"), "which column holds the quantity delivered"),
        (
            export("Vendor,Date,Doc Type,Qty", "A,@-01,Goods receipt,9", "A,@-28,Invoice,9"),
            "cannot be added up",
        ),
        (export("Vendor,Month,PO Qty,Balance", "Arlo,@,100,10"), "Or name the quantity still open"),
        (
            export("Vendor,Month,Qty,Price,Whg", "A,@,1,2,EUR", "B,@,1,2,CNY"),
            "is in CNY, and other amounts in EUR",
        ),
        (
            ledger([("A", 2201 + n, 1) for n in range(30)], "Supplier,Period,Qty"),
            "with its week or its month",
        ),
        (ledger([("A", f"{n:02}22", 1) for n in range(1, 53)], "Supplier,Week,Qty"), "may end in its year"),
        (
            export("Vendor,Month,Qty,Price,Crcy", "A,@,1,2,EUR", "B,@,1,2,CNY"),
            "is in CNY, and other amounts in EUR",
        ),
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
