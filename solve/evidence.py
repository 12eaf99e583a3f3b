"""The evidence for how near the best a plan is: replications, and the interval made from them."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev

from sourceplan.data.case import Frozen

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


def interval(
    replications: Sequence[Replication],
    cost: float,
    error: float,
    *,
    proven: bool,
    risk: float = 1 - CONFIDENCE,
) -> Bound | None:
    """Thesis 6.1, each side failing with probability `risk / 2`. Without bounds, objectives stand in."""
    from scipy.special import stdtrit

    solved = [(r.objective, r.bound) for r in replications if r.objective is not None]
    pairs = [(value, bound) for value, bound in solved if bound is not None] or [(v, v) for v, _ in solved]
    if len(pairs) < 2:
        return None
    bounds, level = [bound for _, bound in pairs], 1 - risk / 2
    lower = fmean(bounds) - float(stdtrit(len(bounds) - 1, level)) * stdev(bounds) / math.sqrt(len(bounds))
    upper = cost + NormalDist().inv_cdf(level) * error
    return bound_between(lower, upper, fmean(value - bound for value, bound in pairs), CONFIDENCE, proven)


def bound_between(lower: float, upper: float, slack: float, confidence: float, proven: bool) -> Bound:
    """No cost is negative, and a lower bound stays one when it is lowered to the upper."""
    value = min(max(lower, 0.0), upper)
    gap, relaxation = ((upper - value) / upper, slack / upper) if upper > 0 else (0.0, 0.0)
    relaxation = min(max(relaxation, 0.0), gap)
    return Bound(
        value=value,
        gap=gap,
        confidence=confidence,
        proven=proven,
        upper=upper,
        relaxation=relaxation,
        sampling=gap - relaxation,
    )


def describe_gap(bound: Bound) -> str:
    """One plain sentence. The figure is rounded up, so that the claim stays true."""
    gap = f"{max(math.ceil(round(bound.gap * 1e4, 6)), 1) / 1e4:.2%}"
    if not bound.proven:
        return f"By an estimate that is not proven, no other plan saves more than {gap} of this plan's cost."
    if bound.confidence == 1:
        return f"On these scenarios, no other plan saves more than {gap} of this plan's cost (proven)."
    return f"With {bound.confidence:.0%} confidence, no other plan saves more than {gap} of this plan's cost (proven)."
