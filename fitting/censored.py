"""One supplier's parameters from its orders, where only a shortfall can show capacity.

A month that was filled says that capacity was at least that, so it enters the likelihood as a censored value.
Months are taken as independent. The search is a pattern search on a lattice, whose outage chances all suppliers
share: a general optimiser took several times as long.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincinv, ndtr

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.types.schema import DAYS_PER_MONTH
from sourceplan.fitting.estimate import Estimate
from sourceplan.fitting.likelihood import CHANCE_TIES, EVIDENCE, STRAYS
from sourceplan.fitting.stoppages import BLUR, UPTIME, downtime_and_repair, spells
from sourceplan.scenarios.capacity.effective import LARGEST_NORMAL_CV

_FILLED = 0.995
"""The fraction of an order from which it counts as filled. Goods that are weighed seldom come to the unit."""
_LOG_CV = (math.log(0.002), math.log(1.5))
_LOGIT_DOWNTIME = (-9.0, 4.0)
_LOG_DAYS = (0.0, 5.875)
_USUAL_LOG_CV, _LOG_CV_SPREAD = math.log(0.1), 0.7
_LOG_CAPACITY_SPREAD = 0.5
"""The priors on the CV, and on how far capacity lies above the most that was delivered."""
_LARGER = 1.5
"""A history shows a capacity only if it rules out one of this many times as much."""
_FEW_SHORTFALLS, _IN_STEP = 3, 0.4
"""Deliveries follow the orders if, over more than a few short months, the fill varies under this times as much."""
_FINEST_STEP = 1 / 16
_NEAR, _FAR = 2.0, 12.0
"""The lengths of a short and of the longest move towards the observed fill, in logits of downtime."""
_AROUND = np.array([0.0, -1.0, 1.0])
_NODES = np.linspace(-4, 4, 41)
_NODE_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()

Outage = tuple[float, float]
"""The logit of the fraction of days that are lost, and the logarithm of the mean days of an outage."""
Found = tuple[float, float, float, Outage | None]
"""A penalised log-likelihood, and the mean capacity, the CV and the outages that give it."""


def estimate_from_orders(ordered: Array, delivered: Array) -> Estimate:
    """Find the likeliest parameters, and move them as little as it takes to give the fill that was observed.

    Outages cut small orders short too. Where they explain the shortfalls of a much larger supplier as well, the
    capacity is only a floor.
    """
    most, short = float(delivered.max()), delivered < _FILLED * ordered
    if not short.any():
        return Estimate(most, 0.0, None, None, 0.0, is_floor=True)
    months = _Months(delivered / most, short)
    gain, mean, cv, outage = months.search(with_outages=True)
    larger = months.search(with_outages=True, held=(_LARGER * mean, cv))
    # The prior that draws capacity towards the deliveries is no evidence against the larger one.
    evidence = gain - larger[0] + _capacity_penalty(np.log([mean, larger[1]])) @ [1, -1]
    is_floor = _is_floor(ordered, delivered, float(evidence))
    if not months.idle:
        steady = months.search(with_outages=False)
        if gain - steady[0] < EVIDENCE:
            _, mean, cv, outage = steady
    cv = cv if cv > 1.5 * math.exp(_LOG_CV[0]) else 0.0
    fill = float(np.where(short, delivered, ordered).sum() / ordered.sum())
    mean, cv, outage = _held_to_fill(mean, cv, outage, ordered / most, fill, is_floor)
    downtime, days = downtime_and_repair(*outage) if outage else (0.0, None)
    mtbf_months = days and days / DAYS_PER_MONTH / downtime
    return Estimate(most if is_floor else mean * most, cv, mtbf_months, days, 0.0, is_floor)


def _is_floor(ordered: Array, delivered: Array, evidence: float) -> bool:
    """Whether the history shows no ceiling. `evidence` is the gain in log-likelihood over a larger supplier."""
    part = (delivered > 0) & (delivered < _FILLED * ordered)
    asked, came = np.log(ordered[part]), np.log(delivered[part])
    if len(came) <= max(_FEW_SHORTFALLS, len(ordered) / 4):
        return not len(came) or evidence < EVIDENCE
    # Frequent shortfalls show a ceiling, unless large and small orders alike lose the same fraction.
    return bool(max((came - asked).std(), 1 - _FILLED) < _IN_STEP * came.std())


def _capacity_penalty(log_means: Array) -> Array:
    return (np.maximum(log_means, 0) / _LOG_CAPACITY_SPREAD) ** 2 / 2


@lru_cache(maxsize=1 << 14)
def _chances(outage: Outage | None) -> Array:
    """The chance of each `UPTIME` in any one month, and then that of an idle month."""
    if outage is None:
        return np.append(1.0, np.zeros(len(UPTIME)))
    downtime, days = downtime_and_repair(*outage)
    working = spells(downtime, days, 2).chance.sum(axis=0)
    working *= min((1 - downtime) / (working @ UPTIME), 1 - 1e-12)
    return np.append(working, max(1 - working.sum(), 1e-12))


class _Months:
    """The months with an order, in units of the most that was delivered in any."""

    def __init__(self, delivered: Array, short: Mask) -> None:
        self.idle = int((delivered == 0).sum())
        self._shown = np.maximum(delivered[short & (delivered > 0)], 1e-12)
        self._values = np.concatenate([self._shown, _FILLED * delivered[~short]])
        # A shortfall enters the likelihood as a density, and a filled order as the chance of at least that much.
        powers = np.where(np.arange(len(self._values)) < len(self._shown), 2, 1)
        self._stray = STRAYS / (1 + self._values[:, None]) ** powers[:, None]

    def search(self, with_outages: bool, held: tuple[float, float] | None = None) -> Found:
        """Find the parameters with the highest penalised log-likelihood, perhaps with the mean and CV held."""
        starts: list[Outage | None] = [(d, r) for d in (-4.0, -2.5, -1.0, 0.5) for r in (1.5, 2.5, 4.0)]
        means, cvs = np.log(held or (1, math.exp(_LOG_CV[0])))[:, None]
        if free := bool(len(self._shown)) and not held:
            means = np.log([float(np.median(self._shown)), self._shown.max(), 0.85, 1.0, 1.25, 1.7])
            cvs = np.log([0.004, 0.06, 0.15, 0.4])
        best, step = self._best(means, cvs, starts if with_outages else [None]), 0.5
        for _ in range(60):
            _, mean, cv, outage = best
            if free:
                means = mean + step * np.array([0, -0.5, 0.5, -0.5 * math.exp(cv), 0.5 * math.exp(cv)])
                cvs = np.clip(cv + step * _AROUND, *_LOG_CV)
            found = self._best(means, cvs, _neighbours(outage, step))
            step /= 2 if found[0] < best[0] + 0.01 else 1
            best = found
            if step < _FINEST_STEP:
                break
        return best[0], math.exp(best[1]), math.exp(best[2]), best[3]

    def _best(self, means: Array, cvs: Array, outages: list[Outage | None]) -> Found:
        """Find the best of all combinations. The means and CVs, given and returned, are logarithms."""
        states = len(UPTIME) if outages[0] else 1
        chances = np.array([_chances(outage) for outage in outages]).T
        mixed = np.stack([self._terms(means, math.exp(cv), states) for cv in cvs], axis=1) @ chances[:states]
        score = np.log(mixed + self._stray).sum(axis=2)
        # Weak priors settle what the history leaves open. Small orders are filled as often by a large and erratic
        # supplier as by a smaller, steady one that has outages.
        score -= _capacity_penalty(means)[:, None, None]
        if len(self._shown):
            excess = cvs - _USUAL_LOG_CV
            prior = np.where(excess < 0, CHANCE_TIES * excess, -((excess / _LOG_CV_SPREAD) ** 2) / 2)
            score += prior[:, None]
        if outages[0]:
            score += self.idle * np.log(chances[-1]) - np.array([(o[1] - 2.5) ** 2 / 8 for o in outages if o])
        mean, cv, outage = np.unravel_index(score.argmax(), score.shape)
        return float(score.max()), float(means[mean]), float(cvs[cv]), outages[outage]

    def _terms(self, means: Array, cv: float, states: int) -> Array:
        """The density of each shortfall and the chance of each filled order, as `[mean, month, uptime]`."""
        spread, shown = np.sqrt(cv**2 + BLUR[:states]), len(self._shown)
        # The cube root of a Gamma variable is nearly Normal (Wilson and Hilferty, 1931).
        power, centre = (1.0, 1.0) if cv <= LARGEST_NORMAL_CV else (1 / 3, 1 - spread**2 / 9)
        ratio = ((self._values / np.exp(means)[:, None]) ** power)[:, :, None] / UPTIME[:states] ** power
        z = ((ratio - centre) / (spread * power)).clip(-30, 30)
        slope = ratio[:, :shown] / (self._shown[:, None] * spread * math.sqrt(2 * math.pi))
        return np.concatenate([np.exp(-0.5 * z[:, :shown] ** 2) * slope, ndtr(-z[:, shown:])], axis=1)


def _neighbours(outage: Outage | None, step: float) -> list[Outage | None]:
    if outage is None:
        return [None]
    downtimes = np.clip(outage[0] + step * _AROUND, *_LOGIT_DOWNTIME).tolist()
    return list(product(downtimes, np.clip(outage[1] + step * _AROUND, *_LOG_DAYS).tolist()))


def _held_to_fill(
    mean: float, cv: float, outage: Outage | None, ordered: Array, fill: float, is_floor: bool
) -> tuple[float, float, Outage | None]:
    """Raise capacity and cut outages, or the reverse, roughly in proportion to how uncertain each is.

    Shortfalls on small orders, beside large ones that were filled, are unlike the model. A short move is then not
    enough, and a longer one heads for a steady supplier that can fill the largest order.
    """
    sizes = np.concatenate([[0], np.sort(ordered)])
    filled = (np.cumsum(sizes) + sizes * np.arange(len(sizes))[::-1]) / ordered.sum()
    pace = 0.0 if is_floor else 0.3 if outage is None else max(cv, 0.05) / 2

    def moved(distance: float) -> tuple[float, float, Outage | None]:
        own = mean * math.exp(pace * min(distance, _NEAR))
        steady = 0.0 if is_floor else max(distance - _NEAR, 0) / (_FAR - _NEAR)
        fewer = outage and (min(outage[0] - distance, _LOGIT_DOWNTIME[1]), outage[1])
        return float(own + steady * (sizes[-1] - own)), cv * (1 - steady), fewer

    def excess(distance: float) -> float:
        own_mean, own_cv, own_outage = moved(distance)
        if own_cv <= LARGEST_NORMAL_CV:
            nominal = (1 + own_cv * _NODES).clip(0)
        else:
            nominal = gammaincinv(own_cv**-2, ndtr(_NODES)) * own_cv**2
        by_uptime = np.interp(own_mean * np.outer(UPTIME, nominal), sizes, filled) @ _NODE_WEIGHTS
        return float(by_uptime @ _chances(own_outage)[:-1]) - fill

    if abs(start := excess(0.0)) < 1e-6:
        return mean, cv, outage
    for reach in -math.copysign(1, start) * np.array([0.5, _NEAR, _FAR]):
        if excess(reach) * start <= 0:
            return moved(brentq(excess, 0, reach, xtol=1e-3))
    return moved(float(reach))
