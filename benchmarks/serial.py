"""The stocks of five stages in series, against stockpyl's search by simulation.

Both answers are costed exactly, by Clark and Scarf's recursion in stockpyl. Its search is given longer and longer
simulations until its answer is nearly as cheap as ours, and only the last of those runs is timed.
"""

import json
import subprocess
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import sourceplan as sp
from benchmarks.environments import stockpyl
from benchmarks.harness import Figure, best_time

CHAIN = {"added": [24, 24, 12, 24, 36], "months": [2, 1, 2, 1, 1], "mean": 5, "deviation": 1, "late": 37.12}
"""From the first stage to the product. A month's holding costs a twelfth of a unit's value."""
SAME_COST, PERIODS, PATIENCE = 5e-3, (100, 300, 1_000, 3_000), 200


def chain() -> sp.Case:
    names = [f"Stage {n}" for n in range(1, 6)]
    rows = [
        sp.Supplier(
            component=name, supplier="Only", unit_cost=cost, holding_rate=1, lead_time_days=30 * months
        )
        for name, cost, months in zip(names, CHAIN["added"], CHAIN["months"], strict=True)
    ]
    product = sp.Product(
        product=names[-1],
        demand=CHAIN["mean"],
        demand_cv=CHAIN["deviation"] / CHAIN["mean"],
        demand_distribution="normal",
        backorder_cost=CHAIN["late"],
    )
    bom = [sp.BomLine(parent=parent, component=part) for part, parent in pairwise(names)]
    return sp.Case(months=60, suppliers=rows, products=[product], bom=bom)


def measure() -> Iterator[Figure]:
    case, python = chain(), stockpyl() / "python"
    settings = {"replications": 1, "samples": 128, "validation": 128, "refine": False, "sampling": "plain"}

    def ours() -> sp.Result:
        return sp.optimize(case, method="search", analyses=False, jobs=1, **settings)

    def peer(timeout: float | None = None, **task: Any) -> dict[str, float]:
        command = [python, Path(__file__).with_name("peers") / "stockpyl_search.py", json.dumps(CHAIN | task)]
        return json.loads(subprocess.run(command, capture_output=True, check=True, timeout=timeout).stdout)

    seconds = best_time(ours, 3)
    own = peer(safety=[row.base_stock for row in ours().rows])
    detail = f"{seconds:.2f} s, for a cost {own['cost'] / own['best'] - 1:.2%} above the optimum"
    theirs = 0.0
    for periods in PERIODS:
        try:
            found = peer(PATIENCE * seconds + 60, periods=periods)
        except subprocess.TimeoutExpired:
            theirs = PATIENCE * seconds
            detail += f"; stockpyl was stopped on {periods:,} periods, so this is a lower limit"
            break
        theirs = found["seconds"]
        detail += f"; stockpyl on {periods:,} periods: {theirs:.0f} s, {found['cost'] / own['best'] - 1:.2%}"
        if found["cost"] <= own["cost"] * (1 + SAME_COST):
            break
    yield Figure("Speed of `search` on five stages, against stockpyl", theirs / seconds, detail, at_least=100)
