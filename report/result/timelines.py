"""A result month by month, over the horizon and through one outage: its sentences and tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sourceplan.data.display import Table
from sourceplan.data.names import fold
from sourceplan.data.phrases import counted
from sourceplan.data.types.case_tables import from_today, item_name
from sourceplan.model.rules import problem_of
from sourceplan.report.labels import month_name
from sourceplan.report.numbers import in_words, service
from sourceplan.report.result import wording
from sourceplan.report.result.changes import names_of, pair_of
from sourceplan.report.tables import numeric, percent
from sourceplan.results.outage import OutageTrace, Series, SourceTrace
from sourceplan.results.result import Result
from sourceplan.results.rows import MonthRow

MOST_SOURCES = 4


def months_by_plan(result: Result) -> dict[str, Sequence[MonthRow]]:
    """Give each plan's months under the plan's name. The result's own plan comes last."""
    other = wording.rival(result)
    if other is None or not other.months:
        return {"this plan": result.months}
    return dict(zip(names_of(result, other), (other.months, result.months), strict=True))


def season(result: Result) -> list[str]:
    if len(result.months) < 2:
        return []

    def named(row: MonthRow) -> str:
        return month_name(result.case, row.month)

    low, *_, high = sorted(result.months, key=lambda month: month.stock_value)
    least, most = (wording.money(result, month.stock_value, brief=True) for month in (low, high))
    sentences = [
        f"Stock on hand stays at {most}."
        if least == most
        else f"Stock on hand runs from {least} in {named(low)} to {most} in {named(high)}."
    ]
    worst = min(result.months, key=lambda month: month.fill_rate)
    if worst.fill_rate < 1:
        sentences.append(
            f"The fill rate is lowest in {named(worst)}, when {service(worst.fill_rate)} of demand is met."
        )
    if (other := wording.rival(result)) and other.months:
        worst = min(other.months, key=lambda month: month.fill_rate)
        lowest = f"its lowest is {service(worst.fill_rate)}, in {named(worst)}"
        sentences.append(f"With {wording.called(other)}, {lowest if worst.fill_rate < 1 else 'all is met'}.")
    return sentences


def month_table(result: Result) -> Table:
    plans = months_by_plan(result)
    figures = {
        "fill_rate": percent("Demand met", service),
        "service_level": percent("Fully served", service),
        "stock_value": wording.money_column(result, "Stock on hand"),
    }
    columns = [numeric("Month", 0), numeric("Demand", result.case.monthly_demand, 3)]
    columns += [each for column in figures.values() for each in pair_of(column, list(plans))]
    rows = [
        (own.month, own.demand, *(getattr(months[n], name) for name in figures for months in plans.values()))
        for n, own in enumerate(result.months)
    ]
    return Table("Months", columns, rows)


@dataclass(frozen=True)
class OutageStory:
    """A result's outage, told through the one item in which most money changes hands."""

    result: Result
    trace: OutageTrace

    @cached_property
    def plans(self) -> dict[str, OutageTrace]:
        """Each plan's trace under the plan's name. The result's own plan comes last."""
        other = wording.rival(self.result)
        if other is None or other.outage is None:
            return {"this plan": self.trace}
        return dict(zip(names_of(self.result, other), (other.outage, self.trace), strict=True))

    @cached_property
    def item(self) -> str:
        rows = {(row.component, row.supplier): row for row in self.result.case.rows}
        missed = [(each, sum(each.usual)) for each in self.trace.sources if each.stopped]
        worth = [
            (units * rows[each.component, each.supplier].landed_cost, each.component, each.supplier)
            for each, units in self.trace.taken_over or missed
        ]
        return self._item_of[max(worth)[1:]]

    @cached_property
    def orders(self) -> list[tuple[str, Series]]:
        """The orders that each of the item's sources takes, with stopped sources first and then the largest.

        Where there are too many sources, the last entry sums the rest.
        """
        active = [each for each in self._of_item(self.trace.sources) if any(each.taken) or any(each.usual)]
        active.sort(key=lambda each: (not each.stopped, -sum(each.taken)))
        orders = [(each.supplier, each.taken) for each in active]
        if len(orders) > MOST_SOURCES:
            rest = [taken for _, taken in orders[MOST_SOURCES - 1 :]]
            orders[MOST_SOURCES - 1 :] = [(f"{len(rest):,} others", _summed(rest))]
        return orders

    @property
    def has_goods_on_order(self) -> bool:
        return problem_of(self.result.case).lead_periods > 0

    def stock(self, trace: OutageTrace) -> Series:
        named = {fold(each.component) for each in self._of_item(trace.sources)}
        return next(each.stock for each in trace.items if fold(each.item) in named)

    def met(self, trace: OutageTrace) -> list[float]:
        """Give the fraction of each month's demand that is met."""
        sales = _summed([product.sales for product in trace.products])
        demand = _summed([product.demand for product in trace.products])
        return [
            round(sold / wanted, 9) if wanted else 1.0 for sold, wanted in zip(sales, demand, strict=True)
        ]

    def sentences(self) -> list[str]:
        result, trace = self.result, self.trace
        start = trace.start_month
        counted_from = "from today" if from_today(result.case) else "of the forecast"
        season = f", starting in month {start} {counted_from}, when that costs most" if start else ""
        sentences = [f"Suppose that {trace.name} makes nothing for {counted(trace.months, 'month')}{season}."]
        takers = [(units, each.supplier) for each, units in trace.taken_over if self._of_item([each])]
        if takers:
            units, name = max(takers)
            sentences.append(
                f"Meanwhile {name} takes on {in_words(units, digits=3)} more of {self.item} than usual."
            )
        else:
            sentences.append(f"Nobody takes over its orders of {self.item}.")
        sentences.append(f"This plan {self._harm(trace)}.")
        if (other := wording.rival(result)) and other.outage:
            sentences.append(f"In the same outage, {wording.called(other)} {self._harm(other.outage)}.")
        if len(trace.items) > 1:
            sentences.append(f"It stops {len(trace.items):,} items, of which {self.item} is shown.")
        return sentences

    def table(self) -> Table:
        names, traces = list(self.plans), self.plans.values()
        size = max(max(taken) for _, taken in self.orders)
        columns = [
            numeric("Month", 0),
            *pair_of(numeric(f"Orders taken of {self.item}", size, 3), [name for name, _ in self.orders]),
            *pair_of(numeric("Its stock", size, 3), names),
            *pair_of(percent("Demand met", service), names),
        ]
        series = [*(taken for _, taken in self.orders), *map(self.stock, traces), *map(self.met, traces)]
        return Table("Outage", columns, [(n, *row) for n, row in enumerate(zip(*series, strict=True), 1)])

    def _harm(self, trace: OutageTrace) -> str:
        lost = in_words(trace.lost_deployment, self.result.case.monthly_demand, 3)
        sales = f"loses or delays {lost} sales" if trace.lost_deployment > 0 else "loses no sale"
        cost = wording.more_or_less(self.result, trace.cost, brief=True)
        return f"{sales} and costs {cost} {'as' if cost == 'the same' else 'than'} usual"

    @cached_property
    def _item_of(self) -> dict[tuple[str, str], str]:
        case = self.result.case
        return {(row.component, row.supplier): item_name(case, row) for row in case.rows}

    def _of_item(self, sources: Sequence[SourceTrace]) -> list[SourceTrace]:
        return [
            each for each in sources if fold(self._item_of[each.component, each.supplier]) == fold(self.item)
        ]


def story_of(result: Result) -> OutageStory | None:
    """Give the story of a result's outage. There is none if the sources that stop were making nothing."""
    trace = result.outage
    if trace is None or not any(each.stopped and any(each.usual) for each in trace.sources):
        return None
    return OutageStory(result, trace)


def _summed(series: Sequence[Series]) -> Series:
    return tuple(map(sum, zip(*series, strict=True)))
