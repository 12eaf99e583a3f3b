"""Reading and fitting delivery histories."""

import tempfile
import tracemalloc
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Figure, best_time
from sourceplan.data.history.reading import read_history
from sourceplan.data.tables.writing import write_csv
from sourceplan.fitting.suppliers import fit

DAYS = 1_000


def reading(folder: str, suppliers: int) -> tuple[float, float]:
    """Seconds and peak megabytes for a daily ledger."""
    file = Path(folder, f"{suppliers}.csv")
    rows = (
        (f"Supplier {n}", date(2020, 1, 1) + timedelta(day), 100.5 + (n * DAYS + day) * 7919 % 100_003)
        for n in range(suppliers)
        for day in range(DAYS)
    )
    write_csv(file, ["supplier", "date", "quantity"], rows)
    seconds = best_time(lambda: read_history(file), repeats=2)
    tracemalloc.start()
    read_history(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def fitting_orders(folder: str) -> Figure:
    """Fitting a workbook of 10,000 order lines of 300 suppliers, nearly all of whom are sometimes short."""
    rng, line = np.random.default_rng(0), np.arange(10_000)
    placed = pd.Timestamp("2022-01-01") + pd.to_timedelta(
        line // 300 * 31 + rng.integers(0, 9, len(line)), "D"
    )
    ordered = rng.integers(600, 1100, len(line))
    uptime = 1 - (rng.random(len(line)) < 0.12) * rng.exponential(0.4, len(line)).clip(max=1)
    lines = {
        "PO": line,
        "Supplier": [f"Supplier {n % 300}" for n in line],
        "Part": [f"Part {n % 100}" for n in line],
        "Order date": placed,
        "Receipt date": placed + pd.to_timedelta(rng.integers(20, 50, len(line)), "D"),
        "Qty ordered": ordered,
        "Qty received": np.minimum(ordered, rng.normal(1000, 100, len(line)) * uptime).round(),
        "Unit price": rng.uniform(4, 5, len(line)).round(2),
    }
    file = Path(folder, "orders.xlsx")
    pd.DataFrame(lines).to_excel(file, index=False)
    ours, theirs = best_time(lambda: fit(file), repeats=1), best_time(lambda: pd.read_excel(file), repeats=1)
    work = "Fitting 10,000 order lines of 300 suppliers, against pandas reading them"
    return Figure(work, ours / theirs, f"{ours:.1f} s against {theirs:.1f} s", at_most=10)


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        (small, lean), (large, peak) = reading(folder, 15), reading(folder, 150)
        orders = fitting_orders(folder)
    history = read_history("e-bike")
    fitting = best_time(lambda: fit(history), repeats=2) / len(history.names)
    work = "Reading a history of 150,000 rows against 15,000"
    return [
        Figure(f"{work}, time", large / small, f"{large:.1f} s against {small:.2f} s", at_most=13),
        Figure(f"{work}, memory", peak / lean, f"{peak:.0f} MB against {lean:.1f} MB", at_most=13),
        Figure("Fitting and checking one supplier's 48 months", fitting, unit=" s"),
        orders,
    ]
