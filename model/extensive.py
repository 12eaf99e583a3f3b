"""The extensive form: one first stage, and a block for each scenario."""

from collections.abc import Callable

import pyomo.environ as pyo

from sourceplan.data.scenarios import Array
from sourceplan.model.first_stage import FirstStage, add_first_stage
from sourceplan.model.flows import add_flows
from sourceplan.model.network import Network
from sourceplan.model.relaxation import add_relaxation, constants_of
from sourceplan.model.sample import Sample

Recourse = Callable[[pyo.Block, Network, FirstStage, Array], None]
"""Adds one form's constraints to a block that has its flows, given capacities as `[row, month]`."""


def relaxed_recourse(block: pyo.Block, network: Network, first: FirstStage, capacity: Array) -> None:
    add_relaxation(block, network, first, constants_of(network, capacity))


def first_stage_model(network: Network) -> tuple[pyo.ConcreteModel, FirstStage]:
    model = pyo.ConcreteModel(name="sourceplan")
    model.network = network
    return model, add_first_stage(model, network)


def add_scenarios(model: pyo.ConcreteModel, first: FirstStage, sample: Sample, recourse: Recourse) -> None:
    """Add `model.scenario[s]` for each scenario, and the objective."""
    model.scenario = pyo.Block(range(len(sample)))
    for s, block in model.scenario.items():
        add_flows(block, model.network)
        recourse(block, model.network, first, sample.capacity(s))
    model.eq_4_7_expected_cost = pyo.Objective(
        expr=sum(float(sample.weights[s]) * block.eq_4_7_cost for s, block in model.scenario.items())
    )


def relaxed_form(network: Network, sample: Sample) -> pyo.ConcreteModel:
    """The linear relaxation, whose optimum no allowed plan can beat on this sample."""
    model, first = first_stage_model(network)
    add_scenarios(model, first, sample, relaxed_recourse)
    return model
