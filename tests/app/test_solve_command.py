"""`solve` as a planner meets it."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from sourceplan.cli import main
from support.dask_cluster import wait_until
from support.studies import write_case

CONTRACT = {
    "plan": {
        "component",
        "supplier",
        "share",
        "order",
        "base_stock",
        "capacity_mean",
        "capacity_cv",
        "service_level",
    },
    "cost": {"production", "holding", "component_penalty", "product_penalty", "closing", "total", "total_se"},
    "deployment": {"mean", "cv", "service_level"},
    "bound": {"value", "gap", "confidence", "proven"},
    "replications": {"objective", "bound", "validation_cost", "status", "seconds"},
    "long_run": {"cost", "deployment"},
    "run": {"seed", "settings", "versions", "solver"},
}


@pytest.fixture
def run(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([*map(str, arguments)])
        return ended.value.code, *capsys.readouterr()

    return command


def test_the_json_keeps_the_contract_and_its_plan_scores_the_same(run, tmp_path):
    case, out = write_case(tmp_path / "case"), tmp_path / "out"
    status, output, _ = run("solve", case, "--samples", 5, "--jobs", 1, "--json", "--out", out)
    result = json.loads(output, parse_constant=pytest.fail)
    assert (status, result["format"]) == (0, 1)
    for key, fields in CONTRACT.items():
        assert fields <= set(result[key][0] if isinstance(result[key], list) else result[key])
    assert {path.name for path in out.iterdir()} == {"plan.csv", "erp.csv", "result.json", "report.html"}
    again = json.loads(run("evaluate", case, "--plan", out / "plan.csv", "--json")[1])
    assert again["cost"] == pytest.approx(result["cost"], rel=1e-9)


def test_every_mistake_is_in_one_message(run, tmp_path):
    rows = "component,supplier,capacity_mean,unit_cost,yield\nPart,A,-5,10,1\nPart,B,10,cheap,1.4\n"
    status, output, error = run("solve", write_case(tmp_path, rows))
    assert (status, output) == (2, "")
    for place in ("row 2, capacity_mean", "row 3, unit_cost", "row 3, yield"):
        assert f"suppliers.csv, {place}" in error


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_ctrl_c_stops_the_workers_and_gives_the_plan(tmp_path):
    flags = ["--samples", "2000", "--jobs", "2", "--out", tmp_path / "out"]
    command = subprocess.Popen(
        [sys.executable, "-m", "sourceplan", "solve", "thesis-2", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        family = psutil.Process(command.pid).children
        wait_until(lambda: sum(child.cpu_times().user > 1 for child in family()) >= 2)
        workers = family()
        os.killpg(command.pid, signal.SIGINT)
        output, error = command.communicate(timeout=60)
    finally:
        command.kill()
    assert command.returncode == 130
    assert "This plan is unproven" in output
    assert "Traceback" not in error
    wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in workers))
    assert {path.name for path in (tmp_path / "out").iterdir()} >= {"plan.csv", "result.json", "report.html"}


@pytest.mark.parametrize("command", [[], ["solve"], ["whatif"]])
def test_help_shows_no_value_after_a_flag(run, command):
    status, output, _ = run(*command, "--help")
    assert status == 0
    assert "Show this message" in output
    assert "<bool>" not in output
