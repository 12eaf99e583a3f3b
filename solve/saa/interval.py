"""The confidence interval on the optimality gap, from the replications' bounds and the plan's cost."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev

from sourceplan.solve.results.proof import CONFIDENCE, Bound, Replication, crosses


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
    if proven and any(crosses(bound, value) for value, bound in pairs):
        lower = math.inf  # One sample's bound is refuted by its own plan, so the mean proves nothing.
    return bound_between(lower, upper, fmean(value - bound for value, bound in pairs), CONFIDENCE, proven)


def bound_between(lower: float, upper: float, slack: float, confidence: float, proven: bool) -> Bound:
    """No cost is negative, and that is all that is left of a proof whose ends cross."""
    crossed = proven and crosses(lower, upper)
    value = 0.0 if crossed else min(max(lower, 0.0), upper)
    gap, relaxation = ((upper - value) / upper, slack / upper) if upper > 0 else (0.0, 0.0)
    relaxation = min(max(relaxation, 0.0), gap)
    return Bound(
        value=value,
        gap=gap,
        confidence=confidence,
        proven=proven and not crossed,
        crossed=crossed,
        upper=upper,
        relaxation=relaxation,
        sampling=gap - relaxation,
    )
