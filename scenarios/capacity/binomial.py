"""Exact draws of binomial yield. A cell's count rises with its first random number, whatever the parameters."""

import math

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.runtime.compiled import compiled
from sourceplan.scenarios.variates import uniform

MOST_TRIALS = 1e15
LARGEST_INVERTED_MEAN = 50.0
MOST_STEPS = 150
"""A count with a mean of 50 exceeds this number less often than once in 1e28."""
LANES = 256
"""The number of cells that advance in step, so that most loops over them need no branches and vectorise."""


@compiled
def scrap(values: Array, good: float, key: np.uint64) -> None:
    """Multiply each value by `Binomial(N, good) / N`, in place, where `N` is the value rounded, at least 1."""
    rare = min(good, 1 - good)
    trials, count, large = np.empty(LANES), np.empty(LANES), np.empty(LANES, np.intp)
    for first in range(0, len(values), LANES):
        chunk, found = values[first : first + LANES], 0
        for lane in range(len(chunk)):
            trials[lane] = min(max(np.rint(chunk[lane]), 1.0), MOST_TRIALS)
            large[found] = lane
            found += trials[lane] * rare > LARGEST_INVERTED_MEAN
        if found < len(chunk):
            _by_inversion(count, trials[: len(chunk)], rare, key, first)
        if found:
            _by_rejection(count, trials, large[:found], rare, key, first)
        for lane in range(len(chunk)):
            fraction = min(count[lane] / trials[lane], 1.0)
            chunk[lane] *= fraction if good < 0.5 else 1 - fraction


@compiled
def _by_inversion(count: Array, trials: Array, p: float, key: np.uint64, first: int) -> None:
    """Add up probabilities until they pass a uniform number. Lanes with a large mean get 0."""
    left, mass = np.empty(len(trials)), np.empty(len(trials))
    log_none, odds = math.log1p(-p), p / (1 - p)
    for lane in range(len(trials)):
        left[lane] = uniform(key, first + lane, 0) * (trials[lane] * p <= LARGEST_INVERTED_MEAN)
    for lane in range(len(trials)):
        count[lane], mass[lane] = 0.0, _exp(trials[lane] * log_none)
    for step in range(MOST_STEPS):
        ratio, unfinished = odds / (step + 1), 0
        for lane in range(len(trials)):
            left[lane] -= mass[lane]
            more = left[lane] > 0
            mass[lane] *= (trials[lane] - step) * ratio if more else 0.0
            count[lane] += 1.0 if more else 0.0
            unfinished += more
        if not unfinished:
            break


@compiled
def _by_rejection(
    count: Array, trials: Array, lanes: NDArray[np.intp], p: float, key: np.uint64, first: int
) -> None:
    """Draw by transformed rejection (Hörmann, 1993), which needs `p <= 0.5` and `n p >= 10`. `lanes` is overwritten."""
    waiting, draw = len(lanes), 0
    n, u, v = np.empty(waiting), np.empty(waiting), np.empty(waiting)
    k, low, high = np.empty(waiting), np.empty(waiting), np.empty(waiting)
    while waiting:
        for i in range(waiting):
            cell = first + lanes[i]
            n[i], u[i], v[i] = trials[lanes[i]], uniform(key, cell, draw) - 0.5, uniform(key, cell, draw + 1)
        for i in range(waiting):
            k[i], v[i] = _proposal(n[i], p, u[i], v[i])
        for i in range(waiting):
            low[i], high[i] = _squeeze(n[i], p, k[i])
        rejected = 0
        for i in range(waiting):
            accepted = v[i] <= low[i]
            if (v[i] > low[i]) & (v[i] <= high[i]):
                accepted = math.log(v[i]) <= _log_against_mode(n[i], p, k[i])
            count[lanes[i]], lanes[rejected] = k[i], lanes[i]
            rejected += 1 - accepted
        waiting, draw = rejected, draw + 2


@compiled
def _proposal(n: float, p: float, u: float, v: float) -> tuple[float, float]:
    """Propose a count, and a height under the hat function there, as a multiple of the mode's probability."""
    spread, edge = math.sqrt(n * p * (1 - p)), 1 / (0.5 - abs(u))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    k = np.floor((2 * a * edge + b) * u + n * p + 0.5)
    return k, v * (2.83 * b + 5.1) * spread / (b * (a * edge * edge + b))


@compiled
def _squeeze(n: float, p: float, k: float) -> tuple[float, float]:
    """Bound the probability of `k` divided by that of the mode (Kachitvichyanukul and Schmeiser, 1988)."""
    variance, away = n * p * (1 - p), abs(k - np.floor((n + 1) * p))
    scaled = away / variance
    normal, error = -away * scaled / 2, scaled * (scaled * (away * (1 / 3) + 0.625) + 0.51)
    # For a negative power, the partial sums of the exponential series lie above and below the true value in turn.
    x, y = (normal - error) / 16, min(normal + error, 0.0) / 16
    low, high = 1 + x + x * x * (0.5 + x * (1 / 6)), 1 + y + y * y / 2
    for _ in range(4):
        low, high = low * low, high * high
    holds = (away < variance / 2 - 1) & (x > -1)
    return (low if holds else 0.0), (high if holds else 1.0 if (k >= 0) & (k <= n) else -1.0)


@compiled
def _log_against_mode(n: float, p: float, k: float) -> float:
    mode = np.floor((n + 1) * p)
    factorials = _log_factorial_ratio(k, mode) + _log_factorial_ratio(n - k, n - mode)
    return float((k - mode) * math.log(p / (1 - p)) - factorials)


@compiled
def _log_factorial_ratio(x: float, y: float) -> float:
    """Compute `log(x! / y!)`. Stirling's series is quicker than two log-Gammas, and keeps its digits at any size."""
    if min(x, y) < 20:
        return math.lgamma(x + 1) - math.lgamma(y + 1)
    leading = (y + 0.5) * math.log1p((x - y) / y) + (x - y) * (math.log(x) - 1)
    return leading + _stirling_rest(1 / x) - _stirling_rest(1 / y)


@compiled
def _stirling_rest(inverse: float) -> float:
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))


@compiled
def _exp(power: float) -> float:
    """Compute `exp` to 13 digits from -70 to 0, as a polynomial squared 9 times. `math.exp` would not vectorise."""
    x = max(power, -70.0) / 512
    x2, x4 = x * x, (x * x) * (x * x)
    middle = 1 / 24 + x * (1 / 120) + x2 * (1 / 720 + x * (1 / 5040))
    last = 1 / 40320 + x * (1 / 362880) + x2 * (1 / 3628800)
    value = 1 + (x + x2 * (1 / 2 + x * (1 / 6)) + x4 * (middle + x4 * last))
    for _ in range(9):
        value *= value
    return value
