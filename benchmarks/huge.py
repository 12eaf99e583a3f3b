"""Very large cases under a budget, on two cores."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sourceplan as sp
from benchmarks.cases import large, wide_chain
from benchmarks.harness import SOURCEPLAN, Figure, Usage
from benchmarks.release import cost_of, solve

BUDGET, FRESH = 300, 8_192


def within(case: sp.Case, seconds: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        sp.write_case(case, Path(folder, "case"))
        return solve(SOURCEPLAN, Path(folder, "case"), "--budget", seconds, "--out", Path(folder, "out"))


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
        long = within(case, 10 * BUDGET)
        dearer = cost_of(case, short, count=FRESH) / cost_of(case, long, count=FRESH) - 1
        work, detail = (
            "Its plan's cost above that of ten times the budget",
            f"which used {long.seconds:.0f} s",
        )
        yield Figure(work, 100 * dearer, detail, at_most=1, peak_mb=long.peak_mb, unit="%")
