"""The rules of one period, compiled. Every innermost loop runs over scenarios, so that it vectorises.

As in the thesis's kernel, a loop's quantities lie side by side in one array, at the offsets named below.
"""

import math
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.model.outcome import NO_SHORTAGE
from sourceplan.model.replenishment.problem import Bill, Ending, FastLanes, Opening, Products, Storage, Supply
from sourceplan.model.replenishment.schedule import Schedule
from sourceplan.model.replenishment.settlement import ACCOUNT_SIZE, PRICE, VOLUME, Signed, settle
from sourceplan.model.sample import LANES
from sourceplan.runtime.compiled import compiled, inlined

STRIDE = LANES + 8
FEW_LAGS = 6
"""Orders that may arrive in more periods than this are quicker placed lane by lane than period by period."""
SAFETY, STOCK, ON_ORDER, GAP, NEED, LIMITER, PULL, ITEM_SIZE = range(0, 8 * STRIDE, STRIDE)
"""An item's state. PULL is what this period takes. LIMITER set its NEED: a line of its bill, or one of these:"""
OWN_GAP, NO_NEED = -1.0, -2.0
SHARE, MOST_EXTRA, REGULAR, REFUSED, ROOM, EXTRA, OFFERED = range(0, 7 * STRIDE, STRIDE)
"""A source's state. ROOM is its capacity beyond its REGULAR order. It takes EXTRA of what is OFFERED to it."""
TRIGGER, MOST_ASKED, WAITING, LACKING, FAST, SOURCE_SIZE = range(7 * STRIDE, 13 * STRIDE, STRIDE)
"""Its levers. Stock is heading LACKING under its TRIGGER, and FAST is what it expedites."""
PRODUCTION, HOLDING, PENALTY, TIED_UP = range(0, 4 * STRIDE, STRIDE)
"""A period's totals: its costs, and the money that is TIED_UP in stock at its end."""
REST, TAKEN, LEFT_ON_LINE, PLACE, LATER, TOTALS_SIZE = range(4 * STRIDE, 10 * STRIDE, STRIDE)
"""For the item in hand, REST is still to be re-routed and TAKEN has been ordered."""


class Terms(NamedTuple):
    """What the simulation needs of a problem. Tables by period run over one cycle of the forecast."""

    warm_up: int
    item_start: Indices
    use: Array
    quantity: Array
    price: Array
    lags: Indices
    bill: Bill
    supply: Supply
    fast_lanes: FastLanes
    products: Products
    storage: Storage
    opening: Opening
    ending: Ending
    write_off: Array
    """What is lost on a unit of each item that is on hand or on order at the end."""
    product_of: Indices
    to_order: Mask
    forecast: Array
    value: Array
    base_price: Array
    holding_rate: Array
    schedule: Schedule
    expedites: Mask
    """Which sources have a trigger."""
    levered: bool
    """Whether the sources may have levers. If not, they are spared the arithmetic."""
    signed: Signed


class Policy(NamedTuple):
    """A plan for each lane, as `[entry, lane]`. Each field has the name of a block's `variable`.

    The levers have no entries unless the terms are `levered`.
    """

    share: Array
    safety_stock: Array
    backup: Array
    trigger: Array
    max_order: Array
    backup_after: Array


class Draws(NamedTuple):
    """The random inputs, each as `[tile, period, source or product, lane]`. An axis of length 1 repeats."""

    capacity: Array
    demand: Array
    lead: Array
    price: Array


class State(NamedTuple):
    """One tile of scenarios, as it stands after a period."""

    items: Array
    sources: Array
    totals: Array
    due: Array
    """What is on order, as `[item, period of arrival, lane]`. The periods wrap around."""
    lines: Array
    """How much of each shared line is used up, in the case's units."""
    shortage: Array
    """Each product's demand that was not met in this period."""
    accounts: Array
    """The signed offers' accounts, as `[offer, year, entry, lane]`."""


@inlined
def cell_of(draw: Array, tile: int, t: int) -> tuple[int, int]:
    """Find where a tile's period stands in a draw that may repeat."""
    return tile % draw.shape[0], t % draw.shape[1]


@inlined
def forecast_sales(terms: Terms, j: int, t: int) -> float:
    return float(terms.forecast[j, t % terms.forecast.shape[1]]) if terms.product_of[j] >= 0 else 0.0


@inlined
def item_expedites(terms: Terms, j: int) -> bool:
    found = False
    for i in range(terms.item_start[j], terms.item_start[j + 1] if terms.levered else 0):
        found |= terms.expedites[i]
    return found


@compiled
def new_state(terms: Terms, policy: Policy) -> State:
    count, items = len(terms.price), len(terms.value)
    item, source = np.zeros((items, ITEM_SIZE)), np.zeros((count, SOURCE_SIZE))
    span = max(terms.schedule.due_per_share.shape[1], terms.opening.due.shape[1]) + 1
    for j in range(items):
        for s in range(LANES):
            item[j, SAFETY + s] = policy.safety_stock[j, s]
    for i in range(count):
        span = max(span, terms.lags[1, i] + 1)
        for s in range(LANES):
            source[i, SHARE + s] = policy.share[i, s]
            most = terms.supply.backup_capacity[i] + terms.supply.flexibility[i] * policy.share[i, s]
            source[i, MOST_EXTRA + s] = most * policy.backup[i, s]
            if terms.levered:
                source[i, TRIGGER + s], source[i, MOST_ASKED + s] = (
                    policy.trigger[i, s],
                    policy.max_order[i, s],
                )
                source[i, WAITING + s] = policy.backup_after[i, s]
    due, shortage = np.empty((items, span, LANES)), np.empty((len(terms.products.waits), LANES))
    lines = np.empty((terms.supply.line.max() + 1, LANES))
    accounts = np.empty((*terms.signed.terms.shape[:2], ACCOUNT_SIZE, LANES))
    return State(item, source, np.empty(TOTALS_SIZE), due, lines, shortage, accounts)


@inlined
def open_tile(terms: Terms, state: State) -> None:
    """Put the opening stock and the open orders in place."""
    item, source, due, opening = state.items, state.sources, state.due, terms.opening
    due.fill(0.0)
    state.accounts.fill(0.0)
    for j in range(len(item)):
        on_hand = opening.stock[j] + opening.steady * terms.schedule.ahead[j, -1]
        for s in range(LANES):
            item[j, STOCK + s], item[j, ON_ORDER + s] = on_hand + opening.steady * item[j, SAFETY + s], 0.0
        for t in range(opening.due.shape[1]):
            for s in range(LANES):
                due[j, t, s] = opening.due[j, t]
                item[j, ON_ORDER + s] += opening.due[j, t]
        for i in range(terms.item_start[j], terms.item_start[j + 1]):
            for t in range(terms.schedule.due_per_share.shape[1]):
                amount = terms.schedule.due_per_share[i, t]
                for s in range(LANES):
                    due[j, t, s] += amount * source[i, SHARE + s]
                    item[j, ON_ORDER + s] += amount * source[i, SHARE + s]


@inlined
def net_gaps(terms: Terms, state: State, t: int) -> None:
    """Work out how far each item's stock and open orders, with those of its parents, lie under its target."""
    item, source, season = state.items, state.sources, t % terms.schedule.ahead.shape[1]
    for j in range(len(item)):
        fixed = forecast_sales(terms, j, t) + terms.schedule.ahead[j, season]
        for s in range(LANES):
            item[j, GAP + s] = fixed + item[j, SAFETY + s] - item[j, STOCK + s] - item[j, ON_ORDER + s]
        if item_expedites(terms, j):
            for s in range(LANES):
                item[j, PULL + s] = forecast_sales(terms, j, t)
        for i in range(terms.item_start[j], terms.item_start[j + 1]):
            use = terms.schedule.lead_use[i, season]
            for s in range(LANES):
                item[j, GAP + s] += use * source[i, SHARE + s]
    for j in range(len(item) - 1, -1, -1):
        for line in range(terms.bill.part_start[j], terms.bill.part_start[j + 1]):
            part, quantity = item[terms.bill.part[line]], terms.bill.part_quantity[line]
            for s in range(LANES):
                part[GAP + s] += quantity * item[j, GAP + s]
            if item_expedites(terms, terms.bill.part[line]):
                for s in range(LANES):
                    part[PULL + s] += quantity * item[j, GAP + s]


@inlined
def fast_fraction(terms: Terms, lead: Array, i: int, lag: int, s: int) -> float:
    """Give the fraction of an expedited order that arrives so many periods on."""
    takes = lead[i, s] if terms.fast_lanes.is_ordinary[i] else terms.fast_lanes.lead[i]
    return max(1.0 - abs(float(takes) - lag), 0.0)


@inlined
def fast_lags(terms: Terms, i: int) -> tuple[int, int]:
    """Give the soonest that an expedited order arrives, in whole periods, and one more than the latest."""
    if terms.fast_lanes.is_ordinary[i]:
        return terms.lags[0, i], terms.lags[1, i] + 1
    return int(terms.fast_lanes.lead[i]), math.ceil(terms.fast_lanes.lead[i]) + 1


@inlined
def fast_price(terms: Terms, i: int, t: int) -> float:
    premium = terms.fast_lanes.premium
    return float(terms.price[i] * (1 + premium[t % len(premium), i]))


@inlined
def hold(terms: Terms, total: Array, amounts: Array, worth: float, j: int) -> None:
    """Count these amounts of an item as stock, at so much a unit, and charge for holding them."""
    rate = terms.holding_rate[j]
    for s in range(LANES if worth else 0):
        value = worth * max(amounts[s], 0.0)
        total[TIED_UP + s] += value
        total[HOLDING + s] += rate * value


@inlined
def expedite(
    terms: Terms, state: State, capacity: Array, lead: Array, price: Array, j: int, i: int, t: int
) -> None:
    """Order by the source's fast lane, if stock is heading below its trigger before that order could land."""
    item, source, total, due = state.items[j], state.sources[i], state.totals, state.due[j]
    used = terms.schedule.fast_use[i, t % terms.schedule.ahead.shape[1]]
    for s in range(LANES):
        source[LACKING + s] = source[TRIGGER + s] + used + item[PULL + s] - item[STOCK + s]
    for lag in range(math.ceil(terms.fast_lanes.lead[i]) + 1):
        in_time, arriving = min(terms.fast_lanes.lead[i] - lag + 1, 1.0), due[(t + lag) % len(due)]
        for s in range(LANES):
            source[LACKING + s] -= in_time * arriving[s]
    if t > terms.ending.last_fast_order[i]:
        source[LACKING : LACKING + LANES] = 0.0
    listed, base_price, factor = fast_price(terms, i, t), terms.base_price[j], price[i % len(price)]
    for s in range(LANES):
        fast = min(max(source[LACKING + s], 0.0), min(capacity[i, s], source[MOST_EXTRA + s]))
        source[FAST + s] = fast
        item[GAP + s] -= fast
        item[ON_ORDER + s] += fast
        total[PRODUCTION + s] += (listed * factor[s] - base_price) * fast
    hold(terms, total, source[FAST:], base_price * terms.fast_lanes.owned[i], j)
    for lag in range(*fast_lags(terms, i)):
        arriving = due[(t + lag) % len(due)]
        for s in range(LANES):
            arriving[s] += fast_fraction(terms, lead, i, lag, s) * source[FAST + s]


@inlined
def find_need(terms: Terms, state: State, demand: Array, j: int, t: int) -> None:
    """Work out what the item would order, as far as its parts allow."""
    item = state.items[j]
    if terms.to_order[j]:
        sold, ahead = demand[terms.product_of[j]], terms.schedule.ahead[j, t % terms.schedule.ahead.shape[1]]
        for s in range(LANES):
            item[GAP + s] = item[SAFETY + s] + ahead + sold[s] - item[STOCK + s]
    for s in range(LANES):
        item[NEED + s] = max(item[GAP + s], 0.0)
        item[LIMITER + s] = OWN_GAP if item[GAP + s] > 0 else NO_NEED
    for line in range(terms.bill.part_start[j], terms.bill.part_start[j + 1]):
        part, per_part = state.items[terms.bill.part[line]], 1 / terms.bill.part_quantity[line]
        for s in range(LANES):
            most, need, limiter = max(part[STOCK + s], 0.0) * per_part, item[NEED + s], item[LIMITER + s]
            item[LIMITER + s] = limiter + (line - limiter) * (most < need)
            item[NEED + s] = min(need, most)


@inlined
def split_need(terms: Terms, state: State, capacity: Array, j: int, t: int) -> None:
    """Split the need by shares. What a source cannot take goes to the others, the cheapest first."""
    item, source, total = state.items[j], state.sources, state.totals
    first, last = terms.item_start[j], terms.item_start[j + 1]
    for s in range(LANES):
        total[REST + s] = 0.0
    for i in range(first, last):
        able = capacity[i]
        if terms.supply.line[i] >= 0:
            used, per_unit = state.lines[terms.supply.line[i]], 1 / terms.quantity[i]
            able = total[LEFT_ON_LINE:]
            for s in range(LANES):
                able[s] = max(capacity[i, s] - used[s] * per_unit, 0.0)
        if t > terms.ending.last_order[i]:  # An order would land too late, so it has room for no more.
            able = source[i, FAST:]
        for s in range(LANES):
            asked, left = source[i, SHARE + s] * item[NEED + s], able[s]
            if terms.levered:
                asked, left = min(asked, source[i, MOST_ASKED + s]), left - source[i, FAST + s]
            regular = min(left, asked)
            source[i, REGULAR + s], source[i, REFUSED + s] = regular, asked - regular
            source[i, ROOM + s] = left - regular
            total[REST + s] += asked - regular
    for i in terms.supply.rush_order[first : last if last - first > 1 else first]:
        for s in range(LANES):
            offered, most = total[REST + s], source[i, MOST_EXTRA + s]
            if terms.levered:
                offered, most = offered - source[i, WAITING + s], most - source[i, FAST + s]
            extra = min(max(offered, 0.0), min(source[i, ROOM + s], most))
            source[i, OFFERED + s], source[i, EXTRA + s] = offered, extra
            total[REST + s] -= extra


@inlined
def find_arrivals(total: Array, lead: Array, last: int, now: int, span: int) -> None:
    """Work out the place among the `span` periods where each lane's order begins to arrive, and what comes later."""
    for s in range(LANES):
        lag = min(np.floor(lead[s]), last - 1.0)
        total[LATER + s] = min(lead[s] - lag, 1.0)
        total[PLACE + s] = now + lag - span * (now + lag >= span)


@inlined
def place_orders(terms: Terms, state: State, lead: Array, price: Array, j: int, t: int) -> None:
    """Pay for the orders, take their parts from stock, and receive what is due."""
    item, source, total, due = state.items[j], state.sources, state.totals, state.due[j]
    base_price = terms.base_price[j]
    for s in range(LANES):
        total[TAKEN + s] = 0.0
    for i in range(terms.item_start[j], terms.item_start[j + 1]):
        listed, premium, factor = terms.price[i], terms.supply.rush_premium[i], price[i % len(price)]
        for s in range(LANES):
            extra, paid = source[i, EXTRA + s], listed * factor[s]
            taken = source[i, REGULAR + s] + extra
            total[TAKEN + s] += taken
            total[PRODUCTION + s] += (paid - base_price) * taken + premium * paid * extra
        # Goods that will be owned on their way are charged for all that time as they are ordered.
        hold(terms, total, source[i, REGULAR:], base_price * terms.supply.owned[i], j)
        hold(terms, total, source[i, EXTRA:], base_price * terms.supply.owned[i], j)
        first, last = terms.lags[0, i], terms.lags[1, i]
        if last - first < FEW_LAGS:
            for lag in range(first, last + 1):
                arriving = due[(t + lag) % len(due)]
                for s in range(LANES):
                    fraction = max(1 - abs(lead[i, s] - lag), 0.0)
                    arriving[s] += fraction * (source[i, REGULAR + s] + source[i, EXTRA + s])
        else:
            find_arrivals(total, lead[i], last, t % len(due), len(due))
            for s in range(LANES):
                taken, place = source[i, REGULAR + s] + source[i, EXTRA + s], np.uint32(total[PLACE + s])
                due[place, s] += (1 - total[LATER + s]) * taken
                due[np.uint32(place + 1 if place + 1 < len(due) else 0), s] += total[LATER + s] * taken
        if terms.supply.line[i] >= 0:
            used, units = state.lines[terms.supply.line[i]], terms.quantity[i]
            for s in range(LANES):
                used[s] += units * (source[i, REGULAR + s] + source[i, EXTRA + s])
    for line in range(terms.bill.part_start[j], terms.bill.part_start[j + 1]):
        part, quantity = state.items[terms.bill.part[line]], terms.bill.part_quantity[line]
        for s in range(LANES):
            part[STOCK + s] -= quantity * total[TAKEN + s]
    arrived = due[t % len(due)]
    for s in range(LANES):
        item[STOCK + s] += arrived[s]
        item[ON_ORDER + s] += total[TAKEN + s] - arrived[s]
        arrived[s] = 0.0


@inlined
def meet_demand(terms: Terms, state: State, demand: Array, j: int, t: int) -> None:
    """Goods are charged at their forecast less what is lost, which keeps the noise of demand out of the cost."""
    item, total, p = state.items[j], state.totals, terms.product_of[j]
    value, penalty, lost = terms.value[j], terms.products.penalty[p], 0.0 if terms.products.waits[p] else 1.0
    forecast, shortage, toll = forecast_sales(terms, j, t), state.shortage[p], terms.products.toll[p]
    for s in range(LANES):
        net = item[STOCK + s] - demand[p, s]
        unmet = max(-net, 0.0)
        item[STOCK + s] = net + lost * unmet
        shortage[s] = min(unmet, demand[p, s])
        total[PRODUCTION + s] += value * (forecast - lost * unmet)
        total[PENALTY + s] += penalty * unmet + toll * shortage[s]


@inlined
def charge_overflow(terms: Terms, state: State, j: int) -> None:
    room, cost = terms.storage.room[j], terms.storage.overflow_cost[j]
    for s in range(LANES if cost else 0):
        state.totals[HOLDING + s] += cost * max(state.items[j, STOCK + s] - room, 0.0)


@inlined
def run_period(terms: Terms, draws: Draws, state: State, tile: int, t: int) -> None:
    item, total = state.items, state.totals
    capacity, demand = draws.capacity[tile, t], draws.demand[cell_of(draws.demand, tile, t)]
    lead, price = draws.lead[cell_of(draws.lead, tile, t)], draws.price[cell_of(draws.price, tile, t)]
    total.fill(0.0)
    state.lines.fill(0.0)
    net_gaps(terms, state, t)
    for j in range(len(item)):
        for i in terms.fast_lanes.order[terms.item_start[j] : terms.item_start[j + 1]]:
            if terms.expedites[i]:
                expedite(terms, state, capacity, lead, price, j, i, t)
        find_need(terms, state, demand, j, t)
        split_need(terms, state, capacity, j, t)
        place_orders(terms, state, lead, price, j, t)
    for j in range(len(item)):
        if terms.product_of[j] >= 0:
            meet_demand(terms, state, demand, j, t)
        hold(terms, total, item[j, STOCK:], terms.value[j], j)
        charge_overflow(terms, state, j)
        # The parts inside an open production order are held too.
        hold(terms, total, item[j, ON_ORDER:], terms.value[j] - terms.base_price[j], j)


@inlined
def tally(terms: Terms, draws: Draws, state: State, tile: int, t: int) -> None:
    """Enter a counted period's orders and prices in the accounts of the signed offers."""
    for n, i in enumerate(terms.signed.source):
        account, source = state.accounts[n, terms.signed.year[t]], state.sources[i]
        price = draws.price[cell_of(draws.price, tile, t)]
        for s in range(LANES):
            account[VOLUME, s] += source[REGULAR + s] + source[EXTRA + s] + source[FAST + s]
            account[PRICE, s] += price[i, s]


@inlined
def add_closing(terms: Terms, state: State, costs: Array) -> None:
    """Charge each lane for the value that its stock and open orders have lost by the end."""
    for j in range(len(state.items)):
        for s in range(LANES if terms.write_off[j] else 0):
            costs[s] += terms.write_off[j] * (state.items[j, STOCK + s] + state.items[j, ON_ORDER + s])


class Records(NamedTuple):
    """Where to write the counted periods down, each as `[entry, period, tile, lane]`. Empty ones are skipped."""

    totals: Array
    shortage: Array
    regular: Array
    rerouted: Array
    expedited: Array
    stock: Array
    on_order: Array
    gap: Array


@inlined
def write_down(record: Array, values: Array, offset: int, period: int, tile: int) -> None:
    for n in range(len(record)):
        for s in range(LANES):
            record[n, period, tile, s] = values[n, offset + s]


@compiled
def run_tiles(
    terms: Terms,
    policy: Policy,
    draws: Draws,
    weights: Array,
    records: Records,
    refusals: Array,
    closing: Array,
    accounts: Array,
) -> None:
    """Fill the records, and `closing` and `accounts` by tile. Weigh each refusal of an order into `refusals`."""
    state = new_state(terms, policy)
    source, totals = state.sources, state.totals.reshape(-1, STRIDE)
    for b in range(len(draws.capacity)):
        open_tile(terms, state)
        for t in range(draws.capacity.shape[1]):
            run_period(terms, draws, state, b, t)
            period = t - terms.warm_up
            if period < 0:
                continue
            tally(terms, draws, state, b, t)
            write_down(records.totals, totals, 0, period, b)
            write_down(records.shortage, state.shortage, 0, period, b)
            write_down(records.regular, source, REGULAR, period, b)
            write_down(records.rerouted, source, EXTRA, period, b)
            write_down(records.expedited, source, FAST, period, b)
            write_down(records.stock, state.items, STOCK, period, b)
            write_down(records.on_order, state.items, ON_ORDER, period, b)
            write_down(records.gap, state.items, GAP, period, b)
            for j in range(len(state.items)):
                slight = NO_SHORTAGE * terms.use[j]
                for i in range(terms.item_start[j], terms.item_start[j + 1]):
                    for s in range(LANES if t <= terms.ending.last_order[i] else 0):
                        refusals[i, s] += weights[b, s] * (source[i, REFUSED + s] > slight)
        add_closing(terms, state, closing[b])
        settle(terms.signed, state.accounts, np.zeros(LANES))
        for n, entry in enumerate(state.accounts.flat):
            accounts[b, n] = entry
