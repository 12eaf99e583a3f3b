"""What risk, comparisons, the stress test and the report add to a run, in time and memory."""

import tempfile
import time

from benchmarks.harness import SOURCEPLAN, Figure, run
from sourceplan.analysis.suite import with_analyses
from sourceplan.api.planning import optimize
from sourceplan.data.bundled import example_folder
from sourceplan.data.files.case import example
from sourceplan.data.types.case import Case
from sourceplan.report.result.folder import write_folder


def memory() -> Figure:
    plan = example_folder("thesis-2") / "plan-figure29.csv"
    command = (SOURCEPLAN, "evaluate", "thesis-2", "--plan", plan, "--quiet", "--validation")
    run(*command, 100)  # Compiling takes memory of its own.
    small, large = (run(*command, count).peak_mb for count in (100_000, 1_000_000))
    work = "Memory of `evaluate` with its analyses, 1,000,000 scenarios against 100,000"
    return Figure(work, large / small, f"{large:.0f} MB against {small:.0f} MB", at_most=1.3, peak_mb=large)


def added_time(name: str, case: Case) -> Figure:
    began = time.perf_counter()
    result = optimize(case, analyses=False)
    solved = time.perf_counter()
    result = with_analyses(result)
    analysed = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        write_folder(result, folder)
    written = time.perf_counter()
    detail = (
        f"solve {solved - began:.1f} s, analyses {analysed - solved:.1f} s, files {written - analysed:.1f} s"
    )
    work = f"Default solve of {name} with its analyses and report, against without"
    return Figure(work, (written - began) / (solved - began), detail)


def measure() -> list[Figure]:
    return [memory(), added_time("`thesis-2`", example("thesis-2"))]
