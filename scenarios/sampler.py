"""Scenarios for a whole case, a block at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case, Supplier
from sourceplan.data.errors import InputError, flag
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.limits import check_in_memory
from sourceplan.data.scenarios import Scenarios
from sourceplan.runtime.threads import in_threads
from sourceplan.scenarios.capacity.effective import draw_capacity, hazards_by_supplier
from sourceplan.scenarios.prices import draw_price
from sourceplan.scenarios.streams import Draws, Stream, block_size

Outcome = TypeVar("Outcome")


class Sampler:
    """The first `count` scenarios of one case's `stream`. Rows are those of `case.rows`."""

    def __init__(self, case: Case, stream: Stream, count: int) -> None:
        self.case, self.stream, self.count = case, stream, count
        self.rows, hazards = case.rows, hazards_by_supplier(case)
        self.names = tuple((row.component, row.supplier) for row in self.rows)
        self.keys = [row.key for row in self.rows]
        self.hazards = [hazards[key] for key in self.keys]
        self.priced = any(row.price_cv for row in self.rows)
        self.size = block_size(case.months)
        self.blocks = range(-(-count // self.size))

    def block(self, block: int) -> Scenarios:
        shape = (len(self.rows), self.case.months, min(self.size, self.count - block * self.size))
        price = np.empty(shape) if self.priced else None
        return self._filled(block, range(len(self.rows)), np.empty(shape), price)

    def changes_from(self, other: "Sampler") -> list[int]:
        """The rows that may be drawn otherwise than in `other`, an earlier form of the same case."""
        mine, theirs = self.case, other.case
        if mine.months != theirs.months or self.keys != other.keys:
            raise ValueError("Paired cases need the same horizon, and the same suppliers in the same order.")
        if mine.failure_model != theirs.failure_model or mine.price_model != theirs.price_model:
            return list(range(len(self.rows)))
        return [
            n
            for n, row in enumerate(self.rows)
            if row != other.rows[n] or self.hazards[n] != other.hazards[n]
        ]

    def redrawn(self, block: int, drawn: Scenarios, changes: Sequence[int]) -> Scenarios:
        """The same as `block(block)`, from another sampler's block and the rows that differ from it."""
        if not changes:
            return drawn
        price = None
        if self.priced:
            price = np.ones_like(drawn.capacity) if drawn.price is None else drawn.price.copy()
        return self._filled(block, changes, drawn.capacity.copy(), price)

    def _filled(self, block: int, rows: Iterable[int], capacity: Array, price: Array | None) -> Scenarios:
        case, kept = self.case, capacity.shape[2]
        for n in rows:
            row, draws = self.rows[n], Draws(self.stream, self.keys[n], block, case.months)
            capacity[n] = draw_capacity(row, self.hazards[n], case.failure_model, draws)[:, :kept]
            if price is not None:
                price[n] = draw_price(row, case.price_model, draws)[:, :kept]
        return Scenarios(self.names, capacity, price)


def map_blocks(
    function: Callable[[Scenarios], Outcome], case: Case, stream: Stream, count: int
) -> Iterator[Outcome]:
    """Apply `function` to the first `count` scenarios of `stream`, block by block and in order."""
    sampler = Sampler(case, stream, count)
    return in_threads(lambda block: function(sampler.block(block)), sampler.blocks)


def draw(case: Case, stream: Stream, count: int) -> Scenarios:
    """The first `count` scenarios of `stream`, held whole."""
    sampler = Sampler(case, stream, count)
    check_in_memory(len(sampler.rows), case.months, count)
    capacity = np.empty((len(sampler.rows), case.months, count))
    price = np.empty_like(capacity) if sampler.priced else None
    for index, block in enumerate(in_threads(sampler.block, sampler.blocks)):
        part = slice(index * sampler.size, (index + 1) * sampler.size)
        capacity[:, :, part] = block.capacity
        if price is not None:
            price[:, :, part] = block.price
    return Scenarios(sampler.names, capacity, price)


def draw_row(case: Case, row: Supplier, stream: Stream, count: int) -> Array:
    """One row's capacities as `[month, scenario]`, as they would be in `case`. The row may be an edited copy."""
    hazards, key = [hazard for hazard in case.hazards if hazard.strikes(row)], row.key
    blocks = [
        draw_capacity(row, hazards, case.failure_model, Draws(stream, key, block, case.months))
        for block in range(-(-count // block_size(case.months)))
    ]
    return np.concatenate(blocks, axis=1)[:, :count]


def sample(case: AnyCase, samples: int, *, seed: int = 0) -> Scenarios:
    """Draw scenarios of capacities, and of prices if they vary.

    Parameters
    ----------
    case : Case, path or str
        A case, its folder or file, or the name of a bundled one.
    samples : int
        The number of scenarios.
    seed : int, default 0
        With the same seed, a larger sample begins with the smaller one.

    Returns
    -------
    Scenarios
        The scenarios, with a row for each of `case.rows`.

    Examples
    --------
    >>> import sourceplan as sp
    >>> scenarios = sp.sample("thesis-2", 100)
    >>> len(scenarios), scenarios.months
    (100, 12)
    """
    if samples < 1:
        raise InputError(f"{flag('samples')}: {samples} is less than 1. Ask for at least one scenario.")
    if seed < 0:
        raise InputError(f"{flag('seed')}: {seed} is negative. Use a whole number from 0 up.")
    return draw(case_from(case), Stream(seed, "sample"), samples)
