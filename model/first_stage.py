"""The first stage in Pyomo: shares and base stocks, decided before capacities are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from sourceplan.data.arrays import Array
from sourceplan.model.contracts import Contracts
from sourceplan.model.thesis.network import Decision, Network

Quantity = Any
"""A number, a Pyomo variable or a Pyomo expression."""


@dataclass(frozen=True)
class FirstStage:
    """P, S and Q for each row of a network."""

    share: list[Quantity]
    base_stock: list[Quantity]
    order: list[Quantity]
    used: list[Quantity]
    """1, or the sum of a row's binaries."""
    premium: list[Quantity]
    """What the monthly order costs above the row's best price."""
    fixed_cost: Quantity

    def decision(self) -> Decision:
        """The variables' present values. One that the solver never saw rests at its lower bound."""
        share, base_stock = (
            np.array(
                [variable.lb if variable.value is None else variable.value for variable in variables], float
            )
            for variables in (self.share, self.base_stock)
        )
        return Decision(share, base_stock)


def add_first_stage(model: pyo.Block, network: Network) -> FirstStage:
    """Equations 4.8, 4.9 and 4.20. Variables are indexed by `(component, supplier)`; stock is in products."""
    row = {name: i for i, name in enumerate(network.names)}
    model.rows = pyo.Set(initialize=network.names, dimen=2)
    model.share = pyo.Var(
        model.rows, bounds={name: (network.min_share[i], network.max_share[i]) for name, i in row.items()}
    )
    model.base_stock = pyo.Var(
        model.rows, bounds={name: (0, network.max_stock[i]) for name, i in row.items()}
    )
    model.eq_4_8_order = pyo.Expression(model.rows, rule=lambda _, *name: network.demand * model.share[name])
    if network.contracts is not None:
        _add_choices(model, network, network.contracts)
    first = first_stage_of(model)
    model.eq_4_9_shares = pyo.Constraint(
        range(len(network.stages)), rule=lambda _, j: sum(first.share[i] for i in network.stages[j]) == 1
    )
    return first


def first_stage_of(model: pyo.Block) -> FirstStage:
    def terms(name: str, otherwise: Quantity) -> list[Quantity]:
        component = model.component(name)
        return [otherwise if component is None else component[row].expr for row in model.rows]

    return FirstStage(
        share=list(model.share.values()),
        base_stock=list(model.base_stock.values()),
        order=terms("eq_4_8_order", None),
        used=terms("used", 1),
        premium=terms("premium", 0),
        fixed_cost=sum(terms("fixed_cost", 0)),
    )


def _add_choices(model: pyo.Block, network: Network, contracts: Contracts) -> None:
    """A binary for each level of a row that has a choice, and the part of its share at that level."""
    names, options = network.names, [network.levels(i) for i in range(len(network))]
    levels = {
        (*names[i], m): (i, level)
        for i, each in enumerate(options)
        for m, level in enumerate(each)
        if level.used and len(each) > 1
    }
    model.chosen = pyo.Var(list(levels), within=pyo.Binary)
    model.share_at = pyo.Var(list(levels), bounds=(0, 1))
    model.used, model.premium, model.fixed_cost = (pyo.Expression(model.rows) for _ in range(3))
    model.one_level, model.levels_add_up, model.stock_needs_use = (
        pyo.Constraint(model.rows) for _ in range(3)
    )
    model.level_floor, model.level_ceiling = (pyo.Constraint(list(levels)) for _ in range(2))
    for key, (i, level) in levels.items():
        model.level_floor[key] = model.share_at[key] >= level.least_share * model.chosen[key]
        model.level_ceiling[key] = model.share_at[key] <= float(network.max_share[i]) * model.chosen[key]

    counted: list[Quantity] = []
    best_price = best_prices(network)
    for i, (name, each) in enumerate(zip(names, options, strict=True)):
        share, own = (
            model.share[name],
            {(*name, m): level for m, level in enumerate(each) if (*name, m) in levels},
        )
        if own:
            used = sum(model.chosen[key] for key in own)
            model.one_level[name] = used == 1 if each[0].used else used <= 1
            model.levels_add_up[name] = share == sum(model.share_at[key] for key in own)
            model.stock_needs_use[name] = model.base_stock[name] <= float(network.max_stock[i]) * used
            counted.append(sum(model.chosen[key] for key, level in own.items() if level.counts))
        else:
            used = int(each[0].used)
            share.bounds = (each[0].least_share, network.max_share[i] * used)
            model.base_stock[name].setub(network.max_stock[i] * used)
            counted.append(int(each[0].counts))
        model.used[name] = 1 if each[0].used else used
        model.fixed_cost[name] = float(contracts.fixed_cost[i]) * used
        model.premium[name] = network.demand * sum(
            float(network.unit_cost[i] * level.price - best_price[i]) * model.share_at[key]
            for key, level in own.items()
        )

    stages = range(len(network.stages))
    model.min_suppliers, model.max_suppliers = pyo.Constraint(stages), pyo.Constraint(stages)
    for j, stage in enumerate(network.stages):
        count, in_use = sum(counted[i] for i in stage), sum(model.used[names[i]].expr for i in stage)
        if contracts.fewest[j] and is_potentially_variable(count):
            model.min_suppliers[j] = count >= int(contracts.fewest[j])
        if contracts.most[j] < len(stage) and is_potentially_variable(in_use):
            model.max_suppliers[j] = in_use <= int(contracts.most[j])


def best_prices(network: Network) -> Array:
    """The lowest price that each row can reach."""
    return network.prices(Decision(network.max_share, network.max_stock))
