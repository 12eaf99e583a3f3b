"""Stock and open orders, as they are exported: what counts of them, and what is said of the rest."""

from datetime import date, datetime

import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.files.case import load_case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.position import orders_due, stock_on_hand
from sourceplan.report.case import check_case
from sourceplan.studies.identity import case_digest
from support.cautions import codes, warning_of
from support.tables import saved, workbook_bytes

SOURCES = "component,supplier,unit_cost,lead_time_days"
ORDERS = "item,supplier,quantity,due\n"
FILES = {
    "suppliers": f"{SOURCES},unit\nValve,Far,10,60,EA\nValve,Near,12,30,EA\nHose,Near,2,15,m\n",
    "products": "product,demand,penalty\nPump,10,100\n",
    "bom": "parent,component\nPump,Valve\nPump,Hose\n",
    "stock": "item,on_hand\nPump,3\nValve,20\nHose,50\n",
    "open_orders": f"{ORDERS}Valve,Far,40,2027-02-03\n",
}
TODAY = 'horizon = "from-today"\nstart = 2027-01-01\ntoday = 2027-01-04\n'
STOCK = {"Pump": 3, "Valve": 20, "Hose": 50}
DUE = [("Valve", 40, 30)]
MONTHS = ",".join(f"2027-{month:02}" for month in range(1, 7))
ENDING = {"forecast": f"product,{MONTHS}\nPump,9,6,3,0,0,0\n", "products": "product,penalty\nPump,100\n"}


@pytest.fixture
def read(tmp_path):
    def read(toml=TODAY, keywords=(), **files):
        saved(tmp_path, toml, "case.toml")
        for name, text in (FILES | files).items():
            if text is not None:
                saved(tmp_path, text, f"{name}.csv")
        return sp.read_case(tmp_path, **dict(keywords))

    return read


def on_hand(case):
    return dict(zip((item.name for item in chain_of(case).items), stock_on_hand(case), strict=True))


def on_order(case):
    """Give the item, quantity and days until it is due of each order that counts."""
    return [
        (chain_of(case).items[due.item].name, due.quantity, round(due.lead * 30)) for due in orders_due(case)
    ]


def test_clean_tables_get_no_warning_and_survive_every_form(read, tmp_path):
    case = read(open_orders=f"{FILES['open_orders']}Hose,,7,2\n")
    assert (on_hand(case), on_order(case), codes(case)) == (STOCK, [*DUE, ("Hose", 7, 30)], [])
    for target in (tmp_path / "copy", tmp_path / "copy" / "book.xlsx"):
        sp.write_case(case, target)
        assert sp.read_case(target).replace(name=case.name) == case
    frames = {name: getattr(case, f"{name}_frame")() for name in ("products", "bom", "stock", "open_orders")}
    framed = sp.case_from_frames(case.to_frame(), **frames, horizon="from-today", today="4 Jan 2027")
    assert (framed.stock, framed.open_orders) == (case.stock, case.open_orders)


def test_a_workbook_may_have_date_cells_and_its_own_names(tmp_path):
    sheets = {
        name: [line.split(",") for line in FILES[name].split()] for name in ("suppliers", "products", "bom")
    }
    sheets["Inventory"] = [["Part", "Qty"], *STOCK.items()]
    sheets["Open POs"] = [["Part", "Vendor", "Qty", "ETA"], ["Valve", "Far", 40, datetime(2027, 2, 3, 11)]]
    sheets["Settings"] = [["Horizon", "From today"], ["Stock date", datetime(2027, 1, 4)]]
    case = sp.read_case(saved(tmp_path, workbook_bytes(**sheets), "case.xlsx"))
    assert (on_hand(case), on_order(case), codes(case)) == (STOCK, DUE, [])


def test_a_horizon_that_is_a_number_is_the_months(read):
    assert read("horizon = 6").months == 6


REST = "Pump,A,3\nHose,A,50\n"


@pytest.mark.parametrize(
    ("table", "warnings"),
    [
        (f"Material,Bin,Qty\nValve,A,8\nValve,A,8\nValve,B,-1\nValve,C,5\n{REST}", []),
        (f"Material,Bin,Qty\nValve,A,8\nValve,B,12\nValve,Total,20\n{REST}Grand total,,73\n", []),
        ("Material,Unit,Qty\nValve,pcs,8\nValve,each,12\nPump,PC,3\nHose,M,50\n,EA,73\n", []),
        (f"Material,Bin,Qty\nValve,A,8\n,B,12\n{REST}", []),
        (f"Material,Status,Qty\nValve,A,20\nValve,Quarantine,9\n{REST}", []),
        ("Part,Qty,Blocked\nValve,20,no\nValve,9,yes\nPump,3,no\nHose,50,no\n", []),
        ("Part,Unrestricted,Blocked\nValve,20,9\nPump,3,0\nHose,50,0\n", []),
        ("Part,Total stock,Blocked\nValve,29,9\nPump,3,0\nHose,50,0\n", ["blocked-stock"]),
        ("Part,On hand,Blocked\nValve,20,9\nPump,3,0\nHose,50,0\n", ["blocked-stock"]),
        (f"Material,Bin,Qty\nValve,A,20\nValve,B,lots\nValve,C,\n{REST}", ["unreadable-rows"]),
        (
            f"Material,Bin,Qty\nValve,A,20\n{REST}" + "".join(f"X{n},A,1\n" for n in range(99)),
            ["unknown-item"],
        ),
    ],
)
def test_untidy_stock_gives_the_clean_position(read, table, warnings):
    case = read(stock=table)
    assert (on_hand(case), codes(case)) == (STOCK, warnings)


@pytest.mark.parametrize(
    ("table", "warnings"),
    [
        ("Part,Quantity,Received,Due date\nValve,100,60,2027-02-03 11:00\nValve,5,5,2026-01-01\n", []),
        ("Part,Quantity,Received,Open qty,ETA\nValve,100,10,40,3 Feb 2027\n", []),
        ("Part,Qty,Received,ETA\nValve,40,0,03.02.2027\nValve,5,9,23.02.2027\n", ["over-delivered"]),
        ("Part,Qty,Confirmed date,Delivery date\nValve,40,,2027-02-03\n", []),
        ("PO,Status,Part,Qty,Due\n1,Cancelled,Hose,5,2\n,,Valve,7,2\n2,Open,Valve,40,2\n", []),
        (f"{ORDERS}Valve,Near,40,\n", ["undated-order"]),
        (f"{ORDERS}Valve,Near,40,asap\n", ["unreadable-due", "undated-order"]),
        (f"{ORDERS}Valve,Farr,40,2\n", ["unknown-supplier"]),
        (f"{ORDERS}Valve,Far,40,2\nValve,Far,9,2026-01-03\n", ["long-overdue"]),
        (f"{ORDERS}Valve,Far,40,2\nValve,Far,9,9999-12-31\nValve,Far,9,2027\n", ["far-ahead"]),
        (f"{ORDERS}Valve,Far,40,2\nValve,Far,some,3\n", ["unreadable-rows"]),
    ],
)
def test_untidy_orders_give_the_clean_position(read, table, warnings):
    case = read(open_orders=table)
    assert (on_order(case), codes(case)) == (DUE, warnings)


def test_a_warning_names_the_file_the_row_and_the_items(read):
    late = f"{ORDERS}Valve,Far,40,2\nHose,Near,5,2026-01-04\nValve,Far,6,2027-01-03\nValv,Far,1,2\n"
    case = read(open_orders=late, stock="item,on_hand\nValve,2\nPump,1\nValve,-5\nHoes,50\n")
    assert on_order(case) == [*DUE, ("Hose", 5, 0), ("Valve", 6, 0)]
    assert on_hand(case) == {"Pump": 1, "Valve": 0, "Hose": 0}
    assert warning_of(case, "overdue").startswith("open_orders.csv, row 3, due: ")
    assert "'Hose', 'Valve' (2 rows)" in warning_of(case, "overdue")
    assert warning_of(case, "negative-stock").startswith("stock.csv, row 2, on_hand: ")
    assert warning_of(case, "missing-stock").endswith("'Hose', so none is on hand. Did you mean 'Hoes'?")
    assert any(warning.endswith("left out: 'Valv'. Did you mean 'Valve'?") for warning in case.warnings)
    assert codes(sp.Case(**case.model_dump(exclude={"warnings"}))) == codes(case)


def test_stock_below_zero_is_customers_who_wait(read):
    case = read(products="product,demand,backorder_cost\nPump,10,9\n", stock=f"{FILES['stock']}Pump,-7\n")
    assert (on_hand(case)["Pump"], codes(case)) == (-4, [])


def test_no_stock_at_all_is_said_once(read):
    assert codes(read(stock=None, open_orders=None)) == ["no-stock"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stock": FILES["stock"] * 2}, "row 6: .* pasted twice"),
        ({"stock": "item,on_hand\n" + "Pump,3\nValve,20\n" * 2}, "row 4: .* pasted twice"),
        ({"open_orders": FILES["open_orders"] * 2}, "row 4: .* pasted twice"),
        ({"stock": "item,on_hand,unit\nValve,2,box\n"}, "row 2, on_hand: is in 'box', but 'Valve' .* 'EA'"),
        ({"stock": "item,on_hand\nHose,2 kg\n"}, "is in 'kg', but 'Hose' is counted in 'm'"),
        ({"open_orders": "item,quantity (kg)\nValve,2\n"}, "is in 'kg'"),
        ({"stock": "item,on_hand\n100,3\n101,4\n"}, "names no item of the case in any row"),
        ({"open_orders": f"{ORDERS}Valve,Far,40,03/02/2027\n"}, "could be 3 February 2027 or 2 March"),
        ({"stock": "item;on_hand\nValve;1.200\nPump;3\n"}, "could be 1200 or 1.2"),
        ({"open_orders": "item,quantity,Left open,due\nValve,9,4,2\n"}, "open_orders.open_quantity"),
        ({"open_orders": "item,quantity,Dock date\nValve,9,2027-02-03\n"}, "open_orders.due"),
        ({"stock": "A,B,on_hand\nValve,Pump,2\n"}, "stock.item"),
    ],
)
def test_what_would_miscount_stops_only_a_run_from_today(read, files, message):
    with pytest.raises(sp.InputError, match=message):
        read(**files)
    assert "unused-position" in codes(read("", **files))


def test_a_faulty_table_that_is_not_used_is_set_aside(read):
    assert codes(read("", stock="Notes on the stock take\nnone\n", open_orders=None)) == ["table-set-aside"]


def test_an_option_for_another_table_neither_stops_nor_empties_these_in_silence(read):
    suppliers = "component,Firm,unit_cost,State\nValve,Far,10,Live\nHose,Near,2,Live\n"
    keywords = {"columns": {"supplier": "Firm"}, "where": "State=Live"}
    case = read(keywords=keywords, suppliers=suppliers, open_orders="item,quantity,State\nValve,4,Open\n")
    assert warning_of(case, "no-row-chosen").startswith("open_orders.csv: ")


@pytest.mark.parametrize(
    ("files", "warnings"),
    [
        ({"item_master": "Material,Unrestricted stock\nValve,10\nValve,10\nHose,50\n"}, []),
        (
            {"suppliers": f"{SOURCES},On hand\nValve,Far,10,60,20\nValve,Near,12,30,20\nHose,Near,2,15,50\n"},
            [],
        ),
        ({"item_master": "Material,On hand\nValve,20\nHose,50\n", "stock": "item,on_hand\nValve,20\n"}, []),
        (
            {"item_master": "Part,On hand\nValve,7\nHose,50\n", "stock": "item,qty\nValve,20\n"},
            ["stock-given-twice"],
        ),
    ],
)
def test_the_stock_may_stand_on_other_tables_and_counts_once(read, files, warnings):
    case = read(**{"stock": None, "products": "product,demand,penalty,On hand\nPump,10,100,3\n"} | files)
    assert (on_hand(case), codes(case), case.ignored_columns) == (STOCK, warnings, ())


def test_an_unreadable_cell_of_such_a_column_loses_only_its_row(read):
    case = read(stock=None, item_master="Part,On hand\nValve,some\nHose,50\n")
    assert (on_hand(case)["Hose"], codes(case)) == (50, ["unreadable-rows", "missing-stock"])


def test_each_mode_keeps_its_own_pack(read):
    rows = "Valve,Far,10,60,Sea,200\nValve,Far,14,10,Air,20\nHose,Near,2,15,Road,\n"
    valve, hose = read(suppliers=f"{SOURCES},Mode,Rounding value\n{rows}").suppliers
    assert (valve.pack_size, valve.expedite_pack_size, hose.pack_size) == (200, 20, 0)


def test_a_repeating_horizon_says_what_it_leaves_out(read):
    case = read("today = 2027-01-04", **ENDING)
    assert codes(case) == ["unused-setting", "unused-position", "comes-back"]
    assert "come back at 9 in July 2027" in warning_of(case, "comes-back")
    assert codes(case.replace(horizon="from-today")) == ["phased-out"]


def test_the_thesis_uses_none_of_it():
    inputs = {"stock": [sp.Stock(item="Frame", on_hand=1)], "horizon": "from-today", "today": "2027-01-04"}
    case = sp.example("e-bike")
    assert codes(case.replace(**inputs)) == ["unused-by-rules"] * 3
    assert case_digest(case.replace(**inputs)) == case_digest(case)


def test_from_today_says_what_it_assumes_of_time(read):
    undated = ENDING | {"forecast": "product,1,2,3\nPump,9,6,3\n"}
    case = read('horizon = "from-today"\ntoday = 2027-01-04\nwarm_up = 3\nmonths = 8', **undated)
    assert codes(case) == ["unused-setting", "forecast-held", "start-moves"]
    assert "ends 5 months before" in warning_of(case, "forecast-held")


def test_from_today_the_months_before_the_start_do_not_come_round(read):
    case = read('horizon = "from-today"\nstart = 2027-02-01', **ENDING)
    assert [entry.demand for entry in case.forecast] == [6, 3, 0, 0, 0]


def test_prices_are_folded_over_the_months_from_today(read):
    rows = "Valve,Far,10,60,2028-01-31\nValve,Far,15,60,\nHose,Near,2,15,2027-12-31\n"
    case = read(keywords={"today": "2027-03-01"}, suppliers=f"{SOURCES},valid_to\n{rows}")
    assert [(row.from_, row.price_factor) for row in case.calendar] == [(date(2028, 2, 1), 1.5)]
    assert "until 2028-02-29" in warning_of(case, "last-price-held")


def test_only_what_is_used_counts_in_a_cases_identity(read):
    case = read()
    packed = [row.replace(expedite_pack_size=5) for row in case.suppliers]
    split = [*case.stock, sp.Stock(item="Pump", on_hand=2), sp.Stock(item="pump", on_hand=-2)]
    assert case_digest(case.replace(suppliers=packed, stock=split, warm_up=2)) == case_digest(case)
    changes = ({"today": "2027-01-05"}, {"start": "2026-12-01"}, {"stock": split[:-1]}, {"open_orders": ()})
    assert len({case_digest(case.replace(**change)) for change in ({}, *changes)}) == 5
    bare = case.replace(horizon="repeating", today=None, stock=(), open_orders=())
    assert case_digest(case.replace(horizon="repeating")) == case_digest(bare)


def test_the_orders_of_a_supplier_that_is_taken_out_still_arrive(read):
    case = sp.apply_edits(read(), ["Valve/Far:capacity_mean=0", "Valve/Far:lead_time_days=90"])
    assert (on_hand(case), on_order(case)) == (STOCK, DUE)


def test_ahead_may_be_negative_only_for_an_item_that_ends(read):
    plan = pd.DataFrame({"component": ["Valve", "Hose"], "supplier": "Near", "share": 1, "ahead_2": [-4, 0]})
    case = read(**ENDING)
    assert sp.read_plan(plan, case).allocations[1].ahead[:2] == (0, -4)
    with pytest.raises(sp.InputError, match="row 0, ahead_2: is negative for 'Valve'"):
        sp.read_plan(plan, case.replace(horizon="repeating"))


@pytest.mark.parametrize("due", [0, "soon"])
def test_a_record_refuses_what_is_no_date_or_period(due):
    with pytest.raises(sp.InputError, match="is no date or period"):
        sp.OpenOrder(item="Valve", quantity=1, due=due)


def test_check_shows_the_position_and_its_day(read, tmp_path):
    read()
    lines = list(check_case(load_case(tmp_path)).summary())
    note = next(n for n, line in enumerate(lines) if "position on 2027-01-04" in str(line))
    (valve,) = (row for row in lines[note - 1].rows if row[0] == "Valve")
    assert [float(cell) for cell in valve[1:]] == [20, 40, 1]
