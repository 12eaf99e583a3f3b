"""The first stage in Pyomo: shares and base stocks, decided before capacities are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sourceplan.model.network import Decision, Network

Quantity = Any
"""A number, a Pyomo variable or a Pyomo expression."""


@dataclass(frozen=True)
class FirstStage:
    """P, S and Q for each row of a network."""

    share: list[Quantity]
    base_stock: list[Quantity]
    order: list[Quantity]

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
    first = first_stage_of(model)
    model.eq_4_9_shares = pyo.Constraint(
        range(len(network.stages)), rule=lambda _, j: sum(first.share[i] for i in network.stages[j]) == 1
    )
    return first


def first_stage_of(model: pyo.Block) -> FirstStage:
    return FirstStage(
        share=list(model.share.values()),
        base_stock=list(model.base_stock.values()),
        order=[order.expr for order in model.eq_4_8_order.values()],
    )
