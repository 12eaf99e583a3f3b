"""The chain as it was understood: each item's use, value, lead time and spare capacity."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sourceplan.data.errors import shown
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import fold
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import stock_limit
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.rules import supports
from sourceplan.report.numbers import amount
from sourceplan.report.tables import only_columns, text_table
from sourceplan.report.terminal import Printable
from sourceplan.solve.levels import percent

_MOST_PARTS = 4


@dataclass(frozen=True)
class CheckedItem:
    """One item of the chain. Amounts are in the item's unit, and flows are monthly. None means no limit."""

    item: str
    kind: str
    parts: dict[str, float]
    mean_use: float
    peak_use: float
    value: float
    longest_lead_days: float
    chain_lead_days: float
    capacity: float | None
    spare_capacity: float | None
    max_stock: float | None


def checked_items(case: Case, means: Sequence[float]) -> list[CheckedItem]:
    """List the items from the products down. `means` are the mean capacities of `case.rows`."""
    if not supports(case).chains:
        return []
    chain, rows = chain_of(case), case.rows
    # An item claims from a shared line whatever its other sources cannot make. Other items cannot count on that.
    claim: dict[int, float] = {}
    claimed: dict[str, float] = defaultdict(float)
    for item in chain.items:
        for n in (n for n in item.rows if rows[n].line):
            claim[n] = max(item.mean_use - sum(means[other] for other in item.rows if other != n), 0.0)
            claimed[fold(rows[n].line)] += claim[n]

    def checked(item: Item, chain_days: float) -> CheckedItem:
        capacity = sum(means[n] for n in item.rows)
        taken = sum(min(claimed[fold(rows[n].line)] - claim[n], means[n]) for n in item.rows if n in claim)
        limited = capacity < UNLIMITED
        most = min(stock_limit([rows[n] for n in item.open_rows]), item.storage_limit)
        return CheckedItem(
            item=item.name,
            kind="product" if item.is_product else "sub-assembly" if item.parts else "part",
            parts={chain.items[part].name: quantity for part, quantity in item.parts},
            mean_use=item.mean_use,
            peak_use=float(item.forecast.max()),
            value=item.value,
            longest_lead_days=item.longest_lead_days,
            chain_lead_days=chain_days,
            capacity=capacity if limited else None,
            spare_capacity=capacity - taken - item.mean_use if limited else None,
            max_stock=most if most < math.inf else None,
        )

    found = list(map(checked, chain.items, chain.lead_days))
    return [found[n] for n in chain.products] + [item for item in reversed(found) if item.kind != "product"]


def chain_summary(case: Case, items: Sequence[CheckedItem]) -> Iterator[Printable]:
    """Give the table of items with its notes, and then what a shortage of each product costs."""
    if not items:
        return
    rows = [
        (
            item.item,
            _parts(item),
            amount(item.mean_use),
            amount(item.peak_use, item.mean_use),
            amount(item.value),
            shown(round(item.longest_lead_days, 1)),
            shown(round(item.chain_lead_days, 1)),
            "no limit" if item.spare_capacity is None else amount(item.spare_capacity, item.mean_use),
            "no limit" if item.max_stock is None else shown(item.max_stock),
        )
        for item in items
    ]
    header = ("Item", "Made of", "Use", "Peak", "Value", "Lead days", "With parts", "Spare", "Max stock")
    limited = any(row.max_stock is not None or row.storage is not None for row in case.suppliers)
    yield only_columns(text_table(header, rows, text_columns=2), range(len(header) - (not limited)))
    yield "Use is a month's mean, lead days are the slowest source's, and spare is effective capacity less use."
    if limited:
        stored = ", or a storage with no overflow_cost" * any(
            row.storage is not None for row in case.suppliers
        )
        yield f"Max stock is the most safety stock: the sum of max_stock over the item's rows{stored}."
    if any(row.line for row in case.suppliers):
        yield "On a shared line, what the other items cannot get elsewhere is not spare."
    real = {fold(item.item) for item in items}
    if phantoms := dict.fromkeys(line.parent for line in case.bom if line.key[0] not in real):
        yield f"With no source of their own, these pass their parts to their parents: {', '.join(phantoms)}."
    chain = chain_of(case)
    products = [_sales(item) for item in chain.product_items]
    headings = ["Product", "Supplied", "Demand", "If short"]
    if any(targets := [product.fill_target for product in case.products]):
        headings.append("Fill target")
        products = [(*row, percent(own) if own else "") for row, own in zip(products, targets, strict=True)]
    yield from ("", text_table(headings, products, text_columns=4), "")


def _parts(item: CheckedItem) -> str:
    named = [name if quantity == 1 else f"{shown(quantity)} {name}" for name, quantity in item.parts.items()]
    if len(named) > _MOST_PARTS:
        named[_MOST_PARTS - 1 :] = [f"{len(named) - _MOST_PARTS + 1:,} more"]
    return ", ".join(named) or "bought"


def _sales(product: Item) -> tuple[str, ...]:
    demand = product.demand_distribution if product.has_random_demand else "as forecast"
    demand += f", CV {shown(product.demand_cv)}" if product.demand_cv else ""
    return (
        product.name,
        "built to order" if product.to_order else "from stock",
        f"{demand}, a year's CV {shown(product.demand_level_cv)}" if product.demand_level_cv else demand,
        f"lost, at {amount(product.penalty)}"
        if product.backorder_cost is None
        else f"waits, at {amount(product.backorder_cost)} a month",
    )
