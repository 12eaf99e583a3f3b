"""The five methods side by side: `python -m benchmarks.compare_methods [samples | defaults | milp | nlp]`.

They take minutes and have no target, so `make bench` leaves them out.
"""

import argparse
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path
from statistics import fmean

from joblib import Parallel, delayed

import sourceplan as sp
from sourceplan.solve.method_table import METHODS

CASE, SAMPLES, SCENARIOS = "thesis-2", 2, 5
THESIS = ("thesis-1", "thesis-2")
SIZES, MINUTE = (1, 2, 3, 5, 10, 20), 60


def same_samples(methods: list[str]) -> Iterator[list[str]]:
    """Means over the same few samples. Each plan is also scored on one set of fresh scenarios."""
    case = sp.example(CASE)
    samples = [sp.sample(case, SCENARIOS, seed=seed) for seed in range(SAMPLES)]
    yield ["Method", "Cost on the sample", "Lower bound", "Cost on fresh scenarios", "Seconds", "Status"]
    for method in methods:
        _warm_up(method)
        results = [sp.optimize(case, scenarios=each, method=method, jobs=1) for each in samples]
        solved = [result.replications[0] for result in results]
        bounds = [each.bound for each in solved if each.bound is not None]
        yield [
            f"`{method}`",
            f"{fmean(result.cost.total for result in results):,.0f}",
            f"{fmean(bounds):,.0f}" if len(bounds) == SAMPLES else "none",
            f"{fmean(sp.evaluate(case, result.plan, jobs=1).cost.total for result in results):,.0f}",
            f"{fmean(each.seconds for each in solved):.2f}",
            _statuses(results),
        ]


def on_defaults(methods: list[str]) -> Iterator[list[str]]:
    """A whole solve with each method's own settings, on two cores."""
    yield ["Method", "Cost", "Gap", "Seconds", "Status of the samples"]
    for method in methods:
        result = sp.optimize(sp.example(CASE), method=method, jobs=2)
        bound = result.bound
        gap = f"{bound.gap:.2%}, {'proven' if bound.proven else 'estimated'}" if bound else "none"
        cost, seconds = f"{result.cost.total:,.0f}", f"{result.run.seconds:.0f}"
        yield [f"`{method}`", cost, gap, seconds, _statuses([result])]


def milp_reach(_: list[str]) -> Iterator[list[str]]:
    """Ever larger samples of each thesis case, up to the first that a minute does not solve."""
    yield ["Case", "Scenarios", "Status", "Gap on the grid", "Seconds"]
    for rows in Parallel(2)(delayed(_ladder)(name) for name in THESIS):
        yield from rows


def ipopt_routes(_: list[str]) -> Iterator[list[str]]:
    """`nlp` against `search`. Where there is no `ipopt` executable, POUNCE stands in under that name."""
    yield ["Case", "Solver", "Above `search`", "Status"]
    with tempfile.TemporaryDirectory() as folder:
        if not shutil.which("ipopt"):
            Path(folder, "ipopt").symlink_to(
                str(distribution("pounce-solver").locate_file("pounce/bin/pounce"))
            )
        os.environ["PATH"] += os.pathsep + folder
        runs = [(name, solver) for solver in ("ipopt", "casadi") for name in THESIS]
        yield from Parallel(2)(delayed(_against_search)(*run) for run in runs)


def _against_search(name: str, solver: str) -> list[str]:
    case = sp.example(name)
    given = {"scenarios": sp.sample(case, SCENARIOS), "jobs": 1}
    result = sp.optimize(case, method="nlp", solver=solver, time_limit=10 * MINUTE, **given)
    above = result.cost.total / sp.optimize(case, method="search", **given).cost.total - 1
    return [f"`{name}`", result.run.solver, f"{above:.4%}", _statuses([result])]


def _ladder(name: str) -> list[list[str]]:
    case, rows = sp.example(name), []
    for size in SIZES:
        result = sp.optimize(case, scenarios=sp.sample(case, size), method="milp", time_limit=MINUTE, jobs=1)
        (only,) = result.replications
        gap = f"{result.bound.gap:.3%}" if result.bound else "none"
        rows.append([f"`{name}`", str(size), only.status, gap, f"{only.seconds:.0f}"])
        if only.status != "optimal":
            break
    return rows


def _warm_up(method: str) -> None:
    case = sp.example(CASE).replace(months=1)
    sp.optimize(case, scenarios=sp.sample(case, 1), method=method, jobs=1)


def _statuses(results: list[sp.Result]) -> str:
    counts = Counter(each.status for result in results for each in result.replications)
    return ", ".join(status if len(counts) == 1 else f"{count} {status}" for status, count in counts.items())


def main() -> None:
    tables = {"samples": same_samples, "defaults": on_defaults, "milp": milp_reach, "nlp": ipopt_routes}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables, default="samples")
    parser.add_argument("--method", action="append", choices=METHODS, help="only this one; repeatable")
    chosen = parser.parse_args()
    for number, row in enumerate(tables[chosen.table](chosen.method or list(METHODS))):
        print(f"| {' | '.join(row)} |", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
