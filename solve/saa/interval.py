"""The confidence interval on the optimality gap, from the replications' bounds and the plan's cost."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from sourceplan.results.proof import CONFIDENCE, Bound, Replication, crosses
from sourceplan.solve.scoring.moments import Moments


class ControlVariate(NamedTuple):
    """A plan that was fixed before the samples were drawn, as a control variate.

    A sample that is dear for this plan has a high bound too. Taking the plan's cost on each sample from its
    bound, and adding its cost on far more scenarios, leaves the mean as it was and much less of the noise.
    """

    on_samples: Sequence[float]
    cost: Moments


def interval(
    replications: Sequence[Replication],
    cost: Moments,
    *,
    proven: bool,
    risk: float = 1 - CONFIDENCE,
    least_deviation: float = 0.0,
    control: ControlVariate | None = None,
) -> Bound | None:
    """Make the interval of thesis 6.1, each side of which fails with chance `risk / 2`.

    Where the samples have no bounds, their objectives stand in.
    The bounds are taken to vary by at least `least_deviation`, however well they agree.
    """
    from scipy.special import stdtrit

    solved = [(r.objective, r.bound) for r in replications if r.objective is not None]
    pairs = [(value, bound) for value, bound in solved if bound is not None] or [(v, v) for v, _ in solved]
    if len(pairs) < 2:
        return None
    bounds, confidence = [bound for _, bound in pairs], 1 - risk / 2
    if control is None or len(bounds) < len(replications):
        error = max(stdev(bounds), least_deviation) / math.sqrt(len(bounds))
    else:
        usual = float(control.cost.mean)
        bounds = [bound - own + usual for bound, own in zip(bounds, control.on_samples, strict=True)]
        error = math.hypot(stdev(bounds) / math.sqrt(len(bounds)), float(control.cost.error))
    lower = fmean(bounds) - float(stdtrit(len(bounds) - 1, confidence)) * error
    upper = upper_end(cost, confidence)
    if proven and any(crosses(bound, value) for value, bound in pairs):
        lower = math.inf  # One sample's bound is refuted by its own plan, so the mean proves nothing.
    return bound_between(lower, upper, fmean(value - bound for value, bound in pairs), CONFIDENCE, proven)


def upper_end(cost: Moments, confidence: float) -> float:
    """Give what the expected cost lies below, with this confidence.

    A sample that has too few of the costly scenarios has both a low mean and a small error, so Student's limit
    fails too often. Hall (1992) removes that skew with a cubic, which is inverted here.
    """
    from scipy.special import stdtrit

    errors, skew = float(stdtrit(cost.count - 1, confidence)), float(cost.skew)
    if skew > 1e-6:
        errors = 3 / skew * (1 - math.cbrt(1 - skew * (errors + skew / 6)))
    return float(cost.mean + errors * cost.error)


def bound_between(lower: float, upper: float, slack: float, confidence: float, proven: bool) -> Bound:
    """State the gap between two ends. If they cross, all that is left of the proof is that no cost is negative."""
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
