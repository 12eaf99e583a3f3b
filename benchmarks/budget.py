"""How far each command runs over its `--budget`, from the start of its process to the end, on two cores."""

import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import sourceplan as sp
from benchmarks.cases import wide_chain
from benchmarks.environments import release
from benchmarks.harness import SOURCEPLAN, Figure
from sourceplan.runtime.budget import GRACE

HASTY = {"method": "search", "replications": 1, "budget": 1e-6, "analyses": False}


def commands(case: sp.Case, folder: Path) -> dict[str, list[object]]:
    """Write the files that the commands read, and give each command's arguments."""
    sp.write_case(case, path := folder / "case")
    stored = sp.optimize(case, **HASTY)
    sp.write_plan(stored.plan, plan := folder / "plan.csv")
    (result := folder / "result.json").write_text(stored.to_json(), "utf-8")
    sold = [(each.product, month, each.demand) for each in stored.products for month in range(1, 13)]
    pd.DataFrame(sold, columns=["product", "month", "sold"]).to_csv(
        sales := folder / "sales.csv", index=False
    )
    (study := folder / "study.toml").write_text('cases = ["case"]\nseeds = [1, 2, 3, 4, 5, 6]\n', "utf-8")
    firm, given = case.suppliers[0].supplier, [path, "--plan", plan]
    return {
        "solve": [path],
        "evaluate": given,
        "report": [result],
        "orders": [path, "--today", "2027-01-01"],
        "backtest": [*given, "--sales", sales],
        "frontier": [path],
        "whatif": [*given, "--set", f"*/{firm}:unit_cost*=1.1"],
        "outage": [path, firm, "--days", 60],
        "capacity": given,
        "study": [study],
    }


def timed(program: object, *arguments: object) -> tuple[float, str]:
    """Give the seconds that a command takes with `--out`, and its messages."""
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        words = [str(each) for each in (program, *arguments, "--out", out)]
        ended = subprocess.run(words, capture_output=True, text=True, check=True)
        return time.perf_counter() - began, ended.stderr


def overrun(name: str, arguments: list[object], case: sp.Case, budget: float) -> Figure:
    """A command that says that it cannot keep its budget is held to the time that it first says it needs."""
    seconds, messages = timed(SOURCEPLAN, name, *arguments, "--budget", budget)
    needs = re.search(r"cannot be kept: this run needs about (\d+)", messages)
    allowed = GRACE * (float(needs[1]) if needs else budget)
    detail = f"{seconds:.1f} s" + (f", having said that it needs {needs[1]}" if needs else "")
    work = f"Time over `{name} --budget {budget}`, {case.name}"
    return Figure(work, seconds - budget, detail, at_most=allowed - budget, unit=" s")


def each_command(case: sp.Case, budget: float) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in commands(case, Path(folder)).items():
            yield overrun(name, arguments, case, budget)


def beside_release(case: sp.Case, budget: float) -> Iterator[Figure]:
    """Its `evaluate` takes no budget."""
    program = release("b957137") / "sourceplan"
    timed(program, "solve", "pumps", "--budget", 1)  # So that it is not timed while it compiles.
    with tempfile.TemporaryDirectory() as folder:
        arguments = commands(case, Path(folder))
        for name, limit in (("solve", ["--budget", budget]), ("evaluate", [])):
            yield overrun(name, arguments[name], case, budget)
            seconds, _ = timed(program, name, *arguments[name], *limit)
            yield Figure("The same, for b957137", seconds - budget, f"{seconds:.1f} s", unit=" s")


def measure() -> Iterator[Figure]:
    yield from each_command(sp.example("pumps"), 4)
    yield from each_command(wide_chain(300, 20), 8)
    yield from beside_release(wide_chain(1000, 20), 10)
