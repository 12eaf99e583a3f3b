"""How many random walks over the page's controls lose an edit, misstate a cost or undo to another state."""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import Figure

WALKS, STEPS = 50, 50


def goes_wrong(seed: int) -> bool:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.walk import walk_without_browser

    try:
        walk_without_browser(seed, STEPS)
    except AssertionError:
        return True
    return False


def measure() -> Iterator[Figure]:
    with ProcessPoolExecutor() as pool:
        wrong = [seed for seed, failed in enumerate(pool.map(goes_wrong, range(WALKS))) if failed]
    detail = f"of {WALKS}, each of {STEPS} steps" + (f": the seeds {wrong}" if wrong else "")
    yield Figure("Walks over the page that go wrong", len(wrong), detail, at_most=0, unit="")
