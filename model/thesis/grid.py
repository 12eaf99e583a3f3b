"""The grid of shares on which a share times an amount is exactly linear."""

from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.model.thesis.network import Network

DEFAULT_STEP = 0.05
FINEST_STEP = 1e-4
"""Finer than this, a solver's tolerance on its binaries outweighs the step."""
ROUND_STEPS = (0.5, 0.25, 0.2, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, FINEST_STEP)
SLACK = 1e-8


@dataclass(frozen=True, eq=False)
class Grid:
    """A share is its `min_share` in `network` plus a whole number of steps, up to its `max_share` there."""

    network: Network
    step: float
    complete: bool
    """Whether the limits fix every share, so that the grid leaves out no allowed plan."""

    def steps(self, share: Array) -> list[int]:
        return [int(count) for count in np.rint((share - self.network.min_share) / self.step)]

    def nearest(self, wanted: Array) -> Array:
        """The closest shares on the grid: round down, then give each missing step to the most deprived."""
        network = self.network
        within = np.clip(wanted, network.min_share, network.max_share)
        share: Array = network.min_share + self.step * np.floor(
            (within - network.min_share) / self.step + SLACK
        )
        for stage in network.stages:
            while missing := round((1 - share[stage].sum()) / self.step):
                sign, limit = (1, network.max_share) if missing > 0 else (-1, network.min_share)
                movable = [i for i in stage if abs(limit[i] - share[i]) > self.step / 2]
                share[movable[np.argmax(sign * (wanted - share)[movable])]] += sign * self.step
        return np.clip(share, network.min_share, network.max_share)


def grid_of(network: Network, step: float | None = None) -> Grid:
    """Shares become multiples of `step`, but for those that the limits fix, which keep their value."""
    step = DEFAULT_STEP if step is None else step
    if not FINEST_STEP <= step <= 1:
        raise InputError(
            Mistake(f"{shown(step)} is not allowed. Give {FINEST_STEP} to 1.", column="share_step")
        )
    low, high = _rounded_limits(network, step)
    if stuck := _without_split(network, step):
        nearest_first = sorted(ROUND_STEPS, key=lambda other: (other > step, abs(other - step)))
        working = next((other for other in nearest_first if not _without_split(network, other)), None)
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
    low, high = _implied(network, low, high)
    given_low, given_high = _implied(network, network.min_share, network.max_share)
    return Grid(network.with_shares(low, high), step, bool(np.all(given_low == given_high)))


def _implied(network: Network, low: Array, high: Array) -> tuple[Array, Array]:
    """Limits narrowed by what the rest of each stage can take. Those that all but meet are made equal."""
    floor = np.clip(1 - network.stage_totals(high)[network.stage_of] + high, low, high)
    ceiling = np.clip(1 - network.stage_totals(low)[network.stage_of] + low, low, high)
    floor = np.where(floor < low + SLACK, low, floor)
    return floor, np.where(ceiling < floor + SLACK, floor, ceiling)


def _rounded_limits(network: Network, step: float) -> tuple[Array, Array]:
    low, high = _implied(network, network.min_share, network.max_share)
    fixed = low == high
    return (
        np.where(fixed, low, step * np.abs(np.ceil(low / step - SLACK))),
        np.where(fixed, high, step * np.floor(high / step + SLACK)),
    )


def _without_split(network: Network, step: float) -> list[str]:
    low, high = _rounded_limits(network, step)
    spare = 1 - network.stage_totals(low)
    whole = np.abs(spare - step * np.rint(spare / step)) < SLACK
    fits = whole & (spare > -SLACK) & (network.stage_totals(high) > 1 - SLACK)
    return [
        network.names[stage.start][0]
        for stage, fit in zip(network.stages, fits, strict=True)
        if not fit or np.any(low[stage] > high[stage])
    ]
