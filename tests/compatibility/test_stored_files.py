"""Whatever a user stored with an earlier version opens whole."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import sourceplan as sp

STORED = Path(__file__).with_name("format-1")


def stored_json(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))


def stored_rows(name):
    with (STORED / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def assert_holds(found, stored, place=""):
    """Every stored value is found in its place. New fields and new warnings are allowed."""
    if place.endswith(".warnings"):
        assert set(stored) <= set(found), place
    elif isinstance(stored, dict):
        assert stored.keys() <= found.keys(), place
        for key, value in stored.items():
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for n, value in enumerate(stored):
            assert_holds(found[n], value, f"{place}[{n}]")
    else:
        assert found == stored, place


@pytest.fixture(scope="module")
def case():
    return sp.read_case(STORED / "case")


@pytest.mark.parametrize("name", ["case", "written-case", "case.xlsx"])
def test_a_case_opens_whole(name):
    assert_holds(sp.read_case(STORED / name).model_dump(mode="json"), stored_json("case.json"))


def test_a_case_as_json_opens_whole():
    case = sp.Case.model_validate_json((STORED / "case.json").read_bytes())
    assert_holds(case.model_dump(mode="json"), stored_json("case.json"))


def test_a_plan_opens_whole(case):
    found = sp.read_plan(STORED / "plan.csv", case).to_frame()
    for row, stored in zip(found.itertuples(), stored_rows("plan.csv"), strict=True):
        assert (row.component, row.supplier) == (stored["component"], stored["supplier"])
        assert row.share == pytest.approx(float(stored["share"]), rel=1e-12)
        assert row.base_stock == float(stored["base_stock"])


@pytest.mark.parametrize("name", ["scenarios.csv", "scenarios.npz"])
def test_scenarios_open_whole(case, name):
    scenarios = sp.read_scenarios(STORED / name, case)
    rows = stored_rows("scenarios.csv")
    assert scenarios.capacity.size == len(rows)
    for row in rows:
        supplier = scenarios.names.index((row["component"], row["supplier"]))
        cell = supplier, int(row["month"]) - 1, int(row["scenario"]) - 1
        stored = [float(row["capacity"]), float(row["price_factor"])]
        np.testing.assert_allclose([scenarios.capacity[cell], scenarios.price[cell]], stored, rtol=1e-12)


@pytest.mark.parametrize("name", ["result.json", "evaluation.json"])
def test_a_result_opens_whole_and_gives_a_report(name, tmp_path):
    result = sp.read_result(STORED / name)
    assert_holds(result.to_dict(), stored_json(name))
    sp.write_report(result, tmp_path / "report.html")
    assert "Müller" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_study_resumes_with_nothing_solved_again(tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    done = sp.run_study(STORED / "study.toml", folder, jobs=1)

    rows = stored_rows("study/results.csv")
    assert done.reused == len(rows)
    for n, (found, stored) in enumerate(zip(done.to_dict()["runs"], rows, strict=True)):
        assert {key: "" if found[key] is None else str(found[key]) for key in stored} == stored
        assert_holds(done.result(n).to_dict(), stored_json(f"study/{stored['folder']}/result.json"))
    for file in STORED.glob("study/runs/*/*"):
        assert (tmp_path / file.relative_to(STORED)).read_bytes() == file.read_bytes()
