"""Very large cases under a budget, on two cores."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import sourceplan as sp
from benchmarks.cases import large, wide_chain
from benchmarks.harness import SOURCEPLAN, Figure, Usage
from benchmarks.release import cost_of, plan_of, solve
from sourceplan.solve.run import Interrupted

BUDGET, FRESH = 300, 8_192


def within(case: sp.Case, seconds: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        sp.write_case(case, Path(folder, "case"))
        return solve(SOURCEPLAN, Path(folder, "case"), "--budget", seconds, "--out", Path(folder, "out"))


def plan_within(case: sp.Case, seconds: int) -> sp.Plan:
    """On cases of this size the samples give a bound alone, so the solve is stopped once it has its plan."""

    def stop_at_the_plan(step: str, *_: int) -> None:
        if step.startswith("The plan costs"):
            raise KeyboardInterrupt

    try:
        return sp.optimize(case, budget=seconds, jobs=2, progress=stop_at_the_plan).plan
    except Interrupted as stopped:
        return stopped.result.plan


def kept_to(case: sp.Case, usage: Usage) -> Iterator[Figure]:
    bound = json.loads(usage.output)["bound"]
    detail = f"a gap of {bound['gap']:.2%}{'' if bound['proven'] else ', unproven'}" if bound else "no bound"
    work = f"{case.name}, with `--budget {BUDGET}`"
    yield Figure(work, usage.seconds, detail, at_most=1.1 * BUDGET, peak_mb=usage.peak_mb, unit=" s")
    yield Figure(
        "Its memory, with its workers'", usage.peak_mb, at_most=4096, peak_mb=usage.peak_mb, unit=" MB"
    )


def measure() -> Iterator[Figure]:
    for name in ("thesis-2", "pumps"):  # So that nothing is timed while it compiles.
        solve(SOURCEPLAN, name, "--method", "search", "--replications", 1)
    for case in (large(1_000), wide_chain(600, 20)):
        short = within(case, BUDGET)
        yield from kept_to(case, short)
        began = time.perf_counter()
        long = plan_within(case, 10 * BUDGET)
        detail = f"which had its plan after {time.perf_counter() - began:.0f} s"
        dearer = cost_of(case, plan_of(short), FRESH) / cost_of(case, long, FRESH) - 1
        yield Figure(
            "Its plan's cost above that of ten times the budget", 100 * dearer, detail, at_most=1, unit="%"
        )
