"""Stock lists and open orders as ERP systems export them, read with no option."""

from collections import Counter
from pathlib import Path

import pytest

import sourceplan as sp
from sourceplan.data.files.case import load_case
from support.cautions import codes
from support.tables import saved

# fmt: off
EXPORTS = {
    "business-central": (
        {"SNK 220": 260, "CRT 001": 1250, "FLM 014": 3100},
        [("CRT 001", "OAKPAK", 400, "2026-12-21"), ("CRT 001", "OAKPAK", 2500, "2027-02-15"),
         ("FLM 014", "ELMFLEX", 7200, "2027-01-25")], ["overdue"]),
    "erpnext-reports": (
        {"FAN-40": 75, "BLD-40": 630, "MTR-12": 190},
        [("BLD-40", "Maple Mouldings", 1000, "2027-01-19"), ("MTR-12", "Willow Motors", 280, "2027-01-14"),
         ("MTR-12", "Willow Motors", 250, "2027-02-18")], []),
    "inventree-packs": (
        {"Sensor node": 40, "Terminal block": 620, "Enclosure": 183},
        [("Terminal block", "Linden Electronics", 800, "2027-01-19"), ("Enclosure", "Spruce Cases", 144, "2027-02-16"),
         ("Enclosure", "Spruce Cases", 40, "2027-01-21")], []),
    "odoo-grouped": (
        {"[TR-01] Trolley": 22, "[TB-22] Steel tube": 310, "[CS-50] Castor": 476},
        [("[TB-22] Steel tube", "Fir Components", 300, "2027-01-18"),
         ("[CS-50] Castor", "Fir Components", 500, "2027-01-25"),
         ("[TB-22] Steel tube", "Yew Tubes", 450, "2027-02-22")], []),
    "sap-grid": (
        {"FG-7100": 35, "RM-2041": 360, "RM-2077": 130},
        [("RM-2041", "Alder Metals", 250, "2027-01-19"), ("RM-2077", "Birch Castings", 180, "2027-02-16"),
         ("RM-2041", "Alder Metals", 300, "2027-02-18")], []),
    "sap-list-text": (
        {"V-9000": 90, "K-1180": 1210, "K-3305": 450},
        [("K-1180", "Hazel Plastics", 1100, "2027-01-20"), ("K-1180", "Hazel Plastics", 1200, "2027-02-17"),
         ("K-3305", "Rowan Cable", 650, "2027-01-27")], ["unit-assumed"]),
}
FILES = {
    "case.toml": 'horizon = "from-today"\nstart = 2027-01-01\ntoday = 2027-01-04\n[units]\nValve = "1 box = 12 pcs"\n',
    "suppliers.csv": "component,supplier,unit_cost,lead_time_days,unit\nValve,Far,10,60,EA\nResin,Near,2,15,kg\n",
    "products.csv": "product,demand,penalty\nPump,10,100\n",
    "bom.csv": "parent,component\nPump,Valve\nPump,Resin\n",
    "stock.csv": "item,on_hand\nPump,3\nValve,24\nResin,1500\n",
    "open_orders.csv": "item,supplier,quantity,due\nValve,Far,48,2027-02-03\nResin,Near,500,2027-01-20\n",
}
CLEAN = (
    {"Pump": 3, "Valve": 24, "Resin": 1500},
    [("Valve", "Far", 48, "2027-02-03"), ("Resin", "Near", 500, "2027-01-20")],
)
STOCKS = {
    "a total of sites": "Used in,Ref.,North,South,West,Total\nPump,Valve,30,-8,2,24\n,Pump,0,3,0,3\n"
    "Pump,Resin,500,500,500,1500\n",
    "a period's movements": "Opening Qty,Receipts,Issues,Closing Qty,Site,Article\n9,20,9,20,A,Valve\n0,4,0,4,B,Valve\n"
    "5,0,2,3,A,Pump\n900,700,100,1500,A,Resin\n914,724,111,1527,Grand total,\n",
    "lots": "Lot,Belongs To,State,Qty,Part\n1,,Good,24,Valve\n2,Pump 7,Good,6,Valve\n3,,Lost,5,Valve\n4,,Good,3,Pump\n"
    "5,,Good,1500,Resin\n6,,Rejected,80,Resin\n",
    "groups in two levels": "Location,Product,On hand\nMain (3),,1527\n  Shelf (2),,27\nShelf,Valve,24\nShelf,Pump,3\n"
    "  Tank (1),,1500\nTank,Resin,1500\nPartner Locations/Customers (1),,70\nPartner Locations/Customers,Pump,70\n",
    "a total for each unit": "Plant,Material,Unrestricted,Unit\n1,Valve,12,EA\n1,Valve,12,EA\n1,Resin,1500,KG\n"
    "2,Pump,3,EA\n,,27,EA\n,,1500,KG\n",
    "blocked stock that is part of what is on hand": "Part,On hand,Free,Blocked\nValve,30,24,6\nPump,3,3,0\n"
    "Resin,1600,1500,100\n",
    "pages in frames": "".join(
        f"Stock by bin      Page {page}\n+-----+------+------+---+\n| Bin | Part |  Qty | S |\n"
        f"+=====+======+======+===+\n{rows}+-----+------+------+---+\n\f"
        for page, rows in enumerate(
            ["| A | Valve | 30 | |\n| B | Valve | 6- | |\n", "| | Valve | 24 | * |\n| A | Pump | 3 | |\n",
             "| C | Resin | 1500 | |\n"], 1)),
    "labels beside a column of the case's names": "Product,Used in,Qty\n[Valve] Ball,Pump,24\n[Pump] Small,,3\n"
    "[Resin] Clear,Pump,1500\n",
    "a column of pieces a pack": "Part,Qty,Unit,Pieces per pack\nValve,4,carton,6\nPump,3,pcs,10\nResin,1500,kg,\n",
    "other units": "Part,Qty,Unit\nValve,1,Box of 12\nValve,1,box\nPump,3,pcs\nResin,1.5,t\n",
}
ORDERS = {
    "names under unknown headings": "Line Type,Pay-to,Ref,Remaining,Quantity,ETA\nItem,Far,Valve,48,90,2027-02-03\n"
    "Charge (Item),Far,FREIGHT,1,1,2027-02-03\nItem,Near,Resin,500,500,2027-01-20\n",
    "numbered vendors": "Item,Material,Creditor,Open qty,Del. ind.,Due\n10,Valve,V-1001 - Far,48,,2027-02-03\n"
    "20,Valve,V-1001 - Far,7,X,2027-02-03\n10,Resin,Near (20044),500,,2027-01-20\n",
    "a head written once": "PO,State,Vendor,Part,Ordered,Delivered,Due\n1,Void,Far,Valve,5,0,2027-02-03\n"
    ",,,Resin,9,0,2027-02-03\n2,Sent,Far,Valve,50,2,2027-02-03 09:00\n3,Sent,Near,Resin,500,0,2027-01-20\n",
    "packs": "Part,Vendor,Qty,Pieces per pack,Due\nValve,Far,2,24,2027-02-03\nResin,Near,20,25,2027-01-20\n",
    "packs that have a name": "Part,Vendor,Qty,Unit,Pack qty,Due\nValve,Far,4,box,12,2027-02-03\n"
    "Resin,Near,20,bag,25,2027-01-20\n",
    "sums above": "Vendor,Part,Qty,Due\nTotal,,548,\nFar (1),,48,\nFar,Valve,48,2027-02-03\nNear (1),,500,\n"
    "Near,Resin,500,2027-01-20\n",
    "other units": "Part,Vendor,Qty,Received,Unit,Due\nValve,Far,5,1,Box of 12,2027-02-03\n"
    "Resin,Near,0.5,0,t,2027-01-20\n",
}
# fmt: on


def position(case):
    stock = Counter()
    for row in case.stock:
        stock[row.item] += row.on_hand
    return stock, [(o.item, o.supplier, o.quantity, str(o.due)) for o in case.open_orders if o.quantity]


def folder_with(folder, **files):
    for name, text in (FILES | {f"{name}.csv": text for name, text in files.items()}).items():
        saved(folder, text, name)
    return folder


@pytest.mark.parametrize("name", EXPORTS)
def test_an_erps_exports(name):
    case = sp.read_case(Path(__file__).with_name("today") / name)
    assert (*position(case), codes(case)) == EXPORTS[name]


@pytest.mark.parametrize("kind", STOCKS)
def test_a_stock_list(tmp_path, kind):
    case = sp.read_case(folder_with(tmp_path, stock=STOCKS[kind]))
    assert (position(case), case.warnings) == (CLEAN, ())


@pytest.mark.parametrize("kind", ORDERS)
def test_open_orders(tmp_path, kind):
    case = sp.read_case(folder_with(tmp_path, open_orders=ORDERS[kind]))
    assert (position(case), case.warnings) == (CLEAN, ())


@pytest.mark.parametrize(
    ("table", "message", "columns", "due"),
    [
        ("Part,Qty,A,B\nValve,9,4,5\nResin,8,0,8\n", "sum of 'A' and 'B'", {"open_quantity": "B"}, [5, 8]),
        ("Part,Qty,Pack qty\nValve,48,12\n", "packs or pieces", {"units_per_pack": ""}, [48]),
        ("Part,Qty,Pack qty\nValve,48,12\n", "packs or pieces", {"units_per_pack": "Pack qty"}, [576]),
        (
            "Material,Cantidad de pedido,Por entregar\nValve,9,4\n",
            "open_orders.",
            {"quantity": "Por entregar"},
            [4],
        ),
    ],
)
def test_two_readings_are_refused_until_one_is_chosen(tmp_path, table, message, columns, due):
    with pytest.raises(sp.InputError, match=message):
        sp.read_case(folder_with(tmp_path, open_orders=table))
    case = sp.read_case(
        tmp_path, columns={f"open_orders.{name}": heading for name, heading in columns.items()}
    )
    assert [order.quantity for order in case.open_orders] == due


def test_each_row_of_an_export_is_accounted_for():
    readings = load_case(Path(__file__).with_name("today") / "odoo-grouped").readings
    stock, orders = (
        next(r for r in readings if name in r.source) for name in ("stock.csv", "open_orders.csv")
    )
    assert (stock.used, {each.reason: each.rows for each in stock.left_out}) == (
        4,
        {
            "left out as totals": (2, 6, 9),
            "left out as Location is 'Virtual Locations/Scrap'": (5,),
            "left out as Location is 'Partners/Vendors'": (8,),
            "left out as Location is 'Partners/Customers'": (11,),
        },
    )
    assert (orders.used, [each.rows for each in orders.left_out]) == (3, [(4, 5)])
