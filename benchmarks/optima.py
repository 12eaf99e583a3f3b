"""`solve --levers all` on one-item cases whose best way of ordering is known, in avoidable cost a month."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Figure

WITHIN = 2.0


def measure() -> Iterator[Figure]:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.optima import instances

    for instance in instances():
        result = instance.solved()
        levered, plain = (instance.long_run(each.plan) for each in (result, result.plain))
        detail = f"optimum {instance.optimum:.2f}, with levers {levered:.2f}, plain {plain:.2f}"
        yield Figure(instance.name, 100 * (levered / instance.optimum - 1), detail, at_most=WITHIN, unit="%")
