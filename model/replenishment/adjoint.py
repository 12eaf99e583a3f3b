"""The gradient of the compiled simulation, by running its periods backwards.

Each function undoes the one of the kernel that it is named after. A name that starts with `D_` or `d_` holds
the derivative of the weighted sum with respect to that quantity.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.model.outcome import NO_SHORTAGE
from sourceplan.model.replenishment.kernel import (
    EXTRA,
    FAST,
    FEW_LAGS,
    HOLDING,
    LACKING,
    LATER,
    LIMITER,
    MOST_ASKED,
    MOST_EXTRA,
    NEED,
    OFFERED,
    OWN_GAP,
    PENALTY,
    PLACE,
    PRODUCTION,
    ROOM,
    SHARE,
    STOCK,
    STRIDE,
    TOTALS_SIZE,
    Draws,
    Policy,
    State,
    Terms,
    add_closing,
    cell_of,
    fast_fraction,
    fast_lags,
    fast_price,
    find_arrivals,
    item_expedites,
    new_state,
    open_tile,
    run_period,
    tally,
)
from sourceplan.model.replenishment.schedule import Schedule
from sourceplan.model.replenishment.settlement import SLOPE, settle
from sourceplan.model.sample import LANES
from sourceplan.runtime.compiled import compiled, inlined

FULL, TOOK_THE_REST, OUT_OF_ROOM = 1, 2, 4
"""Flags of a source: its regular order filled it, it took all that was left to re-route, or it ran out of room."""
CAPPED, WAITED, EXPEDITED, FAST_AT_MOST = 8, 16, 32, 64
"""Flags of its levers: its cap held, it let the rest wait, it expedited all that was lacking, or all that it may."""
SHORT, PARTLY_SERVED = 1, 2
"""Flags of a product: its stock ran out, or some of this period's demand was met."""
D_SAFETY, D_STOCK, D_ON_ORDER, D_GAP, D_PULL, D_ITEM_SIZE = range(0, 6 * STRIDE, STRIDE)
D_SHARE, D_TAKEN, D_EXTRA, D_ROOM = range(0, 4 * STRIDE, STRIDE)
D_TRIGGER, D_MOST_ASKED, D_WAITING, D_FAST, D_SOURCE_SIZE = range(4 * STRIDE, 9 * STRIDE, STRIDE)
WEIGHT, VALUE_WEIGHT, D_ORDERED, D_REST, D_NEED = range(0, 5 * STRIDE, STRIDE)
"""These totals leave the kernel's PLACE and LATER free."""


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
    overflows: NDArray[np.bool_]


class Slopes(NamedTuple):
    """The derivatives by a `State`, at the offsets that start with `D_`."""

    items: Array
    sources: Array
    totals: Array
    due: Array
    lines: Array
    schedule: Schedule
    """The slopes by the tile's schedule, over all its lanes. They have no entries unless the plan builds ahead."""


@inlined
def record_source(source: Array, item: Array, levered: bool, sides: NDArray[np.uint8]) -> None:
    for s in range(LANES):
        room = source[ROOM + s]
        sides[s] = (
            FULL * (room <= 0)
            | TOOK_THE_REST * (source[OFFERED + s] <= source[EXTRA + s])
            | OUT_OF_ROOM * (room <= source[EXTRA + s])
        )
    for s in range(LANES if levered else 0):
        lacking, fast = source[LACKING + s], source[FAST + s]
        sides[s] |= (
            CAPPED * (source[SHARE + s] * item[NEED + s] > source[MOST_ASKED + s])
            | WAITED * (source[OFFERED + s] <= 0)
            | EXPEDITED * ((lacking > 0) & (lacking <= fast))
            | FAST_AT_MOST * ((lacking > fast) & (fast >= source[MOST_EXTRA + s]))
        )


@inlined
def record_period(terms: Terms, state: State, demand: Array, tape: Tape, t: int) -> None:
    item, source = state.items, state.sources
    for j in range(len(item)):
        for i in range(terms.item_start[j], terms.item_start[j + 1]):
            record_source(source[i], item[j], terms.levered, tape.sources[t, i])
        for s in range(LANES):
            tape.limiter[t, j, s], tape.need[t, j, s] = item[j, LIMITER + s], item[j, NEED + s]
        for s in range(LANES if terms.storage.overflow_cost[j] else 0):
            tape.overflows[t, j, s] = item[j, STOCK + s] > terms.storage.room[j]
        p, slight = terms.product_of[j], NO_SHORTAGE * terms.use[j]
        if p >= 0:
            for s in range(LANES):
                shortage = state.shortage[p, s]
                short = (shortage > slight) | (item[j, STOCK + s] < -slight)
                partly_served = item[j, STOCK + s] + demand[p, s] > 0
                tape.products[t, p, s] = SHORT * short | PARTLY_SERVED * partly_served


@inlined
def reverse_hold(terms: Terms, total: Array, d_amounts: Array, worth: float, j: int) -> None:
    rate = terms.holding_rate[j]
    for s in range(LANES if worth else 0):
        d_amounts[s] += worth * (rate * total[WEIGHT + s] + total[VALUE_WEIGHT + s])


@inlined
def reverse_period_end(terms: Terms, slopes: Slopes, tape: Tape, on_shortage: Array, j: int, t: int) -> None:
    """Undo the holding of an item and, for a product, the meeting of its demand."""
    item, total, p = slopes.items[j], slopes.totals, terms.product_of[j]
    value, on_hand = terms.value[j], terms.holding_rate[j] * terms.value[j]
    reverse_hold(terms, total, item[D_ON_ORDER:], value - terms.base_price[j], j)
    for s in range(LANES if terms.storage.overflow_cost[j] else 0):
        item[D_STOCK + s] += terms.storage.overflow_cost[j] * total[WEIGHT + s] * tape.overflows[t, j, s]
    if p < 0:
        reverse_hold(terms, total, item[D_STOCK:], value, j)
        return
    waits, sides = 1.0 if terms.products.waits[p] else 0.0, tape.products[t, p]
    unmet, counted = terms.products.penalty[p] - (1 - waits) * value, 1.0 if t >= terms.warm_up else 0.0
    for s in range(LANES):
        d_stock, weight = item[D_STOCK + s], total[WEIGHT + s]
        d_shortage = counted * on_shortage[p, s] + terms.products.toll[p] * weight
        d_shortage = d_shortage if sides[s] & PARTLY_SERVED or not waits else 0.0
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
        reverse_hold(terms, total, source[i, D_TAKEN:], base_price * terms.supply.owned[i], j)
        first, last = terms.lags[0, i], terms.lags[1, i]
        if last - first < FEW_LAGS:
            for lag in range(first, last + 1):
                arriving = due[(t + lag) % len(due)]
                for s in range(LANES):
                    source[i, D_TAKEN + s] += max(1 - abs(lead[i, s] - lag), 0.0) * arriving[s]
        else:
            find_arrivals(total, lead[i], last, t % len(due), len(due))
            for s in range(LANES):
                place, later = np.uint32(total[PLACE + s]), total[LATER + s]
                after = due[np.uint32(place + 1 if place + 1 < len(due) else 0), s]
                source[i, D_TAKEN + s] = source[i, D_TAKEN + s] + (1 - later) * due[place, s] + later * after
        if terms.supply.line[i] >= 0:
            used, units = slopes.lines[terms.supply.line[i]], terms.quantity[i]
            for s in range(LANES):
                source[i, D_TAKEN + s] += units * used[s]


@inlined
def reverse_tally(terms: Terms, slopes: Slopes, accounts: Array, j: int, t: int) -> None:
    for n, i in enumerate(terms.signed.source):
        for s in range(LANES if terms.item_start[j] <= i < terms.item_start[j + 1] else 0):
            d_volume = accounts[n, terms.signed.year[t], SLOPE, s] * slopes.totals[WEIGHT + s]
            slopes.sources[i, D_TAKEN + s] += d_volume
            slopes.sources[i, D_FAST + s] += d_volume


@inlined
def reverse_split(
    terms: Terms, policy: Policy, slopes: Slopes, tape: Tape, j: int, t: int, levered: bool
) -> None:
    source, total, need = slopes.sources, slopes.totals, tape.need[t, j]
    first, last = terms.item_start[j], terms.item_start[j + 1]
    for s in range(LANES):
        total[D_REST + s] = total[D_NEED + s] = 0.0
    for n in range(last - 1 if last - first > 1 else first - 1, first - 1, -1):
        i = terms.supply.rush_order[n]
        sides, flexibility = tape.sources[t, i], terms.supply.flexibility[i] * policy.backup[i, 0]
        for s in range(LANES):
            d_extra = source[i, D_TAKEN + s] + source[i, D_EXTRA + s] - total[D_REST + s]
            d_extra = 0.0 if levered and sides[s] & WAITED else d_extra
            d_rest = d_extra if sides[s] & TOOK_THE_REST else 0.0
            d_room = d_extra - d_rest if sides[s] & OUT_OF_ROOM else 0.0
            total[D_REST + s] += d_rest
            source[i, D_ROOM + s] = d_room
            source[i, D_SHARE + s] += flexibility * (d_extra - d_rest - d_room)
            if levered:
                source[i, D_WAITING + s] -= d_rest
                source[i, D_FAST + s] -= d_extra - d_rest - d_room
    for i in range(first, last):
        sides, is_open = tape.sources[t, i], 1.0 if t <= terms.ending.last_order[i] else 0.0
        for s in range(LANES):
            d_regular = source[i, D_TAKEN + s] - total[D_REST + s] - source[i, D_ROOM + s]
            d_able = d_regular if sides[s] & FULL else 0.0
            d_asked = total[D_REST + s] + d_regular - d_able
            d_capacity = is_open * (d_able + source[i, D_ROOM + s])
            if levered:
                d_cap = d_asked if sides[s] & CAPPED else 0.0
                source[i, D_MOST_ASKED + s] += d_cap
                source[i, D_FAST + s] -= d_capacity
                d_asked -= d_cap
            source[i, D_SHARE + s] += need[s] * d_asked
            source[i, D_EXTRA + s] = d_capacity  # Now the slope of its capacity.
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
        total[D_NEED + s] = d_gap = total[D_NEED + s] * (limiter[s] == OWN_GAP)
        item[D_GAP + s] = (1 - to_order) * d_gap
        item[D_SAFETY + s] += to_order * d_gap
        item[D_STOCK + s] -= to_order * d_gap
    if terms.to_order[j] and len(slopes.schedule.ahead):
        slopes.schedule.ahead[j, t % terms.schedule.ahead.shape[1]] += lane_sum(total[D_NEED:])


@inlined
def reverse_expedite(
    terms: Terms,
    policy: Policy,
    slopes: Slopes,
    tape: Tape,
    lead: Array,
    price: Array,
    j: int,
    i: int,
    t: int,
) -> None:
    item, source, total, due = slopes.items[j], slopes.sources[i], slopes.totals, slopes.due[j]
    for lag in range(*fast_lags(terms, i)):
        arriving = due[(t + lag) % len(due)]
        for s in range(LANES):
            source[D_FAST + s] += fast_fraction(terms, lead, i, lag, s) * arriving[s]
    listed, base_price, factor = fast_price(terms, i, t), terms.base_price[j], price[i % len(price)]
    reverse_hold(terms, total, source[D_FAST:], base_price * terms.fast_lanes.owned[i], j)
    sides, flexibility = tape.sources[t, i], terms.supply.flexibility[i] * policy.backup[i, 0]
    for s in range(LANES):
        d_fast = source[D_FAST + s] + item[D_ON_ORDER + s] - item[D_GAP + s]
        d_fast += (listed * factor[s] - base_price) * total[WEIGHT + s]
        source[D_SHARE + s] += flexibility * d_fast if sides[s] & FAST_AT_MOST else 0.0
        source[D_FAST + s] = d_lacking = d_fast if sides[s] & EXPEDITED else 0.0  # Now the slope of LACKING.
        source[D_TRIGGER + s] += d_lacking
        item[D_PULL + s] += d_lacking
        item[D_STOCK + s] -= d_lacking
    for lag in range(math.ceil(terms.fast_lanes.lead[i]) + 1):
        in_time, arriving = min(terms.fast_lanes.lead[i] - lag + 1, 1.0), due[(t + lag) % len(due)]
        for s in range(LANES):
            arriving[s] -= in_time * source[D_FAST + s]
    if len(slopes.schedule.ahead):
        slopes.schedule.fast_use[i, t % terms.schedule.ahead.shape[1]] += lane_sum(source[D_FAST:])
    for s in range(LANES):
        source[D_FAST + s] = 0.0


@inlined
def lane_sum(values: Array) -> float:
    total = 0.0
    for s in range(LANES):
        total += values[s]
    return total


@inlined
def lane_dot(values: Array, weights: Array) -> float:
    total = 0.0
    for s in range(LANES):
        total += values[s] * weights[s]
    return total


@inlined
def reverse_gaps(terms: Terms, policy: Policy, slopes: Slopes, t: int) -> None:
    item, source, season = slopes.items, slopes.sources, t % terms.schedule.ahead.shape[1]
    for j in range(len(item)):
        for line in range(terms.bill.part_start[j], terms.bill.part_start[j + 1]):
            part, quantity = item[terms.bill.part[line]], terms.bill.part_quantity[line]
            for s in range(LANES):
                item[j, D_GAP + s] += quantity * part[D_GAP + s]
            if item_expedites(terms, terms.bill.part[line]):
                for s in range(LANES):
                    item[j, D_GAP + s] += quantity * part[D_PULL + s]
        for s in range(LANES):
            item[j, D_SAFETY + s] += item[j, D_GAP + s]
            item[j, D_STOCK + s] -= item[j, D_GAP + s]
            item[j, D_ON_ORDER + s] -= item[j, D_GAP + s]
        if len(slopes.schedule.ahead):
            slopes.schedule.ahead[j, season] += lane_sum(item[j, D_GAP:])
        for i in range(terms.item_start[j], terms.item_start[j + 1]):
            use = terms.schedule.lead_use[i, season]
            for s in range(LANES):
                source[i, D_SHARE + s] += use * item[j, D_GAP + s]
            if len(slopes.schedule.ahead):
                slopes.schedule.lead_use[i, season] += lane_dot(item[j, D_GAP:], policy.share[i])


@inlined
def reverse_opening(terms: Terms, policy: Policy, slopes: Slopes, gradients: Policy, tile: int) -> None:
    """Undo what the plan put in place at the start, and add up the tile's lanes."""
    item, source, schedule = slopes.items, slopes.sources, slopes.schedule
    by_stock = gradients.safety_stock[tile]
    for j in range(len(item)):
        for s in range(LANES):
            by_stock[j] += item[j, D_SAFETY + s] + terms.opening.steady * item[j, D_STOCK + s]
        if len(schedule.ahead):
            schedule.ahead[j, -1] += terms.opening.steady * lane_sum(item[j, D_STOCK:])
        for i in range(terms.item_start[j], terms.item_start[j + 1]):
            for t in range(terms.schedule.due_per_share.shape[1]):
                amount = terms.schedule.due_per_share[i, t]
                for s in range(LANES):
                    source[i, D_SHARE + s] += amount * (slopes.due[j, t, s] + item[j, D_ON_ORDER + s])
                if len(schedule.ahead):
                    by_due = lane_dot(slopes.due[j, t], policy.share[i])
                    schedule.due_per_share[i, t] += by_due + lane_dot(item[j, D_ON_ORDER:], policy.share[i])
            gradients.share[tile, i] = lane_sum(source[i, D_SHARE:])
            if terms.levered:
                gradients.trigger[tile, i] = lane_sum(source[i, D_TRIGGER:])
                gradients.max_order[tile, i] = lane_sum(source[i, D_MOST_ASKED:])
                gradients.backup_after[tile, i] = lane_sum(source[i, D_WAITING:])


@compiled
def cost_tiles(
    terms: Terms,
    policy: Policy,
    draws: Draws,
    weights: TileWeights,
    costs: Array,
    gradients: Policy,
    by_schedule: Schedule,
) -> None:
    """Add the counted periods' costs to `costs[tile]`, and fill the two kinds of slope, by tile, if they have room."""
    state, periods = new_state(terms, policy), draws.capacity.shape[1]
    total, items, sources = state.totals, len(state.items), len(state.sources)
    depth = periods if len(gradients.share) else 0
    tape = Tape(
        np.empty((depth, sources, LANES), np.uint8),
        np.empty((depth, len(terms.products.waits), LANES), np.uint8),
        np.empty((depth, items, LANES), np.float32),
        np.empty((depth, items, LANES)),
        np.empty((depth, items, LANES), np.bool_),
    )
    # The way back needs nothing of the orders and the lines, so their slopes take their place.
    d_items, d_sources = np.empty((items, D_ITEM_SIZE)), np.empty((sources, D_SOURCE_SIZE))
    d_totals = np.empty(TOTALS_SIZE)
    for b in range(len(draws.capacity)):
        open_tile(terms, state)
        for t in range(periods):
            run_period(terms, draws, state, b, t)
            if t >= terms.warm_up:
                tally(terms, draws, state, b, t)
                for s in range(LANES):
                    costs[b, s] += total[PRODUCTION + s] + total[HOLDING + s] + total[PENALTY + s]
            if depth:
                record_period(terms, state, draws.demand[cell_of(draws.demand, b, t)], tape, t)
        add_closing(terms, state, costs[b])
        settle(terms.signed, state.accounts, costs[b])
        if not depth:
            continue

        ahead, lead_use, fast_use, due = by_schedule
        schedule = Schedule(ahead[b], lead_use[b], fast_use[b], due[b])
        slopes = Slopes(d_items, d_sources, d_totals, state.due, state.lines, schedule)
        d_items.fill(0.0)
        d_sources.fill(0.0)
        slopes.due.fill(0.0)
        on_cost = weights.cost[b % len(weights.cost)]
        on_value = weights.stock_value[b % len(weights.stock_value)]
        for j in range(items):
            for s in range(LANES):
                d_items[j, D_STOCK + s] = d_items[j, D_ON_ORDER + s] = terms.write_off[j] * on_cost[s]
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
                reverse_tally(terms, slopes, state.accounts, j, t)
                if terms.levered:  # With a constant, each call is compiled without the other's branches.
                    reverse_split(terms, policy, slopes, tape, j, t, True)
                else:
                    reverse_split(terms, policy, slopes, tape, j, t, False)
                reverse_need(terms, slopes, tape, j, t)
                if item_expedites(terms, j):
                    d_items[j, D_PULL:] = 0.0
                for n in range(terms.item_start[j + 1] - 1, terms.item_start[j] - 1, -1):
                    i = terms.fast_lanes.order[n]
                    if terms.expedites[i]:
                        reverse_expedite(terms, policy, slopes, tape, lead, price, j, i, t)
            reverse_gaps(terms, policy, slopes, t)
        reverse_opening(terms, policy, slopes, gradients, b)
