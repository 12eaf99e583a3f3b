"""Scenarios for a whole case, a batch at a time."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError, flag
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.limits import check_in_memory
from sourceplan.data.names import Key, fold
from sourceplan.data.types.case import Case, Supplier
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.scenarios import Scenarios, draws_of, with_draws
from sourceplan.runtime.threads import in_threads
from sourceplan.scenarios.capacity.effective import capacity_key, draw_capacity, hazards_by_supplier
from sourceplan.scenarios.capacity.importance import Importance
from sourceplan.scenarios.capacity.rare_events import NO_RARE_EVENTS
from sourceplan.scenarios.demand import draw_demand
from sourceplan.scenarios.lead_times import draw_lead_time
from sourceplan.scenarios.prices import draw_price
from sourceplan.scenarios.streams import Draws, Stream, batch_size

Outcome = TypeVar("Outcome")

MOST_AT_ONCE = 130_000_000
"""The draws that all threads together may hold. With their laid-out copies, they take 2 GB."""


class Sampler:
    """The first `count` scenarios of one case's `stream`. Rows are those of `case.rows`.

    With `importance`, rare events are drawn more often, and each batch's scenarios have weights that add up to 1.
    """

    def __init__(self, case: Case, stream: Stream, count: int, importance: Importance | None = None) -> None:
        self.case, self.stream, self.count, self.importance = case, stream, count, importance
        self.rows, hazards = case.rows, hazards_by_supplier(case)
        self.names = tuple((row.component, row.supplier) for row in self.rows)
        self.keys = [row.key for row in self.rows]
        self.hazards = [hazards[key] for key in self.keys]
        self.months = case.simulated_months
        self.kinds = ["capacity"]
        """The arrays of `Scenarios` that have a row for each of `rows`."""
        self.products: list[Item] = []
        """All the products if the demand of any is random, and otherwise none."""
        if any(row.price_cv for row in self.rows):
            self.kinds.append("price")
        if case.monthly_rules == "replenishment":
            if any(row.lead_time_sd_days for row in self.rows):
                self.kinds.append("lead_time")
            chain = chain_of(case)
            if any(item.has_random_demand for item in chain.items):
                self.products = [chain.items[n] for n in chain.products]
        self.size = batch_size(case.months)
        self.batches = range(-(-count // self.size))
        draws = len(self.kinds) * len(self.rows) * self.months * min(self.size, count)
        self.threads = max(MOST_AT_ONCE // max(draws, 1), 1)
        """How many batches memory allows to be worked on at once."""

    def batch(self, batch: int) -> Scenarios:
        shape = (self.months, min(self.size, self.count - batch * self.size))
        arrays = {kind: np.empty((len(self.rows), *shape)) for kind in self.kinds}
        weight = self._fill(arrays, batch, range(len(self.rows)))
        if self.products:
            arrays["demand"] = np.empty((len(self.products), *shape))
            for n, product in enumerate(self.products):
                draws = _draws(self.case, self.stream, (fold(product.name), "DEMAND"), batch)
                arrays["demand"][n] = draw_demand(product, draws)[-self.months :, : shape[1]]
        return self.scenarios({**arrays, "weight": weight})

    block = property(lambda self: self.batch)  # alias
    blocks = property(lambda self: self.batches)  # alias

    def scenarios(self, arrays: Mapping[str, Any]) -> Scenarios:
        return Scenarios(self.names, products=tuple(product.name for product in self.products), **arrays)

    def changes_from(self, other: "Sampler") -> list[int]:
        """The rows that may be drawn otherwise than in `other`, an earlier form of the same case.

        That is every row if something differs that belongs to none, such as the warm-up or a forecast.
        """
        if self.case.months != other.case.months or self.keys != other.keys:
            raise ValueError("Paired cases need the same horizon, and the same suppliers in the same order.")
        if self._shared_terms() != other._shared_terms():
            return list(range(len(self.rows)))
        return [
            n
            for n, row in enumerate(self.rows)
            if row != other.rows[n] or self.hazards[n] != other.hazards[n]
        ]

    def _shared_terms(self) -> tuple[object, ...]:
        case = self.case
        demand = [(p.name, p.forecast.tolist(), p.demand_cv, p.demand_distribution) for p in self.products]
        return case.monthly_rules, case.failure_model, case.price_model, self.months, self.kinds, demand

    def redrawn(self, batch: int, drawn: Scenarios, changes: Sequence[int]) -> Scenarios:
        """The same as `batch(batch)`, from another sampler's batch and the rows that differ from it."""
        if not changes:
            return drawn
        if len(changes) == len(self.rows):
            return self.batch(batch)
        arrays = {kind: getattr(drawn, kind).copy() for kind in self.kinds}
        self._fill(arrays, batch, changes)
        return with_draws(drawn, arrays)

    def _fill(self, arrays: Mapping[str, Array], batch: int, rows: Iterable[int]) -> Array | None:
        """Draw these rows into the arrays, and return the scenarios' weights, if they have any."""
        case, count = self.case, arrays["capacity"].shape[2]
        kept, rare, weight = np.s_[-self.months :, :count], NO_RARE_EVENTS, None
        if self.importance:
            rare, weight = self.importance.batch(self.stream, batch, count)
        for n in rows:
            row, draws = self.rows[n], _draws(case, self.stream, self.keys[n], batch)
            shared = replace(draws, key=capacity_key(case, row)) if row.line else draws
            arrays["capacity"][n] = draw_capacity(row, self.hazards[n], case.failure_model, shared, rare)[
                kept
            ]
            if "price" in arrays:
                arrays["price"][n] = draw_price(row, case.price_model, draws)[kept]
            if "lead_time" in arrays:
                arrays["lead_time"][n] = draw_lead_time(row, draws)[kept]
        return weight


def _draws(case: Case, stream: Stream, key: Key, batch: int) -> Draws:
    """The warm-up is drawn in whole years, so that a small change in a lead time moves no counted month's draw."""
    warm_up = _drawn_warm_up(case)
    return Draws(stream, key, batch, warm_up + case.months, warm_up)


def _drawn_warm_up(case: Case) -> int:
    return 12 * math.ceil(case.warm_up_months / 12)


def on_common_draws(case: Case, changed: Case) -> tuple[Case, Case]:
    """Two versions of a case, both with the longer warm-up if their own would give them different draws."""
    if _drawn_warm_up(case) == _drawn_warm_up(changed):
        return case, changed
    longer = max(case.warm_up_months, changed.warm_up_months)
    return case.replace(warm_up=longer), changed.replace(warm_up=longer)


def map_batches(
    function: Callable[[Scenarios], Outcome],
    case: Case,
    stream: Stream,
    count: int,
    importance: Importance | None = None,
) -> Iterator[Outcome]:
    """Apply `function` to the first `count` scenarios of `stream`, batch by batch and in order."""
    sampler = Sampler(case, stream, count, importance)
    return in_threads(lambda batch: function(sampler.batch(batch)), sampler.batches, sampler.threads)


map_blocks = map_batches  # alias


def draw(case: Case, stream: Stream, count: int) -> Scenarios:
    """The first `count` scenarios of `stream`, held whole."""
    sampler = Sampler(case, stream, count)
    rows = dict.fromkeys(sampler.kinds, len(sampler.rows))
    if sampler.products:
        rows["demand"] = len(sampler.products)
    check_in_memory(len(sampler.rows), sampler.months, count)
    arrays = {kind: np.empty((number, sampler.months, count)) for kind, number in rows.items()}
    for index, batch in enumerate(in_threads(sampler.batch, sampler.batches)):
        for kind, values in draws_of(batch).items():
            arrays[kind][:, :, index * sampler.size : (index + 1) * sampler.size] = values
    return sampler.scenarios(arrays)


def draw_row(case: Case, row: Supplier, stream: Stream, count: int) -> Array:
    """One row's capacities in the counted months, as `[month, scenario]`. The row may be an edited copy."""
    hazards, key = hazards_by_supplier(case)[row.key], capacity_key(case, row)
    batches = [
        draw_capacity(row, hazards, case.failure_model, _draws(case, stream, key, batch))
        for batch in range(-(-count // batch_size(case.months)))
    ]
    return np.concatenate(batches, axis=1)[-case.months :, :count]


def sample(case: AnyCase, samples: int, *, seed: int = 0) -> Scenarios:
    """Draw scenarios of capacities, and of prices, lead times and demand if they vary.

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
        The scenarios, with a row for each of `case.rows`. They begin with the case's warm-up, if it has one.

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
