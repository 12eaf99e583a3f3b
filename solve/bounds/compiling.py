"""One scenario of a Pyomo relaxation, compiled once to serve every scenario, every plan and other share limits.

The scenario is built with symbols in place of its constants and of the share limits. Reading off where each
symbol lands gives matrices into which any numbers can be put. A *flow* is any variable of the scenario.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.first_stage import first_stage_model
from sourceplan.model.problem import Problem
from sourceplan.model.relaxation import FirstStage, Relaxation
from sourceplan.solve.bounds.duals import Limits
from sourceplan.solve.solvers.highs import Program, compile_model, limits_of

ONE = -1
"""The place of the 1 that ends the plan, the constants and the share limits, for a term that has none of them."""


class Terms(NamedTuple):
    """A sparse matrix as a sum of terms. Each is a factor times a constant of the scenario and a share limit."""

    shape: tuple[int, int]
    row: Indices
    column: Indices
    constant: Indices
    share_limit: Indices
    factor: Array


@dataclass(frozen=True, eq=False)
class Compiled:
    """The matrices of a `Template`, before any numbers are put in."""

    master: Program
    recourse: Terms
    limited: Indices
    costs: Terms
    shift: Terms
    limits: Limits
    constants: int
    """How many entries a scenario's tables have."""


class _Term(NamedTuple):
    variable: int
    constant: int
    share_limit: int
    factor: float


@dataclass(frozen=True)
class _Row:
    flows: list[_Term]
    others: list[_Term]
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_limit(self) -> bool:
        """Whether it has a single flow, whose factor is a plain number."""
        return len(self.flows) == 1 and self.flows[0].constant == self.flows[0].share_limit == ONE

    def per_unit(self) -> "_Row":
        """Divide the row by the factor of its first flow."""
        size = self.flows[0].factor
        flows = [term._replace(factor=term.factor / size) for term in self.flows]
        others = [term._replace(factor=term.factor / size) for term in self.others]
        return _Row(flows, others, *sorted((self.lower / size, self.upper / size)))


def compile_scenario(
    problem: Problem, relaxation: Relaxation, tables: Mapping[str, Array], narrowing: bool = False
) -> Compiled:
    """Compile the relaxation for scenarios whose tables have the shapes of these."""
    model = first_stage_model(problem)
    model.first_stage_cost = pyo.Objective(expr=model.first_stage.fixed_cost)
    columns = list(model.component_data_objects(pyo.Var))
    master = compile_model(model, columns)[0]

    model.constants, model.share_limits, model.scenario = pyo.Block(), pyo.Block(), pyo.Block()
    first = _with_symbolic_limits(
        problem, replace(model.first_stage, narrowing=narrowing), model.share_limits
    )
    cost = relaxation.add_scenario(model.scenario, first, _symbols(model.constants, tables))
    flows, *symbols = (
        list(block.component_data_objects(pyo.Var))
        for block in (model.scenario, model.constants, model.share_limits)
    )
    reader = _Reader(flows, columns, *symbols)

    constraints, limits = [], []
    for each in model.scenario.component_data_objects(pyo.Constraint, active=True):
        row = reader.row(each, *each.to_bounded_expression(evaluate_bounds=True))
        if row.is_limit:
            limits.append(row.per_unit())
        else:
            constraints.append(row)
    rows, objective = [*constraints, *limits], reader.row("The cost", None, cost, None)
    compiled = Compiled(
        master,
        recourse=_matrix([row.flows for row in constraints], len(flows)),
        limited=np.array([row.flows[0].variable for row in limits], dtype=np.int64),
        costs=_matrix([objective.flows], len(flows)),
        shift=_matrix([row.others for row in (*rows, objective)], len(columns) + 1),
        limits=Limits(
            *limits_of(flows),
            floors=np.array([row.lower for row in rows], dtype=float),
            caps=np.array([row.upper for row in rows], dtype=float),
        ),
        constants=sum(table.size for table in tables.values()),
    )
    _check_limits(compiled, flows)
    return compiled


def _with_symbolic_limits(problem: Problem, first: FirstStage, block: pyo.Block) -> FirstStage:
    """Put symbols in place of the share limits, unless contracts have built them into each source's options.

    A limit of 0 that will not be narrowed stays a number, so that its terms vanish.
    """
    if problem.contracts:
        return first
    limits = {"min_share": problem.space.min_share, "max_share": problem.space.max_share}
    symbols = _symbols(block, limits)
    lowest, highest = (
        [symbols[name][i] if limit or first.narrowing else 0 for i, limit in enumerate(limits[name])]
        for name in limits
    )
    return replace(first, min_share=lowest, max_share=highest)


def _symbols(block: pyo.Block, tables: Mapping[str, Array]) -> dict[str, pyo.Var]:
    symbols = {name: pyo.Var(*map(range, table.shape)) for name, table in tables.items()}
    for name, symbol in symbols.items():
        block.add_component(name, symbol)
    return symbols


class _Reader:
    """Turns Pyomo expressions into rows, given what each of their variables stands for."""

    def __init__(
        self, flows: list[Any], columns: list[Any], constants: list[Any], share_limits: list[Any]
    ) -> None:
        self.flows = {id(flow) for flow in flows}
        fields = ((0, flows), (0, columns), (1, constants), (2, share_limits))
        self.places = {id(each): (field, n) for field, group in fields for n, each in enumerate(group)}
        """For each variable, the field of a `_Term` that it fills, and its number there."""

    def row(self, name: object, lower: float | None, body: Any, upper: float | None) -> _Row:
        repn = generate_standard_repn(body, quadratic=True)
        products = [(), *((each,) for each in repn.linear_vars), *repn.quadratic_vars]
        factors = [repn.constant, *repn.linear_coefs, *repn.quadratic_coefs]
        row = _Row([], [], -math.inf if lower is None else lower, math.inf if upper is None else upper)
        linear = repn.nonlinear_expr is None
        for product, factor in zip(products, factors, strict=True):
            numbers, terms = [ONE, ONE, ONE], row.others
            for each in map(id, product):
                field, number = self.places[each]
                linear &= numbers[field] == ONE
                numbers[field], terms = number, row.flows if each in self.flows else terms
            if factor:
                terms.append(_Term(numbers[0], numbers[1], numbers[2], factor))
        if not linear:
            raise TypeError(f"{name} has a term with more than one variable or one constant of the scenario.")
        return row


def _matrix(rows: list[list[_Term]], width: int) -> Terms:
    table = np.array([(r, *term) for r, row in enumerate(rows) for term in row], dtype=float).reshape(-1, 5)
    row, column, constant, share_limit = table[:, :4].T.astype(np.int64)
    return Terms((len(rows), width), row, column % width, constant, share_limit, table[:, 4].copy())


def _check_limits(compiled: Compiled, flows: list[Any]) -> None:
    limits, first = compiled.limits, compiled.recourse.shape[0]
    for own, given in ((limits.lower, limits.floors), (limits.upper, limits.caps)):
        limited = compiled.limited[np.isfinite(given[first:])]
        if len(free := np.setdiff1d(np.flatnonzero(np.isinf(own)), limited)):
            raise TypeError(f"{flows[free[0]]} needs a lower and an upper limit, on which the proof rests.")
