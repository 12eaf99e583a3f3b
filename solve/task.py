"""What a method is given for one sample, and what it gives back."""

import math
from dataclasses import dataclass

from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.results.status import Status
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Effort
from sourceplan.solve.settings import Settings


@dataclass(frozen=True, eq=False)
class Task:
    """One sample to solve. The problem is scaled, and every amount is in its units."""

    effort: Effort
    sample: Sample
    start: Array | None = None
    deadline: float = math.inf
    """When to stop, on the monotonic clock of the process that solves the sample."""
    stream: Stream | None = None
    """The random numbers that the sample was drawn from, unless it was given."""

    @property
    def problem(self) -> Problem:
        return self.effort.problem

    @property
    def settings(self) -> Settings:
        return self.effort.settings


@dataclass(frozen=True, eq=False)
class Solved:
    """A method's answer. A method that has no plan to give raises `SolveError` instead."""

    x: Array
    status: Status
    solver: str
    bound: float | None = None
    proves: bool = False
    """Whether `bound` holds for every allowed plan, and not just for some."""
    cost: float | None = None
    """The cost of the sample's own plan, if that plan is of no use elsewhere. `x` is then just the task's start."""
