"""An ERP's codes keep their zeros, and never change how the rest of a table is read."""

import openpyxl
import pytest

import sourceplan as sp

QUOTES = [["Material", "Vendor", "Capacity", "Price"], ["Bolt", "Acme", 90, 2]]
SETTINGS = {"demand": 10, "product_penalty": 50}


def workbook(path, formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for (name, cell), shown in (formats or {}).items():
        book[name][cell].number_format = shown
    book.save(path)
    return path


def folder(path, **tables):
    for name, rows in tables.items():
        (path / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return sp.read_case(path, **SETTINGS)


def test_a_format_gives_zeros_to_codes_but_not_to_names(tmp_path):
    sheets = {
        "Data": [[*QUOTES[0], "Material number"], [17, "Acme", 90, 2, 42]],
        "Vendors": [["Vendor", "Vendor number"], ["Acme", "0071"]],
        "case": [["plant", 100]],
    }
    formats = {
        ("Data", "A2"): "0000",
        ("Data", "C2"): "0000",
        ("Data", "E2"): "000000",
        ("case", "B1"): "0000",
    }
    case = sp.read_case(workbook(tmp_path / "c.xlsx", formats, **sheets), **SETTINGS)
    (row,) = case.suppliers
    assert (row.component, row.capacity_mean) == ("17", 90)
    assert (row.item_code, row.supplier_code, case.plant) == ("000042", "0071", "0100")


@pytest.mark.parametrize("name", ["saved", "saved.xlsx"])
def test_codes_and_validity_outlast_saving(tmp_path, name):
    rows = [[*QUOTES[0], "Item code", "Valid from"], [*QUOTES[1], "0042", "2026-07-01"]]
    (tmp_path / "case.toml").write_text('rules = "replenishment"\nstart = 2027-01-01\nplant = "0100"')
    sp.write_case(folder(tmp_path, suppliers=rows), tmp_path / name)
    case = sp.read_case(tmp_path / name)
    (row,) = case.suppliers
    assert (row.item_code, str(row.first_priced), case.plant) == ("0042", "2026-07-01", "0100")


def test_a_list_of_products_with_codes_is_still_no_products_table(tmp_path):
    case = folder(tmp_path, suppliers=QUOTES, products=[["Product", "Material number"], ["Pump", 1]])
    assert case.monthly_rules == "thesis"


@pytest.mark.parametrize(
    "tables",
    [
        {"suppliers": [[*QUOTES[0], "MOQ", "Item no"], [*QUOTES[1], 1, 10], ["Bolt", "Acme", "", 1, 5, 20]]},
        {"suppliers": QUOTES, "items": [["Material", "Item no"], ["Bolt", 10], ["Bolt", 20]]},
        {"suppliers": [[*QUOTES[0], "Item no (new)", "Item no (old)"], [*QUOTES[1], 10, 20]]},
    ],
)
def test_codes_that_disagree_stop_nothing(tmp_path, tables):
    case = folder(tmp_path, **tables)
    assert case.suppliers[0].item_code == "10"
    assert {"two-codes", "rival-columns"} & {each.code for each in case.warnings}


def test_a_code_can_still_be_the_only_name(tmp_path):
    rows = [["Material", "Vendor no", "Capacity", "Price"], ["Bolt", "0071", 90, 2]]
    with pytest.raises(sp.InputError, match="'Vendor no' is meant"):
        folder(tmp_path, suppliers=rows)
    case = sp.read_case(tmp_path, columns={"supplier": "Vendor no"}, **SETTINGS)
    assert case.suppliers[0].supplier == "0071"
