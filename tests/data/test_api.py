"""The public functions of `data/` and `scenarios/`: their docstrings, their messages and their reprs."""

import doctest
import inspect
import subprocess
import sys

import pandas as pd
import pytest
from openpyxl import load_workbook

import sourceplan as sp
from sourceplan.data.errors import flag, naming_flags
from sourceplan.data.types.schema import CaseSettings, descriptions
from sourceplan.fitting.fitted import Fit

FUNCTIONS = [
    each
    for each in (getattr(sp, name) for name in sp.__all__)
    if inspect.isfunction(each) and each.__module__.startswith(("sourceplan.data", "sourceplan.scenarios"))
]


@pytest.mark.parametrize("function", [*FUNCTIONS, Fit.to_case, Fit.write, sp.Plan.from_frame])
def test_a_docstring_covers_every_parameter_and_its_examples_run(function):
    text = inspect.getdoc(function)
    section = text.split("Parameters\n----------\n")[1].split("\n\n")[0]
    entries = [line.split(" : ")[0] for line in section.splitlines() if not line.startswith(" ")]
    assert set(", ".join(entries).split(", ")) == inspect.signature(function).parameters.keys() - {"self"}
    examples = doctest.DocTestParser().get_doctest(text, {}, function.__name__, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("function", [sp.case_from_frames, Fit.to_case])
def test_every_setting_of_a_case_is_a_keyword(function):
    assert CaseSettings.model_fields.keys() <= inspect.signature(function).parameters.keys()


@pytest.mark.parametrize(
    "record",
    [
        sp.Case,
        sp.Supplier,
        sp.Hazard,
        sp.Discount,
        sp.Plan,
        sp.Allocation,
        sp.Product,
        sp.BomLine,
        sp.Forecast,
    ],
)
def test_every_field_has_a_description(record):
    assert all(descriptions(record).values())


def test_the_notes_of_a_workbook_are_the_descriptions(tmp_path):
    sp.write_case("contracts", tmp_path / "case.xlsx")
    book = load_workbook(tmp_path / "case.xlsx")
    for sheet, record in (
        ("suppliers", sp.Supplier),
        ("hazards", sp.Hazard),
        ("discounts", sp.Discount),
        ("products", sp.Product),
        ("bom", sp.BomLine),
    ):
        assert {cell.value: cell.comment.text for cell in book[sheet][1]} == descriptions(record)


def test_a_name_a_path_and_a_case_are_the_same_case(tmp_path):
    sp.write_case("thesis-1", tmp_path)
    forms = ["thesis-1", tmp_path, sp.example("thesis-1")]
    assert len({sp.sample(case, 3).capacity.tobytes() for case in forms}) == 1
    assert len({sp.apply_edits(case, "*/*:unit_cost*=2").suppliers for case in forms}) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda case: sp.sample(case, 1),
        lambda case: sp.apply_edits(case, []),
        lambda case: sp.read_plan("plan.csv", case),
        lambda case: sp.read_scenarios("scenarios.csv", case),
        lambda case: sp.write_case(case, "case"),
        lambda case: sp.sample_history("e-bike", 1, case=case),
    ],
)
def test_anything_else_is_told_what_a_case_may_be(call):
    with pytest.raises(
        sp.InputError, match="a Case, a path or the name of a bundled case, but got DataFrame"
    ):
        call(pd.DataFrame())


def test_an_option_is_a_keyword_in_python_and_a_flag_in_a_command_and_its_workers():
    child = [sys.executable, "-c", "from sourceplan.data.errors import flag; print(flag('time_limit', 60))"]
    with naming_flags():
        assert (flag("time_limit"), flag("force", True)) == ("--time-limit", "--force")
        assert subprocess.check_output(child, text=True).strip() == "--time-limit 60"
    assert (flag("time_limit"), flag("gaps", "zero")) == ("time_limit", "gaps='zero'")


def test_the_keyword_that_a_message_names_reads_the_plan():
    case = sp.case_from_frames(
        pd.DataFrame({"component": ["A"], "supplier": "S", "capacity": 9, "price": 1}),
        demand=1,
        product_penalty=5,
    )
    table = pd.DataFrame({"component": ["A"], "supplier": "S", "Anteil": 1.0})
    with pytest.raises(sp.InputError, match=r"with columns=\{'share': 'HEADING'\}"):
        sp.read_plan(table, case)
    assert sp.read_plan(table, case, columns={"share": "Anteil"}).allocations[0].share == 1


def test_reprs_fit_on_a_screen():
    rows = [sp.Supplier(component="A", supplier=f"S{n}", capacity_mean=1, unit_cost=1) for n in range(200)]
    case = sp.Case(demand=1, product_penalty=1, suppliers=rows)
    plan = sp.Plan(allocations=[sp.Allocation(component="A", supplier=r.supplier, share=0.005) for r in rows])
    for text in (form(each) for each in (case, plan, sp.sample(case, 1)) for form in (repr, str)):
        assert len(text) < 1200 and text.count("\n") < 24
    assert "and 180 more" in repr(plan)
