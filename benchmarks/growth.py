"""Checking a case, and searching it to the same accuracy, at ten times the rows."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import sourceplan as sp
from benchmarks.cases import large
from benchmarks.harness import SOURCEPLAN, Figure, pair, run
from sourceplan.model.drawing import draw_sample
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Search
from sourceplan.solve.run import cores
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.smoothing import polish

SCENARIOS, ACCURACY, HALVINGS = 1024, 5e-4, 5


def seconds_to_accuracy(components: int) -> float:
    """The least time in which `search`, stopped by its deadline, comes near the best that a longer one finds."""
    case = large(components)
    problem = problem_of(case).rules.scaled()
    sample = draw_sample(case, problem, Stream(0, "growth"), SCENARIOS)
    began = time.monotonic()
    found = search(problem, sample)
    low, high = 0.0, time.monotonic() - began
    goal = (1 + ACCURACY) * polish(problem, sample, found.x, descents=Search.THOROUGH[1:]).value
    if found.value > goal:
        raise AssertionError(f"The search of {components} components stops short of the accuracy.")
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        reached = search(problem, sample, None, time.monotonic() + middle).value <= goal
        low, high = (low, middle) if reached else (middle, high)
    return high


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for components in (200, 2_000):
            sp.write_case(large(components), Path(folder, str(components)))
        few, many = (run(SOURCEPLAN, "check", Path(folder, name), "--quiet") for name in ("200", "2000"))
    work = "`check` of 10,000 suppliers against 1,000"
    yield Figure(work, many.seconds / few.seconds, pair(many, few), at_most=12, peak_mb=many.peak_mb)
    with cores(1):
        seconds_to_accuracy(2)  # Loads the compiled code.
        short, long = seconds_to_accuracy(10), seconds_to_accuracy(100)
    work = f"`search` to within {ACCURACY:.2%}, 100 components against 10"
    yield Figure(work, long / short, f"{long:.1f} s and {short:.2f} s", at_most=20)
