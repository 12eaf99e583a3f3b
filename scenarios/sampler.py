"""Scenarios for a whole case, a batch at a time."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError, flag
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.limits import check_in_memory
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar, calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.dates import capacity_left
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios, draws_of, with_draws
from sourceplan.data.types.schema import PriceModel, Supplier
from sourceplan.runtime.threads import Outcome, in_threads, stop_if_abandoned
from sourceplan.scenarios.capacity.effective import capacity_key, draw_capacity, hazards_by_supplier
from sourceplan.scenarios.capacity.importance import Importance
from sourceplan.scenarios.capacity.rare_events import NO_RARE_EVENTS
from sourceplan.scenarios.demand import draw_demand
from sourceplan.scenarios.distributions import gamma, lognormal
from sourceplan.scenarios.streams import Draws, Stream, batch_size

MOST_AT_ONCE = 130_000_000
"""The most draws that all threads together may hold. With the copies that the kernel reads, they take 2 GB."""
MOST_DEVIATIONS = 5
"""No lead time is more than this many standard deviations above its mean."""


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
        self.horizon, self.drawn_calendar = calendar_of(case).horizon, _drawn_calendar(case)
        self.left = capacity_left(case, self.drawn_calendar)
        self.kinds = ["capacity"]
        """The names of the arrays of `Scenarios` that have a row for each of `rows`."""
        self.products: list[Item] = []
        """All the products if the demand of any is random, and otherwise none."""
        if any(row.price_cv for row in self.rows):
            self.kinds.append("price")
        if supports(case).lead_times and any(row.lead_time_sd_days for row in self.rows):
            self.kinds.append("lead_time")
        if supports(case).chains:
            chain = chain_of(case)
            if any(item.has_random_demand for item in chain.items):
                self.products = chain.product_items
        self.size = batch_size(self.drawn_calendar.counted)
        self.batches = range(-(-count // self.size))
        draws = len(self.kinds) * len(self.rows) * self.horizon * min(self.size, count)
        self.threads = max(MOST_AT_ONCE // max(draws, 1), 1)
        """The number of batches that fit in memory at once."""

    def batch(self, batch: int) -> Scenarios:
        """Draw the batch with this number."""
        count = min(self.size, self.count - batch * self.size)
        arrays = self.empty_arrays(count)
        weight = self._fill(arrays, batch, range(len(self.rows)))
        for n, product in enumerate(self.products):
            draws = Draws(self.stream, (fold(product.name), "DEMAND"), batch, self.drawn_calendar)
            arrays["demand"][n] = draw_demand(product, draws)[-self.horizon :, :count]
        return self.scenarios({**arrays, "weight": weight})

    def empty_arrays(self, count: int) -> dict[str, Array]:
        """Make room for all that is drawn in `count` scenarios."""
        rows = dict.fromkeys(self.kinds, len(self.rows)) | {"demand": len(self.products)}
        return {kind: np.empty((number, self.horizon, count)) for kind, number in rows.items() if number}

    def scenarios(self, arrays: Mapping[str, Any]) -> Scenarios:
        products = tuple(product.name for product in self.products)
        return Scenarios(self.names, products=products, period=self.drawn_calendar.period, **arrays)

    def changes_from(self, other: "Sampler") -> list[int]:
        """List the rows whose draws may differ from those of `other`, which samples another version of the case.

        Every row is listed if the versions differ in something that no row owns, such as the warm-up or a forecast.
        """
        if self.drawn_calendar.counted != other.drawn_calendar.counted or self.keys != other.keys:
            raise ValueError("Paired cases need the same horizon, and the same suppliers in the same order.")
        if self._shared_terms() != other._shared_terms():
            return list(range(len(self.rows)))
        redated = np.any(self.left != other.left, axis=1)
        return [
            n
            for n, row in enumerate(self.rows)
            if row != other.rows[n] or self.hazards[n] != other.hazards[n] or redated[n]
        ]

    def _shared_terms(self) -> tuple[object, ...]:
        case = self.case
        demand = [
            (p.name, p.forecast.tolist(), p.weeks, p.demand_cv, p.demand_level_cv, p.demand_distribution)
            for p in self.products
        ]
        return supports(case), case.failure_model, case.price_model, calendar_of(case), self.kinds, demand

    def redrawn(self, batch: int, drawn: Scenarios, changes: Sequence[int]) -> Scenarios:
        """Give what `batch` would, by copying another sampler's batch and drawing only the rows in `changes`."""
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
        kept, rare, weight = np.s_[-self.horizon :, :count], NO_RARE_EVENTS, None
        if self.importance:
            rare, weight = self.importance.batch(self.stream, batch, count)
        for n in rows:
            stop_if_abandoned()
            row, draws = self.rows[n], Draws(self.stream, self.keys[n], batch, self.drawn_calendar)
            shared = replace(draws, key=capacity_key(case, row)) if row.line else draws
            capacity = draw_capacity(row, self.hazards[n], case.failure_model, shared, rare, self.left[n])
            arrays["capacity"][n] = capacity[kept]
            if "price" in arrays:
                arrays["price"][n] = draws.calendar.repeated(
                    _draw_price(row, case.price_model, draws.monthly)
                )[kept]
            if "lead_time" in arrays:
                arrays["lead_time"][n] = draws.calendar.repeated(_draw_lead_time(row, draws.monthly))[kept]
        return weight


def _draw_price(supplier: Supplier, model: PriceModel, draws: Draws) -> Array:
    """Draw a factor on the unit cost for each month, from a lognormal distribution with a mean of 1.

    In a `market`, the prices of an item's suppliers move together, each by its own CV.
    """
    if supplier.price_cv == 0:
        return np.ones(draws.shape)
    owner = replace(draws, key=(draws.key[0], "")) if model == "market" else draws
    return lognormal(owner.normal("price"), supplier.price_cv)


def _draw_lead_time(supplier: Supplier, draws: Draws) -> Array:
    """Draw the lead time of each month's order, in days, from a gamma distribution whose far tail is cut off."""
    mean, deviation = supplier.lead_time_days, supplier.lead_time_sd_days
    if deviation == 0:
        return np.full(draws.shape, mean)
    # Folded names hold no capitals, so this key shares no random number with any capacity.
    own = replace(draws, key=(draws.key[0], f"LEAD TIME {draws.key[1]}"))
    days = mean * gamma(own.normal("lead time"), deviation / mean, own)
    return np.minimum(days, mean + MOST_DEVIATIONS * deviation)


def _drawn_calendar(case: Case) -> Calendar:
    """Round the warm-up up to whole years, so that a small change in a lead time moves no counted period's draw."""
    calendar = calendar_of(case)
    years = math.ceil(calendar.warm_up / calendar.periods_per_year)
    return replace(calendar, warm_up=years * calendar.periods_per_year)


def on_common_draws(case: Case, changed: Case) -> tuple[Case, Case]:
    """Give both versions of a case the longer warm-up, if their own warm-ups would give them different draws."""
    if _drawn_calendar(case).warm_up == _drawn_calendar(changed).warm_up:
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


def draw(case: Case, stream: Stream, count: int) -> Scenarios:
    """Draw the first `count` scenarios of `stream`, and hold them all in memory."""
    sampler = Sampler(case, stream, count)
    check_in_memory(len(sampler.rows), sampler.horizon, count)
    arrays = sampler.empty_arrays(count)
    for index, batch in enumerate(in_threads(sampler.batch, sampler.batches)):
        for kind, values in draws_of(batch).items():
            arrays[kind][:, :, index * sampler.size : (index + 1) * sampler.size] = values
    return sampler.scenarios(arrays)


def draw_row(case: Case, row: Supplier, stream: Stream, count: int) -> Array:
    """Draw one row's capacities in the counted months, as `[month, scenario]`. The row may be an edited copy."""
    calendar = _drawn_calendar(case)
    hazards, key = hazards_by_supplier(case)[row.key], capacity_key(case, row)
    left = capacity_left(case, calendar)[[each.key for each in case.rows].index(row.key)]
    batches = [
        draw_capacity(row, hazards, case.failure_model, Draws(stream, key, batch, calendar), left=left)
        for batch in range(-(-count // batch_size(calendar.counted)))
    ]
    return calendar.monthly_amounts(np.concatenate(batches, axis=1)[-calendar.counted :, :count])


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
        The scenarios, with a row for each of `case.rows`. They begin with the case's warm-up, if it has one,
        and step by its `period`.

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
