"""The integer form: a binary for each undecided minimum, and shares on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.extensive import add_scenarios
from sourceplan.model.first_stage import first_stage_model
from sourceplan.model.relaxation import FirstStage, Quantity
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.big_m import Cell, Span
from sourceplan.model.thesis.equations import add_rules, assign, hold_plan, state, variable
from sourceplan.model.thesis.grid import Grid
from sourceplan.model.thesis.linear_form import LinearForm


@dataclass(frozen=True)
class BinaryForm:
    grid: Grid
    first: FirstStage
    digits: list[list[Quantity]]
    """Each row's number of steps in base 2, with the lowest digit first."""

    def minimum(
        self, block: pyo.Block, cell: Cell, result: Quantity, a: Quantity, b: Quantity, span: Span
    ) -> None:
        assign(result, min(pyo.value(a), pyo.value(b)))
        _one_is_zero(block, cell, a - result, b - result, span)

    def positive_part(
        self, block: pyo.Block, cell: Cell, result: Quantity, amount: Quantity, span: Span
    ) -> None:
        assign(result, max(pyo.value(amount), 0))
        _one_is_zero(block, cell, result, result - amount, span)

    def times_share(self, block: pyo.Block, cell: Cell, amount: Quantity, span: Span) -> Quantity:
        """Multiply each digit by the amount's excess over its floor, which lies between 0 and `width`.

        So McCormick's constraints are exact: a term is 0 if its digit is 0, and is the excess if its digit is 1.
        """
        excess, width = amount - span.low, span.high - span.low
        least_share = float(self.grid.problem.space.min_share[cell.row])
        product = span.low * self.first.share[cell.row] + least_share * excess
        for place, digit in enumerate(self.digits[cell.row]):
            term = variable(block, f"{cell.rule}_part", (cell.row, cell.month, place), pyo.NonNegativeReals)
            assign(term, digit * excess)
            state(block, cell, term <= width * digit, place, "off")
            state(block, cell, term <= excess, place, "at_most")
            state(block, cell, term >= excess - width * (1 - digit), place, "at_least")
            product = product + self.grid.step * 2**place * term
        return product


def binary_form(grid: Grid, sample: Sample, start: Array, *, cuts: bool = True) -> pyo.ConcreteModel:
    """State the exact rules as a MILP that holds the values of `start`, whose shares must lie on the grid.

    `cuts` adds the relaxation's constraints, which change no solution and tighten the bound. Variables that
    only they or the contracts use are left without a value.
    """
    linear = LinearForm(grid.problem)
    model = first_stage_model(grid.problem)
    first = model.first_stage
    hold_plan(first, start)
    form = BinaryForm(grid, first, _add_digits(model, grid, first, start))

    def recourse(block: pyo.Block, draws: Mapping[str, Array]) -> Quantity:
        cost = add_rules(block, grid.problem, first, draws, form)
        if cuts:
            linear.add_constraints(block, first, linear.tables(draws))
        return cost

    add_scenarios(model, sample, recourse)
    return model


def _add_digits(model: pyo.Block, grid: Grid, first: FirstStage, start: Array) -> list[list[Quantity]]:
    """Write each share as its lower limit plus a number of steps in binary digits, set to those of `start`."""
    space, names, digits = grid.problem.space, grid.problem.sources.names, []
    model.on_grid = pyo.Constraint(model.rows)
    for i, (most, now) in enumerate(
        zip(grid.steps(space.max_share), grid.steps(start[space.shares]), strict=True)
    ):
        own = [variable(model, "share_digit", (i, place), pyo.Binary) for place in range(most.bit_length())]
        for place, digit in enumerate(own):
            digit.set_value(now >> place & 1)
        if own:
            steps = sum(2**place * digit for place, digit in enumerate(own))
            model.on_grid[names[i]] = first.share[i] == float(space.min_share[i]) + grid.step * steps
        digits.append(own)
    return digits


def _one_is_zero(block: pyo.Block, cell: Cell, above: Quantity, below: Quantity, span: Span) -> None:
    """State that neither is negative and one is zero, given that `above - below` lies in `span`.

    If `below` is zero, `above` is that difference and so at most `span.high`. Otherwise `below` is at most `-span.low`.
    """
    side = variable(block, f"{cell.rule}_side", (cell.row, cell.month), pyo.Binary)
    side.set_value(int(pyo.value(above) > pyo.value(below)))
    state(block, cell, above >= 0, "above")
    state(block, cell, below >= 0, "below")
    state(block, cell, above <= span.high * side, "above_only")
    state(block, cell, below <= -span.low * (1 - side), "below_only")
