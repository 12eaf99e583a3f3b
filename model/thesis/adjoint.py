"""The gradient of the compiled simulation, by running its months backwards.

The rules are piecewise linear but for two products, so the way back needs little more than which side of
each `min` was taken. A name that starts with `d_` holds the derivative of the weighted cost with respect
to that quantity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.model.sample import LANES
from sourceplan.model.thesis.kernel import (
    BOUGHT,
    HELD,
    KITS,
    MADE,
    OWING,
    PLAN,
    PLANNED,
    SCARCEST,
    SHORTAGE,
    STOCK,
    STRIDE,
    UNSOLD,
    Policy,
    State,
    Terms,
    add_closing_charge,
    month_prices,
    new_state,
    open_tile,
    run_month,
)
from sourceplan.runtime.compiled import compiled

SPARE, WAS_SHORT, KEPT, STARVED, OWED = 1, 2, 4, 8, 16
"""A row had capacity to spare, fell short, kept stock through the cover, lacked parts, or owed cover."""
SHARE, D_STOCK, D_SHARE, D_TARGET, D_PLAN, D_ROW_SIZE = range(0, 6 * STRIDE, STRIDE)
WEIGHT, D_BUILT, D_KITS, D_PLANNED, D_NEED, D_OWED, D_TOTALS_SIZE = range(0, 7 * STRIDE, STRIDE)


class Tape(NamedTuple):
    sides: NDArray[np.uint8]
    """The flags above, as `[month, row, lane]`."""
    totals: Array
    """PLANNED, KITS and SCARCEST, as `[month, total, lane]`."""
    closed: NDArray[np.bool_]
    """Suppliers that are idle throughout a cloud of plans. Only limits of 0 do that, so their slopes stay 0."""


class Slopes(NamedTuple):
    rows: Array
    totals: Array
    owed: Array


@compiled
def record_month(terms: Terms, capacity: Array, state: State, tape: Tape, t: int) -> None:
    row, total, owed, _ = state
    start, sides = terms.item_start, tape.sides
    for j in range(len(owed)):
        for i in range(start[j], start[j + 1]):
            if tape.closed[i] and i > start[j]:  # The first row also tells whether its component owed cover.
                continue
            for s in range(LANES):
                owing = owed[j, s] > 0
                sides[t, i, s] = (
                    SPARE * (row[i, MADE + s] < capacity[i, s])
                    | WAS_SHORT * (row[i, SHORTAGE + s] > 0)
                    | KEPT * ((row[i, STOCK + s] > 0) | (not owing))
                    | OWED * owing
                )
    for k in range(start[-2], start[-1]):
        for s in range(LANES):
            sides[t, k, s] = (
                SPARE * (row[k, PLAN + s] < capacity[k, s])
                | WAS_SHORT * (row[k, SHORTAGE + s] > 0)
                | STARVED * (row[k, MADE + s] < row[k, PLAN + s])
            )
    for s in range(LANES):
        tape.totals[t, 0, s] = total[PLANNED + s]
        tape.totals[t, 1, s] = total[KITS + s]
        tape.totals[t, 2, s] = total[SCARCEST + s]


@compiled
def reverse_month(terms: Terms, price: Array, tape: Tape, t: int, slopes: Slopes) -> None:
    """Turn the slopes of a month's closing stocks into those of its opening stocks."""
    row, total, d_owed = slopes
    start, demand = terms.item_start, terms.demand
    components, plants = len(start) - 2, range(start[-2], start[-1])
    sides, planned, kits, scarcest = tape.sides[t], tape.totals[t, 0], tape.totals[t, 1], tape.totals[t, 2]
    for s in range(LANES):
        total[D_BUILT + s] = total[D_KITS + s] = 0.0

    # Cover, dearest first: the first row with stock left took the end of the need.
    for j in range(components):
        for s in range(LANES):
            total[D_NEED + s] = 0.0
        for i in range(start[j + 1] - 1, start[j] - 1, -1):
            if tape.closed[i]:
                continue
            holding = terms.holding[i]
            for s in range(LANES):
                kept, passed = row[i, D_STOCK + s] + holding * total[WEIGHT + s], -total[D_NEED + s]
                d_left = kept if sides[i, s] & KEPT else passed
                row[i, D_STOCK + s] = d_left
                total[D_NEED + s] = -d_left
        first = start[j]
        for s in range(LANES):
            d_need = total[D_NEED + s]
            d_due = d_need if sides[first, s] & OWED else 0.0
            d_owed[j, s] = d_due
            total[D_BUILT + s] += d_due
    for s in range(LANES):
        total[D_PLANNED + s] = -total[D_BUILT + s]

    # 4.16-4.19
    for k in plants:
        unit_cost, holding, penalty = terms.unit_cost[k], terms.holding[k], terms.penalty[k]
        priced = min(k, len(price) - 1)
        for s in range(LANES):
            weight = total[WEIGHT + s]
            kept = row[k, D_STOCK + s] + holding * weight
            d_net = -penalty * weight if sides[k, s] & WAS_SHORT else kept
            d_made = d_net + unit_cost * price[priced, s] * weight + total[D_BUILT + s]
            d_parts = d_made if sides[k, s] & STARVED else 0.0
            row[k, D_STOCK + s] = d_net
            row[k, D_PLAN + s] = d_made - d_parts
            row[k, D_SHARE + s] += kits[s] * d_parts - demand * d_net
            total[D_KITS + s] += row[k, SHARE + s] * d_parts

    # 4.10-4.13
    for j in range(components):
        for s in range(LANES):
            d_kits = total[D_KITS + s]
            total[D_NEED + s] = d_kits if scarcest[s] == j else 0.0
            total[D_OWED + s] = d_owed[j, s]
        for i in range(start[j], start[j + 1]):
            if tape.closed[i]:
                continue
            unit_cost, penalty, priced = terms.unit_cost[i], terms.penalty[i], min(i, len(price) - 1)
            for s in range(LANES):
                weight = total[WEIGHT + s]
                kept, lost = row[i, D_STOCK + s], -penalty * weight - total[D_OWED + s]
                d_net = lost if sides[i, s] & WAS_SHORT else kept
                d_available = d_net + total[D_NEED + s]
                d_made = d_available + unit_cost * price[priced, s] * weight
                d_wanted = d_made if sides[i, s] & SPARE else 0.0
                row[i, D_SHARE + s] -= planned[s] * d_net
                row[i, D_TARGET + s] += d_wanted
                row[i, D_STOCK + s] = d_available - d_wanted
                total[D_PLANNED + s] -= row[i, SHARE + s] * d_net

    # 4.14-4.15
    for k in plants:
        for s in range(LANES):
            d_plan = row[k, D_PLAN + s] + total[D_PLANNED + s]
            d_wanted = d_plan if sides[k, s] & SPARE else 0.0
            row[k, D_TARGET + s] += d_wanted
            row[k, D_STOCK + s] -= d_wanted


@compiled
def cost_tiles(
    terms: Terms, policy: Policy, tiles: Array, prices: Array, weights: Array, costs: Array, gradients: Array
) -> None:
    """Add the sum over months to `costs[tile]` and, unless it is empty, fill `gradients[tile]`."""
    months, rows, taped = tiles.shape[1], tiles.shape[2], len(gradients) > 0
    state, depth = new_state(terms, policy), months if taped else 0
    closed = state.idle if policy.varies else np.zeros(rows, np.bool_)
    tape = Tape(np.empty((depth, rows, LANES), np.uint8), np.empty((depth, 3, LANES)), closed)
    slopes = Slopes(np.empty((rows, D_ROW_SIZE)), np.empty(D_TOTALS_SIZE), np.empty((len(state.owed), LANES)))
    total, d_row, d_closing = state.totals, slopes.rows, np.empty((rows, LANES))
    for b in range(len(tiles)):
        open_tile(policy, state)
        for t in range(months):
            run_month(terms, tiles[b, t], month_prices(prices, b, t), state, taped or policy.varies)
            for s in range(LANES):
                costs[b, s] += total[BOUGHT + s] + total[HELD + s] + total[OWING + s] + total[UNSOLD + s]
            if taped:
                record_month(terms, tiles[b, t], state, tape, t)
        add_closing_charge(terms, policy, state, costs[b])
        if not taped:
            continue

        for s in range(LANES):
            slopes.totals[WEIGHT + s] = weights[b, s]
        for i in range(rows):
            for s in range(LANES):
                charge = terms.closing[i] * weights[b, s]
                d_closing[i, s] = charge if policy.base_stock[i, s] > state.rows[i, STOCK + s] else 0.0
            for s in range(LANES):
                d_row[i, SHARE + s], d_row[i, D_STOCK + s] = policy.share[i, s], -d_closing[i, s]
                d_row[i, D_SHARE + s] = d_row[i, D_TARGET + s] = 0.0
        for t in range(months - 1, -1, -1):
            reverse_month(terms, month_prices(prices, b, t), tape, t, slopes)
        for i in range(rows):
            by_share, by_stock = 0.0, 0.0
            for s in range(LANES):
                by_share += d_row[i, D_SHARE + s] + terms.demand * d_row[i, D_TARGET + s]
                by_stock += d_row[i, D_TARGET + s] + d_row[i, D_STOCK + s] + d_closing[i, s]
            gradients[b, 0, i], gradients[b, 1, i] = by_share, by_stock
