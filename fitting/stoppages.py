"""The chances of what the `poisson` failure model does to a run of months, computed rather than sampled.

Days of stoppage that do not fit in a month are carried forward. So a month with any output leaves nothing to
carry, and a history falls into independent *spells*: some months with nothing, then one with something.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit

from sourceplan.data.arrays import Array
from sourceplan.data.types.schema import DAYS_PER_MONTH as DAYS

UPTIME = np.concatenate([[1.0], 1 - np.clip(np.arange(DAYS + 1.0), 0.25, DAYS - 0.25) / DAYS])
"""The fractions of a month that may be worked: all of it, or all but 0 to 30 days, to the nearest day."""
BLUR = (0.5 / DAYS / UPTIME).clip(max=1) ** 2 * (np.arange(len(UPTIME)) > 0)
"""What is added to the squared CV of a month with each `UPTIME`, since days lost are known to the nearest day."""


@dataclass(frozen=True)
class Spells:
    chance: Array
    """The chance of each spell, by `[idle months, position in UPTIME]`. The last row is for that many or more."""
    uptime_cv: float
    """The CV of the fraction of a month that is worked, with idle months included."""


def downtime_and_repair(logit_downtime: float, log_days: float) -> tuple[float, float]:
    """Turn a search's coordinates into the fraction of days that are lost, and the mean days of an outage.

    At most one failure a month is fitted. More frequent stoppages count as ordinary variation.
    """
    downtime = float(expit(logit_downtime))
    return downtime, max(math.exp(log_days), downtime * DAYS)


@lru_cache(maxsize=256)
def spells(downtime: float, mttr_days: float, longest: int) -> Spells:
    """Compute the chances for a supplier that is stopped for the fraction `downtime` of all days."""
    failures = downtime * DAYS / mttr_days
    begun = _days_begun(failures, mttr_days, DAYS * (longest + 1) + 1)
    chance, owed = np.zeros((longest + 1, len(UPTIME))), begun
    for idle in range(longest + 1):
        # Half of the stoppages that round to exactly 30 days leave some output, and half do not.
        chance[idle, 1:] = owed[: DAYS + 1]
        chance[idle, -1] /= 2
        carried = owed[DAYS:].copy()
        carried[0] /= 2
        owed = np.convolve(carried, begun[: len(carried)])[: len(carried)]
    chance[0, 0] = np.exp(-failures)
    chance[0, 1] -= chance[0, 0]
    np.maximum(chance, 1e-14, out=chance)
    chance[-1] *= max(1 - chance[:-1].sum(), 1e-14) / chance[-1].sum()
    # Idle months add nothing to either moment, and the first is known to be 1 - downtime.
    working, uptime = chance.sum(axis=0), np.round(UPTIME * DAYS) / DAYS
    square = (working @ uptime**2) / (working @ uptime) / (1 - downtime)
    return Spells(chance, float(np.sqrt(max(square - 1, 0))))


def _days_begun(failures: float, mttr_days: float, size: int) -> Array:
    """The chance that a month's failures add up to 0, 1, 2... days: a compound Poisson sum, by Fourier transform.

    Each repair is split between the two nearest whole days, which keeps its mean. The transform is taken inside
    the unit circle, so that sums beyond the range die away instead of wrapping round.
    """
    points = 1 << (2 * size).bit_length()
    radius = 1e-12 ** (1 / points)
    z = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
    fading = np.exp(-1 / mttr_days)
    reaches_a_day = mttr_days * (1 - fading)
    transform = np.exp(failures * reaches_a_day * ((1 - fading) * z / (1 - fading * z) - 1))
    chances: Array = np.fft.irfft(transform)[:size] / radius ** np.arange(size)
    return chances
