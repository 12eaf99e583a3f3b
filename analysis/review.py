"""What does this plan order and hold, and is it allowed? No scenario is drawn, so the answer comes at once."""

from collections import defaultdict

from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.types.case_tables import item_name
from sourceplan.data.types.levers import Lever
from sourceplan.model.blocks import BACKUPS
from sourceplan.model.breaches import placed_breaches
from sourceplan.model.levers import ahead_by_month
from sourceplan.model.rules import compiled_with
from sourceplan.model.standby import can_take_over
from sourceplan.results.review import ItemReview, Review, SourceReview, Stock
from sourceplan.solve.inputs import AnyPlan, plan_from
from sourceplan.solve.scoring.rows import WEEKS_PER_MONTH

_AT_SOURCE = ("share", *(lever.column for lever in Lever))
"""The columns of a plan whose broken limits are shown at the source."""


def review_plan(case: AnyCase, plan: AnyPlan) -> Review:
    """State a plan's orders and stocks in units, weeks and money, and place each limit that it breaks.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    plan : Plan, Result, DataFrame or path
        The shares and base stocks.

    Returns
    -------
    Review
        Each item with its sources and stocks.
    """
    case = case_from(case)
    problem, x = compiled_with(case, plan_from(plan, case))
    rows, space, sources = case.rows, problem.space, problem.sources
    broken: dict[tuple[int | None, str | None], list[str]] = defaultdict(list)
    for breach in placed_breaches(problem, x):
        broken[breach.index, breach.column].append(breach.text)
    row_of, orders = sources.case_row.tolist(), sources.orders(x[space.shares])
    prices = problem.pricing.prices(space, x) / sources.quantity
    use = sources.whole_order * sources.quantity
    worth = problem.rules.stock_figures(x).unit_value / sources.quantity

    def stock(i: int, units: float) -> Stock:
        return Stock(
            units=units,
            weeks=units / use[i] * WEEKS_PER_MONTH if use[i] else 0.0,
            value=units * worth[i],
            unit_value=worth[i],
            breaks=broken[row_of[i], "base_stock"],
        )

    amounts = zip(space.owner[space.stocks].tolist(), x[space.stocks], strict=True)
    stocks = {i: stock(i, each * sources.quantity[i]) for i, each in amounts}
    pooled, ahead = len(stocks) < len(sources), ahead_by_month(space, x).mean(axis=0)

    def source(i: int) -> SourceReview:
        able = BACKUPS in space.blocks and can_take_over(rows[row_of[i]], x[i])
        return SourceReview(
            row=row_of[i],
            component=sources.names[i][0],
            supplier=sources.names[i][1],
            share=x[i],
            order=orders[i],
            unit_cost=prices[i],
            backup=able and bool(x[space.blocks[BACKUPS]][i]) if BACKUPS in space.blocks else None,
            can_stand_by=able,
            stock=None if pooled else stocks[i],
            breaks=[text for column in _AT_SOURCE for text in broken[row_of[i], column]],
        )

    def item(own: range) -> ItemReview:
        first = own.start
        return ItemReview(
            item=item_name(case, rows[row_of[first]]),
            unit=rows[row_of[first]].unit,
            use=use[first],
            weekly_use=use[first] / WEEKS_PER_MONTH,
            stock=stocks[first] if pooled else None,
            mean_ahead=ahead[sources.item_of[first]] * sources.quantity[first],
            sources=[source(i) for i in sorted(own, key=row_of.__getitem__)],
            breaks=broken[row_of[first], "component"],
        )

    items = [item(sources.items[j]) for j in sources.items_in_case_order]
    return Review(items=items, warnings=problem.warnings)
