"""Costs at a size that a solver's absolute tolerances suit, however far a penalty lies above the prices.

Money is counted so that a good plan costs about `SCALED_USE`. A cost that is then still enormous is lowered
to `DEAREST`. That can only lower the optimum, and leaves it as it is wherever such a cost can be avoided.
"""

import math

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from sourceplan.model.sources import SCALED_USE

DEAREST = 1e4
"""The most that a unit of any variable adds to the objective, its scenario's probability included."""


def money_for(cost: float) -> float:
    """Choose a unit in which `cost` is about `SCALED_USE`. It is a power of two, so dividing by it is exact."""
    return 2.0 ** round(math.log2(cost / SCALED_USE)) if cost > 0 else 1.0


def rescale(model: pyo.ConcreteModel, money: float) -> None:
    """Count a linear model's objective in `money`, and cap the costs of its continuous amounts at `DEAREST`."""
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    repn = generate_standard_repn(objective.expr, quadratic=False)
    objective.expr = repn.constant / money + pyo.quicksum(
        (min(cost / money, DEAREST) if each.lb == 0 and each.is_continuous() else cost / money) * each
        for each, cost in zip(repn.linear_vars, repn.linear_coefs, strict=True)
    )
