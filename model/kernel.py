"""The monthly rules, compiled. Every innermost loop runs over scenarios, so that it vectorises."""

from typing import NamedTuple

import numpy as np

from sourceplan.data.scenarios import Array
from sourceplan.model.compiled import compiled
from sourceplan.model.network import Indices
from sourceplan.model.sample import LANES

PRODUCTION, HOLDING, COMPONENT_PENALTY, PRODUCT_PENALTY, LOST = range(5)
NO_SHORTAGE = 1e-9
"""The largest shortage, as a fraction of demand, that counts as none."""


class Rules(NamedTuple):
    """What the simulation needs of a network."""

    stage_start: Indices
    demand: float
    balanced: bool
    unit_cost: Array
    holding: Array
    penalty: Array
    closing: Array


class Policy(NamedTuple):
    """A plan for each lane, as `[row, lane]`. `target` is Q + S."""

    share: Array
    base_stock: Array
    target: Array


class Tape(NamedTuple):
    """The state of one block. Month `t` is kept at `t % depth`, and its closing stock at `(t + 1) % depth`."""

    made: Array
    stock: Array
    shortage: Array
    owed: Array
    """The cover that each component owes."""
    planned: Array
    """The sum of Y over the plants."""
    kits: Array
    """What the scarcest component has available."""
    scarcest: Array


@compiled
def new_tape(depth: int, rows: int, components: int) -> Tape:
    return Tape(
        np.empty((depth, rows, LANES)),
        np.empty((depth, rows, LANES)),
        np.empty((depth, rows, LANES)),
        np.zeros((depth, components, LANES)),
        np.empty((depth, LANES)),
        np.empty((depth, LANES)),
        np.empty((depth, LANES)),
    )


@compiled
def run_block(
    rules: Rules, policy: Policy, capacity: Array, tape: Tape, ledger: Array, closing: Array, short: Array
) -> None:
    """Simulate one block of scenarios.

    Fills `ledger[month, entry, lane]` and `closing[lane]`, and adds each month with a shortage to
    `short[row, lane]` unless that is empty.
    """
    months, rows = capacity.shape[0], capacity.shape[1]
    start, demand = rules.stage_start, rules.demand
    components = len(start) - 2
    first_plant = start[components]
    share, base_stock, target = policy
    made, stock, shortage, owed, planned, kits, scarcest = tape
    depth = len(stock)
    available, unbuilt, need = np.empty(LANES), np.empty(LANES), np.empty(LANES)

    for i in range(rows):
        for s in range(LANES):
            stock[0, i, s] = base_stock[i, s]

    for t in range(months):
        now, then = t % depth, (t + 1) % depth
        for entry in range(LOST + 1):
            for s in range(LANES):
                ledger[t, entry, s] = 0.0
        for s in range(LANES):
            planned[now, s] = 0.0
            kits[now, s] = 1e300
            unbuilt[s] = 0.0

        # 4.14-4.15: what the plants plan to build.
        for k in range(first_plant, rows):
            for s in range(LANES):
                plan = min(capacity[t, k, s], target[k, s] - stock[now, k, s])
                made[now, k, s] = plan
                planned[now, s] += plan

        # 4.10-4.13: what the suppliers make and hand over.
        for j in range(components):
            for s in range(LANES):
                available[s] = 0.0
                owed[now, j, s] = 0.0
            for i in range(start[j], start[j + 1]):
                unit_cost, penalty = rules.unit_cost[i], rules.penalty[i]
                for s in range(LANES):
                    opening = stock[now, i, s]
                    output = min(capacity[t, i, s], target[i, s] - opening)
                    net = output + opening - share[i, s] * planned[now, s]
                    left = max(net, 0.0)
                    made[now, i, s] = output
                    stock[then, i, s] = left
                    shortage[now, i, s] = left - net
                    available[s] += output + opening
                for s in range(LANES):
                    missing = shortage[now, i, s]
                    owed[now, j, s] += missing
                    ledger[t, PRODUCTION, s] += unit_cost * made[now, i, s]
                    ledger[t, COMPONENT_PENALTY, s] += penalty * missing
            for s in range(LANES):
                scarcest[now, s] = j if available[s] < kits[now, s] else scarcest[now, s]
                kits[now, s] = min(kits[now, s], available[s])

        # 4.16-4.19: what the plants build and deploy.
        for k in range(first_plant, rows):
            unit_cost, holding, penalty = rules.unit_cost[k], rules.holding[k], rules.penalty[k]
            for s in range(LANES):
                plan = made[now, k, s]
                built = min(plan, share[k, s] * kits[now, s])
                net = built + stock[now, k, s] - demand * share[k, s]
                left = max(net, 0.0)
                made[now, k, s] = built
                stock[then, k, s] = left
                shortage[now, k, s] = left - net
                unbuilt[s] += plan - built
            for s in range(LANES):
                ledger[t, PRODUCTION, s] += unit_cost * made[now, k, s]
                ledger[t, HOLDING, s] += holding * stock[then, k, s]
            for s in range(LANES):
                ledger[t, PRODUCT_PENALTY, s] += penalty * shortage[now, k, s]
                ledger[t, LOST, s] += shortage[now, k, s]

        # Cover: parts that stood in for a sibling's shortfall leave stock, cheapest first.
        for j in range(components):
            for s in range(LANES):
                due = max(owed[now, j, s] - unbuilt[s], 0.0) if rules.balanced else 0.0
                owed[now, j, s] = due
                need[s] = due
            for i in range(start[j], start[j + 1]):
                holding = rules.holding[i]
                for s in range(LANES):
                    drawn = min(need[s], stock[then, i, s])
                    left = stock[then, i, s] - drawn
                    need[s] -= drawn
                    stock[then, i, s] = left
                    ledger[t, HOLDING, s] += holding * left

        for i in range(len(short)):
            for s in range(LANES):
                short[i, s] += shortage[now, i, s] > NO_SHORTAGE * demand

    last = months % depth
    for s in range(LANES):
        closing[s] = 0.0
    for i in range(rows):
        charge = rules.closing[i]
        for s in range(LANES):
            closing[s] += charge * max(base_stock[i, s] - stock[last, i, s], 0.0)


@compiled
def run_blocks(
    rules: Rules,
    policy: Policy,
    blocks: Array,
    ledger: Array,
    closing: Array,
    short: Array,
    last_short: Array,
) -> None:
    """Simulate every block. The last counts its shortages apart, as some of its lanes may be repeats."""
    tape = new_tape(2, blocks.shape[2], len(rules.stage_start) - 2)
    for b in range(len(blocks)):
        counts = last_short if b == len(blocks) - 1 else short
        run_block(rules, policy, blocks[b], tape, ledger[b], closing[b], counts)
