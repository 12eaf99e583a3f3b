"""Compiling a case's chain for the replenishment rules."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar, calendar_of, forecast_weeks, past_the_end
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import firm_costs, from_today, is_seasonal, offers_by_source
from sourceplan.data.types.chain import SETTLING_MONTHS, Chain, Item, chain_of
from sourceplan.data.types.dates import dated_terms, is_dated
from sourceplan.data.types.schema import Supplier
from sourceplan.model.contracts import Lots, contracts_of
from sourceplan.model.pricing import Pricing
from sourceplan.model.replenishment.ends import ending_of, no_ending, opening_of
from sourceplan.model.replenishment.limits import limits_of, room_for_stock
from sourceplan.model.replenishment.offers import most_saved, offers_of
from sourceplan.model.replenishment.problem import (
    NO_LIMIT,
    Bill,
    DatedPrices,
    FastLanes,
    Network,
    Opening,
    Products,
    ReplenishmentProblem,
    Storage,
    Supply,
)
from sourceplan.model.replenishment.rules import ReplenishmentRules
from sourceplan.model.sources import Sources
from sourceplan.scenarios.capacity.effective import mean_capacities

LONGEST_TRIAL = 72
"""From today, no run goes on for more months past the counted ones, apart from its lead times."""


def replenishment_problem(case: Case) -> ReplenishmentProblem:
    chain, given, calendar = chain_of(case), case.rows, calendar_of(case)
    items = chain.items
    order = [n for item in items for n in _by_price(item, given)]
    rows = [given[n] for n in order]
    sources = Sources(
        names=tuple((row.component, row.supplier) for row in rows),
        case_row=np.array(order),
        item_start=np.cumsum([0, *(len(item.rows) for item in items)]),
        use=np.array([item.mean_use for item in items]),
        quantity=np.ones(len(rows)),
        mean_capacity=mean_capacities(case)[order],
    )
    lead_periods = chain.default_warm_up - SETTLING_MONTHS
    laid_out = replace(calendar, counted=calendar.periods_in(case.months + LONGEST_TRIAL + 3 * lead_periods))
    network = _network(chain, rows, sources, laid_out)
    if is_dated(case):
        network = _with_dated_prices(network, rows, case, laid_out)
    if calendar.outset:
        network = replace(network, opening=opening_of(case, network), ending=ending_of(case, network))
    by_source = offers_by_source(case)
    offered = [by_source.get(row.key, []) for row in rows]
    if by_source:
        freight = np.array([row.freight_per_unit for row in rows], float)
        steady = DatedPrices(np.ones((len(rows), 1)), freight[:, None], freight)
        network = replace(network, offers=offers_of(offered), dated=network.dated or steady)
    lots = _lots(rows, network)
    room = room_for_stock(rows, sources)
    contracts = contracts_of(
        case, rows, sources.item_start, sources.whole_order, lots, firm_costs(case), room, offered
    )
    months = calendar.with_look_ahead.monthly.horizon + lead_periods + 1
    limits = limits_of(items, rows, network, contracts, months, room, offered)
    listed = np.array([row.landed_cost for row in rows], float)
    return ReplenishmentProblem(
        case=case,
        calendar=calendar,
        space=limits.space,
        pricing=Pricing(listed, contracts, lots, most_saved=most_saved(rows, offered, network)),
        network=network,
        rules_type=ReplenishmentRules,
        products=tuple(map(sources.item_name, chain.products)),
        cycle=_cycle(case, network),
        lead_periods=lead_periods,
        provisos=limits.provisos,
        warnings=(*case.warnings, *limits.warnings, *_gathered_weeks(case)),
    )


def _cycle(case: Case, network: Network) -> int:
    if from_today(case):
        varies = (
            is_dated(case) or is_seasonal(case) or any(np.ptp(item.forecast) for item in chain_of(case).items)
        )
        return calendar_of(case).counted if varies else 1
    cycle = network.forecast.shape[1] if np.ptp(network.forecast, axis=1).any() else 1
    cycle = math.lcm(cycle, calendar_of(case).periods_per_year) if is_seasonal(case) else cycle
    return math.lcm(cycle, dated_terms(case).capacity.shape[1]) if is_dated(case) else cycle


def _gathered_weeks(case: Case) -> Iterator[Caution]:
    if case.period == "month" and forecast_weeks(case):
        text = "The forecast's weeks were gathered into months."
        remedy = f"To use them as they are, pass {flag('period', 'week')}."
        yield Caution("weeks-gathered", Weight.NOTE, text, remedy)


def _by_price(item: Item, rows: Sequence[Supplier]) -> list[int]:
    """Order an item's rows from the cheapest to the dearest, with those that can take no order last."""
    return sorted(item.rows, key=lambda n: (n not in item.open_rows, rows[n].landed_cost, rows[n].key[1]))


def _network(chain: Chain, rows: Sequence[Supplier], sources: Sources, calendar: Calendar) -> Network:
    items, products = chain.items, chain.product_items
    lines = [line for item in items for line in item.parts]
    bill = Bill(
        part_start=np.cumsum([0, *(len(item.parts) for item in items)]),
        part=np.array([part for part, _ in lines], np.int64),
        part_quantity=np.array([quantity for _, quantity in lines], float),
    )
    offset = np.array([int(calendar.in_periods(item.longest_lead_days) + 0.5) for item in items])
    per_month = calendar.periods_per_month
    return Network(
        sources=sources,
        periods_per_month=per_month,
        bill=bill,
        supply=_supply(rows, sources, calendar),
        fast_lanes=_fast_lanes(rows, sources, calendar),
        dated=None,
        products=Products(
            item=np.array(chain.products),
            waits=np.array([item.backorder_cost is not None for item in products]),
            penalty=np.array(
                [(item.backorder_cost or 0) / per_month or item.penalty for item in products], float
            ),
            toll=np.zeros(len(products)),
        ),
        storage=Storage(
            room=np.array([item.storage for item in items], float) * per_month,
            overflow_cost=np.array([item.overflow_cost or 0.0 for item in items]) / per_month,
        ),
        opening=Opening(stock=np.zeros(len(items)), due=np.zeros((len(items), 0)), steady=1.0),
        ending=no_ending(len(items), len(rows)),
        forecast=np.roll(_forecast(items, bill, offset, calendar), calendar.warm_up, axis=1),
        offset=offset,
        base_price=np.array([item.price for item in items], float),
        value=np.array([item.value for item in items], float),
        holding_rate=calendar.per_period(np.array([item.holding_rate for item in items], float)),
        to_order=np.array([item.to_order for item in items]),
    )


def _forecast(items: Sequence[Item], bill: Bill, offset: Indices, calendar: Calendar) -> Array:
    """Give each item's use by period. The chain times a part's use by months from `start`, so others time it anew."""
    if calendar.period == "month" and not calendar.outset:
        return np.array([item.forecast for item in items])
    use = np.array([item.forecast_by_period(calendar) * item.is_product for item in items])
    use *= calendar.periods_per_month
    for parent, parts, quantity in reversed(bill.assemblies):
        later = np.arange(use.shape[1]) + offset[parent]
        use[parts] += quantity * use[parent].take(later, mode="clip" if calendar.outset else "wrap")
    return use


def _supply(rows: Sequence[Supplier], sources: Sources, calendar: Calendar) -> Supply:
    lines = {name: n for n, name in enumerate(sorted({fold(row.line) for row in rows if row.line}))}

    def rush_rank(i: int) -> tuple[int, float, str]:
        return sources.item_of[i], rows[i].landed_cost * (1 + rows[i].rush_premium), rows[i].key[1]

    return Supply(
        lead=calendar.in_periods(np.array([row.lead_time_days for row in rows], float)),
        owned=calendar.in_periods(np.array([min(row.owned_days, row.lead_time_days) for row in rows], float)),
        rush_premium=np.array([row.rush_premium for row in rows], float),
        rush_order=np.array(sorted(range(len(rows)), key=rush_rank)),
        backup_capacity=np.array([_backup_capacity(row) for row in rows]),
        flexibility=np.array([row.flexibility or 0.0 for row in rows]) * sources.whole_order,
        line=np.array([lines[fold(row.line)] if row.line else -1 for row in rows]),
    )


def _fast_lanes(rows: Sequence[Supplier], sources: Sources, calendar: Calendar) -> FastLanes:
    def rank(i: int) -> tuple[int, float, str]:
        return sources.item_of[i], rows[i].fast_days, rows[i].key[1]

    owned = [row.owned_days if row.expedite_owned_days is None else row.expedite_owned_days for row in rows]
    return FastLanes(
        lead=calendar.in_periods(np.array([row.fast_days for row in rows], float)),
        owned=calendar.in_periods(np.minimum(owned, [row.fast_days for row in rows], dtype=float)),
        is_ordinary=np.array([row.expedite_days is None for row in rows]),
        premium=np.array([[row.fast_premium for row in rows]], float),
        order=np.array(sorted(range(len(rows)), key=rank)),
    )


def _with_dated_prices(network: Network, rows: Sequence[Supplier], case: Case, calendar: Calendar) -> Network:
    terms, order = dated_terms(case), network.sources.case_row
    periods = np.arange(calendar.counted if calendar.outset else terms.goods.shape[1]) - calendar.warm_up
    goods, freight, premium = (
        each[order].take(periods, axis=1, mode=past_the_end(case))
        for each in (terms.goods, terms.freight, terms.premium)
    )
    prices = DatedPrices(goods, freight, np.array([row.freight_per_unit for row in rows], float))
    changes = np.any(goods != 1) or np.any(prices.usual_freight != freight.T)
    lanes = network.fast_lanes._replace(premium=np.ascontiguousarray(premium.T))
    return replace(network, fast_lanes=lanes, dated=prices if changes else None)


def _lots(rows: Sequence[Supplier], network: Network) -> Lots | None:
    """Compile the lots. On average, half of what a lot has beyond a period's order is in stock."""
    sources = network.sources
    share = np.array([row.least_order for row in rows]) / sources.whole_order * network.periods_per_month
    value, rate = (
        (each * sources.use / 2)[sources.item_of]
        for each in (network.value, network.holding_rate * network.value)
    )
    return Lots(share, rate, value / network.periods_per_month) if np.any(share * value) else None


def _backup_capacity(row: Supplier) -> float:
    unlimited = row.backup_capacity is None and row.flexibility is None
    return NO_LIMIT if unlimited else float(row.backup_capacity or 0)
