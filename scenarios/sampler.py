"""Scenarios for a whole case, a block at a time."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from sourceplan.data.case import Case
from sourceplan.data.errors import InputError
from sourceplan.data.limits import check_in_memory
from sourceplan.data.scenarios import Scenarios
from sourceplan.scenarios.capacity import draw_capacity, hazards_by_supplier
from sourceplan.scenarios.streams import Draws, Stream, block_size
from sourceplan.scenarios.threads import in_threads

Outcome = TypeVar("Outcome")


def map_blocks(
    function: Callable[[Scenarios], Outcome], case: Case, stream: Stream, count: int
) -> Iterator[Outcome]:
    """Apply `function` to the first `count` scenarios of `stream`, block by block and in order."""
    rows, hazards, size = case.rows, hazards_by_supplier(case), block_size(case.months)
    names = tuple((row.component, row.supplier) for row in rows)
    sources = [(row, row.key, hazards[row.key]) for row in rows]

    def work(block: int) -> Outcome:
        kept = min(size, count - block * size)
        capacity = np.empty((len(rows), case.months, kept))
        for index, (row, key, own_hazards) in enumerate(sources):
            draws = Draws(stream, key, block, case.months)
            capacity[index] = draw_capacity(row, own_hazards, case.failure_model, draws)[:, :kept]
        return function(Scenarios(names, capacity))

    return in_threads(work, range(-(-count // size)))


def draw(case: Case, stream: Stream, count: int) -> Scenarios:
    """The first `count` scenarios of `stream`, held whole."""
    rows = case.rows
    check_in_memory(len(rows), case.months, count)
    capacity = np.empty((len(rows), case.months, count))
    done = 0
    for block in map_blocks(lambda scenarios: scenarios, case, stream, count):
        capacity[:, :, done : done + len(block)] = block.capacity
        done += len(block)
    return Scenarios(tuple((row.component, row.supplier) for row in rows), capacity)


def sample(case: Case, samples: int, *, seed: int = 0) -> Scenarios:
    """Draw capacity scenarios. With the same seed, a larger sample begins with the smaller one."""
    if samples < 1:
        raise InputError(f"samples: {samples} is less than 1. Ask for at least one scenario.")
    if seed < 0:
        raise InputError(f"seed: {seed} is negative. Use a whole number from 0 up.")
    return draw(case, Stream(seed, "sample"), samples)
