"""Workbooks, and the general table reader on the shapes that histories have."""

import datetime

import pytest
from openpyxl import load_workbook

from sourceplan.data.errors import InputError
from sourceplan.data.tables.cells.numbers import parse_number
from sourceplan.data.tables.figures.decimal_mark import number_style
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.rows.detection import read_table
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from support.tables import case_in, saved, with_xml, workbook_bytes

HEADER = ["component", "supplier", "capacity_mean", "unit_cost", "Yield %"]


def test_merged_cells_percent_formats_and_numeric_names(tmp_path):
    def edit(book):
        sheet = book["Data"]
        for cells in ("A1:E1", "A3:A4", "D3:D4"):
            sheet.merge_cells(cells)
        sheet["E3"].number_format = "0.0%"

    rows = [["Our suppliers"], HEADER, ["Frame", 1001, 5, 7, 0.97], [None, "B", "6", None, 95]]
    case = case_in(tmp_path, workbook_bytes(edit, Notes=[["Read me"]], Data=rows))
    assert [(r.component, r.supplier, r.capacity_mean, r.unit_cost, r.yield_) for r in case.suppliers] == [
        ("Frame", "1001", 5, 7, 0.97),
        ("Frame", "B", 6, 7, 0.95),
    ]


def test_a_formula_gives_its_saved_value_and_never_a_blank_or_placeholder(tmp_path):
    unsaved = workbook_bytes(Data=[HEADER, ["A", "S", 5, 7, "=90+5"]])
    empty = rb"</f><v\s*(/>|></v>)"
    assert case_in(tmp_path, with_xml(unsaved, empty, b"</f><v>95</v>")).suppliers[0].yield_ == 0.95
    for data in (unsaved, with_xml(unsaved, empty, b"</f><v>0</v>")):
        with pytest.raises(InputError, match=r"sheet Data, row 2, Yield %.*formula with no saved value"):
            case_in(tmp_path, data)


def test_a_wrongly_declared_size_loses_no_rows(tmp_path):
    data = workbook_bytes(Data=[HEADER, ["A", "S", 5, 7], ["A", "T", 5, 7]])
    assert len(case_in(tmp_path, with_xml(data, rb'ref="A1:E3"', b'ref="A1:E2"')).suppliers) == 2


def test_a_number_that_became_a_date_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a date"):
        case_in(tmp_path, workbook_bytes(Data=[HEADER, ["A", "S", 5, datetime.date(2020, 5, 1)]]))


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    def hide(book):
        book["Data"].row_dimensions[3].hidden = True

    case = case_in(tmp_path, workbook_bytes(hide, Data=[HEADER, ["A", "S", 5, 7], ["A", "T", 5, 7]]))
    assert len(case.suppliers) == 2
    assert case.warnings[0].code == "hidden-rows-read" and "row 3:" in case.warnings[0]


def test_two_likely_sheets_need_a_choice(tmp_path):
    data = workbook_bytes(Old=[HEADER, ["A", "S", 5, 7]], New=[HEADER, ["A", "S", 6, 7]])
    with pytest.raises(InputError, match=r"'Old', 'New'.*with sheet"):
        case_in(tmp_path, data)
    assert case_in(tmp_path, data, sheet="new").suppliers[0].capacity_mean == 6
    with pytest.raises(InputError, match="has no sheet 'Newer'"):
        case_in(tmp_path, data, sheet="Newer")


def test_a_history_keeps_its_dates_units_and_blanks(tmp_path):
    january = datetime.datetime(2020, 1, 1)
    long = [["Well", "Month", "Oil"], [None, None, "Sm3"], ["F-1", january, "NULL"], ["F-1", january, 2.5]]
    wide = [["Deliveries"], ["Supplier", january, 2], ["Acme", 5, None]]
    path = saved(tmp_path, workbook_bytes(Long=long, Wide=wide), "history.xlsx")
    table = read_table(path, ReadOptions(sheet="Long"))
    style = number_style(table, [2], ReadOptions())
    assert (table.label(table.find("oil")), table.numbers, table.column(1)) == (
        "Oil (Sm3)",
        [3, 4],
        [january] * 2,
    )
    assert [number and number.value for number in (parse_number(c, style) for c in table.column(2))] == [
        None,
        2.5,
    ]
    table = read_table(path, ReadOptions(sheet="2"))
    assert (table.header, table.rows) == (["Supplier", january, 2], [("Acme", 5, "")])


NAMES = ["=1+1", "+A1", "-x", "@SUM(A1)", "'=quoted", "'plain", '="12"', "#REF"]


def test_text_stays_text_in_csv(tmp_path):
    write_csv(tmp_path / "out.csv", ["name", "value"], [(name, -0.1 - 0.2) for name in NAMES])
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert not any(line.lstrip('"').startswith(tuple("=+-@")) for line in lines)
    assert read_table(tmp_path / "out.csv").rows == [(name, "-0.30000000000000004") for name in NAMES]


def test_text_stays_text_and_numbers_stay_exact_in_a_workbook(tmp_path):
    rows = [(name, 0.1 + 0.2) for name in NAMES]
    write_workbook(tmp_path / "out.xlsx", [Sheet("a/b", ["name", "value"], rows, {"value": "0.00"})])
    cells = list(load_workbook(tmp_path / "out.xlsx").active.iter_rows(min_row=2))
    assert [(name.value, value.value) for name, value in cells] == rows
    assert {(name.data_type, value.number_format) for name, value in cells} == {("s", "0.00")}
