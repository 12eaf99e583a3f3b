"""What a set of rules provides for a lower bound: linear constraints on the plan and on one scenario."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from sourceplan.data.arrays import Array

if TYPE_CHECKING:
    import pyomo.environ as pyo

Quantity = Any
"""A number, a Pyomo variable or a Pyomo expression."""
Table = Any
"""Something that is indexed like an array. It holds numbers, or symbols that stand for them."""


@dataclass(frozen=True)
class FirstStage:
    """A plan in Pyomo. Unless it says otherwise, each list has an entry for each source."""

    x: list[Quantity]
    """A variable for each entry of the plan."""
    share: list[Quantity]
    stock: list[Quantity]
    """A variable for each stock, of which the rules have one for each source or one for each item."""
    backup: list[Quantity]
    """A flag for each source, or none if the rules have no backups."""
    order: list[Quantity]
    used: list[Quantity]
    """The sum of a source's binaries, or 1 if it has none."""
    premium: list[Quantity]
    """What a period's order costs above the source's best price."""
    signed: list[dict[int, Quantity]]
    """For each offer that a source may sign, by its number, the sum of the binaries that sign it."""
    fixed_cost: Quantity
    """What the plan costs whatever is drawn: fixed costs, and the cycle stock of lots."""
    min_share: Table
    max_share: Table
    """The limits on the shares. A constraint that takes them from here serves other limits too."""
    narrowing: bool = False
    """Whether narrower limits will be put in, so that constraints are needed even for limits of 0 and 1."""

    def vector(self) -> Array:
        """Read the variables' present values. One that the solver never saw rests at its lower bound."""
        return np.array([each.lb if each.value is None else each.value for each in self.x], float)


class Relaxation(Protocol):
    """Linear constraints that every exact trajectory of an allowed plan keeps, at no higher cost."""

    @property
    def shape(self) -> Hashable:
        """A key for whatever the sample and the share limits decide about which constraints and terms there are.

        It may leave out the tables' names and sizes, and which share limits are 0 or 1. The caller compares those.
        """

    @property
    def built_in(self) -> tuple[object, ...]:
        """What else the first stage and the constraints take numbers from, beside a plan's limits and the calendar."""

    def tables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """Work out the constants of one scenario, whose draws are given as `[source, period]`."""

    def add_scenario(self, block: "pyo.Block", first: FirstStage, tables: Mapping[str, Table]) -> Quantity:
        """State one scenario in `block`, and return its mean cost for a period.

        A term of a constraint or of the cost multiplies at most two of these: a variable, an entry of the
        tables, and a share limit. Each variable needs finite limits, as its bounds or as constraints on it alone.
        """
