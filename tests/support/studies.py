"""A tiny study, and ways to run it and to compare its folders."""

import csv
import json
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

from sourceplan.studies import driver
from sourceplan.studies.expansion import read_study
from sourceplan.studies.job import solve_run

SUPPLIERS = (
    "component,supplier,capacity_mean,capacity_cv,unit_cost\nPart,Cheap,11,0.4,10\nPart,Steady,12,0.1,11\n"
)
QUICK = {"method": "search", "replications": 2, "validation": 50, "refine": False, "sampling": "plain"}
_SOLVED = {}


def write_case(folder, suppliers=SUPPLIERS):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "suppliers.csv").write_text(suppliers)
    (folder / "case.toml").write_text("demand = 10\nmonths = 2\nproduct_penalty = 100\n")
    return folder


def write_study(folder, grid="samples = [2, 3, 4]", seeds=(1, 2), settings=""):
    if not (folder / "tiny").exists():
        write_case(folder / "tiny")
    quick = "".join(f"{key} = {json.dumps(value)}\n" for key, value in QUICK.items())
    text = f'cases = ["tiny"]\nseeds = {list(seeds)}\n[grid]\n{grid}\n[settings]\n{quick}{settings}\n'
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def solve_here(patch, change=lambda job, finished: finished):
    """Spare a test the start of worker processes: runs are solved in this one, and each only once.

    Returns a list that fills with the jobs that the driver hands out.
    """
    asked = []

    def in_this_process(function, jobs, until=None):
        for job in jobs:
            asked.append(job)
            key = job.case.model_dump_json(), job.settings.model_dump_json()
            if key not in _SOLVED:
                _SOLVED[key] = solve_run(job)
            yield job, change(job, _SOLVED[key])

    patch.setattr(driver, "pool_for", lambda *_: nullcontext(SimpleNamespace(spread=in_this_process)))
    return asked


def complete(file, out, **options):
    return driver.complete(read_study(file), out, **options)


def unbroken(file, patch):
    """The answers of a study that nothing disturbs."""
    with patch.context() as inner:
        solve_here(inner)
        return answers(complete(file, file.parent / "unbroken").folder)


def table(out):
    with (out / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def answers(out):
    """Each row but for its time, with its run's plan and costs, to the last digit."""
    return [
        (
            {**row, "seconds": None},
            (out / row["folder"] / "plan.csv").read_text(),
            json.loads((out / row["folder"] / "result.json").read_text())["cost"],
        )
        for row in table(out)
    ]


def receipts(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("runs/*/receipt.json")}


def start(file, out, *flags, before=()):
    command = [*before, sys.executable, "-m", "sourceplan", "study", file, "--out", out, *flags]
    return subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
