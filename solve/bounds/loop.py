"""The relaxation solved a scenario at a time: the multi-cut L-shaped method inside a trust region.

Every cut lies under the relaxed cost of every allowed plan, so the master's value without the trust
region is a bound whenever the method stops. Both the cuts and that value are worked out from duals.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.bounds.master import Master
from sourceplan.solve.bounds.matrix import template_of
from sourceplan.solve.bounds.subproblems import Subproblems

FIRST_RADIUS = 0.006
"""In shares, for up to 20 rows. A stock may move three times as far, in months of use."""
MOST_CHOICES = 12
"""Integer master problems to solve."""


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The relaxation's best plan and its bound, as far as they are known, and why the solve ended."""

    x: Array | None
    bound: float | None
    status: str


@dataclass(frozen=True)
class Effort:
    tolerance: float
    iterations: int
    deadline: float = math.inf
    binaries: float = math.inf
    """With more than this, they stay fractions: the bound is a little lower, and much sooner found."""
    of_slack: float = 0.0
    """The method may stop short by this fraction of what lies between the bound and the starting plan's cost."""


class _Stop(Exception):
    """Carries the status."""


def decompose(problem: Problem, sample: Sample, start: Array, effort: Effort, money: float = 1.0) -> Relaxed:
    """Solve the relaxation from the allowed plan `start`. The solvers count costs in `money`."""
    method = _Decomposition(problem, sample, effort, money)
    try:
        method.run(start)
        status = "optimal"
    except _Stop as stop:
        status = str(stop)
    x = None if method.best is None else method.best[: len(start)]
    return Relaxed(x, method.proven * money if method.proven > -math.inf else None, status)


class _Decomposition:
    def __init__(self, problem: Problem, sample: Sample, effort: Effort, money: float) -> None:
        self.problem, self.sample, self.effort, self.money = problem, sample, effort, money
        template = template_of(problem, sample)
        first, self.integer = template.master, list(template.master.integer)
        self.first = replace(first, cost=first.cost / money, offset=first.offset / money)
        self.subproblems = Subproblems(template, sample, money)
        self.master = Master(self.first, sample.weights, problem.aversion, problem.cost_floor(sample) / money)
        self.reach = changed(3 * problem.space.unit, problem.space.shares, 1.0)
        self.iterations, self.lower, self.upper = 0, -math.inf, math.inf
        self.proven = -math.inf
        """What is reported. `lower` is the master's value as HiGHS gives it, and only decides when to stop."""
        self.best: Array | None = None
        self.planned = 0.0
        """What the starting plan costs by the exact rules."""

    def run(self, start: Array) -> None:
        first, tolerance = self.first, self.effort.tolerance
        self.planned = self.problem.objective(self.sample, start) / self.money
        if not self.integer:
            self._descend(start, first.lower, first.upper, tolerance, self.effort.iterations)
            if not self._closed(self.upper, self.lower, self._loosened(tolerance, self.upper)):
                raise _Stop("iteration limit")
            return
        if len(self.integer) > self.effort.binaries:
            self._descend(start, first.lower, first.upper, 4 * tolerance, self.effort.iterations)
            raise _Stop("iteration limit")
        # Cuts made with the binaries free to be fractions are cheap, and hold when they are whole.
        self._descend(start, first.lower, first.upper, 10 * tolerance, self.effort.iterations // 2)
        for _ in range(MOST_CHOICES):
            tolerance = self._loosened(self.effort.tolerance, self.lower)
            bound, x = self.master.choose(tolerance / 2, self.effort.deadline)
            self.lower, self.proven = max(self.lower, bound), max(self.proven, bound)
            if self._closed(self.upper, self.lower, tolerance):
                return
            self._check_time()
            if x is None or self.iterations >= self.effort.iterations:
                break
            lower, upper = first.lower.copy(), first.upper.copy()
            lower[self.integer] = upper[self.integer] = np.rint(x[self.integer])
            steps = max(self.effort.iterations // MOST_CHOICES, 3)
            self._descend(x[: len(start)], lower, upper, tolerance / 2, steps)
        raise _Stop("iteration limit")

    def _descend(self, start: Array, lower: Array, upper: Array, tolerance: float, steps: int) -> None:
        """Minimise within the limits, to the tolerance or for so many evaluations."""
        unrestricted = lower is self.first.lower
        centre, last = self._propose(start, 1e-5, lower, upper)[1], self.iterations + steps
        # The first steps go to a corner of the box, which lies further off the more rows there are.
        radius = FIRST_RADIUS * min(math.sqrt(20 / len(self.problem)), 1)
        value = self._evaluate(centre)
        while True:
            if not (self.integer and unrestricted) and value < self.upper:
                self.upper, self.best = value, centre
            floor, proven = self.master.bound(lower, upper)
            if unrestricted:
                self.lower, self.proven = max(self.lower, floor), max(self.proven, proven)
            enough = tolerance if self.integer else self._loosened(tolerance, self.upper)
            if self._closed(min(value, self.upper), floor, enough) or self.iterations >= last:
                return
            estimate, x = self._propose(centre[: len(start)], radius, lower, upper)
            # With nothing to gain nearby, what keeps the bound down lies further out.
            while radius < self.problem.months and self._closed(value, estimate, tolerance / 4):
                radius *= 4
                estimate, x = self._propose(centre[: len(start)], radius, lower, upper)
            found = self._evaluate(x)
            realised = (value - found) / max(value - estimate, 1e-12)
            radius *= 2 if realised > 0.5 else 0.7 if realised < -1 else 1
            if found < value:
                centre, value = x, found

    def _loosened(self, tolerance: float, relaxed: float) -> float:
        slack = 1 - relaxed / self.planned if self.planned > 0 else 0.0
        return max(tolerance, self.effort.of_slack * min(slack, 1))

    def _propose(self, centre: Array, radius: float, lower: Array, upper: Array) -> tuple[float, Array]:
        low, high, plan = lower.copy(), upper.copy(), slice(len(centre))
        low[plan] = np.clip(centre - radius * self.reach, lower[plan], upper[plan])
        high[plan] = np.clip(centre + radius * self.reach, lower[plan], upper[plan])
        proposal = self.master.propose(low, high, self.effort.deadline)
        if proposal is None:
            raise _Stop("time limit")
        return proposal

    def _evaluate(self, x: Array) -> float:
        """The relaxed objective at `x`. Its cuts go to the master."""
        costs, slopes = np.empty(len(self.sample)), np.empty((len(self.sample), len(x)))
        for s in range(len(costs)):
            self._check_time()
            solved = self.subproblems.solve(s, x, self.effort.deadline)
            if solved is None:
                raise _Stop("time limit")
            costs[s], slopes[s] = solved
        self.iterations += 1
        self.master.add_cuts(x, costs, slopes)
        return (
            float(self.first.cost @ x)
            + self.first.offset
            + self.problem.aversion.value(costs, self.sample.weights)
        )

    def _check_time(self) -> None:
        if time.monotonic() >= self.effort.deadline:
            raise _Stop("time limit")

    @staticmethod
    def _closed(upper: float, lower: float, tolerance: float) -> bool:
        return upper < math.inf and upper - lower <= tolerance * abs(upper) + 1e-9
