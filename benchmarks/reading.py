"""Reading ten times the rows takes about ten times the time and memory."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure
from sourceplan.data.files.case import example, read_case
from sourceplan.data.files.scenarios import read_scenarios, write_scenarios
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.scenarios import Scenarios

Reader = Callable[[], object]
HEADER = ("Part", "Vendor", "Weekly capacity", "Price", "MTTF (hours)", "MTTR (hours)", "Scrap rate", "MOQ")
ABOUT_TEN = 13


def _suppliers(path: Path, count: int) -> Reader:
    """Five suppliers a component, under a planner's own headings and units."""
    draws = np.random.default_rng(0).uniform(1, 2, (count, 5)).round(4).tolist()
    rows = [
        (f"Part {n // 5}", f"Vendor {n}", 30 * size, f"${cost}", 900 * up, 20 * down, f"{scrap}%", 10)
        for n, (size, cost, up, down, scrap) in enumerate(draws)
    ]
    if path.suffix == ".xlsx":
        write_workbook(path, [Sheet("suppliers", HEADER, rows)])
    else:
        write_csv(path, HEADER, rows)
    return partial(read_case, path, demand=100, product_penalty=1000)


def _bill(folder: Path, count: int, depth: int | None) -> Reader:
    """An indented bill in which each sub-assembly holds a part and the next. With no `depth`, they all nest."""
    levels = [n % (depth or count) + 1 for n in range(count // 2)]
    parts = [f"Part {n % (count // 20)}" for n in range(count // 2)]
    lines = [((level, f"Unit {n}", 1), (level + 1, parts[n], 2)) for n, level in enumerate(levels)]
    plants = [(f"Unit {n}", "Shop", 1) for n in range(count // 2)] if depth is None else []
    folder.mkdir()
    write_csv(folder / "bom.csv", ("Level", "Part", "Qty per"), [line for pair in lines for line in pair])
    write_csv(folder / "products.csv", ("product", "demand", "penalty"), [("Cart", 10, 1e9)])
    sources = [(part, "Alder", 1) for part in dict.fromkeys(parts)]
    write_csv(folder / "suppliers.csv", ("component", "supplier", "unit_cost"), sources + plants)
    return partial(read_case, folder)


def _scenarios(path: Path, count: int) -> Reader:
    case = example("thesis-2")
    names = tuple((row.component, row.supplier) for row in case.rows)
    shape = (len(names), case.months, count // (len(names) * case.months))
    write_scenarios(Scenarios(names, np.random.default_rng(0).uniform(0, 200, shape)), path)
    return partial(read_scenarios, path, case)


def _seconds(read: Reader) -> float:
    began = time.process_time()
    read()
    return time.process_time() - began


def _peak_mb(read: Reader) -> float:
    """Of Python's own allocations, so that the interpreter's fixed size does not flatter the ratio."""
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for name, write, rows in (
            ("suppliers.csv", _suppliers, 2000),
            ("suppliers.xlsx", _suppliers, 1600),
            ("a bill of 100 levels", partial(_bill, depth=100), 10_000),
            ("a bill as deep as half its rows", partial(_bill, depth=None), 200),
            ("scenarios.csv", _scenarios, 10_800),
        ):
            small, large = (write(Path(folder, f"{n}-{name}"), n) for n in (rows, 10 * rows))
            work = f"{name}, {10 * rows:,} rows against {rows:,}"
            short, long = (min(_seconds(read), _seconds(read)) for read in (small, large))
            yield Figure(f"Time to read {work}", long / short, f"{long:.2f} s of CPU", at_most=ABOUT_TEN)
            low, high = _peak_mb(small), _peak_mb(large)
            yield Figure(f"Memory to read {work}", high / low, at_most=ABOUT_TEN, peak_mb=high)
