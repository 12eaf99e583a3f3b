"""What a method is given, and what it gives back, for one sample."""

import math
from dataclasses import dataclass

from sourceplan.model.sample import Sample
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.solve.settings import Settings


@dataclass(frozen=True, eq=False)
class Task:
    """One sample to solve. The network is scaled, and every amount is in its units."""

    network: Network
    sample: Sample
    settings: Settings
    start: Decision | None = None
    deadline: float = math.inf
    """On the monotonic clock of the process that solves it."""


@dataclass(frozen=True, eq=False)
class Solved:
    """A method's answer. One that has no plan to give raises `SolveError` instead."""

    decision: Decision
    status: str
    """`optimal`, `local optimum`, `time limit` or `iteration limit`."""
    solver: str
    bound: float | None = None
    proves: bool = False
    """Whether `bound` holds for every allowed plan, rather than for some only."""
