"""The monthly rules, compiled. Every innermost loop runs over scenarios, so that it vectorises.

A loop's quantities lie side by side in one array, at the constant offsets named below. The compiler can
then tell that they do not overlap; given more than a few separate arrays, it gives up on vectors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.outcome import NO_SHORTAGE
from sourceplan.model.sample import LANES
from sourceplan.runtime.compiled import compiled, prefetch

PRODUCTION, HOLDING, COMPONENT_PENALTY, PRODUCT_PENALTY, LOST = range(5)
"""The entries of a month's ledger."""

STRIDE = LANES + 8
"""Offsets a power of two apart would compete for the same places in the cache."""
SHARE, TARGET, STOCK, MADE, SHORTAGE, PLAN, ROW_SIZE = range(0, 7 * STRIDE, STRIDE)
"""A row's state. TARGET is Q + S, and PLAN a plant's Y."""
BOUGHT, HELD, OWING, UNSOLD, UNMET = (entry * STRIDE for entry in range(LOST + 1))
"""A month's totals begin with its ledger."""
PLANNED, KITS, SCARCEST, AVAILABLE, SHORT, UNBUILT, NEED, TOTALS_SIZE = range(5 * STRIDE, 13 * STRIDE, STRIDE)
"""PLANNED is the sum of Y, and KITS what the SCARCEST component has available."""


class Terms(NamedTuple):
    """What the simulation needs of a problem."""

    item_start: Indices
    demand: float
    balanced: bool
    unit_cost: Array
    holding: Array
    penalty: Array
    closing: Array


class Policy(NamedTuple):
    """A plan for each lane, as `[row, lane]`."""

    share: Array
    base_stock: Array
    varies: bool
    """Whether the lanes' plans may differ."""


class State(NamedTuple):
    """One tile of scenarios, as it stands after a month."""

    rows: Array
    totals: Array
    owed: Array
    """The cover that each component owed."""
    idle: NDArray[np.bool_]
    """Rows with no order and no stock in any lane. All their flows stay 0, so they are passed over."""


@compiled
def new_state(terms: Terms, policy: Policy) -> State:
    rows, idle = np.zeros((len(policy.share), ROW_SIZE)), np.ones(len(policy.share), np.bool_)
    for i in range(len(rows)):
        for s in range(LANES):
            rows[i, SHARE + s] = policy.share[i, s]
            rows[i, TARGET + s] = terms.demand * policy.share[i, s] + policy.base_stock[i, s]
            idle[i] &= policy.share[i, s] == 0 and policy.base_stock[i, s] == 0
    return State(rows, np.empty(TOTALS_SIZE), np.empty((len(terms.item_start) - 2, LANES)), idle)


@compiled
def open_tile(policy: Policy, state: State) -> None:
    for i in range(len(state.rows)):
        for s in range(LANES):
            state.rows[i, STOCK + s] = policy.base_stock[i, s]


@compiled
def month_prices(prices: Array, tile: int, t: int) -> Array:
    """Give a month's price factors as `[row, lane]`. Where prices are certain, one row of ones stands for all."""
    factors: Array = prices[min(tile, prices.shape[0] - 1), min(t, prices.shape[1] - 1)]
    return factors


@compiled
def fetch_next_month(capacity: Array, i: int) -> None:
    """The processor does not foresee these reads, and would spend a fifth of its time waiting for them."""
    for s in range(0, LANES, 8):
        prefetch(capacity, capacity.size + i * LANES + s)


@compiled
def run_month(terms: Terms, capacity: Array, price: Array, state: State, in_full: bool) -> None:
    """Advance a tile by one month, given its capacities and price factors as `[row, lane]`.

    Unless it is `in_full`, all lanes follow one plan, and only the stocks and the sum of the ledger's costs are
    kept. That halves what goes through the cache.
    """
    row, total, owed, idle = state
    start, demand = terms.item_start, terms.demand
    components, plants = len(start) - 2, range(start[-2], start[-1])
    for s in range(TOTALS_SIZE):
        total[s] = 0.0
    for s in range(LANES):
        total[KITS + s] = 1e300

    # 4.14-4.15: what the plants plan to build.
    for k in plants:
        if idle[k]:
            continue
        fetch_next_month(capacity, k)
        for s in range(LANES):
            plan = min(capacity[k, s], row[k, TARGET + s] - row[k, STOCK + s])
            row[k, PLAN + s] = plan
            total[PLANNED + s] += plan

    # 4.10-4.13: what the suppliers make and hand over.
    for j in range(components):
        for i in range(start[j], start[j + 1]):
            if idle[i]:
                continue
            fetch_next_month(capacity, i)
            unit_cost, penalty, priced = terms.unit_cost[i], terms.penalty[i], min(i, len(price) - 1)
            share, target = row[i, SHARE], row[i, TARGET]
            for s in range(LANES):
                if in_full:
                    share, target = row[i, SHARE + s], row[i, TARGET + s]
                opening = row[i, STOCK + s]
                made = min(capacity[i, s], target - opening)
                net = made + opening - share * total[PLANNED + s]
                left = max(net, 0.0)
                bought, owing = unit_cost * price[priced, s] * made, penalty * (left - net)
                row[i, STOCK + s] = left
                total[AVAILABLE + s] += made + opening
                total[SHORT + s] += left - net
                if in_full:
                    row[i, MADE + s] = made
                    row[i, SHORTAGE + s] = left - net
                    total[BOUGHT + s] += bought
                    total[OWING + s] += owing
                else:
                    total[BOUGHT + s] += bought + owing
        for s in range(LANES if in_full else 0):
            total[SCARCEST + s] += (j - total[SCARCEST + s]) * (total[AVAILABLE + s] < total[KITS + s])
        for s in range(LANES):
            # Without the added zero, this compiles to a slow, masked store.
            total[KITS + s] = min(total[KITS + s], total[AVAILABLE + s]) + 0.0
            owed[j, s] = total[SHORT + s]
            total[AVAILABLE + s] = total[SHORT + s] = 0.0

    # 4.16-4.19: what the plants build and deploy.
    for k in plants:
        if idle[k]:
            continue
        unit_cost, holding, penalty = terms.unit_cost[k], terms.holding[k], terms.penalty[k]
        priced = min(k, len(price) - 1)
        for s in range(LANES):
            plan, share = row[k, PLAN + s], row[k, SHARE + s]
            built = min(plan, share * total[KITS + s])
            net = built + row[k, STOCK + s] - demand * share
            left = max(net, 0.0)
            row[k, MADE + s] = built
            row[k, STOCK + s] = left
            row[k, SHORTAGE + s] = left - net
            total[UNBUILT + s] += plan - built
            total[BOUGHT + s] += unit_cost * price[priced, s] * built
            total[HELD + s] += holding * left
            total[UNSOLD + s] += penalty * (left - net)
            total[UNMET + s] += left - net

    # Cover: parts that stood in for a sibling's shortfall leave stock, cheapest first.
    covering = 1.0 if terms.balanced else 0.0
    for j in range(components):
        for s in range(LANES):
            owed[j, s] = total[NEED + s] = covering * max(owed[j, s] - total[UNBUILT + s], 0.0)
        for i in range(start[j], start[j + 1]):
            if idle[i]:
                continue
            holding = terms.holding[i]
            for s in range(LANES):
                need, stock = total[NEED + s], row[i, STOCK + s]
                drawn = min(need, stock)
                total[NEED + s] = need - drawn
                row[i, STOCK + s] = stock - drawn
                total[HELD + s] += holding * (stock - drawn)


@compiled
def add_closing_charge(terms: Terms, policy: Policy, state: State, costs: Array) -> None:
    for i in range(len(state.rows)):
        charge = terms.closing[i]
        for s in range(LANES):
            costs[s] += charge * max(policy.base_stock[i, s] - state.rows[i, STOCK + s], 0.0)


class Records(NamedTuple):
    """Where to write the months down, each as `[entry, month, tile, lane]`. The flows may be empty."""

    ledger: Array
    made: Array
    stock: Array


@compiled
def run_tiles(
    terms: Terms,
    policy: Policy,
    tiles: Array,
    prices: Array,
    weights: Array,
    records: Records,
    closing: Array,
    short: Array,
) -> None:
    """Fill the records, add to `closing[tile]`, and weigh short months into `short[row]`."""
    state, slight = new_state(terms, policy), NO_SHORTAGE * terms.demand
    row, total = state.rows, state.totals
    for b in range(len(tiles)):
        open_tile(policy, state)
        for t in range(tiles.shape[1]):
            run_month(terms, tiles[b, t], month_prices(prices, b, t), state, True)
            for entry in range(LOST + 1):
                for s in range(LANES):
                    records.ledger[entry, t, b, s] = total[entry * STRIDE + s]
            for i in range(len(records.made)):
                for s in range(LANES):
                    records.made[i, t, b, s], records.stock[i, t, b, s] = row[i, MADE + s], row[i, STOCK + s]
            for i in range(len(row)):
                for s in range(LANES):
                    short[i, s] += weights[b, s] * (row[i, SHORTAGE + s] > slight)
        add_closing_charge(terms, policy, state, closing[b])
