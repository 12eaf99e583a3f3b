"""The chain of the replenishment rules: products, sub-assemblies and parts, with their use and value."""

import heapq
import math
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar, forecast_cycle, forecast_weeks, past_the_end
from sourceplan.data.types.case_tables import CaseTables, from_today, rows_by_item
from sourceplan.data.types.outset import Outset
from sourceplan.data.types.schema import DAYS_PER_MONTH, FINAL_ASSEMBLY, Product, Supplier, month_of_week

SETTLING_MONTHS = 6
"""The default warm-up lasts this much longer than the longest chain of lead times."""

STORAGE_TERMS = ("storage", "overflow_cost")
"""The fields of `Supplier` that belong to its item as a whole."""

Bill = dict[str, dict[str, float]]
"""The quantity of each part in one unit of each item, by folded names."""


@dataclass(frozen=True, eq=False)
class Item:
    """A product, a sub-assembly or a bought part. All amounts are in its own unit."""

    name: str
    rows: tuple[int, ...]
    """The positions of the item's sources in `case.rows`."""
    open_rows: tuple[int, ...]
    """Those of `rows` that can take an order, or all of them if none can. The figures below rest on these alone."""
    parts: tuple[tuple[int, float], ...]
    """The position of each part in `Chain.items`, and the quantity in one unit. A bought item has none."""
    price: float
    """The lowest landed list price among the item's sources."""
    value: float
    """The price plus the value of the parts in one unit."""
    holding_rate: float
    forecast: Array
    """The item's use in each month of the forecast's cycle, from `start`."""
    mean_use: float
    """The mean over `months` from `start` or, if those use none of the item, over the forecast's cycle."""
    longest_lead_days: float
    """The longest mean lead time among the item's own sources."""
    storage: float = math.inf
    """The room for the item on hand."""
    overflow_cost: float | None = None
    """What a unit beyond that room costs a month."""
    ends: bool = False
    """Whether the item is phased out: the case is planned from today, and its last month uses none."""
    is_product: bool = False
    to_order: bool = False
    """Whether the item is built to order: a made product whose plants all have no lead time."""
    penalty: float = 0.0
    """The cost of a lost sale, or 0 where customers wait."""
    backorder_cost: float | None = None
    demand_cv: float = 0.0
    demand_level_cv: float = 0.0
    demand_distribution: str = "gamma"
    weeks: tuple[float, ...] = ()
    """A product's demand in each week of the cycle, if its forecast is by week."""

    @property
    def has_random_demand(self) -> bool:
        return self.demand_cv > 0 or self.demand_level_cv > 0 or self.demand_distribution == "poisson"

    @property
    def margin(self) -> float:
        """What a unit of a product that is short costs: its margin or, where customers wait, a month's wait."""
        return _margin(vars(self), self.value)

    @property
    def storage_limit(self) -> float:
        """The most safety stock that the storage allows. It sets no limit if the overflow has a price."""
        return self.storage if self.overflow_cost is None else math.inf

    def forecast_by_period(self, calendar: Calendar) -> Array:
        """Give a product's demand in each period of one cycle or, from today, in each counted period."""
        if calendar.outset:
            stated = np.array(self.weeks) if self.weeks else self.forecast
            return calendar.outset.amounts(stated, calendar.counted, by_week=bool(self.weeks))
        if self.weeks and calendar.period == "week":
            return np.array(self.weeks)
        return calendar.spread(self.forecast) / calendar.periods_per_month

    def forecast_over(self, calendar: Calendar) -> Array:
        """Give a product's demand in each period of the warm-up and then in each counted period."""
        cycle = self.forecast_by_period(calendar)
        return cycle.take(range(-calendar.warm_up, calendar.counted), mode="wrap")


@dataclass(frozen=True, eq=False)
class Chain:
    """The items of a case in their order of action: deepest first, then by priority, then by margin, then by name."""

    items: tuple[Item, ...]
    products: tuple[int, ...]
    """The position of each product in `items`, in the order of `case.products` and of `Scenarios.demand`."""

    @property
    def product_items(self) -> list[Item]:
        return [self.items[n] for n in self.products]

    @property
    def lead_days(self) -> list[float]:
        """The longest sum of lead times on any path from a bought part to each item, with the item's own."""
        days: list[float] = []
        for item in self.items:
            days.append(item.longest_lead_days + max((days[part] for part, _ in item.parts), default=0.0))
        return days

    @property
    def default_warm_up(self) -> int:
        return SETTLING_MONTHS + math.ceil(round(max(self.lead_days) / DAYS_PER_MONTH, 9))


def chain_of(case: CaseTables) -> Chain:
    """The chain of a valid case. A sub-assembly with no source is dissolved into its parents."""
    if "_chain" not in vars(case):  # A case never changes, so it keeps its chain.
        vars(case)["_chain"] = _built_chain(case)
    chain: Chain = vars(case)["_chain"]
    return chain


def _built_chain(case: CaseTables) -> Chain:
    rows = case.rows
    positions, products = rows_by_item(case, rows), products_of(case)
    bill, (demand, weeks) = _without_phantoms(bill_of(case), positions), _forecasts(case, products)
    # Which rows are open depends on the use, whose timing depends on which rows are open.
    untimed = _forecast_use(case, bill, dict.fromkeys(bill, 0.0), demand)
    open_rows = {key: _open_rows(rows, positions[key], _mean_use(case, untimed[key])) for key in bill}
    sources = {key: [rows[n] for n in found] for key, found in open_rows.items()}
    lead = {key: max(row.lead_time_days for row in sources[key]) for key in bill}
    cheapest = {key: min(sources[key], key=lambda row: (row.landed_cost, row.key[1])) for key in bill}

    value: dict[str, float] = {}
    rate: dict[str, float] = {}
    for key, parts in bill.items():
        value[key] = cheapest[key].landed_cost + sum(q * value[part] for part, q in parts.items())
        rate[key] = cheapest[key].holding_rate
        # An implied plant states no rate. It takes its parts' rate, so that assembly saves no holding cost.
        if positions[key][0] >= len(case.suppliers) and value[key] > 0:
            rate[key] = sum(q * value[part] * rate[part] for part, q in parts.items()) / value[key]

    sales = {key: _sales_terms(case, product, value[key]) for key, product in products.items()}
    use = _forecast_use(case, bill, lead, demand)
    turns = {key: (p.priority or math.inf, -_margin(sales[key], value[key])) for key, p in products.items()}
    order = _order_of_action(bill, turns)
    place = {key: n for n, key in enumerate(order)}
    items = (
        Item(
            name=products[key].product if key in products else sources[key][0].component,
            rows=tuple(positions[key]),
            open_rows=open_rows[key],
            parts=tuple(sorted((place[part], q) for part, q in bill[key].items())),
            price=cheapest[key].landed_cost,
            value=value[key],
            holding_rate=rate[key],
            forecast=use[key],
            mean_use=_mean_use(case, use[key], weeks.get(key)) or _mean_use(case, untimed[key]),
            longest_lead_days=lead[key],
            ends=from_today(case) and not use[key][-1],
            to_order=key in products and bool(bill[key]) and lead[key] == 0,
            weeks=tuple(weeks.get(key, ())),
            **sales.get(key, {}),
            **_storage_terms([rows[n] for n in positions[key]]),
        )
        for key in order
    )
    return Chain(tuple(items), tuple(place[key] for key in products))


def _open_rows(rows: Sequence[Supplier], positions: Sequence[int], use: float) -> tuple[int, ...]:
    def is_open(row: Supplier) -> bool:
        return row.takes_orders and row.min_order <= row.max_share * use * (1 + 1e-9)

    return tuple(n for n in positions if is_open(rows[n])) or tuple(positions)


def _mean_use(case: CaseTables, cycle: Array, weeks: Array | None = None) -> float:
    # A case that states no `months` counts those of its forecast.
    stated = "months" in case.model_fields_set
    months = case.months if stated else month_of_week(forecast_weeks(case)) or len(cycle)
    periods, step = months, Calendar(0, period=case.period)
    if weeks is not None and case.period == "week":  # A peak is counted with its whole week, or not at all.
        cycle, periods = weeks * step.periods_per_month, step.periods_in(months)
    is_whole = not (periods % len(cycle) or from_today(case))
    counted = cycle if is_whole else cycle.take(range(periods), mode=past_the_end(case))
    return float(counted.mean() or cycle.mean())


def use_by_row(chain: Chain) -> list[float]:
    """Give the mean monthly use of each source's item, in the order of `case.rows`."""
    return [use for _, use in sorted((row, item.mean_use) for item in chain.items for row in item.rows)]


def products_of(case: CaseTables) -> dict[str, Product]:
    """Map folded names to products. A case with no products table has one product, which its plants build."""
    if case.products:
        return {product.key: product for product in case.products}
    plants = [row for row in case.rows if row.is_plant]
    name = plants[0].component if len({row.key[0] for row in plants}) == 1 else FINAL_ASSEMBLY
    stated = {"demand": case.demand, "penalty": max(row.penalty or 0.0 for row in plants)}
    return {fold(FINAL_ASSEMBLY): Product(product=name).model_copy(update=stated)}


def bill_of(case: CaseTables) -> Bill:
    """List every item with its parts, parts first. Raises `graphlib.CycleError` if an item contains itself."""
    if case.products:
        lines = [(*line.key, line.quantity) for line in case.bom]
    else:
        lines = [(fold(FINAL_ASSEMBLY), r.key[0], r.quantity) for r in case.suppliers if not r.is_plant]
    # Sorted, so that the order of a file's rows never changes the order of a sum.
    bill: Bill = {key: {} for key in sorted(products_of(case))}
    for parent, part, quantity in sorted(lines):
        bill.setdefault(parent, {})[part] = quantity
    return {key: bill.get(key, {}) for key in TopologicalSorter(bill).static_order()}


def _without_phantoms(bill: Bill, sources: Container[str]) -> Bill:
    """Replace each phantom, a sub-assembly with no source, by its parts."""
    rank = {key: -n for n, key in enumerate(bill)}

    def real_parts(key: str) -> dict[str, float]:
        parts = dict(bill[key])
        phantoms = sorted((rank[part], part) for part in parts if part not in sources)
        # Going from the top down opens each phantom once, with its whole quantity.
        while phantoms:
            _, phantom = heapq.heappop(phantoms)
            count = parts.pop(phantom)
            for part, quantity in bill[phantom].items():
                if part not in sources and part not in parts:
                    heapq.heappush(phantoms, (rank[part], part))
                parts[part] = parts.get(part, 0.0) + count * quantity
        return parts

    return {key: real_parts(key) for key in bill if key in sources}


def _forecasts(
    case: CaseTables, products: Mapping[str, Product]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Give each product's demand over one cycle by month, and also by week where its forecast is."""
    stated, cycle = (case.forecast, forecast_cycle(case)) if case.products else ((), 1)
    weekly, last, holds = Calendar(0, period="week"), forecast_weeks(case), from_today(case)
    cycle += bool(last and holds)  # The month that holds is then made of the last week alone.
    demand = {key: np.full(cycle, product.demand or 0.0) for key, product in products.items()}
    weeks = defaultdict[str, Array](lambda: np.zeros(last if holds else weekly.periods_in(cycle)))
    for entry in stated:
        if entry.week:
            weeks[fold(entry.product)][entry.week - 1 :: last] = entry.demand
        else:
            demand[fold(entry.product)][entry.month - 1] = entry.demand
    for key, each in weeks.items():
        if holds:
            demand[key] = Outset("month").amounts(each, cycle, by_week=True)
        else:
            demand[key] = weekly.monthly_amounts(each[:, None])[:, 0]
    return demand, weeks


def _forecast_use(
    case: CaseTables, bill: Bill, lead: Mapping[str, float], demand: Mapping[str, Array]
) -> dict[str, Array]:
    """Derive each item's use. A part is used when its parent is ordered, one lead time before the parent's use."""
    use = dict(demand)
    with np.errstate(over="ignore", invalid="ignore"):  # The checks refuse a use that is past all bounds.
        for key in reversed(bill):
            use[key].flags.writeable = False
            if bill[key]:
                later = np.arange(len(use[key])) + math.floor(lead[key] / DAYS_PER_MONTH + 0.5)
                ordered = use[key].take(later, mode=past_the_end(case))
                for part, quantity in bill[key].items():
                    use[part] = use.get(part, 0.0) + quantity * ordered
    return use


def _sales_terms(case: CaseTables, product: Product, value: float) -> dict[str, Any]:
    """The fields of `Item` that only a product has."""
    if product.backorder_cost is not None:
        penalty = 0.0
    elif product.lost_margin is not None:
        penalty = product.lost_margin + value
    else:
        # With only a target, a lost sale neither costs nor saves anything.
        known = (product.penalty, case.product_penalty, value if product.fill_target else 0.0)
        penalty = next(each for each in known if each is not None)
    cv = (case.demand_cv or 0.0) if product.demand_cv is None else product.demand_cv
    return {
        "is_product": True,
        "penalty": penalty,
        "backorder_cost": product.backorder_cost,
        "demand_cv": 0.0 if product.demand_distribution == "poisson" else cv,
        "demand_level_cv": product.demand_level_cv,
        "demand_distribution": product.demand_distribution,
    }


def _storage_terms(rows: Sequence[Supplier]) -> dict[str, Any]:
    """Gather an item's `STORAGE_TERMS` from whichever of its rows state them."""
    return {
        name: value for row in rows for name in STORAGE_TERMS if (value := getattr(row, name)) is not None
    }


def _margin(terms: Mapping[str, Any], value: float) -> float:
    """Give a product's margin, rounded so that floating-point error cannot break a tie between equal ones."""
    margin = terms["penalty"] - value if terms["backorder_cost"] is None else terms["backorder_cost"]
    return float(f"{margin:.12g}")


def _order_of_action(bill: Bill, turns: Mapping[str, tuple[float, float]]) -> list[str]:
    """Order the items. A turn is a priority and a negated margin, and a part has that of its first parent."""
    depth, turn = defaultdict[str, int](int), dict(turns)
    for key in reversed(bill):
        for part in bill[key]:
            depth[part] = max(depth[part], depth[key] + 1)
            turn[part] = min(turn.get(part, turn[key]), turn[key])
    return sorted(bill, key=lambda key: (-depth[key], turn[key], key))
