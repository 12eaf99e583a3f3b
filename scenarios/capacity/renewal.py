"""Failures whose gaps are not exponential: a renewal process, met at a random moment of its life."""

from functools import lru_cache

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.scenarios.capacity.causes import Cause, Law
from sourceplan.scenarios.distributions import FAILURE
from sourceplan.scenarios.streams import Draws

MOST_GAPS_AT_ONCE = 64


def renewal_days(cause: Cause, before: int, draws: Draws) -> Array:
    """Draw the days of stoppage that begin in each of the `before` periods of the run-in, and then of the horizon.

    The gap that spans the start of the horizon is drawn first, and the others run from its ends.
    """
    periods, scenarios = draws.shape
    chances, lengths = _spanning_gap(cause.gap)
    size, passed = draws.generator("spanning gap").random((2, scenarios))
    gap = np.interp(size, chances, lengths) / cause.per_period
    past = _days_from(gap * passed, before, cause, draws.generator("earlier failures"))
    future = _days_from(gap * (1 - passed), periods, cause, draws.generator("later failures"))
    return np.concatenate([past[::-1], future])


def burstiness(gap: Law) -> float:
    """Give `(1 + CV^2) / 2` of the gaps, which is 1 for a Poisson process and more where failures cluster."""
    chances, lengths = _spanning_gap(gap)
    return float(np.trapezoid(lengths, chances)) / 2


def _days_from(first: Array, periods: int, cause: Cause, generator: np.random.Generator) -> Array:
    """Draw the days of stoppage begun in each period, given the time of each scenario's `first` failure."""
    name, shape = cause.gap
    days, following = np.zeros((periods, len(first))), first.copy()
    gaps = min(int(periods * cause.per_period) + 1, MOST_GAPS_AT_ONCE)
    while len(running := np.flatnonzero(following < periods)):
        # Finished scenarios draw too, so that none depends on when the others finish.
        u = np.maximum(generator.random((gaps, 2, len(first)))[:, :, running], 2.0**-53)
        steps = FAILURE[name](u[:, 0], shape) / cause.per_period
        times = np.cumsum(np.concatenate([following[None, running], steps]), axis=0)
        following[running] = times[-1]
        nth, among = np.nonzero(times[:-1] < periods)
        np.add.at(days, (times[nth, among].astype(np.intp), running[among]), cause.days(u[nth, 1, among]))
    return days


@lru_cache(maxsize=256)
def _spanning_gap(gap: Law) -> tuple[Array, Array]:
    """Tabulate the quantiles of a gap that is picked with a chance in proportion to its length."""
    name, shape = gap
    rarity = np.geomspace(1e-9, 35, 8192)
    lengths = FAILURE[name](-np.expm1(-rarity), shape)
    density = lengths * rarity * np.exp(-rarity)
    chances = np.cumsum(density) - density / 2
    return chances / density.sum(), lengths
