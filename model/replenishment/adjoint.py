"""The gradient of the compiled simulation, by running its periods backwards.

Each function undoes the one of the kernel that it is named after. A name that starts with `D_` or `d_` holds
the derivative of the weighted sum with respect to that quantity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.model.outcome import NO_SHORTAGE
from sourceplan.model.replenishment.kernel import (
    HOLDING,
    LIMITER,
    MOST_EXTRA,
    NEED,
    OWN_GAP,
    PASSED_ON,
    PENALTY,
    PRODUCTION,
    ROOM,
    STOCK,
    STRIDE,
    Draws,
    Policy,
    State,
    Terms,
    cell_of,
    new_state,
    open_tile,
    run_period,
)
from sourceplan.model.sample import LANES
from sourceplan.runtime.compiled import compiled, inlined

FULL, TOOK_THE_REST, OUT_OF_ROOM = 1, 2, 4
"""Flags of a source: its regular order filled it, it took all that was left to re-route, or it ran out of room."""
SHORT, PARTLY_SERVED = 1, 2
"""Flags of a product: its stock ran out, or some of this period's demand was met."""
D_SAFETY, D_STOCK, D_ON_ORDER, D_GAP, D_ITEM_SIZE = range(0, 5 * STRIDE, STRIDE)
D_SHARE, D_TAKEN, D_EXTRA, D_ROOM, D_SOURCE_SIZE = range(0, 5 * STRIDE, STRIDE)
WEIGHT, VALUE_WEIGHT, D_ORDERED, D_REST, D_NEED, D_TOTALS_SIZE = range(0, 6 * STRIDE, STRIDE)


class TileWeights(NamedTuple):
    """What one counted period counts for in the sum that is differentiated. An axis of length 1 repeats."""

    cost: Array
    """The weights of the cost, as `[tile, lane]`."""
    shortage: Array
    """The weights of the shortages, laid out like the demand."""
    stock_value: Array
    """The weights of the value of stock, as `[tile, lane]`."""


class Tape(NamedTuple):
    """Which side of each minimum was taken, each as `[period, source or product or item, lane]`."""

    sources: NDArray[np.uint8]
    products: NDArray[np.uint8]
    limiter: NDArray[np.float32]
    need: Array


class Slopes(NamedTuple):
    """The derivatives by a `State`, at the offsets that start with `D_`."""

    items: Array
    sources: Array
    totals: Array
    due: Array
    lines: Array


@inlined
def record_period(terms: Terms, state: State, demand: Array, tape: Tape, t: int) -> None:
    item, source = state.items, state.sources
    for i in range(len(source)):
        for s in range(LANES):
            room = source[i, ROOM + s]
            tape.sources[t, i, s] = (
                FULL * (room <= 0)
                | TOOK_THE_REST * (source[i, PASSED_ON + s] <= 0)
                | OUT_OF_ROOM * (room <= source[i, MOST_EXTRA + s])
            )
    for j in range(len(item)):
        for s in range(LANES):
            tape.limiter[t, j, s], tape.need[t, j, s] = item[j, LIMITER + s], item[j, NEED + s]
        p, slight = terms.product_of[j], NO_SHORTAGE * terms.use[j]
        if p >= 0:
            for s in range(LANES):
                shortage = state.shortage[p, s]
                short = (shortage > slight) | (item[j, STOCK + s] < -slight)
                partly_served = item[j, STOCK + s] + demand[p, s] > 0
                tape.products[t, p, s] = SHORT * short | PARTLY_SERVED * partly_served


@inlined
def reverse_period_end(terms: Terms, slopes: Slopes, tape: Tape, on_shortage: Array, j: int, t: int) -> None:
    """Undo the holding of an item and, for a product, the meeting of its demand."""
    item, total, p = slopes.items[j], slopes.totals, terms.product_of[j]
    value, in_order = terms.value[j], terms.value[j] - terms.base_price[j]
    on_hand = terms.holding_rate[j] * value
    on_order = on_hand - terms.holding_rate[j] * terms.base_price[j]
    for s in range(LANES):
        item[D_ON_ORDER + s] += on_order * total[WEIGHT + s] + in_order * total[VALUE_WEIGHT + s]
    if p < 0:
        for s in range(LANES):
            item[D_STOCK + s] += on_hand * total[WEIGHT + s] + value * total[VALUE_WEIGHT + s]
        return
    waits, sides = 1.0 if terms.products.waits[p] else 0.0, tape.products[t, p]
    unmet, counted = terms.products.penalty[p] - (1 - waits) * value, 1.0 if t >= terms.warm_up else 0.0
    for s in range(LANES):
        d_stock, weight = item[D_STOCK + s], total[WEIGHT + s]
        d_shortage = counted * on_shortage[p, s] if sides[s] & PARTLY_SERVED or not waits else 0.0
        if_short = waits * d_stock - unmet * weight - d_shortage
        if_held = d_stock + on_hand * weight + value * total[VALUE_WEIGHT + s]
        item[D_STOCK + s] = if_short if sides[s] & SHORT else if_held


@inlined
def reverse_orders(terms: Terms, slopes: Slopes, lead: Array, price: Array, j: int, t: int) -> None:
    item, source, total, due = slopes.items[j], slopes.sources, slopes.totals, slopes.due[j]
    arrived, base_price = due[t % len(due)], terms.base_price[j]
    for s in range(LANES):
        arrived[s] = item[D_STOCK + s] - item[D_ON_ORDER + s]
        total[D_ORDERED + s] = item[D_ON_ORDER + s]
    for line in range(terms.bill.part_start[j], terms.bill.part_start[j + 1]):
        part, quantity = slopes.items[terms.bill.part[line]], terms.bill.part_quantity[line]
        for s in range(LANES):
            total[D_ORDERED + s] -= quantity * part[D_STOCK + s]
    for i in range(terms.item_start[j], terms.item_start[j + 1]):
        listed, premium, factor = terms.price[i], terms.supply.rush_premium[i], price[i % len(price)]
        for s in range(LANES):
            paid, weight = listed * factor[s], total[WEIGHT + s]
            source[i, D_TAKEN + s] = total[D_ORDERED + s] + (paid - base_price) * weight
            source[i, D_EXTRA + s] = premium * paid * weight
        for lag in range(terms.lags[0, i], terms.lags[1, i] + 1):
            arriving = due[(t + lag) % len(due)]
            for s in range(LANES):
                source[i, D_TAKEN + s] += max(1 - abs(lead[i, s] - lag), 0.0) * arriving[s]
        if terms.supply.line[i] >= 0:
            used, units = slopes.lines[terms.supply.line[i]], terms.quantity[i]
            for s in range(LANES):
                source[i, D_TAKEN + s] += units * used[s]


@inlined
def reverse_split(terms: Terms, policy: Policy, slopes: Slopes, tape: Tape, j: int, t: int) -> None:
    source, total, need = slopes.sources, slopes.totals, tape.need[t, j]
    first, last = terms.item_start[j], terms.item_start[j + 1]
    for s in range(LANES):
        total[D_REST + s] = total[D_NEED + s] = 0.0
    for n in range(last - 1 if last - first > 1 else first - 1, first - 1, -1):
        i = terms.supply.rush_order[n]
        sides, flexibility = tape.sources[t, i], terms.supply.flexibility[i] * policy.backup[i, 0]
        for s in range(LANES):
            d_extra = source[i, D_TAKEN + s] + source[i, D_EXTRA + s] - total[D_REST + s]
            d_rest = d_extra if sides[s] & TOOK_THE_REST else 0.0
            d_room = d_extra - d_rest if sides[s] & OUT_OF_ROOM else 0.0
            total[D_REST + s] += d_rest
            source[i, D_ROOM + s] = d_room
            source[i, D_SHARE + s] += flexibility * (d_extra - d_rest - d_room)
    for i in range(first, last):
        sides = tape.sources[t, i]
        for s in range(LANES):
            d_regular = source[i, D_TAKEN + s] - total[D_REST + s] - source[i, D_ROOM + s]
            d_able = d_regular if sides[s] & FULL else 0.0
            d_asked = total[D_REST + s] + d_regular - d_able
            source[i, D_SHARE + s] += need[s] * d_asked
            source[i, D_EXTRA + s] = d_able + source[i, D_ROOM + s]  # Now the slope of its capacity.
            total[D_NEED + s] += policy.share[i, s] * d_asked
        if terms.supply.line[i] >= 0:
            used, per_unit = slopes.lines[terms.supply.line[i]], 1 / terms.quantity[i]
            for s in range(LANES):
                used[s] -= per_unit * source[i, D_EXTRA + s]


@inlined
def reverse_need(terms: Terms, slopes: Slopes, tape: Tape, j: int, t: int) -> None:
    item, total, limiter = slopes.items[j], slopes.totals, tape.limiter[t, j]
    for line in range(terms.bill.part_start[j], terms.bill.part_start[j + 1]):
        part, per_part = slopes.items[terms.bill.part[line]], 1 / terms.bill.part_quantity[line]
        for s in range(LANES):
            part[D_STOCK + s] += per_part * total[D_NEED + s] * (limiter[s] == line)
    to_order = 1.0 if terms.to_order[j] else 0.0
    for s in range(LANES):
        d_gap = total[D_NEED + s] * (limiter[s] == OWN_GAP)
        item[D_GAP + s] = (1 - to_order) * d_gap
        item[D_SAFETY + s] += to_order * d_gap
        item[D_STOCK + s] -= to_order * d_gap


@inlined
def reverse_gaps(terms: Terms, slopes: Slopes, t: int) -> None:
    item, source, season = slopes.items, slopes.sources, t % terms.forecast.shape[1]
    for j in range(len(item)):
        for line in range(terms.bill.part_start[j], terms.bill.part_start[j + 1]):
            part, quantity = item[terms.bill.part[line]], terms.bill.part_quantity[line]
            for s in range(LANES):
                item[j, D_GAP + s] += quantity * part[D_GAP + s]
        for s in range(LANES):
            item[j, D_SAFETY + s] += item[j, D_GAP + s]
            item[j, D_STOCK + s] -= item[j, D_GAP + s]
            item[j, D_ON_ORDER + s] -= item[j, D_GAP + s]
        for i in range(terms.item_start[j], terms.item_start[j + 1]):
            use = terms.lead_use[i, season]
            for s in range(LANES):
                source[i, D_SHARE + s] += use * item[j, D_GAP + s]


@inlined
def reverse_opening(terms: Terms, slopes: Slopes, gradients: Policy, tile: int) -> None:
    """Undo what the plan put in place at the start, and add up the tile's lanes."""
    item, source = slopes.items, slopes.sources
    by_share, by_stock = gradients.share[tile], gradients.safety_stock[tile]
    for j in range(len(item)):
        for s in range(LANES):
            by_stock[j] += item[j, D_SAFETY + s] + terms.opening.steady * item[j, D_STOCK + s]
        for i in range(terms.item_start[j], terms.item_start[j + 1]):
            for t in range(terms.due_per_share.shape[1]):
                amount = terms.due_per_share[i, t]
                for s in range(LANES):
                    source[i, D_SHARE + s] += amount * (slopes.due[j, t, s] + item[j, D_ON_ORDER + s])
            for s in range(LANES):
                by_share[i] += source[i, D_SHARE + s]


@compiled
def cost_tiles(
    terms: Terms, policy: Policy, draws: Draws, weights: TileWeights, costs: Array, gradients: Policy
) -> None:
    """Add the counted periods' costs to `costs[tile]`, and fill `gradients` as `[tile, entry]` if it has room."""
    state, periods = new_state(terms, policy), draws.capacity.shape[1]
    total, items, sources = state.totals, len(state.items), len(state.sources)
    depth = periods if len(gradients.share) else 0
    tape = Tape(
        np.empty((depth, sources, LANES), np.uint8),
        np.empty((depth, len(terms.products.waits), LANES), np.uint8),
        np.empty((depth, items, LANES), np.float32),
        np.empty((depth, items, LANES)),
    )
    # The way back needs nothing of the orders and the lines, so their slopes take their place.
    d_items, d_sources = np.empty((items, D_ITEM_SIZE)), np.empty((sources, D_SOURCE_SIZE))
    slopes = Slopes(d_items, d_sources, np.empty(D_TOTALS_SIZE), state.due, state.lines)
    for b in range(len(draws.capacity)):
        open_tile(terms, state)
        for t in range(periods):
            run_period(terms, draws, state, b, t)
            if t >= terms.warm_up:
                for s in range(LANES):
                    costs[b, s] += total[PRODUCTION + s] + total[HOLDING + s] + total[PENALTY + s]
            if depth:
                record_period(terms, state, draws.demand[cell_of(draws.demand, b, t)], tape, t)
        if not depth:
            continue

        d_items.fill(0.0)
        d_sources.fill(0.0)
        slopes.due.fill(0.0)
        on_cost = weights.cost[b % len(weights.cost)]
        on_value = weights.stock_value[b % len(weights.stock_value)]
        for t in range(periods - 1, -1, -1):
            for s in range(LANES):
                slopes.totals[WEIGHT + s] = on_cost[s] if t >= terms.warm_up else 0.0
                slopes.totals[VALUE_WEIGHT + s] = on_value[s] if t >= terms.warm_up else 0.0
            slopes.lines.fill(0.0)
            on_shortage = weights.shortage[cell_of(weights.shortage, b, t)]
            lead, price = draws.lead[cell_of(draws.lead, b, t)], draws.price[cell_of(draws.price, b, t)]
            for j in range(items):
                reverse_period_end(terms, slopes, tape, on_shortage, j, t)
            for j in range(items - 1, -1, -1):
                reverse_orders(terms, slopes, lead, price, j, t)
                reverse_split(terms, policy, slopes, tape, j, t)
                reverse_need(terms, slopes, tape, j, t)
            reverse_gaps(terms, slopes, t)
        reverse_opening(terms, slopes, gradients, b)
