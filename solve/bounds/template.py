"""A compiled relaxation with one problem's share limits put in, ready for the numbers of any scenario."""

import pickle
import threading
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.problem import Problem
from sourceplan.model.relaxation import Relaxation
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.bounds.compiling import Compiled, Terms, compile_scenario
from sourceplan.solve.bounds.duals import Entries, Limits
from sourceplan.solve.solvers.highs import Program


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sparse matrix whose entries are linear in a scenario's constants. They are ordered by column."""

    shape: tuple[int, int]
    row: Indices
    column: Indices
    entries: sparse.csr_array
    """The map from a scenario's constants to the entries."""

    @classmethod
    def of(cls, terms: Terms, share_limits: Array, constants: int) -> "Pattern":
        """Put share limits into the terms. Both those and the scenario's `constants` end in a 1."""
        rows, factors = terms.shape[0], terms.factor * share_limits[terms.share_limit]
        places, entry = np.unique(terms.column * rows + terms.row, return_inverse=True)
        shape = len(places), constants
        entries = sparse.csr_array((factors, (entry, terms.constant % constants)), shape=shape)
        return cls(terms.shape, places % rows, places // rows, entries)

    @cached_property
    def varies(self) -> bool:
        return bool(self.entries[:, :-1].nnz)

    def matrix(self, entries: Array) -> sparse.csc_array:
        starts = np.searchsorted(self.column, np.arange(self.shape[1] + 1))
        return sparse.csc_array((entries, self.row, starts), shape=self.shape)

    def filled(self, constants: Array) -> Entries:
        """Put in a scenario's constants. Scenarios share the entries of a matrix that does not vary."""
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
        """Give the recourse, the shift and the costs of the scenario that has these draws."""
        tables = self.relaxation.tables(draws).values()
        constants = np.concatenate([*(table.ravel() for table in tables), [1.0]])
        costs = self.costs.matrix(self.costs.filled(constants).value).toarray().ravel()
        return self.recourse.filled(constants), self.shift.filled(constants), costs


_kept: dict[Hashable, tuple[int, Compiled]] = {}
"""What was compiled for the latest case and for its pieces, each with its number of sources."""
_one_at_a_time = threading.Lock()
"""Pyomo is not safe in threads, and samples that wait here find the compiling done."""


def compiled_for(problem: Problem, sample: Sample, narrowing: bool = False) -> Compiled:
    """Compile the relaxation, unless an earlier one had its shape. With `narrowing` it suits narrower shares too."""
    relaxation = problem.rules.relaxation(sample)
    tables = relaxation.tables(sample.scenario(0))
    shapes = tuple((name, table.shape) for name, table in tables.items())
    key = _built_in(_unflagged(problem), relaxation), relaxation.shape, shapes, narrowing
    with _one_at_a_time:
        if key not in _kept:
            if sum(size for size, _ in _kept.values()) >= 2 * len(problem.case.rows):
                _kept.clear()
            _kept[key] = (
                len(problem.sources),
                compile_scenario(_unflagged(problem), relaxation, tables, narrowing),
            )
        return _kept[key][1]


def template_of(problem: Problem, sample: Sample, compiled: Compiled | None = None) -> Template:
    """Make the template for the scenarios of a sample, perhaps from what was `compiled` for a wider problem."""
    space, relaxation = problem.space, problem.rules.relaxation(sample)
    compiled = compiled or compiled_for(problem, sample)
    # Whatever compiling did not build in is a bound of the first stage.
    master, free = compiled.master, space.flags if problem.contracts else np.arange(len(space))
    lower, upper = (
        changed(master.lower, free, space.lower[free]),
        changed(master.upper, free, space.upper[free]),
    )
    master = replace(master, lower=lower, upper=upper)
    share_limits = np.concatenate([space.min_share, space.max_share, [1.0]])
    recourse, costs, shift = (
        Pattern.of(terms, share_limits, compiled.constants + 1)
        for terms in (compiled.recourse, compiled.costs, compiled.shift)
    )
    return Template(relaxation, master, recourse, compiled.limited, costs, shift, compiled.limits)


def _unflagged(problem: Problem) -> Problem:
    """Let every flag be on or off, so that one template serves however they are settled."""
    space = problem.space
    lower, upper = changed(space.lower, space.flags, 0), changed(space.upper, space.flags, 1)
    return replace(problem, space=replace(space, lower=lower, upper=upper))


def _built_in(problem: Problem, relaxation: Relaxation) -> bytes:
    """Describe all that compiling takes from a problem. A share limit counts only as 0, 1 or in between."""
    space = problem.space
    if not problem.contracts:
        lowest, highest = ((limit > 0) / 2 + (limit >= 1) / 2 for limit in (space.min_share, space.max_share))
        space = space.with_shares(lowest, highest)
    plans = dict(space.blocks), space.lower, space.upper, space.sources.item_start, space.sources.use
    records = *plans, problem.calendar, *relaxation.built_in
    return pickle.dumps([_plain(each) for each in records])


def _plain(value: object) -> object:
    """Strip a record down to its fields, without whatever it has worked out from them so far."""
    return [_plain(getattr(value, field.name)) for field in fields(value)] if is_dataclass(value) else value
