"""The monthly rules, compiled. Every innermost loop runs over scenarios, so that it vectorises.

As in the thesis's kernel, a loop's quantities lie side by side in one array, at the offsets named below.
"""

from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.model.outcome import NO_SHORTAGE
from sourceplan.model.sample import LANES
from sourceplan.runtime.compiled import compiled, inlined

STRIDE = LANES + 8
SAFETY, STOCK, ON_ORDER, GAP, NEED, LIMITER, ITEM_SIZE = range(0, 7 * STRIDE, STRIDE)
"""An item's state. LIMITER is what set its NEED: a line of its bill, or one of these:"""
OWN_GAP, NO_NEED = -1.0, -2.0
SHARE, MOST_EXTRA, REGULAR, REFUSED, ROOM, EXTRA, PASSED_ON, SOURCE_SIZE = range(0, 8 * STRIDE, STRIDE)
"""A source's state. ROOM is its capacity beyond its REGULAR order, and EXTRA is what is re-routed to it."""
PRODUCTION, HOLDING, PENALTY, REST, TAKEN, LEFT_ON_LINE, TOTALS_SIZE = range(0, 7 * STRIDE, STRIDE)
"""A month's costs, and what the item in hand has yet to re-route, has ordered, and finds left on a line."""


class Terms(NamedTuple):
    """What the simulation needs of a network. Tables by month run over one cycle of the forecast."""

    warm_up: int
    stage_start: Indices
    part_start: Indices
    part: Indices
    part_quantity: Array
    product_of: Indices
    to_order: Mask
    use: Array
    forecast: Array
    value: Array
    base_price: Array
    holding_rate: Array
    waits: Mask
    penalty: Array
    price: Array
    rush_premium: Array
    rush_order: Indices
    backup_capacity: Array
    flexibility: Array
    line: Indices
    quantity: Array
    lags: Indices
    lead_use: Array
    opening_due: Array


class Draws(NamedTuple):
    """Each as `[block, month, source or product, lane]`. One that never varies repeats along an axis of 1."""

    capacity: Array
    demand: Array
    lead: Array
    price: Array


class State(NamedTuple):
    """One block of scenarios, as it stands after a month."""

    items: Array
    sources: Array
    totals: Array
    due: Array
    """What is on order, as `[item, month of arrival, lane]`. The months go round."""
    lines: Array
    """How much of each shared line is used up, in the case's units."""
    shortage: Array
    """This month's demand that was not met, by product."""


@inlined
def cell_of(draw: Array, block: int, t: int) -> tuple[int, int]:
    """Where a block's month stands in a draw that may repeat."""
    return block % draw.shape[0], t % draw.shape[1]


@compiled
def new_state(terms: Terms, x: Array) -> State:
    """For a plan in each lane, as `x[entry, lane]`."""
    count, items = len(terms.price), len(terms.value)
    item, source = np.zeros((items, ITEM_SIZE)), np.zeros((count, SOURCE_SIZE))
    span = terms.opening_due.shape[1] + 1
    for j in range(items):
        for s in range(LANES):
            item[j, SAFETY + s] = x[count + j, s]
    for i in range(count):
        span = max(span, terms.lags[1, i] + 1)
        for s in range(LANES):
            source[i, SHARE + s] = x[i, s]
            most = terms.backup_capacity[i] + terms.flexibility[i] * x[i, s]
            source[i, MOST_EXTRA + s] = most * x[count + items + i, s]
    due, shortage = np.empty((items, span, LANES)), np.empty((len(terms.waits), LANES))
    return State(item, source, np.empty(TOTALS_SIZE), due, np.empty((terms.line.max() + 1, LANES)), shortage)


@inlined
def open_block(terms: Terms, state: State) -> None:
    item, source, due = state.items, state.sources, state.due
    due.fill(0.0)
    for j in range(len(item)):
        for s in range(LANES):
            item[j, STOCK + s], item[j, ON_ORDER + s] = item[j, SAFETY + s], 0.0
        for i in range(terms.stage_start[j], terms.stage_start[j + 1]):
            for t in range(terms.opening_due.shape[1]):
                amount = terms.opening_due[i, t]
                for s in range(LANES):
                    due[j, t, s] += amount * source[i, SHARE + s]
                    item[j, ON_ORDER + s] += amount * source[i, SHARE + s]


@inlined
def net_gaps(terms: Terms, state: State, t: int) -> None:
    """How far each item's stock and open orders, with those of its parents, lie under its target."""
    item, source, season = state.items, state.sources, t % terms.forecast.shape[1]
    for j in range(len(item)):
        sales = terms.forecast[j, season] if terms.product_of[j] >= 0 else 0.0
        for s in range(LANES):
            item[j, GAP + s] = sales + item[j, SAFETY + s] - item[j, STOCK + s] - item[j, ON_ORDER + s]
        for i in range(terms.stage_start[j], terms.stage_start[j + 1]):
            use = terms.lead_use[i, season]
            for s in range(LANES):
                item[j, GAP + s] += use * source[i, SHARE + s]
    for j in range(len(item) - 1, -1, -1):
        for line in range(terms.part_start[j], terms.part_start[j + 1]):
            part, quantity = item[terms.part[line]], terms.part_quantity[line]
            for s in range(LANES):
                part[GAP + s] += quantity * item[j, GAP + s]


@inlined
def find_need(terms: Terms, state: State, demand: Array, j: int) -> None:
    """What the item would order, as far as its parts allow."""
    item = state.items[j]
    if terms.to_order[j]:
        sold = demand[terms.product_of[j]]
        for s in range(LANES):
            item[GAP + s] = item[SAFETY + s] + sold[s] - item[STOCK + s]
    for s in range(LANES):
        item[NEED + s] = max(item[GAP + s], 0.0)
        item[LIMITER + s] = OWN_GAP if item[GAP + s] > 0 else NO_NEED
    for line in range(terms.part_start[j], terms.part_start[j + 1]):
        part, per_part = state.items[terms.part[line]], 1 / terms.part_quantity[line]
        for s in range(LANES):
            most, need, limiter = max(part[STOCK + s], 0.0) * per_part, item[NEED + s], item[LIMITER + s]
            item[LIMITER + s] = limiter + (line - limiter) * (most < need)
            item[NEED + s] = min(need, most)


@inlined
def split_need(terms: Terms, state: State, capacity: Array, j: int) -> None:
    """Regular orders by shares. What a source cannot take goes to the others, the cheapest first."""
    item, source, total = state.items[j], state.sources, state.totals
    first, last = terms.stage_start[j], terms.stage_start[j + 1]
    for s in range(LANES):
        total[REST + s] = 0.0
    for i in range(first, last):
        able = capacity[i]
        if terms.line[i] >= 0:
            used, per_unit, able = state.lines[terms.line[i]], 1 / terms.quantity[i], total[LEFT_ON_LINE:]
            for s in range(LANES):
                able[s] = max(capacity[i, s] - used[s] * per_unit, 0.0)
        for s in range(LANES):
            asked = source[i, SHARE + s] * item[NEED + s]
            regular = min(able[s], asked)
            source[i, REGULAR + s], source[i, REFUSED + s] = regular, asked - regular
            source[i, ROOM + s] = able[s] - regular
            total[REST + s] += asked - regular
    for i in terms.rush_order[first : last if last - first > 1 else first]:
        for s in range(LANES):
            rest = total[REST + s]
            extra = min(rest, min(source[i, ROOM + s], source[i, MOST_EXTRA + s]))
            source[i, EXTRA + s] = extra
            source[i, PASSED_ON + s] = total[REST + s] = rest - extra


@inlined
def place_orders(terms: Terms, state: State, lead: Array, price: Array, j: int, t: int) -> None:
    """Pay for the orders, take their parts from stock, and receive what is due."""
    item, source, total, due = state.items[j], state.sources, state.totals, state.due[j]
    base_price = terms.base_price[j]
    for s in range(LANES):
        total[TAKEN + s] = 0.0
    for i in range(terms.stage_start[j], terms.stage_start[j + 1]):
        listed, premium, factor = terms.price[i], terms.rush_premium[i], price[i % len(price)]
        for s in range(LANES):
            extra, paid = source[i, EXTRA + s], listed * factor[s]
            taken = source[i, REGULAR + s] + extra
            total[TAKEN + s] += taken
            total[PRODUCTION + s] += (paid - base_price) * taken + premium * paid * extra
        for lag in range(terms.lags[0, i], terms.lags[1, i] + 1):
            arriving = due[(t + lag) % len(due)]
            for s in range(LANES):
                fraction = max(1 - abs(lead[i, s] - lag), 0.0)
                arriving[s] += fraction * (source[i, REGULAR + s] + source[i, EXTRA + s])
        if terms.line[i] >= 0:
            used, units = state.lines[terms.line[i]], terms.quantity[i]
            for s in range(LANES):
                used[s] += units * (source[i, REGULAR + s] + source[i, EXTRA + s])
    for line in range(terms.part_start[j], terms.part_start[j + 1]):
        part, quantity = state.items[terms.part[line]], terms.part_quantity[line]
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
    value, penalty, lost = terms.value[j], terms.penalty[p], 0.0 if terms.waits[p] else 1.0
    forecast, shortage = terms.forecast[j, t % terms.forecast.shape[1]], state.shortage[p]
    for s in range(LANES):
        net = item[STOCK + s] - demand[p, s]
        unmet = max(-net, 0.0)
        item[STOCK + s] = net + lost * unmet
        shortage[s] = min(unmet, demand[p, s])
        total[PRODUCTION + s] += value * (forecast - lost * unmet)
        total[PENALTY + s] += penalty * unmet


@inlined
def run_month(terms: Terms, draws: Draws, state: State, block: int, t: int) -> None:
    item, total = state.items, state.totals
    capacity, demand = draws.capacity[block, t], draws.demand[cell_of(draws.demand, block, t)]
    lead, price = draws.lead[cell_of(draws.lead, block, t)], draws.price[cell_of(draws.price, block, t)]
    total.fill(0.0)
    state.lines.fill(0.0)
    net_gaps(terms, state, t)
    for j in range(len(item)):
        find_need(terms, state, demand, j)
        split_need(terms, state, capacity, j)
        place_orders(terms, state, lead, price, j, t)
    for j in range(len(item)):
        if terms.product_of[j] >= 0:
            meet_demand(terms, state, demand, j, t)
        # The parts inside an open production order are held. A bought part is not, until it arrives.
        on_hand = terms.holding_rate[j] * terms.value[j]
        on_order = on_hand - terms.holding_rate[j] * terms.base_price[j]
        for s in range(LANES):
            total[HOLDING + s] += on_hand * max(item[j, STOCK + s], 0.0) + on_order * item[j, ON_ORDER + s]


class Records(NamedTuple):
    """Where to write the counted months down, each as `[entry, month, block, lane]`. Empty ones are skipped."""

    costs: Array
    shortage: Array
    regular: Array
    rerouted: Array
    stock: Array


@inlined
def write_down(record: Array, values: Array, offset: int, month: int, block: int) -> None:
    for n in range(len(record)):
        for s in range(LANES):
            record[n, month, block, s] = values[n, offset + s]


@compiled
def run_blocks(
    terms: Terms, x: Array, draws: Draws, weights: Array, records: Records, refusals: Array
) -> None:
    """Fill the records, and weigh the months in which a source refused some of its order into `refusals`."""
    state = new_state(terms, x)
    source, costs = state.sources, state.totals.reshape(-1, STRIDE)
    for b in range(len(draws.capacity)):
        open_block(terms, state)
        for t in range(draws.capacity.shape[1]):
            run_month(terms, draws, state, b, t)
            month = t - terms.warm_up
            if month < 0:
                continue
            write_down(records.costs, costs, 0, month, b)
            write_down(records.shortage, state.shortage, 0, month, b)
            write_down(records.regular, source, REGULAR, month, b)
            write_down(records.rerouted, source, EXTRA, month, b)
            write_down(records.stock, state.items, STOCK, month, b)
            for j in range(len(state.items)):
                slight = NO_SHORTAGE * terms.use[j]
                for i in range(terms.stage_start[j], terms.stage_start[j + 1]):
                    for s in range(LANES):
                        refusals[i, s] += weights[b, s] * (source[i, REFUSED + s] > slight)
