"""What every way to bound a sample has in common."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from sourceplan.data.arrays import Array
from sourceplan.results.status import Status
from sourceplan.solve.effort import Stopping

if TYPE_CHECKING:
    from sourceplan.solve.bounds.compiling import Compiled


class Cuts(NamedTuple):
    """A plane under each scenario's cost: its height at the first stage `x`, and its slopes."""

    x: Array
    heights: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Learnt:
    """What a bound by cuts hands on. It all holds for the same sample within the same or narrower limits."""

    compiled: "Compiled"
    cuts: tuple[Cuts, ...] = ()
    bases: Mapping[int, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The relaxation's best plan and its bound, as far as they are known, and why the work stopped."""

    x: Array | None
    bound: float | None
    status: Status
    solver: str
    learnt: Learnt | None = None
    cost: float = math.inf
    """What `x` costs in the relaxation, which more cuts cannot raise the bound above."""


class SampleBound(Protocol):
    """A bound that keeps what it has learnt, so that it can be given more time."""

    def improve(self, stopping: Stopping) -> Relaxed:
        """Work until `stopping` says to stop. The bound is never lower than it was before."""


def highest(*bounds: float | None) -> float | None:
    """Give the best of the bounds that are known."""
    return max((bound for bound in bounds if bound is not None), default=None)
