"""The arrays that the thesis's rules work on. Every amount is counted in products, and a period is a month."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.blocks import Block, Index, Kind
from sourceplan.model.problem import Problem
from sourceplan.model.sources import Sources

BASE_STOCKS = Block("base_stock", Index.SOURCE, Kind.BOX, "base_stock", starts=(0.1,))
"""The stock S that each source refills to."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The items are the components, and then the product that the plants build.

    A Pyomo model has this as `model.network`, whose `names`, `suppliers` and `plants` are public.
    """

    sources: Sources
    balanced: bool
    holding: Array
    penalty: Array
    closing: Array
    """The charge for a unit of base stock that is missing at the end."""

    @property
    def names(self) -> tuple[tuple[str, str], ...]:
        return self.sources.names

    @property
    def demand(self) -> float:
        return float(self.sources.use[-1])

    @property
    def components(self) -> list[range]:
        return self.sources.items[:-1]

    @property
    def suppliers(self) -> range:
        return range(self.plants.start)

    @property
    def plants(self) -> range:
        return self.sources.items[-1]

    @property
    def is_plant(self) -> Array:
        """An array with 1 for each plant, and 0 for each supplier."""
        return (np.arange(len(self.sources)) >= self.plants.start).astype(float)


@dataclass(frozen=True, eq=False, kw_only=True)
class ThesisProblem(Problem):
    """The type that the thesis's own methods take: the MILP, the NLP and the heuristic."""

    network: Network


def as_thesis(problem: Problem) -> ThesisProblem:
    """Narrow a problem's type for one of those methods, which refuse a case under other rules before they start."""
    assert isinstance(problem, ThesisProblem)
    return problem
