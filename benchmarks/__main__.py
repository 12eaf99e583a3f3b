"""`python -m benchmarks [NAME ...]` runs each module here that has a `measure()`, and prints a table."""

import pkgutil
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib import import_module
from multiprocessing import get_context

import benchmarks
from benchmarks.harness import Figure

HEADING = "| Work | Measured | Target | Detail | Peak MB |\n|---|---|---|---|---|"


def measure(name: str) -> list[Figure]:
    """One module's figures; those measured in this process get its peak memory."""
    figures = list(getattr(import_module(f"benchmarks.{name}"), "measure", list)())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [replace(figure, peak_mb=figure.peak_mb or peak) for figure in figures]


def line(figure: Figure) -> str:
    limits = (("at most", figure.at_most), ("at least", figure.at_least))
    target = ", ".join(f"{word} {limit:g}{figure.unit}" for word, limit in limits if limit is not None)
    value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
    verdict = target + ("" if figure.met else ": **missed**")
    return f"| {figure.work} | {value}{figure.unit} | {verdict} | {figure.detail} | {figure.peak_mb:,.0f} |"


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"]
    print(HEADING, flush=True)
    missed = 0
    for name in sys.argv[1:] or known:
        # A new process for each module, so that one's memory does not count against the next.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            for figure in pool.submit(import_module("benchmarks.__main__").measure, name).result():
                print(line(figure), flush=True)
                missed += not figure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
