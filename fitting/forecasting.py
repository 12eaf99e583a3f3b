"""One product's base rate, season and forecast error, each judged on months that were held out."""

import math
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.fitting.estimate import growth

_LEAST_FOR_SEASON = 18
_WINDOWS = (12, 6, 3)
"""The numbers of recent months whose mean may give the base rate, in place of the mean of all months."""
_LEAST_FORECASTS = 6


@dataclass(frozen=True)
class Pattern:
    base_rate: float
    """The demand of an average month."""
    season: Array | None
    """Twelve factors that average 1, by month modulo 12."""
    cv: float
    bias: float | None
    """What the firm's own forecasts came to over what was sold, less 1, where they gave the CV."""
    trend: float
    persists: bool
    """Whether an error tends to be followed by one in the same direction."""


def find_pattern(month: Indices, sold: Array, forecast: Array | None) -> Pattern:
    """Fit the months that are known. `forecast` has the firm's own figure for each, or NaN."""
    scale = float(sold.mean())
    sold = sold / scale
    season, held_out = _season(month, sold)
    start = min(6, len(sold) // 2)
    window, expected = len(sold), _one_step(sold, held_out, len(sold))[start:]
    for shorter in _WINDOWS:
        rival = _one_step(sold, held_out, shorter)[start:]
        if _beats(sold[start:] - rival, sold[start:] - expected):
            window, expected = shorter, rival
    actual, bias = sold[start:], None
    if forecast is not None:
        given = forecast >= 0
        if given.sum() >= _LEAST_FORECASTS and forecast[given].sum() > 0 and sold[given].sum() > 0:
            # The plan's forecast is fitted to sales, so it does not share the firm's bias.
            actual, expected = sold[given], forecast[given] / forecast[given].sum() * sold[given].sum()
            bias = float(forecast[given].sum() / scale / actual.sum()) - 1
    errors = actual - expected
    factors = np.ones(len(sold)) if season is None else season[month % 12]
    return Pattern(
        scale * float(sold[-window:].sum() / factors[-window:].sum()),
        season,
        math.sqrt(errors @ errors / max(expected @ expected, actual.mean() ** 2, 1e-12)),
        bias,
        growth(sold / factors),
        bool(errors[1:] @ errors[:-1] > max(2 / math.sqrt(len(errors)), 0.3) * (errors @ errors) > 1e-9),
    )


def _beats(errors: Array, others: Array) -> bool:
    """Whether one forecast's squared errors are less than another's by more than chance would often give."""
    return bool(errors @ errors + 1e-9 < (1 - 5 / max(len(errors), 10)) * (others @ others))


def _one_step(sold: Array, factors: Array, window: int) -> Array:
    """Each month's forecast from the base rate of the `window` months before it."""
    ends = np.arange(len(sold))
    sums = [np.concatenate([[0], np.cumsum(each)]) for each in (sold, factors)]
    total, weight = (each[ends] - each[np.maximum(ends - window, 0)] for each in sums)
    forecasts: Array = factors * total / np.maximum(weight, 1e-12)
    return forecasts


def _season(month: Indices, sold: Array) -> tuple[Array | None, Array]:
    """Find the season, and each month's factor as fitted to the other years alone.

    The season is None unless it forecasts a held-out year better than having no season does.
    """
    flat = np.ones(len(sold))
    later = np.flatnonzero(np.isin(month - 12, month))
    before = sold[np.searchsorted(month, month[later] - 12)].sum()
    if len(sold) < _LEAST_FOR_SEASON or len(later) < 6 or not before or not sold[later].any():
        return None, flat
    # Growth is measured from year to year, where no season can pass for it.
    yearly = float(np.clip(math.log(sold[later].sum() / before), -3, 3))
    trend = np.exp((yearly * (month - month.mean()) / 12).clip(-20, 20))
    detrended, years = sold / trend, (month[-1] - month) // 12
    best, chosen, held_out = None, 0, flat
    for waves in (0, 1, 2, 6):
        factors, expected = flat.copy(), flat.copy()
        for year in np.unique(years):
            own = years == year
            mean, shape = _shape(month[~own], detrended[~own], waves)
            factors[own] = shape[month[own] % 12]
            expected[own] = mean * factors[own] * trend[own]
        errors = sold - expected
        if best is None or (errors @ errors < best @ best if chosen else _beats(errors, best)):
            best, chosen, held_out = errors, waves, factors
    return (_shape(month, detrended, chosen)[1] if chosen else None), held_out


def _shape(month: Indices, values: Array, waves: int) -> tuple[float, Array]:
    """The mean and twelve factors, by least squares on sine waves. Six waves give each month its own factor."""
    angles = np.outer(np.arange(12), np.arange(waves + 1)) * np.pi / 6
    basis = np.hstack([np.cos(angles), np.sin(angles)])
    mean = float(values.mean())
    curve = mean + basis @ np.linalg.lstsq(basis[month % 12], values - mean, rcond=1e-6)[0]
    curve = np.maximum(curve, 0.01 * mean + 1e-100)
    return float(curve.mean()), curve / curve.mean()
