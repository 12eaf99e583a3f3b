"""A case in the tables that a firm keeps: quotes, an item master and a vendor master, under their own names."""

import contextlib
import random

import pytest

import sourceplan as sp
from sourceplan.data.errors import InputError
from sourceplan.data.types.plan import current_plan
from support.tables import saved, workbook_bytes

SHEETS = {
    "Products": [["Product", "Demand", "Penalty", "Assembly cost"], ["Oven", 100, 900, 70]],
    "BOM": [["Product", "Part", "Qty"], ["Oven", "Fan", 2], [None, "Door", 1]],
    "Item master": [["Part", "Safety stock", "Carrying cost %"], ["fan", 40, 25], ["Door", 10, 30]],
    "Suppliers": [
        ["Supplier", "Region", "Disruptions per year", "Avg outage (weeks)"],
        ["Acme", "NA", 0.5, 6],
        ["Bolt", "EU", 0, None],
    ],
    "Quotes": [
        ["Part", "Supplier", "Price", "Capacity", "Current share"],
        ["Fan", "Acme", 10, 500, 0.75],
        [None, "Bolt", 12, 300, 0.25],
        ["Door", "Acme", 30, 200, None],
    ],
}


def as_workbook(folder, sheets, **options):
    return sp.read_case(saved(folder, workbook_bytes(**sheets), "firm.xlsx"), **options)


def as_folder(folder, sheets, **options):
    for name, rows in sheets.items():
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
        saved(folder, "\n".join(lines), f"{name}.csv")
    return sp.read_case(folder, **options)


def assert_whole(case):
    assert [(r.component, r.supplier, r.unit_cost, r.holding_rate, r.regions) for r in case.suppliers] == [
        ("Fan", "Acme", 10, 0.25, ("NA",)),
        ("Fan", "Bolt", 12, 0.25, ("EU",)),
        ("Door", "Acme", 30, 0.3, ("NA",)),
        ("Oven", "Assembly", 70, 0.2, ()),
    ]
    assert [(h.component, h.supplier, h.per_year, h.mean_days) for h in case.hazards] == [
        ("", "Acme", 0.5, 42)
    ]
    today = [(row.share, row.base_stock) for row in current_plan(case).allocations]
    assert today == [(0.75, 30), (0.25, 10), (1, 10), (1, 0)]


@pytest.mark.parametrize("read", [as_workbook, as_folder])
def test_tables_with_their_usual_names_are_joined_and_survive_saving(tmp_path, read):
    case = read(tmp_path, SHEETS)
    assert_whole(case)
    assert case.warnings == ()
    sp.write_case(case, tmp_path / "copy")
    assert_whole(sp.read_case(tmp_path / "copy"))


def test_case_toml_names_the_sheets_and_leaves_out_what_no_product_needs(tmp_path):
    names = {"Products": "Sales", "BOM": "STPO", "Item master": "MARC", "Suppliers": "LFA1", "Quotes": "EINE"}
    sheets = {names[name]: rows for name, rows in SHEETS.items()}
    sheets["STPO"] = [["Made of", "Part", "Qty"], *SHEETS["BOM"][1:], ["Hob", "Knob", "four"]]
    sheets["EINE"] = [*SHEETS["Quotes"], ["Knob", "Bolt", None, 5, None]]
    saved(tmp_path, workbook_bytes(**sheets), "export.xlsx")
    settings = (
        'skip_unused = true\ncolumns.bom.parent = "Made of"\n'
        '[tables]\nsuppliers = ["EINE", "MARC", "LFA1"]\nbom = "STPO"\nproducts = "Sales"'
    )
    assert_whole(sp.read_case(saved(tmp_path, settings, "ovens.toml")))
    with pytest.raises(InputError, match=r"no file or sheet 'EINA'. Did you mean 'EINE'"):
        sp.read_case(saved(tmp_path, settings.replace("EINE", "EINA"), "ovens.toml"))


def test_a_key_that_finds_no_match_is_reported_both_ways(tmp_path):
    parts = [["Part", "Carrying cost %"], ["Fan", 25], ["Dor", 30]]
    lacking, spare = as_workbook(tmp_path, SHEETS | {"Item master": parts}).warnings
    assert (lacking.code, spare.code) == ("joined-row-missing", "joined-row-unused")
    assert "sheet Item master: has no row for 'Door'" in lacking
    assert "'Dor'" in spare


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [["Door", 30], ["Fan", "high"]],
            r"sheet Item master, row 3, Carrying cost %.*'high' is not a number",
        ),
        ([["Door", 30], ["Fan", 25], ["Fan", 20]], "sheet Item master, row 4: repeats 'Fan' of row 3"),
    ],
)
def test_a_mistake_in_a_joined_table_is_placed_there_once(tmp_path, rows, message):
    with pytest.raises(InputError, match=message) as refusal:
        as_workbook(tmp_path, SHEETS | {"Item master": [["Part", "Carrying cost %"], *rows]})
    assert len(refusal.value.problems) == 1


def test_where_reaches_joined_columns(tmp_path):
    case = as_workbook(tmp_path, SHEETS, where="Region!=EU")
    assert [row.supplier for row in case.suppliers] == ["Acme", "Acme", "Assembly"]


def test_a_sheet_of_unknown_name_is_not_joined_in_silence(tmp_path):
    case = as_workbook(tmp_path, SHEETS | {"Last year": [["Part", "Yield"], ["Fan", 0.5]]})
    assert_whole(case)
    assert case.warnings[0].code == "unread-table"
    assert "sheet Last year" in case.warnings[0]


def test_muddled_tables_give_a_case_or_an_input_error(tmp_path, rounds=40):
    cells = [
        None,
        "NULL",
        "NA",
        -1,
        0,
        500,
        "5%",
        "Total",
        "Fan",
        "Acme",
        "MOQ",
        "Discount",
        "Price unit",
        "Part",
    ]
    for seed in range(rounds):
        rng = random.Random(seed)
        sheets = {name: [list(row) for row in rows] for name, rows in SHEETS.items()}
        for _ in range(3):
            rows = rng.choice(list(sheets.values()))
            row = rng.choice(rows)
            if rng.random() < 0.3:
                rows.append(row := list(row))
            row[rng.randrange(len(row))] = rng.choice(cells)
        with contextlib.suppress(InputError):
            assert as_folder(tmp_path, sheets).suppliers


def test_a_selling_price_is_offered_as_the_penalty(tmp_path):
    sheets = SHEETS | {"Products": [["Product", "Demand", "Selling price"], ["Oven", 100, 900]]}
    with pytest.raises(InputError, match="'penalty': 'Selling price'"):
        as_workbook(tmp_path, sheets)
    assert as_workbook(tmp_path, sheets, columns={"penalty": "Selling price"}).products[0].penalty == 900
