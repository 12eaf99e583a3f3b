"""The extensive form: one first stage, and a block for each scenario."""

from collections.abc import Callable, Mapping

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.first_stage import first_stage_model
from sourceplan.model.problem import Problem
from sourceplan.model.relaxation import Quantity
from sourceplan.model.sample import Sample

Recourse = Callable[[pyo.Block, Mapping[str, Array]], Quantity]
"""A function that states one scenario in a block, given its draws, and returns its cost."""


def relaxed_form(problem: Problem, sample: Sample) -> pyo.ConcreteModel:
    """State the linear relaxation, whose optimum no allowed plan can beat on this sample."""
    relaxation = problem.rules.relaxation(sample)
    model = first_stage_model(problem)

    def recourse(block: pyo.Block, draws: Mapping[str, Array]) -> Quantity:
        return relaxation.add_scenario(block, model.first_stage, relaxation.tables(draws))

    add_scenarios(model, sample, recourse)
    return model


def add_scenarios(model: pyo.ConcreteModel, sample: Sample, recourse: Recourse) -> None:
    """Add `model.scenario[s]` for each scenario, and the objective."""
    model.scenario = pyo.Block(range(len(sample)))
    costs = [recourse(block, sample.scenario(s)) for s, block in model.scenario.items()]
    value = sum(float(chance) * cost for chance, cost in zip(sample.weights, costs, strict=True))
    if weight := model.problem.aversion.weight:
        value = (1 - weight) * value + weight * _cvar(model, costs, sample)
    model.eq_4_7_expected_cost = pyo.Objective(expr=model.first_stage.fixed_cost + value)


def _cvar(model: pyo.ConcreteModel, costs: list[Quantity], sample: Sample) -> Quantity:
    """State CVaR in Rockafellar and Uryasev's form. At the minimum, the threshold is the quantile."""
    scenarios, chances = range(len(costs)), sample.weights
    model.cvar_threshold = pyo.Var(bounds=(min(model.problem.rules.cost_floor(sample), 0.0), None))
    model.cvar_excess = pyo.Var(scenarios, within=pyo.NonNegativeReals)
    model.cvar_tail = pyo.Constraint(
        scenarios, rule=lambda _, s: model.cvar_excess[s] >= costs[s] - model.cvar_threshold
    )
    tail = 1 - model.problem.aversion.confidence
    return model.cvar_threshold + sum(float(chances[s] / tail) * model.cvar_excess[s] for s in scenarios)
