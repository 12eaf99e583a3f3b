"""Telling outages from ordinary variation, by maximum likelihood under the model that the sampler draws from."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, gammaln, logit

from sourceplan.data.arrays import Array
from sourceplan.fitting.stoppages import BLUR, UPTIME, downtime_and_repair, spells

_CV_RANGE = (0.002, 3.0)
_DOWNTIME_RANGE = (1e-4, 0.98)
_MTTR_RANGE = (1.0, 1080.0)
_LONGEST_SPELL = 18
EVIDENCE = 3.0
"""The gain in log-likelihood for which two more parameters are accepted: a test at about 5%."""
CHANCE_TIES = 2
"""A tiny CV fits any two months that happen to be alike, so the gain from this many months is subtracted."""
STRAYS = 1e-3
"""The fraction of months that may be anything, so that one catch-up delivery does not decide the fit."""


@dataclass(frozen=True)
class Split:
    """A supplier's variation, split into the CV of an ordinary month and its outages.

    The outages take the fraction `downtime` of all days, and `uptime_cv` is the CV of the time worked in a
    month.
    """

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
    return *downtime_and_repair(point[0], point[1]), math.exp(point[2])


def _misfit(densities: Array, cv: float) -> float:
    """Minus the penalised log-likelihood."""
    return -float(np.log(densities).sum()) - CHANCE_TIES * math.log(min(cv, 0.2))


def _starts(months: "_Months") -> list[list[float]]:
    """Give starting points. An ordinary month is near the median output or, if outages are common, above it."""
    starts = []
    for capacity in np.quantile(months.output, [0.5, 0.65, 0.8]):
        above = months.output[months.output >= capacity] / capacity - 1
        cv = max(1.5 * float(np.median(above)), _CV_RANGE[0])
        downtime = min(max(1 - 1 / capacity, 0.002), _DOWNTIME_RANGE[1])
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
        capacity = 1 / (1 - downtime)
        chance = spells(downtime, mttr_days, self.longest).chance
        blurred = cv**2 + BLUR[1:]
        partial = np.einsum("ij,ij->i", self._gamma(capacity * UPTIME[1:], blurred), chance[self.idle, 1:])
        whole = self._ordinary(capacity, cv) * chance[self.idle, 0]
        return _misfit(whole + partial + self._stray * chance.sum(axis=1)[self.idle], cv)

    def misfit_without_outages(self, cv: float) -> float:
        return _misfit(self._ordinary(1.0, cv) + self._stray, cv)

    def _ordinary(self, capacity: float, cv: float) -> Array:
        """The density of a month with no outage.

        The sampler draws a Normal up to a CV of 0.2 and a Gamma above. Here that step is smoothed for the
        optimiser.
        """
        z = (self.output / capacity - 1) / cv
        normal = np.exp(-0.5 * z**2) / (capacity * cv * math.sqrt(2 * math.pi))
        weight = expit((cv - 0.2) / 0.005)
        gamma = self._gamma(np.array([capacity]), np.array([cv**2]))[:, 0]
        density: Array = (1 - weight) * normal + weight * gamma
        return density

    def _gamma(self, means: Array, squared_cvs: Array) -> Array:
        """The Gamma density of each month's output under each mean, as `[month, mean]`."""
        shape = 1 / squared_cvs
        rate = shape / means
        logs = self._powers @ np.array([shape - 1, -rate, shape * np.log(rate) - gammaln(shape)])
        densities: Array = np.exp(np.maximum(logs, -100))
        return densities
