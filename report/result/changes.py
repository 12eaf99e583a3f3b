"""The plan beside the one that its saving is stated against: shares, units, weeks and money."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sourceplan.analysis.review import review_plan
from sourceplan.data.display import Column, Row, Table
from sourceplan.data.names import fold
from sourceplan.data.phrases import counted, nonzero
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import supplier_rows
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.model.levers import set_levers
from sourceplan.model.rules import problem_of
from sourceplan.model.stock import planned_stock_value
from sourceplan.report.labels import with_currency
from sourceplan.report.numbers import amount, service
from sourceplan.report.result import wording
from sourceplan.report.tables import numeric, percent
from sourceplan.results.comparisons import CURRENT, Comparison
from sourceplan.results.result import Result
from sourceplan.results.review import ItemReview, SourceReview, Stock

LEAST_SHARE, LEAST_WEEKS = 5e-4, 0.05
"""A smaller change does not show in the tables' figures."""
MOST_MOVES = 3
BACKUP = "backup"
STEPS = {
    "backups": "adding the backups",
    "stocks": "changing the stocks",
    "orders": "moving the orders",
    "levers": "changing the stocks and levers together",
}


def names_of(result: Result, other: Comparison) -> tuple[str, str]:
    """Give a short heading for each of two plans: first the other plan, and then the result's own."""
    if other.kind == "given":
        old = "current" if other.name == CURRENT else "other"
    else:
        old = "textbook" if other.kind == "textbook" else "simple"
    return old, "this plan" if result.replications is None else "proposed"


@dataclass(frozen=True)
class Changes:
    """The differences between a result's plan and another.

    Each table lists what differs, with the most money moved first. `everything` adds what stays the same.
    """

    result: Result
    other: Comparison

    @cached_property
    def items(self) -> list[tuple[ItemReview, ItemReview]]:
        """Each item as a pair: under the other plan, and under the result's plan."""
        return _item_pairs(self.result, self.other.plan)

    def moves(self) -> list[str]:
        """Say what to change in the orders, the backups and the stocks, naming the largest changes of each."""
        more, fewer, dropped = [], [], []
        for old, new in self.items:
            by_gain = sorted(_sources(old, new), key=lambda pair: pair[0].share - pair[1].share)
            before, after = by_gain[0]
            if after.share - before.share >= LEAST_SHARE:
                more.append(_moved(new.item, before, after))
            before, after = by_gain[-1]
            if before.share - after.share >= LEAST_SHARE and _share(after) != 0:
                fewer.append(_moved(new.item, before, after))
            for before, after in _sources(old, new):
                if before.share and _share(after) == 0:
                    dropped.append(f"{after.supplier} for {new.item}")
        stocks = [
            f"{name} ({nonzero(old.weeks, ',.1f')} to {nonzero(new.weeks, ',.1f')})"
            for name, old, new in self._stocks()
            if _stocks_differ(old, new)
        ]
        orders = _by_topic({"More orders": more, "Fewer orders": fewer, "No more orders": dropped})
        return [*orders, *self.backups(), *_by_topic({"Weeks of stock": stocks}), *self.levers()]

    def levers(self) -> list[str]:
        """Say how the levers change. If the other plan has none, the list of this plan's says it all."""
        old = self.other.plan
        return lever_changes(self.result.case, old, self.result.plan) if old.has_levers else []

    def backups(self) -> list[str]:
        """Say which sources begin to take re-routed orders, and which cease to."""
        return _by_topic(
            {"New backups": self._switched(to=True), "No longer backups": self._switched(to=False)}
        )

    def steps(self) -> list[str]:
        """Say what each kind of change saves, if several kinds matter. Some are far easier to make than others."""
        result, steps = self.result, self.other.saving_steps
        names = STEPS
        if self._switched(to=False):
            moved = any(
                abs(new.share - old.share) >= LEAST_SHARE
                for pair in self.items
                for old, new in _sources(*pair)
            )
            names = STEPS | {"orders": f"{STEPS['orders']} and " * moved + "dropping backups"}
        before, after = (
            {(row.key, row.offer) for row in each.plan.allocations if row.offer}
            for each in (self.other, result)
        )
        if before != after:
            names = names | {"orders": "changing the contracts and orders"}
        said = [
            f"{names[name]} {'saves' if saved > 0 else 'costs'} {wording.money(result, abs(saved))}"
            for name, saved in steps or ()
            if not wording.shows_as_zero(result, saved)
        ]
        return [f"Step by step, a month: {', then '.join(said)}."] if len(said) > 1 else []

    def totals(self) -> Table:
        """Compare the two plans' totals. The cells are text, since each row holds another kind of figure."""
        result, other = self.result, self.other
        assert result.comparisons is not None
        old, new = zip(*self.items, strict=True)

        def money(label: str, *values: float) -> Row:
            shown = [amount(value, result.cost.total, 5) for value in values]
            return with_currency(label, result.case), *shown

        plans = (other, result.comparisons.own)
        rows = [money("Expected cost a month", *(plan.cost for plan in plans))]
        if fills := [service(plan.fill_rate) for plan in plans if plan.fill_rate is not None]:
            rows.append(("Demand met on time", *fills))
        rows.append(("Months fully served", *(service(plan.service_level) for plan in plans)))
        problem = problem_of(result.case, plans=[other.plan, result.plan])
        planned = (planned_stock_value(problem, problem.vector(each.plan)) for each in (other, result))
        rows.append(money("Planned stock, with lots" if problem.pricing.lots else "Planned stock", *planned))
        if values := [plan.stock_value for plan in plans if plan.stock_value is not None]:
            rows.append(money("Mean stock, with owned goods in transit", *values))
        elif other.months and result.months:
            means = (sum(m.stock_value for m in each.months) / len(each.months) for each in (other, result))
            rows.append(money("Mean stock on hand", *means))
        rows.append(
            ("Suppliers with regular orders", *(f"{_firms(self._suppliers(each)):,}" for each in (old, new)))
        )
        columns = [Column("In all"), *(Column(name.capitalize(), str) for name in names_of(result, other))]
        return Table("Changes in all", columns, rows, strong=0)

    def orders(self, everything: bool = False) -> Table:
        """Compare what each source is asked for in an average month."""
        flagged = everything and supports(self.result.case).backups

        def figures(source: SourceReview) -> Row:
            return (
                _share(source),
                source.order,
                _spend([source]),
                *["yes" if source.backup else "no"] * flagged,
            )

        rows: list[Row] = [
            (new.item, after.supplier, *_side_by_side(figures(before), figures(after)))
            for old, new in self.items
            if everything or _orders_differ(old, new)
            for before, after in _sources(old, new)
            if everything or _share(before) or _share(after)
        ]
        columns = [
            Column("Item"),
            Column("Supplier"),
            *self._pair(percent("Share")),
            *self._pair(numeric("Units", self._least_use, 3)),
            *self._pair(wording.money_column(self.result, "Spend")),
            *self._pair(Column("Backup")) * flagged,
        ]
        return Table("Order changes", columns, rows, grouped=1)

    def stocks(self, everything: bool = False) -> Table:
        rows: list[Row] = [
            (name, old.units, new.units, old.weeks, new.weeks, old.value, new.value)
            for name, old, new in self._stocks()
            if everything or _stocks_differ(old, new)
        ]
        columns = [
            Column("Stock of"),
            *self._pair(numeric("Units", self._least_use, 3)),
            *self._pair(numeric("Weeks", 1, 2)),
            *self._pair(wording.money_column(self.result, "Value")),
        ]
        return Table("Stock changes", columns, rows)

    def notes(self) -> list[str]:
        old, _ = names_of(self.result, self.other)
        notes = [] if old == "current" else [f'"{old.capitalize()}" is {wording.called(self.other)}.']
        notes.append("Units and spend are what an average month's regular orders ask for, at landed prices.")
        if any(row.expedited for row in self.result.rows):
            notes.append("Fast orders take the place of some of them, and count in the costs.")
        if any(item.mean_ahead for pair in self.items for item in pair):
            notes.append("Stocks include what is built ahead, in an average month.")
        if same := sum(not _orders_differ(*pair) for pair in self.items):
            notes.append(f"Orders stay the same for {same:,} of {counted(len(self.items), 'item')}.")
        return notes

    def _switched(self, to: bool) -> list[str]:
        """Name the sources whose standing by is switched on or off, where their orders do not say so already.

        One that gains or loses all its orders with it is told among the orders. One with a share of 100% has
        nobody to take over from.
        """
        return [
            f"{after.supplier} for {new.item}"
            for old, new in self.items
            for before, after in _sources(old, new)
            for off, on in [(before, after) if to else (after, before)]
            if on.backup and not off.backup and (off.share or not on.share) and max(on.share, off.share) < 1
        ]

    def _stocks(self) -> list[tuple[str, Stock, Stock]]:
        old, new = (_named_stocks(items) for items in zip(*self.items, strict=True))
        pairs = [(name, before, after) for (name, before), (_, after) in zip(old, new, strict=True)]
        return sorted(pairs, key=lambda each: -abs(each[2].value - each[1].value))

    def _suppliers(self, items: Sequence[ItemReview]) -> list[SourceReview]:
        """List the sources of bought items that get regular orders."""
        bought = set(supplier_rows(self.result.case))
        return [each for item in items for each in item.sources if each.share and each.row in bought]

    @property
    def _least_use(self) -> float:
        return min(item.use for _, item in self.items)

    def _pair(self, column: Column) -> list[Column]:
        return pair_of(column, names_of(self.result, self.other))


def lever_changes(case: Case, old: Plan, new: Plan) -> list[str]:
    """Say which levers the `new` plan adds, sets otherwise or drops. Amounts within 1% count as the same."""
    problem = problem_of(case, plans=[old, new])
    x, y = problem.vector(old), problem.vector(new)
    before, after = (set_levers(problem.space, each) for each in (x, y))
    topics = {
        "New levers": [key for key in after if key not in before],
        "Levers set otherwise": [
            key for key, own in after.items() if key in before and not np.allclose(x[own], y[own], 0.01)
        ],
        "Levers dropped": [key for key in before if key not in after],
    }
    name = problem.sources.item_name
    return _by_topic(
        {topic: [f"{lever} on {name(j)}" for lever, j in keys] for topic, keys in topics.items()}
    )


def changes_of(result: Result) -> Changes | None:
    other = wording.rival(result)
    return Changes(result, other) if other else None


def plan_rows(result: Result) -> list[list[str]]:
    """List each source in use as text: its item, name, share and order, and its stock in units and in weeks.

    If the user has a plan, a figure that changes is given from that plan's. The most money moved comes first,
    and then the most money spent.
    """
    other, rows = wording.rival(result), []
    start = other.plan if other and other.kind == "given" else result.plan
    for old, new in _item_pairs(result, start):
        pooled = [_with_ahead(item, item.stock) for item in (old, new) if item.stock]
        for n, pair in enumerate(sorted(_sources(old, new), key=lambda pair: -pair[1].share)):
            stocks = pooled if n == 0 and pooled else [each.stock for each in pair if each.stock]
            is_stated = pair[1].row < len(result.case.suppliers)
            if (is_stated and any(map(_share, pair))) or any(stock.units for stock in stocks):
                shares = [BACKUP if _share(s) == BACKUP else wording.percentage(s.share) for s in pair]
                weeks = [amount(stock.weeks, 1, 2) for stock in stocks]
                units = amount(stocks[1].units, new.use, 3) if stocks else ""
                figures = _from_to(shares), amount(pair[1].order, new.use, 3), units, _from_to(weeks)
                rows.append([new.item, pair[1].supplier, *figures])
    return rows


def _from_to(texts: Iterable[str]) -> str:
    return " to ".join(dict.fromkeys(texts))


def _item_pairs(result: Result, other: Plan) -> list[tuple[ItemReview, ItemReview]]:
    new = review_plan(result.case, result.plan).items
    old = new if other == result.plan else review_plan(result.case, other).items
    return sorted(
        zip(old, new, strict=True), key=lambda pair: (-_money_moved(*pair), -_spend(pair[1].sources))
    )


def pair_of(column: Column, names: Sequence[str]) -> list[Column]:
    """Repeat a column for each plan or source, all under one heading."""
    return [replace(column, heading=f"{column.heading}, {name}", over=column.heading) for name in names]


def _sources(old: ItemReview, new: ItemReview) -> Iterator[tuple[SourceReview, SourceReview]]:
    return zip(old.sources, new.sources, strict=True)


def _named_stocks(items: Sequence[ItemReview]) -> list[tuple[str, Stock]]:
    """List each stock with its name, whether it is an item's or a source's."""
    pooled = [(item.item, item, item.stock) for item in items if item.stock]
    own = [(f"{item.item} / {s.supplier}", item, s.stock) for item in items for s in item.sources if s.stock]
    return [(name, _with_ahead(item, stock)) for name, item, stock in pooled + own]


def _with_ahead(item: ItemReview, stock: Stock) -> Stock:
    if not item.mean_ahead:
        return stock
    units = stock.units + item.mean_ahead
    return stock.replace(units=units, weeks=units / item.weekly_use, value=units * stock.unit_value)


def _share(source: SourceReview) -> float | str:
    return BACKUP if source.backup and not source.share else source.share


def _side_by_side(old: Row, new: Row) -> Row:
    return [figure for pair in zip(old, new, strict=True) for figure in pair]


def _moved(item: str, before: SourceReview, after: SourceReview) -> str:
    share = wording.percentage(after.share) if after.share else BACKUP
    return f"{after.supplier} for {item} ({wording.percentage(before.share)} to {share})"


def _spend(sources: Sequence[SourceReview]) -> float:
    return sum(each.order * each.unit_cost for each in sources)


def _firms(sources: Sequence[SourceReview]) -> int:
    return len({fold(each.supplier) for each in sources})


def _by_topic(lines: Mapping[str, list[str]]) -> list[str]:
    return [f"{topic}: {_first_few(names)}." for topic, names in lines.items() if names]


def _first_few(names: list[str]) -> str:
    more = len(names) - MOST_MOVES
    return wording.listed([*names[:MOST_MOVES], f"{more:,} more"] if more > 1 else names)


def _money_moved(old: ItemReview, new: ItemReview) -> float:
    """Add what moves of a month's orders, out of one source and into another, to what moves in or out of stock."""
    stocks = zip(_named_stocks([old]), _named_stocks([new]), strict=True)
    orders = sum(abs(after.order - before.order) * after.unit_cost for before, after in _sources(old, new))
    return orders + sum(abs(after.value - before.value) for (_, before), (_, after) in stocks)


def _orders_differ(old: ItemReview, new: ItemReview) -> bool:
    return any(
        abs(after.share - before.share) >= LEAST_SHARE
        or (_share(before) == BACKUP) != (_share(after) == BACKUP)
        for before, after in _sources(old, new)
    )


def _stocks_differ(old: Stock, new: Stock) -> bool:
    return abs(new.weeks - old.weeks) >= LEAST_WEEKS
