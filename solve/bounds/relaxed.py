"""What every way to bound a sample has in common."""

from dataclasses import dataclass
from typing import Protocol

from sourceplan.data.arrays import Array
from sourceplan.results.status import Status
from sourceplan.solve.effort import Stopping


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The relaxation's best plan and its bound, as far as they are known, and why the work stopped."""

    x: Array | None
    bound: float | None
    status: Status
    solver: str


class SampleBound(Protocol):
    """A bound that keeps what it has learnt, so that it can be given more time."""

    def improve(self, stopping: Stopping) -> Relaxed:
        """Work until `stopping` says to stop. The bound is never lower than it was before."""


def highest(*bounds: float | None) -> float | None:
    """Give the best of the bounds that are known."""
    return max((bound for bound in bounds if bound is not None), default=None)
