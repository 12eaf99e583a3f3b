"""Whether a sample holds enough of a plan's shortages for an interval on its cost to be trusted.

No interval can allow for a cost that was never drawn. Something that `n` scenarios miss may still happen once in
`n / 3.7`, at 97.5% confidence. That is harmless if losing a period so often would add less than the gap.
"""

from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.runtime.progress import silent
from sourceplan.scenarios.capacity.importance import unfavoured_causes
from sourceplan.solve.scoring.batches import Batch, FreshScenarios, each_batch
from sourceplan.solve.scoring.moments import Moments

MISSED = 3.7
FEW = 8
"""With fewer costly scenarios than about this, even an interval that allows for skew fails too often."""
SLIGHT = 0.01
"""Less than this fraction of the cost does not matter, however small the gap."""
LOPSIDED, VAGUE = 0.6, 0.05
"""A mean with this skew rests on a few scenarios, which matters if its error is this fraction of it."""
SQUEEZES = (0.001, 0.003, 0.01, 0.03, 0.1)
"""The fractions by which capacities and stocks are cut, to find the scenarios that come nearest to a shortage."""
THIN = "thin-tail"
"""The code of the warning that the sample has too few of the costliest shortages."""
CUTS = np.linspace(1, 0.1, 10)
"""The fractions of the stocks at which shortages are measured, to see how fast they fall."""
MARGIN = 3.0
"""The logarithm of how far such a measure may understate them. Too much stock is by far the cheaper mistake."""


def about_thin_tails(
    problem: Problem, x: Array, scenarios: FreshScenarios, cost: Moments, gap: float
) -> list[Caution]:
    """Warn if `scenarios` hold too few of those that may decide the cost of the plan `x`."""
    usual, stopped = problem.extreme_costs
    lost_period, matters = stopped - usual, max(gap, SLIGHT) * float(cost.mean)
    count, periods = len(scenarios), len(scenarios) * scenarios.months
    doubt = "so the gap is not proven. The plan may hold too little stock, and cost more than is stated."
    remedy = f"Raise {flag('validation')} and {flag('refine_samples')}."
    for row, cause in unfavoured_causes(scenarios.case):
        idle = problem.calendar.monthly.in_periods(cause.per_period * cause.mean_days)
        if cause.per_period * periods < FEW and idle * lost_period > matters:
            name = f"{row.component} / {row.supplier}"
            finding = f"The failures of {name} are costly, and too rare for {count:,} scenarios, {doubt}"
            return [Caution("rare-failures", Weight.DECISION, finding, remedy)]
    rests_on_few = cost.skew > LOPSIDED and cost.error > VAGUE * cost.mean
    exposed = MISSED / periods * lost_period > matters
    if rests_on_few or (exposed and _few_come_near(problem, x, scenarios)):
        finding = f"Too few of the {count:,} scenarios have the costliest shortages, {doubt}"
        return [Caution(THIN, Weight.DECISION, finding, remedy)]
    return []


def stock_factor(problem: Problem, x: Array, scenarios: FreshScenarios) -> float:
    """Judge by what factor to raise stocks that cover little more than the worst scenario that was drawn.

    Shortages fall about exponentially with stock. Their line through smaller stocks is followed on to where they
    fall as fast as holding rises.
    """
    stocks = problem.space.stocks

    def work(batch: Batch) -> Array:
        sample = problem.rules.sample(batch.scenarios)
        outcomes = [problem.rules.simulate(sample, changed(x, stocks, x[stocks] * cut)) for cut in CUTS]
        figures = [each.shortage.sum(axis=0) / each.mean_demand.sum() for each in outcomes]
        holding = np.broadcast_to(outcomes[0].terms["holding"], figures[0].shape)
        means: Array = np.mean([holding, *figures], axis=1) @ sample.weights * len(sample)
        return means

    totals = np.sum(list(each_batch(work, problem, scenarios, "", silent)), axis=0) / len(scenarios)
    holding, short = totals[0], totals[1:]
    seen = np.flatnonzero(short > 0)[: len(CUTS) // 2 + 1]
    if len(seen) < 3 or holding <= 0:
        return 1.0
    usual, stopped = problem.extreme_costs
    slope, height = np.polyfit(CUTS[seen], np.log(short[seen] * (stopped - usual)), 1)
    return max(float((height + MARGIN + np.log(-slope / holding)) / -slope), 1.0) if slope < -1 else 1.0


def _few_come_near(problem: Problem, x: Array, scenarios: FreshScenarios) -> bool:
    """Tell whether few scenarios are short under the least squeeze that leaves any short.

    A plan that covers the worst that can happen is short in many scenarios at once. One that merely covers the
    worst that was drawn is short in one or two. If none is short, any stock was bought for a scenario that these lack.
    Scenarios with uneven weights count as fewer.
    """
    stocks = problem.space.stocks

    def work(batch: Batch) -> Array:
        sample, sums = problem.rules.sample(batch.scenarios), []
        # A steady source has no tail. One that makes just the demand would leave every scenario short.
        varies = np.ptp(sample.capacity, axis=(0, 3), keepdims=True) > 0
        for squeeze in SQUEEZES:
            capacity = sample.capacity * (1 - squeeze * varies)
            tight = replace(sample, draws={**sample.draws, "capacity": capacity})
            lean = changed(x, stocks, x[stocks] * (1 - squeeze))
            short = sample.weights[~problem.rules.simulate(tight, lean).served.all(axis=(0, 1))] * len(sample)
            sums.append([short.sum(), np.sum(short**2)])
        return np.array(sums)

    totals = np.sum(list(each_batch(work, problem, scenarios, "", silent)), axis=0)
    stocked = bool((x - problem.space.lower)[stocks].any())
    return next((bool(total**2 < FEW * squares) for total, squares in totals if squares), stocked)
