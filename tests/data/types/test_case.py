"""A case is valid however it is built, and survives every way of saving it."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sourceplan.data.bundled import example_names
from sourceplan.data.errors import InputError
from sourceplan.data.files.case import case_from_frames, example, read_case
from sourceplan.data.files.case_writing import copy_example, write_case
from sourceplan.data.tables.columns.input_tables import LAYOUTS
from sourceplan.data.types import distributions
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import CaseSettings, Hazard, Supplier
from support.cautions import codes
from support.tables import case_in


def row(supplier="S", component="A", **more):
    return {"component": component, "supplier": supplier, "capacity_mean": 10, "unit_cost": 1, **more}


FLOOD = {"component": "A", "supplier": "S", "per_year": 1, "mean_days": 2}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"suppliers": [row(), row(" s ")]}, "listed twice"),
        ({"suppliers": [row(), row("P", "final assembly")], "product_penalty": None}, "a plant needs one"),
        ({"product_penalty": None}, "has no plant"),
        ({"suppliers": []}, "no supplier of any component"),
        ({"suppliers": [row(min_share=0.6), row("T", min_share=0.5)]}, "adds up to 1.1"),
        ({"suppliers": [row(max_share=0.4), row("T", max_share=0.5)]}, "adds up to 0.9"),
        (
            {"suppliers": [row(), *(row(n, n, stage="assembly", min_share=0.6) for n in "PQ")]},
            "for the plants",
        ),
        ({"suppliers": [row(min_share=0.6, max_share=0.5), row("T")]}, "more than max_share"),
        ({"suppliers": [row(mtbf_months=3)]}, "mttr_days: has no value"),
        ({"suppliers": [row(quantity=2), row("T")]}, "one quantity"),
        ({"suppliers": [row(), row("P", "Final Assembly", quantity=2)]}, "whole products"),
        ({"suppliers": [row(unit_cost=float("nan"))]}, r"suppliers\[0\].unit_cost: nan is not a finite"),
        ({"hazards": [FLOOD | {"supplier": "T"}]}, "not a supplier of 'A'"),
        ({"hazards": [FLOOD | {"per_year": 12_001}]}, "over 1,000 events"),
        ({"hazards": [FLOOD, FLOOD]}, "listed twice"),
        ({"demnd": 3}, "Did you mean 'demand'"),
    ],
)
def test_the_rules_hold_however_a_case_is_built(changes, message):
    sound = {"demand": 5, "product_penalty": 9, "suppliers": [row()]}
    for build in (
        lambda: Case(**(sound | changes)),
        lambda: Case(**sound).replace(**changes),
        lambda: Case(**sound).model_copy(update=changes),
        lambda: Case.model_validate(sound | changes),
        lambda: Case.model_validate_json(json.dumps(sound | changes)),
    ):
        with pytest.raises(InputError, match=message):
            build()


def test_every_default_is_listed_even_with_no_capacity():
    case = Case(demand=5, months=3, product_penalty=9, suppliers=[row(capacity_mean=0), row("T", yield_=0.9)])
    assert case.defaults == (
        "failure_model = poisson",
        "accounting = balanced",
        "capacity_cv = 0 (all rows)",
        "yield = 1 (1 of 2 rows)",
        "holding_rate = 0.2 (all rows)",
        "min_share = 0 (all rows)",
        "max_share = 1 (all rows)",
        "quantity = 1 (all rows)",
        "no mtbf_months: never fails (all rows)",
        "no max_stock: up to the whole horizon's demand (all rows)",
        "penalty = 0 (all suppliers)",
        "no plant rows: one free, reliable plant with no stock and penalty = product_penalty, 9",
    )


def test_quantity_and_stage_may_be_written_once(tmp_path):
    content = "component,supplier,capacity,cost,quantity,stage\n"
    content += "Bolt,A,5,1,4,\nBolt,B,5,1,,\n,P,5,1,1,Assembly\n,Q,5,1,1,\n"
    rows = case_in(tmp_path, content.replace(",P,", "Build,P,")).suppliers
    assert [(r.quantity, r.is_plant) for r in rows] == [(4, False), (4, False), (1, True), (1, True)]
    assert [r.is_plant for r in case_in(tmp_path, content.replace(",4,", ",1,")).suppliers] == [
        False,
        False,
        True,
        True,
    ]


@pytest.mark.parametrize("name", example_names())
def test_a_bundled_case_survives_every_round_trip(tmp_path, name):
    case = example(name)
    warned = {
        "purifiers": ["lasting-price-repeats", "unused-position", "comes-back"],
        "blender": ["storage-at-low-point"],
    }
    assert codes(case) == warned.get(name, [])
    assert Case.model_validate(json.loads(json.dumps(case.model_dump(mode="json")))) == case
    assert pickle.loads(pickle.dumps(case)) == case
    settings = case.model_dump(include=set(CaseSettings.model_fields))
    chain = {"products": case.products_frame(), "bom": case.bom_frame(), "forecast": case.forecast_frame()}
    tables = case.to_frame(), case.hazards_frame(), case.discounts_frame()
    framed = case_from_frames(*tables, calendar=case.calendar_frame(), **chain, **settings)
    assert framed.to_frame().equals(case.to_frame())
    assert framed.calendar == case.calendar
    for target in ("folder", "book.xlsx"):
        write_case(case, tmp_path / target)
        copy = read_case(tmp_path / target)
        assert (copy.replace(warnings=case.warnings), codes(copy)) == (case, codes(case))
        assert copy.defaults == case.defaults


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_awkward_names_and_full_precision_survive_saving(tmp_path, target):
    supplier = Supplier(**row('=HYPERLINK("x")', "-ü, 1", unit_cost=0.1 + 0.2, capacity_mean=1.234))
    flood = Hazard(component="-ü, 1", supplier=supplier.supplier, per_year=1e-7, mean_days=1.125)
    case = Case(name='a "b"', demand=1.125, product_penalty=9, suppliers=[supplier], hazards=[flood])
    for version in (case, case.replace(hazards=())):
        write_case(version, tmp_path / target)
        assert read_case(tmp_path / target) == version


def test_frames_go_through_the_same_reader():
    frame = pd.DataFrame(
        {"Part": ["A", None], "Vendor": [1, 2], "Weekly capacity": [7, 14], "Price": ["$2", 3.5]}
    )
    case = read_case(frame.set_index("Vendor"), demand=5, product_penalty=9)
    assert [(r.component, r.supplier, r.capacity_mean, r.unit_cost) for r in case.suppliers] == [
        ("A", "1", 30, 2),
        ("A", "2", 60, 3.5),
    ]
    with pytest.raises(InputError, match=r"suppliers DataFrame, row 1, Price \[unit_cost\]: inf"):
        case_from_frames(frame.assign(Price=[1, float("inf")]), demand=5, product_penalty=9)


def test_names_stay_text_in_a_notebook():
    html = Case(name="<i>", demand=5, product_penalty=9, suppliers=[row("<script>")])._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<i>" not in html


def test_flags_override_the_file_and_an_existing_path_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert read_case("thesis-2", demand=7, months=None).demand == 7
    copy_example("e-bike", "thesis-2")
    assert read_case("thesis-2").demand == 2000
    assert example("thesis-2").demand == 100


def test_copying_an_example_never_overwrites(tmp_path):
    (tmp_path / "suppliers.csv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        copy_example("thesis-1", tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("suppliers.csv", "mine")]


def run(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False)


def test_check_reads_a_copied_workbook_and_exits_with_2_on_mistakes(tmp_path):
    assert run("-m", "sourceplan", "example", "e-bike", tmp_path / "mine.xlsx").returncode == 0
    checked = json.loads(run("-m", "sourceplan", "check", tmp_path / "mine.xlsx", "--json").stdout)
    assert checked["suppliers"][1]["capacity_mean"] == pytest.approx(1300 * 0.99 * (1 - 3 / (30 * 18)))
    assert [table["rows"] for table in checked["tables"]] == [14, 9, 0, 0, 0, 0, 0, 0, 0, 0]
    refused = run("-m", "sourceplan", "check", "e-bike", "--demand", "0", "--accounting", "fair")
    assert (refused.returncode, refused.stderr.splitlines()[0]) == (2, "Error: 2 problems:")


def test_check_on_csv_imports_no_heavy_library():
    checked = run("-X", "importtime", "-m", "sourceplan", "check", "e-bike")
    imported = {line.split("|")[-1].strip() for line in checked.stderr.splitlines()}
    assert "'e-bike' is valid" in checked.stdout
    assert "pydantic" in imported
    assert not imported & {"pandas", "openpyxl", "numba", "pyomo"}


def test_the_manual_names_every_column_setting_and_distribution():
    reference = Path(__file__).parents[3] / "docs/reference"
    manual = "".join((reference / page).read_text("utf-8") for page in ("columns.md", "case-files.md"))
    names = [name for layout in LAYOUTS for name in layout.header]
    names += [
        *CaseSettings.model_fields,
        *distributions.CAPACITY,
        *distributions.DURATION,
        *distributions.FAILURE,
    ]
    assert [name for name in names if f"`{name}`" not in manual] == []
