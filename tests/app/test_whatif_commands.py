"""`capacity`, `frontier` and `whatif` as a user runs them, with names that a program might misread."""

import csv
import json

import pytest

from sourceplan.analysis.capacity import capacity
from sourceplan.analysis.frontier import frontier
from sourceplan.analysis.whatif import whatif
from sourceplan.cli import main
from sourceplan.data.files.case_writing import write_case
from sourceplan.data.files.plan import read_plan, write_plan
from sourceplan.data.types.case import Case
from sourceplan.report.analyses.capacity import plot_capacity
from sourceplan.report.analyses.whatif import plot_ranking
from sourceplan.report.style import inline_svg
from support.cases import plan_of, supplier

PART, CHEAP, DEAR, IDLE = "A/B: c", "=1+1 $x$ <b>", "[bold]a/b:c", "@<i>"
CASE = Case(
    demand=100,
    months=2,
    product_penalty=30,
    suppliers=(
        supplier(PART, CHEAP, 60, 10, capacity_cv=0.1),
        supplier(PART, DEAR, 200, 12),
        supplier(PART, IDLE, 200, 15),
    ),
)
PLAN = plan_of(CASE, [0.5, 0.5, 0, 1], [0] * 4)
SIZES = {"method": "search", "replications": 1, "samples": 128, "refine_samples": 128, "validation": 500}
FLAGS = [part for name, value in SIZES.items() for part in (f"--{name.replace('_', '-')}", value)]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_case(CASE, "case")
    write_plan(PLAN, "plan.csv")

    def command(name, *arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            main([name, "case", "--jobs", "1", *map(str, arguments)])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status else printed.out

    return command


def formulas(folder):
    rows = [
        row for path in folder.glob("*.csv") for row in csv.reader(path.read_text("utf-8-sig").splitlines())
    ]
    assert rows
    return [cell for row in rows for cell in row if cell.startswith(("=", "@"))]


def test_whatif_names_any_supplier_and_writes_a_plan_that_reads_back(run, tmp_path):
    changes = ["--set", f"{PART}/{DEAR}:unit_cost=8", "--set", f"*/{CHEAP}:capacity_mean*=1"]
    printed = run("whatif", *changes, "--rank", "--plan", "plan.csv", "--out", "out", *FLAGS)
    assert all(name in printed for name in (PART, CHEAP, DEAR, IDLE))
    assert "With the plan kept, this saves 200.0 a month." in printed
    assert "with no change at all" in printed
    assert read_plan("out/plan-reoptimized.csv", CASE).allocations[1].share == pytest.approx(1)
    assert formulas(tmp_path / "out") == []
    stored = json.loads((tmp_path / "out/whatif.json").read_text())
    assert stored["kept"]["cost_change"] == pytest.approx(-50 * 4)


def test_capacity_prints_the_contract_and_its_json_is_the_functions(run, tmp_path):
    printed = run("capacity", "--plan", "plan.csv", "--service", "90%", "--validation", 500, "--out", "out")
    assert all(text in printed for text in (CHEAP, DEAR, "orders in 90% of months"))
    assert formulas(tmp_path / "out") == []
    stored = json.loads(run("capacity", "--validation", 500, "--json"))
    assert stored["suppliers"] == capacity(CASE, validation=500).to_dict()["suppliers"]


def test_frontier_saves_each_plan_for_evaluate(run, tmp_path):
    assert "99%" in run("frontier", "--levels", "0.99", "--out", "out", *FLAGS)
    point = json.loads((tmp_path / "out/frontier.json").read_text())["points"][-1]
    scored = json.loads(run("evaluate", "--plan", "out/plan-99.csv", "--validation", 500, "--json"))
    assert scored["cost"]["total"] == pytest.approx(point["cost"])
    assert scored["deployment"]["service_level"] >= 0.99
    assert (tmp_path / "out/frontier.png").read_bytes().startswith(b"\x89PNG")


def test_an_input_is_never_overwritten(run, tmp_path):
    write_plan(PLAN, "plan-reoptimized.csv")
    arguments = ["--set", "demand=9", "--plan", "plan-reoptimized.csv", "--out", "."]
    assert "would be overwritten" in run("whatif", *arguments, status=2)


def test_a_bad_change_is_an_input_error(run):
    assert "Did you mean 'yield'" in run("whatif", "--set", "*/*:yeild=1", status=2)


def test_names_stay_text_in_notebooks_and_plots():
    promised = capacity(CASE, plan=PLAN, validation=100)
    valued = whatif(CASE, f"*/{CHEAP}:unit_cost=9", rank=True, only=f"*/{CHEAP}", plan=PLAN, **SIZES)
    one = capacity(CASE, plan=PLAN, only=f"*/{CHEAP}", validation=100)
    plots = [inline_svg(f, "") for f in (plot_capacity(promised), plot_capacity(one), plot_ranking(valued))]
    for page in (promised._repr_html_(), valued._repr_html_(), *plots):
        assert "=1+1 $x$ &lt;b&gt;" in page
        assert "<b>" not in page
    assert "99.00%" in frontier(CASE, [0.99], **SIZES)._repr_html_()
