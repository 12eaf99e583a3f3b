"""What a method is given, and what it gives back, for one sample."""

import math
from dataclasses import dataclass

from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.network import Network
from sourceplan.solve.settings import Settings


@dataclass(frozen=True, eq=False)
class Task:
    """One sample to solve. The problem is scaled, and every amount is in its units."""

    problem: Problem
    sample: Sample
    settings: Settings
    start: Array | None = None
    deadline: float = math.inf
    """On the monotonic clock of the process that solves it."""

    @property
    def network(self) -> Network:
        """The problem, for a method that is written for the thesis's rules alone."""
        assert isinstance(self.problem, Network)
        return self.problem


@dataclass(frozen=True, eq=False)
class Solved:
    """A method's answer. One that has no plan to give raises `SolveError` instead."""

    x: Array
    status: str
    """`optimal`, `local optimum`, `time limit` or `iteration limit`."""
    solver: str
    bound: float | None = None
    proves: bool = False
    """Whether `bound` holds for every allowed plan, rather than for some only."""
    cost: float | None = None
    """If the sample's own plan is of no use elsewhere, this is its cost, and `x` is just the task's start."""
