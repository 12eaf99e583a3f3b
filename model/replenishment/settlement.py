"""Settling each year of the signed offers, compiled. The kernel keeps an account for each offer, year and lane."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.contracts import REACHED
from sourceplan.model.replenishment.offers import years_of
from sourceplan.model.replenishment.problem import Offers, ReplenishmentProblem
from sourceplan.model.sample import LANES
from sourceplan.runtime.compiled import compiled

VOLUME, PRICE, FEE, REBATE, SLOPE, ACCOUNT_SIZE = range(6)
"""An account. VOLUME and PRICE are sums over the year's periods. SLOPE is what a unit more adds to the settlement."""


class Signed(NamedTuple):
    """The offers that a plan signs."""

    source: Indices
    year: Indices
    """The year that each period is settled in."""
    terms: Array
    """The fields of `Offers`, then the sum of the freight, then the number of periods, as `[offer, year, term]`."""
    ramp: float
    """A search needs a gradient. So for it, a rebate on all units grows over this fraction beyond its threshold."""


UNSIGNED = Signed(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0, 0)), 0.0)


def signed_by(problem: ReplenishmentProblem, x: Array, periods: int) -> Signed:
    """Compile the offers that the plan `x` signs, for a run of so many periods."""
    if not problem.network.offers:
        return UNSIGNED
    return _signed(problem, tuple(problem.space.signed(x)), periods)


@lru_cache(maxsize=8)  # A search asks for the same offers at every step.
def _signed(problem: ReplenishmentProblem, numbers: tuple[int, ...], periods: int) -> Signed:
    network, signed = problem.network, np.array(numbers)
    if not (network.offers and network.dated and signed.any()):
        return UNSIGNED
    own, (years, parts) = np.flatnonzero(signed), years_of(problem, periods)
    offer = Offers(*(each[own, signed[own], None] for each in network.offers))
    offer = offer._replace(volume=offer.volume * parts[own], threshold=offer.threshold * parts[own])
    firsts = np.array([year.start for year in years])
    freight = np.add.reduceat(network.dated.paid(problem.pricing.unit_cost, periods)[1][own], firsts, axis=1)
    terms = np.stack(np.broadcast_arrays(*offer, freight, np.diff(firsts, append=periods)), axis=2)
    year = np.searchsorted(firsts[1:], np.arange(periods), side="right")
    return Signed(own, year, np.ascontiguousarray(terms), problem.pricing.ramp)


@compiled
def settle(signed: Signed, accounts: Array, costs: Array) -> None:
    """Work out each account's fee, rebate and slope, and add what is settled to each lane's `costs`."""
    for n in range(len(accounts)):
        for year in range(accounts.shape[1]):
            account = accounts[n, year]
            promised, fee, threshold, rebate, on_excess, freight, periods = signed.terms[n, year]
            width = signed.ramp * threshold
            for s in range(LANES):
                volume, per_unit = account[VOLUME, s], rebate * (account[PRICE, s] - freight) / periods
                units, slope = volume - on_excess * threshold, 1.0
                if volume < threshold * (1 - REACHED):
                    units = slope = 0.0
                elif width and not on_excess and volume < threshold + width:
                    slope = (threshold + width) / width
                    units = slope * (volume - threshold)
                account[FEE, s], account[REBATE, s] = fee * max(promised - volume, 0.0), per_unit * units
                account[SLOPE, s] = -fee * (volume < promised) - per_unit * slope
                costs[s] += account[FEE, s] - account[REBATE, s]
