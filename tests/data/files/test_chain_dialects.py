"""The tables of a chain, as people save them and as they spoil them."""

import contextlib
import csv
import io
import random

import pytest

import sourceplan as sp
from sourceplan.data.types.chain import chain_of
from support.tables import saved, workbook_bytes

TABLES = {
    "suppliers": [
        ["Part", "Vendor", "Price", "Duty", "Freight", "Lead time (weeks)", "MOQ", "Management cost", "UoM"],
        ["Wire", "Müller", 4.0, 0.25, 0.5, 6, 2500, 1250.5, "kg"],
        ["Wire", "Near", 6.0, 0, 0, 1, 100, 300, "kg"],
        ["Motor", "Works", 1180.75, 0, 0, 2, 10, 0, "pcs"],
    ],
    "products": [["Product", "Demand", "CV", "Penalty"], ["Große", 1200, 0.25, 9900.5], ["Fan", 75.5, 0.1, 1800]],
    "bom": [
        ["Parent", "Child", "Qty per", "UoM"],
        ["Große", "Motor", 2, "EA"],
        ["Große", "Wire", 1.5, "KG"],
        ["Fan", "Motor", 1, "EA"],
        ["Motor", "Wire", 2.5, "KG"],
    ],
    "forecast": [["Product", "Jan 2027", "Feb 2027"], ["Große", 1100.5, 1299.5]],
}  # fmt: skip


def save(folder, tables, rng):
    """Write each table in a dialect of its own."""
    for name, (header, *rows) in tables.items():
        order = rng.sample(range(len(header)), len(header))
        rows = [[f"{name} of March"], []] * rng.randrange(2) + [
            [r[n] for n in order] for r in (header, *rows)
        ]
        mark, text = rng.choice(".,"), io.StringIO(newline="")
        ending, quoting = rng.choice(["\n", "\r\n"]), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=ending, quoting=quoting).writerows(
            [str(cell).replace(".", mark) for cell in row] for row in rows
        )
        saved(folder, text.getvalue(), f"{name}.csv", rng.choice(["utf-8-sig", "utf-16", "cp1252"]))
    return folder


def assert_whole(case):
    items = {item.name: (item.mean_use, item.value, item.longest_lead_days) for item in chain_of(case).items}
    assert items == {
        "Wire": (1200 * 1.5 + 2475.5 * 2.5, 5.5, 42),
        "Motor": (2475.5, 1194.5, 14),
        "Große": (1200, 2397.25, 0),
        "Fan": (75.5, 1194.5, 0),
    }
    assert sorted((entry.month, entry.demand) for entry in case.forecast) == [(1, 1100.5), (2, 1299.5)]
    assert [(row.lot_size, row.firm_cost) for row in case.suppliers] == [(2500, 1250.5), (100, 300), (10, 0)]
    assert not case.warnings


def test_a_chain_in_random_dialects_reads_back(tmp_path, rounds=25):
    assert_whole(sp.read_case(saved(tmp_path, workbook_bytes(**TABLES), "chain.xlsx")))
    (tmp_path / "chain.xlsx").unlink()
    for seed in range(rounds):
        assert_whole(sp.read_case(save(tmp_path, TABLES, random.Random(seed))))


def test_a_muddled_chain_gives_a_case_or_an_input_error(tmp_path, rounds=40):
    cells = [
        "",
        "NULL",
        -1,
        0,
        1e15,
        1e-300,
        "5%",
        "Total",
        "Fan",
        "Motor",
        "Wire",
        "Month",
        "Mar",
        "MOQ",
        "Line",
    ]
    for seed in range(rounds):
        rng = random.Random(seed)
        tables = {name: [list(row) for row in rows] for name, rows in TABLES.items()}
        for _ in range(rng.randint(1, 3)):
            rows = rng.choice(list(tables.values()))
            row = rng.choice(rows)
            if rng.random() < 0.3:
                rows.append(row := list(row))
            row[rng.randrange(len(row))] = rng.choice(cells)
        with contextlib.suppress(sp.InputError):
            assert all(
                item.mean_use > 0 for item in chain_of(sp.read_case(save(tmp_path, tables, rng))).items
            )


def with_bom(folder, *rows):
    return sp.read_case(save(folder, TABLES | {"bom": rows}, random.Random(0)))


def test_a_quantity_in_another_unit_than_the_price_gets_a_warning(tmp_path):
    (warning,) = with_bom(tmp_path, *TABLES["bom"][:-1], ["Motor", "Wire", 25, "m"]).warnings
    assert warning.code == "units-differ"
    assert "is in 'm', but 'Wire' is counted in 'kg'" in warning


def test_an_unread_quantity_gets_a_warning(tmp_path):
    (warning,) = with_bom(tmp_path, ["Parent", "Child", "Needed", "UoM"], *TABLES["bom"][1:]).warnings
    assert warning.code == "missing-column"
    assert "bom.quantity" in warning.remedy


def test_a_quantity_is_never_offered_as_a_name(tmp_path):
    with pytest.raises(sp.InputError) as raised:
        with_bom(tmp_path, ["Head", "Child", "Assembly qty", "UoM"], *TABLES["bom"][1:])
    assert [problem.option for problem in raised.value.problems] == ["columns={'parent': 'HEADING'}"]


def chain_with(folder, **texts):
    tables = {
        "suppliers": "component,supplier,unit_cost\nMotor,Far,10",
        "products": "product,demand,penalty\nPump,10,50",
        "bom": "parent,component,quantity\nPump,Motor,2",
    }
    for name, text in (tables | texts).items():
        saved(folder, text, f"{name}.csv")
    return sp.read_case(folder)


@pytest.mark.parametrize(
    ("headings", "cells", "days"),
    [
        ("Lead time (working days)", "10", (14, 0)),
        ("Lead time (calendar days)", "10", (10, 0)),
        ("Lead wks,Lead time CV", "4,25%", (28, 7)),
        ("Lead time,Lead time SD", "6 weeks,48h", (42, 2)),
    ],
)
def test_a_lead_time_in_any_unit(tmp_path, headings, cells, days):
    case = chain_with(tmp_path, suppliers=f"Part,Vendor,Price,{headings}\nMotor,Far,10,{cells}")
    assert (case.suppliers[0].lead_time_days, case.suppliers[0].lead_time_sd_days) == days
    assert not case.warnings


@pytest.mark.parametrize(
    "forecast",
    [
        "Product,Year,Month,Demand\nPump,2027,12,8\nPump,2028,1,12",
        "Product,Year,Month,Demand\nPump,2028,Jan,12\nPump,2027,Dec,8",
        "Month,Year,Pump\n12,2027,8\n1,2028,12",
    ],
)
def test_a_column_of_years_dates_the_months(tmp_path, forecast):
    case = chain_with(tmp_path, forecast=forecast)
    assert sorted((entry.month, entry.demand) for entry in case.forecast) == [(1, 8), (2, 12)]
    assert not case.warnings


@pytest.mark.parametrize(
    ("texts", "code", "named"),
    [
        (
            {"suppliers": "Part,Vendor,Price,Lead days,Std dev\nMotor,Far,10,40,5"},
            "deviation-without-mean",
            "lead time",
        ),
        ({"products": "Product,Weekly demand,SD,Penalty\nPump,10,3,50"}, "deviation-read-as-monthly", "SD"),
        ({"products": "Product,Demand,Margin\nPump,10,0.3"}, "margin-as-fraction", "0.3"),
        ({"bom": "Parent,Part,Qty,Scrap %\nPump,Motor,2,5"}, "ignored-column", "Raise the quantity"),
    ],
)
def test_a_column_that_may_mean_something_else_gets_a_warning(tmp_path, texts, code, named):
    (found,) = chain_with(tmp_path, **texts).warnings
    assert found.code == code
    assert named in found


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"bom": "parent,component\nPump,Motor\nPump,Moter"}, "Did you mean 'Motor'"),
        ({"forecast": "product,A,B,C,D\nPump,1,2,3,4"}, "has no months"),
        ({"products": "product,demand"}, "list the products in a products table"),
    ],
)
def test_an_error_names_the_likely_slip(tmp_path, texts, message):
    with pytest.raises(sp.InputError, match=message):
        chain_with(tmp_path, **texts)
