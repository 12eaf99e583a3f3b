"""Reading and fitting delivery histories."""

import tempfile
import tracemalloc
from datetime import date, timedelta
from pathlib import Path

from benchmarks.harness import Figure, best_time
from sourceplan.data.history.reading import read_history
from sourceplan.data.tables.writing import write_csv
from sourceplan.scenarios.fitting.suppliers import fit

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


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        (small, lean), (large, peak) = reading(folder, 15), reading(folder, 150)
    history = read_history("e-bike")
    fitting = best_time(lambda: fit(history), repeats=2) / len(history.names)
    work = "Reading a history of 150,000 rows against 15,000"
    return [
        Figure(f"{work}, time", large / small, f"{large:.1f} s against {small:.2f} s", at_most=13),
        Figure(f"{work}, memory", peak / lean, f"{peak:.0f} MB against {lean:.1f} MB", at_most=13),
        Figure("Fitting and checking one supplier's 48 months", fitting, unit=" s"),
    ]
