"""One scenario of the Pyomo relaxation, compiled once to serve every scenario and plan.

The scenario is built with symbols in place of its constants. Reading off where each symbol lands gives
matrices into which any scenario's numbers can be put. A *flow* is any variable of the scenario.
"""

import math
import pickle
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.first_stage import first_stage_model
from sourceplan.model.problem import Problem, Relaxation
from sourceplan.model.sample import Sample
from sourceplan.solve.bounds.cuts import Entries, Limits
from sourceplan.solve.solvers.highs import Program, compile_model, limits_of

Places = dict[int, int]
"""The position of each variable, by its `id`."""
Term = tuple[int, int, int, float]
"""A row, a column, the place of a constant, and a factor."""
ONE = 0
"""Stands where the `id` of a variable or symbol would, in a term that has none."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sparse matrix whose entries are linear in a scenario's constants. They are ordered by column."""

    shape: tuple[int, int]
    row: Indices
    column: Indices
    entries: sparse.csr_array
    """Turns a scenario's constants into the entries."""

    @classmethod
    def of(cls, terms: list[Term], shape: tuple[int, int], constants: int) -> "Pattern":
        table = np.array(terms, dtype=float).reshape(-1, 4)
        row, column, constant = table[:, :3].T.astype(np.int64)
        places, entry = np.unique(column * shape[0] + row, return_inverse=True)
        entries = sparse.csr_array((table[:, 3], (entry, constant)), shape=(len(places), constants))
        return cls(shape, places % shape[0], places // shape[0], entries)

    @cached_property
    def varies(self) -> bool:
        return bool(self.entries[:, :-1].nnz)

    def matrix(self, entries: Array) -> sparse.csc_array:
        starts = np.searchsorted(self.column, np.arange(self.shape[1] + 1))
        return sparse.csc_array((entries, self.row, starts), shape=self.shape)

    def filled(self, constants: Array) -> Entries:
        """Scenarios share the entries of a matrix that does not vary."""
        return Entries(self.row, self.column, self.entries @ constants if self.varies else self._fixed)

    @cached_property
    def _fixed(self) -> Array:
        return np.asarray(self.entries.sum(axis=1), dtype=float)


@dataclass(frozen=True, eq=False)
class Template:
    """A scenario with flows `y`, given the first stage `x`, which begins with the plan.

    The last constant of a scenario is 1, and so is an entry that is appended to `x`. The rows of `shift @ x`
    belong to the constraints, then to the limits, and the last one to the cost:

    - a constraint keeps `recourse @ y + shift @ x` between its floor and its cap;
    - a limit, as nearly half of the rows are, does the same for `y[limited] + shift @ x`;
    - the cost is `costs @ y + shift @ x`.
    """

    relaxation: Relaxation
    master: Program
    recourse: Pattern
    limited: Indices
    costs: Pattern
    shift: Pattern
    limits: Limits
    """The flows' own bounds, and the rows' sides before the shift. No scenario or plan moves them."""

    def scenario(self, draws: Mapping[str, Array]) -> tuple[Entries, Entries, Array]:
        """The recourse, the shift and the costs of the scenario that has these draws."""
        constants = np.concatenate(
            [*(each.ravel() for each in self.relaxation.tables(draws).values()), [1.0]]
        )
        costs = self.costs.matrix(self.costs.filled(constants).value).toarray().ravel()
        return self.recourse.filled(constants), self.shift.filled(constants), costs


@dataclass(frozen=True)
class _Row:
    """Terms are `(variable's place, constant's place, factor)`."""

    flows: list[tuple[int, int, float]]
    others: list[tuple[int, int, float]]
    lower: float = -math.inf
    upper: float = math.inf

    def per_unit(self) -> "_Row":
        """The same row, divided by the factor of its first flow."""
        size = self.flows[0][2]
        flows, others = ([(v, c, f / size) for v, c, f in terms] for terms in (self.flows, self.others))
        return _Row(flows, others, *sorted((self.lower / size, self.upper / size)))


_kept: dict[tuple[type, bytes], tuple[int, Template]] = {}
"""The templates of the latest case and of its pieces, each with its number of sources."""
_one_at_a_time = threading.Lock()
"""Pyomo is not safe in threads, and samples that wait here find the template made."""


def template_of(problem: Problem, sample: Sample) -> Template:
    """For scenarios that have the kinds of draws that `sample` has. It is kept for the next sample, if it can be."""
    relaxation = problem.relaxation(sample)
    if not problem.relaxation_is_reusable:
        return _compile(problem, relaxation, sample)
    shapes = {name: table.shape for name, table in relaxation.tables(sample.scenario(0)).items()}
    own = [getattr(problem, field.name) for field in fields(problem) if field.name != "case"]
    key = type(relaxation), pickle.dumps([shapes, own])
    with _one_at_a_time:
        if key not in _kept:
            if sum(size for size, _ in _kept.values()) >= 2 * len(problem.case.rows):
                _kept.clear()
            _kept[key] = len(problem), _compile(problem, relaxation, sample)
        return _kept[key][1]


def _compile(problem: Problem, relaxation: Relaxation, sample: Sample) -> Template:
    model = first_stage_model(problem, relaxation)
    first = model.first_stage
    model.first_stage_cost = pyo.Objective(expr=first.fixed_cost)
    columns = list(model.component_data_objects(pyo.Var))
    master = compile_model(model, columns)[0]

    model.symbols, model.scenario = pyo.Block(), pyo.Block()
    tables = _symbols(model.symbols, relaxation.tables(sample.scenario(0)))
    cost = relaxation.add_scenario(model.scenario, first, tables)
    flows = list(model.scenario.component_data_objects(pyo.Var))
    flow, column = _places(flows), _places(columns)
    symbol = _places(model.symbols.component_data_objects(pyo.Var))
    column[ONE], symbol[ONE] = len(column), len(symbol)

    def row_of(source: object, lower: float | None, body: Any, upper: float | None) -> _Row:
        terms = _terms(source, body, symbol)
        return _Row(
            [(flow[key], constant, factor) for key, constant, factor in terms if key in flow],
            [(column[key], constant, factor) for key, constant, factor in terms if key not in flow],
            -math.inf if lower is None else lower,
            math.inf if upper is None else upper,
        )

    def pattern(rows: list[list[tuple[int, int, float]]], width: int) -> Pattern:
        terms = [(r, *term) for r, row in enumerate(rows) for term in row]
        return Pattern.of(terms, (len(rows), width), len(symbol))

    constraints, limits = [], []
    for each in model.scenario.component_data_objects(pyo.Constraint, active=True):
        row = row_of(each, *each.to_bounded_expression(evaluate_bounds=True))
        if len(row.flows) == 1 and row.flows[0][1] == symbol[ONE]:
            limits.append(row.per_unit())
        else:
            constraints.append(row)
    rows, objective = [*constraints, *limits], row_of("The cost", None, cost, None)
    template = Template(
        relaxation,
        master,
        pattern([row.flows for row in constraints], len(flow)),
        np.array([row.flows[0][0] for row in limits], dtype=np.int64),
        pattern([objective.flows], len(flow)),
        pattern([row.others for row in (*rows, objective)], len(column)),
        Limits(
            *limits_of(flows),
            np.array([row.lower for row in rows], dtype=float),
            np.array([row.upper for row in rows], dtype=float),
        ),
    )
    _check_limits(template, flows)
    return template


def _check_limits(template: Template, flows: list[Any]) -> None:
    limits = slice(template.recourse.shape[0], None)
    for own, given in (template.limits[::2], template.limits[1::2]):
        limited = template.limited[np.isfinite(given[limits])]
        if len(free := np.setdiff1d(np.flatnonzero(np.isinf(own)), limited)):
            raise TypeError(f"{flows[free[0]]} needs a lower and an upper limit, on which the proof rests.")


def _symbols(block: pyo.Block, tables: Mapping[str, Array]) -> dict[str, pyo.Var]:
    symbols = {name: pyo.Var(*map(range, table.shape)) for name, table in tables.items()}
    for name, symbol in symbols.items():
        block.add_component(name, symbol)
    return symbols


def _places(variables: Iterable[Any]) -> Places:
    return {id(variable): n for n, variable in enumerate(variables)}


def _terms(source: object, expression: Any, symbol: Places) -> list[tuple[int, int, float]]:
    """An expression as terms `(variable's id, symbol's place, factor)`."""
    repn = generate_standard_repn(expression, quadratic=True)
    pairs = [(ONE, ONE), *((id(v), ONE) for v in repn.linear_vars)]
    pairs += [(id(one), id(other)) for one, other in repn.quadratic_vars]
    terms, linear = [], repn.nonlinear_expr is None
    for pair, factor in zip(pairs, (repn.constant, *repn.linear_coefs, *repn.quadratic_coefs), strict=True):
        variable, constant = reversed(pair) if pair[0] in symbol else pair
        linear &= constant in symbol and (variable == ONE or variable not in symbol)
        if linear and factor:
            terms.append((variable, symbol[constant], factor))
    if not linear:
        raise TypeError(f"{source} has a term with more than one variable or one constant of the scenario.")
    return terms
