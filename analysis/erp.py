"""A plan as an ERP holds it, and what it costs to order as the ERP would."""

import math
from collections.abc import Iterator
from datetime import date
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from sourceplan.analysis.effort import Effort
from sourceplan.analysis.rounding import decimals_by_item, erp_rows, rounded, written
from sourceplan.data.arrays import Array
from sourceplan.data.files.folding import UNPRICED
from sourceplan.data.files.offers import Offer, stretches
from sourceplan.data.limits import MAX_LEAD_DAYS, MAX_NUMBER
from sourceplan.data.types.calendar import past_the_end
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.dates import Cycle, is_dated, runs_in
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Allocation, Supplier
from sourceplan.model.levers import ahead_by_period
from sourceplan.model.rules import compiled_with
from sourceplan.results.result import Result
from sourceplan.runtime.budget import affordable
from sourceplan.solve.run import cores
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import score_plans

SCORING = "the scoring for the ERP"
_NO_LEVERS = {lever.column: Allocation.model_fields[lever.column].default for lever in Lever}


class Source(NamedTuple):
    """A supplier or plant under the rounded plan."""

    row: Supplier
    planned: Allocation
    rank: int | None
    price: float
    """What it invoices for a unit at the start: after the plan's discount, and without duty or freight."""


class Item(NamedTuple):
    """An item under the rounded plan, in its own unit. The arrays go by period from the first day."""

    sources: list[Source]
    """The largest quota is first, and those that are not used are last."""
    stock: Array
    use: Array
    period_days: float
    places: int

    @property
    def vendors(self) -> list[Source]:
        return [each for each in self.sources if not each.row.is_plant and each.row.takes_orders]

    @property
    def first(self) -> Source:
        """The source that gets every order in a system with no quotas."""
        return (self.vendors or self.sources)[0]

    def stock_on_arrival(self, only: Source | None = None) -> float:
        """Give the safety stock for the period in which a first order arrives, from one source or split by quota."""
        split = sum(each.planned.share * each.row.lead_time_days for each in self.sources)
        period = int((only.row.lead_time_days if only else split) / self.period_days + 0.5)
        return written(self.stock.take(period, mode="clip"), self.places)

    def ordered(
        self, reroutes: bool = True, stock: float | None = None, only: Source | None = None
    ) -> Iterator[Allocation]:
        """Change the plan: to re-route nothing, to hold one `stock` in place of levers, or to buy from `only` one."""
        held = sum(each.planned.base_stock for each in self.sources)
        for each in self.sources:
            own = each.planned
            if stock is not None:
                level = max(own.base_stock + own.share * (stock - held), 0)
                own = own.replace(base_stock=level, **_NO_LEVERS)
            if each is only and self.vendors:
                own = own.replace(share=1, base_stock=held if stock is None else stock, max_order=None)
            elif only and self.vendors:
                own = own.replace(share=0, base_stock=0, backup=False, expedite_below=None)
            # A fast lane needs its source to stand by, so there the refused volume waits for ever instead.
            idle = {"backup": False} if own.expedite_below is None else {"backup_after": MAX_NUMBER}
            yield own if reroutes else own.replace(**idle)

    def min_and_max(self) -> tuple[float, float]:
        """Give the levels of Odoo's rule, which nets only booked demand against the stock at the lead time's end.

        The minimum covers the lead time. The maximum adds an order: a period's use if bought, and at least a lot.
        """
        row = self.first.row
        covered = np.clip(row.lead_time_days / self.period_days - np.arange(len(self.use)), 0, 1)
        least = self.stock_on_arrival(self.first) + covered @ self.use
        order = max(row.least_order, 0 if row.is_plant else self.use[np.argmin(covered == 1)])
        return written(least, self.places), written(least + order, self.places)


def items_of(result: Result) -> list[Item]:
    case, (problem, x) = result.case, compiled_with(result.case, result.plan)
    sources, calendar, whole = problem.sources, problem.calendar, rounded(problem, x)
    ranks, places = {row[:2]: row.rank for row in erp_rows(problem, x)}, decimals_by_item(problem, x)
    planned, landed = problem.space.plan(whole).allocations, problem.pricing.prices(problem.space, whole)
    ahead, items = ahead_by_period(problem.space, whole, calendar), []
    for j in sources.items_in_case_order:
        own, use = [], np.array([sources.use[j] * sources.item_quantity[j]])
        for i in sorted(sources.items[j], key=lambda i: (-whole[i], ranks.get(sources.names[i]) or math.inf)):
            row = case.rows[n := sources.case_row[i]]
            price = (landed[i] / sources.quantity[i] - row.freight_per_unit) / (1 + row.duty_rate)
            own.append(Source(row, planned[n], ranks.get(sources.names[i]), price))
        use = chain_of(case).items[j].forecast_by_period(calendar) if supports(case).chains else use
        use = use.take(range(MAX_LEAD_DAYS // 7 + 2), mode=past_the_end(case))
        stock = np.maximum(sum(each.planned.base_stock for each in own) + ahead[j], 0)
        items.append(Item(own, stock, use, calendar.period_days, places[j]))
    return items


def prices_of(case: Case, source: Source) -> Iterator[tuple[date | None, date | None, float]]:
    """Yield the first and last day of each of a source's prices, with the price. A day that is not known is None."""
    row, changes = source.row, []
    for entry in case.calendar if is_dated(case) else ():
        if entry.applies_to(row) and (entry.changes_price or entry.reason == UNPRICED):
            spans: list[Any] = [(entry.from_ or date.min, entry.to or date.max)]
            if isinstance(entry.from_, str):
                days = (cycle := Cycle(case)).days.tolist()
                spans = [(days[first], days[end - 1]) for first, end in runs_in(cycle.covered_by(entry))]
            changes += [Offer(0, dict(entry), *span) for span in spans]
    for first, last in stretches(changes, (row.first_priced or date.min, row.last_priced or date.max)):
        terms = [each.cells for each in changes if each.holds_on(first)]
        if all(each["reason"] != UNPRICED for each in terms):
            factor = math.prod(each["price_factor"] for each in terms if each["price_factor"] is not None)
            since, until = (day if date.min < day < date.max else None for day in (first, last))
            yield since, until, float(f"{factor * source.price:.12g}")


def scores_of(result: Result, items: list[Item], system: str) -> dict[str, Score]:
    """Score the rounded plan, the same with one thing taken away, and what a system's settings leave of it."""
    chosen = [(item, item.first if system == "odoo" else None) for item in items]
    ways = {
        "The plan, rounded": [item.ordered() for item in items],
        "No re-routing": [item.ordered(reroutes=False) for item in items],
        "Top vendor only": [item.ordered(only=item.first) for item in items],
        "No levers": [item.ordered(stock=item.stock.mean()) for item in items],
        "These files alone": [item.ordered(False, item.stock_on_arrival(one), one) for item, one in chosen],
    }
    plans = [(result.case, Plan(allocations=tuple(chain(*way)))) for way in ways.values()]
    count = affordable(Effort.erp_scenarios, 1 / len(ways), SCORING)
    with cores(result.run.settings.get("jobs")):
        scores = score_plans(plans, validation_sample(result.case, result.run.seed, count))
    return dict(zip(ways, scores, strict=True))
