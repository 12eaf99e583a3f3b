"""One scenario of the Pyomo relaxation, compiled once to serve every scenario and plan.

The scenario is built with symbols in place of its constants. Reading off where each symbol lands gives
matrices into which any scenario's numbers can be put.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.first_stage import first_stage_model
from sourceplan.model.problem import Problem, Relaxation
from sourceplan.model.sample import Sample
from sourceplan.solve.solvers.highs import Program, compile_model

Places = dict[int, int]
"""The position of each variable, by its `id`."""


@dataclass(frozen=True, eq=False)
class Template:
    """A scenario's rows are `recourse.matrix @ y + shift(factors, x)`, with `x` the first stage.

    The shift is a sum of terms `factor * constants[constant] * x[column]`, in which the last constant
    and the last `x` stand for 1. `x` begins with the plan.
    """

    relaxation: Relaxation
    master: Program
    recourse: Program
    costs: sparse.csr_array
    """Turns a scenario's constants into the cost of each `y`."""
    costs_vary: bool
    row: Indices
    constant: Indices
    column: Indices
    factor: Array

    def constants(self, draws: Mapping[str, Array]) -> Array:
        """The constants of the scenario that has these draws."""
        return np.concatenate([*(table.ravel() for table in self.relaxation.tables(draws).values()), [1.0]])

    def shift(self, factors: Array, x: Array) -> Array:
        terms = factors * np.append(x, 1.0)[self.column]
        return np.bincount(self.row, terms, len(self.recourse.row_lower)).astype(float)

    def slope(self, factors: Array, duals: Array) -> Array:
        """How the scenario's cost changes with `x`, given its rows' duals."""
        slopes = np.bincount(self.column, factors * duals[self.row], len(self.master.cost) + 1)
        return -slopes[:-1].astype(float)


def template_of(problem: Problem, sample: Sample) -> Template:
    """For scenarios that have the kinds of draws that `sample` has."""
    model, relaxation = first_stage_model(problem), problem.relaxation()
    first = model.first_stage
    model.first_stage_cost = pyo.Objective(expr=first.fixed_cost)
    columns = list(model.component_data_objects(pyo.Var))
    master = compile_model(model, columns)[0]

    model.symbols, model.scenario = pyo.Block(), pyo.Block()
    tables = _symbols(model.symbols, relaxation.tables(sample.scenario(0)))
    cost = relaxation.add_scenario(model.scenario, first, tables)

    flow, symbol = (
        _places(block.component_data_objects(pyo.Var)) for block in (model.scenario, model.symbols)
    )
    column = _places(columns)
    entries, terms, limits = [], [], []
    for r, constraint in enumerate(model.scenario.component_data_objects(pyo.Constraint, active=True)):
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        constant, parts = _parts(body, symbol)
        # Turned so that its first flow counts upwards, a row on one flow reads as that flow's bound.
        sign = next((math.copysign(1, factor) for _, key, factor in parts if key in flow), 1.0)
        ends = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        limits.append(sorted(sign * (end - constant) for end in ends))
        for number, key, factor in parts:
            if key not in flow:
                terms.append((r, number, column[key] if key else len(column), sign * factor))
            elif number == len(symbol):
                entries.append((r, flow[key], sign * factor))
            else:
                raise TypeError(f"{constraint.name} multiplies a flow by a constant of the scenario.")

    costs = [(flow[key], number, factor) for number, key, factor in _parts(cost, symbol)[1]]
    cost_matrix = sparse.csr_array(_matrix(costs, (len(flow), len(symbol) + 1)))
    recourse = Program(
        cost_matrix @ np.ones(len(symbol) + 1),
        np.zeros(len(flow)),
        np.full(len(flow), np.inf),
        _matrix(entries, (len(limits), len(flow))),
        *np.array(limits).T,
    )
    table = np.array(terms)
    rows, constants, places = table[:, :3].T.astype(np.int64)
    vary = any(number < len(symbol) for _, number, _ in costs)
    return Template(relaxation, master, recourse, cost_matrix, vary, rows, constants, places, table[:, 3])


def _symbols(block: pyo.Block, tables: Mapping[str, Array]) -> dict[str, pyo.Var]:
    symbols = {name: pyo.Var(*map(range, table.shape)) for name, table in tables.items()}
    for name, symbol in symbols.items():
        block.add_component(name, symbol)
    return symbols


def _places(variables: Iterable[Any]) -> Places:
    return {id(variable): n for n, variable in enumerate(variables)}


def _parts(expression: Any, symbol: Places) -> tuple[float, list[tuple[int, int, float]]]:
    """A constant, and terms `(symbol's place, variable's id, factor)`. A term with no variable has the id 0."""
    repn = generate_standard_repn(expression, quadratic=True)
    parts = [
        (symbol[id(v)], 0, factor) if id(v) in symbol else (len(symbol), id(v), factor)
        for v, factor in zip(repn.linear_vars, repn.linear_coefs, strict=True)
    ]
    for pair, factor in zip(repn.quadratic_vars, repn.quadratic_coefs, strict=True):
        one, other = map(id, pair if id(pair[0]) in symbol else reversed(pair))
        parts.append((symbol[one], other, factor))
    return repn.constant, parts


def _matrix(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csc_array:
    rows, columns, values = np.array(entries, dtype=float).reshape(-1, 3).T
    return sparse.csc_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
