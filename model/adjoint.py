"""The gradient of the compiled simulation, by running its months backwards.

A name that starts with `d_` holds the derivative of the weighted cost with respect to that quantity.
"""

import numpy as np

from sourceplan.data.scenarios import Array
from sourceplan.model.compiled import compiled
from sourceplan.model.kernel import LOST, Policy, Rules, Tape, new_tape, run_block
from sourceplan.model.sample import LANES


@compiled
def reverse_block(
    rules: Rules, policy: Policy, capacity: Array, tape: Tape, weight: Array, work: Array, gradient: Array
) -> None:
    """Fill `gradient[0]` for the shares and `gradient[1]` for the base stocks, from a full-depth tape."""
    months, rows = capacity.shape[0], capacity.shape[1]
    start, demand = rules.stage_start, rules.demand
    components = len(start) - 2
    first_plant = start[components]
    share, base_stock, target = policy
    made, stock, shortage, owed, planned, kits, scarcest = tape
    d_stock, d_share, d_target, d_base, d_owed, d_plan = work[0], work[1], work[2], work[3], work[4], work[5]
    d_need, d_built, d_kits, d_planned = np.empty(LANES), np.empty(LANES), np.empty(LANES), np.empty(LANES)

    for i in range(rows):
        charge = rules.closing[i]
        for s in range(LANES):
            d_base[i, s] = charge * weight[s] if base_stock[i, s] > stock[months, i, s] else 0.0
        for s in range(LANES):
            d_stock[i, s] = -d_base[i, s]
            d_share[i, s] = 0.0
            d_target[i, s] = 0.0

    for t in range(months - 1, -1, -1):
        for s in range(LANES):
            d_built[s] = 0.0
            d_kits[s] = 0.0

        # Cover, dearest first: the first row with stock left took the end of the need.
        for j in range(components):
            for s in range(LANES):
                d_need[s] = 0.0
            for i in range(start[j + 1] - 1, start[j] - 1, -1):
                holding = rules.holding[i]
                for s in range(LANES):
                    kept, passed = d_stock[i, s] + holding * weight[s], -d_need[s]
                    d_left = kept if (stock[t + 1, i, s] > 0) | (owed[t, j, s] == 0) else passed
                    d_stock[i, s] = d_left
                    d_need[s] = -d_left
            for s in range(LANES):
                d_due = d_need[s]
                d_due = d_due if owed[t, j, s] > 0 else 0.0
                d_owed[j, s] = d_due
                d_built[s] += d_due
        for s in range(LANES):
            d_planned[s] = -d_built[s]

        # 4.16-4.19
        for k in range(first_plant, rows):
            unit_cost, holding, penalty = rules.unit_cost[k], rules.holding[k], rules.penalty[k]
            for s in range(LANES):
                kept, lost = d_stock[k, s] + holding * weight[s], -penalty * weight[s]
                d_net = lost if shortage[t, k, s] > 0 else kept
                d_stock[k, s] = d_net
                d_plan[k, s] = d_net + unit_cost * weight[s] + d_built[s]
            for s in range(LANES):
                d_made = d_plan[k, s]
                starved = made[t, k, s] < min(capacity[t, k, s], target[k, s] - stock[t, k, s])
                d_parts = d_made if starved else 0.0
                d_plan[k, s] = d_made - d_parts
                d_kits[s] += share[k, s] * d_parts
                d_share[k, s] += kits[t, s] * d_parts - demand * d_stock[k, s]

        # 4.10-4.13
        for j in range(components):
            for s in range(LANES):
                d_scarce = d_kits[s]
                d_need[s] = d_scarce if scarcest[t, s] == j else 0.0
            for i in range(start[j], start[j + 1]):
                unit_cost, penalty = rules.unit_cost[i], rules.penalty[i]
                for s in range(LANES):
                    kept, lost = d_stock[i, s], -penalty * weight[s] - d_owed[j, s]
                    d_net = lost if shortage[t, i, s] > 0 else kept
                    d_share[i, s] -= planned[t, s] * d_net
                    d_planned[s] -= share[i, s] * d_net
                    d_stock[i, s] = d_net + d_need[s]
                for s in range(LANES):
                    d_made = d_stock[i, s] + unit_cost * weight[s]
                    d_wanted = d_made if made[t, i, s] < capacity[t, i, s] else 0.0
                    d_target[i, s] += d_wanted
                    d_stock[i, s] -= d_wanted

        # 4.14-4.15
        for k in range(first_plant, rows):
            for s in range(LANES):
                d_made = d_plan[k, s] + d_planned[s]
                d_wanted = d_made if target[k, s] - stock[t, k, s] < capacity[t, k, s] else 0.0
                d_target[k, s] += d_wanted
                d_stock[k, s] -= d_wanted

    for i in range(rows):
        by_share, by_stock = 0.0, 0.0
        for s in range(LANES):
            by_share += d_share[i, s] + demand * d_target[i, s]
            by_stock += d_target[i, s] + d_stock[i, s] + d_base[i, s]
        gradient[0, i], gradient[1, i] = by_share, by_stock


@compiled
def cost_blocks(
    rules: Rules, policy: Policy, blocks: Array, weights: Array, costs: Array, gradients: Array
) -> None:
    """Fill `costs[block, lane]` with the sum over months and, unless it is empty, `gradients[block]`."""
    months, rows = blocks.shape[1], blocks.shape[2]
    tape = new_tape(months + 1 if len(gradients) else 2, rows, len(rules.stage_start) - 2)
    ledger, work = np.empty((months, LOST + 1, LANES)), np.empty((6, rows, LANES))
    uncounted = np.empty((0, LANES))
    for b in range(len(blocks)):
        run_block(rules, policy, blocks[b], tape, ledger, costs[b], uncounted)
        for t in range(months):
            for entry in range(LOST):
                for s in range(LANES):
                    costs[b, s] += ledger[t, entry, s]
        if len(gradients):
            reverse_block(rules, policy, blocks[b], tape, weights[b], work, gradients[b])
