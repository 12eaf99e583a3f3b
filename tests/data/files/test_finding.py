"""Which file or sheet is taken for each table, and what is said of the others."""

from pathlib import Path

import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.files.case import load_case
from sourceplan.data.files.locating import name_of
from support.tables import saved, workbook_bytes, zipped

WORKBOOKS = Path(__file__).parents[1] / "tables" / "workbooks"
HEADER = ["Part", "Vendor", "Capacity", "Price"]
OLD, NEW = ([HEADER, ["Valve", name, 500, price]] for name, price in (("Old firm", 5), ("New firm", 10)))
HAZARDS = [["Supplier", "Component", "Events per year", "Mean days"], ["New firm", "Valve", 2, 9]]
SETTINGS = {"demand": 100, "product_penalty": 400}


def folder_of(folder, files):
    for name, rows in files.items():
        saved(folder, "\n".join(",".join(map(str, row)) for row in rows), name)
    return load_case(folder, SETTINGS)


def warned(loaded):
    return [warning.split(": ")[0] for warning in loaded.case.warnings if warning.code == "unread-table"]


def xlsx(sheets, hidden):
    return workbook_bytes(lambda book: setattr(book[hidden], "sheet_state", "hidden"), **sheets)


def ods(sheets, hidden):
    body = '<style name="hidden"><table-properties display="false"/></style>'
    for title, rows in sheets.items():
        cells = ("".join(f"<table-cell><p>{cell}</p></table-cell>" for cell in row) for row in rows)
        body += f'<table name="{title}" style-name="{"hidden" * (title == hidden)}">'
        body += "".join(f"<table-row>{row}</table-row>" for row in cells) + "</table>"
    return zipped({"content.xml": f"<document>{body}</document>"})


def xml(sheets, hidden):
    body = ""
    for title, rows in sheets.items():
        cells = ("".join(f"<Cell><Data>{cell}</Data></Cell>" for cell in row) for row in rows)
        body += (
            f'<Worksheet Name="{title}"><Table>' + "".join(f"<Row>{row}</Row>" for row in cells) + "</Table>"
        )
        body += "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>" * (title == hidden)
        body += "</Worksheet>"
    return f"<Workbook>{body}</Workbook>"


@pytest.mark.parametrize("kind", [xlsx, ods, xml, "xlsb"])
def test_a_hidden_sheet_yields_to_a_shown_one_unless_it_is_asked_for(tmp_path, kind):
    content = (
        (WORKBOOKS / "hidden.xlsb").read_bytes()
        if kind == "xlsb"
        else kind({"Quotes": OLD, "Current": NEW}, "Quotes")
    )
    path, settings = saved(tmp_path, content, "book.xls"), {} if kind == "xlsb" else SETTINGS
    loaded = load_case(path, settings)
    assert [(row.supplier, row.unit_cost) for row in loaded.case.suppliers] == [("New firm", 10)]
    assert (loaded.unread, warned(loaded)) == ((("book.xls, sheet Quotes", "it is hidden"),), [])
    saved(tmp_path, 'sheet = "Quotes"', "book.case.toml")
    case = load_case(path, settings).case
    assert case.suppliers[0].supplier == "Old firm"
    assert "hidden-sheet-read" in [warning.code for warning in case.warnings]


def test_an_old_workbook_names_its_hidden_sheet_too():
    assert (
        dict(load_case(WORKBOOKS / "quotes.xls", SETTINGS).unread)["quotes.xls, sheet Old"] == "it is hidden"
    )


@pytest.mark.parametrize(
    "stamp",
    [
        "_2027-01-04",
        " 04.01.2027",
        "20270104_093000",
        "-2027-01-04T09.30",
        " 4 Jan 2027",
        " KW05",
        " (2)",
        "_04012027",
    ],
)
def test_a_date_is_no_part_of_a_name(stamp):
    assert name_of(f"Info Records{stamp}.CSV") == "info records"


def test_other_numbers_and_words_are_part_of_a_name():
    titles = ["plant 1 2027-01-04.csv", "stock_1000.csv", "stock 120034.csv", "hazards_old.csv", "_bom.csv"]
    assert list(map(name_of, titles)) == ["plant 1", "stock 1000", "stock 120034", "hazards old", "_bom"]


def test_every_file_is_read_or_listed_and_only_likely_tables_get_a_warning(tmp_path):
    files = {
        "suppliers.csv": NEW,
        "price list.csv": OLD,
        "insurance.csv": HAZARDS,
        "bomm.csv": [],
        "case.toml.txt": [["months = 3"]],
        "deliveries.csv": [
            ["Date", "Part", "Vendor", "Qty", "Price"],
            ["2026-01-05", "Valve", "New firm", 4, 9],
        ],
        "plan.csv": [["component", "supplier", "share", "base_stock"], ["Valve", "New firm", 1, 0]],
        "contract.pdf": [],
    }
    loaded = folder_of(tmp_path, files)
    assert (loaded.case.suppliers[0].supplier, loaded.case.hazards) == ("New firm", ())
    assert {name for name, _ in loaded.unread} == files.keys() - {"suppliers.csv"}
    assert warned(loaded) == ["bomm.csv", "case.toml.txt", "insurance.csv", "price list.csv"]


def test_every_sheet_is_read_or_listed_in_the_same_way(tmp_path):
    book = workbook_bytes(
        **{"Read me": [["Hello"]], "Suppliers": NEW, "Price list": OLD, "Insurance": HAZARDS}
    )
    loaded = load_case(saved(tmp_path, book, "b.xlsx"), SETTINGS)
    names = [f"b.xlsx, sheet {title}" for title in ("Read me", "Price list", "Insurance")]
    assert ([name for name, _ in loaded.unread], warned(loaded)) == (names, names[1:])


def test_the_other_sheets_of_a_table_in_a_workbook_of_its_own_are_named(tmp_path):
    saved(tmp_path, workbook_bytes(Notes=[["Hello"]], Data=HAZARDS), "hazards.xlsx")
    assert "sheets not read: 'Notes'" in folder_of(tmp_path, {"suppliers.csv": NEW}).readings[1].notes


@pytest.mark.parametrize("name", ["quotes", "ME1M"])
def test_the_latest_of_dated_exports_is_read(tmp_path, name):
    files = {f"{name}_2026-12-28.csv": OLD, f"{name} 20270104.csv": NEW, "hazards.csv": HAZARDS}
    loaded = folder_of(tmp_path, files)
    assert (loaded.case.suppliers[0].supplier, loaded.case.hazards[0].mean_days) == ("New firm", 9)
    assert loaded.unread == ((f"{name}_2026-12-28.csv", f"{name} 20270104.csv is read in its place"),)
    assert warned(loaded) == []


def test_an_export_that_loses_to_an_undated_file_gets_a_warning(tmp_path):
    loaded = folder_of(tmp_path, {"suppliers.csv": OLD, "suppliers_2027-01-04.csv": NEW})
    assert (loaded.case.suppliers[0].supplier, warned(loaded)) == ("Old firm", ["suppliers_2027-01-04.csv"])


@pytest.mark.parametrize(
    "names",
    [
        ("quotes 01.02.2027.csv", "quotes 02.01.2027.csv"),
        ("east.csv", "west.csv"),
        ("suppliers.csv", "suppliers.txt"),
    ],
)
def test_two_files_that_could_be_meant_are_both_named(tmp_path, names):
    with pytest.raises(InputError, match="holds both {} and {}".format(*names)):
        folder_of(tmp_path, dict(zip(names, (OLD, NEW), strict=True)))


def test_a_list_that_is_not_joined_is_told_apart_from_one_with_nothing_to_join(tmp_path):
    lists = {"vendors.csv": [["Vendor", "Phone"], ["New firm", 5]], "items.csv": [HEADER[:3], NEW[1][:3]]}
    loaded = folder_of(tmp_path, {"suppliers.csv": NEW, **lists})
    assert dict(loaded.unread)["vendors.csv"] == "it has no column that a case reads"
    assert warned(loaded) == ["items.csv"]
