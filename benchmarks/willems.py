"""Solves of real chains, on two cores. `python -m benchmarks.willems [CHAIN ...]` takes any of the 38.

They are those of S. P. Willems (2008), Real-World Multiechelon Supply Chains Used for Inventory Optimization,
Manufacturing & Service Operations Management 10(1), whose supplement is the workbook `MSOM-06-038-R2.xlsx`.
`SOURCEPLAN_SERIES` names a folder with `willems2008/stages.csv` and `willems2008/arcs.csv`. These are the workbook's
sheets of stages and of arcs, each stacked under its own headings, with the chain's number in a column `chain`.

The data have no second sources, capacities, quantities or units of time. So each stage has one unlimited source, an arc
takes one unit, and times are days. Holding costs 30% a year, and a backorder costs what makes a newsvendor choose the
published service level.
"""

import math
import os
import sys
import tempfile
from collections.abc import Iterator
from graphlib import TopologicalSorter
from pathlib import Path

import pandas as pd

import sourceplan as sp
from benchmarks.__main__ import HEADING, line
from benchmarks.harness import SOURCEPLAN, Figure
from benchmarks.huge import proven
from benchmarks.release import solve
from benchmarks.released import WARM_UP

CHAINS, HOLDING, DAYS = (15, 27, 38), 0.3, 30
BUDGET, LONG_BUDGET, MANY_STAGES = 60, 1_200, 1_000


def chain(folder: Path, number: int) -> sp.Case:
    stages, arcs = (
        pd.read_csv(folder / f"{name}.csv").query(f"chain == {number}") for name in ("stages", "arcs")
    )
    stages = stages.set_index("Stage Name").fillna({"stdDev stageTime": 0})
    parts = {name: list(arcs["sourceStage"][arcs["destinationStage"] == name]) for name in stages.index}
    value: dict[str, float] = {}
    for name in TopologicalSorter(parts).static_order():
        value[name] = stages["stageCost"][name] + sum(value[part] for part in parts[name])
    rows = [
        sp.Supplier(
            component=name,
            supplier=f"Source of {name}",
            unit_cost=stage["stageCost"],
            holding_rate=HOLDING,
            lead_time_days=stage["stageTime"],
            lead_time_sd_days=stage["stdDev stageTime"],
        )
        for name, stage in stages.iterrows()
    ]
    products = [
        sp.Product(
            product=name,
            demand=DAYS * stage["avgDemand"],
            demand_cv=stage["stdDevDemand"] / stage["avgDemand"] / math.sqrt(DAYS),
            backorder_cost=HOLDING / 12 * value[name] * stage["serviceLevel"] / (1 - stage["serviceLevel"]),
        )
        for name, stage in stages[stages["avgDemand"] > 0].iterrows()
    ]
    bom = [sp.BomLine(parent=name, component=part) for name, own in parts.items() for part in own]
    return sp.Case(name=f"chain {number} ({len(rows):,} stages)", suppliers=rows, products=products, bom=bom)


def measure(*numbers: int) -> Iterator[Figure]:
    if not (series := os.environ.get("SOURCEPLAN_SERIES")):
        print("The chains of Willems are left out, as SOURCEPLAN_SERIES is not set.", file=sys.stderr)
        return
    solve(SOURCEPLAN, "pumps", *WARM_UP)  # So that nothing is timed while it compiles.
    for number in numbers or CHAINS:
        case = chain(Path(series, "willems2008"), number)
        budget = LONG_BUDGET if len(case.suppliers) > MANY_STAGES else BUDGET
        with tempfile.TemporaryDirectory() as folder:
            sp.write_case(case, path := Path(folder, "case"))
            yield from proven(case.name, budget, solve(SOURCEPLAN, path, "--budget", budget))


if __name__ == "__main__":
    print(HEADING, flush=True)
    for figure in measure(*map(int, sys.argv[1:])):
        print(line(figure), flush=True)
