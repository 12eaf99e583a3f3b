"""How a study scales with its workers, and what it costs beyond its solves."""

import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.harness import SOURCEPLAN, Figure, one_and_two, pair, run
from sourceplan.api.studies import run_study
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Supplier

THESIS_RUNS, TINY_RUNS = (16, 64), 1_000


def two_workers(folder: Path, runs: int) -> Figure:
    file = folder / "study.toml"
    settings = "[settings]\nsamples = 2\nreplications = 3\nvalidation = 5000\nrefine_samples = 1000\n"
    file.write_text(f'cases = ["thesis-2"]\nseeds = {list(range(runs))}\n{settings}')
    one, two = one_and_two(
        lambda jobs: run(
            SOURCEPLAN, "study", file, "--out", tempfile.mkdtemp(dir=folder), "--jobs", jobs, "--quiet"
        )
    )
    work = f"Study of {runs} small solves of thesis-2: speed of two workers against one"
    detail = f"whole command: {pair(one, two)}"
    return Figure(work, one.seconds / two.seconds, detail, at_least=1.7, peak_mb=two.peak_mb)


def bookkeeping(folder: Path) -> list[Figure]:
    """All but the solves counts against it: checking the runs, starting the worker, the files and the report."""
    rows = tuple(
        Supplier(component="Part", supplier=name, capacity_mean=12, capacity_cv=cv, unit_cost=cost)
        for name, cv, cost in (("Cheap", 0.4, 10), ("Steady", 0.1, 11))
    )
    study = {
        "cases": [Case(demand=10, months=2, product_penalty=100, suppliers=rows)],
        "seeds": range(TINY_RUNS // 4),
        "grid": {"samples": [2, 3, 4, 5]},
        "settings": {
            "method": "search",
            "replications": 2,
            "validation": 50,
            "refine": False,
            "sampling": "plain",
        },
    }
    driver, memory = psutil.Process(), dict[int, float]()

    def watch(text: str, done: int, total: int) -> None:
        if done in (TINY_RUNS // 10, TINY_RUNS):
            memory[done] = driver.memory_info().rss / 2**20

    began, cpu = time.perf_counter(), time.process_time()
    result = run_study(study, folder / "tiny", jobs=1, progress=watch)
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    assert len(result.figures) == TINY_RUNS, result.failures
    solving = sum(figures.seconds for figures in result.figures.values())
    early, late = memory[TINY_RUNS // 10], memory[TINY_RUNS]
    return [
        Figure(
            f"Study of {TINY_RUNS:,} tiny runs: time outside the solves",
            100 * (1 - solving / seconds),
            f"{seconds:.1f} s in all, {solving:.1f} s solving; the driver used {cpu:.1f} s of CPU",
            at_most=10,
            unit="%",
        ),
        Figure(
            f"Study: the driver's memory after {TINY_RUNS:,} runs against after {TINY_RUNS // 10}",
            late / early,
            f"{early:.1f} MB and {late:.1f} MB",
            at_most=1.05,
        ),
    ]


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        return [*(two_workers(Path(folder), runs) for runs in THESIS_RUNS), *bookkeeping(Path(folder))]
