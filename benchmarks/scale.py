"""Whole commands as the case, the sample and the number of cores grow."""

import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import sourceplan as sp
from benchmarks.cases import large
from benchmarks.harness import SOURCEPLAN, Figure, Usage, one_and_two, pair, run


def components(folder: Path) -> list[Figure]:
    def searched(count: int) -> Usage:
        sp.write_case(large(count), folder / str(count))
        return run(
            SOURCEPLAN, "solve", folder / str(count), "--method", "search", "--samples", 1000, "--quiet"
        )

    few, many = searched(10), searched(100)
    work = "`solve --method search`, 100 components against 10"
    return [
        Figure(work, many.seconds / few.seconds, pair(many, few), at_most=30, peak_mb=many.peak_mb),
        Figure("Its memory, with its workers'", many.peak_mb, at_most=2048, unit=" MB", peak_mb=many.peak_mb),
    ]


def scenarios(folder: Path) -> list[Figure]:
    run(SOURCEPLAN, "example", "thesis-2", folder / "thesis")
    command = (SOURCEPLAN, "evaluate", folder / "thesis", "--plan", folder / "thesis" / "plan-figure29.csv")
    few, many = (run(*command, "--validation", count, "--quiet") for count in (100_000, 1_000_000))
    work, memory = "`evaluate` on 1,000,000 scenarios against 100,000", many.peak_mb / few.peak_mb
    return [
        Figure(
            f"{work}: time", many.seconds / few.seconds, pair(many, few), at_most=11, peak_mb=many.peak_mb
        ),
        Figure(
            f"{work}: memory", memory, f"{few.peak_mb:.0f} MB for 100,000", at_most=1.3, peak_mb=many.peak_mb
        ),
    ]


def jobs(*flags: object) -> Figure:
    one, two = one_and_two(
        lambda jobs: run(SOURCEPLAN, "solve", "thesis-2", *flags, "--jobs", jobs, "--json", "--quiet")
    )
    if json.loads(one.output)["plan"] != json.loads(two.output)["plan"]:
        raise AssertionError("The plan depends on --jobs.")
    work = f"Speed of `{' '.join(map(str, ['solve thesis-2', *flags]))} --jobs 2` against `--jobs 1`"
    return Figure(work, one.seconds / two.seconds, pair(two, one), at_least=1.7, peak_mb=two.peak_mb)


def second_core() -> Figure:
    """The most that any use of two cores could gain here: two solves that share nothing."""

    def at_once(copies: int) -> Usage:
        command = (SOURCEPLAN, "solve", "thesis-2", "--jobs", 1, "--quiet")
        with ThreadPoolExecutor(copies) as pool:
            return max(pool.map(lambda _: run(*command), range(copies)), key=lambda usage: usage.seconds)

    one, two = one_and_two(at_once)
    work = "The machine: speed of two separate `--jobs 1` solves at once, against one after the other"
    return Figure(work, 2 * one.seconds / two.seconds, f"each takes {pair(two, one)}", peak_mb=two.peak_mb)


def start_up() -> Figure:
    ours, pandas = (
        min((run(*command) for _ in range(7)), key=lambda usage: usage.seconds)
        for command in ((SOURCEPLAN, "--help"), (sys.executable, "-c", "import pandas"))
    )
    detail = f"{ours.seconds:.2f} s and {pandas.seconds:.2f} s"
    return Figure(
        "`--help` against `import pandas`",
        ours.seconds / pandas.seconds,
        detail,
        at_most=1,
        peak_mb=ours.peak_mb,
    )


def measure() -> list[Figure]:
    run(SOURCEPLAN, "solve", "thesis-1", "--samples", 3, "--replications", 2, "--quiet")
    with tempfile.TemporaryDirectory() as folder:
        return [
            *components(Path(folder)),
            *scenarios(Path(folder)),
            jobs(),
            jobs("--samples", 200),
            second_core(),
            start_up(),
        ]
