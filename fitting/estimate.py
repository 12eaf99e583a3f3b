"""One supplier's parameters from its monthly deliveries."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sourceplan.data.arrays import Array
from sourceplan.data.types.schema import DAYS_PER_MONTH
from sourceplan.fitting.likelihood import split_variation

_CV_SLACK = 0.1
"""How far the CV of the likeliest model may lie from the observed one before ordinary variation makes it up."""
_LEAST_LOSS = 0.2
"""Outages must cost this many months' output in all. A missed week does; deliveries that slip by a day do not."""
_NEIGHBOURS = 6
_LEAST_TREND = 0.15


@dataclass(frozen=True)
class Estimate:
    capacity_mean: float
    capacity_cv: float
    mtbf_months: float | None
    mttr_days: float | None
    trend: float
    """The last third of the history over the first, less 1; or 0 where that could be chance or is slight."""
    is_floor: bool = False
    """Whether `capacity_mean` is merely the most that was delivered in a month."""


def estimate_from_deliveries(series: Array) -> Estimate:
    """Find parameters under which the sampler gives the mean of `series`, and its CV or nearly."""
    mean = float(series.mean())
    series = series / mean
    cv = float(series.std(ddof=1))
    if cv < 1e-9:
        return Estimate(mean, 0.0, None, None, 0.0)
    output = series[series > 0]
    trend = growth(output)
    drifts = bool(trend) or _wanders(output)
    # Against one fixed capacity, the early years of a growing supplier would all look like outages.
    detrended = series.copy()
    if drifts:
        detrended[series > 0] /= _local_median(output)
    split = split_variation(detrended)
    if split.downtime * len(series) < _LEAST_LOSS:
        return Estimate(mean, cv, None, None, trend)

    def ordinary_cv(total: float) -> float:
        return math.sqrt(max((1 + total**2) / (1 + split.uptime_cv**2) - 1, 0))

    slack = 0.0 if drifts else _CV_SLACK
    own_cv = min(max(split.cv, ordinary_cv(cv * (1 - slack))), ordinary_cv(cv * (1 + slack)))
    mtbf_months = split.mttr_days / DAYS_PER_MONTH / split.downtime
    return Estimate(mean / (1 - split.downtime), own_cv, mtbf_months, split.mttr_days, trend)


def growth(output: Array) -> float:
    """The growth from the first third to the last, if Spearman's correlation with time is significant at 1%."""
    third = len(output) // 3
    if third < 2 or np.ptp(output) == 0:
        return 0.0
    before, after = np.median(output[:third]), np.median(output[-third:])
    if not before:
        # Sales may be nothing in most months.
        before, after = output[: len(output) // 2].mean(), output[len(output) // 2 :].mean()
    change = float(after / before) - 1 if before else 0.0
    correlation = np.corrcoef(np.arange(len(output)), _ranks(output))[0, 1]
    significant = abs(correlation) * math.sqrt(len(output) - 1) > 2.576
    return change if significant and abs(change) >= _LEAST_TREND else 0.0


def _wanders(output: Array) -> bool:
    """Whether months with output resemble the ones before. In the model they are independent."""
    ranks = _ranks(output)
    return bool(ranks[1:] @ ranks[:-1] > max(3 / math.sqrt(len(output)), 0.2) * (ranks @ ranks))


def _ranks(values: Array) -> Array:
    """The ranks, centred on 0 and with ties shared. Importing scipy.stats would take longer than most fits."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") - len(values)) / 2


def _local_median(output: Array) -> Array:
    """The median of the months on either side of each month."""
    windows = sliding_window_view(np.pad(output, _NEIGHBOURS, constant_values=np.nan), 2 * _NEIGHBOURS + 1)
    medians: Array = np.nanmedian(np.delete(windows, _NEIGHBOURS, axis=1), axis=1)
    return medians
