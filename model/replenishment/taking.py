"""A floor under what an item's sources take of a need, and the ceiling on the need that follows, compiled."""

from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.mixes import least_sums
from sourceplan.runtime.compiled import compiled, inlined

TINY = 1e-12


class Leeway(NamedTuple):
    """What is open to each source of an item: its least and greatest share, and likewise whether it stands by."""

    low: Array
    high: Array
    off: Array
    on: Array
    backup_capacity: Array
    flexibility: Array


class Taking(NamedTuple):
    """A floor under what an item's sources take of a need, by period: `constant`, plus terms in the plan."""

    constant: Array
    per_backup: Array
    per_share: Array
    least: Array
    """The floor's lowest value over all allowed plans."""


@inlined
def _chord(leeway: Leeway, i: int, stands_by: float, need: float, able: float) -> tuple[float, float, float]:
    """Give what a source takes at its least share and at its greatest, and the slope of the line between."""
    low, high = leeway.low[i], leeway.high[i]
    fixed, per_share = stands_by * leeway.backup_capacity[i], need + stands_by * leeway.flexibility[i]
    first, last = min(able, fixed + low * per_share), min(able, fixed + high * per_share)
    return first, last, (last - first) / (high - low) if high - low > TINY else 0.0


@compiled
def taking(leeway: Leeway, need: Array, capacity: Array) -> Taking:
    """Put a floor under what the sources take, which is `min(need, sum of min(capacity, P need + b))`.

    Here `b` is the most that a source takes at short notice, or 0 if it does not stand by. Either way, each
    term of the sum is concave in its share, and so lies above its chord. So does the outer minimum.
    """
    (sources, periods), low, high = capacity.shape, leeway.low, leeway.high
    found = Taking(np.empty(periods), np.zeros(capacity.shape), np.zeros(capacity.shape), np.empty(periods))
    slopes = np.empty((sources, 2))
    for t in range(periods):
        if sources == 1:
            found.constant[t] = found.least[t] = min(capacity[0, t], need[t])
            continue
        least = most = standing_by = 0.0
        for i in range(sources):
            able = min(capacity[i, t], need[t])
            low_first, low_last, low_slope = _chord(leeway, i, leeway.off[i], need[t], able)
            first, last, slope = _chord(leeway, i, leeway.on[i], need[t], able)
            least += low_first - low_slope * low[i]
            most += first - slope * low[i]
            slopes[i, 0], slopes[i, 1], found.per_share[i, t] = low_slope, -slope, slope
            # Not standing by lowers a source's chord by no more than it lowers either end.
            found.per_backup[i, t] = max(first - low_first, last - low_last)
            standing_by += found.per_backup[i, t] * leeway.on[i]
        base, mixes = most - standing_by, least_sums(low, high, slopes)
        least, most = least + mixes[0], most - mixes[1]
        floor = min(need[t], least)
        rate = (
            min(max((min(need[t], most) - floor) / (most - least), 0.0), 1.0) if most - least > TINY else 0.0
        )
        found.constant[t], found.least[t] = floor + rate * (base - least), floor
        for i in range(sources):
            found.per_backup[i, t] *= rate
            found.per_share[i, t] *= rate
    return found


@compiled
def most_need(
    leeway: Leeway, new: Array, most: Array, starved: Array, capacity: Array
) -> tuple[Array, Array]:
    """Find ceilings on the need and on what is left unordered of it, each of which follows from the other."""
    need, left, asked = np.empty(len(new)), np.empty(len(new)), np.empty(1)
    for t in range(len(new)):
        need[t] = min(max(new[t] + (left[t - 1] if t else 0.0), 0.0), most[t])
        asked[0] = max(need[t] - starved[t], 0.0)
        left[t] = need[t] - taking(leeway, asked, capacity[:, t : t + 1].copy()).least[0]
    return need, left
