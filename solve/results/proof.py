"""The evidence for how near the best a plan is."""

import math

from sourceplan.data.frozen import Frozen

CONFIDENCE = 0.95


class Replication(Frozen):
    """One solved sample. The numbers are `None` where it failed, or where the method has no bound."""

    objective: float | None
    bound: float | None
    validation_cost: float | None
    status: str
    seconds: float
    scenarios: int | None = None
    """The sample's size, which a target gap raises above the setting."""


class Bound(Frozen):
    """With probability `confidence`, the best plan costs at least `value` and this one at most `upper`."""

    value: float
    gap: float
    confidence: float
    proven: bool
    upper: float
    relaxation: float
    """The part of `gap` that lies between each sample's bound and the best plan found for it."""
    sampling: float
    """The rest of `gap`, which larger samples shrink."""


def describe_gap(bound: Bound) -> str:
    """One plain sentence. The figure is rounded up, so that the claim stays true."""
    gap = f"{max(math.ceil(round(bound.gap * 1e4, 6)), 1) / 1e4:.2%}"
    if not bound.proven:
        return f"By an estimate that is not proven, no other plan saves more than {gap} of this plan's cost."
    if bound.confidence == 1:
        return f"On these scenarios, no other plan saves more than {gap} of this plan's cost (proven)."
    return f"With {bound.confidence:.0%} confidence, no other plan saves more than {gap} of this plan's cost (proven)."
