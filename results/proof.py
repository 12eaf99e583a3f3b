"""The evidence for how near the best a plan is."""

import math
from typing import Literal

from pydantic import Field

from sourceplan.data.types.frozen import Frozen
from sourceplan.results.status import Status

CONFIDENCE = 0.95
ROUNDING = 1e-6
"""A lower bound may pass a cost by this fraction, an integer solver's tolerance, before it counts as wrong."""


class Replication(Frozen):
    """One solved sample. The numbers are `None` where it failed, or where the method has no bound."""

    objective: float | None = Field(description="The cost of its plan on the sample itself.")
    bound: float | None = Field(description="A lower bound on the sample's least cost.")
    validation_cost: float | None = Field(
        description="The cost of its plan on the scenarios that choose among plans."
    )
    status: Status = Field(description="optimal, local optimum, time limit, iteration limit or failed.")
    seconds: float = Field(description="How long it took.")
    scenarios: int | None = Field(default=None, description="Its size, which a target gap may raise.")


class Bound(Frozen):
    """With probability `confidence`, the best plan costs at least `value` and this one at most `upper`."""

    value: float = Field(description="The lower bound on the best plan's cost.")
    gap: float = Field(description="(upper - value) / upper: the most that another plan could save.")
    confidence: float = Field(description="The probability that both bounds hold.")
    proven: bool = Field(description="False if either bound is only an estimate.")
    upper: float = Field(description="The upper bound on this plan's cost.")
    relaxation: float = Field(
        description="The part of the gap between each sample's bound and its best plan."
    )
    sampling: float = Field(description="The rest of the gap, which larger samples shrink.")
    narrowed_by: Literal["budget", "gap"] | None = Field(
        default=None, description="The setting that would narrow the gap by much, if any would."
    )
    avoidable_gap: float | None = Field(
        default=None, description="upper - value, as a fraction of the part of `upper` that is avoidable."
    )
    crossed: bool = Field(
        default=False,
        description="True if the proof failed, as its lower bound lay above the upper. `value` is then 0.",
    )
    limits: tuple[str, ...] = Field(
        default=(),
        description="The limits of our own that the bound rests on. It covers only plans that keep them.",
    )


def crosses(lower: float, upper: float) -> bool:
    """Whether a supposed lower bound lies above an upper one by more than rounding."""
    return lower > upper * (1 + ROUNDING) + 1e-9


def describe_gap(bound: Bound, others: str = "other plan", cost: str = "this plan's cost") -> str:
    """State the gap and the plans that it covers. The figure is rounded up, so that the claim stays true."""
    if bound.crossed:
        return f"The proof failed, so no gap is claimed: the lower bound came out above {cost}."
    gap = f"{max(math.ceil(round(bound.gap * 1e4, 6)), 1) / 1e4:.2%}"
    claim = f"no {others} saves more than {gap} of {cost}"
    covered = f" This covers only plans that {', and that '.join(bound.limits)}." if bound.limits else ""
    if not bound.proven:
        return f"By an estimate that is not proven, {claim}.{covered}"
    basis = "On these scenarios" if bound.confidence == 1 else f"With {bound.confidence:.0%} confidence"
    return f"{basis}, {claim} (proven).{covered}"
