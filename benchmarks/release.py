"""Default solves under the thesis's rules against those of a released commit, on two cores."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import sourceplan as sp
from benchmarks.cases import large
from benchmarks.environments import release
from benchmarks.harness import Figure, Usage, pair, run
from benchmarks.released import COMMIT, WARM_UP, both_sides, in_turn

COMPONENTS, ROUNDS, FRESH = 100, 2, 50_000


def solve(program: object, case: object, *flags: object) -> Usage:
    return run(program, "solve", case, *flags, "--jobs", 2, "--json", "--quiet")


def gap_of(usage: Usage) -> float:
    bound: dict[str, Any] = json.loads(usage.output)["bound"]
    if not bound["proven"]:
        raise AssertionError("The gap is not proven.")
    return float(bound["gap"])


def plan_of(usage: Usage) -> pd.DataFrame:
    rows = pd.DataFrame(json.loads(usage.output)["plan"])
    return rows[[name for name in ("component", "supplier", "share", "base_stock", "backup") if name in rows]]


def cost_of(case: sp.Case, plan: sp.Plan | pd.DataFrame, count: int = FRESH) -> float:
    """On scenarios that no solve has seen, and that are the same for every plan."""
    return sp.evaluate(case, plan, validation=count, seed=1, analyses=False).cost.total


def against(name: str, ours: Usage, theirs: Usage, faster: float) -> Iterator[Figure]:
    speed = theirs.seconds / ours.seconds
    work = f"Speed of a default solve of {name}, against {COMMIT}"
    yield Figure(work, speed, pair(ours, theirs), at_least=faster, peak_mb=ours.peak_mb)
    detail = f"{gap_of(ours):.3%} and {gap_of(theirs):.3%}"
    yield Figure("Its gap against that commit's", gap_of(ours) / gap_of(theirs), detail, at_most=1)


def measure() -> Iterator[Figure]:
    sides = both_sides(release(COMMIT) / "python")
    for side in sides:  # So that neither is timed while it compiles.
        side.solve("thesis-2", WARM_UP)
    runs = in_turn(lambda side: side.solve("thesis-2"), sides, ROUNDS)
    ours, theirs = (min(own, key=lambda usage: usage.seconds) for own in runs)
    yield from against("`thesis-2`", ours, theirs, 1.5)

    case = large(COMPONENTS)
    with tempfile.TemporaryDirectory() as folder:
        sp.write_case(case, path := Path(folder, "case"))
        ours, theirs = (side.solve(path) for side in sides)
    yield from against(case.name, ours, theirs, 2)
    dearer = cost_of(case, plan_of(ours)) / cost_of(case, plan_of(theirs)) - 1
    yield Figure("Its plan's cost above that commit's", 100 * dearer, at_most=0, unit="%")
