"""The nonlinear form: each minimum rounded off over a width `eps`, and the products kept."""

from dataclasses import dataclass

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.extensive import add_scenarios
from sourceplan.model.first_stage import first_stage_model
from sourceplan.model.relaxation import FirstStage, Quantity
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.big_m import Cell, Span
from sourceplan.model.thesis.equations import add_rules, assign, define, hold_plan
from sourceplan.model.thesis.problem import ThesisProblem

WIDTHS = (3e-2, 1e-2, 3e-3, 1e-3)
"""The values of `eps` that are solved in turn, as fractions of the demand."""


@dataclass(frozen=True)
class SmoothForm:
    first: FirstStage
    eps: Quantity

    def minimum(
        self, block: pyo.Block, cell: Cell, result: Quantity, a: Quantity, b: Quantity, span: Span
    ) -> None:
        define(block, cell, result, (a + b - self._size(a - b)) / 2)

    def positive_part(
        self, block: pyo.Block, cell: Cell, result: Quantity, amount: Quantity, span: Span
    ) -> None:
        define(block, cell, result, (amount + self._size(amount)) / 2)

    def times_share(self, block: pyo.Block, cell: Cell, amount: Quantity, span: Span) -> Quantity:
        return self.first.share[cell.row] * amount

    def _size(self, amount: Quantity) -> Quantity:
        return pyo.sqrt(amount**2 + self.eps**2)


def smooth_form(problem: ThesisProblem, sample: Sample, start: Array, width: float) -> pyo.ConcreteModel:
    """State the smoothed rules as an NLP. Its variables hold `start` and the flows that these rules give it."""
    model = first_stage_model(problem)
    first = model.first_stage
    hold_plan(first, start)
    # A variable held by its bounds, so that a solver's compiled copy of the model serves every width.
    model.eps = pyo.Var()
    set_width(model, width)
    form = SmoothForm(first, model.eps)
    add_scenarios(model, sample, lambda block, draws: add_rules(block, problem, first, draws, form))
    # A smoothed minimum dips up to eps / 2 below the true one, and so below zero.
    for block in model.scenario.values():
        for flow in block.component_data_objects(pyo.Var):
            flow.domain = pyo.Reals
    return model


def set_width(model: pyo.ConcreteModel, width: float) -> None:
    eps = width * model.network.demand
    model.eps.bounds = (eps, eps)
    model.eps.set_value(eps)


def fill_in(model: pyo.ConcreteModel) -> None:
    """Give every flow the value that the smoothed rules give it, under the plan and the width now held."""
    for block in model.scenario.values():
        for result, value in block.rules.definitions:
            assign(result, value)
