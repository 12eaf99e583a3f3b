"""The plan followed from today's stock and open orders, through some scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from sourceplan.analysis.ordering.records import OutlookRow, When
from sourceplan.data.arrays import Array, Mask
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.position import arrivals_due
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.levers import ahead_by_period
from sourceplan.model.outcome import NO_SHORTAGE, Outcome, Record
from sourceplan.model.problem import Problem

RANGE = (0.1, 0.9)
"""The quantiles of the stock that the outlook gives."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """What happens under the plan `x`. Arrays are in units, as `[item, period, scenario]` or their first axes."""

    problem: Problem
    x: Array
    scenarios: Scenarios

    @cached_property
    def outcome(self) -> Outcome:
        """The simulation, whose flows and costs are rates a month."""
        record = Record.FLOWS | Record.LOSSES | Record.ON_ORDER | Record.WANTED | Record.PERIODS
        return self.problem.rules.simulate(self.problem.rules.sample(self.scenarios), self.x, record)

    @property
    def items(self) -> tuple[Item, ...]:
        return chain_of(self.problem.case).items

    @property
    def sold(self) -> list[int]:
        """The position of each product among the items."""
        return list(chain_of(self.problem.case).products)

    @cached_property
    def slight(self) -> Array:
        """The most of each item that counts as nothing."""
        return NO_SHORTAGE * self.in_units(self.problem.sources.use)

    def in_units(self, rates: Array) -> Array:
        return rates / self.problem.calendar.periods_per_month

    @cached_property
    def ordered(self) -> Array:
        flows = self.outcome.regular, self.outcome.rerouted, self.outcome.expedited
        return self.in_units(np.sum([self.problem.sources.item_totals(each) for each in flows], axis=0))

    def parts_in(self, amounts: Array) -> Array:
        """Give what it takes of each item to make these amounts of its parents."""
        parts = np.zeros_like(amounts)
        for parent, item in enumerate(self.items):
            for part, quantity in item.parts:
                parts[part] += quantity * amounts[parent]
        return parts

    @cached_property
    def use(self) -> Array:
        """What customers ask for, and what production takes."""
        use = self.parts_in(self.ordered)
        use[self.sold] += self.in_units(self.outcome.demand)
        return use

    @cached_property
    def lags(self) -> list[int]:
        """The fewest periods between the one in which each item is ordered and one in which some of it arrives."""
        rows, calendar = self.problem.case.rows, self.problem.calendar
        return [
            int(calendar.in_periods(min(rows[n].fast_days for n in item.open_rows))) for item in self.items
        ]

    @cached_property
    def last_use(self) -> Array:
        """The last period that may use each item. It is infinite unless the item ends within the horizon."""
        last = np.full(len(self.items), -1.0)
        for j in self.sold:
            is_sold = self.items[j].forecast_by_period(self.problem.calendar) > 0
            last[j] = np.inf if is_sold[-1] or not self.items[j].ends else max([-1, *np.flatnonzero(is_sold)])
        for parent, item in reversed(list(enumerate(self.items))):
            for part, _ in item.parts:
                last[part] = max(last[part], last[parent] - self.lags[parent])
        return last

    @cached_property
    def lacking(self) -> Mask:
        """Whether production wants more of an item than there is."""
        is_of_use = np.arange(self.scenarios.periods) <= (self.last_use - self.lags)[:, None]
        unbuilt = np.maximum(self.in_units(self.outcome.wanted) - self.ordered, 0) * is_of_use[..., None]
        lacking: Mask = self.parts_in(unbuilt) > self.outcome.stock + self.slight[:, None, None]
        return lacking

    @cached_property
    def ahead(self) -> Array:
        """What the plan holds above its safety stocks as each period ends."""
        return ahead_by_period(self.problem.space, self.x, self.problem.calendar)

    def day(self, period: int) -> date | None:
        """Give the first day of a period that is counted from 0, if the case has dates."""
        outset = self.problem.calendar.outset
        return outset.start + timedelta(int(outset.days(period)[-1])) if outset and outset.start else None

    def after(self, days: float) -> When:
        """Give the day that is so many days from today or, with no dates, the period in which it falls."""
        today = self.day(0)
        return today + timedelta(round(days)) if today else int(self.problem.calendar.in_periods(days)) + 1

    def rows(self) -> Iterator[OutlookRow]:
        stock, periods = self.outcome.stock, self.scenarios.periods
        due = arrivals_due(self.problem.case, periods)
        on_order = np.column_stack([due.sum(axis=1), self.outcome.on_order.mean(axis=2)])
        planned = self.ordered.mean(axis=2) - np.diff(on_order) - due[:, :periods]
        short = self.lacking.copy()
        short[self.sold] |= ~self.outcome.served
        low, high = np.quantile(stock, RANGE, axis=2)
        columns = {
            "stock_low": low,
            "stock_mean": stock.mean(axis=2),
            "stock_high": high,
            "shortage_chance": short.mean(axis=2),
            "open_arrivals": due,
            "planned_arrivals": np.where(planned > self.slight[:, None], planned, 0),
        }
        days = [self.day(t) for t in range(periods)]
        for j in self.problem.sources.items_in_case_order:
            for t, day in enumerate(days):
                figures = {name: values[j, t] for name, values in columns.items()}
                yield OutlookRow(item=self.items[j].name, period=t + 1, date=day, **figures)
