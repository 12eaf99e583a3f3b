"""A case's chain as the arrays of a network, with the limits on its plans."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.names import fold
from sourceplan.data.types.case import DAYS_PER_MONTH, Case, Supplier
from sourceplan.data.types.case_tables import firm_costs
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.model.ceilings import SLACK, share_ceilings
from sourceplan.model.contracts import Lots, contracts_of
from sourceplan.model.replenishment.network import NO_LIMIT
from sourceplan.model.space import Space
from sourceplan.scenarios.capacity.effective import mean_capacities

MOST_MONTHS_OF_STOCK = 12
MONTHS_OF_STOCK_IF_SHORT = 2
"""A stock that cannot be rebuilt would only be a gift at the start, which the search would make the most of."""


def network_fields(case: Case) -> dict[str, Any]:
    chain, given = chain_of(case), case.rows
    items, products = chain.items, [chain.items[j] for j in chain.products]
    order = [
        n for item in items for n in sorted(item.rows, key=lambda n: (given[n].landed_cost, given[n].key[1]))
    ]
    rows, sizes = [given[n] for n in order], [len(item.rows) for item in items]
    stage_start, stage_of = np.cumsum([0, *sizes]), np.repeat(np.arange(len(items)), sizes)
    use, mean_capacity = np.array([item.mean_use for item in items]), mean_capacities(case)[order]
    lines = {name: n for n, name in enumerate(sorted({fold(row.line) for row in rows if row.line}))}
    line = np.array([lines[fold(row.line)] if row.line else -1 for row in rows])

    lots = _lots(rows, [items[j] for j in stage_of])
    contracts = contracts_of(case, rows, stage_start, use[stage_of], lots, firm_costs(case))
    max_share, warnings = share_ceilings(rows, stage_start, mean_capacity, use, contracts)
    max_stock, short = _stock_limits(
        items, rows, stage_start, _within_lines(mean_capacity, line, stage_start, use)
    )
    min_share = np.array([row.min_share for row in rows])
    optional = contracts.selective & (min_share == 0) if contracts else np.zeros(len(rows), bool)
    sources, ones = np.arange(len(rows)), np.ones(len(rows))
    space = Space(
        stage_start,
        lower=np.concatenate([min_share, np.zeros(len(items)), ~optional]),
        upper=np.concatenate([max_share, max_stock, ones]),
        unit=np.concatenate([ones, use, ones]),
        source=np.concatenate([sources, stage_start[:-1], sources]),
        stocks=slice(len(rows), len(rows) + len(items)),
        tied=slice(len(rows) + len(items), 2 * len(rows) + len(items)),
        tied_are_flags=True,
    )
    bill = [line for item in items for line in item.parts]
    rush_price = [
        (j, row.landed_cost * (1 + row.rush_premium), row.key[1])
        for j, row in zip(stage_of, rows, strict=True)
    ]
    return {
        "case": case,
        "names": tuple((row.component, row.supplier) for row in rows),
        "case_row": np.array(order),
        "space": space,
        "months": case.months,
        "use": use,
        "quantity": ones,
        "unit_cost": np.array([row.landed_cost for row in rows], float),
        "mean_capacity": mean_capacity,
        "warnings": (*case.warnings, *short, *warnings),
        "contracts": contracts,
        "lots": lots,
        "warm_up": case.warm_up_months,
        "forecast": np.roll([item.forecast for item in items], case.warm_up_months, axis=1),
        "base_price": np.array([item.price for item in items], float),
        "value": np.array([item.value for item in items], float),
        "holding_rate": np.array([item.holding_rate for item in items]) / 12,
        "to_order": np.array([item.to_order for item in items]),
        "part_start": np.cumsum([0, *(len(item.parts) for item in items)]),
        "part": np.array([part for part, _ in bill], np.int64),
        "part_quantity": np.array([quantity for _, quantity in bill], float),
        "products": np.array(chain.products),
        "waits": np.array([item.backorder_cost is not None for item in products]),
        "penalty": np.array([item.backorder_cost or item.penalty for item in products], float),
        "lead": np.array([row.lead_time_days for row in rows]) / DAYS_PER_MONTH,
        "rush_premium": np.array([row.rush_premium for row in rows], float),
        "rush_order": np.array(sorted(sources, key=rush_price.__getitem__)),
        "backup_capacity": np.array([_backup_capacity(row) for row in rows]),
        "flexibility": np.array([row.flexibility or 0.0 for row in rows]) * use[stage_of],
        "line": line,
    }


def _lots(rows: Sequence[Supplier], items: Sequence[Item]) -> Lots | None:
    """On average, half of what a lot has beyond a month's order is in stock. `items` has each row's item."""
    share = np.array([row.lot_size / item.mean_use for row, item in zip(rows, items, strict=True)])
    rate = np.array([item.holding_rate / 12 * item.value * item.mean_use / 2 for item in items])
    return Lots(share, rate) if np.any(share * rate) else None


def _backup_capacity(row: Supplier) -> float:
    return (
        NO_LIMIT
        if row.backup_capacity is None and row.flexibility is None
        else float(row.backup_capacity or 0)
    )


def _within_lines(capacity: Array, line: Indices, stage_start: Indices, use: Array) -> Array:
    """Each item's mean capacity, less what items that act earlier cannot make anywhere but on its lines."""
    taken, totals = np.zeros(line.max() + 2), np.empty(len(use))  # The last is for rows on no line.
    for j, own in enumerate(np.split(np.arange(len(line)), stage_start[1:-1])):
        totals[j] = np.sum(capacity[own] - taken[line[own]])
        for i in own[line[own] >= 0]:
            left = capacity[i] - taken[line[i]]
            others = np.sum((capacity[own] - taken[line[own]])[own != i])
            taken[line[i]] += np.clip(use[j] - others, 0, left)
    return totals


def _stock_limits(
    items: Sequence[Item], rows: Sequence[Supplier], stage_start: Indices, capacity: Array
) -> tuple[Array, list[str]]:
    """The most safety stock of each item, and a warning for each item that has too little capacity."""
    limits, starved, warnings = [], list[bool](), []
    for j, item in enumerate(items):
        short = capacity[j] < item.mean_use * (1 - SLACK)
        if short:
            warnings.append(
                f"{item.name}: mean effective capacity leaves {max(capacity[j], 0):,.6g} a month for it, "
                f"below its use of {item.mean_use:,.6g}. No plan can meet demand, so the safety stock of it "
                "and of all that is made "
                f"from it is held to {MONTHS_OF_STOCK_IF_SHORT} months. Add capacity or a supplier."
            )
        starved.append(short or any(starved[part] for part, _ in item.parts))
        stated = sum(
            np.inf if row.max_stock is None else row.max_stock
            for row in rows[stage_start[j] : stage_start[j + 1]]
        )
        limits.append(
            min(stated, item.mean_use * (MONTHS_OF_STOCK_IF_SHORT if starved[j] else MOST_MONTHS_OF_STOCK))
        )
    return np.array(limits), warnings
