"""Default solves against those of the first release, on two cores."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import sourceplan as sp
from benchmarks.cases import large
from benchmarks.environments import release
from benchmarks.harness import SOURCEPLAN, Figure, Usage, pair, run

FRESH = 100_000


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
    work = f"Speed of a default solve of {name}, against the release"
    yield Figure(work, speed, pair(ours, theirs), at_least=faster, peak_mb=ours.peak_mb)
    yield gaps("Its gap against the release's", ours, theirs, 1)


def gaps(work: str, ours: Usage, theirs: Usage, at_most: float) -> Figure:
    detail = f"{gap_of(ours):.3%} and {gap_of(theirs):.3%}"
    return Figure(work, gap_of(ours) / gap_of(theirs), detail, at_most=at_most, peak_mb=ours.peak_mb)


def measure() -> Iterator[Figure]:
    programs = SOURCEPLAN, release() / "sourceplan"
    for program in programs:  # So that neither is timed while it compiles.
        solve(program, "thesis-2", "--samples", 3, "--replications", 2)
    turns = [[solve(program, "thesis-2") for program in programs] for _ in range(3)]
    ours, theirs = (min(runs, key=lambda usage: usage.seconds) for runs in zip(*turns, strict=True))
    yield from against("`thesis-2`", ours, theirs, 2)

    case = large(100)
    with tempfile.TemporaryDirectory() as folder:
        sp.write_case(case, path := Path(folder, "case"))
        ours, theirs = (solve(program, path) for program in programs)
        timed = solve(SOURCEPLAN, path, "--budget", theirs.seconds)
    yield from against(case.name, ours, theirs, 3)
    dearer = cost_of(case, plan_of(ours)) / cost_of(case, plan_of(theirs)) - 1
    yield Figure("Its plan's cost above the release's", 100 * dearer, at_most=0, unit="%")
    yield gaps("Its gap with the release's time as its budget", timed, theirs, 0.5)
