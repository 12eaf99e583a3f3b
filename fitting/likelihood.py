"""Outages told from ordinary variation, by maximum likelihood under the model that the sampler draws from."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, gammaln, logit

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import DAYS_PER_MONTH
from sourceplan.fitting.stoppages import UPTIME, spells

_CV_RANGE = (0.002, 3.0)
_DOWNTIME_RANGE = (1e-4, 0.98)
_MTTR_RANGE = (1.0, 1080.0)
_MOST_FAILURES = 1.0
"""The most failures a month that are fitted. More frequent stoppages count as ordinary variation."""
_LONGEST_SPELL = 18
EVIDENCE = 3.0
"""The gain in log-likelihood for which two more parameters are accepted: a test at about 5%."""
CHANCE_TIES = 2
"""A tiny CV fits any two months that happen to be alike, so the gain from this many months is subtracted."""
STRAYS = 1e-3
"""The share of months that may be anything, so that one catch-up delivery does not decide the fit."""


@dataclass(frozen=True)
class Split:
    """The CV of an ordinary month, and the outages: their share of all days, their length and their CV."""

    cv: float
    downtime: float = 0.0
    mttr_days: float = 0.0
    uptime_cv: float = 0.0


def split_variation(series: Array) -> Split:
    """Fit consecutive months, with the mean held to theirs."""
    months = _Months(series)
    steady = minimize_scalar(
        lambda log_cv: months.misfit_without_outages(math.exp(log_cv)),
        bounds=np.log(_CV_RANGE),
        method="bounded",
    )
    bounds = [logit(_DOWNTIME_RANGE), np.log(_MTTR_RANGE), np.log(_CV_RANGE)]
    starts = sorted((np.clip(start, *np.transpose(bounds)) for start in _starts(months)), key=months.misfit)
    fits = [
        minimize(months.misfit, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-7, "eps": 1e-6})
        for start in starts[:2]
    ]
    best = min(fits, key=lambda found: found.fun)
    if not months.has_idle and steady.fun - best.fun < EVIDENCE:
        return Split(math.exp(steady.x))
    downtime, mttr_days, cv = _parameters(best.x)
    uptime_cv = spells(downtime, mttr_days, _LONGEST_SPELL).uptime_cv
    return Split(cv if cv > 1.5 * _CV_RANGE[0] else 0.0, downtime, mttr_days, uptime_cv)


def _parameters(point: Array) -> tuple[float, float, float]:
    downtime = float(expit(point[0]))
    return downtime, max(math.exp(point[1]), downtime * DAYS_PER_MONTH / _MOST_FAILURES), math.exp(point[2])


def _misfit(densities: Array, cv: float) -> float:
    """Minus the penalised log-likelihood."""
    return -float(np.log(densities).sum()) - CHANCE_TIES * math.log(min(cv, 0.2))


def _starts(months: "_Months") -> list[list[float]]:
    """An ordinary month is near the middle of those with output or, if outages are common, above it."""
    starts = []
    for level in np.quantile(months.output, [0.5, 0.65, 0.8]):
        above = months.output[months.output >= level] / level - 1
        cv = max(1.5 * float(np.median(above)), _CV_RANGE[0])
        downtime = min(max(1 - 1 / level, 0.002), _DOWNTIME_RANGE[1])
        starts += [[logit(downtime), math.log(days), math.log(cv)] for days in (4, 15, 60)]
    return starts


class _Months:
    """The months with output, scaled so that all months average 1, and the idle months before each."""

    def __init__(self, series: Array) -> None:
        working = np.flatnonzero(series > 0)
        idle = np.diff(working, prepend=-1) - 1
        self.has_idle = len(working) < len(series)
        self.longest = min(int(idle.max()) + 1, _LONGEST_SPELL)
        self.idle = np.minimum(idle, self.longest)
        self.output = np.maximum(series[working] / series.mean(), 1e-12)
        self._powers = np.stack([np.log(self.output), self.output, np.ones(len(working))], axis=1)
        self._stray = STRAYS / (1 + self.output) ** 2

    def misfit(self, point: Array) -> float:
        downtime, mttr_days, cv = _parameters(point)
        level = 1 / (1 - downtime)
        chance = spells(downtime, mttr_days, self.longest).chance
        # Days lost are known to the nearest day, so each is blurred by half a day.
        blurred = cv**2 + (0.5 / DAYS_PER_MONTH / UPTIME[1:]).clip(max=1) ** 2
        partial = np.einsum("ij,ij->i", self._gamma(level * UPTIME[1:], blurred), chance[self.idle, 1:])
        whole = self._ordinary(level, cv) * chance[self.idle, 0]
        return _misfit(whole + partial + self._stray * chance.sum(axis=1)[self.idle], cv)

    def misfit_without_outages(self, cv: float) -> float:
        return _misfit(self._ordinary(1.0, cv) + self._stray, cv)

    def _ordinary(self, level: float, cv: float) -> Array:
        """The sampler's Normal up to a CV of 0.2 and its Gamma above, with the step smoothed for the optimiser."""
        normal = np.exp(-0.5 * ((self.output / level - 1) / cv) ** 2) / (level * cv * math.sqrt(2 * math.pi))
        weight = expit((cv - 0.2) / 0.005)
        density: Array = (1 - weight) * normal + weight * self._gamma(np.array([level]), np.array([cv**2]))[
            :, 0
        ]
        return density

    def _gamma(self, means: Array, squared_cvs: Array) -> Array:
        """Densities `[month, mean]`."""
        shape = 1 / squared_cvs
        rate = shape / means
        logs = self._powers @ np.array([shape - 1, -rate, shape * np.log(rate) - gammaln(shape)])
        densities: Array = np.exp(np.maximum(logs, -100))
        return densities
