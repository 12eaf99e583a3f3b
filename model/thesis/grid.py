"""The grid of shares on which a share times an amount is exactly linear."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.model.choices import with_shares
from sourceplan.model.sources import Sources
from sourceplan.model.space import Space
from sourceplan.model.thesis.problem import ThesisProblem

DEFAULT_STEP = 0.05
FINEST_STEP = 1e-4
"""Finer than this, a solver's tolerance on its binaries outweighs the step."""
ROUND_STEPS = (0.5, 0.25, 0.2, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, FINEST_STEP)
SLACK = 1e-8


@dataclass(frozen=True, eq=False)
class Grid:
    """A share is its `min_share` in `problem` plus a whole number of steps, up to its `max_share` there."""

    problem: ThesisProblem
    step: float
    complete: bool
    """Whether the limits fix every share, so that the grid leaves out no allowed plan."""

    def steps(self, share: Array) -> list[int]:
        return [int(count) for count in np.rint((share - self.problem.space.min_share) / self.step)]

    def nearest(self, wanted: Array) -> Array:
        """Find the closest shares on the grid.

        Shares are rounded down, and each missing step goes to the one that lies furthest under what is wanted.
        """
        space = self.problem.space
        low, high = space.min_share, space.max_share
        share: Array = low + self.step * np.floor((np.clip(wanted, low, high) - low) / self.step + SLACK)
        for item in space.sources.items:
            while missing := round((1 - share[item].sum()) / self.step):
                sign, limit = (1, high) if missing > 0 else (-1, low)
                movable = [i for i in item if abs(limit[i] - share[i]) > self.step / 2]
                share[movable[np.argmax(sign * (wanted - share)[movable])]] += sign * self.step
        return np.clip(share, low, high)


def grid_of(problem: ThesisProblem, step: float | None = None) -> Grid:
    """Make shares multiples of `step`, but for those that the limits fix, which keep their value."""
    space, step = problem.space, DEFAULT_STEP if step is None else step
    if not FINEST_STEP <= step <= 1:
        text = f"{shown(step)} is not allowed. Give {FINEST_STEP} to 1."
        raise InputError(Mistake(text, column="share_step"))
    if stuck := _without_split(space, step):
        nearest_first = sorted(ROUND_STEPS, key=lambda other: (other > step, abs(other - step)))
        working = next((other for other in nearest_first if not _without_split(space, other)), None)
        remedy = (
            f"A step of {working} would work."
            if working
            else f"No step would: relax them, or use {flag('method', 'lp')}."
        )
        text = (
            f"with a step of {shown(step)}, no shares of {', '.join(map(shown, stuck))} add up to 1 within "
            f"their limits and order ceilings. {remedy}"
        )
        raise InputError(Mistake(text, column="share_step"))
    low, high = _implied(space.sources, *_rounded_limits(space, step))
    given_low, given_high = _implied(space.sources, space.min_share, space.max_share)
    return Grid(with_shares(problem, low, high), step, bool(np.all(given_low == given_high)))


def _implied(sources: Sources, low: Array, high: Array) -> tuple[Array, Array]:
    """Narrow the limits by what the rest of each item can take. Those that all but meet are made equal."""
    floor = np.clip(1 - sources.item_totals(high)[sources.item_of] + high, low, high)
    ceiling = np.clip(1 - sources.item_totals(low)[sources.item_of] + low, low, high)
    floor = np.where(floor < low + SLACK, low, floor)
    return floor, np.where(ceiling < floor + SLACK, floor, ceiling)


def _rounded_limits(space: Space, step: float) -> tuple[Array, Array]:
    low, high = _implied(space.sources, space.min_share, space.max_share)
    fixed = low == high
    return (
        np.where(fixed, low, step * np.abs(np.ceil(low / step - SLACK))),
        np.where(fixed, high, step * np.floor(high / step + SLACK)),
    )


def _without_split(space: Space, step: float) -> list[str]:
    """Name the items whose shares cannot add up to 1 on a grid of this step."""
    sources = space.sources
    low, high = _rounded_limits(space, step)
    spare = 1 - sources.item_totals(low)
    whole = np.abs(spare - step * np.rint(spare / step)) < SLACK
    fits = whole & (spare > -SLACK) & (sources.item_totals(high) > 1 - SLACK)
    return [
        sources.item_name(j)
        for j, own in enumerate(sources.items)
        if not fits[j] or np.any(low[own] > high[own])
    ]
