"""The extensive form: one first stage, and a block for each scenario."""

from collections.abc import Callable, Sequence

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.first_stage import FirstStage, Quantity, add_first_stage
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.flows import add_flows, prices_of
from sourceplan.model.thesis.network import Network
from sourceplan.model.thesis.relaxation import Constants, Table, add_relaxation, constants_of
from sourceplan.model.thesis.tightening import Reach, add_tightening, is_tightened, reach_of

Recourse = Callable[[pyo.Block, Network, FirstStage, Array], None]
"""Adds one form's constraints to a block that has its flows, given capacities as `[row, month]`."""


def relaxed_recourse(block: pyo.Block, network: Network, first: FirstStage, capacity: Array) -> None:
    add_relaxed_rows(block, network, first, relaxed_tables(network, capacity))


def relaxed_tables(network: Network, capacity: Array) -> list[Array]:
    """Everything that the relaxation needs to know of one scenario."""
    return [*constants_of(network, capacity), *(reach_of(network, capacity) if is_tightened(network) else ())]


def add_relaxed_rows(block: pyo.Block, network: Network, first: FirstStage, tables: Sequence[Table]) -> None:
    constants, rest = Constants(*tables[: len(Constants._fields)]), tables[len(Constants._fields) :]
    add_relaxation(block, network, first, constants)
    if rest:
        add_tightening(block, network, first, constants, Reach(*rest))


def first_stage_model(network: Network) -> tuple[pyo.ConcreteModel, FirstStage]:
    model = pyo.ConcreteModel(name="sourceplan")
    model.network = network
    return model, add_first_stage(model, network)


def add_scenarios(model: pyo.ConcreteModel, first: FirstStage, sample: Sample, recourse: Recourse) -> None:
    """Add `model.scenario[s]` for each scenario, and the objective."""
    model.scenario = pyo.Block(range(len(sample)))
    for s, block in model.scenario.items():
        price = sample.price(s)
        add_flows(block, model.network, None if price is None else prices_of(price))
        recourse(block, model.network, first, sample.capacity(s))
    costs = [block.eq_4_7_cost for block in model.scenario.values()]
    value = sum(float(chance) * cost for chance, cost in zip(sample.weights, costs, strict=True))
    if weight := model.network.aversion.weight:
        value = (1 - weight) * value + weight * _cvar(model, costs, sample.weights)
    model.eq_4_7_expected_cost = pyo.Objective(expr=first.fixed_cost + value)


def _cvar(model: pyo.ConcreteModel, costs: list[Quantity], chances: Array) -> Quantity:
    """Rockafellar and Uryasev's form: at the minimum, the threshold is the quantile."""
    scenarios = range(len(costs))
    model.cvar_threshold = pyo.Var(within=pyo.NonNegativeReals)
    model.cvar_excess = pyo.Var(scenarios, within=pyo.NonNegativeReals)
    model.cvar_tail = pyo.Constraint(
        scenarios, rule=lambda _, s: model.cvar_excess[s] >= costs[s] - model.cvar_threshold
    )
    tail = 1 - model.network.aversion.level
    return model.cvar_threshold + sum(float(chances[s] / tail) * model.cvar_excess[s] for s in scenarios)


def relaxed_form(network: Network, sample: Sample) -> pyo.ConcreteModel:
    """The linear relaxation, whose optimum no allowed plan can beat on this sample."""
    model, first = first_stage_model(network)
    add_scenarios(model, first, sample, relaxed_recourse)
    return model
